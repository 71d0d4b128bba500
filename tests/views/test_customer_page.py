"""A plan's verdict, and the page that a customer is given. The records are the bundled synthetic ones."""

import html
import re
import shlex
import shutil
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import linkctl
from linkctl.base.catalogue import CATALOGUE
from linkctl.base.caveats import caveat
from linkctl.control.delivery.causes import NAMES
from linkctl.studies.plan.result import Interval, Swing, Verdict
from linkctl.views.plain_words import without_folders, without_keys
from linkctl.views.plots.parts.chart import alone
from linkctl.views.plots.parts.style import cause_look
from linkctl.views.plots.plan import curve_charts, month_charts
from linkctl.views.results.plan import fragility, with_interval

KEY_OR_FLAG = r"--[a-z]|\b(link|ships|fog|tracking|receiver|radio|sea)\.[a-z]|_(dbm?|m|s|hz|urad)\b"
# Up for nine tenths of the time, exactly.
BLINKING = {"link": {"clear_snr_db": 40}, "blackouts": {"every_s": 0.1, "length_s": 0.01}, "policy": {"name": "oracle"}}
BID = """
description = "<b>Ferry</b> to quay"
link = { tx_power_dbm = 20, block_s = 0.01, mode = [{ rate_bps = 10e9, sensitivity_dbm = -28, modulation = "ook" }] }
fog.record = "year.csv.gz"
policy.name = "oracle"
ships.rx = { hull = "shore", position = [58.0, 5.0], height_m = 30 }
ships.tx = { track = "ferry.csv", repeat = true, terminal = [{ blind_deg = [110, 250] }, { blind_deg = [290, 70] }] }
"""


def words_of(path):
    page = re.sub(r"<style.*?</style>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"</?span[^>]*>", "", page)))


@pytest.fixture
def bid(work):
    folder = work / "our bids"
    folder.mkdir()
    shutil.copy(ROOT / "scenarios" / "synthetic-year.csv.gz", folder / "year.csv.gz")
    shutil.copy(ROOT / "scenarios" / "synthetic-ferry.csv", folder / "ferry.csv")
    (folder / "bid.toml").write_text(BID)
    return folder / "bid.toml"


@pytest.fixture(scope="module")
def blinking():
    return linkctl.plan(BLINKING, availability="85%")


def test_a_verdict_needs_no_solving(cli, blinking):
    assert (blinking.verdict, blinking.solved) == (Verdict(0.85, True), None)
    assert "Verdict: MET" in repr(blinking)
    words = ["plan", "fast-fading", "--policy", "oracle", "--need", "1T", "--availability", "0.5"]
    assert cli(*words, "--json").json["verdict"] == {"target": 0.5, "met": False}
    assert "NOT MET" in cli(*words).out


@pytest.mark.parametrize(("target", "met"), [(0.98, True), (0.985, None), (0.99, None), (0.9901, False)])
def test_a_target_within_the_interval_is_not_called(target, met):
    interval = Interval((0.98, 0.99), (0, 1))
    assert Verdict.of(target, interval, []).met is met
    assert Verdict.of(target, interval, [caveat("track-covers-little", "")]).met is None


@given(st.floats(0.5, 0.99999), st.floats(-1e-4, 1e-4).filter(lambda by: abs(by) > 1e-8))
def test_no_figure_is_rounded_across_the_target(blinking, target, by):
    target = round(target, 5)
    up = min(target + by, 0.999998)
    plan = replace(blinking, availability=up, interval=None, verdict=Verdict(target, None))
    assert (float(with_interval(plan).removesuffix(" %")) >= round(100 * target, 8)) == (up >= target)


def test_a_verdict_names_the_inputs_that_could_overturn_it(blinking):
    rows = [("link.relock_s", 0.84), ("tracking.bandwidth_hz", 0.86)]
    swings = [Swing(key, "", 1, 0.5, 2, True, 0.9, worst) for key, worst in rows]
    assert fragility(replace(blinking, sensitivity=swings))[0].text.endswith("range: modem's time to re-lock.")
    assert "No single uncertain input" in fragility(replace(blinking, sensitivity=swings[1:]))[0].text


def test_a_sweep_judges_only_by_what_was_asked():
    vary = {"blackouts.length_s": [0.01, 0.03]}
    assert (
        "%"
        not in repr(linkctl.sweep(BLINKING, vary=vary, plan=True, jobs=1)).partition("of the time")[2].splitlines()[0]
    )
    asked = linkctl.sweep(BLINKING, vary=vary, plan=True, availability=0.8, jobs=1)
    assert [point["verdict"]["met"] for point in asked.results] == [True, False]
    assert "reaches 80 % in 1 of 2" in repr(asked)
    assert not asked.passed


@pytest.mark.usefixtures("brief_plans")
def test_the_page_is_in_plain_words_up_to_its_appendix(cli, work, bid):
    asked = ["--from", "2021-05-30", "--to", "2021-06-03", "--need", "10G", "--availability", "99.5%"]
    plan = cli("plan", bid, *asked, "--out", "plan", "--json").json
    assert cli("report", "plan").code == 0
    text = words_of(work / "plan" / "report.html")
    body, _, appendix = text.partition("Appendix, for the engineer")
    order = ["Required: 10.0 Gb/s both ways for 99.5 %", "NOT MET", "95 % interval", "<b>Ferry</b>", "20 dBm (100 mW)"]
    order += [
        "blind from 110° to 250°",
        "Timetable",
        "Visibility",
        "year.csv.gz: ",
        "Rates  ",
        "By month",
        "rests on \n",
    ]
    places = [body.rindex(each.strip()) if each[-1].isspace() else body.index(each) for each in order]
    assert places == sorted(places)
    assert not re.search(KEY_OR_FLAG, body)
    assert "our bids" not in text
    assert str(work) not in text
    # The appendix is enough to make the plan again.
    (bid.parent / "scenario.toml").write_text(appendix[appendix.index("format = 2") : appendix.index("Made with")])
    command = shlex.split(re.search("linkctl plan scenario.toml.*", appendix)[0])
    again = cli("plan", bid.parent / "scenario.toml", *command[3:], "--json").json
    assert (again["availability"], again["verdict"]) == (plan["availability"], plan["verdict"])


def test_a_runs_page_has_no_local_path(cli, work, bid):
    linkctl.simulate(bid, duration=2, out="run")
    assert cli("report", "run").code == 0
    assert str(work) not in words_of(work / "run" / "report.html")


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ('record = "/home/a b/c.csv"', 'record = "c.csv"'),
        ("run '/a b/x.toml' --set fog.record=/d/e.csv", "run 'x.toml' --set fog.record=e.csv"),
        (r'record = "C:\\Users\\me\\c.csv"', 'record = "c.csv"'),
        ("--policy lib:/opt/me/x.so", "--policy lib:x.so"),
        ("15 pA/√Hz, 10 Gb/s and fog/haze / rain", "15 pA/√Hz, 10 Gb/s and fog/haze / rain"),
    ],
)
def test_a_path_keeps_only_its_file(text, left):
    assert without_folders(text) == left


