"""The time spent in each mode, beside what the table entry expects."""

import math

from rich.cells import cell_len
from rich.text import Text

from linkctl.base import wording
from linkctl.views.monitor.glyphs import Glyphs
from linkctl.views.monitor.panels.parts import Drawn, padded
from linkctl.views.monitor.view import View, numbers

_WINDOW_ROWS = 5  # times the rows of "now"


def modes(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    """The fastest mode is at the top. Where not all fit, the busiest are shown."""
    names, rows = view.mode_names, _WINDOW_ROWS * view.now_rows
    seen = [view.mean(f"share_mode_{mode}", rows) for mode in range(len(names))]
    if all(map(math.isnan, seen)):
        return Drawn("Modes", [Text("not known", "dim")])
    listed = numbers(view.row.get("table_mode_share", ""))
    expected = listed if len(listed) == len(names) else [math.nan] * len(names)
    top = max(range(len(names)), key=seen.__getitem__)
    busiest = sorted(range(len(names)), key=lambda mode: (-seen[mode], abs(mode - top)))
    shown = busiest if len(names) <= height else busiest[: height - 1]
    shares = [(names[mode], seen[mode], expected[mode]) for mode in sorted(shown, reverse=True)]
    if rest := busiest[len(shown) :]:
        shares.append(("others", sum(seen[mode] for mode in rest), sum(expected[mode] for mode in rest)))
    name_width = max(6, *map(cell_len, names))
    bar = max(0, width - name_width - (17 if listed else 7))
    lines = [
        Text.assemble(
            padded(name, name_width + 1),
            (glyphs.meter(share, bar), "red" if name == names[0] else "green"),
            _percent(share, 6),
            (_percent(planned, 10) if listed else "", "dim"),
            style="" if share >= 0.005 else "dim",
        )
        for name, share, planned in shares
    ]
    return Drawn(f"Modes, last {view.span(rows)}", lines, "seen  expected" if listed else "seen")


def _percent(share: float, width: int) -> str:
    return (wording.number(100 * share, ".0f", "%") if 0 <= share <= 1.01 else wording.UNDEFINED).rjust(width)
