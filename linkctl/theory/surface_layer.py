"""Cn² over water from the weather, by Monin–Obukhov similarity.

The temperature scale comes from the bulk formulas of Large and Yeager (2004), and the similarity function of
Andreas (1988) turns it into Cn². Only the floor is fitted. docs/validation.md gives the measured error.

Large and Yeager, "Diurnal to decadal global forcing for ocean and sea-ice models", NCAR/TN-460+STR, 2004.
Andreas, "Estimating Cn² over snow and sea ice from meteorological data", J. Opt. Soc. Am. A 5, 481–495, 1988.
"""

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats

# Similarity gives nothing when air and water are equally warm, where real turbulence goes on. This is the least
# squares fit in log10 Cn² that benchmarks/turbulence_error.py makes to the first two thirds of its record.
CN2_FLOOR = 1.0e-15
HEIGHTS_M = (0.5, 100.0)  # above the waves and within the surface layer; a height beyond is held at the end

_KARMAN, _GRAVITY, _LAPSE_K_M = 0.4, 9.81, 0.0098
_REFRACTIVITY_K_HPA = 77.6e-6  # in the near infrared, n − 1 is this times pressure over temperature
# Usual values at sea. Measured ones did not improve the estimate, and many records lack them.
_PRESSURE_HPA, _RELATIVE_HUMIDITY = 1013.25, 0.8
# Neutral transfer coefficients at 10 m, over the root of the drag coefficient.
_HEAT_STABLE, _HEAT_UNSTABLE, _VAPOUR = 0.0180, 0.0327, 0.0346
_REFERENCE_M = 10.0
_PASSES = 10


def bulk_cn2(
    air_temperature_c: ArrayLike,
    water_temperature_c: ArrayLike,
    wind_m_s: ArrayLike,
    height_m: ArrayLike,
    *,
    wind_height_m: float = 10.0,
    temperature_height_m: float = 5.0,
    floor: float = CN2_FLOOR,
) -> Floats:
    """Cn² in m^(−2/3) at the beam's height z: (∂n/∂T · T*)² · z^(−2/3) · g(z/L) + floor.

    The arguments broadcast, and a NaN gives NaN.

    Parameters
    ----------
    air_temperature_c, water_temperature_c, wind_m_s
        The weather, as a buoy reports it.
    height_m
        Of the beam above the water, z.
    wind_height_m, temperature_height_m
        Of the sensors.
    floor
        What is left when air and water are as warm, in m^(−2/3).
    """
    air_c, water_c = np.asarray(air_temperature_c, float), np.asarray(water_temperature_c, float)
    air_k = air_c + 273.15
    warmer_k = air_c + _LAPSE_K_M * temperature_height_m - water_c
    moister = _RELATIVE_HUMIDITY * _saturation(air_c) - 0.98 * _saturation(water_c)  # salt takes 2 % off
    wind = np.maximum(np.asarray(wind_m_s, float), 0.5)  # the air is never quite still
    neutral_wind, inverse_length = wind, np.zeros(())
    stable = warmer_k / air_k + 0.61 * moister > 0
    heat = np.where(stable, _HEAT_STABLE, _HEAT_UNSTABLE)
    for _ in range(_PASSES):
        root_drag = np.sqrt(_neutral_drag(neutral_wind))
        wind_shift = np.log(wind_height_m / _REFERENCE_M) - _psi_wind(wind_height_m * inverse_length)
        shift = np.log(temperature_height_m / _REFERENCE_M) - _psi_scalar(temperature_height_m * inverse_length)
        friction = wind / (1 / root_drag + wind_shift / _KARMAN)
        temperature_scale = warmer_k / (1 / heat + shift / _KARMAN)
        buoyancy = _GRAVITY * (temperature_scale / air_k + 0.61 * moister / (1 / _VAPOUR + shift / _KARMAN))
        inverse_length = np.clip(_KARMAN * buoyancy / friction**2, -1, 1)  # |z/L| ≤ 10 at the reference height
        neutral_wind = np.maximum(friction / root_drag, 0.25)
    height = np.clip(np.asarray(height_m, float), *HEIGHTS_M)
    zeta = np.abs(height * inverse_length)
    similarity = 4.9 * np.where(inverse_length < 0, (1 + 6.1 * zeta) ** (-2 / 3), 1 + 2.2 * zeta ** (2 / 3))
    index_scale = _REFRACTIVITY_K_HPA * _PRESSURE_HPA / air_k**2 * temperature_scale
    return np.asarray(index_scale**2 * similarity * height ** (-2 / 3) + floor)


def _saturation(temperature_c: Floats) -> Floats:
    """Specific humidity of saturated air in kg/kg, by Buck's formula."""
    vapour_hpa = 6.1121 * np.exp(17.502 * temperature_c / (240.97 + temperature_c))
    return np.asarray(0.622 * vapour_hpa / (_PRESSURE_HPA - 0.378 * vapour_hpa))


def _neutral_drag(wind_m_s: Floats) -> Floats:
    """At 10 m. It stops growing in a hurricane."""
    return np.asarray(1e-3 * (2.7 / wind_m_s + 0.142 + 0.0764 * np.minimum(wind_m_s, 28)))


def _psi_wind(zeta: Floats) -> Floats:
    x = (1 - 16 * np.minimum(zeta, 0)) ** 0.25
    return np.where(zeta < 0, np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + np.pi / 2, -5 * zeta)


def _psi_scalar(zeta: Floats) -> Floats:
    return np.where(zeta < 0, 2 * np.log((1 + np.sqrt(1 - 16 * np.minimum(zeta, 0))) / 2), -5 * zeta)
