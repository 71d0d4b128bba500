"""The mean power that a terminal should have, by the link's statistics, in the present weather and at its range."""

import bisect
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.channel.air.extinction import extinction
from linkctl.channel.scene import Fog, Precipitation, Scene, Scintillation, Sea
from linkctl.channel.statistics import ChannelState, ChannelStatistics
from linkctl.inputs.channel import scenes_of, world_of
from linkctl.inputs.scenario.prepare import RecordCache, prepare_period, with_record_defaults
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.assumptions import taken_caveats
from linkctl.runs.expected.conditions import changes_with_time
from linkctl.theory.loss import DB_PER_NEPER

# The reading that stands in for a record outside the time that it covers.
_STAND_INS = {"fog": "visibility_m", "sea": "hs_m", "ships.tx.track": "range_m", "ships.rx.track": "range_m"}
# Readings are rounded by these shares before the fading is worked out, which takes milliseconds.
_STEPS = {"range_m": 0.004, "hs_m": 0.04, "tp_s": 0.04, "cn2": 0.04}


@dataclass(frozen=True)
class Expected:
    """Of the best wavelength, from tx to rx, with the beam in sight. All is in optical dB."""

    power_dbm: float  # by the receiver's noise, which is nominal where the scenario gives only an SNR
    losses_db: dict[str, float]
    conditions: dict[str, float]  # those that it is for


