"""Bring a scenario that was stored in format 1 to the present format, so that it repeats.

Format 1 had other defaults. A stored scenario gets those for whatever it left unsaid; one that was typed gets today's.
"""

from dataclasses import asdict
from typing import Any

from linkctl.inputs.scenario.defaults import Defaults, filled, unsaid
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.keys.receiver import ReceiverTable
from linkctl.inputs.scenario.keys.ships import SHORE
from linkctl.inputs.scenario.overrides import flatten
from linkctl.inputs.scenario.schema import FORMAT
from linkctl.theory.modes import PAPER_MODES

# Nobody writes all of these by hand, and every stored scenario has them.
ALWAYS_STORED = {"incidence_polar_deg", "fading", "guard_s", "fec_ber_limit", "blocked", "failed_nm"}
FORMER_HAZE = {"fog.aerosol": "kim", "fog.contrast": 0.02}  # which every migrated scenario gets
_SHAKEN = "tracking.vibration_urad"


def migrated(tables: dict[str, Any]) -> dict[str, Any]:
    """The same tables, unless they were stored in format 1."""
    link = tables.get("link")
    if str(tables.get("format")) != "1" or not (isinstance(link, dict) and link.keys() >= ALWAYS_STORED):
        return tables
    try:
        spelled = filled(tables, unsaid(_former_defaults(tables), tables))
        return _with_lookup(_with_shaken_shores(spelled)) | {"format": FORMAT}
    except (ValueError, TypeError, AttributeError, LookupError):  # it has been edited, and its checks will say how
        return tables


def _former_defaults(tables: dict[str, Any]) -> Defaults:
    said = {key: value for key, value in flatten(tables).items() if value is not None}
    kind = ReceiverTable.model_validate(tables.get("receiver", {})).kind
    former: Defaults = dict(FORMER_HAZE)
    if said.get("fog.aerosol") == "maritime":
        former["fog.gases"] = True
    if kind in ("apd", "pin"):
        keys = "name", "order", "bits_per_symbol", "a", "b"
        former["link.mode"] = [{key: asdict(mode)[key] for key in keys} for mode in PAPER_MODES]
    if "link.tx_power_dbm" not in said and "trace.record" not in said:
        return former
    former |= {"receiver.kind": kind, "receiver.attenuator_db": 0.0, "link.relock_s": 0.0, "link.duplex": False}
    former |= {"link.wavelengths_nm": Link().wavelengths_nm, "link.symbol_rate_hz": Link().symbol_rate_hz}
    if "link.tx_power_dbm" not in said:
        return former
    former |= {"fog.kind": "clear", "precipitation.rate_mm_h": 0.0, "tracking.fine_bandwidth_hz": 0.0}
    former |= {"scintillation.cn2": 0.0, "scintillation.coherence_s": 0.01}
    former |= {f"{name}.fill_gaps": False for name in ("scintillation", "precipitation") if f"{name}.record" in said}
    placed = "ships.tx.track" in said or "ships.tx.position" in said
    logged = "ships.tx.record" in said or "ships.rx.record" in said
    if placed and not logged and tables.get("sea") is None and tables.get("pointing") is None:
        former["sea.state"] = 0
    return former


def _with_shaken_shores(tables: dict[str, Any]) -> dict[str, Any]:
    """In format 1, a `tracking.vibration_urad` that was given shook a terminal on the shore too."""
    ships, receiver = dict(tables.get("ships", {})), ReceiverTable.model_validate(tables.get("receiver", {}))
    aiming = ("tx", "rx") if tables["link"].get("duplex") or receiver.single_mode else ("tx",)
    ashore = [end for end in aiming if ships.get(end, {}).get("hull") == SHORE]
    if not (shaken := [end for end in ashore if ships[end].get("vibration_urad") is None]):
        return tables
    if urad := tables.get("tracking", {}).get("vibration_urad"):
        ships |= {end: {**ships[end], "vibration_urad": urad} for end in shaken}
    events = []
    for event in tables.get("event", ()):
        changes = flatten(event["set"])
        keys = [f"ships.{end}.vibration_urad" for end in shaken if _SHAKEN in changes]
        events.append({**event, "set": dict.fromkeys(keys, changes[_SHAKEN]) | changes})
        shaken = [end for end in shaken if f"ships.{end}.vibration_urad" not in changes]
    return tables | {"ships": ships, "event": events}


def _with_lookup(tables: dict[str, Any]) -> dict[str, Any]:
    """In format 1, the policy `lookup` was `table` with an `uncertainty_db`."""
    policy, events = tables.get("policy", {}), list(tables.get("event", ()))
    at_first = in_force = policy.get("uncertainty_db") is not None
    for index in sorted(range(len(events)), key=lambda index: events[index]["at_s"]):
        changes = flatten(events[index]["set"])
        in_force = "policy.uncertainty_db" in changes or (in_force and changes.get("policy.name", "table") == "table")
        if in_force and changes.keys() & {"policy.name", "policy.uncertainty_db"}:
            events[index] = {**events[index], "set": changes | {"policy.name": "lookup"}}
    return tables | {"event": events} | ({"policy": policy | {"name": "lookup"}} if at_first else {})
