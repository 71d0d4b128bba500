"""Interleavers, erasure codes and retries. coding.csv has a real LDPC decoder's SNR for 10 % of codewords lost."""

import csv
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special
from support import emulate, event, figures, real_record

import linkctl
from linkctl.base.errors import InputError
from linkctl.control.delivery.decoder import Code, Decoder
from linkctl.theory.information import GRID_DB, lacking_information
from linkctl.theory.modes import PAPER_MODES, Mode, delivery_limits_db
from linkctl.theory.modulation import MODULATIONS

GREEDY = "adaptive:outage_price=0"
RATES = ((0.5, -1.5), (1, 1.1), (1.33, 3.3), (1.5, 4.2), (1.692, 5.5), (1.8, 6.6))
with Path(__file__).with_name("coding.csv").open() as file:
    REFERENCE = list(csv.DictReader(file))


def rows(*modes):
    return [{"bits_per_symbol": bits, "required_snr_db": db, "modulation": name} for bits, db, name in modes]


def link(snr_db=13, frame_s=0.05, **changes):
    modes = rows(*((bits, db, "qpsk") for bits, db in RATES))
    keys = {"link.clear_snr_db": snr_db, "link.wavelengths_nm": [1550], "link.mode": modes, "duration_s": 20}
    keys |= {"scintillation.index": 0.6, "scintillation.coherence_s": 0.005, "coding.interleaver_s": frame_s}
    return keys | {key.replace("__", "."): value for key, value in changes.items()}


def traced(tmp_path, snr_db, modes, step_s=0.001, **changes):
    samples = np.c_[np.arange(len(snr_db)) * step_s, snr_db]
    np.savetxt(tmp_path / "trace.csv", samples, "%.4f", ",", header="time_s,snr_db", comments="")
    keys = {"trace.record": str(tmp_path / "trace.csv"), "link.mode": modes, "link.wavelengths_nm": [1550]}
    return keys | {"estimator.pilots": 0} | {key.replace("__", "."): value for key, value in changes.items()}


def qpsk_information(snr_db):
    """From the log-likelihood ratio, which is normal with a mean of 2γ and a variance of 4γ."""
    nodes, weights = special.roots_hermitenorm(80)
    snr = 10 ** (np.asarray(snr_db, float)[..., None] / 10)
    return 1 - np.logaddexp(0, -2 * snr - 2 * np.sqrt(snr) * nodes) @ weights / weights.sum() / np.log(2)


