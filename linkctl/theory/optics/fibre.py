"""The fading of the power in a single-mode fibre behind a lens, from a table of wave optics.

The loss holds the scintillation, the wavefront's distortion, and the angle of arrival that steering leaves. They are
not independent, because in strong turbulence the field cancels itself across the lens. scripts/fibre_table.py makes the
table by split-step simulation, over the Rytov variance, D/r0 and the tilt left. Beyond its edges:

- A lens of more than 16 r0 holds speckle, so the power falls as (r0/D)² and fades alike.
- A Rytov variance over 32 is taken as 32. Scintillation has saturated there, and eases slowly.
- A lens under r0/64 is a point. A Rytov variance under 1/512 adds nothing to a larger lens's distortion.
- Where both are slight, the loss shrinks to nothing with the square root of Cn².
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.theory.grid.fade import LossQuantiles
from linkctl.theory.optics.interpolation import between, with_tails
from linkctl.theory.optics.wavefront import Wavefront

TABLE_FILE = Path(__file__).with_name("fibre_table.npz")
BEYOND_TABLE = (
    "the fibre's fading is tabulated for lenses up to 16 times Fried's parameter and Rytov variances up to 32, "
    "and beyond them it is extrapolated, which may be 2 dB out"
)

_SLIGHT_D_OVER_R0 = 1 / 8  # costs 0.1 dB


@dataclass(frozen=True, eq=False)
class FibreFade(LossQuantiles):
    """−ln of the fibre's power over its power in a vacuum, with a row for each wavefront.

    `spot` is the angle at which the mean power halves, over that angle in a vacuum: turbulence widens the focal spot,
    so a pointing error costs less.
    """

    spot: Floats

    @classmethod
    def of(cls, wavefront: Wavefront) -> "FibreFade":
        table = _table()
        given = np.broadcast_arrays(wavefront.rytov, wavefront.d_over_r0, wavefront.tilt_left)
        rytov, size, tilt = (np.ravel(each).astype(float) for each in given)
        # Cn² over the least at which this path and lens are in the table.
        strength = np.clip(np.maximum(rytov / table.rytov[0], (size / _SLIGHT_D_OVER_R0) ** (5 / 3)), 1e-30, 1)
        values = table.between(rytov / strength, size / strength ** (3 / 5), tilt) * np.sqrt(strength)[:, None]
        speckle = np.log(np.maximum(size / table.d_over_r0[-1], 1))
        losses = with_tails(values[:, :-1] + 2 * speckle[:, None], table.variates)
        return cls(losses, np.exp(np.maximum(values[:, -1], 0) + speckle))


def beyond_table(wavefront: Wavefront) -> Bools:
    """Where the turbulence is stronger than any in the table. The weak edges lose under 0.3 dB, and do not count."""
    table = _table()
    return np.asarray((wavefront.d_over_r0 > table.d_over_r0[-1]) | (wavefront.rytov > table.rytov[-1]))


@dataclass(frozen=True)
class _Table:
    rytov: Floats
    d_over_r0: Floats
    tilt_left: Floats
    variates: Floats
    values: Floats  # by the first three: the loss at each variate, and then the log of the spot's width

    def between(self, rytov: Floats, d_over_r0: Floats, tilt_left: Floats) -> Floats:
        """By cubics along each axis, and held at the edges."""
        axes = np.log(self.rytov), np.log(self.d_over_r0), np.sqrt(self.tilt_left)
        wanted = np.log(np.maximum(rytov, 1e-300)), np.log(np.maximum(d_over_r0, 1e-300)), np.sqrt(tilt_left)
        return between(self.values, axes, wanted)


@cache
def _table() -> _Table:
    with np.load(TABLE_FILE) as stored:
        values = np.concatenate([stored["losses"], np.log(stored["spots"].astype(float))[..., None]], axis=-1)
        return _Table(stored["rytov"], stored["d_over_r0"], stored["tilt_left"], stored["variates"], values)
