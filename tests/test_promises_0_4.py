"""What release 0.4.0 added to the promises of test_promises.py. Add to these; never edit them."""

import dataclasses
import inspect
import json

import pytest
import typer
from support import ROOT

import linkctl
from linkctl.cli.main import app

STORED = ROOT / "tests" / "stored" / "0.4.0"
SIGNATURES = {
    "compare": "scenarios policies seeds duration settings jobs scheduler out progress junit",
    "export": "run out format rate_scale rate_hz reverse policy",
    "monitor": "scenario listen follow duration settings out metrics speed",
    "open_recording": "folder",
    "open_stress": "folder",
    "stress": "scenario policy against vary min_share samples seeds seed duration settings jobs scheduler out "
    "progress junit",
    "tables": "scenario out settings policy prefix",
}
ATTRIBUTES = {
    "Budget": "availability radio",
    "LinkInfo": "frame_blocks",
    "Plan": "interval ideal policy traffic verdict route by_rate g826_availability optical radio",
    "Stress": "cases passed to_dict plot",
    "Summary": "by_rate g826_availability optical radio policies",
    "TerminalRecording": "summary timeline events caveats to_dict plot",
}
FLAGS = {
    "compare": "--junit",
    "export": "--format --rate-hz",
    "monitor": "--listen --follow --metrics",
    "serve": "--metrics --out",
    "stress": "--policy --against --vary --check --junit --jobs --scheduler --out --set --json",
    "sweep": "--check --junit",
    "tables": "--policy --prefix",
}


def stored(name, file="summary.json"):
    return json.loads((STORED / name / file).read_text())


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_functions_and_their_parameters(name):
    wanted = SIGNATURES[name].split()
    assert name in linkctl.__all__
    assert list(inspect.signature(getattr(linkctl, name)).parameters)[: len(wanted)] == wanted


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_the_classes_and_their_attributes(name):
    kind = getattr(linkctl, name)
    assert name in linkctl.__all__
    assert set(ATTRIBUTES[name].split()) <= {*dir(kind), *(field.name for field in dataclasses.fields(kind))}


@pytest.mark.parametrize("name", FLAGS)
def test_the_commands_and_their_flags(name):
    command = typer.main.get_command(app).commands[name]
    assert set(FLAGS[name].split()) <= {flag for parameter in command.params for flag in parameter.opts}


@pytest.mark.parametrize("path", ["scenario.toml", "run"])
def test_a_stored_service_still_means_the_same_run(path):
    before, summary = stored("run"), linkctl.simulate(STORED / path).to_dict()
    assert summary.keys() >= before.keys()
    assert [row["rate_bps"] for row in summary["by_rate"]] == [row["rate_bps"] for row in before["by_rate"]]
    for key in ("goodput_bps", "availability", "g826_availability"):
        assert summary[key] == pytest.approx(before[key], rel=0.01)


def test_a_budget_keeps_the_radios_keys():
    assert linkctl.budget(STORED / "scenario.toml").to_dict()["radio"].keys() >= {"lines", "received_dbm", "margin_db"}


def test_stored_results_open_whole(cli):
    opened = linkctl.open_run(STORED / "run"), linkctl.open_plan(STORED / "plan")
    run, plan = (json.loads(json.dumps(each.to_dict())) for each in opened)
    for key in ("by_rate", "g826_availability", "optical", "radio", "traffic"):
        assert run[key] == stored("run")[key]
        assert plan[key] == stored("plan")[key]
    for key in ("interval", "ideal", "verdict", "route"):
        assert plan[key] == stored("plan")[key]
    cases = linkctl.open_stress(STORED / "stress").to_dict()["cases"]
    assert [case["settings"] for case in cases] == [
        case["settings"] for case in stored("stress", "stress.json")["cases"]
    ]
    assert cases[0].keys() >= {"settings", "share", "meets_target", "scenario"}
    assert not linkctl.simulate(STORED / "stress" / "case-1.toml", "tmos").meets_target
    recording = linkctl.open_recording(STORED / "recording").to_dict()
    assert recording.keys() >= {"availability", "coverage", "excess_loss_db", "alarms"}
    for name in ("run", "plan", "stress", "recording"):
        assert cli("report", STORED / name, "--out", f"{name}.html").code == 0
