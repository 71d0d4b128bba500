"""The law of the log loss Y = ln(A0/I): gamma fog plus Hoyt pointing, in closed form for any real k.

A Hoyt loss is a mixture of exponentials with rate λ(ψ), ψ uniform on (0, π/2). With

    T(y, λ) = (zy)^k · exp(−zy) / Γ(k+1) · 1F1(1; k+1; (z − λ)y)

the density is the mean of λ·T, and P(Y > y) is Q(k, zy) plus the mean of T.

The model is that of Han, Nam, Hwang and Alouini, "Performance of a Threshold-based WDM and ACM for FSO Communication
between Mobile Platforms in Maritime Environments", which is "the paper" throughout this package.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.theory.fog import GammaFog
from linkctl.theory.grid.batch import Term
from linkctl.theory.grid.fade import LossQuantiles
from linkctl.theory.grid.jitter import Jitter, Offsets
from linkctl.theory.grid.law import GridLoss
from linkctl.theory.law import LossLaw
from linkctl.theory.pointing import Geometry, Hoyt
from linkctl.theory.scintillation import CALM, Turbulence

DB_PER_NEPER = 10 / math.log(10)


@dataclass(frozen=True)
class LogLoss(LossLaw):
    """Y ≥ 0. Either part may be absent, which gives the fog-only and pointing-only limits."""

    fog: GammaFog | None = None
    pointing: Hoyt | None = None

    @property
    def mean(self) -> float:
        return float(sum(part.mean for part in (self.fog, self.pointing) if part))

    @property
    def mean_power_loss(self) -> float:
        loss = self.fog.mean_power_loss if self.fog else 0.0
        if self.pointing:
            loss += sum(math.log1p(2 * mean) for mean in self.pointing.axis_means) / 2
        return loss

    def pdf(self, y: ArrayLike) -> Floats:
        """The density. With neither fog nor jitter Y is a point mass at 0, and this is 0 elsewhere."""
        y, inside = _positive(y)
        if self.pointing:
            rates, weights = self._mixture
            return inside * (self._tail_term(y) @ (rates * weights))
        if self.fog:
            k, z = self.fog.shape, self.fog.rate
            return np.asarray(inside * z * np.exp(special.xlogy(k - 1, z * y) - z * y - math.lgamma(k)))
        return np.zeros_like(y)

    def sf(self, y: ArrayLike) -> Floats:
        if not self.fog and not self.pointing:
            return np.where(np.asarray(y) < 0, 1.0, 0.0)
        y, inside = _positive(y)
        tail = special.gammaincc(self.fog.shape, self.fog.rate * y) if self.fog else np.zeros_like(y)
        if self.pointing:
            tail = tail + self._tail_term(y) @ self._mixture[1]
        return np.where(inside, np.minimum(tail, 1.0), 1.0)

    def cdf(self, y: ArrayLike) -> Floats:
        if not self.fog and not self.pointing:
            return 1 - self.sf(y)
        y, inside = _positive(y)
        if not self.pointing:
            assert self.fog
            return np.asarray(inside * special.gammainc(self.fog.shape, self.fog.rate * y))
        rates, weights = self._mixture
        exposure = y[..., None] * rates
        if not self.fog:
            return inside * np.minimum(-np.expm1(-exposure) @ weights, 1.0)
        k, zy = self.fog.shape, self.fog.rate * y[..., None]
        p0, p1, p2 = (special.gammainc(k + order, zy) for order in range(3))
        # For small λy the difference P − T cancels. Expand E[1 − exp(−λ(y − fog))] to second order there.
        first, second = p1 / zy * k, p2 / zy / zy * k * (k + 1)
        small = np.minimum(exposure, 1e-4)
        series = small * (p0 - first) - small**2 / 2 * (p0 - 2 * first + second)
        each = np.where(exposure < 1e-4, series, p0 - self._tail_term(y))
        return np.asarray(inside * np.clip(each @ weights, 0.0, 1.0))

    @cached_property
    def _mixture(self) -> tuple[Floats, Floats]:
        """Rates λ and their weights, by the trapezoid rule in ln tan ψ.

        That variable resolves the narrow end of the mixture at any q, where evenly spaced ψ needs 1/q points.
        """
        assert self.pointing
        major, minor = self.pointing.axis_means
        if self.pointing.q == 1:
            return np.array([1 / (2 * major)]), np.ones(1)
        step = 0.2
        log_tan = np.arange(-8, 8 - math.log(max(self.pointing.q, 1e-12)), step)
        weights = step / (math.pi * np.cosh(log_tan))
        weights[[0, -1]] /= -math.expm1(-step)  # the rest of each geometric tail, where λ is constant
        cos2 = 1 / (1 + np.exp(2 * log_tan))
        return 1 / (2 * (major * cos2 + minor * (1 - cos2))), weights / weights.sum()

    def _tail_term(self, y: Floats) -> Floats:
        """T(y, λ), shaped (..., mixture points)."""
        rates = self._mixture[0]
        y = y[..., None]
        if not self.fog:
            return np.exp(-rates * y)
        k, z = self.fog.shape, self.fog.rate
        x = (z - rates) * y
        log_front = np.broadcast_to(k * np.log(z * y) - z * y - math.lgamma(k + 1), x.shape)
        rising, falling = x > k, x < -(60 + 8 * k)
        middle = ~(rising | falling)
        term = np.empty(x.shape)
        term[middle] = np.exp(log_front[middle]) * special.hyp1f1(1, k + 1, x[middle])
        term[falling] = np.exp(log_front[falling]) * _kummer_far_negative(k, -x[falling])
        # 1F1 overflows here. The same term is exp(−λy)·(z/(z − λ))^k·P(k, x).
        zy = np.broadcast_to(z * y, x.shape)[rising]
        ly = (rates * y)[rising]
        term[rising] = np.exp(k * np.log(zy / x[rising]) - ly) * special.gammainc(k, x[rising])
        return term


def law_of(terms: Sequence[Term]) -> LogLoss | GridLoss:
    """The law of one moment's independent terms: in closed form wherever that holds, and otherwise on a grid."""
    fog = next((term for term in terms if isinstance(term, GammaFog)), None)
    offsets = next((term for term in terms if isinstance(term, Offsets)), None)
    turbulence = next((term for term in terms if isinstance(term, Turbulence) and term.index >= CALM), None)
    fades = tuple(term for term in terms if isinstance(term, LossQuantiles))
    if offsets and offsets.geometry.exact and (jitter := Jitter.of(offsets.geometry, offsets.covariance_m2)):
        return GridLoss(fog, jitter, turbulence, fades)
    hoyt = offsets.geometry.hoyt(offsets.covariance_m2) if offsets and not offsets.geometry.exact else None
    return scintillating(LogLoss(fog, hoyt), turbulence, fades)


