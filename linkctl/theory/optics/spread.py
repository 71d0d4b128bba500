"""How a Gaussian beam widens: by diffraction, and on average by turbulence.

With s = L/(kρ0), the mean share of a beam of radius w on a centred lens of radius a is exactly
∫ a·J1(κa)·exp(−κ²w²/8 − (κs)^(5/3)) dκ, by the extended Huygens–Fresnel principle. The last factor is the Laplace
transform in (κs)² of a stable law of index 5/6. So the mean beam is a mixture of Gaussian beams of radii √(w² + 8s²τ),
with τ drawn from that law. Its long tail is the halo.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats
from linkctl.theory.optics.wavefront import coherence_length_m, wavenumber


def waist_m(divergence_rad: float, wavelength_nm: float) -> float:
    """λ/(πθ): the 1/e² radius at which a collimated beam with this half-angle leaves."""
    return wavelength_nm * 1e-9 / (math.pi * divergence_rad)


def vacuum_radius_m(divergence_rad: float, wavelength_nm: float, distance_m: ArrayLike) -> Floats:
    """√(w0² + (θL)²)."""
    squares = np.asarray(np.multiply(distance_m, divergence_rad))  # in place from here on: a voyage has one a block
    squares *= squares
    squares += waist_m(divergence_rad, wavelength_nm) ** 2
    return np.asarray(np.sqrt(squares, out=squares))


@dataclass(frozen=True)
class MeanBeam:
    """The long-term mean of a beam that is not steered, at several moments. Any one unit of length will do.

    Parameters
    ----------
    vacuum_radius
        The 1/e² radius w that the beam would have in a vacuum.
    blur
        s = L/(kρ0), in the same unit.

    References
    ----------
    Andrews and Phillips, "Laser Beam Propagation through Random Media", 2nd ed., SPIE Press, 2005, as others quote
        it.
    """

    vacuum_radius: Floats  # w
    blur: Floats  # s

    @classmethod
    def from_cn2(cls, cn2: Floats, wavelength_nm: float, distance_m: Floats, vacuum_radius_m: Floats) -> "MeanBeam":
        coherence_m = coherence_length_m(cn2, wavelength_nm, distance_m)
        return cls(vacuum_radius_m, distance_m / (wavenumber(wavelength_nm) * coherence_m))

    @cached_property
    def radius(self) -> Floats:
        """Of the Gaussian beam with the same irradiance on its axis."""
        return np.asarray(self.mean(lambda radius: 1 / radius**2) ** -0.5)

    def mean(self, of_gaussian: Callable[[Floats], Floats]) -> Floats:
        """The mean of anything linear in the irradiance, from its value for a Gaussian beam of each radius."""
        return np.asarray(np.vecdot(of_gaussian(self._radii), _stable_law()[1]))

    @cached_property
    def _radii(self) -> Floats:
        return np.asarray(np.sqrt(self.vacuum_radius[:, None] ** 2 + 8 * self.blur[:, None] ** 2 * _stable_law()[0]))


@cache
def _stable_law() -> tuple[Floats, Floats]:
    """Values of τ and their chances, from Kanter's (1975) integral for the distribution function."""
    index, edges = 5 / 6, np.exp(np.append(np.arange(-1.2, 2, 0.2), np.arange(2, 20, 0.5)))
    nodes, weights = np.polynomial.legendre.leggauss(200)
    angle = math.pi * (1 - ((1 - nodes) / 2) ** 4)  # crowded towards π, which makes the tail
    kernel = (np.sin(index * angle) / np.sin(angle)) ** 6 * np.sin((1 - index) * angle) / np.sin(index * angle)
    below = np.exp(-(edges[:, None] ** -5) * kernel) @ (2 * weights * ((1 - nodes) / 2) ** 3)
    return np.sqrt(edges[1:] * edges[:-1]), np.diff(np.concatenate([[0], below[1:-1], [1]]))
