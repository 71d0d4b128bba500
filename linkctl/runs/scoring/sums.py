"""The kernels that add a span's blocks to its intervals: blocks `edges[row]` to `edges[row + 1]` to each row."""

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.base.elementary import Single, exp32
from linkctl.channel.losses.registry import LOSSES
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.control.delivery.causes import NAMES
from linkctl.theory.loss import DB_PER_NEPER

# The columns of an interval's sums, of which the first three are also kept for each block of a tile.
ORACLE, ERRORS, TOP, SENT, DELIVERED, LEAST, POWER, OFFERED, CARRIED, LOSSES_FROM = range(10)
SUMS = LOSSES_FROM + len(LOSSES)
# The columns of its counts, after one for each cause.
SWITCHES, BLOCKS_SENT, BLOCKS_LOST, MODES = range(len(NAMES), len(NAMES) + 4)
_TILE = 512  # blocks
_MOST_NEPERS = Single(80)  # within single precision


def scratch() -> tuple[Floats, Floats]:
    """For `add_bits` and for `add_power`."""
    return np.empty((TOP + 1, _TILE)), np.empty(_TILE, dtype=np.float32)


@compiled_in_place
def add_bits(
    edges: Ints, span: tuple[Floats, Ints, Floats, Floats], errors: Floats, rate: Floats, tile: Floats, sums: Floats
) -> None:
    (snr_db, highest_mode, on_air, bits), oracle, wrong, top_db = span, tile[ORACLE], tile[ERRORS], tile[TOP]
    for row in range(len(sums)):
        for first in range(edges[row], edges[row + 1], _TILE):
            blocks = min(_TILE, edges[row + 1] - first)
            for at in range(blocks):
                oracle[at], wrong[at], top_db[at] = 0.0, 0.0, -np.inf
            for beam in range(len(errors)):
                highest, own_db = highest_mode[beam, first:], snr_db[beam, first:]
                own_errors, shares = errors[beam, first:], on_air[beam, first:] if len(on_air) else own_db
                for at in range(blocks):
                    oracle[at] += rate[highest[at]]
                for at in range(blocks):
                    wrong[at] += own_errors[at] * (shares[at] if len(on_air) else 1.0)
                    top_db[at] = max(top_db[at], own_db[at])
            _add_in_order(bits[0, first:], bits[1, first:], tile, blocks, sums[row])


@compiled_in_place
def _add_in_order(sent_bits: Floats, delivered_bits: Floats, each: Floats, blocks: int, total: Floats) -> None:
    sent, delivered, oracle, errors = total[SENT], total[DELIVERED], total[ORACLE], total[ERRORS]
    top_db, least_db = total[TOP], total[LEAST]
    for at in range(blocks):
        sent += sent_bits[at]
        delivered += delivered_bits[at]
        oracle += each[ORACLE, at]
        errors += each[ERRORS, at]
        top_db += each[TOP, at]
        least_db = min(least_db, each[TOP, at])
    total[SENT], total[DELIVERED], total[ORACLE], total[ERRORS] = sent, delivered, oracle, errors
    total[TOP], total[LEAST] = top_db, least_db


@compiled_in_place
def add_losses(edges: Ints, losses_db: Floats, sums: Floats) -> None:
    for row in range(len(sums)):
        for kind in range(len(losses_db)):
            loss_db = sums[row, LOSSES_FROM + kind]
            for each_db in losses_db[kind, edges[row] : edges[row + 1]]:
                loss_db += each_db
            sums[row, LOSSES_FROM + kind] = loss_db


@compiled_in_place
def add_service(edges: Ints, bits: Floats, sums: Floats) -> None:
    for row in range(len(sums)):
        offered, carried = sums[row, OFFERED], sums[row, CARRIED]
        sent, delivered = bits[0, edges[row] : edges[row + 1]], bits[1, edges[row] : edges[row + 1]]
        for at in range(len(sent)):
            offered, carried = offered + sent[at], carried + delivered[at]
        sums[row, OFFERED], sums[row, CARRIED] = offered, carried


@compiled_in_place
def add_power(edges: Ints, level_db: Floats, exponent: float, zero_dbm: float, tile: Floats, sums: Floats) -> None:
    """In mW, from the fields of a ReceivedPower."""
    slope, zero = Single(1 / (exponent * DB_PER_NEPER)), Single(zero_dbm / DB_PER_NEPER)
    for row in range(len(sums)):
        total = sums[row, POWER]
        for first in range(edges[row], edges[row + 1], _TILE):
            blocks, own_db = min(_TILE, edges[row + 1] - first), level_db[0, first:]
            for at in range(blocks):
                level = Single(own_db[at])
                power = exp32(min(max(level * slope + zero, -_MOST_NEPERS), _MOST_NEPERS))
                tile[at] = power if level > Single(NO_SIGNAL_DB) else Single(0)
            for at in range(blocks):
                total += tile[at]
        sums[row, POWER] = total


@compiled_in_place
def count(
    edges: Ints, modes: Ints, last_modes: Ints, delivered: Bools, lost: Bools, causes: Ints, counts: Ints
) -> None:
    """Causes, switches, modes, and the blocks that count towards the block error rate."""
    for row in range(len(counts)):
        found, first, stop = counts[row], edges[row], edges[row + 1]
        if first == stop:
            continue
        _tally(causes[first:stop], found[:SWITCHES])
        for beam in range(len(modes)):
            own, acked, nacked = modes[beam, first:stop], delivered[beam, first:stop], lost[beam, first:stop]
            _tally(own, found[MODES:])
            switches = np.int32(own[0] != (modes[beam, first - 1] if first else last_modes[beam]))
            for block in range(len(own) - 1):
                switches = np.int32(switches + (own[block] != own[block + 1]))
            acks = nacks = np.int32(0)
            for block in range(len(own)):
                acks, nacks = np.int32(acks + acked[block]), np.int32(nacks + nacked[block])
            found[SWITCHES] += switches
            found[BLOCKS_SENT] += acks + nacks
            found[BLOCKS_LOST] += nacks


@compiled_in_place
def count_values(edges: Ints, values: Ints, counts: Ints) -> None:
    for row in range(len(counts)):
        if edges[row] < edges[row + 1]:
            _tally(values[edges[row] : edges[row + 1]], counts[row])


@compiled_in_place
def count_true(edges: Ints, flags: Bools, counts: Ints) -> None:
    for row in range(len(counts)):
        for kind in range(len(flags)):
            own, found = flags[kind, edges[row] : edges[row + 1]], np.int32(0)
            for at in range(len(own)):
                found = np.int32(found + own[at])
            counts[row, kind] += found


@compiled_in_place
def _tally(values: Ints, counts: Ints) -> None:
    """A pass for each value that occurs. That suits vector instructions, and neighbouring blocks differ little."""
    least = most = values[0]
    for at in range(len(values)):
        least, most = min(least, values[at]), max(most, values[at])
    for value in range(least, most + 1):
        found = np.int32(0)
        for at in range(len(values)):
            found = np.int32(found + (values[at] == np.uint8(value)))
        counts[value] += found
