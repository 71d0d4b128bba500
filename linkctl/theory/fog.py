"""Fog and haze: the paper's gamma law for a fog class, and Kim's law for a visibility, over land or sea."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats

# 10/ln 10 to the paper's four digits. Its fog rate z is defined with this rounding.
PAPER_DB_PER_NEPER = 4.343
MIN_VISIBILITY_M = 1.0
# The meteorological optical range, which sensors and reports give, leaves 5 % of the light. Kim's range leaves 2 %.
MOR_CONTRAST, _KIM_CONTRAST = 0.05, 0.02
# Sea salt is coarser than the haze over land. This exponent is fitted to LOWTRAN 7's maritime aerosol.
_MARITIME_POWER = 0.31
# What the gases take at sea level in mid-latitude summer, as band averages from LOWTRAN 7: nm, and dB/km.
GAS_DB_KM = {850.0: 0.031, 1064.0: 0.015, 1550.0: 0.037}

# Shape k and scale β (dB/km) of the attenuation, from the paper's table of fog types.
FOG_CLASSES = {"light": (2.32, 13.12), "moderate": (5.49, 12.06), "thick": (6.00, 23.00), "dense": (36.05, 11.91)}


@dataclass(frozen=True)
class GammaFog:
    """The log loss −ln Ia over the path: Gamma(shape k, rate z). The rate may be an array, for many moments."""

    shape: float
    rate: Any

    @classmethod
    def over(cls, k: float, beta_db_km: float, distance_m: Floats | float) -> "GammaFog":
        """z = 4.343/(β·km).

        Parameters
        ----------
        k, beta_db_km
            The shape and the scale β of the attenuation in dB/km, as in FOG_CLASSES.
        distance_m
            The path's length.

        References
        ----------
        Han, Nam, Hwang and Alouini, "Performance of a Threshold-based WDM and ACM for FSO Communication between
            Mobile Platforms in Maritime Environments".
        """
        return cls(k, PAPER_DB_PER_NEPER / (beta_db_km * distance_m / 1000))

    @property
    def mean(self) -> float:
        return float(self.shape / self.rate)

    def one(self, index: int) -> "GammaFog":
        return GammaFog(self.shape, float(self.rate[index]))

    @property
    def mean_power_loss(self) -> float:
        """−ln E[Ia]."""
        return self.shape * math.log1p(1 / self.rate)


def kim_extinction_per_km(visibility_m: ArrayLike, wavelength_nm: ArrayLike, *, maritime: bool = False) -> Floats:
    """Log loss per km, (3.91/V)·(λ/550 nm)^−p. The arguments broadcast.

    Parameters
    ----------
    visibility_m
        The range at 2 % contrast, V. Multiply a MOR by `kim_range_ratio` first.
    wavelength_nm
        λ.
    maritime
        Whether to hold p to that of sea haze.

    References
    ----------
    Kim, McArthur and Korevaar, "Comparison of laser beam propagation at 785 nm and 1550 nm in fog and haze for
        optical wireless communications", Proc. SPIE 4214, 2001.
    Kneizys and others, "Users Guide to LOWTRAN 7", AFGL-TR-88-0177, 1988, for the maritime aerosol.
    """
    km = np.maximum(np.asarray(visibility_m, dtype=float), MIN_VISIBILITY_M) / 1000
    power = np.where(km > 50, 1.6, np.interp(km, [0.5, 1.0, 6.0], [0.0, 0.5, 1.3]))
    if maritime:
        power = np.minimum(power, _MARITIME_POWER)
    extinction: Floats = 3.91 / km * (np.asarray(wavelength_nm, dtype=float) / 550) ** -power
    return extinction


def kim_range_ratio(contrast: float) -> float:
    """Kim's visibility over the range that leaves this share of the light: 1.306 for the MOR."""
    return math.log(_KIM_CONTRAST) / math.log(contrast)


def kim_visibility_m(extinction_per_km: float, wavelength_nm: float, *, maritime: bool = False) -> float:
    """The visibility at which Kim's law gives this extinction."""
    grid = np.geomspace(1e5, MIN_VISIBILITY_M, 400)
    known = np.log(kim_extinction_per_km(grid, wavelength_nm, maritime=maritime))
    return float(np.exp(np.interp(np.log(extinction_per_km), known, np.log(grid))))


def gas_extinction_per_km(wavelength_nm: ArrayLike) -> Floats:
    """Log loss per km, as in the nearest of the three windows. Between them water vapour can take far more."""
    windows_nm, db_km = np.array(list(GAS_DB_KM.items())).T
    nearest = np.abs(np.asarray(wavelength_nm, dtype=float)[..., None] - windows_nm).argmin(axis=-1)
    return np.asarray(db_km[nearest] / PAPER_DB_PER_NEPER)
