"""An independent test of a plan: emulate whole hours of it, with other seeds, and compare."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linkctl.base.arrays import Floats
from linkctl.base.processes import stream
from linkctl.base.progress import Progress
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.policies import label_of
from linkctl.runs.folder.trace import span_rates_bps
from linkctl.runs.scoring.figures import FIGURES
from linkctl.studies.journal import Journal
from linkctl.studies.plan.emulation import sampling
from linkctl.studies.plan.figures import first_steps, means, pieces
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.result import Check, Estimate
from linkctl.studies.plan.survey import Survey
from linkctl.studies.task import Checkpoint, never_cancelled
from linkctl.studies.trials.bundle import PolicyBundle
from linkctl.studies.trials.job import Job, Result
from linkctl.studies.workers import run_jobs

_ERROR_RATES = ("ber", "block_error_rate")
_FIGURES = (
    "availability",
    "goodput_bps",
    *_ERROR_RATES,
    *filter(None, (FIGURES[name].weight for name in _ERROR_RATES)),
)
_KEPT = ("complete", "error", "start", "seed", "duration_s", *_FIGURES)


@dataclass(frozen=True)
class HourJob(Job):
    """One hour of a plan, emulated.

    With a needed rate, its availability is the share of blocks that carried it, both ways if duplex.
    """

    need_bps: float | None

    def run(self, remote: bool, checkpoint: Checkpoint = never_cancelled) -> Result:
        link, carrying = self.setup.scenario.link, 0

        def count(span: LinkSpan) -> None:
            nonlocal carrying
            checkpoint()
            if self.need_bps:
                least_bps = np.min([span_rates_bps(each, link)[1] for each in span.directions], axis=0)
                carrying += int((least_bps >= self.need_bps * (1 - 1e-9)).sum())

        result = self.emulate(remote, count)
        if self.need_bps and result["complete"]:
            result["availability"] = carrying / max(1, result["blocks"] - link.blocks_in(result["startup_s"]))
        return {key: result.get(key) for key in _KEPT}


class Checker:
    """`count` is how many hours to emulate. Each has a seed of its own, and the weather that the plan gave it."""

    def __init__(self, period: Period, found: Survey, need_bps: float | None, count: int, bundle: PolicyBundle) -> None:
        self._period, self._need_bps, self._bundle = period, need_bps, bundle
        self._firsts, length_s = pieces(period), period.length_s
        self._length_s = np.add.reduceat(length_s, self._firsts)
        self._planned = {
            "availability": 1 - means(found.down, length_s, self._firsts),
            "goodput_bps": means(found.goodput_bps, length_s, self._firsts),
        }
        doubt = means(found.doubt, length_s, self._firsts)
        order = np.lexsort((self._planned["goodput_bps"], self._planned["availability"].round(6)))
        self._draw = sampling.draw(count, self._length_s, doubt, order, stream(period.given.seed, "plan"))
        self._chosen: list[int] = sorted(self._draw.hours.tolist())

    def run(self, journal: Journal, inputs: str, jobs: int | None, scheduler: str | None, progress: Progress) -> None:
        progress(journal.settled, len(self._chosen))
        for index, result in run_jobs(self._jobs(journal, inputs), jobs, scheduler):
            journal.add(index, inputs, result)
            progress(journal.settled, len(self._chosen))

    def conclude(self, journal: Journal) -> tuple[Check, dict[str, NDArray[Any]]]:
        """The check so far, and its columns for hours.csv."""
        period, scenario, results = self._period, self._period.given, journal.results
        ran = {index: results[index] for index in self._chosen if index in results}
        done = {index: result for index, result in ran.items() if result["complete"]}
        emulated = {key: np.full(len(self._firsts), np.nan) for key in _FIGURES}
        for key, values in emulated.items():
            for index, result in done.items():
                # Nothing sent has no BER, and a moment too short for a first report has no availability.
                undefined = self._planned[key][index] if key == "availability" else 0.0
                values[index] = undefined if result[key] is None else result[key]
        whole = len(done) == len(self._chosen)
        failed = {float(period.from_s[self._firsts[i]]): run["error"] for i, run in ran.items() if i not in done}
        check = Check(
            policy=label_of(scenario.policy),
            delay_s=scenario.feedback.delay_s,
            hours=len(self._chosen),
            hours_done=len(done),
            hours_covered=len(self._firsts),
            resumed=journal.resumed,
            complete=len(ran) == len(self._chosen),
            availability=self._estimate("availability", emulated, 1.0) if whole else None,
            goodput_bps=self._estimate("goodput_bps", emulated, np.inf) if whole else None,
            ber=self._error_rate("ber", emulated) if whole else None,
            block_error_rate=self._error_rate("block_error_rate", emulated) if whole else None,
            errors=[
                f"the hour from {period.iso(from_s) or f'{from_s:g} s'}: {error}" for from_s, error in failed.items()
            ],
        )
        hours = first_steps(period.hour[self._firsts])
        return check, {f"emulated_{key}": means(emulated[key], self._length_s, hours) for key in self._planned}

    def _jobs(self, journal: Journal, inputs: str) -> Iterator[tuple[int, Job]]:
        period, lasts = self._period, np.append(self._firsts[1:], 0) - 1
        for index in self._chosen:
            if not journal.has(index, inputs):
                setup = period.part(float(period.from_s[self._firsts[index]]), float(period.to_s[lasts[index]]))
                seeded = setup.scenario.model_copy(update={"seed": (setup.scenario.seed + index) % 2**63})
                yield index, HourJob(replace(setup, scenario=seeded), self._bundle, self._need_bps)

    def _error_rate(self, name: str, emulated: dict[str, Floats]) -> float | None:
        """Over all that was sent."""
        sent = emulated[FIGURES[name].weight or ""]
        total, wrong = (sampling.estimate(self._draw, sent * factor)[0] for factor in (1, emulated[name]))
        return wrong / total if total else None

    def _estimate(self, key: str, emulated: dict[str, Any], most: float) -> Estimate:
        """Differences vary far less from hour to hour than the figures do, so it is they that are sampled."""
        planned = float(np.average(self._planned[key], weights=self._length_s))
        difference, interval = sampling.estimate(self._draw, emulated[key] - self._planned[key])

        def possible(value: float) -> float:
            return float(min(max(value, -planned), most - planned))

        bounds = (possible(interval[0]), possible(interval[1])) if interval else None
        return Estimate(planned, planned + possible(difference), possible(difference), bounds)
