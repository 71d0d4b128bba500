"""Rain and snow: an attenuation of a·R^b dB/km at a rate R in mm/h."""

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats
from linkctl.channel.scene import Precipitation
from linkctl.theory.loss import DB_PER_NEPER

# a at no wavelength, its growth per nm, and b. Rain is ITU-R P.1814's; both laws for snow are second-hand.
LAWS = {
    "rain": (1.076, 0.0, 0.67),
    "wet-snow": (3.7855466, 1.023e-4, 0.72),
    "dry-snow": (5.4958776, 5.42e-5, 1.38),
}


def precipitation_per_km(falling: Precipitation, rate_mm_h: ArrayLike, wavelength_nm: ArrayLike) -> Floats:
    """Log loss per km. The rate and the wavelength broadcast.

    Parameters
    ----------
    falling
        Its kind, or its own a and b.
    rate_mm_h
        R, as water.
    wavelength_nm
        Only snow's a depends on it.

    References
    ----------
    ITU-R P.1814 for rain, and two laws for snow, all as public codes quote them.
    """
    base, growth, power = (falling.law[0], 0.0, falling.law[1]) if falling.law else LAWS[falling.kind]
    coefficient = base + growth * np.asarray(wavelength_nm, dtype=float)
    return np.asarray(coefficient * np.asarray(rate_mm_h, dtype=float) ** power / DB_PER_NEPER)
