"""The fades of a log beside those of the channel that was fitted to it."""

from collections.abc import Callable

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.studies.fit.fades import FadeStatistics
from linkctl.studies.fit.result import Check
from linkctl.views.plots.parts.chart import Chart, Surface
from linkctl.views.plots.parts.scales import plain_log_ticks
from linkctl.views.plots.parts.style import BLUE, VERMILION, legend_above

_LEAST_FADES = 3  # fewer make a ragged line that says nothing
_EXCERPT_COHERENCES = 200


def fit_charts(check: Check) -> list[Chart]:
    looks = ((check.measured, "measured (held out)", BLUE, "-"), (check.emulated, "fitted channel", VERMILION, "--"))
    seen_db = check.measured.grid_db[check.measured.count >= _LEAST_FADES]
    low_db, high_db = (seen_db[0] - 1, seen_db[-1] + 1) if seen_db.size else (-10, 5)

    def by_level(label: str, values: Callable[[FadeStatistics], Floats], top_db: float) -> Callable[[Surface], None]:
        def draw(surface: Surface) -> None:
            axes = surface.subplots()
            for fades, name, colour, line in looks:
                shown = (fades.count >= _LEAST_FADES) & (fades.grid_db >= low_db) & (fades.grid_db <= top_db)
                axes.plot(fades.grid_db[shown], values(fades)[shown], line, color=colour, label=name)
            axes.set(xlabel="Level against the mean power (dB)", ylabel=label)
            if any(np.size(line.get_ydata()) for line in axes.lines):
                axes.set_yscale("log")
                plain_log_ticks(axes.yaxis)
            legend_above(axes)

        return draw

    def draw_correlation(surface: Surface) -> None:
        axes = surface.subplots()
        for fades, name, colour, line in looks:
            shown = fades.lag_s <= max(100 * check.measured.coherence_s, fades.step_s)
            axes.plot(1e3 * fades.lag_s[shown], fades.correlation[shown], line, color=colour, label=name)
        axes.set(xlabel="Lag (ms)", ylabel="Correlation of the level in dB", xscale="log")
        plain_log_ticks(axes.xaxis)
        legend_above(axes)

    def draw_excerpts(surface: Surface) -> None:
        count = max(100, round(_EXCERPT_COHERENCES * check.measured.coherence_s / check.measured.step_s))
        rows = surface.subplots(2, sharex=True, sharey=True)
        for axes, (fades, name, colour, _) in zip(rows, looks, strict=True):
            level_db = fades.excerpt_db[: min(count, check.measured.excerpt_db.size)]
            stride = 1 + level_db.size // 4000
            axes.plot(
                fades.step_s * np.arange(level_db.size)[::stride],
                level_db[::stride],
                color=colour,
                linewidth=0.7,
                label=name,
            )
            axes.set_ylabel("Level (dB)")
            legend_above(axes)
        rows[-1].set_xlabel("Time (s)")

    return [
        Chart(
            "Fade depth",
            "The share of time under each level.",
            by_level("Share of time", lambda one: one.share_under, high_db),
        ),
        Chart(
            "Fade rate",
            "How often the signal falls through each level.",
            by_level("Fades a second", lambda one: one.rate_hz, high_db),
        ),
        Chart(
            "Fade duration",
            "The mean time under each level.",
            by_level("Duration (ms)", lambda one: 1e3 * one.duration_s, 0),
        ),
        Chart("Memory", "How much a report still tells after a delay.", draw_correlation),
        Chart("A stretch of each", "They should look alike, and not be the same.", draw_excerpts, 3.8, wide=True),
    ]
