"""A plan's availability with each uncertain input moved to either end of its range, one at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError
from linkctl.base.progress import Progress
from linkctl.runs.expected.assumptions import Input
from linkctl.studies.plan.emulation.excerpt import Controller
from linkctl.studies.plan.headline import headline
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.result import Swing
from linkctl.studies.plan.survey import survey
from linkctl.studies.task import Checkpoint, Result, never_cancelled
from linkctl.studies.trials.bundle import PolicyBundle
from linkctl.studies.workers import run_jobs

_ENDS = ("low", "high")


@dataclass(frozen=True)
class AvailabilityJob:
    period: Period
    need_bps: float | None
    bundle: PolicyBundle

    def run(self, remote: bool, checkpoint: Checkpoint = never_cancelled) -> Result:
        ideal = survey(self.period, self.need_bps, checkpoint=checkpoint, blame=False)
        found = headline(self.period, ideal, self.need_bps, Controller(self.bundle, remote, checkpoint))
        return {"complete": True, "availability": found.means.availability}

    def failure(self, error: str) -> Result:
        return {"complete": False, "error": error}


def assumed_defaults(inputs: list[Input], *, measured: bool) -> Iterator[Caveat]:
    """`measured` says that the plan has its sensitivity."""
    if named := [f"{each.key} = {wording.setting(each.value)}" for each in inputs if each.default]:
        advice = "" if measured else " --sensitivity shows which matter."
        yield caveat("assumed-defaults", f"The plan rests on these defaults: {', '.join(named)}.{advice}")


def cut_short(inputs: list[Input], found: list[Swing]) -> Iterator[Caveat]:
    asked = {each.key: (each.low, each.high) for each in inputs}
    if keys := [swing.key for swing in found if (swing.low, swing.high) != asked[swing.key]]:
        yield caveat(
            "sensitivity-range-cut-short",
            f"The scenario allows only part of the plausible range of {wording.listed(keys)}, so it may matter more.",
        )


def swings(
    inputs: list[Input],
    own_availability: float,
    job_with: Callable[[str, Any], AvailabilityJob],
    workers: tuple[int | None, str | None],
    progress: Progress,
) -> list[Swing]:
    """The widest first. An end that the scenario cannot have is replaced by the input's own value."""
    ends = {(each.key, end): (each.value, own_availability) for each in inputs for end in _ENDS}

    def jobs() -> Iterator[tuple[tuple[str, str, Any], AvailabilityJob]]:
        for each in inputs:
            for end in _ENDS:
                if (value := getattr(each, end)) != each.value:
                    try:
                        yield (each.key, end, value), job_with(each.key, value)
                    except InputError:
                        continue

    progress(0, len(ends))
    for done, ((key, end, value), result) in enumerate(run_jobs(jobs(), *workers), start=1):
        if not result["complete"]:
            raise InputError(f"the plan with {key} = {value} failed: {result['error']}")
        ends[key, end] = value, result["availability"]
        progress(done, len(ends))
    found = []
    for each in inputs:
        (low, at_low), (high, at_high) = (ends[each.key, end] for end in _ENDS)
        found.append(Swing(each.key, each.what, each.value, low, high, each.default, at_low, at_high))
    return sorted(found, key=lambda swing: -swing.width)
