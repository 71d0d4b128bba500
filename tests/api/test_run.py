"""Runs from Python, in memory and from folders."""

import dataclasses
import json
import os
import pickle
import pkgutil
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas
import pytest
from support import ROOT, event, figures

import linkctl
from linkctl import InputError
from linkctl.api import progress

STORED = ROOT / "tests" / "format1"
EVENTFUL = {"link.switch_s": 0.0005, "event": [event(1, link__blocked=True), event(1.2, link__blocked=False)]}


def without_wall_time(events):
    return [{key: value for key, value in line.items() if key != "wall_time"} for line in events]


@pytest.mark.parametrize("scenario", ["buoy-replay", "passing"])
def test_a_run_is_the_same_in_memory_with_a_folder_and_reopened(work, scenario):
    arguments = {"duration": 2.5, "settings": EVENTFUL, "trace": True}
    kept = linkctl.run(scenario, "table", **arguments)
    assert not list(work.iterdir())
    written = linkctl.run(scenario, "table", out="run", **arguments)
    for other in (written, linkctl.open_run("run"), pickle.loads(pickle.dumps(linkctl.open_run(work / "run")))):
        assert figures(other.summary) == figures(kept.summary)
        pandas.testing.assert_frame_equal(pandas.DataFrame(other.timeline), pandas.DataFrame(kept.timeline))
        assert without_wall_time(other.events) == without_wall_time(kept.events)
        assert other.trace.keys() == kept.trace.keys()
        for name, array in kept.trace.items():
            assert other.trace[name].dtype == array.dtype
            np.testing.assert_allclose(other.trace[name], array, rtol=1e-8, atol=5.1e-4 * name.endswith("estimate_db"))
    table, stored = pandas.DataFrame(kept.timeline), pandas.read_csv("run/timeline.csv")
    assert list(table) == ["time", *stored]
    assert table["goodput_bps"].tolist() == stored["goodput_bps"].tolist()
    assert table["time"][2] == pandas.Timestamp(kept.summary.start).tz_localize(None) + pandas.Timedelta("2s")
    assert ("range_m" in table) == (kept.summary.range_m is not None) == (scenario == "passing")


def test_the_trace_has_every_block():
    run = linkctl.run("fast-fading", "tmos", duration=20, trace=True)
    trace, link = run.trace, run.scenario.link
    assert {trace[name].shape for name in ("snr_db", "estimate_db", "mode")} == {(20_000, 5)}
    assert trace["time_s"] == pytest.approx(np.arange(20_000) / 1000)
    assert np.isnan(trace["estimate_db"][:2]).all()
    assert np.array_equal(trace["mode"][2:], np.searchsorted(link.thresholds_db, trace["estimate_db"][2:], "right"))
    assert trace["goodput_bps"].mean() == pytest.approx(run.summary.goodput_bps)
    assert run.summary == linkctl.simulate("fast-fading", "tmos", duration=20)
    assert isinstance(run.summary, linkctl.Summary)
    assert dataclasses.asdict(run.summary) | {"notes": run.notes} == run.summary.to_dict()
    assert "time" not in run.timeline
    assert linkctl.run("fast-fading", "tmos", duration=0.1).trace is None


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [({"trace": True}, "trace: 31,536,000,000 blocks.*GB.*simulate"), ({}, "timeline.*output.interval_s")],
)
def test_what_memory_would_not_hold_is_refused_beforehand(work, monkeypatch, arguments, advice):
    monkeypatch.setattr("linkctl.api.memory.memory_bytes", lambda: 16 * 10**9)
    with pytest.raises(InputError, match=advice):
        linkctl.run("fast-fading", "tmos", duration="1y", out="run", **arguments)
    assert not list(work.iterdir())


def test_a_stored_trace_that_is_too_large_leaves_the_rest_open(work, monkeypatch):
    linkctl.simulate("fast-fading", "tmos", duration=1, out="run", trace=True)
    monkeypatch.setattr("linkctl.api.memory.memory_bytes", lambda: 10**5)
    run = linkctl.open_run("run")
    assert run.timeline["interval_s"].tolist() == [1]
    with pytest.raises(InputError, match=r"1,000 blocks.*in pieces"):
        _ = run.trace


def test_a_format_1_run_opens():
    run = linkctl.open_run(STORED / "run")
    stored = json.loads((STORED / "run" / "summary.json").read_text())
    assert (run.summary.goodput_bps, run.summary.run_dir) == (stored["goodput_bps"], str(STORED / "run"))
    assert str(pandas.DataFrame(run.timeline)["time"][5]) == "2020-01-01 00:00:35"
    assert run.timeline["table_entry"][0].startswith("peak 27 dB, ")
    assert [line["event"] for line in run.events[:: len(run.events) - 1]] == ["start", "end"]


