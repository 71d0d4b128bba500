"""The law of the channel that a link's tables are designed for.

It follows from the scenario's keys alone, and not from its records, seed, start or duration. So a run, a server and an
exported controller all have the same tables. What a record would give is replaced by a usual value.
"""

from typing import Any

import numpy as np

from linkctl.channel.statistics import ChannelState, ChannelStatistics
from linkctl.inputs.channel import scene_of, world_of
from linkctl.inputs.scenario.keys.recorded import FILE_KEYS, Trace
from linkctl.inputs.scenario.keys.surroundings import DEFAULT_STATE, Fog, Sea
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.theory.scintillation import USUAL_CN2
from linkctl.theory.tables.joint import DrivingProcess, JointLaw, true_db


def law_of(settings: Scenario) -> JointLaw | None:
    """None if a trace alone describes it. The two ends of a duplex link share the law that moves faster."""
    link = settings.link
    if (link.clear_snr_db, link.mean_snr_db, link.tx_power_dbm) == (None, None, None):
        return None
    nominal = _without_records(settings)
    scene = scene_of(nominal)
    conditions = ChannelStatistics(world_of(Setup(nominal, {}, {}, {})), scene).at(scene, np.zeros(1))
    forward = _law(conditions, link.block_s)
    return max(forward, _law(conditions.reverse, link.block_s), key=_pace) if link.duplex else forward


def _law(conditions: ChannelState, block_s: float) -> JointLaw:
    driven = conditions.driven(0)
    processes = (DrivingProcess(each.radians_per_s * block_s, each.damping, each.shared) for each in driven.drivers)
    return JointLaw(tuple(processes), driven.snr_db)


def _pace(law: JointLaw) -> float:
    return float(np.abs(np.diff(true_db(law, np.array([0, 4]), 1024, 1, 1.0, 0.0), axis=1)).mean())


def _without_records(settings: Scenario) -> Scenario:
    settings = settings.model_copy(update={"trace": Trace(), "event": (), "seed": 1, "duration_s": 1.0})
    (tx, rx), sea, air = settings.ships.by_key.values(), settings.sea, settings.scintillation
    gone = dict.fromkeys([*FILE_KEYS, *(["position"] if tx.track or rx.track else [])])
    ships = {"tx": tx.model_copy(update=gone), "rx": rx.model_copy(update=gone)}
    usual: dict[str, Any] = {"ships": settings.ships.model_copy(update=ships), "precipitation": None}
    if settings.fog.record:
        usual["fog"] = Fog()
    if (sea and sea.record) or (settings.at_sea and not sea):
        usual["sea"] = Sea(state=DEFAULT_STATE if sea or tx.record or rx.record else 0)
    if air and air.index is None and air.cn2 is None:
        usual["scintillation"] = air.model_copy(update={"record": None, "cn2": USUAL_CN2})
    return settings.model_copy(update=usual)
