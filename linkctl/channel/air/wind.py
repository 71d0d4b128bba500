"""The wind across the path, which carries the eddies through the beam and so sets the pace of the fades."""

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.scene import Scene
from linkctl.channel.sea.spectrum import GRAVITY
from linkctl.channel.sightline import Sightline
from linkctl.channel.weather import Weather

USUAL_WIND_M_S = 5.2  # the median at NOAA's buoy 44014 in 1992
_LEAST_CROSSWIND_M_S = 0.5  # the air is never quite still
_DEVELOPED_SEA = 0.24  # g·Hs/U² of Pierson and Moskowitz's fully developed sea, for the wind at 10 m


def wind_m_s(scene: Scene, weather: Weather, time_s: Floats) -> Floats:
    """The record's where it has one, or else the wind that raises the sea, or else a usual one."""
    wind = np.full(len(time_s), USUAL_WIND_M_S)
    if scene.sea:
        wind = np.sqrt(weather.hs_m(scene.sea, time_s) * GRAVITY / _DEVELOPED_SEA)
    if recorded := weather.curves.get("wind_m_s"):
        measured = recorded(time_s)
        wind = np.where(np.isnan(measured), wind, measured)
    return wind


def crosswind_m_s(wind_m_s: Floats, line: Sightline) -> Floats:
    """The rms speed of the air through the beam, along the path and over all directions of the wind.

    Each point of the beam moves sideways at a speed between those of the two terminals.
    """
    tx, rx = (
        speed * np.sin(np.radians(heading - bearing))
        for speed, heading, bearing in zip(line.speed_m_s, line.heading_deg, line.bearing_deg, strict=True)
    )
    return np.maximum(np.sqrt(wind_m_s**2 / 2 + (tx * tx + tx * rx + rx * rx) / 3), _LEAST_CROSSWIND_M_S)
