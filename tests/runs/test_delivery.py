"""Switching time, the position sensor, the start-up wait, obstructions and ranges."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import IDEAL, ROOT, emulate, event, figures, setup_of

from linkctl import InputError, simulate
from linkctl.channel.losses.registry import BLOCKAGE_NAMES
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.control.delivery.modem import Modem
from linkctl.runs.engine.emulator import Emulator, Recording
from linkctl.runs.folder.reader import RunReader, caught_up
from linkctl.runs.folder.trace import span_rates_bps

OBSTRUCTIONS = BLOCKAGE_NAMES[:4]
STEADY = {"pointing.sigma": 0, **IDEAL}
SYMBOLS_HZ = 10e9 * 0.98 / 1.07


class Alternating:
    """Modes 2 and 3 in turn, for `every` blocks each."""

    def __init__(self, every):
        self.every, self.seen = every, []

    def reset(self, link):
        self.link = link

    def decide(self, feedback):
        self.seen.append(feedback)
        return [2 + feedback.block // self.every % 2] * 5


def on_air(modes, switch_blocks):
    """One wavelength's shares, from a clock that ticks ten times a block."""
    ticks, last, ready = [], 0, 0
    for tick, mode in enumerate(np.repeat(modes, 10)):
        if mode != last:
            last, ready = mode, tick + round(10 * switch_blocks)
        ticks.append(tick >= ready)
    return np.reshape(ticks, (-1, 10)).mean(axis=1)


@given(st.lists(st.integers(0, 2), min_size=2, max_size=40), st.integers(0, 60), st.data())
def test_switching_agrees_with_a_finer_clock(modes, tenths, data):
    cut, wanted = data.draw(st.integers(1, len(modes) - 1)), on_air(modes, tenths / 10)
    modem, stepped, taken = Modem(1, [0, 10], tenths / 10), [], []
    for part in np.split(np.array([modes], np.uint8), [cut], axis=1):
        acks, shares = modem.receive(np.full(part.shape, 5.0)), np.empty(part.shape)
        for row in range(part.size):
            acks.transmitter(part, shares)(row, row + 1)
        stepped += shares[0].tolist()
        taken.append(modem.deliver(acks, part))
    sent = np.array(modes) > 0
    assert stepped * sent == pytest.approx(wanted * sent)
    assert np.hstack([each.on_air[0] for each in taken]).tolist() == stepped if tenths else min(stepped) == 1
    fates = {"delivered": (1, wanted > 0), "lost": (2, wanted > 0), "lost_to_switch": (1, wanted == 0)}
    for name, (mode, where) in list(fates.items())[: 2 + bool(tenths)]:
        assert np.array_equal(np.hstack([getattr(each, name)[0] for each in taken]), where & (np.array(modes) == mode))


@pytest.mark.parametrize(
    ("switch_s", "share", "availability"),
    [(0, 1, 1), (0.0004, 0.96, 1), (0.003, 0.7, 0.7), (0.0035, 0.65, 0.7), (1, 0, 0)],
)
def test_a_switch_costs_its_time_and_no_errors(switch_s, share, availability):
    policy = Alternating(10)
    summary = emulate(
        "fast-fading", STEADY | {"link.switch_s": switch_s}, duration=1, own=policy, span_blocks=7
    ).summary
    assert summary.goodput_bps == pytest.approx(share * 5 * 3 * SYMBOLS_HZ)
    assert (summary.availability, summary.ase) == pytest.approx((availability, share * 15))
    assert summary.outages["by_cause_s"] == ({"switching": pytest.approx(1 - availability)} if availability < 1 else {})
    assert (summary.meets_target, summary.fades["count"], policy.link.switch_blocks) == (True, 0, 1000 * switch_s)
    for feedback in policy.seen[1:]:
        dark = (feedback.block - 1) % 10 < int(1000 * switch_s)
        assert (feedback.modes.any(), feedback.delivered.all()) == (not dark, not dark)


def test_the_oracle_switches_for_nothing():
    free, costly = (emulate("fast-fading", {"link.switch_s": s}, "oracle", 2).summary for s in (0, 0.005))
    assert figures(free) == figures(costly)


