"""The worlds that the search may visit.

A world reaches the link through events, the first at time 0. A controller is reset before any event, so it is told
of the scenario alone, and stays as it was designed.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from linkctl.base import limits
from linkctl.base.errors import InputError, did_you_mean
from linkctl.inputs.scenario.keys.surroundings import Scintillation
from linkctl.inputs.scenario.overrides import flatten
from linkctl.inputs.scenario.schema import Event, Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.inputs.scenario.validate import after_event, script
from linkctl.studies.stress.axis import Axis, Ranges

World = dict[str, float]  # the keys that differ from the scenario's
# These three are no keys of a scenario. They place events.
STEP, BLOCKAGE, ONSET = "step_db", "blockage_s", "onset_s"
_GAIN, _MEAN_SNR = "link.gain_db", "link.mean_snr_db"
_POWER = ("link.tx_power_dbm", "link.clear_snr_db", _MEAN_SNR, _GAIN)
_DEPTH = ("scintillation.index", "scintillation.cn2", "scintillation.cn2_factor")
_PACE = ("scintillation.coherence_s", "scintillation.coherence_factor")
_POWER_DB, _FACTOR, _MOST_INDEX, _STRONG_CN2, _MOST_LOSS = 10.0, 4, 1.5, 1e-13, 0.3
# As shares of a run. Both come early, so that a controller that never recovers loses most of its goodput.
_BLOCKAGE_AT, _LONGEST_BLOCKAGE, _STEP_AT = 1 / 8, 1 / 15, 1 / 4


class Space:
    """The usual axes for a scenario, of which `ranges` replaces some and to which it adds."""

    def __init__(self, setup: Setup, ranges: Ranges) -> None:
        design = self._design = setup.scenario
        self._duration_s = setup.blocks * design.link.block_s
        self._own = [event for event in design.event if event.at_s < self._duration_s]
        self._start = [design, *(after for event, after in script(design) if event.at_s == 0)][-1]
        window = setup.windows.get("trace")
        self.moves_power = not window or len(window.snr_db) < len(design.link.wavelengths_nm)
        usual = {axis.key: axis for axis in self._usual()}
        replaced = {key for group in (_POWER, _DEPTH, _PACE) if ranges.keys() & set(group) for key in group}
        self.axes = {key: axis for key, axis in usual.items() if key not in replaced or key in ranges}
        for key, (low, high) in ranges.items():
            self.axes[key] = self._asked(key, low, high, usual.get(key))
        self._bounded_step = not ranges.keys() & {STEP, *_POWER}
        for key, axis in self.axes.items():
            if key in ranges:
                self._require_valid(axis)
            else:  # a usual range may pass a key's limit
                low, high = (end if self._is_valid(key, end) else axis.designed or 0 for end in (axis.low, axis.high))
                self.axes[key] = replace(axis, low=low, high=high)

    @property
    def free(self) -> list[Axis]:
        return [axis for axis in self.axes.values() if axis.low < axis.high]

    def world(self, values: Mapping[str, float | None]) -> World:
        """These values, with the other keys at rest, and without those that change nothing."""
        given = {key: values.get(key, axis.rest) for key, axis in self.axes.items()}
        world = {key: value for key, value in given.items() if value is not None and value != self.axes[key].designed}
        power = next((key for key in _POWER if key in world), None)
        if power and STEP in world and self._bounded_step:  # the usual step stays within the usual powers
            axis, level = self.axes[power], world[power]
            if not (step_db := round(min(max(world.pop(STEP), axis.low - level), axis.high - level), 6)):
                return self.world(world)
            world[STEP] = step_db
        depth = next((world[key] for key in _DEPTH[:2] if key in world), None)
        if depth == 0 or (depth is None and not self._start.turbulence):
            world = {key: value for key, value in world.items() if key not in _PACE}
        if not any("." in key for key in world):
            world.pop(ONSET, None)
        return {key: world[key] for key in self.axes if key in world}

    def events(self, world: World) -> tuple[Event, ...]:
        """The scenario's own within the run, which yield to the world's keys, and then the world's."""
        link, onset_s, step_s = self._start.link, world.get(ONSET, 0.0), self._time(_STEP_AT)
        moved: dict[str, Any] = {key: value for key, value in world.items() if "." in key}
        gain_db, step_db = moved.pop(_GAIN, 0.0), world.get(STEP, 0.0)
        if _MEAN_SNR in moved:  # it fixes the power once, at the start
            level_db = link.receiver.anchor_level_db
            gain_db += float(level_db(moved.pop(_MEAN_SNR)) - level_db(link.mean_snr_db or 0.0))

        def gains(at_s: float) -> dict[str, Any]:
            more_db = gain_db * (at_s >= onset_s) + step_db * (at_s >= step_s)
            return {_GAIN: [round(own_db + more_db, 6) for own_db in link.gains_db]}

        changes = [
            (onset_s, moved | (gains(onset_s) if gain_db else {}), "the world departs from the design"),
            (step_s, gains(step_s) if step_db else {}, f"the power steps by {step_db:+g} dB"),
        ]
        if blockage_s := world.get(BLOCKAGE):
            blocked_s = self._time(_BLOCKAGE_AT)
            changes.append((blocked_s, {"link.blocked": True}, "the beam is blocked"))
            changes.append((round(blocked_s + blockage_s, 9), {"link.blocked": False}, "the beam is clear again"))
        taken = {key for _, keys, _ in changes for key in keys} - {"link.blocked"}
        own = [
            (event.at_s, {k: v for k, v in flatten(event.set).items() if k not in taken or not event.at_s}, event.note)
            for event in self._own
        ]
        in_order = sorted([*own, *changes], key=lambda change: change[0])
        return tuple(Event(at_s=at_s, set=keys, note=note) for at_s, keys, note in in_order if keys)

    def _time(self, share: float) -> float:
        return float(f"{share * self._duration_s:.2g}")

    def _designed(self, key: str) -> float | None:
        if key in (STEP, BLOCKAGE, ONSET, _GAIN) or (key == _DEPTH[0] and not self._start.turbulence):
            return 0.0
        value: Any = self._start.model_copy(update={"scintillation": self._start.scintillation or _CALM})
        for name in key.split("."):
            value = getattr(value, name, None)
        return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else None

    def _usual(self) -> Iterator[Axis]:
        start, link = self._start, self._start.link
        if self.moves_power:
            keys = [_GAIN] if start.trace.record else _POWER
            key, level = next((key, level) for key in keys if (level := self._designed(key)) is not None)
            yield Axis(key, round(level - _POWER_DB, 6), round(level + _POWER_DB, 6), level)
        if not start.trace.record:
            yield from self._of_fades()
        if blocks := self._design.delay_blocks:
            most_s = round(min(_FACTOR * blocks, limits.DELAY_BLOCKS) * link.block_s, 12)
            now_s = start.feedback.delay_s
            yield Axis(
                "feedback.delay_s", min(now_s, self._design.feedback.delay_s), max(now_s, most_s), now_s, link.block_s
            )
        loss = start.feedback.loss
        yield Axis("feedback.loss", loss, max(_MOST_LOSS, (1 + loss) / 2 * (loss >= _MOST_LOSS)), loss, occasional=True)
        if self.moves_power:
            yield Axis(STEP, -_POWER_DB, _POWER_DB, 0.0, occasional=True)
        yield Axis(BLOCKAGE, 0.0, self._time(_LONGEST_BLOCKAGE), 0.0, occasional=True)
        yield Axis(ONSET, 0.0, self._time(_STEP_AT), 0.0, occasional=True)

    def _of_fades(self) -> Iterator[Axis]:
        air, (index, cn2, cn2_factor) = self._start.turbulence, _DEPTH
        if air is None or air.index is not None:
            own = self._designed(index) or 0.0
            yield Axis(index, 0.0, max(_MOST_INDEX, 1.5 * own), own)
        elif air.cn2:
            yield Axis(cn2, _round(air.cn2 / 10), max(_round(10 * air.cn2), _STRONG_CN2), air.cn2)
        else:
            yield Axis(cn2_factor, _round(air.cn2_factor / 10), _round(30 * air.cn2_factor), air.cn2_factor)
        for key in (_PACE[self._designed(_PACE[0]) is None], "pointing.coherence_s"):
            if own := self._designed(key) or 0.0:
                yield Axis(key, _round(own / _FACTOR), _round(own * _FACTOR), own)

    def _asked(self, key: str, low: float, high: float, usual: Axis | None) -> Axis:
        if "." not in key and key not in (STEP, BLOCKAGE, ONSET):
            raise InputError(f"--vary {key}: is no number in a table; {did_you_mean(key, [*self.axes])}")
        if key.startswith("policy."):
            raise InputError(f"--vary {key}: stress keeps the controller as it is; `sweep` tries its options")
        if key in (STEP, *_POWER) and not (self.moves_power and (key in (STEP, _GAIN) or not self._start.trace.record)):
            advice = f"vary {_GAIN}" if self.moves_power else "`linkctl fit` makes a scenario of it"
            raise InputError(f"--vary {key}: the trace sets the SNR; {advice}")
        if key == _MEAN_SNR and self._designed(key) is None:
            own = next(key for key in _POWER if self._designed(key) is not None)
            raise InputError(f"--vary {key}: the scenario gives {own}; vary that")
        if key in (BLOCKAGE, ONSET) and not 0 <= low <= high < self._duration_s:
            raise InputError(f"--vary {key}: should be from 0 to under the {self._duration_s:g} s of a run")
        whole = 1 if key == "sea.state" else None
        return replace(usual or Axis(key, low, high, self._designed(key), whole), low=low, high=high)

    def _try(self, key: str, value: float) -> None:
        fading = {} if self._start.scintillation or key in _DEPTH else {_DEPTH[0]: 1.0}
        settings, world = self._design, {key: value, **(fading if key in _PACE else {})}
        for event in self.events(world):
            settings = after_event(settings, event.set, "--vary")

    def _is_valid(self, key: str, value: float) -> bool:
        try:
            self._try(key, value)
        except InputError:
            return False
        return True

    def _require_valid(self, axis: Axis) -> None:
        for place in (0, 1, 0.37):  # the ends alone might pass for whole numbers, or for true and false
            self._try(axis.key, axis.value(place))

    def scenario(self, design: Scenario, world: World, seed: int) -> Scenario:
        """`design` is the space's own scenario, with any policy."""
        return design.model_copy(update={"event": self.events(world), "seed": seed})


_CALM = Scintillation(index=0)  # it has the defaults that a scenario's first turbulence would get


def _round(value: float) -> float:
    return float(f"{value:.3g}")
