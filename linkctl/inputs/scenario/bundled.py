"""The scenarios that ship with linkctl."""

import filecmp
import os
from pathlib import Path

from linkctl.base.errors import InputError, did_you_mean
from linkctl.base.folders import TELEMETRY

PREFIX = "bundled:"


def folder() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "scenarios"


def names() -> list[str]:
    return sorted(path.stem for path in folder().glob("*.toml"))


def path_of(name: str) -> Path:
    if name not in names():
        raise InputError(f"{name}: no such file or bundled scenario; {did_you_mean(name, names())}")
    return folder() / f"{name}.toml"


def record_path(file: str) -> Path:
    """The path of a record, which `bundled:NAME` finds among the bundled files. A recording's folder has one."""
    path = folder() / Path(file.removeprefix(PREFIX)).name if file.startswith(PREFIX) else Path(file)
    return path / TELEMETRY if os.path.isfile(path / TELEMETRY) else path  # noqa: PTH113 (it never raises)


def is_bundled(file: str) -> bool:
    """Whether a record is a bundled one, or a copy of it as a result's folder keeps."""
    path = record_path(file)
    try:
        return filecmp.cmp(path, folder() / path.name, shallow=False)
    except OSError:
        return False
