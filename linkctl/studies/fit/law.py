"""How deep the fades are: the pointing loss and the scintillation whose sum has the log's quantiles."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from linkctl.base.arrays import Floats
from linkctl.studies.fit.fades import levels_db, mean_power_db
from linkctl.theory.pointing import Hoyt
from linkctl.theory.scintillation import Turbulence

DB_PER_NEPER = 10 / math.log(10)
_SHARES = np.array([1e-3, 3e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99, 0.997])
_BOUNDS = {"xi": (0.05, 1e4), "index": (1e-6, 10.0), "q": (0.05, 1.0)}
_POINTS = 4096
# How far the law may be from the log's, against its standard deviation, and the chi-square that a parameter must gain.
# A log that is of our own law is fitted to within chance. In any other, the bulk must not outweigh the fades.
_EXACT, _APPROXIMATE = (0.003, 8.0), (0.15, 0.5)


@dataclass(frozen=True)
class Law:
    """A scenario's `pointing.xi`, `pointing.q` and `scintillation.index`. None is no such loss."""

    xi: float | None = None
    index: float | None = None
    q: float = 1.0
    log_normal: bool = False
    peak_db: float = 0.0  # the level with no pointing loss, and the irradiance at its mean

    @property
    def variances(self) -> tuple[float, float]:
        """Of the pointing loss and of the scintillation, in nepers squared."""
        turbulence = Turbulence.from_index(self.index or 1e-12)
        scintillation = (
            math.log1p(turbulence.index) if self.log_normal else 2 * special.polygamma(1, 1 / turbulence.large)
        )
        return 2 * sum(mean**2 for mean in self._axis_means), float(scintillation)

    @property
    def mean_db(self) -> float:
        """The mean power."""
        return self.peak_db - 5 * sum(math.log10(1 + 2 * mean) for mean in self._axis_means)

    def sharing(self, share: float) -> "Law":
        """A law of one loss, with this share of its variance given to the other, at the same median."""
        jitter, eddies = self.variances
        if self.xi:
            law = replace(self, xi=self.xi / math.sqrt(1 - share), index=math.expm1(share * jitter))
        else:
            index = math.expm1((1 - share) * math.log1p(self.index or 0))
            law = replace(self, xi=1 / math.sqrt(share * eddies), index=index)
        median = np.array([0.5])
        return replace(law, peak_db=law.peak_db + float((self.levels_db(median) - law.levels_db(median))[0]))

    @property
    def _axis_means(self) -> tuple[float, ...]:
        return Hoyt.from_xi(self.xi, self.q).axis_means if self.xi else ()

    def levels_db(self, shares: Floats) -> Floats:
        """By Fourier inversion of E[I^s], which is closed for each factor and cheap enough to search with."""
        spread = math.sqrt(sum(self.variances))
        step, lowest = 40 * spread / _POINTS, -30 * spread
        s = -2j * math.pi * np.fft.rfftfreq(_POINTS, step)
        # A blur of one cell tames the edge at the peak that the pointing loss has by itself.
        log_moment = (s * step) ** 2 / 2 - sum(np.log1p(2 * mean * s) / 2 for mean in self._axis_means)
        if self.index and self.log_normal:
            log_moment += math.log1p(self.index) * s * (s - 1) / 2
        elif self.index:
            shape = 1 / Turbulence.from_index(self.index).large
            log_moment += 2 * (special.loggamma(shape + s) - special.gammaln(shape) - s * math.log(shape))
        mass = np.maximum(np.fft.irfft(np.exp(log_moment - s * lowest)), 0)
        edges = lowest + step * (np.arange(_POINTS) + 0.5)
        return np.asarray(self.peak_db + DB_PER_NEPER * np.interp(shares, np.cumsum(mass) / mass.sum(), edges))


def fit_law(signal_db: Floats, independent: float, floor_share: float, ceiling_share: float) -> Law:
    """The simplest law that has the signal's quantiles, by generalised least squares.

    `independent` is how many independent samples it amounts to. The shares that are clipped are not fitted.
    """
    shares = _SHARES[(1.5 * floor_share < _SHARES) & (1.5 * ceiling_share < 1 - _SHARES)]
    shares = shares[np.minimum(shares, 1 - shares) >= min(3 / independent, 0.01)]
    if shares.size < 5:
        shares = np.linspace(floor_share, 1 - ceiling_share, 9)[1:-1]
    variates = special.ndtri(shares)
    below, measured, above = levels_db(signal_db, special.ndtr(variates + np.array([[-0.2], [0], [0.2]])))
    # Sample quantiles have the covariance p(1 − p')/(n·f·f'), for p ≤ p' and densities f and f'.
    per_share = (above - below) / (special.ndtr(variates + 0.2) - special.ndtr(variates - 0.2))
    sampling = np.minimum.outer(shares, shares) - np.outer(shares, shares)
    sampling *= np.outer(per_share, per_share) / independent
    # Where it cannot have all, the law keeps to the levels that links are judged by: 1 %, the median, and 6 dB down.
    slack = np.where(shares > 0.9, 4.0, np.where(shares < 0.01, 2.0, 1.0))
    slack[np.isin(shares, (0.01, 0.5))] = 0.4
    slack[np.abs(measured - mean_power_db(signal_db) + 6).argmin()] *= 0.5
    spread_db = float(np.ptp(levels_db(signal_db, [0.02, 0.98]))) / 4 or float(signal_db.std())
    variance = (spread_db / DB_PER_NEPER) ** 2
    both = Law(math.sqrt(2 / variance), math.expm1(min(variance / 2, 1)))
    for tolerance, gain in (_EXACT, _APPROXIMATE):
        whiten = np.linalg.inv(np.linalg.cholesky(sampling + np.diag((tolerance * spread_db * slack) ** 2)))
        starts = (
            (Law(index=both.index), ("index",), 0.0),
            (Law(xi=both.xi), ("xi",), 0.0),
            (Law(index=both.index, log_normal=True), ("index",), gain / 2),
            (both, ("xi", "index"), gain),
            (Law(xi=both.xi, q=0.6), ("xi", "q"), gain),
            (replace(both, log_normal=True), ("xi", "index"), 2 * gain),
            (replace(both, q=0.6), ("xi", "index", "q"), 2.5 * gain),
        )
        found = [(*_nearest(law, free, shares, measured, whiten), price) for law, free, price in starts]
        law, misfit, _ = min(found, key=lambda one: one[1] + one[2])
        if misfit < shares.size:
            break
    return law


def _nearest(start: Law, free: tuple[str, ...], shares: Floats, measured: Floats, whiten: Floats) -> tuple[Law, float]:
    """The best law of this form, and its chi-square."""
    ones = whiten.sum(axis=1)

    def placed(logs: Floats) -> tuple[Law, Floats]:
        law = replace(start, **dict(zip(free, np.exp(logs).tolist(), strict=True)))
        errors = whiten @ (measured - law.levels_db(shares))
        peak_db = float(ones @ errors / (ones @ ones))
        return replace(law, peak_db=peak_db), errors - peak_db * ones

    low, high = np.log([_BOUNDS[name] for name in free]).T
    first = np.clip(np.log([getattr(start, name) for name in free]), low + 0.01, high - 0.01)

    def errors_at(logs: Floats) -> Floats:
        return placed(logs)[1]

    best = optimize.least_squares(errors_at, first, bounds=(low, high), diff_step=np.full(first.size, 1e-3), ftol=1e-4)
    return placed(best.x)[0], 2 * float(best.cost)
