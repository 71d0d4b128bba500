"""The law of the pointing loss for a zero-mean Gaussian offset, whatever the capture.

In units of its own spread the offset has a uniform direction and a Rayleigh length ρ. The loss rises along every
direction, so P(loss > y) is the mean over directions of exp(−ρ²/2), at the ρ where the loss reaches y.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.theory.capture_table import offset_at
from linkctl.theory.grid.curves import FINE, QUICK, Axis, Curves, Precision, Tails
from linkctl.theory.grid.fade import VARIATES, LossQuantiles
from linkctl.theory.grid.fade_sums import interpolated
from linkctl.theory.grid.sums import in_pieces
from linkctl.theory.pointing import Geometry, Hoyt

_LEAST_HIGH = 1e-12
_LOG_RANGE = 2000.0  # more than the logs of all floats span
_SHAPES = 32  # steps in q of the table of an offset's lengths
_RADIAL_NODES, _RADIAL_WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class Jitter:
    """One beam's pointing loss. Its offset has the variances `right_m2` and `up_m2`, and their covariance."""

    geometry: Geometry
    right_m2: float
    up_m2: float
    cross_m2: float = 0.0

    @classmethod
    def of(cls, geometry: Geometry, covariance_m2: Floats) -> "Jitter | None":
        """None when the beam is still."""
        (right, cross), (_, up) = covariance_m2.tolist()
        return cls(geometry, right, up, cross) if right + up > (1e-8 * geometry.beam_radius_m) ** 2 else None

    @classmethod
    def like(cls, hoyt: Hoyt) -> "Jitter":
        """A beam whose loss has the paper's law."""
        geometry = Geometry(1.0, 1.0, 0.1)
        return cls(geometry, *(mean / geometry.loss_per_m2 for mean in hoyt.axis_means))

    @property
    def covariance_m2(self) -> Floats:
        return np.array([[self.right_m2, self.cross_m2], [self.cross_m2, self.up_m2]])

    @cached_property
    def mean(self) -> float:
        """The mean log loss."""
        right, up, weights = _directions(self.geometry, self.covariance_m2[None], FINE)
        length = (1 + _RADIAL_NODES) * FINE.reach / 2
        rayleigh = _RADIAL_WEIGHTS * length * np.exp(-(length**2) / 2) * FINE.reach / 2
        return float(weights @ self.geometry.log_loss(right.T * length, up.T * length) @ rayleigh)

    @property
    def q(self) -> float:
        """The offset's least spread over its greatest."""
        total = self.right_m2 + self.up_m2
        split = min(math.hypot(self.right_m2 - self.up_m2, 2 * self.cross_m2), total)
        return math.sqrt((total - split) / (total + split))

    @property
    def xi(self) -> float:
        """The ξ at which the paper's law has the same mean loss."""
        return Hoyt(self.mean, self.q).xi if self.mean > 1e-200 else math.inf


@dataclass(frozen=True)
class Offsets:
    """The same at many moments: beam radii (moments,) and covariances (moments, 2, 2), or one for them all."""

    geometry: Geometry
    beam_radius_m: Floats | float
    covariance_m2: Floats

    def as_fade(self) -> LossQuantiles:
        geometry, covariance_m2 = self.geometry, np.reshape(self.covariance_m2, (-1, 2, 2))
        radius_m = np.broadcast_to(self.beam_radius_m, len(covariance_m2))
        if not geometry.exact or geometry.aspect == 1:  # the loss depends on the offset's length alone
            return LossQuantiles.through(
                geometry.log_loss(np.sqrt(squared_lengths(covariance_m2)), 0.0, radius_m[:, None])
            )
        curves = jitter_curves(geometry, radius_m, covariance_m2, QUICK)
        log_odds = special.log_ndtr(VARIATES) - special.log_ndtr(-VARIATES)
        return LossQuantiles.through(np.exp(interpolated(log_odds, curves.log_odds, np.log(curves.axis.losses))))

    def one(self, index: int) -> "Offsets":
        radius_m = float(np.take(self.beam_radius_m, index))
        return Offsets(replace(self.geometry, beam_radius_m=radius_m), radius_m, self.covariance_m2[index])


def squared_lengths(covariance: Floats) -> Floats:
    """(rows, SCORES): the quantiles of the squared length of a Gaussian offset with each covariance (rows, 2, 2)."""
    total = covariance[:, 0, 0] + covariance[:, 1, 1]
    split = np.minimum(np.hypot(covariance[:, 0, 0] - covariance[:, 1, 1], 2 * covariance[:, 0, 1]), total)
    place = np.sqrt((total - split) / np.maximum(total + split, 1e-300)) * _SHAPES
    row, table = np.minimum(place.astype(np.intp), _SHAPES - 1), _unit_lengths()
    return np.asarray(total[:, None] * (table[row] + (place - row)[:, None] * (table[row + 1] - table[row])))


