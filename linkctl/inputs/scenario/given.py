"""Which keys the user set, as against those that a stored scenario only spells out."""

from typing import Any

from linkctl.inputs.scenario.defaults import usual_values
from linkctl.inputs.scenario.keys.receiver import KINDS
from linkctl.inputs.scenario.keys.ships import Ship
from linkctl.inputs.scenario.migrate import ALWAYS_STORED, FORMER_HAZE
from linkctl.inputs.scenario.overrides import flatten
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.validate import tables_of


def given_keys(scenario: Scenario) -> dict[str, Any]:
    """The dotted keys that the user set, in a file, by `--set` or in Python, with their values; not events."""
    tables = {table: keys for table, keys in tables_of(scenario).items() if table != "event"}
    given = flatten(tables)
    if not scenario.link.model_fields_set >= ALWAYS_STORED:
        return given
    usual, known = _usual(scenario, tables), scenario.origin.given | scenario.origin.overridden
    return {
        key: value
        for key, value in given.items()
        if key in known or value not in (usual.get(key), FORMER_HAZE.get(key), {})
    }


def _usual(scenario: Scenario, given: dict[str, Any]) -> dict[str, Any]:
    """What storing the scenario would have filled in."""
    tables: dict[str, Any] = {}
    for name, value in scenario:
        fields = getattr(type(value), "model_fields", {})
        tables[name] = {key: field.default for key, field in fields.items() if not field.is_required()}
    tables["link"]["beam_radius_m"] = type(scenario.link)().geometry.beam_radius_m
    if scenario.link.mode and all(row.from_datasheet for row in scenario.link.mode):
        tables["link"]["ber_target"] = "none"
    tables["receiver"] |= KINDS[scenario.receiver.kind]
    if scenario.receiver.kind == "coherent":
        tables["receiver"]["coupling"] = scenario.receiver.coupling
    tables["ships"] = {"tx": _usual_ship(scenario.ships.tx), "rx": _usual_ship(scenario.ships.rx)}
    if scenario.ships.tx.ashore and not scenario.tracking.vibration_urad:  # as format 1 stored it
        tables["tracking"]["vibration_urad"] = 0
    return flatten(tables) | flatten(usual_values(given, scenario.origin.recordings))


def _usual_ship(ship: Ship) -> dict[str, Any]:
    """The preset gives the length, the length the other dimensions, and they and the height the lever arm."""
    usual = Ship().model_dump()
    if ship.ashore:
        return usual
    scaled = Ship(hull=ship.hull, length_m=ship.length_m).figures
    arm_m = ship.model_copy(update={"lever_arm_m": None}).terminal_m
    return usual | scaled | {"length_m": Ship(hull=ship.hull).dimensions.length_m, "lever_arm_m": arm_m}
