"""The link's statistics under the ideal rule, at the steps of a period."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.radio.odds import radio_odds
from linkctl.channel.radio.path import RADIO_NAMES
from linkctl.channel.statistics import ChannelState, ChannelStatistics
from linkctl.control.delivery.causes import FAILOVER, NAMES
from linkctl.control.delivery.failover import NEARLY
from linkctl.inputs.channel import scenes_of, world_of
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.availability import LinkAvailability, StepFigures
from linkctl.runs.expected.caveats.radio import require_in_sight
from linkctl.runs.expected.service import RadioSteps
from linkctl.runs.scoring.g826 import IN_A_ROW_S, SEVERE
from linkctl.studies.plan.nodes import Nodes, nodes_of
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.recovery import after_outages, around_outages
from linkctl.studies.plan.steps import LOG_STEP_S
from linkctl.studies.task import Checkpoint, never_cancelled

CONDITIONS = ("hs_m", "visibility_m", "cn2", "precipitation_mm_h", "range_m")
_STEPS_AT_ONCE, _LEVELS_AT_ONCE = 900, 400_000  # these bound the memory, however long the period
_FEW_STEPS, _EVENLY_KEPT = 2500, 400
_SEVERE = SEVERE - 0.02, SEVERE + 0.04  # the time down over which quick fades come to spoil every second
_HIGHER_MODES = 0.2  # where switches take no time, the other thresholds count for so much of the lowest


@dataclass(frozen=True)
class Survey(StepFigures):
    """Arrays over the period's steps. A condition that the scenario has not is NaN."""

    directions: list[StepFigures]  # forward and reverse, if the link is duplex
    weights_s: Floats  # the time that each step stands for: none if a sample leaves it out
    waits: dict[str, Floats]  # still to be counted: the share of each step that is left after outages of whole steps
    goodput_left: Floats | float  # by those waits. With a radio, it and the time at each rate lose other shares
    left_at: Mapping[float, Floats | float]
    margin: Floats  # the random loss that takes the link down, in nepers
    doubt: Floats  # how much the time down may depend on the controller
    conditions: dict[str, Floats]
    top_rate_bps: float  # the most that the link could carry at any step, whatever the SNR
    under: dict[float, Floats]  # by rate, highest first: the time in which less is carried
    held_down: Floats  # the time down that peaks of rain cause, which lasts minutes on end
    beam: "Survey | None" = None  # these three with a radio, when all else is of the service
    radio: StepFigures | None = None
    both_down: Mapping[tuple[str, str], float] = field(default_factory=dict)  # shares of the time, by their causes

    @property
    def ways(self) -> list[StepFigures]:
        return [StepFigures(self.down, self.goodput_bps, self.causes), *self.directions]

    def waited(self, ways: list[StepFigures] | None = None) -> "Survey":
        """With the waits counted, in its own figures or in these."""
        link, *directions = (
            replace(way.after(self.waits), goodput_bps=way.goodput_bps * self.goodput_left) for way in ways or self.ways
        )
        return replace(self, **vars(link), directions=directions, waits={}, goodput_left=1.0)

    def average(self, values: Floats) -> float:
        return float(np.average(values, weights=self.weights_s))


@dataclass(frozen=True)
class Sample:
    """Some of a period's steps, each with the time that it stands for."""

    from_s: Floats  # of all the steps
    weights_s: Floats


