"""Open a run folder, finished or not. A last line that was cut short is left for later."""

import json
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from linkctl.base import limits
from linkctl.base.arrays import Floats
from linkctl.base.caveats import caveat, from_json
from linkctl.base.errors import InputError
from linkctl.base.folders import Kind, folder_kind
from linkctl.inputs.scenario.load import load_scenario
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.folder.lines import LineFollower
from linkctl.runs.folder.rows import Columns, TimelineTable
from linkctl.runs.folder.timeline import REVERSE, one_direction
from linkctl.runs.folder.trace import stored_trace
from linkctl.runs.scoring.figures import measured
from linkctl.runs.scoring.summary import FORMAT, Summary
from linkctl.runs.scoring.verdict import DIRECTIONS, targets
from linkctl.theory.modes import NO_BER_TARGET

_SILENT_FOR_S = 10.0
_SUMMARY = TypeAdapter(Summary)


def parse_json(text: str | bytes) -> Any:
    """Strict JSON. linkctl writes no infinite number, so one is damage."""

    def finite(word: str) -> float:
        if not math.isfinite(number := float(word)):
            raise ValueError(f"{word[:20]} is not a finite number")
        return number

    return json.loads(text, parse_float=finite, parse_constant=finite, object_hook=_upgraded)


def _upgraded(stored: dict[str, Any]) -> dict[str, Any]:
    """Release 0.3.0 stored a BER target of one half for none."""
    return stored | {"ber_target": None} if stored.get("ber_target") == NO_BER_TARGET else stored


def read_json(path: Path, known_format: int) -> dict[str, Any]:
    """One of linkctl's own JSON files, if its format is one that this release reads."""
    try:
        data = parse_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    found = data.get("format") if isinstance(data, dict) else None
    if found != known_format:
        raise InputError(f"{path}: has format {found!r}, and this release reads format {known_format}")
    return dict(data)


class FolderReader:
    """What the folders of a run and of a terminal's recording share."""

    kind: Kind

    def __init__(self, path: Path, *, exact: bool = False) -> None:
        """The timeline is held in single precision, unless `exact`."""
        if (kind := folder_kind(path)) not in (None, self.kind):
            raise InputError(
                f"{path}: is a {kind}'s folder, not a {self.kind} folder; `linkctl report` shows it, "
                f"and in Python linkctl.open_{kind} opens it"
            )
        if not (path / "summary.json").is_file():
            raise InputError(f"{path}: is not a {self.kind} folder: it has no summary.json")
        self.path, self._exact = path, exact
        self._timeline, self._events = (LineFollower(path / "timeline.csv"), LineFollower(path / "events.jsonl"))
        self._table: TimelineTable | None = None
        self.damaged_lines = 0

    def scenario(self) -> Scenario:
        return load_scenario(self.path / "scenario.toml")

    def is_live(self) -> bool:
        """Whether a process is still writing. One that was killed leaves `running` behind, and falls silent."""
        fresh = time.time() - (self.path / "summary.json").stat().st_mtime < _SILENT_FOR_S
        return fresh and read_json(self.path / "summary.json", FORMAT).get("status") == "running"

    def read_timeline(self) -> TimelineTable:
        """The timeline, with any rows written since the last call added."""
        for line in self._timeline.new_lines():
            if self._table is None:
                self._table = TimelineTable(line, str(self._timeline.path), exact=self._exact)
            elif not self._table.add(line):
                self.damaged_lines += 1
        if self._table is None:
            raise InputError(f"{self._timeline.path}: is missing or empty")
        return self._table

    def new_events(self) -> Iterator[dict[str, Any]]:
        for line in self._events.new_lines():
            try:
                event = parse_json(line)
            except (ValueError, RecursionError):
                event = None
            match event:
                case {"event": _, "time_s": int() | float() as time_s} if 0 <= time_s <= limits.BLOCKS:
                    yield event
                case _:
                    self.damaged_lines += 1


class RunReader(FolderReader):
    kind = "run"

    def summary(self) -> Summary:
        path = self.path / "summary.json"
        stored = read_json(path, FORMAT)
        try:
            summary = _SUMMARY.validate_python(stored)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{path}: is not a run's summary: {first['loc'][0]}: {first['msg']}") from None
        try:
            if summary.start is not None:
                datetime.fromisoformat(summary.start).astimezone(UTC)
        except (ValueError, OverflowError):
            raise InputError(f"{path}: is not a run's summary: start: {summary.start!r:.40} is not a time") from None
        try:
            records = {key: {**record, "caveats": from_json(record)} for key, record in summary.records.items()}
            return replace(summary, caveats=list(from_json(stored)), records=records)
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{path}: is not a run's summary: its caveats are damaged") from None

    def timeline(self) -> Columns:
        """The timeline's columns by name, with `time` if the run is dated."""
        return self.read_timeline().columns(self.summary().start)

    def trace_rates(self, *, reverse: bool = False) -> Iterator[tuple[Floats, Floats]]:
        """The net rates sent and delivered in each block of trace.csv, some thousands of blocks at a time."""
        for arrays in stored_trace(self.path / "trace.csv", self.scenario().link):
            yield arrays[REVERSE * reverse + "sent_bps"], arrays[REVERSE * reverse + "goodput_bps"]


def caught_up(summary: Summary, timeline: TimelineTable, block_s: float) -> Summary:
    """The summary with its main figures taken from the timeline, if a kill or a full disk left that ahead.

    If the timeline is behind instead, the summary says so.
    """
    end_s = timeline.ends_s[-1] if len(timeline) else 0.0
    blocks = round(end_s / block_s)
    if blocks < summary.blocks:
        text = f"The timeline ends at {end_s:g} s, so it and its charts lack the rest of the {summary.duration_s:g} s."
        return replace(summary, caveats=[*summary.caveats, caveat("timeline-cut-short", text)])
    if blocks == summary.blocks or summary.complete:
        return summary
    columns, stored = timeline.columns(), summary.to_dict()
    changes = _from_timeline(columns, stored, block_s)
    for name in DIRECTIONS if summary.reverse else ():
        changes[name] = stored[name] | _from_timeline(one_direction(columns, name), stored, block_s)
    text = (
        f"The summary was last saved at {summary.duration_s:g} s. Goodput, availability and error rates come from the "
        "timeline, which is ahead of it; outages, losses, traffic and the other figures cover only that far."
    )
    notes = [*summary.caveats, caveat("summary-behind", text)]
    return replace(summary, blocks=blocks, duration_s=end_s, caveats=notes, **changes)


def _from_timeline(columns: Columns, summary: dict[str, Any], block_s: float) -> dict[str, Any]:
    """The figures at the top of a summary that the timeline has."""
    lengths_s, startup_s = columns["interval_s"], np.nan_to_num(columns.get("startup_s", 0.0))
    figures: dict[str, Any] = {"startup_s": round(float(np.sum(startup_s)) / block_s) * block_s}
    for figure in measured(traffic=False):
        if figure.path == [figure.name] and figure.name in columns.keys() - {"startup_s"}:
            judged_s = lengths_s - startup_s if figure.name == "availability" else lengths_s
            figures[figure.name] = figure.over_rows(columns, judged_s)
    oracle_bps = figures.get("oracle_goodput_bps")
    figures["oracle_share"] = figures["goodput_bps"] / oracle_bps if oracle_bps else None
    return figures | {"meets_target": all(target.met for target in targets(summary | figures))}
