"""The radio as statistics: the chance of each mode, over the ships' motion and the rain's peaks."""

from dataclasses import replace

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.channel.radio.path import RADIO_NAMES, RadioPath, liquid_water_g_m3, rain_spread
from linkctl.channel.statistics import ChannelState

_EDGES = np.linspace(-3, 5, 129)  # of the rain's variate
_VARIATES = (_EDGES[1:] + _EDGES[:-1])[:, None] / 2
_CHANCES = np.diff(special.ndtr([-np.inf, *_EDGES[1:-1], np.inf]))


def path_of(now: ChannelState) -> RadioPath:
    """In a fog class, the radio has the class's mean."""
    scene, air, zeros = now.scene, now.air, np.zeros(len(now.time_s))
    assert scene.radio
    visibility_m = zeros + (np.nan if air.visibility_m is None else air.visibility_m)
    if law := scene.fog.law(1000):
        visibility_m = zeros + scene.fog.visibility_at(law.mean, scene.beam.centre_nm)
    hs_m, rain_mm_h = (zeros + (0 if each is None else each) for each in (now.hs_m, air.precipitation_mm_h))
    return RadioPath(scene.radio, now.range_m, hs_m, liquid_water_g_m3(scene, visibility_m, rain_mm_h), rain_mm_h)


def radio_odds(now: ChannelState) -> tuple[Floats, Floats]:
    """(modes, times): the chance of each mode or a faster one. (RADIO_NAMES, times): that of each cause of no mode."""
    path, spread = path_of(now), rain_spread(now.scene, now.rain_step_s)
    reached, causes = _odds(path, path.rain_db()[None], np.ones(1), now.rise_rms_m)
    if spread and (wet := path.rain_mm_h > 0).any():
        arrays = {name: getattr(path, name)[wet] for name in ("range_m", "hs_m", "water_g_m3", "rain_mm_h")}
        path = replace(path, **arrays)
        reached[:, wet], causes[:, wet] = _odds(path, path.rain_db(spread, _VARIATES), _CHANCES, now.rise_rms_m[:, wet])
    return reached, causes


def _odds(path: RadioPath, rain_db: Floats, chances: Floats, rise_rms_m: Floats) -> tuple[Floats, Floats]:
    """`rain_db` has a row for each of the `chances`."""
    direct_dbm = path.clear_dbm - path.fog_db - rain_db
    under = np.array(
        [path.reflection.chance_under(needed - direct_dbm, rise_rms_m) for needed in path.radio.sensitivities_dbm]
    )
    under, why = np.where(path.cut, 1.0, under), path.blame(rain_db)
    causes = [chances @ (under[0] * (why == code)) for code in range(len(RADIO_NAMES))]
    return (1 - chances @ under).clip(0, 1), np.array(causes)
