"""The parts of the loss that have a formula: a fog class, and the factors of scintillation.

Each is written as a rising function of a variate z that is nearly standard normal, so that one quadrature in z
suits them all. For a gamma variable G of shape k, the variate is Temme's: z²/2 = k·(G/k − 1 − ln(G/k)).
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats, Ints

_SPAN, _PER_UNIT = 64, 128  # of the table in z/√k; the least shape that a scenario allows needs 50


class Part(Protocol):
    """`rows` is a column of row numbers, which broadcasts against the other argument."""

    def at(self, rows: Ints, variate: Floats) -> tuple[Floats, Floats | float]:
        """The loss at each variate, and the variate's density over the standard normal's."""

    def variate(self, rows: Ints, loss: Floats) -> Floats: ...

    def cdf(self, rows: Ints, loss: Floats) -> Floats: ...

    def sf(self, rows: Ints, loss: Floats) -> Floats: ...


@dataclass(frozen=True)
class LogNormalFade:
    """−ln I for a log-normal I of unit mean, whose log has this standard deviation."""

    spread: Floats

    def at(self, rows: Ints, variate: Floats) -> tuple[Floats, float]:
        return self.spread[rows] * (variate + self.spread[rows] / 2), 1.0

    def variate(self, rows: Ints, loss: Floats) -> Floats:
        return np.asarray(loss / self.spread[rows] - self.spread[rows] / 2)

    def cdf(self, rows: Ints, loss: Floats) -> Floats:
        return np.asarray(special.ndtr(self.variate(rows, loss)))

    def sf(self, rows: Ints, loss: Floats) -> Floats:
        return np.asarray(special.ndtr(-self.variate(rows, loss)))


@dataclass(frozen=True)
class _Gamma:
    shape: Floats

    def _log_ratio(self, rows: Ints, variate: Floats) -> tuple[Floats, Floats]:
        """ln(G/k) at each variate, and the variate's density over the standard normal's."""
        scaled = variate / np.sqrt(self.shape[rows])
        place = (scaled + _SPAN) * _PER_UNIT
        whole = np.floor(place)
        cell, beyond = whole.astype(np.intp), place - whole
        ratio, density = (values.take(cell) + beyond * rises.take(cell) for values, rises in _temme_table())
        return ratio * scaled, density * self._stirling[rows]

    def _variate(self, rows: Ints, log_ratio: Floats) -> Floats:
        g = np.minimum(log_ratio, 100)
        return np.asarray(np.sign(g) * np.sqrt(2 * self.shape[rows] * np.maximum(np.expm1(g) - g, 0)))

    @cached_property
    def _stirling(self) -> Floats:
        """Stirling's formula over Γ(k)."""
        k = self.shape
        error = special.gammaln(k) - (k - 0.5) * np.log(k) + k - math.log(2 * math.pi) / 2
        return np.asarray(np.exp(-np.where(k > 1e3, 1 / (12 * k), error)))


@dataclass(frozen=True)
class GammaFade(_Gamma):
    """−ln I for a gamma I of unit mean."""

    def at(self, rows: Ints, variate: Floats) -> tuple[Floats, Floats]:
        log_ratio, density = self._log_ratio(rows, -variate)
        return -log_ratio, density

    def variate(self, rows: Ints, loss: Floats) -> Floats:
        return -self._variate(rows, -loss)

    def cdf(self, rows: Ints, loss: Floats) -> Floats:
        return np.asarray(special.gammaincc(self.shape[rows], self.shape[rows] * np.exp(np.minimum(-loss, 100))))

    def sf(self, rows: Ints, loss: Floats) -> Floats:
        return np.asarray(special.gammainc(self.shape[rows], self.shape[rows] * np.exp(np.minimum(-loss, 100))))


@dataclass(frozen=True)
class GammaLoss(_Gamma):
    """A loss that is itself gamma, as a fog class's is."""

    rate: Floats

    def at(self, rows: Ints, variate: Floats) -> tuple[Floats, Floats]:
        log_ratio, density = self._log_ratio(rows, variate)
        return np.exp(log_ratio) * (self.shape[rows] / self.rate[rows]), density

    def variate(self, rows: Ints, loss: Floats) -> Floats:
        return self._variate(rows, np.log(np.maximum(loss * self.rate[rows] / self.shape[rows], 1e-300)))

    def cdf(self, rows: Ints, loss: Floats) -> Floats:
        return np.asarray(special.gammainc(self.shape[rows], self.rate[rows] * np.maximum(loss, 0)))

    def sf(self, rows: Ints, loss: Floats) -> Floats:
        return np.asarray(special.gammaincc(self.shape[rows], self.rate[rows] * np.maximum(loss, 0)))


@cache
def _temme_table() -> list[tuple[Floats, Floats]]:
    """g/η and η/(e^g − 1), with their rises, where e^g − 1 − g = η²/2. Newton's method closes in from outside."""
    eta = np.arange(-_SPAN * _PER_UNIT, _SPAN * _PER_UNIT + 2) / _PER_UNIT
    middle = eta == 0
    eta[middle] = 1.0
    g = np.where(eta > 0, np.log1p(np.abs(eta) + eta**2 / 2), eta - eta**2 / 2)
    for _ in range(8):
        g -= (np.expm1(g) - g - eta**2 / 2) / np.expm1(g)
    columns = (np.where(middle, 1.0, values) for values in (g / eta, eta / np.expm1(g)))
    return [(values, np.diff(values)) for values in columns]
