"""A record file as a stream of lines: unpacked, decoded and within the size limits."""

import hashlib
import io
import re
import stat
import tempfile
from collections.abc import Generator, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from linkctl.base import limits
from linkctl.base.errors import InputError
from linkctl.base.progress import report_progress
from linkctl.inputs.records.encoding import encoding_of
from linkctl.inputs.records.packing import Packed, find_packing, packing_of

Line = tuple[int, str]  # the number counts from 1

_CHUNK = 1 << 18
_PIECES = 64
_SMALL_BYTES = 1 << 23  # a file up to this size is read from the disk once, and held
_STREAMED_BYTES = 1 << 36  # even in flat memory, a few kilobytes must not unpack for days
_SIFTED_CHARACTERS = 1 << 26
# A path has lost one of the two strokes, and may have been put under a scenario's folder.
_URL = re.compile(r"(?:^|/|\])(https?|s?ftps?|s3|gs|dap[24]?|dods|file):/+(.*)", re.IGNORECASE)
_COLOUR = re.compile(r"\x1b\[[\d;]{0,20}m")  # left by a capture from a terminal
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"GRIB": "a GRIB file; download the data as NetCDF",
    b"PAR1\x15": "a Parquet file; export it as CSV",
    b"TDSm": "a TDMS file of National Instruments; export the channel as CSV or LVM",
    b"TDSh": "the index of a TDMS file; export the channel as CSV or LVM",
    b"%PDF": "a PDF document",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"Rar!\x1a": "a RAR archive; unpack it",
}


