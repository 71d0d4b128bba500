"""The figures of a sweep: curves for one key, and heat maps for two or more."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.runs.scoring.figures import FIGURES
from linkctl.studies.trials.job import Result
from linkctl.studies.trials.journal import Sweep
from linkctl.views.digest import availability_asked, both_ways, setting
from linkctl.views.plots.envelope import heat_maps
from linkctl.views.plots.latency import latency_chart
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.errors import ErrorAxis
from linkctl.views.plots.parts.points import grouped, over_seeds
from linkctl.views.plots.parts.scales import Nines, plain_log_ticks, rate_scale
from linkctl.views.plots.parts.style import COLOURS, GREY, MARKERS, key_label, legend_above, literal

_MOST_MAPS = 24
_DECADES_BELOW_TARGET = 4
Varied = dict[str, list[Any]]


def sweep_charts(sweep: Sweep) -> list[Chart]:
    done = [run for run in sweep.results if run["complete"]]
    if not done:
        return []
    varied = {key: values for key, values in sweep.axes.items() if len(values) > 1 and key != "seed"}
    # Policies that differ only in a varied option are one family.
    families = {str(name): [run for run in done if run["policy"] == name] for name in sweep.policies}
    if len(sweep.policies) == 1:
        families = {"plan" if sweep.plan else sweep.policies[0] or done[0]["policy"].partition(":")[0]: done}
    solved = _solved(done, varied) if sweep.plan and sweep.plan["solve"] and varied else []
    if len(varied) < 2:
        key = next(iter(varied), "")
        charts = [_curves(f"Against {key}" if key else "Results", families, varied, _panels(done))]
        if any(run.get("traffic") for run in done):
            charts.append(_curves("Traffic", families, varied, _traffic_panels(done)))
        if key == "coding.interleaver_s":
            charts.insert(0, latency_chart(families, key))
        return [*solved, *charts]
    across, up, *others = varied
    slices = itertools.product(families, *(varied[key] for key in others))
    charts = []
    for name, *fixed in itertools.islice(slices, _MOST_MAPS):
        held = dict(zip(others, fixed, strict=True))
        chosen = [run for run in families[name] if all(run["settings"][key] == held[key] for key in held)]
        title = ", ".join(
            [f"Operating envelope: {name}", *(f"{key} = {setting(value)}" for key, value in held.items())]
        )
        if chosen:
            charts.append(heat_maps(title, chosen, done, {key: _in_order(varied[key])[0] for key in (across, up)}))
    if next(slices, None) is not None and charts:
        charts[-1] = replace(charts[-1], caption=f"{charts[-1].caption} Only the first {_MOST_MAPS} maps are drawn.")
    return [*solved, *charts]


def _in_order(values: list[Any]) -> tuple[list[Any], bool]:
    numeric = all(type(value) in (int, float) for value in values)
    return (sorted(set(values)) if numeric else values), numeric


@dataclass(frozen=True)
class _Panel:
    figure: str
    place: Callable[[Floats], Floats]  # where its values stand on the axis
    dress: Callable[[Axes], object]
    remark: str = ""


def _panels(runs: list[Result]) -> list[_Panel]:
    asked = availability_asked(runs)
    nines = Nines.holding([asked or 0, *(run["availability"] or 0 for run in runs)])
    size, label = rate_scale([run["goodput_bps"] for run in runs])

    def dress_nines(axes: Axes) -> None:
        nines.dress_y(axes)
        if asked:
            axes.axhline(float(nines(asked)), color=GREY, linestyle="--")

    panels = [
        _Panel(
            "availability",
            nines,
            dress_nines,
            f"The availability asked for, {wording.target(asked)}, is dashed." if asked else "",
        ),
        _Panel("goodput_bps", lambda values: values / size, lambda axes: axes.set_ylabel(label)),
    ]
    if "ber_target" not in runs[0]:  # they are plans
        return panels
    errors = ErrorAxis.of(runs)
    floor = errors.floor(_DECADES_BELOW_TARGET)

    def dress_errors(axes: Axes) -> None:
        if errors.target:
            axes.axhline(errors.target, color=GREY, linestyle="--")
        axes.set(yscale="log", ylabel=errors.label)

    dashed = "The errors' target is dashed. " if errors.target else ""
    remark = f"{dashed}The {errors.name} is drawn no lower than {wording.format_ber(floor, 0)}."
    return [*panels, _Panel(errors.figure, lambda values: np.maximum(values, floor), dress_errors, remark)]


def _traffic_panels(runs: list[Result]) -> list[_Panel]:
    def panel(name: str, factor: float, unit: str) -> _Panel:
        label = f"{FIGURES[name].label} ({unit})"
        return _Panel(name, lambda values: factor * values, lambda axes: axes.set(ylabel=label, ylim=(0, None)))

    late = [panel("traffic_late", 100, "%")] * any(both_ways(run, "traffic_late") is not None for run in runs)
    return [panel("traffic_loss", 100, "%"), *late, panel("latency_p99_s", 1000, "ms")]


def _curves(title: str, families: dict[str, list[Result]], varied: Varied, shown: list[_Panel]) -> Chart:
    key = next(iter(varied), "")
    values, numeric = _in_order(varied.get(key, [None]))
    at = [grouped(runs, key) for runs in families.values()]

    def draw(surface: Surface) -> None:
        panels = surface.subplots(*((len(shown), 1) if is_narrow(surface) else (1, len(shown))), sharex=True)
        for axes, panel in zip(panels, shown, strict=True):
            spreads = panel.place(
                np.array([[over_seeds(runs(value), panel.figure) for value in values] for runs in at])
            )
            for index, (policy, spread) in enumerate(zip(families, spreads, strict=True)):
                low, mean, high = spread.T
                beside = 0.5 * (index + 0.5) / len(families) - 0.25
                axes.errorbar(
                    values if numeric else np.arange(len(values)) + beside,
                    mean,
                    np.abs([mean - low, high - mean]),
                    color=COLOURS[index % len(COLOURS)],
                    marker=MARKERS[index % len(MARKERS)],
                    markersize=4,
                    linestyle="-" if numeric else "",
                    label=literal(policy, 24),
                )
            _dress_key(axes, key, values, numeric)
            axes.set_xlabel(key_label(key) if axes is panels[-1] or not is_narrow(surface) else "")
            panel.dress(axes)
        if list(families) != ["plan"]:
            legend_above(panels[0], 2 if is_narrow(surface) else 1 + (max(map(len, families)) < 12))

    seeds = any(len(runs(value)) > 1 for runs in at for value in values)
    remarks = ["Means over seeds, with bars from the least to the greatest." * seeds, *(each.remark for each in shown)]
    return Chart(title, " ".join(filter(None, remarks)), draw, 3.6, wide=True, narrow_height_in=2.4 * len(shown))


def _dress_key(axes: Axes, key: str, values: list[Any], numeric: bool) -> None:
    if numeric and 0 < 20 * values[0] <= values[-1]:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis, most=4)
    elif numeric:
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(lambda value, _: setting(value) if abs(value) >= 1e6 else f"{value:,.10g}")
    else:
        names = [literal(value, 20) if key else "" for value in values]
        axes.set_xticks(range(len(values)), names, rotation=30, ha="right", rotation_mode="anchor")
        axes.set_xlim(-0.6, len(values) - 0.4)


def _solved(plans: list[Result], varied: Varied) -> list[Chart]:
    """The solved value against the first key, with a line for each setting of the others."""
    (key, *others), asked = varied, plans[0]["solved"]
    (values, numeric), at = _in_order(varied[key]), grouped(plans, key, *others)
    held_at = list(itertools.islice(itertools.product(*(varied[other] for other in others)), len(COLOURS)))
    lines = [
        np.array([next((plan["solved"]["value"] for plan in at(value, *held)), None) for value in values], dtype=float)
        for held in held_at
    ]

    def draw(surface: Surface) -> None:
        axes, places = surface.subplots(), values if numeric else range(len(values))
        for held, line, colour, marker in zip(held_at, lines, COLOURS, MARKERS, strict=False):
            name = ", ".join(f"{other} = {setting(value)}" for other, value in zip(others, held, strict=True))
            axes.plot(places, line, marker=marker, linestyle="-" * numeric, color=colour, label=literal(name, 30))
        _dress_key(axes, key, values, numeric)
        axes.set(xlabel=key_label(key), ylabel=key_label(asked["key"]))
        legend_above(axes, 1 if is_narrow(surface) else 3)

    gaps = "A point is missing where no value reaches the target." if np.isnan(lines).any() else ""
    title = f"What {wording.target(asked['target'])} takes"
    return [Chart(title, gaps, draw, wide=True)] if np.isfinite(lines).any() else []
