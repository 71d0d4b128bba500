"""The tracking loops: a gimbal, and perhaps a fine-steering mirror behind it.

Each leaves s²/(s² + 2ζωs + ω²) of any motion, and the two act in series.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Complexes, Floats
from linkctl.base.processes import filtered
from linkctl.channel.scene import Tracking


@dataclass(frozen=True)
class AimError:
    """A Gaussian error on two axes, at several times."""

    covariance: Floats  # (times, 2, 2)
    radians_per_s: Floats | float  # its rms frequency

    def times(self, factor: Floats) -> "AimError":
        """With its variance multiplied at each time."""
        return replace(self, covariance=self.covariance * factor[:, None, None])


def rejection(omega: ArrayLike, bandwidth_hz: float, damping: float) -> Complexes:
    """The complex share of a motion that one loop leaves.

    Parameters
    ----------
    omega
        The motion's angular frequency, in rad/s.
    bandwidth_hz, damping
        The loop's natural frequency and its ζ.
    """
    s = 1j * np.asarray(omega) / (2 * np.pi * bandwidth_hz)
    return np.asarray(s * s / (s * s + 2 * damping * s + 1))


def fine_rejection(omega: ArrayLike, tracking: Tracking) -> Complexes:
    assert tracking.fine_bandwidth_hz
    return rejection(omega, tracking.fine_bandwidth_hz, tracking.damping)


def both_rejections(omega: ArrayLike, tracking: Tracking) -> Complexes:
    left = rejection(omega, tracking.bandwidth_hz, tracking.damping)
    return np.asarray(left * fine_rejection(omega, tracking)) if tracking.fine_bandwidth_hz else left


def bilinear(rate_hz: float, bandwidth_hz: float, damping: float) -> tuple[list[float], list[float]]:
    """The filter that takes the second difference of a motion to what the loop leaves of it."""
    w = np.pi * bandwidth_hz / rate_hz
    first = 1 + 2 * damping * w + w * w
    return [1 / first], [1.0, 2 * (w * w - 1) / first, (1 - 2 * damping * w + w * w) / first]


class TrackingLoop:
    """The rejection on each axis, by the bilinear transform."""

    def __init__(self, rate_hz: float, axes: int = 2) -> None:
        self._rate_hz = rate_hz
        self._inputs: Floats | None = None
        self._state = np.zeros((axes, 2))

    def shift(self, angle_rad: Floats) -> None:
        """Measure from another zero, (axes, 1), from now on."""
        if self._inputs is not None:
            self._inputs = self._inputs + angle_rad

    def residual(self, angle_rad: Floats, bandwidth_hz: float, damping: float) -> Floats:
        """What is left of the next samples of the untracked angle, (axes, samples). Whole turns count for nothing."""
        if self._inputs is None:  # begin in lock, moving with the spot
            self._inputs = angle_rad[:, :1] + (angle_rad[:, 1:2] - angle_rad[:, :1]) * np.array([-2, -1])
        joined = np.concatenate([self._inputs, angle_rad], axis=1)
        self._inputs = joined[:, -2:]
        # Differencing first keeps the state small, so that a change of bandwidth makes no jump.
        bend = joined[:, 2:] - 2 * joined[:, 1:-1] + joined[:, :-2]
        bend -= 2 * np.pi * np.round(bend / (2 * np.pi))
        (gain,), (_, *poles) = bilinear(self._rate_hz, bandwidth_hz, damping)
        return filtered(np.ascontiguousarray(bend.T), (gain, 0.0, poles[0], poles[1]), self._state)
