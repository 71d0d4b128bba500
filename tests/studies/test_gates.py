"""`--check` and `--junit` on comparisons and sweeps."""

from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import linkctl
from linkctl import compare, simulate
from linkctl.studies.trials.gate import Check, write_junit

SHORT = ("fast-fading", "--duration=2", "--seeds=2", "--jobs=1")
SOUND, TIMID = "margin:margin_db=8", "margin:margin_db=19.5"


def failures(path):
    cases = ElementTree.parse(path).iter("testcase")
    return {case.get("name"): [(each.tag, each.text) for each in case] for case in cases}


@pytest.mark.parametrize("command", ["compare", "sweep"])
def test_a_tenth_of_what_another_carries_within_the_target_is_silent(cli, command):
    timid, sound = (simulate("fast-fading", policy, duration=2).goodput_bps for policy in (TIMID, SOUND))
    assert 0 < timid < 0.1 * sound
    outcome = cli(command, *SHORT, "--policy", TIMID, SOUND, "--check", "--junit=j.xml")
    assert (outcome.code, "SILENT" in outcome.out) == (1, True)
    found = failures("j.xml")
    assert found[SOUND] == [] and f"under a tenth of {SOUND}" in found[TIMID][0][1]
    # Neither the oracle nor a policy that misses the target is a measure.
    assert cli(command, *SHORT, "--policy", TIMID, "tmos", "oracle", "--junit=j.xml").code == 0
    assert [name for name, problems in failures("j.xml").items() if problems] == ["tmos"]


def test_a_sweep_is_held_to_its_target_and_limits_point_by_point(cli):
    words = ("sweep", *SHORT, "--policy", SOUND, "--vary=limits.min_oracle_share=0.1,0.9", "--out=s")
    assert cli(*words).code == 0
    outcome = cli(*words, "--check", "--junit=j.xml", "--json")
    assert (outcome.code, outcome.json["passed"], linkctl.open_sweep("s").passed) == (1, False, False)
    assert [len(problems) for problems in failures("j.xml").values()] == [0, 1]
    assert cli("sweep", *SHORT, "--policy", SOUND, "--vary=link.clear_snr_db=27,30", "--check").code == 0
    assert cli("sweep", *SHORT, "--policy", SOUND, "--vary=feedback.loss=0,2", "--junit=j.xml").code == 1
    assert failures("j.xml")[f"{SOUND} at feedback.loss=2"][0][0] == "error"


def test_a_sweep_of_plans_is_held_to_its_limits():
    vary = {"limits.min_availability": [0.01, 1]}
    checks = linkctl.sweep("fast-fading", vary, "margin", plan=True, jobs=1).checks
    assert [check.passed for check in checks] == [True, False]


def test_block_errors_and_their_worst_seed_stand_beside_the_verdict():
    settings = {"link.block_error_target": 0.01}
    comparison = compare("fast-fading", "margin", seeds=3, duration=2, settings=settings, jobs=1)
    runs = [simulate("fast-fading", "margin", seed=seed, duration=2, settings=settings) for seed in (1, 2, 3)]
    (result,), worst = comparison.results, max(runs, key=lambda run: run.block_error_rate)
    assert (result.worst_block_error_rate, result.worst_block_error_seed) == (worst.block_error_rate, worst.seed)
    row = next(line for line in repr(comparison).splitlines() if "MISSED" in line).split()
    shown = [float(cell) for cell in row[row.index("MISSED") - 2 : row.index("MISSED")]]
    assert shown == pytest.approx([result.block_error_rate, worst.block_error_rate], rel=0.05)


def test_both_ends_of_the_outage_price_are_compared_by_default():
    comparison = compare("fast-fading", seeds=1, duration=2, jobs=1)
    assert [result.policy for result in comparison.results][-2:] == ["adaptive", "adaptive:outage_price=0"]
    assert "With its price on outages" in repr(comparison)


def test_only_an_earlier_report_is_replaced_and_none_is_left_stale(cli, work):
    (work / "j.xml").write_text("<testsuites/>")
    assert cli("compare", *SHORT, "--junit=j.xml").code == 2
    assert (work / "j.xml").read_text() == "<testsuites/>" and not (work / "logs").exists()
    write_junit(work / "k.xml", "compare", [Check("a", "b")])
    assert cli("compare", "nonesuch", "--junit=k.xml").code == 2
    assert not (work / "k.xml").exists()


@given(text=st.text(st.characters(), min_size=1))
def test_any_text_makes_a_report_that_parses(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("junit") / "j.xml"
    write_junit(path, "sweep", [Check(text, text, [text]), Check(text, "", errors=[text]), Check("", text)])
    root = ElementTree.parse(path).getroot()
    assert [root.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
