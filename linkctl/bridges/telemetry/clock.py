"""A recording's clock, which begins at 0 and never goes back. It follows the terminal's stamps, and else the wall."""

import time
from collections import deque
from collections.abc import Iterator

from linkctl.base import wording
from linkctl.bridges.telemetry.parser import Flag
from linkctl.bridges.telemetry.report import Report
from linkctl.bridges.telemetry.stamps import DATED_FROM_S

FIRST_WAIT_S = 12.0  # for a terminal's first report, or its second: the slowest reports every 10 s
_LEAST_SLACK_S, _MOST_SLACK_S = 0.25, 60.0
_BATCH_S = 0.05  # reports that are read together came within so long
_BELIEVED_AFTER = 3  # rising stamps from before the last one
_LONGEST_GAP_S = 30 * 86_400.0
_IN_STEP_S = 5.0  # stamps that have kept pace with the wall for so long are those of a live terminal


class Clock:
    """`wall_s` is any steady clock's reading. `start_s` is the date of time 0, in seconds since 1970.

    `counted` stamps are a modem's count of blocks, which has been checked already, and is no date.
    """

    def __init__(self, wall_s: float, flag: Flag, *, counted: bool = False) -> None:
        self._counted, self.restarts = counted, 0
        self._flag, self._heard_s, self._begun = flag, wall_s, False
        self.start_s, self.last_s = time.time(), 0.0
        self._stamp_s: float | None = None  # the last that was believed
        self._offset_s = self._step_s = 0.0
        self._doubted: list[Report] = []
        self._lateness_s = deque([0.0], maxlen=3)
        self._in_step_since = wall_s, 0.0

    def now_s(self, wall_s: float) -> float:
        """The time up to which all reports should be here. A logger that writes in bursts is waited for."""
        quiet_s = wall_s - self._heard_s
        if not self._begun:
            return quiet_s if quiet_s > FIRST_WAIT_S else 0.0
        return self.last_s + max(0.0, quiet_s - _LEAST_SLACK_S - 1.5 * max(self._lateness_s))

    def end_s(self, wall_s: float) -> float:
        """The time at which a recording ends that is stopped now."""
        return self.now_s(wall_s) if self._begun else wall_s - self._heard_s

    def restart(self) -> None:
        """The next stamp has nothing to do with the last."""
        self.restarts += self._stamp_s is not None
        self._stamp_s = None

    def place(self, reports: list[Report], wall_s: float, usual_s: float) -> Iterator[tuple[float, Report]]:
        """The times of reports that came together. A leap of over `usual_s` needs the next stamp to bear it out."""
        quiet_s = wall_s - self._heard_s
        if not self._begun:
            self._begin(reports[0], quiet_s)
            quiet_s = 0.0
        arrival_s, before_s, placed = self.last_s + quiet_s, self.last_s, False
        self._allow_for_delay(reports, quiet_s)
        for count, report in enumerate(reports, 1):
            if report.stamp_s is None:
                came_s = max(arrival_s - quiet_s, arrival_s - _BATCH_S)
                timed = [(came_s + (arrival_s - came_s) * count / len(reports), report)]
            else:
                timed = self._stamped(report, report.stamp_s, max(arrival_s, self.last_s), usual_s)
            for time_s, each in timed:
                self.last_s, placed = max(self.last_s, time_s), True
                yield self.last_s, each
        if placed:
            since_wall_s, since_s = self._in_step_since
            if abs(self.last_s - before_s - quiet_s) > _IN_STEP_S or self.last_s - since_s > 2 * (
                wall_s - since_wall_s
            ):
                self._in_step_since = wall_s, self.last_s
            self._heard_s = wall_s

    def _begin(self, first: Report, waited_s: float) -> None:
        self._begun, self.last_s = True, waited_s if waited_s > FIRST_WAIT_S else 0.0
        dated = first.stamp_s is not None and first.stamp_s > DATED_FROM_S and not self._counted
        self.start_s = (first.stamp_s or 0.0 if dated else time.time()) - self.last_s

    def _allow_for_delay(self, reports: list[Report], quiet_s: float) -> None:
        """Stamps that fill a pause were only late. If they do not, the terminal's clock stood still through it."""
        first_s, last_s = reports[0].stamp_s, reports[-1].stamp_s
        if self._stamp_s is None or first_s is None or last_s is None or last_s < self._stamp_s:
            return
        gained_s = last_s - self._stamp_s
        if gained_s < quiet_s / 2 and quiet_s - gained_s > (1.2 if last_s.is_integer() and not self._counted else 0.5):
            self._offset_s += quiet_s - gained_s
        else:
            self._lateness_s.append(min(max(0.0, quiet_s - (first_s - self._stamp_s)), _MOST_SLACK_S))

    def _stamped(self, report: Report, stamp_s: float, arrival_s: float, usual_s: float) -> list[tuple[float, Report]]:
        last_s, doubted = self._stamp_s, self._doubted
        if last_s is None or (self._counted and stamp_s - last_s > _LONGEST_GAP_S):
            self._offset_s = max(arrival_s, self.last_s + self._step_s) - stamp_s
        elif stamp_s < last_s:
            rising = doubted and (doubted[-1].stamp_s or 0.0) <= stamp_s
            self.forget_leap()
            self._doubted = [*(doubted if rising else ()), report]
            if len(self._doubted) < _BELIEVED_AFTER:
                self._flag("bad_times", f"the clock stepped back by {wording.duration(last_s - stamp_s)}")
                return []
            due_s = self.last_s + _BELIEVED_AFTER * self._step_s
            self._offset_s, self._doubted = max(arrival_s, due_s) - stamp_s, []
        elif stamp_s + self._offset_s > arrival_s + usual_s and not self._counted:
            if not (doubted and last_s < (leap_s := doubted[-1].stamp_s or 0.0) <= stamp_s):
                self.forget_leap()
                self._doubted = [report]
                return []
            live, lead_s = self._heard_s - self._in_step_since[0] > _IN_STEP_S, leap_s + self._offset_s - arrival_s
            if leap_s - last_s > _LONGEST_GAP_S or (live and lead_s > _IN_STEP_S):
                self._flag("bad_times", f"the clock stepped on by {wording.duration(leap_s - last_s)}")
                self._offset_s = max(self.last_s + self._step_s, arrival_s - (stamp_s - leap_s)) - leap_s
            self._stamp_s, self._doubted, first_s = leap_s, [], leap_s + self._offset_s
            return [(first_s, doubted[-1]), *self._stamped(report, stamp_s, max(arrival_s, first_s), usual_s)]
        elif stamp_s > last_s:
            self._step_s = min(stamp_s - last_s, usual_s)
        self.forget_leap()
        self._stamp_s = stamp_s
        return [(stamp_s + self._offset_s, report)]

    def forget_leap(self) -> None:
        """Count a stamp that leapt ahead, and that no other has borne out."""
        for report in self._doubted:
            if (ahead_s := (report.stamp_s or 0.0) - (self._stamp_s or 0.0)) > 0:
                self._flag("bad_times", f"one stamp was {wording.duration(ahead_s)} ahead of the others")
        self._doubted = []
