"""One sheet of the tables: the mean and spread of the coming SNR, by the level's depth and its change."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.control.policies.table.layout import ACTIVE_DEPTH, DB, MOST_MOVE, ONE, ROOTS, SPREADS, STILL

REPORTS, SETTLING = 40, 16  # each outcome has so many reports, and the filter needs the first few to settle
OVERDUE = (0, 1, 2, 4, 8, 16, 64, 256)  # the age classes, in blocks since a report was due
ROWS, COLUMNS = 32, 2 * STILL + 1
ROOT = np.sqrt(np.arange(ROOTS)).astype(np.uint8)
SPREADS_DB = 0.04 * 2 ** (np.arange(SPREADS) / 4)
# The filter's gains, from the newest report and its last change to a long average.
_GAINS = (
    (1, 1),
    (0.95, 0.75),
    (0.85, 0.55),
    (0.75, 0.35),
    (0.6, 0.2),
    (0.45, 0.1),
    (0.3, 0.035),
    (0.17, 0.008),
    (1, 0.4),
)
PEAK = 0.997  # the quantile that the highest of a few hundred ticks stands at
_PRIOR = 40.0  # outcomes' worth of a wider neighbourhood in each cell
_REVERSION = 0.5  # in spreads. A fade may be a new fog that will not lift, so no forecast counts on its passing
_LASTING_RISK = 0.15  # of the further spread beyond a switch counts, since a mode that turns out wrong can be left


@dataclass(frozen=True)
class JointSample:
    """SNRs in dB, (blocks, outcomes). The first REPORTS blocks are consecutive."""

    blocks: Ints
    true_db: Floats
    pooled_db: Floats  # as reported
    heard: Bools  # (REPORTS, outcomes)

    @cached_property
    def peak_db(self) -> float:
        return float(np.quantile(self.pooled_db[:REPORTS:4], PEAK))

    def apart(self, lag: int) -> tuple[Ints, Ints]:
        """The rows of the settled reports that have a block this much later, and the rows of those blocks."""
        rows = np.arange(SETTLING, REPORTS)
        later = np.minimum(self.blocks.searchsorted(rows + lag), len(self.blocks) - 1)
        found = self.blocks[later] == rows + lag
        return rows[found], later[found]

    def correlation(self, lag: int) -> float:
        first, second = (self.true_db[rows].ravel() for rows in self.apart(lag))
        return _slope(first - first.mean(), second - second.mean())

    def fade_blocks(self, chance: float) -> float:
        """The mean length of a fade under the level that has this chance."""
        true_db = self.true_db[:REPORTS]
        under = true_db < np.quantile(true_db[::4], chance)
        return float(under[1:].sum() / max((under[1:] & ~under[:-1]).sum(), 1))

    def activity_db(self, tick: int, peak_db: float) -> float:
        """As `track_fade_rate` measures it, near this peak, ignoring the filter's overshoot in lost reports."""
        first, second = (self.pooled_db[rows] for rows in self.apart(tick))
        near = first >= min(peak_db, self.peak_db) - ACTIVE_DEPTH / DB
        return float(np.minimum(np.abs(second - first), MOST_MOVE / DB)[near].mean())


def blocks_needed(delay: int, tick: int, horizon: tuple[int, int]) -> Ints:
    """The reports, and what follows them. Rarer and vaguer forecasts are made from the last few reports only."""
    near = np.arange(SETTLING + delay, REPORTS + delay + 4)
    far = [np.arange(REPORTS - 4, REPORTS) + lag for lag in (tick, *horizon, *(delay + late for late in OVERDUE))]
    return np.unique(np.concatenate([np.arange(REPORTS), near, *far]))


