"""The channel as the models make it, block by block."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.processes import between_knots, knot_range
from linkctl.channel.air.fog import Attenuation
from linkctl.channel.air.turbulence import TurbulentPath
from linkctl.channel.budget import add_up, detect
from linkctl.channel.frames import RATE_HZ
from linkctl.channel.losses.blockages import HANDOVER, LOSS_OF_LOCK, OVERLOAD
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.coupling import COUPLING
from linkctl.channel.losses.registry import BLOCKAGE_NAMES, BLOCKAGES, LOSSES
from linkctl.channel.losses.scintillation import SCINTILLATION
from linkctl.channel.pointing import Aiming
from linkctl.channel.scene import Scene
from linkctl.channel.sensors import Sensors
from linkctl.channel.sightline import Sightline
from linkctl.channel.span import NO_SIGNAL_DB, READING_S, Attitude, ChannelSpan, Readings, cut_beams, marked
from linkctl.channel.statistics import ChannelStatistics
from linkctl.channel.steady import SteadyLosses
from linkctl.channel.tracking.lock import Locks
from linkctl.channel.tracking.tracker import Tracker
from linkctl.channel.variates import Variates
from linkctl.channel.world import World

_WHOLE: Floats = np.ones(1)
_OUT_OF_LOCK, _OVERLOADED = BLOCKAGE_NAMES.index(LOSS_OF_LOCK.name), BLOCKAGE_NAMES.index(OVERLOAD.name)
_HANDING_OVER = BLOCKAGE_NAMES.index(HANDOVER.name)
_IN_FIBRE = LOSSES.index(SCINTILLATION), LOSSES.index(COUPLING)


class ModelledChannel:
    def __init__(self, world: World, first: Scene) -> None:
        self._world, self._first, self._clock = world, first, world.clock
        self._statistics = ChannelStatistics(world, first)
        self._sightlines = self._statistics.sightlines
        self.whereabouts = self._sightlines.voyage
        self._attenuation, self._variates = Attenuation(world.weather, world.clock, first), Variates(world.clock.seed)
        self._aiming = [Aiming(world.clock, self._variates, end) for end in range(first.moving_ends)]
        self._locks, self._sensors = Locks(world.clock), [Sensors(end) for end in range(1 + first.duplex)]
        self._per_knot, self._per_reading = 1 / (RATE_HZ * world.clock.block_s), world.clock.blocks_in(READING_S)
        self._scene: Scene | None = None
        # These two are kept for as long as a scene leaves them steady.
        self._pinned: tuple[Sightline, Floats, Floats] | None = None
        self._steady_path: TurbulentPath | None = None
        self._has_sailed, self._sent_db = False, math.inf

    def take(self, scene: Scene, start: int, stop: int) -> ChannelSpan:
        if changed := scene is not self._scene and scene != self._scene:
            self._scene, self._pinned, self._steady_path = scene, None, None
            self._attenuation.change(scene, start)
            for aiming in self._aiming:
                aiming.change(scene, start)
        self._sightlines.follow(scene, start * self._clock.block_s)
        line, path_m, clear_db = self._geometry(scene, start, stop)
        blocks, attitude = self._blocks(scene, start, stop, line, path_m)
        if changed:
            self._sent_db = self._sent_level_db(blocks)
        blockage = None
        for number, cut in enumerate(BLOCKAGES, start=1):
            blockage = marked(blockage, cut.draw(blocks), number)
        out_of_lock = self._out_of_lock(blocks, clear_db, blockage)
        spans = [
            self._span(
                replace(blocks, end=end), clear_db, marked(blockage, out_of_lock[end], _OUT_OF_LOCK), readings, attitude
            )
            for end, readings in enumerate(self._read(scene, start, stop, path_m, clear_db, changed=changed))
        ]
        return replace(spans[0], reverse=spans[1]) if scene.duplex else spans[0]

    def rms_motion(self, until_s: float) -> dict[str, dict[str, float]] | None:
        return self._tracker.rms_motion(until_s) if self._has_sailed else None

    @cached_property
    def _tracker(self) -> Tracker:
        return Tracker(self._world, self._sightlines, self._statistics.expectations, self._first)

    def _sent_level_db(self, blocks: Blocks) -> float:
        """Of all the light. The laws of turbulence keep under it only for the rounded range and Cn² of a reading."""
        beam, path_m = blocks.scene.beam, blocks.line.path_m[:1]
        if not blocks.scene.scintillation or not (self.whereabouts or np.isfinite(blocks.turbulence.headroom[0])):
            return math.inf
        share = beam.geometry.centred_share(beam.radius_m(path_m))
        return float((self._statistics.clear_level_db(beam, path_m) - beam.db_per_neper * np.log(share))[0])

    def _geometry(self, scene: Scene, start: int, stop: int) -> tuple[Sightline, Floats, Floats]:
        """The line by knot, and the path and the clear level by block. Each has length 1 if it is steady."""
        if self._pinned:
            return self._pinned
        first, last = knot_range(start, stop, self._per_knot)
        line = self._sightlines.on_knots(scene, first, last + 1)
        clear_db = self._statistics.clear_level_db(scene.beam, line.path_m)
        if self.whereabouts:
            path_m, clear_db = between_knots(np.array([line.path_m, clear_db]), start, stop, self._per_knot)
            return line, path_m, clear_db
        if max(map(len, line.heading_deg)) == 1:
            self._pinned = line, line.path_m, clear_db
        return line, line.path_m, clear_db

    def _blocks(
        self, scene: Scene, start: int, stop: int, line: Sightline, path_m: Floats
    ) -> tuple[Blocks, Attitude | None]:
        """All that the losses are drawn from."""
        residual_rad, attitude, crests = None, None, None
        if scene.afloat:
            self._has_sailed = True
            error_rad, attitude, crests = self._tracker.take(scene, *knot_range(start, stop, self._per_knot))
            residual_rad = between_knots(error_rad, start, stop, self._per_knot).reshape(-1, 2, stop - start)
        aims = tuple(
            aiming.take(scene, start, stop, path_m, None if residual_rad is None else residual_rad[end])
            for end, aiming in enumerate(self._aiming)
        )
        fog, falling = self._attenuation.take(start, stop)
        turbulence, edges = self._turbulence(scene, start, stop)
        blocks = Blocks(
            world=self._world,
            scene=scene,
            start=start,
            stop=stop,
            line=line,
            path_m=path_m,
            fog_per_km=fog,
            precipitation_per_km=falling,
            turbulence=turbulence,
            edges=edges,
            turbulence_steady=turbulence is self._steady_path,
            aims=aims,
            crests=crests,
            source=self._variates,
            schedule=self._sightlines.schedule,
        )
        return blocks, attitude

    def _turbulence(self, scene: Scene, start: int, stop: int) -> tuple[TurbulentPath, list[int]]:
        """It follows the range and the weather from one reading to the next."""
        if self._steady_path:
            return self._steady_path, [start, stop]
        table, weather = scene.scintillation, self._world.weather
        follows_range = self.whereabouts and (table or scene.beam.single_mode)
        logs = any(vessel.log for vessel in self._world.vessels)
        follows_wind = table and table.coherence_s is None and (weather.curves or logs)
        steady = not (follows_range or follows_wind or scene.turbulence_recorded)
        ticks = [start] if steady else list(range(start - start % self._per_reading, stop, self._per_reading))
        time_s = np.array(ticks) * self._clock.block_s
        path = TurbulentPath.at(scene, weather, time_s, self._sightlines.near(scene, time_s))
        self._steady_path = path if steady else None
        return path, [start, *ticks[1:], stop]

    def _out_of_lock(self, blocks: Blocks, clear_db: Floats, blockage: Ints | None) -> list[Bools] | list[None]:
        scene, beam = blocks.scene, blocks.scene.beam
        if scene.tracking.field_of_view_urad is None:
            return [None, None]
        drawn = (loss.draw(blocks) for loss in LOSSES if loss.per_km)
        per_km = sum((each for each in drawn if each is not None), np.zeros((1, 1))).min(axis=0)
        dark = (clear_db - per_km * blocks.path_m * (beam.db_per_neper / 1000) < beam.no_light_db) | all(beam.dark)
        if blockage is not None:  # a handover's time includes finding the beam
            dark = dark | (blockage > 0) & (blockage != _HANDING_OVER)
        offsets_m = [aim.offset_m for aim in blocks.aims]
        return self._locks.lost(scene, blocks.start, offsets_m, blocks.path_m, dark if dark.any() else None)

    def _span(
        self,
        blocks: Blocks,
        clear_db: Floats,
        blockage: Ints | None,
        readings: list[tuple[int, Readings]],
        attitude: Attitude | None,
    ) -> ChannelSpan:
        beam, km = blocks.scene.beam, blocks.path_m / 1000
        losses = [(loss.draw(blocks), km if loss.per_km else _WHOLE) for loss in LOSSES]
        while losses[-1][0] is None and not LOSSES[len(losses) - 1].always_listed:
            losses.pop()
        level_db, losses_db = add_up(beam, clear_db, self._sent_db, losses, blocks.stop - blocks.start)
        if blockage is not None:
            level_db[:, blockage > 0] = NO_SIGNAL_DB
        blocked = cut_beams(beam, level_db)
        power, overloaded = detect(beam, level_db)
        steady = [(kind.steady_part(blocks, loss), by) for kind, (loss, by) in zip(LOSSES, losses, strict=False)]
        return ChannelSpan(
            start=blocks.start,
            snr_db=level_db,
            readings=readings,
            losses_db=losses_db,
            offset_m=blocks.offset_m[:, 0],
            attitude=attitude,
            blocked=blocked,
            blockage=marked(blockage, overloaded, _OVERLOADED),
            whereabouts=self.whereabouts,
            power=power,
            one_fade=_IN_FIBRE if blocks.turbulence.fibre else None,
            steady=SteadyLosses(beam, clear_db, steady),
        )

    def _read(
        self, scene: Scene, start: int, stop: int, path_m: Floats, clear_db: Floats, *, changed: bool
    ) -> list[list[tuple[int, Readings]]]:
        """For each direction."""
        every, changing, weather = self._per_reading, self._statistics.changing(scene), self._world.weather
        varying = changing or scene.attenuation_recorded or scene.fog.transition_s
        due = sorted({*([start] * changed), *(range(start + -start % every, stop, every) if varying else ())})
        readings = [{start: sensors.latest} for sensors in self._sensors]
        if due:
            blocks = np.array(due)
            time_s = blocks * self._clock.block_s
            path_m, clear_db = (values.take(blocks - start, mode="clip") for values in (path_m, clear_db))
            line = replace(self._sightlines.near(scene, time_s), path_m=path_m)
            path, air = TurbulentPath.at(scene, weather, time_s, line), self._attenuation.sensed(time_s)
            residuals = self._tracker.measured((blocks / self._per_knot).astype(int)) if scene.afloat else ()
            seas = [weather.sea(scene.sea, each) if scene.sea else None for each in time_s.tolist()]
            for found, sensors in zip(readings, self._sensors, strict=True):
                found |= sensors.read(due, path, air, residuals, clear_db, seas, changing=changing)
        return [list(found.items()) for found in readings]
