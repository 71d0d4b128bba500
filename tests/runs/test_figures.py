"""Figures are declared once, and agree wherever they appear."""

import csv
import json
import re

import numpy as np
import pytest
from support import ROOT, event

import linkctl
from linkctl.runs.folder.reader import RunReader
from linkctl.runs.scoring import figures
from linkctl.runs.scoring.figures import FIGURES, Figure
from linkctl.studies.trials.comparison import open_comparison
from linkctl.studies.trials.journal import open_sweep


def test_each_figure_of_a_summary_is_its_timeline_added_up():
    run = linkctl.run("ship-video", "tmos", duration=25.3, settings={"output.interval_s": 0.7})
    summary, timeline = run.summary.to_dict(), run.timeline
    names = {each.name for each in figures.measured(traffic=True) if each.of(summary)} - {"startup_s"}  # that is a sum
    assert names >= {"goodput_bps", "ber", "oracle_share", "received_dbm", "fog_db", "traffic_late", "latency_max_s"}
    for name in names:
        added = FIGURES[name].over_rows(timeline, timeline["interval_s"])
        assert added == pytest.approx(FIGURES[name].of(summary), rel=1e-4), name


def test_a_new_figure_reaches_the_summary_the_timeline_and_a_sweep(monkeypatch, tmp_path):
    def served(run, link):
        return run.sums["traffic_delivered"] / run.blocks

    monkeypatch.setitem(FIGURES, "served", Figure("served", "", "", str, served, key="traffic.served", of_traffic=True))
    run = linkctl.run("ship-video", "tmos", duration=2, settings={"link.blocked": False})
    assert run.summary.traffic["served"] == run.timeline["served"].mean() == 1
    linkctl.sweep("ship-video", {"link.blocked": [False, True]}, duration=1, jobs=1, out=tmp_path)
    (table,) = tmp_path.glob("*.csv")
    assert [float(row["reverse_served"]) for row in csv.DictReader(table.read_text().splitlines())] == [1, 0]


@pytest.mark.parametrize("detection", ["heterodyne", "imdd"])
def test_received_power_is_the_mean_of_the_watts_with_dark_blocks_as_none(detection):
    link = {"tx_power_dbm": 0, "noise_dbm": -40, "detection": detection, "wavelengths_nm": 1550}
    scenario = {"link": link, "pointing": {"sigma": 1}, "event": [event(1, link__blocked=True)]}
    run = linkctl.run(scenario, "tmos", duration=2, trace=True)
    power_dbm = run.trace["snr_db"][:1000, 0] / (1 + (detection == "imdd")) - 40
    lit_dbm = 10 * np.log10(np.mean(10 ** (power_dbm / 10)))
    assert run.timeline["received_dbm"] == pytest.approx([lit_dbm, np.nan], abs=1e-3, nan_ok=True)
    assert run.summary.received_dbm == pytest.approx(lit_dbm - 10 * np.log10(2), abs=1e-3)


def test_an_snr_alone_gives_no_received_power():
    assert linkctl.simulate("fast-fading", "tmos", duration=0.1).received_dbm is None


def test_no_ber_target_is_null_in_every_result():
    settings = {"duration_s": 0.05}
    run = linkctl.simulate("long-range", "tmos", settings=settings)
    compared = linkctl.compare("long-range", ["tmos"], seeds=1, settings=settings)
    swept = linkctl.sweep("long-range", {"link.ber_target": ["none", 1e-4]}, policies=["tmos"], settings=settings)
    assert run.ber_target is compared.results[0].ber_target is None
    assert ber_targets(run) == ber_targets(compared) == {"null"}
    assert ber_targets(swept) == {"null", "0.0001"}


def test_a_stored_ber_target_of_one_half_reads_as_none():
    stored = ROOT / "tests" / "stored" / "0.3.0"
    assert all(
        '"ber_target": 0.5' in (stored / name).read_text() for name in ("run/summary.json", "sweep/points.jsonl")
    )
    assert ber_targets(RunReader(stored / "run").summary()) == ber_targets(open_sweep(stored / "sweep")) == {"null"}
    assert ber_targets(open_comparison(stored / "comparison")) == {"null"}


def ber_targets(result):
    return set(re.findall(r'"ber_target": ([^,}]+)', json.dumps(result.to_dict())))
