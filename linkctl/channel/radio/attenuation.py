"""What the air takes at a radio's frequency."""

from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Floats


class Attenuation(NamedTuple):
    """Rain at R mm/h takes k·R^α dB/km."""

    gas_db_km: float
    rain_k: float
    rain_alpha: float
    fog_db_km_per_g_m3: float


@cache
def _table() -> Floats:
    return np.log(np.loadtxt(Path(__file__).with_name("attenuation.csv"), delimiter=",").T)


@lru_cache(maxsize=64)
def attenuation_at(frequency_ghz: float) -> Attenuation:
    """For vertical polarisation on a level path, at 15 °C, 1,013 hPa and 7.5 g/m³ of vapour.

    Parameters
    ----------
    frequency_ghz
        From 2 to 90.

    References
    ----------
    ITU-R P.676-12, P.838-3 and P.840-7, as the package `itur` has them. scripts/radio_table.py makes the table.
    """
    frequencies, *columns = _table()
    return Attenuation(*(float(np.exp(np.interp(np.log(frequency_ghz), frequencies, each))) for each in columns))
