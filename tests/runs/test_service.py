"""The service over a beam and a radio, its rates, and G.826."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import HYBRID, RADIO, ROOT, emulate, event, figures

from linkctl import InputError, analyze, load_scenario, open_run, run, sweep
from linkctl.bridges.capacity import StoredRun
from linkctl.control.delivery.failover import Failover
from linkctl.runs.scoring.g826 import UnavailableTime


def blocked(from_s, to_s, *more):
    return {"event": [event(from_s, link__blocked=True), event(to_s, link__blocked=False), *more]}


def shares(summary):
    return {row["rate_bps"]: row["availability"] for row in summary.by_rate}


def by_the_words(severe):
    """G.826 as it is worded, looking ahead from each second."""
    unavailable, count = False, 0
    for second in range(len(severe)):
        if list(severe[second : second + 10]) == [not unavailable] * 10:
            unavailable = not unavailable
        count += unavailable
    return count


@given(st.lists(st.tuples(st.integers(0, 10), st.integers(1, 14)), min_size=1, max_size=12), st.integers(1, 200))
def test_unavailable_time_is_as_g826_words_it(stretches, span):
    errored_of_ten = np.repeat(*np.array(stretches).T)
    blocks, counter = (np.arange(10) < errored_of_ten[:, None]).ravel(), UnavailableTime(0.1)
    for start in range(0, len(blocks), span):
        counter.add(blocks[start : start + span])
    assert (counter.seconds, counter.lost) == (len(errored_of_ten), by_the_words(errored_of_ten >= 3))


@pytest.mark.parametrize(("length_s", "lost_s"), [(6, 0), (9, 0), (10, 10), (20, 20)])
def test_a_contract_counts_only_long_blockages(length_s, lost_s):
    summary = emulate({"link.clear_snr_db": 40} | blocked(10, 10 + length_s), duration=50).summary
    assert summary.g826_availability == pytest.approx(1 - lost_s / 50)
    assert summary.by_rate[-1]["availability"] == summary.availability == pytest.approx(1 - length_s / 50, abs=1e-3)
    assert summary.optical is summary.radio is None


def test_the_radio_takes_the_traffic_and_gives_it_back():
    result = run(HYBRID | blocked(10, 30) | {"traffic.rate_bps": 1e8}, duration=60)
    summary = result.summary
    assert [(each["time_s"], each["to"]) for each in result.events if each["event"] == "path"] == [
        (10.05, "radio"),
        (pytest.approx(32.05, abs=0.02), "optical"),
    ]
    assert summary.link_outages["by_cause_s"] == {"failover": 0.05}
    assert summary.optical["availability"] == pytest.approx(2 / 3, abs=1e-3)
    assert summary.radio["availability"] == summary.g826_availability == 1
    assert shares(summary) == pytest.approx({10e9: 37.95 / 60, 1e9: 59.95 / 60, 250e6: 59.95 / 60}, abs=3e-4)
    assert summary.goodput_bps == pytest.approx((37.95 * 10e9 + 22 * 1e9) / 60, rel=1e-3)
    assert summary.traffic["loss"] == 0
    assert summary.traffic["latency_s"]["max"] == pytest.approx(0.05, abs=0.005)
    assert result.timeline["radio_share"][[5, 20, 40]].tolist() == [0, 1, 0]


def test_why_both_were_down():
    changes = [event(12, radio__silent=True), event(15, radio__silent=False), event(20, precipitation__rate_mm_h=50)]
    summary = emulate(HYBRID | blocked(10, 40, *changes), duration=30).summary
    assert [(pair["optical"], pair["radio"], pair["share"] * 30) for pair in summary.both_down] == [
        ("blockage", "rain", pytest.approx(10)),
        ("blockage", "silent", pytest.approx(3)),
    ]
    assert summary.link_outages["by_cause_s"] == pytest.approx({"failover": 0.05, "blockage": 13})


def test_a_radio_changes_nothing_of_the_beam_and_a_silent_one_nothing_at_all():
    fading = {"link.clear_snr_db": 14, "sea.state": 4, "scintillation.index": 0.5, "traffic.rate_bps": 1e9}
    alone = emulate(fading, duration=5)
    beside = emulate(fading | RADIO | {"event": [event(2.013, radio__silent=True)]}, duration=5)
    silent = emulate(fading | RADIO | {"radio.silent": True}, duration=5).summary
    assert np.array_equal(alone.snr_db, beside.snr_db)
    assert beside.summary.optical["availability"] == alone.summary.availability < beside.summary.availability
    assert beside.summary.fades == alone.summary.fades
    for key in ("availability", "goodput_bps", "outages", "traffic", "g826_availability"):
        assert getattr(silent, key) == getattr(alone.summary, key)


@pytest.mark.parametrize("power_dbm", [6, 8, 10, 12])
def test_a_fading_beam_does_not_make_the_service_flap(power_dbm):
    summary = emulate(HYBRID | {"link.tx_power_dbm": power_dbm, "scintillation.cn2": 5e-15}, duration=60).summary
    assert summary.optical["availability"] < 1
    assert summary.availability >= max(0.985, summary.optical["availability"])
    assert summary.radio["moves"] <= 60 / 2


@given(
    st.lists(st.tuples(st.sampled_from([0, 0.5, 10]), st.integers(0, 1), st.integers(1, 90)), min_size=1, max_size=30)
)
def test_no_path_holds_the_traffic_long_while_only_the_other_is_up(stretches):
    beam, mode, lengths = np.array(stretches).T
    beam, mode = beam.repeat(lengths.astype(int)), mode.repeat(lengths.astype(int)).astype(np.uint8)
    on_radio = Failover(10, 40, 0.01).choose(beam, mode, np.array([0.0, 1.0]), 0)
    wasted = np.where(on_radio, (mode == 0) & (beam > 0), (beam == 0) & (mode > 0))
    for stay in np.split(wasted, np.flatnonzero(np.diff(on_radio)) + 1):
        assert stay.sum() <= 10 + len(stay) / 99


@pytest.mark.parametrize("more", [{}, {"coding.interleaver_s": 0.02}, {"link.block_s": 0.003}])
def test_spans_change_nothing(more):
    rainy = {"start": "2021-01-23T23:20:00Z", "link.tx_power_dbm": 12, "radio.restore_s": 0.2, "traffic.rate_bps": 5e8}
    rainy |= {"radio.frequency_ghz": 5.8, "event": [event(1.017, radio__silent=True), event(1.5, radio__silent=False)]}
    rainy |= {"blackouts.every_s": 0.9, "blackouts.length_s": 0.3}
    rainy |= {"feedback.path": "optical", "scintillation.cn2": 1e-13, **more}
    whole, cut = (emulate("ferry-service", rainy, duration=4, span_blocks=size) for size in (None, 137))
    assert figures(whole.summary) == figures(cut.summary)
    assert whole.summary.radio["moves"] > 1
    levels = (
        [span.channel.radio.received_dbm(span.start + np.arange(span.blocks)) for span in each.spans]
        for each in (whole, cut)
    )
    assert np.array_equal(*map(np.concatenate, levels), equal_nan=True)


@pytest.mark.parametrize("trace", [False, True])
def test_a_stored_run_repeats_and_gives_the_relay_the_service(work, trace):
    summary = run(HYBRID | blocked(1, 3), duration=6, out=work / "run", trace=trace).summary
    assert figures(open_run(work / "run").summary) == json.loads(json.dumps(figures(summary)))
    assert run(work / "run" / "scenario.toml").summary.by_rate == summary.by_rate
    delivered_bps = np.concatenate([rates.delivered_bps for rates in StoredRun(work / "run").rates("reverse")])
    assert delivered_bps[[500, 1020, 2000, 4000, 5900]] == pytest.approx([10e9, 0, 1e9, 1e9, 10e9])


def test_a_sweep_takes_the_radios_keys(work):
    points = sweep(HYBRID | blocked(1, 9), {"radio.switch_s": [0.1, 0.5]}, duration=2, seeds=1, jobs=1)
    assert [(row["availability"], row["optical_availability"]) for row in points.table] == [
        pytest.approx((0.95, 0.5), abs=1e-3),
        pytest.approx((0.75, 0.5), abs=1e-3),
    ]


def test_the_closed_form_says_that_it_leaves_the_radio_out():
    assert "radio-left-out" in {note["code"] for note in analyze(HYBRID).caveats}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radio.frequency_ghz": 120}, "radio.frequency_ghz: should be less than or equal to 90"),
        ({"radio.mode": [{"rate_bps": 1e9}]}, r"radio.mode\[1\].sensitivity_dbm: is missing"),
        ({"radio.mode": [{"rate_bps": 1e9, "sensitivity_dbm": -60}] * 2}, r"radio.mode\[2\]: has the rate or the name"),
        ({"event": [event(1, radio__frequency_ghz=20)]}, "radio.frequency_ghz: cannot change during a run"),
    ],
)
def test_a_bad_radio_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(HYBRID | changes)


def test_the_radio_waits_for_no_frame_in_either_direction():
    foggy = run(ROOT / "tests" / "stored" / "0.4.0" / "scenario.toml").summary
    assert foggy.radio["share"] == 1
    longest_s = [way["traffic"]["latency_s"]["max"] for way in (foggy.forward, foggy.reverse)]
    assert longest_s == pytest.approx([1e-3] * 2, rel=0.02)
