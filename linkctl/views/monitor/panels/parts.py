"""What a panel returns, and the pieces that several draw with."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from linkctl.base.files import printable
from linkctl.views.monitor.canvas import Cell
from linkctl.views.monitor.glyphs import Glyphs

GAP = 2
_BEFORE_UNIT, _NO_BREAK = re.compile(r"(?<=\d) (?=(?:k?m|m?s|min|h|dB|%)(?!\w))"), "\N{NO-BREAK SPACE}"
_BRAILLE = 0x2800
_DOT_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row and column of a Braille cell


@dataclass(frozen=True)
class Drawn:
    """`title` and `aside` go at the two ends of the frame's top edge."""

    title: str
    lines: list[Text]
    aside: str | Text = ""


class Dots:
    """A drawing in Braille dots, eight to a cell, or in ASCII a character to a cell.

    Points are in cells from the top left, and need not be whole. What is drawn later colours its cell.
    """

    def __init__(self, width: int, height: int, glyphs: Glyphs) -> None:
        self._width, self._height, self._braille = width, height, glyphs.braille
        self._bits = [[0] * width for _ in range(height)]
        self.cells: list[list[Cell]] = [[(" ", "")] * width for _ in range(height)]

    def dot(self, x: float, y: float, plain: str, style: str) -> None:
        if not (0 <= x < self._width and 0 <= y < self._height):
            return
        column, row = int(x), int(y)
        if self._braille:
            kept = self._bits[row][column] if self.cells[row][column][1] == style else 0
            self._bits[row][column] = kept | _DOT_BITS[int(y % 1 * 4)][int(x % 1 * 2)]
            plain = chr(_BRAILLE + self._bits[row][column])
        self.cells[row][column] = plain, style

    def line(self, points: Sequence[tuple[float, float]], plain: str, style: str) -> None:
        for (x, y), (to_x, to_y) in zip(points, [*points[1:], *points[-1:]], strict=True):
            if math.isfinite(x + y + to_x + to_y):
                steps = 1 + int(min(1000, max(2 * abs(to_x - x), 4 * abs(to_y - y))))
                for step in range(steps):
                    self.dot(x + (to_x - x) * step / steps, y + (to_y - y) * step / steps, plain, style)


def round_ticks(low: float, high: float, most: int) -> list[float]:
    """At most so many multiples of 1, 2 or 5 times a power of ten."""
    least_step = (high - low) / max(1, most - 0.01)
    if not 1e-12 < least_step < 1e30:
        return []
    power = 10 ** math.floor(math.log10(least_step))
    step = next(digit * power for digit in (1, 2, 5, 10, 20) if digit * power >= least_step)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def labels_at(labels: Iterable[tuple[int, str]], width: int) -> str:
    """A line with each label centred on its column, leaving out any that would touch an earlier one."""
    cells = [" "] * width
    for column, label in labels:
        size = cell_len(label)
        start = min(max(column - (size - 1) // 2, 0), width - size)
        if start >= 0 and set(cells[max(0, start - 1) : start + size + 1]) == {" "}:
            cells[start : start + size] = [label, *[""] * (size - 1)]
    return "".join(cells)


def fit(parts: list[tuple[int, Text]], width: int) -> Text:
    """Join the parts, leaving out those of the highest rank until the rest fit."""
    parts = [part for part in parts if part[1]]
    while parts and sum(text.cell_len + GAP for _, text in parts) - GAP > width:
        parts.remove(max(parts, key=lambda part: part[0]))
    return Text(" " * GAP).join(text for _, text in parts)


def short(words: str, width: int) -> str:
    """A name on one line, cut if need be."""
    words = " ".join(printable(words).split())
    return words if cell_len(words) <= width else set_cell_size(words, max(0, width - 2)).rstrip() + ".."


def padded(words: str, width: int) -> str:
    return set_cell_size(words, width)


def wrapped(words: str, width: int, most: int | None = None) -> list[str]:
    """Broken between words only, so that no number is cut or parted from its unit."""
    words = _BEFORE_UNIT.sub(_NO_BREAK, printable(words))
    width = max(8, width if cell_len(words) == len(words) else width // 2)
    lines = textwrap.wrap(words, width, max_lines=most, placeholder=" ...", break_on_hyphens=False)
    return [line.replace(_NO_BREAK, " ") for line in lines] or [""]
