"""Read a record into arrays."""

import os
from collections.abc import Mapping
from typing import Any

from linkctl.api.arguments import settings_of
from linkctl.api.progress import showing
from linkctl.base.plain import plain
from linkctl.inputs.records import read
from linkctl.inputs.records.options import options_from
from linkctl.inputs.records.record import Record
from linkctl.inputs.scenario import bundled


def read_record(file: str | os.PathLike[str], settings: Mapping[str, Any] | None = None, **more: Any) -> Record:
    """Read a file of any format in docs/records.md.

    Parameters
    ----------
    file
        A path, or "bundled:NAME".
    settings, **more
        Those of `inspect --set`, such as `station` or `mmsi`, as a mapping or as keywords.

    Returns
    -------
    Record
        Its `fields`, in the units that their names give.

    Raises
    ------
    InputError
        With the file, the place and the cause.
    """
    options = options_from(plain({**settings_of(settings), **more}))
    with showing(True, "read"):
        return read.read_record(bundled.record_path(os.fspath(file)).expanduser(), options)
