"""The peaks that a record's mean rate of rain hides. They decide whether a beam and a radio are down together.

Within its mean the rate is log-normal, over the whole path. A link with no radio takes the mean as it is.
"""

import math

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.processes import stream
from linkctl.channel.scene import Scene

_MINUTE_S, _HOUR_S = 60.0, 3600.0
_COHERENCE_S, _TONES = 300.0, 48  # assumed: the time in which a shower passes


def rain_spread(scene: Scene, step_s: float) -> float:
    """The σ of ln R within a record's mean over `step_s`: 1 in an hour, and 0 in a minute. A given rate is steady."""
    if scene.radio is None or scene.precipitation is None or scene.precipitation.rate_mm_h is not None:
        return 0.0
    return math.sqrt(math.log(min(max(step_s, _MINUTE_S), _HOUR_S) / _MINUTE_S) / math.log(_HOUR_S / _MINUTE_S))


def times_the_mean(spread: float, variate: Floats) -> Floats:
    return np.asarray(np.exp(spread * (variate - spread / 2)))


class RainPeaks:
    """The variate is a sum of tones, so that the beam and the radio can each ask for it at any time."""

    def __init__(self, seed: int, step_s: float) -> None:
        random, self._step_s = stream(seed, "rain peaks"), step_s
        self._rad_s = random.standard_normal(_TONES) * math.sqrt(2) / _COHERENCE_S
        self._phases_rad = random.uniform(0, 2 * np.pi, _TONES)

    def at(self, scene: Scene, time_s: Floats) -> Floats | float:
        """The rate over the record's mean, at times in order."""
        if not (spread := rain_spread(scene, self._step_s)):
            return 1.0
        knots_s = 5.0 * np.arange(time_s[0] // 5, time_s[-1] // 5 + 2)
        variate = np.cos(knots_s[:, None] * self._rad_s + self._phases_rad).sum(axis=1) * math.sqrt(2 / _TONES)
        return times_the_mean(spread, np.interp(time_s, knots_s, variate))
