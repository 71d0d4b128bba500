"""The outer loop, which sets the price λ of an error: the Lagrange multiplier of the error target.

It is a virtual queue. The credit gains an allowance for all that is sent, and loses the errors that are made:

    credit ← credit + 0.95·target·sent − errors
    λ·target = 1/(1 + exp(credit/(0.8·burst size))/2) + a surcharge in debt

So λ settles where errors are made as fast as the target allows, with a few bursts of credit in reserve, whatever the
size of a burst. The target is a BER or a BLER. With neither, λ stays 0.
"""

import math

import numpy as np

from linkctl.base.compiled import compiled_in_place
from linkctl.control.estimator import estimate_rms_db
from linkctl.control.policies.adaptive.combining import has_few_pilots
from linkctl.control.policies.adaptive.structs import Struct, Structs, layout
from linkctl.control.policies.interface import LinkInfo

_PERIOD = 16  # blocks between updates: shorter than the time between bursts
_SPENT_SHARE = 0.95  # errors are inferred from noisy reports, to a few per cent
# The odds of the price, as a share of 1/target, are this with no credit. Fast fading needs about 0.15, which so
# leaves a reserve of two bursts. Tuned.
_FIRST_ODDS = 2.0
_FOLD_BURSTS = 0.8  # the odds fall e-fold for so many bursts saved. Fewer would make the price swing with each burst
_MOST_FOLDS = 8  # saved. Errors are then as good as free, and more would only slow the answer to a change
# A price of 1/target sends only what is forecast to meet the target. Debt shows that forecasts are too kind, so each
# e-fold of it adds a fifth, up to a limit that leaves something to be sent.
_DEBT_PRICE, _MOST_EXTRA_PRICE = 0.2, 2.0
# Where forecasts are so poor that the price is high anyway, that leaves no reserve, and a run may earn only a few
# bursts. So the price is up to 0.4 higher until the credit covers one and a half times the exposure. Tuned.
_RESERVE_EXPOSURES, _RESERVE_PRICE = 1.5, 0.4
_EXPOSURE_SHARE = 0.2  # of the exposure counts as a burst before any has come
_BURST_RATE = 3  # errors make a burst while they come this many times faster than the allowance
_BURST_MEMORY = 30  # a burst is forgotten once the allowance has covered it so many times
_BLACKOUT_SHARE = 0.1  # a blackout may never come, and at a low target no run earns one, so little is set aside
_LEAST_PERIODS = 4  # of allowance in a burst, so that the loop is stable where errors come evenly
# With nothing sent for so many periods, and as many switches, debt no longer raises the price: silence repays nothing.
_IDLE_PERIODS = 16
# Noisy reports hide how often the SNR really falls, and no price mends a forecast that sees no risk. So with few pilots
# a margin moves as in OLLA: up by a step for each block's worth of errors, and down so as to balance under the target.
_MARGIN_STEP_DB, _MARGIN_BALANCE, _MOST_MARGIN_RMS = 0.2, 0.7, 3.0
_MARGIN_FROM = 0.3  # of the full price. Under that the price is coping, and it costs less than a margin does
_MARGIN_FALL_DB = 3e-4  # a block, at most: with a loose target the step is smaller
_IDLE_FALL_DB = 2e-5  # a block, so that a margin that stops all sending does not last
# With switches longer than this, in blocks, a run begins by holding a mode. It cannot answer errors quickly, so it may
# save the allowance of many more blocks. A mode that meets the target in the mean may also overspend that of a few.
LONG_SWITCH, SAVED_BLOCKS, OVERSPEND_BLOCKS = 16, 10_000, 2000
HELD_SHARE = 0.8  # of the target is spent while a mode is held: the rest covers a burst that comes as savings run out

OUTER_LOOP = layout(
    target=float,
    counts_blocks=bool,  # the target is a BLER, so that `bits` below are blocks and an error is a lost one
    by_flags=bool,  # whether errors are known from the delivery flags
    margin_db=float,  # taken off every prediction
    most_margin_db=float,
    unsaved=float,  # the share of the reserve that the credit does not yet cover
    losses=int,  # blocks that were lost of late, and how far under their limits they were reported
    mean_depth_db=float,
    worst_rate=float,  # of errors, in the dark
    full_price=float,  # 1/target, or 0 with no target
    price=float,  # of a bit in error or in a lost block, in bits delivered
    slack=float,  # from 0 to 1: how far there are errors to spare
    blocks=int,  # since the last update
    bits=float,  # sent in them
    most_bits=float,  # in any one of them
    usual_bits=float,  # and in one of the last period in which anything was sent
    errors=float,
    blackout_errors=float,  # the errors that a sudden loss of the beam would have cost in any of them
    exposure=float,  # and the part of those that their forecasts' error makes likely
    credit=float,
    saving=bool,  # whether a mode is being held, so that the credit may grow beyond a few bursts
    total_allowance=float,
    burst_errors=float,  # so far in the burst that is going on
    burst_size=float,  # the largest of late, seen or expected
    worst_exposure=float,  # of late
    idle=int,
    most_idle=int,
)


