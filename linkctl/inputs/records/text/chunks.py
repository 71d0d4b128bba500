"""A table's data rows, many at a time and by column, which is how they are turned into numbers."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile, islice, pairwise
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


def chunks(reading: Reading, layout: Layout, lines: Iterable[Line] | None = None, size: int = 0) -> Iterator[Chunk]:
    """The data rows, each as wide as the header, from `lines` or else from all of the file's."""
    width, is_remark = len(layout.names), re.compile(_REMARK + (layout.remarks and f"|{layout.remarks}")).match
    lines = dropwhile(lambda line: line[0] <= layout.body_line, reading.source.lines() if lines is None else lines)
    rows = closed_lines((line for line in lines if line[1][0].isdigit() or not is_remark(line[1])), layout.separator)
    batches = iter(lambda: list(islice(rows, size or max(200, _CELLS // (width + _SPARE)))), [])
    names, padded = layout.names, False  # joined tables may each bring a header
    for batch, following in pairwise(chain(batches, [[]])):
        numbers, texts = np.array([number for number, _ in batch]), [text for _, text in batch]
        if layout.bare_decimal_comma:
            texts = [re.sub(r",(?=[^,]+[,\s]*$)", ".", text) for text in texts]
        most = max(width, len(names), *(text.count(layout.separator) + 1 for text in texts))
        cells, counts = split(texts, layout.separator, min(most, 2 * width + _SPARE))
        headers = [row for row, first in enumerate(cells[:, 0]) if first.strip() == layout.names[0]]
        headers = [row for row in headers if _is_header(cells[row].tolist(), layout)]
        for start, stop in pairwise([-1, *headers, len(texts)]):
            if start >= 0:
                names = [cell.strip() for cell in cells[start, : counts[start]]]
            order = _order(reading, layout, names, numbers[max(start, 0)] if start >= 0 else None)
            own = np.arange(start + 1, stop)
            long, short = counts[own] > len(names), counts[own] < len(names)
            long[long] = [bool("".join(row).strip()) for row in cells[own[long], len(names) :]]
            faults = [(reading.skip, "more cells than the header", long)]
            if max(order[1:], default=0) < 0:
                faults = [(reading.pass_over, "another table", own >= 0)]
            elif layout.separator == " ":  # with no separator to mark it, there is no telling which cell is missing
                faults.append((reading.skip, "fewer cells than the header", short))
            elif not (following or padded or short[:-1].any()) and reading.source.ends_mid_line:
                cut = short & (own == len(texts) - 1) & any(names[counts[-1] :])
                faults.append((reading.pass_over, "last line cut short", cut))
            keep = ~np.logical_or.reduce([marked for _, _, marked in faults])
            for count, reason, marked in faults:
                for row in own[marked][:1]:
                    count(reason, int(numbers[row]), texts[row], int(marked.sum()))
            padded |= bool(np.any(short & keep))
            if keep.any():
                found = cells[np.ix_(own[keep], order)]
                found[:, np.less(order, 0)] = ""
                yield Chunk(numbers[own[keep]], found)
    if padded:
        reading.note("some rows have fewer cells than the header: their last columns are taken as empty")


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


def _order(reading: Reading, layout: Layout, names: list[str], line: int | None) -> list[int]:
    """Where the first header's columns stand under `names`, or -1. Open-Meteo puts a table of days under its hours."""
    if names[: len(layout.names)] == layout.names:
        return list(range(len(layout.names)))
    later = [squeeze(name) for name in names]
    order = [later.index(squeeze(name)) if squeeze(name) in later else -1 for name in layout.names]
    if line and (lost := [name for name, index in zip(layout.names, order, strict=True) if index < 0 and name]):
        text = f"line {line} starts a table without {listed(lost, 6)}, whose other columns are not read"
        reading.add("table-changes", text)
    return order
