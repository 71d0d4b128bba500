"""The tables for a link whose switches take time: whether to follow the fades or hold a mode, and how patiently.

All constants here are tuned.
"""

import math
from typing import Any

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.control.policies.table.ladder import Design, Ladder
from linkctl.control.policies.table.layout import DB, MISS_PENALTY, MOST_BACKOFF, ONE, PRICES
from linkctl.control.policies.table.prices import Tail
from linkctl.control.policies.table.sheet import REPORTS, SPREADS_DB, in_units, spread_class
from linkctl.theory.modes import rates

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
_HELD_RISKS, _MOST_RISK = (12, 3), 0.16  # the chance at which a spread fits the fades: times a BER target, or a BLER
_COUNTED_RISK = 0.01  # rarer fades are too few among the outcomes to be timed
_MEMORY_SWITCHES, _LEAST_MEMORY = 0.5, 5  # of the mean SNR; and as a power of two ticks
_HELD_PROOF, _HELD_PROOF_SLOW = 2, 10  # in switches times the fades' rms; and more, where they are nearly as long
# Muting a mode raises its threshold by this share of the fades' rms, which wears off over so many switches.
_WARY_RMS, _WARY_SWITCHES = 0.25, 6
_MOST = 2**30


def switch_tables(design: Design, ladder: Ladder, tail: Tail) -> dict[str, Any]:
    """Their part of the tables."""
    switch, bits = design.switch_blocks, rates(design.goal.modes)
    stale = 1 - ladder.rungs[ladder.first].outcomes.correlation(design.delay)
    proof = min(_PROOF_SWITCHES + _PROOF_IF_STALE * stale, _MOST_PROOF)
    return {
        "switch_blocks": math.floor(switch) if switch else -1,
        "forgiven": _MOST if design.goal.target else MISS_PENALTY // 2,
        "patience": _whole(_patience(design, ladder)),
        "proof": _whole(np.r_[proof * switch * bits[1:] / np.diff(bits), 0]),
        **_held(design, ladder, tail),
    }


def _held(design: Design, ladder: Ladder, tail: Tail) -> dict[str, Any]:
    """A held mode is looked up like any other, with the median SNR as the forecast and all the fading as its spread."""
    goal, switch, samples = design.goal, design.switch_blocks, [rung.outcomes for rung in ladder.rungs]
    across = np.array([sample.correlation(design.horizon[0] if switch else 0) for sample in samples])
    holds = (across < _FLEETING_WITH_TARGET) & (switch >= _LEAST_HELD_BLOCKS) if goal.target else across < _FLEETING
    true_db = np.array([sample.true_db[:REPORTS:4].ravel() for sample in samples])
    mean_db = np.array([sample.pooled_db[:REPORTS:4].mean() for sample in samples])
    risk = min(_HELD_RISKS[goal.of_blocks] * (goal.target or 1), _MOST_RISK)
    low_db, median_db = np.quantile(true_db, [risk, 0.5], axis=1)
    spread = spread_class(np.maximum((median_db - low_db) / max(tail.reach(risk), 0.5), SPREADS_DB[0]))
    between_fades = np.array([sample.fade_blocks(max(risk, _COUNTED_RISK)) for sample in samples]) / risk
    price = _HELD_PRICE / (between_fades / max(switch, 1)).clip(1, _MOST_EXCESS)
    rms_db = true_db.std(axis=1) + SPREADS_DB[0]
    proof = _HELD_PROOF + _HELD_PROOF_SLOW * np.sqrt(across.clip(0))
    return {
        "memory": max(round(math.log2(1 + _MEMORY_SWITCHES * switch / design.tick)), _LEAST_MEMORY),
        "first_mean": in_units(mean_db[ladder.first] + ladder.lowered_db),
        "held_spread": np.where(holds, spread.astype(np.int32), -1),
        "held_price": _whole(1 + np.abs(np.log(goal.prices[1:, None] / price)).argmin(axis=0)),
        "held_wariness": _whole(DB * ONE * ONE * rms_db * _WARY_RMS / (_WARY_SWITCHES * max(switch, 1))),
        "wary_blocks": round(_WARY_SWITCHES * switch),
        "held_shift": in_units(median_db - mean_db),
        "held_proof": _whole(DB * rms_db * switch * proof),
    }


def _patience(design: Design, ladder: Ladder) -> Floats:
    """By back-off index. With no target a block is charged MISS_PENALTY alone, so that this counts blocks."""
    goal, blocks = design.goal, _PATIENCE_SWITCHES * design.switch_blocks
    if goal.target is None:
        lasting = ladder.rungs[ladder.first].outcomes.correlation(design.horizon[-1])
        return np.full(MOST_BACKOFF + 1, MISS_PENALTY * blocks / max(lasting, _LEAST_LASTING) ** 2)
    # Even where errors are free, a lost block costs its bits.
    patience = ONE * blocks / (goal.prices + 1 / (_LOST_ERRORS * goal.worst + MISS_PENALTY / ONE))
    return np.pad(patience, (0, MOST_BACKOFF + 1 - PRICES))


def _whole(values: Floats) -> Ints:
    return np.asarray(values.clip(0, _MOST).astype(np.int32))
