"""A sheet's operating point at one peak SNR: its thresholds, and their expected performance."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.control.policies.table.design import Bank
from linkctl.control.policies.table.layout import DB, ONE, PRICES, ROOTS, STILL
from linkctl.control.policies.table.sheet import ROWS, SPREADS_DB, column_changes
from linkctl.theory.modes import rates

_PER_ROW = 3  # levels at which each cell is tried
_NODES = 24


@dataclass(frozen=True)
class TableFigures:
    """For a wavelength of the mean gain, with each report on time and switches free."""

    price: int
    mode_share: Floats  # from off up
    delivered_bits: float  # a symbol
    error: float | None  # what the target is on; None if nothing is sent


@dataclass(frozen=True)
class OperatingPoint:
    bank: Bank
    sheet: int
    peak_db: float

    @property
    def deepest_db(self) -> float:
        return ROOTS * 2**12 / float(self.bank.tables.per_depth[self.sheet]) / DB

    @property
    def changes_db(self) -> Floats:
        """Of each column, in dB a block."""
        return column_changes(float(self.bank.tables.most_change[self.sheet]) / (DB * ONE))

    @property
    def levels_db(self) -> tuple[float, float]:
        """The range worth drawing: from under the lowest mode to the peak, or to well over the highest mode."""
        lowest_db, *_, highest_db = self.bank.design.goal.limits_db * 2
        return lowest_db - 2, max(min(self.peak_db + 0.5, highest_db + self.deepest_db / 2 + 3), lowest_db + 3)

    @property
    def label(self) -> str:
        return f"peak {self.peak_db:g} dB, activity {self.bank.tables.activity_db[self.sheet]:.2g}"

    @property
    def held_mode(self) -> int | None:
        """The mode that it starts by holding, if switches outlast this sheet's fades."""
        tables, sheet = self.bank.tables, self.sheet
        if tables.held_spread[sheet] < 0:
            return None
        median = tables.first_mean + int(tables.held_shift[sheet]) + (self.peak_db - tables.peak_db) * DB
        return max(
            int((median >= tables.threshold[tables.held_price[sheet], tables.held_spread[sheet], 1:-1]).sum()), 1
        )

    def modes(self, level_db: Floats, price: int) -> Ints:
        """(levels, columns)."""
        forecast_db, spread = self._forecast(level_db)
        return np.asarray((forecast_db[..., None] * DB >= self.bank.tables.threshold[price, spread, 1:-1]).sum(axis=-1))

    def thresholds_db(self, price: int) -> Floats:
        """(modes, columns): the level from which each mode or a higher one is sent, or inf."""
        limits_db = self.bank.design.goal.limits_db
        level_db = np.arange(math.floor(limits_db[0]) - 10, limits_db[-1] + 40, 0.05)
        lowest = np.minimum.accumulate(self.modes(level_db, price)[::-1])[::-1]
        first = (lowest < np.arange(1, len(limits_db) + 1)[:, None, None]).sum(axis=1)
        return np.asarray(np.r_[-np.inf, level_db[1:], np.inf][first].round(2))

    @cached_property
    def expected(self) -> TableFigures:
        """At the lowest price that meets the target, which is about where the outer loop settles."""
        goal, low, high = self.bank.design.goal, 0, PRICES - 1
        while goal.target and low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if (self._at(middle).error or 0) <= goal.target else (middle + 1, high)
        return self._at(low)

    def _at(self, price: int) -> TableFigures:
        goal, tail = self.bank.design.goal, self.bank.tail
        level_db = self.peak_db - ((np.arange(ROWS * _PER_ROW) + 0.5) / _PER_ROW) ** 2 * (self.deepest_db / ROOTS)
        chance = np.repeat(self.bank.tables.chance[self.sheet], _PER_ROW, axis=0) / _PER_ROW
        (forecast_db, spread), modes = self._forecast(level_db), self.modes(level_db, price)
        delivered, errors = np.zeros((2, *modes.shape))
        for number in np.unique(modes[modes > 0]).tolist():
            mode, limit_db, sent = goal.modes[number - 1], goal.limits_db[number - 1], modes == number
            mean_db, spread_db = forecast_db[sent], SPREADS_DB[spread[sent]]
            delivered[sent] = 1 - tail.chance_under((limit_db - mean_db) / spread_db)
            if goal.of_blocks:
                errors[sent] = 1 - delivered[sent]
            else:  # by parts: each fall of the BER counts as often as the SNR is under it
                edges = np.geomspace(float(mode.ber(-100.0)) * 0.999, (goal.target or 1e-3) / 100, _NODES + 1)
                at_db = np.array([mode.snr_db_at(ber) for ber in ((edges[1:] + edges[:-1]) / 2).tolist()])
                errors[sent] = -np.diff(edges) @ tail.chance_under((at_db[:, None] - mean_db) / spread_db)
        weight = chance * goal.weights[modes]
        return TableFigures(
            price,
            np.bincount(modes.ravel(), chance.ravel(), len(goal.modes) + 1).astype(float),
            float((chance * rates(goal.modes)[modes] * delivered).sum()),
            float((weight * errors).sum() / weight.sum()) if weight.any() else None,
        )

    def _forecast(self, level_db: Floats) -> tuple[Floats, Ints]:
        tables = self.bank.tables
        row = tables.root[np.clip((self.peak_db - level_db) * (ROOTS / self.deepest_db), 0, ROOTS - 1).astype(np.intp)]
        line_db = level_db[:, None] + self.changes_db * (tables.lead[self.sheet, 0] / ONE)
        most_db = np.maximum(level_db, self.peak_db)[:, None]
        return np.minimum(line_db + tables.shift[self.sheet, 0, row] / DB, most_db), tables.spread[self.sheet, 0, row]


@dataclass(frozen=True, eq=False)
class Announced:
    """An operating point as the log and the monitor show it. The figures are worked out only if they are."""

    point: OperatingPoint

    @property
    def label(self) -> str:
        return self.point.label

    @cached_property
    def thresholds_db(self) -> tuple[float, ...]:
        """For a level that is not changing."""
        still_db = self.point.thresholds_db(self.point.expected.price)[:, STILL]
        return tuple(np.clip(still_db, -200, 200).tolist())

    @property
    def mode_share(self) -> tuple[float, ...]:
        return tuple(self.point.expected.mode_share.tolist())


@lru_cache(maxsize=128)
def announced(bank: Bank, sheet: int, peak_db: int) -> Announced:
    return Announced(OperatingPoint(bank, sheet, peak_db))
