"""The channel as statistics, at any number of moments at once. The closed form, the tables and plans start here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.air.extinction import Transition, extinction
from linkctl.channel.air.rain_peaks import rain_spread, times_the_mean
from linkctl.channel.air.turbulence import TurbulentPath
from linkctl.channel.losses.laws import LossLaws
from linkctl.channel.losses.registry import BLOCKAGES
from linkctl.channel.scene import Beam, Scene
from linkctl.channel.sightline import Sightlines
from linkctl.channel.table_index import table_index
from linkctl.channel.tracking.expected import Expectations, ShipStatistics
from linkctl.channel.world import World
from linkctl.theory.tables.entry import TableKey


@dataclass(frozen=True, kw_only=True)
class ChannelState(LossLaws):
    """A level is in dB over the receiver's noise, and is the SNR of a linear receiver: see theory/receiver.py."""

    time_s: Floats
    range_m: Floats  # over the ground
    clear_level_db: Floats  # γmax: of a centred beam in clear, still air
    hs_m: Floats | None
    wave_rad_s: Floats  # the sea's rms frequency
    rise_rms_m: Floats  # (2, times): of each terminal
    rain_peak: Floats | float  # the rate over the record's mean
    blockage_probability: dict[str, Floats]  # by cause; they exclude one another
    changing: bool  # the scene's readings change from second to second

    @cached_property
    def reverse(self) -> "ChannelState":
        """The other direction, with a like terminal at each end."""
        return replace(self, end=1 - self.end)

    @cached_property
    def peak_level_db(self) -> Floats:
        """(wavelengths, times): γmax with each gain, less the steady losses. `scene.beam.dark` is not in it."""
        beam = self.scene.beam
        return np.asarray(self.clear_level_db + np.array(beam.gains_db)[:, None] - beam.db_per_neper * self.steady_loss)

    def condition(self, index: int) -> TableKey:
        return table_index(self, index, float(self.clear_level_db[index]), changing=self.changing)


class ChannelStatistics:
    """`first` is the scene at the start, from which the paper's μ fixes γmax once."""

    def __init__(self, world: World, first: Scene) -> None:
        self._world, self._first = world, first
        self.sightlines = Sightlines(world)
        self.expectations = Expectations(world, self.sightlines)

    def at(
        self, scene: Scene, time_s: Floats, transition: Transition | None = None, rain_variates: Floats | None = None
    ) -> ChannelState:
        """Recorded rain is at its mean, unless a time has a variate of its peaks."""
        peak: Floats | float = 1.0
        if rain_variates is not None and (spread := rain_spread(scene, self._world.weather.rain_step_s)):
            peak = np.nan_to_num(times_the_mean(spread, rain_variates), nan=1.0)
        expected, air = self.expectations.at(scene, time_s), extinction(scene, self._world.weather, time_s, peak)
        range_m, path_m = (each + np.zeros(len(time_s)) for each in (expected.line.range_m, expected.line.path_m))
        if transition:
            air = replace(air, fog_per_km=transition.blend(scene.fog, time_s, air.fog_per_km))
        return ChannelState(
            scene=scene,
            air=air,
            path=TurbulentPath.at(scene, self._world.weather, time_s, expected.line),
            residuals=expected.residuals if scene.afloat else (),
            time_s=time_s,
            range_m=range_m,
            clear_level_db=self.clear_level_db(scene.beam, path_m),
            hs_m=expected.hs_m if scene.sea else None,
            wave_rad_s=expected.wave_rad_s,
            rise_rms_m=expected.rise_rms_m,
            rain_peak=peak,
            blockage_probability=self._blockage_probability(scene, expected),
            changing=self.changing(scene),
        )

    def through(
        self, script: Sequence[tuple[float, Scene]], time_s: Floats, rain_variates: Floats | None = None
    ) -> Iterator[tuple[Ints, ChannelState]]:
        """Each scene of a script, which holds from its time on, with the indices of the times that fall in it."""
        phase = np.searchsorted([from_s for from_s, _ in script[1:]], time_s, side="right")
        transition, before = None, script[0][1]
        for index, (from_s, scene) in enumerate(script):
            if scene.fog != before.fog and from_s > 0:
                when = np.array([from_s])
                per_km = extinction(before, self._world.weather, when).fog_per_km
                transition = Transition(from_s, transition.blend(before.fog, when, per_km) if transition else per_km)
            before = scene
            if len(rows := np.flatnonzero(phase == index)):
                yield (
                    rows,
                    self.at(scene, time_s[rows], transition, None if rain_variates is None else rain_variates[rows]),
                )

    def changing(self, scene: Scene) -> bool:
        """Whether jitter or scintillation is measured as it goes, and not a constant of the scene."""
        return scene.afloat or self._world.voyaging or scene.turbulence_recorded

    def clear_level_db(self, beam: Beam, path_m: Floats) -> Floats:
        """γmax, from whichever anchor the beam has."""
        share_db = 10 * beam.exponent * np.log10(beam.geometry.centred_share(beam.radius_m(path_m)))
        if beam.budget_db is not None:
            return np.asarray(beam.exponent * beam.budget_db + share_db)
        if not self._world.voyaging:
            share_db = np.zeros(len(path_m))
        elif beam.clear_snr_db is not None:
            share_db -= 10 * beam.exponent * math.log10(beam.geometry.a0)
        anchor_db = (
            self._from_mean_db if beam.clear_snr_db is None else beam.receiver.anchor_level_db(beam.clear_snr_db)
        )
        return np.asarray(share_db + anchor_db)

    @cached_property
    def _from_mean_db(self) -> float:
        """What to add to the lens's share of the beam, for the mean power at the start to give the SNR asked for."""
        beam = self._first.beam
        start = self.at(replace(self._first, beam=replace(beam, clear_snr_db=0.0)), np.zeros(1))
        loss = start.law(0).mean_power_loss + float(start.steady_loss.mean())
        share = math.log(beam.geometry_at(float(start.path_m[0])).a0) if self._world.voyaging else 0.0
        return float(beam.receiver.anchor_level_db(beam.mean_snr_db or 0.0)) + beam.db_per_neper * (loss - share)

    def _blockage_probability(self, scene: Scene, expected: ShipStatistics) -> dict[str, Floats]:
        chances: dict[str, Floats] = {}
        in_sight: Floats = np.ones(len(expected.hs_m))
        for cut in BLOCKAGES:
            if cut.chance:
                chances[cut.name] = in_sight * cut.chance(self._world, scene, expected)
                in_sight = in_sight - chances[cut.name]
        return chances
