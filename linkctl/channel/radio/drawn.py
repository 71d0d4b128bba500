"""The radio block by block. It reads the weather and the ships' motion from the beam's own span."""

import math

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.processes import knot_range
from linkctl.channel.air.rain_peaks import RainPeaks
from linkctl.channel.frames import RATE_HZ
from linkctl.channel.radio.path import RadioPath, liquid_water_g_m3
from linkctl.channel.scene import Clock, Scene
from linkctl.channel.span import ChannelSpan, RadioSpan
from linkctl.channel.tracking.projection import rise_m

_AT_REST = np.zeros((2, 1))
_TO_RADIANS = np.array([[1.0], [np.pi / 180], [np.pi / 180]])


class RadioChannel:
    """The level is worked out at each knot of the ships' motion and each reading of the weather, and held between."""

    def __init__(self, clock: Clock, rain_step_s: float) -> None:
        self._per_knot, self._peaks = 1 / (RATE_HZ * clock.block_s), RainPeaks(clock.seed, rain_step_s)

    def take(self, scene: Scene, beam: ChannelSpan) -> RadioSpan:
        radio, stop = scene.radio, beam.start + beam.snr_db.shape[1]
        assert radio
        starts = read_at = np.array([block for block, _ in beam.readings])
        if beam.attitude or beam.whereabouts or scene.attenuation_recorded:
            starts = np.union1d(self._knot_starts(beam.start, stop), read_at)
        knots = (starts / self._per_knot).astype(np.int64)
        path, rise = self._path(scene, beam, knots / RATE_HZ, read_at.searchsorted(starts, side="right") - 1), _AT_REST
        if beam.attitude:
            motion = beam.attitude.values.take(knots - beam.attitude.first_knot, axis=1).reshape(2, 3, -1)
            rise = np.array([rise_m(arm_m, own * _TO_RADIANS) for arm_m, own in zip(radio.arms_m, motion, strict=True)])
        received_dbm = np.where(path.cut, -np.inf, path.direct_dbm + path.reflection.gain_db(rise))
        mode = np.searchsorted(radio.sensitivities_dbm, received_dbm, side="right").astype(np.uint8)
        lengths, rates_bps = np.diff(starts, append=stop), np.array([0, *radio.rates_bps])
        cause = 0 * mode if mode.all() else path.blame * (mode == 0)
        return RadioSpan(mode.repeat(lengths), cause.repeat(lengths), starts, received_dbm, rates_bps)

    def _path(self, scene: Scene, beam: ChannelSpan, time_s: Floats, reading: Ints) -> RadioPath:
        assert scene.radio
        read = [(now.visibility_m, now.hs_m or 0, now.precipitation_mm_h or 0) for _, now in beam.readings]
        visibility_m, hs_m, rain_mm_h = np.array(read, float).T
        range_m, water_g_m3 = (
            np.full(len(time_s), scene.beam.distance_m),
            liquid_water_g_m3(scene, visibility_m, rain_mm_h),
        )
        if beam.whereabouts:
            seconds = np.arange(math.floor(time_s[0]), math.floor(time_s[-1]) + 2.0)
            range_m = np.interp(time_s, seconds, beam.whereabouts.at(seconds)["range_m"])
        peak = self._peaks.at(scene, time_s) if rain_mm_h.any() else 1.0
        return RadioPath(scene.radio, range_m, hs_m[reading], water_g_m3[reading], rain_mm_h[reading] * peak)

    def _knot_starts(self, start: int, stop: int) -> Ints:
        """The first block of each knot within the span, mended for rounding."""
        first, last = knot_range(start, stop, self._per_knot)
        knots = np.arange(first + 1, last)
        blocks = np.ceil(knots * self._per_knot).astype(np.int64)
        return np.asarray(blocks + (blocks / self._per_knot < knots) - ((blocks - 1) / self._per_knot >= knots))
