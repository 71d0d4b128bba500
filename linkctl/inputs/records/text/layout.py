"""The shape of a delimited table: its separator, its header and its row of units."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from linkctl.inputs.records.quantities import DURATION, POWER, UNITS, squeeze, words
from linkctl.inputs.records.source import Line
from linkctl.inputs.records.text.cells import MOST_COLUMNS, split_rows

_SEPARATORS = ",;\t| "
NUMBER_START = re.compile(r"\s*[-+−]?[.,]?\d")
_NUMBER = re.compile(r"[-+−]?[\d.,]+")
_TITLE_LINES = 500


@dataclass(frozen=True)
class Layout:
    separator: str
    line: int  # of the header
    names: list[str]
    units: list[str]  # from a row of units, else empty text
    body_line: int  # rows come after this line
    preamble: list[str]
    remarks: str = ""  # a pattern for the start of the lines among the rows that are none
    bare_decimal_comma: bool = False  # the last number of each row has a comma in it, and no quotes
    instrument: str = ""  # that wrote it
    step_s: float | None = None  # between the rows, where the instrument says so in place of a clock


def find_layout(head: list[Line], score: Callable[[list[str]], float]) -> Layout | None:
    """The header is the line above the data in which `score` recognises the most columns."""
    best, layout = (False, 0.0, False), None
    for separator in _SEPARATORS:
        if separator == " " and best > (True, 2, False):
            break  # a title in words must not outscore a real header
        if separator not in ", " and not any(separator in text for _, text in head[:_TITLE_LINES]):
            continue
        lines = split_rows(head[:_TITLE_LINES], separator)
        for position, (number, cells) in enumerate(lines):
            names = list(map(str.strip, cells))
            commented = names[0].startswith(("#", "%"))
            names[0] = names[0].lstrip("#% ")
            if separator == " " and not names[0]:
                del names[0]
            below = lines[position + 1 : position + 6]
            known = score(names) if len(names) <= MOST_COLUMNS and not _is_values(names) else 0
            units = _units_row(below[0][1], len(names)) if below and (known or names[1:]) else None
            if units and squeeze(units[0]) in DURATION and len(below[0][1]) > 1 and len(names) <= MOST_COLUMNS:
                known += 2 * any(squeeze(unit) in POWER["power_dbm"].units for unit in units)  # an oscilloscope's
            if not known:
                continue
            has_data = any(_is_data(row, len(names), separator) for _, row in below)
            rank = has_data, known, not commented
            if rank > best and (has_data or (known >= 2 and separator != " ")):
                preamble = [text for line, text in head if line < number]
                last = position + bool(units)  # a quoted name may run on over the next lines
                body_line = lines[last + 1][0] - 1 if last + 1 < len(lines) else head[-1][0]
                best, layout = (rank, Layout(separator, number, names, units or [""] * len(names), body_line, preamble))
    return layout


def layout_at(head: list[Line], line: int) -> Layout | None:
    """With the header on this line. For 0 there is none, and the columns are called 1, 2 and so on."""
    below, found = [one for one in head if one[0] >= line], []
    for separator in ";\t|, ":  # of those that give as many cells, the first is the least likely inside one
        rows = split_rows(below[:100], separator)
        data = [(number, cells) for number, cells in rows if number > line and any(map(NUMBER_START.match, cells))]
        if not data or (line and rows[0][0] != line):
            continue
        width = len(data[-1][1])
        names = [cell.strip().lstrip("#% ") for cell in rows[0][1]] if line else [*map(str, range(1, width + 1))]
        units = _units_row(rows[1][1], len(names)) if line else None
        first = next(number for number, cells in data if len(cells) == width)
        body_line = rows[1][0] if units else line or first - 1
        preamble = [text for number, text in head if number < (line or first)]
        if any(names):
            found.append(Layout(separator, line or first, names, units or [""] * len(names), body_line, preamble))
        if found and min(width, len(names)) > 1:
            return found[-1]
    return found[0] if found else None


def _is_values(cells: list[str]) -> bool:
    """A row such as `54.0,3.0,GMT,GMT` is no header, although GMT may name a time."""
    if not (cells and _NUMBER.fullmatch(cells[0])):
        return False
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= sum(map(bool, cells)) > 2


def _is_data(cells: list[str], width: int, separator: str) -> bool:
    fits = len(cells) == width if separator == " " else len(cells) > 1 or width == 1
    numbers = sum(bool(NUMBER_START.match(cell)) for cell in cells)
    return fits and numbers > (width / 3 if separator == " " else 0)


def _units_row(cells: list[str], width: int) -> list[str] | None:
    units = [cell.strip().lstrip("#").strip("()[] ") for cell in cells]
    has_numbers = any(NUMBER_START.match(unit) and unit != "1" for unit in units)
    if has_numbers or not any(word in UNITS or word in ("utc", "yyyy") for unit in units for word in words(unit)):
        return None
    return (units + [""] * width)[:width]
