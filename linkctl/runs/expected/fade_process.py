"""A direction's random loss as a process in time: which of its terms make a fade of each depth, and how fast."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.channel.losses.fading import MotionFading, RandomLoss
from linkctl.channel.pointing import total_of
from linkctl.channel.statistics import ChannelState
from linkctl.channel.tracking.loop import AimError
from linkctl.channel.variates import radians_per_s
from linkctl.theory import fade_rate
from linkctl.theory.fade_rate import FARTHEST, Component, change_per_block, radial_speed, variate_of
from linkctl.theory.grid.batch import Term
from linkctl.theory.grid.fade import VARIATES, as_fades
from linkctl.theory.grid.fade_sums import FadeSum
from linkctl.theory.grid.jitter import Offsets
from linkctl.theory.grid.rows import looked_up

_EDGES = np.linspace(-6, 6.5, 26)  # the variates at which each term's loss is tabulated
_AT_EDGES = VARIATES.searchsorted(_EDGES - 1e-9)
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_DEPTHS = np.arange(-4.0, 5.1)  # the variates of the whole loss at which the terms' shares are
_BEYOND = 1.5  # a term is no farther out than the whole loss by more than this
_TABULATED = np.linspace(-FARTHEST + 1e-6, FARTHEST - 1e-6, 21)


class FadeProcess:
    """A depth is given by the chance of a deeper loss, (steps, any)."""

    def __init__(self, conditions: ChannelState, block_s: float) -> None:
        self._fadings, self._steps, self._block_s = conditions.fadings, len(conditions.time_s), block_s

    def hazard(self, deeper: Floats, blocks: float, *, above: bool = False) -> Floats:
        """−ln of the chance that a loss now under a depth, or else `above` it, has been so for so many blocks."""
        variate, side = variate_of(deeper), -1 if above else 1
        if not blocks or not self._fadings:
            return np.zeros(variate.shape)
        if variate.shape[1] <= len(_TABULATED):
            return fade_rate.hazard(side * variate, self._parts(variate), blocks)
        grid = np.broadcast_to(_TABULATED, (self._steps, len(_TABULATED)))
        table = np.log(fade_rate.hazard(grid, self._parts(side * grid), blocks) + 1e-300) + np.maximum(grid, 0) ** 2 / 2
        logs = looked_up(table, _TABULATED, side * variate) - np.maximum(side * variate, 0) ** 2 / 2
        return np.asarray(np.exp(logs) * (abs(variate) < FARTHEST))

    def correlation(self, deeper: Floats, other: "FadeProcess", others_deeper: Floats) -> Floats:
        """Of the two processes' variates near those depths. It comes from the terms that are the same draw in both."""
        if not {each.source for each in self._fadings} & {each.source for each in other._fadings}:
            return np.zeros(deeper.shape)
        theirs = list(zip(other._fadings, other._weights(variate_of(others_deeper)), strict=True))
        ours = zip(self._fadings, self._weights(variate_of(deeper)), strict=True)
        return np.asarray(sum(a * b for one, a in ours for two, b in theirs if one.source == two.source))

    def _parts(self, variate: Floats) -> list[Component]:
        return [
            part
            for fading, weight in zip(self._fadings, self._weights(variate), strict=True)
            for part in self._parts_of(fading, weight * variate, weight**2)
        ]

    def _parts_of(self, fading: RandomLoss, variate: Floats, share: Floats) -> list[Component]:
        if isinstance(fading, MotionFading):
            return moving_parts(fading.motions, variate, share, self._block_s)
        return [Component(share, change_per_block(radians_per_s(fading.coherence_s).reshape(-1, 1) * self._block_s))]

    def _weights(self, variate: Floats) -> Floats:
        """(terms, steps, any): the whole loss's variate is the terms' times these, whose squares add up to 1."""
        if len(self._fadings) == 1:
            return np.ones((1, *variate.shape))
        slopes = np.array([looked_up(table, _DEPTHS, variate) for table in self._slopes]) + 1e-100
        return np.asarray(slopes / np.linalg.norm(slopes, axis=0))

    @cached_property
    def _slopes(self) -> Floats:
        """(terms, steps, depths): how much each term's loss changes with its variate, given the whole loss's depth.

        Given their sum, independent terms each have their own law tilted by one exponential factor.
        """
        losses = np.array([_quantiles(fading.law, self._steps) for fading in self._fadings])
        slopes, losses = np.diff(losses) / np.diff(_EDGES), (losses[..., 1:] + losses[..., :-1]) / 2
        found = np.empty((len(slopes), self._steps, len(_DEPTHS)))
        for index, depth in enumerate(_DEPTHS.tolist()):
            near = (min(depth, 0) - _BEYOND < _MIDDLES) & (max(depth, 0) + _BEYOND > _MIDDLES)
            tilt = depth / (np.linalg.norm(slopes[..., abs(_MIDDLES - depth) < 0.3].mean(axis=-1), axis=0) + 1e-100)
            chances = special.softmax(tilt[:, None] * losses[..., near] - _MIDDLES[near] ** 2 / 2, axis=-1)
            found[..., index] = np.vecdot(chances, slopes[..., near])
        return found


def moving_parts(motions: Sequence[AimError], variate: Floats, share: Floats, block_s: float) -> list[Component]:
    """A term's share of the variance, split among the motions whose sum is its offset. `variate` is the term's own.

    Large offsets lie along the major axis, so it is each motion's variance along that axis which counts.
    """
    variances, axes = np.linalg.eigh(total_of(motions, len(variate)))
    major, faster = axes[..., -1], radial_speed(variate) ** 2
    along = [np.einsum("...i,...ij,...j", major, motion.covariance, major) for motion in motions]
    return [
        Component(
            share * (variance / np.maximum(variances[:, -1], 1e-300))[:, None],
            np.minimum(faster * change_per_block(np.reshape(motion.radians_per_s, (-1, 1)) * block_s), 1),
        )
        for motion, variance in zip(motions, along, strict=True)
    ]


def _quantiles(term: Term, steps: int) -> Floats:
    """The term's loss at _EDGES, (steps, variates)."""
    fades = (term.as_fade(),) if isinstance(term, Offsets) else as_fades(term)
    losses = np.zeros((steps, len(_EDGES)))
    if len(fades) == 2:
        fades = (FadeSum(*fades).as_fade(),)
    return losses + fades[0].losses[:, _AT_EDGES] if fades else losses
