"""A steady stream through the link: a fluid queue, first in first out, with tail drop and optional ARQ.

Time is counted in blocks, and data in what the source makes in one block. A stretch of data is then just the
time at which its first bit arrived and its length, and a bit's latency runs to the end of the block that
delivers it, and on through any wait for its frame and its flight. Bits may leave in the block in which they arrive.
"""

import math
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place

# The columns of a row of results. The last two are greatest values, and the others sums.
LOST, LATE, DELIVERED, LATENCY, LONGEST, BACKLOG = range(6)
COLUMNS = 6
_NEW, _LOST_ONCE = 0, 1  # the two rings: data never sent, and data to be sent again
_ARRIVED, _LENGTH, _SENT_IN, _LOSSES = range(4)
_RING = 1 << 16  # stretches. When a ring is full, neighbours are joined, which keeps every bit and blurs its age
_SLIVER = 1e-9
# Latencies are binned to one block up to 2^10 blocks, and to 0.2 % from there.
_FINE_BITS, _OCTAVES = 10, 44
_HELD, _DRAW, _LONGEST_EVER, _WAIT = range(4)


class _Queue(NamedTuple):
    rings: Floats  # (2, _RING, 4)
    first: Ints  # (2,): the place of each ring's head
    sizes: Ints  # (2,)
    state: Floats
    latencies: Floats  # data delivered, by bin
    per_bit: float  # data carried in a block by one bit per symbol
    buffer: float
    deadline: float
    retries: float  # infinite for no limit
    first_block: int


class Served(NamedTuple):
    """What the queue did in a span, in rows of COLUMNS."""

    by_interval: Floats  # a row for each interval that the span reaches, with its totals since it began
    in_span: Floats  # one row, of this span alone


