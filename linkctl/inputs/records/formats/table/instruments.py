"""Instruments whose tables keep their clock, units or names somewhere other than in the header."""

import re
from collections.abc import Callable
from dataclasses import replace

from linkctl.inputs.records.quantities import squeeze
from linkctl.inputs.records.source import Line
from linkctl.inputs.records.text.cells import Row, split_rows
from linkctl.inputs.records.text.layout import Layout
from linkctl.inputs.records.text.numbers import NumberStyle

_CLOCK = "time"
_SETTINGS = 3  # the columns that a Tektronix channel has before its times and samples


def instrument_layout(head: list[Line]) -> Layout | None:
    for name, (mark, layout_of) in _INSTRUMENTS.items():
        for at, (_, text) in enumerate(head[:40]):
            if (found := re.match(mark.replace("|,|", r'"? *([,;\t]) *"?'), text.lstrip(' "'), re.IGNORECASE)) and (
                layout := layout_of(split_rows(head[at : at + 100], found[1]), found[1])
            ):
                return replace(layout, instrument=name, preamble=[text for _, text in head[:at]])
    return None


def _labview(rows: list[Row], separator: str) -> Layout | None:
    """Each setting has a row, with a cell for each channel. Every later segment may bring such rows again."""
    settings: dict[str, list[str]] = {}
    for line, cells in rows:
        if squeeze(cells[0]) == "xvalue":
            unread = [squeeze(name) in ("xvalue", "comment") for name in cells]
            names = [_CLOCK, *("" if out else name.strip() for name, out in zip(cells[1:], unread[1:], strict=True))]
            units = ["s", *settings.get("yunitlabel", []), *[""] * len(names)][: len(names)]
            layout = Layout(separator, line, names, units, line, [], remarks=r"[A-Za-z*]")
            if any(row[0].strip() for number, row in rows if number == line + 1):
                return layout
            return replace(layout, names=["", *names[1:]], step_s=_step_s(settings.get("deltax", [])))
        settings[squeeze(cells[0])] = cells[1:]
    return None


def _rigol(rows: list[Row], separator: str) -> Layout | None:
    """The samples are numbered. The row of units has the time between them, under "Increment"."""
    if len(rows) < 2:
        return None
    (line, names), (body_line, units) = rows[:2]
    start = [squeeze(name) for name in names].index("start")
    own = [["", *(cell.strip() for cell in cells[1:start])] for cells in (names, units + [""] * start)]
    return Layout(separator, line, own[0], own[1], body_line, [], step_s=_step_s(units[start + 1 :]))


def _tektronix(rows: list[Row], separator: str) -> Layout | None:
    """There is no header. Each channel has its settings in the columns to the left of its samples."""
    line, first = rows[0]
    names, units = [""] * len(first), [""] * len(first)
    for start in (at for at, cell in enumerate(first[: -_SETTINGS - 1]) if squeeze(cell) == "recordlength"):
        settings = {squeeze(cells[start]): cells[start + 1].strip() for _, cells in rows if len(cells) > start + 1}
        names[start + _SETTINGS + 1] = settings.get("source") or f"CH{start // (_SETTINGS + 2) + 1}"
        units[start + _SETTINGS + 1] = settings.get("verticalunits", "")
    if not (any(names) and NumberStyle(None, {}).parse(first[_SETTINGS + 1]) is not None and first[_SETTINGS].strip()):
        return None
    names[_SETTINGS], units[_SETTINGS] = _CLOCK, "s"
    return Layout(separator, line, names, units, line - 1, [])


def _step_s(cells: list[str]) -> float | None:
    step_s = NumberStyle(None, {}).parse(cells[0]) if cells else None
    return step_s if step_s and 1e-15 < step_s < 1e7 else None


# How a line near the top begins, in which |,| stands for the separator, and the layout of the rows from there on.
_INSTRUMENTS: dict[str, tuple[str, Callable[[list[Row], str], Layout | None]]] = {
    "LabVIEW measurement": (r"(?:Writer_Version|Channels)|,|\d", _labview),
    "Rigol oscilloscope": (r'X|,|.*\1 *"?Start"? *\1 *"?Increment', _rigol),
    "Tektronix oscilloscope": (r"Record Length|,|", _tektronix),
}
