"""What a loss is drawn from in a run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.channel.air.turbulence import TurbulentPath, rounded
from linkctl.channel.frames import RATE_HZ
from linkctl.channel.handover import Schedule
from linkctl.channel.pointing import Aim
from linkctl.channel.scene import Scene
from linkctl.channel.sightline import Sightline
from linkctl.channel.span import MAX_SNR_DB, NO_SIGNAL_DB
from linkctl.channel.variates import Variates
from linkctl.channel.world import World

_PACE_STEPS_PER_OCTAVE = 16


@dataclass(frozen=True)
class Blocks:
    """A span in one direction. Arrays have its blocks on their last axis, or one value that holds throughout."""

    world: World
    scene: Scene
    start: int
    stop: int
    line: Sightline  # from tx to rx, at the motion's knots
    path_m: Floats
    fog_per_km: Floats
    precipitation_per_km: Floats | None
    turbulence: TurbulentPath  # at the time of each of the edges but the last
    edges: list[int]  # blocks, from `start` to `stop`
    turbulence_steady: bool  # for as long as the scene lasts
    aims: tuple[Aim, ...]  # of tx, and of rx where that matters
    crests: Bools | None  # by knot
    source: Variates
    schedule: Schedule | None = None  # where a ship has several terminals
    end: int = 0  # which terminal transmits
    _shared: dict[str, Floats] = field(default_factory=dict)

    def variates(self, source: str, coherence_s: float, rows: int = 1) -> Floats:
        """(rows, blocks) of a unit Gaussian process. Whatever names the same source gets the same values."""
        return self.source.take(source, rows, coherence_s / self.world.clock.block_s, self.start, self.stop)

    def turbulent_variates(self, source: str, rows: int = 1) -> Floats:
        """`variates` at the pace of the eddies, which follows the wind unless the scene gives a coherence time."""
        table, coherence_s = self.scene.scintillation, self.turbulence.coherence_s
        source = self.scene.turbulence_source(source, self.end)
        if self.turbulence_steady or (table and table.coherence_s is not None):
            return self.variates(source, float(coherence_s[0]), rows)
        paces = rounded(coherence_s / self.world.clock.block_s, _PACE_STEPS_PER_OCTAVE)
        return self.source.take_paced(source, rows, paces, self.edges)

    def shared(self, name: str, work: Callable[[], Floats]) -> Floats:
        """What is the same in both directions is worked out once."""
        if name not in self._shared:
            self._shared[name] = work()
        return self._shared[name]

    def from_edges(self, values: Floats) -> Floats:
        """Values that follow the turbulence, by block."""
        return values if len(values) == 1 else np.repeat(values, np.diff(self.edges))

    def from_knots(self, marked: Bools | None) -> Bools | None:
        """Marks on the motion's knots, by block; None if there are none."""
        if marked is None or not marked.any():
            return None
        knots = (np.arange(self.start, self.stop) / (1 / (RATE_HZ * self.world.clock.block_s))).astype(np.intp)
        return np.asarray(marked.take(knots - knots[0], mode="clip"))

    @property
    def beam_radius_m(self) -> Floats | None:
        """None where it is the scene's own."""
        beam, spread = self.scene.beam, self.turbulence.spread
        if spread is None:
            return beam.radius_m(self.path_m) if self.world.voyaging else None
        widening = spread.radius_m / beam.radius_m(self.turbulence.path_m)
        return self.shared("beam's radius", lambda: beam.radius_m(self.path_m) * self.from_edges(widening))

    @property
    def offset_m(self) -> Floats:
        """Of the beam on the lens, to the right and up: (2, 1 or wavelengths, blocks)."""
        return self.aims[self.end].offset_m

    @cached_property
    def offset_loss(self) -> Floats:
        """The log loss that this offset costs the mean beam."""
        beam, (right_m, up_m) = self.scene.beam, self.offset_m
        loss = beam.geometry.block_losses(right_m, up_m, self.beam_radius_m)
        if self.world.voyaging:  # in a close pass a beam of millimetres can miss by metres, and would swamp any mean
            np.minimum(loss, (MAX_SNR_DB - NO_SIGNAL_DB) / beam.db_per_neper, out=loss)
        return loss

    def eddies(self, name: str) -> Floats:
        """The variate of one factor of the irradiance, read-only. A common part correlates the wavelengths."""
        scene, table = self.scene, self.scene.scintillation
        assert table
        parts = ("common", 1, table.correlation), ("own", len(scene.beam.wavelengths_nm), 1 - table.correlation)
        terms = []
        for part, rows, share in parts:
            if share > 0:
                variates = self.turbulent_variates(f"scintillation-{name}-{part}", rows)
                terms.append(variates if share == 1 else math.sqrt(share) * variates)
        return sum(terms[1:], terms[0])
