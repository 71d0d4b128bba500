"""`compare`: policies × scenarios × seeds, every policy on the same channels."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from linkctl.base import limits
from linkctl.base.caveats import Caveat, as_json
from linkctl.base.errors import InputError
from linkctl.base.files import csv_text, strict_json, write_atomically
from linkctl.base.progress import Progress
from linkctl.base.shown import Shown
from linkctl.inputs.policies import PolicyLike, name_of
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.prepare import RecordCache, prepare
from linkctl.inputs.scenario.save import to_toml
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.validate import with_one_policy
from linkctl.runs.engine.wiring import versions
from linkctl.runs.folder.reader import read_json
from linkctl.studies.claim import Claim
from linkctl.studies.trials.gate import Check, check_of, silence, unfinished
from linkctl.studies.trials.job import Job, Result, bundle_for
from linkctl.studies.trials.names import distinct
from linkctl.studies.trials.notes import gathered
from linkctl.studies.trials.statistics import Difference, PolicyResult, judged, over_seeds, paired
from linkctl.studies.trials.table import run_rows
from linkctl.studies.workers import run_jobs

FORMAT = 1
FILE, TABLE = "comparison.json", "runs.csv"
GREEDY = "adaptive:outage_price=0"  # aims at goodput alone, where the default gives some up for availability
DEFAULT_POLICIES = ("tmos", "margin", "table", "adaptive", GREEDY)


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """Each policy's figures over the seeds, and their paired differences; docs/trials.md defines them."""

    view = "comparison"

    results: list[PolicyResult]
    differences: list[Difference]  # for every pair of policies
    runs: list[Result]
    complete: bool
    scenarios: dict[str, str]  # each as TOML, under its first policy and seed
    run_dir: str | None = None
    caveats: list[Caveat] = field(default_factory=list)  # of all the runs, each once
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """Whether every policy ran, was not silent, and met the target and the scenario's limits."""
        return self.complete and all(result.passed for result in self.results)

    @property
    def checks(self) -> list[Check]:
        """One for each policy on each scenario."""
        found, complete = unfinished("compare", self.complete), _complete_runs(self.runs)
        for result in self.results:
            names, rivals = (result.scenario, result.policy), complete.get(result.scenario, {})
            runs = [run for run in self.runs if (run["scenario"], run["policy"]) == names]
            found.append(check_of(*names, runs, silence(rivals.get(result.policy, ()), rivals), result.missed_limits))
        return found

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "passed": self.passed, **asdict(self), **as_json(self.caveats)}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Comparison":
        results = _judged([PolicyResult(**item) for item in data["results"]], data["runs"])
        differences = [Difference(**item) for item in data["differences"]]
        stored = data["runs"], data["complete"], data["scenarios"], data["run_dir"]
        return cls(results, differences, *stored, gathered(data["runs"]), data["versions"])


def _complete_runs(runs: list[Result]) -> dict[str, dict[str, list[Result]]]:
    """By scenario and policy."""
    found: dict[str, dict[str, list[Result]]] = {}
    for run in runs:
        if run["complete"]:
            found.setdefault(run["scenario"], {}).setdefault(run["policy"], []).append(run)
    return found


def _judged(results: list[PolicyResult], runs: list[Result]) -> list[PolicyResult]:
    complete = _complete_runs(runs)
    return [judged(result, complete.get(result.scenario, {})) for result in results]


def open_comparison(folder: Path) -> Comparison:
    """From the folder of any release."""
    data = read_json(folder / FILE, FORMAT)
    try:
        return Comparison.from_dict(data)
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{folder / FILE}: is not as linkctl wrote it ({type(error).__name__}: {error})") from None


class Trial:
    """All input is checked on construction. After an interruption, `conclude` gives what had finished."""

    def __init__(
        self, scenarios: list[ScenarioLike], policies: list[PolicyLike], seeds: int, settings: Settings
    ) -> None:
        self.total = len(scenarios) * len(policies) * seeds
        if not 1 <= self.total <= limits.SWEEP_POINTS:
            raise InputError(
                f"scenarios × policies × seeds is {self.total:,}; it must be from 1 to {limits.SWEEP_POINTS:,}"
            )
        self._seeds = seeds
        self._policies = distinct([name_of(policy) for policy in policies])
        self._cells: dict[tuple[str, str], Job] = {}
        self._runs: dict[tuple[str, str, int], Result] = {}
        self._claim: Claim | None = None
        cache: RecordCache = {}
        loaded = [
            [with_one_policy(load_scenario(source, {**settings, **run_settings(name_of(p))})) for p in policies]
            for source in scenarios
        ]
        self._scenarios = distinct([each[0].name for each in loaded])
        for name, each in zip(self._scenarios, loaded, strict=True):
            for label, policy, scenario in zip(self._policies, policies, each, strict=True):
                self._cells[name, label] = Job(prepare(scenario, cache), bundle_for(scenario, policy))

    def keep_in(self, out: Path | None) -> None:
        """Write to a folder, by default a new one in logs/."""
        self._claim = Claim(out, FILE, (TABLE,), "compare")

    def run(self, jobs: int | None, scheduler: str | None, progress: Progress) -> None:
        progress(0, self.total)
        for (scenario, policy, seed), result in run_jobs(self._jobs(), jobs, scheduler):
            self._runs[scenario, policy, seed] = {**result, "scenario": scenario, "policy": policy}
            progress(len(self._runs), self.total)

    def conclude(self) -> Comparison:
        """What has finished. If that is nothing, no folder is left."""
        folder = self._claim.path if self._claim and self._runs else None
        try:
            comparison = self._compared(folder)
            if folder:
                write_atomically(folder / TABLE, csv_text(run_rows(comparison.runs)))
                write_atomically(folder / FILE, strict_json(comparison.to_dict()) + "\n")
        finally:
            if self._claim:
                self._claim.release()
        return comparison

    def _compared(self, folder: Path | None) -> Comparison:
        runs: dict[tuple[str, str], list[Result]] = {cell: [] for cell in self._cells}
        for key in sorted(self._runs):
            runs[key[:2]].append(self._runs[key])
        results = [over_seeds(*cell, runs[cell], job.scenario) for cell, job in self._cells.items()]
        differences = [
            paired(name, policy, baseline, runs[name, policy], runs[name, baseline])
            for name in self._scenarios
            for baseline, policy in combinations(self._policies, 2)
        ]
        in_order = [run for cell in runs.values() for run in cell]
        return Comparison(
            _judged(results, in_order),
            [difference for difference in differences if difference],
            in_order,
            len(self._runs) == self.total,
            {name: to_toml(self._cells[name, self._policies[0]].setup.scenario) for name in self._scenarios},
            str(folder) if folder else None,
            gathered(in_order),
            versions(),
        )

    def _jobs(self) -> Iterator[tuple[tuple[str, str, int], Job]]:
        for step in range(self._seeds):
            for cell, job in self._cells.items():
                seed = job.setup.scenario.seed + step
                scenario: Scenario = job.setup.scenario.model_copy(update={"seed": seed})
                yield (*cell, seed), replace(job, setup=replace(job.setup, scenario=scenario))