def interval_edges(start: int, blocks: int, interval_blocks: int) -> Ints:
    """Where a span is cut into intervals, from 0 to `blocks`. The last interval is still open, and may be empty."""
    before = start % interval_blocks
    return (np.arange((before + blocks) // interval_blocks + 2) * interval_blocks - before).clip(0, blocks)


class TrafficQueue:
    """The buffer holds what waits to be sent, and with `retries` what was lost and waits for its report.

    It adds its results up in order over intervals of `interval_blocks`, so that they do not depend on the spans.
    The stream begins in `first_block`.
    """

    def __init__(
        self,
        per_bit: float,
        buffer_blocks: float,
        deadline_blocks: float,
        retries: float,
        interval_blocks: int,
        first_block: int = 0,
    ) -> None:
        rings, (first, count) = np.zeros((2, _RING, 4)), np.zeros((2, 2), dtype=np.int64)
        latencies = np.zeros(_OCTAVES << (_FINE_BITS - 1))
        rules = float(per_bit), float(buffer_blocks), float(deadline_blocks), float(retries), first_block
        self._queue, self._now = _Queue(rings, first, count, np.zeros(4), latencies, *rules), 0
        self._interval, self._open = interval_blocks, np.zeros(COLUMNS)

    def serve(self, sent: Floats, delivered: Floats, made_in: Ints, wait: Floats | float = 0.0) -> Served:
        """Carry the next blocks, given their bits per symbol and the block of the newest report that has arrived.

        What a block delivers is handed on `wait` blocks after its end.
        """
        edges, before = interval_edges(self._now, len(sent), self._interval), self._open
        rows = np.zeros((len(edges) - 1, COLUMNS))
        rows[0, :LONGEST] = before[:LONGEST]
        times = np.require(made_in, np.int64, ["C", "W"]), np.full(len(sent), wait, float)
        _serve(self._queue, self._now, sent, delivered, *times, edges, rows)
        in_span = np.append(rows[:, :LONGEST].sum(axis=0) - before[:LONGEST], rows[:, LONGEST:].max(axis=0))
        rows[0] = np.maximum(rows[0], before)
        self._now, self._open = self._now + len(sent), rows[-1]
        return Served(rows, in_span)

    @property
    def held(self) -> float:
        return float(self._queue.state[_HELD])

    @property
    def longest(self) -> float | None:
        return float(self._queue.state[_LONGEST_EVER]) or None

    def overdue(self) -> float:
        """The data still held that has already missed its deadline."""
        queue = self._queue
        places = [(first + np.arange(count)) % _RING for first, count in zip(queue.first, queue.sizes, strict=True)]
        held = np.vstack([ring[at] for ring, at in zip(queue.rings, places, strict=True)])
        return float(np.clip(self._now - queue.deadline - held[:, _ARRIVED], 0, held[:, _LENGTH]).sum())

    def latency(self, share: float) -> float | None:
        """This quantile of the delivered data's latency, in blocks."""
        amounts, longest = self._queue.latencies, self.longest
        if longest is None:
            return None
        below = np.cumsum(amounts)
        index = int(below.searchsorted(share * below[-1]))
        shift = max(0, (index >> (_FINE_BITS - 1)) - 1)
        within = 1 - (below[index] - share * below[-1]) / amounts[index] if amounts[index] else 1.0
        return min(longest, float(index - (shift << (_FINE_BITS - 1)) + within) * 2**shift)


@compiled_in_place
def _serve(
    queue: _Queue, start: int, sent: Floats, delivered: Floats, made_in: Ints, wait: Floats, edges: Ints, rows: Floats
) -> None:
    for number in range(len(rows)):
        row = rows[number]
        for at in range(max(edges[number], queue.first_block - start), edges[number + 1]):
            capacity, whole = sent[at] * queue.per_bit, delivered[at] == sent[at]
            queue.state[_WAIT] = wait[at]
            if whole and capacity >= 1 and queue.state[_HELD] == 0:  # the usual block, as `_step` would take it
                _deliver(queue, wait[at], wait[at] + 1, 1.0, row)
            else:
                _step(queue, start + at, capacity, 0.0 if whole else 1 - delivered[at] / sent[at], made_in[at], row)
        queue.state[_LONGEST_EVER] = max(queue.state[_LONGEST_EVER], row[LONGEST])


@compiled_in_place
def _step(queue: _Queue, block: int, capacity: float, lost_share: float, reported: int, row: Floats) -> None:
    """One block. Data is spread over the wavelengths by their rates, so it loses the share that they lose."""
    _push(queue, _NEW, block, 1.0, 0, 0.0)
    queue.state[_HELD] += 1
    first, second, third, first_lost = capacity, 0.0, 0.0, lost_share
    if queue.retries and 0 < lost_share < 1:
        # Thinning every stretch would leave ever smaller remains for ever, so one run of bits is lost whole.
        carried = _ready(queue, reported, capacity)
        begin, size = _draw(queue) * carried, lost_share * carried
        if begin + size <= carried:
            first, second, first_lost = begin, size, 0.0
        else:  # it wraps round
            first, second, first_lost = begin + size - carried, carried - size, 1.0
        third = carried - first - second
    for part in range(3):
        amount = first if part == 0 else second if part == 1 else third
        _send(queue, block, reported, amount, 1 - first_lost if part == 1 else first_lost, row)
    _drop_overflow(queue, row)
    if queue.sizes[_NEW] + queue.sizes[_LOST_ONCE] == 0:
        queue.state[_HELD] = 0.0
    row[BACKLOG] = max(row[BACKLOG], queue.state[_HELD])


@compiled_in_place
def _draw(queue: _Queue) -> float:
    """From 0 to 1, by a linear congruential generator."""
    queue.state[_DRAW] = (np.int64(queue.state[_DRAW]) * 1103515245 + 12345) & 0x7FFFFFFF
    return float(queue.state[_DRAW] / 0x80000000)


@compiled_in_place
def _ready(queue: _Queue, reported: int, capacity: float) -> float:
    """How much a block of this capacity carries. A report acknowledges all the blocks before the one that made it."""
    amount = 0.0
    for which in (_LOST_ONCE, _NEW):
        for place in range(queue.first[which], queue.first[which] + queue.sizes[which]):
            at = place & (_RING - 1)
            if amount >= capacity or (which == _LOST_ONCE and queue.rings[which, at, _SENT_IN] >= reported):
                break
            amount += queue.rings[which, at, _LENGTH]
    return min(amount, capacity)


@compiled_in_place
def _send(queue: _Queue, block: int, reported: int, amount: float, lost_share: float, row: Floats) -> None:
    """Take so much from the head: first what is known to be lost, then what is new."""
    rings = queue.rings
    while amount > _SLIVER:
        again = queue.sizes[_LOST_ONCE] > 0 and rings[_LOST_ONCE, queue.first[_LOST_ONCE], _SENT_IN] < reported
        which = _LOST_ONCE if again else _NEW
        if not queue.sizes[which]:
            return
        head = queue.first[which]
        arrived, length, losses = rings[which, head, _ARRIVED], rings[which, head, _LENGTH], rings[which, head, _LOSSES]
        if length <= amount + _SLIVER:
            queue.sizes[which] -= 1
            queue.first[which] = (head + 1) & (_RING - 1) if queue.sizes[which] else 0
        else:
            rings[which, head, _ARRIVED], rings[which, head, _LENGTH] = arrived + amount, length - amount
            length = amount
        amount -= length
        if lost_share > 0 and losses < queue.retries:
            _push(queue, _LOST_ONCE, arrived, length, block, losses + math.isfinite(queue.retries))
            continue
        queue.state[_HELD] -= length
        row[LOST] += length * lost_share
        if lost_share < 1:
            longest = max(block + 1 - arrived, length) + queue.state[_WAIT]
            _deliver(queue, longest - length, longest, 1 - lost_share, row)


@compiled_in_place
def _deliver(queue: _Queue, shortest: float, longest: float, density: float, row: Floats) -> None:
    """Book data whose latencies lie evenly between these two."""
    amount = (longest - shortest) * density
    row[LATE] += max(0.0, longest - max(shortest, queue.deadline)) * density
    row[DELIVERED] += amount
    row[LATENCY] += amount * (shortest + longest) / 2
    row[LONGEST] = max(row[LONGEST], longest)
    while shortest < longest:
        steps, shift = np.int64(shortest), 0
        while steps >> _FINE_BITS:
            steps, shift = steps >> 1, shift + 1
        until = min(longest, float((steps + 1) << shift))
        queue.latencies[(shift << (_FINE_BITS - 1)) + steps] += (until - shortest) * density
        shortest = until


@compiled_in_place
def _push(queue: _Queue, which: int, arrived: float, length: float, sent_in: int, losses: float) -> None:
    if queue.sizes[which] == _RING:
        _join_pairs(queue, which)
    rings, count = queue.rings, queue.sizes[which]
    tail = (queue.first[which] + count - 1) & (_RING - 1)
    gap = arrived - rings[which, tail, _ARRIVED] - rings[which, tail, _LENGTH]
    alike = rings[which, tail, _SENT_IN] == sent_in and rings[which, tail, _LOSSES] == losses
    if count > 0 and abs(gap) < _SLIVER and alike:
        rings[which, tail, _LENGTH] += length
    else:
        tail, queue.sizes[which] = (tail + 1) & (_RING - 1), count + 1
        rings[which, tail, _ARRIVED], rings[which, tail, _LENGTH] = arrived, length
    rings[which, tail, _SENT_IN], rings[which, tail, _LOSSES] = sent_in, losses


@compiled_in_place
def _join_pairs(queue: _Queue, which: int) -> None:
    ring, first = queue.rings[which], queue.first[which]
    for pair in range(_RING // 2):
        joined, one, other = (first + pair) % _RING, (first + 2 * pair) % _RING, (first + 2 * pair + 1) % _RING
        ring[joined, _ARRIVED] = min(ring[one, _ARRIVED], ring[other, _ARRIVED])
        ring[joined, _LENGTH] = ring[one, _LENGTH] + ring[other, _LENGTH]
        ring[joined, _SENT_IN], ring[joined, _LOSSES] = ring[other, _SENT_IN], ring[other, _LOSSES]
    queue.sizes[which] = _RING // 2


@compiled_in_place
def _drop_overflow(queue: _Queue, row: Floats) -> None:
    """The newest data goes: what has just arrived, or else what has just been lost."""
    for which in (_NEW, _LOST_ONCE):
        while queue.sizes[which] and queue.state[_HELD] - queue.buffer > _SLIVER:
            excess = queue.state[_HELD] - queue.buffer
            tail = (queue.first[which] + queue.sizes[which] - 1) & (_RING - 1)
            if queue.rings[which, tail, _LENGTH] <= excess + _SLIVER:
                excess = queue.rings[which, tail, _LENGTH]
                queue.sizes[which] -= 1
            queue.rings[which, tail, _LENGTH] -= excess
            queue.state[_HELD] -= excess
            row[LOST] += excess
