"""A toy random loss, added in three files by the recipe in docs/architecture.md, reaches every surface."""

import csv
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats
from support import ROOT

SCENARIO = """
duration_s = 200
[link]
wavelengths_nm = [1550]
tx_power_dbm = 0
optics_loss_db = 0
noise_dbm = -20
beam_radius_m = 0.01
duplex = false
relock_s = 0
[[link.mode]]
required_snr_db = 10
bits_per_symbol = 1
[fog]
kind = "clear"
[scintillation]
cn2 = 0
[spray]
median_db = 6
coherence_s = 0.005
[estimator]
pilots = 0
[feedback]
delay_s = 0
"""
MEAN_DB = 6 * math.exp(1 / 8)
DOWN = stats.lognorm(0.5, scale=6).sf(10)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spray")
    (folder / "wet.toml").write_text(SCENARIO)
    commands = {
        "run": ["run", "wet.toml", "--policy", "tmos", "--out", "run", "--json"],
        "analyze": ["analyze", "wet.toml", "--json"],
        "plan": ["plan", "wet.toml", "--duration", "3h", "--out", "plan", "--json"],
        "report": ["report", "run", "--out", "report.html"],
    }
    script = [sys.executable, Path(__file__).parent / "recipe" / "patched.py", *map(json.dumps, commands.values())]
    subprocess.run(script, cwd=folder, check=True, env=os.environ | {"PYTHONPATH": str(ROOT)})
    printed = {name: json.loads((folder / f"{number}.out").read_text()) for number, name in enumerate([*commands][:3])}
    return printed | {"folder": folder}


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_run_draws_it_and_blames_it(found):
    assert found["run"]["loss_db"]["spray"] == pytest.approx(MEAN_DB, rel=0.02)
    assert found["run"]["outages"]["by_cause_s"] == {"spray": pytest.approx(200 * DOWN, rel=0.06)}


def test_analyze_has_its_law(found):
    assert found["analyze"]["loss_db"]["spray"] == pytest.approx(MEAN_DB, rel=0.003)
    assert found["analyze"]["mode_share"][0] == pytest.approx(DOWN, rel=0.01)


def test_a_plan_blames_it(found):
    assert 1 - found["plan"]["availability"] == pytest.approx(DOWN, rel=0.01)
    assert {row["cause"] for row in rows(found["folder"] / "plan" / "hours.csv")} == {"spray"}


def test_the_timeline_gains_its_column_and_shifts_no_other(found):
    timeline = rows(found["folder"] / "run" / "timeline.csv")
    assert {row["cause"] for row in timeline} == {"spray"}
    for row in timeline:
        assert float(row["snr_mean_db"]) == pytest.approx(20 - float(row["spray_db"]), abs=0.01)
        assert (float(row["fog_db"]), row["policy"]) == (0, "tmos")


def test_the_report_explains_it_in_its_colour(found):
    page = (found["folder"] / "report.html").read_text()
    assert "spray had wet the window" in page
    assert "#44aa99" in page.lower()
