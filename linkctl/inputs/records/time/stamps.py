"""Written dates and times of day, in the spellings that people use.

pandas reads the days and the clocks. A stamp is taken apart for it first, since given a whole one it reverses the sign
of UTC-5, knows no CET or 24:00, puts a bare time on today's date, and guesses the order of day and month row by row.
"""

import math
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from linkctl.base.arrays import Bools, Floats

DAY_S = 86400.0
FIRST_S, LAST_S = -2208988800.0, 7258118400.0  # the years 1900 and 2200

# Only the abbreviations with one meaning: CST, IST and BST each have several.
ZONE_HOURS = {
    "z": 0, "utc": 0, "ut": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3,
    "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "est": -5, "edt": -4, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "mez": 1, "mesz": 2,
}  # fmt: skip
_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])(\d{1,2})(?::?(\d\d))?")
# As Go, JavaScript and Java write it: +0000 UTC, GMT+0200 (CEST), +02:00[Europe/Oslo].
_NAMED_OFFSET = re.compile(r"((?:utc|gmt)?[+-]\d\d:?\d\d|z) ?(?:[a-z]{2,5}|[+-]\d{2,4}|\(.*\)|\[.*\])(?: m=\S+)?")
_CLOCK = re.compile(r"(?<![\d:])(\d{1,2}:[0-5]\d)(:(?:[0-5]\d|60)(?:[.,]\d+)?)? ?(?:([ap])\.?m\b\.?)?", re.ASCII)
_NO_COLONS = re.compile(
    r"(\d{4}[-/.]?\d\d[-/.]?\d\d)[-_/.: t](\d\d?)(?:[-_h]?(\d\d)(?:[-_]?(\d\d(?:[.,]\d+)?))?)?(z?|[+-]\d\d:?\d\d)"
)
_ISO = r"(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,6})?)?"
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|t$)|\b(at|of|on)\b")
_LOOSE = re.compile(r"\d\d?([-/. ]) ?\d\d?\1 ?\d{1,4}")
_EVIDENT = ("%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y")


class Stamps(NamedTuple):
    wall_s: Floats  # since 1970 on the writer's clock; since midnight if the date is loose or absent; NaN if unreadable
    offset_s: Floats  # ahead of UTC; NaN where the text does not say, and infinite for a zone that is not known
    dated: Bools
    loose: list[str]  # three numbers whose order only the whole column, or a setting, can tell; else empty


@lru_cache(maxsize=1024)
def midnight_s(year: int, month: int, day: int) -> float:
    """The start of a day in seconds since 1970, or NaN. Two-digit years run from 1970 to 2069."""
    if 0 <= year < 100:
        year += 1900 if year >= 70 else 2000
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days * DAY_S if 1900 <= year < 2200 else math.nan
    except (ValueError, OverflowError):
        return math.nan


@lru_cache(maxsize=16)
def written_midnight_s(year: str, month: str, day: str) -> float:
    try:
        return midnight_s(int(year), int(month), int(day))
    except ValueError:
        return math.nan


def possible(time_s: Floats) -> Floats:
    """With NaN for the times before 1900 or after 2199."""
    return np.where((time_s >= FIRST_S) & (time_s < LAST_S), time_s, math.nan)


def in_seconds(moments: Any) -> Floats:
    """NumPy's or pandas's dates since 1970, or their durations. NaT becomes NaN."""
    values = np.asarray(moments)
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]") - np.datetime64(0, "us")
    return np.asarray(values / np.timedelta64(1, "s"))


def zone_offset_s(text: str) -> float | None:
    """The offset of `Z`, `CET`, `+02:00` or `UTC-5`."""
    text = text.strip("() ").lower().replace("−", "-")
    if text in ZONE_HOURS:
        return ZONE_HOURS[text] * 3600.0
    if (match := _OFFSET.fullmatch(text)) and int(match[2]) <= 14 and int(match[3] or 0) < 60:
        return (int(match[2]) * 3600.0 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)
    return None


def parse_stamps(texts: Sequence[str]) -> Stamps:
    import pandas as pd

    count, joined = len(texts), "\n".join([*texts, ""])
    for zone, offset_s in (("", math.nan), ("Z", 0.0)):
        if re.fullmatch(rf"(?:{_ISO}{zone}\n)*+", joined):
            wall_s = in_seconds(pd.to_datetime(list(texts), format="ISO8601", errors="coerce").tz_localize(None))
            if np.isfinite(wall_s).all():
                return Stamps(wall_s, np.full(count, offset_s), np.ones(count, bool), [""] * count)
    days, clocks, halves, offsets = zip(*map(_parts, texts), strict=True)
    of_day_s, half = in_seconds(pd.to_timedelta(list(clocks), errors="coerce")), np.array(halves)
    twelve_hours = (half != "") & (of_day_s < 13 * 3600)
    of_day_s[twelve_hours] = (of_day_s % (DAY_S / 2) + DAY_S / 2 * (half == "p"))[twelve_hours]
    of_day_s[of_day_s >= DAY_S + 1] = math.nan
    distinct, row = np.unique(days, return_inverse=True)
    loose = np.array([day if _LOOSE.fullmatch(day) else "" for day in distinct])
    day_s = np.zeros(distinct.size)
    day_s[distinct != loose] = midnights_s(distinct[distinct != loose].tolist())
    return Stamps(day_s[row] + of_day_s, np.array(offsets), distinct[row] != "", loose[row].tolist())


def midnights_s(days: Sequence[str], order: str | None = None) -> Floats:
    """The start of each day, or NaN. `order`, such as "dmy", is for those that do not show their own."""
    import pandas as pd

    spaced = (re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", day) for day in days)
    texts = np.array([" ".join(re.findall(r"\d+|[a-z]{3}(?<![a-z]{4})|[+:]", day)) for day in spaced], dtype=object)
    ordered = " ".join(f"%{part}" for part in order or "")
    texts[texts == "now"] = ""  # which pandas obeys, whatever the format
    found = np.full(texts.size, math.nan)
    for form in (ordered.replace("y", "Y"), ordered) if order else _EVIDENT:
        if (left := np.isnan(found)).any():
            found[left] = in_seconds(pd.to_datetime(texts[left], format=form, errors="coerce"))
    return possible(found)


def _parts(text: str) -> tuple[str, str, str, float]:
    """The day, the clock, its half of the day, and the zone's offset."""
    text = " ".join(text.lower().split()) if len(text) <= 100 else ""
    if bare := _NO_COLONS.fullmatch(text):
        text = f"{bare[1]} {bare[2]}:{bare[3] or '00'}:{bare[4] or '00'}{bare[5]}"
    if not (clock := _CLOCK.search(text)):
        day = _day(text, "")[0]
        return day, "0:00:00" if day else "", "", math.nan
    day, offset_s = _day(text[: clock.start()], text[clock.end() :].strip())
    return day, clock[1] + (clock[2] or ":00").replace(",", ".")[:13], clock[3] or "", offset_s


@lru_cache(maxsize=1024)
def _day(before: str, after: str) -> tuple[str, float]:
    """From what stands round the clock. After it comes a zone, or the date, or its year."""
    offset_s = zone_offset_s(named[1] if (named := _NAMED_OFFSET.fullmatch(after)) else after)
    if offset_s is None and re.fullmatch(r"[a-z]{2,5}", after):
        offset_s = math.inf
    day = _FILLER.sub("", f"{before} {after}".strip() if offset_s is None else before)
    return day.strip(" ,_-.") or day.strip(" ,_-"), math.nan if offset_s is None else offset_s
