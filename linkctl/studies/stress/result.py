"""What a stress test found, and its folder."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from linkctl.base import wording
from linkctl.base.caveats import Caveat, as_json, from_json
from linkctl.base.errors import InputError
from linkctl.base.shown import Shown
from linkctl.runs.folder.reader import read_json
from linkctl.studies.journal import read_journal
from linkctl.studies.stress.axis import Axis
from linkctl.studies.stress.probe import ERROR, GOODPUT, TARGET, WINDOW
from linkctl.studies.stress.search import EXPLORING
from linkctl.studies.task import Result
from linkctl.studies.trials.gate import Check, unfinished

FORMAT = 1
FILE, PROBES, TABLE = "stress.json", "probes.jsonl", "probes.csv"
_CHECKS = {
    ERROR: "runs without an error",
    GOODPUT: "keeps its goodput",
    TARGET: "holds the target",
    WINDOW: "holds the target in each window",
}


@dataclass(frozen=True, kw_only=True)
class Case:
    """A world in which the policy breaks. The figures are those of `scenario`, which has the median fresh seed."""

    settings: dict[str, float]
    faults: list[str]
    share: float | None  # None if the baseline delivers nothing
    meets_target: bool
    scenario: str | dict[str, Any]  # its file, or where nothing is written its tables. `run` takes either
    seed: int
    goodput_bps: float | None
    availability: float | None
    error_rate: float | None  # the figure that has a target
    window: dict[str, float] | None  # the worst: its `start_s` and `error_rate`
    baseline: str | None
    baseline_goodput_bps: float | None
    witness: str | None
    error: str | None
    seeds: int
    bad_seeds: int
    toml: str

    @property
    def where(self) -> str:
        return world_words(self.settings)


def world_words(world: dict[str, float]) -> str:
    return wording.listed([f"{key} = {value:g}" for key, value in world.items()]) or "as designed"


@dataclass(frozen=True, kw_only=True, repr=False)
class Stress(Shown):
    """The `cases` in which a policy breaks, worst first, and all the `probes`; docs/trials.md defines them."""

    view = "stress"

    scenario: str
    policy: str
    against: str
    complete: bool = False
    cases: list[Case] = field(default_factory=list)
    unconfirmed: int = 0
    axes: list[Axis]
    mapped: list[str] = field(default_factory=list)  # the two keys of the probes whose stage is `map`
    min_share: float
    ber_target: float | None
    block_error_target: float | None
    duration_s: float
    probes: list[Result] = field(default_factory=list)
    resumed: int = 0
    caveats: list[Caveat]
    inputs: str  # changes if anything that decides the result does
    versions: dict[str, str]
    run_dir: str | None = None

    @property
    def target(self) -> float | None:
        return self.block_error_target or self.ber_target

    @property
    def explored(self) -> list[Result]:
        """The probes of the search itself, each of which has a world and a seed of its own."""
        return [probe for probe in self.probes if probe["stage"] in EXPLORING]

    @property
    def passed(self) -> bool:
        """Whether the search ended, met a usable link, and has no case."""
        return all(check.passed for check in self.checks)

    @property
    def checks(self) -> list[Check]:
        """One for each way to fail, so that they have the same names from run to run."""
        if not self.complete:
            return unfinished(self.scenario, self.complete)
        if not any(probe["usable"] for probe in self.probes):
            return [Check(self.scenario, f"{self.policy} is tested", ["no policy could use the link in any world"])]
        checks = []
        for fault in (ERROR, GOODPUT, *((TARGET, WINDOW) if self.target else ())):
            lines = [
                f"{case.where}: {self.fault_words(case, fault)}" + f" ({case.scenario})" * bool(self.run_dir)
                for case in self.cases
                if fault in case.faults
            ]
            name = f"{self.policy} {_CHECKS[fault]}"
            checks.append(
                Check(self.scenario, name, errors=lines) if fault == ERROR else Check(self.scenario, name, lines)
            )
        return checks

    def fault_words(self, case: Case, fault: str) -> str:
        figure, target = "block error rate" if self.block_error_target else "BER", self.target or 1.0

        def over(rate: float) -> str:
            times = rate / target
            digits = 0 if times >= 10 else 1 if times >= 1.1 else 3
            return f"{wording.scientific(rate)}, {times:,.{digits}f} times the target"

        if fault == GOODPUT:
            own, theirs = map(wording.bit_rate, (case.goodput_bps, case.baseline_goodput_bps))
            return f"it carries {own}, where {case.baseline} carries {theirs}"
        if fault == TARGET:
            return f"its {figure} is {over(case.error_rate or 0)}"
        if fault == WINDOW and case.window:
            return f"in the window from {case.window['start_s']:g} s its {figure} is {over(case.window['error_rate'])}"
        return case.error or ""

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "passed": self.passed, **asdict(self), **as_json(self.caveats)}


def case_file(folder: Path, number: int) -> Path:
    return folder / f"case-{number}.toml"


def open_stress(folder: Path) -> Stress:
    """From its folder, finished or not."""
    data = read_json(folder / FILE, FORMAT)
    try:
        stored = {key: data[key] for key in Stress.__dataclass_fields__ if key in data}
        cases = [
            replace(Case(**case), scenario=str(case_file(folder, number)))
            for number, case in enumerate(data["cases"], start=1)
        ]
        stored |= {"cases": cases, "axes": [Axis(**axis) for axis in data["axes"]], "caveats": from_json(data)}
        if not data["complete"]:
            stored["probes"] = [result for _, result in read_journal(folder / PROBES).values()]
        return replace(Stress(**stored), run_dir=str(folder))
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{folder / FILE}: is not as linkctl wrote it ({type(error).__name__}: {error})") from None
