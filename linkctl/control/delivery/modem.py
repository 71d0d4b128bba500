"""One direction's modems: lock, the code and switching. They alone say which bits arrive, and what is acknowledged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.control.delivery.acks import (
    DECODES,
    DELIVERED,
    HIGHEST_DECODABLE_MODE,
    NO_SHARES,
    RELOCKING,
    SENT,
    AckWindow,
)
from linkctl.control.delivery.reach import modes_reached


class Delivery(NamedTuple):
    """What became of the modes chosen. Arrays are (wavelengths, blocks)."""

    delivered: Bools  # ACK
    lost: Bools  # NACK: on the air and in lock, but in too high a mode
    on_air: Floats  # the fraction of each block not lost to mode changes; empty if they cost nothing
    lost_to_switch: Bools | None  # it would have been delivered if they cost nothing

    def totals(self, modes: Ints, rates: Floats) -> Floats:
        """(2, blocks): what is sent and what is delivered over all wavelengths, given each mode's rate, off first."""
        totals = np.zeros((2, modes.shape[1]))
        _add_up(rates, modes, self.delivered, self.on_air, totals[0], totals[1])
        return totals


class Modem:
    """For each span `receive`, and `deliver` once the policy has chosen. Wavelengths start off, and in lock.

    It keeps lock down to `lock_db`, by default the lowest mode's limit. One that is `by_mode` takes frames in place
    of blocks, through `window`.
    """

    def __init__(
        self,
        wavelengths: int,
        delivery_db: Sequence[float],
        switch_blocks: float = 0.0,
        relock_blocks: int = 0,
        lock_db: float | None = None,
        *,
        by_mode: bool = False,
    ) -> None:
        self._delivery_db, self._relock_blocks = np.array(delivery_db), relock_blocks
        self._lock_db = float(delivery_db[0] if lock_db is None else lock_db)
        self._until_lock = np.zeros(wavelengths, np.int64)
        self._past = AckWindow.blank(wavelengths, 2, 0, switch_blocks, DECODES + by_mode * len(delivery_db))

    def receive(self, snr_db: Floats) -> AckWindow:
        """What the channel allows, whatever is sent. Pilots are always on, so lock does not depend on the policy."""
        acks = self.window(modes_reached(snr_db, self._delivery_db))
        if self._relock_blocks or self._lock_db > self._delivery_db[0]:
            faded = np.ascontiguousarray(snr_db < self._lock_db)
            _follow_lock(acks.planes, acks.first, faded, self._relock_blocks, self._until_lock)
        return acks

    def window(self, highest_mode: Ints, decodes: Bools | None = None) -> AckWindow:
        past, (beams, blocks) = self._past, highest_mode.shape
        acks = AckWindow.blank(beams, past.first, blocks, past.switch_blocks, len(past.planes))
        acks.planes[:, :, : past.first], acks.switching[:] = past.planes, past.switching
        acks.planes[HIGHEST_DECODABLE_MODE, :, past.first :] = highest_mode
        if decodes is not None:
            acks.planes[DECODES:, :, past.first :] = decodes
        return acks

    def heard_db(self, samples_db: Floats, acks: AckWindow) -> Floats:
        """The (wavelengths, blocks, samples) of a span that it has received, with −inf where it had no lock."""
        faded = samples_db < self._lock_db
        unlocked = acks.rows(RELOCKING, faded.shape[1]).view(bool) | (
            faded.any(axis=-1) if faded.shape[2] > 1 else faded[..., 0]
        )
        return np.where(unlocked[..., None], -np.inf, samples_db)

    def deliver(self, acks: AckWindow, modes: Ints, *, free_switches: bool = False) -> Delivery:
        """Transmit the span's first so many blocks. What a policy has written to `acks` counts for nothing."""
        blocks, state, on_air, lost_to_switch = modes.shape[1], self._past.switching, NO_SHARES, None
        acks._replace(switch_blocks=0.0).transmitter(modes)(0, blocks)
        delivered = acks.rows(DELIVERED, blocks).view(bool)
        if free_switches:
            state[0], state[1] = modes[:, -1], int(acks.switch_blocks) + 1
        elif acks.switch_blocks:
            on_air, decodable = np.empty(modes.shape), delivered.copy()
            acks._replace(switching=state).transmitter(modes, on_air)(0, blocks)
            delivered = acks.rows(DELIVERED, blocks).view(bool)
            lost_to_switch = decodable ^ delivered
        lost = (acks.rows(SENT, blocks) > 0) & ~(delivered | acks.rows(RELOCKING, blocks).view(bool))
        self._past = AckWindow(acks.planes[:, :, : acks.first + blocks], state, acks.first + blocks, acks.switch_blocks)
        return Delivery(delivered, lost, on_air, lost_to_switch)

    def keep_acks(self, newest: int, in_flight: int) -> None:
        """Only those that reports can still carry: of one block, and of all from another. The last block is −1."""
        planes, _, stop, _ = self._past
        kept = np.dstack([planes[:, :, max(stop + newest, 0)], planes[:, :, max(stop + in_flight, 0) :]])
        self._past = self._past._replace(planes=kept, first=kept.shape[2])


@compiled_in_place
def _follow_lock(planes: Ints, first: int, faded: Bools, relock_blocks: int, until_lock: Ints) -> None:
    """Lock is lost in any block that has faded, and regained after so many in a row that have not."""
    for beam in range(len(until_lock)):
        left, highest = until_lock[beam], planes[HIGHEST_DECODABLE_MODE, beam, first:]
        for at in range(len(highest)):
            if faded[beam, at]:
                highest[at], left = 0, relock_blocks
            elif left:
                highest[at], planes[RELOCKING, beam, first + at], left = 0, 1, left - 1
        until_lock[beam] = left


@compiled_in_place
def _add_up(rates: Floats, modes: Ints, delivered: Bools, on_air: Floats, sent: Floats, arrived: Floats) -> None:
    for beam in range(len(modes)):
        chosen, acked, shares = modes[beam], delivered[beam], on_air[beam] if len(on_air) else sent
        for at in range(len(sent)):
            rate = rates[chosen[at]] * (shares[at] if len(on_air) else 1.0)
            sent[at] += rate
            arrived[at] += rate * acked[at]
