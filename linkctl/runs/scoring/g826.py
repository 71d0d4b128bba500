"""Availability as a contract counts it, by the severely errored seconds of ITU-T G.826."""

import numpy as np

from linkctl.base.arrays import Bools

SEVERE = 0.3  # of a second's blocks
IN_A_ROW_S = 10


class UnavailableTime:
    """It begins with the first of ten severely errored seconds in a row, and ends with the first of ten that are not.

    A second is the nearest whole number of blocks, and at least one. The last counts only once it is whole.
    """

    def __init__(self, block_s: float) -> None:
        self._size = max(1, round(1 / block_s))
        self._in_a_row = int(np.ceil(round(IN_A_ROW_S / max(block_s, 1.0), 6)))
        self._blocks = self._errored = 0  # of the second that is open
        self._unavailable, self._contrary = False, 0  # the state, and how many seconds in a row have gone against it
        self.seconds = self._lost = 0

    def add(self, errored: Bools) -> None:
        firsts = np.arange(-self._blocks, len(errored), self._size).clip(0)
        counts = np.add.reduceat(errored, firsts, dtype=np.int32) if errored.any() else np.zeros(len(firsts), np.int32)
        counts[0] += self._errored
        whole, self._blocks = divmod(self._blocks + len(errored), self._size)
        self._errored, severe = int(counts[whole:].sum()), counts[:whole] >= SEVERE * self._size - 1e-9
        for alike in np.split(severe, np.flatnonzero(np.diff(severe)) + 1) if whole else ():
            self._count(bool(alike[0]), len(alike))

    @property
    def lost(self) -> int:
        """The unavailable seconds so far."""
        return self._lost + self._contrary * self._unavailable

    @property
    def availability(self) -> float | None:
        return 1 - self.lost / self.seconds if self.seconds else None

    def _count(self, severe: bool, seconds: int) -> None:
        self.seconds += seconds
        self._contrary += seconds
        if severe == self._unavailable or self._contrary >= self._in_a_row:
            self._unavailable, self._lost, self._contrary = severe, self._lost + self._contrary * severe, 0
