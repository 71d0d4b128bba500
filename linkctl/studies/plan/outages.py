"""A plan's longest outages, and its worst hour."""

from dataclasses import replace

import numpy as np

from linkctl.studies.plan.emulation.excerpt import OWN_CAUSES
from linkctl.studies.plan.figures import NOTABLE, means, pieces
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.replay import Replay
from linkctl.studies.plan.result import Outage
from linkctl.studies.plan.steps import COARSE_S
from linkctl.studies.plan.survey import Survey, survey

_OUTAGES_KEPT, _OUTAGES_LOOKED_AT = 10, 15
_FINER_STEPS, _FINEST_S = 3000, 5.0
_MOSTLY = 0.5


def longest_outages(period: Period, found: Survey, replay: Replay, need_bps: float | None) -> list[Outage]:
    """Unbroken covered time in which the link is down more than it is up. A gap ends one.

    Where a voyage is seen only now and then, the longest that seem to be are looked at again in finer steps.
    """
    if (period.moving_step_s or 0) >= COARSE_S and (seeming := _dark(period, found, _OUTAGES_LOOKED_AT)):
        own = np.sum([found.causes.get(cause, 0 * found.down) for cause in OWN_CAUSES], axis=0)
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
    cause = max(found.causes, key=lambda name: found.causes[name][rows] @ weights) if down >= NOTABLE else ""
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
