import json
import os
import signal
import sys
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["LINKCTL_COMPILE_QUIETLY"] = "1"
# A shell's background job ignores Ctrl-C, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.register_profile("deep", settings.get_profile("quick"), derandomize=False, max_examples=1000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """The workers of one test run share it, so that each kernel is compiled once."""
    own = tmp_path_factory.getbasetemp()
    os.environ.setdefault("LINKCTL_CACHE", str((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache"))


@pytest.fixture
def work(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(word):
            raise AssertionError(f"{word} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(work, capsys, monkeypatch):
    """Run the command line in this process, in an empty working folder."""
    from linkctl.cli.main import main

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["linkctl", *map(str, words)])
        before = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as ending:
            main()
        signal.signal(signal.SIGTERM, before)
        return Outcome(ending.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def without_curves(monkeypatch):
    """Plans in this process leave out their curves against range and power, which take half of their time."""
    from linkctl.studies.plan import assembly

    monkeypatch.setitem(assembly.assemble.__kwdefaults__, "curves", False)


@pytest.fixture
def brief_plans(monkeypatch):
    """Plans in this process and its forks emulate a tenth as much: for tests of what they show, and not of how well."""
    from linkctl.studies.plan.emulation import effort

    for name in ("_FEW", "_MANY"):
        monkeypatch.setattr(effort, name, getattr(effort, f"{name}_ROUGH"))
        monkeypatch.setattr(effort, f"{name}_LONG", [])
