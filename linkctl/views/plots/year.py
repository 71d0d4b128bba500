"""A plan's hours as a calendar: days across, hours of the day up, and a strip for each year."""

from datetime import UTC

import numpy as np
from matplotlib import dates
from matplotlib.colors import BoundaryNorm, ListedColormap

from linkctl.base.arrays import Floats
from linkctl.studies.plan.result import Plan
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.scales import Clock

_DAY_S = 86400
_ONE_STRIP_DAYS = 400
_EDGES = (0, 0.1, 0.5, 0.9, 0.99, 0.999, 1)
# One hue from dark to light, so that it reads in grey too, and no level is a pass mark.
_COLOURS = ListedColormap(["#081d45", "#12488f", "#2f7ebc", "#74b3d8", "#bad6eb", "#eef5fc"])
_NO_RECORD = "#b5aea4"


def day_grid(plan: Plan) -> tuple[int, Floats]:
    """The first day since 1970, and the availability in each (hour, day), NaN where nothing is covered."""
    hour = plan.hours["time"].astype("datetime64[h]").astype(np.int64)
    first_day, last_day = (
        int(np.datetime64(str(text)[:19], "s").astype(np.int64) - back) // _DAY_S
        for text, back in ((plan.start, 0), (plan.end, 1))
    )
    first_day, last_day = min(first_day, int(hour.min()) // 24), max(last_day, int(hour.max()) // 24)
    covered_s, cells = plan.hours["covered_s"], 24 * (last_day + 1 - first_day)
    up_s, total_s = (
        np.bincount(hour - 24 * first_day, each, cells) for each in (plan.hours["availability"] * covered_s, covered_s)
    )
    return first_day, (up_s / np.where(total_s > 0, total_s, np.nan)).reshape(-1, 24).T


def calendar_chart(plan: Plan) -> Chart:
    first_day, grid = day_grid(plan)
    days = grid.shape[1]
    strips = {"": (first_day, first_day + days)}
    if days > _ONE_STRIP_DAYS:
        first, last = np.array([first_day, first_day + days - 1], "datetime64[D]").astype("datetime64[Y]")
        years = np.arange(first, last + 2)
        starts = years.astype("datetime64[D]").astype(np.int64).tolist()
        strips = {str(year): (start, stop) for year, start, stop in zip(years, starts, starts[1:], strict=False)}

    def draw(surface: Surface) -> None:
        rows, narrow = surface.subplots(len(strips), squeeze=False)[:, 0], is_narrow(surface)
        for axes, (year, (start, stop)) in zip(rows, strips.items(), strict=True):
            begin, end = max(start, first_day), min(stop, first_day + days)
            clock = Clock((stop - start) * _DAY_S, start * _DAY_S)
            left, right = clock.x([(begin - start) * _DAY_S, (end - start) * _DAY_S]).tolist()
            image = axes.imshow(
                grid[:, begin - first_day : end - first_day],
                _COLOURS.with_extremes(bad=_NO_RECORD),
                BoundaryNorm(_EDGES, _COLOURS.N, clip=True),
                aspect="auto",
                origin="lower",
                interpolation="none",
                extent=(left, right, 0, 24),
            )
            clock.dress(axes, 6 if narrow else 14)
            if stop - start > 200:
                months = range(1, 13, 2 if narrow else 1)
                axes.xaxis.set_major_locator(dates.MonthLocator(months, tz=UTC))  # type: ignore[no-untyped-call]
                axes.xaxis.set_major_formatter(dates.DateFormatter("%b", UTC))  # type: ignore[no-untyped-call]
            axes.set(ylabel=year or "Hour of the day (UTC)", yticks=range(0, 25, 12 if year else 6))
            if year:
                axes.set_xlabel("")
                axes.tick_params(labelbottom=axes is rows[-1], labelsize=8)
            axes.grid(visible=False)
        label = "Availability in the hour (%)"
        bar = surface.colorbar(
            image,
            ax=rows,
            location="top",
            label=label,
            shrink=1 if narrow else 0.5,
            aspect=35,
            pad=0.03 / len(rows),
            fraction=0.15 / len(rows),
        )
        bar.set_ticks(_EDGES, labels=[f"{100 * edge:g}" for edge in _EDGES])

    gaps = " Grey is where the records do not reach, which no figure counts." if np.isnan(grid).any() else ""
    caption = f"Each column is a day, from 00:00 to 24:00 UTC. The darker an hour, the longer it is down.{gaps}"
    return Chart("Hour by hour", caption, draw, 3.2 if len(strips) == 1 else 1.1 + 0.8 * len(strips), wide=True)
