"""The defaults that depend on the rest of a scenario.

A scenario that gives an SNR has said what arrives, and nothing is added to it. One that gives a power is a real link
over the sea, and what it leaves unsaid is filled in as such a link has it. A log of power needs a real receiver.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from pydantic import ValidationError

from linkctl.base.plain import plain
from linkctl.inputs.replay.window import WEATHER_TABLES
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.keys.mode import ModeRow
from linkctl.inputs.scenario.keys.receiver import KIND_KEYS, KINDS, ReceiverTable
from linkctl.inputs.scenario.keys.recorded import Recorded
from linkctl.inputs.scenario.keys.ships import Ships
from linkctl.inputs.scenario.keys.surroundings import DEFAULT_STATE, WIND, Incidental
from linkctl.inputs.scenario.overrides import section_of
from linkctl.inputs.scenario.schema import Recordings
from linkctl.theory.modulation import MODULATIONS
from linkctl.theory.scintillation import USUAL_CN2

Tables = Mapping[str, Any]  # as a file holds them
Defaults = dict[str, Any]  # by `table.key`

_WAVELENGTH_NM = 1550.0
_DIVERGENCE_URAD = 600.0  # the paper's beam, which is 0.3 m in radius at 500 m
_VISIBILITY_M = 20_000.0  # the median at NOAA's buoy 44014 in 1992 is 21 km
_MIRROR_HZ = 300.0
_ATTENUATOR_DB = 30.0
OVERLOAD_DBM = {"apd": -5.0, "pin": 3.0, "coherent": 3.0}  # assumed, from the range that datasheets give
_COHERENT_RELOCK_S, _DIRECT_RELOCK_S = 0.05, 0.001  # assumed
_ON_OFF_KEYING = {"name": "OOK", "bits_per_symbol": 1.0, "modulation": "ook"}
_MOST_DIRECT_BITS, _MOST_DIRECT_BPS = 2, 50e9  # four levels, at 25 GBd


def usual_values(tables: Tables, recordings: Recordings) -> Defaults:
    """The default of each such key, whether or not the tables give it. Faulty tables get few, and fail their checks."""
    anchors = _given(tables.get("link")) & {"tx_power_dbm", "clear_snr_db", "mean_snr_db"}
    real = "tx_power_dbm" in anchors or (recordings.power_log and not anchors)
    usual: Defaults = {"link.wavelengths_nm": (_WAVELENGTH_NM,)} if real else {}
    try:
        link = Link.model_validate(filled(tables, unsaid(usual, tables)).get("link", {}))
        receiver = ReceiverTable.model_validate(tables.get("receiver", {}))
        ships = Ships.model_validate(tables.get("ships", {}))
    except ValidationError:
        return usual
    if not real:
        return {"link.mode": [_ON_OFF_KEYING]} if receiver.kind in ("apd", "pin") else {}
    usual |= _of_receiver(link, receiver)
    if link.tx_power_dbm is None:
        return usual
    usual |= {"link.divergence_urad": _DIVERGENCE_URAD, "link.duplex": True}
    afloat = [ship for ship in ships.by_key.values() if not (ship.ashore or ship.record)]
    if ships.tx.placed and afloat and tables.get("pointing") is None and not (ships.tx.record or ships.rx.record):
        usual["sea.state"] = DEFAULT_STATE
    if link.measured_fading:  # it holds the air and the steering as they were
        return usual
    if receiver.single_mode or _kind(receiver, usual["receiver.kind"]) == "coherent":
        usual["tracking.fine_bandwidth_hz"] = _MIRROR_HZ
    return usual | _of_air(tables, recordings)


def unsaid(values: Mapping[str, Any], tables: Tables) -> Defaults:
    """Those of the values for which the tables give neither the key nor a rival of it."""

    def said(table: str, key: str) -> bool:
        keys = tables.get(table)
        return not isinstance(keys, dict | None) or bool({key, *section_of(table).rivals_of(key)} & _given(keys))

    return {key: value for key, value in values.items() if not said(*key.split("."))}


def as_typed(stored: Tables, given: Collection[str]) -> dict[str, Any]:
    """A stored scenario without what it took for the terminal, which then follows an override as the original's would.

    `given` are the original's keys. A value that is no longer the default stays, so the scenario means what it did.
    """

    def keeping(kept: Callable[[str, Any], bool]) -> dict[str, Any]:
        return dict(stored) | {
            name: {key: value for key, value in table.items() if kept(f"{name}.{key}", value)}
            for name in ("link", "receiver", "tracking")
            if (table := _table(stored, name))
        }

    usual = plain(usual_values(keeping(lambda key, _: key in given), Recordings()))
    if kind := usual.get("receiver.kind"):
        figures = {**KINDS[kind], "coupling": ReceiverTable(kind=kind).coupling}
        usual |= {f"receiver.{key}": value for key, value in figures.items()}
        usual = {"tracking.fine_bandwidth_hz": 0.0, "link.symbol_rate_hz": Link().symbol_rate_hz} | usual
    return keeping(lambda key, value: key in given or key not in usual or value != usual[key])


def filled(tables: Tables, defaults: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(tables)
    for dotted, value in defaults.items():
        table, key = dotted.split(".")
        result[table] = {**(result.get(table) or {}), key: value}
    return result


def _of_receiver(link: Link, receiver: ReceiverTable) -> Defaults:
    usual_kind = _usual_kind(link, receiver)
    kind = _kind(receiver, usual_kind)
    usual: Defaults = {
        "link.ber_target": "none",
        "link.relock_s": _COHERENT_RELOCK_S if kind == "coherent" else _DIRECT_RELOCK_S,
        "receiver.kind": usual_kind,
        "receiver.attenuator_db": _ATTENUATOR_DB,
    }
    direct = kind in ("apd", "pin") or (kind == "ideal" and link.detection == "imdd")
    if link.mode and all(row.rate_bps for row in link.mode):
        polarisations = receiver.polarisations or (1 if direct else 2)
        each_hz = (_symbol_rate_hz(row, link.fec_overhead, polarisations, direct=direct) for row in link.mode)
        usual["link.symbol_rate_hz"] = max(each_hz)
    if kind == "ideal":
        symbol_rate_hz = link.symbol_rate_hz if link.gives("symbol_rate_hz") else usual.get("link.symbol_rate_hz")
        faster_db = 10 * math.log10((symbol_rate_hz or Link().symbol_rate_hz) / Link().symbol_rate_hz)
        usual["link.noise_dbm"] = round(Link().noise_dbm + faster_db, 4)
    elif receiver.attenuator_db or not receiver.gives("attenuator_db"):
        usual["receiver.overload_dbm"] = OVERLOAD_DBM[kind]
    if kind in ("apd", "pin"):
        usual["link.mode"] = [_ON_OFF_KEYING]
    return usual


def _kind(receiver: ReceiverTable, usual: str) -> str:
    return receiver.kind if receiver.gives("kind") else usual


def _usual_kind(link: Link, receiver: ReceiverTable) -> str:
    own = {key for key in KIND_KEYS if receiver.gives(key)}
    if own:
        return "coherent" if own & KINDS["coherent"].keys() else "apd"
    if link.gives("noise_dbm") or link.gives("detection"):
        return "ideal"
    return "coherent" if any(_needs_coherent(row) for row in link.mode or ()) else "apd"


def _needs_coherent(row: ModeRow) -> bool:
    if row.required_osnr_db is not None or row.modulation or row.order:
        return row.required_osnr_db is not None or (row.modulation or "ook") != "ook" or (row.order or 2) > 2
    return (row.bits_per_symbol or 0) > _MOST_DIRECT_BITS or (row.rate_bps or 0) > _MOST_DIRECT_BPS


def _symbol_rate_hz(row: ModeRow, overhead: float, polarisations: int, *, direct: bool) -> float:
    """At which the row carries its net rate and the outer code's overhead. By default it is on-off keyed, or QPSK."""
    modulation = row.modulation or ("ook" if direct else "qpsk")
    bits = MODULATIONS[modulation].bits * (1 if modulation == "ook" else polarisations)
    return max(1.0, float(f"{(row.rate_bps or 0) * (1 + overhead) / bits:.4g}"))


