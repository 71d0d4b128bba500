"""A stress test from its input to its folder. It resumes where it stopped."""

import contextlib
import hashlib
import json
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from linkctl.base import limits
from linkctl.base.caveats import Caveat, caveat, ranked
from linkctl.base.errors import InputError
from linkctl.base.files import csv_text, strict_json, write_atomically
from linkctl.base.progress import Progress
from linkctl.inputs.policies import PolicyLike, label_of, make_policy, name_of
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings, flatten
from linkctl.inputs.scenario.prepare import RecordCache, prepare
from linkctl.inputs.scenario.save import to_toml
from linkctl.inputs.scenario.setup import Setup
from linkctl.inputs.scenario.validate import with_one_policy
from linkctl.runs.engine.wiring import link_info, versions
from linkctl.runs.expected.notes import run_notes, scenario_notes
from linkctl.runs.scoring.verdict import ber_target_of
from linkctl.studies.journal import Journal, resumable_folder
from linkctl.studies.stress.axis import Ranges
from linkctl.studies.stress.probe import BEST_MARGIN, ERROR, WINDOW_BLOCKS, Probe
from linkctl.studies.stress.result import FILE, PROBES, TABLE, Case, Stress, case_file, open_stress, world_words
from linkctl.studies.stress.search import Finding, Search, faults_of, severity
from linkctl.studies.stress.space import Space, World
from linkctl.studies.task import Result
from linkctl.studies.trials.bundle import PolicyBundle
from linkctl.studies.trials.gate import SILENT_SHARE
from linkctl.studies.trials.job import Job, bundle_for
from linkctl.studies.workers import Workers, run_on, started

_USUAL_BLOCKS = 30 * WINDOW_BLOCKS
_FRAME_OF_USUAL_RUN = 10  # blocks; longer frames get longer runs
_MOST_SEEDS = 1000
_MUST_MATCH = {
    "policy": "policy",
    "against": "baseline",
    "inputs": "scenario, ranges, options, records or policy files",
}
_IDLE = ("key-has-no-effect", "key-dropped")


@dataclass(frozen=True)
class Effort:
    samples: int
    seeds: int
    min_share: float

    def __post_init__(self) -> None:
        for name, count, most in (("samples", self.samples, limits.SWEEP_POINTS), ("seeds", self.seeds, _MOST_SEEDS)):
            if not (isinstance(count, int) and 1 <= count <= most):
                raise InputError(f"{name}: should be a whole number from 1 to {most:,} (got {count!r:.60})")
        if not 0 <= self.min_share <= 1:
            raise InputError(f"min_share: should be from 0 to 1 (got {self.min_share:g})")


