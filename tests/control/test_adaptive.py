"""The adaptive policy's promises, and its parts against independent methods."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from support import emulate, event

from linkctl import Feedback, FeedbackSpan, LinkInfo, simulate
from linkctl.channel.span import Readings
from linkctl.control.policies.adaptive import regression, tail
from linkctl.control.policies.adaptive.policy import Adaptive
from linkctl.theory.modes import PAPER_MODES, Mode, delivery_limits_db, rates

STEADY = {"pointing.sigma": 0}
FIVE = (1547.0, 1548.0, 1549.0, 1550.0, 1551.0)
THIRTY = tuple(Mode.from_datasheet(f"m{n}", 0.4 + 0.15 * n, -6 + 0.7 * n, 1e-3) for n in range(30))


def is_up(run):
    return ((run.modes > 0) & (run.modes <= run.highest_decodable_mode)).any(axis=0)


def decided(link, snr_db, spot_m=None, cuts=(), price=100.0):
    """Modes for reports (blocks, wavelengths) that arrive after the link's delay."""
    policy, first = Adaptive(price), link.delay_blocks
    policy.reset(link)
    span = FeedbackSpan(snr_db, first, np.arange(len(snr_db)), link.block_s, [(first, Readings(None))], spot_m)
    edges = [first, *(first + cut for cut in sorted(cuts)), span.stop]
    return np.concatenate([policy.decide_span(span.part(*part)) for part in pairwise(edges)])


def swell_db(blocks, level_db=20.0, beams=5):
    noise_db = 0.27 * np.random.default_rng(5).standard_normal((blocks, beams))
    return level_db + 4 * np.sin(np.arange(blocks) / 90)[:, None] + noise_db


@pytest.mark.parametrize("price", [0, 100])
@pytest.mark.parametrize("delay", [0, 2, 5])
@pytest.mark.parametrize("snr_db", [7.6, 11, 30])
def test_it_delivers_from_the_first_report(snr_db, delay, price):
    link = STEADY | {"link.clear_snr_db": snr_db, "feedback.delay_s": delay / 1000}
    assert is_up(emulate("fast-fading", link, f"adaptive:outage_price={price}", 1))[delay + 3 :].all()


@pytest.mark.parametrize("price", [0, 100])
@pytest.mark.parametrize(("before_db", "after_db"), [(30, 12.5), (30, 8), (12.5, 9), (0, 12.5), (-50, 30), (9, 30)])
@pytest.mark.parametrize("at_s", [0.3, 2])
def test_it_delivers_as_soon_as_it_hears_of_a_step(before_db, after_db, at_s, price):
    link = STEADY | {"link.clear_snr_db": before_db, "event": [event(at_s, link__clear_snr_db=after_db)]}
    run, heard = emulate("fast-fading", link, f"adaptive:outage_price={price}", at_s + 0.5), round(at_s * 1000) + 2
    assert is_up(run)[heard + 3 :].all()
    assert np.median(run.modes[:, heard + 100 :]) >= run.highest_decodable_mode[0, -1] - 1


@pytest.mark.parametrize("snr_db", [6.7, 7.0, 7.2])
def test_the_ber_target_outranks_the_price_of_an_outage(snr_db):
    """The lowest mode is delivered from 6.6 dB, but meets the target only from 7.1."""
    summary = simulate("fast-fading", "adaptive:outage_price=1e6", settings=STEADY | {"link.clear_snr_db": snr_db})
    assert summary.meets_target or summary.availability < 0.002
    assert (summary.availability > 0.95) == (snr_db > 7.1)


@pytest.mark.parametrize("name", ["rough-sea", "small-boat"])
def test_at_sea_it_adds_few_outages_to_the_fades(name):
    guarded, greedy = (simulate(name, spec, duration=300, seed=21) for spec in ("adaptive", "adaptive:outage_price=0"))
    assert guarded.outages["count"] <= 1.25 * guarded.fades["count"] + 10 < greedy.outages["count"]
    assert guarded.goodput_bps >= 0.97 * greedy.goodput_bps


@pytest.mark.parametrize(("delay_s", "gain"), [(0.002, 1.01), (0.005, 1.1)])
def test_a_position_sensor_helps(delay_s, gain):
    blind, sensed = (
        simulate("fast-fading", "adaptive:outage_price=0", settings={"feedback.delay_s": delay_s} | sensor, seed=21)
        for sensor in ({}, {"feedback.spot_noise_m": 0.006})
    )
    assert sensed.meets_target
    assert sensed.goodput_bps > gain * blind.goodput_bps


def test_a_useless_position_sensor_does_no_harm():
    blind, sensed = (simulate("fast-fading", settings=sensor) for sensor in ({}, {"feedback.spot_noise_m": 5}))
    assert sensed.goodput_bps > 0.99 * blind.goodput_bps


@pytest.mark.parametrize("name", ["fast-fading", "rough-sea"])
def test_with_costly_switches_it_keeps_up_with_hysteresis(name):
    def run(policy):
        return simulate(name, policy, duration=30, settings={"link.switch_s": 0.004}, seed=21)

    rivals = [run(f"hysteresis:margin_db={low},hysteresis_db={band}") for low in (-0.5, 1, 3, 4) for band in (1, 2, 4)]
    ours = run("adaptive:outage_price=0")
    assert ours.meets_target
    assert ours.goodput_bps >= 0.97 * max(rival.goodput_bps for rival in rivals if rival.meets_target)


