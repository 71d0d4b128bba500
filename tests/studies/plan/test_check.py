"""The command, its folder and replay commands, and the check by emulation."""

import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import IDEAL

from linkctl import InputError, plan, simulate
from linkctl.studies.plan.emulation import sampling
from linkctl.studies.plan.folder import open_plan

SCENARIO = """
[link]
distance_m = 500
mean_snr_db = 30
block_s = 0.5
[fog]
record = "it's here.csv"
[pointing]
jitter_m = [0.1, 0.1]
coherence_s = 5
[feedback]
delay_s = 1
[policy]
name = "tmos"
[[event]]
at_s = 1
set = { "link.blocked" = true }
"""
VISIBILITY_M = [20000, 9000, 700, 60, 50, 80, 400, 5000, 3000, 800, 20000, 15000]


@pytest.fixture
def site(work):
    rows = [f"2020-06-01T{hour:02}:00Z,{metres}" for hour, metres in enumerate(VISIBILITY_M)]
    (work / "it's here.csv").write_text("\n".join(["time,visibility_m", *rows]))
    (work / "my site.toml").write_text(SCENARIO)
    return "my site.toml"


def test_the_folder_holds_what_json_prints_and_opens(cli, work, site):
    data = cli("plan", site, "--json", "--out", "p", "--need", "50G", "--to", "2020-06-01T10:00").json
    assert {"availability", "goodput_bps", "coverage", "by_month", "down_by_cause", "longest_outages", "notes"} <= {
        *data
    }
    assert json.loads((work / "p/summary.json").read_text()) == data
    rows = list(csv.DictReader((work / "p/hours.csv").read_text().splitlines()))
    assert list(rows[0])[:7] == ["time", "hs_m", "visibility_m", "cn2", "availability", "goodput_bps", "cause"]
    assert [rows[3][key] for key in ("time", "visibility_m", "availability", "cause")] == [
        *("2020-06-01T03:00:00Z", "60", "0", "fog")
    ]
    opened = open_plan(Path("p"))
    assert (json.loads(json.dumps(opened.to_dict())), len(opened.hours["time"])) == (data, 10)
    assert "never overwritten" in cli("plan", site, "--out", "p").err
    assert cli("report", "p").code == 0


@pytest.mark.parametrize("undated", [False, True])
def test_the_command_of_an_outage_replays_it_from_any_folder(cli, work, site, monkeypatch, undated):
    if undated:
        rows = [f"{3600 * hour + 50},{metres}" for hour, metres in enumerate(VISIBILITY_M)]
        (work / "it's here.csv").write_text("\n".join(["time_s,visibility_m", *rows]))
    text = cli("plan", site, "--set", "link.gain_db=[0,1,0,1,0]", "--set", "name=a 'b'").out
    (command,) = [line for line in text.splitlines() if "linkctl run" in line]
    (work / "elsewhere").mkdir()
    monkeypatch.chdir(work / "elsewhere")
    run = cli(*shlex.split(command)[1:], "--json").json
    assert (run["scenario"], run["duration_s"]) == ("a 'b'", 3 * 3600)
    assert run["outages"]["by_cause_s"]["fog"] > 2.5 * 3600


def test_in_python_an_outage_has_its_settings(site):
    found = plan(site)
    assert simulate(site, settings=found.longest_outages[0].settings).availability < 0.15
    assert plan({"link": {"clear_snr_db": 0}}).worst_hour.command is None


@pytest.mark.parametrize("need", [None, "200G"])
def test_the_check_finds_no_difference_with_ideal_feedback_or_with_delay(site, need):
    ideal = plan(site, need=need, check="all", settings=IDEAL | {"pointing.coherence_s": 0}).check
    assert (ideal.hours, ideal.hours_done, ideal.errors) == (12, 12, [])
    assert ideal.availability.difference == pytest.approx(0, abs=0.003)
    assert ideal.goodput_bps.emulated == pytest.approx(ideal.goodput_bps.planned, rel=0.003)
    late = plan(site, need=need, check=8)
    assert late.check.goodput_bps.planned == pytest.approx(late.goodput_bps)
    assert late.goodput_bps < 0.98 * late.ideal.goodput_bps
    assert late.check.goodput_bps.emulated == pytest.approx(late.goodput_bps, rel=0.02)
    assert np.isfinite(late.hours["emulated_availability"]).sum() == 8


