"""Figures as people read them, the same in the terminal and in reports."""

import math
from collections.abc import Sequence

from linkctl.base.dates import date_at

UNDEFINED = "-"
_LEAST_BER = 1e-20  # a lower one rests on tails that neither the statistics nor any BER curve follows
_RATE_UNITS = ((1e12, "Tb/s"), (1e9, "Gb/s"), (1e6, "Mb/s"), (1e3, "kb/s"))


def rate_unit(bps: float) -> tuple[float, str]:
    """The size and name of the unit that suits this rate."""
    return next((unit for unit in _RATE_UNITS if abs(bps) >= 0.99995 * unit[0]), (1.0, "b/s"))


def bit_rate(bps: float | None) -> str:
    if bps is None:
        return UNDEFINED
    size, unit = rate_unit(bps)
    return f"{bps / size:.{0 if size == 1 else 1 if abs(bps) >= 9.995 * size else 2}f} {unit}"


def percent(share: float | None, digits: int = 1) -> str:
    """With as many more digits as it takes not to show a near miss as 100 %."""
    if share is None:
        return UNDEFINED
    while share < 1 and round(100 * share, digits) >= 100 and digits < 7:
        digits += 1
    return f"{100 * share:z.{digits}f} %"


def target(share: float) -> str:
    """An availability that was asked for, with all its digits."""
    return f"{100 * share:.10g} %"


def whole_percents(parts: Sequence[float]) -> list[int]:
    """Each part's share of their sum, rounded so that the shares make 100. A part below zero has none."""
    total = sum(max(part, 0) for part in parts)
    if not total > 0:
        return [0] * len(parts)
    exact = [100 * (max(part, 0) / total) for part in parts]
    shares = [math.floor(share) for share in exact]
    for index in sorted(range(len(parts)), key=lambda index: shares[index] - exact[index])[: 100 - sum(shares)]:
        shares[index] += 1
    return shares


def format_ber(ber: float | None, digits: int = 1) -> str:
    """A BER is an expectation, so one of 0 has only underflowed."""
    return f"under {_LEAST_BER:g}" if ber is not None and ber < _LEAST_BER else scientific(ber, digits)


def scientific(value: float | None, digits: int = 1) -> str:
    if value is None:
        return UNDEFINED
    mantissa, _, exponent = f"{value:.{digits}e}".partition("e")
    return f"{mantissa}e{int(exponent)}" if value and exponent else f"{value:g}"


def number(value: float | None, spec: str = ".2f", unit: str = "") -> str:
    if value is None or value != value:
        return UNDEFINED
    text = f"{value:{spec}}"
    if "-" in text and not text.strip(" -0."):  # what rounds to nothing has no sign
        text = f"{0.0:{spec}}"
    return f"{text} {unit}".rstrip()


def setting(value: bool | float | str, spec: str = "g") -> str:
    """A key's value, as it would be typed."""
    return value if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else format(value, spec)


def duration(seconds: float | None) -> str:
    if seconds is None or seconds != seconds:
        return UNDEFINED
    if seconds < 0.9995:
        return f"{seconds * 1e3:.3g} ms" if seconds else "0 s"
    if seconds < 119.5:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 120:
        return f"{minutes} min" + (f" {rest} s" if rest else "")
    if minutes < 48 * 60:
        return f"{minutes // 60} h" + (f" {minutes % 60} min" if minutes % 60 else "")
    days, hours = divmod(round(minutes / 60), 24)
    return f"{days:,} d" + (f" {hours} h" if hours else "")


def date(time_s: float, *, seconds: bool = False) -> str:
    """From seconds since 1970."""
    when = date_at(time_s)
    return f"{when:%Y-%m-%d %H:%M:%S} UTC" if seconds else f"{when:%Y-%m-%d %H:%M} UTC"


def clock(seconds: float, decimals: int = 0) -> str:
    whole, fraction = divmod(int(round(seconds * 10**decimals, 3)), 10**decimals)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}" + (f".{fraction:0{decimals}}" if decimals else "")


def distance(metres: float | None) -> str:
    if metres is None or metres != metres:
        return UNDEFINED
    return f"{metres / 1000:.1f} km" if metres >= 999.5 else f"{metres:.0f} m"


def watts(power_w: float) -> str:
    size, unit = next((each for each in ((1e3, "kW"), (1.0, "W")) if power_w >= 0.9995 * each[0]), (1e-3, "mW"))
    return f"{float(f'{power_w / size:.3g}'):,.10g} {unit}"


def place(latitude_deg: float, longitude_deg: float) -> str:
    east_deg = (longitude_deg + 180) % 360 - 180
    return f"{abs(latitude_deg):.4f}° {'NS'[latitude_deg < 0]}, {abs(east_deg):.4f}° {'EW'[east_deg < 0]}"


def bearing(degrees: float) -> str:
    """In three figures, as at sea."""
    return f"{round(degrees) % 360:03}°" if math.isfinite(degrees) else UNDEFINED


def listed(names: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def cause(name: str) -> str:
    """A loss or a cause of outage, for the eye. The one that programs know as `fog` is mostly haze."""
    return "fog/haze" if name == "fog" else name
