"""A sweep's result, and its folder: its grid, a line for each point as it finishes, and the table made from them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from linkctl.base.caveats import Caveat, as_json
from linkctl.base.errors import InputError
from linkctl.base.shown import Shown
from linkctl.runs.folder.reader import read_json
from linkctl.studies.journal import read_journal, resumable_folder
from linkctl.studies.trials.gate import Check, unfinished
from linkctl.studies.trials.job import Result
from linkctl.studies.trials.notes import gathered
from linkctl.studies.trials.sweep_checks import plan_checks, run_checks
from linkctl.studies.trials.table import plan_rows, run_rows

FORMAT = 1
GRID, POINTS, TABLE = "sweep.json", "points.jsonl", "sweep.csv"
_MUST_MATCH = {key: key for key in ("scenario", "axes", "policies", "seeds", "points")}
_MUST_MATCH |= {"plan": "options for a plan", "inputs": "scenario, records or policy files"}


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(Shown):
    """`results` has each point's summary, with the varied keys under `settings` and also as keys of their own."""

    view = "sweep"

    scenario: str
    axes: dict[str, list[Any]]
    policies: list[str | None]  # None is the scenario's own
    seeds: int
    points: int  # as planned
    complete: bool
    resumed: int
    failed: int
    results: list[Result]
    caveats: list[Caveat]
    first_point: str  # its scenario, as TOML
    versions: dict[str, str]
    run_dir: str | None
    plan: dict[str, Any] | None = None  # the options of the plan at each point; None for a sweep of runs

    @classmethod
    def of(
        cls, grid: dict[str, Any], results: list[Result], settled: int, resumed: int, folder: Path | None
    ) -> "Sweep":
        """`grid` is the content of sweep.json."""
        return cls(
            **{
                key: grid[key] for key in ("scenario", "axes", "policies", "seeds", "points", "first_point", "versions")
            },
            complete=settled == grid["points"],
            resumed=resumed,
            failed=sum(not result["complete"] for result in results),
            results=[{**result["settings"], **result} for result in results],
            caveats=gathered(results),
            run_dir=str(folder) if folder else None,
            plan=grid.get("plan"),
        )

    @property
    def table(self) -> list[dict[str, Any]]:
        """The rows of sweep.csv."""
        return (plan_rows if self.plan else run_rows)(self.results)

    @property
    def checks(self) -> list[Check]:
        """One for each policy at each point of the grid, over its seeds."""
        points = (plan_checks if self.plan else run_checks)(self.scenario, self.results)
        return [*unfinished(self.scenario, self.complete), *points]

    @property
    def passed(self) -> bool:
        """Whether every point ran, was not silent, and met the target and the scenario's limits."""
        return all(check.passed for check in self.checks)

    def to_dict(self) -> dict[str, Any]:
        data = {key: value for key, value in vars(self).items() if key != "first_point"}
        return {"format": FORMAT, "passed": self.passed, **data, **as_json(self.caveats)}


def read_points(folder: Path) -> dict[int, tuple[str | None, Result]]:
    return read_journal(folder / POINTS)


def open_sweep(folder: Path) -> Sweep:
    """From the folder of any release, finished or not."""
    grid, results = read_json(folder / GRID, FORMAT), [result for _, result in read_points(folder).values()]
    try:
        return Sweep.of(grid, results, len(results), 0, folder)
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{folder}: is not a sweep as linkctl wrote it ({type(error).__name__}: {error})") from None


def sweep_folder(out: Path | None, grid: dict[str, Any]) -> Path:
    """A new folder, by default in logs/, or `out` if it holds the same sweep."""
    return resumable_folder(out, "sweep", POINTS, {"format": FORMAT, **grid}, _MUST_MATCH)
