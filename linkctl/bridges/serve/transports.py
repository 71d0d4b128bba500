"""Lines to and from the server: on standard streams, or one to a UDP datagram."""

import contextlib
import os
import select
import socket
import sys
from collections.abc import Callable, Iterator

from linkctl.bridges.addresses import name_of
from linkctl.bridges.peers import receive, reply
from linkctl.bridges.serve.protocol import LINE_BYTES
from linkctl.bridges.serve.server import Server

_IDLE_S = 0.1  # how soon a signal is heeded, and a silent modem's last reports are written
_READ_BYTES = 65_536


@contextlib.contextmanager
def reserved_output() -> Iterator[int]:
    """Standard output's descriptor, for answers alone. Meanwhile whatever a policy prints goes to standard error."""
    sys.stdout.flush()
    answers = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield answers
    finally:
        os.dup2(answers, 1)
        os.close(answers)


def serve_streams(server: Server, source: int, sink: int, stopped: Callable[[], bool]) -> None:
    """Until the input ends or nobody reads the answers."""
    rest, ended = b"", False
    while not (ended or stopped()):
        if not select.select([source], [], [], _IDLE_S)[0]:
            server.flush()
            continue
        chunk = os.read(source, _READ_BYTES)
        *lines, rest = (rest + chunk).split(b"\n")
        rest = rest[: LINE_BYTES + 1]  # enough to know that it is too long
        if (ended := not chunk) and rest:
            lines.append(rest)
        for line in lines:
            answer = (server.answer(line, "the modem") or "").encode()
            try:
                while answer:
                    answer = answer[os.write(sink, answer) :]
            except BrokenPipeError:
                return
            server.flush()


def serve_datagrams(server: Server, listener: socket.socket, stopped: Callable[[], bool]) -> None:
    listener.settimeout(_IDLE_S)
    while not stopped():
        try:
            line, peer = receive(listener, _READ_BYTES)
        except OSError:
            server.flush()
            continue
        if answer := server.answer(line, name_of(peer.place)):
            with contextlib.suppress(OSError):  # as with any datagram, it may be lost
                reply(listener, answer.encode(), peer)
        server.flush()
