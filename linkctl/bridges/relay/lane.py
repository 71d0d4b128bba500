"""One direction of the link for datagrams: a drop-tail queue that the blocks drain."""

from collections import deque
from collections.abc import Iterator
from typing import Generic, TypeVar

from linkctl.bridges.relay.traffic import QUEUE_BYTES, Traffic, Turn

QUEUE_DATAGRAMS = 100_000
Client = TypeVar("Client")


class Lane(Generic[Client]):
    """A datagram leaves the queue at the rate that is sent, over as many blocks as that takes.

    Where blocks fail, datagrams are lost whole, and evenly, so that the bytes lost are the bytes that failed.
    """

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._queue: deque[tuple[bytes, Client, float]] = deque()  # each with the time of its arrival
        self._queued_bytes = 0
        self._sent_bytes = self._failed_bytes = 0.0  # of the first in the queue
        self._owed_bytes = 0.0  # failed, less lost

    def offer(self, data: bytes, client: Client, room_bytes: float, time_s: float) -> None:
        """It is queued if no more than `room_bytes` are ahead of it, so it may be larger than the queue."""
        size = len(data)
        self._traffic.offered_bytes += size
        ahead = self._queued_bytes - self._sent_bytes
        if ahead <= room_bytes and ahead <= QUEUE_BYTES and len(self._queue) < QUEUE_DATAGRAMS:
            self._queue.append((data, client, time_s))
            self._queued_bytes += size
        else:
            self._traffic.dropped_by_cause["full queue"] += size

    def carry(self, turn: Turn) -> Iterator[tuple[bytes, Client]]:
        """The datagrams that get across. Capacity that finds the queue empty is not saved up."""
        queue, latencies = self._queue, self._traffic.bytes_by_latency_ms
        for left, delivered in turn.slots:
            failed_share = 1 - delivered / left if left > delivered else 0.0
            while queue and left > 0 and turn.is_due(queue[0][2]):
                data, client, arrived_s = queue[0]
                size, lost = len(data), False
                if 0 < size <= left and not (failed_share or self._sent_bytes):  # the usual case, made quick
                    left -= size
                else:
                    cost = size or 1  # an empty datagram needs a working link too
                    part = min(left, cost - self._sent_bytes)
                    left -= part
                    self._sent_bytes += part
                    self._failed_bytes += part * failed_share
                    if self._sent_bytes < cost - 1e-6:
                        break
                    lost = self._failed_bytes > 0 and self._is_lost(cost)
                    self._sent_bytes = self._failed_bytes = 0.0
                queue.popleft()
                self._queued_bytes -= size
                if lost:
                    self._traffic.dropped_by_cause["failed blocks"] += size
                else:
                    latencies[turn.waited_ms(arrived_s)] += size or 1
                    yield data, client

    def _is_lost(self, cost: int) -> bool:
        self._owed_bytes += self._failed_bytes
        lost = self._owed_bytes >= cost / 2 or self._failed_bytes > cost - 1e-3
        self._owed_bytes -= cost * lost
        return lost

    def abandon(self) -> None:
        if self._queued_bytes:
            self._traffic.dropped_by_cause["end of the run"] += self._queued_bytes
        self._queue.clear()
        self._queued_bytes = 0
