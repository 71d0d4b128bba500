"""The modem a block at a time, for a policy whose next decision depends on what was acknowledged."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.control.delivery.switching import on_air_share


def decodes(mode: Any, highest_decodable_mode: Any) -> Any:
    """Whether what is sent in this mode is decoded, for numbers or arrays. Mode 0 is off, and never is."""
    return (mode > 0) & (mode <= highest_decodable_mode)


_decodes = compiled_in_place(decodes)


class AckWindow(NamedTuple):
    """A working copy of the modem for one span. `transmit` fills in column `first + row` as each row is decided.

    A report acknowledges the block before its own, so the columns begin with earlier blocks: one for the newest
    report that has arrived, then those of the reports in flight. It holds the future, so no user's policy sees it.
    """

    sent: Ints  # (wavelengths, columns): the mode on the air, which is 0 where a switch took the whole block
    delivered: Bools  # (wavelengths, columns)
    relocking: Bools  # (wavelengths, columns), or empty without re-lock
    highest_decodable_mode: Ints  # (wavelengths, rows)
    last_mode: Ints  # these two are as in Switching
    held: Ints
    first: int
    switch_blocks: float

    @classmethod
    def blank(cls, wavelengths: int, rows: int, switch_blocks: float) -> "AckWindow":
        """With no modem behind it, for acknowledgements that the caller puts in column 0."""
        wide, switching = (wavelengths, rows + 1), (np.zeros(wavelengths, np.uint8), np.zeros(wavelengths, np.int64))
        columns = np.zeros(wide, np.uint8), np.zeros(wide, bool), np.zeros(wide, bool)
        return cls(*columns, np.zeros((wavelengths, rows), np.uint8), *switching, 1, switch_blocks)

    def transmitter(self, modes: Ints, on_air: Floats) -> Callable[[int], None]:
        """For loops in Python: a call transmits that row of `modes`, and puts each wavelength's share in `on_air`."""
        return partial(_transmit_row, *self, modes, on_air)


@compiled_in_place
def transmit(acks: AckWindow, beam: int, row: int, mode: int) -> float:
    """Send one wavelength's next block. Returns the share of it that is on the air."""
    share = on_air_share(acks.last_mode, acks.held, acks.switch_blocks, beam, mode) if acks.switch_blocks else 1.0
    sent, column = mode if share > 0 else 0, np.uint64(acks.first + row)
    acks.sent[beam, column], acks.delivered[beam, column] = sent, _decodes(sent, acks.highest_decodable_mode[beam, row])
    return share


@compiled_in_place
def acknowledgement(acks: AckWindow, beam: int, column: int) -> tuple[int, bool]:
    """The mode sent, and its ACK or NACK. A block lost to a switch or a re-lock has neither, and reads as off."""
    sent = 0 if len(acks.relocking) and acks.relocking[beam, column] else int(acks.sent[beam, column])
    return sent, (sent > 0) & acks.delivered[beam, column]


@compiled_in_place
def _transmit_row(
    sent: Ints,
    delivered: Bools,
    relocking: Bools,
    highest: Ints,
    last_mode: Ints,
    held: Ints,
    first: int,
    switch_blocks: float,
    modes: Ints,
    on_air: Floats,
    row: int,
) -> None:
    acks = AckWindow(sent, delivered, relocking, highest, last_mode, held, first, switch_blocks)
    for beam in range(len(modes)):
        on_air[beam] = transmit(acks, beam, row, modes[beam, row])
