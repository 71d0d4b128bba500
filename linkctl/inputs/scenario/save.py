"""Write a scenario with every default filled in, so that running it repeats the run."""

from collections.abc import Mapping

import tomli_w

from linkctl.inputs.scenario.given import given_keys
from linkctl.inputs.scenario.overrides import flatten
from linkctl.inputs.scenario.schema import Scenario


def to_toml(scenario: Scenario, files: Mapping[str, str] | None = None) -> str:
    """`files` gives other paths for the records, by the dotted name of their table."""
    data = scenario.model_dump(exclude_none=True)
    if scenario.receiver.kind != "ideal":
        data["link"] = {key: value for key, value in data["link"].items() if key not in ("noise_dbm", "detection")}
    if scenario.link.divergence_urad is None:
        data["link"]["beam_radius_m"] = scenario.link.geometry.beam_radius_m
    data = {key: data[key] for key in sorted(data, key=lambda key: (key != "link", key != "receiver"))}
    for name, ship in (("tx", scenario.ships.tx), ("rx", scenario.ships.rx)):
        data["ships"][name].update(ship.figures)
    for name, file in (files or {}).items():
        table = data["ships"][name.split(".")[1]] if name.startswith("ships.") else data[name]
        table["track" if name.endswith(".track") else "rao" if "rao" in table else "record"] = file
    events = data.pop("event")
    data["given"] = sorted(key for key in given_keys(scenario) if "." in key)  # so that the rest still count as assumed
    # An empty [pointing] or [sea] has a meaning, and the other empty tables have none.
    text = tomli_w.dumps({key: value for key, value in data.items() if value != {} or key in ("pointing", "sea")})
    for event in events:
        text += "\n[[event]]\n" + tomli_w.dumps({key: event[key] for key in event if key != "set"})
        text += "[event.set]\n" + tomli_w.dumps(flatten(_without_tables(event["set"])))
    return text


def _without_tables(settings: Mapping[str, object]) -> dict[str, object]:
    """Dotted keys only: a table inside `set` would be written under a header of its own."""
    flat: dict[str, object] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            flat.update(_without_tables({f"{key}.{inner}": item for inner, item in value.items()}))
        else:
            flat[key] = value
    return flat
