"""A run folder played back, or followed while another process writes it."""

import bisect
import time
from collections.abc import Callable
from pathlib import Path

from linkctl.base.caveats import Caveat
from linkctl.base.dates import parse_date
from linkctl.base.folders import folder_kind
from linkctl.bridges.telemetry.recording import RecordingReader, RecordingSummary
from linkctl.runs.engine.pacing import check_speed
from linkctl.runs.folder.reader import RunReader
from linkctl.runs.scoring.summary import Summary
from linkctl.views.monitor.events import LinkEvent, add_events
from linkctl.views.monitor.keys import PLAYBACK, RECORDING, next_speed, next_zoom
from linkctl.views.monitor.view import View, in_mid_run, phases_of

_STEPS = {".": 1, ",": -1, "right": 10, "left": -10}
_EVENTS_SHOWN = 200
_LOOK_S = 0.25


class Playback:
    """A run that is still being written is followed from its newest row, until the operator seeks."""

    waiting = ("No rows yet. q quits.",)

    def __init__(self, folder: Path, speed: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._reader = RecordingReader(folder) if folder_kind(folder) == "recording" else RunReader(folder)
        self._speed, self._clock, self._zoom, scenario = check_speed(speed), clock, 1, self._reader.scenario()
        if isinstance(summary := self._reader.summary(), RecordingSummary):
            scenario = scenario.model_copy(update={"start": parse_date(summary.start)})
        self._phases = phases_of(scenario)
        self._events: list[LinkEvent] = []
        self._look()
        self._following, self._paused = self._growing, False
        self._time_s, self._moved_at = 0.0, clock()
        self._seek(0)

    @property
    def ended(self) -> bool:
        return not self._growing and self._index() >= len(self._table) - 1

    @property
    def caveats(self) -> list[Caveat]:
        return self._summary.caveats

    def press(self, key: str) -> None:
        rows = len(self._table)
        jumps = {**_STEPS, "]": max(1, rows // 10), "[": -max(1, rows // 10), "g": -rows, "G": rows}
        if key in jumps:
            self._seek(self._index() + jumps[key])
            self._following = key == "G" and self._growing
            self._paused = (self._paused or key in ",.") and not self._following
        elif key == " ":
            self._paused, self._following = not self._paused, False
        elif key in ("+", "-"):
            self._speed = next_speed(self._speed, key)
        elif self._table.recorded:
            self._zoom = next_zoom(self._zoom, key)

    def view(self) -> View | None:
        now = self._clock()
        if self._growing and now - self._looked_at >= _LOOK_S:
            self._look()
        elapsed_s, self._moved_at = now - self._moved_at, now
        if not len(self._table):
            return None
        if not self._paused:
            ahead_s = float("inf") if self._following else elapsed_s * self._speed
            self._time_s = min(self._time_s + ahead_s, self._table.ends_s[-1])
        index, summary = self._index(), self._summary
        shown = bisect.bisect_right(self._events, self._table.ends_s[index] + 1e-9, key=lambda event: event.time_s)
        state = "paused" if self._paused else "end" if self.ended else "following" if self._following else "playback"
        how = {"running": "was killed", "interrupted": "was stopped"}.get(summary.status, summary.status)
        of_run = summary if isinstance(summary, Summary) else None
        pacing = (of_run.pacing or {}) if of_run and state == "following" else {}
        return View(
            phases=self._phases,
            table=self._table,
            index=index,
            now_rows=1,
            events=self._events[max(0, shown - _EVENTS_SHOWN) : shown],
            state=state,
            speed=pacing.get("speed", self._speed),
            planned_s=(of_run.planned_s if of_run else 0.0) if self._growing else self._table.ends_s[-1],
            keys=PLAYBACK if of_run else RECORDING,
            caveats=self.caveats if self.ended else in_mid_run(self.caveats),
            lag_s=pacing.get("lag_p99_s"),
            notice=f"The {self._reader.kind} {how} here." if self.ended and not summary.complete else "",
            source="" if isinstance(summary, Summary) else summary.source,
            zoom=self._zoom,
        )

    def _look(self) -> None:
        # In this order, a run that ends meanwhile is still read to its end.
        self._growing, self._summary = self._reader.is_live(), self._reader.summary()
        self._table, self._looked_at = self._reader.read_timeline(), self._clock()
        add_events(self._events, self._reader.new_events())

    def _index(self) -> int:
        return self._table.index_at(self._time_s)

    def _seek(self, index: int) -> None:
        if len(self._table):
            self._time_s = self._table.ends_s[min(max(index, 0), len(self._table) - 1)]
