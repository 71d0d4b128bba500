"""Rows of timeline.csv: the figures of each interval, then the state in its last block."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.files import spreadsheet_safe
from linkctl.control.delivery.causes import NAMES, STARTUP
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.keys.link import Link
from linkctl.runs.folder.numbers import csv_rows
from linkctl.runs.scoring.figures import FIGURES, Figure, measured
from linkctl.runs.scoring.intervals import Intervals, Rows
from linkctl.theory.tables.entry import Entry

_Column = TypeVar("_Column")
TEXT_COLUMNS = ("cause", "policy", "table_entry", "table_thresholds_db", "table_mode_share")
RECORDED_TEXTS = ("cause", "state", "alarms")  # those of a real terminal's timeline
ATTITUDE_COLUMNS = tuple(f"{ship}_{name}" for ship in ("tx", "rx") for name in ("heave_m", "roll_deg", "pitch_deg"))
POSITION_COLUMNS = (
    *("range_m", "bearing_deg"),
    *(f"{ship}_{name}" for ship in ("tx", "rx") for name in ("latitude_deg", "longitude_deg")),
)
FORWARD, REVERSE = "forward_", "reverse_"
_WEATHER = ("visibility_m", "hs_m", "tp_s", "jitter_m", "precipitation_mm_h", "cn2")


def is_text(column: str) -> bool:
    return column.removeprefix(FORWARD).removeprefix(REVERSE) in (*TEXT_COLUMNS, *RECORDED_TEXTS)


def one_direction(columns: Mapping[str, _Column], direction: str) -> dict[str, _Column]:
    """A duplex timeline's columns, or a row, as a one-way run of `forward` or `reverse` would name them."""
    prefix = f"{direction}_"
    shared = {name: values for name, values in columns.items() if not name.startswith((FORWARD, REVERSE))}
    return shared | {name.removeprefix(prefix): values for name, values in columns.items() if name.startswith(prefix)}


@dataclass(frozen=True)
class _Ends:
    """Intervals, with the span in which their last blocks lie."""

    part: Intervals
    span: LinkSpan
    link: Link

    @cached_property
    def last(self) -> Ints:
        return self.part.start + self.part.blocks * np.arange(1, len(self.part) + 1) - 1

    @cached_property
    def local(self) -> Ints:
        return self.last - self.span.start

    @cached_property
    def reported(self) -> Bools:
        return np.asarray(self.span.made_in[self.local] >= 0)

    def unknown(self, columns: int) -> Floats:
        return np.full((len(self.part), columns), np.nan)


@dataclass(frozen=True)
class _Columns:
    """Numeric columns, with the function that gives their (rows, columns)."""

    names: Iterable[str]
    values: Callable[[_Ends], ArrayLike]
    digits: int = 5
    directed: bool = True  # whether each direction of a duplex link has its own


class Timeline:
    """On a duplex link the plain columns are those of `forward`, but `availability` and `cause` are of both ways."""

    def __init__(self, link: Link, positions: bool = False, traffic: bool = False, radio: bool = False) -> None:
        self._link, own = link, _numeric_columns(link, positions, traffic, radio)
        # Each with its prefix and whose it is: the link's, or by number a direction's.
        self._numbers: list[tuple[str, int | None, _Columns]] = [("", None, columns) for columns in own]
        texts = list(TEXT_COLUMNS)
        if link.duplex:
            self._numbers.append((FORWARD, 0, _of_figure(FIGURES["availability"])))
            self._numbers += [(REVERSE, 1, columns) for columns in own if columns.directed]
            texts += [f"{FORWARD}cause", *(REVERSE + name for name in TEXT_COLUMNS)]
        digits = {prefix + name: each.digits for prefix, _, each in self._numbers for name in each.names}
        self.header = ",".join([*digits, *texts]) + "\n"
        self._precision = np.array(list(digits.values()))

    def lines(self, rows: Rows, span: LinkSpan) -> str:
        """CSV rows for intervals whose last blocks lie in this span."""
        ends: dict[int | None, _Ends] = {None: _Ends(rows.link, span, self._link)}
        if span.reverse:
            ends |= {at: _Ends(rows.directions[at], each, self._link) for at, each in enumerate(span.directions)}
        numbers = np.column_stack([columns.values(ends[whose]) for _, whose, columns in self._numbers])
        texts = [_texts(ends[None])]
        if span.reverse:
            texts += [_main_causes(ends[0].part), _texts(ends[1])]
        cells = zip(csv_rows(numbers, self._precision), map(",".join, zip(*texts, strict=True)), strict=True)
        return "".join(f"{row}{text}\n" for row, text in cells)


