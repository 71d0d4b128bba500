"""The second ray, which the sea reflects."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.channel.scene import EARTH_RADIUS_M, Radio

RADIO_EARTH_M = 4 / 3 * EARTH_RADIUS_M  # as standard refraction makes it seem
NEAR_HORIZON = 0.8  # of its range: from here on ducting and diffraction decide, and neither is modelled
_GAIN_DEG2 = 27_000.0  # a dish's gain times the square of its half-power beamwidth
_SIDE_LOBES_DB = 25.0
_DEEPEST = 1e-6  # of the direct ray's power: some scattered power always fills a null
_UNIFORM_RAD, _TURNS = 3.0, 2 * np.pi * np.arange(-2, 3)


def reach_m(heights_m: tuple[float, float] | None) -> float:
    """The greatest range at which the model holds."""
    return NEAR_HORIZON * sum(math.sqrt(2 * RADIO_EARTH_M * each) for each in heights_m) if heights_m else math.inf


class Reflection(NamedTuple):
    """Over times. At a phase of 0 the rays cancel."""

    strength: Floats  # the amplitude, against the direct ray's
    phase_rad: Floats  # with both antennas at rest
    per_m: Floats  # (2, times): what each antenna's rise adds to the phase

    def gain_db(self, rise_m: Floats) -> Floats:
        phase_rad = self.phase_rad + self.per_m[0] * rise_m[0] + self.per_m[1] * rise_m[1]
        return self._db(np.cos(phase_rad))

    def mean_db(self, rise_rms_m: Floats) -> Floats:
        """Of the power, while the antennas rise and fall independently."""
        return self._db(np.cos(self.phase_rad) * np.exp(-(self.spread_rad(rise_rms_m) ** 2) / 2))

    @property
    def null_db(self) -> Floats:
        return self._db(np.ones(1))

    def spread_rad(self, rise_rms_m: Floats) -> Floats:
        return np.asarray(np.hypot(*(self.per_m * rise_rms_m)))

    def chance_under(self, gain_db: Floats, rise_rms_m: Floats) -> Floats:
        """`gain_db` has times on its last axis."""
        power, strength = 10 ** (gain_db.clip(-100, 100) / 10), np.maximum(self.strength, 1e-12)
        half_rad = np.arccos(((1 + strength**2 - power) / (2 * strength)).clip(-1, 1)) * (power > _DEEPEST)
        chance, spread_rad = half_rad / np.pi, np.maximum(self.spread_rad(rise_rms_m), 1e-9)
        if (some := (chance > 0) & (chance < 1) & (spread_rad < _UNIFORM_RAD)).any():
            half, phase, spread = (
                each[some][:, None] for each in np.broadcast_arrays(half_rad, self.phase_rad, spread_rad)
            )
            null = _TURNS - ((phase + np.pi) % (2 * np.pi) - np.pi)
            chance[some] = (special.ndtr((null + half) / spread) - special.ndtr((null - half) / spread)).sum(axis=1)
        return np.asarray(chance)

    def _db(self, cosine: Floats) -> Floats:
        return np.asarray(10 * np.log10(np.maximum(1 + self.strength * (self.strength - 2 * cosine), _DEEPEST)))


def reflection_of(radio: Radio, range_m: Floats, hs_m: Floats) -> Reflection:
    """A mirror on a round Earth, weakened by its curve, by the waves, and by the antennas, which aim at each other.

    Parameters
    ----------
    radio
        With no heights, there is no second ray.
    range_m
        Over the ground.
    hs_m
        The significant wave height. Waves leave exp(−2g²) of the amplitude, with g = 2π·(Hs/4)·sin ψ/λ.
    """
    if radio.heights_m is None:
        return Reflection(0 * range_m, 0 * range_m, np.zeros((2, len(range_m))))
    (tx_m, rx_m), range_m = radio.heights_m, range_m.clip(1.0, reach_m(radio.heights_m))
    # The point of reflection is the root of a cubic. The heights then count from the sea's tangent there.
    scale_m = np.sqrt((4 * RADIO_EARTH_M * (tx_m + rx_m) + range_m**2) / 3)
    turn = np.arcsin((2 * RADIO_EARTH_M * (tx_m - rx_m) * range_m / scale_m**3).clip(-1, 1))
    near_m = range_m / 2 + scale_m * np.sin(turn / 3)
    legs_m = np.array([near_m, range_m - near_m])
    above_m = np.array([[tx_m], [rx_m]]) - legs_m**2 / (2 * RADIO_EARTH_M)
    both_m, climb_m = above_m[0] + above_m[1], above_m[1] - above_m[0]
    direct_m, mirrored_m = np.sqrt(range_m**2 + climb_m**2), np.sqrt(range_m**2 + both_m**2)
    sine, wavenumber = both_m / mirrored_m, 2 * np.pi / radio.wavelength_m
    diverged = (1 + 2 * legs_m[0] * legs_m[1] / (RADIO_EARTH_M * range_m * sine)) ** -0.5
    grazing_rad, slope_rad = np.arctan2(both_m, range_m), np.arctan2(climb_m, range_m)
    off_axis_deg = np.degrees([grazing_rad + slope_rad, grazing_rad - slope_rad])
    lobe_db = 12 * off_axis_deg**2 * (10 ** (radio.antenna_gain_dbi / 10) / _GAIN_DEG2)
    aimed_db = np.minimum(lobe_db, min(_SIDE_LOBES_DB, radio.antenna_gain_dbi)).sum(axis=0)
    rough = 2 * (wavenumber * hs_m / 4 * sine) ** 2
    return Reflection(
        diverged * direct_m / mirrored_m * np.exp(-rough - aimed_db * (math.log(10) / 20)),
        wavenumber * 4 * above_m[0] * above_m[1] / (direct_m + mirrored_m),
        wavenumber * np.array([sine + climb_m / direct_m, sine - climb_m / direct_m]),
    )
