"""Runs and plans as the rows of a table."""

from typing import Any

from linkctl.runs.scoring.figures import FIGURES, Figure
from linkctl.runs.scoring.verdict import met_target, of_the_link
from linkctl.studies.trials.job import Result

# Scripts may count on the places of these columns. Every other figure follows them.
_LEADING = (
    *("status", "blocks", "goodput_bps", "oracle_share", "availability", "ber", "meets_target", "ansb", "ase"),
    *("switch_rate_hz", "outages", "longest_outage_s", "fog_db", "pointing_db", "scintillation_db", "error"),
    *("precipitation_db", "notes"),
)
_PARTS_OF_PLANS = {
    "solved": ("value", "at_least", "at_most", "best_value", "best_availability"),
    "verdict": ("met",),
    "worst_year": ("year", "availability"),
    "forward": ("availability",),
    "reverse": ("availability", "goodput_bps"),
    "ideal": ("availability", "goodput_bps"),
    "traffic": ("loss",),
    "optical": ("availability",),
    "radio": ("availability",),
}


def tabled(traffic: bool, radio: bool) -> list[Figure]:
    """The figures that a table of runs has."""
    shown = (figure for figure in FIGURES.values() if figure.path and not figure.only_weighs)
    return [figure for figure in shown if (traffic or not figure.of_traffic) and (radio or not figure.of_radio)]


def run_rows(runs: list[Result]) -> list[dict[str, Any]]:
    """A row for each run. Columns of traffic and of a reverse direction are there if any run has them."""
    traffic, radio, duplex = (any(run.get(key) for run in runs) for key in ("traffic", "radio", "reverse"))
    figures = tabled(traffic, radio)
    rows, directed = [], [figure for figure in figures if not figure.of_link]
    for run in runs:
        row = {key: run[key] for key in ("scenario", "policy", "seed")}
        row |= {key: value for key, value in run.get("settings", {}).items() if key != "seed"}
        row |= {key: run.get(key) for key in _LEADING} | _remarks(run)
        row |= {figure.name: figure.of(of_the_link(run)) for figure in figures}
        row["meets_target"] = met_target(run) if run["complete"] else None
        if duplex:
            row["forward_availability"] = (run.get("forward") or {}).get("availability")
            row |= {f"reverse_{figure.name}": figure.of(run.get("reverse") or {}) for figure in directed}
        rows.append(row)
    return rows


def _remarks(result: Result) -> dict[str, Any]:
    return {"error": result["error"] and " ".join(result["error"].split()), "notes": " ".join(result.get("notes", ()))}


def plan_rows(points: list[Result]) -> list[dict[str, Any]]:
    """A row for each point of a sweep of plans. Columns that no point has are left out."""
    causes = dict.fromkeys(cause for point in points for cause in point.get("down_by_cause", ()))
    parts = {
        part: keys for part, keys in _PARTS_OF_PLANS.items() if any(point.get(part) is not None for point in points)
    }
    return [
        {
            "scenario": point["scenario"],
            **point["settings"],
            **{
                key: point.get(key) for key in ("status", "availability", "goodput_bps", "coverage", "longest_outage_s")
            },
            **{f"{part}_{key}": (point.get(part) or {}).get(key) for part, keys in parts.items() for key in keys},
            **{
                f"down_{cause.replace(' ', '_')}": point["down_by_cause"].get(cause, 0.0) if point["complete"] else None
                for cause in causes
            },
            **_remarks(point),
            "policy": point.get("policy"),
            "g826_availability": point.get("g826_availability"),
        }
        for point in points
    ]