def _numeric_columns(link: Link, positions: bool, traffic: bool, radio: bool) -> list[_Columns]:
    def numbered(name: str) -> list[str]:
        return [f"{name}_{beam + 1}" for beam in range(len(link.wavelengths_nm))]

    return [
        _Columns(["time_s"], lambda ends: (ends.last + 1 - ends.part.blocks) * link.block_s, 12, directed=False),
        _Columns(["interval_s"], lambda ends: [ends.part.blocks * link.block_s] * len(ends.part), 12, directed=False),
        *map(_of_figure, measured(traffic, radio)),
        _Columns(
            [f"share_mode_{mode}" for mode in range(len(link.modes) + 1)],
            lambda ends: ends.part.sums["modes"] / (ends.part.blocks * len(link.wavelengths_nm)),
        ),
        _Columns(_WEATHER, _weather),
        _Columns(ATTITUDE_COLUMNS, _attitude, directed=False),
        _Columns(["offset_right_m", "offset_up_m"], _offset),
        _Columns(
            ["report_age_s"],
            lambda ends: np.where(ends.reported, (ends.last - ends.span.made_in[ends.local]) * link.block_s, np.nan),
        ),
        _Columns(numbered("snr_db"), lambda ends: ends.span.snr_db[:, ends.local].T),
        _Columns(
            numbered("estimate_db"), lambda ends: np.where(ends.reported, ends.span.held_db[:, ends.local], np.nan).T
        ),
        _Columns(numbered("mode"), lambda ends: ends.span.modes[:, ends.local].T),
        *([_Columns(POSITION_COLUMNS, _places, 9, directed=False)] if positions else []),
        *([_Columns(["radio_received_dbm", "radio_rate_bps"], _radio, 7, directed=False)] if radio else []),
    ]


def _of_figure(figure: Figure) -> _Columns:
    measure = figure.measure
    assert measure
    return _Columns([figure.name], lambda ends: measure(ends.part, ends.link), figure.digits, not figure.of_link)


def _weather(ends: _Ends) -> Floats:
    readings = ends.span.channel.readings
    values = np.array([[getattr(each, name) for name in _WEATHER] for _, each in readings], dtype=float)
    return values[_in_force(readings, ends.last)]


def _attitude(ends: _Ends) -> ArrayLike:
    if (attitude := ends.span.channel.attitude) is None:
        return ends.unknown(len(ATTITUDE_COLUMNS))
    return [attitude.at(block * ends.link.block_s) for block in ends.last.tolist()]


def _offset(ends: _Ends) -> Floats:
    offset_m = ends.span.channel.offset_m
    return ends.unknown(2) if offset_m is None else offset_m[:, ends.local].T


def _places(ends: _Ends) -> Floats:
    if (whereabouts := ends.span.channel.whereabouts) is None:
        return ends.unknown(len(POSITION_COLUMNS))
    places = whereabouts.at(ends.last * ends.link.block_s)
    return np.column_stack([places.get(name, ends.unknown(1)) for name in POSITION_COLUMNS])


def _radio(ends: _Ends) -> Floats:
    radio = ends.span.channel.radio
    assert radio
    return np.column_stack([radio.received_dbm(ends.last), radio.rates_bps[radio.mode[ends.local]]])


def _in_force(changes: list[tuple[int, Any]], blocks: Ints) -> Ints:
    """For each block, the index of the last change that has been made."""
    return np.array([block for block, _ in changes]).searchsorted(blocks, side="right") - 1


def _main_causes(part: Intervals) -> list[str]:
    down = part.sums["causes"][:, 1:STARTUP]
    return [NAMES[cause] for cause in np.where(down.any(axis=1), down.argmax(axis=1) + 1, 0).tolist()]


def _texts(ends: _Ends) -> list[str]:
    """For each row, the cells of TEXT_COLUMNS."""
    entries, held = ends.span.entries, _in_force(ends.span.entries, ends.last).tolist()
    cells = {at: _policy_cells(ends.span.policy, entries[at][1]) for at in set(held)}
    return [f"{cause},{cells[at]}" for cause, at in zip(_main_causes(ends.part), held, strict=True)]


def _policy_cells(policy: str, entry: Entry | None) -> str:
    cells = ["", "", ""]
    if entry:
        lists = (entry.thresholds_db, entry.mode_share)
        cells = [entry.label, *(" ".join(f"{round(value, 4):g}" for value in values) for values in lists)]
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow([spreadsheet_safe(" ".join(policy.split())), *cells])
    return line.getvalue()
