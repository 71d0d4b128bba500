"""The tornado plot of a plan's sensitivity."""

import numpy as np

from linkctl.studies.plan.result import Plan
from linkctl.views.plain_words import input_name, quantity
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.style import BLUE, GREY, ORANGE, legend_above, literal

_MOST_BARS = 8
_LEAST_SPAN = 1e-4  # points of availability


def tornado(plan: Plan) -> list[Chart]:
    swings = (plan.sensitivity or [])[:_MOST_BARS]
    if not swings:
        return []
    own, places = 100 * plan.availability, np.arange(len(swings))
    ends = 100 * np.array([(swing.availability_low, swing.availability_high) for swing in swings])
    least, most = min(own, ends.min()), max(own, ends.max())
    span = max(most - least, _LEAST_SPAN)

    def draw(surface: Surface) -> None:
        axes, narrow = surface.subplots(), is_narrow(surface)
        for reached, shift, colour, label in zip(ends.T, (-0.19, 0.19), (BLUE, ORANGE), ("low", "high"), strict=True):
            bars = axes.barh(places + shift, reached - own, 0.38, left=own, color=colour, label=f"at its {label} value")
            values = [getattr(swing, label) for swing in swings]
            texts = [quantity(swing.key, value) for swing, value in zip(swings, values, strict=True)]
            axes.bar_label(bars, texts, padding=3, fontsize=7.5)
        axes.axvline(own, color=GREY, linewidth=1)
        axes.set_yticks(
            places,
            [literal(input_name(swing), 24 if narrow else 48) for swing in swings],
            fontsize=7 if narrow else 8.5,
        )
        room = span * (0.35 if narrow else 0.12)
        axes.set(xlabel="Availability (%)", xlim=(least - room, most + room), ylim=(len(swings) - 0.4, -0.6))
        axes.locator_params("x", nbins=3 if narrow else 7)
        axes.set_xticks([tick for tick in axes.get_xticks() if max(0, least - room) <= tick <= min(100, most + room)])
        axes.grid(visible=False, axis="y")
        legend_above(axes)

    caption = "One input is moved at a time, to the value at the bar's end. The line is the plan's own availability."
    return [Chart("The inputs that matter most", caption, draw, 1.0 + 0.33 * len(swings), wide=True)]
