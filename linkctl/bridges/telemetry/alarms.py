"""Alarms, which wait for their hold time before they are raised and again before they clear."""

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

CODES = ("down", "stale", "excess-loss", "limit")
LISTED = 1000  # in a summary: the newest. The events have all
Announce = Callable[[float, bool, dict[str, Any]], None]  # of the time, whether it is raised, and the alarm


class Alarms:
    def __init__(self, announce: Announce) -> None:
        self.announce, self.counts = announce, Counter[str]()
        self.listed: deque[dict[str, Any]] = deque(maxlen=LISTED)
        self._each: list[Alarm] = []

    def add(self, code: str, hold_s: float) -> "Alarm":
        self._each.append(Alarm(self, code, hold_s))
        return self._each[-1]

    @property
    def active(self) -> list[str]:
        return list(dict.fromkeys(each.code for each in self._each if each.raised))


class Alarm:
    """Time in the bad state counts up to the hold time, and time in the good state counts down to nothing.

    So a fault that comes and goes is one alarm, and one that is there for under half of the time is none. An alarm is
    dated by its fault: from when that began to when it was last there.
    """

    def __init__(self, alarms: Alarms, code: str, hold_s: float) -> None:
        self._alarms, self.code, self._hold_s = alarms, code, hold_s
        self._count_s = self._since_s = 0.0
        self.raised: dict[str, Any] | None = None

    def update(self, from_s: float, to_s: float, fault: str) -> None:
        """`fault` says what is wrong over this time, and is empty if nothing is."""
        if not fault:
            if self.raised and self._count_s <= to_s - from_s + 1e-9:
                self.raised["active"] = False
                self._alarms.announce(from_s + self._count_s, False, self.raised)
                self.raised = None
            self._count_s = max(0.0, self._count_s - (to_s - from_s))
            return
        if not (self._count_s or self.raised):
            self._since_s = from_s
        due_s = from_s + self._hold_s - self._count_s
        self._count_s = min(self._count_s + to_s - from_s, self._hold_s)
        if self.raised:
            self.raised["duration_s"] = round(to_s - self._since_s, 6)
        elif due_s <= to_s + 1e-9:
            times = {"start_s": round(self._since_s, 6), "duration_s": round(to_s - self._since_s, 6)}
            self.raised = {"code": self.code, **times, "active": True, "text": fault}
            self._alarms.listed.append(self.raised)
            self._alarms.counts[self.code] += 1
            self._alarms.announce(due_s, True, self.raised)
