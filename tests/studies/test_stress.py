"""The search, on policies whose faults are planted, and its cases against runs made without it."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from support import COMMAND, emulate, event, setup_of, wait_until

import linkctl
from linkctl import InputError, compare, simulate, stress
from linkctl.inputs.scenario.save import to_toml
from linkctl.runs.engine.emulator import Emulator
from linkctl.studies.stress.axis import Axis
from linkctl.studies.stress.probe import peak
from linkctl.studies.stress.space import Space

# One wavelength that fades slowly and little, so that a margin of 3 dB holds the target.
LINK = {
    "name": "planted",
    "link": {"wavelengths_nm": [1550], "clear_snr_db": 25, "block_error_target": 0.01},
    "scintillation": {"index": 0.02, "coherence_s": 0.2},
}
HELD = {"scintillation.index": 0.02, "scintillation.coherence_s": 0.2, "step_db": 0, "blockage_s": 0, "onset_s": 0}
QUICK = {"against": "margin:margin_db=3", "vary": HELD, "samples": 8, "seeds": 3, "duration": 2, "jobs": 1}
POLICIES = """
import numpy as np

class Sound:
    def reset(self, link):
        self.link = link
    def choose(self, snr_db, age_s, block):
        return np.searchsorted(self.link.thresholds_db, snr_db - 3, side="right")
    def decide(self, feedback):
        return self.choose(feedback.snr_db, feedback.age_s, feedback.block)
    def decide_span(self, feedback):
        blocks = feedback.block + np.arange(len(feedback.age_s))
        return self.choose(feedback.snr_db, feedback.age_s[:, None], blocks[:, None])

class Impatient(Sound):
    "Silent on any report that is over three times as old as it was told."
    def choose(self, snr_db, age_s, block):
        return super().choose(snr_db, age_s, block) * (age_s < 3.1 * self.link.delay_blocks * self.link.block_s)

class Reckless(Sound):
    "Sends its highest mode under 18 dB."
    def choose(self, snr_db, age_s, block):
        return np.where(snr_db < 18, len(self.link.modes), super().choose(snr_db, age_s, block))

class Hiccup(Sound):
    "Does so for 150 blocks."
    def choose(self, snr_db, age_s, block):
        return np.where(abs(block - 3500) < 75, len(self.link.modes), super().choose(snr_db, age_s, block))

class Brittle(Sound):
    def choose(self, snr_db, age_s, block):
        if np.median(snr_db) > 32:
            raise OverflowError("too bright <&>")
        return super().choose(snr_db, age_s, block)
