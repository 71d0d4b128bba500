"""Kernels are compiled once, and again whenever anything in the source changes."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

CALLEE = """
from linkctl.base.compiled import compiled_in_place
GAIN = {gain}
@compiled_in_place
def scaled(values, index):
    return GAIN * values[index]
"""
CALLER = """
import sys
import numpy as np
from linkctl.base.compiled import compiled
from linkctl.callee import scaled
@compiled
def total(values):
    twice = np.empty(2)
    twice[:] = scaled(values, 0) + scaled(values, 1)
    return twice
assert "numba" not in sys.modules
print(total(np.array([1.0, 2.0]))[1])
import numba
assert not numba.config.CACHE_DIR
"""


@pytest.fixture
def run(tmp_path):
    """In a small copy of the package, whose source a test can change."""
    shutil.copytree(ROOT / "linkctl" / "base", tmp_path / "linkctl" / "base", ignore=shutil.ignore_patterns("__*"))
    (tmp_path / "linkctl" / "__init__.py").touch()
    (tmp_path / "caller.py").write_text(CALLER)

    def run(gain=2, cache="cache"):
        (tmp_path / "linkctl" / "callee.py").write_text(CALLEE.format(gain=gain))
        env = os.environ | {"LINKCTL_CACHE": str(tmp_path / cache), "LINKCTL_COMPILE_QUIETLY": ""}
        command = [sys.executable, "-B", "caller.py"]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False)
        return float(done.stdout or "nan"), done.stderr

    return run


def test_it_compiles_once_and_again_after_a_change_in_another_file(run, tmp_path):
    value, said = run()
    assert (value, said.count("compiling")) == (6, 1)
    assert run() == (6, "")
    assert run(gain=3) == (9, said)
    assert not list((tmp_path / "linkctl").rglob("*.nb?"))


def test_a_damaged_cache_is_named(run, tmp_path):
    run()
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:-100])
    assert "is damaged; delete it" in run()[1]


def test_it_runs_with_nowhere_to_write(run):
    value, said = run(cache="caller.py/nor-this")
    assert value == 6
    assert "LINKCTL_CACHE" in said


@pytest.mark.parametrize("shared", ["cache", "cache/kernels-*"])
def test_no_code_is_loaded_from_where_others_can_write(run, tmp_path, shared):
    run()
    for path in tmp_path.glob(shared):
        path.chmod(0o777)
    value, said = run()
    assert value == 6 and "compiling" in said and "other users can write" in said
