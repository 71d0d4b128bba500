"""The law of a loss with one more independent part added to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.theory.grid.curves import Axis, Curves, Laws, Precision, Tails
from linkctl.theory.grid.parts import Part

_PIECE = 12_000  # numbers worked on at once: they then stay in the processor's cache


@dataclass(frozen=True)
class NoLoss:
    low: Floats
    high: Floats

    def tails(self, rows: Ints, y: Floats) -> Tails:
        return (y >= 0).astype(float), (y < 0).astype(float)


@dataclass(frozen=True)
class Sum:
    """X + B. `smooth` says that X has no feature sharper than B is wide, so that fewer, fixed nodes will do."""

    rest: Laws
    part: Part
    precision: Precision
    smooth: bool = False

    @cached_property
    def low(self) -> Floats:
        return self.rest.low + self._part_at(-self.precision.reach)

    @cached_property
    def high(self) -> Floats:
        return self.rest.high + self._part_at(self.precision.reach)

    @property
    def nodes(self) -> int:
        return self.precision.smooth_nodes if self.smooth else self.precision.nodes

    def tails(self, rows: Ints, y: Floats) -> Tails:
        below = (y >= self.high[rows, None]).astype(float)
        above = 1 - below
        inside = (y >= self.low[rows, None]) & (below == 0)
        row, loss = np.broadcast_to(rows[:, None], y.shape)[inside], y[inside]
        convolve = self._over_fixed_nodes if self.smooth else self._over_window
        below[inside], above[inside] = in_pieces(lambda some: convolve(row[some], loss[some]), len(row), self.nodes)
        return below, above

    def tabulated(self, width: Floats | None, points: int) -> Curves:
        axis = Axis.spanning(self.low, self.high, width, self.precision, points)
        tails = self.tails(np.arange(len(self.low)), axis.losses)
        return Curves.through(self.low, self.high, axis, tails, self.precision)

    def _over_window(self, rows: Ints, y: Floats) -> Tails:
        """Where B is under y − X.high the sum is surely below y, and where over y − X.low, above. Integrate between."""
        edges = y - self.rest.high[rows], y - self.rest.low[rows]
        reach = self.precision.reach + 0.5
        start, stop = (np.clip(self.part.variate(rows, edge), -reach, reach) for edge in edges)
        below, above = np.zeros((2, len(y)))
        cut = start > -reach
        below[cut] = self.part.cdf(rows[cut], edges[0][cut])
        cut = stop < reach
        above[cut] = self.part.sf(rows[cut], edges[1][cut])
        if not isinstance(self.rest, NoLoss):
            nodes, weights = _legendre(self.nodes)
            half = (stop - start)[:, None] / 2
            variate = start[:, None] + half * (1 + nodes)
            weights = np.exp(-0.5 * variate**2) * (half / math.sqrt(2 * math.pi) * weights)
            more_below, more_above = self._weighted(rows, y, variate, weights)
            below, above = below + more_below, above + more_above
        return _as_shares(below, above)

    def _over_fixed_nodes(self, rows: Ints, y: Floats) -> Tails:
        return _as_shares(*self._weighted(rows, y, *_hermite(self.nodes)))

    def _weighted(self, rows: Ints, y: Floats, variate: Floats, weights: Floats) -> Tails:
        loss, density = self.part.at(rows[:, None], variate)
        below, above = self.rest.tails(rows, y[:, None] - loss)
        weights = weights * density
        return np.vecdot(below, weights), np.vecdot(above, weights)

    def _part_at(self, variate: float) -> Floats:
        return self.part.at(np.arange(len(self.rest.low)), np.asarray(variate))[0]


def in_pieces(work: Callable[[slice], Tails], count: int, size_of_each: int) -> Tails:
    step = max(1, _PIECE // size_of_each)
    pieces = [work(slice(start, start + step)) for start in range(0, max(count, 1), step)]
    return np.concatenate([piece[0] for piece in pieces]), np.concatenate([piece[1] for piece in pieces])


def _as_shares(below: Floats, above: Floats) -> Tails:
    """The two add up to 1 but for the quadrature's error, of which this takes out what they have in common."""
    total = below + above
    return below / total, above / total


@cache
def _legendre(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(count)


@cache
def _hermite(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.hermite_e.hermegauss(count)
