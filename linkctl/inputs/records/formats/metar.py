"""Raw METAR and SPECI reports from airports, dated by what an archive writes before them or by `month`."""

import math
import re
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import assemble_reports
from linkctl.inputs.records.stations import StationFilter
from linkctl.inputs.records.time.stamps import DAY_S, midnight_s
from linkctl.inputs.records.visibility import with_floor

_START = re.compile(r"(?<![A-Z0-9])([A-Z][A-Z0-9]{3})\s+(\d\d)([01]\d|2[0-3])([0-5]\d)Z(?![A-Z0-9])")
_FORECAST = re.compile(r"\bTAF\b|\dZ\s+(\d{4}/\d{4}|\d{6})\s")
# What follows is a forecast or a remark, with visibilities of its own; or it is the next cell of a table.
_END = re.compile(r"""\s(?:TEMPO|BECMG|NOSIG|INTER|PROB\d\d|FM\d{4}|RMK)\b|[=,;"|<]""")
_CORRECTION = re.compile(r"\b(COR|CC[A-G])\b")
_NO_VISIBILITY = re.compile(r"(?<=\s)(////(SM|NDV)?|M)(?=\s|$)")
# With no wind before it, the library would take a visibility in metres for the wind.
_NO_WIND = re.compile(r"^(\w{4} \d{6}Z )(?=(?:\d{3}V\d{3} )?(?:\d{4}(?:NDV|[NS]?[EW]?)|CAVOK)\b)")
_MODIFIERS = re.compile(r"(?<=\d{6}Z )(?:(?:AUTO|COR|CC[A-Z]|RR[A-Z]|RTD|AMD|METAR|SPECI) )+")
_SPACED_UNIT = re.compile(r" (SM|KM)\b")
_YEAR_FIRST = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:(\d\d)(\d\d)|[-/.,;\s](\d\d?)[-/.,;\s](\d\d?))")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)[-/.](\d\d?)[-/.]((?:19|20)\d\d)(?!\d)")
_LATER_CELL = re.compile(r"[,;\t]\W?\d{4}-\d\d-\d\d")
_DECODED = re.compile(r"[,;\t|]\W*\w*(vis|vsby)", re.IGNORECASE)
_KEYS = ("visibility_m", "wind_m_s", "air_temperature_c")
_SLACK_S = 2 * DAY_S  # between a report's own time and the date before it, which may be local


class _Report(NamedTuple):
    line: int
    station: str
    day: int
    of_day_s: int
    before: str
    text: str


def read(reading: Reading) -> Record | None:
    head = reading.source.head
    reports = [index for index, (_, text) in enumerate(head) if _START.search(text)]
    if 20 * len(reports) < len(head) or reading.options.columns:
        return None
    # A table that gives the visibility beside each report is read as a table.
    if any(_DECODED.search(text) for _, text in head[: reports[0]]):
        return None
    stations = StationFilter(reading)
    chosen = [report for report in _reports(reading) if stations.accepts(report.station)]
    stations.confirm()
    time_s = _times(reading, chosen)
    # Corrections first, since the first report of a time is the one kept.
    original = np.array([not _CORRECTION.search(report.before + report.text) for report in chosen])
    order = np.lexsort((original, time_s))
    with warnings.catch_warnings(action="ignore"):  # the library warns of each group that it does not know
        values = np.array([_values(reading, report) for report in chosen], float)
    reading.note(
        "visibility is the prevailing one, in the report's own unit; 9999 and CAVOK are read as 10 km",
    )
    record = assemble_reports(reading, "METAR", time_s[order], _KEYS, values[order])
    in_miles = any("SM" in report.text for report in chosen)
    return with_floor(reading, record, 100.0 if in_miles else 50.0)  # 1/16 mile; the code's first step


def _reports(reading: Reading) -> Iterator[_Report]:
    """A report may run on over indented lines, and its date may stand on the line above."""
    report, above = None, ""
    for number, text in reading.source.lines():
        starts = list(_START.finditer(text))
        if report and not starts and text[0].isspace():
            report = report._replace(text=f"{report.text} {text}")
            continue
        if report:
            yield report
        report = None
        if text.lstrip().startswith("#"):
            continue
        if not starts:
            above = text
        elif _FORECAST.search(text):
            reading.pass_over("a forecast (TAF)")
        else:
            before = text[: starts[0].start()]
            if not _dates(before):
                later = _LATER_CELL.search(text)
                before = later[0] if later else f"{above} {before}"
            for start, end in zip(starts, [*(one.start() for one in starts[1:]), len(text)], strict=True):
                if report:
                    yield report
                of_day_s = 3600 * int(start[3]) + 60 * int(start[4])
                report = _Report(number, start[1], int(start[2]), of_day_s, before, text[start.start() : end])
            above = ""
    if report:
        yield report


