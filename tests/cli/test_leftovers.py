"""Streams that are closed or full, and what a command leaves behind when it cannot begin."""

import os
import shlex
import subprocess

import pytest
from support import COMMAND

import linkctl


def shell(line):
    done = subprocess.run(f"{shlex.join(COMMAND)} {line}", shell=True, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout, done.stderr


def test_closed_streams_are_the_null_device(work):
    assert shell("scenarios >&-") == shell("scenarios calm-sea >&- <&-") == (0, "", "")
    assert shell("scenarios nonsense 2>&-") == (2, "", "")
    assert shell("run calm-sea --policy tmos --duration 0.1 --out run >&- 2>&- <&-")[0] == 0
    assert linkctl.open_run("run").summary.complete


def test_a_reader_that_has_gone_is_no_traceback(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run([*COMMAND, "--version"], stdout=write, stderr=subprocess.PIPE, check=False)
    os.close(write)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize(
    "command", [["run"], ["monitor"], ["compare", "--jobs", 1], ["sweep", "--jobs", 1, "--vary", "sea.state=2"]]
)
def test_a_library_that_is_refused_leaves_no_folder(cli, work, command):
    (work / "bad.so").write_text("not a library")
    refused = cli(command[0], "calm-sea", *command[1:], "--duration", 0.1, "--policy", "lib:bad.so", "--out", "out")
    assert (refused.code, "cannot be loaded" in refused.err, (work / "out").exists()) == (2, True, False)


def test_a_folder_that_the_user_made_is_left_empty(work):
    (work / "bad.so").write_text("not a library")
    (work / "out").mkdir()
    with pytest.raises(linkctl.InputError):
        linkctl.simulate("calm-sea", "lib:bad.so", duration=0.1, out="out")
    assert not list((work / "out").iterdir())


def test_an_unknown_key_gets_the_nearest_three(cli):
    assert cli("analyze", "calm-sea", "--set", "link.lazer=1").err.partition("nearest are")[2].count(",") == 2


def test_the_received_power_does_not_depend_on_the_order_of_wavelengths():
    powers = []
    for order in ([850, 1550], [1550, 850]):
        link = {"tx_power_dbm": 10, "distance_m": 2000, "wavelengths_nm": order}
        scenario = {"link": link, "fog": {"visibility_m": 2000}, "scintillation": {"cn2": 0}}
        powers += [
            linkctl.simulate(scenario, "tmos", duration=0.1).received_dbm,
            linkctl.analyze(scenario).received_dbm,
        ]
    assert powers == pytest.approx([powers[0]] * 4, abs=0.01)
