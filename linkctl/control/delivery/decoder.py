"""Which modes a frame delivers, by its interleaver or its erasure code. That depends on the channel alone."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.control.delivery.reach import modes_reached
from linkctl.theory.information import GRID_DB, LEAST_DB, STEPS_PER_DB, bit_errors, lacking_information
from linkctl.theory.modes import Modes, rates

_DECIMALS, _ROUNDING = 7, 1e-10  # of an effective SNR and of a cost, so that a steady one on a mode's limit stays on it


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
        self.code, self._rates, self._limits_db = code, rates(modes), delivery_db
        self._code = self._ber = None
        if not code.erasure_rate:
            costs = [lacking_information(mode.modulation) if mode.modulation else bit_errors(mode) for mode in modes]
            self._code = _Curves.of(costs, delivery_db)
        if ber_thresholds_db is not None and (code.erasure_rate or any(mode.modulation for mode in modes)):
            self._ber = _Curves.of([bit_errors(mode) for mode in modes], ber_thresholds_db)

    def decode(self, heard_db: Floats) -> Frames:
        """`heard_db` is (wavelengths, frames, blocks, samples), and −inf where the modem has no lock."""
        if len(heard_db) > 1 and (heard_db[1:] == heard_db[0]).all():  # as they usually are
            return Frames._make(np.repeat(each, len(heard_db), axis=-2) for each in self.decode(heard_db[:1]))
        frames = self._code.apply(heard_db) if self._code else self._by_erasures(_weakest_db(heard_db))
        if self._ber:
            np.minimum(frames.effective_db, self._ber.apply(heard_db).effective_db, out=frames.effective_db)
        return frames

    def _by_erasures(self, blocks_db: Floats) -> Frames:
        """The effective SNR is the one that the code's share of the blocks reach."""
        size = blocks_db.shape[2]
        spare = size - math.ceil((self.code.erasure_rate or 1) * size - 1e-9)
        snr_db = np.partition(blocks_db, spare)[..., spare].clip(LEAST_DB)
        reached, best = modes_reached(blocks_db, self._limits_db), np.zeros(snr_db.shape, np.uint8)
        _most_carried(reached.reshape(-1, size), spare, self._rates, np.zeros(len(self._rates)), best.ravel())
        return Frames(snr_db, snr_db >= self._limits_db[:, None, None], best)

    def delivers(self, heard_db: Floats, frames: Frames, modes: Ints) -> Bools:
        """(wavelengths, frames, blocks), for a mode in each frame."""
        place = np.maximum(modes, 1).astype(np.intp) - 1
        whole = np.take_along_axis(frames.decodes, place[None], axis=0)[0][..., None]
        if self._code:
            return np.broadcast_to(whole, heard_db.shape[:3])
        return np.asarray(whole | (_weakest_db(heard_db) >= self._limits_db[place][..., None]))


def _weakest_db(heard_db: Floats) -> Floats:
    return heard_db[..., 0] if heard_db.shape[-1] == 1 else heard_db.min(axis=-1)


class _Curves(NamedTuple):
    """A cost for each mode, on `GRID_DB`. Modes of one modulation share theirs."""

    table: Floats  # (SNRs, curves)
    of_mode: Ints
    limits_db: Floats
    most: Floats  # each mode's cost at its limit

    @classmethod
    def of(cls, costs: list[Floats], limits_db: Floats) -> "_Curves":
        distinct = {each.tobytes(): each for each in costs}
        of_mode = np.array([list(distinct).index(each.tobytes()) for each in costs])
        most = [np.interp(limit_db, GRID_DB, each) for limit_db, each in zip(limits_db, costs, strict=True)]
        return cls(np.column_stack(list(distinct.values())), of_mode, limits_db, np.array(most) * (1 + _ROUNDING))

    def apply(self, heard_db: Floats) -> Frames:
        shape = heard_db.shape[:2]
        rows = np.ascontiguousarray(heard_db.reshape(math.prod(shape), -1))
        snr_db, best = np.empty(len(rows)), np.empty(len(rows), np.uint8)
        decodes = np.empty((len(self.most), len(rows)), bool)
        _decode(self, rows, np.empty(self.table.shape[1]), snr_db, decodes, best)
        return Frames(snr_db.round(_DECIMALS).reshape(shape), decodes.reshape(-1, *shape), best.reshape(shape))


@compiled_in_place
def _decode(curves: _Curves, heard_db: Floats, means: Floats, snr_db: Floats, decodes: Bools, best: Ints) -> None:
    """One effective SNR serves all the modes: it lies between the limits of the highest that decodes and of the next,
    by their margins. Where those two have the same curve, that is their own effective SNR.
    """
    table, modes, samples = curves.table, len(curves.most), heard_db.shape[1]
    for frame in range(len(heard_db)):
        for curve in range(len(means)):
            means[curve] = 0.0
        for at in range(samples):
            place = min(max((heard_db[frame, at] - LEAST_DB) * STEPS_PER_DB, 0.0), len(table) - 1.000001)
            step = np.uint64(place)
            for curve in range(len(means)):
                means[curve] += table[step, curve] + (place - step) * (
                    table[step + np.uint64(1), curve] - table[step, curve]
                )
        best[frame] = 0
        for mode in range(modes):
            decodes[mode, frame] = met = means[curves.of_mode[mode]] <= curves.most[mode] * samples
            best[frame] = mode + 1 if met else best[frame]
        lower = max(int(best[frame]) - 1, 0)
        curve, other = curves.of_mode[lower], curves.of_mode[min(lower + 1, modes - 1)]
        snr_db[frame] = _steady_db(table, curve, means[curve] / samples)
        if best[frame] > 0 and other != curve:
            low_db, high_db = curves.limits_db[lower], curves.limits_db[lower + 1]
            over_db, short_db = snr_db[frame] - low_db, high_db - _steady_db(table, other, means[other] / samples)
            snr_db[frame] = low_db + (high_db - low_db) * over_db / (over_db + short_db)


@compiled_in_place
def _steady_db(table: Floats, curve: int, cost: float) -> float:
    """The steady SNR that has this cost."""
    low, count = 0, len(table) - 1
    while count > 1:
        half = count >> 1
        low, count = low + half * (table[np.uint64(low + half), curve] >= cost), count - half
    part = (table[low, curve] - cost) / (table[low, curve] - table[low + 1, curve])
    return float(LEAST_DB + (low + min(max(part, 0.0), 1.0)) / STEPS_PER_DB)


@compiled_in_place
def _most_carried(reached: Ints, spare: int, rates: Floats, counts: Floats, best: Ints) -> None:
    """Under an erasure code. A frame that loses over `spare` blocks keeps only the others."""
    size = reached.shape[1]
    for frame in range(len(reached)):
        for at in range(size):
            counts[reached[frame, at]] += 1
        through = most = counts[0] = 0.0
        for mode in range(len(rates) - 1, 0, -1):
            through, counts[mode] = through + counts[mode], 0.0
            carried = rates[mode] * (size if through >= size - spare else through)
            if carried > most:
                best[frame], most = mode, carried
