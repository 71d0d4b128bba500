"""The line between the terminals, whether a voyage or the scene sets it."""

from dataclasses import dataclass, replace

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.frames import RATE_HZ
from linkctl.channel.scene import Scene
from linkctl.channel.voyage import Voyage
from linkctl.channel.world import World

SHORTEST_PATH_M = 1.0
# On a voyage a hull's response is worked out at these steps, which are far finer than the spread of a sea.
_COURSE_STEPS = np.array([3.0, 0.5])  # degrees, and m/s


@dataclass(frozen=True)
class Sightline:
    """Arrays over time, of length 1 where steady. Pairs are the transmitter's, then the receiver's."""

    range_m: Floats  # over the ground
    path_m: Floats  # of the light
    elevation_rad: Floats
    bearing_deg: tuple[Floats, Floats]  # in which the light travels, at either end
    heading_deg: tuple[Floats, Floats]
    speed_m_s: tuple[Floats, Floats]

    def seen_from(self, end: int) -> "Sightline":
        """With terminal `end` as the transmitter."""
        if end == 0:
            return self
        bearings = self.bearing_deg[1] + 180, self.bearing_deg[0] + 180
        headings, speeds = self.heading_deg[::-1], self.speed_m_s[::-1]
        return Sightline(self.range_m, self.path_m, -self.elevation_rad, bearings, headings, speeds)


class Sightlines:
    def __init__(self, world: World) -> None:
        self._vessels = tx, rx = world.vessels
        self.voyage = Voyage((tx.route, rx.route)) if tx.route and rx.route else None

    def at(self, scene: Scene, time_s: Floats) -> Sightline:
        return self._with_logs(self._moving(self.voyage.state(time_s)) if self.voyage else _pinned(scene), time_s)

    def on_knots(self, scene: Scene, first: int, stop: int) -> Sightline:
        line = self._moving(self.voyage.state_on_knots(first, stop)) if self.voyage else _pinned(scene)
        return self._with_logs(line, np.arange(first, stop) / RATE_HZ)

    def near(self, scene: Scene, time_s: Floats) -> Sightline:
        """A quicker `at`, for times near those of the span being run."""
        return self._with_logs(self._moving(self.voyage.state_near(time_s)) if self.voyage else _pinned(scene), time_s)

    def courses(self, scene: Scene, line: Sightline, end: int) -> Floats:
        """(1 or times, 2): the heading and speed with which one hull meets the waves."""
        if self.voyage is None:
            course = scene.courses[end]
            return np.array([[course.heading_deg, course.speed_m_s]], dtype=float)
        courses = np.column_stack([line.heading_deg[end] % 360, line.speed_m_s[end]])
        return np.asarray(np.round(courses / _COURSE_STEPS) * _COURSE_STEPS)

    def _moving(self, state: Floats) -> Sightline:
        east, north, turn = state[:3]
        range_m, bearing = np.sqrt(east * east + north * north), np.degrees(np.arctan2(east, north))
        elevation = np.arctan2(self._vessels[1].height_m - self._vessels[0].height_m, range_m)
        headings, speeds = (state[3], state[4]), (state[5], state[6])
        return Sightline(range_m, self._slant_m(range_m), elevation, (bearing, bearing + turn), headings, speeds)

    def _slant_m(self, range_m: Floats) -> Floats:
        climb_m = self._vessels[1].height_m - self._vessels[0].height_m
        return np.asarray(np.maximum(np.sqrt(range_m * range_m + climb_m**2), SHORTEST_PATH_M))

    def _with_logs(self, line: Sightline, time_s: Floats) -> Sightline:
        """A motion log's heading takes precedence."""
        logs = [vessel.log.get("heading_deg") for vessel in self._vessels]
        if not any(logs):
            return line
        tx, rx = (log(time_s) if log else heading for log, heading in zip(logs, line.heading_deg, strict=True))
        return replace(line, heading_deg=(tx, rx))


def _pinned(scene: Scene) -> Sightline:
    beam, (tx, rx) = scene.beam, scene.courses
    values = beam.distance_m, 0, beam.bearing_deg, tx.heading_deg, rx.heading_deg, tx.speed_m_s, rx.speed_m_s
    distance, level, bearing, *rest = np.array(values, dtype=float)[:, None]
    return Sightline(distance, distance, level, (bearing, bearing), (rest[0], rest[1]), (rest[2], rest[3]))