@cache
def _unit_lengths() -> Floats:
    """For each q, with the variances adding up to 1."""
    squares, rows = np.geomspace(1e-12, 200, 400), []
    for q in np.linspace(0, 1, _SHAPES + 1):
        right, up, weights = _directions(Geometry(1.0, 1.0, 1.0), np.diag([1, q * q])[None] / (1 + q * q), FINE)
        exponent = -squares[:, None] / (2 * (right**2 + up**2))
        below, above = -np.expm1(exponent) @ weights, np.exp(exponent) @ weights
        variates = np.where(below < 0.5, special.ndtri(np.minimum(below, 0.5)), -special.ndtri(above.clip(1e-300, 0.5)))
        rows.append(np.exp(np.interp(VARIATES, variates, np.log(squares))))
    return np.array(rows)


def jitter_curves(geometry: Geometry, beam_radius_m: Floats, covariance_m2: Floats, precision: Precision) -> Curves:
    """A law for each beam radius (rows,) and covariance (rows, 2, 2)."""
    right, up, weights = _directions(geometry, covariance_m2, precision)
    spread_m = np.sqrt(right**2 + up**2) + 1e-100
    if geometry.exact and geometry.aspect < 1:
        furthest = geometry.log_loss(right * precision.reach, up * precision.reach, beam_radius_m[:, None]).max(axis=1)
        unit = np.array([np.where(spread_m > 1e-99, right / spread_m, 1.0), up / spread_m])
    else:
        furthest = geometry.log_loss(spread_m.max(axis=1) * precision.reach, 0.0, beam_radius_m)
        unit = np.broadcast_to(np.array([1.0, 0.0])[:, None, None], (2, len(beam_radius_m), 1))
    low, high = np.zeros(len(furthest)), np.maximum(furthest, _LEAST_HIGH)
    axis = Axis.spanning(low, high, None, precision, precision.points)
    losses = axis.losses

    def tails(rows: slice) -> Tails:
        offset_m = _offsets_m(geometry, beam_radius_m[rows], unit[:, rows], losses[rows])
        exponent = np.maximum(np.minimum(offset_m, 1e50) ** 2 * (-0.5 / spread_m[rows, :, None] ** 2), -200)
        return weights @ -np.expm1(exponent), weights @ np.exp(exponent)

    size = precision.points * (2 * unit.shape[2] + len(weights) // 8)
    return Curves.through(low, high, axis, in_pieces(tails, len(high), size), precision)


def _directions(geometry: Geometry, covariance_m2: Floats, precision: Precision) -> tuple[Floats, Floats, Floats]:
    """The offsets right and up (rows, directions) at ρ = 1, and the directions' weights.

    They are even in the log of their tangent from the major axis, which resolves an offset along a line too.
    """
    step = precision.direction_step
    log_tan = np.arange(-0.45 * precision.reach, 0.8 * precision.reach, step)
    weights = 1 / np.cosh(log_tan)
    weights[[0, -1]] /= -math.expm1(-step)  # the rest of each geometric tail
    angle = np.arctan(np.exp(log_tan))
    if geometry.exact and geometry.aspect < 1:
        angle, weights = np.append(angle, -angle), np.tile(weights, 2)
    right, up, cross = covariance_m2[:, 0, 0, None], covariance_m2[:, 1, 1, None], covariance_m2[:, 0, 1, None]
    split, turn = np.hypot(right - up, 2 * cross), np.arctan2(2 * cross, right - up) / 2
    major = np.sqrt((right + up + split) / 2) * np.cos(angle)
    minor = np.sqrt(np.maximum(right + up - split, 0) / 2) * np.sin(angle)
    cos, sin = np.cos(turn), np.sin(turn)
    return major * cos - minor * sin, major * sin + minor * cos, weights / weights.sum()


def _offsets_m(geometry: Geometry, beam_radius_m: Floats, unit: Floats, losses: Floats) -> Floats:
    """(rows, directions, losses): how far along each unit direction (2, rows, directions) each loss is reached."""
    radius_m = beam_radius_m[:, None, None]
    right, up = unit[..., None]
    if not geometry.exact:
        return np.asarray(np.sqrt(losses[:, None] / np.maximum(geometry.log_loss(right, up, radius_m), 1e-280)))
    short, long = np.tensordot(geometry.lens_axes, unit[..., None], 1)
    edge = 2 * geometry.lens_radius_m / radius_m * np.hypot(short, long) / np.hypot(short / geometry.aspect, long)
    far, near = np.geomspace(1e-12, 1 / 32, 12), 1 - np.geomspace(1e-7, 1 / 32, 6)
    nearness = np.unique(np.concatenate([far, np.linspace(1 / 32, 31 / 32, losses.shape[1]), near]))[::-1]
    offset_m = offset_at(nearness, edge) * radius_m / (2 * np.hypot(short, long))
    known = np.maximum.accumulate(np.log(geometry.log_loss(right * offset_m, up * offset_m, radius_m) + 1e-300), axis=2)
    wanted = np.clip(np.log(losses)[:, None], known[..., :1], known[..., -1:])
    # One interpolation serves all the lines, once each is lifted clear of the one before.
    lift = _LOG_RANGE * np.arange(edge.size).reshape(edge.shape)
    return np.asarray(np.exp(np.interp(wanted + lift, (known + lift).ravel(), np.log(offset_m).ravel())))