def test_any_caveat_can_be_said_without_a_key():
    for code in CATALOGUE:
        assert not re.search(KEY_OR_FLAG, without_keys(caveat(code, "Set link.block_s, or --check."))["text"])
    assert without_keys(caveat("near-horizon", "It is near. Set sea.state."))["text"] == "It is near."


def test_charts_mark_only_the_target_that_was_asked_for():
    plan = linkctl.plan("synthetic-year", policy="oracle", start="2021-01-31T22:00", end="2021-02-01T02:00")
    assert max(plan.against_power.values) > 50
    for verdict, count in ((None, 0), (Verdict(0.97, True), 1)):
        each = replace(plan, verdict=verdict)
        for chart in (*month_charts(each), *curve_charts(each)):
            (axes,) = alone(chart).axes
            assert [line.get_label() for line in axes.lines if line.get_linestyle() == "--"] == [
                "required, 97 %"
            ] * count
    assert axes.get_xlim()[1] < 43  # of the power, in dBm


def test_each_cause_has_a_colour_of_its_own():
    causes = [*filter(None, NAMES), "capacity"]
    assert len({cause_look(cause)[0].upper() for cause in causes}) == len(causes)


@pytest.mark.parametrize(("sensitivity_dbm", "colours", "warned"), [(-20, 1, False), (-20, 8, True), (-10, 1, True)])
def test_a_solved_power_over_half_a_watt_needs_its_safety_checked(sensitivity_dbm, colours, warned):
    link = {
        "tx_power_dbm": 0,
        "distance_m": 10_000,
        "duplex": False,
        "wavelengths_nm": [1550 + n for n in range(colours)],
    }
    link |= {"mode": [{"rate_bps": 1e10, "sensitivity_dbm": sensitivity_dbm}], "block_s": 0.05, "relock_s": 0}
    scenario = {"link": link, "fog": {"kind": "clear"}, "scintillation": {"cn2": 0}, "receiver": {"kind": "pin"}}
    plan = linkctl.plan(
        scenario, policy="oracle", solve="link.tx_power_dbm", availability=0.9, settings={"link.divergence_urad": 1000}
    )
    assert (colours * 10 ** (plan.solved.value / 10 - 3) > 0.5) == warned
    assert any("laser safety needs checking" in note for note in plan.notes) == warned