@pytest.mark.parametrize("policy", ["tmos", "olla", "hysteresis", "adaptive"])
def test_with_costly_switches_and_a_sensor_spans_change_nothing(policy):
    settings = {
        "link.switch_s": 0.0023,
        "feedback": {"loss": 0.3, "delay_s": 0.004, "spot_noise_m": 0.006},
        "output.interval_s": 0.2,
        "event": [event(0.5, policy__name="oracle"), event(0.7, policy__name=policy)],
    }
    whole, *others = (
        figures(emulate("fast-fading", settings, policy, 1.5, **options).summary)
        for options in ({}, {"span_blocks": 3}, {"use_spans": False})
    )
    assert others == [whole, whole]


@pytest.mark.parametrize("switch_s", [0, 0.0015])
def test_a_stored_trace_gives_each_blocks_rates(switch_s, tmp_path):
    spans, setup = [], setup_of("fast-fading", {"link.switch_s": switch_s}, "tmos", 2)
    summary = Emulator(setup, on_span=spans.append).run(Recording(tmp_path, trace=True))
    path, reader = tmp_path / "trace.csv", RunReader(tmp_path)
    stored = np.hstack(list(reader.trace_rates()))
    assert stored == pytest.approx(np.hstack([span_rates_bps(span, setup.scenario.link) for span in spans]))
    assert stored.mean(axis=1) == pytest.approx([summary.ase * SYMBOLS_HZ, summary.goodput_bps])
    again = simulate("fast-fading", "tmos", settings={"link.switch_s": switch_s, "trace.record": str(path)}, duration=2)
    assert again.goodput_bps == summary.goodput_bps
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines)[:-20])
    assert len(next(reader.trace_rates())[0]) == 1999
    path.write_text("".join(lines[:50] + lines[51:]))
    with pytest.raises(InputError, match="line 51: is damaged"):
        list(reader.trace_rates())


def test_the_sensor_is_as_late_and_lossy_as_the_snr_and_disturbs_nothing():
    settings, policy = {"feedback": {"loss": 0.3, "delay_s": 0.003}}, Alternating(10)
    plain = emulate("fast-fading", settings, duration=4, own=policy)
    assert policy.link.spot_noise_m is policy.seen[-1].spot_m is None
    policy = Alternating(10)
    run = emulate("fast-fading", settings | {"feedback.spot_noise_m": 0.006}, duration=4, own=policy, span_blocks=50)
    assert np.array_equal(run.held_db, plain.held_db)
    offset_m, reports = run.offset_m, {}
    for feedback in policy.seen:
        assert np.array_equal(reports.setdefault(feedback.report_block, feedback.spot_m), feedback.spot_m)
    noise_m = np.array([spot_m - offset_m[:, block] for block, spot_m in reports.items()])
    assert noise_m.std(axis=0) == pytest.approx([0.006, 0.006], rel=0.06)
    assert np.abs(noise_m.mean(axis=0)).max() < 5e-4


def test_a_trace_has_no_position_to_sense(tmp_path):
    simulate("fast-fading", "tmos", duration=0.1, out=tmp_path, trace=True)
    policy, settings = Alternating(10), {"trace.record": str(tmp_path / "trace.csv"), "feedback.spot_noise_m": 0.006}
    emulate("fast-fading", settings, duration=0.05, own=policy)
    assert policy.link.spot_noise_m is policy.seen[-1].spot_m is None


def test_the_wait_for_the_first_report_counts_against_availability_nowhere(tmp_path):
    changes = [event(1, link__blocked=True), event(1.1, link__blocked=False)]
    settings = STEADY | {"feedback.delay_s": 0.25, "output.interval_s": 0.2, "event": changes}
    summary = simulate("fast-fading", "all-beams:mode=1", duration=2, settings=settings, out=tmp_path)
    assert (summary.availability, summary.startup_s) == (pytest.approx(1 - 0.1 / 1.75), 0.25)
    timeline = RunReader(tmp_path).read_timeline()
    assert timeline.column("availability").tolist() == pytest.approx([np.nan, 1, 1, 1, 1, 0.5, 1, 1, 1, 1], nan_ok=True)
    killed = caught_up(replace(summary, blocks=0, complete=False, availability=None, startup_s=0), timeline, 0.001)
    assert (killed.availability, killed.startup_s) == pytest.approx((summary.availability, 0.25))


