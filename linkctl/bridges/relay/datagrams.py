"""Carry UDP. Each client gets a socket of its own towards the server, so that replies find their way back."""

import contextlib
import select
import socket
import struct
import sys
from dataclasses import dataclass

from linkctl.base.caveats import caveat
from linkctl.bridges.addresses import Address
from linkctl.bridges.peers import Peer, receive
from linkctl.bridges.relay.batches import batches, largest_batch, send_batch
from linkctl.bridges.relay.lane import Lane
from linkctl.bridges.relay.traffic import CLIENTS, Counts, Notify, Traffic, Turn

SILENT_S = 10.0  # after this long a client may lose its place to a new one
_READS_PER_TURN = 1024  # in each direction, so that a flood cannot hold up the clock
_LARGEST = 65_536
_BUFFER_BYTES = 4 << 20  # rides out a pause of this process; the system may grant less
_SO_MEMINFO, _MEMINFO = 55, struct.Struct("9I")  # Linux's, whose ninth number counts drops


@dataclass(slots=True)
class _Client:
    peer: Peer
    upstream: socket.socket
    heard_s: float


class Datagrams:
    def __init__(self, listener: socket.socket, to: Address, notify: Notify) -> None:
        self.counts = Counts()
        self._listener, self._to, self._notify = _roomy(listener), to, notify
        self._forward, self._replies = Lane[_Client](self.counts.forward), Lane[_Client](self.counts.replies)
        self._by_peer: dict[Peer, _Client] = {}
        self._by_socket: dict[socket.socket, _Client] = {}
        self._largest_batch, self._missed_by_closed = largest_batch(), 0
        self._full_until_s = 0.0

    def turn(self, forward: Turn, replies: Turn) -> None:
        ready = select.select([self._listener, *self._by_socket], [], [], 0)[0]
        replying = [self._by_socket[each] for each in ready if each is not self._listener]
        for client in replying:
            self._read_replies(client, _READS_PER_TURN // len(replying), replies.from_s, _room_bytes(replies))
        if self._listener in ready:
            self._read_clients(forward.from_s, _room_bytes(forward))
        for batch, client in batches(self._forward.carry(forward), self._largest_batch):
            self._send(self.counts.forward, client.upstream, batch, None)
        for batch, client in batches(self._replies.carry(replies), self._largest_batch):
            self._send(self.counts.replies, self._listener, batch, client.peer)

    def count_missed(self) -> None:
        self.counts.missed_datagrams = self._missed_by_closed + sum(map(_drops, [self._listener, *self._by_socket]))

    def close(self) -> None:
        self._forward.abandon()
        self._replies.abandon()
        for each in self._by_socket:
            each.close()

    def _read_clients(self, time_s: float, room_bytes: float) -> None:
        for _ in range(_READS_PER_TURN):
            try:
                data, peer = receive(self._listener, _LARGEST)
            except OSError:
                return
            self.counts.read_datagrams += 1
            if client := self._by_peer.get(peer) or self._admit(peer, time_s):
                client.heard_s = time_s
                self._forward.offer(data, client, room_bytes, time_s)
            else:
                self.counts.turned_away += 1
                self.counts.forward.offered_bytes += len(data)
                self.counts.forward.dropped_by_cause["client limit"] += len(data)

    def _read_replies(self, client: _Client, most: int, time_s: float, room_bytes: float) -> None:
        for _ in range(most):
            try:
                data = client.upstream.recv(_LARGEST)
            except BlockingIOError:
                return
            except OSError as error:
                self._refused(error)
                return
            self.counts.read_datagrams += 1
            client.heard_s = time_s
            self._replies.offer(data, client, room_bytes, time_s)

    def _send(self, traffic: Traffic, out: socket.socket, batch: list[bytes], peer: Peer | None) -> None:
        try:
            send_batch(out, batch, peer)
        except ConnectionRefusedError as error:  # they crossed the link, and nobody was there
            self._refused(error)
        except OSError:
            if len(batch) == 1:
                traffic.dropped_by_cause["could not be sent"] += len(batch[0])
            else:  # datagrams that the path must fragment cannot go as a batch
                for data in batch:
                    self._send(traffic, out, [data], peer)
            return
        traffic.delivered_bytes += len(batch) * len(batch[0])

    def _refused(self, error: OSError) -> None:
        self._notify(
            caveat("relay-server-absent", f"Some datagrams found nothing listening at {self._to}: {error.strerror}.")
        )

    def _admit(self, peer: Peer, time_s: float) -> _Client | None:
        if len(self._by_peer) >= CLIENTS and not self._forget_one(time_s):
            self._notify(
                caveat(
                    "relay-client-limit",
                    f"The limit of {CLIENTS} clients is reached: datagrams from others are dropped.",
                )
            )
            return None
        upstream = None
        try:
            upstream = _roomy(socket.socket(self._to.family, socket.SOCK_DGRAM))
            upstream.connect(self._to.place)  # from now on it hears nobody else
        except OSError as error:
            if upstream:
                upstream.close()
            self._notify(caveat("relay-server-absent", f"{self._to} cannot be reached: {error.strerror}."))
            return None
        self.counts.clients += 1
        client = self._by_peer[peer] = self._by_socket[upstream] = _Client(peer, upstream, time_s)
        return client

    def _forget_one(self, time_s: float) -> bool:
        if time_s < self._full_until_s:
            return False
        quietest = min(self._by_peer.values(), key=lambda client: client.heard_s)
        self._full_until_s = quietest.heard_s + SILENT_S
        if time_s < self._full_until_s:
            return False
        del self._by_peer[quietest.peer], self._by_socket[quietest.upstream]
        self._missed_by_closed += _drops(quietest.upstream)
        quietest.upstream.close()
        return True


def _room_bytes(turn: Turn) -> float:
    """The queue, and beyond it what this turn may carry off."""
    return turn.queue_bytes + sum(slot.sent_bytes for slot in turn.slots)


def _roomy(each: socket.socket) -> socket.socket:
    each.setblocking(False)
    for option in (socket.SO_RCVBUF, socket.SO_SNDBUF):
        with contextlib.suppress(OSError):
            each.setsockopt(socket.SOL_SOCKET, option, _BUFFER_BYTES)
    return each


def _drops(each: socket.socket) -> int:
    """Datagrams that found the socket's buffer full. Only Linux tells."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError, struct.error):
            return int(_MEMINFO.unpack(each.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size))[8])
    return 0
