"""Reading the tables of wave optics: between their points, and beyond their rarest quantiles."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats, Ints
from linkctl.theory.grid.fade import LEAST_RISE, STEP, VARIATES

_ROWS = 64  # read at once, which then stay in the processor's cache


def between(values: Floats, axes: Sequence[Floats], wanted: Sequence[Floats], points: int = 4) -> Floats:
    """A row for each place, by polynomials through so many points along each leading axis. It is held at the edges."""
    count, flat = len(wanted[0]), values.reshape(math.prod(values.shape[: len(axes)]), -1)
    cells, weights = np.zeros((count, 1), dtype=np.intp), np.ones((count, 1))
    for axis, places in zip(axes, wanted, strict=True):
        near, shares = _lagrange(axis, places, min(points, len(axis)))
        cells = (cells[:, :, None] * len(axis) + near[:, None]).reshape(count, -1)
        weights = (weights[:, :, None] * shares[:, None]).reshape(count, -1)
    found = np.empty((count, flat.shape[1]))
    for some in (slice(start, start + _ROWS) for start in range(0, count, _ROWS)):
        found[some] = (weights[some, None] @ flat[cells[some]])[:, 0]
    return found.reshape(count, *values.shape[len(axes) :])


def _lagrange(axis: Floats, wanted: Floats, points: int) -> tuple[Ints, Floats]:
    """The nearest points of an axis, and Lagrange's weights for them."""
    wanted = np.minimum(np.maximum(wanted, axis[0]), axis[-1])
    first = np.minimum(np.maximum(axis.searchsorted(wanted) - points // 2, 0), len(axis) - points)
    near = first[:, None] + np.arange(points)
    knots, own = axis[near], np.eye(points, dtype=bool)
    factors = (wanted[:, None] - knots)[:, None] / (knots[:, :, None] - knots[:, None] + own)
    return near, np.where(own, 1.0, factors).prod(axis=2)


def with_tails(losses: Floats, variates: Floats) -> Floats:
    """On all `VARIATES`. The bright tail goes on straight in the variate, the dark one in the log of the chance."""
    brighter, _, darker = np.split(VARIATES, VARIATES.searchsorted([variates[0], variates[-1] + STEP]))
    rarity = -special.log_ndtr(-np.append(variates[-2:], darker))
    bright = losses[:, :1] + (losses[:, 1:2] - losses[:, :1]) * (brighter - variates[0]) / STEP
    dark = losses[:, -1:] + (losses[:, -1:] - losses[:, -2:-1]) * (rarity[2:] - rarity[1]) / (rarity[1] - rarity[0])
    rises = np.maximum(np.diff(np.hstack([bright, losses, dark]), axis=1, prepend=0.0), LEAST_RISE)
    climbed = np.cumsum(rises, axis=1)
    return np.asarray(climbed + (losses[:, variates == 0] - climbed[:, VARIATES == 0]))
