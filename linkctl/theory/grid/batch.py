"""The law of the random log loss at many steps at once, each with its own fog, jitter and turbulence."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats
from linkctl.theory.fog import GammaFog
from linkctl.theory.grid.curves import FINE, QUICK, Curves, Laws, Precision, Tails
from linkctl.theory.grid.fade import VARIATES, LossQuantiles, as_fades
from linkctl.theory.grid.fade_sums import FadeSum, summed
from linkctl.theory.grid.jitter import Offsets, jitter_curves
from linkctl.theory.grid.parts import GammaFade, GammaLoss, LogNormalFade
from linkctl.theory.grid.sums import NoLoss, Sum
from linkctl.theory.scintillation import CALM, Turbulence

Term = Offsets | GammaFog | LossQuantiles | Turbulence


class LossBatch:
    """The sum of independent terms, with at most one each of Offsets, GammaFog and Turbulence.

    Any of a term's values may be one for all steps. Memory is about 6 kB a step.
    """

    def __init__(self, steps: int, terms: Sequence[Term] = (), precision: Precision = QUICK) -> None:
        self._steps, self._precision, self._points = steps, precision, precision.points
        self._width: Floats | None = None  # of the sharpest feature of the law so far, unless it is singular at 0
        terms = sorted(terms if steps else (), key=_turn)
        self._fades = self._as_fades(terms) if precision is not FINE else None
        law: Laws = NoLoss(np.zeros(steps), np.zeros(steps))
        for term in () if self._fades else terms:
            if isinstance(term, Offsets):
                radius_m, covariance_m2 = self._each(term.beam_radius_m), self._each(term.covariance_m2, 2, 2)
                law = jitter_curves(term.geometry, radius_m, covariance_m2, precision)
            elif isinstance(term, GammaFog):
                # A gamma law is 1/√k of its mean wide, and a table has to resolve that.
                self._points = round(self._points * max(1.25, math.sqrt(term.shape) / 2.5))
                law = Sum(law, GammaLoss(self._each(term.shape), self._each(term.rate)), precision)
            elif isinstance(term, LossQuantiles):
                law = self._fading(self._tabulated(law), term)
            else:
                law = self._scintillating(self._tabulated(law), term)
        self._law = law

    def sf(self, y: ArrayLike) -> Floats:
        """P(Y > y), for y shaped (steps, any)."""
        return self.tails(y)[1]

    def cdf(self, y: ArrayLike) -> Floats:
        """P(Y ≤ y), which keeps its digits where 1 − sf would not."""
        return self.tails(y)[0]

    def tails(self, y: ArrayLike) -> Tails:
        """Both at once. A few values are convolved one by one; for many, a table is made first and kept."""
        losses = np.clip(np.asarray(y, dtype=float), -1e100, 1e100)
        if self._fades:
            return self._fades.tails(np.arange(self._steps), losses)
        law, count = self._law, losses.shape[1]
        if isinstance(law, Sum) and count > self._points:
            law = self.curves
        elif isinstance(law, Sum) and isinstance(law.rest, Sum) and count * law.nodes > self._points:
            law = self._last_sum
        return law.tails(np.arange(self._steps), losses)

    @cached_property
    def curves(self) -> Curves:
        """The whole law as a table. It must have some term, and quantiles only at the FINE precision."""
        law = self._tabulated(self._last_sum if isinstance(self._law, Sum) else self._law)
        assert isinstance(law, Curves)
        return law

    @cached_property
    def _last_sum(self) -> Sum:
        """The law as one convolution with a table."""
        assert isinstance(self._law, Sum)
        return Sum(self._tabulated(self._law.rest), self._law.part, self._precision, self._law.smooth)

    def _tabulated(self, law: Laws) -> Laws:
        return law.tabulated(self._width, self._points) if isinstance(law, Sum) else law

    def _as_fades(self, terms: Sequence[Term]) -> LossQuantiles | FadeSum | None:
        """A coarse quadrature can step over a knee in LossQuantiles, so beside them every term becomes one."""
        if not any(isinstance(term, LossQuantiles) for term in terms):
            return None
        terms = sorted(terms, key=lambda term: isinstance(term, LossQuantiles))  # the last is never tabulated again
        fades = [fade for term in terms for fade in ([term.as_fade()] if isinstance(term, Offsets) else as_fades(term))]
        return summed([self._by_step(fade) for fade in fades])

    def _by_step(self, fade: LossQuantiles) -> LossQuantiles:
        return LossQuantiles(np.ascontiguousarray(self._each(fade.losses, len(VARIATES))))

    def _fading(self, law: Laws, fade: LossQuantiles) -> Sum:
        fade = self._by_step(fade)
        rises_from_zero = (np.abs(fade.losses[:, 0]) <= 1e-3 * fade.width + 1e-6).all()
        if self._width is not None or not rises_from_zero:
            self._width = fade.width if self._width is None else np.maximum(self._width, fade.width)
        return Sum(law, fade, self._precision)

    def _scintillating(self, law: Laws, turbulence: Turbulence) -> Sum:
        if turbulence.log_normal:
            self._width = np.sqrt(np.log1p(np.maximum(self._each(turbulence.index), CALM)))
            return Sum(law, LogNormalFade(self._width), self._precision)
        weaker, stronger = np.sort(np.maximum([self._each(turbulence.large), self._each(turbulence.small)], CALM), 0)
        self._width = np.sqrt(stronger)
        first = Sum(law, GammaFade(1 / stronger), self._precision)
        return Sum(first, GammaFade(1 / weaker), self._precision, smooth=self._precision.smooth_nodes > 0)

    def _each(self, values: ArrayLike, *shape: int) -> Floats:
        return np.broadcast_to(np.asarray(values, dtype=float), (self._steps, *shape))


def _turn(term: Term) -> int:
    """Laws that are singular at 0 come first, so that the smooth ones are convolved with their table."""
    return [isinstance(term, kind) for kind in (Offsets, GammaFog, LossQuantiles, Turbulence)].index(True)
