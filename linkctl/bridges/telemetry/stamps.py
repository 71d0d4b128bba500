"""A report's time stamp as seconds, one at a time. The spellings are those of records."""

import contextlib
import math
import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

from linkctl.base.dates import EPOCH
from linkctl.base.errors import InputError
from linkctl.bridges.telemetry.report import BadTelemetry
from linkctl.inputs.records.options import RecordOptions
from linkctl.inputs.records.quantities import DURATION, squeeze
from linkctl.inputs.records.text.columns import split_name
from linkctl.inputs.records.text.numbers import NumberStyle
from linkctl.inputs.records.time.columns import ORDERS
from linkctl.inputs.records.time.stamps import DAY_S, LAST_S, midnights_s, parse_stamps, zone_offset_s

DATED_FROM_S = 3e8  # no terminal counts for ten years, so from here on a count is one since 1970
_SECONDS = re.compile(r"(?<![\d:])(\d\d?:\d\d):([0-5]\d(?:[.,]\d+)?)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:")
_NUMBER = re.compile(r"\d+([.,]\d*)?([eE][-+]?\d+)?")
_SPREADSHEET_DAYS = (36_526, 73_051)  # the years 2000 to 2099
_SPREADSHEET_1970 = 25_569


class Stamps:
    def __init__(self, options: RecordOptions) -> None:
        self._zone = _zone_of(options.timezone)
        self._order: str | None = options.date_order
        self._unit = squeeze((options.units or {}).get("time", ""))
        if self._unit not in ("", "excel", *DURATION):
            raise InputError(f'units.time: {self._unit!r} is not a unit of time, such as "s", "ms" or "excel"')
        self._counts_seconds = False
        self._of_day_s = 0.0
        self._minute_s = lru_cache(maxsize=8)(self._written)  # pandas takes milliseconds over each

    def seconds(self, name: str, value: Any) -> float:
        """Since 1970, or on the terminal's own count. `name` is that of its key or column."""
        if isinstance(value, str) and _NUMBER.fullmatch(value := value[:100].strip()):
            value = NumberStyle(None, {}).parse(value)
        if isinstance(value, str):
            seconds = self._text(value)
        else:
            seconds = self._number(name, value) if type(value) in (int, float) and 0 <= value < 1e20 else math.nan
        if not 0 <= seconds < LAST_S:
            raise BadTelemetry(f"is {value!a:.40}, and must be ISO 8601 or Unix time")
        return seconds

    def _number(self, name: str, number: float) -> float:
        if (unit := self._unit or _unit_in(name)) == "excel":
            return self._in_utc(round((number - _SPREADSHEET_1970) * DAY_S, 3))
        if unit:
            return number * DURATION[unit]
        if not self._counts_seconds and _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1]:
            raise BadTelemetry(f'is {number:.12g}: seconds, or a spreadsheet\'s day? Set units.time to "s" or "excel"')
        self._counts_seconds = True
        return next((number / size for size in (1e3, 1e6, 1e9) if DATED_FROM_S < number / size < LAST_S), number)

    def _text(self, text: str) -> float:
        if _ISO.match(text):
            with contextlib.suppress(ValueError, OverflowError):
                when = datetime.fromisoformat(text)
                return (when if when.tzinfo else when.replace(tzinfo=self._zone)).timestamp()
        found = _SECONDS.search(text)
        minute_s, dated = self._minute_s(_SECONDS.sub(r"\1:00", text, count=1))
        seconds = minute_s + (float(found[2].replace(",", ".")) if found else 0.0)
        if not dated and math.isfinite(seconds):  # a time of day goes on past midnight
            seconds = self._of_day_s = seconds + DAY_S * max(0, round((self._of_day_s - seconds) / DAY_S))
        return seconds

    def _written(self, text: str) -> tuple[float, bool]:
        if not (text.isprintable() and re.search(r"\d", text)):
            return math.nan, True
        (wall_s,), (offset_s,), (dated,), (loose,) = parse_stamps([text])
        if loose:
            wall_s += self._day_s(loose)
        if not dated or not math.isfinite(wall_s):
            return float(wall_s), bool(dated)
        return float(wall_s - offset_s) if math.isfinite(offset_s) else self._in_utc(float(wall_s)), True

    def _day_s(self, day: str) -> float:
        """Once a date has shown the order of day and month, that holds."""
        orders = [self._order] if self._order else ["dmy"] if "." in day else ["dmy", "mdy"]
        found = {order: start for order in orders if math.isfinite(start := float(midnights_s([day], order)[0]))}
        if len(set(found.values())) > 1:
            raise BadTelemetry(f"{day!a} may be {' or '.join(map(ORDERS.__getitem__, found))}; set date_order")
        if len(found) == 1:
            self._order = next(iter(found))
        return next(iter(found.values()), math.nan)

    def _in_utc(self, wall_s: float) -> float:
        return (EPOCH + timedelta(seconds=wall_s)).replace(tzinfo=self._zone).timestamp() if 0 < wall_s < LAST_S else -1


@lru_cache(maxsize=64)
def _unit_in(name: str) -> str:
    parts, brackets = split_name(name)
    return next((unit for unit in (*map(squeeze, brackets), *parts[1:][-1:]) if unit in DURATION), "")


def _zone_of(name: str | None) -> tzinfo:
    if name is None:
        return UTC
    if (offset_s := zone_offset_s(name)) is not None:
        return timezone(timedelta(seconds=offset_s))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"timezone: {name!r} is not known; write it as Europe/Oslo or +02:00") from None
