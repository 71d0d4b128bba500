import csv
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from support import event, setup_of

import linkctl
from linkctl import simulate
from linkctl.runs.expected.conditions import laws_over_run
from linkctl.runs.folder.reader import RunReader
from linkctl.studies.paper import figures, measure
from linkctl.views.plots import paper as reproduce
from linkctl.views.plots.history import history_chart
from linkctl.views.plots.parts.chart import alone

NASTY = "=../<script>alert(1)</script>[bold]$x^$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href", "xlink:href")]

    def handle_data(self, data):
        self.text += data

    def check(self, *words):
        assert "svg" in self.tags
        assert not {"script", "link"} & set(self.tags)
        assert all(link.startswith(("#", "data:")) for link in self.links)
        assert [word for word in words if word not in self.text] == []


def test_a_runs_page_has_the_verdict_first_and_needs_nothing_else(cli, work):
    simulate(
        "buoy-replay",
        duration=30,
        out="run",
        settings={"event": [event(9, link__blocked=True), event(10, link__blocked=False)]},
    )
    assert cli("report", "run").code == cli("report", "run").code == 0
    page = Page(work / "run" / "report.html")
    page.check(
        "Hs (m)",
        "Visibility",
        "Heave (m)",
        "SNR (dB)",
        "Goodput (Gb/s)",
        "closed form",
        "blockage",
        "clear_snr_db",
        "numpy",
    )
    assert page.text.index("The link carried") < page.text.index("Over time")
    assert (work / "run" / "report-2.html").exists()


@pytest.mark.parametrize(
    "settings",
    [
        {"link.blocked": True},
        {"pointing.sigma": 0, "estimator.pilots": 0},
        {"fog.visibility_m": 0},
        {"duration_s": 0.001},
    ],
)
def test_a_dull_run_still_gets_a_page(cli, work, settings):
    simulate("fast-fading", "tmos", out="run", settings={"duration_s": 3} | settings)
    assert cli("report", "run").code == 0
    Page(work / "run" / "report.html").check("Goodput")


def test_a_day_gives_a_small_page_that_shows_one_brief_outage(cli, work):
    changes = [event(50_000, link__blocked=True), event(50_000.5, link__blocked=False)]
    simulate(
        "fast-fading",
        "oracle",
        duration="1d",
        out="run",
        settings={"link.block_s": 0.5, "pointing.sigma": 0.5, "output.interval_s": 4, "event": changes},
    )
    cli("report", "run")
    assert (work / "run" / "report.html").stat().st_size < 600_000
    reader = RunReader(work / "run")
    lane = alone(history_chart(reader.timeline(), reader.scenario())).axes[-1]
    (mark,) = lane.collections[0].get_paths()
    assert mark.vertices[:, 0].min() <= 50_000 / 3600 <= mark.vertices[:, 0].max()


@pytest.mark.parametrize(("name", "duration_s"), [("fog-bank", 600), ("buoy-replay", 7200)])
def test_the_closed_form_over_a_changing_run_matches_its_histogram(name, duration_s):
    histogram = simulate(name, "oracle", settings={"link.block_s": 0.01}).snr_histogram
    edges = histogram["from_db"] + histogram["step_db"] * np.arange(1, len(histogram["counts"]) + 1)
    theory = sum(share * law.cdf(edges[::4]) for law, share in laws_over_run(setup_of(name), duration_s).items())
    assert theory == pytest.approx((np.cumsum(histogram["counts"]) / sum(histogram["counts"]))[::4], abs=0.015)


@pytest.mark.parametrize(
    ("axes", "word"),
    [
        ([], "Availability (%)"),
        (["fog.kind=clear,light"], "light"),
        (["sea.state=2,5", "fog.visibility_m=1,900,2000"], "Operating envelope"),
    ],
)
def test_a_sweeps_page_has_curves_or_a_heat_map(cli, work, axes, word):
    cli("sweep", "calm-sea", *(f"--vary={axis}" for axis in axes), "--policy", "tmos", "--duration", "1", "--out", "s")
    assert cli("report", "s", "--out", "s.html").code == 0
    Page(work / "s.html").check(word, "Goodput (Gb/s)")


