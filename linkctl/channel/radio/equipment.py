"""A radio's parameters, and what the air takes at its frequency."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.theory.receiver import LIGHT_M_S


class Attenuation(NamedTuple):
    """Rain at R mm/h takes k·R^α dB/km."""

    gas_db_km: float
    rain_k: float
    rain_alpha: float
    fog_db_km_per_g_m3: float


@cache
def _table() -> Floats:
    return np.log(np.loadtxt(Path(__file__).with_name("attenuation.csv"), delimiter=",").T)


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


@dataclass(frozen=True)
class Radio:
    """The same at both ends. Modes go from the slowest, and none needs less than a slower one."""

    frequency_ghz: float
    tx_power_dbm: float
    antenna_gain_dbi: float
    loss_db: float
    rates_bps: tuple[float, ...]
    sensitivities_dbm: tuple[float, ...]
    silent: bool = False
    heights_m: tuple[float, float] | None = None  # above the mean sea; None where there is no sea to reflect
    arms_m: tuple[tuple[float, float, float], ...] = ((0.0, 0.0, 0.0),) * 2

    @property
    def wavelength_m(self) -> float:
        return LIGHT_M_S / (self.frequency_ghz * 1e9)

    @cached_property
    def attenuation(self) -> Attenuation:
        return attenuation_at(self.frequency_ghz)
