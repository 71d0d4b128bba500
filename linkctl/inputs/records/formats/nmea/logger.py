"""The times that a logger writes in front of each sentence."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import islice

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.source import Line
from linkctl.inputs.records.time.clock import TableClock
from linkctl.inputs.records.time.columns import TimeColumns

_TIME = r"(\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: ?(?:Z|UTC|[AP]M|[+-]\d\d:?\d\d)\b)?)"
_DATED = re.compile(r"(?<!\d)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{8})[T:,;_\s]+" + _TIME)
_DAY_OF_YEAR = re.compile(r"(?<!\d)(\d\d|(?:19|20)\d\d)[+:](\d{3}):" + _TIME)
_NUMBER = re.compile(r"(?<![\d.])\d{10}(?:\d{3,4})?(?:\.\d+)?(?!\d)")  # Unix time in s or ms, or YYYYMMDDhhmmss
_ALONE = re.compile(_TIME + r"|^\W?(\d+\.\d+)\W*$")
_CHUNK = 10_000


def logger_times(reading: Reading, lines: Floats, held: list[Line] | None = None) -> tuple[Floats, bool] | None:
    """The time in front of each of the ascending `lines` and whether it is dated, unless most have none.

    `held` has those lines, where they need not be read again.
    """
    # Nothing is counted as skipped: a line with no prefix takes its time from its neighbours.
    aside = Reading(reading.source, reading.options, reading.caveats, reading.subjects)
    clock = TableClock(aside, TimeColumns((0,), "the logger's prefix"), ".")
    distinct, inverse = np.unique(lines.astype(int), return_inverse=True)
    prefixes, found = _prefixes(held or reading.source.lines(any_size=True), iter(distinct.tolist())), 0
    while chunk := list(islice(prefixes, _CHUNK)):
        numbers, texts = zip(*chunk, strict=True)
        found += sum(map(bool, texts))
        if not found:
            return None
        clock.add(numbers, [texts])
    if 2 * found < distinct.size:
        return None
    seconds, dated = clock.finish()
    return (seconds[inverse], dated) if seconds.size == distinct.size and np.isfinite(seconds).any() else None


def _prefixes(lines: Iterable[Line], wanted: Iterator[int]) -> Iterator[tuple[int, str]]:
    line = next(wanted, None)
    for number, text in lines:
        if number == line:
            yield number, _stamp(text.replace("\0", "").partition("$")[0][:120])
            if (line := next(wanted, None)) is None:
                return


def _stamp(prefix: str) -> str:
    """The time in a prefix, spelled as a table would have it."""
    if match := _DATED.search(prefix):
        return f"{match[1]} {match[2]}"
    if match := _DAY_OF_YEAR.search(prefix):
        year = int(match[1]) if len(match[1]) == 4 else 1970 + (int(match[1]) - 70) % 100
        return f"{date(year, 1, 1) + timedelta(int(match[2]) - 1)} {match[3]}"
    if match := _NUMBER.search(prefix):
        return match[0]
    return (match[1] or match[2]) if (match := _ALONE.search(prefix)) else ""
