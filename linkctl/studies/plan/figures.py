"""A survey added up by hour and by month."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from linkctl.base.arrays import Floats, Ints
from linkctl.runs.scoring.verdict import DIRECTIONS
from linkctl.studies.plan.observations import HOUR_S
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.result import Month, Route
from linkctl.studies.plan.survey import Survey

NOTABLE = 1e-6  # an hour that is down for less of the time has no cause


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
        "cause": np.where(down >= NOTABLE, np.array(["", *found.causes])[largest], ""),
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


def pieces(period: Period) -> Ints:
    """The first step of each unbroken covered part of an hour."""
    return first_steps(period.hour + np.append(0, np.cumsum(period.from_s[1:] > period.to_s[:-1])))
