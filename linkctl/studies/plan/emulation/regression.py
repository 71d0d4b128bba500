"""Correct one figure of the closed form by a few runs: a regression estimator, with the ideal rule as control variate.

Each run scores the controller and the ideal rule on the same blocks. The closed form knows the ideal rule's mean, so
a run that met more fades than its share is seen to have, and that luck is taken out. Where the closed form is itself
approximate, it and the runs are weighed by their variances.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.studies.plan.emulation.excerpt import Excerpt
from linkctl.studies.plan.emulation.strata import Spread

_SHRINKAGE, _STEEPEST = 0.15, 5.0  # of the fitted slope towards the expected one, and its limit
_UNMET = 2.0  # a run that met no fade is out by about so many times the closed form's figure
_UNMET_COST = 0.3  # and a controller adds about this share to the fades that were not met
_LEAST_FREEDOM = 4


@dataclass(frozen=True)
class Corrected:
    values: Floats  # by step
    half_width: float  # of the 95 % interval of their mean


@dataclass(frozen=True)
class Regression:
    runs: list[Excerpt]
    spread: Spread

    def at_runs(self, values: Floats) -> Floats:
        """The mean of a value over the steps that each run went through."""
        weights = self.spread.weights
        return np.array([np.average(values[run.steps], weights=weights[run.steps]) for run in self.runs])

    def carried_over(self, found: Floats, scale: Floats) -> Floats:
        """A figure of each run at every step, in proportion to `scale`."""
        return scale * self.spread.over_steps(found / self.at_runs(scale))

    def correct(
        self,
        closed: Floats,
        found: Floats,
        scale: Floats,
        *,
        error: float,
        slope: float = 1.0,
        unmet: Floats | float = 0.0,
        slow: Floats | float = 0.0,
        event: Floats | float = 0.0,
    ) -> Corrected:
        """`closed` and `scale` are by step, and `found` has the controller's and the ideal rule's figure by run.

        `error` is the standard error of the closed form's own mean, and `slope` what the controller's figure is
        expected to gain with the ideal one. By run, `unmet` is what the closed form expects of fades of which the
        run met none, `slow` how far fades as long as a run could move the ideal figure, and `event` what one rare
        event of the controller's would add.
        """
        spread, own_scale = self.spread, self.at_runs(scale)
        influence, (real, ideal) = spread.influence(scale), (found - self.at_runs(closed)) / own_scale
        real_noise, ideal_noise = (influence * spread.residuals(each) for each in (real, ideal))
        variance = float(np.sum(ideal_noise**2))
        unseen = float(np.sum((_UNMET * influence * unmet / own_scale) ** 2))
        if (prior := _SHRINKAGE * variance + unseen) > 1e-200:
            slope = float(
                np.clip((np.sum(real_noise * ideal_noise) + prior * slope) / (variance + prior), 0, _STEEPEST)
            )
        luck = variance + unseen + float(np.sum((influence * slow / own_scale) ** 2))
        trust = luck / (luck + error**2) if error > 1e-100 else 1.0
        parts = ((real_noise - slope * trust * ideal_noise) ** 2).sum(axis=0)
        freedom = max(_LEAST_FREEDOM, 2 / float(np.sum((parts / parts.sum()) ** 2))) if parts.sum() > 1e-200 else 1e3
        unsampled = (slope * trust * error) ** 2 if trust else 0.0
        unsampled += unseen * ((1 - trust) ** 2 + _UNMET_COST**2) + float(np.mean((influence * event / own_scale) ** 2))
        sampled = float(special.stdtrit(min(freedom, max(len(real) - 1, 1)), 0.975) ** 2 * parts.sum())
        values = closed + scale * spread.over_steps(real - slope * trust * ideal)
        return Corrected(values, (sampled + 1.96**2 * unsampled) ** 0.5)
