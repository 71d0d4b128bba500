"""What release 0.2.0 added to the promises of test_promises.py. Add to these; never edit them."""

import dataclasses
import inspect
import json

import pytest
import typer
from support import ROOT

import linkctl
from linkctl.cli.main import app
from linkctl.inputs.table_files import read_tables

STORED = ROOT / "tests" / "stored" / "0.2.0"
SIGNATURES = {
    "run": "scenario policy seed duration settings out trace speed progress",
    "sweep": "scenario vary policies seeds duration settings jobs scheduler out progress",
    "plan": "scenario start end duration need solve availability check policy settings jobs scheduler out progress",
    "read_record": "file settings",
    "open_run": "folder",
    "open_plan": "folder",
    "open_sweep": "folder",
    "open_comparison": "folder",
    "Controller": "scenario policy settings",
}
ATTRIBUTES = {
    "Run": "summary timeline trace events plot",
    "Sweep": "results table notes to_dict plot",
    "Plan": "availability goodput_bps coverage by_month down_by_cause longest_outages notes solved check to_dict plot",
    "Record": "fields snr_db notes warnings table plot",
    "Controller": "step reset",
    "Analysis": "plot",
    "Comparison": "plot",
    "Summary": "range_m startup_s",
    "Feedback": "spot_m",
    "FeedbackSpan": "spot_m",
    "LinkInfo": "switch_blocks spot_noise_m",
}
FLAGS = {
    "plan": "--from --to --duration --need --solve --availability --check --policy "
    "--jobs --scheduler --out --set --json",
    "serve": "--policy --listen --out --seed --set --json",
    "relay": "--listen --to --tcp --rate-scale --queue-ms --duration --policy --seed --set --json",
    "export": "--out --format --rate-scale --json",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_functions_and_their_parameters(name):
    wanted = SIGNATURES[name].split()
    assert name in linkctl.__all__
    assert list(inspect.signature(getattr(linkctl, name)).parameters)[: len(wanted)] == wanted


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_the_classes_and_their_attributes(name):
    kind = getattr(linkctl, name)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    assert set(ATTRIBUTES[name].split()) <= {*dir(kind), *fields}


@pytest.mark.parametrize("name", FLAGS)
def test_the_commands_and_their_flags(name):
    command = typer.main.get_command(app).commands[name]
    assert set(FLAGS[name].split()) <= {flag for parameter in command.params for flag in parameter.opts}


def test_a_plan_keeps_its_keys_and_columns(cli, work):
    plan = cli("plan", "synthetic-year", "--duration", "1d", "--out", "new", "--json").json
    assert set(json.loads((STORED / "plan" / "summary.json").read_text())) <= set(plan)
    header = (work / "new" / "hours.csv").read_text().partition("\n")[0].split(",")
    assert header[:7] == ["time", "hs_m", "visibility_m", "cn2", "availability", "goodput_bps", "cause"]


UPGRADE = {"receiver.kind": "ideal", "link.duplex": False, "fog.kind": "clear", "link.relock_s": 0}


@pytest.mark.parametrize(("path", "upgrade"), [("scenario.toml", UPGRADE), ("run", {})])
def test_a_stored_voyage_still_means_the_same_run(path, upgrade):
    stored, summary = linkctl.open_run(STORED / "run").summary, linkctl.simulate(STORED / path, settings=upgrade)
    assert set(stored.to_dict()) <= set(summary.to_dict())
    assert summary.range_m == pytest.approx(stored.range_m, rel=0.001)
    assert summary.oracle_goodput_bps == pytest.approx(stored.oracle_goodput_bps, rel=0.01)


def test_stored_results_open_whole():
    run, traced = linkctl.open_run(STORED / "run"), linkctl.open_run(STORED / "traced")
    assert run.timeline["goodput_bps"].mean() == pytest.approx(run.summary.goodput_bps)
    assert run.timeline["range_m"].mean() == pytest.approx(153, abs=1)
    assert traced.trace["goodput_bps"].mean() == pytest.approx(traced.summary.goodput_bps)
    plan = linkctl.open_plan(STORED / "plan")
    assert plan.hours["availability"].mean() == pytest.approx(plan.availability)
    assert len(linkctl.open_sweep(STORED / "sweep").results) == 2
    assert len(linkctl.open_comparison(STORED / "comparison").runs) == 4
    assert [entry.uncertainty_db for entry in read_tables(STORED / "tables.csv")] == [0, 0.06, 0.1, 0.15]


@pytest.mark.parametrize("name", ["run", "comparison", "sweep", "plan"])
def test_stored_results_give_a_report(cli, work, name):
    assert cli("report", STORED / name, "--out", "page.html").code == 0
    assert "Gb/s" in (work / "page.html").read_text(encoding="utf-8")
