"""Link-adaptation controller emulator for free-space optical links between ships."""

import importlib
from typing import TYPE_CHECKING, Any

from linkctl.base.errors import InputError, PolicyError
from linkctl.base.shown import Shown as _Shown
from linkctl.version import __version__

if TYPE_CHECKING:
    from linkctl.api.analysis import analyze
    from linkctl.api.budget import budget
    from linkctl.api.exports import export
    from linkctl.api.fits import fit
    from linkctl.api.plans import open_plan, plan
    from linkctl.api.policies import check_policy
    from linkctl.api.records import read_record
    from linkctl.api.runs import open_run, run, simulate
    from linkctl.api.stress import open_stress, stress
    from linkctl.api.tables import tables
    from linkctl.api.terminals import monitor, open_recording
    from linkctl.api.trials import compare, open_comparison, open_sweep, sweep
    from linkctl.bridges.controller import Controller
    from linkctl.bridges.telemetry.recording import TerminalRecording
    from linkctl.control.policies.interface import Feedback, FeedbackSpan, LinkInfo, Policy
    from linkctl.inputs.records.record import Record
    from linkctl.inputs.scenario.load import load_scenario
    from linkctl.inputs.scenario.schema import Scenario
    from linkctl.runs.run import Run
    from linkctl.runs.scoring.summary import Summary
    from linkctl.studies.analyze import Analysis
    from linkctl.studies.budget import Budget
    from linkctl.studies.fit.result import Fit
    from linkctl.studies.plan.result import Plan
    from linkctl.studies.stress.result import Stress
    from linkctl.studies.tables import Tables
    from linkctl.studies.trials.comparison import Comparison
    from linkctl.studies.trials.journal import Sweep
    from linkctl.studies.trials.policy_check import PolicyCheck

__all__ = [
    "Analysis",
    "Budget",
    "Comparison",
    "Controller",
    "Feedback",
    "FeedbackSpan",
    "Fit",
    "InputError",
    "LinkInfo",
    "Plan",
    "Policy",
    "PolicyCheck",
    "PolicyError",
    "Record",
    "Run",
    "Scenario",
    "Stress",
    "Summary",
    "Sweep",
    "Tables",
    "TerminalRecording",
    "__version__",
    "analyze",
    "budget",
    "check_policy",
    "compare",
    "export",
    "fit",
    "load_scenario",
    "monitor",
    "open_comparison",
    "open_plan",
    "open_recording",
    "open_run",
    "open_stress",
    "open_sweep",
    "plan",
    "read_record",
    "run",
    "simulate",
    "stress",
    "sweep",
    "tables",
]

# Imported on first use, so that `linkctl --help` does not wait for NumPy and SciPy.
# No module at the root may take one of these names: importing it would replace the function.
_HOMES = {
    "api.analysis": ("analyze",),
    "api.budget": ("budget",),
    "api.exports": ("export",),
    "api.fits": ("fit",),
    "api.plans": ("open_plan", "plan"),
    "api.policies": ("check_policy",),
    "api.records": ("read_record",),
    "api.runs": ("open_run", "run", "simulate"),
    "api.stress": ("open_stress", "stress"),
    "api.tables": ("tables",),
    "api.terminals": ("monitor", "open_recording"),
    "api.trials": ("compare", "open_comparison", "open_sweep", "sweep"),
    "bridges.controller": ("Controller",),
    "bridges.telemetry.recording": ("TerminalRecording",),
    "control.policies.interface": ("Feedback", "FeedbackSpan", "LinkInfo", "Policy"),
    "inputs.records.record": ("Record",),
    "inputs.scenario.load": ("load_scenario",),
    "inputs.scenario.schema": ("Scenario",),
    "runs.run": ("Run",),
    "runs.scoring.summary": ("Summary",),
    "studies.analyze": ("Analysis",),
    "studies.budget": ("Budget",),
    "studies.fit.result": ("Fit",),
    "studies.plan.result": ("Plan",),
    "studies.stress.result": ("Stress",),
    "studies.tables": ("Tables",),
    "studies.trials.comparison": ("Comparison",),
    "studies.trials.journal": ("Sweep",),
    "studies.trials.policy_check": ("PolicyCheck",),
}
_Shown._views = lambda: importlib.import_module("linkctl.views.present")


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"linkctl.{module}"), name)
    raise AttributeError(f"module 'linkctl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
