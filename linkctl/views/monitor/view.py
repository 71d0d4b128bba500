"""All that one frame of the monitor shows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat
from linkctl.base.files import printable
from linkctl.channel.losses.registry import LOSSES
from linkctl.inputs.channel import scene_of
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.validate import script
from linkctl.runs.folder.rows import TimelineTable
from linkctl.runs.folder.timeline import REVERSE, one_direction
from linkctl.runs.scoring.figures import FIGURES
from linkctl.runs.scoring.verdict import DIRECTIONS
from linkctl.views.monitor.events import LinkEvent
from linkctl.views.monitor.keys import KeyBinding

_BELOW_DB, _ABOVE_DB = 5.0, 5.0  # the scales' reach beyond the lowest and the highest mode
_LEAST_RANGE_DB = 25.0  # over the lowest mode, so that a single mode's margin shows
_SCALE_ROWS, _SCALE_STEP_DB = 60, 10.0
_NAME_LENGTH = 12
Phases = list[tuple[float, Scenario]]


def phases_of(scenario: Scenario) -> Phases:
    """The settings at the start and after each scripted event, with the time from which they hold."""
    return [(0.0, scenario), *((event.at_s, after) for event, after in script(scenario))]


def in_mid_run(caveats: list[Caveat]) -> list[Caveat]:
    """Without those on how a run ends."""
    return [each for each in caveats if each["code"] != "traffic-still-queued"]


def numbers(cell: str) -> list[float]:
    """A timeline cell that lists numbers; none if it is damaged."""
    try:
        return [float(word) for word in cell.split()]
    except ValueError:
        return []


@dataclass(frozen=True)
class View:
    phases: Phases
    table: TimelineTable
    index: int  # of the row shown
    now_rows: int  # so many rows up to it are "now" for the status line
    events: list[LinkEvent]  # the most recent, oldest first
    state: str  # live, paused, playback, following...
    speed: float
    planned_s: float
    keys: tuple[KeyBinding, ...]
    caveats: list[Caveat]
    lag_s: float | None = None
    notice: str = ""
    direction: str = DIRECTIONS[0]  # the one shown, on a duplex link
    source: str = ""  # of a real terminal's reports
    now: dict[str, Any] | None = None  # of a real terminal: its figures at this moment, which no row has yet
    zoom: int = 1  # rows to a column of its charts

    @property
    def recorded(self) -> bool:
        """Whether it is of a real terminal."""
        return self.table.recorded

    @property
    def duplex(self) -> bool:
        return REVERSE + "cause" in self.table

    def turned(self) -> "View":
        """The same moment in the other direction, if there is one."""
        return replace(self, direction=DIRECTIONS[self.direction == DIRECTIONS[0]]) if self.duplex else self

    def column_for(self, name: str) -> str:
        """The timeline's column that has this for the direction shown."""
        return own if (own := f"{self.direction}_{name}") in self.table else name

    @property
    def weighty_caveats(self) -> list[Caveat]:
        """Those to be shown unasked."""
        return [caveat for caveat in self.caveats if caveat["severity"] != "info"]

    @cached_property
    def scenario(self) -> Scenario:
        """The settings in force in the row shown."""
        return next(settings for at_s, settings in reversed(self.phases) if at_s < self.time_s)

    @cached_property
    def row(self) -> dict[str, Any]:
        return defaultdict(lambda: float("nan"), self.now or one_direction(self.table.row(self.index), self.direction))

    @cached_property
    def mode_names(self) -> list[str]:
        return [" ".join(printable(name).split())[:_NAME_LENGTH] for name in self.scenario.link.mode_names]

    @cached_property
    def snr_range_db(self) -> tuple[float, float]:
        """It grows in steps to hold what the link has lately had, so that it stands still."""
        thresholds_db = self.scenario.link.thresholds_db
        least_db = max(thresholds_db[-1] + _ABOVE_DB, thresholds_db[0] + _LEAST_RANGE_DB)
        names = ["snr_mean_db", *(f"snr_db_{beam + 1}" for beam in range(len(self.scenario.link.wavelengths_nm)))]
        seen = [np.append(self.history(name, _SCALE_ROWS * self.now_rows), self.row[name]) for name in names]
        seen_db = float(np.nan_to_num(seen).max())
        high_db = least_db if seen_db < least_db else _SCALE_STEP_DB * (seen_db // _SCALE_STEP_DB + 1)
        return thresholds_db[0] - _BELOW_DB, high_db

    @property
    def radii_m(self) -> tuple[float, float]:
        """Of the beam at the present range, and of the lens."""
        link, range_m = self.scenario.link, self.row["range_m"]
        beam = scene_of(self.scenario).beam
        return float(beam.radius_m(np.array(range_m if range_m > 0 else link.distance_m))), link.lens_radius_m

    @property
    def falling(self) -> str:
        """What the scenario's precipitation is."""
        kind = self.scenario.rainfall.kind if self.scenario.rainfall else None
        return (kind or "rain").replace("-", " ")

    @cached_property
    def losses_db(self) -> dict[str, float]:
        """Now, for those that are known."""
        found = {kind: self.row[kind.column] if self.recorded else self.mean(kind.column) for kind in LOSSES}
        return {self.in_words(kind.name): db for kind, db in found.items() if db == db and (db or kind.always_listed)}

    def in_words(self, loss: str) -> str:
        return self.falling if loss == "precipitation" else printable(loss)

    @property
    def time_s(self) -> float:
        return max(self.table.ends_s[self.index], float(self.now["time_s"]) if self.now else 0.0)

    def last(self, rows: int) -> slice:
        return slice(max(0, self.index + 1 - rows), self.index + 1)

    def history(self, name: str, rows: int) -> Floats:
        return self.table.column(self.column_for(name), self.last(rows))

    def span(self, rows: int) -> str:
        """The simulated time that so many rows cover, rounded so that it holds still."""
        seconds = float(self.history("interval_s", rows).sum())
        return wording.duration(float(f"{seconds:.2g}") if seconds < 100 else round(seconds / 60) * 60)

    def mean(self, name: str, rows: int | None = None) -> float:
        """Over the rows that have the figure; NaN if none has."""
        values, lengths_s = (self.history(column, rows or self.now_rows) for column in (name, "interval_s"))
        known = np.isfinite(values)
        return float(np.average(values[known], weights=lengths_s[known])) if known.any() else float("nan")

    def figure(self, name: str, rows: int | None = None) -> float | None:
        """One of FIGURES, added up in its own way over the last rows."""
        figure, rows = FIGURES[name], rows or self.now_rows
        columns = {each: self.history(each, rows) for each in filter(None, (name, figure.weight))}
        return figure.over_rows(columns, self.history("interval_s", rows))

    def so_far(self, name: str) -> float | None:
        return self.table.so_far(self.column_for(name), self.index)

    @cached_property
    def policy_rows(self) -> int:
        """How many rows up to this one are the present policy's alone: all, if the run has had no other."""
        return self.table.rows_alike(self.column_for("policy"), self.index)

    def under_policy(self, name: str) -> float | None:
        """An error rate since the present policy took over."""
        return self.table.so_far(self.column_for(name), self.index, self.policy_rows)


class Session(Protocol):
    def view(self) -> View | None:
        """The present state, or None before there is anything to show."""

    def press(self, key: str) -> None: ...

    @property
    def waiting(self) -> Sequence[str]:
        """What to show until there is a view."""

    @property
    def ended(self) -> bool:
        """Whether there is nothing more to come."""
