"""The radio's power budget at many times. Runs, plans and `budget` all start here."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.air.precipitation import precipitation_per_km
from linkctl.channel.radio.attenuation import attenuation_at
from linkctl.channel.radio.reflection import Reflection, reach_m, reflection_of
from linkctl.channel.scene import Radio, Scene

RADIO_CAUSES = {
    "": "the radio was up",
    "silent": "the radio was switched off",
    "horizon": "the ends were too near the horizon",
    "range": "the signal was too weak even in clear air",
    "fog": "fog took the signal under the lowest mode",
    "rain": "rain took the signal under the lowest mode",
    "reflection": "the ray from the sea cancelled the direct one",
}
RADIO_NAMES = tuple(RADIO_CAUSES)
_SILENT, _HORIZON, _RANGE, _FOG, _RAIN, _REFLECTION = range(1, len(RADIO_NAMES))
# Fog holds 0.05 g/m³ at a visibility of 300 m and 0.5 at 50 m. No cloud near the sea holds more than the last.
_WATER_G_M3, _AT_M, _WATER_POWER, _MOST_WATER_G_M3 = 0.05, 300.0, math.log(10) / math.log(6), 2.0
_VISIBLE_NM = 550.0


def liquid_water_g_m3(scene: Scene, visibility_m: Floats, rain_mm_h: Floats) -> Floats:
    """Of the fog, which is as much of the visibility as the rain does not explain. Clear air has one of NaN."""
    seen_m = np.nan_to_num(visibility_m, nan=1e9).clip(1.0)
    dense = _AT_M / seen_m
    if scene.precipitation:
        falling = precipitation_per_km(scene.precipitation, rain_mm_h, _VISIBLE_NM)
        dense = dense * np.maximum(1 - falling / scene.fog.per_km(seen_m, _VISIBLE_NM), 0)
    return np.asarray(np.minimum(_WATER_G_M3 * dense**_WATER_POWER, _MOST_WATER_G_M3))


@dataclass(frozen=True)
class RadioPath:
    """Arrays over times. Losses are positive."""

    radio: Radio
    range_m: Floats
    hs_m: Floats
    water_g_m3: Floats
    rain_mm_h: Floats  # over the whole path

    @cached_property
    def path_km(self) -> Floats:
        climb_m = self.radio.heights_m[1] - self.radio.heights_m[0] if self.radio.heights_m else 0.0
        return np.asarray(np.sqrt(self.range_m**2 + climb_m**2).clip(1.0) / 1000)

    @cached_property
    def free_space_db(self) -> Floats:
        """Antennas in each other's near field still receive no more than is sent."""
        spread_db = 20 * np.log10(4000 * np.pi / self.radio.wavelength_m * self.path_km)
        return np.asarray(np.maximum(spread_db, 2 * self.radio.antenna_gain_dbi))

    @property
    def gases_db(self) -> Floats:
        return attenuation_at(self.radio.frequency_ghz).gas_db_km * self.path_km

    @cached_property
    def fog_db(self) -> Floats:
        return attenuation_at(self.radio.frequency_ghz).fog_db_km_per_g_m3 * self.water_g_m3 * self.path_km

    @cached_property
    def clear_dbm(self) -> Floats:
        radio = self.radio
        return radio.tx_power_dbm + 2 * radio.antenna_gain_dbi - radio.loss_db - self.free_space_db - self.gases_db

    @cached_property
    def reflection(self) -> Reflection:
        return reflection_of(self.radio, self.range_m, self.hs_m)

    @cached_property
    def cut(self) -> Ints:
        """What leaves no signal at all, as an index into RADIO_NAMES."""
        far = self.range_m > reach_m(self.radio.heights_m)
        return np.asarray(np.where(self.radio.silent, _SILENT, _HORIZON * far), np.uint8)

    @cached_property
    def rain_db(self) -> Floats:
        _, k, alpha, _ = attenuation_at(self.radio.frequency_ghz)
        return np.asarray(k * self.rain_mm_h**alpha * self.path_km)

    @cached_property
    def direct_dbm(self) -> Floats:
        """What the direct ray brings."""
        return self.clear_dbm - self.fog_db - self.rain_db

    @property
    def blame(self) -> Ints:
        """Why it would be down. The sea is blamed only if the direct ray alone would have been enough."""
        least_dbm, weather = self.radio.sensitivities_dbm[0], np.where(self.rain_db > self.fog_db, _RAIN, _FOG)
        why = np.where(self.clear_dbm < least_dbm, _RANGE, np.where(self.direct_dbm < least_dbm, weather, _REFLECTION))
        return np.asarray(np.where(self.cut, self.cut, why), np.uint8)
