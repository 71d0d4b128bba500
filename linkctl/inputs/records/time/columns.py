"""Which columns of a table tell the time, and what its header says about their unit and zone."""

import re
from collections.abc import Sequence, Set
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linkctl.base import wording
from linkctl.inputs.records.quantities import DURATION, squeeze, words
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.text.cells import Row, split_rows
from linkctl.inputs.records.text.columns import chosen_column, split_name
from linkctl.inputs.records.text.layout import Layout
from linkctl.inputs.records.text.numbers import NumberStyle
from linkctl.inputs.records.time.stamps import DAY_S, ZONE_HOURS, parse_stamps, zone_offset_s
from linkctl.inputs.records.time.zones import fixed_zone

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_WHOLE = (
    "datetime dateandtime timestamp isotime valid validtime obstime observationtime "
    "basedatetime msgtime timestamputc datetimestamp epoch epochtime unix unixtime unixtimestamp posixtime utc gmt"
)
_NAMES = {
    **dict.fromkeys(_WHOLE.split(), "whole"),
    **dict.fromkeys(("time", "timeofday", "zeit", "uhrzeit", "tid", "heure"), "time"),
    **dict.fromkeys(("hour", "hr"), "hour"),
    **dict.fromkeys(("date", "datum", "dato"), "date"),
    **dict.fromkeys(("elapsed", "elapsedtime", "t", "second", "seconds", "secs", "sec"), "elapsed"),
}
_PARTS = (
    "year yr yyyy yy",
    "month mo mon mm",
    "day dy dd",
    "hour hr hh",
    "minute min mn mi mm",
    "second sec ss seconds",
)
_LOCAL = {"local", "lt", "lst", "ldt", "localtime", "cst", "cdt", "bst", "ist", "ast", "adt"}
_CLOCK_WORD = re.compile("time|date|datum|zeit|epoch|utc|gmt|^ts$|yyyy")
_QUALIFIERS = {*DURATION, *ZONE_HOURS, *_LOCAL, "iso", "iso8601", "8601", "epoch", "unix", "in"}


@dataclass(frozen=True)
class TimeColumns:
    """One column; or a date and a time of day; or year, month, day and perhaps hour, minute and second."""

    indices: tuple[int, ...]
    label: str
    unit: str | None = None  # of a column of numbers
    origin: str | None = None  # the date in 'hours since 2020-01-01'
    zone: str | None = None
    local: bool = False  # the header says local time, but not where
    date_order: str | None = None  # as the header or the publisher gives it
    typical_year: bool = False  # the publisher takes each month from a year of its own


class Stamp(NamedTuple):
    wall_s: float
    offset_s: float = 0.0
    dated: bool = True
    loose: str = ""


def time_role(name: str) -> str | None:
    parts, brackets = split_name(name)
    if parts[:1] == ["t"] and not {*parts[1:], *map(squeeze, brackets)} <= DURATION.keys():
        return None  # T (°C) is a temperature
    if len(parts) > 1 and parts[0] in ("utc", "gmt", "local"):
        parts = parts[1:]
    for cut in range(min(len(parts), 4), 0, -1):
        role = _NAMES.get("".join(parts[:cut]))
        if role and all(part in _QUALIFIERS or part.isdecimal() for part in parts[cut:]):
            return role
    return "year" if squeeze(name) in _PARTS[0].split() else None


def find_time(
    reading: Reading, layout: Layout, sample: list[Row], known: Sequence[str] = (), values: Set[int] = frozenset()
) -> TimeColumns | None:
    """`known` has the publisher's names for a date and its hour, and `values` the columns that hold quantities."""
    chosen = tuple(index for key in ("date", "time") if (index := chosen_column(reading, layout, key)) is not None)
    bare = [squeeze(name) for name in layout.names]
    own = tuple(index for names in known for index, name in enumerate(bare) if name in names.split())
    if own and not chosen:
        label = f"column {listed([layout.names[index] for index in own])}"
        return TimeColumns(own, label, "h" if len(own) > 1 else None)
    indices = chosen or _checked(reading, layout, sample, _by_name(layout, values), values)
    if not indices:
        return None
    names = [layout.names[index] for index in indices]
    texts = [*names, *(layout.units[index] for index in indices)]
    parts = words(" ".join(texts))
    # In 'hh:mm:ss' or 'd/m/y' the letters are a pattern, not a unit.
    last = " ".join(text for text in (names[-1], layout.units[indices[-1]]) if not re.search(r"\w[:/]\w", text))
    since = re.search(r"(\w+) since (\d[^)\]]*)", f"{names[-1]} {layout.units[indices[-1]]}", re.IGNORECASE)
    unit = next((word for word in words(since[1] if since else last) if word in DURATION), None)
    origin = since[2].strip() if since else None
    zone = _zone(texts, parts) or _zone_above(reading, layout)
    label = f"column {listed(names)}"
    local = _LOCAL & set(parts) or re.search(r"[(\[][A-Z]{1,3}[SD]?T[)\]]", " ".join(texts))
    pattern = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", " ".join(texts).lower())
    order = "".join(pattern.groups()) if pattern else ""
    return TimeColumns(
        indices, label, unit, origin, zone, zone is None and bool(local), order if order in ORDERS else None
    )


