"""What a plan is asked, checked."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime
from numbers import Integral, Real
from typing import Any

import numpy as np

from linkctl.base.dates import parse_date
from linkctl.base.errors import InputError
from linkctl.inputs.scenario.duration import parse_duration
from linkctl.studies.plan.period import Bounds

Time = str | date | np.datetime64
ALL_HOURS = 10**9
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_MOST_AVAILABLE = 1 - 1e-8  # the statistics resolve no rarer fades


@dataclass(frozen=True)
class Request:
    bounds: Bounds
    need_bps: float | None
    solve: str | None
    target: float | None
    check_hours: int | None
    sensitivity: bool = False


def request_of(
    start: Time | None,
    end: Time | None,
    duration: float | str | None,
    need: float | str | None,
    solve: str | None,
    availability: float | str | None,
    check: int | str | None = None,
    sensitivity: bool = False,
) -> Request:
    bounds = Bounds(_date(start, "from"), _date(end, "to"), None if duration is None else parse_duration(duration))
    if bounds.duration_s is not None and not 0 < bounds.duration_s < 1e10:
        raise InputError(f"duration {duration!r}: must be more than nothing, and under 100 years")
    if bounds.start and bounds.end and (bounds.start >= bounds.end or bounds.duration_s):
        problem = "give only two of from, to and duration" if bounds.duration_s else "it must end after it starts"
        raise InputError(f"the period from {start} to {end}: {problem}")
    if solve is not None and availability is None:
        raise InputError("solve needs an availability to meet, as in --solve link.tx_power_dbm --availability 0.99")
    return Request(bounds, _rate_bps(need), solve, _share(availability), _hours(check), bool(sensitivity))


def _date(given: Time | None, what: str) -> datetime | None:
    try:
        return None if given is None else parse_date(given)
    except ValueError as error:
        raise InputError(f"{what}: {error}") from None


def _rate_bps(need: float | str | None) -> float | None:
    if need is None:
        return None
    found = re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?)\s*([kKMGgTtm]?)(?:b|bps|b/s|bit/s)?\s*", str(need))
    rate = _number(found[1]) * _PREFIXES[found[2].lower()] if found else math.nan
    if not 1 <= rate < 1e30:
        raise InputError(f"need {need!r}: write it in bits a second, as 100G, 2.5Gb/s or 1e9")
    return rate


def _share(given: float | str | None) -> float | None:
    if given is None:
        return None
    text = str(given).strip()
    share = round(_number(text.removesuffix("%")) / (100 if text.endswith("%") else 1), 14)
    if not 0 < share <= _MOST_AVAILABLE:
        raise InputError(
            f"availability {given!r}: must be above 0 and at most {_MOST_AVAILABLE:.8f}; write 99 % as 0.99 or 99%"
        )
    return share


def _hours(check: Any) -> int | None:
    if check is None:
        return None
    if str(check).strip().lower() == "all":
        return ALL_HOURS
    whole = isinstance(check, Integral) or (not isinstance(check, Real) and re.fullmatch(r"\d{1,9}", str(check)))
    if isinstance(check, bool) or not whole or int(check) < 1:
        raise InputError(f"check {check!r}: give a number of hours, such as 20, or all")
    return int(check)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
