"""A lookup table, drawn."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from linkctl.inputs.scenario.schema import Scenario
from linkctl.studies.tables import designed_point
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.style import literal, mode_colours

_LEVELS, _MOST_NAMED = 300, 12


def charts(scenario: Scenario) -> list[Chart]:
    point, names = designed_point(scenario), scenario.link.mode_names
    edges_db, changes_db = np.linspace(*point.levels_db, _LEVELS + 1), point.changes_db
    modes = point.modes((edges_db[1:] + edges_db[:-1]) / 2, point.expected.price)
    colours, used = mode_colours(len(names) - 1), np.unique(modes).tolist()[::-1]

    def draw(surface: Surface) -> None:
        axes, columns = surface.subplots(), np.arange(len(changes_db) + 1) - 0.5
        scale = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(names) - 0.5}
        axes.pcolormesh(columns, edges_db, modes, rasterized=True, **scale)  # type: ignore[arg-type]
        ticks = range(0, len(changes_db), 4 if is_narrow(surface) else 2)
        axes.set_xticks(ticks, [f"{changes_db[tick]:+.2g}" if changes_db[tick] else "0" for tick in ticks])
        axes.set(xlabel="Its last change (dB a block)", ylabel="Reported SNR (dB)")
        axes.grid(visible=False)
        named = [
            Patch(color=colours[mode], label=literal(names[mode], 20)) for mode in used[:: -(-len(used) // _MOST_NAMED)]
        ]
        axes.legend(handles=named, loc="upper left", bbox_to_anchor=(1, 1))

    caption = (
        f"The mode that the table policy sends at the design's peak SNR of {point.peak_db:g} dB, on a report that is "
        "on time. The columns are finer near no change."
    )
    return [Chart("Lookup table", caption, draw, 3.6, wide=True)]


def run_charts(scenario: Scenario) -> list[Chart]:
    """For a run's report: the table, if the run began with one."""
    return charts(scenario) if scenario.policy.name == "table" else []
