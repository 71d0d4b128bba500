"""NOAA's Integrated Surface Database, in its fixed-width form and as the "global hourly" CSV."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from linkctl.inputs.records.rain import without_sparse_rain
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import assemble_reports
from linkctl.inputs.records.stations import StationFilter
from linkctl.inputs.records.text.chunks import chunks, rows_in
from linkctl.inputs.records.text.layout import Layout, find_layout
from linkctl.inputs.records.time.clock import written_times
from linkctl.inputs.records.visibility import with_floor

_FIXED = re.compile(r"\d{4}(\w{6}\d{5})(\d{4})(\d\d)(\d\d)(\d\d)(\d\d).[+-]\d{5}[+-]\d{6}.{64}")
_COMPOUND = re.compile(r"(?<!\d)(\d{6},\w,\w,\w|\d{3},\w,\w,\d{4},\w|[+-]\d{4},\w)(?!\w)")
_MANDATORY = {"WND": slice(60, 70), "CIG": slice(70, 78), "VIS": slice(78, 87), "TMP": slice(87, 93)}
_ADDITIONAL = {"SA1": re.compile(r"SA1([+-]\d{3}\w)"), "AA1": re.compile(r"^ADDAA1(\d{6}\w\w)")}
_ERRONEOUS = "37"  # quality codes; 2 and 6 are only suspect
_SUMMARIES = ("SOD", "SOM")


class _Group(NamedTuple):
    key: str
    pattern: re.Pattern[str]  # of the group without its commas: the value, then its quality
    factor: float


_GROUPS = {
    "VIS": _Group("visibility_m", re.compile(r"(\d{6})(\w)\w\w"), 1),
    "WND": _Group("wind_m_s", re.compile(r"\d{3}\w\w(\d{4})(\w)"), 0.1),
    "TMP": _Group("air_temperature_c", re.compile(r"([+-]\d{4})(\w)"), 0.1),
    "SA1": _Group("water_temperature_c", re.compile(r"([+-]\d{3})(\w)"), 0.1),
    "AA1": _Group("precipitation_mm_h", re.compile(r"\d\d(\d{4})\w(\w)"), 0.1),
}


class _Row(NamedTuple):
    line: int
    station: str
    stamp: str
    kind: str
    groups: dict[str, str]


def read(reading: Reading) -> Record | None:
    head = reading.source.head
    if any(_FIXED.match(text.strip()) for _, text in head[:20]):
        name, rows = "NOAA ISD", _fixed_rows(reading)
    elif any(_COMPOUND.search(text) for _, text in head[:20]) and (layout := find_layout(head, _known_columns)):
        name, rows = "NOAA ISD (CSV)", _table_rows(reading, layout)
    else:
        return None
    stations, erroneous = StationFilter(reading), Counter[str]()
    reports, lines, stamps = [], [], []
    for row in rows:
        if row.station.strip("-") and not stations.accepts(row.station):
            continue
        if row.kind in _SUMMARIES:
            reading.pass_over("a summary of the day or month")
            continue
        reports.append([_value(reading, row, group, erroneous) for group in _GROUPS])
        lines.append(row.line)
        stamps.append(row.stamp)
    stations.confirm()
    if not lines:
        raise reading.nothing_usable("a report with a date")
    for key, count in erroneous.items():
        reading.about(key).drop(f"{key}: {count} values are flagged as erroneous, and are left out")
    time_s = written_times(reading, "the report's date", lines, stamps, reading.options.timezone or "UTC")
    record = assemble_reports(reading, name, time_s, [group.key for group in _GROUPS.values()], reports)
    return with_floor(reading, without_sparse_rain(reading, record))


def _known_columns(names: list[str]) -> int:
    upper = {name.upper() for name in names}
    return 1 + len(upper & _GROUPS.keys()) if "DATE" in upper and upper & _GROUPS.keys() else 0


def _fixed_rows(reading: Reading) -> Iterator[_Row]:
    for number, line in reading.source.lines():
        text = line.strip()
        if not (match := _FIXED.match(text)):
            reading.skip("malformed line", number, text)
            continue
        groups = {name: text[place] for name, place in _MANDATORY.items()}
        additional = text[105:].partition("REM")[0]
        groups |= {name: found[1] for name, pattern in _ADDITIONAL.items() if (found := pattern.search(additional))}
        yield _Row(number, match[1], "{}-{}-{}T{}:{}".format(*match.groups()[1:]), text[41:46].strip(), groups)


def _table_rows(reading: Reading, layout: Layout) -> Iterator[_Row]:
    names = [name.upper() for name in layout.names]
    for number, cells in rows_in(chunks(reading, layout)):
        row = {name: cell.strip() for name, cell in zip(names, cells, strict=True)}
        groups = {name: row[name].replace(",", "") for name in (*_GROUPS, "CIG") if row.get(name)}
        yield _Row(number, row.get("STATION", ""), row["DATE"], row.get("REPORT_TYPE", ""), groups)


def _value(reading: Reading, row: _Row, name: str, erroneous: Counter[str]) -> float:
    group, text = _GROUPS[name], row.groups.get(name)
    # A special report's precipitation is that of the part of the hour so far.
    if text is None or (name == "AA1" and (not text.startswith("01") or row.kind == "FM-16")):
        return math.nan
    if not (match := group.pattern.fullmatch(text)):
        if name == "VIS":
            reading.skip("unreadable visibility", row.line, text, value=True)
        return math.nan
    if name == "WND" and text[4] == "C":  # calm, for which some sources write the speed as missing
        return 0.0
    if not match[1].strip("+9"):
        # The ceiling's last letter says CAVOK, which is 10 km or more. Left out, only the murky hours would count.
        return 10_000.0 if name == "VIS" and row.groups.get("CIG", "").endswith("Y") else math.nan
    if match[2] in _ERRONEOUS:
        erroneous[group.key] += 1
        return math.nan
    return int(match[1]) * group.factor
