"""Which mode a forecast is worth, and what a block costs.

By Lagrange, the rule with the most goodput within a target sends the mode with the largest

    R·P(delivered) − price·W·(E[error]/target − 1).

For a BER target the error is the BER, and the weight W is the rate R. For a block error target it is the loss of the
block, and all modes weigh the same.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats, Ints
from linkctl.control.policies.table.layout import COST_BINS, COST_STEP, DB, NEVER, ONE, PRICES, SPREADS_DB
from linkctl.theory.modes import Modes, rates

_GRID_DB = 0.04
_POINTS_PER_SPREAD = 12  # a wide spread is worked out on a coarser grid
_TAIL = 0.43  # in spreads: the scale of the logistic law that is a Gaussian's at a chance of about 1e-3
_HIGHEST_RISE = 5  # spreads
_BEYOND_DB = 3  # at a high price, a mode comes in well after it meets the target
_MOST_COST = 2**20  # times the target
_SURPRISES = 1e-3  # the share of blocks in which the estimate is assumed to say nothing
_TOP_WEIGHT = 64


@dataclass(frozen=True)
class Goal:
    """The modes, and the target that they are held to. `target` is None if there is none."""

    modes: Modes
    limits_db: tuple[float, ...]  # of delivery
    target: float | None
    of_blocks: bool
    outage_price: float = 0.0  # of a lost block, in blocks of the highest mode

    @cached_property
    def prices(self) -> Floats:
        """From nothing, and one at which a lost block costs twice its own bits, to one that forbids any excess."""
        least = min((self.target or 1.0) * (1 if self.of_blocks else 2), 0.01)
        return np.asarray(np.r_[0.0, np.geomspace(least, 0.5, PRICES - 3), 1.0, 3.0])

    @property
    def worst(self) -> float:
        """The errors of a ruined block, over those that the target allows."""
        return min((1 if self.of_blocks else 0.5) / self.target, _MOST_COST) if self.target else 0.0

    @cached_property
    def weights(self) -> Floats:
        """By mode number."""
        bits = rates(self.modes)
        return np.where(bits > 0, bits[1:].mean(), 0.0) if self.of_blocks else bits

    @property
    def whole_weights(self) -> Ints:
        return np.asarray(np.ceil(self.weights * (_TOP_WEIGHT / self.weights[-1])).astype(np.int32))

    def errors(self, snr_db: Floats) -> Floats:
        """(modes, SNRs)."""
        if self.of_blocks:
            return np.asarray(1.0 * (snr_db < np.array(self.limits_db)[:, None]))
        return np.array([mode.ber(snr_db) for mode in self.modes])


def chance_under(errors: Floats) -> Floats:
    """The law of a forecast's error, in spreads. A forecast whose tail is heavier has its spread widened."""
    return np.asarray(special.expit(errors / _TAIL))


def expected(goal: Goal, spread_db: float) -> tuple[Floats, Floats, Floats]:
    """A grid of forecasts, and on it (modes, forecasts) the chance of delivery and the mean error."""
    limits, step = np.array(goal.limits_db), max(_GRID_DB, spread_db / _POINTS_PER_SPREAD / 4)
    down = int(np.ceil(min(-_TAIL * np.log(1e-3 * (goal.target or 1e-3)) * spread_db, 100) / step)) + 1
    up = int(np.ceil(_HIGHEST_RISE * spread_db / step)) + 1
    ample_db = max(limits[-1], *(mode.snr_db_at(goal.target or 0.1) for mode in goal.modes if not goal.of_blocks), 0)
    wide = limits[0] + step * np.arange(-down, (ample_db + _BEYOND_DB - limits[0]) / step + down + up + 2)
    grid = wide[down : len(wide) - up]
    delivered = 1 - chance_under((limits[:, None] - grid) / spread_db)
    if goal.of_blocks:
        return grid, delivered, 1 - delivered
    chances = np.diff(chance_under((np.arange(-down, up + 2) - 0.5) * (step / spread_db)))
    return grid, delivered, np.array([np.correlate(errors, chances, "valid") for errors in goal.errors(wide)])


@lru_cache(maxsize=16)
def thresholds(goal: Goal) -> Ints:
    """(prices, spreads, off and modes and an end). No mode is chosen on a forecast under its limit."""
    limits, bits, columns = np.array(goal.limits_db), rates(goal.modes)[1:, None], []
    for spread_db in SPREADS_DB:
        grid, delivered, errors = expected(goal, spread_db)
        excess = goal.weights[1:, None] * (errors / goal.target - 1) if goal.target else 0 * errors
        worth = np.zeros((PRICES, len(limits) + 1, len(grid)))
        worth[:, 1:] = np.where(grid < limits[:, None], -np.inf, bits * delivered) - goal.prices[:, None, None] * excess
        lost = goal.outage_price * bits[-1] * (1 - delivered)  # it lowers a mode, and never turns one on or off
        best = (1 + (worth[:, 1:] - lost).argmax(axis=1)) * (worth.argmax(axis=1) > 0)
        choice = np.minimum.accumulate(best[:, ::-1], axis=1)[:, ::-1]
        first = np.array([row.searchsorted(np.arange(1, len(limits) + 1)) for row in choice])
        columns.append(np.append(grid, np.inf)[first])
    found = np.stack(columns, axis=1)
    if goal.target is None:
        found[..., 0] = -np.inf
    found = np.pad(found, ((0, 0), (0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return np.asarray(np.rint(DB * found).clip(-NEVER, NEVER).astype(np.int32))


def costs(goal: Goal, hindsight_db: float) -> Ints:
    """(off and modes, lost and delivered, bins): a block's mean error, given its flag and the SNR estimated for it."""
    table = np.zeros((len(goal.modes) + 1, 2, COST_BINS))
    if goal.target is None:
        return table.astype(np.int32)
    if goal.of_blocks:
        table[1:, 0] = 1
    else:
        over_db = (np.arange(COST_BINS) + 0.5 - COST_BINS / 2) * (COST_STEP / DB)
        nodes = (np.arange(16) + 0.5)[:, None] / 16
        for flag, sign in enumerate((-1, 1)):  # equally likely values of a Gaussian that is cut at the limit
            inside = special.log_ndtr(sign * over_db / hindsight_db)
            true_db = over_db - sign * hindsight_db * special.ndtri_exp(inside + np.log(nodes))
            for number, (mode, limit_db) in enumerate(zip(goal.modes, goal.limits_db, strict=True), start=1):
                table[number, flag] = mode.ber(limit_db + true_db).mean(axis=0)
        # A loss that the estimate cannot explain shows that it was far out, as from a cut or a biased estimator.
        table[1:, 0] += (0.5 - table[1:, 0]) * _SURPRISES / (_SURPRISES + special.ndtr(-over_db / hindsight_db))
    return np.asarray(np.rint(ONE * np.minimum(table / goal.target, _MOST_COST)).astype(np.int32))