def survey(
    period: Period,
    need_bps: float | None,
    sample: Sample | None = None,
    checkpoint: Checkpoint = never_cancelled,
    *,
    blame: bool = True,
) -> Survey:
    """Without `blame`, the causes are only those that take no time to find, and there is nothing by rate."""
    given, (weights_s, nodes) = period.given, _cases(period, sample)
    count, lowest_bps = len(nodes.steps), given.link.modes[0].bits_per_symbol * given.link.net_symbol_rate_hz
    each = [StepFigures(np.zeros(count), np.zeros(count), {}) for _ in range(3 if given.link.duplex else 1)]
    (margin, doubt, dark, unlit), radio = np.zeros((4, count)), _no_radio_yet(given, count)
    conditions, top_rate_bps = {name: np.full(count, np.nan) for name in CONDITIONS}, 0.0
    most_bps = math.inf if blame else radio.rates_bps[-1] / NEARLY if radio else 0.0
    under: dict[float, Floats] = {rate: np.zeros(count) for rate in given.service_rates_bps if rate <= most_bps}
    for rows, now in _conditions(period, nodes):
        checkpoint()
        link = LinkAvailability(now, given, need_bps)
        for whole, part in zip(each, link.figures(blame=blame), strict=True):
            whole.down[rows], whole.goodput_bps[rows] = part.down, part.goodput_bps
            for cause, chance in part.causes.items():
                whole.causes.setdefault(cause, np.zeros(count))[rows] = chance
        for rate_bps, less in under.items():
            same = math.isclose(max(rate_bps, lowest_bps), max(need_bps or 0, lowest_bps))
            less[rows] = each[0].down[rows] if same else link.needing(rate_bps).down()[:, 0]
        if radio:
            radio.reached[:, rows], radio.causes[:, rows] = _radio_odds(given, now)
        down, (lowest, higher) = each[0].down[rows].clip(0, 1), link.near_thresholds()
        doubt[rows] = np.sqrt(down * (1 - down)) + lowest + higher * (1 if given.link.switch_s else _HIGHER_MODES)
        margin[rows], dark[rows], unlit[rows] = link.margin, link.dark, link.unlit
        top_rate_bps = max(top_rate_bps, link.top_rate_bps)
        values = now.hs_m, now.air.visibility_m, now.cn2, now.air.precipitation_mm_h, now.range_m
        for name, value in zip(CONDITIONS, values, strict=True):
            conditions[name][rows] = np.nan if value is None else value
    each, under = [way.each(nodes.spread) for way in each], {rate: nodes.spread(less) for rate, less in under.items()}
    outages = period, nodes.by_step(dark) > 0.5, nodes.by_step(unlit) > 0.5
    beam = Survey(
        **_by_step(nodes, each, under),
        weights_s=weights_s,
        waits=(waits := after_outages(*outages)),
        goodput_left=(left := math.prod(waits.values())),
        left_at=dict.fromkeys(under, left),
        margin=nodes.by_step(margin),
        doubt=nodes.by_step(doubt),
        conditions={name: nodes.by_step(values) for name, values in conditions.items()},
        top_rate_bps=top_rate_bps,
    )
    if radio is None:
        return beam
    radio = replace(radio, reached=nodes.spread(radio.reached), causes=nodes.spread(radio.causes))
    waits = {cause: share[nodes.of_step] for cause, share in waits.items()}
    leaving, returning = (share[nodes.of_step] for share in around_outages(*outages))
    leaving = leaving * radio.under(top_rate_bps / NEARLY**2)  # a radio that is faster than the beam has the traffic
    steady = replace(beam, **_by_step(nodes, *radio.serving(each, under, need_bps)))
    waited = replace(
        beam, **_by_step(nodes, *radio.serving_after(each[0], under, need_bps, waits, (leaving, returning)))
    )
    beam_down = 1 - (1 - under[min(under)]) * math.prod(waits.values())
    pairs = radio.both_down(each[0].after(waits), beam_down) if blame else ()
    return replace(
        _waiting_as(steady, waited, [*waits, NAMES[FAILOVER]]),
        top_rate_bps=max(top_rate_bps, float(radio.rates_bps[-1])),
        beam=replace(beam, under={}),
        radio=radio.figures(need_bps).each(nodes.mean),
        both_down={pair: beam.average(nodes.mean(chance)) for pair, chance in pairs},
    )


def _waiting_as(steady: Survey, waited: Survey, causes: list[str]) -> Survey:
    """With the waits that make the one into the other. No brief run meets them, so they count after its correction."""

    def left(after: Floats, before: Floats) -> Floats:
        return np.asarray(((after + 1e-12) / (before + 1e-12)).clip(0, 1))

    up, waits = 1 - steady.down, {}
    for cause in causes:
        lost = waited.causes.get(cause, 0.0) - steady.causes.get(cause, 0.0)
        up, waits[cause] = up - lost, left(up - lost, up)
    left_at = {rate_bps: left(1 - waited.under[rate_bps], 1 - less) for rate_bps, less in steady.under.items()}
    return replace(steady, waits=waits, goodput_left=left(waited.goodput_bps, steady.goodput_bps), left_at=left_at)


def _by_step(nodes: Nodes, ways: list[StepFigures], under: dict[float, Floats]) -> dict[str, Any]:
    """Those fields of a survey."""
    whole, *directions = (way.each(nodes.mean) for way in ways)
    return vars(whole) | {
        "directions": directions,
        "under": {rate_bps: nodes.mean(less) for rate_bps, less in under.items()},
        "held_down": nodes.mean(ways[0].down * (ways[0].down > 0.5)) * (nodes.counts[nodes.case] > 1),
    }


def _no_radio_yet(scenario: Scenario, count: int) -> RadioSteps | None:
    if not scenario.radio:
        return None
    rates_bps = np.array([row.rate_bps for row in scenario.radio.modes])
    return RadioSteps(rates_bps, np.zeros((len(rates_bps), count)), np.zeros((len(RADIO_NAMES), count)))


def _radio_odds(scenario: Scenario, now: ChannelState) -> tuple[Floats, Floats]:
    require_in_sight(scenario, float(now.range_m.max()))
    return radio_odds(now)


