import numpy as np
import pytest
from support import IDEAL, emulate, event, setup_of

from linkctl import Feedback, FeedbackSpan, simulate
from linkctl.channel.span import Readings
from linkctl.control.policies.interface import offers_spans
from linkctl.control.policies.thresholds import Tmos
from linkctl.inputs.policies import BUILT_IN, make_policy
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.keys import policy as keys
from linkctl.runs.engine.wiring import link_info

BY_SPAN = [name for name, kind in BUILT_IN.items() if offers_spans(kind())]


def ready(spec):
    scenario = setup_of("fast-fading", {"link.wavelengths_nm": [1550]}, spec).scenario
    policy = make_policy(scenario)
    policy.reset(link_info(scenario))
    return policy


def decisions(spec, levels_db):
    policy, nothing = ready(spec), np.zeros(1, int)
    reports = (
        Feedback(np.array([db]), nothing, nothing > 0, 0, 0, n, n, Readings(None)) for n, db in enumerate(levels_db)
    )
    return [int(policy.decide(report)[0]) for report in reports]


def test_the_scenario_and_the_loader_know_the_same_policies():
    assert list(BUILT_IN) == list(keys.BUILT_IN)
    assert set(BY_SPAN) == {"adaptive", "tmos", "margin", "hysteresis", "fixed", "all-beams", "lookup"}


@pytest.mark.parametrize(
    ("spec", "modes"),
    [
        ("tmos", [0, 1, 2, 3, 5, 8]),
        ("tmos:threshold_db=14", [0, 0, 0, 3, 5, 8]),
        ("margin:margin_db=2", [0, 0, 2, 2, 4, 8]),
        ("fixed", [0, 1, 1, 1, 1, 1]),
        ("fixed:mode=4", [0, 0, 0, 0, 4, 4]),
        ("fixed:threshold_db=14", [0, 0, 0, 1, 1, 1]),
        ("all-beams", [1, 1, 2, 3, 5, 8]),
        ("all-beams:mode=2", [2] * 6),
    ],
)
def test_the_threshold_rules(spec, modes):
    assert decisions(spec, [7.0, 7.1, 13.9, 14.0, 21.0, 50.0]) == modes


def test_hysteresis_climbs_late_and_drops_at_once():
    assert decisions("hysteresis:hysteresis_db=1", [16, 17.5, 18.1, 17.1, 16.9, 17.9, 5]) == [3, 3, 4, 4, 3, 3, 0]


@pytest.mark.parametrize("target", [0.01, 0.05])
def test_olla_converges_on_its_loss_target(target):
    run = emulate("fast-fading", {"pointing.sigma": 1.5}, f"olla:loss_target={target},step_db=0.1", 30)
    assert (run.modes > run.highest_decodable_mode).sum() / (run.modes > 0).sum() == pytest.approx(target, rel=0.1)


@pytest.mark.parametrize("policy", ["olla", "adaptive", "table"])
@pytest.mark.parametrize("visibility_m", [100, 420])
def test_a_policy_recovers_promptly_after_fog(policy, visibility_m):
    changes = [event(5, fog__visibility_m=visibility_m), event(15, fog__kind="clear")]
    modes = emulate("fast-fading", {"pointing.sigma": 0.5, "event": changes}, policy, 17).modes
    assert modes[:, 15_500:].mean() > 0.93 * modes[:, 2000:5000].mean()


@pytest.mark.parametrize("name", [*BY_SPAN, "olla", "table", "lookup:uncertainty_db=1"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"feedback.loss": 0.3, "link.fading": "independent", "feedback.delay_s": 0},
        {"feedback.loss": 0.1, "link.switch_s": 0.0025, "feedback.spot_noise_m": 0.006},
    ],
)
def test_the_span_form_decides_as_the_per_block_form(name, settings):
    by_span, by_block = (emulate("fast-fading", settings, name, 3, use_spans=use).modes for use in (True, False))
    assert np.array_equal(by_span, by_block)


@pytest.mark.parametrize("name", BY_SPAN)
@pytest.mark.parametrize("cut", [1, 40, 1777])
def test_the_span_form_never_sees_the_future(name, cut):
    run = emulate("fast-fading", {"link.wavelengths_nm": [1550], "feedback.loss": 0.2}, duration=3)
    first = int(np.searchsorted(run.made_in, 0))
    snr_db, made_in = run.held_db.T[first:], run.made_in[first:]
    other = np.concatenate([snr_db[:cut], 60 - snr_db[cut:]])
    kept, changed = (
        ready(name).decide_span(FeedbackSpan(db, first, made_in, 0.001, [(first, Readings(None))]))
        for db in (snr_db, other)
    )
    assert np.array_equal(kept[:cut], changed[:cut])
    assert name in ("fixed",) or not np.array_equal(kept, changed)


