"""The power of a collimated Gaussian beam on a centred lens, from a table of wave optics.

The table holds all that turbulence does: the beam wanders, breathes, breaks up and keeps a halo. scripts/beam_table.py
makes it by split-step simulation, over the Rytov variance, the Fresnel ratio Λ0 = 2L/(k·w0²), the lens's radius over
the beam's long-term radius, and the tilt that steering leaves. Lengths here are in Fresnel scales √(L/k).

Its losses are in units of the spherical wave's log-normal deviation behind the same lens. In those they change slowly,
and beyond the table's edges they are held.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.theory.grid.fade import LossQuantiles
from linkctl.theory.optics.interpolation import between, with_tails
from linkctl.theory.optics.spread import MeanBeam
from linkctl.theory.optics.wavefront import rytov_variance, wavenumber
from linkctl.theory.scintillation import Turbulence

TABLE_FILE = Path(__file__).with_name("beam_table.npz")
_SMALL_LENS = 0.25  # in beam radii. Under it the beam is nearly even across the lens
_SPECKLE_VARIANCE = np.pi**2 / 6  # of the log of an exponential irradiance


def mean_beam(rytov: Floats, fresnel_ratio: Floats) -> MeanBeam:
    """w² = 2(Λ0 + 1/Λ0), and s = 1/ρ0 = (2·0.546·β0²)^(3/5)."""
    return MeanBeam(np.sqrt(2 * (fresnel_ratio + 1 / fresnel_ratio)), (1.092 * rytov) ** (3 / 5))


def log_deviation(rytov: Floats | float, lens_radius: Floats) -> Floats:
    """The table's unit of loss."""
    strength = Turbulence.from_rytov(rytov, lens_radius**2)
    return np.asarray(np.sqrt(np.log1p(strength.large) + np.log1p(strength.small)))


@dataclass(frozen=True)
class NarrowBeam:
    """At several moments.

    Parameters
    ----------
    rytov
        The spherical wave's Rytov variance β0².
    fresnel_ratio
        Λ0, the path over the beam's Rayleigh range.
    lens_radius
        In Fresnel scales.
    tilt_left
        The share of the rms tilt that steering leaves.
    """

    rytov: Floats
    fresnel_ratio: Floats
    lens_radius: Floats
    tilt_left: Floats

    @classmethod
    def from_cn2(
        cls,
        cn2: Floats,
        wavelength_nm: float,
        distance_m: Floats,
        divergence_rad: float,
        lens_radius_m: float,
        tilt_left: Floats,
    ) -> "NarrowBeam":
        k, rytov = wavenumber(wavelength_nm), np.maximum(rytov_variance(cn2, wavelength_nm, distance_m), 1e-100)
        return cls(rytov, k * divergence_rad**2 / 2 * distance_m, lens_radius_m * np.sqrt(k / distance_m), tilt_left)

    @property
    def fade(self) -> LossQuantiles:
        """−ln of the power over its mean."""
        table = _table()
        losses = between(table["losses"], _axes(), self._place) * log_deviation(self.rytov, self.lens_radius)[:, None]
        return LossQuantiles(with_tails(losses, table["variates"])).with_unit_mean()

    @property
    def regained(self) -> Floats:
        """The share of the mean power's loss, in dB, that steering wins back."""
        return between(_table()["regained"], _axes(), self._place, points=2)

    def spherical(self, scale: Floats) -> "NarrowBeam":
        """A lens of so many times this size, in a beam with no edge."""
        ratio = np.maximum(_table()["fresnel_ratio"][-1], 1e3 * self.lens_radius**2)
        return NarrowBeam(self.rytov, ratio, self.lens_radius * scale, self.tilt_left)

    @cached_property
    def _place(self) -> list[Floats]:
        """Beyond the table a small lens keeps its size in Fresnel scales, and a large one its size in beam radii."""
        table = _table()
        rytov, ratio = (np.clip(getattr(self, key), *table[key][[0, -1]]) for key in ("rytov", "fresnel_ratio"))
        true, held = mean_beam(np.append(self.rytov, rytov), np.append(self.fresnel_ratio, ratio)).radius.reshape(2, -1)
        size = np.maximum(self.lens_radius / true, np.minimum(self.lens_radius / held, _SMALL_LENS))
        return [np.log(rytov), np.log(ratio), np.log(size), self.tilt_left**2]


@dataclass(frozen=True)
class OffCentre:
    """A beam fades more on its flank, where each wander moves it up or down a slope. It has a row for each moment.

    In first-order theory the log variance grows by 4.42·σR²·Λ^(5/6)·r²/w² at the offset r, and the beam's area by
    1.33·σR²·Λ^(5/6) (Andrews and Phillips). So it grows by 1.66 times the pointing loss times the share of the area
    that turbulence has added. It levels off at the variance of speckle, and goes where the lens still has all the beam.
    """

    added: Floats  # that share of the area
    share: Floats  # of the beam on a centred lens
    deviation: Floats  # of the log loss there

    def excess(self, rows: Ints, of_offset: Floats, variate: Floats) -> Floats:
        """The further log loss, given the offset's own loss and the fading's variate. It keeps the mean power."""
        of_offset, centred = np.maximum(of_offset, 0), self.deviation[rows]
        variance = 4.42 / 2 / 1.33 * self.added[rows] * of_offset * (1 - self.share[rows] / (1 + of_offset))
        variance /= 1 + variance / _SPECKLE_VARIANCE
        return np.maximum((np.sqrt(centred**2 + variance) - centred) * variate + variance / 2, -of_offset)


@cache
def _table() -> dict[str, Floats]:
    with np.load(TABLE_FILE) as stored:
        return {key: stored[key].astype(float) for key in stored}


@cache
def _axes() -> list[Floats]:
    table = _table()
    return [*(np.log(table[key]) for key in ("rytov", "fresnel_ratio", "lens")), table["tilt_left"] ** 2]
