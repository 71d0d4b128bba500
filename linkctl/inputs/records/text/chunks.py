"""A table's data rows, many at a time and by column, which is how they are turned into numbers."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, dropwhile, islice, pairwise
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Bools, Ints
from linkctl.inputs.records.quantities import squeeze
from linkctl.inputs.records.quoting import listed
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.source import Line
from linkctl.inputs.records.text.cells import Cells, Row, closed_lines, split
from linkctl.inputs.records.text.layout import NUMBER_START, Layout

_CELLS = 100_000
_SPARE = 16  # cells past the header's that are looked at
_REMARK = r"[\s\"]*(?:#(?![A-Z/0]+[!?]?(?:[\s\",;|]|$))|%|```)|[\s\",;|]*$"  # but #N/A is a spreadsheet's cell


class Chunk(NamedTuple):
    lines: Ints
    cells: Cells

    def column(self, index: int) -> list[str]:
        return list(self.cells[:, index].tolist())

    def where(self, keep: Bools) -> "Chunk":
        return Chunk(self.lines[keep], self.cells[keep])


class _Split(NamedTuple):
    """Rows as they are written, before they are held against their header."""

    lines: Ints
    texts: list[str]
    cells: Cells
    counts: Ints

    def part(self, rows: slice) -> "_Split":
        return _Split(self.lines[rows], self.texts[rows], self.cells[rows], self.counts[rows])


def chunks(reading: Reading, layout: Layout, lines: Iterable[Line] | None = None, size: int = 0) -> Iterator[Chunk]:
    """The data rows, each as wide as the header, from `lines` or else from all of the file's."""
    names, order, padded = layout.names, list(range(len(layout.names))), False
    for rows, last in _batches(layout, reading.source.lines() if lines is None else lines, size):
        # Joined tables may each bring a header.
        headers = [row for row, first in enumerate(rows.cells[:, 0].tolist()) if first.strip() == layout.names[0]]
        headers = [row for row in headers if _is_header(rows.cells[row].tolist(), layout)]
        for start, stop in pairwise([-1, *headers, len(rows.texts)]):
            if start >= 0:
                names = [cell.strip() for cell in rows.cells[start, : rows.counts[start]]]
                order = _order(reading, layout, names, rows.lines[start])
            own = rows.part(slice(start + 1, stop))
            if max(order[1:], default=0) < 0:
                _count(reading.pass_over, "another table", own, own.counts > 0)
                continue
            keep = _fitting(reading, layout, own, names, ends_file=last and stop == len(rows.texts) and not padded)
            padded |= any(names[own.counts[keep].min(initial=len(names)) :])
            if keep.any():
                cells = own.cells[keep][:, order]
                cells[:, np.less(order, 0)] = ""
                yield Chunk(own.lines[keep], cells)
    if padded:
        reading.note("some rows have fewer cells than the header: their last columns are taken as empty")


def _batches(layout: Layout, lines: Iterable[Line], size: int) -> Iterator[tuple[_Split, bool]]:
    """Each with whether it is the last."""
    width, is_remark = len(layout.names), re.compile(_REMARK + (layout.remarks and f"|{layout.remarks}")).match
    lines = dropwhile(lambda line: line[0] <= layout.body_line, lines)
    rows = closed_lines((line for line in lines if line[1][0].isdigit() or not is_remark(line[1])), layout.separator)
    batches = iter(lambda: list(islice(rows, size or max(200, _CELLS // (width + _SPARE)))), [])
    most = width
    for batch, following in pairwise(chain(batches, [[]])):
        texts = [text for _, text in batch]
        if layout.bare_decimal_comma:
            named = max((index for index, name in enumerate(layout.names) if name), default=width - 1)
            texts = [re.sub(rf"^((?:[^,]*,){{{named}}}[^,]*),(?=\d)", r"\1.", text) for text in texts]
        most = min(max(most, 1 + max(map(methodcaller("count", layout.separator), texts))), 2 * width + _SPARE)
        numbers = np.array([number for number, _ in batch])
        yield _Split(numbers, texts, *split(texts, layout.separator, most)), not following


def _fitting(reading: Reading, layout: Layout, rows: _Split, names: list[str], *, ends_file: bool) -> Bools:
    """Which rows can be matched with their header's `names`. The others are counted."""
    long, short = rows.counts > len(names), rows.counts < len(names)
    long[long] = [bool("".join(row).strip()) for row in rows.cells[long, len(names) :]]
    _count(reading.skip, "more cells than the header", rows, long)
    if layout.separator == " ":  # with no separator to mark it, there is no telling which cell is missing
        _count(reading.skip, "fewer cells than the header", rows, short)
    elif ends_file and reading.source.ends_mid_line and short.sum() == short[-1:].sum() == 1:
        short &= any(names[rows.counts[-1] :])
        _count(reading.pass_over, "last line cut short", rows, short)
    else:
        return ~long
    return ~(long | short)


def _count(account: Callable[[str, int, str, int], None], reason: str, rows: _Split, marked: Bools) -> None:
    if marked.any():
        account(reason, int(rows.lines[marked][0]), rows.texts[marked.argmax()], int(marked.sum()))


def rows_in(some: Iterable[Chunk]) -> Iterator[Row]:
    for chunk in some:
        yield from zip(chunk.lines.tolist(), chunk.cells.tolist(), strict=True)


def first_rows(reading: Reading, layout: Layout, count: int) -> Iterator[Row]:
    """For a look ahead, which leaves no account."""
    lines = reading.source.lines(any_size=True)
    return islice(rows_in(chunks(reading.aside(), layout, lines, min(count, 2000))), count)


def _is_header(cells: list[str], layout: Layout) -> bool:
    same = [cell.strip() for cell in cells[: len(layout.names)]] == layout.names
    return same or (bool(layout.names[0]) and not any(map(NUMBER_START.match, cells)))


def _order(reading: Reading, layout: Layout, names: list[str], line: int) -> list[int]:
    """Where the first header's columns stand under `names`, or -1. Open-Meteo puts a table of days under its hours."""
    if names[: len(layout.names)] == layout.names:
        return list(range(len(layout.names)))
    later = [squeeze(name) for name in names]
    order = [later.index(squeeze(name)) if squeeze(name) in later else -1 for name in layout.names]
    if lost := [name for name, index in zip(layout.names, order, strict=True) if index < 0 and name]:
        text = f"line {line} starts a table without {listed(lost, 6)}, whose other columns are not read"
        reading.add("table-changes", text)
    return order
