"""The law of one wavelength's SNR: the receiver's curve at the level peak·exp(−rY), where Y is the random log loss."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats
from linkctl.theory.law import LossLaw
from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.modes import Mode
from linkctl.theory.receiver import DARK_DB, IDEAL, Receiver

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_STEP_DB = 1e-3  # of the difference that gives the slope of the receiver's curve


@dataclass(frozen=True)
class SnrLaw:
    """`peak_db` is the receiver's level with no random loss: for a linear one, γmax less any steady loss.

    `exponent` r is the receiver's. `blockage_probability` is independent of the loss.
    A blocked beam and one that overloads the receiver both have an SNR of DARK_DB.
    """

    loss: LossLaw
    peak_db: float
    exponent: int = 1
    blockage_probability: float = 0.0
    receiver: Receiver = IDEAL

    @property
    def db_per_neper(self) -> float:
        return self.exponent * DB_PER_NEPER

    @property
    def highest_db(self) -> float:
        """The SNR is never above this. Scintillation takes the level past the peak."""
        level_db = min(self.peak_db - self.db_per_neper * self.loss.least, self.receiver.overload_level_db)
        return float(self.receiver.snr_db(level_db))

    @property
    def overloaded(self) -> float:
        """The chance that the beam is in sight, and too strong."""
        return (1 - self.blockage_probability) * self._too_strong

    def pdf(self, snr_db: ArrayLike) -> Floats:
        """The density of the SNR in dB, per dB."""
        y = self._loss_at(snr_db)
        density = (1 - self.blockage_probability) * self.loss.pdf(y) / self.db_per_neper
        if self.receiver.linear:
            return density
        reached = (y > self._overload_loss) & (np.asarray(snr_db) < self.highest_db)
        return np.where(reached, density / np.maximum(self._snr_per_level(y), 1e-300), 0.0)

    def cdf(self, snr_db: ArrayLike) -> Floats:
        """P(γ < snr_db): the outage probability without selection."""
        lit = np.greater(snr_db, DARK_DB)
        return self._or_hidden(self.loss.sf(self._loss_at(snr_db)) + self._too_strong * lit, lit)

    def sf(self, snr_db: ArrayLike) -> Floats:
        """P(γ ≥ snr_db)."""
        dark = np.less_equal(snr_db, DARK_DB)
        return self._or_hidden(np.maximum(self.loss.cdf(self._loss_at(snr_db)) - self._too_strong * ~dark, 0), dark)

    def share(self, low_db: float, high_db: float) -> float:
        """P(low_db ≤ γ < high_db)."""
        dark = low_db <= DARK_DB < high_db
        return float(self._or_hidden(self._received(low_db, high_db) + self._too_strong * dark, dark))

    def errors(self, mode: Mode, low_db: float, high_db: float) -> float:
        """E[BER(γ); low_db ≤ γ < high_db].

        Integrated by parts against the distribution function, so that every term is positive and a law
        far narrower than the region, or a point mass, needs no special care.
        """
        dark_ber = float(mode.ber(DARK_DB)) * (low_db <= DARK_DB < high_db)
        top_db = min(high_db, self.highest_db, mode.snr_db_at(1e-290))
        total = float(mode.ber(top_db)) * self._received(low_db, high_db) + self._too_strong * dark_ber
        floor_db = max(low_db, mode.snr_db_at(0.5))
        if floor_db < top_db:
            span = mode.slope * (10 ** (top_db / 10) - 10 ** (floor_db / 10))
            start, stop = max(float(self._loss_at(top_db)), self.loss.least), float(self._loss_at(floor_db))
            panels = int(np.clip(max(span / 3, self.db_per_neper * (stop - start)), 3, 120))
            y, weights = _quadrature(start, stop, panels)
            growth = mode.fall_per_db(self._snr_db_at(y)) * self._snr_per_level(y) * self.db_per_neper
            total += float(weights @ (growth * self.loss.between(y, float(self._loss_at(low_db)))))
        return float(self._or_hidden(total, dark_ber))

    def sum_db_above(self, low_db: float) -> float:
        """E[γ in dB; γ ≥ low_db]."""
        if self.blockage_probability:
            in_sight = replace(self, blockage_probability=0.0).sum_db_above(low_db)
            return float(self._or_hidden(in_sight, DARK_DB * (low_db <= DARK_DB)))
        if not self.receiver.linear and low_db < DARK_DB:  # in a run, too, no SNR is lower
            return self.sum_db_above(DARK_DB) + DARK_DB * float(self.cdf(DARK_DB))
        depth = float(self._loss_at(low_db))
        if depth < self.loss.least:
            return 0.0
        if self.receiver.linear and self.loss.sf(depth) < 1e-16:
            return self.peak_db - self.db_per_neper * self.loss.mean
        y, weights = _quadrature(max(self.loss.least, self._overload_loss), depth, 64)
        above = (self.loss.cdf(y) - self._too_strong) * self._snr_per_level(y)
        return low_db * float(self.sf(low_db)) + self.db_per_neper * float(weights @ above)

    @cached_property
    def _overload_loss(self) -> float:
        """Any loss under this overloads the receiver."""
        return max((self.peak_db - self.receiver.overload_level_db) / self.db_per_neper, -1e30)

    @cached_property
    def _too_strong(self) -> float:
        return float(self.loss.cdf(self._overload_loss - 1e-12)) if self._overload_loss > self.loss.least else 0.0

    def _received(self, low_db: float, high_db: float) -> float:
        """P(low_db ≤ γ < high_db, with no overload), for a beam in sight."""
        return float(self.loss.between(self._loss_at(high_db), float(self._loss_at(low_db))))

    def _or_hidden(self, in_sight: Floats | float, out_of_sight: ArrayLike) -> Floats:
        return np.asarray(
            (1 - self.blockage_probability) * in_sight + self.blockage_probability * np.asarray(out_of_sight)
        )

    def _loss_at(self, snr_db: ArrayLike) -> Floats:
        """The loss that leaves this SNR, or else the least that does not overload."""
        y = np.asarray((self.peak_db - self.receiver.level_for(snr_db)) / self.db_per_neper)
        return y if self.receiver.linear else np.maximum(y, self._overload_loss - 1e-12)

    def _snr_db_at(self, y: Floats) -> Floats:
        return self.receiver.snr_db(self.peak_db - self.db_per_neper * y)

    def _snr_per_level(self, y: Floats) -> Floats | float:
        """The slope of the receiver's curve, in dB per dB."""
        if self.receiver.linear:
            return 1.0
        step = _STEP_DB / self.db_per_neper
        return (self._snr_db_at(y - step) - self._snr_db_at(y + step)) / (2 * _STEP_DB)


def _quadrature(start: float, stop: float, panels: int) -> tuple[Floats, Floats]:
    """Composite Gauss-Legendre nodes and weights, graded towards Y = 0, where the laws are singular."""
    edges = np.linspace(start, stop, panels + 1)
    if start < 0:
        graded = (edges[1] - start) * np.exp(-np.arange(0, 8 * math.log(10)))
        edges = np.unique(np.clip(np.concatenate([edges, graded, -graded]), start, stop))
    elif start < edges[1] - start:
        graded = edges[1] * np.exp(-np.arange(1, 8 * math.log(10)))
        edges = np.unique(np.concatenate([edges, graded[graded > start]]))
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()
