"""A log on an even clock, with its detector's noise averaged down, and split into a part to fit and one to check."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats, Ints
from linkctl.base.caveats import Caveat, caveat
from linkctl.studies.fit.fades import coherence_samples, structure_function

LEAST_SAMPLES = 200
_GAP_STEPS = 5
_MORE_BLOCKS = 1.2  # lost in a replay, from which that is said
_DEEPEST_DB = 120.0  # under the median
_LOUD = 0.05  # noise, as a share of the variance in dB
_SHORT_BLOCKS_S = (5e-4, 2e-4, 1e-4, 5e-5, 2e-5, 1e-5)
_STRETCHES, _STRETCH_COHERENCES = 90, 100


@dataclass(frozen=True)
class Log:
    level_db: Floats
    step_s: float
    block_s: float  # of a scenario that can follow it
    floor_share: float  # of the samples that pile up at the lowest value
    ceiling_share: float
    step_share: float  # at the median, which is large only if the meter is coarse
    caveats: list[Caveat]

    def split(self) -> tuple[Floats, Floats]:
        """Two stretches go to the fit and the third to the check, by turns, so that both see all of the weather."""
        most = self.level_db.size / (_STRETCH_COHERENCES * max(self.coherence, 1.0))
        count = 3 * int(np.clip(most, 3, _STRETCHES) // 3)
        stretches = self.level_db[: self.level_db.size // count * count].reshape(count, -1)
        held_out = np.arange(count) % 3 == 1
        return stretches[~held_out], stretches[held_out]

    @cached_property
    def quarters(self) -> Floats:
        return self.level_db[: self.level_db.size // 4 * 4].reshape(4, -1)

    @cached_property
    def coherence(self) -> float:
        """In samples, and within the quarters, so that a drift does not count."""
        return coherence_of(self.quarters - self.quarters.mean(axis=1, keepdims=True))


def coherence_of(level_db: Floats) -> float:
    """In samples."""
    lags, structure = structure_function(np.atleast_2d(level_db))
    return coherence_samples(lags, 1 - structure / max(float(level_db.var()), 1e-12))


def sampled(time_s: Floats, level_db: Floats, block_s: float, *, may_shorten: bool) -> Log:
    """One sample a block, or the log's own if it is slower. With `may_shorten`, fast fading gets shorter blocks."""
    notes: list[Caveat] = []
    level_db = np.maximum(level_db, np.median(level_db) - _DEEPEST_DB)
    floor_share, ceiling_share = _piled_up(level_db), _piled_up(-level_db)
    step_share = float(np.mean(level_db == np.quantile(level_db, 0.5, method="lower")))
    level_db, step_s = _even(time_s, level_db, notes)
    level_db, step_s = _quietened(level_db, step_s, notes)
    if may_shorten and step_s < 0.75 * block_s:
        coherence_s = coherence_of(level_db[:1_000_000]) * step_s
        for shorter_s in _SHORT_BLOCKS_S:
            if coherence_s < 1.5 * block_s and step_s <= 1.01 * shorter_s:
                block_s = shorter_s
    if step_s < 0.999 * block_s and level_db.size * step_s > LEAST_SAMPLES * block_s:
        rows = np.round(np.arange(0, level_db.size - 1, block_s / step_s)).astype(int)
        notes += _within_blocks(level_db, rows)
        level_db, step_s = level_db[rows], block_s
    return Log(level_db, step_s, block_s, floor_share, ceiling_share, step_share, notes)


def _within_blocks(level_db: Floats, rows: Ints) -> list[Caveat]:
    """A replay loses a block to any of its samples, and a modelled channel has only the first."""
    rare_db = np.quantile(level_db[rows], 0.01)
    times = np.mean(np.minimum.reduceat(level_db, rows) <= rare_db) / np.mean(level_db[rows] <= rare_db)
    text = (
        f"The fitted channel has one SNR in each block, and the log moves within one: {times:.1f} times as many blocks "
        "dip to its 1 % level as begin there. Without an interleaver, a replay of the log loses that many more."
    )
    return [caveat("fit-one-sample", text)] * bool(times > _MORE_BLOCKS)


def _piled_up(values: Floats) -> float:
    """The share at the least value, if that is more than a meter's steps or the law's own peak would put there."""
    least = values.min()
    count, rest = int(np.sum(values == least)), values[values > least]
    beside = int(np.sum(rest == rest.min())) if rest.size else 0
    return count / values.size if count > max(values.size / 5000, 4 * beside + 4) else 0.0


def _even(time_s: Floats, level_db: Floats, notes: list[Caveat]) -> tuple[Floats, float]:
    steps_s = np.diff(time_s)
    gaps = steps_s > _GAP_STEPS * np.quantile(steps_s[:: 1 + steps_s.size // 100_000], 0.9)
    step_s = float(steps_s[~gaps].mean())
    if gaps.any():
        lost_s = float(steps_s[gaps].sum())
        many = gaps.sum() > 3 and lost_s > 1e-3 * (time_s[-1] - time_s[0])
        text = f"The log has {wording.counted(int(gaps.sum()), 'gap')}, of {wording.duration(lost_s)} in all, closed up"
        text += " for the fit. If the logger stopped for want of light, the fades are worse than fitted."
        notes.append(caveat("fit-gaps", text, minor=not many))
        steps_s[gaps] = step_s
    if np.abs(steps_s / step_s - 1).max() > 0.05:
        level_db = np.interp(np.arange(level_db.size) * step_s, np.append(0, np.cumsum(steps_s)), level_db)
    return level_db, float(f"{step_s:.6g}")


def _quietened(level_db: Floats, step_s: float, notes: list[Caveat]) -> tuple[Floats, float]:
    """Average pairs of samples while noise is most of the change between them, or it would count as brief fades.

    Over twice the lag, the mean square change of white noise stays the same, and that of fading grows 2 to 4 times.
    """
    top_db, noise_share, averaged = level_db.max(), 0.0, 1
    while level_db.size >= 10 * LEAST_SAMPLES:
        one, two = (float(np.mean((level_db[lag:] - level_db[:-lag]) ** 2)) / 2 for lag in (1, 2))
        if two >= 1.6 * one or one > 0.5 * level_db.var():
            break
        noise_share = noise_share or one / float(level_db.var())
        power = 10 ** ((level_db[: level_db.size // 2 * 2] - top_db) / 10)
        level_db, averaged = top_db + 10 * np.log10((power[0::2] + power[1::2]) / 2), 2 * averaged
    if averaged > 1:
        text = (
            f"Changes from one sample to the next make {wording.percent(noise_share)} of the log's variance. They are "
            f"taken for the detector's noise, and averaged over {wording.duration(averaged * step_s)}."
        )
        if noise_share > _LOUD:
            notes.append(caveat("fit-noise", f"{text} Any fading that is as fast is lost, and deep fades are blurred."))
        else:
            notes.append(caveat("fit-noise", text, minor=True))
    return level_db, averaged * step_s
