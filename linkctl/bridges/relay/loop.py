"""The relay's clock: a turn each millisecond, in which the link's blocks drain the queues."""

import copy
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from linkctl.base.caveats import Caveat, caveat
from linkctl.bridges.relay.timetable import Timetable
from linkctl.bridges.relay.traffic import Carrier, Counts, Notify
from linkctl.runs.engine.pacing import Pacer

TICK_S = 0.001
_TICKS_AT_ONCE = 20  # when catching up; more would blur which block a datagram met
_TOTALS_TICKS = 1000
_LEAST_IDLE = 0.03
_MOST_MISSED = 0.01


@dataclass(frozen=True)
class Totals:
    """What the relay has counted up to one time."""

    time_s: float
    capacity_bytes: tuple[float, float]  # forward and back
    counts: Counts


class Loop:
    """A late turn is made up for and never skipped. `stop` may be called from a signal handler."""

    def __init__(
        self,
        timetable: Timetable,
        carrier: Carrier,
        queue_s: float,
        notify: Notify,
        *,
        clock: Callable[[], float] = time.perf_counter,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._timetable, self._carrier, self._queue_s, self._notify = timetable, carrier, queue_s, notify
        self._clock, self._sleep = clock, sleep
        behind = _behind("the link has fallen half a second behind the wall clock")
        self.pacer = Pacer(1.0, on_behind=lambda: notify(behind), clock=clock, sleep=self._rest)
        self.stopped = self.overloaded = False
        self._idle_s = 0.0

    def stop(self) -> None:
        self.stopped = True

    def totals(self) -> Totals:
        self._carrier.count_missed()
        counts = self._carrier.counts
        # The latencies are left out of the copy: they can be many, and a copy is made while the link runs.
        skipped: dict[int, Any] = {id(each.bytes_by_latency_ms): Counter() for each in (counts.forward, counts.replies)}
        return Totals(self._timetable.time_s, self._timetable.capacity_bytes, copy.deepcopy(counts, skipped))

    def run(self, duration_s: float, ended: Callable[[], bool], show: Callable[[Totals, Totals], None]) -> None:
        """`ended` says that the timetable will get no more. `show` gets each second's first and last totals."""
        table, tick, last = self._timetable, 0, self.totals()
        self.pacer.wait(0.0, 0, TICK_S)
        while not self.stopped:
            table.fill()
            end_s = min(duration_s, table.known_s) if ended() else duration_s
            if table.time_s >= end_s - 1e-9:
                break
            if min((tick + 1) * TICK_S, end_s) > table.known_s + 1e-9:  # a slow policy has not got this far
                self._rest(TICK_S)
                continue
            tick = self._wait(tick, min(end_s, table.known_s))
            self._carrier.turn(*table.advance(min(tick * TICK_S, end_s), self._queue_s))
            if tick % _TOTALS_TICKS == 0:
                before, last = last, self.totals()
                self._judge(before, last)
                show(before, last)
        self._judge_missed(last, self.totals())

    def _wait(self, tick: int, known_s: float) -> int:
        """Wait for the next tick, and return the last that is due by then."""
        for _ in range(_TICKS_AT_ONCE):
            tick += 1
            self.pacer.wait(tick * TICK_S, 1, TICK_S)
            if self.pacer.lag_s < TICK_S or (tick + 1) * TICK_S > known_s or tick % _TOTALS_TICKS == 0:
                break
        return tick

    def _rest(self, seconds: float) -> None:
        self._idle_s += seconds
        self._sleep(seconds)

    def _judge(self, before: Totals, after: Totals) -> None:
        idle_s, self._idle_s = self._idle_s, 0.0
        if idle_s < _LEAST_IDLE * (after.time_s - before.time_s):
            self._overload("the relay is busy all the time, so it may carry less than the link would")
        self._judge_missed(before, after)

    def _judge_missed(self, before: Totals, after: Totals) -> None:
        missed = after.counts.missed_datagrams - before.counts.missed_datagrams
        if missed > _MOST_MISSED * (after.counts.read_datagrams - before.counts.read_datagrams):
            self._overload("the system dropped datagrams before the relay could read them")

    def _overload(self, how: str) -> None:
        self.overloaded = True
        self._notify(_behind(f"{how}. Offer less traffic, or lower --rate-scale"))


def _behind(how: str) -> Caveat:
    return caveat("relay-behind", f"This machine cannot keep up: {how}.")