@pytest.mark.usefixtures("brief_plans")
def test_a_plans_page_has_its_answer_then_its_caveats_then_the_year(cli, work):
    plan = linkctl.plan("synthetic-year", start="2021-01-30", end="2021-02-02", out="plan")
    assert cli("report", "plan").code == 0
    page = Page(work / "plan" / "report.html")
    order = (
        "The link is up",
        plan.notes[0],
        "By month",
        "Hour by hour",
        "against range",
        "against power",
        "linkctl run",
    )
    page.check(*order)
    assert sorted(order, key=page.text.index) == list(order)


@pytest.mark.parametrize(
    "words",
    [
        ("sweep", "--vary", "link.distance_m=400,900", "--policy", "tmos", "margin"),
        ("compare", "--set", "link.distance_m=900", "--policy", "tmos", "margin", "--seeds", "2"),
    ],
)
def test_a_note_on_every_run_of_a_trial_is_on_its_page_once(cli, work, words):
    cli(words[0], "calm-sea", *words[1:], "--duration", "1", "--jobs", "1", "--out", "trial")
    assert cli("report", "trial").code == 0
    text = Page(work / "trial" / "report.html").text
    assert text.count("link.tx_power_dbm") == 1
    assert text.index("link.tx_power_dbm") < text.index("Goodput (Gb/s)")


def test_names_stay_text_everywhere(cli, work):
    modes = f"link.mode=[{{name='{NASTY}', order=4, bits_per_symbol=2, a=0.2, b=2}}]"
    named = ("fast-fading", "--set", f"name='{NASTY}'", "--set", modes, "--duration", "1")
    assert NASTY in cli("run", *named).out
    assert NASTY in cli("compare", *named, "--policy", "tmos", "--seeds", "2").out
    assert NASTY in cli("sweep", *named, "--vary", f"description='{NASTY}',b").out
    assert [path.name for path in work.iterdir()] == ["logs"]
    for folder in list((work / "logs").iterdir()):
        assert re.fullmatch(r"[\w-]+", folder.name)
        assert cli("report", folder).code == 0
        Page(folder / "report.html").check(NASTY)
        for table in folder.glob("*.csv"):
            assert not any(cell.startswith("=") for row in csv.reader(table.read_text().splitlines()) for cell in row)


@pytest.fixture
def two_plots(monkeypatch):
    few = [
        figures.Plot(**{**vars(plot), "xs": plot.xs[10::30], "marker_every": 1})
        for plot in (figures.PLOTS[2], figures.PLOTS[4])
    ]
    monkeypatch.setattr(reproduce, "PLOTS", few)


def test_reproduce_draws_figures_that_agree(cli, work, two_plots):
    outcome = cli("reproduce", "--out", "paper", "--blocks", "20000")
    assert outcome.code == 0
    assert re.search(r"39\.4631 +39\.4663", outcome.out)
    assert (work / "paper" / "5-ase.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((work / "paper" / "5-ase.csv").read_text().splitlines()))
    assert len({(row["case"], row["detection"], row["variant"]) for row in rows if row["emulated"]}) == 8


def test_reproduce_fails_when_theory_is_three_percent_off(cli, monkeypatch, two_plots):
    monkeypatch.setattr(reproduce, "theory", lambda *args: 1.03 * measure.theory(*args))
    outcome = cli("reproduce", "--blocks", "20000", "--json")
    assert (outcome.code, outcome.json["agrees"]) == (1, False)


def test_all_of_the_papers_figures_and_one_more_are_planned():
    assert len(figures.PLOTS) == 9
    for plot in figures.PLOTS:
        point, quantity = plot.curves[-1].at(plot.xs[-1])
        assert 0 < measure.theory(point, quantity) < 42.5
