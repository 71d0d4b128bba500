"""A plan's route, from above and as a range."""

import numpy as np

from linkctl.base import wording
from linkctl.channel.sightline import Sightlines
from linkctl.inputs.channel import scene_of, world_of
from linkctl.inputs.scenario.prepare import prepare
from linkctl.inputs.scenario.schema import Scenario
from linkctl.views.digest import end_names
from linkctl.views.plots.parts.chart import Chart, Surface
from linkctl.views.plots.parts.scales import Clock
from linkctl.views.plots.parts.style import BLUE, VERMILION, legend_above
from linkctl.views.plots.voyage import dress_map, east_north_km

_LOOKS, _HEIGHT_IN = 600, 2.7


def route_chart(scenario: Scenario) -> list[Chart]:
    """Of the first lap, or of the first stretch without a gap."""
    if not any(ship.track for ship in scenario.ships.by_key.values()):
        return []
    setup = prepare(scenario.model_copy(update={"duration_s": None}), to_gap=True)
    world = world_of(setup)
    repeated = [window for window in setup.windows.values() if window.lap_s]
    length_s = (repeated[0].lap_s or 0.0) if repeated else world.duration_s
    since_s = np.linspace(0, length_s, _LOOKS, endpoint=False)
    time_s = since_s - (repeated[0].phase_s if repeated else 0.0)
    fixes = [vessel.route.at(time_s) for vessel in world.vessels if vessel.route]
    origin = float(fixes[1].latitude_deg[0]), float(fixes[1].longitude_deg[0])
    range_km, clock = Sightlines(world).at(scene_of(scenario), time_s).range_m / 1000, Clock(length_s)

    def from_above(surface: Surface) -> None:
        axes = surface.subplots()
        for fix, name, colour in zip(fixes, end_names(scenario).values(), (BLUE, VERMILION), strict=True):
            points = east_north_km(fix.latitude_deg, fix.longitude_deg, origin)
            axes.plot(*points.T, color=colour, marker="o", markevery=[0], label=name)
        dress_map(axes)
        legend_above(axes)

    def as_range(surface: Surface) -> None:
        axes = surface.subplots()
        axes.plot(clock.x(since_s), range_km, color=BLUE)
        axes.set(ylabel="Range (km)", ylim=(0, None))
        clock.dress(axes, 7)

    caption = f"From {wording.place(*origin)}. A dot marks each start. Land and other ships are not modelled."
    return [
        Chart("From above", caption, from_above, _HEIGHT_IN),
        Chart("Range over one lap" if repeated else "Range", "", as_range, _HEIGHT_IN),
    ]
