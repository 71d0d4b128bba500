"""Figures over seeds, with 95 % intervals from Student's t."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.scoring.figures import RunDict, placed
from linkctl.runs.scoring.verdict import ber_target_of, directions, met_target, missed_limits, of_the_link
from linkctl.studies.trials.gate import silence
from linkctl.studies.trials.job import Result
from linkctl.studies.trials.table import tabled

Interval = tuple[float, float]


@dataclass(frozen=True)
class PolicyResult:
    """One policy on one scenario, over the seeds that completed. It meets the target only if every seed does.

    `figures` has every figure of a run, by its column's name. On a duplex link the availability and the outages are
    those of the whole link, the `worst_` rates are of either direction, and the rest are of the forward one.
    """

    scenario: str
    policy: str
    seeds: int
    ber_target: float | None
    meets_target: bool
    goodput_bps: float | None = None
    goodput_interval_bps: Interval | None = None
    oracle_share: float | None = None
    ber: float | None = None
    ber_interval: Interval | None = None
    worst_ber: float | None = None
    worst_seed: int | None = None
    availability: float | None = None
    outages_per_run: float | None = None
    mean_outage_s: float | None = None
    longest_outage_s: float | None = None
    switch_rate_hz: float | None = None
    missed_limits: tuple[str, ...] = ()
    errors: tuple[str, ...] = ()
    block_error_target: float | None = None
    ber_assumed: bool = False
    figures: dict[str, float | None] = field(default_factory=dict)
    traffic: dict[str, Any] | None = None  # as in a run's summary
    reverse: dict[str, float | None] | None = None  # the `figures` of that direction
    block_error_rate: float | None = None
    worst_block_error_rate: float | None = None
    worst_block_error_seed: int | None = None
    silent: bool = False  # it sent nothing, or carried under a tenth of what another did within the target

    @property
    def passed(self) -> bool:
        carried = bool(self.goodput_bps) and (self.reverse is None or bool(self.reverse["goodput_bps"]))
        return carried and self.meets_target and not (self.silent or self.missed_limits or self.errors)


@dataclass(frozen=True)
class Difference:
    """The goodput of `policy` less that of `baseline`, paired seed by seed."""

    scenario: str
    policy: str
    baseline: str
    goodput_bps: float
    interval_bps: Interval | None  # None with a single seed
    significant: bool


def interval(values: Sequence[float]) -> Interval | None:
    if len(values) < 2:
        return None
    half = special.stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(len(values))
    return float(np.mean(values) - half), float(np.mean(values) + half)


def over_seeds(scenario: str, policy: str, runs: list[Result], settings: Scenario) -> PolicyResult:
    link, done = settings.link, [of_the_link(run) for run in runs if run["complete"]]
    errors = tuple(f"seed {run['seed']}: {run['error']}" for run in runs if not run["complete"])
    if not done:
        return PolicyResult(scenario, policy, 0, ber_target_of(link), False, errors=errors)
    figures = _pooled(done)
    worst_ber, worst_seed = _worst(done, "ber")
    count = sum(run["outages"]["count"] for run in done)
    return PolicyResult(
        scenario,
        policy,
        len(done),
        ber_target_of(link),
        meets_target=not errors and all(map(met_target, done)),
        goodput_bps=figures["goodput_bps"],
        goodput_interval_bps=interval([run["goodput_bps"] for run in done]),
        oracle_share=figures["oracle_share"],
        ber=figures["ber"],
        ber_interval=interval([run["ber"] for run in done if run["ber"] is not None]),
        worst_ber=worst_ber,
        worst_seed=worst_seed,
        availability=figures["availability"],
        outages_per_run=figures["outages"],
        mean_outage_s=sum(run["outages"]["total_s"] for run in done) / count if count else None,
        longest_outage_s=figures["longest_outage_s"],
        switch_rate_hz=figures["switch_rate_hz"],
        missed_limits=missed_limits(settings.limits, done),
        errors=errors,
        block_error_target=link.block_error_target,
        ber_assumed=link.ber_assumed,
        figures=figures,
        traffic=placed(figures)["traffic"] if done[0].get("traffic") else None,
        reverse=_pooled([run["reverse"] for run in done]) if done[0].get("reverse") else None,
    )


def judged(result: PolicyResult, runs: Mapping[str, Sequence[RunDict]]) -> PolicyResult:
    """With what follows from the complete `runs` of each policy on its scenario, which every release has stored."""
    own = runs.get(result.policy, ())
    worst_rate, worst_seed = _worst(own, "block_error_rate")
    return replace(
        result,
        block_error_rate=result.figures.get("block_error_rate"),
        worst_block_error_rate=worst_rate,
        worst_block_error_seed=worst_seed,
        silent=silence(own, runs) is not None,
    )


def _worst(runs: Sequence[RunDict], name: str) -> tuple[float | None, int | None]:
    """The highest value of a figure in either direction, and its seed."""
    values = [(each[name], run["seed"]) for run in runs for each in directions(run) if each.get(name) is not None]
    return max(values, key=lambda pair: pair[0], default=(None, None))


def _pooled(runs: Sequence[RunDict]) -> dict[str, float | None]:
    return {
        figure.name: figure.pooled(runs) for figure in tabled(*(bool(runs[0].get(key)) for key in ("traffic", "radio")))
    }


def paired(scenario: str, policy: str, baseline: str, runs: list[Result], base: list[Result]) -> Difference | None:
    theirs = {run["seed"]: run["goodput_bps"] for run in base if run["complete"]}
    gaps = [run["goodput_bps"] - theirs[run["seed"]] for run in runs if run["complete"] and run["seed"] in theirs]
    if not gaps:
        return None
    bounds = interval(gaps)
    significant = bounds is not None and (bounds[0] > 0 or bounds[1] < 0)
    return Difference(scenario, policy, baseline, float(np.mean(gaps)), bounds, significant)
