"""A plan's availability by rate, and by G.826: the closed form at every step, corrected by the plan's brief runs."""

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.runs.scoring.g826 import IN_A_ROW_S
from linkctl.studies.plan.emulation.regression import Regression
from linkctl.studies.plan.emulation.strata import Strata
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.result import AtRate
from linkctl.studies.plan.survey import Survey, lasting

_MOSTLY = 0.5
_LEAST_SCALE = 0.1  # so that one outage in a run that should have had none is not multiplied over the steps


def by_rate(
    ideal: Survey, found: Survey, strata: Strata, fit: Regression | None, need_bps: float | None, error: float
) -> list[AtRate]:
    """`found` has the headline's figures, with which these agree. `error` is that of the closed form's time down."""
    shares, uncertain = {}, ideal.average(np.minimum(ideal.down, 1 - ideal.down))
    for index, (rate_bps, closed) in enumerate(ideal.under.items()):
        under = closed
        if fit:
            seen = np.array([run.under[:, index] for run in fit.runs]).T
            doubt = np.sqrt((closed * (1 - closed)).clip(0))
            scale = (
                (1 - closed) * (1 + _relative(ideal, ideal.doubt))
                + _relative(ideal, doubt) * ideal.average(1 - closed)
                + 1e-3
            )
            unmet = fit.at_runs(doubt**2) * (seen[1] % 1 == 0)
            own_error = error * (ideal.average(np.minimum(closed, 1 - closed).clip(1e-12)) / max(uncertain, 1e-12))
            under = fit.correct(closed, seen, scale, error=own_error, unmet=unmet).values.clip(0, 1)
        shares[rate_bps] = ideal.average((1 - under) * ideal.left_at[rate_bps])
    up, own_bps = 1 - found.average(found.down), need_bps or min(shares, default=0.0)
    rows, least = [], 0.0
    for rate_bps, share in shares.items():
        same = np.isclose(rate_bps, own_bps, rtol=1e-9)
        least = max(least, up if same else min(share, up) if rate_bps > own_bps else max(share, up))
        rows.append(AtRate(rate_bps, least))
    return rows


def _relative(ideal: Survey, doubt: Floats) -> Floats:
    return doubt / max(ideal.average(doubt), 1e-3)


def g826_availability(period: Period, ideal: Survey, found: Survey, strata: Strata, fit: Regression | None) -> float:
    """Fades within a step come from the runs, and outages of whole steps from the ten-second rule across steps."""
    left = np.prod([*ideal.waits.values()], axis=0) * np.ones(len(ideal.down))
    down = (1 - (1 - found.down) / np.maximum(left, 1e-12)).clip(0, 1)
    lost = lasting(period.given, down, ideal.held_down)
    if fit:
        steady = [np.ptp(ideal.down[run.steps]) < _MOSTLY for run in fit.runs]
        seen = np.array([(run.unavailable, run.ways[0].down[0]) for run in fit.runs]).T
        excess = np.nan_to_num(seen[0] - lasting(period.given, seen[1], 0.0)) * steady
        scale = np.sqrt(down * (1 - down))
        lost = lost + scale * fit.spread.over_steps(excess / np.maximum(fit.at_runs(scale), _LEAST_SCALE))
    return 1 - found.average(_across_steps(period, lost.clip(0, 1), 1 - left))


def _across_steps(period: Period, lost: Floats, waited: Floats) -> Floats:
    """A stretch of under ten seconds changes nothing, and the wait after an unavailable one is unavailable too."""
    out = lost + (1 - lost) * waited > _MOSTLY
    firsts = np.flatnonzero(np.diff(out, prepend=~out[0]))
    long = np.add.reduceat(period.length_s, firsts) >= IN_A_ROW_S - 1e-6
    latest = np.maximum.accumulate(np.where(long, np.arange(len(firsts)), -1))
    state = np.repeat(out[firsts][latest] & (latest >= 0), np.diff(firsts, append=len(out)))
    counted = state | np.append(False, state[:-1]) | (waited * period.length_s >= IN_A_ROW_S)
    return np.where(state == out, lost + (1 - lost) * waited * counted, 1.0 * state)
