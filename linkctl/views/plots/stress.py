"""Where in the space a policy fails. A way to fail has one colour and marker in every figure."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import NullFormatter

from linkctl.base import wording
from linkctl.studies.stress.axis import Axis
from linkctl.studies.stress.probe import ERROR, GOODPUT, TARGET, WINDOW
from linkctl.studies.stress.result import Stress, world_words
from linkctl.studies.stress.search import CLOSER, MAP, faults_of, map_values
from linkctl.studies.task import Result
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.style import BLACK, BLUE, GREY, ORANGE, PURPLE, VERMILION, key_label, literal

_GOOD, _UNUSABLE = "good", "unusable"
_LOOKS = {
    _GOOD: ("holds", BLUE, "."),
    GOODPUT: ("little goodput", VERMILION, "v"),
    TARGET: ("misses the target", PURPLE, "^"),
    WINDOW: ("misses it in a window", ORANGE, "D"),
    ERROR: ("error", BLACK, "X"),
    _UNUSABLE: ("no policy could use the link", "#bbbbbb", "."),
}
_MOST_SHARE, _LEAST_OF_TARGET = 1.5, 1e-2


def _verdict(probe: Result) -> str:
    return next(iter(faults_of(probe)), _GOOD) if probe["usable"] else _UNUSABLE


def stress_charts(stress: Stress) -> list[Chart | None]:
    if not any(probe["usable"] for probe in stress.explored):
        return []
    against, target = literal(stress.against, 24), stress.target

    def share(probe: Result) -> float | None:
        return None if probe["share"] is None else min(probe["share"], _MOST_SHARE)

    def errors(probe: Result) -> float | None:
        return None if probe["error_rate"] is None else max(probe["error_rate"] / (target or 1), _LEAST_OF_TARGET)

    return [
        _map(stress) if stress.mapped else None,
        _by_key(stress, "Goodput by key", f"Share of {against}", share, stress.min_share, log=False),
        _by_key(stress, "Errors by key", "Errors over the target", errors, 1, log=True) if target else None,
    ]


def _map(stress: Stress) -> Chart:
    across, up = (next(axis for axis in stress.axes if axis.key == key) for key in stress.mapped)
    columns, rows, worst = map_values(across), map_values(up), stress.cases[0]
    probes = [probe for probe in stress.probes if probe["stage"] == MAP]
    # A key that changes nothing in a world is left out of it, and then one probe stands for a whole line of the grid.
    cells = [[_probe_at(probes, {across: x, up: y}) for x in columns] for y in rows]

    def text(probe: Result) -> str:
        if _verdict(probe) in (ERROR, _UNUSABLE):
            return ""
        lines = [wording.percent(probe["share"], 0)]
        if stress.target and not probe["meets_target"]:
            times = probe["error_rate"] / stress.target
            lines.append(f"{times:,.{0 if times >= 10 else 1}f}×")
        return "\n".join(lines)

    def colour(verdict: str) -> Any:
        return to_rgba(_LOOKS[verdict][1], 0.15 if verdict == _GOOD else 0.6)

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        colours = np.array([[colour(_verdict(probe)) for probe in line] for line in cells])
        axes.imshow(colours, origin="lower", aspect="auto", interpolation="none")
        for y, line in enumerate(cells):
            for x, probe in enumerate(line):
                axes.text(x, y, text(probe), ha="center", va="center", fontsize=8.5)
        for scale, axis, values in ((axes.xaxis, across, columns), (axes.yaxis, up, rows)):
            scale.set_ticks(range(len(values)), [f"{value:g}" for value in values])
            scale.set_label_text(key_label(axis.key))
        axes.grid(visible=False)
        shown = {_verdict(probe) for probe in probes}
        handles = [Patch(color=colour(name), label=look[0]) for name, look in _LOOKS.items() if name in shown]
        surface.legend(handles=handles, loc="outside upper right", ncols=2 if is_narrow(surface) else 6)

    others = {key: value for key, value in worst.settings.items() if key not in stress.mapped}
    rest = f"with {world_words(others)}, and " if others else "with "
    caption = (
        f"Through the worst case, on its seed, {rest}the other keys at rest. A cell has the share of the goodput of "
        f"{stress.against}{', and where it is missed, the multiple of the target' if stress.target else ''}."
    )
    return Chart("Where it fails", caption, draw, 3.8, wide=True)


def _probe_at(probes: list[Result], place: dict[Axis, float]) -> Result:
    def distance(probe: Result) -> float:
        own = {axis: probe["settings"].get(axis.key) for axis in place}
        gaps = (
            0.01 * (place[axis] != axis.designed) if at is None else abs(axis.place(at) - axis.place(place[axis]))
            for axis, at in own.items()
        )
        return sum(gaps)

    return min(probes, key=distance)


def _by_key(
    stress: Stress, title: str, label: str, figure: Callable[[Result], float | None], limit: float, *, log: bool
) -> Chart:
    free = [axis for axis in stress.axes if axis.low < axis.high] or stress.axes
    probes = [probe for probe in stress.explored if probe["usable"] and figure(probe) is not None]

    def panel(axes: Axes, axis: Axis) -> None:
        for (verdict, (name, colour, marker)), closer in itertools.product(_LOOKS.items(), (True, False)):
            alike = (probe for probe in probes if (_verdict(probe), probe["stage"] == CLOSER) == (verdict, closer))
            points = [(probe["settings"].get(axis.key, axis.rest), figure(probe)) for probe in alike]
            if points := [point for point in points if point[0] is not None]:
                look: dict[str, Any] = {"alpha": 0.35, "markerfacecolor": "none"} if closer else {"alpha": 0.8}
                size = 5 if verdict == _GOOD else 3.5
                axes.plot(*zip(*points, strict=True), marker, color=colour, markersize=size, label=name, **look)
        axes.axhline(limit, color=GREY, linestyle="--", linewidth=0.9)
        if axis.designed is not None and axis.designed == axis.rest:
            axes.axvline(axis.designed, color=GREY, linewidth=0.9, zorder=1)
        if axis.log:
            axes.set_xscale("log")
            ticks = [axis.value(place) for place in (0, 0.5, 1)]
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlabel(key_label(axis.key), fontsize=8.5)
        axes.tick_params(labelsize=8)

    def draw(surface: Surface) -> None:
        columns = min(len(free), 2 if is_narrow(surface) else 3)
        grid = surface.subplots(math.ceil(len(free) / columns), columns, sharey=True, squeeze=False)
        grid[0, 0].set(**({"yscale": "log"} if log else {"ylim": (-0.05, _MOST_SHARE + 0.05)}))
        for axes, axis in zip(grid.flat, free, strict=False):
            panel(axes, axis)
        for axes in grid.flat[len(free) :]:
            axes.set_visible(False)
        surface.supylabel(label, fontsize=9.5)
        named = {name: line for axes in grid.flat for line, name in zip(*axes.get_legend_handles_labels(), strict=True)}
        surface.legend(named.values(), named, loc="outside upper right", ncols=2 if is_narrow(surface) else 6)

    bound = f"no lower than {_LEAST_OF_TARGET:g}" if log else f"no higher than {_MOST_SHARE:g}"
    caption = (
        f"Each panel has every usable world of the search, drawn {bound}. Several keys move at once, so a key matters "
        "where the bad ones gather; hollow ones were put near the worst on purpose. "
        "The dashed line is the limit, and the upright one the design."
    )
    wide_in, narrow_in = (0.5 + 1.75 * math.ceil(len(free) / columns) for columns in (3, 2))
    return Chart(title, caption, draw, wide_in, wide=True, narrow_height_in=narrow_in)
