"""The time that a modem needs to regain its lock after a fade."""

import numpy as np

from linkctl.base.arrays import Bools, Ints
from linkctl.base.compiled import compiled_in_place


class ModemLock:
    """Each wavelength's modem loses lock in any block under its lowest mode's limit.

    It delivers nothing until it has been over that limit for `blocks` in a row. Pilots go on whatever the
    policy sends, so this depends on the channel alone. All modems start locked.
    """

    def __init__(self, wavelengths: int, blocks: int) -> None:
        self._blocks, self._to_go = blocks, np.zeros(wavelengths, dtype=np.int64)

    def take(self, highest_mode: Ints) -> Bools:
        """Where the next (wavelengths, blocks) have the SNR for a mode, and no lock. There the mode is set to 0."""
        relocking = np.empty(highest_mode.shape, dtype=bool)
        _follow(highest_mode, self._blocks, self._to_go, relocking)
        return relocking


@compiled_in_place
def _follow(highest_mode: Ints, blocks: int, to_go: Ints, relocking: Bools) -> None:
    for beam in range(len(highest_mode)):
        left = to_go[beam]
        for at in range(highest_mode.shape[1]):
            faded = highest_mode[beam, at] == 0
            relocking[beam, at] = left > 0 and not faded
            if faded:
                left = blocks
            elif left:
                highest_mode[beam, at], left = 0, left - 1
        to_go[beam] = left
