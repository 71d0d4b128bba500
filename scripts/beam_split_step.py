"""A collimated Gaussian beam through Kolmogorov turbulence, by the split-step method.

Lengths are in Fresnel scales √(L/k), and z is the share of the path. The grid grows linearly with z (Sziklas and
Siegman, 1975), and its edge absorbs. Eddies larger than the grid are put back as a random tilt of each screen.

Steering follows a beacon from the middle of the far lens. The beacon comes back through the same screens, and the beam
leaves against the angle at which it arrives, as averaged over the beam's own waist.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import fft
from split_step import SPECTRUM, Field, Singles, fried, phasor

from linkctl.base.arrays import Floats
from linkctl.theory.optics.narrow_beam import mean_beam

REACH = 2.4  # of the grid from its centre, in the beam's long-term radii
_CLEAR = 0.82  # of the grid's half-width absorbs nothing
_ZOOM_PIXELS, _ZOOM_POINTS = 4, 48  # a lens of a smaller radius is resampled


class BeamPath:
    """`fresnel_ratio` is the path over the Rayleigh range."""

    def __init__(self, rytov: float, fresnel_ratio: float, reach: float = REACH, most_points: int = 256) -> None:
        self._r0, self._waist = fried(rytov), math.sqrt(2 / fresnel_ratio)
        self.radius = float(mean_beam(np.array([rytov]), np.array([fresnel_ratio])).radius[0])
        far = reach * self.radius
        self.points = min(max(32 * math.ceil(2 * far / min(self._r0 / 3, 0.5) / 32), 64), most_points)
        near = min(far, max(4.5 * self._waist, min(3, self.points * self._waist / 4)))
        self._near_pixel, self.pixel = 2 * near / self.points, 2 * far / self.points
        screens = 8 if rytov < 1 else 12
        self._places = np.concatenate([[0], (np.arange(screens) + 0.5) / screens, [1]])
        self._pixels = self._near_pixel + (self.pixel - self._near_pixel) * self._places
        self._across = (np.arange(self.points) - self.points // 2).astype(np.float32)
        self._wavenumbers = 2 * math.pi * fft.fftfreq(self.points)  # per pixel
        self.from_centre = np.hypot(self._across, self._across[:, None]) * self.pixel

    def fields(self, tilts_left: Sequence[float], draws: int, random: np.random.Generator) -> Iterator[Field]:
        """For each share of the tilt that is left, the same draws of the field at the receiver. It has unit power."""
        screens = self._screens(draws, random)
        angle = self._arrival(screens) if min(tilts_left) < 1 else np.zeros((2, draws, 1), dtype=np.float32)
        for left in tilts_left:
            down, along = phasor(np.float32(left - 1) * angle * self._across)
            yield self._through(self._source * down[:, :, None] * along[:, None], screens, self._hops)

    def on_lenses(self, fields: Field, radii: Floats) -> Singles:
        """The share of the power on a lens of each radius: (draws, radii)."""
        pixels, spectrum = radii / self.pixel, fft.fft2(fields)
        shares, small = np.empty((len(fields), len(radii)), dtype=np.float32), pixels < _ZOOM_PIXELS
        shares[:, ~small] = _within(fields, self._across, pixels[~small])
        fine = (np.arange(_ZOOM_POINTS + 1) - _ZOOM_POINTS / 2) * 2 * _ZOOM_PIXELS / _ZOOM_POINTS
        zoom = phasor(np.outer(fine + self.points // 2, self._wavenumbers).astype(np.float32)) / self.points
        shares[:, small] = _within(zoom @ spectrum @ zoom.T, fine, pixels[small])
        return shares

    def moved(self, field: Field, offset: float) -> Field:
        """Along one axis."""
        return np.asarray(fft.ifft(fft.fft(field) * np.exp(1j * self._wavenumbers * offset / self.pixel)), np.complex64)

    def fibre_modes(self, radii: Floats, mode_radius: float) -> Field:
        """(pixels, radii): times a field, the amplitude in a fibre that is focused on the beam as it is in a vacuum."""
        vacuum = self._through(self._source, [np.ones_like(self._source)] * (len(self._hops) - 1), self._hops)
        across = self.from_centre.reshape(-1, 1)
        pupils, width = np.clip((radii - across) / self.pixel + 0.5, 0, 1), mode_radius * radii
        modes = pupils * np.exp(-((across / width) ** 2)) * math.sqrt(2 / math.pi) * self.pixel / width
        return np.asarray(modes * np.exp(-1j * np.angle(vacuum)).reshape(-1, 1), dtype=np.complex64)

    def _through(self, field: Field, screens: Sequence[Field], hops: Sequence[Field]) -> Field:
        for screen, hop in zip([*screens, None], hops, strict=True):
            spectrum = fft.fft2(field)
            spectrum *= hop
            field = fft.ifft2(spectrum, overwrite_x=True)
            if screen is not None:
                field *= screen
        return field

    def _arrival(self, screens: Sequence[Field]) -> Singles:
        """The beacon's phase slope per pixel, (2, draws, 1). Each step is symmetric, so it serves both ways."""
        radius = max(min(self._waist, 1.0), 2 * self.pixel)
        beacon = np.exp(-((self.from_centre / radius) ** 2)).astype(np.complex64) * np.ones_like(screens[0])
        power = np.abs(fft.fft2(self._through(beacon, screens[::-1], self._hops_back) * self._source)) ** 2
        slopes = np.array([power.sum(axis=2), power.sum(axis=1)]) @ self._wavenumbers / power.sum(axis=(1, 2))
        return np.asarray(slopes[..., None], dtype=np.float32)

    def _screens(self, draws: int, random: np.random.Generator) -> list[Field]:
        squares = self._wavenumbers**2 + self._wavenumbers[:, None] ** 2
        amplitudes = np.sqrt(SPECTRUM * np.where(squares > 0, squares, np.inf) ** (-11 / 6)) * self._wavenumbers[1]
        blur = self.points / 16
        whole = math.pi * SPECTRUM * math.gamma(1 / 6) / (2 * blur ** (1 / 3))
        missing = math.sqrt(whole - np.sum(amplitudes**2 * squares / 2 * np.exp(-squares * blur**2)))
        beyond = np.clip((np.abs(self._across) / (self.points / 2) - _CLEAR) / (1 - _CLEAR), 0, 1)
        edge, screens = np.cos(beyond * math.pi / 2), []
        for index, pixel in enumerate(self._pixels[1:-1]):
            if index % 2 == 0:  # the real and the imaginary part are independent screens
                noise = random.standard_normal((draws, self.points, 2 * self.points), dtype=np.float32)
                pair = fft.fft2(noise.view(np.complex64) * amplitudes.astype(np.float32), overwrite_x=True)
            # A plane wave has 8/3 of the spherical wave's phase variance.
            strength = np.float32(math.sqrt(8 / 3 / (len(self._pixels) - 2) * (pixel / self._r0) ** (5 / 3)))
            tilts = random.standard_normal((2, draws, 1), dtype=np.float32) * strength * np.float32(missing)
            down, along = phasor(tilts * self._across) * edge
            screen = phasor((pair.imag if index % 2 else pair.real) * strength)
            screen *= down[:, :, None]
            screen *= along[:, None]
            screens.append(screen)
        return screens

    @cached_property
    def _source(self) -> Field:
        """A flat wavefront is curved in coordinates that grow."""
        squares = (self._across**2 + self._across[:, None] ** 2) * self._near_pixel**2
        field = np.exp(-squares * (self._waist**-2 + 0.5j * (self.pixel / self._near_pixel - 1)))
        return np.asarray(field / np.linalg.norm(field), dtype=np.complex64)

    @cached_property
    def _hops(self) -> list[Field]:
        squares = self._wavenumbers**2 + self._wavenumbers[:, None] ** 2
        return [np.exp(-0.5j * length * squares).astype(np.complex64) for length in self._lengths]

    @cached_property
    def _hops_back(self) -> list[Field]:
        """The beacon outgrows the grid. These drop the light that would leap the absorbing edge and wrap around."""
        leap = np.hypot(self._wavenumbers, self._wavenumbers[:, None]) / ((1 - _CLEAR) * self.points)
        kept = [np.exp(-((leap * length) ** 8)).astype(np.float32) for length in self._lengths]
        return [hop * each for hop, each in zip(self._hops, kept, strict=True)][::-1]

    @property
    def _lengths(self) -> Floats:
        return np.asarray(np.diff(self._places) / (self._pixels[1:] * self._pixels[:-1]))


def _within(fields: Field, across: Floats | Singles, radii: Floats) -> Singles:
    step = across[1] - across[0]
    pupils = np.clip((radii - np.hypot(across, across[:, None]).reshape(-1, 1)) / step + 0.5, 0, 1)
    pupils *= math.pi * radii**2 / pupils.sum(axis=0)
    return np.asarray((fields.real**2 + fields.imag**2).reshape(len(fields), -1) @ pupils.astype(np.float32))