class StressTest:
    """All input is checked on construction. After an interruption, `conclude` gives the probes that had finished."""

    def __init__(
        self,
        source: ScenarioLike,
        policy: PolicyLike | None,
        against: PolicyLike | None,
        ranges: Ranges,
        settings: Settings,
        effort: Effort,
    ) -> None:
        self._source, self._effort, self._records = source, effort, RecordCache()
        settings = {**flatten(settings), **run_settings(None if policy is None else name_of(policy))}
        settings |= self._timing(settings)
        own = self._prepared(settings)
        design, world = own.scenario, {key: value for key, value in settings.items() if not key.startswith("policy.")}
        self._space, self._policy = Space(own, ranges), _job(own, policy)
        margin = self._prepared(world | run_settings("margin"))
        self._margin = Job(margin, PolicyBundle())
        if against is None and design.policy.name != "adaptive":
            against = "adaptive"
        baseline = None if against is None else self._prepared(world | run_settings(name_of(against)))
        self._baseline = _job(baseline, against) if baseline else None
        inputs = repr((self._probe({}, design.seed).fingerprint, self._space.axes, effort))
        self._result = Stress(
            scenario=design.name,
            policy=label_of(design.policy),
            against=label_of(baseline.scenario.policy) if baseline else BEST_MARGIN,
            axes=list(self._space.axes.values()),
            min_share=effort.min_share,
            ber_target=ber_target_of(design.link),
            block_error_target=design.link.block_error_target,
            duration_s=round(own.blocks * design.link.block_s, 9),
            caveats=ranked(self._caveats(own, ranges)),
            inputs=hashlib.sha256(inputs.encode()).hexdigest()[:24],
            versions=versions(),
        )
        self._folder: Path | None = None
        self._journal, self._finished_before = Journal(None), False
        self._indices: dict[tuple[str, str, int], int] = {}  # of the probes asked for, by stage, world and seed

    def keep_in(self, out: Path | None) -> None:
        """Write to a folder, by default a new one in logs/, and take up the probes that it already has."""
        self._folder = resumable_folder(out, "stress", PROBES, self._result.to_dict(), _MUST_MATCH)
        stored = open_stress(self._folder)
        self._journal, self._finished_before = Journal(self._folder / PROBES), stored.complete
        self._result = replace(stored, resumed=self._journal.resumed)

    def run(self, jobs: int | None, scheduler: str | None, progress: Progress) -> None:
        if self._finished_before:
            return
        with started(jobs, scheduler) as workers:

            def evaluate(stage: str, worlds: Sequence[tuple[World, int]]) -> list[Result]:
                return self._evaluate(workers, stage, worlds, lambda done, total: progress(done, max(total, planned)))

            effort = self._effort
            search = Search(self._space, evaluate, self._policy.scenario.seed, effort.samples, effort.seeds)
            planned = search.planned
            findings = sorted(search.findings(), key=_rank)
            mapped = search.map_through(findings[0].typical) if findings else []
        progress(len(self._indices), len(self._indices))
        cases = [self._case(number, found) for number, found in enumerate(findings, start=1)]
        self._result = replace(self._result, complete=True, cases=cases, mapped=mapped, unconfirmed=search.unconfirmed)

    def conclude(self) -> Stress:
        with contextlib.closing(self._journal) as journal:
            if self._finished_before:
                return self._result
            probes = list(journal.results.values())
            result = replace(self._result, probes=probes[: len(self._indices)] if self._result.complete else probes)
            if self._folder:
                for number, case in enumerate(result.cases, start=1):
                    write_atomically(case_file(self._folder, number), case.toml)
                write_atomically(self._folder / TABLE, csv_text([_row(result, probe) for probe in result.probes]))
                write_atomically(self._folder / FILE, strict_json(result.to_dict()) + "\n")
        return result

    def _timing(self, settings: Settings) -> dict[str, Any]:
        """Runs are short unless a duration is asked for, and a row of their timeline is a window."""
        scenario = load_scenario(self._source, settings)
        block_s, frames = scenario.link.block_s, -(-scenario.link.frame_blocks // _FRAME_OF_USUAL_RUN)
        duration_s = scenario.stop_s or scenario.duration_s or prepare(scenario, self._records).scenario.duration_s
        if "duration_s" not in settings:
            duration_s = min(duration_s or 0.0, round(_USUAL_BLOCKS * frames * block_s, 9))
        return {"duration_s": duration_s, "output.interval_s": round(WINDOW_BLOCKS * block_s, 9)}

    def _prepared(self, settings: Settings) -> Setup:
        return prepare(with_one_policy(load_scenario(self._source, settings)), self._records)

    def _caveats(self, own: Setup, ranges: Ranges) -> Iterator[Caveat]:
        """The scenario's, and those on keys that were asked for in vain."""
        yield from (one for one in run_notes(own) if one["code"] != "limits-in-compare")
        if ranges:
            world = self._space.world({key: axis.value(0.75) for key, axis in self._space.axes.items()})
            moved = replace(own, scenario=self._space.scenario(own.scenario, world, own.scenario.seed))
            yield from (one for one in scenario_notes(moved) if one["code"] in _IDLE)
        if own.scenario.trace.record:
            fixed = "the depth and speed of the fades" if self._space.moves_power else "the power and the fades"
            text = (
                f"A trace fixes {fixed}, so the search leaves them out. `linkctl fit` makes a scenario that has them."
            )
            yield caveat("stress-on-trace", text)

    def _probe(self, world: World, seed: int) -> Probe:
        def moved(job: Job) -> Job:
            return replace(job, setup=replace(job.setup, scenario=self._space.scenario(job.scenario, world, seed)))

        baseline = self._baseline and moved(self._baseline)
        return Probe(moved(self._policy), baseline, moved(self._margin), self._effort.min_share)

    def _evaluate(
        self, workers: Workers, stage: str, worlds: Sequence[tuple[World, int]], progress: Progress
    ) -> list[Result]:
        """A probe that this stage has asked for before, or that the journal has, is not run again."""
        journal, known = self._journal, len(self._indices)
        indices = [
            self._indices.setdefault((stage, json.dumps(world), seed), len(self._indices)) for world, seed in worlds
        ]
        new = {index: each for index, each in zip(indices, worlds, strict=True) if index >= known}

        def unfinished() -> Iterator[tuple[tuple[int, str], Probe]]:
            for index, (world, seed) in new.items():
                probe = self._probe(world, seed)
                if not journal.has(index, inputs := probe.fingerprint):
                    yield (index, inputs), probe

        for (index, inputs), result in run_on(workers, unfinished()):
            world, seed = new[index]
            if error := result.get("baseline_error"):
                raise InputError(f"the baseline cannot be run ({world_words(world)}, seed {seed}): {error}")
            journal.add(index, inputs, {"stage": stage, "settings": world, "seed": seed, **result})
            progress(min(journal.settled, len(self._indices)), len(self._indices))
        return [journal.result(index) for index in indices]

    def _case(self, number: int, found: Finding) -> Case:
        probe, design = found.typical, self._policy.scenario
        scenario = self._space.scenario(design, probe["settings"], probe["seed"])
        about = f"Where {self._result.policy} breaks: {world_words(probe['settings'])}"
        toml = to_toml(scenario.model_copy(update={"name": f"{design.name[:180]}-case-{number}", "description": about}))
        return Case(
            **{key: value for key, value in probe.items() if key in Case.__dataclass_fields__},
            faults=sorted(faults_of(probe), key=lambda fault: fault != found.fault),
            scenario=str(case_file(self._folder, number)) if self._folder else tomllib.loads(toml),
            seeds=len(found.seeds),
            bad_seeds=sum(severity(each, found.fault) > 0 for each in found.seeds),
            toml=toml,
        )


def _job(setup: Setup, policy: PolicyLike | None) -> Job:
    """A library that will not take the design is bad input, and no finding."""
    scenario = setup.scenario
    if scenario.policy.name.startswith("lib:"):
        library: Any = make_policy(scenario)
        with contextlib.closing(library):
            library.reset(link_info(scenario))
    return Job(setup, bundle_for(scenario, policy))


def _rank(found: Finding) -> tuple[bool, bool, float]:
    """Crashes, then silence, and then by how far past its limit."""
    probe = found.typical
    silent = probe["share"] is not None and probe["share"] < SILENT_SHARE
    return found.fault != ERROR, not silent, probe["share"] if silent else -max(probe["severity"].values())


def _row(result: Stress, probe: Result) -> dict[str, Any]:
    figures = ("usable", "share", "meets_target", "error_rate", "goodput_bps", "baseline", "baseline_goodput_bps")
    return {
        **{key: probe[key] for key in ("stage", "seed")},
        **{axis.key: probe["settings"].get(axis.key, axis.designed) for axis in result.axes},
        "faults": " ".join(faults_of(probe)),
        **{key: probe[key] for key in figures},
        "error": probe["error"] and " ".join(probe["error"].split()),
    }
