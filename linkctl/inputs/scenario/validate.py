"""Turn tables of keys into a Scenario, or into a message that names the key at fault."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from linkctl.base import wording
from linkctl.base.errors import InputError
from linkctl.inputs.scenario.defaults import filled, unsaid
from linkctl.inputs.scenario.keys.section import KeyProblem
from linkctl.inputs.scenario.keys.surroundings import Incidental, Surroundings
from linkctl.inputs.scenario.overrides import Settings, apply_settings, dropped_by, flatten
from linkctl.inputs.scenario.schema import Event, Origin, Scenario

# A scripted event may set these keys, and any key of these tables that does not concern a record.
# The rest is built into the link or its tables for the whole run.
_SCRIPTABLE_TABLES = (*Surroundings.model_fields, "policy")
_SCRIPTABLE_KEYS = {
    "link": "blocked failed_nm gain_db clear_snr_db tx_power_dbm distance_m bearing_deg refraction_k",
    "feedback": "delay_s loss",
    "radio": "silent tx_power_dbm loss_db",
    "ships.tx": "heading_deg speed_m_s vibration_urad",
    "ships.rx": "heading_deg speed_m_s vibration_urad",
}


def _scriptable(key: str) -> bool:
    table, _, inner = key.partition(".")
    if table in _SCRIPTABLE_TABLES:
        return bool(inner) and inner.partition(".")[0] not in (
            "record",
            "height_m",
            "beyond_cap_m",
            *Incidental.reading_keys(),
        )
    table, _, inner = key.rpartition(".")
    return inner in _SCRIPTABLE_KEYS.get(table, "").split()


def validate(data: dict[str, Any], place: Callable[[str], str], origin: Origin) -> Scenario:
    """With the origin's defaults, which do not count as given. `place` says where a dotted key was written."""
    try:
        scenario = Scenario.model_validate(filled(data, origin.defaults))
    except ValidationError as error:
        problems: dict[str, str] = {}
        for detail in error.errors():
            key, cause = _explain(detail)
            problems.setdefault(key, f"{place(key)}: {key}: {cause}")
        # A list whose only row is at fault also counts as too short, which would mislead.
        rows = {key.partition("[")[0] for key in problems if "[" in key}
        raise InputError("\n".join([text for key, text in problems.items() if key not in rows][:8])) from None
    for table, key in (dotted.split(".") for dotted in origin.defaults):
        getattr(scenario, table).model_fields_set.discard(key)
        if data.get(table) is None:
            scenario.model_fields_set.discard(table)
    return scenario.coming_from(origin)


def _explain(detail: Any) -> tuple[str, str]:
    path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in detail["loc"])
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        return f"{path}.{cause.key}".lstrip("."), str(cause)
    if cause is not None:
        return path.lstrip("."), str(cause)
    if detail["type"] == "missing":
        return path.lstrip("."), "is missing"
    wanted = detail["msg"].replace("Input should", "should").replace("tuple", "list").replace("Tuple", "the list")
    wanted = re.sub(r"valid dictionary.*", "table of keys", wanted).split(", unable")[0]
    given = repr(detail["input"])
    return path.lstrip("."), f"{wanted.replace(' after validation', '')} (got {given[:60]})"


def tables_of(scenario: Scenario) -> dict[str, Any]:
    """The keys that were given, as nested tables."""
    return scenario.model_dump(exclude_unset=True, exclude_none=True)


def after_event(scenario: Scenario, settings: Settings, place: str) -> Scenario:
    """The settings in force once a scripted change is made. The defaults stay those of the run's start."""
    flat = flatten(settings)
    before = tables_of(scenario.model_copy(update={"event": ()}))
    fixed = [key for key in flat if not _scriptable(key)]
    origin, after = scenario.origin, apply_settings(before, flat)
    left = apply_settings(filled(before, origin.defaults), flat)
    defaults = {
        key: value
        for key, value in unsaid(origin.defaults, after).items()
        if key.partition(".")[2] in left.get(key.partition(".")[0], ())
    }
    origin = replace(origin, defaults=defaults, dropped=(*origin.dropped, *dropped_by(before, flat)))
    changed = validate(after, lambda key: place, origin)
    if fixed:
        keys = "; ".join(f"{table}.{wording.listed(keys.split())}" for table, keys in _SCRIPTABLE_KEYS.items())
        raise InputError(
            f"{place}: {fixed[0]}: cannot change during a run; events can set {wording.listed(_SCRIPTABLE_TABLES)}, "
            f"but not their records; {keys}"
        )
    followed = ["link.distance_m", "link.bearing_deg"] if changed.has_positions else []
    for key, ship in changed.ships.by_key.items():
        followed += [f"{key}.heading_deg", f"{key}.speed_m_s"] if ship.track else []
    if clash := [key for key in flat if key in followed]:
        raise InputError(f"{place}: {clash[0]}: cannot be scripted here, as the ships' positions or tracks decide it")
    return changed


def script(scenario: Scenario) -> Iterator[tuple[Event, Scenario]]:
    """Each event in order of time, with the settings in force after it."""
    current = scenario
    for number, event in sorted(enumerate(scenario.event, start=1), key=lambda pair: pair[1].at_s):
        current = after_event(current, event.set, f"{scenario.origin.source}, event {number} at {event.at_s:g} s")
        yield event, current


def with_one_policy(scenario: Scenario) -> Scenario:
    """The scenario without its scripted changes of policy, for a trial of one policy throughout."""
    events = []
    for event in scenario.event:
        if rest := {key: value for key, value in flatten(event.set).items() if not key.startswith("policy.")}:
            events.append(event.model_copy(update={"set": rest}))
    return scenario.model_copy(update={"event": tuple(events)})