def new_outer_loop(link: LinkInfo) -> Structs:
    loop = np.zeros(1, OUTER_LOOP)
    if link.block_error_target is not None:
        loop["target"], loop["worst_rate"], loop["counts_blocks"] = link.block_error_target, 1.0, True
    elif link.holds_ber:
        loop["target"], loop["worst_rate"] = link.ber_target, 0.5
    else:
        loop["slack"] = 1.0
        return loop
    loop["by_flags"] = loop["counts_blocks"] | has_few_pilots(link)
    loop["most_margin_db"] = (
        _MOST_MARGIN_RMS * estimate_rms_db(link.thresholds_db[0], link.pilots) * has_few_pilots(link)
    )
    loop["price"] = loop["full_price"] = 1 / loop["target"]
    loop["unsaved"], loop["most_idle"] = 1.0, _IDLE_PERIODS * (1 + link.switch_blocks // _PERIOD)
    return loop


@compiled_in_place
def credit_blocks(loop: Struct) -> float:
    """The credit, as the number of blocks that it took to earn."""
    return float((loop.credit - loop.errors) * loop.full_price / max(loop.usual_bits, 1e-9))


@compiled_in_place
def record_block(loop: Struct, bits: float, errors: float, age: int, error_db2: float) -> None:
    """Enter one block. `error_db2` is the variance of its forecast: from about 1 dB², whole blocks are garbled."""
    loop.bits += bits
    loop.most_bits = max(loop.most_bits, bits)
    loop.errors += errors
    loop.blackout_errors = max(loop.blackout_errors, bits * loop.worst_rate * age)
    loop.exposure = max(loop.exposure, bits * loop.worst_rate * age * min(error_db2**2, 1.0))
    loop.blocks += 1
    if loop.blocks == _PERIOD:
        _update_price(loop)
        loop.bits = loop.most_bits = loop.errors = loop.blackout_errors = loop.exposure = 0.0
        loop.blocks = 0


@compiled_in_place
def _update_price(loop: Struct) -> None:
    allowance = (HELD_SHARE if loop.saving else _SPENT_SHARE) * loop.target * loop.bits
    loop.idle = 0 if allowance > 0 else loop.idle + 1
    if loop.idle > loop.most_idle:
        loop.price = min(loop.price, loop.full_price)
    if loop.idle:
        loop.margin_db = max(loop.margin_db - _IDLE_FALL_DB * _PERIOD, 0.0)
        return
    if loop.most_margin_db:
        step_db = min(_MARGIN_STEP_DB / loop.worst_rate, _MARGIN_FALL_DB / (_MARGIN_BALANCE * loop.target))
        errors = loop.errors if loop.price > _MARGIN_FROM * loop.full_price else 0.0
        excess = (errors - _MARGIN_BALANCE * loop.target * loop.bits) / loop.most_bits
        loop.margin_db = min(max(loop.margin_db + step_db * excess, 0.0), loop.most_margin_db)
    loop.total_allowance, loop.usual_bits = loop.total_allowance + allowance, loop.most_bits
    loop.burst_errors = max(loop.burst_errors + loop.errors - _BURST_RATE * allowance, 0.0)
    blackout_errors = min(loop.blackout_errors, _BLACKOUT_SHARE * loop.total_allowance)
    least_burst = max(blackout_errors, _EXPOSURE_SHARE * loop.exposure, _LEAST_PERIODS * allowance)
    loop.burst_size = max(loop.burst_size - allowance / _BURST_MEMORY, loop.burst_errors, least_burst)
    loop.worst_exposure = max(loop.worst_exposure - allowance / _BURST_MEMORY, loop.exposure)
    e_fold, reserve = _FOLD_BURSTS * loop.burst_size, _RESERVE_EXPOSURES * loop.worst_exposure
    most = _MOST_FOLDS * e_fold + reserve
    if loop.saving:  # a period that a switch darkened in part must not wipe out the savings
        most = max(most + SAVED_BLOCKS / _PERIOD * allowance, loop.credit)
    loop.credit = min(loop.credit + allowance - loop.errors, most)
    e_folds = min(loop.credit / e_fold, 100.0)
    extra = _DEBT_PRICE * max(-e_folds, 0.0)
    loop.unsaved = max(1 - max(loop.credit, 0.0) / reserve, 0.0) if reserve > 0 else 0.0
    extra += _RESERVE_PRICE * loop.unsaved * min(loop.worst_exposure / loop.burst_size, 1.0)
    loop.price = (1 / (1 + math.exp(e_folds) / _FIRST_ODDS) + min(extra, _MOST_EXTRA_PRICE)) / loop.target
    loop.slack = min(max(e_folds / _MOST_FOLDS, 0.0), 1.0) ** 4  # steep, since it scales the high price of darkness
