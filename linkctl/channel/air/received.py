"""The laws by which turbulence fades the power on a lens, and in a fibre behind it.

A wide beam on a small lens has the spherical wave's law. A narrow beam, or one of which the lens catches much, has a
law of its own. Between the two, each quantile moves from one to the other. No law gives more light than was sent.
"""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.theory.grid.fade import VARIATES, LossQuantiles
from linkctl.theory.grid.fade_sums import as_one_fade
from linkctl.theory.optics.fibre import FibreFade
from linkctl.theory.optics.narrow_beam import NarrowBeam
from linkctl.theory.optics.wavefront import Wavefront
from linkctl.theory.scintillation import Turbulence

# The spherical wave's law holds up to the first of each pair, and the beam's own from the second on.
SHARES = 0.25, 0.5  # of the beam on the lens
_DIVERGENCES_RAD = 250e-6, 150e-6


def own_weight(share: Floats, divergence_rad: float | None) -> Floats:
    """How far a beam's law has moved to its own, from 0 to 1. The divergence counts only with a Cn²."""
    weight = (share - SHARES[0]) / (SHARES[1] - SHARES[0])
    if divergence_rad:
        wide, narrow = _DIVERGENCES_RAD
        weight = np.maximum(weight, (wide - divergence_rad) / (wide - narrow))
    return np.minimum(np.maximum(weight, 0), 1)


@dataclass(frozen=True)
class LensLight:
    """At several moments. Losses are relative to the mean power on the lens, which is `share` of all that was sent."""

    strength: Turbulence  # of a spherical wave behind this lens
    share: Floats
    headroom: Floats  # the greatest gain that can be, as a log
    weight: Floats  # see `own_weight`
    beam: NarrowBeam | None  # if its waist and Cn² are known

    def on_detector(self) -> LossQuantiles:
        wide = as_one_fade(self.strength)
        if not self.weight.any():
            return wide.at_least(-self.headroom)
        return self._bounded(LossQuantiles(wide.losses + self.weight[:, None] * (self._own(wide).losses - wide.losses)))

    def in_fibre(self, wavefront: Wavefront, filled: Floats) -> tuple[LossQuantiles, LossQuantiles, Floats]:
        """Scintillation and the wavefront's loss, which follow one variate, and the focal spot's width.

        Only their sum is wave optics. The fibre's table holds a spherical wave's scintillation, over the `filled` share
        of the lens's width. A narrow beam's own takes its place, as independent losses add: in squares of their slopes.
        """
        table = FibreFade.of(wavefront)
        log_normal = LossQuantiles(np.sqrt(np.log1p(self.strength.index))[:, None] * VARIATES)
        whole, on_lens = table.at_least(-self.headroom), np.diff(log_normal.losses)
        if self.weight.any():
            weight, own = self.weight[:, None], np.diff(self._own(log_normal).losses)
            held = np.diff(self.beam.spherical(filled).fade.losses) if self.beam else on_lens
            rises = np.sqrt(np.maximum(np.diff(table.losses) ** 2 - weight * held**2, 0) + weight * own**2)
            narrow = self._bounded(LossQuantiles(_climbing(rises).losses + table.losses[:, :1]), table.mean_power_loss)
            whole = LossQuantiles(np.where(weight > 0, narrow.losses, whole.losses))
            on_lens = on_lens + weight * np.minimum(own - on_lens, 0)
        lens = _climbing(np.minimum(np.diff(whole.losses), on_lens)).with_unit_mean().losses
        return LossQuantiles.through(lens), LossQuantiles.through(whole.losses - lens), table.spot

    def _own(self, wide: LossQuantiles) -> LossQuantiles:
        """Without a waist, the irradiance scales the odds that light falls on the lens: P = sI/(1 − s + sI)."""
        if self.beam:
            return self.beam.fade
        share = np.minimum(self.share, 1 - 1e-16)[:, None]
        return LossQuantiles(np.logaddexp(np.log1p(-share) + wide.losses, np.log(share)))

    def _bounded(self, fade: LossQuantiles, mean_power_loss: Floats | float = 0.0) -> LossQuantiles:
        """With this mean and no more than was sent. Where the weight is 0 it is only cut off, as in a run."""
        for _ in range(3):
            shift = np.where(self.weight > 0, mean_power_loss - fade.mean_power_loss, 0)
            fade = LossQuantiles(np.maximum(fade.losses + shift[:, None], -self.headroom[:, None]))
        return LossQuantiles.through(fade.losses)


def _climbing(rises: Floats) -> LossQuantiles:
    return LossQuantiles(np.cumsum(np.pad(rises, ((0, 0), (1, 0))), axis=1))
