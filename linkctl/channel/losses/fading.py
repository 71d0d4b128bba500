"""The random part of a loss: its law, and what it fades together with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.channel.tracking.loop import AimError
from linkctl.theory.grid.batch import Term
from linkctl.theory.grid.fade import VARIATES, LossQuantiles, as_fades
from linkctl.theory.grid.fade_sums import CrossTerm, FadeSum
from linkctl.theory.grid.jitter import Offsets


@dataclass(frozen=True)
class Partner:
    """The source of another loss, and what the two cost beyond their sum: by time, own loss and the other's variate."""

    source: str
    cross: CrossTerm

    def mean(self, law: Term, index: int) -> float:
        """Of that further log loss at one of the times, for a loss of this law."""
        chances, losses = special.softmax(-(VARIATES**2) / 2), _as_fade(law.one(index)).losses.T
        return float(chances @ self.cross(np.array(index), losses, VARIATES) @ chances)


@dataclass(frozen=True)
class RandomLoss:
    """A random log loss at several times.

    They are independent unless they name the same `source`. In one direction they then follow one variate, and their
    laws must be LossQuantiles. In the two directions, the same source is the same draw.
    """

    law: Term
    source: str
    coherence_s: Floats | float
    own: float = 0.0  # the share of its variance that each wavelength draws for itself
    partner: Partner | None = None


@dataclass(frozen=True, kw_only=True)
class MotionFading(RandomLoss):
    """A loss that follows a sum of motions on two axes, which set its pace."""

    coherence_s: Floats | float = math.nan
    motions: Sequence[AimError]


def independent(fadings: Sequence[RandomLoss]) -> list[RandomLoss]:
    """With those that follow one variate joined."""
    joined: dict[str, RandomLoss] = {}
    for fading in fadings:
        if earlier := joined.get(fading.source):
            assert isinstance(earlier.law, LossQuantiles)
            assert isinstance(fading.law, LossQuantiles)
            joined[fading.source] = replace(earlier, law=earlier.law + fading.law)
        else:
            joined[fading.source] = fading
    return list(joined.values())


def terms_of(fadings: Sequence[RandomLoss], index: int | None = None) -> list[Term]:
    """The laws of fadings from distinct sources, at all times or at one. Partners make one law between them."""
    laws = {each.source: each.law if index is None else each.law.one(index) for each in fadings}
    for fading in fadings:
        if (partner := fading.partner) and partner.source in laws:
            laws[fading.source] = _together(laws[fading.source], laws.pop(partner.source), partner.cross, index or 0)
    return list(laws.values())


def _together(first: Term, second: Term, cross: CrossTerm, first_time: int) -> LossQuantiles:
    return FadeSum(
        _as_fade(first), _as_fade(second), lambda rows, loss, variate: cross(rows + first_time, loss, variate)
    ).as_fade()


def _as_fade(law: Term) -> LossQuantiles:
    (fade,) = (law.as_fade(),) if isinstance(law, Offsets) else as_fades(law)
    return fade