@dataclass(eq=False)
class Source:
    """A file that can be read any number of times. Only a small one is held in memory."""

    packed: Packed
    size: int  # as stored
    chosen_encoding: str | None
    ships: frozenset[int] = frozenset()  # the MMSIs that will be asked for, which one pass can then serve
    ends_mid_line: bool = False  # as when a download or a logger was cut off; known once `lines` has run out
    _sifted: dict[Hashable, list[Line] | None] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.packed.path.name

    @cached_property
    def _first_bytes(self) -> bytes:
        with self.packed.opened() as (stream, _):
            return stream.read(_SMALL_BYTES + 1)

    @cached_property
    def start(self) -> bytes:
        """The first bytes, unpacked, by which a binary format is told."""
        with self.packed.opened() as (stream, _):
            return stream.read(4096)

    @property
    def is_large(self) -> bool:
        return len(self._first_bytes) > _SMALL_BYTES

    @property
    def hash_is_sampled(self) -> bool:
        return self.size > limits.RECORD_BYTES

    @cached_property
    def sha256(self) -> str:
        """Reading one point of a huge grid must not cost a pass over all of it."""
        digest = hashlib.sha256()
        with Packed(self.packed.path).opened() as (stream, _):
            if self.hash_is_sampled:
                digest.update(str(self.size).encode())
                for piece in range(_PIECES + 1):
                    stream.seek(max(0, self.size - _CHUNK) * piece // _PIECES)
                    digest.update(stream.read(_CHUNK))
            else:
                while chunk := stream.read(_CHUNK):
                    digest.update(chunk)
        return digest.hexdigest()

    @cached_property
    def encoding(self) -> str:
        """Raises an InputError if the file is not text."""
        kinds = [kind for magic, kind in _FOREIGN.items() if self.start.startswith(magic)]
        if packing_of(self.start) or self.start[257:262] == b"ustar":
            kinds.append("an archive inside an archive; unpack it" if self.packed.kind else "an archive; unpack it")
        if kinds:
            raise InputError(f"{self.name}: not a format that linkctl reads: this is {kinds[0]}")
        return self.chosen_encoding or encoding_of(self._first_bytes)

    @cached_property
    def _size_within_limits(self) -> int:
        """The unpacked size, for a reader whose memory grows with it."""
        if self.size > limits.RECORD_BYTES:
            raise InputError(f"{self.packed.path}: larger than the limit of {limits.RECORD_BYTES:,} bytes; split it")
        if not self.packed.kind:
            return self.size
        size = 0
        with self.packed.opened() as (stream, _):
            while size <= limits.DECOMPRESSED_BYTES and (chunk := stream.read(_CHUNK)):
                size += len(chunk)
        if size > limits.DECOMPRESSED_BYTES:
            raise InputError(f"{self.name}: unpacks to more than the limit of {limits.DECOMPRESSED_BYTES:,} bytes")
        return size

    def lines(self, *, any_size: bool = False) -> Generator[Line, None, None]:
        """The lines that are not blank. `any_size` is for a reader that keeps few of them."""
        return lines_in(self.blocks(any_size=any_size))

    def lines_with(self, texts: frozenset[str]) -> list[Line] | None:
        """Those that hold any of these texts, found without splitting the others. None if they are too many to hold."""
        return self.held(texts, self._sift(texts))

    def held(self, key: Hashable, lines: Iterable[Line]) -> list[Line] | None:
        """A few of the lines, from one pass that serves all who ask with this key. None if they are too many."""
        if key not in self._sifted:
            kept, size = [], 0
            for line in lines:
                kept.append(line)
                if (size := size + len(line[1]) + 100) > _SIFTED_CHARACTERS:
                    break
            self._sifted[key] = kept if size <= _SIFTED_CHARACTERS else None
        return self._sifted[key]

    def _sift(self, texts: frozenset[str]) -> Iterator[Line]:
        for number, block in self.blocks(any_size=True):
            ends = {}  # of the lines, by their starts
            for text in texts:
                end = -1
                while (found := block.find(text, end + 1)) >= 0:
                    end = block.find("\n", found) % (len(block) + 1)
                    ends[block.rfind("\n", 0, found) + 1] = end
            counted = 0
            for start in sorted(ends):
                number, counted = number + block.count("\n", counted, start), start
                yield number, block[start : ends[start]]

    def blocks(self, *, any_size: bool = False) -> Iterator[tuple[int, str]]:
        """Runs of whole lines, each with the number of its first."""
        number, rest, blank = 1, "", 0
        for chunk in self._chunks(any_size):
            chunk = rest + chunk.replace("\ufeff", "")
            blank = blank + len(chunk) - len(rest) if chunk.isspace() else 0
            if chunk.find("\n") % (len(chunk) + 1) > limits.LINE_BYTES:
                raise InputError(f"{self.name}, line {number}: over the limit of {limits.LINE_BYTES:,} bytes")
            if blank > _SMALL_BYTES:
                raise InputError(f"{self.name}: over the limit of {_SMALL_BYTES:,} bytes of blank lines")
            block, ended, rest = (_COLOUR.sub("", chunk) if "\x1b" in chunk else chunk).rpartition("\n")
            if ended:
                yield number, block
                number += block.count("\n") + 1
        self.ends_mid_line = bool(rest.strip("\0"))
        yield number, rest

    def _chunks(self, any_size: bool) -> Iterator[str]:
        # A damaged byte spoils one cell or sentence, which is then counted, and not the whole file.
        encoding, left = self.encoding, _STREAMED_BYTES if any_size else self._size_within_limits
        try:
            if not self.is_large:
                text = io.TextIOWrapper(io.BytesIO(self._first_bytes), encoding, "replace")
                yield from iter(lambda: text.read(_CHUNK), "")
                return
            with self.packed.opened() as (stream, stored), io.TextIOWrapper(stream, encoding, "replace") as large:
                for count, chunk in enumerate(iter(lambda: large.read(_CHUNK), "")):
                    if (left := left - len(chunk)) < 0 and any_size:
                        raise InputError(f"{self.name}: holds more than the limit of {_STREAMED_BYTES:,} bytes")
                    if count * _CHUNK >= _SMALL_BYTES:  # a look at the first lines is no progress
                        report_progress(f"Reading {self.name}", stored.tell(), self.size)
                    yield chunk
            report_progress(f"Reading {self.name}", self.size, self.size)
        except (UnicodeError, LookupError) as error:
            raise InputError(f"{self.name}: cannot be decoded ({error}); set encoding, as to cp1252") from None

    def text(self) -> str:
        """All of it at once, for a format that is not made of lines."""
        return "".join(self._chunks(any_size=False)).lstrip("\ufeff")

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """For a library that opens the file itself, and would fetch a URL, which this path never looks like."""
        if not self.packed.kind:
            yield self.packed.path.resolve()
            return
        size = self._size_within_limits
        with tempfile.NamedTemporaryFile(prefix="linkctl-") as copy:
            with self.packed.opened() as (stream, _):
                while chunk := stream.read(_CHUNK):
                    copy.write(chunk)
                    if self.is_large:
                        report_progress(f"Unpacking {self.name}", copy.tell(), size)
                copy.flush()
            yield Path(copy.name)

    @cached_property
    def head(self) -> list[Line]:
        """Enough of the first lines to tell the format by."""
        head, size = [], 0
        for line in self.lines(any_size=True):
            head.append(line)
            size += len(line[1])
            if len(head) >= 1000 or size > limits.LINE_BYTES:
                break
        return head


def lines_in(blocks: Iterator[tuple[int, str]]) -> Generator[Line, None, None]:
    for first, block in blocks:
        for number, line in enumerate(block.split("\n"), first):
            if line and not line.isspace():
                yield number, line


def open_source(path: Path, encoding: str | None, member: str | None, ships: frozenset[int] = frozenset()) -> Source:
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        if url := _URL.search(path.as_posix()):
            raise InputError(
                f"{url[1]}://{url[2]}: a record must be a file, as linkctl fetches nothing. "
                "Download it, and give its path"
            ) from None
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: not a regular file")
    return Source(find_packing(path, member), status.st_size, encoding, ships)