def test_a_subclass_that_replaces_decide_is_not_run_by_its_parents_span_form():
    class Lowest(Tmos):
        def decide(self, feedback):
            return np.minimum(super().decide(feedback), 1)

    assert sum(simulate("fast-fading", Lowest, duration=1).mode_share[2:]) == 0


def best_fixed_margin(settings, margins_db):
    runs = [simulate("fast-fading", f"margin:margin_db={margin}", settings=settings) for margin in margins_db]
    assert runs[-1].meets_target
    return max(run.goodput_bps for run in runs if run.meets_target)


@pytest.mark.parametrize("seed", [11, 12])
def test_adaptive_beats_the_best_margin_in_fast_fading(seed):
    adaptive = simulate("fast-fading", "adaptive:outage_price=0", seed=seed)
    assert adaptive.meets_target
    assert adaptive.goodput_bps >= 1.15 * best_fixed_margin({"seed": seed}, np.arange(3.5, 6, 0.25))


@pytest.mark.parametrize(
    ("sigma", "coherence_s", "delay_s", "loss", "margins_db"),
    [
        (0.5, 0.2, 0, 0, (-1, 0.5)),
        (0.5, 0.02, 0.005, 0.1, (-1, 1)),
        (1.5, 0.06, 0.003, 0.05, (-0.5, 2)),
        (2.5, 0.02, 0.005, 0.1, (12, 17)),
    ],
)
def test_adaptive_holds_the_target_and_keeps_up_with_hindsight(sigma, coherence_s, delay_s, loss, margins_db):
    settings = {
        "pointing": {"sigma": sigma, "coherence_s": coherence_s},
        "feedback": {"delay_s": delay_s, "loss": loss},
    }
    adaptive = simulate("fast-fading", "adaptive:outage_price=0", settings=settings)
    assert adaptive.meets_target
    assert adaptive.goodput_bps >= 0.97 * best_fixed_margin(settings, np.linspace(*margins_db, 11))


@pytest.mark.parametrize("name", bundled.names())
def test_adaptive_holds_the_target_on_every_bundled_scenario(name):
    summary = simulate(name, "adaptive", duration=60 if name != "fog-bank" else 600)
    assert summary.meets_target
    if name == "passing":  # it starts in fades about as short as the feedback delay, which no rule can follow
        margins = (simulate(name, f"margin:margin_db={db}", duration=60) for db in range(2, 14))
        assert summary.goodput_bps >= 0.97 * max(each.goodput_bps for each in margins if each.meets_target)
    elif name in ("ferry-service", "interleaved-ook"):  # one wavelength, whose outages cost much goodput by default
        modes = range(1, len(summary.mode_names))
        fixed = (simulate(name, f"all-beams:mode={mode}", duration=60) for mode in modes)
        own = summary if summary.radio else simulate(name, "adaptive:outage_price=0", duration=60)
        assert own.goodput_bps >= 0.95 * max(each.goodput_bps for each in fixed if each.meets_target)
    else:
        assert summary.oracle_share >= (0.9 if summary.motion else 0.8)


@pytest.mark.parametrize(
    "settings",
    [
        {"link.fading": "independent"},
        {"link.gain_db": [0, -3, -6, -12, -20]},
        {"estimator.pilots": 16},
        {"pointing.sigma": 0.3, "event": [event(45, pointing__sigma=2.5)]},
        {"event": [event(20, link__failed_nm=[1550.12]), event(30, feedback__delay_s=0.003)]},
    ],
)
def test_adaptive_copes_with_what_it_was_not_told(settings):
    summary = simulate("fast-fading", settings=settings)
    assert summary.meets_target
    assert summary.oracle_share > 0.7


def test_adaptive_backs_off_as_reports_go_stale_and_returns():
    changes = [event(5, feedback__loss=1), event(6, feedback__loss=0)]
    run = emulate("fast-fading", {"pointing": {"sigma": 1, "coherence_s": 0.05}, "event": changes}, "adaptive", 7)
    modes = run.modes.mean(axis=0)
    assert modes[5030:5060].mean() < modes[4000:5000].mean() - 1
    assert not modes[5070:6000].any()
    assert modes[6200:].mean() > 0.9 * modes[4000:5000].mean()
    assert run.summary.outages["worst"][0]["cause"] == "stale feedback"


def test_adaptive_spends_the_ber_budget_between_two_modes():
    summary = simulate("fast-fading", settings={"pointing.sigma": 0, "link.clear_snr_db": 22.7})
    assert 0.7e-3 < summary.ber <= 1e-3
    assert (
        summary.goodput_bps
        > 1.04
        * simulate("fast-fading", "tmos", settings=IDEAL | {"pointing.sigma": 0, "link.clear_snr_db": 22.7}).goodput_bps
    )
