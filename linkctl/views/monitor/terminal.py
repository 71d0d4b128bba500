"""The screen's side of a real terminal."""

import json
import math
from collections import deque
from typing import Any

from linkctl.base.dates import date_at
from linkctl.bridges.telemetry.monitor import TerminalMonitor
from linkctl.bridges.telemetry.station import ROWS_KEPT
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.runs.folder.rows import TimelineTable
from linkctl.views.monitor import keys
from linkctl.views.monitor.events import LinkEvent, add_events
from linkctl.views.monitor.view import View

_EVENTS_KEPT = 200


class TerminalSession:
    def __init__(self, monitor: TerminalMonitor, speed: float) -> None:
        self._monitor, self._speed, self._zoom = monitor, speed, 1
        self._table = TimelineTable(monitor.station.text.header, "the live timeline")
        self._events: deque[LinkEvent] = deque(maxlen=_EVENTS_KEPT)

    @property
    def ended(self) -> bool:
        return self._monitor.ended

    @property
    def waiting(self) -> list[str]:
        with self._monitor.lock:
            station = self._monitor.station
            return [f"Waiting for reports from {station.source}. q quits.", *station.first_faults.values()]

    def press(self, key: str) -> None:
        self._zoom = keys.next_zoom(self._zoom, key)

    def view(self) -> View | None:
        station = self._monitor.station
        with self._monitor.lock:
            rows, events, caveats = list(station.rows), list(station.events), station.caveats()
            station.rows.clear()
            station.events.clear()
            now, start_s, time_s = station.now, station.clock.start_s, station.watch.time_s
        for line in rows:
            self._table.add(line)
        self._table.keep_last(ROWS_KEPT)
        add_events(self._events, map(json.loads, events))
        if not len(self._table):
            return None
        return View(
            phases=[(0.0, station.scenario.model_copy(update={"start": date_at(start_s)}))],
            table=self._table,
            index=len(self._table) - 1,
            now_rows=1,
            events=list(self._events),
            state="live",
            speed=self._speed,
            planned_s=0.0,
            keys=keys.TERMINAL,
            caveats=caveats,
            source=station.source,
            now={name: _as_stored(value) for name, value in now.items()} | {"time_s": time_s},
            zoom=self._zoom,
        )


def _as_stored(value: Any) -> Any:
    return math.nan if value is None else NO_SIGNAL_DB if value == -math.inf else value
