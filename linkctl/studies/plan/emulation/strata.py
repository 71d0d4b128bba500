"""Which steps of a plan to emulate, and how what is found there is carried over to the others.

The steps are put in order of how well the link does, so that neighbours are alike. Each takes up room in that order
by its time and by how much the controller may matter in it, and runs are placed evenly along it.
"""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.survey import Survey

_LEAST_MEAN = 1e-3  # where a measure's mean is less, it deserves less than its share of the runs
_DOUBTFUL, _DEAD = 0.05, 1e-6


class Strata:
    """Steps with the same closed form are one case. Those in which nothing can get through are left out."""

    def __init__(self, period: Period, ideal: Survey) -> None:
        up, rate = np.clip(1 - ideal.down, 0, 1), ideal.goodput_bps / max(ideal.top_rate_bps, 1.0)
        up, carried, doubt = (each / max(ideal.average(each), _LEAST_MEAN) for each in (up, rate, ideal.doubt))
        self.exposure = up + doubt + _LEAST_MEAN  # what a controller adds to the time down goes roughly by this
        self.effort = (up + carried) / 2 + doubt
        self.weights = ideal.weights_s / ideal.weights_s.sum()
        room = np.bincount(period.alike, self.weights * self.effort * (self.effort > _DEAD), len(up))
        kind = np.where(doubt > _DOUBTFUL, 1, np.where(ideal.down > 0.5, 0, 2))
        live, phase = np.flatnonzero(room), period.phase
        keys = np.array([phase, ideal.goodput_bps, ideal.down, ideal.margin, rate.round(3), -ideal.down.round(4), kind])
        self._steps = live[np.lexsort(keys[:, live])]
        self._ends = np.cumsum(room[self._steps])
        ordered = keys[:, self._steps]
        begins = np.append(True, ~np.isclose(ordered[:, 1:], ordered[:, :-1], 1e-9, 1e-15).all(axis=0))[: len(live)]
        case, self._kind, self.cases = np.cumsum(begins) - 1, kind[self._steps[begins]], int(begins.sum())
        sizes = np.bincount(case, room[self._steps])
        self._middles = np.cumsum(sizes) - sizes / 2
        place = np.full(len(up), -1)
        place[self._steps] = case
        self._place = place[period.alike]

    def batch(self, number: int, runs: int) -> list[int]:
        """The steps for one more batch of runs. They fall between those of the earlier ones (van der Corput)."""
        digits = f"{number + 1:b}"
        along = (np.arange(runs) + int(digits[::-1], 2) / 2 ** len(digits)) / runs
        return list(self._steps[self._ends.searchsorted(along * self._ends[-1])].tolist())

    def spread(self, steps: list[int]) -> "Spread":
        """For runs at these steps. A case that had none lies between the nearest of its own kind that had."""
        had, case_of_run = np.unique(self._place[steps], return_inverse=True)
        between = np.interp(self._middles, self._middles[had], np.arange(len(had)))
        for kind in np.unique(self._kind[had]):
            own, cases = np.flatnonzero(self._kind[had] == kind), self._kind == kind
            between[cases] = between[cases].clip(own[0], own[-1])
        return Spread(case_of_run, between[self._place], self._place >= 0, self.weights)


@dataclass(frozen=True)
class Spread:
    """A linear map from a value for each run to a value for each step."""

    case_of_run: Ints  # numbered in order
    between: Floats  # for each step, its place among those numbers
    live: Bools
    weights: Floats  # each step's share of the period

    def over_steps(self, values: Floats) -> Floats:
        means = np.bincount(self.case_of_run, values) / np.bincount(self.case_of_run)
        return np.asarray(np.interp(self.between, np.arange(len(means)), means) * self.live)

    def influence(self, scale: Floats) -> Floats:
        """What each run's value adds to the period's mean of `scale` times `over_steps`."""
        counts, (part, below) = np.bincount(self.case_of_run), np.modf(self.between)
        mass, below = self.weights * scale * self.live, below.astype(int)
        total = np.bincount(np.append(below, below + 1), np.append(mass * (1 - part), mass * part), len(counts) + 1)
        return np.asarray((total[:-1] / counts)[self.case_of_run])

    def residuals(self, values: Floats) -> Floats:
        """(2, runs): the squares in a column add up to an estimate of that run's variance.

        Runs of one case are set against their mean, and a lone run against its neighbours in order.
        """
        case, counts = self.case_of_run, np.bincount(self.case_of_run)
        means = np.bincount(case, values) / counts
        padded = np.pad(means, 1, mode="reflect")
        apart = (values - np.array([padded[case], padded[case + 2]])) / 2
        within = (values - means[case]) * np.sqrt(counts / np.maximum(counts - 1, 1) / 2)[case]
        return np.where(counts[case] > 1, within, apart)
