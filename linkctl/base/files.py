"""Writing files so that a reader never meets half of one, and text that stays text."""

import contextlib
import csv
import io
import json
import math
import os
import re
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from linkctl.base.errors import InputError


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Make an OSError name this file. That of a failed write names none."""
    try:
        yield
    except OSError as error:
        error.filename = str(path)
        raise


def write_atomically(path: Path, data: bytes | str, *, sync: bool = True) -> None:
    """Replace `path` in one step. A failure leaves what was there.

    `sync` waits for the disk, which guards against a power cut and can take tens of milliseconds.
    """
    with _drafted(path, Path.replace, sync=sync) as file:
        file.write(_encoded(data))


@contextlib.contextmanager
def _drafted(path: Path, publish: Callable[[Path, Path], object], *, sync: bool) -> Iterator[BinaryIO]:
    """A hidden file beside `path`, which is published under that name once it is whole."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        with naming(path), draft.open("xb") as file:
            yield file
            if sync:
                file.flush()
                os.fsync(file.fileno())
        publish(draft, path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def append_whole(path: Path, data: bytes | str) -> None:
    """Add all of it to the file, or on a full disk none, so that the file never ends in half a row."""
    with naming(path), path.open("ab", buffering=0) as file:
        size, left = file.tell(), memoryview(_encoded(data))
        try:
            while left:
                left = left[file.write(left) :]
        except OSError:
            file.truncate(size)
            raise


def _encoded(data: bytes | str) -> bytes:
    return data.encode(errors="replace") if isinstance(data, str) else data


def strict_json(value: Any, indent: int | None = 2) -> str:
    """JSON in which an undefined or infinite figure is null."""
    return json.dumps(_finite(value), indent=indent, allow_nan=False, default=str)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """Text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def spreadsheet_safe(value: Any) -> Any:
    """A CSV cell that a spreadsheet will not run as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def slug(name: str) -> str:
    """A name made safe as part of one folder name."""
    return re.sub(r"[^\w]+", "-", name).strip("-")[:40] or "unnamed"


def csv_text(rows: list[dict[str, Any]]) -> str:
    """Rows with the same keys as a CSV table. None is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for cells in [*rows[:1], *(row.values() for row in rows)]:
        writer.writerow(str(cell).lower() if isinstance(cell, bool) else spreadsheet_safe(cell) for cell in cells)
    return text.getvalue()


def write_new(path: Path, data: bytes | str) -> None:
    """Write a result under a name that the user chose, without overwriting anything."""
    with new_file(path) as file:
        file.write(_encoded(data))


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[BinaryIO]:
    """The same for a result that is written piece by piece. The name appears last, so not even a kill leaves it."""
    try:
        _require_free(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with _drafted(path, _publish_new, sync=True) as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; no file was made") from None


def _require_free(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: exists, and results are never overwritten; name a new file")


def _publish_new(draft: Path, path: Path) -> None:
    """A hard link fails if the name has been taken meanwhile. Some file systems have none, and get a rename."""
    try:
        os.link(draft, path)
    except OSError:
        _require_free(path)
        draft.rename(path)
