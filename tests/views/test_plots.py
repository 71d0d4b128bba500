import itertools
from dataclasses import replace
from datetime import UTC, datetime

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import dates
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from support import ROOT

import linkctl
from linkctl.views.plots.comparison import comparison_charts
from linkctl.views.plots.history import history_chart
from linkctl.views.plots.parts.chart import alone
from linkctl.views.plots.parts.scales import Clock, Nines
from linkctl.views.plots.sweep import sweep_charts
from linkctl.views.plots.voyage import range_chart, tracks_chart
from linkctl.views.plots.year import calendar_chart
from linkctl.views.present import describe

STORED = ROOT / "tests" / "format1"
NASTY = "<script>$x^$</script>\x1b[2J"


def shown_ticks(clock):
    axes = Figure().subplots()
    clock.dress(axes, 10)
    low, high = axes.get_xlim()
    return axes, [tick for tick in axes.get_xticks() if low - 1e-9 <= tick <= high + 1e-9]


@given(st.floats(5, 4 * 86400))
def test_ticks_without_dates_are_whole_steps_of_a_clock(duration_s):
    clock = Clock(duration_s)
    _, ticks = shown_ticks(clock)
    step_s = (ticks[1] - ticks[0]) / clock.x(1.0)
    assert 3 <= len(ticks) <= 11
    assert any(
        step_s == pytest.approx(step * unit) for step in (1, 2, 3, 5, 6, 10, 12, 15, 30) for unit in (1, 60, 3600)
    )


def test_ticks_with_dates_are_in_utc_whatever_the_users_settings():
    start = datetime(1992, 3, 4, 21, 7, tzinfo=UTC)
    with matplotlib.rc_context({"timezone": "Asia/Tokyo"}):
        axes, ticks = shown_ticks(Clock(6 * 3600, start.timestamp()))
        labels = axes.xaxis.get_major_formatter().format_ticks(ticks)
    assert labels == ["22:00", "23:00", "05 Mar", "01:00", "02:00", "03:00"]
    assert dates.num2date(axes.get_xlim()[0]).timestamp() == pytest.approx(start.timestamp(), abs=0.01)
    assert "1992-03-04" in axes.get_xlabel()


@pytest.mark.parametrize(
    ("shares", "places", "top_label"),
    [
        ([0, 0.9, 0.999], [0, 1, 3], "99.9"),
        ([0.99989, 1], [3.9586, 5], "100"),
        ([0.5, 1 - 1e-9, 1], [0.30103, 6, 6], "≥ 99.9999"),
    ],
)
def test_each_nine_is_a_step_and_never_down_is_apart_from_the_rest(shares, places, top_label):
    nines = Nines.holding(shares)
    assert nines(shares) == pytest.approx(places, abs=1e-4)
    assert nines.top_label == top_label


def test_the_contour_parts_the_cells_that_reach_what_was_asked():
    sweep = linkctl.open_sweep(STORED / "sweep")
    up = {(1, 1): 0.9999, (2, 1): 0.99, (3, 1): 0.98999, (1, 2): 1.0, (2, 2): 0.5, (3, 2): 0.0}
    results = [
        {**sweep.results[0], "settings": {"a": a, "b": b}, "availability": share, "meets_target": (a, b) != (1, 2)}
        | {"goodput_bps": 1e9 * (10 * b - a)}
        for (a, b), share in up.items()
    ]
    sweep = replace(sweep, axes={"a": [3, 1, 2], "b": [1, 2]}, policies=[None], results=results, points=6)
    assert not alone(*sweep_charts(sweep)).axes[0].collections
    sweep = replace(sweep, results=[run | {"limits": {"min_availability": 0.99}} for run in results])
    axes = alone(*sweep_charts(sweep)).axes[0]
    (contour,) = axes.collections
    assert {tuple(edge.mean(axis=0)) for edge in contour.get_segments()} == {(1.5, 0), (0.5, 1), (1, 0.5)}
    assert [text.get_text() for text in axes.texts] == ["99.99", "99", "98.9", "100*", "50", "0"]
    answer = describe(sweep).answer
    assert "In 3 of 6 cases" in answer
    assert "18.0 Gb/s, with a = 2, b = 2" in answer


def test_paired_differences_are_drawn_from_the_winner_with_their_intervals():
    comparison = linkctl.compare("fast-fading", ["tmos", "margin:margin_db=9", "oracle"], seeds=3, duration=1, jobs=1)
    differences, against_outages, _ = comparison_charts(comparison, "fast-fading")
    goodput = {
        policy: np.array([run["goodput_bps"] for run in runs]) / 1e9
        for policy, runs in itertools.groupby(comparison.runs, lambda run: run["policy"])
    }
    axes = alone(differences).axes[0]
    bars = [line.get_xdata() for line in axes.lines if line.get_marker() == "|"]
    for label, (low, high) in zip(axes.get_yticklabels(), bars, strict=True):
        gaps = goodput[label.get_text()] - goodput["margin:margin_db=9"]
        half = 4.3027 * gaps.std(ddof=1) / 3**0.5  # Student's t for two degrees of freedom
        assert (low, high) == pytest.approx((gaps.mean() - half, gaps.mean() + half), abs=0.01)
    points = {line.get_label(): line.get_xdata()[0] for line in alone(against_outages).axes[0].lines}
    assert all(points[result.policy] == result.outages_per_run for result in comparison.results)


