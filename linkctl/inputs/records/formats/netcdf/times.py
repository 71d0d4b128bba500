"""A variable's time axis."""

import re
from datetime import datetime

import cftime
import numpy as np
from netCDF4 import Dataset

from linkctl.base.arrays import Bools, Floats
from linkctl.inputs.records.formats.netcdf.variables import Variable, attribute, floats, is_numeric, whole
from linkctl.inputs.records.quantities import DURATION
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.time.stamps import midnight_s, possible, zone_offset_s
from linkctl.inputs.records.time.zones import ZONE_SETTING, to_utc, zone_mentioned

_ORIGIN = re.compile(r"(-?\d+-\d+-\d+)(?:[ T_](\d\d?)(?!\d)((?::\d\d?){1,2}(?:\.\d*)?)?)? ?(.*)")
_SINCE = re.compile(r"(\w+)\s+since\s+(.+)", re.IGNORECASE)


def time_of(dataset: Dataset, variable: Variable) -> Variable | None:
    """A forecast has the time it was made as well as the time that it is for, which has more dimensions."""
    clocks = [
        one
        for one in dataset.variables.values()
        if _SINCE.fullmatch(attribute(one, "units"))
        and is_numeric(one)
        and set(one.dimensions) <= set(variable.dimensions)
        and (one.ndim or "time" in one.name.lower())
    ]
    return max(
        clocks,
        key=lambda one: (one.ndim, one.name == "valid_time", one.name in one.dimensions, one.name.lower() == "time"),
        default=None,
    )


def _origin(reading: Reading, clock: Variable, text: str) -> tuple[str, str | None]:
    """The date and time for cftime, and their zone. It passes in silence over a zone's name, or a bare hour."""
    match = _ORIGIN.fullmatch(" ".join(text.replace(", ", " ").split()))
    if not match:
        raise reading.error(f"the date in the time unit {quoted(attribute(clock, 'units'))} cannot be read")
    day, hour, rest, zone = match.groups("")
    zone = re.sub(r"^(?=\d)", "+", re.sub(r"(?<=\d|Z) ?(UTC|GMT)$", "", zone.strip("() ")))
    if zone and zone_offset_s(zone) is None and "/" not in zone and not reading.options.timezone:
        raise reading.unsettled(f"the zone in {quoted(text)} is unknown or has several meanings", ZONE_SETTING)
    if not zone or zone_offset_s(zone) is None:
        zone = reading.options.timezone or zone
    remarks = " ".join(attribute(clock, name) for name in ("long_name", "comment", "time_zone", "timezone"))
    if not zone and (words := zone_mentioned(remarks)):
        reading.add("zone-doubtful", f"the times are taken as UTC, but the file says {quoted(words)}: set timezone")
    return f"{day} {hour or 0}{rest or ':00'}", zone or None


def seconds(reading: Reading, clock: Variable, chosen: Bools | None = None) -> Floats:
    """Since 1970 UTC, flattened, and NaN where there is no possible time or the entry is not `chosen`."""
    units, calendar = attribute(clock, "units"), attribute(clock, "calendar").lower() or "standard"
    match = _SINCE.fullmatch(units)
    if not match or match[1].lower() not in DURATION or calendar == "360_day":
        raise reading.error(f"times in {quoted(units)} of the calendar {quoted(calendar)} are not real dates")
    since_s = floats(whole(reading, clock)).ravel() * DURATION[match[1].lower()]
    # Where stations share an array, the shorter ones are padded.
    wanted = np.ones(since_s.size, bool) if chosen is None else chosen & (np.isfinite(since_s) | (clock.ndim == 1))
    start, zone = _origin(reading, clock, match[2])
    origin = f"seconds since {start}"
    known = wanted & (np.abs(since_s) < 1e12)
    time_s = np.full(since_s.size, np.nan)
    try:
        if calendar in ("standard", "gregorian", "proleptic_gregorian"):
            time_s[known] = since_s[known] - float(cftime.date2num(datetime(1970, 1, 1), origin, calendar))
        else:  # a climate model's, with no leap days: its dates are taken as written
            time_s[known] = [
                midnight_s(when.year, when.month, when.day) + 3600 * when.hour + 60 * when.minute + when.second
                for when in cftime.num2date(np.round(since_s[known]), origin, calendar)
            ]
    except (ValueError, OverflowError, TypeError) as error:
        raise reading.error(f"the time unit {quoted(units)} cannot be read ({error})") from None
    # Days and hours do not land on the second that they mean, but a fast log needs its microseconds.
    fast = known.sum() > 1 and 0 < np.median(np.abs(np.diff(since_s[known][:1000]))) < 0.05
    time_s = possible(np.round(time_s, 6 if fast else 3))
    if zone:
        time_s[np.isfinite(time_s)] = to_utc(reading, time_s[np.isfinite(time_s)], zone)
    reading.skip("missing or impossible time", count=int(np.sum(wanted & np.isnan(time_s))))
    if clock.name.lower() != "time":
        reading.note(f"clock: {quoted(clock.name)}, in {quoted(units)}")
    return time_s
