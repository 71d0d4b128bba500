"""Carry TCP. A full queue stops reading, so the sender stalls and nothing is lost."""

import contextlib
import errno
import math
import os
import select
import socket
import struct
from collections import deque
from dataclasses import dataclass, field
from itertools import takewhile

from linkctl.base.caveats import caveat
from linkctl.bridges.addresses import Address
from linkctl.bridges.relay.traffic import CLIENTS, QUEUE_BYTES, Counts, Notify, Traffic, Turn

_LEAST_BYTES, _MOST_BYTES = 1500, 4 << 20  # that one flow may have queued
# The system's receive buffer is a queue too, so it is kept to this much of the link. Under two of
# loopback's 64 KiB segments, TCP would idle on its timers.
_BUFFER_S, _LEAST_BUFFER_BYTES = 0.02, 128 << 10
_ACCEPTS_PER_TURN = 16


@dataclass(eq=False)
class _Flow:
    """One direction of a connection."""

    source: socket.socket
    sink: socket.socket
    traffic: Traffic
    queue: bytearray = field(default_factory=bytearray)
    arrivals: deque[tuple[int, float]] = field(default_factory=deque)  # the queue's parts: bytes, and when they came
    ended: bool = False  # the source has no more
    broken: bool = False  # and it ended in an error, which the sink must learn of
    stalled: bool = False  # the sink took less than it was given
    done: bool = False
    reverse: "_Flow" = field(init=False, repr=False)

    def read(self, most: int, turn: Turn) -> int:
        try:
            data = self.source.recv(most)
        except BlockingIOError:
            return 0
        except OSError:
            data, self.broken = b"", True
        self.ended = not data
        self.queue += data
        self.arrivals.append((len(data), turn.from_s))
        self.traffic.offered_bytes += len(data)
        return len(data)

    def write(self, most: int, turn: Turn) -> int:
        if turn.delay_s:
            most = min(most, sum(size for size, _ in takewhile(lambda part: turn.is_due(part[1]), self.arrivals)))
        data = self.queue[:most]
        try:
            sent = self.sink.send(data) if data else 0
        except BlockingIOError:
            sent = 0
        except OSError as error:
            # An error is reported once, so the reverse flow would now read a clean end. A broken pipe follows one.
            self.reverse.broken |= error.errno != errno.EPIPE
            self.queue.clear()  # nobody is left to take it
            self.ended = self.done = True
            return 0
        del self.queue[:sent]
        self.stalled = sent < len(data)
        self.traffic.delivered_bytes += sent
        self._time(sent, turn)
        if self.ended and not self.queue:
            self.done = True
            if not self.broken:
                with contextlib.suppress(OSError):
                    self.sink.shutdown(socket.SHUT_WR)
        return sent

    def _time(self, sent: int, turn: Turn) -> None:
        while sent:
            size, arrived_s = self.arrivals.popleft()
            if size > sent:
                self.arrivals.appendleft((size - sent, arrived_s))
            if part := min(size, sent):
                self.traffic.bytes_by_latency_ms[turn.waited_ms(arrived_s)] += part
                sent -= part


