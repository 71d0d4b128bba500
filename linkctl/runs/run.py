"""A run's results, kept in memory or read back from its folder."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.shown import Shown
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.folder.reader import RunReader, caught_up
from linkctl.runs.folder.rows import Columns
from linkctl.runs.folder.trace import Arrays
from linkctl.runs.scoring.summary import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Run(Shown):
    """A run's results. `timeline` maps the columns of timeline.csv to arrays, and has `time` if the run is dated."""

    view = "run"
    summary: Summary
    scenario: Scenario
    timeline: Columns
    events: list[dict[str, Any]]
    _trace: Arrays | Callable[[], Arrays] | None = None
    _setup: Setup | None = None  # it spares the charts from reading the records again
    _saved: Summary | None = None  # summary.json, where a kill left the timeline ahead of it
    _scenario_toml: str = ""

    @cached_property
    def trace(self) -> Arrays | None:
        """Every block, on the arrays' first axis; None without `trace=True`. A stored one is read on first use."""
        return self._trace() if callable(self._trace) else self._trace

    @property
    def caveats(self) -> list[Caveat]:
        return list(self.summary.caveats)

    def to_dict(self) -> dict[str, Any]:
        return self.summary.to_dict()


def stored_run(folder: Path, *, lean: bool = False) -> Run:
    """Without its trace. A `lean` one, for a report, has no events and a timeline in single precision."""
    reader = RunReader(folder, exact=not lean)
    saved, scenario, table = reader.summary(), reader.scenario(), reader.read_timeline()
    events, summary = [] if lean else list(reader.new_events()), caught_up(saved, table, scenario.link.block_s)
    notes = list(summary.caveats)
    if reader.damaged_lines:
        damaged = wording.counted(reader.damaged_lines, "damaged line")
        notes.append(caveat("damaged-lines", f"Left out of the timeline or the events: {damaged}."))
    return Run(
        replace(summary, caveats=notes, run_dir=str(folder)),
        scenario,
        table.columns(summary.start),
        events,
        _saved=None if summary is saved else saved,
        _scenario_toml=(folder / "scenario.toml").read_text(encoding="utf-8", errors="replace"),
    )
