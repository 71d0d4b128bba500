"""All the tables of a link, made from its design and the law of its channel."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.control.estimator import estimate_rms_db
from linkctl.control.policies.interface import LinkInfo
from linkctl.control.policies.table import prices
from linkctl.control.policies.table.ladder import Design, Ladder
from linkctl.control.policies.table.layout import DB, ONE, PEAK_TICKS, PRICES, Record, packed
from linkctl.control.policies.table.sheet import OVERDUE, ROOT, ForecastSheet, in_units
from linkctl.control.policies.table.switching import switch_tables
from linkctl.theory.modes import delivery_limits_db
from linkctl.theory.tables import joint
from linkctl.theory.tables.cache import cached

# A run starts at the highest price, and with a wider spread where a ruined block takes over so many blocks to earn.
_EARNED_BLOCKS = 100_000
_SWITCHED_BURST = 0.3  # where switches take time, modes are chosen to last, and a fade ruins fewer blocks
_RUINOUS_DB = 1.0  # from this mean spread up, a miss ruins whole blocks. Under it, errors come more evenly
_SPENT = 0.91  # of the target. The rest covers what the flags do not show, and the bursts of a short run
_CALM_BURST, _LEAST_LOST_BLOCKS = 0.2, 0.5  # of a burst is feared on any channel; and in blocks, with a BLER target
# Under this BER target no run earns a ruined block, so only the errors of a miss by so many spreads are set aside,
# several times over.
_USUAL_TARGET, _WORST_MISS, _MISSES = 1e-3, 5, 5


@dataclass(frozen=True, eq=False)
class Bank:
    """The tables, and what was found on the way to them."""

    design: Design
    arrays: dict[str, Any]

    @cached_property
    def tables(self) -> SimpleNamespace:
        return SimpleNamespace(**{name: value if value.ndim else value.item() for name, value in self.arrays.items()})

    @cached_property
    def packed(self) -> Record:
        return packed(self.arrays)

    @property
    def tail(self) -> prices.Tail:
        return prices.Tail(*self.arrays["tail"])


def bank_for(link: LinkInfo) -> Bank:
    limits_db = tuple(delivery_limits_db(link.modes, link.fec_ber_limit).tolist())
    target = link.block_error_target or (link.ber_target if link.holds_ber else None)
    goal = prices.Goal(link.modes, limits_db, target, of_blocks=link.block_error_target is not None)
    timing = link.block_s, link.delay_blocks, link.pilots, link.report_loss, link.switch_blocks
    return build(Design(goal, link.tables.gains_db, *timing, link.optical_feedback), link.channel_law())


def build(design: Design, law: joint.JointLaw | None) -> Bank:
    return _cached(design, law and _Known(law.processes, joint.digest(law), law))


@dataclass(frozen=True)
class _Known:
    """A law as the caches know it: by its processes, and by its values at a few scores."""

    processes: tuple[joint.DrivingProcess, ...]
    digest: str
    law: joint.JointLaw = field(compare=False, repr=False)


@lru_cache(maxsize=8)
def _cached(design: Design, known: _Known | None) -> Bank:
    inputs = repr((design, known))
    return Bank(design, cached(inputs, lambda: _arrays(design, Ladder(design, known.law if known else None))))


def _arrays(design: Design, ladder: Ladder) -> dict[str, Any]:
    goal, beams, first, own = design.goal, len(design.gains_db), ladder.first, ladder.rungs[ladder.first]
    sheets = [ForecastSheet(rung.outcomes, design.delay, design.horizon) for rung in ladder.rungs]
    # The controller's peak is that of the filtered level, which noisy reports leave well under their own.
    pairs = zip(ladder.rungs, sheets, strict=True)
    activities = np.sort([rung.outcomes.activity_db(design.tick, sheet.peak_db) for rung, sheet in pairs]) * (DB * ONE)
    tail = prices.Tail.of(np.concatenate([sheet.errors for sheet in sheets[max(first - 1, 0) : first + 2]]))
    noise_db, peak_db = estimate_rms_db(goal.limits_db[0], design.pilots), sheets[first].peak_db + ladder.lowered_db
    switching = switch_tables(design, ladder, tail)
    bursts = _bursts(design, switching["held_spread"] >= 0, np.array([sheet.spread_db for sheet in sheets]))
    found = {
        "wavelengths": beams,
        "series": 1 if own.pooling == 1 else beams,
        "modes": len(goal.modes),
        "least_mode": goal.target is None,
        "delay": design.delay,
        "silence": design.silence,
        "blind_cost": round(ONE * goal.worst * (design.delay + design.silence + 1)) * design.optical_feedback,
        "tick": design.tick,
        "floor": round((goal.limits_db[0] - 3 - 3 * noise_db) * DB),
        "noise": round(2 * noise_db * DB),
        "pooling": round(own.pooling * ONE),
        "gate": round((7 * math.hypot(noise_db, own.apart_db) + 0.05) * DB),
        "allowance": round(_SPENT * ONE),
        "burst": round(ONE * bursts[-1]),
        "first_caution": PRICES - 1 + (goal.worst > _EARNED_BLOCKS),
        "first_sheet": first,
        "first_activity": round(activities[first]),
        "first_peak": round(min(max(peak_db, -120), 120) * DB),
        "gain": in_units(np.subtract(design.gains_db, np.mean(design.gains_db)) * (own.pooling > 0)),
        "share": np.ceil(2**20 / np.maximum(np.arange(beams + 1), 1)).astype(np.int32),
        "root": ROOT,
        "age_class": np.searchsorted(OVERDUE, np.arange(PEAK_TICKS + 1) * 0.8).astype(np.uint8),
        "weight": goal.whole_weights,
        "limit": in_units(np.array([0, *goal.limits_db])),
        "cost": prices.costs(goal, max(sheets[first].hindsight_db, 0.04), sheets[first].bias_db),
        "threshold": prices.thresholds(goal, tail),
        "activity_over": np.append(np.sqrt(activities[1:] * activities[:-1]), 2**30).astype(np.int32),
        "threat": np.ceil(ONE * bursts[:-1] / bursts[-1]).astype(np.int32),
        "tail": [tail.errors, tail.log_chances],
        "peak_db": peak_db,
        "activity_db": activities / (DB * ONE),
        **switching,
    }
    for name, value in sheets[0].fields.items():
        found[name] = np.array([sheet.fields[name] for sheet in sheets], getattr(value, "dtype", np.int32))
    return {name: np.asarray(value) for name, value in found.items()}


def _bursts(design: Design, holds: Bools, spreads_db: Floats) -> Floats:
    """The errors of a sudden fade on each sheet, and last on any, in blocks of allowance."""
    goal, held = design.goal, np.r_[holds, True]
    blocks = min(design.delay + 1, 8) * np.where(held | (design.switch_blocks < 1), 1, _SWITCHED_BURST)
    ruinous = np.maximum(blocks * goal.worst, 16 * design.tick)
    spreads_db = np.where(held, np.inf, np.r_[spreads_db, 0])
    bursts = ruinous * np.clip(spreads_db / _RUINOUS_DB, _CALM_BURST, 1)
    if goal.of_blocks:
        return np.asarray(np.maximum(bursts, _LEAST_LOST_BLOCKS * goal.worst))
    if goal.target and goal.target < _USUAL_TARGET:
        missed_db = _WORST_MISS * np.minimum(spreads_db, 20)
        ber = np.max([mode.ber(mode.snr_db_at(goal.target) - missed_db) for mode in goal.modes], axis=0)
        feared = np.maximum(bursts * (goal.target / _USUAL_TARGET), _MISSES * blocks * ber / goal.target)
        return np.asarray(np.minimum(bursts, feared))
    return np.asarray(bursts)
