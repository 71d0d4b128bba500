"""events.jsonl: what happened, in order of simulated time."""

import io
import logging
import math
from typing import Any

import numpy as np

from linkctl.base.files import strict_json
from linkctl.channel.span import Readings
from linkctl.control.delivery.span import LinkSpan
from linkctl.runs.scoring.stretches import Outages
from linkctl.runs.scoring.verdict import DIRECTIONS
from linkctl.theory.tables.entry import Entry

_NOTABLE_CHANGE = 0.1  # of a reading, since it was last logged


class EventLog:
    """Collects lines until `drain` takes them."""

    def __init__(self, block_s: float, debug: bool) -> None:
        import structlog  # a tenth of start-up, which a run that keeps no log is spared

        self._block_s, self._debug = block_s, debug
        self._buffer = io.StringIO()
        self._log = structlog.wrap_logger(
            structlog.WriteLogger(self._buffer),
            processors=[structlog.processors.add_log_level, lambda _, __, event: strict_json(event, indent=None)],
            wrapper_class=structlog.make_filtering_bound_logger(logging.DEBUG if debug else logging.INFO),
        ).bind()
        self._weather: Readings | None = None
        self._on_radio = False
        self._entries: dict[int, Entry | None] = {}  # these two by direction
        self._modes: dict[int, np.ndarray] = {}

    def write(self, block: float, event: str, level: int = logging.INFO, **details: Any) -> None:
        self._log.log(level, event, time_s=round(block * self._block_s, 9), **details)

    def add(self, span: LinkSpan | None, outages: Outages) -> None:
        found: list[tuple[int, str, int, dict[str, Any]]] = []
        whose = [{"direction": name} for name in DIRECTIONS] if len(outages) > 1 else [{}]
        for own, direction in zip(outages, whose, strict=True):
            for outage in own:
                start_s, duration_s = (round(blocks * self._block_s, 9) for blocks in (outage.start, outage.blocks))
                details = {"start_s": start_s, "duration_s": duration_s, "cause": outage.cause, **direction}
                found.append((outage.start + outage.blocks, "outage", logging.WARNING, details))
        if span is not None:
            found += [(block, "weather", logging.INFO, details) for block, details in self._weather_changes(span)]
            found += [(block, "path", logging.INFO, details) for block, details in self._moves(span)]
            for at, each in enumerate(span.directions):
                tables, switches = self._table_changes(each, at), self._switches(each, at) if self._debug else []
                found += [(block, "table", logging.INFO, details | whose[at]) for block, details in tables]
                found += [(block, "switch", logging.DEBUG, details | whose[at]) for block, details in switches]
        for block, event, level, details in sorted(found, key=lambda item: item[0]):
            self.write(block, event, level, **details)

    def drain(self) -> str:
        text = self._buffer.getvalue()
        self._buffer.seek(0)
        self._buffer.truncate()
        return text

    def _weather_changes(self, span: LinkSpan) -> list[tuple[int, dict[str, Any]]]:
        changes = []
        for block, now in span.channel.readings:
            before = self._weather
            if block < span.start + span.blocks and (
                before is None or _moved(before.visibility_m, now.visibility_m) or _moved(before.hs_m, now.hs_m)
            ):
                self._weather = now
                changes.append((block, {"visibility_m": now.visibility_m, "hs_m": now.hs_m, "tp_s": now.tp_s}))
        return changes

    def _moves(self, span: LinkSpan) -> list[tuple[int, dict[str, Any]]]:
        if span.service is None:
            return []
        on_radio, before = span.service.on_radio, self._on_radio
        self._on_radio, moves = bool(on_radio[-1]), np.flatnonzero(np.diff(on_radio, prepend=before)).tolist()
        return [(span.start + at, {"to": "radio" if on_radio[at] else "optical"}) for at in moves]

    def _table_changes(self, span: LinkSpan, direction: int) -> list[tuple[int, dict[str, Any]]]:
        changes = []
        for block, entry in span.entries:
            if entry and entry != self._entries.get(direction):
                changes.append((block, {"entry": entry.label, "thresholds_db": entry.thresholds_db}))
            self._entries[direction] = entry
        return changes

    def _switches(self, span: LinkSpan, direction: int) -> list[tuple[int, dict[str, Any]]]:
        modes = span.modes
        before = np.column_stack([self._modes.get(direction, 0 * modes[:, 0]), modes[:, :-1]])
        self._modes[direction] = modes[:, -1]
        return [
            (span.start + at, {"wavelength": beam + 1, "was": int(before[beam, at]), "mode": int(modes[beam, at])})
            for at, beam in np.argwhere((modes != before).T).tolist()
        ]


def _moved(before: float | None, now: float | None) -> bool:
    if before is None or now is None:
        return before is not now
    return not math.isclose(before, now, rel_tol=_NOTABLE_CHANGE)
