"""The link's rates, cut into what each turn of the relay may carry."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from linkctl.bridges.capacity import Rates
from linkctl.bridges.relay.traffic import Slot, Turn

_AHEAD_S = 1.0
_RECENT_S = 0.25  # of sending: longer than a fade, so that the queue's size does not follow each one


class Timetable:
    """`take(wait)` gives the next rates of each direction, or None if there are none yet.

    A link that is emulated one way has one direction, and replies meet the same channel.
    """

    def __init__(
        self, take: Callable[[bool], Sequence[Rates] | None], scale: float, peak_bps: float, delay_s: float = 0.0
    ) -> None:
        self._take, self._to_bytes, self._peak_bps, self._delay_s = take, scale / 8, peak_bps, delay_s
        self._directions: list[_Direction] = []
        self.time_s = self.known_s = 0.0

    @property
    def capacity_bytes(self) -> tuple[float, float]:
        """What the link could have delivered so far, forward and back."""
        totals = [direction.capacity_bytes for direction in self._directions] or [0.0]
        return totals[0], totals[-1]

    def fill(self, *, wait: bool = False) -> None:
        while self.known_s < self.time_s + _AHEAD_S and (both := self._take(wait)):
            self._directions = self._directions or [_Direction(self._peak_bps * self._to_bytes) for _ in both]
            for direction, rates in zip(self._directions, both, strict=True):
                sent, delivered = ((bps * self._to_bytes).tolist() for bps in (rates.sent_bps, rates.delivered_bps))
                direction.steps.extend(zip(rates.edges_s[1:].tolist(), sent, delivered, strict=True))
            self.known_s = float(both[0].edges_s[-1])

    def advance(self, to_s: float, queue_s: float) -> tuple[Turn, Turn]:
        """The turns forward and back up to this time, which must be known."""
        turns = [direction.advance(self.time_s, to_s, queue_s, self._delay_s) for direction in self._directions]
        self.time_s = turns[0].to_s
        return turns[0], turns[-1]


class _Direction:
    def __init__(self, peak_bytes_s: float) -> None:
        self.steps: deque[tuple[float, float, float]] = deque()  # end, and bytes a second sent and delivered
        self.capacity_bytes = 0.0
        self._peak_bytes_s = peak_bytes_s
        self._recent_bytes = self._recent_s = 0.0

    def advance(self, from_s: float, to_s: float, queue_s: float, delay_s: float) -> Turn:
        """The queue holds `queue_s` at the rate that the link has lately had while it was sending."""
        slots, time_s = [], from_s
        while self.steps and time_s < to_s:
            end_s, sent, delivered = self.steps[0]
            if end_s <= to_s + 1e-9:
                self.steps.popleft()
            else:
                end_s = to_s
            length_s, time_s = end_s - time_s, end_s
            if sent > 0:
                slots.append(Slot(sent * length_s, delivered * length_s))
                self.capacity_bytes += delivered * length_s
                kept = math.exp(-length_s / _RECENT_S)
                self._recent_bytes = self._recent_bytes * kept + sent * length_s
                self._recent_s = self._recent_s * kept + length_s
        bytes_s = self._recent_bytes / self._recent_s if self._recent_s else self._peak_bytes_s
        return Turn(from_s, time_s, slots, (queue_s + delay_s) * bytes_s, delay_s)
