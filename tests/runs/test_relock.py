"""The modem's re-lock, and the block error rate."""

import numpy as np
import pytest
import scipy.io
from support import IDEAL, emulate, event, figures, real_record

import linkctl
from linkctl.control.policies.thresholds import Tmos

RELOCK = {"link.relock_s": 0.02, "link.fading": "independent", "link.wavelengths_nm": [1549, 1550]}


def blocked_for_a_second(policy, **link):
    script = [event(1, link__blocked=True), event(2, link__blocked=False)]
    return linkctl.simulate({"link": {"clear_snr_db": 40, **link}, "duration_s": 3, "event": script}, policy)


@pytest.mark.parametrize("policy", ["oracle", "tmos", "adaptive"])
def test_a_blockage_lasts_longer_by_the_re_lock_whatever_the_policy(policy):
    summary = blocked_for_a_second(policy, relock_s=0.25)
    assert summary.outages["by_cause_s"] == {"blockage": 1.0, "relock": 0.25}
    assert (summary.outages["count"], summary.fades["total_s"]) == (1, 1.0)
    assert summary.oracle_goodput_bps == pytest.approx(blocked_for_a_second("oracle").goodput_bps * 1.75 / 2)


def test_a_modem_delivers_only_after_so_many_good_blocks_in_a_row():
    free, bound = (
        emulate("fast-fading", RELOCK | {"link.relock_s": s}, "oracle", 5, span_blocks=77) for s in (0, 0.02)
    )
    padded = np.pad(free.highest_decodable_mode > 0, ((0, 0), (20, 0)), constant_values=True)
    locked = np.lib.stride_tricks.sliding_window_view(padded, 21, axis=1).all(axis=2)
    assert 0.1 < locked.mean() < (free.highest_decodable_mode > 0).mean() - 0.05
    assert np.array_equal(bound.highest_decodable_mode, free.highest_decodable_mode * locked)
    assert np.array_equal(bound.snr_db, free.snr_db)


def test_a_policy_is_told_of_the_lost_blocks_and_of_the_lock():
    class Listening(Tmos):
        def decide(self, feedback):
            told[feedback.report_block - 1] = feedback.delivered.tolist(), feedback.locked.tolist()
            return super().decide(feedback)

    told = {}
    run = emulate("fast-fading", RELOCK | {"feedback.loss": 0.3}, "tmos", 1.5, own=Listening())
    delivered, locked = (
        ((run.modes > 0) & (run.modes <= run.highest_decodable_mode)).T.tolist(),
        (~run.relocking).T.tolist(),
    )
    assert (run.relocking & (run.modes > 0)).sum() > 100
    assert all(flags == (delivered[block], locked[block]) for block, flags in told.items() if block >= 0)


@pytest.mark.parametrize("policy", ["olla", "table", "adaptive"])
def test_spans_and_blocks_agree_under_re_lock(policy):
    settings = RELOCK | {"link.switch_s": 0.0015, "feedback.loss": 0.1, "traffic.rate_bps": 5e9}
    whole, *others = (
        figures(emulate("fast-fading", settings, policy, 2, **options).summary)
        for options in ({}, {"span_blocks": 37}, {"use_spans": False})
    )
    assert others == [whole, whole]


def test_a_stored_trace_has_the_rates_after_re_lock(tmp_path):
    summary = linkctl.simulate("fast-fading", "tmos", duration=2, settings=RELOCK, out=tmp_path, trace=True)
    assert linkctl.open_run(tmp_path).trace["goodput_bps"].mean() == pytest.approx(summary.goodput_bps)


def test_the_block_error_rate_counts_what_a_better_mode_could_have_saved():
    run = emulate("fast-fading", RELOCK, "tmos", 5)
    judged = (run.modes > 0) & ~run.relocking
    assert (
        run.summary.block_error_rate == (judged & (run.modes > run.highest_decodable_mode)).sum() / judged.sum() > 0.01
    )
    assert emulate("fast-fading", RELOCK | IDEAL, "tmos", 5).summary.block_error_rate == 0


@pytest.mark.parametrize(("target", "met"), [(0.001, False), (0.5, True)])
def test_a_block_error_target_decides_the_verdict(target, met):
    summary = emulate("fast-fading", {"link.block_error_target": target}, "tmos", 2).summary
    assert 0.001 < summary.block_error_rate < 0.5
    assert (summary.block_error_target, summary.meets_target) == (target, met)


def test_datasheet_modes_with_no_target_miss_none():
    mode = {"link.mode": [{"bits_per_symbol": 2, "required_snr_db": 25}]}
    summary = emulate("fast-fading", mode, "all-beams", 2).summary
    assert summary.ber > 0.01
    assert summary.meets_target
    assert summary.ber_assumed


def test_re_lock_on_a_measured_record_matches_a_count_made_apart_from_the_engine(tmp_path):
    """Ten samples make a block, and the lowest mode lies 4 dB under the mean power."""
    power = scipy.io.loadmat(real_record("fades/weak_turbulence_10khz.mat"))["lin_wan5_w_dat"].ravel()
    power = power[: len(power) // 10 * 10].reshape(-1, 10).mean(axis=1)
    snr_db = np.round(20 + 10 * np.log10(np.maximum(power / power.mean(), 1e-9)), 3)
    rows = np.column_stack([np.arange(len(snr_db)) / 1000, snr_db])
    np.savetxt(tmp_path / "snr.csv", rows, "%.3f", ",", header="time_s,snr_db", comments="")
    for blocks in (0, 10, 50):
        link = {
            "wavelengths_nm": 1550,
            "relock_s": blocks / 1000,
            "mode": [{"bits_per_symbol": 1, "required_snr_db": 16}],
        }
        summary = linkctl.simulate({"link": link, "trace": {"record": tmp_path / "snr.csv"}}, "oracle")
        down = np.convolve(snr_db < 16, np.ones(blocks + 1))[: summary.blocks] > 0
        assert summary.availability == pytest.approx(1 - down.mean(), abs=1e-4)
