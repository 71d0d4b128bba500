"""What turbulence does on the path: it makes the power scintillate, spreads the beam, and distorts the wavefront."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.air.wind import USUAL_WIND_M_S, crosswind_m_s, wind_m_s
from linkctl.channel.scene import Scene
from linkctl.channel.sightline import Sightline
from linkctl.channel.tracking.loop import fine_rejection
from linkctl.channel.weather import Weather
from linkctl.theory.grid.fade import SCORES, Fade
from linkctl.theory.optics.fibre import FibreFade
from linkctl.theory.optics.spread import Spread, beam_spread
from linkctl.theory.optics.wavefront import Wavefront, correlation_length_m, tilt_left
from linkctl.theory.scintillation import Turbulence

# Cn², the path and the wind are rounded for the fibre's table, which moves no level by more than 0.1 dB.
_CN2_STEPS_PER_OCTAVE, _PATH_STEPS_PER_OCTAVE, _WIND_STEPS_PER_OCTAVE = 32, 64, 8
_USUAL_COHERENCE_S = 0.01


@dataclass(frozen=True)
class FibreFading:
    """The fading of the power in a fibre, as two losses that follow one score.

    Only their sum is wave optics. A log-normal loss with the bare lens's index is booked as scintillation.
    """

    scintillation: Fade
    wavefront: Fade
    spot: Floats  # the focal spot's width over that in a vacuum
    rows: Ints  # of these three, for each time


@dataclass(frozen=True)
class TurbulentPath:
    """At several times. Without Cn² there is only scintillation, if the scene gives its index."""

    scene: Scene
    cn2: Floats | None
    path_m: Floats
    crosswind_m_s: Floats | float = USUAL_WIND_M_S  # read only if the scene leaves the coherence time to the wind

    @classmethod
    def at(cls, scene: Scene, weather: Weather, time_s: Floats, line: Sightline) -> "TurbulentPath":
        table, path_m = scene.scintillation, line.path_m + np.zeros(len(time_s))
        cn2 = None
        if table and table.index is None:
            cn2 = weather.curves["cn2"](time_s) if table.cn2 is None else np.full(len(time_s), table.cn2)
            cn2 = cn2 * table.cn2_factor
        if table is None or table.coherence_s is not None:
            return cls(scene, cn2, path_m)
        return cls(scene, cn2, path_m, crosswind_m_s(wind_m_s(scene, weather, time_s), line))

    @cached_property
    def coherence_s(self) -> Floats:
        """Of all that follows the eddies. 0 asks for independent blocks."""
        table = self.scene.scintillation
        assert table
        if table.coherence_s is not None:
            return np.full(len(self.path_m), table.coherence_s * table.coherence_factor)
        length_m = correlation_length_m(self.scene.beam.centre_nm, self.path_m, self._lens_m)
        return length_m / self.crosswind_m_s * table.coherence_factor

    @cached_property
    def strength(self) -> Turbulence | None:
        """Of the scintillation of all the light on the lens."""
        table, beam = self.scene.scintillation, self.scene.beam
        if table is None:
            return None
        if self.cn2 is None:
            each = np.full(len(self.path_m), Turbulence.from_index(table.index or 0.0).large)
            return Turbulence(each, each, table.log_normal)
        return Turbulence.from_cn2(self.cn2, beam.centre_nm, self.path_m, self._lens_m, log_normal=table.log_normal)

    @cached_property
    def tilt_left(self) -> Floats:
        """The share of the rms angle of arrival, and of the wander, that the fine loop leaves."""
        scene, table = self.scene, self.scene.scintillation
        if scene.tracking.fine_bandwidth_hz is None or table is None:
            return np.ones(len(self.path_m))
        wind: Floats = self.crosswind_m_s + np.zeros(len(self.path_m))
        if table.coherence_s is not None:  # it sets the pace of the tilt too, unless it is 0 and tells nothing
            wind = correlation_length_m(scene.beam.centre_nm, self.path_m) / (table.coherence_s or _USUAL_COHERENCE_S)
        return tilt_left(partial(fine_rejection, tracking=scene.tracking), wind / table.coherence_factor, self._lens_m)

    @cached_property
    def spread(self) -> Spread | None:
        """The beam as it arrives, with the wander that is left. None unless its divergence is known."""
        beam = self.scene.beam
        if self.cn2 is None or not beam.diverges:
            return None
        free = beam_spread(self.cn2, beam.centre_nm, self.path_m, beam.radius_m(self.path_m))
        return Spread(free.radius_m, free.wander_m2 * self.tilt_left**2)

    @cached_property
    def spread_loss(self) -> Floats | None:
        """The log loss of a centred lens."""
        if self.spread is None:
            return None
        share, vacuum_m = self.scene.beam.geometry.centred_share, self.scene.beam.radius_m(self.path_m)
        return np.maximum(np.log(share(vacuum_m) / share(self.spread.radius_m)), 0)

    @cached_property
    def wavefront(self) -> Wavefront | None:
        """None unless it matters, which is in a fibre."""
        if self.cn2 is None or not self.scene.beam.single_mode:
            return None
        return Wavefront.from_cn2(self.cn2, self.scene.beam.centre_nm, self.path_m, self._lens_m, self.tilt_left)

    @cached_property
    def fibre(self) -> FibreFading | None:
        if self.cn2 is None or not self.scene.beam.single_mode:
            return None
        distinct, rows = self._distinct()
        assert distinct.wavefront
        assert distinct.strength
        whole = FibreFade.of(distinct.wavefront)
        log_normal_rise = np.sqrt(np.log1p(distinct.strength.index))[:, None] * np.diff(SCORES)
        rises = np.minimum(np.diff(whole.losses, axis=1), log_normal_rise)
        lens = np.cumsum(np.pad(rises, ((0, 0), (1, 0))), axis=1)
        lens -= Fade(lens).mean_power_loss[:, None]
        return FibreFading(Fade.through(lens), Fade.through(whole.losses - lens), whole.spot, rows)

    def _distinct(self) -> tuple["TurbulentPath", Ints]:
        """Fewer times that stand for all of these, and which stands for each."""
        assert self.cn2 is not None
        cn2, path_m = self.cn2, self.path_m
        if self.scene.turbulence_recorded:
            cn2 = rounded(cn2, _CN2_STEPS_PER_OCTAVE)
        path_m = np.where(path_m == self.scene.beam.distance_m, path_m, rounded(path_m, _PATH_STEPS_PER_OCTAVE))
        wind = rounded(self.crosswind_m_s + np.zeros(len(path_m)), _WIND_STEPS_PER_OCTAVE)
        distinct, rows = np.unique(np.array([cn2, path_m, wind]), axis=1, return_inverse=True)
        return TurbulentPath(self.scene, *np.ascontiguousarray(distinct)), rows

    @property
    def _lens_m(self) -> float:
        return 2 * self.scene.beam.geometry.lens_radius_m


def rounded(values: Floats, per_octave: int) -> Floats:
    """To so many steps for each doubling. 0 stays 0."""
    steps = np.round(np.log2(np.maximum(values, 1e-300)) * per_octave)
    return np.where(values > 0, 2 ** (steps / per_octave), 0.0)