def with_gains(period: Period, need_bps: float | None, gains: Floats, sample: Sample | None) -> Floats:
    """The availability alone, in a fraction of the time, with each gain in nepers of the beam's power."""
    weights_s, nodes = _cases(period, sample)
    count = len(nodes.steps)
    down, (dark, unlit), radio = np.zeros((count, len(gains))), np.zeros((2, count)), _no_radio_yet(period.given, count)
    for rows, now in _conditions(period, nodes):
        link = LinkAvailability(now, period.given, need_bps)
        down[rows], dark[rows], unlit[rows] = link.down(gains), link.dark, link.unlit
        if radio:
            radio.reached[:, rows] = _radio_odds(period.given, now)[0]
    alone, outages = (
        radio.under(need_bps) if radio else np.ones(count),
        (nodes.by_step(dark) > 0.5, nodes.by_step(unlit) > 0.5),
    )
    left_s = weights_s * math.prod(after_outages(period, *outages).values())
    up_s = nodes.weights(left_s) * alone @ (1 - down) + nodes.weights(weights_s) @ (1 - alone)
    if radio:
        up_s -= nodes.weights(weights_s * around_outages(period, *outages)[0]) @ (1 - alone)
    return np.asarray(np.clip(up_s / weights_s.sum(), 0, 1))


def lasting(scenario: Scenario, down: Floats, held_down: Floats | float) -> Floats:
    """Of the time down, what G.826 should count: all of slow fades, and quick ones once most seconds are bad."""
    fading = scenario.fog if scenario.fog.gamma else None, scenario.pointing, scenario.turbulence
    times_s = [*(table.coherence_s for table in fading if table), scenario.blackouts and scenario.blackouts.length_s]
    if max(each or 0.0 for each in times_s) >= IN_A_ROW_S:
        return down
    held = np.minimum(down, held_down)
    return np.asarray(held + (1 - held) * np.interp((down - held) / np.maximum(1 - held, 1e-12), _SEVERE, (0, 1)))


def costs(scenario: Scenario) -> int:
    """How many things the scenario has that each about double the work at a step."""
    return scenario.receiver.single_mode + scenario.link.duplex + bool(scenario.link.relock_s)


def sample_of(period: Period, found: Survey, size: float = 1.0) -> Sample | None:
    """The worst steps by each measure, and ever fewer of the better ones; None if there are few anyway.

    The n-th worst is kept with a chance of about 1/n, which gives the time down a like relative error whether
    the link has one nine or four. `size` scales the sample.
    """
    steps, conditions = len(found.down), found.conditions
    if len(np.unique(period.alike)) < _FEW_STEPS * size:
        return None
    effort = size * 2 ** (-0.5 * costs(period.given))
    chance = np.full(steps, effort * _EVENLY_KEPT / steps)
    fog, range_m = np.nan_to_num(-conditions["visibility_m"]), conditions["range_m"]
    measures = (fog, 120), (found.down, 60), (conditions["hs_m"], 60), (conditions["cn2"], 20), (range_m, 60)
    wet = [(conditions["precipitation_mm_h"], 120)] if found.radio else []
    for badness, kept in (*measures, *wet):
        if np.ptp(badness) > 0:
            rank = np.sort(-badness).searchsorted(-badness, side="right")
            chance = np.maximum(chance, np.minimum(effort * kept / rank, 1))
    order, weights_s = np.lexsort((range_m, found.down, fog)), np.zeros(steps)
    rows = order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0]
    weights_s[rows] = period.length_s[rows] / chance[rows]
    return Sample(period.from_s, weights_s)


def mean_of(values: Floats, period: Period) -> float:
    return float(np.average(values, weights=period.length_s))


def _cases(period: Period, sample: Sample | None) -> tuple[Floats, Nodes]:
    """Each step's weight, and what to work out.

    A sample of other steps than the period's is not used.
    """
    weights_s = sample.weights_s if sample and np.array_equal(sample.from_s, period.from_s) else period.length_s
    cases = np.unique(period.alike[weights_s > 0])
    return weights_s, nodes_of(period, cases, np.maximum(cases.searchsorted(period.alike, side="right") - 1, 0))


def _conditions(period: Period, nodes: Nodes) -> Iterator[tuple[Ints, ChannelState]]:
    """Batches of conditions, each with its places among the nodes."""
    link, look_s, steps = period.given.link, period.look_s, nodes.steps
    if period.logged:
        gaps_before = np.append(0, np.cumsum(period.from_s[1:] > period.to_s[:-1]))
        part = ((period.middle_s + (period.epoch_s or 0)) // LOG_STEP_S + gaps_before)[steps]
    else:
        scintillation = period.given.turbulence
        apart = link.fading == "independent" or (scintillation and scintillation.correlation < 1)
        most = _STEPS_AT_ONCE // (5 if apart else 1)
        part = np.arange(len(steps)) // min(most, _LEVELS_AT_ONCE // (len(link.wavelengths_nm) * len(link.modes)))
    for places in np.split(np.arange(len(steps)), np.flatnonzero(np.diff(part)) + 1):
        rows = steps[places]
        from_s = float(period.from_s[rows[0]])
        setup = period.part(from_s, float(period.to_s[rows[-1]]))
        scenes = scenes_of(setup.scenario)
        statistics = ChannelStatistics(world_of(setup), scenes[0][1])
        for within, now in statistics.through(scenes, look_s[rows] - from_s, nodes.variates[places]):
            yield places[within], now
