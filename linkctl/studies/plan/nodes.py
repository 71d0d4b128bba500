"""The conditions that a survey works out: one for each step, and with a radio several for a step of recorded rain.

The beam and the radio meet the same peaks of that rain, so both are worked out at several rates within its mean.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats, Ints
from linkctl.studies.plan.period import Period

_FEWEST, _MOST = 4, 96  # rates in a step; the heaviest rain has the most
_LEAST_IN_ALL, _LEAST_IN_A_SAMPLE = 8000, 500
_LOWEST, _HIGHEST = -2.0, 3.75  # the variates between which a step's rates are evenly spaced
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Nodes:
    """Values are worked out by node. `spread` gives each step its case's, and `mean` then adds them up by step."""

    steps: Ints  # by node
    variates: Floats  # of the rain; NaN for its mean
    chances: Floats
    counts: Ints  # by case
    case: Ints  # by step

    @cached_property
    def of_step(self) -> Ints:
        """For each of the values that `spread` gives."""
        return np.repeat(np.arange(len(self.case)), self.counts[self.case])

    @cached_property
    def _taken(self) -> Ints:
        firsts = self.counts.cumsum() - self.counts
        return np.asarray(firsts[self.case][self.of_step] + _within(self.counts[self.case]))

    def spread(self, values: Floats) -> Floats:
        return values if len(self.counts) == len(self.case) else values[..., self._taken]

    def mean(self, values: Floats) -> Floats:
        counts = self.counts[self.case]
        return np.add.reduceat(values * self.chances[self._taken], counts.cumsum() - counts, axis=-1)

    def by_step(self, values: Floats) -> Floats:
        return self.mean(self.spread(values))

    def weights(self, by_step: Floats) -> Floats:
        """Each node's part of these."""
        return np.asarray(np.bincount(self.case, by_step, len(self.counts)).repeat(self.counts) * self.chances)


def nodes_of(period: Period, cases: Ints, case: Ints) -> Nodes:
    """Each rate stands for a slice of the law, and lies at another place in it in each step, so that none is biased."""
    counts = np.ones(len(cases), int)
    if period.given.radio and (window := period.setup.windows.get("precipitation")):
        rain = window.fields["precipitation_mm_h"]
        need = np.interp(period.look_s[cases], rain.time_s, rain.values).clip(0)
        spare = max(len(cases) // 3, _LEAST_IN_ALL if len(cases) == len(case) else _LEAST_IN_A_SAMPLE)
        counts = np.round(spare * need / max(need.sum(), 1e-9)).clip(max=_MOST).astype(int)
        counts[counts < _FEWEST] = 1
    steps, count, place = cases.repeat(counts), counts.repeat(counts), _within(counts)
    low, high = (special.ndtr(_LOWEST + (_HIGHEST - _LOWEST) * edge / count) for edge in (place, place + 1))
    low, high = np.where(place == 0, 0, low), np.where(place + 1 == count, 1, high)
    variates = special.ndtri(low + (high - low) * ((0.5 + _GOLDEN * steps) % 1).clip(1e-3, 1 - 1e-3))
    return Nodes(steps, np.where(count > 1, variates, np.nan), high - low, counts, case)


def _within(counts: Ints) -> Ints:
    """0, 1, … up to each count in turn."""
    return np.asarray(np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts))
