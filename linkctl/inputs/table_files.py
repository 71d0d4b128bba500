"""Lookup tables as JSON or CSV files, and back: the entries of `lookup`, or the arrays of `table`."""

import contextlib
import json
import math
import re
from collections.abc import Mapping
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from linkctl.base import limits
from linkctl.base.errors import InputError
from linkctl.base.files import csv_text, strict_json, write_new
from linkctl.inputs.records.encoding import decode_text
from linkctl.inputs.records.quantities import squeeze, words
from linkctl.inputs.records.text.cells import split_rows
from linkctl.inputs.records.text.layout import find_layout
from linkctl.theory.tables.entry import TableEntry, TableKey

FORMAT = 1
SUFFIXES = (".json", ".csv")
_ARRAYS_HEADER = "format,array,place,value"
_FIGURES = ("ansb", "ase", "ber", "outage", "goodput_bps")


def as_dict(entries: list[TableEntry], design: dict[str, Any]) -> dict[str, Any]:
    return {"format": FORMAT, **design, "entries": [_row(entry) for entry in entries]}


def write_tables(path: Path, entries: list[TableEntry], design: dict[str, Any]) -> None:
    """Both forms hold the same flat rows. JSON also keeps `design`, the link that they were made for."""
    if path.suffix.lower() == ".json":
        write_new(path, strict_json(as_dict(entries, design), indent=1) + "\n")
    else:
        write_new(path, csv_text([{"format": FORMAT, **_row(entry)} for entry in entries]))


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """As CSV: a row for each number, with its place in its array."""
    rows = (
        f"{FORMAT},{name},{place},{value}\n"
        for name, array in arrays.items()
        for place, value in enumerate(np.ravel(array).tolist())
    )
    write_new(path, f"{_ARRAYS_HEADER}\n{''.join(rows)}")


def read_tables(path: Path) -> list[TableEntry]:
    try:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise InputError(f"{path}: is larger than the limit of {limits.TABLE_BYTES:,} bytes for exported tables")
        text = decode_text(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if text.startswith(_ARRAYS_HEADER):
        raise InputError(f"{path}: holds the numbers of `table`, for other programs; to see them, name the scenario")
    place = ""
    try:
        if re.search(r"(?m)^[^\S\n]*\{", text):
            data = json.loads(text.rstrip())
            rows = [{"format": data["format"], **row} for row in data["entries"]]
        else:
            rows = _csv_rows(text)
        entries = []
        for number, row in enumerate(rows, start=1):
            place = f"in entry {number}, "
            if _number(row, "format") != FORMAT:
                raise ValueError(f"it has format {row['format']}, and this release reads format {FORMAT}")
            entries.append(_entry(row))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: is not valid JSON: {error.msg}") from None
    except KeyError as error:
        raise InputError(f"{path}: is not a file of lookup tables: {place}{error} is missing") from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: is not a file of lookup tables: {place}{error}") from None
    if not entries:
        raise InputError(f"{path}: holds no table entries")
    return entries


def _csv_rows(text: str) -> list[dict[str, Any]]:
    """A spreadsheet may have saved it with a title, a units row, tabs, or semicolons and decimal commas."""
    lines = [(number, line) for number, line in enumerate(text.split("\n")) if line.strip(",;\t ")]
    layout = find_layout(lines, lambda names: len(names) * ("uncertaintydb" in map(squeeze, names)))
    if layout is None:
        raise ValueError("there is neither a JSON object nor a CSV header with uncertainty_db")
    rows = [cells for line, cells in split_rows(lines, layout.separator) if line > layout.body_line]
    for number, cells in enumerate(rows, start=1):
        if len(cells) < len(layout.names):
            raise ValueError(f"entry {number} has {len(cells)} of the header's {len(layout.names)} columns")
    names = ["_".join(words(name)) for name in layout.names]
    return [dict(zip(names, cells, strict=False)) for cells in rows]


def _row(entry: TableEntry) -> dict[str, Any]:
    return {
        **asdict(entry.condition),
        "uncertainty_db": entry.uncertainty_db,
        "selection_threshold_db": entry.selection_threshold_db,
        **{f"threshold_db_{mode}": value for mode, value in enumerate(entry.thresholds_db, start=1)},
        **{name: getattr(entry, name) for name in _FIGURES},
        **{f"share_mode_{mode}": share for mode, share in enumerate(entry.mode_share)},
    }


def _entry(row: dict[str, Any]) -> TableEntry:
    modes = max(1, sum(bool(re.fullmatch(r"threshold_db_\d+", name)) for name in row))
    conditions = [field.name for field in fields(TableKey) if field.name in row or field.default is MISSING]
    return TableEntry(
        condition=TableKey(**{name: _number(row, name) for name in conditions}),
        uncertainty_db=_number(row, "uncertainty_db"),
        thresholds_db=tuple(_number(row, f"threshold_db_{mode}") for mode in range(1, modes + 1)),
        ansb=_number(row, "ansb"),
        ase=_number(row, "ase"),
        ber=_number(row, "ber") if row["ber"] is not None and str(row["ber"]).strip() else None,
        outage=_number(row, "outage"),
        goodput_bps=_number(row, "goodput_bps"),
        mode_share=tuple(_number(row, f"share_mode_{mode}") for mode in range(modes + 1)),
    )


def _number(row: dict[str, Any], name: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(str(row[name]).replace(",", "."))):
            return number
    raise ValueError(f"{name} is {str(row[name])[:40]!r}, which is not a number")
