"""A plan's figures for the scenario's own controller: the closed form at every step, corrected by brief runs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.processes import stream
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.availability import LOST_LOCK, RELOCK, StepFigures
from linkctl.studies.plan import contract
from linkctl.studies.plan.emulation.effort import batches_for
from linkctl.studies.plan.emulation.excerpt import OWN_CAUSES, Controller, Excerpt, emulate
from linkctl.studies.plan.emulation.regression import Corrected, Regression
from linkctl.studies.plan.emulation.strata import Strata
from linkctl.studies.plan.emulation.traffic import traffic_of
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.result import AtRate, Interval, Means
from linkctl.studies.plan.survey import Survey

# Runs are added until the 95 % intervals are within these shares of the time down, or of all time, and of the goodput.
_OF_TIME_DOWN, _OF_ALL_TIME, _OF_GOODPUT = 0.08, 1e-4, 0.03
_OWN_SHARE = 0.2  # of the time down: if the controller causes more, further runs are long and replace the first
# The closed form's standard errors, as shares of the time that it gives to each cause, and to fades.
_ERRORS = {RELOCK: 0.25, LOST_LOCK: 0.4, "waves": 0.5}
_EXACT, _LINEARISED, _APPROXIMATE = 0.003, 0.05, 0.5
_SLOW = 0.02  # of a run: a longer coherence time


@dataclass(frozen=True)
class Headline:
    found: Survey  # the controller's figures at every step
    means: Means
    interval: Interval
    ideal: Means
    traffic: list[dict[str, Any]]  # forward first
    emulated_s: float
    by_rate: list[AtRate]  # this and `traffic` are empty for a survey without `blame`
    g826_availability: float


def headline(
    period: Period, ideal: Survey, need_bps: float | None, controller: Controller, *, rough: bool = False
) -> Headline:
    """`ideal` is the period's survey. A `rough` headline takes a tenth of the time."""
    scenario, strata = period.given, Strata(period, ideal)
    fit, down_by, rate_by = _sampled(period, ideal, strata, need_bps, controller, rough=rough)
    ways = _ways(scenario, ideal, strata, fit, carries_while_down=bool(need_bps)) if fit else None
    found = ideal.waited(ways)
    means = _means(found)
    interval = Interval(
        (max(0.0, means.availability - down_by), min(1.0, means.availability + down_by)),
        (
            max(0.0, means.goodput_bps - rate_by),
            min(max(ideal.top_rate_bps, means.goodput_bps), means.goodput_bps + rate_by),
        ),
    )
    whole = len(ideal.under) == len(scenario.service_rates_bps)  # only the plan's own survey has every rate
    traffic = [
        traffic_of(scenario, ideal, strata, fit, way, None if need_bps else _error(scenario, ideal, figures))
        for way, figures in enumerate((ideal.directions or ideal.ways) if scenario.traffic and whole else ())
    ]
    emulated_s = sum(run.blocks for run in fit.runs) * scenario.link.block_s if fit else 0.0
    by_rate = contract.by_rate(ideal, found, strata, fit, need_bps, _error(scenario, ideal, ideal)) if whole else []
    g826 = contract.g826_availability(period, ideal, found, strata, fit)
    return Headline(found, means, interval, _means(ideal.waited()), traffic, round(emulated_s, 6), by_rate, g826)


