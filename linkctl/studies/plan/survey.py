"""The link's statistics at every step of a period."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.statistics import ChannelStatistics, Conditions
from linkctl.inputs.channel import scenes_of, world_of
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.availability import LinkAvailability, StepFigures
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.recovery import after_outages
from linkctl.studies.plan.steps import LOG_STEP_S
from linkctl.studies.task import Checkpoint, never_cancelled

CONDITIONS = ("hs_m", "visibility_m", "cn2", "precipitation_mm_h", "range_m")
_STEPS_AT_ONCE, _LEVELS_AT_ONCE = 2200, 1_000_000  # these bound the memory, however long the period
FEW_STEPS, _EVENLY_KEPT = 2500, 400
_NO_GAINS = np.zeros(0)


@dataclass(frozen=True)
class Survey(StepFigures):
    """Arrays over the period's steps. A condition that the scenario has not is NaN."""

    directions: list[StepFigures]  # forward and reverse, if the link is duplex
    marginal: Floats  # how much the chance of being down changes between the gains on either side of none
    conditions: dict[str, Floats]
    availability_with_gains: Floats  # over the whole period, for each gain asked for
    top_rate_bps: float  # the most that the link could carry at any step, whatever the SNR
    following: float | None  # the availability if modes followed the SNR, for a policy that is taken to hold them


def survey(period: Period, need_bps: float | None, gains: Floats = _NO_GAINS) -> Survey:
    """Any gains are in nepers of power, in rising order, and lie on both sides of none."""
    given, steps = period.given, len(period.from_s)
    holding = bool(given.link.switch_s) and given.policy.name == "adaptive"
    each = [StepFigures(np.zeros(steps), np.zeros(steps), {}) for _ in range(3 if given.link.duplex else 1)]
    gained, following, (dark, unlit) = np.zeros((steps, len(gains))), np.zeros(steps), np.zeros((2, steps), bool)
    conditions, top_rate_bps = {name: np.full(steps, np.nan) for name in CONDITIONS}, 0.0
    for rows, now in _conditions(period, np.arange(steps)):
        link = LinkAvailability(now, given, need_bps)
        for whole, part in zip(each, link.figures(), strict=True):
            whole.down[rows], whole.goodput_bps[rows] = part.down, part.goodput_bps
            for cause, chance in part.causes.items():
                whole.causes.setdefault(cause, np.zeros(steps))[rows] = chance
        if len(gains):
            gained[rows] = link.down(gains)
        if holding:
            following[rows] = link.down(following=True)[:, 0]
        dark[rows], unlit[rows], top_rate_bps = link.dark, link.unlit, max(top_rate_bps, link.top_rate_bps)
        values = now.hs_m, now.air.visibility_m, now.cn2, now.air.precipitation_mm_h, now.range_m
        for name, value in zip(CONDITIONS, values, strict=True):
            conditions[name][rows] = np.nan if value is None else value
    waits = after_outages(period, dark, unlit)
    each = [figures.after(waits) for figures in each]
    for left in waits.values():
        gained += (1 - gained) * (1 - left[:, None])
    below = int((gains < 0).sum())
    return Survey(
        **vars(each[0]),
        directions=each[1:],
        marginal=np.abs(gained[:, below - 1] - gained[:, gains > 0][:, 0]) if below else np.zeros(steps),
        conditions=conditions,
        availability_with_gains=np.clip(1 - period.length_s @ gained / period.length_s.sum(), 0, 1),
        top_rate_bps=top_rate_bps,
        following=1 - mean_of(following, period) if holding else None,
    )


@dataclass(frozen=True)
class Sample:
    """Some of a period's steps, each with the time that it stands for."""

    from_s: Floats  # of all the steps
    rows: Ints
    weights_s: Floats


def costs(scenario: Scenario) -> int:
    """How many things the scenario has that each about double the work at a step."""
    link = scenario.link
    return scenario.receiver.single_mode + link.duplex + bool(link.relock_s or link.switch_s)


def sample_of(period: Period, found: Survey) -> Sample | None:
    """The worst steps by each measure, and ever fewer of the better ones; None if there are few anyway.

    The n-th worst is kept with a chance of about 1/n, which gives the time down a like relative error whether
    the link has one nine or four.
    """
    steps, conditions = len(found.down), found.conditions
    if steps < FEW_STEPS:
        return None
    effort = 2 ** (-0.5 * costs(period.given))
    chance = np.full(steps, effort * _EVENLY_KEPT / steps)
    fog = np.nan_to_num(-conditions["visibility_m"])
    for badness, kept in ((fog, 120), (found.down, 60), (conditions["hs_m"], 60), (conditions["cn2"], 20)):
        if np.ptp(badness) > 0:
            rank = np.sort(-badness).searchsorted(-badness, side="right")
            chance = np.maximum(chance, np.minimum(effort * kept / rank, 1))
    order = np.lexsort((found.down, fog))
    rows = np.sort(order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0])
    return Sample(period.from_s, rows, period.length_s[rows] / chance[rows])


def availability(
    period: Period, need_bps: float | None, sample: Sample | None = None, checkpoint: Checkpoint = never_cancelled
) -> float:
    """That figure alone, in a fraction of the time."""
    return float(with_gains(period, need_bps, np.zeros(1), sample, checkpoint)[0])


def with_gains(
    period: Period,
    need_bps: float | None,
    gains: Floats,
    sample: Sample | None,
    checkpoint: Checkpoint = never_cancelled,
) -> Floats:
    """The availability with each gain. A sample of other steps than the period's is not used."""
    down, weights_s = np.zeros((len(period.from_s), len(gains))), period.length_s
    if sample and np.array_equal(sample.from_s, period.from_s):
        weights_s = np.zeros(len(down))
        weights_s[sample.rows] = sample.weights_s
    dark, unlit = np.zeros((2, len(down)), bool)
    for rows, now in _conditions(period, np.flatnonzero(weights_s)):
        checkpoint()
        link = LinkAvailability(now, period.given, need_bps)
        down[rows], dark[rows], unlit[rows] = link.down(gains), link.dark, link.unlit
    for left in after_outages(period, dark, unlit).values():
        down += (1 - down) * (1 - left[:, None])
    return np.array([1 - np.average(each, weights=weights_s) for each in down.T])


def mean_of(values: Floats, period: Period) -> float:
    return float(np.average(values, weights=period.length_s))


def _conditions(period: Period, steps: Ints) -> Iterator[tuple[Ints, Conditions]]:
    link, middle_s = period.given.link, period.middle_s
    if period.setup.windows.keys() & {"ships.tx", "ships.rx"}:
        gaps_before = np.append(0, np.cumsum(period.from_s[1:] > period.to_s[:-1]))
        part = ((middle_s + (period.epoch_s or 0)) // LOG_STEP_S + gaps_before)[steps]
    else:
        scintillation = period.given.turbulence
        apart = link.fading == "independent" or (scintillation and scintillation.correlation < 1)
        most = _STEPS_AT_ONCE // (5 if apart else 1)
        part = np.arange(len(steps)) // min(most, _LEVELS_AT_ONCE // (len(link.wavelengths_nm) * len(link.modes)))
    for rows in np.split(steps, np.flatnonzero(np.diff(part)) + 1):
        from_s = float(period.from_s[rows[0]])
        setup = period.part(from_s, float(period.to_s[rows[-1]]))
        scenes = scenes_of(setup.scenario)
        for within, now in ChannelStatistics(world_of(setup), scenes[0][1]).through(scenes, middle_s[rows] - from_s):
            yield rows[within], now
