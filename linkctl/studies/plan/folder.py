"""A plan's folder: summary.json, scenario.toml and hours.csv, and check.jsonl if hours were emulated."""

import csv
import io
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from linkctl.base.caveats import from_json
from linkctl.base.errors import InputError
from linkctl.base.files import strict_json, write_atomically
from linkctl.runs.folder.reader import read_json
from linkctl.studies.claim import Claim
from linkctl.studies.journal import require_same_version
from linkctl.studies.plan.result import FORMAT, KIND, Plan

SUMMARY, SCENARIO, HOURS, CHECKED = "summary.json", "scenario.toml", "hours.csv", "check.jsonl"
_NEEDED = ("time", "time_s", "covered_s", "availability", "goodput_bps", "cause")
Columns = Mapping[str, NDArray[Any]]


def holds_check(out: Path, inputs: str) -> bool:
    """Whether the folder has a check to resume. One that was made from other inputs is refused."""
    if not all((out / name).is_file() for name in (CHECKED, SUMMARY, HOURS)) or not (out / HOURS).stat().st_size:
        return False
    stored = read_json(out / SUMMARY, FORMAT)
    require_same_version(out, stored)
    if stored.get("inputs") != inputs:
        raise InputError(
            f"{out}: holds another plan, with other options, scenario, records or policy files; name a new folder"
        )
    return True


def new_plan_folder(out: Path | None, name: str) -> Claim:
    checked = out and (out / CHECKED).is_file() and (out / CHECKED).stat().st_size
    return Claim(out, HOURS, (SUMMARY, SCENARIO, *(() if checked else (CHECKED,))), name, KIND)


def write_plan(plan: Plan, folder: Path) -> None:
    write_atomically(folder / SCENARIO, plan.scenario_toml)
    write_atomically(folder / SUMMARY, strict_json(plan.to_dict()) + "\n")
    write_atomically(folder / HOURS, _csv_text(plan.hours))


def open_plan(folder: Path) -> Plan:
    data = read_json(folder / SUMMARY, FORMAT)
    if data.get("kind") != KIND:
        raise InputError(f"{folder / SUMMARY}: is not the summary of a plan")
    try:
        for part in filter(None, (data, data.get("solved"))):
            part["caveats"] = from_json(part)
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{folder / SUMMARY}: is not as linkctl wrote it: caveats: {error}") from None
    try:
        plan = TypeAdapter(Plan).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{folder / SUMMARY}: is not as linkctl wrote it: {place}: {first['msg']}") from None
    hours, toml = _read_hours(folder / HOURS), _text(folder / SCENARIO)
    return replace(plan, run_dir=str(folder), hours=hours, scenario_toml=toml)


def _csv_text(hours: Columns) -> str:
    def cells(values: NDArray[Any]) -> list[str]:
        if values.dtype.kind == "M":
            return ["" if text == "NaT" else f"{text}Z" for text in np.datetime_as_string(values, "s").tolist()]
        if values.dtype.kind == "f":
            return [f"{value:.10g}" if value == value else "" for value in values.tolist()]
        return list(values.tolist())

    rows = zip(*map(cells, hours.values()), strict=True)
    return "\n".join([",".join(hours), *map(",".join, rows), ""])


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def _read_hours(path: Path) -> Columns:
    try:
        header, *rows = [row for row in csv.reader(io.StringIO(_text(path))) if "".join(row).strip()] or [[]]
    except csv.Error as error:
        raise InputError(f"{path}: is not as linkctl wrote it: {error}") from None
    if missing := [name for name in _NEEDED if name not in header]:
        raise InputError(f"{path}: is not as linkctl wrote it: it has no column {missing[0]}")
    if not rows or any(len(row) != len(header) for row in rows):
        raise InputError(
            f"{path}: is not as linkctl wrote it: {'its rows differ in length' if rows else 'it is empty'}"
        )
    hours: dict[str, NDArray[Any]] = {}
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        try:
            if name == "time":
                hours[name] = np.array([cell.removesuffix("Z") for cell in cells], dtype="datetime64[s]")
            else:
                hours[name] = np.array(cells if name == "cause" else [float(cell or "nan") for cell in cells])
        except ValueError as error:
            raise InputError(f"{path}: is not as linkctl wrote it: column {name}: {error}") from None
    if not all(np.isfinite(hours[name]).all() for name in _NEEDED[1:-1]):
        raise InputError(f"{path}: is not as linkctl wrote it: a cell of {', '.join(_NEEDED[1:-1])} is empty")
    return hours