def scintillating(
    law: LogLoss, turbulence: Turbulence | None, fades: tuple[LossQuantiles, ...] = ()
) -> LogLoss | GridLoss:
    """The paper's law with scintillation and other fades added, if there are any."""
    if turbulence is None and not fades:
        return law
    return GridLoss(law.fog, Jitter.like(law.pointing) if law.pointing else None, turbulence, fades)


def paper_error_db(geometry: Geometry, covariance_m2: Floats) -> float:
    """By how much the paper's formula overstates the received power, as a mean in dB over the jitter.

    It is negative where the formula understates it, and stops at 1,000 dB.
    """

    def mean_loss(*, exact: bool) -> float:
        lens = replace(geometry, exact=exact)
        jitter = Jitter.of(lens, np.clip(covariance_m2, -1e100, 1e100))
        return (jitter.mean if jitter else 0.0) - math.log(lens.a0)

    return min(DB_PER_NEPER * (mean_loss(exact=True) - mean_loss(exact=False)), 1000.0)


def _kummer_far_negative(k: float, u: Floats) -> Floats:
    """1F1(1; k+1; −u) ~ (k/u)·Σ (1−k)ₙ/uⁿ, for u ≫ k."""
    total = np.ones_like(u)
    for n in range(14, 0, -1):
        total = 1 + total * (n - k) / u
    return k / u * total


def _positive(y: ArrayLike) -> tuple[Floats, Floats]:
    """y moved into the range where the formulas hold, and 1.0 where it was above zero."""
    values = np.asarray(y, dtype=float)
    return np.clip(np.where(values > 0, values, 1.0), 1e-100, 1e30), (values > 0).astype(float)
