"""Where a terminal is over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.channel.frames import FRAME_S, eased
from linkctl.channel.scene import Course

_ROUNDING_S = 1e-5  # of a date: a run that starts with a lap does not start at the end of the one before


class Fixes(Protocol):
    """The heading is unwrapped."""

    @property
    def latitude_deg(self) -> Floats: ...
    @property
    def longitude_deg(self) -> Floats: ...
    @property
    def heading_deg(self) -> Floats: ...
    @property
    def speed_m_s(self) -> Floats: ...
    @property
    def course_deg(self) -> Floats: ...


class Route(Protocol):
    def at(self, time_s: Floats) -> Fixes:
        """With two continuous derivatives, as the tracking loop takes both."""


@cache
def wgs84() -> Any:
    import pyproj  # a tenth of a second that only voyages pay

    return pyproj.Geod(ellps="WGS84")


def turn_deg(angle_deg: Floats | float) -> Floats:
    """The same direction, between −180° and 180°."""
    return np.asarray(angle_deg - 360 * np.round(np.divide(angle_deg, 360)))


@dataclass(frozen=True)
class _Reckoned:
    latitude_deg: Floats
    longitude_deg: Floats
    heading_deg: Floats
    speed_m_s: Floats
    course_deg: Floats


class Repeated:
    """A track from 0 to `lap_s`, sailed again and again. At time 0 the ship is `phase_s` into it.

    Each lap is the track as it is, so the ship jumps from its end to its start.
    """

    def __init__(self, track: Route, lap_s: float, phase_s: float) -> None:
        self._track, self.lap_s, self._phase_s = track, lap_s, phase_s
        start, end = track.at(np.array([0, lap_s])).heading_deg.tolist()
        self._turned_deg = 360 * round((end - start) / 360)

    def at(self, time_s: Floats) -> Fixes:
        laps = np.floor((time_s + self._phase_s + _ROUNDING_S) / self.lap_s)
        fixes = self._track.at(time_s + self._phase_s - laps * self.lap_s)
        heading_deg = fixes.heading_deg + laps * self._turned_deg
        return _Reckoned(fixes.latitude_deg, fixes.longitude_deg, heading_deg, fixes.speed_m_s, fixes.course_deg)

    def restarts(self, time_s: Floats, within_s: float) -> Bools:
        return np.asarray((time_s + self._phase_s + within_s) % self.lap_s <= 2 * within_s)


class Steaming:
    """Rhumb lines from a position, each from its time on. A change of course takes one frame."""

    def __init__(self, position: tuple[float, float], courses: Sequence[tuple[float, Course]]) -> None:
        self._changes_s = np.array([at_s for at_s, _ in courses])
        self._legs = [(0.0, *position, courses[0][1])]
        for at_s, course in courses[1:]:
            # The new line leaves the old one half way through the turn.
            corner_s = at_s + FRAME_S / 2
            latitude, longitude, heading, _ = self._along(len(self._legs) - 1, np.array([corner_s]))[:, 0].tolist()
            turned = Course(heading + float(turn_deg(course.heading_deg - heading)), course.speed_m_s)
            self._legs.append((corner_s, latitude, longitude, turned))

    def at(self, time_s: Floats) -> Fixes:
        first = max(0, int(self._changes_s.searchsorted(time_s.min() - FRAME_S)) - 1)
        state = self._along(first, time_s)
        for leg in range(first + 1, int(self._changes_s.searchsorted(time_s.max()))):
            share = eased((time_s - self._changes_s[leg]) / FRAME_S)
            state = (1 - share) * state + share * self._along(leg, time_s)
        latitude, longitude, heading, speed = state
        return _Reckoned(latitude, turn_deg(longitude), heading, speed, heading % 360)

    def _along(self, leg: int, time_s: Floats) -> Floats:
        """Latitude, unwrapped longitude, heading and speed."""
        from_s, latitude, longitude, course = self._legs[leg]
        run_m, heading = course.speed_m_s * (time_s - from_s), np.radians(course.heading_deg)
        zeros = np.zeros(len(time_s))
        reached = np.asarray(wgs84().fwd(zeros, zeros + latitude, zeros, run_m * np.cos(heading))[1])
        # Longitude gained is the easting over the radius of the parallel, averaged by Simpson's rule.
        parallels = np.radians([zeros + latitude, (reached + latitude) / 2, reached])
        per_m = np.sqrt(1 - wgs84().es * np.sin(parallels) ** 2) / (wgs84().a * np.cos(parallels))
        gained = np.degrees(run_m * np.sin(heading) * (per_m[0] + 4 * per_m[1] + per_m[2]) / 6)
        return np.array([reached, longitude + gained, zeros + course.heading_deg, zeros + course.speed_m_s])