class Expectation:
    """Events count from the scenario's `start` if its records are dated, and else from the first report."""

    def __init__(self, scenario: Scenario) -> None:
        cache: RecordCache = {}
        period = prepare_period(with_record_defaults(scenario, cache), cache)
        setup, self._coverages = period.setup, period.coverages
        self.scenario, start = setup.scenario, setup.scenario.start
        self._zero_s = start.timestamp() if start and any(each.dated for each in self._coverages.values()) else None
        shift_s = (scenario.start - start).total_seconds() if scenario.start and start and self._zero_s else 0.0
        first, *later = scenes_of(self.scenario)
        self._script = [first, *((max(at_s + shift_s, 0.0), scene) for at_s, scene in later)]
        self._world = world = world_of(setup)
        tx, rx = (replace(vessel, route=None, tracked=False) for vessel in world.vessels)
        self._moving = ChannelStatistics(world, first[1])
        self._pinned = ChannelStatistics(replace(world, vessels=(tx, rx)), first[1])
        self._climb_m = rx.height_m - tx.height_m if world.voyaging else 0.0
        unscripted = self.scenario.model_copy(update={"event": ()})
        self._drifts = changes_with_time(unscripted) or world.voyaging
        self._fading = lru_cache(maxsize=512)(self._work_out)
        self._notes = {one["text"]: one for one in taken_caveats(setup)}
        self._unreported = {"visibility_m", "range_m"}
        self._fading(0, 0.0, False, ())  # the first time loads tables

    @property
    def caveats(self) -> list[Caveat]:
        notes, fog = list(self._notes.values()), self._script[0][1].fog
        if "visibility_m" in self._unreported and not fog.recorded:
            seen = f"a visibility of {wording.distance(fog.visibility_m)}" if fog.visibility_m else None
            air = "the mean of its class of fog" if fog.gamma else seen or "clear air"
            text = f"The telemetry gives no visibility, so the scenario's air is expected: {air}."
            notes.append(caveat("visibility-unreported", f"{text} Any thicker fog counts as excess loss."))
        return notes

    def at(self, time_s: float, date_s: float, readings: Mapping[str, float]) -> Expected | None:
        """None where neither the readings nor the scenario's records say what the conditions are."""
        time_s = time_s if self._zero_s is None else date_s - self._zero_s
        self._unreported -= readings.keys()
        for key, coverage in self._coverages.items():
            lacking = key in _STAND_INS and _STAND_INS[key] not in readings
            if lacking and not self._covers(key, time_s):
                text = (
                    f"No power is expected while the telemetry gives no {_STAND_INS[key]} and its time is outside "
                    f"{coverage.label}."
                )
                self._notes[text] = caveat("expected-unknown", text)
                return None
        phase = max(0, bisect.bisect_right(self._script, time_s, key=lambda each: each[0]) - 1)
        from_s, scene = self._script[phase]
        moving = self._drifts or time_s < from_s + scene.fog.transition_s + 1
        given = tuple((key, _rounded(readings[key], step)) for key, step in _STEPS.items() if key in readings)
        seen = "visibility_m" in readings
        state, clear_dbm, losses = self._fading(phase, max(round(time_s, 1), from_s) if moving else from_s, seen, given)
        air = state.air
        if seen or "precipitation_mm_h" in readings:
            air = extinction(self._in_weather(scene, time_s, readings), self._world.weather, np.array([time_s]))
        scale = DB_PER_NEPER * float(state.path_m[0]) / 1000
        along = {"fog": air.fog_per_km, "precipitation": air.precipitation_per_km}
        along_db = {name: scale * per_km[:, 0] for name, per_km in along.items() if per_km is not None}
        power_dbm = clear_dbm - sum(along_db.values())
        best = int(power_dbm.argmax())
        losses = losses | {name: losses[name] + float(db[best % len(db)]) for name, db in along_db.items()}
        known = {"visibility_m": air.visibility_m, "precipitation_mm_h": air.precipitation_mm_h, "hs_m": state.hs_m}
        known |= {"range_m": state.range_m, "cn2": state.cn2}
        conditions = {name: float(values[0]) for name, values in known.items() if values is not None}
        return Expected(float(power_dbm[best]), losses, conditions)

    def _covers(self, key: str, time_s: float) -> bool:
        stretches = self._coverages[key].stretches
        index = bisect.bisect_right(stretches, (time_s + 1, math.inf)) - 1
        return index >= 0 and time_s <= stretches[index][1] + 1

    def _in_weather(self, scene: Scene, time_s: float, readings: Mapping[str, float]) -> Scene:
        fog, falling = scene.fog, scene.precipitation
        if "visibility_m" in readings:
            fog = _seen(fog, max(readings["visibility_m"], 1.0))
        if "precipitation_mm_h" in readings:
            falling = replace(falling or Precipitation(), rate_mm_h=readings["precipitation_mm_h"])
        elif "precipitation" in self._coverages and not self._covers("precipitation", time_s):
            falling = None
        return replace(scene, fog=fog, precipitation=falling)

    def _work_out(
        self, phase: int, time_s: float, seen: bool, given: tuple[tuple[str, float], ...]
    ) -> tuple[ChannelState, np.ndarray, dict[str, float]]:
        """The state, and each wavelength's mean power and the losses, both but for the steady loss in the air."""
        readings, statistics, times = dict(given), self._moving, np.array([time_s])
        scene = self._script[phase][1]
        beam, changes = scene.beam, dict[str, object]()
        if seen:
            changes["fog"] = _seen(scene.fog, 1e7)
        if "hs_m" in readings and scene.sea:
            changes["sea"] = Sea(readings["hs_m"], readings.get("tp_s"), scene.sea.from_deg)
        if "cn2" in readings:
            changes["scintillation"] = replace(scene.scintillation or Scintillation(), index=None, cn2=readings["cn2"])
        range_m = readings.get("range_m")
        if range_m and not math.isclose(
            range_m, statistics.sightlines.at(scene, times).range_m[0], rel_tol=_STEPS["range_m"]
        ):
            statistics, path_m = self._pinned, math.hypot(range_m, self._climb_m)
            changes["beam"] = replace(beam, geometry=beam.geometry_at(path_m), clear_snr_db=0.0)
        script = [*self._script[:phase], (self._script[phase][0], replace(scene, **changes))]  # type: ignore[arg-type]
        state = next(statistics.through(script, times))[1]
        # An SNR that the scenario gives is for its own range. The lens's share of the beam carries it to any other.
        paths_m = np.array([beam.distance_m, state.path_m[0]])
        shares = beam.geometry.centred_share(beam.radius_m(paths_m))
        level_db = self._moving.clear_level_db(beam, paths_m[:1])[0] + np.array(beam.gains_db)
        power_dbm = beam.receiver.power_dbm(level_db) + 10 * math.log10(shares[1] / shares[0])
        losses = state.mean_power_losses(0)
        for name in state.steady.keys() & {"fog", "precipitation"}:
            losses[name] -= float(state.steady[name][:, 0].mean())
        losses = {name: DB_PER_NEPER * loss for name, loss in losses.items()}
        return state, power_dbm - sum(losses.values()), losses


def _seen(fog: Fog, visibility_m: float) -> Fog:
    """A visibility brings the gases with it, as in a scenario."""
    gases = fog.gases if fog.recorded or fog.visibility_m is not None else fog.maritime
    return replace(fog, gamma=None, recorded=False, visibility_m=visibility_m, transition_s=0.0, gases=gases)


def _rounded(value: float, step: float) -> float:
    return math.exp(step * round(math.log(value) / step)) if value > 0 else 0.0
