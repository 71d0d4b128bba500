"""A run as one row of a tidy CSV table."""

from typing import Any

from linkctl.trials.job import Result

_FIGURES = (
    *("status", "blocks", "goodput_bps", "oracle_share", "availability", "ber", "meets_target"),
    *("ansb", "ase", "switch_rate_hz"),
)


def run_row(run: Result) -> dict[str, Any]:
    outages, loss_db = run.get("outages", {}), run.get("loss_db", {})
    return {
        "scenario": run["scenario"],
        "policy": run["policy"],
        "seed": run["seed"],
        **{key: value for key, value in run.get("settings", {}).items() if key != "seed"},
        **{key: run.get(key) for key in _FIGURES},
        "outages": outages.get("count"),
        "longest_outage_s": outages.get("longest_s"),
        **{f"{cause}_db": loss_db.get(cause) for cause in ("fog", "pointing", "scintillation")},
        "error": run["error"] and " ".join(run["error"].split()),
    }
