"""The line between the terminals, whether a voyage or the scene sets it."""

from dataclasses import dataclass, field, replace

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.channel.frames import RATE_HZ
from linkctl.channel.handover import Schedule
from linkctl.channel.obstruction import in_view
from linkctl.channel.scene import Scene
from linkctl.channel.voyage import Voyage
from linkctl.channel.world import World

SHORTEST_PATH_M = 1.0
# On a voyage a hull's response is worked out at these steps, which are far finer than the spread of a sea.
_COURSE_STEPS = np.array([3.0, 0.5])  # degrees, and m/s
_KEPT_S = 60.0  # the tracker looks back by a few frames
_HIGHEST = np.zeros((2, 1), dtype=np.intp)


@dataclass(frozen=True)
class Sightline:
    """Arrays over time, of length 1 where steady. Pairs are the transmitter's, then the receiver's."""

    range_m: Floats  # over the ground
    path_m: Floats  # of the light
    elevation_rad: Floats
    bearing_deg: tuple[Floats, Floats]  # in which the light travels, at either end
    heading_deg: tuple[Floats, Floats]
    speed_m_s: tuple[Floats, Floats]
    terminal: Ints = field(default_factory=lambda: _HIGHEST)  # (2, 1 or times): which is in use at either end

    def seen_from(self, end: int) -> "Sightline":
        """With terminal `end` as the transmitter."""
        if end == 0:
            return self
        bearings = self.bearing_deg[1] + 180, self.bearing_deg[0] + 180
        headings, speeds = self.heading_deg[::-1], self.speed_m_s[::-1]
        elevation_rad = -self.elevation_rad
        return Sightline(self.range_m, self.path_m, elevation_rad, bearings, headings, speeds, self.terminal[::-1])

    def in_view(self, world: World, scene: Scene) -> Bools:
        return in_view(world, scene, self.range_m, self.bearing_deg, self.heading_deg)

    def hidden(self, world: World, scene: Scene) -> Bools:
        """Where no pair of terminals sees."""
        return np.asarray(~self.in_view(world, scene).any(axis=0))


class Sightlines:
    """A run follows its handovers knot by knot. At other times the world's schedule holds, or else the best pair."""

    def __init__(self, world: World) -> None:
        self._world, self._vessels = world, world.vessels
        tx, rx = world.vessels
        self.voyage = Voyage((tx.route, rx.route)) if tx.route and rx.route else None
        self.schedule = world.schedule
        self._followed: tuple[Scene, int] | None = None  # in which scene a run's schedule goes on, from which knot

    def at(self, scene: Scene, time_s: Floats) -> Sightline:
        line = self._with_logs(self._moving(self.voyage.state(time_s)) if self.voyage else _pinned(scene), time_s)
        return self._with_terminals(scene, line, time_s)

    def on_knots(self, scene: Scene, first: int, stop: int) -> Sightline:
        if self.schedule and self._followed and stop > self._followed[1]:
            (now, knot), self._followed = self._followed, (self._followed[0], stop)
            seen = self._on_knots(now, knot, stop).in_view(self._world, now)
            self.schedule = self.schedule.then(np.arange(knot, stop) / RATE_HZ, seen, self._world.pairs)
        return self._with_terminals(scene, self._on_knots(scene, first, stop), np.arange(first, stop) / RATE_HZ)

    def near(self, scene: Scene, time_s: Floats) -> Sightline:
        """A quicker `at`, for times near those of the span being run."""
        line = self._with_logs(self._moving(self.voyage.state_near(time_s)) if self.voyage else _pinned(scene), time_s)
        return self._with_terminals(scene, line, time_s)

    def follow(self, scene: Scene, from_s: float) -> None:
        """For a run, before each span."""
        if not self._world.hands_over:
            return
        if self.schedule and self._followed and self._followed[0] == scene:
            self.schedule = self.schedule.between(from_s - _KEPT_S, np.inf)
            return
        time_s = np.array([from_s])
        seen = self.at(scene, time_s).in_view(self._world, scene)
        before = self.schedule.between(from_s - _KEPT_S, from_s) if self.schedule else Schedule.starting(seen)
        self.schedule, self._followed = before.then(time_s, seen, self._world.pairs), (scene, int(from_s * RATE_HZ) + 1)

    def restarts(self, time_s: Floats) -> Bools:
        """Where a repeated track is just going back to its start."""
        return self.voyage.restarts(time_s) if self.voyage else np.zeros(len(time_s), dtype=bool)

    def courses(self, scene: Scene, line: Sightline, end: int) -> Floats:
        """(1 or times, 2): the heading and speed with which one hull meets the waves."""
        if self.voyage is None:
            course = scene.courses[end]
            return np.array([[course.heading_deg, course.speed_m_s]], dtype=float)
        courses = np.column_stack([line.heading_deg[end] % 360, line.speed_m_s[end]])
        return np.asarray(np.round(courses / _COURSE_STEPS) * _COURSE_STEPS)

    def _on_knots(self, scene: Scene, first: int, stop: int) -> Sightline:
        line = self._moving(self.voyage.state_on_knots(first, stop)) if self.voyage else _pinned(scene)
        return self._with_logs(line, np.arange(first, stop) / RATE_HZ)

    def _moving(self, state: Floats) -> Sightline:
        east, north, turn = state[:3]
        range_m, bearing = np.sqrt(east * east + north * north), np.degrees(np.arctan2(east, north))
        headings, speeds = (state[3], state[4]), (state[5], state[6])
        return Sightline(range_m, *self._slant(range_m, _HIGHEST), (bearing, bearing + turn), headings, speeds)

    def _slant(self, range_m: Floats, terminal: Ints) -> tuple[Floats, Floats]:
        """The light's path, and its elevation."""
        climb_m = self._vessels[1].heights_m(terminal[1]) - self._vessels[0].heights_m(terminal[0])
        return np.maximum(np.sqrt(range_m * range_m + climb_m**2), SHORTEST_PATH_M), np.arctan2(climb_m, range_m)

    def _with_terminals(self, scene: Scene, line: Sightline, time_s: Floats) -> Sightline:
        if not self._world.hands_over:
            return line
        seen = line.in_view(self._world, scene)
        pair, steady = seen.argmax(axis=0), not (self.voyage or any(each.log for each in self._vessels))
        if self.schedule:
            held = self.schedule.pair[-1:] if self._followed and steady else self.schedule.at(time_s)
            sees = seen[held, np.arange(len(pair))] | ~seen.any(axis=0)
            pair = np.where(sees, held, pair)
        line = replace(line, terminal=self._world.pairs[:, pair])
        if self.voyage is None:
            return line
        path_m, elevation_rad = self._slant(line.range_m, line.terminal)
        return replace(line, path_m=path_m, elevation_rad=elevation_rad)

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
