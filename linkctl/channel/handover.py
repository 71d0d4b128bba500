"""Which of a ship's terminals carries the link. One keeps it for as long as it sees the other end."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """The pair of terminals in use from each time on. The first time is −∞, and each other one a handover.

    Pairs are numbered as the rows of `in_view`, (pairs, times), and the first that sees is the best.
    """

    from_s: Floats
    pair: Ints

    @classmethod
    def starting(cls, in_view: Bools) -> "Schedule":
        return cls(np.array([-np.inf]), in_view[:, :1].argmax(axis=0))

    @property
    def handovers_s(self) -> Floats:
        return self.from_s[1:]

    def at(self, time_s: Floats) -> Ints:
        return np.asarray(self.pair[self._entry(time_s)])

    def since_s(self, time_s: Floats) -> Floats:
        """The time since the last handover began."""
        return np.asarray(time_s - self.from_s[self._entry(time_s)])

    def between(self, from_s: float, to_s: float) -> "Schedule":
        """With only the handovers from the last at or before `from_s`, to the last before `to_s`."""
        first = max(1, int(self.from_s.searchsorted(from_s, side="right")) - 1)
        stop = max(first, int(self.from_s.searchsorted(to_s)))
        return Schedule(np.append(-np.inf, self.from_s[first:stop]), self.pair[first - 1 : stop])

    def moved(self, by_s: float) -> "Schedule":
        return Schedule(self.from_s + by_s, self.pair)

    def then(self, time_s: Floats, in_view: Bools, pairs_of: Ints) -> "Schedule":
        """Carried on through these later times. While no pair sees, the last one waits.

        `pairs_of`, (2, pairs), has each pair's terminals. An end that need not hand over does not.
        """
        times, pairs = [], [int(self.pair[-1])]
        for at in np.flatnonzero(np.append(True, (in_view[:, 1:] != in_view[:, :-1]).any(axis=0))).tolist():
            if not in_view[pairs[-1], at] and in_view[:, at].any():
                times.append(time_s[at])
                changes = (pairs_of != pairs_of[:, pairs[-1:]]).sum(axis=0)
                pairs.append(int(np.where(in_view[:, at], changes, 3).argmin()))
        return Schedule(np.append(self.from_s, times), np.append(self.pair, pairs[1:])) if times else self

    def _entry(self, time_s: Floats) -> Ints:
        return np.asarray(self.from_s.searchsorted(time_s, side="right") - 1)