def _checked(
    reading: Reading, layout: Layout, sample: list[Row], named: tuple[int, ...], values: Set[int]
) -> tuple[int, ...]:
    """The clock that the names suggest, held against the cells: it may be absent, stand still or have a rival."""
    others = [index for index in range(len(layout.names)) if index not in (*named, *values)]
    if named:
        others = [index for index in others if _CLOCK_WORD.search(layout.names[index].lower())]
    stamps = {index: found for index in others if (found := _stamps(layout.names[index], sample, index))}
    running = [index for index, found in stamps.items() if len(set(found)) > 1 or len(sample) == 1]
    if named and len({tuple(cells[index] for index in named) for _, cells in sample}) > 1:
        _doubt_rivals(reading, layout, sample, named, {index: stamps[index] for index in running})
        return named
    if named:
        running = [index for index in running if time_role(layout.names[index]) and len(sample) > 1]
    else:
        running = running or list(stamps)
    days = [index for index in running or stamps if stamps[index][0].dated]
    hours = [index for index in running if not stamps[index][0].dated]
    if not named and len(hours) == 1:
        days = [
            index for index in stamps if all(one.dated and one.wall_s % DAY_S == 0 for one in stamps[index])
        ] or days
    elif not running:
        return named
    days = [index for index in days if "utc" in layout.names[index].lower()] or days
    days = [index for index in days if _CLOCK_WORD.search(layout.names[index].lower())] or days
    if len({tuple(stamps[index]) for index in days}) > 1 or (len(hours) > 1 and not days):
        raise reading.unsettled(
            f"{listed([layout.names[index] for index in days or hours])} could each be the clock",
            "columns.time to one of them",
            layout.line,
        )
    whole = days and any(one.wall_s % DAY_S for one in stamps[days[0]])
    clock = (*days[:1], *(() if whole else hours[:1]))
    if named and clock:
        still = listed([layout.names[index] for index in named])
        reading.add("clock-chosen", f"{still} stands still, so it is not taken for the clock (columns.time sets it)")
    return clock or named


def _stamps(name: str, sample: list[Row], index: int) -> list[Stamp]:
    """A column's first cells, if nearly all are times. Numbers count under a clock's name, if they can be dates."""
    texts = [text for _, cells in sample if (text := cells[index].strip())]
    numeric = bool(texts) and re.fullmatch(r"[-+]?\d+(\.\d*)?", texts[0])
    if numeric and _CLOCK_WORD.search(name.lower()):
        found = [Stamp(float(text)) for text in texts if re.fullmatch(r"[12]\d{7,18}(\.\d*)?", text)]
    elif numeric or not any(re.search(r"\d\W\w+\W+\d|\d:\d|\d{8}", text) for text in texts[:5]):
        return []
    else:
        wall_s, offset_s, dated, loose = parse_stamps(texts)
        stamps = map(Stamp, wall_s, np.nan_to_num(offset_s, posinf=0), dated, loose)
        found = [one for one in stamps if np.isfinite(one.wall_s)]
    return found if len(found) >= 0.8 * len(sample) else []