def _sampled(
    period: Period, ideal: Survey, strata: Strata, need_bps: float | None, controller: Controller, *, rough: bool
) -> tuple[Regression | None, float, float]:
    """Runs enough for the figures, with the half-widths of the time down and of the goodput."""
    (batches, longer), seeds = batches_for(period, strata.cases, rough=rough), stream(period.given.seed, "plan runs")
    fit, runs, half_widths = None, list[Excerpt](), (0.0, 0.0)
    while batches:
        batch = batches.pop(0)
        steps = strata.batch(len(runs) // batch.runs, batch.runs)
        runs += [
            emulate(
                period, step, batch, int(seeds.integers(2**62)), need_bps, controller, service=ideal.radio is not None
            )
            for step in steps
        ]
        fit = Regression(runs, strata.spread([run.step for run in runs]))
        down, goodput = _corrected(period.given, ideal, strata, fit, 0)
        half_widths, time_down = (down.half_width, goodput.half_width), ideal.average(down.values)
        precise = down.half_width <= max(_OF_TIME_DOWN * time_down, _OF_ALL_TIME)
        if precise and goodput.half_width <= _OF_GOODPUT * ideal.average(goodput.values):
            break
        own = ideal.average(fit.carried_over(np.array([run.ways[0].own.sum() for run in runs]), strata.exposure))
        if longer and own > _OWN_SHARE * time_down:
            batches, longer, runs = longer, [], []
    return fit, *half_widths


def _means(found: Survey) -> Means:
    return Means(1 - found.average(found.down), found.average(found.goodput_bps))


def _corrected(
    scenario: Scenario, ideal: Survey, strata: Strata, fit: Regression, way: int
) -> tuple[Corrected, Corrected]:
    """The time down and the goodput of the link, or with `way` 1 or 2 of one direction."""
    link, closed, scores = scenario.link, ideal.ways[way], [run.ways[way] for run in fit.runs]
    down, rate = np.array([each.down for each in scores]).T, np.array([each.goodput_bps for each in scores]).T
    brief = (closed.down - ideal.held_down).clip(0)  # no run is needed to tell what minutes of rain cost
    unmet = fit.at_runs(brief * (1 - closed.down)) * (down[1] % 1 == 0)
    miss = link.blocks_in(link.switch_s) + (scenario.delay_frames + 1) * link.frame_blocks
    event = np.array([miss / max(run.blocks, miss) for run in fit.runs]) * (fit.at_runs(ideal.doubt) > 1e-6)
    error, mean_bps = _error(scenario, ideal, closed), ideal.average(closed.goodput_bps)
    up = max(1 - ideal.average(closed.down), 1e-3)
    kept = min(1.0, down[0].sum() / down[1].sum()) if down[1].any() else 1.0
    slow = _slowness(scenario, fit.runs[0].blocks) * np.sqrt(fit.at_runs(closed.down * (1 - closed.down)).clip(0))
    return (
        fit.correct(closed.down, down, strata.exposure, error=error, slope=kept, unmet=unmet, slow=slow, event=event),
        fit.correct(
            closed.goodput_bps,
            rate,
            closed.goodput_bps + 0.02 * mean_bps + 1e-9,
            error=mean_bps * (_EXACT + error / up) if math.isfinite(error) else error,
            slope=rate[0].sum() / rate[1].sum() if rate[1].any() else 1.0,
            slow=_slowness(scenario, fit.runs[0].blocks) * fit.at_runs(closed.goodput_bps) / 2,
        ),
    )


def _slowness(scenario: Scenario, blocks: int) -> float:
    """The share of a slow fade's spread that is left in a run's mean. The runs' own scatter shows that of fast ones."""
    fading = scenario.fog if scenario.fog.gamma else None, scenario.pointing, scenario.turbulence
    times_s = [*(table.coherence_s for table in fading if table), scenario.blackouts and scenario.blackouts.every_s]
    share = max(each or 0.0 for each in times_s) / (max(blocks, 1) * scenario.link.block_s)
    return math.sqrt(min(share, 1.0)) if share > _SLOW else 0.0


def _error(scenario: Scenario, ideal: Survey, closed: StepFigures) -> float:
    """The standard error of the closed form's time down. It is infinite where that is only a bound."""
    link, turbulence = scenario.link, scenario.turbulence
    several = len(link.wavelengths_nm) > 1
    if several and link.fading == "independent" and scenario.at_sea:  # it lets vibration move all wavelengths alike
        return math.inf
    partly = several and turbulence and 0 < turbulence.correlation < 1
    logged = scenario.ships.tx.record or scenario.ships.rx.record
    of_fades = _APPROXIMATE if partly or logged else _LINEARISED if scenario.at_sea or link.duplex else _EXACT
    error = of_fades * ideal.average(np.minimum(closed.down, 1 - closed.down))
    return error + sum(share * ideal.average(closed.causes[c]) for c, share in _ERRORS.items() if c in closed.causes)


def _ways(
    scenario: Scenario, ideal: Survey, strata: Strata, fit: Regression, *, carries_while_down: bool
) -> list[StepFigures]:
    """The corrected figures, made to agree: a link is down while either direction is."""
    corrected = [_corrected(scenario, ideal, strata, fit, way) for way in range(len(ideal.ways))]
    downs, rates = ([each[part].values for each in corrected] for part in (0, 1))
    down = downs[0] = downs[0].clip(0, 1)
    if ideal.directions:
        apart = np.clip(downs[1:], 0, down)
        downs[1:] = apart + np.maximum(down - apart.sum(axis=0), 0) / 2
        rates[1] = rates[0]
    ways = []
    for way, closed in enumerate(ideal.ways):
        own = np.array([run.ways[way].own for run in fit.runs]).T
        own = np.array([fit.carried_over(each, strata.exposure) for each in own])
        causes = _causes(closed, downs[way], own, radio=ideal.radio is not None)
        most_bps = ideal.top_rate_bps * (1 if carries_while_down else 1 - downs[way or bool(ideal.directions)])
        ways.append(StepFigures(downs[way], rates[way].clip(0, most_bps), causes))
    return ways


def _causes(closed: StepFigures, down: Floats, own: Floats, *, radio: bool) -> dict[str, Floats]:
    """The controller has what the runs blamed on it, and the channel the rest, in the closed form's proportions."""
    own = own * np.minimum(1, down / np.maximum(own.sum(axis=0), 1e-300))
    rest, total = np.maximum(down - own.sum(axis=0), 0), sum(closed.causes.values(), np.zeros(len(down)))
    explained = total > 1e-12
    own[-1 if radio else 0] += rest * ~explained
    scale = rest * explained / np.maximum(total, 1e-12)
    causes = {cause: chance * scale for cause, chance in closed.causes.items()}
    return causes | {cause: causes.get(cause, 0) + chance for cause, chance in zip(OWN_CAUSES, own, strict=True)}
