"""A spherical wave through Kolmogorov turbulence, by the split-step method, and the fibres behind many lenses.

Lengths are in Fresnel scales √(L/k), and z is the share of the path from the source. In coordinates that grow with z
a spherical wave is a plane wave: a slab's phase variance is weighted by z^(5/3), and a hop is 1/z₁ − 1/z₂ long. The
field is then statistically alike everywhere on a periodic grid, so one grid serves thousands of lenses.

There is no inner or outer scale. What the grid cannot hold is put back in closed form: eddies larger than the grid as
a random tilt at each lens, and eddies smaller than a pixel as light scattered out of the fibre's mode.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from linkctl.base.arrays import Floats
from linkctl.theory.optics.focal_spot import MODE_RADIUS

Field = NDArray[np.complex64]
Singles = NDArray[np.float32]

SPECTRUM = 0.49  # the phase's spectrum is this times r0^(−5/3)·κ^(−11/3)
_LEAST_SAMPLES = 8  # across a lens; a smaller lens is resampled
_LANCZOS = 4  # lobes of the resampling kernel
_MOST_LENSES = 32  # along each side of the grid


def fried(rytov: float) -> float:
    """r0 in Fresnel scales, at a spherical-wave Rytov variance."""
    return float((0.318 * rytov) ** (-3 / 5))


@dataclass(frozen=True)
class Path:
    rytov: float
    pixel: float
    points: int
    screens: int

    def field(self, random: np.random.Generator) -> Field:
        """One draw of the field at the receiver, and its slopes along the two axes: (3, points, points)."""
        spectrum = np.zeros((self.points, self.points), dtype=np.complex64)
        spectrum[0, 0] = self.points**2
        for index, (strength, hop) in enumerate(self._slabs):
            if index % 2 == 0:  # the real and the imaginary part are independent screens
                noise = random.standard_normal((self.points, 2 * self.points), dtype=np.float32).view(np.complex64)
                pair = fft.fft2(noise * self._amplitudes, overwrite_x=True)
            field = fft.ifft2(spectrum, overwrite_x=True)
            field *= phasor((pair.imag if index % 2 else pair.real) * np.float32(strength))
            spectrum = fft.fft2(field, overwrite_x=True)
            spectrum *= hop
            spectrum *= hop[:, None]
        slope = (1j * self._wavenumbers).astype(np.complex64)
        return np.asarray(fft.ifft2(np.stack([spectrum, spectrum * slope[:, None], spectrum * slope])))

    def missing_tilt(self, diameter: float) -> float:
        """The rms phase slope per axis of the eddies that are too large for the grid, averaged over a lens."""
        blur = max(diameter / 4, 2 * self.pixel)
        whole = math.pi * SPECTRUM * fried(self.rytov) ** (-5 / 3) * math.gamma(1 / 6) / (2 * blur ** (1 / 3))
        held = np.sum(self._amplitudes**2 * self._squares / 2 * np.exp(-self._squares * blur**2))
        return math.sqrt(whole - held)

    def unscattered(self, diameter: float) -> float:
        """The share of the power that eddies smaller than a pixel leave in the mode of a lens that is larger."""
        cutoff = 1.1 * math.pi / self.pixel  # of the circle that leaves out as much as the grid's square does
        variance = 6 / 5 * math.pi * SPECTRUM * (fried(self.rytov) * cutoff) ** (-5 / 3)
        return math.exp(variance * math.expm1(-((cutoff * diameter / 4) ** 2)))

    @cached_property
    def _wavenumbers(self) -> Floats:
        return np.asarray(2 * math.pi * fft.fftfreq(self.points, self.pixel))

    @cached_property
    def _squares(self) -> Floats:
        return np.asarray(self._wavenumbers**2 + self._wavenumbers[:, None] ** 2)

    @cached_property
    def _amplitudes(self) -> Singles:
        """Of the Fourier modes of a screen as strong as the whole path."""
        squares = np.where(self._squares > 0, self._squares, np.inf)
        density = SPECTRUM * fried(self.rytov) ** (-5 / 3) * squares ** (-11 / 6)
        return np.asarray(np.sqrt(density) * self._wavenumbers[1], dtype=np.float32)

    @cached_property
    def _slabs(self) -> list[tuple[float, Field]]:
        """Each screen's share of the rms phase, and the hop after it along one axis. The ends have thinner slabs."""
        even = np.linspace(0, 1, self.screens + 1)
        edges = (even + np.sin(even * math.pi / 2) ** 2) / 2
        places = (edges[1:] + edges[:-1]) / 2
        weights = np.diff(edges) * places ** (5 / 3)
        hops = -np.diff(1 / np.append(places, 1.0))
        return [
            (math.sqrt(weight), np.exp(-0.5j * hop * self._wavenumbers**2).astype(np.complex64))
            for weight, hop in zip(weights / weights.sum(), hops, strict=True)
        ]


