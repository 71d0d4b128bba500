"""What the relay counts, and what its two kinds of carrier have in common."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple, Protocol

from linkctl.base.caveats import Caveat

CLIENTS = 128  # each takes up to two descriptors, and select() holds 1,024
QUEUE_BYTES = 64 << 20  # in each direction, whatever --queue-ms and the scale come to
_QUANTILES = {"median": 0.5, "p99": 0.99, "max": 1.0}

Notify = Callable[[Caveat], None]


class Slot(NamedTuple):
    """What the link does with a block, or with part of one."""

    sent_bytes: float
    delivered_bytes: float


class Turn(NamedTuple):
    """One direction of the link for about a millisecond. What is read in a turn is taken to arrive at its start."""

    from_s: float
    to_s: float
    slots: list[Slot]
    queue_bytes: float
    delay_s: float = 0.0  # for which a code's frames hold everything

    def is_due(self, arrived_s: float) -> bool:
        return not self.delay_s or arrived_s + self.delay_s <= self.to_s + 1e-9

    def waited_ms(self, arrived_s: float) -> int:
        """The latency of what this turn delivers."""
        return round((self.to_s - arrived_s) * 1e3)


@dataclass
class Traffic:
    """One direction's payload. A stream drops nothing, but a part is undelivered if its receiver or the run ends."""

    offered_bytes: int = 0
    delivered_bytes: int = 0
    dropped_by_cause: Counter[str] = field(default_factory=Counter)
    bytes_by_latency_ms: Counter[int] = field(default_factory=Counter)

    @property
    def latency_s(self) -> dict[str, float | None]:
        """Over the bytes that crossed the link, under the keys of a run's `traffic.latency_s`."""
        latencies_ms = sorted(self.bytes_by_latency_ms)
        totals = list(accumulate(self.bytes_by_latency_ms[each] for each in latencies_ms))
        if not totals:
            return dict.fromkeys(("mean", *_QUANTILES))
        mean_ms = sum(each * size for each, size in self.bytes_by_latency_ms.items()) / totals[-1]
        ranks = {name: bisect_left(totals, share * totals[-1]) for name, share in _QUANTILES.items()}
        return {"mean": mean_ms / 1e3, **{name: latencies_ms[rank] / 1e3 for name, rank in ranks.items()}}

    @property
    def dropped_bytes(self) -> int:
        return sum(self.dropped_by_cause.values())

    @property
    def undelivered_bytes(self) -> int:
        return self.offered_bytes - self.delivered_bytes - self.dropped_bytes


@dataclass
class Counts:
    forward: Traffic = field(default_factory=Traffic)
    replies: Traffic = field(default_factory=Traffic)
    clients: int = 0
    turned_away: int = 0  # datagrams or connections, for want of room for another client
    read_datagrams: int = 0
    missed_datagrams: int = 0  # dropped by the system before the relay could read them


class Carrier(Protocol):
    counts: Counts

    def turn(self, forward: Turn, replies: Turn) -> None:
        """Take in what has arrived, and pass on what each direction carries. It never waits."""

    def count_missed(self) -> None:
        """Bring `counts.missed_datagrams` up to date."""

    def close(self) -> None: ...