def _dates(text: str) -> list[float]:
    """The days that a text may name. The report's own day settles whether the day or the month is first."""
    if match := _YEAR_FIRST.search(text):
        days = [midnight_s(*(int(part) for part in match.groups() if part))]
    elif match := _YEAR_LAST.search(text):
        days = [midnight_s(int(match[3]), int(match[one]), int(match[3 - one])) for one in (1, 2)]
    else:
        days = []
    return [day for day in days if not math.isnan(day)]


def _around(report: _Report, near_s: float) -> list[float]:
    """The report's time if it were of the month of `near_s`, or of the two to either side."""
    near = datetime.fromtimestamp(near_s, UTC)
    months = [divmod(12 * near.year + near.month - 1 + step, 12) for step in range(-2, 3)]
    found = [midnight_s(year, month + 1, report.day) + report.of_day_s for year, month in months]
    return [time_s for time_s in found if not math.isnan(time_s)]


def _times(reading: Reading, reports: list[_Report]) -> Floats:
    dates = [_dates(report.before) for report in reports]
    if 2 * sum(map(bool, dates)) < len(reports):
        return _from_month(reading, reports)
    reading.note("clock: each report's day and time in UTC, in the month of the date written with it")
    time_s = np.full(len(reports), math.nan)
    for row, (report, days) in enumerate(zip(reports, dates, strict=True)):
        pairs = [(abs(one - day - DAY_S / 2), one) for day in days for one in _around(report, day)]
        if pairs and min(pairs)[0] < _SLACK_S:
            time_s[row] = min(pairs)[1]
        else:
            reading.skip("unreadable date, or one that is not the report's", report.line, report.before + report.text)
    return time_s


def _from_month(reading: Reading, reports: list[_Report]) -> Floats:
    if reading.options.month is None:
        raise reading.unsettled(
            "a METAR gives only its day and time, and these have no date before them",
            'month to that of the first report in the file, such as "2024-03"',
            reports[0].line,
        )
    reading.note(f"clock: each report's day and time in UTC, counting on from {reading.options.month}")
    steps = np.diff([report.day + report.of_day_s / DAY_S for report in reports])
    onward = 1 if np.sign((steps + 16) % 32 - 16).sum() >= 0 else -1  # some services list the newest first
    year, month = map(int, reading.options.month.split("-"))
    last_s = midnight_s(year, month, reports[0].day) + reports[0].of_day_s
    if math.isnan(last_s):
        raise reading.error(f"{reading.options.month} has no day {reports[0].day}", reports[0].line)
    time_s = np.full(len(reports), math.nan)
    for row, report in enumerate(reports):
        later = [one for one in _around(report, last_s)[::onward] if onward * (one - last_s) > -_SLACK_S]
        # One mistyped day must not move all that follow into the next month.
        follows = reports[row + 1] if row + 1 < len(reports) else report
        if not later or (row and report.day != follows.day == reports[row - 1].day):
            reading.pass_over("a day out of order", report.line, report.text)
        else:
            time_s[row] = last_s = later[0]
    return time_s


def _values(reading: Reading, report: _Report) -> tuple[float | None, ...]:
    from metar.Metar import Metar

    body = " ".join(_END.split(report.text, maxsplit=1)[0].split())
    body = _NO_WIND.sub(r"\1/////KT ", _SPACED_UNIT.sub(r"\1", _MODIFIERS.sub("", body)))
    # The library would read a missing visibility, ////, as 10 km. It needs a month with every day.
    decoded = Metar(_NO_VISIBILITY.sub("", body), month=1, year=2000, strict=False)
    if decoded.vis is None and not decoded.decode_completed and not _NO_VISIBILITY.search(body):
        reading.skip("unreadable visibility", report.line, body, value=True)
        return None, None, None
    return (
        decoded.vis.value("M") if decoded.vis else None,
        decoded.wind_speed.value("MPS") if decoded.wind_speed else None,
        decoded.temp.value("C") if decoded.temp else None,
    )
