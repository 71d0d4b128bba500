"""What becomes of `[traffic]` over a period, from the runs that correct its plan."""

import math
from typing import Any

import numpy as np

from linkctl.inputs.scenario.schema import Scenario
from linkctl.studies.plan.emulation.excerpt import LATENCY_SHARES
from linkctl.studies.plan.emulation.regression import Regression
from linkctl.studies.plan.emulation.strata import Strata
from linkctl.studies.plan.survey import Survey


def traffic_of(
    scenario: Scenario, ideal: Survey, strata: Strata, fit: Regression | None, way: int, error: float | None
) -> dict[str, Any]:
    """For one direction, with the keys that a run has. Without `fit`, nothing ever gets through.

    `error` is that of the closed form's time down; None if that time is not the time in which nothing gets through.
    """
    assert scenario.traffic
    figures: dict[str, Any] = {**scenario.traffic.model_dump(), "loss": 1.0, "late": 0.0}
    figures["latency_s"] = dict.fromkeys(("median", "mean", "p99"))
    if fit is None:
        return figures
    index, scale = way + bool(ideal.directions), strata.effort + 1e-3
    carried = [run.traffic[way] for run in fit.runs]
    lost = np.array([each.loss for each in carried])
    left = math.prod(ideal.waits.values())
    if ideal.radio:
        levels_bps = np.array(scenario.service_rates_bps)
        parts = -np.diff(np.minimum(levels_bps / scenario.traffic.rate_bps, 1), append=0)  # that each rate adds
        closed = 1 - parts @ (1 - np.array([*ideal.under.values()]))
        short = np.array([1 - parts @ (1 - run.under[1]) for run in fit.runs])
        loss = fit.correct(closed, np.array([lost, short]), scale, error=0.0).values.clip(0, 1)
        waited = parts @ [(1 - less) * ideal.left_at[rate_bps] for rate_bps, less in ideal.under.items()]
        left = waited / np.maximum(1 - closed, 1e-12)
    elif error is None:
        silent = 1 - np.minimum(ideal.ways[index].goodput_bps / scenario.traffic.rate_bps, 1)
        loss = silent + fit.carried_over(lost - fit.at_runs(silent), scale)
    else:
        down = np.array([run.ways[index].down[1] for run in fit.runs])
        slope = min(1.0, lost.sum() / down.sum()) if down.any() else 1.0
        closed = ideal.ways[index].down
        unmet = fit.at_runs(closed * (1 - closed)) * (down == 0)
        loss = fit.correct(closed, np.array([lost, down]), scale, error=error, slope=slope, unmet=unmet).values
    figures["loss"] = float(np.clip(1 - ideal.average((1 - loss) * left), 0, 1))
    figures["late"] = min(1.0, ideal.average(fit.carried_over(np.array([each.late for each in carried]), scale)))
    delivered = fit.spread.influence(scale) / fit.at_runs(scale) * (1 - lost) * [each.mean_s > 0 for each in carried]
    if delivered.sum() > 0:
        grid_s = np.unique([each.latencies_s for each in carried])
        under = [np.interp(grid_s, each.latencies_s, LATENCY_SHARES, 0, 1) for each in carried]
        median_s, p99_s = np.interp([0.5, 0.99], np.average(under, axis=0, weights=delivered), grid_s).tolist()
        mean_s = float(np.average([each.mean_s for each in carried], weights=delivered))
        figures["latency_s"] = {"median": median_s, "mean": mean_s, "p99": p99_s}
    return figures
