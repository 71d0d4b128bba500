"""All the tables of a link. They follow from its modem and its target, and hold nothing of its channel."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats, Ints
from linkctl.control.estimator import estimate_rms_db
from linkctl.control.policies.interface import LinkInfo
from linkctl.control.policies.table import prices
from linkctl.control.policies.table.layout import (
    DB,
    LOGS,
    MISS_PENALTY,
    MOST_BACKOFF,
    NEVER,
    NOISES,
    ONE,
    OVERDUE,
    PACES,
    PRICES,
    SPREADS_DB,
    Record,
    packed,
)
from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.modes import delivery_limits_db, rates

_TICK_BLOCKS, _TICK_S = 8, 0.008
_LEAST_NOISE_DB = 0.02
_HINDSIGHT = 0.8  # of a report's noise is left in a past SNR, since its neighbours tell of it too
_FALSE_ALARM = 1e-3  # the chance that lost reports alone make a gap that is taken for a dark beam
_BLACKOUT_BLOCKS, _BLACKOUT_SWITCHES = 64, 8
# A run starts at the highest price, and with a wider spread where a ruined block takes over so many blocks to earn.
_EARNED_BLOCKS = 100_000
_SWITCHED_BURST = 0.3  # where switches take time, modes are chosen to last, and a fade ruins fewer blocks
_RUINOUS_DB = 1.0  # from this spread up, a miss ruins whole blocks. Under it, errors come more evenly
_SPENT = 0.91  # of the target. The rest covers what the flags do not show, and the bursts of a short run
_CALM_BURST, _LEAST_LOST_BLOCKS = 0.2, 0.5  # of a burst is feared on any channel; and in blocks, with a BLER target
# Under this BER target no run earns a ruined block, so only the errors of a miss by so many spreads are set aside,
# several times over.
_USUAL_TARGET, _WORST_MISS, _MISSES = 1e-3, 5, 5

# With frames. Their spread is first taken as that of fades of this rms and length, averaged over one.
_FADING_DB, _FADE_S = 3.0, 0.01
_TRAINED_FRAMES = 512
# The loan takes the price down to where a mode comes in about as it meets the target. Under this length a frame's
# falls have a heavier tail, and it is a step less. A step is repaid in the time that the target allows so many losses.
_LOANS, _AVERAGED_S, _REPAID_LOSSES = (3, 4), 0.05, 5

# The rest serve where switches take time, and are tuned.
_RADIANS_A_CROSSING = 4.0  # of a critically damped process, with the hysteresis by which crossings are counted
# A mode is held where the SNR's correlation across a switch is under this. With a target, dodging a fade is worth more,
# so the correlation must be lower, and the switch some blocks long.
_FLEETING, _FLEETING_WITH_TARGET, _LEAST_HELD_BLOCKS = 0.8, 0.1, 8
# In switches, as in renting before buying: the bits that a dip may cost before its mode is given up, and those that a
# higher mode must have offered. Stale reports make a rise riskier, so that grows as the delay loses correlation.
_PATIENCE_SWITCHES, _PROOF_SWITCHES, _PROOF_IF_STALE, _MOST_PROOF = 0.5, 1.0, 9, 2.5
_LEAST_LASTING = 0.25  # a correlation. The less of a dip would outlast a switch, the longer it is sat out
_LOST_ERRORS = 0.1  # those of a lost block, as a share of a ruined one's
# At this price of an error, a held mode about meets the target. Where fades are rare against a switch it can be muted
# in them, so it may exceed the target up to so many times.
_HELD_PRICE, _MOST_EXCESS = 0.15, 8
_HELD_RISKS = (12, 3)  # the share of the time in fades that matter: times a BER target, or a BLER
_HELD_PROOF, _HELD_PROOF_SLOW = 3, 10  # in switches times the fades' rms; and more, where they are nearly as long


@dataclass(frozen=True)
class Design:
    """All that the tables depend on."""

    goal: prices.Goal
    gains_db: tuple[float, ...]
    block_s: float
    delay: int
    pilots: int
    switch_blocks: float
    optical_feedback: bool
    framed: bool = False

    @property
    def tick(self) -> int:
        return max(_TICK_BLOCKS, self.delay, round(_TICK_S / self.block_s))


@dataclass(frozen=True, eq=False)
class Bank:
    design: Design
    arrays: dict[str, Any]

    @cached_property
    def tables(self) -> SimpleNamespace:
        return SimpleNamespace(**{name: value if value.ndim else value.item() for name, value in self.arrays.items()})

    @cached_property
    def packed(self) -> Record:
        return packed(self.arrays)


def bank_for(link: LinkInfo, outage_price: float = 0.0) -> Bank:
    limits_db = tuple(delivery_limits_db(link.modes, link.fec_ber_limit).tolist())
    target = link.block_error_target or (link.ber_target if link.holds_ber else None)
    goal = prices.Goal(link.modes, limits_db, target, link.block_error_target is not None, outage_price)
    timing = link.block_s, link.delay_blocks, link.pilots, link.switch_blocks
    return build(Design(goal, link.tables.gains_db, *timing, link.optical_feedback, link.frame_blocks > 1))


@lru_cache(maxsize=8)
def build(design: Design) -> Bank:
    goal, beams, pilots = design.goal, len(design.gains_db), design.pilots
    floor_db = goal.limits_db[0] - 3 - 3 * estimate_rms_db(goal.limits_db[0], pilots)
    noise_db = np.hypot([estimate_rms_db(floor_db + 0.5 + step, pilots) for step in range(NOISES)], _LEAST_NOISE_DB)
    if pilots:  # the logarithm of the pilots' sample variance has a digamma mean and a trigamma variance
        noise_db = np.sqrt(noise_db**2 + DB_PER_NEPER**2 * (special.polygamma(1, pilots - 1) - 1 / pilots))
    hindsight_db = _HINDSIGHT * estimate_rms_db(goal.limits_db[len(goal.modes) // 2], pilots) / np.sqrt([beams, 1])
    by_chance = math.log(_FALSE_ALARM) / np.log((np.arange(ONE + 1) + 0.01) / (ONE + 1))
    bursts = _bursts(design)
    found = {
        "modes": len(goal.modes),
        "least_mode": goal.target is None,
        "blackout": _BLACKOUT_BLOCKS + round(_BLACKOUT_SWITCHES * design.switch_blocks),
        "optical": design.optical_feedback,
        "ruined": round(ONE * goal.worst),
        "delay": design.delay,
        "tick": design.tick,
        "bias": round(DB * DB_PER_NEPER * (math.log(pilots - 1) - special.digamma(pilots - 1))) if pilots else 0,
        "floor": round(floor_db * DB),
        "memory": min(max(round(math.log2(1 + design.switch_blocks / 2)), 8), 14),
        "allowance": round(_SPENT * ONE),
        "burst": round(ONE * bursts[-1]),
        "first_backoff": PRICES - 1 + (goal.worst > _EARNED_BLOCKS) if goal.target else 0,
        "trained": _TRAINED_FRAMES * design.framed,
        "first_variance": round((DB * _FADING_DB) ** 2 * min(_FADE_S / design.block_s, 1)),
        "loan": _LOANS[design.block_s >= _AVERAGED_S] * design.framed,
        "repaid_in": max(round(_REPAID_LOSSES * goal.worst), 1),
        "gain": _whole(DB * np.subtract(design.gains_db, max(design.gains_db)).clip(-64)),
        "share": _whole(np.ceil(2**20 / np.maximum(np.arange(beams + 1), 1))),
        "log": np.rint(2 * np.log2(np.maximum(np.arange(LOGS), 1))).astype(np.uint8),
        "rms": _whole(DB * SPREADS_DB),
        "noise": _whole((DB * noise_db) ** 2),
        "predictor": np.searchsorted(OVERDUE, np.arange(OVERDUE[-1] + 1)).astype(np.uint8),
        "silence": _whole(np.where(design.optical_feedback, by_chance, np.inf).clip(0, OVERDUE[-1]) // 1),
        "weight": goal.whole_weights,
        "limit": _whole(DB * np.array([0, *goal.limits_db])),
        "threat": _whole(np.ceil(ONE * bursts[:-1] / bursts[-1])),
        "cost": [prices.costs(goal, max(each, SPREADS_DB[0])) for each in hindsight_db],
        "threshold": prices.thresholds(goal),
        **_switching(design),
    }
    return Bank(design, {name: np.asarray(value) for name, value in found.items()})


def _bursts(design: Design) -> Floats:
    """The errors of a sudden fade for each spread, and last for a held mode, in blocks of allowance."""
    goal, spreads_db = design.goal, np.r_[SPREADS_DB, np.inf]
    blocks = min(design.delay + 1, 8) * np.where(np.isinf(spreads_db) | (design.switch_blocks < 1), 1, _SWITCHED_BURST)
    blocks = blocks / (1 + design.framed)  # a fade seldom outlasts a frame
    bursts = np.maximum(blocks * goal.worst, 16 * design.tick) * np.clip(spreads_db / _RUINOUS_DB, _CALM_BURST, 1)
    if goal.of_blocks:
        return np.asarray(np.maximum(bursts, _LEAST_LOST_BLOCKS * goal.worst))
    if goal.target and goal.target < _USUAL_TARGET:
        missed_db = _WORST_MISS * np.minimum(spreads_db, 20)
        ber = np.max([mode.ber(mode.snr_db_at(goal.target) - missed_db) for mode in goal.modes], axis=0)
        feared = np.maximum(bursts * (goal.target / _USUAL_TARGET), _MISSES * blocks * ber / goal.target)
        return np.asarray(np.minimum(bursts, feared))
    return np.asarray(bursts)


def _switching(design: Design) -> dict[str, Any]:
    """Whether to follow the fades or hold a mode, and how patiently, for each pace."""
    goal, switch, bits = design.goal, design.switch_blocks, rates(design.goal.modes)
    radians = _RADIANS_A_CROSSING * 2 ** (np.arange(PACES) / 2) / ONE  # in a switch

    def correlation(blocks: float) -> Floats:
        turn = radians * blocks / max(switch, 1 / ONE)
        return np.asarray((1 + turn) * np.exp(-turn))

    across = correlation(design.delay + math.ceil(switch))
    holds = (across < _FLEETING_WITH_TARGET) & (switch >= _LEAST_HELD_BLOCKS) if goal.target else across < _FLEETING
    proof = np.minimum(_PROOF_SWITCHES + _PROOF_IF_STALE * (1 - correlation(design.delay)), _MOST_PROOF)
    if goal.target:  # even where errors are free, a lost block costs its bits
        by_price = ONE / (goal.prices + 1 / (_LOST_ERRORS * goal.worst + MISS_PENALTY / ONE))
        patience = np.tile(np.pad(by_price, (0, MOST_BACKOFF + 1 - PRICES)), (PACES, 1))
    else:  # a block is charged MISS_PENALTY alone, so that this counts blocks
        lasting = np.maximum(correlation(design.delay + 2 * switch), _LEAST_LASTING)
        patience = np.outer(MISS_PENALTY / lasting**2, np.ones(MOST_BACKOFF + 1))
    between_fades = 1 / (radians * _HELD_RISKS[goal.of_blocks] * (goal.target or 1))  # in switches
    price = _HELD_PRICE / between_fades.clip(1, _MOST_EXCESS)
    return {
        "switch_blocks": math.floor(switch) if switch else -1,
        "switch_time": math.ceil(switch * ONE),
        "forgiven": NEVER if goal.target else MISS_PENALTY // 2,
        "held_pace": int(holds.argmax()) if switch and holds.any() else PACES,
        "patience": _whole(_PATIENCE_SWITCHES * switch * patience),
        "proof": _whole(np.outer(proof * switch, np.r_[bits[1:] / np.diff(bits), 0])),
        "held_price": _whole(1 + np.abs(np.log(goal.prices[1:, None] / price)).argmin(axis=0)) * bool(goal.target),
        "held_proof": _whole(switch * (_HELD_PROOF + _HELD_PROOF_SLOW * np.sqrt(across))),
    }


def _whole(values: Floats) -> Ints:
    return np.asarray(np.rint(values).clip(-NEVER, NEVER).astype(np.int32))
