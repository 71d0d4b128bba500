"""One key that the search moves, and its range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from linkctl.base.errors import InputError
from linkctl.base.plain import plain
from linkctl.inputs.scenario.overrides import flatten, parse_value

Ranges = dict[str, tuple[float, float]]
_LOG_FROM_RATIO = 4
_STEPS = 50  # a value is rounded to a power of ten that leaves at least so many over its range


@dataclass(frozen=True)
class Axis:
    """A place on it runs from 0 at `low` to 1 at `high`."""

    key: str
    low: float
    high: float
    designed: float | None  # the scenario's own value, if it has one
    step: float | None = None  # of which each value is a multiple
    occasional: bool = False  # half of all samples leave it at rest, or few would be usable links

    @property
    def log(self) -> bool:
        linear = self.step or self.key.endswith(("_db", "_dbm", "_deg"))
        return not linear and 0 < _LOG_FROM_RATIO * self.low <= self.high

    @property
    def rest(self) -> float | None:
        """Its value while other keys move: the scenario's, or the nearest in the range."""
        if self.designed is None:
            return self.low if self.low == self.high else None
        return min(max(self.designed, self.low), self.high)

    def value(self, place: float) -> float:
        """In round figures, as one would type it."""
        if not 0 < place < 1 or self.low == self.high:
            return self.low if place <= 0 else self.high
        if self.log:
            value = float(f"{self.low * (self.high / self.low) ** place:.2g}")
        else:
            step = self.step or 10.0 ** math.floor(math.log10((self.high - self.low) / _STEPS))
            value = float(f"{round((self.low + place * (self.high - self.low)) / step) * step:.12g}")
        return min(max(value, self.low), self.high)

    def place(self, value: float) -> float:
        if self.low == self.high:
            return 0.5
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def sampled(self, uniform: float) -> float | None:
        if not self.occasional:
            return self.value(uniform)
        return self.rest if uniform < 0.5 else self.value(2 * uniform - 1)


def parse_ranges(specs: list[str]) -> dict[str, str]:
    """`key=low..high` for each."""
    ranges: dict[str, str] = {}
    for spec in specs:
        key, _, ends = spec.partition("=")
        if not key.strip() or not ends.strip():
            raise InputError(f"--vary {spec!r}: write it as key=low..high, such as scintillation.index=0..1.5")
        (key,) = flatten({key: None})
        if key in ranges:
            raise InputError(f"--vary {key}: is given twice")
        ranges[key] = ends
    return ranges


def ranges_of(vary: Mapping[str, Any] | None) -> Ranges:
    """Each is a pair, a text such as "0..1.5", or one value at which the key is held."""
    if not isinstance(vary, Mapping | None):
        raise InputError(f'vary is a dict such as {{"scintillation.index": (0, 1.5)}}, not {type(vary).__name__}')
    ranges: Ranges = {}
    for key, given in flatten(vary or {}).items():
        ends = [parse_value(end) for end in given.split("..")] if isinstance(given, str) else plain(given)
        ends = [_number(end) for end in (ends if isinstance(ends, list) else [ends])]
        if not 1 <= len(ends) <= 2 or not all(map(math.isfinite, ends)) or "..." in str(given):
            raise InputError(f"--vary {key}: write its range as low..high, such as 0..1.5 (got {given!r:.60})")
        ranges[key] = min(ends), max(ends)
    return ranges


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
