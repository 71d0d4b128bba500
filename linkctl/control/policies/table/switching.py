"""The choice of a mode where a switch takes time: follow the fades if they outlast it, and else hold one mode."""

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.table.forecast import half_octaves, spread_class
from linkctl.control.policies.table.layout import (
    FADING,
    MISS_PENALTY,
    ONE,
    PACES,
    PRICES,
    USUAL,
    Counts,
    Record,
)
from linkctl.control.policies.table.selection import block_cost, reach

HASTY = 2  # the back-off from which a dip that should outlast a switch is not sat out at all. Tuned
WARY_SWITCHES = 6  # muting a held mode raises its threshold by a quarter of the fades' rms, for about so long. Tuned


@compiled_in_place
def count_crossing(tables: Record, loop: Record, own: Record, gap: int) -> None:
    """The SNR crosses its mean when it gets half an rms beyond it."""
    over = own.level - (own.means[USUAL] >> 8)
    if own.level >= tables.floor:
        loop.watched += min(gap, 8) * ONE * ONE
        if (over > 0) != (loop.side > 0) and 4 * over * over * ONE > own.means[FADING]:
            loop.side = 1 - loop.side
            loop.crossings += ONE * ONE


@compiled_in_place
def update_pace(tables: Record, loop: Record) -> None:
    loop.crossings -= loop.crossings >> 9
    loop.watched -= loop.watched >> 9
    pace = min(half_octaves(tables, (loop.crossings >> 8) * tables.switch_time // ((loop.watched >> 8) + 1)), PACES - 1)
    if abs(pace - loop.pace) > 1 or (pace >= tables.held_pace) == (loop.pace >= tables.held_pace):
        loop.pace = pace


@compiled_in_place
def track_mode(tables: Record, loop: Record, own: Record, wish: int, lasting: int) -> int:
    """Where fades outlast a switch: rise only to a mode that should last, and sit out a short dip."""
    mode = int(own.mode)
    better = min(wish, lasting)
    own.above = own.above + better - mode if better > mode else max(own.above - 2, 0)
    if mode == 0:
        return max(lasting if tables.switch_blocks > 1 else better, min(wish, 1))
    if own.dark > 1:
        return mode
    if own.expected_errors > tables.patience[loop.pace, loop.backoff_index] or (
        max(wish, lasting) < mode and loop.backoff_index >= HASTY
    ):
        if lasting >= mode and tables.switch_blocks > 1 and tables.least_mode == 0:
            return lasting if lasting > mode else 0  # the dip will be over before the switch is
        return max(min(lasting if tables.switch_blocks > 0 else better, mode - 1), min(wish, 1))
    return better if better > mode and own.above > tables.proof[loop.pace, mode] else mode


@compiled_in_place
def hold_mode(tables: Record, loop: Record, own: Record, series: Record, wish: int) -> int:
    """Where fades are over before a switch would be: hold the mode that suits the mean SNR, by a CUSUM test on that.

    It is looked up like any other, with all the fading as its spread. A fade whose errors cannot be afforded mutes
    the mode for a block, which darkens it for a switch. In debt, the next mode down takes its place.
    """
    mode = int(own.mode)
    price = tables.held_price[loop.pace]
    spread = spread_class(tables, max((series.means[FADING] >> 8) - series.noise, series.noise >> 3))
    wary_blocks = WARY_SWITCHES * max(tables.switch_blocks, 1)
    mean = (series.means[USUAL] >> 8) + own.gain
    if own.wary > 0:
        own.wary -= 1
        mean -= own.wary * tables.rms[spread] // (4 * wary_blocks)
    held = max(reach(tables, price, spread, mean, mode), min(wish, 1))
    if mode == 0:  # a wrong first choice costs a switch, so a quarter of one is spent on measuring the mean
        return held if wish > 0 and 4 * series.seen >= min(tables.switch_blocks, 1024) else 0
    own.above = max(own.above + mean - tables.threshold[price, spread, mode + 1], 0)
    own.below = max(own.below + tables.threshold[price, spread, mode] - mean, 0) if mode > 1 else 0
    if loop.balance < 0:
        own.above = 0
    proof = tables.held_proof[loop.pace] * tables.rms[spread]
    if own.above > proof and held > mode:
        return held
    if own.below > proof:
        return max(min(held, mode - 1), 1)
    patience = tables.patience[loop.pace, loop.backoff_index]
    if loop.backoff_index >= tables.first_backoff and mean < tables.threshold[PRICES - 1, spread, 1]:
        patience = 0  # no mode meets the target by itself, and nothing has been saved
    if tables.least_mode == 0 and own.expected_errors > patience:
        own.wary += wary_blocks if mode > 1 else 0
        return min(held, mode - 1) if held < mode or loop.balance < 0 else 0
    return mode


@compiled_in_place
def switch_modes(counts: Counts, tables: Record, loop: Record, beams: Record, price: int) -> None:
    """`wish` is the mode that a free change would give."""
    for index in range(counts.wavelengths):
        own = beams[index]
        series = beams[min(index, loop.series - 1)]
        forecast = series.forecast + own.gain
        wish = reach(tables, price, series.spread, forecast, own.mode) if own.unlit == 0 else tables.least_mode
        own.dark = max(own.dark - 1, 0)
        if wish < own.mode and own.dark <= 1:
            own.expected_errors += (
                block_cost(tables, loop, own.mode, int(forecast >= tables.limit[own.mode]), forecast) + MISS_PENALTY
            )
        elif own.expected_errors > 0:
            own.expected_errors = min(
                max(own.expected_errors - tables.forgiven, 0), tables.patience[loop.pace, loop.backoff_index]
            )
        if own.unlit > tables.blackout:
            mode = 0
        elif loop.pace < tables.held_pace:
            mode = track_mode(
                tables, loop, own, wish, reach(tables, price, series.spread, series.lasting + own.gain, wish)
            )
        else:
            mode = hold_mode(tables, loop, own, series, wish)
        if mode != own.mode:
            own.mode = mode
            own.dark = tables.switch_blocks
            own.expected_errors = 0
            own.above = 0
            own.below = 0
