"""What turbulence does on the path: it makes the power scintillate, spreads the beam, and distorts the wavefront."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.air.received import SHARES, LensLight, own_weight
from linkctl.channel.air.wind import USUAL_WIND_M_S, crosswind_m_s, wind_m_s
from linkctl.channel.scene import Scene
from linkctl.channel.sightline import Sightline
from linkctl.channel.tracking.loop import fine_rejection
from linkctl.channel.weather import Weather
from linkctl.theory.grid.fade import LossQuantiles
from linkctl.theory.optics.focal_spot import filled_share, mode_match
from linkctl.theory.optics.narrow_beam import NarrowBeam, OffCentre
from linkctl.theory.optics.off_axis import OffAxis
from linkctl.theory.optics.spread import MeanBeam, waist_m
from linkctl.theory.optics.wavefront import Wavefront, correlation_length_m, tilt_left
from linkctl.theory.scintillation import Turbulence

# Cn², the path and the wind are rounded for the tables of wave optics, which moves no level by more than 0.1 dB.
_CN2_STEPS_PER_OCTAVE, _PATH_STEPS_PER_OCTAVE, _WIND_STEPS_PER_OCTAVE = 32, 64, 8
_USUAL_COHERENCE_S = 0.01
_LEAST_STEERED = 1.0005  # a beam that is widened less loses under 0.005 dB, and steering is not looked up


@dataclass(frozen=True)
class Spread:
    """The long-term beam, after steering."""

    radius_m: Floats
    loss: Floats  # of the mean power on a centred lens, as a log


@dataclass(frozen=True)
class FibreFading:
    """The fading of the power in a fibre, as two losses that follow one variate."""

    scintillation: LossQuantiles
    wavefront: LossQuantiles
    spot: Floats  # the focal spot's width over that in a vacuum
    distortion: Wavefront
    rows: Ints  # of these four, for each time

    @cached_property
    def off_axis(self) -> OffAxis:
        return OffAxis.of(self.distortion)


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
        """Of a spherical wave's scintillation behind the lens."""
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
        """None unless the beam's divergence is known."""
        if (narrow := self._narrow_beam) is None:
            return None
        assert self.cn2 is not None
        beam, vacuum_m = self.scene.beam, self._vacuum_radius_m
        free = MeanBeam.from_cn2(self.cn2, beam.centre_nm, self.path_m, vacuum_m)
        loss = np.maximum(np.log(self._vacuum_share / free.mean(beam.geometry.centred_share)), 0)
        left: Floats = np.ones(len(loss))
        if self.scene.tracking.fine_bandwidth_hz and (free.radius > _LEAST_STEERED * vacuum_m).any():
            left = 1 - narrow.regained * (free.radius > _LEAST_STEERED * vacuum_m)
        return Spread(vacuum_m * (free.radius / vacuum_m) ** left, loss * left)

    @property
    def beam_radius_m(self) -> Floats:
        return self.spread.radius_m if self.spread else self._vacuum_radius_m

    @cached_property
    def share(self) -> Floats:
        """Of the light that was sent, the mean on a centred lens."""
        return self._vacuum_share * np.exp(-self.spread.loss) if self.spread else self._vacuum_share

    @cached_property
    def headroom(self) -> Floats:
        """The log gain at which the lens has all the light. An index measured with an SNR is not held to it."""
        table, beam = self.scene.scintillation, self.scene.beam
        measured = bool(table and self.cn2 is None and beam.budget_db is None and not beam.divergence_rad)
        return np.where(measured & (self.share <= SHARES[0]), np.inf, -np.log(self.share))

    @cached_property
    def own_weight(self) -> Floats:
        """0 where the power on the lens fades as `strength` says, and up to 1 where the beam has a law of its own."""
        return own_weight(self.share, None if self.cn2 is None else self.scene.beam.divergence_rad)

    @cached_property
    def on_lens(self) -> tuple[LossQuantiles, Ints]:
        """The fading of all the light on the lens, and its row for each time."""
        distinct, rows = self._distinct()
        return distinct._light.on_detector(), rows

    @cached_property
    def off_centre(self) -> OffCentre | None:
        """What an offset adds to a narrow beam's fading on a free-space detector."""
        if self.spread is None or self.scene.beam.single_mode or not self.own_weight.any():
            return None
        fade, rows = self.on_lens
        return OffCentre(self.own_weight * self._added_area, self.share, np.sqrt(fade.variance)[rows])

    @cached_property
    def mismatch(self) -> Floats:
        """The log loss of the beam to the fibre's mode."""
        return -np.log(mode_match(self._taper))

    @cached_property
    def filled(self) -> Floats:
        """The share of the lens's width that feeds the fibre."""
        return filled_share(self._taper)

    @cached_property
    def wavefront(self) -> Wavefront | None:
        """None unless it matters, which is in a fibre.

        In its near field a beam is a plane wave, whose phase variance is 8/3 of a spherical wave's. Between the two it
        is (1 − Θ^(8/3))/(1 − Θ) of that, where Θ = w0²/w² (Andrews and Phillips). A beam that turbulence has widened
        is more coherent than that, by the factor that a quadratic structure function gives.
        """
        beam = self.scene.beam
        if self.cn2 is None or not beam.single_mode:
            return None
        found = Wavefront.from_cn2(self.cn2, beam.centre_nm, self.path_m, self._lens_m, self.tilt_left)
        waist = waist_m(beam.divergence_rad, beam.centre_nm) if beam.divergence_rad else 0.0
        theta = np.minimum((waist / self._vacuum_radius_m) ** 2, 1 - 1e-9)
        plane = ((1 - theta ** (8 / 3)) / (1 - theta)) ** (3 / 5)
        widened = np.sqrt(1 - self._added_area * (theta + 0.5) ** 2 / (1 + theta + theta**2))
        return replace(found, d_over_r0=found.d_over_r0 * self.filled * plane * widened)

    @cached_property
    def fibre(self) -> FibreFading | None:
        if self.cn2 is None or not self.scene.beam.single_mode:
            return None
        distinct, rows = self._distinct()
        wavefront = distinct.wavefront
        assert wavefront
        return FibreFading(*distinct._light.in_fibre(wavefront, distinct.filled), wavefront, rows)

    @property
    def _added_area(self) -> Floats:
        """The share of the beam's area that turbulence has added."""
        return np.maximum(1 - (self._vacuum_radius_m / self.beam_radius_m) ** 2, 0)

    @cached_property
    def _taper(self) -> Floats:
        """(a/w)², and 0 for a beam that is wide enough to count as a plane wave."""
        return own_weight(self.share, None) * (self._lens_m / 2 / self.beam_radius_m) ** 2

    @property
    def _light(self) -> LensLight:
        assert self.strength
        return LensLight(self.strength, self.share, self.headroom, self.own_weight, self._narrow_beam)

    @cached_property
    def _narrow_beam(self) -> NarrowBeam | None:
        beam = self.scene.beam
        if self.cn2 is None or not beam.divergence_rad:
            return None
        lens_m = self._lens_m / 2 * math.sqrt(beam.geometry.aspect)  # a tilted lens counts by its area
        return NarrowBeam.from_cn2(self.cn2, beam.centre_nm, self.path_m, beam.divergence_rad, lens_m, self.tilt_left)

    @cached_property
    def _vacuum_radius_m(self) -> Floats:
        return self.scene.beam.radius_m(self.path_m)

    @cached_property
    def _vacuum_share(self) -> Floats:
        return self.scene.beam.geometry.centred_share(self._vacuum_radius_m)

    def _distinct(self) -> tuple["TurbulentPath", Ints]:
        """Fewer times that stand for all of these, and which stands for each."""
        cn2, path_m = np.zeros(len(self.path_m)) if self.cn2 is None else self.cn2, self.path_m
        if self.scene.turbulence_recorded:
            cn2 = rounded(cn2, _CN2_STEPS_PER_OCTAVE)
        path_m = np.where(path_m == self.scene.beam.distance_m, path_m, rounded(path_m, _PATH_STEPS_PER_OCTAVE))
        wind = rounded(self.crosswind_m_s + np.zeros(len(path_m)), _WIND_STEPS_PER_OCTAVE)
        distinct, rows = np.unique(np.array([cn2, path_m, wind]), axis=1, return_inverse=True)
        cn2, path_m, wind = np.ascontiguousarray(distinct)
        return TurbulentPath(self.scene, None if self.cn2 is None else cn2, path_m, wind), rows

    @property
    def _lens_m(self) -> float:
        return 2 * self.scene.beam.geometry.lens_radius_m


def rounded(values: Floats, per_octave: int) -> Floats:
    """To so many steps for each doubling. 0 stays 0."""
    steps = np.round(np.log2(np.maximum(values, 1e-300)) * per_octave)
    return np.where(values > 0, 2 ** (steps / per_octave), 0.0)