def test_a_stopped_check_resumes_and_gives_the_same_on_a_cluster(work, site, cluster):
    def stop(done, total):
        if (done, total) == (5, 12):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        plan(site, check="all", jobs=1, out="p", progress=stop)
    stopped = open_plan(work / "p").check
    assert (stopped.complete, stopped.hours_done, stopped.availability) == (False, 5, None)
    with pytest.raises(InputError, match="holds another plan"):
        plan(site, check="all", out="p", settings={"link.distance_m": 501})
    resumed = plan(site, check="all", out="p", scheduler=cluster.address).check
    assert (resumed.resumed, (work / "p/check.jsonl").read_text().count("inputs")) == (5, 12)
    assert resumed.goodput_bps == plan(site, check="all", jobs=2).check.goodput_bps


def test_a_policy_that_breaks_gives_no_plan(cli, work, site):
    (work / "bad.py").write_text("class Bad:\n def reset(self, link): pass\n def decide(self, feedback): 1 / 0")
    outcome = cli("plan", site, "--policy", "bad.py:Bad")
    assert (outcome.code, outcome.out, "ZeroDivisionError" in outcome.err) == (1, "", True)


@pytest.mark.usefixtures("without_curves")
def test_a_policy_that_breaks_only_in_a_whole_hour_gives_no_estimate(cli, work, site):
    lines = ["class Bad:", " def reset(self, link): self.left = 40000", " def decide(self, feedback):"]
    (work / "bad.py").write_text("\n".join([*lines, "  self.left -= 1; 1 / self.left; return [1] * 5"]))
    outcome = cli("plan", site, "--check", "2", "--policy", "bad.py:Bad", "--set", "link.block_s=0.05")
    assert (outcome.code, "no estimate" in outcome.out, "ZeroDivisionError" in outcome.out) == (1, True, True)


@pytest.mark.parametrize(
    "words", ["--check 0", "--check some", "--need fast", "--from March", "--from 2021 --to 2020", "--duration 0"]
)
def test_bad_options_are_refused_and_leave_nothing(cli, work, site, words):
    outcome = cli("plan", site, *words.split())
    assert (outcome.code, outcome.err.startswith("error: "), (work / "logs").exists()) == (2, True, False)


@given(st.integers(1, 80), st.lists(st.tuples(st.floats(0, 1), st.floats(1, 3600)), min_size=1, max_size=60))
def test_as_many_hours_are_drawn_as_asked_and_all_of_them_give_the_exact_mean(count, hours):
    doubt, length_s = np.array(hours).T
    sample = sampling.draw(count, length_s, doubt, doubt.argsort(), np.random.default_rng(0))
    assert len({*sample.hours}) == min(count, len(hours))
    if count >= len(hours):
        assert sampling.estimate(sample, doubt)[0] == pytest.approx(np.average(doubt, weights=length_s))


def test_the_estimate_is_unbiased_and_its_interval_holds_the_truth():
    random = np.random.default_rng(1)
    up, length_s = (1 - random.beta(0.05, 2, 3000)) * (random.random(3000) > 0.03), np.full(3000, 3600.0)
    doubt = np.sqrt(up * (1 - up))
    loss = (0.002 * up + 0.1 * doubt**1.5) * random.lognormal(0, 0.5, 3000)
    found = [sampling.estimate(sampling.draw(20, length_s, doubt, up.argsort(), random), loss) for _ in range(400)]
    assert np.mean([mean for mean, _ in found]) == pytest.approx(loss.mean(), rel=0.03)
    assert np.mean([low <= loss.mean() <= high for _, (low, high) in found]) > 0.92
