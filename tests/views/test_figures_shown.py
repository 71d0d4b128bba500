"""What a reader must not miss: both directions, the traffic, an assumed BER, and a link with no target."""

import re
from dataclasses import replace

import pytest

import linkctl
from linkctl.base import wording
from linkctl.runs.scoring.figures import FIGURES, Figure
from linkctl.views.plots.parts.chart import alone
from linkctl.views.present import describe
from linkctl.views.render.html import notebook_html
from linkctl.views.results.trials import across_runs

DATASHEET = {"link.mode": [{"name": "one rate", "rate_bps": 1e9, "required_snr_db": 10}]}


def flat(result):
    return " ".join(repr(result).split())


def labels(result):
    figures = map(alone, describe(result).charts())
    return {label for figure in figures for axes in figure.axes for label in (axes.get_xlabel(), axes.get_ylabel())}


@pytest.fixture(scope="module")
def video():
    return linkctl.run("ship-video", "tmos", duration=3)


def test_a_duplex_run_shows_each_direction_and_its_traffic(video):
    summary, text = video.summary, flat(video)
    rates = (wording.bit_rate(way["goodput_bps"]) for way in (summary.forward, summary.reverse))
    assert "Goodput {} {}".format(*rates) in text
    assert f"both ways {wording.percent(summary.availability, 2)}" in text
    assert wording.duration(summary.reverse["traffic"]["latency_s"]["p99"]) in text
    assert {"Received\n(dBm)", "Latency\n(ms)", "Traffic\nlost (%)", "Power per wavelength (dBm)"} <= labels(video)


def test_a_miss_in_the_reverse_direction_alone_spoils_the_verdict(video):
    ways = {"forward": video.summary.forward | {"meets_target": True}, "meets_target": True}
    summary = replace(video.summary, reverse=video.summary.reverse | {"meets_target": False}, **ways)
    assert "misses the block error target of 1.0e-2 in the reverse direction" in describe(summary).answer
    assert not describe(summary).good


def test_a_new_figure_is_shown_as_it_is_declared(video, monkeypatch):
    toy = Figure("toy", "Toy figure", "", lambda value: f"{value} toys", key="traffic.rate_bps")
    monkeypatch.setitem(FIGURES, "toy", toy)
    assert f"Toy figure {video.summary.traffic['rate_bps']} toys" in flat(video)


@pytest.mark.parametrize(
    "job",
    [
        lambda: linkctl.run("fast-fading", "tmos", duration=0.5, settings=DATASHEET),
        lambda: linkctl.analyze("fast-fading", settings=DATASHEET),
        lambda: linkctl.compare("fast-fading", "tmos", seeds=1, duration=0.5, settings=DATASHEET, jobs=1),
        lambda: linkctl.sweep(
            "fast-fading", {"pointing.sigma": [1, 2]}, "tmos", duration=0.5, settings=DATASHEET, jobs=1
        ),
    ],
    ids=["run", "analyze", "compare", "sweep"],
)
def test_a_made_up_ber_is_marked_and_no_target_is_invented(job):
    description = replace(describe(job()), caveats=[])
    text = notebook_html(description)
    assert "assumed" in text
    assert not re.findall(r"(?<!assumed )BER(?! \(assumed\))", text)
    assert not re.search(r"target of|meets|MISSED|5\.0e-1", text)


def test_a_need_beyond_the_top_rate_is_the_answer():
    description = describe(linkctl.plan("apd-10g", need="11G"))
    assert description.answer.startswith("The link can never carry 11")
    assert (description.good, description.answer in description.caveats) == (False, False)


@pytest.mark.usefixtures("brief_plans")
def test_a_sweep_of_plans_shows_the_solved_value_at_each_point(cli):
    words = "--plan", "--vary", "link.distance_m=3000,6000", "--solve", "link.tx_power_dbm", "--availability", "0.99"
    printed = cli("sweep", "apd-10g", *words, "--jobs", "1", "--out", "s").out
    sweep = linkctl.open_sweep("s")
    values = [plan["solved"]["value"] for plan in sweep.results]
    assert all(f"{value:g}" in printed for value in values)
    assert list(alone(describe(sweep).charts()[0]).axes[0].lines[0].get_ydata()) == values
    refused = cli("sweep", "apd-10g", *words[1:])
    assert (refused.code, "add --plan" in refused.err) == (2, True)


def test_a_caveat_that_differs_only_in_its_size_is_shown_at_the_two_ends():
    runs = [
        {"at": at, "caveats": [{"code": "haze", "severity": "warning", "text": f"It takes {at} dB."}]}
        for at in range(5)
    ]
    shown = across_runs(runs, lambda having: f"at {having[0]['at']}", "sweep.csv")
    assert [one["text"] for one in shown] == [
        "It takes 0 dB. (at 0)",
        "It takes 4 dB. (at 4) sweep.csv has 3 more like it.",
    ]


def test_the_table_is_drawn_where_it_was_the_policy():
    comparison = linkctl.compare("fast-fading", ["margin:margin_db=2", "table"], seeds=1, duration=0.5, jobs=1)
    runs = [linkctl.run("fast-fading", policy, duration=0.5) for policy in ("table", "tmos")]
    drawn = ["Lookup table" in [chart.title for chart in describe(each).charts()] for each in (comparison, *runs)]
    assert drawn == [True, True, False]
