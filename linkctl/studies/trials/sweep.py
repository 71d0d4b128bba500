"""`sweep`: a grid of runs or plans over scenario keys, policies and seeds, which resumes where it stopped."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

from linkctl.base import limits
from linkctl.base.dates import iso_date, parse_date
from linkctl.base.errors import InputError
from linkctl.base.files import csv_text, strict_json, write_atomically
from linkctl.base.plain import plain
from linkctl.base.progress import Progress
from linkctl.inputs.policies import PolicyLike, name_of
from linkctl.inputs.scenario.keys.control import Limits
from linkctl.inputs.scenario.keys.policy import PolicyChoice, options_of
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings, flatten, parse_value, split_list
from linkctl.inputs.scenario.prepare import RecordCache, prepare
from linkctl.inputs.scenario.save import to_toml
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.validate import with_one_policy
from linkctl.runs.engine.wiring import versions
from linkctl.studies.journal import Journal
from linkctl.studies.task import Task
from linkctl.studies.trials.bundle import PolicyBundle
from linkctl.studies.trials.job import Job, Result, bundle_for, failure
from linkctl.studies.trials.journal import POINTS, TABLE, Sweep, sweep_folder
from linkctl.studies.trials.names import distinct, listed
from linkctl.studies.workers import run_jobs

_TRIED_FIRST = 200


class PointJob(Task, Protocol):
    @property
    def scenario(self) -> Scenario: ...

    @property
    def fingerprint(self) -> str:
        """Changes if anything that decides the result does."""


class Plans(Protocol):
    """What makes a plan at each point, in place of a run."""

    @property
    def options(self) -> dict[str, Any]: ...

    def job(self, scenario: Scenario, bundle: PolicyBundle) -> PointJob: ...


def parse_axes(specs: list[str]) -> dict[str, list[Any]]:
    """`key=a,b,c` for each axis."""
    axes: dict[str, list[Any]] = {}
    for spec in specs:
        key, _, listed = spec.partition("=")
        values = [parse_value(word) for word in split_list(listed) if word]
        if not key.strip() or not values:
            raise InputError(f"--vary {spec!r}: write it as key=a,b,c, such as sea.state=2,4,6")
        (key,) = flatten({key: None})
        if key in axes:
            raise InputError(f"--vary {key}: is given twice")
        axes[key] = values
    return axes


def _as_stored(value: Any) -> Any:
    """A value as JSON has it, so that a resumed sweep finds its own axes."""
    return iso_date(parse_date(value)) if isinstance(value := plain(value), datetime) else value


@dataclass(frozen=True)
class GridPoint:
    settings: dict[str, Any]
    policy: str | None
    seed_step: int


class Grid:
    """A point that is impossible is recorded as failed. If none is possible, that is bad input."""

    def __init__(
        self,
        source: ScenarioLike,
        vary: Mapping[str, Iterable[Any]],
        policies: list[PolicyLike],
        seeds: int,
        settings: Settings,
        plans: Plans | None = None,
    ) -> None:
        axes = {key: [_as_stored(value) for value in listed(values)] for key, values in flatten(vary).items()}
        named = [name for key in ("policy", "policy.name") for name in axes.pop(key, [])]
        self._source, self._axes, self._seeds, self._settings = source, axes, seeds, settings
        self._policy_axis, self._plans = bool(named), plans
        given = [*policies, *named]
        if plans and (seeds != 1 or "seed" in axes):
            raise InputError("a plan has its own interval in place of repeats: leave out seeds")
        self._policies: dict[str | None, PolicyLike | None] = dict(
            zip(distinct([name_of(policy) for policy in given]), given, strict=True)
        ) or {None: None}
        self.total = math.prod(map(len, axes.values())) * len(self._policies) * seeds
        if not 1 <= self.total <= limits.SWEEP_POINTS:
            raise InputError(f"the sweep has {self.total:,} points; it must have from 1 to {limits.SWEEP_POINTS:,}")
        self._records: RecordCache = {}
        self._bundle: dict[tuple[str | None, str], PolicyBundle] = {}
        first = [self._first_job(policy) for policy in self._policies]
        self._example = first[0].scenario
        grid = {
            "scenario": self._example.name,
            "axes": axes,
            "policies": list(self._policies),
            "seeds": seeds,
            "points": self.total,
            "plan": plans and plans.options,
            "inputs": [job.fingerprint for job in first],
            "first_point": to_toml(self._example),
            "versions": versions(),
        }
        self._grid = json.loads(strict_json(grid))
        self._folder: Path | None = None
        self._journal = Journal(None)

    def keep_in(self, out: Path | None) -> None:
        """Write to a folder, by default a new one in logs/, and take up the points that it already has."""
        self._folder = sweep_folder(out, self._grid)
        self._journal = Journal(self._folder / POINTS)

    def run(self, jobs: int | None, scheduler: str | None, progress: Progress) -> None:
        journal, example = self._journal, self._example

        def keep(index: int, point: GridPoint, inputs: str | None, held_to: Limits, result: Result) -> None:
            shown = {**point.settings, **({"policy.name": point.policy} if self._policy_axis else {})}
            place = {"policy": point.policy or result["policy"], "settings": shown}
            journal.add(index, inputs, {**result, **place, "limits": held_to.model_dump(exclude_none=True)})
            progress(journal.settled, self.total)

        def unfinished() -> Iterator[tuple[tuple[int, GridPoint, str, Limits], PointJob]]:
            for index, point in enumerate(self._points(list(self._policies))):
                try:
                    job = self._job(point)
                except InputError as error:
                    policy, seed = (
                        (None, None) if self._plans else (example.policy.name, example.seed + point.seed_step)
                    )
                    keep(index, point, None, Limits(), failure(example.name, policy, seed, str(error)))
                    continue
                inputs = job.fingerprint
                if not journal.has(index, inputs):
                    yield (index, point, inputs, job.scenario.limits), job

        progress(journal.settled, self.total)
        for key, result in run_jobs(unfinished(), jobs, scheduler):
            keep(*key, result)

    def conclude(self) -> Sweep:
        """What has finished, after an interruption too. It writes the table, if there is a folder."""
        journal = self._journal
        try:
            result = Sweep.of(self._grid, [*journal.results.values()], journal.settled, journal.resumed, self._folder)
            if self._folder:
                write_atomically(self._folder / TABLE, csv_text(result.table))
        finally:
            journal.close()
        return result

    def _points(self, policies: list[str | None]) -> Iterator[GridPoint]:
        for values in itertools.product(*self._axes.values()):
            for policy, step in itertools.product(policies, range(self._seeds)):
                yield GridPoint(dict(zip(self._axes, values, strict=True)), policy, step)

    def _first_job(self, policy: str | None) -> PointJob:
        errors = []
        for point in itertools.islice(self._points([policy]), 0, _TRIED_FIRST * self._seeds, self._seeds):
            try:
                return self._job(point)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _job(self, point: GridPoint) -> PointJob:
        policy = self._policies[point.policy]
        chosen = run_settings(None if policy is None else name_of(policy))
        changes = {**self._settings, **chosen, **point.settings}
        if len(self._policies) > 1:  # an option is varied for the policies that have it
            unused = set(PolicyChoice.model_fields) - {"name", "threshold_db", *options_of(chosen["policy.name"])}
            changes = {
                key: value
                for key, value in changes.items()
                if key.removeprefix("policy.").split(".")[0] not in unused or not key.startswith("policy.")
            }
        scenario = load_scenario(self._source, changes)
        scenario = scenario.model_copy(update={"seed": scenario.seed + point.seed_step})
        if point.policy and not self._plans:
            scenario = with_one_policy(scenario)
        if (kind := (point.policy, repr(scenario.policy.options))) not in self._bundle:
            self._bundle[kind] = bundle_for(scenario, policy)
        if self._plans:
            return self._plans.job(scenario, self._bundle[kind])
        return Job(prepare(scenario, self._records), self._bundle[kind])
