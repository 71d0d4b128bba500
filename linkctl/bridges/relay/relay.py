"""A relay from start to summary."""

import contextlib
import gc
import socket
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from linkctl.base import caveats, wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError
from linkctl.base.shown import Shown
from linkctl.bridges.addresses import Address, bound_address, listen_at
from linkctl.bridges.capacity import check_scale
from linkctl.bridges.relay.datagrams import Datagrams
from linkctl.bridges.relay.feed import Feed, Source
from linkctl.bridges.relay.loop import Loop, Totals
from linkctl.bridges.relay.scale import carriable_bps, fitting_scale
from linkctl.bridges.relay.streams import Streams
from linkctl.bridges.relay.timetable import Timetable
from linkctl.bridges.relay.traffic import Carrier, Notify, Traffic

QUEUE_MS = 60_000
_NOTICEABLE_PAUSE_S = 0.02
_SOCKET_BUFFERS = caveat(
    "relay-socket-buffers",
    "The latency is that of the relay's own queue. Once it is full, a stream also waits in the system's socket "
    "buffers, which hold up to some megabytes.",
)


@dataclass(frozen=True)
class Forwarding:
    listen: Address
    to: Address
    tcp: bool = False
    rate_scale: float | None = None
    queue_ms: float = 50.0
    duration_s: float | None = None

    def __post_init__(self) -> None:
        if self.rate_scale is not None:
            check_scale(self.rate_scale)
        if not 0 <= self.queue_ms <= QUEUE_MS:
            raise InputError(f"--queue-ms: {self.queue_ms:g} is not between 0 and {QUEUE_MS:,}")
        if self.duration_s is not None and not self.duration_s > 0:
            raise InputError("--duration: must be more than 0")
        if not self.to.port or self.to.host.is_unspecified or self.to.host.is_multicast:
            raise InputError(f"--to {self.to}: name one host, and a port from 1 up")
        here = self.to.host == self.listen.host or (self.listen.host.is_unspecified and self.to.host.is_loopback)
        if here and self.to.port == self.listen.port:
            raise InputError(f"--to {self.to}: is the relay itself; name the server that the traffic is for")


class Relay:
    """Once made, it is listening and the link's first second is ready."""

    def __init__(self, source: Source, route: Forwarding, notify: Notify) -> None:
        self.route, self._say = route, notify
        self._notices: list[Caveat] = []
        kind = socket.SOCK_STREAM if route.tcp else socket.SOCK_DGRAM
        # A taken port is reported at once, and yet an open one always means that the link is running.
        listen_at(route.listen, kind).close()
        with contextlib.ExitStack() as cleanup:
            self._feed = cleanup.enter_context(contextlib.closing(Feed(source)))
            self.outline = outline = self._feed.outline()
            self.duration_s = route.duration_s or outline.duration_s
            if self.duration_s > outline.duration_s + 1e-6:
                raise InputError(f"--duration: the run lasts only {outline.duration_s:g} s")
            self.scale = route.rate_scale or fitting_scale(outline.peak_bps, carriable_bps())
            self.peak_bps = outline.peak_bps * self.scale
            timetable = Timetable(self._feed.take, self.scale, outline.peak_bps, outline.delay_s)
            timetable.fill(wait=True)
            if self._feed.error and not timetable.known_s:
                raise self._feed.error
            gc.freeze()  # a full collection of the libraries' objects would pause the link for tens of milliseconds
            cleanup.callback(gc.unfreeze)
            listener = cleanup.enter_context(listen_at(route.listen, kind))
            self.address = bound_address(listener)
            self._carrier: Carrier = (
                Streams(listener, route.to, self._notify, self.peak_bps)
                if route.tcp
                else Datagrams(listener, route.to, self._notify)
            )
            self._loop = Loop(timetable, self._carrier, route.queue_ms / 1e3, self._notify)
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        self._cleanup.close()

    def stop(self) -> None:
        self._loop.stop()

    def run(self, show: Callable[[Totals, Totals], None]) -> "Relayed":
        """To the end, or until stopped. What broke the run, if anything did, is in the result."""
        try:
            self._loop.run(self.duration_s, lambda: self._feed.ended, show)
            totals = self._loop.totals()  # while the sockets are open, and can tell what they missed
        finally:
            self._carrier.close()
        last, pacing = replace(totals, counts=self._carrier.counts), self._loop.pacer.figures()
        pacing["kept_up"] &= not self._loop.overloaded
        cut_short = not self._loop.stopped and last.time_s < self.duration_s - 1e-6
        notes = [
            *self._notices,
            *_timing_notes(last.counts.missed_datagrams, pacing["lag_max_s"]),
            *self.outline.caveats,
        ]
        if self.route.tcp:
            notes.append(_SOCKET_BUFFERS)
        return Relayed(
            self, last, pacing, caveats.ranked(notes), self._loop.stopped, self._feed.error if cut_short else None
        )

    def _notify(self, notice: Caveat) -> None:
        if notice not in self._notices:
            self._notices.append(notice)
            self._say(notice)


def _timing_notes(missed: int, lag_s: float) -> Iterator[Caveat]:
    if missed:
        yield caveat(
            "relay-missed",
            f"The system dropped {wording.counted(missed, 'datagram')} before the relay could read them. "
            "They are in none of the byte counts.",
        )
    if lag_s > _NOTICEABLE_PAUSE_S:
        yield caveat(
            "relay-late",
            f"The relay ran up to {wording.duration(lag_s)} late. Traffic saw that as a pause of the link, "
            "which the latency leaves out.",
        )


@dataclass(frozen=True, repr=False)
class Relayed(Shown):
    view = "relay"

    relay: Relay
    last: Totals
    pacing: dict[str, Any]
    caveats: list[Caveat]
    interrupted: bool
    error: Exception | None

    @property
    def scaled_goodputs_bps(self) -> list[float | None]:
        """What the link could have carried, forward and back."""
        return [8 * each / self.last.time_s if self.last.time_s else None for each in self.last.capacity_bytes]

    def to_dict(self) -> dict[str, Any]:
        relay, counts = self.relay, self.last.counts
        forward, replies = map(_figures, (counts.forward, counts.replies), self.scaled_goodputs_bps)
        status = "failed" if self.error else "interrupted" if self.interrupted else "complete"
        return {
            **{key: getattr(relay.outline, key) for key in ("scenario", "policy", "seed")},
            "complete": status == "complete",
            "status": status,
            "error": str(self.error) if self.error else None,
            "protocol": "tcp" if relay.route.tcp else "udp",
            "listen": str(relay.address),
            "to": str(relay.route.to),
            "rate_scale": relay.scale,
            "queue_ms": relay.route.queue_ms,
            "duration_s": round(self.last.time_s, 9),
            "scaled_goodput_bps": forward["scaled_goodput_bps"],
            "latency_s": forward["latency_s"],
            **{key: forward[key] + replies[key] for key in forward if key.endswith("_bytes")},
            "forward": forward,
            "replies": replies,
            **{key: getattr(counts, key) for key in ("clients", "turned_away", "missed_datagrams")},
            "pacing": self.pacing,
            **caveats.as_json(self.caveats),
        }


def _figures(traffic: Traffic, scaled_goodput_bps: float | None) -> dict[str, Any]:
    keys = "offered_bytes", "delivered_bytes", "dropped_bytes", "undelivered_bytes", "latency_s"
    return {
        **{key: getattr(traffic, key) for key in keys},
        "dropped_by_cause": dict(traffic.dropped_by_cause),
        "scaled_goodput_bps": scaled_goodput_bps,
    }
