"""The cache of what only saves time: compiled kernels and lookup tables.

A kernel is code, and a table decides results. So nothing is loaded from a place that another user can write to.
"""

import contextlib
import functools
import grp
import hashlib
import os
import pwd
import stat
from pathlib import Path


def cache_folder() -> Path:
    if chosen := os.environ.get("LINKCTL_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "linkctl"  # noqa: PTH111


@functools.cache
def source_digest() -> str:
    """Of all linkctl's code and tables. What is cached is named by it, and so never outlives what made it."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(each for each in package.rglob("*") if each.suffix in (".py", ".npz")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def private_folder(name: str) -> Path | None:
    """A folder in the cache that only this user can enter, or None if there can be none."""
    with contextlib.suppress(OSError):
        folder = (cache_folder() / name).resolve()
        for each in reversed((folder, *folder.parents)):
            if not each.is_dir():
                each.mkdir(mode=0o700, exist_ok=True)
        if _is_private(folder) and os.access(folder, os.W_OK):
            folder.chmod(0o700)
            return folder
    return None


def _is_private(path: Path) -> bool:
    """Whether only this user and root can change it, or any folder on the way to it."""
    for each in (path, *path.parents):
        status = each.stat()
        shared = status.st_mode & stat.S_IWOTH or (status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid))
        # In a sticky folder, such as /tmp, nobody can replace another's files.
        guarded = stat.S_ISDIR(status.st_mode) and status.st_mode & stat.S_ISVTX
        if status.st_uid not in (os.geteuid(), 0) or (shared and not guarded):
            return False
    return True


def _is_own_group(group_id: int) -> bool:
    """Many systems give each user a group of that name, with nobody else in it, and let it write by default."""
    try:
        user, group = pwd.getpwuid(os.geteuid()), grp.getgrgid(group_id)
    except KeyError:
        return False
    return user.pw_uid != 0 and group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name}