class Lenses:
    """Lenses of one size all over a path's grid, each with a single-mode fibre at its focus."""

    def __init__(self, path: Path, diameter: float, least_samples: int = _LEAST_SAMPLES) -> None:
        self._radius, pixels = diameter / 2, diameter / path.pixel
        self._missing_tilt, self._unscattered = path.missing_tilt(diameter), path.unscattered(diameter)
        small = pixels < least_samples
        reach = math.ceil(pixels) + (2 * _LANCZOS if small else 0)
        starts = np.arange(0, path.points, max(path.points // _MOST_LENSES, round(pixels / 2)))
        self._pixels = (starts[:, None] + np.arange(reach)) % path.points
        across = np.arange(reach) - (reach - 1) / 2
        self._resampling: Field | None = None
        if small:
            wanted = (np.arange(least_samples) - (least_samples - 1) / 2) * pixels / least_samples
            gap = wanted[:, None] - across
            kernel = np.sinc(gap) * np.sinc(gap / _LANCZOS) * (np.abs(gap) < _LANCZOS)
            self._resampling, across = (kernel / kernel.sum(axis=1, keepdims=True)).astype(np.complex64), wanted
        self._across = (across * 2 / pixels).astype(np.float32)  # in lens radii
        from_centre = np.hypot(self._across, self._across[:, None])
        self._pupil = np.clip((1 - from_centre) / (self._across[1] - self._across[0]) + 0.5, 0, 1)
        mode = self._pupil * np.exp(-((from_centre / MODE_RADIUS) ** 2))
        self._mode = mode / mode.sum()

    def power(self, field: Field, tilts_left: Floats, offsets: Floats, random: np.random.Generator) -> Singles:
        """The power in each fibre over its power in a vacuum: (lenses, tilts left, offsets).

        Steering leaves each of `tilts_left` of the angle of the focal spot's centroid. The fibre is then moved
        aside by each of `offsets`, which are angles times k·a. They may have a row for each tilt.
        """
        patches = self._patches(field)
        lit = (patches[0] * self._pupil).conj().reshape(len(patches[0]), -1)
        light, *flows = (np.einsum("lp,lp->l", lit, each.reshape(lit.shape)) for each in patches)
        centroid = np.imag(flows) / light.real
        arrival = centroid + self._missing_tilt * random.standard_normal(centroid.shape)
        aim = (self._radius * (centroid[..., None] - arrival[..., None] * tilts_left)).astype(np.float32)
        down, along = phasor(-aim[..., None] * self._across)
        columns = (down @ (patches[0] * self._mode)) * along
        aside = phasor((self._across[:, None] * offsets[..., None, :]).astype(np.float32))
        overlap = (columns.swapaxes(0, 1) @ aside).swapaxes(0, 1)
        return np.asarray(np.abs(overlap) ** 2 * np.float32(self._unscattered))

    def _patches(self, field: Field) -> Field:
        """(3, lenses, samples, samples). Each pass cuts along one axis, and turns the other to its place."""
        for _ in range(2):
            field = field[:, self._pixels]
            if self._resampling is not None:
                field = self._resampling @ field
            field = field.reshape(3, -1, field.shape[-1]).swapaxes(1, 2)
        count, size = len(self._pixels), len(self._across)
        return field.reshape(3, count, size, count, size).swapaxes(2, 3).reshape(3, -1, size, size)


def phasor(phase: Singles) -> Field:
    """exp(i·phase), several times faster than the complex exponential."""
    result = np.empty(phase.shape, dtype=np.complex64)
    result.real, result.imag = np.cos(phase), np.sin(phase)
    return result
