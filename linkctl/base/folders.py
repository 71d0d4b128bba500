"""Tell which kind of result a folder holds."""

from pathlib import Path
from typing import Literal

Kind = Literal["run", "plan", "comparison", "sweep", "stress", "recording"]
TELEMETRY = "telemetry.csv"
# The first file found decides. A run and a plan both have a summary.json, so it comes last.
_MARKS: dict[str, Kind] = {
    TELEMETRY: "recording",
    "timeline.csv": "run",
    "hours.csv": "plan",
    "check.jsonl": "plan",
    "sweep.json": "sweep",
    "stress.json": "stress",
    "comparison.json": "comparison",
    "summary.json": "run",
}


def folder_kind(folder: Path) -> Kind | None:
    return next((kind for name, kind in _MARKS.items() if (folder / name).is_file()), None)
