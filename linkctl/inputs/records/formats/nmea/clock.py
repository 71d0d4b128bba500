"""The time of each motion sample in an NMEA log, from the best clock that the log has."""

import math

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.inputs.records.formats.nmea.log import NO_FIX, Log
from linkctl.inputs.records.formats.nmea.logger import logger_times
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.time.clock import past_midnight
from linkctl.inputs.records.time.spacing import spread
from linkctl.inputs.records.time.stamps import DAY_S, midnight_s

Times = tuple[Floats, bool]  # seconds, and whether they are dated

_GPS_AHEAD_S = 13  # of UTC, from 1999 to the first of these leap seconds
_LEAPS_S = [midnight_s(year, month, 1) for year, month in ((2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1))]


def motion_times(reading: Reading, log: Log, address: str) -> Times:
    track = log.tracks[address]
    position, choice = np.asarray(track.position), reading.options.clock
    times = None if choice == "logger" else _instrument(reading, log, address)
    if times is None and choice != "instrument" and (logged := logger_times(reading, position)):
        times = _paced(reading, logged[0], logged[1], on_arrival=True)
    if times is None and reading.options.rate_hz is None:
        sought = {
            "logger": "no logger's time in front of the sentences",
            "instrument": "no running clock in ZDA, RMC, GGA or PASHR sentences",
            None: "no running clock in ZDA, RMC, GGA or PASHR sentences, and no logger's times",
        }
        raise reading.unsettled(f"the log has {sought[choice]}", "rate_hz to the motion samples per second")
    if rate_hz := reading.options.rate_hz:
        reading.note(f"clock: the samples are spaced evenly at rate_hz = {rate_hz:g}")
    return times or (np.arange(position.size) / (rate_hz or 1), False)


def _paced(reading: Reading, stamp_s: Floats, dated: bool, *, on_arrival: bool) -> Times | None:
    if rate_hz := reading.options.rate_hz:
        first = int(np.argmax(np.isfinite(stamp_s)))
        return stamp_s[first] + (np.arange(stamp_s.size) - first) / rate_hz, dated
    seconds = spread(stamp_s, on_arrival=on_arrival)
    return None if seconds is None else (seconds, dated)


def clocks_of(log: Log) -> dict[str, Floats]:
    return {name: np.reshape(ticks, (-1, 3)).T for name, ticks in log.ticks.items()}


def _instrument(reading: Reading, log: Log, address: str) -> Times | None:
    track = log.tracks[address]
    position, own_s = np.asarray(track.position), np.asarray(track.of_day_s)
    clocks = clocks_of(log)
    if 2 * np.isfinite(own_s).sum() > track.usable:
        seconds, dated = with_date(reading, clocks, position, own_s)
        kind = "UTC time" if address == "PASHR" else "GPS time"
        if dated and address != "PASHR":
            seconds, kind = seconds - _GPS_AHEAD_S - np.searchsorted(_LEAPS_S, seconds), "GPS time, turned to UTC,"
        if times := _paced(reading, seconds, dated, on_arrival=False):
            reading.note(f"clock: the {kind} in each ${address}" + ("" if dated else ", with no date"))
            return times
    for name in _ranked(clocks):
        at, of_day_s, day_s = clocks[name]
        if np.isfinite(day_s).all():
            seconds, dated = day_s + of_day_s, True
        else:
            seconds, dated = with_date(reading, clocks, at, of_day_s)
        keep = _in_sequence(seconds)
        last = np.searchsorted(at[keep], position) - 1
        stamp_s = np.where(last >= 0, seconds[keep][last], math.nan)
        if last[-1] >= 0 and (times := _paced(reading, stamp_s, dated, on_arrival=True)):
            reading.note(
                f"clock: the instrument's UTC in ${name}{'' if dated else ', with no date'}, and the samples "
                'spread evenly between its readings (clock = "logger" takes the logger\'s prefix)',
            )
            return times
    return None


def _ranked(clocks: dict[str, Floats]) -> list[str]:
    """One sentence is the clock, as the others of its burst differ from it by their latency."""
    readings = {name: 1 + np.count_nonzero(np.diff(ticks[1])) for name, ticks in clocks.items()}
    most = max(readings.values(), default=0)
    order = ("ZDA", "RMC", "GGA")
    return sorted(clocks, key=lambda name: (readings[name] < most / 2, name.endswith(NO_FIX), order.index(name[2:5])))


def _in_sequence(seconds: Floats) -> Bools:
    """All but the single readings that leap away and back, as when the date turns a moment after midnight."""
    keep = np.ones(seconds.size, dtype=bool)
    before, this, after = seconds[:-2], seconds[1:-1], seconds[2:]
    keep[1:-1] = ~((np.abs(after - before) < np.abs(this - before) / 2) & (after > before))
    return keep


def with_date(reading: Reading, clocks: dict[str, Floats], position: Floats, of_day_s: Floats) -> Times:
    """Put each time of day on the day that brings it nearest to a dated reading close by in the log."""
    for name in _ranked(clocks):
        at, clock_s, day_s = clocks[name][:, np.isfinite(clocks[name][2])]
        if at.size:
            keep = _in_sequence(day_s + clock_s)
            at, dated_s = at[keep], (day_s + clock_s)[keep]
            if at.size > 1 and at[-1] - at[0] > (position[-1] - position[0]) / 2:
                near_s = dated_s[np.maximum(np.searchsorted(at, position) - 1, 0)]
                return of_day_s + DAY_S * np.round((near_s - of_day_s) / DAY_S), True
            return _from_one_date(position, of_day_s, at[0], dated_s[0]), True
    known = np.flatnonzero(np.isfinite(of_day_s))
    some = position[known[:: max(1, known.size // 100)]]
    aside = reading.aside()
    if reading.options.clock is None and (logged := logger_times(aside, some)) and logged[1]:
        first = int(np.argmax(np.isfinite(logged[0])))
        reading.note("the date is that of the logger's prefix, as the instrument gives none")
        return _from_one_date(position, of_day_s, some[first], logged[0][first]), True
    return past_midnight(of_day_s), False


def _from_one_date(position: Floats, of_day_s: Floats, at: float, dated_s: float) -> Floats:
    seconds = past_midnight(of_day_s)
    nearest = np.argmin(np.where(np.isfinite(seconds), np.abs(position - at), math.inf))
    return seconds + DAY_S * round(float(dated_s - seconds[nearest]) / DAY_S)
