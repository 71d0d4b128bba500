"""What the National Data Buoy Center's text files share: a header that starts with the date, and UTC rows."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.source import Line
from linkctl.inputs.records.stations import StationFilter
from linkctl.inputs.records.time.stamps import written_midnight_s

_YEARS = ("YY", "YYYY")
_SEPARATOR = re.compile(r" *[,;\t] *")


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]  # in upper case
    date: slice  # the columns from the year to the hour or minute

    @cached_property
    def values(self) -> list[str]:
        """The names after the date."""
        return self.names[self.date.stop :]


class Row(NamedTuple):
    line: int
    text: str
    time_s: float
    header: Header
    cells: list[str]  # those after the date


def find_header(head: list[Line]) -> Header | None:
    return next(filter(None, (_header(number, split(text)) for number, text in head[:50])), None)


def split(text: str) -> list[str]:
    """A line's cells: between spaces as published, or between a spreadsheet's separators."""
    text = text.replace('"', "").strip()
    if ";" in text or "\t" in text:
        text = text.replace(",", ".")
    elif "," not in text:
        return text.split()
    return [word for cell in _SEPARATOR.split(text.rstrip(",; ")) for word in cell.split() or ["MM"]]


def _header(line: int, cells: list[str]) -> Header | None:
    names = [name for cell in cells if (name := cell.lstrip("#").upper())]
    year = next((index for index, name in enumerate(names[:4]) if name in _YEARS), None)
    if year is None or names[year + 1 : year + 4] != ["MM", "DD", "HH"]:
        return None
    has_minute = names[year + 4 : year + 5] in (["MM"], ["MN"])
    return Header(line, names, slice(year, year + 4 + has_minute))


def rows(reading: Reading, header: Header) -> Iterator[Row]:
    """The dated rows of the chosen station. Years joined into one file may each bring their own header."""
    stations, start = StationFilter(reading), header.line
    width = 0  # of the row before the one that is held back
    held: Row | None = None
    for number, text in reading.source.lines():
        if number <= start or not (cells := split(text)):
            continue
        if not cells[header.date.start % len(cells)].isdecimal():
            if later := _header(number, cells):
                header = later
                continue
            if cells[0].startswith("#") or cells[0].lower() == "yr":
                continue
        date = cells[header.date]
        time_s = written_midnight_s(*date[:3]) + _of_day_s(*date[3:]) if len(cells) >= header.date.stop else math.nan
        if math.isnan(time_s):
            reading.skip("unreadable time", number, text)
        elif header.names[0] != "STN" or stations.accepts(cells[0]):
            if held:
                yield held
                width = len(held.cells)
            held = Row(number, text, time_s, header, cells[header.date.stop :])
    if held and reading.source.ends_mid_line and len(held.cells) < width:
        reading.pass_over("last line cut short", held.line, held.text)
    elif held:
        yield held
    stations.confirm()
    reading.note("clock: UTC, as in all NDBC files")


@lru_cache(maxsize=1440)
def _of_day_s(hour: str, minute: str = "0") -> float:
    try:
        return int(hour) * 3600 + int(minute) * 60 if 0 <= int(hour) < 24 and 0 <= int(minute) < 60 else math.nan
    except ValueError:
        return math.nan
