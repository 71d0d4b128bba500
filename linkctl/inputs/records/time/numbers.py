"""A time column of plain numbers: elapsed time, Unix time, spreadsheet days or run-together dates."""

import math
import re
from typing import Literal

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.quantities import DURATION, squeeze
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.time.columns import TimeColumns
from linkctl.inputs.records.time.stamps import DAY_S, LAST_S, parse_stamps, possible

Kind = Literal["elapsed", "utc", "wall"]

_DAY_NUMBERS = {"excel": (25569, "a spreadsheet's day number"), "datenum": (719529, "MATLAB's datenum")}  # of 1970
_DAYS_TO_2100 = 47482
# Binary counters, perhaps written in a larger unit, and the seconds or milliseconds of a day and of a GPS week.
_WRAPS = (*(2**bits / 10**k for bits in (32, 31, 24, 16) for k in (0, 3, 6)), 86400, 86400e3, 604800, 604800e3)
_UNIT_SETTING = 'units.time to "s", "ms", "min", "h", "d", "excel" or "datenum"'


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
        if 1.95e7 < middle < 2.1e13 and not math.isnan(_run_together([middle])[0]):
            return _run_together(numbers.tolist()), "wall", "dates as YYYYMMDDhhmm"
        for name, (origin, words) in _DAY_NUMBERS.items():
            if finite.min() >= origin and middle < origin + _DAYS_TO_2100:
                if not (
                    re.search("dat|valid", columns.label.lower()) or (name == "datenum" and _in_days(reading, finite))
                ):
                    raise reading.unsettled(f"the time {finite[0]:.12g} may be seconds or {words}", _UNIT_SETTING, line)
                unit = name
    if unit in _DAY_NUMBERS:
        return _rounded((numbers - _DAY_NUMBERS[unit][0]) * DAY_S), "wall", f"as {_DAY_NUMBERS[unit][1]}"
    if unit is not None and unit not in DURATION:
        raise reading.unsettled(f"{quoted(unit)} is not a unit of time", _UNIT_SETTING)
    if columns.origin and unit:
        start = parse_stamps([columns.origin])
        if math.isnan(start.wall_s[0]) or start.loose[0] or not start.dated[0]:
            raise reading.error(f"cannot read the date in 'since {columns.origin}'; write it as YYYY-MM-DD")
        zoned = math.isfinite(start.offset_s[0])
        start_s = start.wall_s[0] - (start.offset_s[0] if zoned else 0)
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


def _in_days(reading: Reading, numbers: Floats) -> bool:
    """Whether the steps are absurd as seconds, or in a file of MATLAB's are whole seconds only as days."""
    step = float(np.median(np.abs(np.diff(numbers)))) if numbers.size > 1 else 1.0
    whole = abs(step * DAY_S - round(step * DAY_S)) < 1e-3 and abs(step - round(step, 4)) > 1e-7
    return 0 < step < 2e-5 or (whole and reading.source.start.startswith(b"MATLAB"))


def _rounded(seconds: Floats) -> Floats:
    """Day numbers have too few digits to land on the time that they mean: a datenum is good to 10 µs."""
    even = np.linspace(seconds[0], seconds[-1], seconds.size)
    step_s = np.median(np.abs(np.diff(seconds[np.isfinite(seconds)]))) if np.isfinite(seconds).sum() > 1 else 1.0
    for meant, within_s in ((np.round(seconds), 0.005), (np.round(seconds, 3), 2e-5), (even, 2e-5)):
        if np.all((np.abs(seconds - meant) < min(within_s, step_s / 4)) | np.isnan(seconds)):
            return np.where(np.isnan(seconds), math.nan, meant)
    return np.round(seconds, 3) if step_s > 0.05 else seconds


def _run_together(numbers: list[float]) -> Floats:
    """Seconds since 1970 of YYYYMMDD[hh[mm[ss]]], or NaN."""
    digits = (f"{number:.6f}".rstrip("0").rstrip(".") for number in numbers)
    found = (re.fullmatch(r"((?:19[5-9]|20\d)\d{5})((?:\d\d){0,3}|\d{6}\.\d+)", text) for text in digits)
    return parse_stamps([f"{one[1]}T{one[2]:0<6}" if one else "" for one in found]).wall_s
