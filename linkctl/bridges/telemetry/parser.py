"""Lines of JSON or CSV to reports. What is wrong is counted and passed over, and the rest of its line is used."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from linkctl.bridges.telemetry.keys import Keys
from linkctl.bridges.telemetry.report import LINE_BYTES, LINK_KEYS, PER_WAVELENGTH, BadTelemetry, Report
from linkctl.bridges.telemetry.stamps import Stamps
from linkctl.inputs.records.options import RecordOptions
from linkctl.inputs.records.quantities import UNITS, squeeze
from linkctl.inputs.records.text.layout import NUMBER_START
from linkctl.inputs.scenario.keys.link import Link

Flag = Callable[[str, str], None]  # of one of FAULTS, and what happened
_SEPARATORS = ",;\t| "
_TITLE_LINES, _DEEPEST, _MOST_KEYS = 50, 4, 1024
_NO_HEADER = "not JSON, and no header has named a power, SNR, mode, lock or BER (columns.KEY can name one)"
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?\d+,(\d\d?|\d{4,})\s*")
_BOUND = re.compile(r"(?<=\d) (?=\d\d?:\d\d)| (?=[(\[])")  # among spaces, a date keeps its time and a name its unit


class Parser:
    """Any line of names that has one of the link's among them is a header, for the rows that follow it."""

    def __init__(self, link: Link, options: RecordOptions, flag: Flag, *, tables: bool) -> None:
        self._keys, self._stamps, self._flag = Keys(link, options), Stamps(options), flag
        self._wavelengths, self._tables, self._options = len(link.wavelengths_nm), tables, options
        self._names: list[str] = []
        self._separator, self._rows = ",", 0
        self._titles: list[str] | None = [] if tables else None  # lines before the first header or object

    def parse(self, line: str) -> Report | None:
        if len(line) > LINE_BYTES:
            self._flag("oversized", f"a line is over the limit of {LINE_BYTES:,} bytes")
            return None
        line = line.strip("\ufeff\0\r\n")
        if not line.strip(_SEPARATORS + '"'):
            return None
        try:
            if line.lstrip().startswith("{") or not self._tables:
                return self._report(self._object(line))
            return self._report(self._row(line))
        except BadTelemetry as problem:
            self._flag("malformed", f"{problem}: {line!a:.60}")
            return None

    def end_titles(self) -> None:
        """No header came, so what looked like a title was none."""
        titles, self._titles = self._titles or [], None
        for line in titles:
            self._flag("malformed", f"{_NO_HEADER}: {line!a:.60}")

    def _object(self, line: str) -> list[tuple[str, Any]]:
        try:
            found = json.loads(line)
        except (ValueError, RecursionError):
            found = None
        if not isinstance(found, dict):
            raise BadTelemetry("not a JSON object")
        if self._titles is not None:
            self.end_titles()
        return list(_flat(found))

    def _row(self, line: str) -> Iterable[tuple[str, Any]]:
        cells = _cells(line, self._separator)
        if not any(map(NUMBER_START.match, cells)) or not self._names:
            if self._take_header(line) or self._take_units(cells) or line.startswith("#"):
                return ()
            if self._titles is not None and len(self._titles) < _TITLE_LINES:
                self._titles.append(line)
                return ()
            self.end_titles()
        if line.startswith("#"):
            return ()
        if not self._names:
            raise BadTelemetry(_NO_HEADER)
        if len(cells) < len(self._names) or any(cells[len(self._names) :]):
            raise BadTelemetry(f"{len(cells)} cells under a header of {len(self._names)}")
        self._rows += 1
        if "," in line and not self._options.decimal and any(map(_DECIMAL_COMMA.fullmatch, cells)):
            self._keys.decimal = ","
        return ((name, cell) for name, cell in zip(self._names, cells, strict=False) if name and cell)

    def _take_header(self, line: str) -> bool:
        best = 0
        for separator in _SEPARATORS:
            names = _cells(line.lstrip("#% "), separator)[:_MOST_KEYS]
            known = [key.name for key in map(self._keys.find, names) if key]
            titled = len(known) < 2 and (len(names) > 1 and (separator == " " or bool(self._rows)))
            if LINK_KEYS.isdisjoint(known) or titled or any(map(NUMBER_START.match, names)) or len(known) <= best:
                continue
            while not names[-1]:
                names.pop()
            best, self._names, self._separator, self._rows = len(known), names, separator, 0
        if best:
            self._titles = []
            self._keys.decimal = self._options.decimal or ("," if self._separator == ";" else ".")
        return bool(best)

    def _take_units(self, cells: list[str]) -> bool:
        """A row of them under the header."""
        if self._rows or not self._names or UNITS.isdisjoint(map(squeeze, cells)):
            return False
        units = [cell.strip("()[] ") for cell in cells] + [""] * len(self._names)
        named = (f"{name} ({unit})" for name, unit in zip(self._names, units, strict=False))
        self._names = [new if self._keys.find(new) else old for old, new in zip(self._names, named, strict=True)]
        return True

    def _report(self, pairs: Iterable[tuple[str, Any]]) -> Report | None:
        values: dict[str, Any] = {}
        clock = ""
        for name, raw in pairs:
            if (key := self._keys.find(name[:200])) is None:
                self._flag("unknown_keys", f"{name!a:.40} is not a key of telemetry; columns.KEY can name it")
                continue
            if key.name in values and key.wavelength is None:
                self._flag("unknown_keys", f"{name!a:.40} gives {key.name} again; columns.{key.name} chooses")
                continue
            try:
                if key.name not in PER_WAVELENGTH:
                    value = key.read(raw)
                elif key.wavelength is not None:
                    value = values.get(key.name) or [None] * self._wavelengths
                    value[key.wavelength] = key.read(raw)
                elif not isinstance(raw, list):
                    value = [key.read(raw)] * self._wavelengths
                elif len(raw) == self._wavelengths:
                    value = [key.read(each) for each in raw]
                else:
                    raise BadTelemetry(f"has {len(raw)} values, and link.wavelengths_nm has {self._wavelengths}")
            except BadTelemetry as problem:
                self._flag("bad_values", f"{name!a:.40} {problem}")
                continue
            if value is not None and not (key.name in PER_WAVELENGTH and value.count(None) == len(value)):
                values[key.name] = value
                clock = name if key.name == "time" else clock
        if self._rows and self._titles is not None:
            self._titles = None
        parts = [values.pop(key) for key in ("date", "time") if key in values]
        stamp = " ".join(parts) if parts and all(isinstance(part, str) for part in parts) else (parts or [None])[-1]
        try:
            return Report(None if stamp is None else self._stamps.seconds(clock, stamp), values) if values else None
        except BadTelemetry as problem:
            self._flag("bad_times", f"the time {problem}")
            return None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.replace("\x1f", " ").strip('"') for cell in re.split("[ \t]+", _BOUND.sub("\x1f", line.strip()))]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        raise BadTelemetry("not a row of CSV") from None


def _flat(found: dict[str, Any], prefix: str = "", depth: int = 1) -> Iterator[tuple[str, Any]]:
    """Nested objects have dotted keys."""
    for name, value in found.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            yield from _flat(value, f"{prefix}{name}.", depth + 1)
        else:
            yield prefix + name, value
