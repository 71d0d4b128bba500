"""A link budget as a waterfall."""

from itertools import accumulate
from typing import Any

from linkctl.base import wording
from linkctl.base.errors import InputError
from linkctl.channel.losses.registry import CHANNEL_CAUSES
from linkctl.inputs.scenario.prepare import prepare
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.studies.budget import Budget, link_budget
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.style import BLACK, BLUE, GREEN, GREY, VERMILION, legend_above, literal


def budget_charts(budget: Budget) -> list[Chart]:
    if not budget.reverse:
        return [_waterfall(budget, "Link budget")]
    return [_waterfall(budget, "Link budget from tx to rx"), _waterfall(budget.reverse, "Link budget from rx to tx")]


def starting_budget_charts(source: Setup | Scenario) -> list[Chart]:
    """For the report of a run or a plan. There is none without a power, or if the records are gone."""
    try:
        setup = source if isinstance(source, Setup) else prepare(source, to_gap=True)
        budget = link_budget(setup, in_full=False)
    except InputError:
        return []
    return [] if budget.received_dbm is None else budget_charts(budget)


def _waterfall(budget: Budget, title: str) -> Chart:
    unit = "dB" if budget.received_dbm is None else "dBm"
    totals = list(accumulate(line["db"] for line in budget.lines))
    mean_db, fade_db = totals[-1], budget.fade_db["p1"]
    reached = [mode for mode in budget.modes if mode["margin_db"] is not None]
    limits = [
        (f"{literal(mode['name'], 24)} needs", mean_db - mode["margin_db"], GREEN, style)
        for mode, style in zip(reached[:1] + reached[1:][-1:], ("--", ":"), strict=False)
    ]
    if budget.overload_margin_db is not None:
        limits.append(("overload", mean_db + budget.overload_margin_db, VERMILION, "-."))
    # Each row: its name, where its bar starts and ends, its colour and its label.
    rows = [(budget.lines[0]["name"], totals[0], totals[0], BLUE, f"{totals[0]:z.1f} {unit}")]
    for line, before, after in zip(budget.lines[1:], totals, totals[1:], strict=False):
        colour = cause.colour if (cause := CHANNEL_CAUSES.get(line["name"])) else GREY
        rows.append((wording.cause(line["name"]), before, after, colour, f"{line['db']:+z.1f} dB"))
    rows.append(("mean received", mean_db, mean_db, BLUE, f"{mean_db:z.1f} {unit}"))
    if fade_db >= 0.05:
        rows.append(("1 % fade", mean_db, mean_db - fade_db, "#cccccc", f"{-fade_db:.1f} dB"))

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        for place, (_, start, stop, colour, label) in enumerate(rows):
            if start == stop and colour == BLUE:
                axes.plot([start], [place], "D", color=colour)
            else:
                axes.barh(place, stop - start, 0.6, start, color=colour)
            if place + 1 < len(rows):
                axes.plot([stop, stop], [place, place + 1], color=BLACK, linewidth=0.5)
            beside: dict[str, Any] = {"xytext": (7, 0), "textcoords": "offset points", "va": "center"}
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            axes.annotate(label.replace("-", "−"), (max(start, stop), place), size=8.5, bbox=box, **beside)
        for label, level, colour, style in limits:
            axes.axvline(level, color=colour, linestyle=style, label=f"{label} {level:z.1f} {unit}".replace(" -", " −"))
        levels = [*(level for row in rows for level in row[1:3]), *(limit[1] for limit in limits)]
        width = max(max(levels) - min(levels), 1.0)
        axes.set_xlim(min(levels) - 0.04 * width, max(levels) + (0.3 if is_narrow(surface) else 0.11) * width)
        axes.set_yticks(range(len(rows)), [row[0] for row in rows])
        axes.set(xlabel="SNR (dB)" if unit == "dB" else "Power per wavelength (dBm)", ylim=(len(rows) - 0.4, -0.6))
        axes.grid(visible=False, axis="y")
        legend_above(axes, 1 if is_narrow(surface) else 3)

    caption = (
        f"At the start, at {wording.distance(budget.range_m)}. Each bar is what a loss takes off the mean power; a "
        "margin is the way left to a mode's line."
    )
    height_in = 1.1 + 0.27 * len(rows)
    return Chart(title, caption, draw, height_in, wide=True, narrow_height_in=height_in + 0.4)