class ForecastSheet:
    """`fields` holds its part of the tables, and `errors` the misses of its forecasts, in spreads."""

    def __init__(self, outcomes: JointSample, delay: int, horizon: tuple[int, int]) -> None:
        self._outcomes = outcomes
        jump_db = 2 * float(np.quantile(np.abs(np.diff(outcomes.pooled_db[:REPORTS], axis=0)), 0.999)) + 1
        alpha, beta = min(_GAINS, key=lambda gains: self._miss_db(delay, *gains))
        self._level, self._change = self._filtered(alpha, beta, slice(None))
        level, change = self._level[SETTLING:], self._change[SETTLING:]
        self.peak_db = float(np.quantile(level[::4], PEAK))
        deepest = max(1.2 * (self.peak_db - float(np.quantile(level[::4], 0.001))), 1.0)
        fastest = max(1.2 * float(np.quantile(np.abs(change[::4]), 0.999)), 0.001)
        row = ROOT[np.clip((self.peak_db - self._level) * (ROOTS / deepest), 0, ROOTS - 1).astype(np.intp)]
        side = (ROOT[np.minimum(np.abs(self._change) * (ROOTS / fastest), ROOTS - 1).astype(np.intp)] + 2) // 4
        self._change = np.clip(self._change, -fastest, fastest)
        self._cell = row.astype(np.intp) * COLUMNS + STILL + np.sign(self._change).astype(np.intp) * side
        leads, shifts, spreads, errors = zip(*(self._forecast(delay + late) for late in OVERDUE), strict=True)
        self.errors: Floats = errors[0]
        heard = outcomes.heard[SETTLING:]
        surprise, miss = ((each[SETTLING:REPORTS] - level)[heard] for each in (outcomes.pooled_db, outcomes.true_db))
        hindsight = min(max(_slope(surprise, miss), 0.0), 1.0)
        miss -= hindsight * surprise
        self.hindsight_db, self.bias_db = float(miss.std()), -float(miss.mean())  # few pilots read high
        lead, shift, spread, _ = self._forecast(horizon[-1])
        lasting = lead * column_changes(fastest) + shift - _LASTING_RISK * np.maximum(spread - spreads[0], 0)
        chance = _by_cell(self._cell[SETTLING:][heard], None) / heard.sum()
        self.spread_db = float((chance * spreads[0]).sum())
        self.fields: dict[str, Any] = {
            "alpha": round(alpha * ONE),
            "beta": round(beta * ONE),
            "hindsight": round(hindsight * ONE),
            "jump": round(jump_db * DB),
            "most_change": round(fastest * DB * ONE),
            "per_depth": round(ROOTS / (deepest * DB) * 2**12),
            "per_change": round(ROOTS / (fastest * DB * ONE) * 2**24),
            "lead": np.rint(np.array(leads) * ONE).astype(np.int32),
            "shift": in_units(np.minimum(shifts, _REVERSION * np.array(spreads))),
            "spread": spread_class(np.array(spreads)),
            "lasting": in_units(lasting),
            "chance": chance,
        }

    def _filtered(self, alpha: float, beta: float, some: slice) -> tuple[Floats, Floats]:
        """The level and change after each report, as `follow` makes them."""
        pooled, heard = self._outcomes.pooled_db[:REPORTS, some], self._outcomes.heard[:, some]
        level, change, gap = pooled.copy(), np.zeros(pooled.shape), np.ones(pooled.shape[1])
        for row in range(1, REPORTS):
            expected = level[row - 1] + change[row - 1]
            surprise = (pooled[row] - expected) * heard[row]
            level[row] = expected + max(alpha, 1 / (row + 1)) * surprise
            change[row] = change[row - 1] + beta / gap * surprise
            gap = np.where(heard[row], 1.0, gap + 1)
        return level, change

    def _miss_db(self, delay: int, alpha: float, beta: float) -> float:
        """The mean error of the best straight-line forecast, on a part of the outcomes."""
        some = slice(384)
        (rows, later), (level, change) = self._outcomes.apart(delay), self._filtered(alpha, beta, some)
        heard = self._outcomes.heard[rows, some]
        rise, change = (self._outcomes.true_db[later, some] - level[rows])[heard], change[rows][heard]
        # A negative lead would smooth the forecast, but not the level, by which errors are judged.
        return float(np.abs(rise - max(_slope(change, rise), 0.0) * change).mean())

    def _forecast(self, age: int) -> tuple[float, Floats, Floats, Floats]:
        """The SNR's forecast at this age: the lead, the shift and the spread, and the errors in spreads."""
        rows, later = self._outcomes.apart(age)
        heard = self._outcomes.heard[rows]
        cell, change = self._cell[rows][heard], self._change[rows][heard]
        rise = (self._outcomes.true_db[later] - self._level[rows])[heard]
        lead, count = _slope(change, rise), _by_cell(cell, None)
        rise -= lead * change
        shift = _smoothed(_by_cell(cell, rise), count)
        rise -= shift.ravel()[cell]
        # Only a deep fall loses a block, so the spread is the rms of the Gaussian whose falls have this fourth moment.
        falls = _smoothed(_by_cell(cell, np.square(np.square(np.minimum(rise, 0)))), count)
        spread = np.maximum((falls / 1.5) ** 0.25, SPREADS_DB[0])
        return lead, shift, spread, rise / spread.ravel()[cell]


def column_changes(fastest: float) -> Floats:
    """The change in the middle of each column."""
    side = np.arange(-STILL, STILL + 1)
    return np.asarray(np.sign(side) * np.minimum(4 * np.abs(side), 31) ** 2 * (fastest / ROOTS))


def spread_class(spread_db: Floats) -> Ints:
    return np.asarray(np.rint(4 * np.log2(spread_db / SPREADS_DB[0])).clip(0, SPREADS - 1).astype(np.uint8))


def in_units(level_db: Floats) -> Ints:
    return np.asarray(np.rint(np.asarray(level_db) * DB).clip(-32768, 32767).astype(np.int16))


def _slope(x: Floats, y: Floats) -> float:
    return float((x * y).sum() / max((x * x).sum(), 1e-12))


def _by_cell(cell: Ints, weights: Floats | None) -> Floats:
    return np.bincount(cell, weights, ROWS * COLUMNS).reshape(ROWS, COLUMNS).astype(float)


def _smoothed(total: Floats, count: Floats) -> Floats:
    """Each cell's mean. Where outcomes are few, it leans on ever wider neighbourhoods."""
    mean = np.full(total.shape, total.sum() / max(count.sum(), 1))
    for width in (8.0, 4.0, 2.0, 1.0):
        down, across = _bell(ROWS, width), _bell(COLUMNS, width * 0.6)
        mean = (down @ total @ across + _PRIOR * mean) / (down @ count @ across + _PRIOR)
    return mean


def _bell(size: int, width: float) -> Floats:
    return np.asarray(np.exp(-0.5 * (np.subtract.outer(np.arange(size), np.arange(size)) / width) ** 2))
