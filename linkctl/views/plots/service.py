"""The time that a service spends under each of its rates."""

import numpy as np

from linkctl.base import wording
from linkctl.views.plots.parts.chart import Chart, Surface
from linkctl.views.plots.parts.scales import plain_log_ticks
from linkctl.views.plots.parts.style import BLUE

_LEAST = 1e-6  # of the time: no statistics here resolve less


def rate_charts(rows: list[tuple[float, float]]) -> list[Chart]:
    """`rows` has each rate and its availability, the highest first."""
    under = 100 * (1 - np.array([up for _, up in rows]))
    if len(rows) < 2 or under.max() < 100 * _LEAST:
        return []

    def draw(surface: Surface) -> None:
        axes, least = surface.subplots(), max(float(under[under > 0].min()), 100 * _LEAST) / 3
        bars = axes.barh(
            [wording.bit_rate(rate) for rate, _ in rows], under.clip(least) - least, left=least, color=BLUE
        )
        axes.bar_label(bars, [f"{each:.3g} %" if each > least else "none" for each in under.tolist()], padding=3)
        axes.set(xscale="log", xlim=(least, under.max() * (under.max() / least) ** 0.25), xlabel="Time under it (%)")
        plain_log_ticks(axes.xaxis, most=5)
        axes.invert_yaxis()
        axes.grid(visible=False, axis="y")

    caption = "The share of the time in which less than each rate gets through. The scale is logarithmic."
    return [Chart("Time under each rate", caption, draw, 0.9 + 0.3 * len(rows))]
