"""A numeric scenario key that can be solved for: its range, and the scale on which it is searched."""

import math
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from linkctl.base.errors import InputError, did_you_mean
from linkctl.inputs.scenario.keys.link import BEAM_KEYS, PRINTED
from linkctl.inputs.scenario.keys.receiver import KIND_KEYS, KINDS
from linkctl.inputs.scenario.keys.recorded import Recorded
from linkctl.inputs.scenario.keys.section import Section
from linkctl.inputs.scenario.keys.surroundings import Surroundings
from linkctl.inputs.scenario.overrides import flatten
from linkctl.inputs.scenario.schema import Scenario

_CHANNEL = ("link", "receiver", "coding", "ships", *Surroundings.model_fields)
_SCAN, _SCAN_OF_ANGLES = 11, 25
# Availability peaks in these, and the peak may be narrow: a lens and a beam always, and power where it can overload.
_SCAN_OF_OPTICS, _SCAN_WITH_OVERLOAD = 21, 41
_DECADES = 6  # how far under its top a range that starts at zero is scanned
_DIGITS = 4
DEPTH, _DEEPEST_S = "coding.interleaver_s", 10.0


@dataclass(frozen=True)
class NumericKey:
    name: str
    own: float | None
    low: float
    high: float
    whole: bool
    scanned: int = _SCAN  # values across its range
    step: float | None = None  # of which all its values are multiples

    @property
    def _floor(self) -> float | None:
        """Where a logarithmic scale turns linear; None for one that is linear throughout."""
        if self.low < 0 or self.whole or self.name.endswith(("_db", "_deg")) or self.high < 100 * self.low:
            return None
        return self.step or self.low or self.high * 10.0**-_DECADES

    @property
    def resolution(self) -> float:
        """On the scale of `place`."""
        return (
            0.05
            if self.step
            else 1e-3
            if self._floor
            else 1
            if self.whole
            else 0.01
            if self.high - self.low > 10
            else 1e-4
        )

    def place(self, value: float) -> float:
        return math.asinh(value / self._floor) if self._floor else value

    def value(self, place: float) -> float:
        """Rounded as one would write it."""
        if self._floor:
            value = float(f"{self._floor * math.sinh(place):.{_DIGITS}g}")
        else:
            value = round(place, round(-math.log10(self.resolution)))
        if self.step:
            value = round(round(float(f"{value:.2g}") / self.step) * self.step, 12)
        value = min(max(value, self.low), self.high)
        return round(value) if self.whole else value

    def scan(self) -> list[float]:
        values = {
            self.value(place)
            for place in np.linspace(self.place(self.low), self.place(self.high), self.scanned).tolist()
        }
        return sorted(values | ({self.own} if self.own is not None else set()))


def numeric_key(scenario: Scenario, text: str) -> NumericKey:
    (name,) = flatten({text: None})
    numeric = dict(_numeric_fields(Scenario))
    if name not in numeric:
        last = {key.rpartition(".")[2]: key for key in reversed(numeric)}
        hint = f"did you mean '{last[name]}'?" if name in last else did_you_mean(name, numeric)
        hint = "try link.tx_power_dbm, link.distance_m or link.divergence_urad" if "choose" in hint else hint
        raise InputError(f"solve {text}: is not a scenario key that holds one number; {hint}")
    *tables, last_name = name.split(".")
    idle = ("transition_s", *Recorded.model_fields)
    if name.partition(".")[0] not in _CHANNEL or last_name in idle:
        raise InputError(f"solve {name}: the link's statistics do not depend on it; `sweep --plan` tries its values")
    kind = scenario.receiver.kind
    if (name == "link.noise_dbm" and kind != "ideal") or last_name in KIND_KEYS - KINDS[kind].keys():
        raise InputError(f'solve {name}: is no figure of this receiver, whose receiver.kind is "{kind}"')
    own: Any = scenario
    for part in (*tables, last_name):
        own = getattr(own, part, None)
    if own is None and name.startswith("link.") and last_name in PRINTED:
        stands_for, times = PRINTED[last_name]
        own = (value := getattr(scenario.link, stands_for)) and value * times
    if name == DEPTH:
        return NumericKey(
            name, own, 0.0, max(_DEEPEST_S, 100 * scenario.link.block_s), False, step=scenario.link.block_s
        )
    field = numeric[name]
    limits = {
        kind: getattr(rule, kind) for rule in field.metadata for kind in ("ge", "gt", "le", "lt") if hasattr(rule, kind)
    }
    high = limits.get("le", limits.get("lt", 1000 * (own or 1)))
    low = limits.get("ge", limits.get("gt", -high))
    scanned = _SCAN_OF_ANGLES if name.endswith("_deg") else _SCAN_OF_OPTICS if name in BEAM_KEYS else _SCAN
    if scenario.receiver.overload_dbm is not None and not name.endswith("_deg"):
        scanned = _SCAN_WITH_OVERLOAD
    return NumericKey(name, own, low, high, int in (field.annotation, *get_args(field.annotation)), scanned)


def _numeric_fields(section: type[Section], prefix: str = "") -> list[tuple[str, Any]]:
    found = []
    for name, field in section.model_fields.items():
        for kind in {field.annotation, *(get_args(field.annotation) if "tuple" not in str(field.annotation) else ())}:
            if isinstance(kind, type) and issubclass(kind, Section):
                found += _numeric_fields(kind, f"{prefix}{name}.")
            elif kind in (int, float):
                found.append((prefix + name, field))
    return found
