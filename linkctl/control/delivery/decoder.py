"""Which modes a frame delivers, by its interleaver or its erasure code. That depends on the channel alone."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.theory.information import GRID_DB, LEAST_DB, STEPS_PER_DB, bit_errors, effective_db, lacking_information
from linkctl.theory.modes import Modes, rates

_DECIMALS = 7  # of an effective SNR, so that a steady one on a mode's limit stays on it


@dataclass(frozen=True)
class Code:
    frame_blocks: int
    erasure_rate: float | None = None  # None for an interleaver

    def acknowledged(self, made_in: Ints) -> Ints:
        """The block before which all that has left the queue is acknowledged, given that of the newest report."""
        return (made_in - self._fill_blocks) // self.frame_blocks * self.frame_blocks

    def wait_blocks(self, blocks: Ints) -> Ints:
        """From the end of the block in which data leaves the queue until its frame is decoded."""
        return self.delay_blocks - 1 - blocks % self.frame_blocks

    @property
    def delay_blocks(self) -> int:
        """The most that it delays data."""
        return self._fill_blocks + self.frame_blocks

    @property
    def _fill_blocks(self) -> int:
        """An interleaver must be full before it sends. An erasure code sends its data as it comes."""
        return 0 if self.erasure_rate else self.frame_blocks


class Frames(NamedTuple):
    effective_db: Floats  # (wavelengths, frames)
    decodes: Bools  # (modes, wavelengths, frames). A weak code may fail where a higher mode's strong one does not
    best_mode: Ints  # (wavelengths, frames): the one that delivers most


class Decoder:
    """With `ber_thresholds_db`, an effective SNR reaches a mode's threshold only if the mean BER is in its target."""

    def __init__(self, code: Code, modes: Modes, delivery_db: Floats, ber_thresholds_db: Floats | None) -> None:
        self.code, self._rates, self._limits_db = code, rates(modes)[1:, None, None], delivery_db
        self._ber_thresholds_db, self._ber = ber_thresholds_db, _Curves([bit_errors(mode) for mode in modes])
        self._code = None
        if not code.erasure_rate:
            curves = [lacking_information(mode.modulation) if mode.modulation else bit_errors(mode) for mode in modes]
            self._code = _Curves(curves)
            if not any(mode.modulation for mode in modes):
                self._ber_thresholds_db = None  # the code goes by the BER already

    def decode(self, heard_db: Floats) -> Frames:
        """`heard_db` is (wavelengths, frames, blocks, samples), and −inf where the modem has no lock."""
        limits_db, samples_db = self._limits_db[:, None, None], heard_db.reshape(*heard_db.shape[:2], -1)
        if self._code:
            each_db = self._code.effective_db(samples_db)
            shares = decodes = each_db >= limits_db
            snr_db = _as_one(each_db, self._limits_db)
        else:
            blocks_db = heard_db.min(axis=-1)
            spare = blocks_db.shape[2] - math.ceil((self.code.erasure_rate or 1) * blocks_db.shape[2] - 1e-9)
            snr_db = np.partition(blocks_db, spare)[..., spare].clip(LEAST_DB)
            decodes = snr_db >= limits_db
            shares = np.maximum(decodes, [(blocks_db >= limit_db).mean(axis=-1) for limit_db in self._limits_db])
        if self._ber_thresholds_db is not None:
            snr_db = np.minimum(snr_db, _as_one(self._ber.effective_db(samples_db), self._ber_thresholds_db))
        carried = self._rates * shares
        return Frames(snr_db, decodes, ((carried.argmax(axis=0) + 1) * carried.any(axis=0)).astype(np.uint8))

    def delivers(self, heard_db: Floats, frames: Frames, modes: Ints) -> Bools:
        """(wavelengths, frames, blocks), for a mode in each frame."""
        place = np.maximum(modes, 1).astype(np.intp) - 1
        whole = np.take_along_axis(frames.decodes, place[None], axis=0)[0][..., None]
        if self._code:
            return np.broadcast_to(whole, heard_db.shape[:3])
        return np.asarray(whole | (heard_db.min(axis=-1) >= self._limits_db[place][..., None]))


class _Curves:
    """A cost for each mode. Modes of one modulation share theirs."""

    def __init__(self, costs: list[Floats]) -> None:
        distinct = {each.tobytes(): each for each in costs}
        self._of_mode = [list(distinct).index(each.tobytes()) for each in costs]
        self._table = np.column_stack(list(distinct.values()))

    def effective_db(self, samples_db: Floats) -> Floats:
        """(modes, wavelengths, frames)."""
        rows = np.ascontiguousarray(samples_db.reshape(-1, samples_db.shape[2]))
        sums = np.zeros((len(rows), self._table.shape[1]))
        _add_costs(rows, self._table, sums)
        found = np.array([effective_db(*each) for each in zip(self._table.T, sums.T / rows.shape[1], strict=True)])
        return found.round(_DECIMALS)[self._of_mode].reshape(-1, *samples_db.shape[:2])


def _as_one(each_db: Floats, limits_db: Floats) -> Floats:
    """One SNR for all the modes. It lies between the limits of the highest that is met and the next, by their margins.

    Where the modes have the same effective SNR, it is that.
    """
    margins_db = each_db - limits_db[:, None, None]
    met, top = margins_db >= 0, len(limits_db) - 1
    lower = (top - met[::-1].argmax(axis=0)) * met.any(axis=0)
    upper = np.minimum(lower + 1, top)
    over_db, under_db = (np.take_along_axis(margins_db, each[None], axis=0)[0] for each in (lower, upper))
    between = (over_db >= 0) & (lower < top)
    scale = np.divide(limits_db[upper] - limits_db[lower], over_db - under_db, np.ones(lower.shape), where=between)
    return np.asarray((limits_db[lower] + scale * over_db).round(_DECIMALS))


_LAST_PLACE = len(GRID_DB) - 1.000001


@compiled_in_place
def _add_costs(snr_db: Floats, table: Floats, sums: Floats) -> None:
    for frame in range(len(snr_db)):
        for at in range(snr_db.shape[1]):
            place = min(max((snr_db[frame, at] - LEAST_DB) * STEPS_PER_DB, 0.0), _LAST_PLACE)
            step = np.uint64(place)
            for curve in range(table.shape[1]):
                below = table[step, curve]
                sums[frame, curve] += below + (place - step) * (table[step + np.uint64(1), curve] - below)
