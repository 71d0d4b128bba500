"""Heat maps of a sweep over two keys."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from linkctl.base import wording
from linkctl.base.arrays import Bools
from linkctl.runs.scoring.verdict import met_target
from linkctl.studies.trials.job import Result
from linkctl.views.digest import availability_asked, setting
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.points import grouped, over_seeds
from linkctl.views.plots.parts.scales import Nines, rate_scale
from linkctl.views.plots.parts.style import VERMILION, key_label, legend_above, literal

_MOST_LABELLED_COLUMNS, _MOST_LABELLED_ROWS, _MOST_TICKS = 8, 16, 9


def heat_maps(title: str, runs: list[Result], every_run: list[Result], varied: dict[str, list[Any]]) -> Chart:
    """The colours' scales hold `every_run`, so that maps can be compared."""
    (across, columns), (up, rows) = varied.items()
    runs_at = grouped(runs, across, up)
    cells = [[runs_at(column, row) for column in columns] for row in rows]
    availability, goodput = (
        np.array([[over_seeds(cell, figure)[1] for cell in line] for line in cells])
        for figure in ("availability", "goodput_bps")
    )
    asked = availability_asked(every_run)
    nines = Nines.holding([asked or 0, *(run["availability"] or 0 for run in every_run), *availability.ravel()])
    most_bps = max(run["goodput_bps"] for run in every_run)
    size, label = rate_scale(most_bps)
    labelled = len(columns) <= _MOST_LABELLED_COLUMNS and len(rows) <= _MOST_LABELLED_ROWS

    def draw(surface: Surface) -> None:
        panels = surface.subplots(*((2, 1) if is_narrow(surface) else (1, 2)))
        maps = ((nines(availability), nines.top), (goodput / size, most_bps / size or 1))
        for axes, (values, top) in zip(panels, maps, strict=True):
            image = axes.imshow(
                values, "cividis", origin="lower", aspect="auto", vmin=0, vmax=top, interpolation="none"
            )
            bar = surface.colorbar(image, ax=axes, label=label, pad=0.02)
            if axes is panels[0]:
                nines.dress(bar.ax.yaxis)
            if axes is panels[0] and asked:
                bar.ax.axhline(float(nines(asked)), color=VERMILION, linewidth=2)
            for (y, x), value in np.ndenumerate(values):
                number = _short_percent(float(availability[y, x])) if axes is panels[0] else f"{value:.3g}"
                missed = any("meets_target" in run and not met_target(run) for run in cells[y][x])
                if text := (number if cells[y][x] else "none") * labelled + "*" * missed:
                    ink = "white" if value < 0.55 * top else "black"
                    axes.text(x, y, text, ha="center", va="center", fontsize=7.5, color=ink)
            if asked:
                _contour(axes, availability >= asked, np.isfinite(availability), f"{wording.target(asked)} contour")
            for axis, (key, ticked) in zip((axes.xaxis, axes.yaxis), varied.items(), strict=True):
                ticks = range(0, len(ticked), -(-len(ticked) // _MOST_TICKS))
                axis.set_ticks(ticks, [literal(setting(ticked[tick]), 14) for tick in ticks])
                axis.set_label_text(key_label(key))
            if sum(len(text.get_text()) + 1 for text in axes.get_xticklabels()) > 34:
                axes.tick_params("x", labelrotation=45)
            axes.grid(visible=False)
        legend_above(panels[0])

    caption = _about_contour(availability[np.isfinite(availability)] >= asked, asked) if asked else ""
    if "meets_target" in runs[0]:  # a plan has neither seeds nor a target for errors
        missed = "An asterisk marks a cell in which some seed misses its target."
        caption = " ".join(filter(None, ("Means over seeds.", caption, missed)))
    height_in = min(5.5, 2.2 + 0.24 * len(rows))
    return Chart(title, caption, draw, height_in, wide=True, narrow_height_in=2 * height_in)


def _about_contour(reached: Bools, asked: float) -> str:
    target = wording.target(asked)
    if reached.all() or not reached.any():
        return f"{'Every' if reached.any() else 'No'} cell is up {target} of the time, so there is no contour."
    return f"The line is the {target} contour of availability."


def _short_percent(share: float) -> str:
    """Rounded down, so that a cell never reads as reaching what it misses."""
    if not 0 <= share < 1:
        return "100" if share == 1 else wording.UNDEFINED
    digits = int(np.clip(np.floor(-np.log10(1 - share)), 1, 3))
    return f"{np.floor(round(share * 10 ** (digits + 2), 6)) / 10**digits:g}"


def _contour(axes: Axes, inside: Bools, known: Bools, label: str) -> None:
    """Along the cells' edges: nothing is known of what lies between two points of a sweep."""
    beside = (inside[:, 1:] != inside[:, :-1]) & known[:, 1:] & known[:, :-1]
    above = (inside[1:] != inside[:-1]) & known[1:] & known[:-1]
    edges = [[(x + 0.5, y - 0.5), (x + 0.5, y + 0.5)] for y, x in np.argwhere(beside)]
    edges += [[(x - 0.5, y + 0.5), (x + 0.5, y + 0.5)] for y, x in np.argwhere(above)]
    if edges:
        axes.add_collection(LineCollection(edges, color=VERMILION, linewidth=2.5, capstyle="round", label=label))
