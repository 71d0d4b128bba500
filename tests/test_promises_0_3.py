"""What release 0.3.0 added to the promises of test_promises.py. Add to these; never edit them."""

import dataclasses
import inspect
import json
import shutil
import subprocess

import pytest
import typer
from support import ROOT

import linkctl
from linkctl.cli.main import app
from linkctl.inputs.table_files import read_tables

STORED = ROOT / "tests" / "stored" / "0.3.0"
SIGNATURES = {
    "analyze": "scenario outage_db settings policy",
    "budget": "scenario settings",
    "check_policy": "policy scenario settings",
    "fit": "record out rate_hz unit column snr scenario mean_snr_db settings report progress",
    "plan": "scenario start end duration need solve availability check policy settings jobs scheduler out progress "
    "sensitivity",
    "run": "scenario policy seed duration settings out trace speed progress debug",
    "simulate": "scenario policy seed duration settings out trace speed progress debug",
    "sweep": "scenario vary policies seeds duration settings jobs scheduler out progress "
    "plan start end need solve availability",
    "tables": "scenario out settings",
}
ATTRIBUTES = {
    "Analysis": "availability down_by_cause received_dbm ber_assumed forward reverse caveats",
    "Budget": "lines received_dbm osnr_db snr_db margin_db modes fade_db reverse notes caveats to_dict plot",
    "Comparison": "caveats",
    "Feedback": "locked",
    "Fit": "settings check scenario mean_snr_db notes caveats to_dict plot",
    "LinkInfo": "block_error_target relock_blocks optical_feedback",
    "Plan": "assumed sensitivity by_year worst_year forward reverse caveats",
    "PolicyCheck": "passed findings to_dict",
    "Record": "caveats",
    "Run": "notes caveats to_dict",
    "Summary": "traffic forward reverse link_outages received_dbm block_error_rate block_error_target "
    "ber_assumed caveats",
    "Sweep": "caveats",
    "Tables": "entries controller notes caveats to_dict plot",
}
FLAGS = {
    "budget": "--set --json --verbose",
    "fit": "--out --rate-hz --unit --column --snr --scenario --mean-snr-db --set --json --verbose",
    "plan": "--sensitivity --verbose",
    "sweep": "--plan --from --to --need --solve --availability --verbose",
    "tables": "--header --verbose",
    "export": "--reverse --verbose",
    **dict.fromkeys(("run", "analyze", "compare", "inspect", "monitor", "relay"), "--verbose"),
}
# A user's controller, built against the stored header: it sends the highest mode that the report reaches.
CONTROLLER = """
#include "linkctl.h"
static const linkctl_link *design;
int linkctl_abi(void) { return LINKCTL_ABI; }
const char *linkctl_reset(const linkctl_link *link) { design = link; return 0; }
void linkctl_step(const linkctl_report *report, uint8_t *modes) {
    for (int beam = 0; beam < design->wavelengths; beam++) {
        modes[beam] = 0;
        for (int mode = 0; mode < design->modes; mode++)
            modes[beam] += report->snr_db[beam] >= design->threshold_db[mode];
    }
}
"""


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_functions_and_their_parameters(name):
    wanted = SIGNATURES[name].split()
    assert name in linkctl.__all__
    assert list(inspect.signature(getattr(linkctl, name)).parameters)[: len(wanted)] == wanted


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_the_classes_and_their_attributes(name):
    kind = getattr(linkctl, name)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    assert name in linkctl.__all__ and set(ATTRIBUTES[name].split()) <= {*dir(kind), *fields}


@pytest.mark.parametrize("name", FLAGS)
def test_the_commands_and_their_flags(name):
    command = typer.main.get_command(app).commands[name]
    assert set(FLAGS[name].split()) <= {flag for parameter in command.params for flag in parameter.opts}


def test_a_budget_keeps_its_keys(cli):
    budget = cli("budget", STORED / "scenario.toml", "--json").json
    assert budget.keys() >= {"lines", "received_dbm", "snr_db", "margin_db", "notes", "caveats"}
    assert sum(line["db"] for line in budget["lines"]) == pytest.approx(budget["received_dbm"])
    assert list(budget["margin_db"]) == ["100G", "200G"]


@pytest.mark.parametrize(
    ("path", "upgrade"), [("scenario.toml", {"fog.contrast": 0.02, "scintillation.coherence_s": 0.01}), ("run", {})]
)
def test_a_stored_terminal_still_means_the_same_run(path, upgrade):
    stored, summary = linkctl.open_run(STORED / "run").summary, linkctl.simulate(STORED / path, settings=upgrade)
    assert set(json.loads((STORED / "run" / "summary.json").read_text())) <= set(summary.to_dict())
    assert summary.traffic.keys() >= stored.traffic.keys() >= {"loss", "late", "latency_s"}
    assert summary.reverse.keys() >= stored.reverse.keys()
    assert summary.received_dbm == pytest.approx(stored.received_dbm, abs=0.5)
    assert summary.oracle_goodput_bps == pytest.approx(stored.oracle_goodput_bps, rel=0.05)


def test_stored_results_open_whole():
    run, traced = linkctl.open_run(STORED / "run"), linkctl.open_run(STORED / "traced")
    assert run.timeline["reverse_goodput_bps"].mean() == pytest.approx(run.summary.reverse["goodput_bps"])
    assert run.summary.caveats == json.loads((STORED / "run" / "summary.json").read_text())["caveats"]
    assert traced.trace["reverse_goodput_bps"].mean() == pytest.approx(traced.summary.reverse["goodput_bps"])
    plan = linkctl.open_plan(STORED / "plan")
    assert plan.hours["availability"].mean() == pytest.approx(plan.availability)
    assert plan.to_dict()["sensitivity"] == json.loads((STORED / "plan" / "summary.json").read_text())["sensitivity"]
    assert len(plan.by_year) == 2
    assert [len(linkctl.open_sweep(STORED / name).results) for name in ("sweep", "plan-sweep")] == [2, 2]
    assert len(linkctl.open_comparison(STORED / "comparison").runs) == 4
    assert [entry.uncertainty_db for entry in read_tables(STORED / "tables.json")] == [0, 0.06, 0.1, 0.15]


def test_a_fitted_scenario_and_a_power_log_still_run():
    assert linkctl.analyze(STORED / "fitted.toml").xi == pytest.approx(4, rel=0.1)
    settings = {"trace.record": str(STORED / "power.csv"), "link.clear_snr_db": 30}
    power_dbm = linkctl.read_record(STORED / "power.csv").fields["power_dbm"].values
    replay = linkctl.run("fast-fading", "tmos", duration=0.05, settings=settings, trace=True)
    assert replay.trace["snr_db"][:, 0] == pytest.approx(power_dbm[:50] + 40, abs=1e-3)  # the ideal receiver's −40 dBm


@pytest.mark.parametrize("name", ["run", "comparison", "sweep", "plan", "plan-sweep"])
def test_stored_results_give_a_report(cli, work, name):
    assert cli("report", STORED / name, "--out", "page.html").code == 0
    assert "Gb/s" in (work / "page.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_a_controller_built_against_the_stored_header_still_runs(work):
    (work / "own.c").write_text(CONTROLLER)
    subprocess.run(["cc", "-shared", "-fPIC", f"-I{STORED}", "-o", "own.so", "own.c"], check=True)
    own, built_in = (linkctl.simulate("fast-fading", policy, duration=1) for policy in ("lib:./own.so", "tmos"))
    assert own.goodput_bps == built_in.goodput_bps
