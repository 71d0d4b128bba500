"""The one evaluator of a link: how much of the time it is up, and what it carries, under the ideal rule.

That rule has exact, instant feedback and changes mode at no cost. Both directions count, and so do re-lock and
reacquisition, which no controller can avoid. What a real controller makes of the link is for the engine to say.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Bools, Floats
from linkctl.base.caveats import Caveat, caveat
from linkctl.channel.statistics import ChannelState
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.dead_time import ModemDeadTime, after_cuts, reacquired
from linkctl.runs.expected.ideal import under_rule
from linkctl.runs.expected.outage_probability import OutageProbability
from linkctl.theory.fade_rate import either

LOST_LOCK, RELOCK = "loss of lock", "relock"
_NOTABLE_SHARE, _NOTABLE_TIME = 0.2, 1e-4  # of the time down, and of all the time
_AS_IT_IS = np.zeros(1)


@dataclass(frozen=True)
class Direction:
    """The figures of one direction, or of a whole link."""

    availability: float
    goodput_bps: float
    down_by_cause: dict[str, float]  # shares of the time, largest first; they add up to 1 − availability


@dataclass(frozen=True)
class StepFigures:
    """The same as arrays over steps."""

    down: Floats
    goodput_bps: Floats
    causes: dict[str, Floats]

    def mean(self, weights: Floats) -> Direction:
        shares = {cause: float(np.average(chance, weights=weights)) for cause, chance in self.causes.items()}
        ranked = {cause: share for cause, share in sorted(shares.items(), key=lambda item: -item[1]) if share > 1e-12}
        down, goodput_bps = (float(np.average(each, weights=weights)) for each in (self.down, self.goodput_bps))
        return Direction(1 - down, goodput_bps, ranked)

    def each(self, change: Callable[[Floats], Floats]) -> "StepFigures":
        """With each array changed alike."""
        causes = {cause: change(chance) for cause, chance in self.causes.items() if chance.any()}
        return StepFigures(change(self.down), change(self.goodput_bps), causes)

    def after(self, waits: Mapping[str, Floats]) -> "StepFigures":
        """With only each cause's share of the time left, in turn."""
        return reduce(lambda figures, wait: figures.less(*wait), waits.items(), self)

    def less(self, cause: str, left: Floats, *, goodput: bool = True) -> "StepFigures":
        """With only the share `left` of the time that was up."""
        if (left == 1).all():
            return self
        lost = (1 - self.down) * (1 - left)
        causes = self.causes | {cause: self.causes.get(cause, 0) + lost}
        return StepFigures(self.down + lost, self.goodput_bps * (left if goodput else 1), causes)


class LinkAvailability:
    """Under each of many conditions. Gains are in nepers of power."""

    def __init__(self, conditions: ChannelState, scenario: Scenario, need_bps: float | None = None) -> None:
        self._conditions, self._scenario = conditions, scenario
        ways = (conditions, conditions.reverse) if scenario.link.duplex else (conditions,)
        link = under_rule(scenario.link, scenario.policy)
        outages = [OutageProbability(each, link, need_bps) for each in ways]
        self._ways = [(outage, ModemDeadTime(outage, scenario.link)) for outage in outages]
        self._in_sight, self.top_rate_bps = outages[0].in_sight, outages[0].top_rate_bps

    def down(self, gains: Floats = _AS_IT_IS) -> Floats:
        """(steps, gains)."""
        failing = [_unlocked(outage, modem, gains) for outage, modem in self._ways]
        return np.asarray(1 - (self._in_sight * math.prod(self._waits.values()))[:, None] * (1 - self._either(failing)))

    def needing(self, rate_bps: float) -> "LinkAvailability":
        """The same link for another need. It shares the laws, which take most of the time."""
        other = LinkAvailability(self._conditions, self._scenario, rate_bps)
        for (outage, modem), (its_outage, its_modem) in zip(self._ways, other._ways, strict=True):
            its_outage.share_laws(outage)
            its_modem.fades = modem.fades
        other._waits = self._waits
        return other

    def figures(self, *, blame: bool = True) -> list[StepFigures]:
        """Those of the link, and if it is duplex then of each direction. The link's goodput is the forward one.

        Without `blame`, which takes time, the causes are only what cuts the beam and what is waited for.
        """
        each = [self._one_way(*way, blame=blame) for way in self._ways]
        if len(each) == 1:
            return [each[0].after(self._waits)]
        blocked, in_sight = 1 - self._in_sight, np.maximum(self._in_sight, 1e-300)
        failing = [np.clip((way.down - blocked) / in_sight, 0, 1)[:, None] for way in each]
        down = blocked + self._in_sight * self._either(failing)[:, 0]
        # Time in which both directions are down is shared between their causes.
        scale = (down - blocked) / np.maximum(sum(way.down - blocked for way in each), 1e-300)
        names = dict.fromkeys(name for way in each for name in way.causes)
        causes = {name: scale * sum(way.causes.get(name, 0) for way in each) for name in names}
        both = StepFigures(down, each[0].goodput_bps, causes | self._conditions.blockage_probability)
        return [figures.after(self._waits) for figures in (both, *each)]

    @property
    def margin(self) -> Floats:
        """The random loss that takes the weaker direction down."""
        return np.asarray(np.min([outage.margin for outage, _ in self._ways], axis=0))

    def near_thresholds(self) -> Floats:
        """(2, steps), as `OutageProbability` has them, in the direction that is nearer."""
        return np.asarray(np.max([outage.near_thresholds() for outage, _ in self._ways], axis=0))

    @property
    def dark(self) -> Bools:
        """Where a tracker has no light throughout."""
        now, beam = self._conditions, self._conditions.scene.beam
        level_db = now.clear_level_db - beam.db_per_neper * now.air_loss
        return np.asarray(all(beam.dark) | (self._in_sight < 1e-9) | (level_db < beam.no_light_db))

    @property
    def unlit(self) -> Bools:
        """Where a modem has too little throughout."""
        return self.dark | self._ways[0][0].under_lowest_mode

    @cached_property
    def _waits(self) -> dict[str, Floats]:
        """By cause, what is left by the waits that both directions share."""
        now, scenario = self._conditions, self._scenario
        return {LOST_LOCK: reacquired(now, scenario), RELOCK: after_cuts(now, scenario.link.relock_s)}

    def _either(self, failing: Sequence[Floats]) -> Floats:
        if len(failing) == 1:
            return failing[0]
        (_, forward), (_, reverse) = self._ways
        return either(failing[0], failing[1], forward.fades.correlation(failing[0], reverse.fades, failing[1]))

    def _one_way(self, outage: OutageProbability, modem: ModemDeadTime, *, blame: bool) -> StepFigures:
        failing = outage.failing(_AS_IT_IS)[:, 0]
        down = 1 - self._in_sight * (1 - failing)
        causes = outage.causes(down) if blame else dict(self._conditions.blockage_probability)
        figures = StepFigures(down, self._in_sight * modem.goodput_bps(), causes)
        if self._scenario.link.relock_s:
            locked = (1 - _unlocked(outage, modem, _AS_IT_IS)[:, 0]) / np.maximum(1 - failing, 1e-300)
            figures = figures.less(RELOCK, np.minimum(locked, 1), goodput=False)
        return figures


