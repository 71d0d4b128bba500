"""A beam on a lens: its exact capture, and the paper's Ip = A0·exp(−2s²/(t·w²)) with a Hoyt-distributed offset s."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.theory import capture
from linkctl.theory.capture_table import capture_table

_NEGLIGIBLE_LOSS = 1e-14


@dataclass(frozen=True)
class Hoyt:
    """The log loss −ln(Ip/A0): Gamma(½, rate qξ) + Gamma(½, rate ξ/q).

    It is held as its mean and q, which stay finite at q = 0, where the beam wanders along one axis.

    Parameters
    ----------
    mean
        Of the log loss, in nepers.
    q
        The ratio of the lesser rms offset to the greater.

    References
    ----------
    Han, Nam, Hwang and Alouini, "Performance of a Threshold-based WDM and ACM for FSO Communication between Mobile
        Platforms in Maritime Environments".
    """

    mean: float
    q: float

    @classmethod
    def from_xi(cls, xi: float, q: float) -> "Hoyt":
        return cls((1 + q * q) / (2 * q * xi), q)

    @property
    def xi(self) -> float:
        return (1 + self.q**2) / (2 * self.q * self.mean) if self.q > 0 else math.inf

    @property
    def axis_means(self) -> tuple[float, float]:
        """The mean loss along the major and the minor axis."""
        major = self.mean / (1 + self.q**2)
        return major, major * self.q**2


@dataclass(frozen=True)
class Geometry:
    """A Gaussian beam of 1/e² radius w that meets a round lens at the mean angles (θ, φ) = (α_d, β_d).

    `exact` chooses the beam's true capture over the paper's formula, which is for a lens smaller than the beam.
    Offsets lie in the plane of the lens, as in the paper, unless they are `across_beam`, as a ship's motion is;
    the two differ only for the exact capture by a tilted lens. A method's `beam_radius_m` replaces the
    geometry's own, and may be an array that broadcasts against the offsets.
    """

    distance_m: float
    beam_radius_m: float
    lens_radius_m: float
    azimuth_rad: float = 0.0
    polar_rad: float = math.pi / 2
    exact: bool = False
    across_beam: bool = False

    @cached_property
    def aspect(self) -> float:
        """The lens's short axis over its long one, seen along the beam."""
        cosine = abs(math.sin(self.polar_rad) * math.cos(self.azimuth_rad))
        return 1.0 if cosine > 1 - 1e-9 else cosine

    @cached_property
    def lens_axes(self) -> Floats:
        """The matrix that takes an offset, right and up, to the lens's short and long axes as seen along the beam."""
        if self.aspect == 1:
            return np.eye(2)
        theta, phi = self.azimuth_rad, self.polar_rad
        if self.across_beam:
            right, up, shrink = math.sin(theta), math.cos(phi) * math.cos(theta), 1.0
        else:
            right, up, shrink = math.sin(phi) * math.sin(theta), math.cos(phi), self.aspect
        return np.asarray(np.array([[shrink * right, shrink * up], [-up, right]]) / math.hypot(right, up))

    @property
    def a0(self) -> float:
        """The share of the beam's power that a centred lens collects."""
        if self.exact:
            return float(self.centred_share())
        return math.erf(self._v) * math.erf(self._v * self.aspect)

    def centred_share(self, beam_radius_m: ArrayLike | None = None) -> Floats:
        """h(0), or the paper's A0."""
        if beam_radius_m is None and not self.exact:
            return np.asarray(self.a0)
        lens = self.lens_radius_m / self._radius_m(beam_radius_m)
        if self.exact:
            return capture.centred_share(2 * lens, self.aspect)
        v = lens * math.sqrt(math.pi / 2)
        return np.asarray(special.erf(v) * special.erf(v * self.aspect))

    def log_loss(self, right_m: ArrayLike, up_m: ArrayLike, beam_radius_m: ArrayLike | None = None) -> Floats:
        """−ln(h(s)/h(0)), element by element."""
        right, up = np.asarray(right_m, dtype=float), np.asarray(up_m, dtype=float)
        radius_m = self._radius_m(beam_radius_m)
        if not self.exact:
            per_m2 = self.loss_per_m2 if beam_radius_m is None else self._paper_loss_per_m2(radius_m)
            return np.asarray((right**2 + up**2) * per_m2)
        if self.aspect < 1:
            right, up = (of_right * right + of_up * up for of_right, of_up in self.lens_axes.tolist())
        per_m = 2 / radius_m
        return capture_table(self.aspect).loss((right * per_m) ** 2, (up * per_m) ** 2, self.lens_radius_m * per_m)

    def block_losses(self, right_m: Floats, up_m: Floats, beam_radius_m: Floats | None = None) -> Floats:
        """`log_loss` for a run's offsets (rows, blocks) and radii (1 or blocks,). Only this imports Numba."""
        if not self.exact or self.aspect < 1:
            return self.log_loss(right_m, up_m, beam_radius_m)
        radius_m = np.atleast_1d(self._radius_m(beam_radius_m))
        return capture_table(1.0).facing_losses(right_m, up_m, radius_m, self.lens_radius_m)

    @cached_property
    def loss_per_m2(self) -> float:
        """2/(t·w²): the paper's log loss is this times the squared offset."""

        def width(v: float) -> float:
            return math.sqrt(math.pi) * math.erf(v) * math.exp(min(v * v, 600)) / (2 * v)

        t = (width(self._v) + width(self._v * self.aspect) / self.aspect**2) / 2
        return 2 / (t * self.beam_radius_m**2)

    def _paper_loss_per_m2(self, radius_m: Floats) -> Floats:
        def width(v: Floats) -> Floats:
            return np.asarray(math.sqrt(math.pi) * special.erf(v) * np.exp(np.minimum(v * v, 600)) / (2 * v))

        v = self.lens_radius_m / radius_m * math.sqrt(math.pi / 2)
        return 4 / ((width(v) + width(v * self.aspect) / self.aspect**2) * radius_m**2)

    @property
    def _v(self) -> float:
        return self.lens_radius_m / self.beam_radius_m * math.sqrt(math.pi / 2)

    def _radius_m(self, given: ArrayLike | None) -> Floats:
        return np.asarray(self.beam_radius_m if given is None else given, dtype=float)

    def paper_covariance_m2(self, sigma: float) -> Floats:
        """The footprint's 2×2 covariance for the paper's position and orientation jitter σ."""
        theta, phi = self.azimuth_rad, self.polar_rad
        x = self.distance_m * math.sin(phi) * math.cos(theta)
        cot = math.cos(phi) / math.sin(phi)
        c1 = -math.tan(theta)
        c2 = -x / math.cos(theta) ** 2
        c3 = -x / (math.sin(phi) ** 2 * math.cos(theta))
        c4 = -x * cot * math.tan(theta) / math.cos(theta)
        c5 = -cot / math.cos(theta)
        # Columns: x, y, z, θ, φ.
        spread = np.array([0.8, 0.27, 0.53, 0.44 / self.distance_m, 0.9 / self.distance_m])
        jacobian = np.array([[c1, 1, 0, c2, 0], [c5, 0, 1, c4, c3]]) * spread * sigma * self.lens_radius_m
        covariance: Floats = jacobian @ jacobian.T
        return covariance

    def hoyt(self, covariance_m2: Floats) -> Hoyt | None:
        """The paper's loss law of a zero-mean Gaussian offset; None when the beam is still."""
        (horizontal, cross), (_, vertical) = covariance_m2.tolist()
        total = horizontal + vertical
        if total * self.loss_per_m2 < _NEGLIGIBLE_LOSS:
            return None
        split = min(math.hypot(horizontal - vertical, 2 * cross), total)
        return Hoyt(total * self.loss_per_m2, math.sqrt((total - split) / (total + split)))
