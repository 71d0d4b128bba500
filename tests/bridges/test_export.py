"""Mahimahi traces, read back by the rules of mm-link."""

import csv
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mock_terminal import monitored
from support import ROOT, event

import linkctl
from linkctl.bridges.capacity import Rates, round_scale
from linkctl.bridges.mahimahi import Schedule

OUTAGES = [event(0.5, link__blocked=True), event(0.6, link__blocked=False), event(1.7, link__blocked=True)]


def loaded(path):
    """The lines, if mm-link would take them."""
    text = path.read_text()
    assert re.fullmatch(r"(\d+\n)+", text)
    stamps_ms = np.array(text.split(), dtype=int)
    assert (np.diff(stamps_ms) >= 0).all() and stamps_ms[-1] > 0
    return stamps_ms


def mean_bps(stamps_ms):
    """It repeats with the period of its last line."""
    return len(stamps_ms) * 12_000 / (stamps_ms[-1] / 1e3)


def export(cli, folder, *words):
    return cli("export", folder, "--format", "mahimahi", "--out", "link.mm", *words)


def stored(settings=None, trace=True, duration=2):
    return linkctl.simulate("fast-fading", "tmos", duration=duration, settings=settings, out="run", trace=trace)


@pytest.mark.parametrize(
    "settings", [{}, {"link.block_s": 0.0003}, {"link.block_s": 0.004}, {"link.switch_s": 0.0005}], ids=str
)
def test_the_trace_has_the_runs_rate_and_outages_and_repeats_after_the_last(cli, work, settings):
    summary = stored({"event": OUTAGES, **settings})
    outcome = export(cli, "run", "--rate-scale", 1e-3)
    stamps_ms = loaded(work / "link.mm")
    assert mean_bps(stamps_ms) == pytest.approx(summary.goodput_bps * 1e-3, rel=1e-3)
    assert not ((stamps_ms > 501) & (stamps_ms <= 600)).any()
    assert stamps_ms[-2] <= 1701 and stamps_ms[-1] == math.ceil(round(summary.duration_s * 1e3, 6))
    assert "ends in an outage" in outcome.out and "no per-block trace" not in outcome.out


