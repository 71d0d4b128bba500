"""The controllers with what real modems have: few modes, slow switches, no target, few pilots and optical feedback."""

import numpy as np
import pytest
from support import emulate, event

from linkctl import simulate

GREEDY = "adaptive:outage_price=0"
MODES = [{"bits_per_symbol": bits, "required_snr_db": snr_db} for bits, snr_db in ((2, 7), (4, 14), (6, 20))]
ALONE = {"link.wavelengths_nm": [1550]}
OPTICAL = {"link.duplex": True, "feedback.path": "optical"}


def scintillating(snr_db, index=0.3, modes=MODES, **keys):
    link = {"pointing.sigma": 0, "link.clear_snr_db": snr_db, "scintillation.index": index, "link.mode": modes}
    return ALONE | link | {key.replace("__", "."): value for key, value in keys.items()}


def run(policy, settings, **options):
    return simulate("fast-fading", policy, settings=settings, **options)


@pytest.mark.parametrize("switch_s", [0.003, 0.05, 1])
@pytest.mark.parametrize("snr_db", [13, 18, 23, 32])
def test_with_costly_switches_it_keeps_up_with_never_switching(snr_db, switch_s):
    link = scintillating(snr_db, link__switch_s=switch_s)
    fixed = [run(f"all-beams:mode={mode}", link) for mode in (1, 2, 3)]
    for policy in (GREEDY, "table"):
        assert run(policy, link).goodput_bps >= 0.97 * max(each.goodput_bps for each in fixed)
    default = run("adaptive", link)
    assert default.availability > fixed[0].availability - 0.01
    assert default.goodput_bps >= 0.99 * fixed[2 if snr_db == 32 else 0].goodput_bps


@pytest.mark.parametrize("policy", ["adaptive", GREEDY, "table"])
def test_a_held_mode_follows_a_lasting_change(policy):
    events = [event(20, link__clear_snr_db=12), event(30, link__clear_snr_db=30)]
    modes = emulate("fast-fading", scintillating(30, 0.1, link__switch_s=0.05, event=events), policy).modes[0]
    assert [np.unique(modes[start:stop]).tolist() for start, stop in ((1000, 20_000), (23_000, 30_000))] == [[3], [1]]
    assert (modes[45_000:] == 3).all()


@pytest.mark.parametrize("policy", ["adaptive", "table"])
@pytest.mark.parametrize("keys", [{}, {"link__ber_target": 1e-3}, {"link__block_error_target": 0.01}])
def test_a_held_mode_outlasts_a_blackout(policy, keys):
    dark = [event(10, link__blocked=True), event(13, link__blocked=False)]
    emulated = emulate("fast-fading", scintillating(30, 0.1, link__switch_s=1, event=dark, **keys), policy)
    assert emulated.summary.meets_target
    assert (emulated.modes[0, 13_100:] == 3).all()


@pytest.mark.parametrize("policy", ["adaptive", GREEDY, "table"])
@pytest.mark.parametrize("target", [{"link.ber_target": 1e-3}, {"link.block_error_target": 1e-3}])
@pytest.mark.parametrize(("snr_db", "index", "switch_s"), [(12.5, 0.4, 0.5), (14, 0.35, 1), (13, 0.3, 0.2)])
def test_where_no_mode_can_be_held_long_switches_still_keep_the_target(policy, target, snr_db, index, switch_s):
    link = scintillating(snr_db, index, link__switch_s=switch_s, scintillation__coherence_s=0.05) | target
    assert not run("all-beams:mode=1", link).meets_target
    summary = run(policy, link)
    assert summary.meets_target
    assert summary.availability > 0.25


@pytest.mark.parametrize("policy", [GREEDY, "table"])
@pytest.mark.parametrize("target", [{"link.ber_target": 1e-3}, {"link.block_error_target": 1e-3}])
def test_with_a_target_long_switches_keep_up_with_the_best_mode_that_meets_it(policy, target):
    links = [scintillating(db, 0.4, link__switch_s=1, scintillation__coherence_s=0.02) for db in (19, 22, 25, 28)]
    ours, fixed = [run(policy, link | target) for link in links], 0
    for link in links:
        each = (run(f"all-beams:mode={mode}", link | target) for mode in (1, 2, 3))
        fixed += max(summary.goodput_bps * summary.meets_target for summary in each)
    assert all(summary.meets_target for summary in ours)
    assert sum(summary.goodput_bps for summary in ours) > 0.9 * fixed


def test_where_fades_are_slower_than_switches_it_beats_every_fixed_mode():
    link = scintillating(18, scintillation__coherence_s=1, link__switch_s=0.02)
    fixed_bps = max(run(f"all-beams:mode={mode}", link).goodput_bps for mode in (1, 2, 3))
    assert run(GREEDY, link).goodput_bps > 1.08 * fixed_bps


@pytest.mark.parametrize("switch_s", [0.005, 0.2, 1])
def test_costly_switches_keep_a_ber_target_and_the_link(switch_s):
    link = scintillating(18, link__switch_s=switch_s, link__ber_target=1e-3)
    default = run("adaptive", link)
    assert default.meets_target
    assert run(GREEDY, link).meets_target
    assert default.availability > run("all-beams:mode=1", link).availability - 0.01


