"""The panels of a real terminal: what it measures, beside what it should."""

import math

import numpy as np
from rich.text import Text

from linkctl.base.arrays import Floats
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.views.monitor.canvas import Cell, joined
from linkctl.views.monitor.glyphs import Glyphs
from linkctl.views.monitor.panels.charts import LINE_STEPS_DB, Window
from linkctl.views.monitor.panels.parts import Dots, Drawn
from linkctl.views.monitor.status import DEGRADED_BELOW
from linkctl.views.monitor.view import View

STALE = "?"
_DEEPEST_DB = 10.0  # the scale reaches no further under the lowest mode
Trace = tuple[Floats, str, str]  # with its character in ASCII, and its style


def level(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    """The power if that is known, and else the SNR. Under it, whether the link was up."""
    window, link = Window(view, width, max(1, height - 1), names=False), view.scenario.link
    in_dbm = not np.isfinite(window.mean("snr_mean_db")).any() or np.isfinite(window.mean("received_dbm")).any()
    names = ("received_dbm", "expected_dbm") if in_dbm else ("snr_mean_db", "expected_snr_db")
    floor = (
        float(link.receiver.power_dbm(link.receiver.level_for(link.delivery_db[0]))) if in_dbm else link.delivery_db[0]
    )
    measured, expected = np.maximum([window.mean(names[0], NO_SIGNAL_DB), window.mean(names[1])], floor - _DEEPEST_DB)
    lines = _chart(window, glyphs, [(expected, "-", "yellow"), (measured, "*", "cyan")], floor)
    strip = [_state(glyphs, *each) for each in zip(window.mean("coverage"), window.mean("availability"), strict=True)]
    lines.append(Text.assemble(("  up ", "dim"), " " * window.blank, joined(strip)))
    marks = ("⣀⣀", "⠂⠂") if glyphs.braille else ("*", "-")
    key = Text.assemble((marks[0], "cyan"), " measured  ", (marks[1], "yellow"), " expected  .. lowest mode")
    return Drawn(f"{'Power in dBm' if in_dbm else 'SNR in dB'}, {window.span}", [*lines, window.times()], key)


def excess(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    window = Window(view, width, height, names=False)
    lines = _chart(window, glyphs, [(window.mean("excess_loss_db"), "*", "cyan")], 0.0)
    return Drawn(f"Excess loss in dB, {window.span}", [*lines, window.times()], "expected less measured")


def _state(glyphs: Glyphs, coverage: float, availability: float) -> Cell:
    if availability == 0:
        return glyphs.outage, "bold red"
    if not coverage >= DEGRADED_BELOW:
        return STALE, "magenta"
    return (glyphs.bar, "green") if availability >= DEGRADED_BELOW else (glyphs.level(availability), "yellow")


def _chart(window: Window, glyphs: Glyphs, traces: list[Trace], mark: float) -> list[Text]:
    """A dotted line stands at `mark`. Each line's middle is a round figure, so that the scale's labels are exact."""
    every = np.concatenate([[mark], *(values for values, _, _ in traces)])
    least, most = float(np.nanmin(every)), float(np.nanmax(every))
    step = next((db for db in LINE_STEPS_DB if round(most / db) - round(least / db) < window.lines), 1000)
    lowest = round(least / step) - (window.lines - 1 - round(most / step) + round(least / step)) // 2
    dots, top = Dots(window.columns, window.lines, glyphs), lowest + window.lines - 0.5
    for x in range(0, window.columns, 2):
        dots.dot(x, top - mark / step, ".", "dim")
    xs = (window.blank + 0.5 + np.arange(window.columns - window.blank)).tolist()
    for values, plain, style in traces:
        points = list(zip(xs, (top - values / step).tolist(), strict=True))
        if plain != "-":
            dots.line(points, plain, style)
        for x, y in points:
            if math.isfinite(y):
                dots.dot(x, y, plain, style)
    every_line = 1 if window.lines < 6 else 2
    labels = [f"{count * step:g}" if count % every_line == 0 else "" for count in range(lowest, lowest + window.lines)]
    return [
        Text.assemble((f"{label if len(label) < 5 else '':>4} ", "dim"), joined(cells))
        for label, cells in zip(reversed(labels), dots.cells, strict=True)
    ]
