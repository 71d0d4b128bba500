"""A scenario's channel at one moment, as the closed form sees it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.channel.statistics import ChannelState, ChannelStatistics
from linkctl.inputs.channel import scene_of, scenes_of, world_of
from linkctl.inputs.replay.window import WEATHER_TABLES
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.theory.grid.law import GridLoss
from linkctl.theory.loss import LogLoss
from linkctl.theory.snr import SnrLaw
from linkctl.theory.tables.entry import TableKey

_LOOKS = 600


@dataclass(frozen=True)
class Moment:
    """The conditions at one of their times."""

    conditions: ChannelState
    index: int

    @property
    def reverse(self) -> "Moment":
        """The direction from rx to tx."""
        return Moment(self.conditions.reverse, self.index)

    @property
    def clear_level_db(self) -> float:
        return float(self.conditions.clear_level_db[self.index])

    @property
    def mean_level_db(self) -> float:
        """The level of the mean power, for a beam in sight and a wavelength with no gain."""
        loss = float(self.conditions.mean_steady_loss[self.index]) + self.loss.mean_power_loss
        return self.clear_level_db - self.conditions.scene.beam.db_per_neper * loss

    @property
    def blockage_probability(self) -> dict[str, float]:
        """The chance that each obstruction cuts the beam."""
        return {name: float(chance[self.index]) for name, chance in self.conditions.blockage_probability.items()}

    @cached_property
    def loss(self) -> LogLoss | GridLoss:
        return self.conditions.law(self.index)

    @cached_property
    def laws(self) -> tuple[SnrLaw, ...]:
        """One per wavelength."""
        beam, blocked = self.conditions.scene.beam, min(1.0, sum(self.blockage_probability.values()))
        return tuple(
            SnrLaw(LogLoss(), NO_SIGNAL_DB)
            if dark
            else SnrLaw(self.loss, peak_db, beam.exponent, blocked, beam.receiver)
            for peak_db, dark in zip(self.conditions.peak_level_db[:, self.index].tolist(), beam.dark, strict=True)
        )

    @property
    def condition(self) -> TableKey:
        return self.conditions.condition(self.index)


class ClosedForm:
    def __init__(self, setup: Setup) -> None:
        first = setup.scenario
        if first.trace.record:
            raise InputError(
                f"{first.origin.source}: trace.record: a measured SNR trace has no closed form; "
                "`linkctl fit` makes a scenario of it that has"
            )
        self._script, self._drifts = scenes_of(first), _drifts(first)
        self._world = world_of(setup)
        self._statistics = ChannelStatistics(self._world, self._script[0][1])

    def at(self, settings: Scenario, time_s: float = 0.0) -> Moment:
        return Moment(self._statistics.at(scene_of(settings), np.array([time_s])), 0)

    def sampled(self, duration_s: float, looks: int) -> list[ChannelState]:
        """At evenly spaced times, the start first, or at the start alone if nothing changes."""
        steady = not self._drifts and len(self._script) == 1
        time_s = np.linspace(0, duration_s, 1 if steady else looks, endpoint=False)
        return [conditions for _, conditions in self._statistics.through(self._script, time_s)]

    def over(self, duration_s: float, looks: int) -> Iterator[tuple[Moment, float]]:
        """Moments across a run and after each of its events, each with the share of the run that it stands for."""
        phases = [(from_s, scene) for from_s, scene in self._script if from_s < duration_s]
        times, shares = [], []
        for (start_s, scene), stop_s in zip(phases, [*(from_s for from_s, _ in phases[1:]), duration_s], strict=True):
            share = (stop_s - start_s) / duration_s
            count = int(np.ceil(looks * share)) if self._drifts or scene.fog.transition_s else int(share > 0)
            times += np.linspace(start_s, stop_s, 2 * count + 1)[1::2].tolist()
            shares += [share / max(count, 1)] * count
        for rows, conditions in self._statistics.through(phases, np.array(times)):
            for index, row in enumerate(rows.tolist()):
                yield Moment(conditions, index), shares[row]


def laws_over_run(setup: Setup, duration_s: float) -> dict[SnrLaw, float]:
    """The SNR laws that a run passes through, with their shares of its wavelength-blocks."""
    shares: dict[SnrLaw, float] = {}
    for moment, share in ClosedForm(setup).over(duration_s, _LOOKS):
        for law, count in Counter(replace(law, peak_db=round(law.peak_db, 2)) for law in moment.laws).items():
            shares[law] = shares.get(law, 0.0) + share * count / len(moment.laws)
    return shares


def beyond_closed_form(scenario: Scenario, *, but_for_lock: bool = False) -> Iterator[Caveat]:
    """What this scenario has that the laws of the SNR, and so the tables, leave out."""
    if scenario.link.code:
        yield caveat(
            "code-left-out",
            "The closed form decodes each block alone, so it has none of what [coding] recovers. `plan`, `run` and "
            "`budget` have.",
        )
    if scenario.tracking.field_of_view_urad and not but_for_lock:
        yield caveat(
            "lock-left-out", "The closed form leaves out the tracker's loss of lock, at tracking.field_of_view_urad."
        )
    if scenario.ships.tx.record or scenario.ships.rx.record:
        yield caveat(
            "logged-motion-as-jitter", "The closed form takes logged motion as Gaussian jitter of the same covariance."
        )


def changes_with_time(scenario: Scenario) -> bool:
    scripted = any(event.at_s < (scenario.duration_s or np.inf) for event in scenario.event)
    return scripted or _drifts(scenario)


def _drifts(scenario: Scenario) -> bool:
    """Whether it changes between events too."""
    under_way = scenario.has_positions and any(ship.track or ship.speed_m_s for ship in scenario.ships.by_key.values())
    steered = scenario.has_positions and bool(scenario.event)
    return under_way or steered or not scenario.recorded.keys().isdisjoint(WEATHER_TABLES)
