"""Write the page of a stored result."""

import itertools
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from linkctl.base.errors import InputError
from linkctl.base.files import write_new
from linkctl.base.folders import Kind, folder_kind
from linkctl.base.shown import Shown
from linkctl.bridges.telemetry.recording import stored_recording
from linkctl.runs.run import stored_run
from linkctl.studies.plan.folder import open_plan
from linkctl.studies.plan.result import Plan
from linkctl.studies.stress.result import open_stress
from linkctl.studies.trials.comparison import open_comparison
from linkctl.studies.trials.journal import open_sweep
from linkctl.views.present import describe
from linkctl.views.render.page import report_page
from linkctl.views.results import plan_page

_OPENERS: dict[Kind, Callable[[Path], Shown]] = {
    "run": partial(stored_run, lean=True),
    "recording": partial(stored_recording, lean=True),
    "plan": open_plan,
    "comparison": open_comparison,
    "sweep": open_sweep,
    "stress": open_stress,
}


def report(folder: Path, out: Path | None = None) -> Path:
    """By default report.html in the folder, or the next free name after it."""
    if (kind := folder_kind(folder)) is None:
        kinds, files = (
            "a run, recording, plan, comparison, sweep or stress test",
            "comparison.json, sweep.json, stress.json",
        )
        raise InputError(f"{folder}: is not the folder of {kinds}: it has none of summary.json, {files}")
    try:
        result = _OPENERS[kind](folder)
        html = report_page(plan_page.describe(result) if isinstance(result, Plan) else describe(result))
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, ArithmeticError, StopIteration) as error:
        raise InputError(f"{folder}: is not as linkctl wrote it ({type(error).__name__}: {error})") from None
    names = (folder / ("report.html" if number == 1 else f"report-{number}.html") for number in itertools.count(1))
    path = out or next(name for name in names if not os.path.lexists(name))
    write_new(path, html)
    return path