@pytest.mark.parametrize("kind", ["sweep", "comparison"])
def test_another_kind_of_folder_is_pointed_to_its_function(kind):
    with pytest.raises(InputError, match=f"linkctl.open_{kind} opens it"):
        linkctl.open_run(STORED / kind)
    assert getattr(linkctl, f"open_{kind}")(STORED / kind).complete


def test_a_killed_run_opens_as_far_as_it_got(work):
    linkctl.simulate("fast-fading", "tmos", duration=4, out="run", trace=True)
    stale = linkctl.simulate("fast-fading", "tmos", duration=1).to_dict() | {"complete": False, "status": "running"}
    (work / "run" / "summary.json").write_text(json.dumps(stale))
    for name in ("timeline.csv", "trace.csv", "events.jsonl"):
        os.truncate(work / "run" / name, (work / "run" / name).stat().st_size - 9)
    run, three = linkctl.open_run("run"), linkctl.simulate("fast-fading", "tmos", duration=3)
    assert (run.summary.complete, run.summary.blocks, len(run.trace["time_s"])) == (False, 3000, 3999)
    assert (run.summary.goodput_bps, run.summary.availability) == pytest.approx((three.goodput_bps, three.availability))
    assert "last saved at 1 s" in run.summary.notes[-1]


def test_damaged_lines_are_left_out_and_noted(work):
    shutil.copytree(STORED / "run", "run")
    lines = (work / "run" / "timeline.csv").read_text().splitlines(keepends=True)
    (work / "run" / "timeline.csv").write_text("".join([*lines[:2], "what,ever\n", *lines[3:]]))
    run = linkctl.open_run("run")
    assert run.timeline["time_s"].tolist() == [0, 2, 3, 4, 5]
    assert (run.caveats[0]["code"], "1 damaged line" in run.notes[0]) == ("damaged-lines", True)


def test_the_documented_way_to_read_a_timeline_with_numpy(work):
    shutil.copy(STORED / "run" / "timeline.csv", work)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "outputs.md").read_text(), re.DOTALL)
    scope = {}
    exec(next(code for code in blocks if "genfromtxt" in code), scope)
    assert scope["rows"]["goodput_bps"].tolist() == linkctl.open_run(STORED / "run").timeline["goodput_bps"].tolist()


def test_progress_shows_in_a_terminal_and_is_wiped(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_AFTER_S", 0)
    linkctl.simulate("fast-fading", "tmos", duration=1)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    linkctl.simulate("fast-fading", "tmos", duration=1, progress=False)
    told = []
    linkctl.run("fast-fading", "tmos", duration=1, progress=lambda *counts: told.append(counts))
    assert (capsys.readouterr().err, told[-1]) == ("", (1000, 1000))
    linkctl.run("fast-fading", "tmos", duration=1)
    assert re.fullmatch(r"\rfast-fading \[#{20}\] 100 %\r +\r", capsys.readouterr().err)


def test_every_public_name_resolves_and_no_module_shadows_one():
    assert not {module.name for module in pkgutil.iter_modules(linkctl.__path__)} & set(linkctl.__all__)
    assert all(callable(getattr(linkctl, name)) for name in linkctl.__all__ if name != "__version__")


def test_a_run_loads_no_library_for_plots_or_tables():
    code = "import sys, linkctl; repr(linkctl.run('calm-sea', 'tmos', duration=1)); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "pandas", "distributed", "gymnasium", "IPython"} & set(loaded)


def test_a_timeline_whose_columns_were_moved_still_opens(work):
    shutil.copytree(STORED / "run", "run")
    pandas.read_csv("run/timeline.csv").iloc[:, ::-1].assign(mine=7).to_csv("run/timeline.csv", index=False)
    moved, stored = (pandas.DataFrame(linkctl.open_run(path).timeline) for path in ("run", STORED / "run"))
    pandas.testing.assert_frame_equal(moved[list(stored)], stored)


def test_a_folder_may_be_under_the_home_folder(work, monkeypatch):
    monkeypatch.setenv("HOME", str(work / "home"))
    linkctl.run("fast-fading", "tmos", duration=0.1, out="~/run")
    assert linkctl.open_run("~/run").summary.run_dir == str(work / "home" / "run")


@pytest.mark.parametrize("wrong", [{"settings": "sea.state=3"}, {"speed": "fast"}, {"out": 3}])
def test_an_argument_of_the_wrong_kind_is_bad_input(wrong):
    with pytest.raises(InputError, match=r"settings are a dict|speed: should be a number|a folder is a path"):
        linkctl.run("fast-fading", "tmos", duration=0.1, **wrong)


def test_a_command_that_needs_a_run_names_a_plans_folder_for_what_it_is(cli):
    linkctl.plan("calm-sea", duration="1h", out="kept")
    outcome = cli("monitor", "kept")
    assert (outcome.code, "kept: is a plan's folder" in outcome.err) == (2, True)
    assert linkctl.open_plan("kept").availability > 0.9
