"""One law of the log loss on a grid."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats
from linkctl.theory.fog import GammaFog
from linkctl.theory.grid.batch import LossBatch, Term
from linkctl.theory.grid.curves import FINE, Curves
from linkctl.theory.grid.fade import LossQuantiles
from linkctl.theory.grid.jitter import Jitter, Offsets
from linkctl.theory.law import LossLaw
from linkctl.theory.scintillation import Turbulence

_ROW = np.zeros(1, dtype=np.intp)


@dataclass(frozen=True)
class GridLoss(LossLaw):
    """Y with at least one part. It is negative where scintillation brightens the beam."""

    fog: GammaFog | None = None
    pointing: Jitter | None = None
    scintillation: Turbulence | None = None
    fades: tuple[LossQuantiles, ...] = ()

    least_chance = 1e-18

    @property
    def mean(self) -> float:
        parts = (self.fog, self.pointing, self.scintillation)
        return float(sum(part.mean for part in parts if part) + sum(fade.mean.item() for fade in self.fades))

    @property
    def least(self) -> float:
        return min(float(_curves(self).low[0]), 0.0)

    @cached_property
    def mean_power_loss(self) -> float:
        """Scintillation has no share in it. For pointing, E[exp(−Y)] is the integral of P(Y ≤ y)·exp(−y)."""
        loss = self.fog.mean_power_loss if self.fog else 0.0
        if self.pointing:
            y = np.exp(np.arange(-30, 4, 0.05))
            weights = y * np.exp(-y)
            share = GridLoss(pointing=self.pointing).cdf(y) @ weights / weights.sum()
            loss -= math.log(min(max(share, 1e-300), 1.0))
        return loss + sum(fade.mean_power_loss.item() for fade in self.fades)

    def pdf(self, y: ArrayLike) -> Floats:
        """The density. It leaves out the time in which a narrow beam loses nothing at all."""
        return _curves(self).density(_ROW, _as_row(y)).reshape(np.shape(y))

    def cdf(self, y: ArrayLike) -> Floats:
        return _curves(self).tails(_ROW, _as_row(y))[0].reshape(np.shape(y))

    def sf(self, y: ArrayLike) -> Floats:
        return _curves(self).tails(_ROW, _as_row(y))[1].reshape(np.shape(y))


@lru_cache(maxsize=64)
def _curves(law: GridLoss) -> Curves:
    jitter = law.pointing
    offsets = Offsets(jitter.geometry, jitter.geometry.beam_radius_m, jitter.covariance_m2) if jitter else None
    terms: list[Term | None] = [law.fog, offsets, law.scintillation, *law.fades]
    return LossBatch(1, [term for term in terms if term], FINE).curves


def _as_row(y: ArrayLike) -> Floats:
    return np.asarray(np.clip(np.asarray(y, dtype=float), -1e100, 1e100)).reshape(1, -1)
