"""The statistics by which two fading signals are compared: depth, rate, duration and memory.

A signal is in dB on an even clock, as (stretches, samples). The stretches need not adjoin.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats, Ints

SHARES = {"10%": 0.1, "1%": 0.01, "0.1%": 0.001}
DEPTHS_DB = (3, 6, 10)
_GRID_DB = np.arange(-60, 15.01, 0.25)


def mean_power_db(signal_db: Floats) -> float:
    top = float(signal_db.max())
    return top + 10 * math.log10(np.mean(10 ** ((signal_db - top) / 10)))


def levels_db(signal_db: Floats, shares: ArrayLike) -> Floats:
    """Quantiles. Each distinct value stands at the middle of its share, so that a coarse meter's steps do not show."""
    values, counts = np.unique(signal_db, return_counts=True)
    return np.asarray(
        np.interp(np.asarray(shares, dtype=float), (np.cumsum(counts) - counts / 2) / signal_db.size, values)
    )


def fade_counts(signal_db: Floats, thresholds_db: ArrayLike) -> Ints:
    """How many times the signal falls through each threshold."""
    before, after = signal_db[:, :-1], signal_db[:, 1:]
    falling = after < before
    ends, starts = np.sort(after[falling]), np.sort(before[falling])
    return np.asarray(ends.searchsorted(thresholds_db) - starts.searchsorted(thresholds_db))


def structure_function(signal_db: Floats) -> tuple[Ints, Floats]:
    """Lags in samples, and half the mean square change over each, which is variance × (1 − correlation)."""
    longest = max(1, signal_db.shape[1] // 3)
    lags = np.unique(np.round(1.25 ** np.arange(math.log(longest, 1.25) + 1e-9)).astype(int))
    stride = 1 + signal_db.size // 1_000_000
    changes = (signal_db[:, lag::stride] - signal_db[:, :-lag:stride] for lag in lags)
    return lags, np.array([np.mean(change**2) / 2 for change in changes])


def coherence_samples(lags: Ints, correlation: Floats) -> float:
    """The lag at which the correlation first falls to 1/e, or else the longest."""
    lag, known = np.append(0, lags), np.append(1, correlation)
    past = int(np.argmax(known < 1 / math.e))
    return float(np.interp(1 / math.e, known[[past, past - 1]], lag[[past, past - 1]])) if past else float(lags[-1])


@dataclass(frozen=True)
class FadeStatistics:
    """Levels are in dB against the signal's own mean power. A fade lasts while the signal is under a level."""

    seconds: float
    levels_db: dict[str, float]  # under which the signal spends each of SHARES
    grid_db: Floats
    share_under: Floats
    count: Ints
    lag_s: Floats
    correlation: Floats
    coherence_s: float
    step_s: float
    excerpt_db: Floats

    @classmethod
    def of(cls, signal_db: Floats, step_s: float) -> Self:
        signal_db = signal_db - mean_power_db(signal_db)
        lags, structure = structure_function(signal_db)
        correlation = 1 - structure / max(float(signal_db.var()), 1e-12)
        return cls(
            seconds=signal_db.size * step_s,
            levels_db=dict(zip(SHARES, levels_db(signal_db, list(SHARES.values())).tolist(), strict=True)),
            grid_db=_GRID_DB,
            share_under=np.sort(signal_db, axis=None).searchsorted(_GRID_DB) / signal_db.size,
            count=fade_counts(signal_db, _GRID_DB),
            lag_s=lags * step_s,
            correlation=correlation,
            coherence_s=coherence_samples(lags, correlation) * step_s,
            step_s=step_s,
            excerpt_db=signal_db[0, :20_000].copy(),
        )

    @property
    def rate_hz(self) -> Floats:
        return self.count / self.seconds

    @property
    def duration_s(self) -> Floats:
        """The mean, and NaN where there is no fade."""
        return self.share_under / np.where(self.count > 0, self.rate_hz, np.nan)

    def at(self, depth_db: float) -> dict[str, Any]:
        index = int(np.abs(self.grid_db + depth_db).argmin())
        count = int(self.count[index])
        return {
            "depth_db": depth_db,
            "count": count,
            "rate_hz": count / self.seconds,
            "mean_duration_s": float(self.duration_s[index]) if count else None,
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "duration_s": self.seconds,
            "level_db": self.levels_db,
            "fades": [self.at(depth_db) for depth_db in DEPTHS_DB],
            "coherence_s": self.coherence_s,
        }