@pytest.mark.parametrize("name", MODULATIONS)
@pytest.mark.parametrize("snr_db", [-5, 4, 12, 18])
def test_a_modulations_information_is_that_of_random_symbols(name, snr_db):
    bits, random = max(MODULATIONS[name].bits // 2, 1), np.random.default_rng(1)
    levels = 2.0 * np.arange(2**bits) - (2**bits - 1)
    levels *= np.sqrt((2 if name == "bpsk" else 1) * 10 ** (snr_db / 10) / np.mean(levels**2))
    labels = np.array([[int(digit) for digit in f"{n ^ n >> 1:0{bits}b}"] for n in range(2**bits)])
    sent = random.integers(2**bits, size=100_000)
    chances = special.softmax(
        -(((levels[sent] + random.standard_normal(len(sent)))[:, None] - levels) ** 2) / 2, axis=1
    )
    lacking = -np.log2(np.where(labels[sent], chances @ labels, chances @ (1 - labels))).mean()
    assert np.interp(snr_db, GRID_DB, lacking_information(name)) == pytest.approx(lacking, abs=0.005)


@pytest.mark.parametrize("row", [row for row in REFERENCE if "lognormal" not in row["channel"]], ids=str)
def test_it_meets_a_real_decoder_with_erasures(row):
    limit_db = next(float(each["decoder_db"]) for each in REFERENCE if each["rate"] == row["rate"])
    decoder = Decoder(Code(16), (Mode.modulated("", 1, limit_db, "qpsk"),), np.array([limit_db]), None)
    erased = 0 if row["channel"] == "awgn" else int(row["channel"].split()[0])
    snr_db = np.arange(0, 40, 0.01)
    heard_db = np.where(np.arange(16) < erased, -np.inf, snr_db[:, None])
    decodes = decoder.decode(heard_db[None, ..., None]).decodes[0, 0]
    if row["decoder_db"] == "never":
        assert not decodes.any()
    else:
        assert snr_db[decodes.argmax()] == pytest.approx(float(row["decoder_db"]), abs=0.3)


@pytest.mark.parametrize("modulation", ["qpsk", "ook"])
@pytest.mark.parametrize(("limit_db", "mean_db", "spread_db"), [(5.5, 8, 3), (5.5, 12, 6), (1.1, 2.5, 6)])
def test_a_run_follows_the_rule_in_every_frame(tmp_path, modulation, limit_db, mean_db, spread_db):
    snr_db = (mean_db + spread_db * np.random.default_rng(2).standard_normal(16 * 500)).round(4)
    scenario = traced(tmp_path, snr_db, rows((0.5, limit_db, modulation)), coding__interleaver_s=0.016)
    information = (qpsk_information(snr_db) * (snr_db >= limit_db - 10)).reshape(-1, 16).mean(axis=1)
    spare = information - qpsk_information(limit_db)
    delivered = emulate(scenario, {}, "oracle").delivered.reshape(-1, 16)
    clear = np.abs(spare) > 1e-4
    assert 0.02 < np.mean(spare < 0) < 0.98
    assert np.array_equal(delivered[clear], (spare[clear] > 0)[:, None].repeat(16, axis=1))


def test_the_papers_modes_decode_by_their_mean_ber():
    limits_db = delivery_limits_db(PAPER_MODES, 3.8e-3)
    snr_db = np.random.default_rng(3).normal(np.linspace(5, 35, 300)[:, None], 2, (300, 20))
    frames = Decoder(Code(20), PAPER_MODES, limits_db, None).decode(snr_db[None, ..., None])
    excess = np.array([mode.ber(snr_db).mean(axis=1) / 3.8e-3 - 1 for mode in PAPER_MODES])
    clear = np.abs(excess) > 0.005
    assert np.array_equal(frames.decodes[:, 0][clear], excess[clear] < 0)
    assert np.array_equal(limits_db.searchsorted(frames.effective_db[0], "right"), frames.best_mode[0])


class Listener:
    def reset(self, link):
        self.link, self.heard = link, []

    def decide(self, feedback):
        self.heard.append(feedback)
        return [1]


def test_a_users_policy_is_told_of_frames_as_if_they_were_blocks(tmp_path):
    snr_db = np.tile(np.repeat([12.0, 2.0], 10), 20)
    scenario = traced(tmp_path, snr_db, rows((1, 1.1, "qpsk")), coding__interleaver_s=0.02)
    run = emulate(scenario, {}, "tmos", own=(policy := Listener()))
    steady_db = optimize.brentq(lambda db: qpsk_information(db) - qpsk_information(snr_db).mean(), 0, 12)
    assert (policy.link.block_s, policy.link.delay_blocks, len(policy.heard)) == (0.02, 2, 18)
    assert [each.snr_db[0] for each in policy.heard] == pytest.approx([steady_db] * 18, abs=0.01)
    assert [each.delivered[0] for each in policy.heard] == [False] * 3 + [True] * 15
    assert run.summary.startup_s == 0.04


def test_a_weak_code_fails_where_a_higher_modes_strong_one_decodes(tmp_path):
    modes = rows((1.8, 6.6, "qpsk"), (2, 6.9, "16qam"))
    scenario = traced(tmp_path, np.tile([25] * 8 + [-30] * 2, 30), modes, coding__interleaver_s=0.01)
    weak, strong = (emulate(scenario, {}, f"all-beams:mode={mode}").summary for mode in (1, 2))
    assert (weak.block_error_rate, strong.block_error_rate) == (1, 0)
    emulate(scenario, {}, "tmos", own=(policy := Listener()))
    assert not any(each.delivered[0] for each in policy.heard)


def test_an_erasure_code_saves_a_frame_if_its_share_of_blocks_got_through(tmp_path):
    snr_db = np.ravel([np.where(np.arange(10) < faded, 0, 20) for faded in (0, 0, 3, 4, 10, 0)])
    modes = [{"rate_bps": 1e10, "required_snr_db": 10}]
    scenario = traced(tmp_path, snr_db, modes, coding__interleaver_s=0.01, coding__erasure_rate=0.7)
    run = emulate(scenario, {}, "oracle")
    assert run.delivered.reshape(-1, 10).sum(axis=1).tolist() == [10, 10, 10, 6, 0, 10]
    assert run.summary.goodput_bps == pytest.approx(0.7e10 * 46 / 60)
    relocking = emulate(scenario, {"link.relock_s": 0.002}, "oracle")
    assert relocking.delivered.reshape(-1, 10).sum(axis=1).tolist() == [10, 10, 5, 4, 0, 10]


def test_an_interleaver_needs_each_modes_modulation():
    with pytest.raises(InputError, match=r"link\.mode\[1\]\.modulation: .*coding\.erasure_rate"):
        linkctl.load_scenario(link(link__mode=[{"bits_per_symbol": 1, "required_snr_db": 3}]))
    with pytest.raises(InputError, match=r"needs coding\.interleaver_s"):
        linkctl.load_scenario("dvb-s2", {"coding.erasure_rate": 0.5})


@pytest.mark.parametrize(("lock_db", "lost"), [(None, 25), (-8, 5), (-2, 25), (21, 100)])
def test_lock_is_kept_down_to_its_own_level(tmp_path, lock_db, lost):
    scenario = traced(tmp_path, np.repeat([20, -5, 20], [20, 5, 75]), rows((1, 3, "qpsk")), link__relock_s=0.02)
    run = emulate(scenario, {} if lock_db is None else {"link.lock_snr_db": lock_db}, "oracle")
    assert (~run.delivered).sum() == lost


def test_the_closed_form_knows_the_level_of_lock():
    scenario = link(9, 0, link__relock_s=0.02, link__lock_snr_db=-5, duration_s=600)
    expected, run = linkctl.analyze(scenario, policy="tmos"), linkctl.simulate(scenario, "oracle")
    assert 1 - expected.availability == pytest.approx(1 - run.availability, rel=0.25)


def test_a_blockage_is_blamed_for_the_whole_frames_that_it_costs():
    cut = [event(1.02, link__blocked=True), event(1.095, link__blocked=False)]
    run = linkctl.simulate(link(25, 0.1, event=cut, duration_s=3), "all-beams:mode=2")
    assert run.outages["by_cause_s"] == {"blockage": 0.1}


@settings(max_examples=settings().max_examples // 2)
@given(
    span=st.integers(1, 700),
    frame_s=st.sampled_from([0.001, 0.007, 0.13]),
    policy=st.sampled_from(["adaptive", "olla", "hysteresis", "oracle"]),
    erasure=st.booleans(),
)
def test_spans_change_nothing_and_no_policy_moves_the_oracle(span, frame_s, policy, erasure):
    whole, oracle = (uncut(frame_s, erasure, name) for name in (policy, "oracle"))
    cut = emulate(eventful(frame_s, erasure), {}, policy, span_blocks=span + 20, use_spans=span % 2 == 0).summary
    assert figures(cut) == figures(whole)
    assert whole.goodput_bps <= whole.oracle_goodput_bps == oracle.goodput_bps


def eventful(frame_s, erasure):
    events = [event(0.403, link__blocked=True), event(0.411, link__blocked=False), event(0.9, feedback__delay_s=0.02)]
    more = {"link.duplex": True, "link.relock_s": 0.003, "link.switch_s": 0.0015, "feedback.path": "optical"}
    more |= {"traffic.rate_bps": 5e9, "traffic.max_retries": 2, "link.wavelengths_nm": [1550, 1551], "event": events}
    return link(9, frame_s, duration_s=1.5) | more | ({"coding.erasure_rate": 0.8} if erasure else {})


@cache
def uncut(frame_s, erasure, policy):
    return emulate(eventful(frame_s, erasure), {}, policy).summary


@pytest.mark.parametrize(("erasure", "frames"), [({}, 2), ({"coding.erasure_rate": 0.9}, 1)])
def test_latency_has_the_frames_and_the_flight(erasure, frames):
    keys = link(40, 0.1, traffic__rate_bps=1e9, link__distance_m=30_000, scintillation__index=0.01) | erasure
    latency_s = linkctl.simulate(keys, "oracle").traffic["latency_s"]
    assert latency_s["max"] == pytest.approx(0.1 * frames + 1e-4, abs=1e-6)
    assert linkctl.simulate(keys | {"traffic.buffer_s": 0.01}, "all-beams").traffic["loss"] == 0
    assert latency_s["mean"] == pytest.approx(0.1 * frames - 0.05 + 1e-4, abs=1e-6)


def test_a_lost_frame_is_sent_again_once_its_decoding_is_reported():
    cut = [event(5, link__blocked=True), event(5.1, link__blocked=False)]
    keys = link(40, 0.1, traffic__rate_bps=1e8, event=cut)
    assert linkctl.simulate(keys, "all-beams").traffic["latency_s"]["max"] == pytest.approx(0.4, abs=0.003)


@pytest.mark.parametrize("retries", [0, 1, 3])
def test_data_is_given_up_after_its_retries(tmp_path, retries):
    snr_db = np.where(np.random.default_rng(4).random(60_000) < 0.5, 20, -20)
    scenario = traced(tmp_path, snr_db, rows((1, 3, "qpsk")), traffic__rate_bps=1e8, traffic__max_retries=retries)
    assert linkctl.simulate(scenario, "all-beams").traffic["loss"] == pytest.approx(0.5 ** (retries + 1), rel=0.06)


def test_a_fine_trace_loses_a_block_to_any_of_its_samples(tmp_path):
    snr_db = np.full(1000, 20.0)
    snr_db[[305, 500, 777]] = 0
    scenario = traced(tmp_path, snr_db, rows((1, 3, "qpsk")), step_s=1e-4)
    run = emulate(scenario, {}, "all-beams")
    assert np.flatnonzero(run.lost[0]).tolist() == [30, 50, 77]
    assert run.summary.ber == pytest.approx(3 * special.ndtr(-1) / 980, rel=0.01)
    linkctl.simulate(scenario, "all-beams", out=tmp_path / "run", trace=True)
    stored = linkctl.open_run(tmp_path / "run")
    assert stored.trace["goodput_bps"].mean() == pytest.approx(run.summary.goodput_bps)
    assert figures(emulate(scenario, {}, "all-beams", span_blocks=7).summary) == figures(run.summary)


@pytest.mark.parametrize(("frame_s", "margin_db"), [(0.01, 6.4), (0.1, 3.3), (1, 1.8)])
def test_the_margin_that_a_measured_link_needs(frame_s, margin_db):
    def lost(more_db):
        trace = {"record": real_record("fades/weak_turbulence_10khz.mat"), "rate_hz": 10_000}
        trace |= {"units": {"power_dbm": "V"}, "mean_dbm": -40 + 5.5 + margin_db + more_db}
        keys = {"mode": rows((22 / 13, 5.5, "qpsk")), "noise_dbm": -40, "relock_s": 0}
        return (
            1 - linkctl.simulate({"trace": trace, "link": keys, "coding.interleaver_s": frame_s}, "oracle").availability
        )

    assert lost(0.3) <= 1e-3 < lost(-0.3)


@pytest.mark.parametrize("snr_db", [19, 13, 9])
@pytest.mark.parametrize("frame_s", [0.02, 0.2, 1])
def test_our_controllers_get_what_the_best_fixed_mode_does(snr_db, frame_s):
    scenario = link(snr_db, frame_s, link__block_error_target=1e-3, duration_s=600)
    fixed = (linkctl.simulate(scenario, f"all-beams:mode={mode}") for mode in range(6, 0, -1))
    best = next(run for run in fixed if run.meets_target)
    for policy in (GREEDY, "table"):
        run = linkctl.simulate(scenario, policy)
        assert run.meets_target
        assert run.goodput_bps >= 0.95 * best.goodput_bps


@pytest.mark.parametrize("frame_s", [0.02, 1])
@pytest.mark.parametrize("policy", ["adaptive", "table"])
def test_they_follow_a_fog_bank(frame_s, policy):
    fog = [event(100, fog__visibility_m=500), event(350, fog__visibility_m=20_000)]
    scenario = link(19, frame_s, link__block_error_target=0.01, duration_s=600, event=fog)
    run = emulate(scenario, {"fog.visibility_m": 20_000, "fog.transition_s": 100}, policy)
    clear, foggy, after = (run.modes[0, start : start + 50_000].mean() for start in (50_000, 280_000, 540_000))
    assert run.summary.meets_target
    assert min(clear, after) > 5.5 > 4.5 > foggy > 0.9


@cache
def budget_of(frame_s, erasure=None):
    return linkctl.budget(link(9, frame_s) | ({"coding.erasure_rate": erasure} if erasure else {}))


@pytest.mark.parametrize("erasure", [None, 0.7])
def test_a_budget_gives_the_margin_that_the_code_saves(erasure):
    budget = budget_of(0.05, erasure)
    mode = budget.modes[1]
    assert mode["uncoded_margin_needed_db"] == pytest.approx(budget.fade_db["p01"], abs=0.3)
    assert mode["coding_gain_db"] == pytest.approx(mode["uncoded_margin_needed_db"] - mode["margin_needed_db"])
    keys = link(1.1 + mode["margin_needed_db"], duration_s=1200, seed=5)
    run = linkctl.simulate(keys | ({"coding.erasure_rate": erasure} if erasure else {}), "all-beams:mode=2")
    assert run.block_error_rate == pytest.approx(1e-3, rel=0.7)
    assert "saves" in repr(budget)


def test_a_budgets_headline_has_the_code_and_analyze_says_that_it_has_not():
    run = linkctl.simulate(link(9, 0.05, duration_s=600), "all-beams:mode=4")
    assert budget_of(0.05).modes[3]["share"] == pytest.approx(run.availability, abs=0.01)
    assert "code-left-out" in [note["code"] for note in linkctl.analyze(link()).caveats]


@pytest.mark.parametrize(("snr_db", "frame_s"), [(3, 0.01), (2, 0.1), (9, 0.3)])
@pytest.mark.usefixtures("without_curves")
def test_a_plan_gives_what_a_long_run_does(snr_db, frame_s):
    scenario = link(snr_db, frame_s, duration_s=3000)
    plan, run = linkctl.plan(scenario), linkctl.simulate(scenario, seed=9)
    assert 1 - plan.availability == pytest.approx(1 - run.availability, rel=0.15, abs=2e-4)
    assert plan.goodput_bps == pytest.approx(run.goodput_bps, rel=0.05)


@pytest.mark.usefixtures("without_curves")
def test_the_shortest_interleaver_that_meets_a_target_is_solved_for():
    scenario = link(5, 1, duration_s=3000)
    depth_s = linkctl.plan(scenario, solve="coding.interleaver_s", availability=0.999).solved.value
    enough, too_short = (linkctl.simulate(link(5, each, duration_s=3000)) for each in (1.2 * depth_s, 0.7 * depth_s))
    assert enough.availability > 0.999 > too_short.availability


def test_a_gymnasium_step_is_a_frame():
    from linkctl.gym import LinkEnv

    scenario = link(9, 0.1, duration_s=3)
    env, delivered, done = LinkEnv(scenario), [], False
    env.reset(seed=1)
    while not done:
        *_, done, info = env.step(np.array([4]))
        delivered.append(info["delivered_bits"])
    run = linkctl.simulate(scenario, "all-beams:mode=4")
    assert len(delivered) == 28
    assert info["summary"]["goodput_bps"] == run.goodput_bps
    assert np.mean(np.array(delivered) > 0) == pytest.approx(run.availability)
