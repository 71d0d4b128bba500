"""The scenario of a fitted channel, and its signal as the emulator draws it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.channel import channel_of, scene_of
from linkctl.inputs.scenario.defaults import filled
from linkctl.inputs.scenario.keys.link import BEAM_KEYS
from linkctl.inputs.scenario.load import load_scenario
from linkctl.inputs.scenario.prepare import prepare
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.validate import tables_of
from linkctl.studies.fit.law import Law
from linkctl.studies.fit.timing import Times
from linkctl.theory.optics.focal_spot import BEST_COUPLING

_EQUIPMENT = ("link", "receiver", "estimator", "feedback", "policy", "traffic", "limits", "output", "seed")
# The log has the effect of these in it already.
_OF_THE_PATH = {
    *(key.removeprefix("link.") for key in BEAM_KEYS),
    *("clear_snr_db", "mean_snr_db", "tx_power_dbm", "optics_loss_db", "distance_m", "bearing_deg", "refraction_k"),
    *("fading", "blocked"),
}
_SPAN = 1 << 17
_EMULATED_PEAK_DB = 100.0


def is_equipment(key: str) -> bool:
    """Whether a dotted key is kept in a fitted scenario."""
    table, _, name = key.partition(".")
    return table in _EQUIPMENT and not (table == "link" and name in _OF_THE_PATH)


def equipment_of(scenario: Scenario) -> dict[str, Any]:
    """A scenario's tables without its path and weather. What a power would bring by default is spelled out."""
    defaults = {key: value for key, value in scenario.origin.defaults.items() if key != "link.duplex"}
    tables = {name: table for name, table in filled(tables_of(scenario), defaults).items() if name in _EQUIPMENT}
    tables["link"] = {key: value for key, value in tables.get("link", {}).items() if key not in _OF_THE_PATH}
    return tables


def measured_settings(equipment: Scenario) -> dict[str, bool]:
    """Where nothing says what took the light, both directions follow the one log, as they do in its replay."""
    link = equipment.link
    known = equipment.receiver.model_fields_set or link.tx_power_dbm is not None or link.gives("reciprocal_fading")
    return {"link.measured_fading": True} | ({} if known else {"link.reciprocal_fading": True})


def fading_settings(law: Law, times: Times, step_s: float) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if law.xi:
        settings |= {"pointing.xi": law.xi, "pointing.q": law.q, "pointing.coherence_s": times[0] * step_s}
    if law.index:
        model = "log-normal" if law.log_normal else "gamma-gamma"
        settings |= {"scintillation.model": model, "scintillation.index": law.index}
        settings["scintillation.coherence_s"] = times[1] * step_s
    return {key: float(f"{value:.4g}") if isinstance(value, float) else value for key, value in settings.items()}


def clear_snr_db(equipment: Scenario, peak_db: float) -> float:
    """The anchor for a peak so many optical dB above the receiver's noise. It is before any fibre, and any ceiling."""
    receiver = equipment.link.receiver
    if equipment.receiver.single_mode:
        peak_db -= 10 * math.log10(BEST_COUPLING)
    return round(float(receiver.anchor_snr_db(receiver.exponent * peak_db)), 2)


def emulated_db(settings: Mapping[str, Any], samples: int, step_s: float) -> Floats:
    """The power of the channel with these settings, (1, samples). Its clock is scaled to give one sample a block."""
    scaled = {key: value * 1e-3 / step_s if key.endswith("coherence_s") else value for key, value in settings.items()}
    link = {"wavelengths_nm": [1550], "block_s": 1e-3, "clear_snr_db": _EMULATED_PEAK_DB}
    scenario = load_scenario({"link": link, "duration_s": samples * 1e-3}, scaled)
    channel, scene = channel_of(prepare(scenario)), scene_of(scenario)
    spans = (channel.take(scene, start, min(start + _SPAN, samples)) for start in range(0, samples, _SPAN))
    return np.concatenate([span.snr_db for span in spans], axis=1) - _EMULATED_PEAK_DB
