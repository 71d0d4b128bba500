"""The radio block by block. It reads the weather and the ships' motion from the beam's own span."""

import math

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.processes import knot_range, stream
from linkctl.channel.frames import RATE_HZ
from linkctl.channel.radio.path import RadioPath, liquid_water_g_m3, rain_spread
from linkctl.channel.scene import Clock, Scene
from linkctl.channel.span import ChannelSpan, RadioSpan
from linkctl.channel.tracking.projection import rise_m

_RAIN_COHERENCE_S, _RAIN_TONES = 300.0, 48  # assumed: the time in which a shower passes
_TO_RADIANS = np.array([[1.0], [np.pi / 180], [np.pi / 180]])


class RadioChannel:
    """The level is worked out at each knot of the ships' motion and each reading of the weather, and held between."""

    def __init__(self, clock: Clock, rain_step_s: float) -> None:
        self._block_s, self._per_knot, self._rain_step_s = clock.block_s, 1 / (RATE_HZ * clock.block_s), rain_step_s
        random = stream(clock.seed, "rain peaks")
        self._rad_s = random.standard_normal(_RAIN_TONES) * math.sqrt(2) / _RAIN_COHERENCE_S
        self._phases_rad = random.uniform(0, 2 * np.pi, _RAIN_TONES)

    def take(self, scene: Scene, beam: ChannelSpan) -> RadioSpan:
        radio, stop = scene.radio, beam.start + beam.snr_db.shape[1]
        assert radio
        spread, read_at = rain_spread(scene, self._rain_step_s), np.array([block for block, _ in beam.readings])
        moving = beam.attitude or beam.whereabouts or spread
        starts = np.union1d(self._knot_starts(beam.start, stop), read_at) if moving else read_at
        knots, reading = (starts / self._per_knot).astype(np.int64), read_at.searchsorted(starts, side="right") - 1
        read = np.array(
            [(now.visibility_m, now.hs_m or 0, now.precipitation_mm_h or 0) for _, now in beam.readings], float
        )
        hs_m, rain_mm_h, water_g_m3 = np.array([*read.T[1:], liquid_water_g_m3(scene, *read.T[::2])])[:, reading]
        time_s = knots / RATE_HZ
        seconds = np.arange(math.floor(time_s[0]), math.floor(time_s[-1]) + 2.0)
        range_m = np.full(len(starts), scene.beam.distance_m)
        if beam.whereabouts:
            range_m = np.interp(time_s, seconds, beam.whereabouts.at(seconds)["range_m"])
        path, rise = RadioPath(radio, range_m, hs_m, water_g_m3, rain_mm_h), np.zeros((2, 1))
        if beam.attitude:
            motion = beam.attitude.values.take(knots - beam.attitude.first_knot, axis=1).reshape(2, 3, -1)
            rise = np.array([rise_m(arm_m, own * _TO_RADIANS) for arm_m, own in zip(radio.arms_m, motion, strict=True)])
        peaks = spread and rain_mm_h.any()
        rain_db = path.rain_db(spread, np.interp(time_s, seconds, self._rain_variate(seconds)) if peaks else 0.0)
        received_dbm = path.clear_dbm - path.fog_db - rain_db + path.reflection.gain_db(rise)
        received_dbm[path.cut > 0] = -np.inf
        mode = np.searchsorted(radio.sensitivities_dbm, received_dbm, side="right").astype(np.uint8)
        lengths, cause = np.diff(starts, append=stop), path.blame(rain_db) * (mode == 0)
        return RadioSpan(
            mode.repeat(lengths), cause.repeat(lengths), starts, received_dbm, np.array([0, *radio.rates_bps])
        )

    def _knot_starts(self, start: int, stop: int) -> Ints:
        """The first block of each knot within the span, mended for rounding."""
        first, last = knot_range(start, stop, self._per_knot)
        knots = np.arange(first + 1, last)
        blocks = np.ceil(knots * self._per_knot).astype(np.int64)
        return np.asarray(blocks + (blocks / self._per_knot < knots) - ((blocks - 1) / self._per_knot >= knots))

    def _rain_variate(self, time_s: Floats) -> Floats:
        """Standard normal, as a sum of tones, so that it is known at any time."""
        return np.asarray(
            np.cos(time_s[:, None] * self._rad_s + self._phases_rad).sum(axis=1) * (2 / _RAIN_TONES) ** 0.5
        )
