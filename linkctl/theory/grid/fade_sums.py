"""Sums of independent losses that are given by their quantiles, for many moments at once.

Turn the plane of two losses' variates by 45°. Along each diagonal their sum rises, so it has quantiles again, and the
chance of passing a loss is a mean over the diagonals. The point at which it passes moves smoothly from one diagonal to
the next, whatever the two laws. So a few do even for a law with a knee, which one variate's quadrature would step over.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats, Ints
from linkctl.theory.grid.curves import Tails
from linkctl.theory.grid.fade import STEP, VARIATES, LossQuantiles, as_fades
from linkctl.theory.scintillation import CALM, Turbulence

_ALONG = np.flatnonzero(np.abs(VARIATES) <= 7)
_ACROSS = np.arange(-18, 19, 2)[:, None]  # in steps of the variates
_ALONG_VARIATES = math.sqrt(2) * VARIATES[_ALONG]
_WEIGHTS = special.softmax(-((_ACROSS[:, 0] * STEP) ** 2))
_ROWS = 48  # worked on at once, which then stay in the processor's cache
_VARIANCE_STEPS_PER_OCTAVE = 8

# What two losses cost together beyond their sum, by the row, the first's loss and the second's variate.
CrossTerm = Callable[[Ints, Floats, Floats], Floats]


@dataclass(frozen=True)
class FadeSum:
    """Both have a row for each moment. Chances under about 1e-10 lose their digits."""

    first: LossQuantiles
    second: LossQuantiles
    cross: CrossTerm | None = None

    def tails(self, rows: Ints, y: Floats) -> Tails:
        """P(Y ≤ y) and P(Y > y), for y shaped (len(rows), any)."""
        if y.shape[1] > len(_ALONG):
            return self.as_fade().tails(rows, y)
        side, tail = self._nearer_tail(rows, y)
        return np.where(side > 0, 1 - tail, tail), np.where(side > 0, tail, 1 - tail)

    def as_fade(self) -> LossQuantiles:
        """From the sum's variates at the losses of the middle diagonal."""
        losses = self.first.losses[:, _ALONG] + self.second.losses[:, _ALONG]
        if self.cross:  # it can leap along the diagonal, and the law has its knees in between
            middle = self._diagonals(np.arange(len(losses)), np.zeros((1, 1), dtype=np.intp))[:, 0]
            losses = np.sort(np.hstack([losses, middle[:, VARIATES[_ALONG] > 0][:, ::2]]), axis=1)
        side, tail = self._nearer_tail(np.arange(len(losses)), losses)
        variates = np.maximum.accumulate(-side * special.ndtri(tail), axis=1)
        return LossQuantiles.through(interpolated(VARIATES, variates, losses))

    def _nearer_tail(self, rows: Ints, y: Floats) -> tuple[Floats, Floats]:
        """1 and P(Y > y) where y is above the middle, and else −1 and P(Y ≤ y)."""
        first, second, middle = self.first.losses, self.second.losses, len(VARIATES) // 2
        side, tail = np.where(y >= (first[rows, middle] + second[rows, middle])[:, None], 1.0, -1.0), np.empty(y.shape)
        for some in (slice(start, start + _ROWS) for start in range(0, len(rows), _ROWS)):
            variates = interpolated(y[some, None], self._diagonals(rows[some], _ACROSS), _ALONG_VARIATES)
            tail[some] = _WEIGHTS @ special.ndtr(-side[some, None] * variates)
        return side, np.minimum(tail, 1 - 1e-16)

    def _diagonals(self, rows: Ints, across: Ints) -> Floats:
        first = self.first.losses[rows].take(_ALONG + across, 1)
        total = first + self.second.losses[rows].take(_ALONG - across, 1)
        if self.cross is None:
            return total
        return np.maximum.accumulate(total + self.cross(rows[:, None, None], first, VARIATES[_ALONG - across]), axis=2)


def as_one_fade(turbulence: Turbulence) -> LossQuantiles:
    """Scintillation at several moments, as a function of one variate. No row depends on the others, to the last digit.

    The sum of two gamma factors is remembered for rounded variances, and scaled to the true ones.
    """
    if turbulence.log_normal:
        return as_fades(turbulence)[0]
    variances = np.maximum([turbulence.large, turbulence.small], CALM)
    steps = 2 ** (np.round(np.log2(variances) * _VARIANCE_STEPS_PER_OCTAVE) / _VARIANCE_STEPS_PER_OCTAVE)
    scale = np.sqrt(special.polygamma(1, 1 / variances).sum(axis=0) / special.polygamma(1, 1 / steps).sum(axis=0))
    return LossQuantiles(np.array([_gamma_gamma(*pair) for pair in steps.T.tolist()]) * scale[:, None]).with_unit_mean()


@lru_cache(maxsize=4096)
def _gamma_gamma(large: float, small: float) -> Floats:
    first, second = as_fades(Turbulence(max(large, CALM), max(small, CALM)))
    return np.asarray(FadeSum(first, second).as_fade().losses[0])


def summed(fades: Sequence[LossQuantiles]) -> LossQuantiles | FadeSum:
    """The last sum is left to be worked out at the losses that are asked for."""
    *rest, last = fades
    return FadeSum(reduce(lambda total, fade: FadeSum(total, fade).as_fade(), rest), last) if rest else last


def interpolated(at: Floats, known: Floats, values: Floats) -> Floats:
    """`np.interp` along the last axis. One call serves all rows, once each is lifted clear of the one before."""
    low, high = known[..., :1], known[..., -1:]
    lift = np.cumsum(high - low + 1).reshape(low.shape) - high
    wanted, values = np.minimum(np.maximum(at, low), high) + lift, np.broadcast_to(values, known.shape)
    return np.asarray(np.interp(wanted, (known + lift).ravel(), values.ravel()))