def _of_air(tables: Tables, recordings: Recordings) -> Defaults:
    usual: Defaults = {"fog.visibility_m": _VISIBILITY_M}
    if "index" not in _given(tables.get("scintillation")):
        usual["scintillation.coherence_s"] = WIND
    for name, key, value, lender in (
        ("scintillation", "cn2", USUAL_CN2, recordings.turbulence),
        ("precipitation", "rate_mm_h", 0.0, recordings.rain),
    ):
        if _given(tables.get(name)) & {*Incidental.reading_keys()}:  # which say that a record is meant
            lender = lender or next((each for each in WEATHER_TABLES if _table(tables, each).get("record")), None)
        own, lent = _table(tables, name).get("record"), _table(tables, lender or "")
        if not unsaid({f"{name}.record": None}, tables) and own is None:  # a rival of the record is given
            lent = {}
        if own is not None and own in (_table(tables, "fog").get("record"), _table(tables, "sea").get("record")):
            usual[f"{name}.fill_gaps"] = True
        if lent and lender != name and own in (None, lent["record"]):
            settings = {each: lent.get(each) for each in Recorded.reading_keys() if own is None}
            usual |= {f"{name}.{each}": item for each, item in settings.items() if item is not None}
            usual |= {f"{name}.record": lent["record"], f"{name}.fill_gaps": True}
        else:
            usual[f"{name}.{key}"] = value
    return usual


def _table(tables: Tables, name: str) -> dict[str, Any]:
    return table if isinstance(table := tables.get(name), dict) else {}


def _given(table: Any) -> set[str]:
    return {key for key, value in table.items() if value is not None} if isinstance(table, dict) else set()
