"""The wait after an outage that lasts whole steps: a blockage, a blind sector, the horizon or dense fog.

Handovers are counted here too, from the period's schedule.
"""

from itertools import pairwise

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.channel.losses.blockages import HANDOVER
from linkctl.inputs.channel import scenes_of
from linkctl.runs.expected.availability import LOST_LOCK, RELOCK
from linkctl.studies.plan.period import Period


def after_outages(period: Period, dark: Bools, unlit: Bools) -> dict[str, Floats]:
    """By cause, the share of each step that is left. Trackers have no light while `dark`, and modems `unlit`."""
    waits = _waits(period, dark, unlit)
    left = [np.ones(len(dark)), *(_outside(period, *spans) for spans in waits.values())]
    shares = (np.minimum((after + 1e-12) / (before + 1e-12), 1) for before, after in pairwise(left))
    return dict(zip(waits, shares, strict=True))


def around_outages(period: Period, dark: Bools, unlit: Bools) -> tuple[Floats, Floats]:
    """With a radio, the shares of each step in which the traffic has yet to leave the beam, and yet to return to it."""
    radio = period.given.radio
    assert radio
    starts_s, stops_s = map(np.append, _stretches(period, unlit), _waits(period, dark, unlit)[RELOCK])
    order = np.argsort(starts_s)
    starts_s, stops_s = starts_s[order], np.maximum.accumulate(stops_s[order])
    apart = starts_s > np.append(-np.inf, stops_s[:-1]) + 1e-6
    starts_s, stops_s = starts_s[apart], stops_s[np.roll(apart, -1)]
    moved = stops_s - starts_s > radio.switch_s
    later = starts_s > period.from_s[0]  # a period that begins in an outage begins on the radio
    left_s = np.minimum(stops_s, starts_s + radio.switch_s)
    back_s = stops_s[moved] + radio.restore_s + radio.switch_s
    return 1 - _outside(period, starts_s[later], left_s[later]), 1 - _outside(period, stops_s[moved], back_s)


def _waits(period: Period, dark: Bools, unlit: Bools) -> dict[str, tuple[Floats, Floats]]:
    """When each begins and ends, by cause. Each cause holds those before it."""
    tracker, relock_s = period.given.tracking, period.given.link.relock_s
    first_s, last_s = _stretches(period, dark if tracker.field_of_view_urad else np.zeros(len(dark), bool))
    lost_s = last_s[last_s - first_s > tracker.coast_s]
    begun_s, handed_s = _handovers(period)
    waits = {
        HANDOVER.name: (begun_s, handed_s),
        LOST_LOCK: (np.append(begun_s, lost_s), np.append(handed_s, lost_s + tracker.reacquire_s)),
    }
    lit_s, (starts_s, stops_s) = _stretches(period, unlit)[1], waits[LOST_LOCK]
    waits[RELOCK] = np.append(starts_s, lit_s), np.append(stops_s, lit_s) + relock_s
    return waits


def _handovers(period: Period) -> tuple[Floats, Floats]:
    """When each begins and ends. One that takes no time leaves the modem its lock."""
    if (schedule := period.setup.schedule) is None:
        return np.zeros(0), np.zeros(0)
    from_s, takes_s = np.array(
        [(at_s, scene.tracking.handover_s) for at_s, scene in scenes_of(period.setup.scenario)]
    ).T
    takes_s = takes_s[from_s.searchsorted(schedule.handovers_s, side="right") - 1]
    return schedule.handovers_s[takes_s > 0], (schedule.handovers_s + takes_s)[takes_s > 0]


def _stretches(period: Period, steps: Bools) -> tuple[Floats, Floats]:
    """When each run of these steps begins and ends."""
    edges = np.diff(steps.astype(int), prepend=0, append=0)
    return period.from_s[edges[:-1] == 1], period.to_s[edges[1:] == -1]


def _outside(period: Period, starts_s: Floats, stops_s: Floats) -> Floats:
    """The share of each step that lies in none of these intervals, which may overlap."""
    if not (stops_s > starts_s).any():
        return np.ones(len(period.from_s))
    order = np.argsort(starts_s)
    stops_s = np.maximum.accumulate(stops_s[order])
    starts_s = np.maximum(starts_s[order], np.append(-np.inf, stops_s[:-1]))
    inside_s = np.cumsum(stops_s - starts_s)
    times, totals = np.column_stack([starts_s, stops_s]).ravel(), np.append(0, np.repeat(inside_s, 2)[:-1])
    within_s = np.interp(period.to_s, times, totals) - np.interp(period.from_s, times, totals)
    return np.asarray(np.clip(1 - within_s / period.length_s, 0, 1))
