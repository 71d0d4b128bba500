"""A random log loss with any law, given as a rising function of a standard normal variate."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats, Ints
from linkctl.base.processes import gamma_quantile
from linkctl.theory.fog import GammaFog
from linkctl.theory.scintillation import CALM, Turbulence, log_normal_loss

REACH, STEP = 12.0, 0.25  # of the variates, which go further than any grid follows a tail
VARIATES = np.arange(-REACH, REACH + STEP / 2, STEP)
LEAST_RISE = 1e-9  # between variates, so that a loss always has one variate
_DEEPEST = 1e4  # a greater loss counts as this
_USUAL_FADE = 2.0  # the variate of a fade that may take a link down
_SPREAD_STEP = 1 / 32
_NODES = np.arange(-6 + STEP / 4, 6, STEP / 2)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


@dataclass(frozen=True, eq=False)
class LossQuantiles:
    """The loss at each of VARIATES, joined by straight lines. It is a `Part`, with a row for each moment."""

    losses: Floats  # (rows, variates)

    @staticmethod
    def through(losses: Floats) -> "LossQuantiles":
        """From values that may be level in places."""
        losses = np.maximum.accumulate(np.minimum(np.atleast_2d(losses), _DEEPEST), axis=1)
        return LossQuantiles(losses + VARIATES * (LEAST_RISE / STEP))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LossQuantiles) and self._bytes == other._bytes

    def __hash__(self) -> int:
        return hash(self._bytes)

    def __add__(self, other: "LossQuantiles") -> "LossQuantiles":
        """Two losses that follow the same variate."""
        return LossQuantiles(self.losses + other.losses)

    def one(self, index: int) -> "LossQuantiles":
        """At one of the moments. A single row serves them all."""
        return LossQuantiles(self.losses[index % len(self.losses), None])

    def with_unit_mean(self) -> "LossQuantiles":
        """Shifted so that it takes nothing of the mean power."""
        return LossQuantiles(self.losses - self.mean_power_loss[:, None])

    def at_least(self, loss: Floats) -> "LossQuantiles":
        """Cut off on the bright side, at a loss for each row."""
        return LossQuantiles.through(np.maximum(self.losses, loss[:, None]))

    def split(self, own: float) -> tuple["LossQuantiles", "LossQuantiles"]:
        """Two independent losses in its place, when this share of its variate's variance is a wavelength's own.

        Their sum is exact where the own part is at its median, and where the shared part is in a usual fade.
        """
        rows, shared = np.arange(len(self.losses))[:, None], math.sqrt(1 - own)
        in_fade = self.loss(shared * _USUAL_FADE + math.sqrt(own) * VARIATES, rows)
        return LossQuantiles.through(self.loss(shared * VARIATES, rows)), LossQuantiles.through(
            in_fade - in_fade[:, [len(VARIATES) // 2]]
        )

    def loss(self, variate: Floats, row: int | Ints = 0) -> Floats:
        place = (variate + REACH) / STEP
        cell = np.clip(place, 0, len(VARIATES) - 2).astype(np.intp)
        beyond, cell = place - cell, cell + row * len(VARIATES)
        return np.asarray(self.losses.take(cell) + beyond * self._rises.take(cell))

    def at(self, rows: Ints, variate: Floats) -> tuple[Floats, float]:
        return self.loss(variate, rows), 1.0

    def variate(self, rows: Ints, loss: Floats) -> Floats:
        low, high, lifts, lifted = self._ladder
        loss, first = np.minimum(np.maximum(loss, low[rows]), high[rows]), rows * len(VARIATES)
        cell = np.minimum(lifted.searchsorted(loss + lifts[rows], side="right") - 1, first + len(VARIATES) - 2)
        beyond = np.minimum(np.maximum(loss - self.losses.take(cell), 0) / self._rises.take(cell), 1)
        return np.asarray((cell - first + beyond) * STEP - REACH)

    def tails(self, rows: Ints, y: Floats) -> tuple[Floats, Floats]:
        """P(Y ≤ y) and P(Y > y), for y shaped (len(rows), any)."""
        variate = self.variate(rows[:, None], y)
        return special.ndtr(variate), special.ndtr(-variate)

    def cdf(self, rows: Ints, loss: Floats) -> Floats:
        return np.asarray(special.ndtr(self.variate(rows, loss)))

    def sf(self, rows: Ints, loss: Floats) -> Floats:
        return np.asarray(special.ndtr(-self.variate(rows, loss)))

    @cached_property
    def mean(self) -> Floats:
        """The mean log loss."""
        return np.asarray(np.vecdot(self._at_nodes, _WEIGHTS))

    @property
    def variance(self) -> Floats:
        return np.asarray(np.vecdot((self._at_nodes - self.mean[:, None]) ** 2, _WEIGHTS))

    @property
    def mean_power_loss(self) -> Floats:
        """−ln of the mean power."""
        least = self._at_nodes[:, :1]
        return np.asarray(least[:, 0] - np.log(np.vecdot(np.exp(least - self._at_nodes), _WEIGHTS)))

    @property
    def width(self) -> Floats:
        """The loss that one unit of variate makes on the bright side, where the law is sharpest."""
        middle = len(VARIATES) // 2
        return np.asarray(self.losses[:, middle] - self.losses[:, middle - round(2 / STEP)]) / 2

    @cached_property
    def _bytes(self) -> bytes:
        return self.losses.tobytes()

    @cached_property
    def _ladder(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Each row's ends, and a lift that sets it clear of the row before, so that one search serves them all."""
        low, high = self.losses[:, 0], self.losses[:, -1]
        lifts = np.cumsum(high - low + 1) - high
        return low, high, lifts, (self.losses + lifts[:, None]).ravel()

    @cached_property
    def _rises(self) -> Floats:
        return np.diff(self.losses, axis=1, append=0.0)

    @property
    def _at_nodes(self) -> Floats:
        return self.loss(_NODES, np.arange(len(self.losses))[:, None])


def as_fades(law: LossQuantiles | GammaFog | Turbulence) -> tuple[LossQuantiles, ...]:
    """A law as a sum of independent LossQuantiles, with a row for each of its moments."""
    if isinstance(law, LossQuantiles):
        return (law,)
    if isinstance(law, GammaFog):
        return (LossQuantiles.through(gamma_quantile(VARIATES, law.shape) / np.reshape(law.rate, (-1, 1))),)
    if law.log_normal:
        return (LossQuantiles.through(log_normal_loss(np.reshape(law.index, (-1, 1)), VARIATES)),)
    return tuple(_gamma_fade(np.sqrt(np.ravel(each))) for each in (law.large, law.small) if np.max(each) >= CALM)


def _gamma_fade(spread: Floats) -> LossQuantiles:
    """−ln of a gamma irradiance of unit mean, for each standard deviation. Over that it changes slowly with it."""
    steps, beyond = np.divmod(spread / _SPREAD_STEP, 1)
    distinct, rows = np.unique(steps.astype(int), return_inverse=True)
    low, high = (np.array([_per_spread(step) for step in (distinct + more).tolist()])[rows] for more in (0, 1))
    return LossQuantiles.through(spread[:, None] * (low + beyond[:, None] * (high - low)))


@cache
def _per_spread(step: int) -> Floats:
    spread = step * _SPREAD_STEP
    return -np.log(gamma_quantile(-VARIATES, spread**-2) * spread**2) / spread if step else VARIATES
