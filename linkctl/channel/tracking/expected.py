"""What the spectrum of the sea leads one to expect of the ships, at many times at once."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.frames import FRAME_S, RATE_HZ
from linkctl.channel.scene import Scene, Tracking
from linkctl.channel.ships.response import encounter_rad_s
from linkctl.channel.sightline import Sightline, Sightlines
from linkctl.channel.tracking.loop import AimError, bilinear, both_rejections
from linkctl.channel.tracking.projection import Mount, rise_m, untracked_rad
from linkctl.channel.world import World

_ROWS = 512  # times worked out together, which bounds the memory
_LOG_S = 600.0  # logged motion is measured over the run's first ten minutes
_LAG_STEP_S = 0.2
# Where each of a ship's terms stands in its row.
_MOTION, _RISE, _WITH_SURFACE, _RATE, _TERMS = slice(0, 9), 9, 10, slice(11, 20), 20


@dataclass(frozen=True)
class ShipStatistics:
    """Over times. Pairs on the first axis are the transmitter's, then the receiver's."""

    line: Sightline
    hs_m: Floats
    wave_rad_s: Floats  # the sea's rms frequency
    residuals: tuple[AimError, ...]  # the angle that each terminal's loops leave, with the ships taken as uncorrelated
    rise_rms_m: Floats  # (2, times): of each terminal
    rise_correlation: Floats  # (2, times): with the water beneath it
    wavenumber_rad_m: Floats  # (2, times): rms and mean, along the path


class Expectations:
    def __init__(self, world: World, sightlines: Sightlines) -> None:
        self._world, self._sightlines = world, sightlines
        # A cached method would tie this, and years of weather with it, in a cycle that waits for the collector.
        self._per_wave = lru_cache(256)(partial(_wave_terms, world))
        self._logged = lru_cache(8)(partial(_log_terms, world))

    def at(self, scene: Scene, time_s: Floats) -> ShipStatistics:
        world, count, line = self._world, len(time_s), self._sightlines.at(scene, time_s)
        terms, slopes, hs_m = np.zeros((2, count, _TERMS)), np.zeros((count, 4)), np.zeros(count)
        surface_rate, yaws = np.zeros(count), np.zeros((2, 2))
        if scene.sea is not None:
            courses = [np.broadcast_to(self._sightlines.courses(scene, line, end), (count, 2)) for end in (0, 1)]
            for rows in (slice(start, start + _ROWS) for start in range(0, count, _ROWS)):
                seas = world.weather.seas(scene.sea, time_s[rows])
                variances, hs_m[rows] = world.waves.variances_m2(seas), seas.hs_m
                for end in (end for end in (0, 1) if world.vessels[end].rides_waves):
                    terms[end, rows] = self._summed(end, variances, courses[end][rows], scene.tracking)
                slopes[rows] = variances @ world.waves.slope_terms
                surface_rate[rows] = variances @ world.waves.omega**2
        for end in (end for end in (0, 1) if world.vessels[end].log):
            terms[end], yaws[end] = self._logged(end, scene.tracking)
        lags = self._steering(scene, time_s, line)
        residuals = tuple(self._residual(line, terms, lags[end], yaws[end], end) for end in (0, 1))
        rise_rms_m = np.sqrt(terms[..., _RISE])
        correlation = terms[..., _WITH_SURFACE] / np.maximum(rise_rms_m * hs_m / 4, 1e-300)
        north, east = np.cos(bearing := np.radians(line.bearing_deg[0])), np.sin(bearing)
        along = slopes[:, 0] * north**2 + 2 * slopes[:, 1] * north * east + slopes[:, 2] * east**2
        along, variance = np.maximum(along, 0), np.maximum((hs_m / 4) ** 2, 1e-300)
        aligned = np.sqrt(along / np.maximum(slopes[:, 0] + slopes[:, 2], 1e-300))
        wavenumber = np.array([np.sqrt(along / variance), aligned * slopes[:, 3] / variance])
        return ShipStatistics(
            line, hs_m, np.sqrt(surface_rate / variance), residuals, rise_rms_m, correlation, wavenumber
        )

    def _residual(self, line: Sightline, terms: Floats, lag_rad: Floats, yaw: Floats, sender: int) -> AimError:
        """`yaw` has the variances of the sender's residual yaw and of its rate."""
        line, count = line.seen_from(sender), terms.shape[1]
        covariance, rate = lag_rad[:, :, None] * lag_rad[:, None], np.full(count, yaw[1])
        covariance[:, 0, 0] += yaw[0]
        for place, end in enumerate((sender, 1 - sender)):
            mount = Mount(self._world.vessels[end].arm_m, line.bearing_deg[place], line.path_m, place == 0)
            units = np.broadcast_to(np.eye(3)[..., None], (3, 3, count))
            projection = (mount.spot_m(units, line.heading_deg[place]) / line.path_m).transpose(2, 0, 1)
            covariance += projection @ terms[end, :, _MOTION].reshape(-1, 3, 3) @ projection.transpose(0, 2, 1)
            rate += np.einsum("tai,tij,taj->t", projection, terms[end, :, _RATE].reshape(-1, 3, 3), projection)
        variance = np.maximum(covariance[:, 0, 0] + covariance[:, 1, 1], 1e-300)
        return AimError(covariance, np.maximum(np.sqrt(np.maximum(rate, 0) / variance), 1 / _LOG_S))

    def _summed(self, end: int, variances_m2: Floats, courses: Floats, tracking: Tracking) -> Floats:
        if (courses == courses[0]).all():
            return variances_m2 @ self._per_wave(end, *courses[0].tolist(), tracking)
        pairs = zip(variances_m2, courses.tolist(), strict=True)
        return np.array([row @ self._per_wave(end, *course, tracking) for row, course in pairs])

    def _steering(self, scene: Scene, time_s: Floats, line: Sightline) -> Floats:
        """(terminals, times, 2): the gimbal lags a turning line of sight by its acceleration over ω².

        That is taken as more jitter. It is so slow that a fine loop leaves none of it.
        """
        vessels, tracking, lags = self._world.vessels, scene.tracking, np.zeros((2, len(time_s), 2))
        if self._sightlines.voyage is None or tracking.fine_bandwidth_hz:
            return lags
        before, after = (self._sightlines.at(scene, time_s + step) for step in (-_LAG_STEP_S, _LAG_STEP_S))
        still = np.zeros((2, 3, len(time_s)))
        for end in (end for end in (0, 1) if "heading_deg" not in vessels[end].log):
            angles = [untracked_rad(vessels, still, each, end, voyaging=True) for each in (before, line, after)]
            bend = (angles[0] - 2 * angles[1] + angles[2] + np.pi) % (2 * np.pi) - np.pi
            lags[end] = (bend / (_LAG_STEP_S * 2 * np.pi * tracking.bandwidth_hz) ** 2).T
        return lags


