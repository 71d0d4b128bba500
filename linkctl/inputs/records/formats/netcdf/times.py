"""A variable's time axis."""

import re

import numpy as np
import xarray as xr
from xarray import Dataset

from linkctl.base.arrays import Bools, Floats
from linkctl.inputs.records.formats.netcdf.variables import Variable, attribute, every, floats, is_numeric, whole
from linkctl.inputs.records.quantities import DURATION
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.time.stamps import in_seconds, possible, zone_offset_s
from linkctl.inputs.records.time.zones import doubt_zone, to_utc, zone_mentioned

_ORIGIN = re.compile(r"(-?\d+-\d+-\d+)(?:[ T_](\d\d?)(?!\d)((?::\d\d?){1,2}(?:\.\d*)?)?)? ?(.*)")
_SINCE = re.compile(r"(\w+)\s+since\s+(.+)", re.IGNORECASE)


def time_of(dataset: Dataset, variable: Variable) -> Variable | None:
    """A forecast has the time it was made as well as the time that it is for, which has more dimensions."""
    clocks = [
        one
        for one in every(dataset)
        if _SINCE.fullmatch(attribute(one, "units"))
        and is_numeric(one)
        and set(one.dims) <= set(variable.dims)
        and (one.ndim or "time" in one.name.lower())
    ]
    return max(
        clocks,
        key=lambda one: (one.ndim, one.name == "valid_time", one.name in one.dims, one.name.lower() == "time"),
        default=None,
    )


def _origin(reading: Reading, clock: Variable, text: str) -> tuple[str, str | None]:
    """The date and time for xarray, and their zone. It passes in silence over EST, or an hour after a comma."""
    match = _ORIGIN.fullmatch(" ".join(text.replace(", ", " ").split()))
    if not match:
        raise reading.error(f"the date in the time unit {quoted(attribute(clock, 'units'))} cannot be read")
    day, hour, rest, zone = match.groups("")
    zone = re.sub(r"^(?=\d)", "+", re.sub(r"(?<=\d|Z) ?(UTC|GMT)$", "", zone.strip("() ")))
    if zone and zone_offset_s(zone) is None and "/" not in zone and not reading.options.timezone:
        doubt_zone(reading, f"the zone in {quoted(text)} is unknown or has several meanings")
        zone = "UTC"
    if not zone or zone_offset_s(zone) is None:
        zone = reading.options.timezone or zone
    remarks = " ".join(attribute(clock, name) for name in ("long_name", "comment", "time_zone", "timezone"))
    if not zone and (words := zone_mentioned(remarks)):
        doubt_zone(reading, f"the file says {quoted(words)}")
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
    known &= np.abs(since_s - np.median(since_s[known] if known.any() else 0)) < 1e10
    try:
        stored = xr.Variable("time", since_s[known], {"units": origin, "calendar": calendar})
        dates = xr.coders.CFDatetimeCoder().decode(stored).values if known.any() else np.array([], "datetime64[s]")
        if dates.dtype == object:  # of a climate model's calendar, which are taken as written
            index = xr.CFTimeIndex(dates)  # type: ignore[no-untyped-call]
            dates = np.asarray(index.to_datetimeindex(unsafe=True, time_unit="us"))
        time_s[known] = in_seconds(dates)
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
