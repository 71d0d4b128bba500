"""The radio as statistics: the chance of each mode as the ships move."""

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.radio.path import RADIO_NAMES, RadioPath, liquid_water_g_m3
from linkctl.channel.statistics import ChannelState


def path_of(now: ChannelState) -> RadioPath:
    """In a fog class, the radio has the class's mean."""
    scene, air, zeros = now.scene, now.air, np.zeros(len(now.time_s))
    assert scene.radio
    visibility_m = zeros + (np.nan if air.visibility_m is None else air.visibility_m)
    if law := scene.fog.law(1000):
        visibility_m = zeros + scene.fog.visibility_at(law.mean, scene.beam.centre_nm)
    hs_m, rain_mm_h = (zeros + (0 if each is None else each) for each in (now.hs_m, air.precipitation_mm_h))
    water_g_m3 = liquid_water_g_m3(scene, visibility_m, rain_mm_h)
    return RadioPath(scene.radio, now.range_m, hs_m, water_g_m3, rain_mm_h * now.rain_peak)


def radio_odds(now: ChannelState) -> tuple[Floats, Floats]:
    """(modes, times): the chance of each mode or a faster one. (RADIO_NAMES, times): that of each cause of no mode."""
    path = path_of(now)
    short_db = np.array(path.radio.sensitivities_dbm)[:, None] - path.direct_dbm
    under = np.where(path.cut, 1.0, path.reflection.chance_under(short_db, now.rise_rms_m).clip(0, 1))
    return 1 - under, under[0] * (path.blame == np.arange(len(RADIO_NAMES))[:, None])
