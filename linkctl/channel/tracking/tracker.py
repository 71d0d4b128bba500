"""Both ships and their loops: the slow part of each terminal's error in angle, and the crests in the way."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Bools, Complexes, Floats, Ints
from linkctl.channel.frames import FRAME_S, KNOTS, RATE_HZ, faded
from linkctl.channel.scene import EARTH_RADIUS_M, Scene
from linkctl.channel.sea.crests import CEILING_HS, Crests
from linkctl.channel.sea.spectrum import SeaState
from linkctl.channel.ships.motion import ModelShip, Situation
from linkctl.channel.sightline import SHORTEST_PATH_M, Sightline, Sightlines
from linkctl.channel.span import Attitude
from linkctl.channel.tracking.expected import Expectations
from linkctl.channel.tracking.loop import AimError, TrackingLoop
from linkctl.channel.tracking.projection import rise_m, untracked_rad
from linkctl.channel.world import World

_SETTLING_FRAMES = 2
_BATCH_FRAMES = 32
_COURSE_FRAMES = 6  # on a voyage, a hull's response follows its heading and speed this often
_JITTER_MEMORY_S = 40.0
_TO_SHOWN_UNITS = np.array([1.0, 180 / np.pi, 180 / np.pi] * 2)[:, None, None]


@dataclass(frozen=True)
class _Frame:
    index: int
    error_rad: Floats
    attitude: Floats
    moments: Floats
    cut: Bools | None
    covariance_rad2: Floats  # (terminals, 2, 2), as the trackers had measured it when the frame began


class Tracker:
    def __init__(self, world: World, sightlines: Sightlines, expectations: Expectations, first: Scene) -> None:
        self._world, self._sightlines, self._expectations = world, sightlines, expectations
        field, line = world.waves, sightlines.at(first, np.zeros(1))
        places = field.phases_at(0, 0), field.phases_at(line.range_m[0], line.bearing_deg[0][0])
        self._hulls = [
            ModelShip(field, each.response, phases) for each, phases in zip(world.vessels, places, strict=True)
        ]
        self._crests, self._ends = Crests(field), first.moving_ends
        self._loop = TrackingLoop(RATE_HZ, 2 * self._ends)
        self._fine: TrackingLoop | None = None
        self._scene, self._terminals = first, np.repeat(line.terminal, 2, axis=1)  # at the last two knots
        self._courses: tuple[tuple[int, Scene], list[list[float]]] | None = None
        self._sea: SeaState | None = None
        self._frames: deque[_Frame] = deque()
        self._next = -_SETTLING_FRAMES
        self._covariance: Floats | None = None
        self._moments = np.zeros((6, 3))  # of the frames let go

    def take(self, scene: Scene, first: int, last: int) -> tuple[Floats, Attitude, Bools | None]:
        """The residual angles from the first knot to the last, and where crests cut the beam.

        The rows are to the right and up for tx, and then for rx where that matters.
        A frame follows the scene of the first block that needs it.
        """
        if self._covariance is None or self._next < first // KNOTS - _SETTLING_FRAMES:
            self._next, self._scene = first // KNOTS - _SETTLING_FRAMES, scene
            expected = self._expectations.at(scene, np.array([first / RATE_HZ])).residuals[: self._ends]
            self._covariance = np.array([motion.covariance[0] for motion in expected])
            self._loop, self._fine = TrackingLoop(RATE_HZ, 2 * self._ends), None
            self._let_go(self._next)
        counted_from = self._next + _SETTLING_FRAMES if not self._frames else self._next
        while self._next <= last // KNOTS:
            made = self._make_frames(scene, min(last // KNOTS + 1 - self._next, _BATCH_FRAMES))
            self._frames.extend(frame for frame in made if frame.index >= counted_from)
        self._let_go(first // KNOTS)
        frames, base = self._frames, self._frames[0].index * KNOTS
        knots, cut = slice(first - base, last + 1 - base), None
        if any(frame.cut is not None for frame in frames):
            cut = np.concatenate([np.zeros(KNOTS, bool) if frame.cut is None else frame.cut for frame in frames])[knots]
        attitude = Attitude(base, np.concatenate([frame.attitude for frame in frames], axis=1))
        return np.concatenate([frame.error_rad for frame in frames], axis=1)[:, knots], attitude, cut

    def measured(self, knots: Ints) -> tuple[AimError, ...]:
        """The trackers' own readings of their residuals, at knots just taken. They do not tell its pace."""
        frames = np.array([frame.covariance_rad2 for frame in self._frames])[knots // KNOTS - self._frames[0].index]
        return tuple(AimError(frames[:, end], np.nan) for end in range(self._ends))

    def rms_motion(self, until_s: float) -> dict[str, dict[str, float]]:
        """Each ship's motion about its mean."""
        moments = self._moments
        for frame in self._frames:
            knots = int(np.clip(np.ceil(until_s * RATE_HZ) - frame.index * KNOTS, 0, KNOTS))
            moments = moments + _moments(frame.attitude[:, :knots])
        mean, square = moments.T[1:] / np.maximum(moments.T[0], 1)
        rms = np.sqrt(np.maximum(square - mean**2, 0)).reshape(2, 3).tolist()
        names = ("heave_rms_m", "roll_rms_deg", "pitch_rms_deg")
        return {ship: dict(zip(names, values, strict=True)) for ship, values in zip(("tx", "rx"), rms, strict=True)}

    def _let_go(self, before: int) -> None:
        while self._frames and self._frames[0].index < before:
            self._moments += self._frames.popleft().moments

    def _make_frames(self, scene: Scene, count: int) -> list[_Frame]:
        assert self._covariance is not None
        start, tracking = self._next, scene.tracking
        self._next += count
        line = self._sightlines.on_knots(scene, start * KNOTS, self._next * KNOTS)
        motion, cuts = self._ride(scene, line, start, count)
        untracked = self._untracked(motion, line)
        if (
            scene != self._scene and not self._world.voyaging
        ):  # a scripted range, bearing or heading comes in over a frame
            was = self._sightlines.on_knots(self._scene, start * KNOTS, (start + 1) * KNOTS)
            old = self._untracked(motion[..., :KNOTS], was)
            jump = untracked[:, :1] - old[:, :1]
            self._loop.shift(jump)
            untracked[:, :KNOTS] = faded(old + jump, untracked[:, :KNOTS])
        self._scene = scene
        error = self._loop.residual(untracked, tracking.bandwidth_hz, tracking.damping, self._jumps(line, start, count))
        if tracking.fine_bandwidth_hz:
            self._fine = self._fine or TrackingLoop(RATE_HZ, len(error))
            error = self._fine.residual(error, tracking.fine_bandwidth_hz, tracking.damping)
        else:
            self._fine = None
        errors = np.ascontiguousarray(error.reshape(-1, count, KNOTS).transpose(1, 0, 2))
        attitudes = np.ascontiguousarray((motion.reshape(6, count, KNOTS) * _TO_SHOWN_UNITS).transpose(1, 0, 2))
        pairs = errors.reshape(count, self._ends, 2, KNOTS)
        seen, frames = (pairs[:, :, :, None] * pairs[:, :, None]).sum(axis=-1) / KNOTS, []
        for index, parts in enumerate(zip(errors, attitudes, _moments(attitudes), cuts, strict=True)):
            frames.append(_Frame(start + index, *parts, self._covariance))
            self._covariance = self._covariance + (seen[index] - self._covariance) * (FRAME_S / _JITTER_MEMORY_S)
        return frames

    def _jumps(self, line: Sightline, start: int, count: int) -> Bools:
        """The knots at which the angle jumps though nothing has moved: to another terminal, or to a track's start."""
        used = np.hstack([self._terminals, np.broadcast_to(line.terminal, (2, count * KNOTS))])
        self._terminals, changed = used[:, -2:], np.abs(np.diff(used)).sum(axis=0) > 0
        time_s = np.arange(start * KNOTS, (start + count) * KNOTS) / RATE_HZ
        return np.asarray(changed[1:] | changed[:-1] | self._sightlines.restarts(time_s))

    def _untracked(self, motion: Floats, line: Sightline) -> Floats:
        world = self._world
        return np.concatenate(
            [untracked_rad(world.vessels, motion, line, end, voyaging=world.voyaging) for end in range(self._ends)]
        )

    def _course(self, scene: Scene, frame: int) -> list[list[float]]:
        """Each hull's heading and speed, as they are in the middle of this frame's group."""
        middle = (
            (max(frame, 0) // _COURSE_FRAMES * 2 + 1) * _COURSE_FRAMES * KNOTS // 2 if self._sightlines.voyage else 0
        )
        if self._courses is None or self._courses[0] != (middle, scene):
            line = self._sightlines.on_knots(scene, middle, middle + 1)
            self._courses = (middle, scene), [self._sightlines.courses(scene, line, end)[0].tolist() for end in (0, 1)]
        return self._courses[1]

    def _ride(self, scene: Scene, line: Sightline, start: int, count: int) -> tuple[Floats, list[Bools | None]]:
        """Both ships' motion, (2, 3, knots), and the knots of each frame at which a crest cuts the beam."""
        world, motion, voyaging = self._world, np.empty((2, 3, count * KNOTS)), len(line.range_m) > 1
        seas = [world.weather.sea(scene.sea, max(0.0, (start + index) * FRAME_S)) for index in range(count)]
        water: list[list[tuple[Complexes, Complexes]]] = [[] for _ in seas]
        heights_m = np.empty((count, 2, KNOTS))
        for end, (vessel, hull) in enumerate(zip(world.vessels, self._hulls, strict=True)):
            for index, sea in enumerate(seas):
                course = self._course(scene, start + index)[end]
                motion[end, :, index * KNOTS : (index + 1) * KNOTS] = hull.frame(Situation(sea, *course))
                water[index].append((hull.phasors, hull.turn))
            if vessel.log:
                motion[end] = vessel.logged_motion(np.arange(start * KNOTS, (start + count) * KNOTS) / RATE_HZ)
            used = line.terminal[end]
            heights_m[:, end] = (vessel.heights_m(used) + rise_m(vessel.arms_m(used), motion[end])).reshape(-1, KNOTS)
        radius_m, cuts = scene.beam.earth_radius_m or EARTH_RADIUS_M, []
        range_m = np.maximum(line.range_m, SHORTEST_PATH_M).reshape(count if voyaging else 1, -1)
        lowest_m = (heights_m.min(axis=(1, 2)) - range_m.max(axis=1) ** 2 / (8 * radius_m)).tolist()
        for index, sea in enumerate(seas):
            both, self._sea, cut = (self._sea or sea, sea), sea, None
            if sea.hs_m and lowest_m[index] < CEILING_HS * max(both[0].hs_m, sea.hs_m):
                bearing = float(line.bearing_deg[0][index * KNOTS * voyaging])
                cut = self._crests.cut(
                    both, water[index], heights_m[index], range_m[index * voyaging], bearing, radius_m
                )
            cuts.append(cut)
        return motion, cuts


def _moments(values: Floats) -> Floats:
    """The count, sum and sum of squares over the last axis, in its place."""
    total = values.sum(axis=-1)
    return np.stack([np.full_like(total, values.shape[-1]), total, (values * values).sum(axis=-1)], axis=-1)
