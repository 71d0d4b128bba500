"""A description as one Matplotlib figure."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.figure import Figure

from linkctl.base.caveats import ranked
from linkctl.views.description import LABELS, Description
from linkctl.views.plots.parts.chart import NARROW_IN, WIDE_IN, Chart, Sheet
from linkctl.views.plots.parts.style import GREY, literal, style

_LINE_IN, _LETTERS_PER_IN = 0.15, 15.5  # of small print
_MOST_CAVEATS = 12


def _in_rows(charts: Iterable[Chart]) -> list[list[Chart]]:
    rows: list[list[Chart]] = []
    for chart in charts:
        if rows and len(rows[-1]) == 1 and not (chart.wide or rows[-1][0].wide):
            rows[-1].append(chart)
        else:
            rows.append([chart])
    return rows


def sheet(description: Description) -> Figure:
    """All the charts under the answer and its caveats, which so go wherever the picture is pasted."""
    shown = [caveat for caveat in ranked(description.caveats) if caveat["severity"] != "info"]
    caveats = [f"{LABELS[caveat['severity']]}: {caveat['text']}" for caveat in shown[:_MOST_CAVEATS]]
    if len(shown) > _MOST_CAVEATS:
        caveats.append(f"... and {len(shown) - _MOST_CAVEATS} more.")
    sentences = [description.answer, *(finding.text for finding in description.findings)]
    answer, notes = _wrapped(sentences, 0.84 * WIDE_IN), _wrapped(caveats, WIDE_IN)
    rows = _in_rows(description.charts())
    captions = [[_wrapped([chart.caption], WIDE_IN if chart.wide else NARROW_IN) for chart in row] for row in rows]
    heights = [0.55 + _LINE_IN * (1.2 * len(answer) + len(notes))] + [
        0.55 + max(chart.height_in for chart in row) + _LINE_IN * max(map(len, texts))
        for row, texts in zip(rows, captions, strict=True)
    ]
    with style():
        figure = Sheet(figsize=(WIDE_IN, sum(heights)))
        grid = figure.add_gridspec(len(heights), 2, height_ratios=heights)
        top: dict[str, Any] = {"va": "top", "transform": figure.dpi_scale_trans}
        figure.text(0.1, sum(heights) - 0.08, literal(description.title, 90), size=12, weight="bold", **top)
        figure.text(0.1, sum(heights) - 0.35, "\n".join(answer), size=9.5, **top)
        figure.text(
            0.1, sum(heights) - 0.42 - 1.2 * _LINE_IN * len(answer), "\n".join(notes), size=8, color=GREY, **top
        )
        figure.add_subfigure(grid[0, :], frameon=False)
        for index, (row, texts) in enumerate(zip(rows, captions, strict=True), start=1):
            for column, (chart, lines) in enumerate(zip(row, texts, strict=True)):
                part = figure.add_subfigure(grid[index, :] if chart.wide else grid[index, column])
                chart.draw(part)
                left: dict[str, Any] = {"x": 0.01 if chart.wide else 0.02, "ha": "left"}
                part.suptitle(literal(chart.title, 100 if chart.wide else 50), size=10.5, weight="bold", **left)
                part.supxlabel("\n".join([*lines, ""]), size=8, color=GREY, **left)
    return figure


def _wrapped(paragraphs: Sequence[str], width_in: float) -> list[str]:
    width = int(width_in * _LETTERS_PER_IN)
    return [literal(line, width) for text in paragraphs for line in textwrap.wrap(text, width)]
