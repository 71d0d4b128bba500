"""The `run` that replays a stretch of a plan."""

import contextlib
import json
import re
import shlex
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from linkctl.base.errors import InputError
from linkctl.inputs.channel import world_of
from linkctl.inputs.policies import BUILT_IN
from linkctl.inputs.records.visibility import AIRPORT_CAP_M
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.load import load_scenario
from linkctl.inputs.scenario.overrides import flatten, parse_settings, parse_value
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.validate import tables_of
from linkctl.studies.plan.period import Period

_LOOKS = 200


@dataclass(frozen=True)
class Replay:
    period: Period
    scenario_words: list[str] | None  # what names the scenario to `run`, from any working folder

    def settings(self, from_s: float, to_s: float) -> dict[str, Any] | None:
        """What to change in the scenario as it was given. None if `run` can reach no time in or before the stretch."""
        period, given, fixed = self.period, self.period.given, self.period.setup.scenario
        start_s, stop_s = max(period.runnable, key=lambda span: min(span[1], to_s) - max(span[0], from_s))
        if stop_s < from_s or start_s >= min(to_s, stop_s):
            return None
        # A run ends at a record's last observation, so an outage that begins there is replayed by its onset.
        from_s = max(start_s, from_s if from_s < stop_s else 2 * from_s - to_s)
        if period.scripted and start_s <= 0:
            from_s = 0.0
        settings: dict[str, Any] = {"start": start} if (start := period.iso(from_s)) else {}
        for key in sorted(period.undated) if from_s else ():
            settings[f"{key.removesuffix('.track')}.offset_s"] = (given.recorded[key].offset_s or 0) - from_s
        if given.link.mean_snr_db is not None and period.setup.windows:
            settings["link.clear_snr_db"] = fixed.link.clear_snr_db
        settings |= self._borrowed(from_s, min(to_s, stop_s))
        if given.event and not fixed.event:
            settings["event"] = []
        return settings | {"duration_s": round(min(to_s, stop_s) - from_s, 6)}

    def _borrowed(self, from_s: float, to_s: float) -> dict[str, float]:
        """A run stops at a record's gap, so it is given the plan's typical value in place of that record's."""
        time_s, settings = np.linspace(from_s, to_s, _LOOKS), {}
        for role, filled in self.period.filled.items():
            if filled.at(time_s).any():
                name = "tp_s" if role == "sea" else "cn2"
                values = world_of(self.period.part(from_s, to_s)).weather.curves[name](time_s - from_s)
                settings[f"{role}.{name}"] = float(f"{np.median(values):.3g}")
        fog = self.period.setup.windows.get("fog")
        if fog and fog.cap and fog.cap.at_m < AIRPORT_CAP_M:  # a run would refuse to rest on one extrapolated reading
            seen = fog.fields["visibility_m"]
            first, last = seen.time_s.searchsorted([from_s, to_s])
            near_m = seen.values[max(first - 2, 0) : last + 2]
            if (beyond_m := near_m[near_m > fog.cap.at_m]).size:
                settings["fog.beyond_cap_m"] = float(f"{np.median(beyond_m):.3g}")
        return settings

    def command(self, settings: dict[str, Any]) -> str | None:
        if self.scenario_words is None:
            return None
        changes, words = dict(settings), list(self.scenario_words)
        seconds = changes.pop("duration_s")
        unit, size = next(((u, s) for u, s in (("h", 3600), ("m", 60)) if seconds % s == 0), ("s", 1))
        return shlex.join(["linkctl", "run", *words, *_sets(changes), "--duration", f"{seconds / size:.12g}{unit}"])


def scenario_words(scenario: Scenario, saved: Path | None) -> list[str] | None:
    """Its file with the overrides, if those load as the same scenario; or else the copy that is `saved`."""
    source, tables = scenario.origin.source, flatten(tables_of(scenario))
    with contextlib.suppress(InputError):
        named = source if source in bundled.names() and not Path(source).is_file() else str(Path(source).resolve())
        stated = flatten(tables_of(load_scenario(named)))
        changed = {key: value for key, value in tables.items() if key not in stated or stated[key] != value}
        if scenario.policy.name not in BUILT_IN and scenario.policy.name in scenario.origin.allowed_code:
            changed["policy.name"] = scenario.policy.name
        own_time: dict[str, Any] = {key: changed.pop(key) for key in ("start", "duration_s") if key in changed}
        sets = _sets(changed)
        if load_scenario(named, {**parse_settings(sets[1::2]), **own_time}).model_dump() == scenario.model_dump():
            return [named, *sets]
    if saved is None:
        return None
    code = scenario.policy.name not in BUILT_IN and scenario.policy.name in scenario.origin.allowed_code
    return [str(saved.resolve()), *_sets({"policy.name": scenario.policy.name} if code else {})]


def _sets(settings: dict[str, Any]) -> list[str]:
    def text(value: Any) -> str:
        bare = isinstance(value, str) and (parse_value(value) == value or re.fullmatch(r"[-\d]{10}T[\d:.]+Z", value))
        return value if bare else _toml(value)

    return [word for key, value in settings.items() for word in ("--set", f"{key}={text(value)}")]


def _toml(value: Any) -> str:
    """On one line, which tomli-w does not offer."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{_toml(key)}={_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_toml, value)) + "]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False, default=str)
