"""Each terminal's error in aim: statistical jitter, or else what its loops leave of the ship's motion and vibration.

The error moves the terminal's outgoing beam, and the focal spot of the incoming one. It is held as an offset at the
far end of the path.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.processes import GaussianProcess, stream
from linkctl.channel.scene import ENDS, Clock, Scene
from linkctl.channel.tracking.loop import AimError, both_rejections
from linkctl.channel.variates import COHERENCE_RAD, Variates, radians_per_s
from linkctl.theory.pointing import Hoyt

_VIBRATION_DAMPING = 0.2


def random_covariance_m2(scene: Scene, end: int = 0) -> Floats:
    """Of jitter or vibration, at the beam's stated distance. It is an angle, so on a voyage it grows with the range."""
    geometry, jitter, tracking = scene.beam.geometry, scene.jitter, scene.tracking
    if jitter is None:
        left = abs(both_rejections(2 * math.pi * tracking.vibration_hz, tracking))
        return np.eye(2) * float(left * scene.vibration_urad[end] * 1e-6 * geometry.distance_m) ** 2
    if jitter.offset_m is not None:
        return np.diag(np.square(jitter.offset_m))
    if jitter.xi is not None:
        return np.diag(Hoyt.from_xi(jitter.xi, jitter.q).axis_means) / geometry.loss_per_m2
    return geometry.paper_covariance_m2(jitter.sigma)


def motions_of(
    scene: Scene, end: int, path_m: Floats, residuals: Sequence[AimError], *, own_only: bool = False
) -> list[AimError]:
    """The independent parts of one terminal's error, in m. Statistical jitter is the beam's, and not its own."""
    tracking, motions = scene.tracking, []
    if not (own_only and scene.jitter) and (covariance := random_covariance_m2(scene, end)).any():
        covariance = covariance * ((path_m / scene.beam.distance_m) ** 2)[:, None, None]
        if scene.jitter:
            motions.append(AimError(covariance, radians_per_s(scene.jitter.coherence_s)))
        else:
            vibration = 2 * math.pi * tracking.vibration_hz
            motions.append(AimError(covariance, vibration))
    if residuals:
        motions.append(residuals[end].times(path_m**2))
    if tracking.fine_bandwidth_hz and tracking.sensor_noise_urad:
        covariance = ((tracking.sensor_noise_urad * 1e-6 * path_m) ** 2)[:, None, None] * np.eye(2)
        motions.append(AimError(covariance, 2 * math.pi * tracking.fine_bandwidth_hz))
    return motions


def total_of(motions: Sequence[AimError], times: int) -> Floats:
    return sum((motion.covariance for motion in motions), np.zeros((times, 2, 2)))


@dataclass(frozen=True)
class Aim:
    """To the right and up, (2, 1 or wavelengths, blocks)."""

    offset_m: Floats
    own_m: Floats | None  # the part of it that moves the terminal's focal spot too


class Aiming:
    """One terminal's error, block by block."""

    def __init__(self, clock: Clock, variates: Variates, end: int) -> None:
        self._clock, self._variates, self._end = clock, variates, end
        self._process: tuple[tuple[bool, float], GaussianProcess] | None = None
        self._root = [[0.0, 0.0], [0.0, 0.0]]

    def change(self, scene: Scene, block: int) -> None:
        """Call before the first block of each scene."""
        covariance_m2 = random_covariance_m2(scene, self._end)
        variances, axes = np.linalg.eigh(covariance_m2)
        self._root = (axes * np.sqrt(np.maximum(variances, 0)) @ axes.T).tolist()
        timing = scene.jitter is None, scene.jitter.coherence_s if scene.jitter else scene.tracking.vibration_hz
        if not covariance_m2.any():
            self._process = None
        elif self._process is None or self._process[0] != timing:
            rows, block_s = 2 * scene.beam.rows, self._clock.block_s
            end = 0 if scene.jitter and scene.reciprocal else self._end
            name = ("pointing" if scene.jitter else "vibration") + "-rx" * end
            random = stream(self._clock.seed, f"{name}@{block}")
            if scene.jitter:
                self._process = timing, GaussianProcess.coherent(random, rows, timing[1] / block_s)
            else:
                radians = 2 * math.pi * timing[1] * block_s
                self._process = timing, GaussianProcess(random, rows, radians, _VIBRATION_DAMPING)

    def take(self, scene: Scene, start: int, stop: int, path_m: Floats, residual_rad: Floats | None) -> Aim:
        """`residual_rad` is what the loops leave of the ships' motion, (2, blocks), and is overwritten."""
        offset_m, noise_m, tracking = self._random(stop - start), None, scene.tracking
        if len(path_m) > 1 or path_m[0] != scene.beam.distance_m:
            offset_m *= path_m / scene.beam.distance_m
        if residual_rad is not None:
            residual_rad *= path_m
            offset_m += residual_rad[:, None]
        if tracking.fine_bandwidth_hz and tracking.sensor_noise_urad:
            coherence = COHERENCE_RAD / (2 * math.pi * tracking.fine_bandwidth_hz * self._clock.block_s)
            noise = self._variates.take(f"sensor-{ENDS[self._end]}", 2, coherence, start, stop)
            noise_m = noise[:, None] * (tracking.sensor_noise_urad * 1e-6 * path_m)
            offset_m += noise_m
        moved = scene.jitter is None and (self._process is not None or residual_rad is not None)
        return Aim(offset_m, offset_m if moved else noise_m)

    def _random(self, blocks: int) -> Floats:
        if self._process is None:
            return np.zeros((2, 1, blocks))
        drawn = self._process[1].take(blocks).reshape(2, -1, blocks)
        (right, from_up), (from_right, up) = self._root
        across = np.array([from_up, from_right])[:, None, None] * drawn[::-1] if from_up else None
        drawn[0] *= right
        drawn[1] *= up
        if across is not None:
            drawn += across
        return drawn
