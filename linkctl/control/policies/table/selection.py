"""The `table` controller's look-ups: the mode for a forecast, and the errors of a block."""

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.table.layout import COST_BINS, COST_STEP, Record, unsigned


@compiled_in_place
def block_cost(tables: Record, loop: Record, mode: int, delivered: int, snr: int) -> int:
    """The errors of a block with this flag, at about this SNR."""
    over = min(max(snr - tables.limit[mode] + COST_BINS * COST_STEP // 2, 0), COST_BINS * COST_STEP - 1)
    return int(tables.cost[int(loop.series > 1), mode, delivered, over >> 5])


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