"""


@pytest.fixture
def mine(work):
    (work / "mine.py").write_text(POLICIES)
    (work / "link.toml").write_text(tomli_w.dumps(LINK))
    return work


def words(policy, *more):
    held = [f"--vary={key}={value}" for key, value in HELD.items()]
    quick = ["--against=margin:margin_db=3", "--samples=8", "--seeds=3", "--duration=2", "--jobs=1"]
    return ["stress", "link.toml", f"--policy=mine.py:{policy}", *held, *quick, *more]


def test_a_longer_delay_than_the_design_is_found_shrunk_and_replayed(mine, cli):
    outcome = cli(*words("Impatient"), "--check", "--json", "--out=s", "--junit=s.xml")
    (case,) = outcome.json["cases"]
    assert (outcome.code, case["settings"], case["faults"]) == (1, {"feedback.delay_s": 0.008}, ["goodput"])
    assert (case["share"], case["meets_target"], case["bad_seeds"]) == (0, True, 3)
    assert cli("run", case["scenario"], "--policy=mine.py:Impatient", "--json").json["goodput_bps"] == 0
    assert cli("compare", case["scenario"], "--policy", "mine.py:Impatient", "mine.py:Sound", "--check").code == 1
    # An override tells it of the delay, and hides the fault.
    assert simulate(LINK, "mine.py:Impatient", duration=2, settings=case["settings"]).oracle_share > 0.5
    failed = [each.get("name") for each in ElementTree.parse("s.xml").iter("testcase") if len(each)]
    assert failed == ["mine.py:Impatient keeps its goodput"]
    assert linkctl.open_stress("s").to_dict() == outcome.json == json.loads((mine / "s/stress.json").read_text())
    assert cli("report", "s").code == 0
    assert all(text in (mine / "s/report.html").read_text() for text in ("Where it fails", "feedback.delay_s (s)"))


def test_a_sound_policy_passes(mine, cli):
    outcome = cli(*words("Sound"), "--check")
    assert (outcome.code, "does not break in any of" in outcome.out) == (0, True)


def test_a_missed_target_has_the_figures_of_its_scenario(mine):
    found = stress(LINK, "mine.py:Reckless", **QUICK)
    case = found.cases[0]
    assert list(case.settings) == ["link.clear_snr_db"] and case.settings["link.clear_snr_db"] < 19
    own, baseline = compare(case.scenario, ["mine.py:Reckless", case.baseline], seeds=1, jobs=1).results
    assert (case.error_rate, case.meets_target) == (own.block_error_rate, False)
    assert case.share == own.goodput_bps / baseline.goodput_bps
    assert case.seed not in {probe["seed"] for probe in found.explored}
    assert not list(mine.glob("logs"))
    assert stress(LINK, "mine.py:Reckless", **QUICK | {"jobs": 2}) == found


def test_a_gross_miss_in_one_window_is_a_row_of_the_timeline(mine):
    vary = HELD | {"link.clear_snr_db": 25, "feedback.delay_s": 0.002, "feedback.loss": 0}
    (case,) = stress(LINK, "mine.py:Hiccup", **QUICK | {"duration": 20, "vary": vary}).cases
    assert (case.settings, case.faults, case.meets_target) == ({}, ["window"], True)
    rates = linkctl.run(case.scenario, "mine.py:Hiccup").timeline["block_error_rate"]
    assert case.window == pytest.approx({"start_s": 3, "error_rate": rates[3]}) and rates[3] == pytest.approx(0.149)


def test_a_crash_is_a_case_and_fails_without_check(mine, cli):
    outcome = cli(*words("Brittle"), "--json", "--junit=s.xml", "--out=s")
    case = outcome.json["cases"][0]
    assert (outcome.code, case["faults"], list(case["settings"])) == (1, ["error"], ["link.clear_snr_db"])
    assert "too bright <&>" in ElementTree.parse("s.xml").find(".//error").text
    assert cli("report", "s").code == 0


def test_a_link_that_no_policy_could_use_is_no_finding_and_no_pass(mine):
    found = stress(LINK, "all-beams", **QUICK | {"vary": HELD | {"link.clear_snr_db": (-20, -10)}})
    assert not any(probe["meets_target"] for probe in found.probes)
    assert (found.cases, found.passed) == ([], False)
    assert "was not tested" in repr(found)


def test_what_a_baseline_carries_by_missing_the_target_is_no_fault(mine):
    scenario = LINK | {"scintillation": {"index": 0.3, "coherence_s": 0.003}}
    vary = {"scintillation.index": 0.3, "scintillation.coherence_s": 0.003, "link.clear_snr_db": 25}
    options = {"against": "margin", "vary": HELD | vary | {"feedback.delay_s": 0.002, "feedback.loss": 0}}
    found = stress(scenario, "margin:margin_db=8", **QUICK | options, min_share=0.77)
    assert (found.passed, found.probes[0]["share"] < 0.77) == (True, True)


def test_the_best_margin_is_that_of_trying_them_all():
    vary = HELD | {"link.clear_snr_db": 25, "feedback.delay_s": 0.002, "feedback.loss": 0}
    settings = {"scintillation.index": 0.1, "scintillation.coherence_s": 0.01}
    (probe,) = stress(LINK, "adaptive", vary=vary | settings, settings=settings, duration=3, jobs=1).probes
    runs = [simulate(LINK, f"margin:margin_db={db}", duration=3, settings=settings) for db in range(9)]
    best = max((run for run in runs if run.meets_target), key=lambda run: run.goodput_bps)
    assert (probe["baseline"], probe["baseline_goodput_bps"]) == (best.policy, best.goodput_bps)


@given(st.integers(1, 40), st.data())
def test_the_peak_is_found_in_few_looks(count, data):
    top, looks = data.draw(st.integers(0, count - 1)), set()
    assert peak(lambda at: looks.add(at) or -abs(at - top) * (1 if at < top else 3), count) == top
    assert looks <= set(range(count)) and len(looks) <= 2 + 1.45 * np.log2(count)


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e6), st.floats(-1, 2))
def test_a_value_is_in_its_range_and_near_its_place(low, width, place):
    axis = Axis("key", low, low + width, None)
    assert axis.low <= axis.value(place) <= axis.high
    assert axis.place(axis.value(place)) == pytest.approx(np.clip(place, 0, 1), abs=0.5 if width < 1e-4 else 0.04)


def moved(scenario, world, policy="margin", own=None, **settings):
    setup, spans = setup_of(scenario, settings, policy, 2), []
    changed = replace(setup, scenario=Space(setup, {}).scenario(setup.scenario, world, 1))
    Emulator(changed, own, on_span=spans.append).run()
    return [np.concatenate([getattr(span, name) for span in spans], axis=-1) for name in ("snr_db", "made_in", "modes")]


@pytest.mark.parametrize("anchor", ["clear_snr_db", "mean_snr_db"])
def test_a_world_gives_the_channel_that_an_override_does_with_its_step_and_blockage(anchor):
    scenario = LINK | {"link": {anchor: 25}}
    world = {f"link.{anchor}": 18, "scintillation.index": 0.5, "feedback.delay_s": 0.005}
    expected = emulate(scenario, world, "margin", 2)
    snr_db, made_in, _ = moved(
        scenario, world | {"step_db": 4, "blockage_s": 0.1}, event=[event(1, feedback__delay_s=0)]
    )
    assert np.array_equal(made_in, expected.made_in)
    assert snr_db[:, :250] == pytest.approx(expected.snr_db[:, :250], abs=0.01)
    assert (snr_db[:, 250:350] < -50).all()
    assert snr_db[:, 500:] == pytest.approx(expected.snr_db[:, 500:] + 4, abs=0.01)


def test_the_power_of_a_log_moves_and_a_trace_says_what_it_fixes(work):
    (work / "log.csv").write_text("time_s,power_dbm\n0,-20\n1,-21\n2,-20\n3,-20\n")
    (work / "snr.csv").write_text("time_s,snr_db\n0,20\n1,21\n2,20\n3,20\n")
    log = {"trace": {"record": "log.csv"}, "receiver": {"kind": "ideal"}}
    assert moved(log, {"link.gain_db": -3})[0] == pytest.approx(moved(log, {})[0] - 3)
    found = stress({"trace": {"record": "snr.csv"}, "link": {"wavelengths_nm": [1550]}}, "margin", samples=1, jobs=1)
    assert [axis.key for axis in found.axes] == ["feedback.delay_s", "feedback.loss", "blockage_s", "onset_s"]
    assert "stress-on-trace" in [one["code"] for one in found.caveats]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_table_its_export_and_a_program_stay_as_designed(work):
    """The export is built before any world is, so `table` is as designed if it decides alike."""
    world = {"link.clear_snr_db": 20, "scintillation.index": 0.4, "feedback.delay_s": 0.008, "feedback.loss": 0.1}
    linkctl.tables(LINK, "c.c")
    subprocess.run(["cc", "-O1", "-shared", "-fPIC", "-o", "c.so", "c.c"], check=True)
    modes = moved(LINK, world, "table")[2]
    assert np.array_equal(modes, moved(LINK, world, "lib:./c.so")[2]) and modes.any()
    assert not np.array_equal(modes, emulate(LINK, world, "table", 2).modes)
    (work / "told.py").write_text(
        "import sys\nprint('ready', flush=(delay := input().split()[6]) is not None)\n"
        "for line in sys.stdin: print(delay, flush=True)\n"
    )
    assert moved(LINK, world, f"exec:{sys.executable} told.py")[2][0, -1] == 2


@pytest.mark.parametrize("name", ["coherent-100g", "ferry", "synthetic-year", "paper-weak"])
def test_a_stored_world_replays_and_has_no_idle_key(name, work):
    setup = setup_of(name, policy="margin", duration=1)
    space = Space(setup, {})
    world = space.world({axis.key: axis.value(0.7) for axis in space.free})
    assert world.keys() == space.axes.keys()
    scenario = space.scenario(setup.scenario, world, 7)
    (work / "case.toml").write_text(to_toml(scenario))
    own, replayed = Emulator(replace(setup, scenario=scenario)).run(), simulate("case.toml")
    assert (own.goodput_bps, own.ber, own.snr_histogram) == (replayed.goodput_bps, replayed.ber, replayed.snr_histogram)
    assert "key-has-no-effect" not in [one["code"] for one in replayed.caveats]


def test_it_resumes_after_a_kill_and_on_a_cluster(mine, cli, cluster):
    whole = cli(*words("Impatient"), "--json", "--out=whole").json
    process = subprocess.Popen([*COMMAND, *words("Impatient"), "--out=s"], stdout=subprocess.DEVNULL)
    try:
        journal = mine / "s/probes.jsonl"
        wait_until(lambda: journal.exists() and journal.read_text().count("\n") >= 3, "three probes")
    finally:
        process.kill()
        process.wait()
    assert not linkctl.open_stress("s").passed and cli("report", "s").code == 0
    assert "holds another stress test" in cli(*words("Impatient"), "--min-share=0.2", "--out=s").err
    resumed = cli(*words("Impatient"), "--json", "--out=s", "--scheduler", cluster.address).json
    assert resumed["resumed"] >= 3 and resumed["probes"] == whole["probes"]
    assert (mine / "s/case-1.toml").read_text() == (mine / "whole/case-1.toml").read_text()
    (mine / "s/case-1.toml").write_text("# edited")
    assert cli(*words("Impatient"), "--check", "--out=s").code == 1
    assert (mine / "s/case-1.toml").read_text() == "# edited"


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--vary=feedback.loss", "key=low..high"),
        ("--vary=feedback.loss=0,1", "low..high"),
        ("--vary=feedback.loss=0..nan", "low..high"),
        ("--vary=feedback.loss=0..2", "less than or equal to 1"),
        ("--vary=scintilation.index=0..1", "did you mean 'scintillation'"),
        ("--vary=link.switch_s=0..1", "cannot change during a run"),
        ("--vary=policy.margin_db=0..1", "keeps the controller"),
        ("--vary=link.mean_snr_db=0..1", "gives link.clear_snr_db"),
        ("--vary=blockage_s=0..99", "under the 30 s"),
        ("--vary=step=0..1", "did you mean 'step_db'"),
        ("--vary=link.blocked=0..1", "valid boolean"),
        ("--samples=0", "samples"),
        ("--min-share=2", "min_share"),
        ("--against=nonesuch", "no policy is called"),
        ("--policy=lib:none.so", "there is no file"),
    ],
)
def test_bad_input_is_refused_before_any_folder_is_made(cli, work, option, message):
    outcome = cli("stress", "fast-fading", "--policy=margin", option)
    assert (outcome.code, message in outcome.err, list(work.iterdir())) == (2, True, [])


def test_a_baseline_that_breaks_is_not_blamed_on_the_policy(mine):
    with pytest.raises(InputError, match="the baseline cannot be run"):
        stress(LINK, "margin", **QUICK | {"against": "mine.py:Brittle"})
