"""Wall-clock times to UTC."""

import re
from zoneinfo import ZoneInfo

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import ZONE_DOUBT
from linkctl.inputs.records.time.stamps import ZONE_HOURS, in_seconds, zone_offset_s

ZONE_SETTING = 'timezone to a name such as "Europe/Oslo", to "UTC" or to an offset such as "+02:00"'

_ZONES = "|".join(name.upper() for name, hours in ZONE_HOURS.items() if hours and name != "west")
_MENTION = re.compile(
    r"(?i:\b(?:local|ship'?s?|standard|daylight|summer)[ _-](?:\w+ )?(?:time|clock)\b"
    r"|\b(?:ortszeit|lokal\w* ?(?:tid|zeit)|heure locale|hora local)\b)|\b(?:UTC|GMT) ?[+−-] ?0?[1-9][\d:]*"
    rf"|\b(?:L[SD]?T|[ABCI][SD]T|{_ZONES})\b|\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/[A-Z]\w+"
)


def zone_mentioned(text: str) -> str | None:
    """The first words of a title or a remark that tell of a clock other than UTC."""
    return match[0] if (match := _MENTION.search(text)) else None


def doubt_zone(reading: Reading, sign: str) -> None:
    reading.add(ZONE_DOUBT, f"the times are taken as UTC, but {sign}; timezone settles it")


def fixed_zone(offset_s: float) -> str | None:
    """The name of a zone that is always so far ahead of UTC, if one can be."""
    if not (abs(offset_s) <= 14 * 3600 and offset_s % 60 == 0):
        return None
    hours, minutes = divmod(round(abs(offset_s)) // 60, 60)
    return f"UTC{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"


def to_utc(reading: Reading, wall_s: Floats, zone_name: str) -> Floats:
    """`wall_s` is finite and in file order, which tells apart the two passes of autumn's repeated hour."""
    offset_s = zone_offset_s(zone_name)
    if offset_s is not None:
        return wall_s - offset_s
    try:
        zone = ZoneInfo(zone_name)
    except (KeyError, ValueError, OSError):
        raise reading.unsettled(f"the time zone {quoted(zone_name)} is not known", ZONE_SETTING) from None
    if wall_s.size > 1 and wall_s[0] > wall_s[-1]:
        return _from_zone(wall_s[::-1], zone)[::-1]
    return _from_zone(wall_s, zone)


def _from_zone(wall_s: Floats, zone: ZoneInfo) -> Floats:
    import pandas as pd

    whole = pd.DatetimeIndex(np.floor(wall_s).astype("int64").astype("datetime64[s]"))
    passes = (whole.tz_localize(zone, np.full(whole.size, first), pd.Timedelta(hours=1)) for first in (True, False))
    utc_s, second_pass_s = np.sort([wall_s + in_seconds(one.tz_convert(None) - whole) for one in passes], axis=0)
    for row in np.flatnonzero(second_pass_s > utc_s):
        if row and utc_s[row] <= utc_s[row - 1] <= second_pass_s[row]:
            utc_s[row] = second_pass_s[row]
    return np.asarray(utc_s)
