"""How turbulence of one strength along a level path distorts a spherical wave, and how much of its tilt a loop leaves.

The spectrum is Kolmogorov's, with no inner or outer scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Complexes, Floats

# In units of the tilt's corner frequency. A third of a percent of the variance lies below the first.
_FREQUENCIES = np.exp(np.arange(-17, 12, 0.125))
_CORNER = 0.55  # times wind over diameter: it gives the tilt the rms rate that frozen flow does
# Weak scintillation is correlated by 1/e once the wind has moved it by these times √(λL) and the lens's diameter.
_CROSSING, _LENS_CROSSING = 0.21, 0.05


@dataclass(frozen=True)
class Wavefront:
    """All that the power in a fibre depends on. Each is a float, or an array for many moments at once.

    Parameters
    ----------
    d_over_r0
        The lens's diameter over Fried's parameter.
    rytov
        The spherical wave's Rytov variance β0².
    tilt_left
        The share of the rms angle of arrival that steering leaves: 1 with none, and 0 if it is perfect.

    References
    ----------
    Andrews and Phillips, "Laser Beam Propagation through Random Media", 2nd ed., SPIE Press, 2005, as others quote
        it.
    """

    d_over_r0: Any
    rytov: Any
    tilt_left: Any = 1.0

    @classmethod
    def from_cn2(
        cls, cn2: ArrayLike, wavelength_nm: float, distance_m: ArrayLike, aperture_m: float, tilt_left: ArrayLike = 1.0
    ) -> "Wavefront":
        size = aperture_m / fried_m(cn2, wavelength_nm, distance_m)
        values = np.broadcast_arrays(size, rytov_variance(cn2, wavelength_nm, distance_m), tilt_left)
        return cls(*(each if each.ndim else float(each) for each in values))


def wavenumber(wavelength_nm: float) -> float:
    return 2 * math.pi / (wavelength_nm * 1e-9)


def rytov_variance(cn2: ArrayLike, wavelength_nm: float, distance_m: ArrayLike) -> Floats:
    """β0² = 0.5·Cn²·k^(7/6)·L^(11/6), the scintillation index at a point while it is well under 1."""
    distance = np.asarray(distance_m, dtype=float)
    return np.asarray(0.5 * np.asarray(cn2, dtype=float) * wavenumber(wavelength_nm) ** (7 / 6) * distance ** (11 / 6))


def fried_m(cn2: ArrayLike, wavelength_nm: float, distance_m: ArrayLike) -> Floats:
    """Fried's parameter r0 = (0.159·k²·Cn²·L)^(−3/5). It is huge, and not infinite, in calm air."""
    strength = 0.159 * wavenumber(wavelength_nm) ** 2 * np.multiply(cn2, distance_m)
    return np.asarray(np.maximum(strength, 1e-100) ** (-3 / 5))


def coherence_length_m(cn2: ArrayLike, wavelength_nm: float, distance_m: ArrayLike) -> Floats:
    """ρ0 = (0.546·k²·Cn²·L)^(−3/5), over which the field's coherence falls to 1/e."""
    return np.asarray(fried_m(cn2, wavelength_nm, distance_m) * (0.159 / 0.546) ** (3 / 5))


def correlation_length_m(wavelength_nm: float, distance_m: ArrayLike, aperture_m: float = 0.0) -> Floats:
    """The crosswind times the coherence time of the power on a lens, under frozen flow.

    It is within 4 % of the first-order theory of a spherical wave, for lenses up to 16·√(λL).
    """
    return np.asarray(_CROSSING * np.sqrt(wavelength_nm * 1e-9 * np.asarray(distance_m)) + _LENS_CROSSING * aperture_m)


def tilt_left(rejection: Callable[[Floats], Complexes], crosswind_m_s: ArrayLike, aperture_m: float) -> Floats:
    """The share of the rms angle of arrival, or of the beam's wander, that a loop leaves.

    `rejection` is what the loop leaves of a motion, by angular frequency. Under frozen flow the tilt's spectrum falls
    as f^(−2/3) up to a corner near the wind's speed over the lens's diameter, and as f^(−11/3) beyond.
    """
    wind = np.asarray(crosswind_m_s, dtype=float)
    corners, each = np.unique(np.round(np.log(_CORNER * wind / aperture_m), 2), return_inverse=True)
    weights = _FREQUENCIES ** (1 / 3) / (1 + _FREQUENCIES**2) ** 1.5
    power = np.abs(rejection(2 * math.pi * np.exp(corners)[:, None] * _FREQUENCIES)) ** 2
    left = np.vecdot(power, weights) / weights.sum()  # unlike a matrix product, each row is the same in any batch
    return np.asarray(np.sqrt(np.minimum(left, 1.0))[each].reshape(wind.shape))