@pytest.mark.parametrize("wild", [np.nan, np.inf, -np.inf, 900, -200, 1e300])
@pytest.mark.parametrize("beams", [slice(None), slice(2, 3)])
def test_a_wild_report_is_soon_forgotten(wild, beams):
    link, clean_db = LinkInfo.of(wavelengths_nm=FIVE, spot_noise_m=0.006), swell_db(12_000)
    spot_m = 0.1 + 0.006 * np.random.default_rng(1).standard_normal((len(clean_db), 2))
    dirty_db, dirty_m = clean_db.copy(), spot_m.copy()
    dirty_db[[0, 9000], beams] = dirty_m[[0, 9000]] = wild
    clean, dirty = decided(link, clean_db, spot_m)[9050:], decided(link, dirty_db, dirty_m)[9050:]
    assert np.abs(clean.astype(int) - dirty).max() <= 1
    assert dirty.mean(axis=0) == pytest.approx(clean.mean(axis=0), rel=0.03)


def test_it_holds_the_target_through_frequent_fades_that_give_no_warning():
    random, true_db = np.random.default_rng(8), np.full(60_000, 23.0)
    for at in random.integers(0, len(true_db), 200):
        true_db[at : at + random.integers(2, 30)] -= random.uniform(4, 20)
    modes = decided(
        LinkInfo.of(wavelengths_nm=FIVE), true_db[:-2, None] + random.normal(0, 0.27, (len(true_db) - 2, 5))
    )
    ber = np.array([np.zeros(len(modes)), *(mode.ber(true_db[2:]) for mode in PAPER_MODES)])
    bits = rates(PAPER_MODES)[modes]
    assert bits.mean() > 1
    assert np.average(ber[modes, np.arange(len(modes))[:, None]], weights=bits) <= 1e-3


def test_thirty_modes_from_below_0_db():
    link = LinkInfo.of(THIRTY, FIVE)
    snr_db = swell_db(20_000, -1.0)
    true_db = -1.0 + 4 * np.sin((np.arange(len(snr_db)) + link.delay_blocks) / 90)[:, None]
    modes, best = decided(link, snr_db), delivery_limits_db(THIRTY, 3.8e-3).searchsorted(true_db, side="right")
    assert (modes > best).mean() < 0.03
    assert (rates(THIRTY)[modes] * (modes <= best)).mean() > 0.9 * rates(THIRTY)[best].mean()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    values=st.lists(st.floats() | st.floats(0, 35), min_size=1, max_size=30),
    delay=st.sampled_from([0, 1, 7, 300]),
    switch=st.sampled_from([0, 0.5, 3, 10_000]),
    pilots=st.sampled_from([0, 2, 256]),
    cuts=st.sets(st.integers(1, 899), max_size=4),
)
def test_any_reports_leave_it_sound_however_spans_are_cut(values, delay, switch, pilots, cuts):
    link = LinkInfo.of(PAPER_MODES, FIVE[:3], delay_blocks=delay, pilots=pilots, switch_blocks=switch, spot_noise_m=0)
    snr_db, spot_m = (np.resize(np.repeat(values, 4), (900, columns)) for columns in (3, 2))
    snr_db = np.concatenate([snr_db, np.full((6000, 3), 24.0)])
    spot_m = np.concatenate([spot_m, np.zeros((6000, 2))])
    whole = decided(link, snr_db, spot_m)
    assert np.array_equal(whole, decided(link, snr_db, spot_m, cuts))
    assert whole.max() <= len(PAPER_MODES)
    assert switch > 3 or pilots == 2 or whole[-1].min() >= 3


def test_a_policy_runs_with_no_scenario():
    link, policy = LinkInfo.of(delay_blocks=2), Adaptive()
    policy.reset(link)
    modes = [policy.decide(Feedback.of(link, block, 21.5)).tolist() for block in range(2, 500)]
    assert modes[-1] == [5]


def test_the_regressions_agree_with_numpy_and_scipy():
    random = np.random.default_rng(3)
    x = random.standard_normal((400, 4))
    y = x @ [2, -1, 0.5, 0] + 0.1 * random.standard_normal(400)
    sums, taps, positive = np.zeros((5, 4)), np.zeros(4), np.zeros(4)
    for regressors, target in zip(x, y, strict=True):
        regression.add_sample(sums, regressors, 4, target, 100.0)
    regression.solve(sums, 4, 1.0, np.zeros((5, 4)), taps)
    regression.refine_nonnegative(sums, 4, 1.0, positive)
    assert taps == pytest.approx(np.linalg.lstsq(x, y)[0], abs=1e-3)
    assert positive == pytest.approx(optimize.nnls(x, y)[0], abs=1e-3)


@pytest.mark.parametrize("law", [stats.norm(), stats.laplace(scale=0.5**0.5), stats.t(3, scale=3**-0.5)])
def test_the_counted_tail_follows_the_law_of_the_falls(law):
    counted = tail.new_tails()[tail.LEARNT]
    for fall in law.rvs(40_000, random_state=4).tolist():
        tail.count_fall(counted, fall, 2)
    for chance in (0.3, 0.03, 0.003):
        assert tail.chance_beyond(counted, law.isf(chance)) == pytest.approx(chance, rel=0.3)


@pytest.mark.parametrize("switch_s", [0.0003, 0.003, 0.01])
@pytest.mark.parametrize("snr_db", [8, 12])
def test_costly_switches_do_not_hold_a_mode_through_fades_that_the_budget_cannot_pay_for(snr_db, switch_s):
    link = {"link.clear_snr_db": snr_db, "link.switch_s": switch_s, "pointing.sigma": 1.5}
    summary = simulate("fast-fading", settings=link, seed=21)
    assert summary.meets_target
    assert summary.oracle_share > 0.05
