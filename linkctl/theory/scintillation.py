"""The strength of scintillation on a horizontal path, from Cn² or from a given index."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from linkctl.base.arrays import Floats

# A variance under this is no scintillation at all.
CALM = 1e-12
USUAL_CN2 = 3e-15  # over the sea: the median of the estimate from the weather at NOAA's buoy 44014 in 1992


@dataclass(frozen=True)
class Turbulence:
    """Normalised irradiance variances of the large and the small eddies: 1/α and 1/β of gamma-gamma.

    Both are floats, or both are arrays, for many moments at once. Irradiance has unit mean. If it is
    `log_normal`, only the index that the two make together matters.
    """

    large: Any
    small: Any
    log_normal: bool = False

    @property
    def index(self) -> Any:
        """The scintillation index, Var(I)/E[I]²."""
        return (1 + self.large) * (1 + self.small) - 1

    @property
    def mean(self) -> Any:
        """The mean log loss, E[−ln I]."""
        if self.log_normal:
            return _plain(np.log1p(self.index) / 2)
        shapes = (1 / np.maximum(variance, CALM) for variance in (self.large, self.small))
        return _plain(sum(np.log(shape) - special.digamma(shape) for shape in shapes))

    def one(self, index: int) -> "Turbulence":
        """At one of its moments."""
        return Turbulence(float(self.large[index]), float(self.small[index]), self.log_normal)

    def split(self, own: float) -> tuple["Turbulence", "Turbulence"]:
        """Two factors of the irradiance, the second with this share of its log variance. Exact if it is log-normal."""

        def factor(share: float) -> Turbulence:
            large, small = (np.expm1(share * np.log1p(variance)) for variance in (self.large, self.small))
            return Turbulence(large, small, self.log_normal)

        return factor(1 - own), factor(own)

    @classmethod
    def from_index(cls, index: float, *, log_normal: bool = False) -> "Turbulence":
        """An index alone does not tell the two scales apart, so they share it equally."""
        each = math.expm1(math.log1p(index) / 2)
        return cls(each, each, log_normal)

    @classmethod
    def from_log_variance(cls, variance: float) -> "Turbulence":
        """One gamma factor whose log has this variance. Its deep fades are a power law, as a fibre's are."""
        large = np.geomspace(CALM, 10, 400)
        return cls(math.exp(np.interp(variance, special.polygamma(1, 1 / large), np.log(large))), 0.0)

    @classmethod
    def from_cn2(
        cls, cn2: ArrayLike, wavelength_nm: float, distance_m: ArrayLike, aperture_m: float, *, log_normal: bool = False
    ) -> "Turbulence":
        """The spherical-wave model with zero inner scale, averaged over a lens of this diameter.

        Parameters
        ----------
        cn2
            The structure parameter, in m^(−2/3).
        wavelength_nm, distance_m
            Of the light, and of the level path.
        aperture_m
            The lens's diameter.
        log_normal
            Whether the irradiance is log-normal with the same index, in place of gamma-gamma.

        References
        ----------
        Andrews and Phillips, "Laser Beam Propagation through Random Media", 2nd ed., SPIE Press, 2005, as others
            quote it.
        """
        wavenumber, distance = 2 * math.pi / (wavelength_nm * 1e-9), np.asarray(distance_m, dtype=float)
        rytov = 0.5 * np.asarray(cn2, dtype=float) * wavenumber ** (7 / 6) * distance ** (11 / 6)
        return cls.from_rytov(rytov, wavenumber * aperture_m**2 / (4 * distance), log_normal=log_normal)

    @classmethod
    def from_rytov(cls, rytov: Any, d2: Any, *, log_normal: bool = False) -> "Turbulence":
        """The same from the spherical wave's Rytov variance, and the lens's d² = kD²/(4L)."""
        strong = rytov ** (6 / 5)
        large = 0.49 * rytov / (1 + 0.18 * d2 + 0.56 * strong) ** (7 / 6)
        small = 0.51 * rytov * (1 + 0.69 * strong) ** (-5 / 6) / (1 + 0.9 * d2 + 0.62 * d2 * strong)
        return cls(_plain(np.expm1(large)), _plain(np.expm1(small)), log_normal)


def log_normal_loss(index: Floats, variate: Floats) -> Floats:
    """−ln of a log-normal irradiance of unit mean and this scintillation index. It rises with the variate."""
    variance = np.log1p(index)
    return np.asarray(variance / 2 + np.sqrt(variance) * variate)


def _plain(values: Any) -> Any:
    """A float where there is one value, so that a Turbulence can be hashed."""
    return values if np.ndim(values) else float(values)
