"""A time column of plain numbers: elapsed time, Unix time, spreadsheet days or run-together dates."""

import math
from typing import Literal

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.quantities import DURATION, squeeze
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.time.columns import TimeColumns
from linkctl.inputs.records.time.stamps import DAY_S, LAST_S, midnight_s, parse_stamp, possible

Kind = Literal["elapsed", "utc", "wall"]

_SPREADSHEET_1970 = 25569  # days from the spreadsheets' origin
_SPREADSHEET_2100 = 73051
# Binary counters, perhaps written in a larger unit, and the seconds or milliseconds of a day and of a GPS week.
_WRAPS = (*(2**bits / 10**k for bits in (32, 31, 24, 16) for k in (0, 3, 6)), 86400, 86400e3, 604800, 604800e3)
_UNIT_SETTING = 'units.time to "s", "ms", "min", "h", "d" or "excel" (a spreadsheet\'s day numbers)'


def numbers_to_seconds(
    reading: Reading, columns: TimeColumns, numbers: Floats, line: int | None
) -> tuple[Floats, Kind, str]:
    """The seconds, what they count from, and that in words. `line` is that of the first row."""
    setting = reading.unit_setting("time")
    unit = squeeze(setting) if setting else columns.unit
    finite = numbers[np.isfinite(numbers)]
    if not finite.size:
        return numbers, "elapsed", "seconds"
    if period := _wrap_period(finite):
        numbers = numbers.copy()
        numbers[np.isfinite(numbers)] = np.unwrap(finite, period=period)
        reading.note(f"clock: {columns.label} wraps at {period:.12g}, and is unwrapped")
        if not columns.origin and (unit or "s") in DURATION:
            return _elapsed(numbers, unit)
    middle = float(np.partition(finite, finite.size // 2)[finite.size // 2])
    if unit is None and "epoch" not in columns.label.lower() and "unix" not in columns.label.lower():
        if not math.isnan(_run_together(middle)):
            return (np.array([_run_together(number) for number in numbers.tolist()]), "wall", "dates as YYYYMMDDhhmm")
        if finite.min() >= _SPREADSHEET_1970 and middle < _SPREADSHEET_2100:
            if not any(word in columns.label.lower() for word in ("dat", "valid")):
                raise reading.unsettled(
                    f"the time {finite[0]:.12g} may be seconds or a spreadsheet's day number", _UNIT_SETTING, line
                )
            unit = "excel"
    if unit == "excel":
        return _rounded((numbers - _SPREADSHEET_1970) * DAY_S), "wall", "a spreadsheet's day numbers"
    if unit is not None and unit not in DURATION:
        raise reading.unsettled(f"{quoted(unit)} is not a unit of time", _UNIT_SETTING)
    if columns.origin and unit:
        origin = parse_stamp(columns.origin)
        if origin is None or origin.loose or not origin.dated:
            raise reading.error(f"cannot read the date in 'since {columns.origin}'; write it as YYYY-MM-DD")
        zoned = not math.isnan(origin.offset_s)
        start_s = origin.wall_s - (origin.offset_s if zoned else 0)
        return (start_s + numbers * DURATION[unit], "utc" if zoned else "wall", f"{unit} since {columns.origin}")
    # No record runs for ten years on its own clock, so from 1980 on a count is one since 1970.
    for candidate in [unit] if unit else ["s", "ms", "us", "ns"]:
        if 3e8 < middle * DURATION[candidate] < LAST_S:
            return _in_seconds(numbers, candidate), "utc", f"{candidate} since 1970 UTC"
    return _elapsed(numbers, unit)


def _wrap_period(numbers: Floats) -> float | None:
    """The period of a counter that overflows: with it, every leap back becomes about one more step forward."""
    steps = np.diff(numbers)
    if steps.size < 3 or steps.min() >= 0:
        return None
    usual = float(np.median(steps[steps != 0]))
    for period in _WRAPS:
        across = steps[np.abs(steps) > period / 2] + period
        if 0 < usual < period / 50 and across.size and np.all((across > 0) & (across < max(10 * usual, period / 1e3))):
            return period
    return None


def _elapsed(numbers: Floats, unit: str | None) -> tuple[Floats, Kind, str]:
    seconds = _in_seconds(numbers, unit or "s")
    described = f"{unit} from the file's own zero" if unit else "seconds (assumed; units.time sets another unit)"
    return possible(seconds), "elapsed", described


def _in_seconds(numbers: Floats, unit: str) -> Floats:
    factor = DURATION[unit]
    return numbers * factor if factor >= 1 else numbers / round(1 / factor)  # 1/1000 has no exact float


def _rounded(seconds: Floats) -> Floats:
    """Day numbers are saved with too few digits to land on the second that they mean."""
    whole = np.round(seconds)
    return whole if np.nanmax(np.abs(np.nan_to_num(seconds - whole))) < 0.005 else np.round(seconds, 3)


def _run_together(number: float) -> float:
    """Seconds since 1970 of YYYYMMDD[hh[mm[ss]]], or NaN."""
    if not 1e7 < number < 1e14 or len(digits := str(int(number))) % 2 or not "1950" <= digits[:4] < "2100":
        return math.nan
    if number % 1 and len(digits) < 14:
        return math.nan
    month, day, hour, minute, second = (int(digits[start : start + 2] or 0) for start in range(4, 14, 2))
    if hour > 24 or minute > 59 or second > 60:
        return math.nan
    return midnight_s(int(digits[:4]), month, day) + hour * 3600 + minute * 60 + second + number % 1
