"""The figures of a comparison. A policy has one colour and marker in all of them."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from linkctl.base import wording
from linkctl.inputs.scenario.load import run_settings
from linkctl.runs.scoring.figures import FIGURES, RunDict
from linkctl.runs.scoring.verdict import directions
from linkctl.studies.trials.comparison import Comparison
from linkctl.studies.trials.statistics import PolicyResult, interval
from linkctl.views.digest import against_winner, both_ways, results_on, runs_of
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.errors import ErrorAxis
from linkctl.views.plots.parts.scales import rate_scale
from linkctl.views.plots.parts.stored import of_stored_scenario
from linkctl.views.plots.parts.style import COLOURS, GREY, MARKERS, legend_above, literal
from linkctl.views.plots.tables import run_charts

_DECADES_BELOW_TARGET = 3
_NAME_LENGTH = 26
Looks = dict[str, dict[str, Any]]
Gap = tuple[str, float, float, float]  # a policy, its difference, and the ends of its interval or NaN


def comparison_charts(comparison: Comparison, scenario: str) -> list[Chart]:
    results = results_on(comparison, scenario)
    ran = [result for result in results if result.goodput_bps is not None]
    looks: Looks = {}
    for index, result in enumerate(results):
        colour = COLOURS[index % len(COLOURS)]
        face = colour if result.passed else "white"
        looks[result.policy] = {"color": colour, "marker": MARKERS[index % len(MARKERS)], "markerfacecolor": face}
    differences = sorted(against_winner(comparison, scenario), key=lambda each: each.goodput_bps)
    gaps = [(each.policy, each.goodput_bps, *(each.interval_bps or (np.nan, np.nan))) for each in differences]
    charts = [_differences(gaps, differences[0].baseline, looks)] if gaps else []
    sending = [result for result in ran if result.ber is not None]
    charts += [_against_outages(ran, looks)] if ran else []
    runs = {result.policy: runs_of(comparison, scenario, result.policy) for result in sending}
    charts += [_against_errors(sending, runs, looks)] if sending else []
    charts += _traffic(runs, looks) if any(run.get("traffic") for each in runs.values() for run in each) else []
    if "table" in runs:
        charts += of_stored_scenario(run_charts, comparison.scenarios[scenario], run_settings("table"))
    if len(comparison.scenarios) > 1:
        return [replace(chart, title=f"{scenario}: {chart.title}") for chart in charts]
    return charts


def _differences(gaps: list[Gap], reference: str, looks: Looks) -> Chart:
    """Pairing makes the intervals far shorter than the differences, so a second panel magnifies them."""
    size, unit = wording.rate_unit(max(abs(gap[1]) for gap in gaps) or 1e9)
    halves = np.nan_to_num([(high - low) / 2 / size for _, _, low, high in gaps])
    magnified = bool(halves.max() > 0)
    digits = int(np.clip(1 - np.floor(np.log10(halves.max())), 1, 6)) if magnified else 2
    names = [literal(gap[0], _NAME_LENGTH) for gap in gaps]

    def draw(surface: Surface) -> None:
        shape = (1 + magnified, 1) if is_narrow(surface) else (1, 1 + magnified)
        whole, *closer = surface.subplots(*shape, sharey=True, squeeze=False).ravel()
        whole.axvline(0, color=GREY)
        for row, (policy, *values) in enumerate(gaps):
            mean, low, high = (value / size for value in values)
            _with_interval(whole, row, mean, low, high, looks[policy])
            _label(whole, f"{mean:+z.{digits}f}", (mean, row), (0, 6), "center", "bottom")
            for axes in closer if low == low else ():
                _with_interval(axes, row, 0, low - mean, high - mean, looks[policy])
                _label(axes, f"{low:+z.{digits}f}", (low - mean, row), (-6, 0), "right", "center")
                _label(axes, f"{high:+z.{digits}f}", (high - mean, row), (6, 0), "left", "center")
                if low <= 0 <= high:
                    _label(axes, "not significant", (0, row), (0, 6), "center", "bottom")
        whole.margins(x=0.12)
        whole.set_yticks(range(len(gaps)), names)
        whole.set(xlabel=f"Difference in goodput ({unit})", ylim=(-0.5, len(gaps) - 0.2))
        for axes in closer:
            axes.set(xlabel="Its 95 % interval, magnified", xticks=[], xlim=(-1.9 * halves.max(), 1.9 * halves.max()))

    caption = (
        f"Each policy's goodput less that of {reference}, seed by seed on the same channel. "
        f"{'' if magnified else 'There are no intervals: that takes seeds that differ. '}A hollow marker does not pass."
    )
    height_in = 0.9 + 0.38 * len(gaps)
    title = f"Paired differences from {reference}"
    return Chart(title, caption, draw, height_in, wide=True, narrow_height_in=height_in * (1 + magnified))


def _with_interval(axes: Axes, row: int, mean: float, low: float, high: float, look: dict[str, Any]) -> None:
    axes.plot([low, high], [row, row], "|-", color=look["color"], markersize=9, linewidth=1.6)
    axes.plot(mean, row, markersize=4.5, **look)
    axes.grid(visible=False, axis="y")


def _label(axes: Axes, text: str, at: tuple[float, float], shift: tuple[int, int], ha: str, va: str) -> None:
    paper = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    axes.annotate(text, at, shift, textcoords="offset points", ha=ha, va=va, fontsize=8.5, bbox=paper)


def _goodputs(axes: Axes, results: list[PolicyResult], places: list[float], looks: Looks) -> None:
    size, label = rate_scale([result.goodput_bps or 0 for result in results])
    for result, x in zip(results, places, strict=True):
        look = looks[result.policy]
        if result.goodput_interval_bps:
            axes.plot([x, x], [bound / size for bound in result.goodput_interval_bps], "_-", color=look["color"])
        name = literal(result.policy, _NAME_LENGTH)
        axes.plot(x, (result.goodput_bps or 0) / size, markersize=7, linestyle="", label=name, **look)
    axes.set_ylabel(label)
    axes.margins(0.08)
    legend_above(axes, _legend_columns(results))


def _legend_columns(results: list[PolicyResult]) -> int:
    return max(1, 52 // (6 + min(_NAME_LENGTH, max(len(result.policy) for result in results))))


def _height_in(results: list[PolicyResult]) -> float:
    return 3.2 + 0.16 * len(results) / _legend_columns(results)


def _against_outages(results: list[PolicyResult], looks: Looks) -> Chart:
    counts = [result.outages_per_run or 0.0 for result in results]

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        _goodputs(axes, results, counts, looks)
        if max(counts) > 30 * max(1, min(counts)):
            axes.set_xscale("symlog", linthresh=1, linscale=0.5)
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.set_xlim(min(counts) / 2 if min(counts) > 2 else -0.3, 2 * max(counts))
        else:
            axes.set_xlim(-0.04 * max(1, *counts), 1.08 * max(1, *counts))
        axes.set_xlabel("Outages in a run")

    caption = "Up and to the left is better. A link that stays down has few outages, so read both."
    return Chart("Goodput against outages", caption, draw, _height_in(results))


def _worse_way(runs: list[RunDict], name: str) -> float:
    """Over the seeds."""
    return max(FIGURES[name].pooled(ways) or 0.0 for ways in zip(*map(directions, runs), strict=True))


def _against_errors(results: list[PolicyResult], runs: dict[str, list[RunDict]], looks: Looks) -> Chart:
    errors = ErrorAxis.of([run for each in runs.values() for run in each])
    target, floor = errors.target, errors.floor(_DECADES_BELOW_TARGET)
    rates = [max(_worse_way(runs[result.policy], errors.figure), floor) for result in results]

    def draw(surface: Surface) -> None:
        axes, size = surface.subplots(), rate_scale([result.goodput_bps or 0 for result in results])[0]
        _goodputs(axes, results, rates, looks)
        for result in results:
            seeds = [value for run in runs[result.policy] if (value := both_ways(run, errors.figure)) is not None]
            if bounds := interval(seeds):
                ends, goodput = np.maximum(bounds, floor), (result.goodput_bps or 0) / size
                axes.plot(ends, [goodput] * 2, "|-", color=looks[result.policy]["color"], zorder=1.5)
        axes.set(xscale="log", xlabel=errors.label)
        if target:
            axes.axvline(target, color=GREY, linestyle="--")
            low, high = axes.get_xlim()
            axes.set_xlim(min(low, target / 10), max(high, 3 * target))
            axes.axvspan(target, axes.get_xlim()[1], color=GREY, alpha=0.08, linewidth=0)

    least = f" The {errors.name} is drawn no lower than {wording.format_ber(floor, 0)}." if floor in rates else ""
    caption = f"{'The shaded side misses the target. ' if target else ''}Bars are 95 % intervals over seeds.{least}"
    return Chart(f"Goodput against {errors.name}", caption, draw, _height_in(results))


def _traffic(runs: dict[str, list[RunDict]], looks: Looks) -> list[Chart]:
    def chart(name: str, factor: float, unit: str) -> Chart:
        figure, values = FIGURES[name], [_worse_way(each, name) for each in runs.values()]

        def draw(surface: Surface) -> None:
            axes, colours = surface.subplots(), [looks[policy]["color"] for policy in runs]
            bars = axes.barh(range(len(runs)), factor * np.array(values), 0.6, color=colours)
            axes.bar_label(bars, [figure.format(value) for value in values], padding=4, fontsize=8.5)
            axes.set_yticks(range(len(runs)), [literal(policy, 18) for policy in runs])
            axes.set(xlabel=f"{figure.label} ({unit})", xlim=(0, 1.3 * factor * max(values) or 1))
            axes.invert_yaxis()
            axes.grid(visible=False, axis="y")

        duplex = any(run.get("reverse") for each in runs.values() for run in each)
        return Chart(figure.label, "In the worse direction." * duplex, draw, 1.0 + 0.38 * len(runs))

    return [chart("traffic_loss", 100, "%"), chart("latency_p99_s", 1000, "ms")]
