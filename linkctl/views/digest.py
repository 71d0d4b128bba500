"""What both the tables and the charts draw from a result, so that the two agree."""

import calendar
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from linkctl.base.errors import InputError
from linkctl.inputs.scenario.load import load_scenario
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.scoring.figures import FIGURES, RunDict
from linkctl.runs.scoring.verdict import directions
from linkctl.studies.plan.result import Month, Plan

if TYPE_CHECKING:
    from linkctl.studies.trials.comparison import Comparison
    from linkctl.studies.trials.statistics import Difference, PolicyResult

ROUND_THE_COMPASS = ("from_deg", "heading_deg", "course_deg", "longitude_deg")  # their plain means say nothing
_MONTHS_LISTED = 14


def setting(value: object) -> str:
    """A varied key's value, with a large round number as one would type it: 2e8."""
    if isinstance(value, int | float) and 1e6 <= abs(value) < 1e300 and float(short := f"{value:.4g}") == value:
        return short.replace("e+0", "e").replace("e+", "e")
    return str(value)


def stored_scenario(toml: str, settings: Settings | None = None) -> Scenario | None:
    """The one that a result keeps as text, unless it no longer loads."""
    try:
        return load_scenario(tomllib.loads(toml), settings)
    except (InputError, tomllib.TOMLDecodeError):
        return None


def availability_asked(points: Sequence[RunDict]) -> float | None:
    """Of a sweep: by --availability, or else by the one limit that all its points have."""
    asked = {
        (point.get("verdict") or point.get("solved") or {}).get("target")
        or (point.get("limits") or {}).get("min_availability")
        for point in points
    }
    return asked.pop() if len(asked) == 1 else None


def end_names(scenario: Scenario) -> dict[str, str]:
    """By the key of each end."""
    kinds = {key: "Shore" if ship.ashore else "Ship" for key, ship in scenario.ships.by_key.items()}
    if len(set(kinds.values())) == 2:
        return kinds
    return {key: f"{kind} {letter}" for (key, kind), letter in zip(kinds.items(), "AB", strict=True)}


def several_years(plan: Plan) -> bool:
    return len(plan.by_month) > _MONTHS_LISTED


def months_shown(plan: Plan) -> list[Month]:
    """Over several years, all Januaries as one, and so on."""
    if not several_years(plan):
        return plan.by_month
    result = []
    for number in range(1, 13):
        same = [month for month in plan.by_month if int(month.month[-2:]) == number]
        covered_s = sum(month.covered_s for month in same)
        up = sum((month.availability or 0) * month.covered_s for month in same)
        bits = sum((month.goodput_bps or 0) * month.covered_s for month in same)
        mean_up, mean_bps = (up / covered_s, bits / covered_s) if covered_s else (None, None)
        coverage = sum(month.coverage for month in same) / max(1, len(same))
        result.append(Month(calendar.month_name[number], mean_up, mean_bps, coverage, covered_s))
    return result


def main_causes(plan: Plan) -> dict[str, float]:
    """Causes with under a thousandth of the time down, or a millionth of all, are left to the JSON."""
    least = max(1e-6, 1e-3 * (1 - plan.availability))
    return {cause: down for cause, down in plan.down_by_cause.items() if down >= least}


def both_ways(run: RunDict, name: str) -> float | None:
    """A figure of the whole link: on a duplex one, that of its worse direction."""
    figure = FIGURES[name]
    if name == "availability" or figure.path[0] == "outages":
        found: float | None = figure.of({**run, "outages": run.get("link_outages") or run.get("outages")})
        return found
    values = [value for way in directions(run) if (value := figure.of(way)) is not None]
    return (min if name == "goodput_bps" else max)(values, default=None)


def results_on(comparison: "Comparison", scenario: str) -> "list[PolicyResult]":
    return [result for result in comparison.results if result.scenario == scenario]


def runs_of(comparison: "Comparison", scenario: str, policy: str | None = None) -> list[RunDict]:
    """Those that ran to their end."""
    ran = (run for run in comparison.runs if run["complete"] and run["scenario"] == scenario)
    return [run for run in ran if policy in (None, run["policy"])]


def winner(results: "list[PolicyResult]") -> str | None:
    """The policy with the most goodput among those that pass. The oracle is a yardstick, not a candidate."""
    passing = [item for item in results if item.passed and item.policy != "oracle"]
    return max(passing, key=lambda item: item.goodput_bps or 0).policy if passing else None


def against_winner(comparison: "Comparison", scenario: str) -> "list[Difference]":
    """Each other policy's goodput less the winner's, or less the first policy's if none passes."""
    results = results_on(comparison, scenario)
    reference, differences = winner(results) or results[0].policy, []
    for item in comparison.differences:
        if item.scenario == scenario and item.baseline == reference:
            differences.append(item)
        elif item.scenario == scenario and item.policy == reference:
            bounds = item.interval_bps and (-item.interval_bps[1], -item.interval_bps[0])
            turned = replace(item, goodput_bps=-item.goodput_bps, interval_bps=bounds)
            differences.append(replace(turned, policy=item.baseline, baseline=reference))
    return differences