class Streams:
    def __init__(self, listener: socket.socket, to: Address, notify: Notify, peak_bps: float) -> None:
        self.counts = Counts()
        self._buffer_bytes = int(min(max(peak_bps / 8 * _BUFFER_S, _LEAST_BUFFER_BYTES), _MOST_BYTES))
        self._listener, self._to, self._notify = self._tuned(listener), to, notify
        self._connecting: dict[socket.socket, socket.socket] = {}  # each with its client
        self._open: list[tuple[_Flow, _Flow]] = []
        self._part_bytes = [0.0, 0.0]  # each direction's capacity that has not yet come to a whole byte

    def turn(self, forward: Turn, replies: Turn) -> None:
        sources = [flow.source for pair in self._open for flow in pair if not flow.ended]
        ready, connected, _ = select.select([self._listener, *sources], list(self._connecting), [], 0)
        readable = set(ready)
        for direction, turn in enumerate((forward, replies)):
            delivered = self._part_bytes[direction] + sum(slot.delivered_bytes for slot in turn.slots)
            whole, self._part_bytes[direction] = divmod(delivered, 1)
            flows = (pair[direction] for pair in self._open)
            busy = [flow for flow in flows if not flow.done and (flow.queue or flow.ended or flow.source in readable)]
            _fill(busy, readable, turn, int(whole))
            if whole:
                _drain(busy, turn, int(whole))
        for pair in [pair for pair in self._open if _is_over(pair)]:
            self._open.remove(pair)
            _hang_up(pair)
        for upstream in connected:
            self._join(upstream, upstream.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR))
        if self._listener in readable:
            self._accept()

    def count_missed(self) -> None:
        """TCP misses nothing."""

    def close(self) -> None:
        for pair in self._open:
            _hang_up(pair)
        for upstream, client in self._connecting.items():
            upstream.close()
            _reset(client)

    def _accept(self) -> None:
        for _ in range(_ACCEPTS_PER_TURN):
            try:
                client = self._listener.accept()[0]
            except OSError:
                return
            try:
                if len(self._open) + len(self._connecting) >= CLIENTS:
                    raise OSError(errno.EMFILE, f"the limit of {CLIENTS} clients is reached")
                self._tuned(client)
                upstream = self._tuned(socket.socket(self._to.family, socket.SOCK_STREAM))
            except OSError as error:
                self._notify(caveat("relay-client-limit", f"Connections are turned away: {error.strerror}."))
                self.counts.turned_away += 1
                _reset(client)
                continue
            self.counts.clients += 1
            self._connecting[upstream] = client
            if (problem := upstream.connect_ex(self._to.place)) != errno.EINPROGRESS:
                self._join(upstream, problem)

    def _join(self, upstream: socket.socket, problem: int) -> None:
        client = self._connecting.pop(upstream)
        if problem:
            absent = f"A connection found nothing listening at {self._to}: {os.strerror(problem)}."
            self._notify(caveat("relay-server-absent", absent))
            upstream.close()
            _reset(client)
        else:
            out, back = _Flow(client, upstream, self.counts.forward), _Flow(upstream, client, self.counts.replies)
            out.reverse, back.reverse = back, out
            self._open.append((out, back))

    def _tuned(self, each: socket.socket) -> socket.socket:
        each.setblocking(False)
        each.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, self._buffer_bytes)
        each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        _end_in_reset(each, True)  # so that if the relay is killed, the system resets the stream for it
        return each


def _fill(flows: list[_Flow], readable: set[socket.socket], turn: Turn, credit: int) -> None:
    """Each flow has an equal part of the queue, and beyond it what this turn may carry off."""
    spare = QUEUE_BYTES - sum(len(flow.queue) for flow in flows)
    for flow in flows:
        if flow.source in readable and not flow.stalled:
            allowed = min(turn.queue_bytes / len(flows) + credit, _MOST_BYTES) - len(flow.queue)
            if (room := int(max(min(allowed, spare), _LEAST_BYTES - len(flow.queue)))) > 0:
                spare -= flow.read(room, turn)


def _drain(flows: list[_Flow], turn: Turn, credit: int) -> None:
    """Max-min fair shares: those that can use least go first, and leave the rest to the others."""
    flows.sort(key=lambda flow: (not flow.stalled, len(flow.queue)))
    for index, flow in enumerate(flows):
        credit -= flow.write(math.ceil(credit / (len(flows) - index)), turn)


def _is_over(pair: tuple[_Flow, _Flow]) -> bool:
    return all(flow.done for flow in pair) or any(flow.done and flow.broken for flow in pair)


def _hang_up(pair: tuple[_Flow, _Flow]) -> None:
    """A stream that was cut short ends in a reset, so that nobody takes it for whole."""
    for flow in pair:
        flow.queue.clear()  # the two refer to each other, so they linger until a collection
        if flow.done and not flow.broken:
            _end_in_reset(flow.sink, False)
        flow.sink.close()


def _end_in_reset(each: socket.socket, reset: bool) -> None:
    with contextlib.suppress(OSError):
        each.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))


def _reset(each: socket.socket) -> None:
    _end_in_reset(each, True)
    each.close()