@pytest.mark.parametrize("trace", [True, False])
def test_each_interval_has_the_timelines_goodput(cli, work, trace):
    stored({"output.interval_s": 0.1}, trace)
    outcome = export(cli, "run", "--rate-scale", 1e-3, "--json")
    with (work / "run" / "timeline.csv").open() as file:
        packets = [float(row["goodput_bps"]) * 1e-4 / 12_000 for row in csv.DictReader(file)]
    assert np.bincount((loaded(work / "link.mm") - 1) // 100) == pytest.approx(packets, abs=1.5)
    assert outcome.json["step_s"] == 0.001 and "no-trace" not in str(outcome.json["caveats"])


@pytest.mark.parametrize("name", ["fast-fading", "ship-video"])
def test_a_run_with_no_trace_is_repeated_for_its_blocks(work, name):
    for out in ("plain", "traced"):
        summary = linkctl.simulate(name, duration=3, out=out, trace=out == "traced")
        linkctl.export(out, f"{out}.mm", rate_scale=1e8 / summary.goodput_bps, reverse=name == "ship-video")
    assert (work / "plain.mm").read_text() == (work / "traced.mm").read_text()


def test_a_policy_that_is_code_is_run_only_if_it_is_named(cli, work):
    (work / "p.py").write_text(
        "class P:\n def reset(s, l): open('ran', 'w').close()\n def decide(s, f): return [1] * 5"
    )
    assert cli("run", "fast-fading", "--duration", 2, "--policy", "p.py:P", "--out", "run").code == 0
    (work / "ran").unlink()
    assert "name it with export's --policy" in export(cli, "run", "--rate-scale", 1e-3, "--json").json["notes"][0]
    assert "is code" in cli("export", "run", "--format", "telemetry", "--out", "t").err
    assert cli("export", "run", "--format", "attenuation", "--out", "a").code == 0
    assert not (work / "ran").exists() and not (work / "t").exists()
    assert cli("export", "run", "--format", "telemetry", "--out", "t", "--policy", "p.py:P").code == 0


def test_a_run_that_comes_out_differently_is_never_passed_off_as_itself(cli, work):
    stored(trace=False)
    path = work / "run" / "scenario.toml"
    path.write_text(path.read_text().replace("seed = 1", "seed = 2"))
    assert export(cli, "run", "--rate-scale", 1e-3, "--json").json["step_s"] == 1
    for kind in ("attenuation", "telemetry"):
        assert "comes out differently" in cli("export", "run", "--format", kind, "--out", "x").err
    assert not (work / "x").exists()


def test_the_attenuation_gives_the_runs_own_blocks_through_the_receiver(work):
    run = linkctl.run("long-range", duration=2, settings={"event": OUTAGES}, out="run")
    traced, link = linkctl.run("run", trace=True).trace["snr_db"][:, 0], run.scenario.link
    done = linkctl.export("run", "loss.csv", format="attenuation")
    time_s, loss_db = np.loadtxt("loss.csv", delimiter=",", skiprows=1).T
    lit = traced > -200
    assert time_s == pytest.approx(np.arange(2000) / 1000) and (loss_db[~lit] == 120).all() and (~lit).sum() == 400
    snr_db = link.receiver.snr_db(link.receiver.level_db(link.tx_power_dbm - loss_db[lit]))
    assert snr_db == pytest.approx(traced[lit], abs=0.002) and done.reference_dbm == link.tx_power_dbm
    linkctl.export("run", "slow.csv", format="attenuation", rate_hz=1 / 0.3)
    means_db = [-10 * np.log10(np.mean(10 ** (-loss_db[at : at + 300] / 10))) for at in range(0, 2000, 300)]
    assert np.loadtxt("slow.csv", delimiter=",", skiprows=1)[:, 1] == pytest.approx(means_db, abs=0.002)


def test_with_no_laser_the_attenuation_is_from_the_greatest_power(work):
    snr_db = linkctl.run("fast-fading", duration=1, out="run", trace=True).trace["snr_db"].max(axis=1)
    linkctl.export("run", "loss.csv", format="attenuation")
    assert np.loadtxt("loss.csv", delimiter=",", skiprows=1)[:, 1] == pytest.approx(
        np.minimum(snr_db.max() - snr_db, 120), abs=0.001
    )


@pytest.mark.parametrize("name", ["fast-fading", "ship-video", "passing"])
def test_exported_telemetry_shows_the_monitor_every_outage_and_no_excess_loss(cli, work, name):
    run = linkctl.simulate(name, duration=10, out="run").to_dict()
    linkctl.export("run", "t.jsonl", format="telemetry", rate_hz=1000)
    seen, own = monitored(name, (work / "t.jsonl").read_text().splitlines()).summary(), run["forward"] or run
    assert seen.availability == pytest.approx(own["availability"], abs=0.0003) and seen.coverage == 1
    assert seen.outages["count"] - own["outages"]["count"] in (0, 1)  # the wait for the first report is down too
    assert seen.goodput_bps == pytest.approx(own["goodput_bps"], rel=0.001)
    assert abs(seen.excess_loss_db) < 1 and not any(seen.passed_over.values())


def test_a_folder_of_the_first_release_exports(cli, work):
    folder = ROOT / "tests" / "format1" / "run"
    assert export(cli, folder, "--rate-scale", 1e-4).code == 0
    goodput_bps = float(re.search(r'"goodput_bps": ([\d.]+)', (folder / "summary.json").read_text())[1])
    assert mean_bps(loaded(work / "link.mm")) == pytest.approx(goodput_bps * 1e-4, rel=1e-3)


@pytest.mark.parametrize("scale", [[], ["--rate-scale", 1e-9]])
def test_an_absurd_size_is_refused_with_a_scale_that_works(cli, work, scale):
    summary = stored(duration=3)
    refused = export(cli, "run", *scale)
    assert refused.code == 2 and not (work / "link.mm").exists()
    fitting = float(re.search(r"--rate-scale (\S+) fits", refused.err)[1])
    assert export(cli, "run", "--rate-scale", fitting).code == 0
    assert mean_bps(loaded(work / "link.mm")) == pytest.approx(summary.goodput_bps * fitting, rel=0.01)


@pytest.mark.parametrize(
    ("file", "spoil", "message"),
    [
        ("trace.csv", lambda lines: lines[:900], "cut short"),
        ("trace.csv", lambda lines: lines[:900] + lines[901:], "line 901"),
        ("timeline.csv", lambda lines: lines[:3] + lines[4:], "damaged at 0.002 s"),
        ("timeline.csv", lambda lines: lines[:1], "cut short"),
    ],
)
def test_a_damaged_run_is_refused_and_leaves_no_file(cli, work, file, spoil, message):
    stored({"output.interval_s": 0.1 if file == "trace.csv" else 0.001}, trace=file == "trace.csv")
    path = work / "run" / file
    path.write_text("".join(spoil(path.read_text().splitlines(keepends=True))))
    outcome = export(cli, "run", "--rate-scale", 1e-4)
    assert (outcome.code, message in outcome.err, file in outcome.err) == (2, True, True)
    assert [path.name for path in work.iterdir()] == ["run"]


def test_bad_requests(cli, work):
    stored({"link.blocked": True}, duration=0.2)
    assert "delivered nothing" in export(cli, "run").err
    assert "did you mean 'mahimahi'" in cli("export", "run", "--format", "mahi-mahi", "--out", "x").err
    assert "not a run folder" in export(cli, "rough-sea").err
    for scale in ("0", "-1", "nan", "inf"):
        assert "--rate-scale" in export(cli, "run", "--rate-scale", scale).err
    (work / "link.mm").write_text("mine")
    assert "never overwritten" in export(cli, ROOT / "tests/format1/run", "--rate-scale", 1e-4).err
    assert (work / "link.mm").read_text() == "mine"


def test_twelve_megabits_is_a_line_each_millisecond():
    rates = Rates.of_blocks(0, 0.001, np.full(50, 12e6), np.full(50, 12e6))
    assert np.concatenate(list(Schedule([rates], 1))).tolist() == list(range(1, 51))


@given(st.lists(st.sampled_from([0, 0, 1e6, 6e6, 12e6, 77e6]), min_size=2, max_size=60), st.data())
def test_the_schedule_keeps_within_half_a_packet_of_the_link_however_it_is_cut(bps, data):
    bps = np.array([*bps, 12e6])
    whole, cut = Rates.of_blocks(0, 0.001, bps, bps), data.draw(st.integers(1, len(bps) - 1))
    stamps_ms = np.concatenate(list(Schedule([whole.part(0, cut), whole.part(cut, len(bps))], 1)))
    counts = np.bincount(stamps_ms - 1, minlength=len(bps))
    assert not counts[bps == 0].any()
    assert np.abs(np.cumsum(counts - bps / 12e6)).max() <= 0.5 + 1e-6


@given(st.floats(1e-12, 1e6))
def test_a_round_scale_is_the_nearest_below(most):
    scale = round_scale(most)
    assert most / 2.5 <= scale <= most * (1 + 1e-9) and f"{scale:e}"[:8] in ("1.000000", "2.000000", "5.000000")