@pytest.fixture(scope="module")
def across_180():
    ships = {
        "tx": {
            "hull": "supply",
            "position": [0, 179.995],
            "heading_deg": 90,
            "speed_m_s": 10,
            "blind_deg": [[170, 190]],
        },
        "rx": {"hull": "shore", "position": [0.001, -179.995], "height_m": 20},
    }
    scenario = {
        "format": 1,
        "link": {"block_s": 0.1, "clear_snr_db": 40},
        "ships": ships,
        "precipitation": {"rate_mm_h": 3},
    }
    return linkctl.run(scenario, "oracle", duration=240)


def test_a_voyage_across_180_degrees_is_drawn_whole_with_its_outage_where_it_was(across_180):
    axes = alone(tracks_chart(across_180.timeline)).axes[0]
    (track,) = (each for each in axes.collections if isinstance(each, LineCollection))
    points = np.concatenate(track.get_segments())
    # A hundredth of a degree at the equator is 1.113 km, and the first row ends one second in.
    assert points[[0, -1]] == pytest.approx(np.array([[-1.103, -0.1106], [1.287, -0.1106]]), abs=0.002)
    assert np.mean(track.get_array()) == pytest.approx(across_180.summary.goodput_bps / 1e9, rel=0.001)
    (marks,) = (each.get_offsets() for each in axes.collections if each.get_label() == "blind sector")
    assert marks[:, 0].min() == pytest.approx(0.1106 / np.tan(np.radians(10)), abs=0.05)


def test_goodput_against_range_tells_closing_from_opening_and_the_history_has_the_rain(across_180):
    lines = {line.get_label(): line.get_xdata() for line in alone(range_chart(across_180.timeline)).axes[0].lines}
    assert len(lines["closing"]) == pytest.approx(111, abs=1)
    assert (lines["closing"][0], lines["opening"][-1]) == pytest.approx((1.109, 1.292), abs=0.003)
    labels = [axes.get_ylabel() for axes in alone(history_chart(across_180.timeline, across_180.scenario)).axes]
    assert {"Range\n(km)", "Rain, snow\n(mm/h)"} <= set(labels)


def test_the_calendar_puts_each_hour_on_its_day_and_leaves_gaps_empty(tmp_path):
    hours = np.arange("2019-12-30T05", "2021-02-10T00", dtype="datetime64[h]")
    kept = hours[(hours < np.datetime64("2020-06-01T00")) | (hours >= np.datetime64("2020-06-11T00"))]
    foggy = (kept >= np.datetime64("2020-02-29T06")) & (kept <= np.datetime64("2020-02-29T09"))
    rows = (f"{hour}:00Z,{10 if fog else 30_000}" for hour, fog in zip(kept, foggy, strict=True))
    (tmp_path / "fog.csv").write_text("\n".join(["time,visibility_m", *rows]))
    plan = linkctl.plan({"format": 1, "link": {"clear_snr_db": 30}, "fog": {"record": str(tmp_path / "fog.csv")}})
    strips = {axes.get_ylabel(): axes.images[0].get_array() for axes in alone(calendar_chart(plan)).axes if axes.images}
    assert {year: strip.shape for year, strip in strips.items()} == {
        "2019": (24, 2),
        "2020": (24, 366),
        "2021": (24, 40),
    }
    down_hours, down_days = np.nonzero(strips["2020"].filled(1) < 0.01)
    assert set(down_days) == {31 + 28}
    assert {6, 7, 8} <= set(down_hours) <= {5, 6, 7, 8, 9}
    assert set(np.flatnonzero(strips["2020"].mask.all(axis=0))) == set(range(152, 162))
    assert strips["2019"].mask[:, 0].tolist() == [True] * 5 + [False] * 19


def test_a_records_line_is_broken_at_a_gap(tmp_path):
    (tmp_path / "sea.csv").write_text("time_s,hs_m\n" + "".join(f"{t},2\n" for t in (*range(10), *range(90, 100))))
    (line,) = linkctl.read_record(tmp_path / "sea.csv").plot().axes[0].lines
    assert np.flatnonzero(np.isnan(line.get_ydata())).tolist() == [10]


def test_a_figure_shows_itself_with_its_caveats_and_names_stay_text():
    analysis = replace(
        linkctl.analyze("dvb-s2"), policy=NASTY, caveats=[{"code": "note", "severity": "warning", "text": NASTY}]
    )
    before = dict(matplotlib.rcParams)
    figure = analysis.plot()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert dict(matplotlib.rcParams) == before
    assert any(text.get_text().startswith("Warning: <script>") for text in figure.texts)
    assert "\x1b" not in repr(analysis)
    assert "<script>$x^$" in repr(analysis)
    assert "<script>" not in analysis._repr_html_()
