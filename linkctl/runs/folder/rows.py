"""A timeline read back, held compactly enough for days of rows."""

import bisect
import csv
import math
import sys
from array import array
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linkctl.base import limits
from linkctl.base.arrays import Floats
from linkctl.base.errors import InputError
from linkctl.runs.folder.timeline import RECORDED_TEXTS, REVERSE, TEXT_COLUMNS, is_text
from linkctl.runs.scoring.figures import FIGURES

Columns = dict[str, NDArray[Any]]
_NEEDED_NUMBERS = ("time_s", "interval_s", "goodput_bps", "ber", "availability", "ase")
_NEEDED = (*_NEEDED_NUMBERS, *TEXT_COLUMNS)
_RECORDED_NUMBERS = ("time_s", "interval_s", "coverage", "reports", "availability", "report_age_s")  # in their places
_RUNNING = ("availability", "ber", "block_error_rate", "traffic_loss", "traffic_late")  # kept from the run's start
_LARGEST, _SHORTEST_S = 1e30, 1e-7  # beyond these a number is damaged, and single precision would not hold it


class TimelineTable:
    """An empty number is NaN, and so is a column that the file lacks."""

    def __init__(self, header: str, name: str, *, exact: bool = False) -> None:
        """Numbers are held in single precision, unless `exact`."""
        names = header.strip().split(",")
        self.recorded = "coverage" in names  # it is of a real terminal
        needed = (*_RECORDED_NUMBERS, *RECORDED_TEXTS) if self.recorded else _NEEDED
        if missing := [column for column in needed if column not in names]:
            raise InputError(f"{name}: is not a timeline as linkctl writes it: it has no column {missing[0]}")
        if len(set(names)) < len(names):
            raise InputError(f"{name}: is not a timeline as linkctl writes it: it has a column twice")
        self._numeric = {name: at for at, name in enumerate(name for name in names if not is_text(name))}
        self._texts: dict[str, list[str]] = {name: [] for name in names if is_text(name)}
        order = [*self._numeric, *self._texts]
        self._places = None if order == names else [names.index(name) for name in order]
        self._needed = itemgetter(*(self._numeric[name] for name in needed[: len(_NEEDED_NUMBERS)]))
        self._startup_at = self._numeric.get("startup_s")
        self._numbers = array("d" if exact else "f")
        self.ends_s = array("d")  # single precision would not tell the rows of a long run apart
        self.dropped = 0
        self._changes: dict[str, list[int]] = {name: [] for name in names if name.endswith("policy")}  # by row
        self._before: dict[tuple[str, int], Sequence[float]] = {}  # the totals at those rows, which may be dropped
        # For each row, a figure's weighted sum and its weight since the run began. They are made when first needed.
        running = (prefix + name for prefix in ("", REVERSE) for name in _RUNNING)
        self._totals = {name: array("d") for name in running if name in names and not self.recorded}

    def __len__(self) -> int:
        return len(self.ends_s)

    def add(self, line: str) -> bool:
        """False if the line is damaged."""
        try:
            cells, texts = self._cells(line)
            numbers = [float(cell) if cell else math.nan for cell in cells]
        except (ValueError, csv.Error):
            return False
        if len(numbers) != len(self._numeric) or len(texts) != len(self._texts):
            return False
        time_s, interval_s, goodput_bps, _, availability, ase = self._needed(numbers)
        startup_s = 0.0 if self._startup_at is None else numbers[self._startup_at]
        end_s, bits = time_s + interval_s, ase * interval_s
        judged_s = 0.0 if math.isnan(availability) else interval_s - startup_s
        if max(0.0, *map(abs, numbers)) > _LARGEST or math.isnan(goodput_bps + bits) or not judged_s >= 0:
            return False
        if not (interval_s > _SHORTEST_S and (self.ends_s[-1] if self.ends_s else 0) < end_s < 1e13):
            return False
        self._numbers.fromlist(numbers)
        self.ends_s.append(end_s)
        for (name, column), text in zip(self._texts.items(), texts, strict=True):
            if name in self._changes and column and column[-1] != text:
                self._changes[name].append(self.dropped + len(column))
            column.append(text)
        return True

    def _cells(self, line: str) -> tuple[Sequence[str], Sequence[str]]:
        """The numbers and the texts. As linkctl writes them the texts come last, and seldom change."""
        count = len(self._numeric)
        if self._places is None:
            *numbers, rest = line.split(",", count)
            return numbers, _text_cells(rest)
        found = next(csv.reader([line]), [])
        cells = [found[at] for at in self._places] if len(found) == len(self._places) else []
        return cells[:count], [sys.intern(text) for text in cells[count:]]

    def keep_last(self, count: int) -> None:
        gone = max(0, len(self) - count)
        for name in self._totals if gone else ():
            self.so_far(name, len(self) - 1, self.rows_alike("policy", len(self) - 1))  # which keeps what it needs
            del self._running(name)[: 2 * gone]
        self.dropped += gone
        del self._numbers[: gone * len(self._numeric)], self.ends_s[:gone]
        for texts in self._texts.values():
            del texts[:gone]

    def __contains__(self, name: str) -> bool:
        return name in self._numeric or name in self._texts

    def column(self, name: str, rows: slice = slice(None)) -> Floats:
        if name not in self._numeric or not len(self):
            return np.full(len(self.ends_s[rows]), np.nan)
        numbers = np.frombuffer(self._numbers, self._numbers.typecode).reshape(len(self), -1)
        return numbers[rows, self._numeric[name]].astype(float)

    def columns(self, start: str | None = None) -> Columns:
        """Every column, after each row's `time` in UTC if the run has a `start`."""
        columns: Columns = {name: self.column(name) for name in self._numeric}
        for name, values in columns.items():
            if name.removeprefix(REVERSE).startswith("mode_") and np.array_equal(
                values, values.round().clip(0, limits.MODES)
            ):
                columns[name] = values.astype(np.int64)
        columns |= {name: np.array(texts, dtype=object) for name, texts in self._texts.items()}
        if start is None:
            return columns
        began = np.datetime64(datetime.fromisoformat(start).astimezone(UTC).replace(tzinfo=None), "us")
        return {"time": began + np.round(columns["time_s"] * 1e6).astype("timedelta64[us]"), **columns}

    def texts(self, name: str, rows: slice = slice(None)) -> list[str]:
        return self._texts[name][rows]

    def row(self, index: int) -> dict[str, Any]:
        width = len(self._numeric)
        numbers = zip(self._numeric, self._numbers[index * width : (index + 1) * width], strict=True)
        return {**dict(numbers), **{name: texts[index] for name, texts in self._texts.items()}}

    def so_far(self, name: str, index: int, rows: int | None = None) -> float | None:
        """A figure's mean from the run's start to the end of this row, or over so many rows of `rows_alike`."""
        if name not in self._totals:
            return None
        totals, first = self._running(name), -1 if rows is None else self.dropped + index - rows
        total, weight = totals[2 * index : 2 * index + 2]
        if first >= self.dropped:
            self._before[name, first] = totals[2 * (first - self.dropped) : 2 * (first - self.dropped) + 2]
        total_before, weight_before = self._before.get((name, first), (0, 0))
        return (total - total_before) / (weight - weight_before) if weight > weight_before else None

    def rows_alike(self, name: str, index: int) -> int:
        """How many rows up to this one have had its text from end to end. The row in which it changed has not."""
        changes = self._changes[name]
        last = bisect.bisect_right(changes, self.dropped + index)
        return self.dropped + index - (changes[last - 1] if last else -1)

    def _running(self, name: str) -> "array[float]":
        totals, figure = self._totals[name], FIGURES[name.removeprefix(REVERSE)]
        new, prefix = slice(len(totals) // 2, None), name.removesuffix(figure.name)
        values, weights = self.column(name, new), self.column("interval_s", new)
        if figure.name == "availability":
            weights -= np.nan_to_num(self.column(prefix + "startup_s", new))
        elif figure.weight:
            weights *= self.column(prefix + figure.weight, new)
        gained = np.where(np.isfinite(values * weights), [values * weights, weights], 0).T
        totals.frombytes((gained.cumsum(axis=0) + (totals[-2:] or 0)).tobytes())
        return totals

    def index_at(self, time_s: float) -> int:
        """The last row that has ended by this time, or the first."""
        return max(0, bisect.bisect_right(self.ends_s, time_s + 1e-9) - 1)


@lru_cache(maxsize=1024)
def _text_cells(text: str) -> tuple[str, ...]:
    return tuple(map(sys.intern, next(csv.reader([text]), [])))
