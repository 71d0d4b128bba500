"""Write a scenario with every default filled in, so that running it repeats the run."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import tomli_w

from linkctl.inputs.scenario.keys.ships import Ship
from linkctl.inputs.scenario.overrides import flatten
from linkctl.inputs.scenario.schema import Scenario


def to_toml(scenario: Scenario, files: Mapping[str, str] | None = None) -> str:
    """`files` gives other paths for the records, by the dotted name of their table."""
    data = scenario.model_dump(exclude_none=True)
    if scenario.receiver.kind != "ideal":
        del data["link"]["noise_dbm"], data["link"]["detection"]
    if scenario.link.divergence_urad is None:
        data["link"]["beam_radius_m"] = scenario.link.geometry.beam_radius_m
    data = {key: data[key] for key in sorted(data, key=lambda key: (key != "link", key != "receiver"))}
    for name, ship in (("tx", scenario.ships.tx), ("rx", scenario.ships.rx)):
        data["ships"][name].update(ship_figures(ship))
    for name, file in (files or {}).items():
        table = data["ships"][name.split(".")[1]] if name.startswith("ships.") else data[name]
        table["track" if name.endswith(".track") else "rao" if "rao" in table else "record"] = file
    events = data.pop("event")
    # An empty [pointing] or [sea] has a meaning, and the other empty tables have none.
    text = tomli_w.dumps({key: value for key, value in data.items() if value != {} or key in ("pointing", "sea")})
    for event in events:
        text += "\n[[event]]\n" + tomli_w.dumps({key: event[key] for key in event if key != "set"})
        text += "[event.set]\n" + tomli_w.dumps(flatten(_without_tables(event["set"])))
    return text


def ship_figures(ship: Ship) -> dict[str, Any]:
    """The figures that a ship takes from its preset, unless they are given."""
    if ship.ashore:
        return {}
    return {"lever_arm_m": ship.terminal_m, **({} if ship.file else asdict(ship.dimensions))}


def _without_tables(settings: Mapping[str, object]) -> dict[str, object]:
    """Dotted keys only: a table inside `set` would be written under a header of its own."""
    flat: dict[str, object] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            flat.update(_without_tables({f"{key}.{inner}": item for inner, item in value.items()}))
        else:
            flat[key] = value
    return flat
