"""Where telemetry comes from: UDP, a pipe, or a file that grows or is rotated. No read ever waits."""

import codecs
import contextlib
import io
import os
import select
import socket
import stat
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from linkctl.base.errors import InputError
from linkctl.bridges.addresses import Address, bound_address, listen_at, name_of
from linkctl.bridges.telemetry.parser import Flag
from linkctl.bridges.telemetry.report import LINE_BYTES
from linkctl.inputs.records.encoding import encoding_of

REPORTS_A_SECOND, _BURST = 5000, 20_000
_CHUNK_BYTES, _DATAGRAMS_AT_ONCE, _SENDERS = 1 << 16, 1000, 256
_BUFFER_BYTES, _MARK_BYTES = 1 << 22, 256


class Source(Protocol):
    name: str
    tables: bool  # whether its lines may be rows of CSV
    ended: bool
    busy: bool  # more is waiting
    written_s: float | None  # of lines that were there before the monitor: how long before

    def lines(self, silent: bool) -> Iterator[str]:
        """Those that have come. `silent` says that the terminal has gone stale."""

    def accept(self) -> None:
        """The last line was a report."""

    def close(self) -> None: ...


class Allowance:
    """A token bucket against floods."""

    def __init__(self) -> None:
        self._left, self._at_s = float(_BURST), time.monotonic()

    def spend(self, flag: Flag) -> bool:
        now_s = time.monotonic()
        self._left, self._at_s = min(self._left + REPORTS_A_SECOND * (now_s - self._at_s), _BURST), now_s
        if self._left < 1:
            flag("flood", f"over the limit of {REPORTS_A_SECOND:,} reports a second")
            return False
        self._left -= 1
        return True


class Datagrams:
    """The terminal is the first socket to send two reports; until then, any on the host that sent the first.

    Once it is stale, a new socket on its host takes its place, as after a restart. One that was sending beside it
    never does, or it would hide the terminal's silence.
    """

    tables, ended = False, False
    written_s: float | None = None

    def __init__(self, address: Address, flag: Flag) -> None:
        self._socket, self._flag, self._allowance = listen_at(address, socket.SOCK_DGRAM), flag, Allowance()
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        self.name, self.busy = str(bound_address(self._socket)), False
        self._host: str | None = None
        self._terminal: Any = None
        self._sender: Any = None
        self._once: dict[Any, None] = {}  # these three are sets that keep their order
        self._refused: dict[Any, None] = {}
        self._rivals: dict[Any, None] = {}

    def lines(self, silent: bool) -> Iterator[str]:
        if silent:
            self._terminal = None
        self.busy = False
        for _ in range(_DATAGRAMS_AT_ONCE):
            try:
                data, self._sender = self._socket.recvfrom(_CHUNK_BYTES)
            except OSError:
                return
            sender = self._sender
            if sender in self._rivals or self._host not in (None, sender[0]) or self._terminal not in (None, sender):
                _remember(self._refused, sender)
                self._flag("other_senders", f"{name_of(sender)} is not the terminal")
                continue
            text = data.decode(errors="replace")
            # One object may be spread over lines, and several may share a datagram.
            for line in text.split("\n") if text.count("\n{") and len(text) <= _CHUNK_BYTES else [text]:
                if self._allowance.spend(self._flag):
                    yield line

    def accept(self) -> None:
        sender, self._host = self._sender, self._sender[0]
        if sender == self._terminal:
            for other in self._refused:
                _remember(self._rivals, other)
        elif sender in self._once:
            self._terminal = sender
        _remember(self._once, sender)
        self._refused.clear()

    def close(self) -> None:
        self._socket.close()


def _remember(senders: dict[Any, None], sender: Any) -> None:
    senders[sender] = None
    if len(senders) > _SENDERS:
        del senders[next(iter(senders))]


class _Text:
    """Bytes to whole lines. Of a line past the limit, only enough is kept to show that it is."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding, self._rest = encoding, ""
        self._decoder: io.IncrementalNewlineDecoder | None = None

    def lines(self, data: bytes, *, last: bool = False) -> list[str]:
        if self._decoder is None:
            if not data:
                return []
            decoder = codecs.getincrementaldecoder(self._encoding or encoding_of(data))("replace")
            self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        *lines, rest = (self._rest + self._decoder.decode(data, last) + "\n" * last).split("\n")
        self._rest = rest[: LINE_BYTES + 1]
        return lines


class Stream:
    """Standard input, until it ends. Its first bytes may be any noise, so they do not choose its encoding."""

    name, tables = "standard input", True
    written_s: float | None = None

    def __init__(self, descriptor: int, encoding: str | None) -> None:
        self._descriptor, self._text = descriptor, _Text(encoding or "utf-8")
        self.ended = self.busy = False

    def lines(self, silent: bool) -> Iterator[str]:
        self.busy = not self.ended and bool(select.select([self._descriptor], [], [], 0)[0])
        if self.busy:
            data = os.read(self._descriptor, _CHUNK_BYTES)
            self.ended, self.busy = not data, len(data) == _CHUNK_BYTES
            yield from self._text.lines(data, last=self.ended)

    def accept(self) -> None:
        pass

    def close(self) -> None:
        pass


class FollowedFile:
    """From its start, as `tail -F -n +1` reads it. A named pipe stays open between its writers."""

    tables, ended = True, False

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.name, self._path, self._encoding, self.busy = str(path), path, encoding, False
        try:
            self._open()
        except OSError as error:
            raise InputError(f"--follow {path}: cannot be read: {error.strerror}") from None
        status = os.fstat(self._file.fileno())
        self._backlog_bytes, self._age_s = status.st_size, max(0.0, time.time() - status.st_mtime)
        self.written_s: float | None = None

    def _open(self) -> None:
        self._file: BinaryIO = open(self._path, "rb", 0, opener=lambda path, how: os.open(path, how | os.O_NONBLOCK))  # noqa: SIM115
        self._regular = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        self._text, self._mark, self._backlog_bytes = _Text(self._encoding), b"", 0

    def lines(self, silent: bool) -> Iterator[str]:
        old, data = self._file, b""
        with contextlib.suppress(OSError):  # between a rotation's two steps there is no file
            # The last bytes read are no longer in their place if the file was cut, even if it has grown since.
            cut = self._regular and os.pread(old.fileno(), len(self._mark), old.tell() - len(self._mark)) != self._mark
            self.written_s = self._age_s if self._backlog_bytes > 0 and not cut else None
            data = b"" if cut else old.read(min(self._backlog_bytes or _CHUNK_BYTES, _CHUNK_BYTES)) or b""
            self._backlog_bytes = max(0, self._backlog_bytes - len(data))
            self._mark = (self._mark + data)[-_MARK_BYTES:]
            self.busy = len(data) == _CHUNK_BYTES
            if cut or not (data or self._path.stat().st_size == 0 or self._is_current()):
                rest = [] if cut else self._text.lines(b"", last=True)
                self._open()
                old.close()
                yield from rest
                return
        yield from self._text.lines(data)

    def _is_current(self) -> bool:
        return os.path.samestat(self._path.stat(), os.fstat(self._file.fileno()))

    def accept(self) -> None:
        pass

    def close(self) -> None:
        self._file.close()
