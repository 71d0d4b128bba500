"""Link-adaptation controller emulator for free-space optical links between ships."""

import importlib
from typing import TYPE_CHECKING, Any

from linkctl.errors import InputError, PolicyError
from linkctl.version import __version__

if TYPE_CHECKING:
    from linkctl.analysis.statistics import Analysis
    from linkctl.api import analyze, simulate
    from linkctl.policies.interface import Feedback, FeedbackSpan, LinkInfo, Policy
    from linkctl.results.summary import Summary
    from linkctl.scenario.load import load_scenario
    from linkctl.scenario.schema import Scenario
    from linkctl.trials.comparison import Comparison, compare

__all__ = [
    "Analysis",
    "Comparison",
    "Feedback",
    "FeedbackSpan",
    "InputError",
    "LinkInfo",
    "Policy",
    "PolicyError",
    "Scenario",
    "Summary",
    "__version__",
    "analyze",
    "compare",
    "load_scenario",
    "simulate",
]

# Imported on first use, so that `linkctl --help` does not wait for NumPy and SciPy.
_HOMES = {
    "analysis.statistics": ("Analysis",),
    "api": ("analyze", "simulate"),
    "policies.interface": ("Feedback", "FeedbackSpan", "LinkInfo", "Policy"),
    "results.summary": ("Summary",),
    "scenario.load": ("load_scenario",),
    "scenario.schema": ("Scenario",),
    "trials.comparison": ("Comparison", "compare"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"linkctl.{module}"), name)
    raise AttributeError(f"module 'linkctl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