def _wave_terms(world: World, end: int, heading_deg: float, speed_m_s: float, tracking: Tracking) -> Floats:
    """Per unit variance of each wave: the 3×3 covariance of the motion that the loops leave, the variance of
    the terminal's rise, its covariance with the surface, and the covariance of the residual's rate.
    """
    field, vessel = world.waves, world.vessels[end]
    beta = field.towards_rad - np.radians(heading_deg)
    motion, encounter = vessel.response(field.omega, beta, speed_m_s), encounter_rad_s(field.omega, beta, speed_m_s)
    left, rise = motion * both_rejections(encounter, tracking), rise_m(vessel.arm_m, motion)
    covariance = (left[:, None] * left.conj()).real.reshape(9, -1)
    return np.vstack([covariance, np.abs(rise) ** 2, rise.real, covariance * encounter**2]).T.copy()


def _log_terms(world: World, end: int, tracking: Tracking) -> tuple[Floats, tuple[float, float]]:
    """The same terms from a log, and the variances of what the loops leave of its yaw, and of that residual's rate."""
    from scipy.signal import lfilter

    vessel = world.vessels[end]
    time_s = np.arange(0, np.clip(world.duration_s, FRAME_S, _LOG_S), 1 / RATE_HZ)
    motion = vessel.logged_motion(time_s)
    yaw = np.radians(vessel.log["heading_deg"](time_s)) if "heading_deg" in vessel.log else 0 * time_s
    left = np.array([*motion, yaw])
    for bandwidth_hz in filter(None, (tracking.bandwidth_hz, tracking.fine_bandwidth_hz)):
        left = lfilter(*bilinear(RATE_HZ, bandwidth_hz, tracking.damping), np.diff(left, 2))
    covariance, rate = (each @ each.T / each.shape[1] for each in (left, np.diff(left) * RATE_HZ))
    terms = [*covariance[:3, :3].ravel(), rise_m(vessel.arm_m, motion).var(), 0.0, *rate[:3, :3].ravel()]
    return np.array(terms), (covariance[3, 3], rate[3, 3])
