"""A linear predictor of SNR in dB that also predicts its own error, for a ladder of horizons.

The change over a horizon is regressed on recent changes and on the distance from the running mean. The
squared error is regressed on fade depth, as a pointing loss is quadratic in the offset and so moves
faster when deep, and on how surprising the last few reports were.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from linkctl.arrays import Bools, Floats, Ints

LAGS = (1, 2, 3, 4, 5, 6, 8, 11, 16)
_MEAN_BLOCKS = 256
_SURPRISE_BLOCKS = 6
_PEAK_DECAY_DB = 0.001  # per block
_MEMORY_SAMPLES = 12_000
_OUTLIER_RMS = 7.0
_TINY_DB2 = 1e-4
# Rows of a Features array after the regressors.
_TAPS = len(LAGS) + 1
LEVEL, DEPTH, SURPRISE, INNOVATION = range(_TAPS, _TAPS + 4)


@dataclass
class _Memory:
    """Running sums of the two regressions, which fade as new samples come."""

    gram: Floats
    cross: Floats
    error_gram: Floats
    error_cross: Floats


class Predictor:
    """Row 0 of `horizons` is one block, which measures surprise; the rest serve reports of growing age."""

    def __init__(self, horizons: Ints, noise_db2: float) -> None:
        self.horizons, self._noise_db2 = horizons, noise_db2
        count = len(horizons)
        self._taps = np.zeros((count, _TAPS))
        # Before any learning: no change, and an error as if each surprise went on for the whole horizon.
        self._error = np.column_stack([np.full(count, 0.3 + 2 * noise_db2), np.zeros(count), horizons**2.0])
        self._memory = _Memory(
            np.zeros((_TAPS, _TAPS)), np.zeros((count, _TAPS)), np.zeros((count, 3, 3)), np.zeros((count, 3))
        )
        self._state: tuple[Floats, Floats, Floats] | None = None

    def features(self, series_db: Floats) -> Floats:
        """(rows, series, n) for the columns after the first max(LAGS) + 1, which are history."""
        old = LAGS[-1] + 1
        level = series_db[:, old:]
        count = level.shape[1]
        if self._state is None:
            first = series_db[:, old - 1 : old]
            self._state = first * (1 - 1 / _MEAN_BLOCKS), np.zeros_like(first), first
        mean_state, surprise_state, peak_before = self._state
        # One column more than asked for: the last old one, whose prediction the first new one tests.
        rows = np.empty((_TAPS + 4, len(series_db), count + 1))
        for row, lag in enumerate(LAGS):
            np.subtract(
                series_db[:, old - 1 - lag : old + count - lag], series_db[:, old - 1 :], out=rows[row]
            )
        mean, next_mean_state = _running_mean(level, _MEAN_BLOCKS, mean_state)
        rows[_TAPS - 1, :, :1] = mean_state / (1 - 1 / _MEAN_BLOCKS) - series_db[:, old - 1 : old]
        np.subtract(mean, level, out=rows[_TAPS - 1, :, 1:])
        rows[LEVEL] = series_db[:, old - 1 :]
        new = rows[:, :, 1:]
        np.subtract(level, self.predict(rows, 0)[:, :-1], out=new[INNOVATION])
        new[SURPRISE], surprise_state = _running_mean(
            new[INNOVATION] ** 2 + 1e-12, _SURPRISE_BLOCKS, surprise_state
        )
        decay = _PEAK_DECAY_DB * np.arange(1, count + 1)
        peak = np.maximum(np.maximum.accumulate(level + decay, axis=1), peak_before) - decay
        np.maximum(peak - level, 0, out=new[DEPTH])
        self._state = next_mean_state, surprise_state, peak[:, -1:]
        return new

    def predict(self, features: Floats, row: int) -> Floats:
        change = self._taps[row] @ features[:_TAPS].reshape(_TAPS, -1)
        return np.asarray(features[LEVEL] + change.reshape(features.shape[1:]))

    def error_db2(self, features: Floats, row: int) -> Floats:
        """The mean square by which a later report will differ from the prediction."""
        base, by_depth, by_surprise = self._error[row]
        return np.asarray(base + by_depth * features[DEPTH] + by_surprise * features[SURPRISE])

    def learn(self, features: Floats, real: Bools, usable_db: float) -> None:
        """Learn from the columns whose future at every horizon is in `features`."""
        count = features.shape[2] - int(self.horizons.max())
        if count <= 0:
            return
        level, now = features[LEVEL], features[:, :, :count].reshape(len(features), -1)
        use = np.tile(real[:count], len(level)) & (now[LEVEL] > usable_db)
        samples = int(np.count_nonzero(use))
        if samples < 8:
            return
        change = np.array([level[:, ahead : ahead + count].ravel() for ahead in self.horizons]) - now[LEVEL]
        causes = np.array([np.ones(len(use)), now[DEPTH], now[SURPRISE]])
        expected = np.maximum(self._error @ causes, 0.25 * now[SURPRISE]) + _TINY_DB2
        memory, keep = self._memory, max(0.0, 1 - samples / len(level) / _MEMORY_SAMPLES)

        weighted = now[:_TAPS] * (use / expected[1])
        memory.gram = keep * memory.gram + weighted @ now[:_TAPS].T
        memory.cross = keep * memory.cross + change @ weighted.T
        ridge = np.diag(1e-6 * np.diag(memory.gram) + 0.3)
        self._taps = np.linalg.solve(memory.gram + ridge, memory.cross.T).T

        change -= self._taps @ now[:_TAPS]
        squared = np.minimum(change * change / expected, _OUTLIER_RMS**2)
        weights = use / expected
        if not real.all():  # a filled-in report is smoother than a real one
            weights *= np.array([np.tile(real[ahead : ahead + count], len(level)) for ahead in self.horizons])
        pairs = (causes[:, None] * causes).reshape(9, -1)
        memory.error_gram = keep * memory.error_gram + ((weights / expected) @ pairs.T).reshape(-1, 3, 3)
        memory.error_cross = keep * memory.error_cross + (weights * squared) @ causes.T
        known = memory.error_gram[:, 0, 0] > 0
        self._error[known] = _nonnegative_fit(memory.error_gram[known], memory.error_cross[known])


def _running_mean(values: Floats, blocks: int, state: Floats) -> tuple[Floats, Floats]:
    return lfilter([1 / blocks], [1, 1 / blocks - 1], values, axis=1, zi=state)


_SUBSETS = np.array([[1, 1, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0], [0, 1, 1]], dtype=float)[:, None]


def _nonnegative_fit(gram: Floats, cross: Floats) -> Floats:
    """Least squares with no negative coefficient, for a stack of 3×3 problems: try the subsets of terms."""
    scale = np.sqrt(np.einsum("nii->ni", gram)) + 1e-30
    unit, target = gram / (scale[:, :, None] * scale[:, None]), cross / scale * _SUBSETS
    systems = unit * _SUBSETS[..., None] * _SUBSETS[..., None, :] + np.eye(3) * (
        1 + 1e-6 - _SUBSETS[..., None]
    )
    fits = np.linalg.solve(systems, target[..., None])[..., 0]
    explained = np.where((fits >= 0).all(axis=-1), (fits * target).sum(axis=-1), -1)
    return np.asarray(fits[explained.argmax(axis=0), np.arange(len(gram))] / scale)