@pytest.mark.parametrize("keys", [{}, {"link__switch_s": 0.05}, {"estimator__pilots": 8}, {"feedback__loss": 0.99}])
def test_a_link_of_one_rate_with_no_target_is_never_turned_off(keys):
    link = scintillating(11, modes=MODES[:1], **keys)
    ours, transceiver = (run(policy, link, duration=10) for policy in ("adaptive", "all-beams"))
    assert 0.8 < ours.availability == transceiver.availability < 0.99


@pytest.mark.parametrize("policy", ["adaptive", "table"])
@pytest.mark.parametrize("switch_s", [0, 0.02])
def test_with_no_target_reports_of_a_dark_beam_stop_it(policy, switch_s):
    dark = [event(10, link__blocked=True), event(40, link__blocked=False)]
    emulated = emulate("fast-fading", scintillating(30, 0.1, link__switch_s=switch_s, event=dark), policy)
    assert not emulated.modes[:, 10_300:40_000].any()
    assert emulated.modes[:, 40_005:].all()
    assert emulated.summary.ber < 0.005


@pytest.mark.parametrize("target", [0.03, 0.001])
@pytest.mark.parametrize(
    "link",
    [
        {},
        scintillating(18),
        scintillating(11, modes=MODES[:1]),
        scintillating(18, estimator__pilots=8),
        scintillating(18, feedback__loss=0.3),
        scintillating(15, link__relock_s=0.05),
    ],
)
def test_it_spends_a_block_error_target_and_no_more(link, target):
    summary = run(GREEDY, link | {"link.block_error_target": target})
    assert 0.3 * target < summary.block_error_rate <= target
    assert summary.oracle_share > 0.55


@pytest.mark.parametrize("pilots", [8, 16, 64])
@pytest.mark.parametrize(
    ("link", "least_share"),
    [
        (ALONE | {"link.clear_snr_db": 10}, 0),  # under 64 pilots no rule holds the target here but silence
        (ALONE | {"link.clear_snr_db": 10, "pointing.sigma": 1}, 0.5),
        (ALONE | {"link.clear_snr_db": 22}, 0.3),
        ({"link.clear_snr_db": 14}, 0.4),
        ({"link.clear_snr_db": 10, "pointing.sigma": 1}, 0.8),
        (scintillating(10, 0.1, link__ber_target=1e-3), 0.4),
    ],
)
def test_it_holds_the_ber_target_with_few_pilots(link, least_share, pilots):
    summary = run("adaptive", link | {"estimator.pilots": pilots})
    assert summary.meets_target
    assert summary.oracle_share >= least_share


def test_with_few_pilots_it_does_not_gamble_its_first_blocks():
    link = scintillating(10, 0.3, link__ber_target=1e-3, estimator__pilots=16, scintillation__coherence_s=0.004)
    assert all(run("adaptive", link, seed=seed, duration=0.1).meets_target for seed in range(20))


@pytest.mark.parametrize("keys", [{}, {"link.block_error_target": 0.01}, {"link.switch_s": 0.05}])
def test_with_optical_feedback_it_comes_back_from_the_dark_and_holds_its_target(keys):
    dark = [
        event(at_s + later_s, link__clear_snr_db=db) for at_s in (10, 25, 40) for later_s, db in ((0, -50), (2, 27))
    ]
    emulated = emulate("fast-fading", OPTICAL | {"pointing.sigma": 0.5, "event": dark} | keys, "adaptive")
    assert emulated.summary.meets_target
    assert not emulated.modes[:, 10_008:12_000].any()
    assert emulated.modes[:, 12_010].any()
    assert emulated.summary.availability > 0.89


@pytest.mark.parametrize(
    "keys", [{"estimator.pilots": 16}, {"link.block_error_target": 0.01, "link.relock_s": 0.01}, OPTICAL]
)
@pytest.mark.parametrize("switch_s", [0, 0.0025, 0.03])
@pytest.mark.parametrize("policy", ["adaptive", "table"])
def test_block_by_block_it_decides_as_it_does_a_span(keys, switch_s, policy):
    link = keys | {"link.switch_s": switch_s, "feedback.loss": 0.1, "link.clear_snr_db": 20, "pointing.sigma": 1.5}
    whole, single = (emulate("fast-fading", link, policy, 3, use_spans=spans).modes for spans in (True, False))
    assert whole.any()
    assert np.array_equal(whole, single)


@pytest.mark.parametrize("policy", ["adaptive", GREEDY])
def test_where_no_fixed_mode_keeps_the_target_it_tracks_the_fades_after_all(policy):
    link = scintillating(12, 0.3, link__switch_s=0.05, link__ber_target=1e-3, scintillation__coherence_s=0.05)
    assert not run("all-beams:mode=1", link).meets_target
    summary = run(policy, link)
    assert summary.meets_target
    assert summary.availability > 0.6


def test_with_costly_switches_it_rides_out_short_fades_of_the_reverse_beam():
    options = {"settings": {"link.switch_s": 0.05}, "duration": 60}
    ours, lowest = (simulate("ship-video", policy, **options) for policy in ("adaptive", "all-beams:mode=1"))
    assert ours.meets_target
    assert ours.availability > lowest.availability - 0.01
