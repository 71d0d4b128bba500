"""The environment, against Gymnasium's documented interface and against a run."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from support import emulate, event, figures

from linkctl import InputError, PolicyError
from linkctl.gym import LinkEnv

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
EVERYTHING = {
    "link.switch_s": 0.0015,
    "feedback": {"spot_noise_m": 0.006, "loss": 0.2, "delay_s": 0.003},
    "event": [event(0.001, feedback__loss=0.3), event(0.3, link__blocked=True), event(0.31, link__blocked=False)],
}


@pytest.mark.parametrize("settings", [{}, EVERYTHING, {"link.wavelengths_nm": [1550], "link.clear_snr_db": 1000}])
def test_it_passes_gymnasiums_checker(settings):
    env = gymnasium.make("linkctl/Link-v0", duration=0.5, settings=settings, render_mode=None).unwrapped
    check_env(env)
    assert ("spot_m" in env.observation_space.keys()) == (settings is EVERYTHING)  # noqa: SIM118


def test_an_agent_sees_and_earns_what_a_policy_does():
    class Recorder:
        def reset(self, link):
            self.seen, self.sent = [], []

        def decide(self, feedback):
            self.seen.append(feedback)
            self.sent.append(np.random.default_rng(feedback.block // 4).integers(0, 9, 5))
            return self.sent[-1]

    policy = Recorder()
    summary = emulate("fast-fading", EVERYTHING | {"seed": 5}, "own.py:Recorder", 4.5, own=policy).summary
    env, infos = LinkEnv(duration=4.5, settings=EVERYTHING, error_price=3), []
    seen, _ = env.reset(seed=5)
    for feedback, modes in zip(policy.seen, policy.sent, strict=True):
        assert seen.keys() == {"snr_db", "age_s", "modes", "delivered", "spot_m"}
        for name, value in seen.items():
            assert value.tolist() == np.array(getattr(feedback, name), value.dtype, ndmin=1).tolist()
        seen, reward, terminated, truncated, info = env.step(modes)
        assert reward == pytest.approx((info["delivered_bits"] - 3 * info["error_bits"]) / 42.5)
        infos.append(info)
    assert (terminated, truncated, seen in env.observation_space) == (False, True, True)
    assert figures(info["summary"]) == figures(summary)
    sent, errors, delivered = (sum(info[f"{name}_bits"] for info in infos) for name in ("sent", "error", "delivered"))
    assert (sent / 4500, errors / sent) == pytest.approx((summary.ase, summary.ber), rel=1e-5)
    assert delivered / 4500 * 10e9 * 0.98 / 1.07 == pytest.approx(summary.goodput_bps)


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_unseeded_vector_environments_each_get_their_own_channel(mode):
    envs = gymnasium.make_vec("linkctl/Link-v0", 3, "sync", {"autoreset_mode": mode}, duration=0.01)
    seen, info = envs.reset()
    assert len(set(info["seed"])) == len({row.tobytes() for row in seen["snr_db"]}) == 3
    for _ in range(8):
        *_, truncated, last = envs.step(envs.action_space.sample())
    assert truncated.all()
    assert last.get("final_info", last)["summary"]["seed"].tolist() == info["seed"].tolist()
    again, _ = LinkEnv(duration=0.01).reset(seed=int(info["seed"][1]))
    assert again["snr_db"].tolist() == seen["snr_db"][1].tolist()
    envs.close()


def test_a_seed_among_the_settings_is_the_first_episodes():
    env = LinkEnv(duration=0.01, settings={"seed": 9})
    assert env.reset()[1]["seed"] == 9 != env.reset()[1]["seed"]


def test_misuse_is_refused_and_a_bad_action_leaves_the_episode_going():
    for wrong in ({"render_mode": "human"}, {"error_price": float("nan")}, {"error_price": -1}):
        with pytest.raises(InputError, match=next(iter(wrong))):
            LinkEnv(**wrong)
    with pytest.raises(InputError, match="no report ever arrives"):
        LinkEnv(duration=0.1, settings={"feedback.loss": 1}).reset()
    env = LinkEnv(duration=0.1)
    env.reset(seed=1)
    for action in (np.full(5, 9), np.full(5, -1), np.ones(4, int), None):
        with pytest.raises(PolicyError, match="action space"):
            env.step(action)
    assert env.step([1] * 5)[4]["sent_bits"] == 7.5
    env.close()
    env.close()
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([1] * 5)


@pytest.mark.parametrize(("loss_price", "price"), [(None, 99), (0, 0), (7, 7)])
def test_lost_blocks_have_a_price_and_are_those_of_the_block_error_rate(loss_price, price):
    settings = {"link.block_error_target": 0.01, "link.relock_s": 0.003, "link.switch_s": 0.0015}
    env, lost, truncated = LinkEnv(duration=1, settings=settings, loss_price=loss_price), 0, False
    env.reset(seed=1)
    while not truncated:
        _, reward, _, truncated, info = env.step([6] * 5)
        assert reward == pytest.approx(info["delivered_bits"] / 42.5 - price * info["lost_blocks"] / 5)
        lost += info["lost_blocks"]
    summary = info["summary"]
    assert 0 < lost == round(summary["block_error_rate"] * summary["counted_beams"] * summary["blocks"])


def test_options_are_settings_for_one_episode():
    def first(env, **how):
        return env.reset(**how)[0]["snr_db"].tolist()

    env, dim = LinkEnv(duration=0.01, settings={"link.clear_snr_db": 30}), {"link.mean_snr_db": 10}
    usual, expected = first(env, seed=3), first(LinkEnv(duration=0.01, settings=dim), seed=3)
    assert first(env, seed=3, options=dim) == first(env, options={"settings": dim | {"seed": 3}}) == expected != usual
    assert first(env, seed=3) == usual
    for wrong in ({"link.wavelengths_nm": [1550]}, {"feedback.spot_noise_m": 0.01}, {"sea.stat": 3}, [1]):
        with pytest.raises(InputError):
            env.reset(options=wrong)