def _doubt_rivals(
    reading: Reading, layout: Layout, sample: list[Row], named: tuple[int, ...], others: dict[int, list[Stamp]]
) -> None:
    """Of two clocks that both run and disagree, the first in the file need not be that of the measurements."""
    name = layout.names[named[0]]
    if len(named) > 1 or re.search("utc|gmt|valid|obs|epoch|unix", name.lower()):
        return
    own = [one for one in _stamps(name, sample, named[0]) if one.dated and not one.loose]
    for index, found in others.items():
        rival = layout.names[index]
        if not own or len(found) != len(own) or _LOCAL & set(words(rival)) or time_role(rival) in (None, "date"):
            continue
        written = ["-" in sample[0][1][one] for one in (index, named[0])]
        apart_s = [abs(a.wall_s - a.offset_s - b.wall_s + b.offset_s) for a, b in zip(own, found, strict=True)]
        if all(written) and found[0].dated and not found[0].loose and np.median(apart_s) > 60:
            reading.add(
                "clock-doubtful",
                f"{quoted(name)} is taken for the clock, but {quoted(rival)} differs from it by "
                f"{wording.duration(float(np.median(apart_s)))}; columns.time settles it",
            )


def _by_name(layout: Layout, values: Set[int]) -> tuple[int, ...]:
    first: dict[str | None, int] = {}
    # Of two clocks, the one in UTC needs no setting.
    for index, name in sorted(enumerate(layout.names), key=lambda column: "utc" not in column[1].lower()):
        first.setdefault(None if index in values else time_role(name), index)
    if parts := _calendar_parts(layout, first.get("time")):
        return (first["whole"],) if "whole" in first else parts
    of_day = next((first[role] for role in ("whole", "time", "hour") if role in first), None)
    if "date" in first and of_day is not None:
        return first["date"], of_day
    if 0 not in values and squeeze(layout.units[0]) in DURATION and not layout.step_s:
        first.setdefault("elapsed", 0)  # an oscilloscope's first column, whatever it is called
    return next(((first[role],) for role in ("whole", "time", "date", "elapsed") if role in first), ())


def _calendar_parts(layout: Layout, of_day: int | None) -> tuple[int, ...]:
    found: list[int] = []
    for aliases in _PARTS:
        columns = (index for index, name in enumerate(layout.names) if squeeze(name) in aliases.split())
        index = next((index for index in columns if index not in found), None)
        if index is None:
            break
        found.append(index)
    if len(found) == 3 and of_day is not None:
        found.append(of_day)
    return tuple(found) if len(found) >= 3 else ()


def _zone(texts: list[str], parts: list[str]) -> str | None:
    for text in texts:
        if match := re.search(r"(?:UTC|GMT) ?[+−-]\d[\d:]*|(?<=[(\[])[+-]\d\d:?\d\d", text, re.IGNORECASE):
            return match[0]
        if match := re.search(
            r"\b(Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/[\w/+-]+", text
        ):
            return match[0]
    return next((part.upper() for part in parts if zone_offset_s(part) is not None), None)


def _zone_above(reading: Reading, layout: Layout) -> str | None:
    """The zone in a line such as the Iowa Mesonet's `#DEBUG: Time Zone -> Etc/UTC`."""
    rows = [[cell.strip() for cell in cells] for _, cells in split_rows(enumerate(layout.preamble), layout.separator)]
    for position, row in enumerate(rows):
        for index in (index for index, cell in enumerate(row) if squeeze(cell) == "utcoffsetseconds"):
            if offset := _fixed_offset(reading, index, rows[position + 1 :]):
                return offset
    for names, cells in pairwise(rows):  # a small table of its own, above the main one
        if len(names) == len(cells) > 2 and "timezone" in names[1:]:
            return cells[names.index("timezone")].strip()
    for text in layout.preamble:
        if match := re.search(
            r"time ?zone(?: is)?\W{1,12}?((?:UTC|GMT)? ?[+-]\d[\d:]*|[A-Za-z][\w/+-]*)", text, re.IGNORECASE
        ):
            return match[1].strip()
    return None


def _fixed_offset(reading: Reading, index: int, sites: list[list[str]]) -> str | None:
    """Open-Meteo names a zone, but keeps one offset for the whole file, whatever that zone's clocks do."""
    for site in sorted(sites, key=lambda site: site[0] != reading.options.station):
        for decimal in ".," if len(site) > index else "":
            offset_s = NumberStyle(decimal, {"s": 1.0}).parse(site[index])
            if offset_s is not None and (zone := fixed_zone(offset_s)):
                return zone
    if not reading.options.timezone:
        reading.add(
            "zone-unreadable",
            "the utc_offset_seconds above the table cannot be read, so times may be off; timezone sets it",
        )
    return None
