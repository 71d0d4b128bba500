"""What becomes of one block on one wavelength. The modem runs this, and so does any loop that waits for its ACKs."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place

# The planes of a window. The first two follow from the channel alone, and `transmit` fills in the others.
# SENT is the mode on the air, which is 0 where a switch took the whole block.
# A window of frames goes on with a plane for each mode, which says whether that mode decodes.
HIGHEST_DECODABLE_MODE, RELOCKING, SENT, DELIVERED, DECODES = range(5)
NO_SHARES: Floats = np.empty((0, 0))


class AckWindow(NamedTuple):
    """The modem over one span, whose row 0 is column `first`. It holds the future, so no user's policy sees it.

    A report acknowledges the block before its own, so earlier blocks come first: one for the newest report that has
    arrived, then those of the reports in flight.
    """

    planes: Ints  # (planes, wavelengths, columns), in bytes
    switching: Ints  # (2, wavelengths): the last mode, and for how many blocks it has been held
    first: int
    switch_blocks: float

    @classmethod
    def blank(cls, wavelengths: int, first: int, rows: int, switch_blocks: float, planes: int = DECODES) -> "AckWindow":
        blank = np.zeros((planes, wavelengths, first + rows), np.uint8)
        return cls(blank, np.zeros((2, wavelengths), np.int64), first, float(switch_blocks))

    def rows(self, plane: int, count: int) -> Any:
        return np.ascontiguousarray(self.planes[plane, :, self.first : self.first + count])

    def transmitter(self, modes: Ints, on_air: Floats = NO_SHARES) -> Callable[[int, int], None]:
        """A call transmits rows [start, stop) of `modes`, and puts their shares on the air in `on_air`, if given."""
        return partial(_transmit_rows, *self, modes, on_air)


@compiled_in_place
def transmit(acks: AckWindow, beam: int, row: int, mode: int) -> float:
    """Send a wavelength's next block. Returns the fraction of it not lost to a mode change.

    Each change, to or from off included, darkens the wavelength for `switch_blocks`. A further one restarts that time.
    """
    share, column = 1.0, np.uint64(acks.first + row)
    if acks.switch_blocks:
        held = acks.switching[1, beam] + 1 if mode == acks.switching[0, beam] else 1
        acks.switching[0, beam], acks.switching[1, beam] = mode, held
        share = min(1.0, max(0.0, held - acks.switch_blocks))
    acks.planes[SENT, beam, column] = sent = mode if share > 0 else 0
    decodes = sent <= acks.planes[HIGHEST_DECODABLE_MODE, beam, column]
    if len(acks.planes) > DECODES:
        decodes = acks.planes[DELIVERED + sent, beam, column] > 0
    acks.planes[DELIVERED, beam, column] = (sent > 0) & decodes
    return share


@compiled_in_place
def acknowledgement(acks: AckWindow, beam: int, column: int) -> tuple[int, bool]:
    """The mode sent, and its ACK or NACK. A block lost to a switch or a re-lock has neither, and reads as off."""
    at = np.uint64(column)  # which spares a test for negative indices
    sent = int(acks.planes[SENT, beam, at]) * (acks.planes[RELOCKING, beam, at] == 0)
    return sent, (sent > 0) & (acks.planes[DELIVERED, beam, at] > 0)


@compiled_in_place
def _transmit_rows(
    planes: Ints, switching: Ints, first: int, switch_blocks: float, modes: Ints, on_air: Floats, start: int, stop: int
) -> None:
    """It takes the window's fields, which Numba receives from Python much faster than their tuple."""
    acks = AckWindow(planes, switching, first, switch_blocks)
    for beam in range(len(modes)):
        for row in range(start, stop):
            share = transmit(acks, beam, row, modes[beam, np.uint64(row)])
            if len(on_air):
                on_air[beam, np.uint64(row)] = share
