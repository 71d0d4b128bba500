"""What a single-mode fibre takes of an undistorted beam, on its axis and at an angle.

The fibre's mode, seen on a lens of radius a, is a Gaussian of radius 0.892·a, which takes the most of a plane wave.
At an angle θ its share of that wave's power on the lens is (8/0.892²)·(∫₀¹ exp(−u²/0.892²)·J0(kaθu)·u du)².
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from linkctl.base.arrays import Floats

MODE_RADIUS = 0.892
BEST_COUPLING = 2 * (MODE_RADIUS * math.expm1(-(MODE_RADIUS**-2))) ** 2  # of a plane wave: 0.8145, or −0.89 dB

_EXACT_TO = 4.05  # in kaθ, where the loss is 20 dB
_SKIRT_POWER = 3  # a hard edge's side lobes fall as θ⁻³
_STEP, _TABLE_END = 1 / 128, 12.0  # in ln(1 + (kaθ)²)


def mode_match(taper: Floats) -> Floats:
    """The fibre's share of the power on the lens, from a centred Gaussian beam of radius w. `taper` is (a/w)².

    It is the overlap of the two Gaussians over the lens. The receiver is focused on the beam's curvature.
    """
    return np.asarray(2 * (special.exprel(-taper - MODE_RADIUS**-2) / MODE_RADIUS) ** 2 / special.exprel(-2 * taper))


def filled_share(taper: Floats) -> Floats:
    """The share of the lens's width that such a beam uses: the rms radius of that overlap, over a plane wave's.

    A lens so much smaller, in a plane wave, has the same response to a small angle.
    """

    def mean_square(both: Floats | float) -> Floats:
        return np.asarray(1 / both + np.exp(-both) / np.expm1(-both))

    return np.asarray(np.sqrt(mean_square(taper + MODE_RADIUS**-2) / mean_square(MODE_RADIUS**-2)))


def angle_scale_rad(wavelength_nm: float, lens_radius_m: float) -> float:
    """1/(ka), the unit of the angles here. One of it costs 0.9 dB."""
    return wavelength_nm * 1e-9 / (2 * math.pi * lens_radius_m)


def angle_loss(angle: ArrayLike) -> Floats:
    """The log loss at kaθ, over the loss on the axis.

    It is exact to 20 dB. Beyond, the true response has nulls and side lobes, which any aberration fills in and no
    link can use. This one keeps rising, and joins the side lobes' mean.
    """
    losses, rises = _table()
    place = np.log1p(np.square(angle)) / _STEP
    cell = np.minimum(place, len(rises) - 1).astype(np.intp)
    return np.asarray(losses.take(cell) + (place - cell) * rises.take(cell))


def angle_at(loss: ArrayLike) -> Floats:
    """The kaθ that costs this log loss."""
    losses, rises = _table()
    beyond = np.maximum(np.asarray(loss) - losses[-1], 0) / rises[-1]
    place = np.interp(np.asarray(loss, dtype=float), losses, np.arange(len(losses))) + beyond
    return np.asarray(np.sqrt(np.expm1(np.minimum(place * _STEP, 700))))


@cache
def _table() -> tuple[Floats, Floats]:
    angle = np.sqrt(np.expm1(np.arange(0, _TABLE_END, _STEP)))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    radius = (nodes + 1) / 2
    weights = weights * radius * np.exp(-((radius / MODE_RADIUS) ** 2))
    core, wide = angle[angle <= _EXACT_TO], angle[angle > _EXACT_TO]
    exact = (special.j0(core[:, None] * radius) @ weights / weights.sum()) ** 2
    # The rim's field over the mode's integral, times J1(x)/x, whose square has the mean 1/(πx³).
    rim = 2 / (MODE_RADIUS**2 * math.expm1(MODE_RADIUS**-2))
    skirt = rim**2 / math.pi * np.append(core[-1], wide) ** -_SKIRT_POWER
    fall = math.log(exact[-2] / exact[-1]) * np.arange(1, len(wide) + 1)
    share = np.append(exact, skirt[1:] + (exact[-1] - skirt[0]) * np.exp(-fall))
    losses = np.log(share[0] / share)
    return losses, np.diff(losses)
