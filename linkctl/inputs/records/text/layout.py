"""The shape of a delimited table: its separator, its header and its rows."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, dropwhile, islice

from linkctl.inputs.records.quantities import UNITS, squeeze, words
from linkctl.inputs.records.quoting import listed
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.source import Line

Row = tuple[int, list[str]]

_SEPARATORS = ",;\t| "
_NUMBER_START = re.compile(r"\s*[-+−]?[.,]?\d")
_NUMBER = re.compile(r"[-+−]?[\d.,]+")
_TITLE_LINES = 500
_MOST_COLUMNS = 10_000
_CELL_LINES = 8  # the most lines that one quoted cell may span


@dataclass(frozen=True)
class Layout:
    separator: str
    line: int  # of the header
    names: list[str]
    units: list[str]  # from a row of units, else empty text
    body_line: int  # rows come after this line
    preamble: list[str]


def find_layout(head: list[Line], score: Callable[[list[str]], float]) -> Layout | None:
    """The header is the line above the data in which `score` recognises the most columns."""
    best, layout = (False, 0.0, False), None
    for separator in _SEPARATORS:
        if separator == " " and best > (True, 2, False):
            break  # a title in words must not outscore a real header
        lines = list(split_rows(head[:_TITLE_LINES], separator))
        for position, (number, cells) in enumerate(lines):
            names = list(map(str.strip, cells))
            commented = names[0].startswith(("#", "%"))
            names[0] = names[0].lstrip("#% ")
            if separator == " " and not names[0]:
                del names[0]
            below = lines[position + 1 : position + 6]
            known = score(names) if len(names) <= _MOST_COLUMNS and not _is_values(names) else 0
            if not known:
                continue
            has_data = any(_is_data(row, len(names), separator) for _, row in below)
            rank = has_data, known, not commented
            if rank > best and (has_data or (known >= 2 and separator != " ")):
                units = _units_row(below[0][1], len(names)) if below else None
                preamble = [text for line, text in head if line < number]
                body_line = below[0][0] if units else number
                best, layout = (rank, Layout(separator, number, names, units or [""] * len(names), body_line, preamble))
    return layout


def _is_values(cells: list[str]) -> bool:
    """A row such as `54.0,3.0,GMT,GMT` is no header, although GMT may name a time."""
    if not (cells and _NUMBER.fullmatch(cells[0])):
        return False
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= sum(map(bool, cells)) > 2


def _is_data(cells: list[str], width: int, separator: str) -> bool:
    fits = len(cells) == width if separator == " " else len(cells) > 1 or width == 1
    numbers = sum(bool(_NUMBER_START.match(cell)) for cell in cells)
    return fits and numbers > (width / 3 if separator == " " else 0)


def _units_row(cells: list[str], width: int) -> list[str] | None:
    units = [cell.strip().lstrip("#").strip("()[] ") for cell in cells]
    has_numbers = any(_NUMBER_START.match(unit) and unit != "1" for unit in units)
    if has_numbers or not any(word in UNITS or word in ("utc", "yyyy") for unit in units for word in words(unit)):
        return None
    return (units + [""] * width)[:width]


def body(reading: Reading, layout: Layout, lines: Iterable[Line] | None = None) -> Iterator[Row]:
    """The data rows, each as wide as the header, from `lines` or else from all of the file's."""
    width, padded = len(layout.names), 0
    lines = dropwhile(lambda line: line[0] < layout.line, reading.source.lines() if lines is None else lines)
    short: Row | None = None  # held back until it is known not to be the last
    order: list[int | None] | None = None  # where the columns stand under a later header
    usual = False  # whether the row before was whole, and under the first header
    for row in split_rows(lines, layout.separator):
        number, cells = row
        if usual and len(cells) == width and cells[0][:1].isdigit() and cells[0] != layout.names[0]:
            yield row
            continue
        usual = False
        first = cells[0].strip()
        if number <= layout.body_line or (not first and not "".join(cells).strip()):
            continue
        if first.startswith(("#", "%", "```")) and not re.match(r"#[A-Z/0]+[!?]?$", first):
            continue
        if first == layout.names[0]:
            if [cell.strip() for cell in cells] == layout.names:
                order = None
                continue
            if first and not any(map(_NUMBER_START.match, cells)):
                order = _order(reading, layout, (number, cells))
                continue
        if order is not None:
            if not any(order):
                reading.pass_over("another table", number, layout.separator.join(cells))
                continue
            cells = [cells[index] if index is not None and index < len(cells) else "" for index in order]
        if short:
            yield short[0], short[1] + [""] * (width - len(short[1]))
            short, padded = None, padded + 1
        if len(cells) == width:
            usual = order is None
            yield number, cells
        elif len(cells) > width and not "".join(cells[width:]).strip():
            yield number, cells[:width]
        elif len(cells) > width:
            reading.skip("more cells than the header", number, layout.separator.join(cells))
        elif layout.separator == " ":
            # With no separator to mark it, there is no telling which cell is missing.
            reading.skip("fewer cells than the header", number, " ".join(cells))
        else:
            short = number, cells
    if short and reading.source.ends_mid_line and not padded and any(layout.names[len(short[1]) :]):
        reading.pass_over("last line cut short", short[0], layout.separator.join(short[1]))
    elif short:
        yield short[0], short[1] + [""] * (width - len(short[1]))
        padded += 1
    if padded:
        reading.note("some rows have fewer cells than the header: their last columns are taken as empty")


def first_rows(reading: Reading, layout: Layout, count: int) -> Iterator[Row]:
    """For a look ahead, which leaves no account."""
    return islice(body(reading.aside(), layout, reading.source.lines(any_size=True)), count)


def _order(reading: Reading, layout: Layout, header: Row) -> list[int | None]:
    """Files that were joined may differ in their columns, and Open-Meteo puts a table of days under its hours."""
    later = [squeeze(name) for name in header[1]]
    order = [later.index(squeeze(name)) if squeeze(name) in later else None for name in layout.names]
    if lost := [name for name, index in zip(layout.names, order, strict=True) if index is None and name]:
        reading.add(
            "table-changes",
            f"line {header[0]} starts a table without {listed(lost, 6)}, whose other columns are not read",
        )
    return order


def split_rows(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    source = iter(lines)
    ahead: list[Line] = []
    while line := (ahead.pop(0) if ahead else next(source, None)):
        number, text = line
        if separator == " ":
            yield number, _words(text)
        elif '"' not in text:
            yield number, text.split(separator)
        elif text.count('"') % 2 == 0:
            yield number, _quoted([text], separator, strict=False)[0] or text.split(separator)
        else:
            # A quoted cell may run over several lines, but a stray quote must not swallow the rows below.
            ahead.extend(islice(source, _CELL_LINES - len(ahead)))
            cells, used = _quoted(chain([text], (more for _, more in ahead)), separator, strict=True)
            del ahead[: used - 1]
            yield number, cells or text.split(separator)


def _quoted(lines: Iterable[str], separator: str, *, strict: bool) -> tuple[list[str], int]:
    """The first row's cells and the count of lines that it takes."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=strict)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [], 1


def _words(text: str) -> list[str]:
    """Split at spaces, but keep a time of day with its date and a bracketed unit with its name."""
    cells: list[str] = []
    for word in text.replace('"', "").split():
        if cells and (word[0] in "([" or (":" in word[1:3] and re.fullmatch(r"\d+[-/.]\w+[-/.]\d+", cells[-1]))):
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells or [""]
