"""The steady part of the air's loss, per km: a visibility by Kim's law, the gases, and precipitation."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.air.precipitation import precipitation_per_km
from linkctl.channel.scene import Fog, Scene
from linkctl.channel.weather import Weather
from linkctl.theory.fog import gas_extinction_per_km

_VISIBLE_NM = 550.0


@dataclass(frozen=True)
class Extinction:
    """Log losses per km are (1 or wavelengths, times). There is no visibility in clear air or a fog class."""

    fog_per_km: Floats  # with the gases
    visibility_m: Floats | None = None
    precipitation_per_km: Floats | None = None
    precipitation_mm_h: Floats | None = None


def extinction(scene: Scene, weather: Weather, time_s: Floats, peak: Floats | float = 1.0) -> Extinction:
    """For the moment it rains `peak` times the mean, which is what the visibility and the gauge show."""
    fog, falling, wavelengths_nm = scene.fog, scene.precipitation, np.array(scene.beam.wavelengths_nm)[:, None]
    visibility = None
    per_km: Floats = np.zeros((1, len(time_s)))
    if fog.recorded or fog.visibility_m is not None:
        visibility = weather.visibility_m(time_s) if fog.recorded else np.full(len(time_s), fog.visibility_m)
        visibility = visibility * fog.visibility_factor
        per_km = fog.per_km(visibility, wavelengths_nm)
    if falling is None:
        return Extinction(per_km + gases_per_km(scene), visibility)
    recorded = falling.rate_mm_h is None
    rate = (
        np.maximum(weather.curves["precipitation_mm_h"](time_s), 0)
        if recorded
        else np.full(len(time_s), falling.rate_mm_h)
    )
    if visibility is not None:  # it already includes what falls, so only the rest of it is fog
        explained = precipitation_per_km(falling, rate, _VISIBLE_NM) / fog.per_km(visibility, _VISIBLE_NM)
        per_km = per_km * np.maximum(1 - explained, 0)
    return Extinction(
        per_km + gases_per_km(scene), visibility, precipitation_per_km(falling, rate * peak, wavelengths_nm), rate
    )


def gases_per_km(scene: Scene) -> Floats:
    """(1 or wavelengths, 1)."""
    if not scene.fog.gases:
        return np.zeros((1, 1))
    per_km = gas_extinction_per_km(scene.beam.wavelengths_nm)[:, None]
    return per_km if np.ptp(per_km) else per_km[:1]


@dataclass(frozen=True)
class Transition:
    """Fog on its way from what it was at a scripted change."""

    from_s: float
    before_per_km: Floats  # (1 or wavelengths, 1)

    def left(self, fog: Fog, time_s: Floats) -> Floats:
        """The share of the way that is still to go."""
        return np.maximum(1 - (time_s - self.from_s) / fog.transition_s, 0) if fog.transition_s else 0 * time_s

    def blend(self, fog: Fog, time_s: Floats, per_km: Floats) -> Floats:
        return np.asarray(per_km + self.left(fog, time_s) * (self.before_per_km - per_km))