def _unlocked(outage: OutageProbability, modem: ModemDeadTime, gains: Floats) -> Floats:
    """The chance of too little light, too much, or no lock yet."""
    failing, locked = outage.failing(gains), modem.locked(gains)
    if not outage.fade_apart or (locked == 1).all():
        return np.asarray(1 - (1 - failing) * locked)
    # Wavelengths that fade apart all fail as a power of the chance that one does, and that power is taken to stay.
    one = np.clip(outage.deeper(outage.margin[:, None] + gains), 1e-300, 1 - 1e-15)
    return np.asarray(np.maximum(failing, failing ** (np.log(1 - (1 - one) * locked + 1e-300) / np.log(one))))


@dataclass(frozen=True)
class Expected(Direction):
    """`forward` and `reverse` are None unless the link is duplex."""

    forward: Direction | None
    reverse: Direction | None
    caveats: list[Caveat]


def expected_availability(conditions: ChannelState, scenario: Scenario) -> Expected:
    """At the one time of these conditions."""
    link, weights = LinkAvailability(conditions, scenario), np.ones(1)
    whole, *ways = (figures.mean(weights) for figures in link.figures())
    notes = list(_caveats(scenario, whole.down_by_cause))
    forward, reverse = ways or (None, None)
    return Expected(whole.availability, whole.goodput_bps, whole.down_by_cause, forward, reverse, notes)


def _caveats(scenario: Scenario, causes: Mapping[str, float]) -> Iterator[Caveat]:
    link, turbulence = scenario.link, scenario.turbulence
    keys = {
        RELOCK: ("link.relock_s", link.relock_s),
        LOST_LOCK: ("tracking.reacquire_s", scenario.tracking.field_of_view_urad),
    }
    costs = [f"{100 * causes.get(cause, 0):.2g} % for {key}" for cause, (key, on) in keys.items() if on]
    notable = sum(causes.get(cause, 0) for cause in keys) > max(_NOTABLE_SHARE * sum(causes.values()), _NOTABLE_TIME)
    if costs:
        yield caveat(
            "dead-time-from-fade-rate",
            f"The time down includes {wording.listed(costs)}. That is worked out from the rate of fades, and is "
            "usually good to a factor of 1.5; an emulation gives it exactly.",
            minor=not notable,
        )
    if link.switch_s and scenario.policy.name != "oracle":
        yield caveat(
            "switching-depends-on-policy",
            "The ideal rule changes mode at no cost. What link.switch_s costs depends on the policy: `plan` and `run` "
            "count it.",
        )
    doubts = {
        "wavelengths fade apart": link.fading == "independent" or (turbulence and turbulence.correlation < 1),
        "logged motion is taken as Gaussian": scenario.ships.tx.record or scenario.ships.rx.record,
        "crests come in groups": causes.get("waves", 0) > 0.01 * sum(causes.values()),
        "a fog class can leave the tracker with no light": scenario.fog.gamma and scenario.tracking.field_of_view_urad,
    }
    if notable and (reasons := [reason for reason, holds in doubts.items() if holds]):
        yield caveat(
            "dead-time-uncertain",
            f"The allowance for {wording.listed([key for key, on in keys.values() if on])} may be out by more than a "
            f"factor of 1.5, since {wording.listed(reasons)}. Only an emulation can tell.",
        )
    if (reports_db := scenario.feedback.least_snr_db) is not None and reports_db > link.delivery_db[0]:
        yield caveat(
            "reports-need-more",
            f"Reports need {reports_db - link.delivery_db[0]:.1f} dB more than the lowest mode "
            "(feedback.required_snr_db), so a beam that could carry data may carry none of them. Only an emulation "
            "counts what that costs.",
        )
