"""A survey added up by hour, by month and by outage."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linkctl.base.arrays import Floats, Ints
from linkctl.runs.scoring.verdict import DIRECTIONS
from linkctl.studies.plan.emulation.excerpt import OWN_CAUSES
from linkctl.studies.plan.observations import HOUR_S
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.replay import Replay
from linkctl.studies.plan.result import Month, Outage, Route
from linkctl.studies.plan.steps import COARSE_S
from linkctl.studies.plan.survey import Survey, survey

_OUTAGES_KEPT, _OUTAGES_LOOKED_AT = 10, 15
_FINER_STEPS, _FINEST_S = 3000, 5.0
_MOSTLY = 0.5
_NOTABLE = 1e-6  # an hour that is down for less of the time has no cause


def first_steps(group: Ints) -> Ints:
    """Where each run of equal numbers begins."""
    return np.flatnonzero(np.diff(group, prepend=group[0] - 1))


def means(values: Floats, length_s: Floats, firsts: Ints) -> Floats:
    return np.asarray(np.add.reduceat(values * length_s, firsts) / np.add.reduceat(length_s, firsts))


def by_hour(period: Period, found: Survey) -> dict[str, NDArray[Any]]:
    """The columns of hours.csv: a row for each hour of which any part is covered."""
    firsts, length_s, epoch_s = first_steps(period.hour), period.length_s, period.epoch_s
    clock_s = period.hour[firsts] * int(HOUR_S)
    down = means(found.down, length_s, firsts)
    largest = np.argmax([0 * down, *(means(chance, length_s, firsts) for chance in found.causes.values())], axis=0)
    conditions = {name: means(values, length_s, firsts) for name, values in found.conditions.items()}
    return {
        "time": (np.full(len(firsts), "NaT") if epoch_s is None else clock_s).astype("datetime64[s]"),
        **{name: conditions.pop(name) for name in ("hs_m", "visibility_m", "cn2")},
        "availability": np.clip(1 - down, 0, 1),
        "goodput_bps": means(found.goodput_bps, length_s, firsts),
        "cause": np.where(down >= _NOTABLE, np.array(["", *found.causes])[largest], ""),
        **conditions,
        "time_s": clock_s - (epoch_s or 0.0) - period.whole[0],
        "covered_s": np.add.reduceat(length_s, firsts),
        **{
            f"{name}_{column}": means(values, length_s, firsts)
            for name, way in zip(DIRECTIONS, found.directions, strict=False)
            for column, values in (("availability", 1 - way.down), ("goodput_bps", way.goodput_bps))
        },
    }


def by_month(period: Period, found: Survey) -> list[Month]:
    if (epoch_s := period.epoch_s) is None:
        return []
    ends = np.array(period.whole) + epoch_s
    first, last = np.floor(np.add(ends, [1e-3, -1e-3])).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]")
    months = np.arange(first, max(first, last) + 2)
    edges_s = months.astype("datetime64[s]").astype(float)
    index = np.clip(edges_s.searchsorted(period.middle_s + epoch_s) - 1, 0, len(months) - 2)
    covered, down, bits = (
        np.bincount(index, values * period.length_s, len(months) - 1).tolist()
        for values in (1, found.down, found.goodput_bps)
    )
    return [
        Month(str(month), 1 - down_s / s if s else None, sent / s if s else None, min(1.0, round(s / whole_s, 9)), s)
        for month, s, down_s, sent, whole_s in zip(
            months[:-1], covered, down, bits, np.diff(edges_s.clip(*ends)).tolist(), strict=True
        )
    ]


def route(period: Period, found: Survey) -> Route:
    range_m, schedule, handovers = found.conditions["range_m"], period.setup.schedule, None
    if schedule:
        handovers = int(np.diff(schedule.handovers_s.searchsorted(period.covered)).sum())
    lap_s = max((window.lap_s or 0.0 for window in period.setup.windows.values()), default=0.0)
    return Route(float(range_m.min()), float(range_m.max()), found.average(range_m), lap_s or None, handovers)


def longest_outages(period: Period, found: Survey, replay: Replay, need_bps: float | None) -> list[Outage]:
    """Unbroken covered time in which the link is down more than it is up. A gap ends one.

    Where a voyage is seen only now and then, the longest that seem to be are looked at again in finer steps.
    """
    if (period.moving_step_s or 0) >= COARSE_S and (seeming := _dark(period, found, _OUTAGES_LOOKED_AT)):
        own = sum((found.causes.get(cause, 0) for cause in OWN_CAUSES), 0 * found.down)
        if not any(own[first:stop].mean() > _MOSTLY for first, stop in seeming):  # which the closed form has not
            period = _finer(period, seeming)
            found = survey(period, need_bps).waited()
    return [_outage(period, found, replay, *steps) for steps in _dark(period, found, _OUTAGES_KEPT)]


def _dark(period: Period, found: Survey, count: int) -> list[tuple[int, int]]:
    """The first step of each of the longest outages, and the step after its last."""
    dark = found.down > _MOSTLY
    joined = dark[1:] & dark[:-1] & (period.from_s[1:] == period.to_s[:-1])
    firsts, lasts = (np.flatnonzero(dark & ~linked) for linked in (np.append(False, joined), np.append(joined, False)))
    longest = np.argsort(period.from_s[firsts] - period.to_s[lasts], kind="stable")[:count]
    return [(int(firsts[index]), int(lasts[index]) + 1) for index in longest]


def _finer(period: Period, outages: list[tuple[int, int]]) -> Period:
    """Those steps alone and their neighbours, each cut into equal parts."""
    rows = np.unique(np.concatenate([np.arange(first - 1, stop + 1) for first, stop in outages]))
    rows = rows[(rows >= 0) & (rows < len(period.from_s))]
    parts = int(np.clip(_FINER_STEPS // len(rows), 1, (period.moving_step_s or 0) / _FINEST_S))
    edges_s = np.linspace(period.from_s[rows], period.to_s[rows], parts + 1, axis=1)
    return replace(period, from_s=edges_s[:, :-1].ravel(), to_s=edges_s[:, 1:].ravel())


def pieces(period: Period) -> Ints:
    """The first step of each unbroken covered part of an hour."""
    return first_steps(period.hour + np.append(0, np.cumsum(period.from_s[1:] > period.to_s[:-1])))


def worst_hour(period: Period, found: Survey, replay: Replay) -> Outage:
    """That with the most time down; of equals, that with the least goodput."""
    firsts, length_s = pieces(period), period.length_s
    down_s = np.add.reduceat(found.down * length_s, firsts).round(6)
    worst = np.lexsort((means(found.goodput_bps, length_s, firsts), -down_s))[0]
    return _outage(period, found, replay, *np.append(firsts, len(length_s))[worst : worst + 2].tolist())


def _outage(period: Period, found: Survey, replay: Replay, first: int, stop: int) -> Outage:
    rows, from_s, to_s = slice(first, stop), float(period.from_s[first]), float(period.to_s[stop - 1])
    weights = period.length_s[rows] / (to_s - from_s)
    down = min(1.0, float(found.down[rows] @ weights))
    cause = max(found.causes, key=lambda name: found.causes[name][rows] @ weights) if down >= _NOTABLE else ""
    open_ended = first == 0 or stop == len(found.down) or period.to_s[first - 1] < from_s or period.from_s[stop] > to_s
    settings = replay.settings(from_s, to_s)
    return Outage(
        start=period.iso(from_s),
        end=period.iso(to_s),
        start_s=round(from_s - period.whole[0], 6),
        duration_s=round(to_s - from_s, 6),
        availability=1 - down,
        cause=cause,
        at_least=bool(open_ended) and down > _MOSTLY,
        command=replay.command(settings) if settings else None,
        settings=settings,
    )