def test_a_run_that_is_all_start_up_has_no_availability_but_one_that_loses_every_report_is_down():
    assert emulate("fast-fading", {"feedback.delay_s": 1}, duration=0.5).summary.availability is None
    assert emulate("fast-fading", {"feedback.loss": 1}, duration=0.5).summary.availability == 0
    oracle = emulate("fast-fading", {"feedback.delay_s": 1, "link.blocked": True}, "oracle", 0.5).summary
    assert (oracle.availability, oracle.startup_s) == (0, 0)


def test_a_format_1_summary_and_timeline_agree():
    reader = RunReader(ROOT / "tests" / "format1" / "run")
    timeline = reader.read_timeline()
    assert timeline.so_far("availability", len(timeline) - 1) == pytest.approx(reader.summary().availability)


class Passing:
    """Straight courses at 20 m/s, 0.5 m apart at 1.234 s."""

    def at(self, time_s):
        return {"range_m": np.hypot(0.5, 20 * (time_s - 1.234)), "bearing_deg": 0 * time_s + 10}


class Staged:
    """A channel with each obstruction in turn for 0.1 s from 0.1 s, then heavy rain from 0.5 to 0.6 s."""

    def __init__(self, channel):
        self.channel, self.rms_motion, self.whereabouts = channel, channel.rms_motion, Passing()

    def take(self, settings, start, stop):
        span, tenth = self.channel.take(settings, start, stop), np.arange(start, stop) // 100
        hidden, rain_db = tenth * (tenth < len(OBSTRUCTIONS)), 90.0 * (tenth == 5)
        losses_db = np.vstack([span.losses_db[:3], rain_db]) if rain_db.any() else span.losses_db
        snr_db = np.where(hidden, NO_SIGNAL_DB, span.snr_db - rain_db)
        return replace(span, snr_db=snr_db, losses_db=losses_db, blockage=hidden, whereabouts=self.whereabouts)


def test_obstructions_rain_and_ranges_reach_the_summary_and_the_timeline(tmp_path):
    results = []
    for span_blocks in (None, 33):
        setup = setup_of("fast-fading", STEADY | {"output.interval_s": 0.1}, "tmos", 2.05)
        emulator, out = Emulator(setup, span_blocks=span_blocks), tmp_path / str(span_blocks)
        emulator.path.channel = Staged(emulator.path.channel)
        results.append((figures(emulator.run(Recording(out))), (out / "timeline.csv").read_text()))
    assert results[0] == results[1]
    summary, timeline = json.loads((out / "summary.json").read_text()), RunReader(out).read_timeline()
    assert summary["outages"]["by_cause_s"] == dict.fromkeys([*OBSTRUCTIONS[1:], "precipitation"], 0.1)
    assert timeline.texts("cause")[:7] == ["", *OBSTRUCTIONS[1:], "", "precipitation", ""]
    assert summary["loss_db"]["precipitation"] == pytest.approx(90 * 0.1 / 2.05)
    assert timeline.column("precipitation_db")[4:7].tolist() == [0, 90, 0]
    every_block = Passing().at(np.arange(2050) / 1000)["range_m"]
    assert (summary["range_m"]["min"], summary["range_m"]["max"]) == pytest.approx((0.5, every_block.max()))
    assert summary["range_m"]["mean"] == pytest.approx(every_block.mean(), rel=0.005)
    assert timeline.column("range_m")[:20] == pytest.approx(every_block[99::100], rel=1e-6)


def test_an_operators_change_brings_its_note():
    emulator = Emulator(setup_of("calm-sea", policy="tmos", duration=0.2), span_blocks=100)
    assert not any("tx_power_dbm" in note for note in emulator.summary().notes)
    emulator.intervene({"link.distance_m": 900})
    assert any("tx_power_dbm" in note for note in emulator.run().notes)
