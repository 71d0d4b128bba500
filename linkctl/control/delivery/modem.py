"""One direction's modems: lock, the code and switching. They alone say which bits arrive, and what is acknowledged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.control.delivery.acks import AckWindow, decodes
from linkctl.control.delivery.reach import modes_reached
from linkctl.control.delivery.relock import ModemLock
from linkctl.control.delivery.switching import Switching

_ALL_ON_AIR: Floats = np.empty((0, 0))


class Reception(NamedTuple):
    """What the channel allows, whatever is sent. The oracle and the count of fades read this and nothing later."""

    highest_decodable_mode: Ints  # (wavelengths, blocks): 0 in a fade, and while the modem has no lock
    relocking: Bools | None  # where the SNR was enough and the modem had no lock; None without re-lock

    def head(self, blocks: int) -> "Reception":
        relocking = None if self.relocking is None else self.relocking[:, :blocks]
        return Reception(np.ascontiguousarray(self.highest_decodable_mode[:, :blocks]), relocking)


@dataclass(frozen=True)
class Delivery:
    """What became of the modes chosen. Arrays are (wavelengths, blocks), but for the bits, which are (blocks,)."""

    delivered: Bools  # ACK
    lost: Bools  # NACK: on the air and in lock, but in too high a mode
    lost_to_switch: Bools | None  # it would have been decoded, but a switch took the whole block
    on_air: Floats  # the fraction of each block not lost to mode changes; empty if they cost nothing
    sent_bits: Floats  # per symbol, over all wavelengths. Time lost to a switch is in neither
    delivered_bits: Floats


class Modem:
    """For each span `receive`, then `deliver` once the policy has chosen. In between, `ack_window` serves the policy.

    Mode u is decoded from `delivery_db[u − 1]`, and carries `bits_per_symbol[u]`.
    """

    def __init__(
        self,
        wavelengths: int,
        delivery_db: Sequence[float],
        bits_per_symbol: Floats,
        switch_blocks: float = 0.0,
        relock_blocks: int | None = None,
    ) -> None:
        self._delivery_db, self._bits = np.array(delivery_db), bits_per_symbol
        self._switching = Switching(wavelengths, switch_blocks)
        self._lock = None if relock_blocks is None else ModemLock(wavelengths, relock_blocks)
        # The first columns of the next AckWindow: `sent`, `delivered` and any `relocking`.
        self._past = list(AckWindow.blank(wavelengths, 1, 0.0)[: 3 if self._lock else 2])

    def receive(self, snr_db: Floats) -> Reception:
        highest = np.ascontiguousarray(modes_reached(snr_db, self._delivery_db))
        return Reception(highest, self._lock.take(highest) if self._lock else None)

    def ack_window(self, reception: Reception) -> AckWindow:
        highest, switching = reception.highest_decodable_mode, self._switching
        sent, delivered = (np.hstack([past, np.zeros(highest.shape, past.dtype)]) for past in self._past[:2])
        relocking = np.zeros((0, 0), bool)
        if reception.relocking is not None:
            relocking = np.hstack([self._past[2], reception.relocking])
        state = switching.last_mode.copy(), switching.held.copy(), self._past[0].shape[1], switching.blocks
        return AckWindow(sent, delivered, relocking, highest, *state)

    def deliver(self, reception: Reception, modes: Ints, *, free_switches: bool = False) -> Delivery:
        sent, delivered = modes, decodes(modes, reception.highest_decodable_mode)
        on_air, lost_to_switch = _ALL_ON_AIR, None
        if self._switching.blocks and free_switches:
            self._switching.waive(modes)
        elif self._switching.blocks:
            on_air = self._switching.take(modes)
            lit = on_air > 0
            sent, delivered, lost_to_switch = modes * lit, delivered & lit, delivered & ~lit
        lost, acks = (sent > 0) ^ delivered, [sent, delivered]
        if reception.relocking is not None:
            lost &= ~reception.relocking
            acks.append(reception.relocking)
        self._past = [np.concatenate(pair, axis=1) for pair in zip(self._past, acks, strict=True)]
        return Delivery(delivered, lost, lost_to_switch, on_air, *block_totals(self._bits, modes, delivered, on_air))

    def drop_acks(self, newest: int, in_flight: int) -> None:
        """Keep those that reports can still carry: of one block, and of all from another. They count back from −1."""
        stop = self._past[0].shape[1]
        one, first = max(stop + newest, 0), max(stop + in_flight, 0)
        self._past = [np.concatenate([past[:, one : one + 1], past[:, first:]], axis=1) for past in self._past]


def block_totals(by_mode: Floats, modes: Ints, delivered: Bools, on_air: Floats) -> tuple[Floats, Floats]:
    """What each block sends and delivers over all wavelengths, given the rate of each mode, off first."""
    sent, arrived = np.zeros((2, modes.shape[1]))
    _add_up(by_mode, np.ascontiguousarray(modes), delivered, on_air, sent, arrived)
    return sent, arrived


@compiled_in_place
def _add_up(by_mode: Floats, modes: Ints, delivered: Bools, on_air: Floats, sent: Floats, arrived: Floats) -> None:
    for beam in range(len(modes)):
        chosen, acked, shares = modes[beam], delivered[beam], on_air[beam] if len(on_air) else sent
        for at in range(len(sent)):
            rate = by_mode[chosen[at]] * (shares[at] if len(on_air) else 1.0)
            sent[at] += rate
            arrived[at] += rate * acked[at]
