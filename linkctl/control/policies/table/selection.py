"""The `table` controller's choice of a mode. These kernels keep to the rules in step.py, and are written as C too."""

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.table.layout import (
    COST_BINS,
    COST_STEP,
    HASTY,
    MISS_PENALTY,
    PRICES,
    ROOTS,
    SPREADS,
    STILL,
    Counts,
    Record,
    unsigned,
)


@compiled_in_place
def block_cost(tables: Record, mode: int, delivered: int, snr: int) -> int:
    """The errors of a block with this flag, at about this SNR."""
    over = min(max(snr - tables.limit[mode] + COST_BINS * COST_STEP // 2, 0), COST_BINS * COST_STEP - 1)
    return int(tables.cost[mode, delivered, over >> 5])


@compiled_in_place
def reach(tables: Record, price: int, spread: int, snr: int, mode: int) -> int:
    """The highest mode whose threshold this SNR reaches, searching from `mode`."""
    row = unsigned(spread)
    # The usual move, by one, is made without a branch.
    up = int(snr >= tables.threshold[price, row, unsigned(mode + 1)])
    mode += up - int(snr < tables.threshold[price, row, unsigned(mode)])
    while snr >= tables.threshold[price, row, unsigned(mode + 1)]:
        mode += 1
    while snr < tables.threshold[price, row, unsigned(mode)]:
        mode -= 1
    return mode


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
    if own.expected_errors > tables.patience[loop.backoff_index] or (
        max(wish, lasting) < mode and loop.backoff_index >= HASTY
    ):
        if lasting >= mode and tables.switch_blocks > 1 and tables.least_mode == 0:
            return lasting if lasting > mode else 0  # the dip will be over before the switch is
        return max(min(lasting if tables.switch_blocks > 0 else better, mode - 1), min(wish, 1))
    return better if better > mode and own.above > tables.proof[mode] else mode


@compiled_in_place
def hold_mode(tables: Record, loop: Record, own: Record, wish: int, mean: int) -> int:
    """Where fades are over before a switch would be: hold the mode that suits the mean SNR, by a CUSUM test on that.

    A fade whose errors cannot be afforded mutes the mode for a block, which darkens it for a switch. In debt, the
    next mode down takes its place.
    """
    mode = int(own.mode)
    price = tables.held_price[loop.sheet]
    spread = tables.held_spread[loop.sheet]
    own.wary = max(own.wary - 1, 0)
    mean -= (own.wary * tables.held_wariness[loop.sheet]) >> 16
    held = max(reach(tables, price, spread, mean, mode), min(wish, 1))
    if mode == 0:
        return held if wish > 0 else 0
    own.above = max(own.above + mean - tables.threshold[price, spread, mode + 1], 0)
    own.below = max(own.below + tables.threshold[price, spread, mode] - mean, 0) if mode > 1 else 0
    if loop.balance < 0:
        own.above = 0
    if own.above > tables.held_proof[loop.sheet] and held > mode:
        return held
    if own.below > tables.held_proof[loop.sheet]:
        return max(min(held, mode - 1), 1)
    patience = tables.patience[loop.backoff_index]
    if loop.backoff_index >= tables.first_caution and mean < tables.threshold[PRICES - 1, spread, 1]:
        patience = 0  # no mode meets the target by itself, and nothing has been saved
    if tables.least_mode == 0 and own.expected_errors > patience:
        own.wary += tables.wary_blocks if mode > 1 else 0
        return min(held, mode - 1) if held < mode or loop.balance < 0 else 0
    return mode


@compiled_in_place
def switch_modes(counts: Counts, tables: Record, loop: Record, beams: Record, price: int) -> None:
    """The choice where a change of mode takes time. `wish` is the mode that a free change would give."""
    gain = 0
    reached = 0
    lasting = 0
    for index in range(counts.wavelengths):
        own = beams[index]
        series = beams[min(index, counts.series - 1)]
        if index < counts.series or own.gain != gain:
            gain = own.gain
            reached = reach(tables, price, series.spread, series.forecast + gain, own.mode)
            lasting = reach(tables, price, series.spread, series.lasting + gain, own.mode)
        wish = reached if own.report >= tables.floor else tables.least_mode
        own.dark = max(own.dark - 1, 0)
        if wish < own.mode and own.dark <= 1:
            forecast = series.forecast + gain
            own.expected_errors += (
                block_cost(tables, own.mode, int(forecast >= tables.limit[own.mode]), forecast) + MISS_PENALTY
            )
        elif own.expected_errors > 0:
            own.expected_errors = min(
                max(own.expected_errors - tables.forgiven, 0), tables.patience[loop.backoff_index]
            )
        if tables.held_spread[loop.sheet] < 0:
            mode = track_mode(tables, loop, own, wish, lasting)
        else:
            mode = hold_mode(tables, loop, own, wish, (series.mean >> 8) + gain + tables.held_shift[loop.sheet])
        if mode != own.mode:
            own.mode = mode
            own.dark = tables.switch_blocks
            own.expected_errors = 0
            own.above = 0
            own.below = 0


@compiled_in_place
def choose(counts: Counts, tables: Record, loop: Record, beams: Record, age: int) -> None:
    """Look up the coming SNR and its spread by the level's depth and change, and then the mode by those."""
    sheet = unsigned(loop.sheet)
    dark = tables.switch_blocks
    price = min(loop.backoff_index, PRICES - 1)
    wider = loop.backoff_index - price
    forecast = 0
    spread = 0
    gain = 0
    reached = 0
    for index in range(counts.wavelengths):
        own = beams[index]
        if index < counts.series:
            depth = min((max(own.peak - own.level, 0) * tables.per_depth[sheet]) >> 12, ROOTS - 1)
            speed = min((abs(own.change) * tables.per_change[sheet]) >> 24, ROOTS - 1)
            row = tables.root[unsigned(depth)]
            side = (tables.root[unsigned(speed)] + 2) >> 2
            column = unsigned(STILL + side * (2 * int(own.change > 0) - 1))
            forecast = (
                own.level + ((own.change * tables.lead[sheet, age]) >> 16) + tables.shift[sheet, age, row, column]
            )
            forecast = min(forecast, max(own.peak, own.level))
            spread = min(tables.spread[sheet, age, row, column] + wider, SPREADS - 1)
            if dark >= 0:
                own.forecast = forecast
                own.spread = spread
                own.lasting = own.level + tables.lasting[sheet, row, column]
        if dark < 0:
            if index < counts.series or own.gain != gain:
                gain = own.gain
                reached = reach(tables, price, spread, forecast + gain, own.mode)
            own.mode = reached if own.report >= tables.floor else tables.least_mode
    if dark >= 0:
        switch_modes(counts, tables, loop, beams, price)
