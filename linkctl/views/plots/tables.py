"""A lookup table, drawn."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from linkctl.control.policies.table.design import bank_for
from linkctl.control.policies.table.layout import SPREADS, SPREADS_DB
from linkctl.control.policies.table.operating_point import OperatingPoint
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.engine.wiring import link_info
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.style import literal, mode_colours

_LEVELS, _MOST_NAMED = 300, 12


def charts(scenario: Scenario, settled: OperatingPoint | None = None) -> list[Chart]:
    point, names = settled or OperatingPoint.at_start(bank_for(link_info(scenario))), scenario.link.mode_names
    edges_db = np.linspace(*point.forecasts_db, _LEVELS + 1)
    modes = point.modes((edges_db[1:] + edges_db[:-1]) / 2)
    colours, used = mode_colours(len(names) - 1), np.unique(modes).tolist()[::-1]

    def draw(surface: Surface) -> None:
        axes, columns = surface.subplots(), np.arange(SPREADS + 1) - 0.5
        scale = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(names) - 0.5}
        axes.pcolormesh(columns, edges_db, modes, rasterized=True, **scale)  # type: ignore[arg-type]
        if settled:
            axes.axvline(settled.spread, color="black", linestyle="--", linewidth=1)
        ticks = range(3, SPREADS, 8 if is_narrow(surface) else 4)
        axes.set_xticks(ticks, [f"{SPREADS_DB[tick]:.2g}" for tick in ticks])
        axes.set(xlabel="Its rms error (dB)", ylabel="Forecast SNR (dB)")
        axes.grid(visible=False)
        named = [
            Patch(color=colours[mode], label=literal(names[mode], 20)) for mode in used[:: -(-len(used) // _MOST_NAMED)]
        ]
        axes.legend(handles=named, loc="upper left", bbox_to_anchor=(1, 1))

    when = "once its outer loop has settled. The line is at its usual error" if settled else "at the start of a run"
    return [Chart("Lookup table", f"The mode that the table policy sends {when}.", draw, 3.6, wide=True)]


def run_charts(scenario: Scenario) -> list[Chart]:
    """For a run's report: the table, if the run began with one."""
    return charts(scenario) if scenario.policy.name == "table" else []
