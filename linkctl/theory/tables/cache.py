"""A disk cache of table sheets, named by their content. It only ever saves time: any fault means a rebuild."""

import contextlib
import hashlib
import io
import zipfile
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linkctl.base.cache import private_folder, source_digest
from linkctl.base.files import write_atomically

Arrays = dict[str, NDArray[Any]]


def cached(inputs: str, build: Callable[[], Arrays]) -> Arrays:
    """The sheet for these inputs, from disk if it is there and whole."""
    folder = private_folder(f"tables-{source_digest()[:16]}")
    if folder is None:
        return build()
    path = folder / f"{hashlib.sha256(inputs.encode()).hexdigest()[:32]}.npz"
    with contextlib.suppress(OSError, EOFError, ValueError, zipfile.BadZipFile):  # each member has a checksum
        return dict(np.load(io.BytesIO(path.read_bytes())))
    sheet, buffer = build(), io.BytesIO()
    np.savez(buffer, allow_pickle=False, **sheet)
    with contextlib.suppress(OSError):
        write_atomically(path, buffer.getvalue(), sync=False)
    return sheet
