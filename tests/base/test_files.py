"""New files and the cache, when a disk fills, a process dies or a folder is shared."""

import errno
import os
import subprocess
import sys

import pytest

from linkctl.base import cache
from linkctl.base.errors import InputError
from linkctl.base.files import new_file, write_new

KILLED = """
import os, pathlib, signal, sys
from linkctl.base.files import new_file
with new_file(pathlib.Path(sys.argv[1])) as file:
    file.write(b"half")
    os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_killed_writer_leaves_the_name_free(tmp_path):
    path = tmp_path / "trace.mm"
    assert subprocess.run([sys.executable, "-c", KILLED, path]).returncode == -9
    write_new(path, "whole")
    assert path.read_text() == "whole"


def test_a_full_disk_leaves_nothing_and_says_so(tmp_path):
    with pytest.raises(InputError, match="No space left on device; no file was made"), new_file(tmp_path / "a"):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert not list(tmp_path.iterdir())


def test_a_name_taken_meanwhile_is_not_overwritten(tmp_path):
    with pytest.raises(InputError, match="never overwritten"), new_file(tmp_path / "a") as file:
        file.write(b"mine")
        (tmp_path / "a").write_text("theirs")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_the_cache_is_private_whatever_the_umask_and_is_not_used_once_it_is_shared(tmp_path, monkeypatch):
    monkeypatch.setenv("LINKCTL_CACHE", str(tmp_path / "a" / "b"))
    before = os.umask(0)
    try:
        folder = cache.private_folder("kernels")
    finally:
        os.umask(before)
    assert [each.stat().st_mode & 0o777 for each in (folder, *folder.parents[:2])] == [0o700] * 3
    (tmp_path / "a").chmod(0o1777)
    assert cache.private_folder("kernels") == folder
    (tmp_path / "a").chmod(0o777)
    assert cache.private_folder("kernels") is None


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
@pytest.mark.parametrize("given", ["a", "a/kernels"])
def test_another_users_cache_is_not_used(tmp_path, monkeypatch, given):
    monkeypatch.setenv("LINKCTL_CACHE", str(tmp_path / "a"))
    assert cache.private_folder("kernels")
    os.chown(tmp_path / given, 12345, -1)
    assert cache.private_folder("kernels") is None
