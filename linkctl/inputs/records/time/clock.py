"""The times of a table's rows. Cells are gathered first, as only the whole column tells how to read them."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import YEAR_DOUBT
from linkctl.inputs.records.text.numbers import NumberStyle
from linkctl.inputs.records.time.columns import ORDERS, TimeColumns
from linkctl.inputs.records.time.numbers import numbers_to_seconds
from linkctl.inputs.records.time.parts import Joiner, joiner
from linkctl.inputs.records.time.stamps import DAY_S, midnights_s, parse_stamps, possible
from linkctl.inputs.records.time.swaps import unswapped
from linkctl.inputs.records.time.typical import on_one_year
from linkctl.inputs.records.time.zones import ZONE_SETTING, doubt_zone, to_utc

_SWAPPED = {"dmy": "mdy", "mdy": "dmy"}


class TableClock:
    def __init__(self, reading: Reading, columns: TimeColumns, decimal: str) -> None:
        self._reading, self.columns = reading, columns
        self.unit_assumed = self.zone_assumed = False  # known once finished
        self._style = NumberStyle(decimal, dict.fromkeys([columns.unit or "s"], 1.0))
        self._numeric: bool | None = None
        self._dated = True
        self._join: Joiner = " ".join
        self._first_line, self._unknown_zone = 0, ""
        self._seconds, self._offsets, self._days = array("d"), array("d"), array("i")
        self._loose: dict[str, tuple[int, int, str]] = {}  # number, first line and text

    def add(self, lines: Sequence[int], cells: Sequence[Sequence[str]]) -> Floats:
        """Take some rows, given by column. Returns a figure for each: NaN if its time is unreadable."""
        if self._numeric is None:
            self._join = joiner(self.columns, cells)
        texts = cells[0] if len(cells) == 1 else [self._join(row) for row in zip(*cells, strict=True)]
        if self._numeric is None:
            self._look_at(texts[:200])
            self._first_line = lines[0]
        if self._numeric:
            seconds = self._style.parse_all(texts)[0]
            seconds[~(np.abs(seconds) < 1e20)] = math.nan
        else:
            seconds = self._stamped(lines, texts)
        for row in np.flatnonzero(np.isnan(seconds)).tolist():
            self._reading.skip("unreadable time", lines[row], texts[row])
        self._seconds.frombytes(seconds.tobytes())
        return seconds

    def finish(self) -> tuple[Floats, bool]:
        """Every row's time, NaN where it was skipped, and whether the times are dated."""
        seconds: Floats = np.asarray(self._seconds)
        readable = int(np.isfinite(seconds).sum())
        if self._numeric:
            seconds, kind, described = numbers_to_seconds(self._reading, self.columns, seconds, self._first_line)
            # A count of milliseconds since a logger started passes, after four days, for seconds since 1970.
            unsaid = not (self.columns.unit or "time" in (self._reading.options.units or {}))
            self.unit_assumed = unsaid and (kind == "elapsed" or (described.startswith("s since") and _early(seconds)))
        elif self._dated:
            seconds, kind, described = seconds + self._loose_days(), "wall", "dates"
        else:
            seconds, kind, described = past_midnight(seconds), "elapsed", "times of day with no date"
        if kind != "elapsed":
            seconds = possible(seconds)
        if kind == "wall":
            seconds = on_one_year(self._reading, unswapped(self._reading, seconds), known=self.columns.typical_year)
            zone = self._move_to_utc(seconds)
            described = f"{described} {zone}" if zone else ""  # dates with their own zone leave no choice
        self._reading.skip("impossible date", count=readable - int(np.isfinite(seconds).sum()))
        if described:
            text = f"clock: {self.columns.label}, {described}"
            if self.zone_assumed or self.unit_assumed:
                self._reading.add("zone-assumed" if self.zone_assumed else "clock-unit-assumed", text)
            else:
                self._reading.note(text)
        return seconds, kind != "elapsed"

    def _look_at(self, texts: Sequence[str]) -> None:
        numbers = int(np.isfinite(self._style.parse_all(texts)[0]).sum())
        stamps = parse_stamps(texts)
        dated = stamps.dated[np.isfinite(stamps.wall_s)]
        self._numeric = numbers > 0 and numbers >= dated.size
        self._dated = bool(2 * dated.sum() >= dated.size)

    def _stamped(self, lines: Sequence[int], texts: Sequence[str]) -> Floats:
        stamps = parse_stamps(texts)
        seconds = np.where(stamps.dated == self._dated, stamps.wall_s, math.nan)
        unknown = np.isinf(stamps.offset_s)
        for row in np.flatnonzero(unknown & np.isfinite(seconds))[:1]:
            self._unknown_zone = self._unknown_zone or texts[row]
        self._offsets.frombytes(np.where(unknown | np.isnan(seconds), math.nan, stamps.offset_s).tobytes())
        self._days.extend(
            self._loose.setdefault(day, (len(self._loose), line, text))[0] if day and read else -1
            for day, read, line, text in zip(stamps.loose, np.isfinite(seconds).tolist(), lines, texts, strict=True)
        )
        return seconds

    def _loose_days(self) -> Floats | float:
        if not self._loose:
            return 0.0
        starts = {order: midnights_s(list(self._loose), order) for order in ORDERS}
        given = self._reading.options.date_order or self.columns.date_order
        order = given or self._only_order(starts)
        if not given and order in _SWAPPED:
            self._doubt_a_leap(starts[order], starts[_SWAPPED[order]])
        self._reading.note(f"dates are read {ORDERS[order]}")
        return np.take(np.append(starts[order], 0.0), np.asarray(self._days))

    def _only_order(self, starts: dict[str, Floats]) -> str:
        valid = {order: days[np.isfinite(days)] for order, days in starts.items()}
        most = max(days.size for days in valid.values())
        orders = [order for order, days in valid.items() if days.size == most]
        day, (_, line, text) = next(iter(self._loose.items()))
        if not most:
            return orders[0]
        self._refuse_both_orders(starts, orders[0])
        # A two-digit year seldom comes first, except between hyphens or where it makes the record shorter.
        if len(orders) > 1 and orders[-1] == "ymd":
            lead = np.ptp(valid["ymd"]) - np.ptp(valid[orders[0]])
            if lead > 0 or (lead == 0 and "-" not in day):
                orders.pop()
                if lead == 0 and not np.array_equal(starts["ymd"], starts[orders[0]], equal_nan=True):
                    self._reading.add(
                        YEAR_DOUBT,
                        f"the year in {quoted(text.strip())} may come first or last; date_order settles it",
                    )
        if orders == ["dmy", "mdy"] and "." in day:
            return "dmy"  # no country puts the month first between points
        for other in orders[1:]:
            if not np.array_equal(starts[orders[0]], starts[other], equal_nan=True):
                readings = " or ".join(ORDERS[order] for order in orders)
                raise self._reading.unsettled(
                    f"the date {quoted(text.strip())} may be {readings}",
                    "date_order to " + " or ".join(f'"{order}"' for order in orders),
                    line,
                )
        return orders[0]

    def _refuse_both_orders(self, starts: dict[str, Floats], order: str) -> None:
        """Files that were joined may change their order, and the dates that suit both would then be misread."""
        if order == "ymd":
            return
        odd = np.isnan(starts[order]) & np.isfinite(starts[_SWAPPED[order]])
        if odd.any():
            _, line, text = list(self._loose.values())[int(odd.argmax())]
            raise self._reading.unsettled(
                f"the date {quoted(text.strip())} can only be {ORDERS[_SWAPPED[order]]}, and others only "
                f"{ORDERS[order]}, so the order changes within the file. Write the dates in one order",
                "date_order to read them all one way",
                line,
            )

    def _doubt_a_leap(self, days: Floats, swapped: Floats) -> None:
        """The order may also change where no day is over 12, so that the next day reads as the next month."""
        steps = np.abs(np.diff(days)) / DAY_S
        mended = np.fmin(np.abs(swapped[1:] - days[:-1]), np.abs(days[1:] - swapped[:-1])) / DAY_S
        leaps = (steps >= 27) & (mended <= 1)
        if leaps.any() and np.mean(steps <= 3) >= 0.5 and self._reading.options.swapped_dates is None:
            before, after = (quoted(text.strip()) for _, _, text in list(self._loose.values())[leaps.argmax() :][:2])
            self._reading.add(
                "date-order-doubtful",
                f"the dates leap from {before} to {after}, which is the next day if the order of day and month "
                "changes there; date_order confirms one order",
            )

    def _move_to_utc(self, seconds: Floats) -> str:
        """Returns the zone of the times that give none, in words."""
        offsets = np.asarray(self._offsets) if self._offsets else np.full(seconds.size, math.nan)
        zoned = np.isfinite(offsets)
        bare = np.isfinite(seconds) & ~zoned
        seconds[zoned] -= offsets[zoned]
        if not bare.any():
            return ""
        zone = self._reading.options.timezone or self.columns.zone
        if zone:
            seconds[bare] = to_utc(self._reading, seconds[bare], zone)
            return f"in {zone}"
        if offsets[zoned].any():
            cause = f"{self.columns.label} gives a zone on some rows only"
            raise self._reading.unsettled(cause, ZONE_SETTING, self._first_line)
        if self._unknown_zone:
            doubt_zone(self._reading, f"the zone in {quoted(self._unknown_zone)} is unknown or has several meanings")
        elif self.columns.local:
            doubt_zone(self._reading, f"{self.columns.label} is in local time")
        self.zone_assumed = True
        return "taken as UTC (timezone sets another zone)"


def written_times(reading: Reading, label: str, lines: Sequence[int], texts: Sequence[str], zone: str) -> Floats:
    """For a format that has its own place for dates, and knows their zone."""
    known = replace(reading, options=reading.options.model_copy(update={"timezone": zone}))
    clock = TableClock(known, TimeColumns((0,), label), ".")
    clock.add(lines, [texts])
    time_s, dated = clock.finish()
    if not dated:
        raise reading.error(f"{label} holds no dates")
    return time_s


def _early(seconds: Floats) -> bool:
    return bool(np.nanmax(seconds) < 9e8)


def past_midnight(of_day_s: Floats) -> Floats:
    """Times of day as a count that goes on past midnight."""
    known = np.isfinite(of_day_s)
    steps = np.diff(of_day_s[known], prepend=of_day_s[known][:1])
    # A step back of more than half a day is midnight; so is a leap forward that undoes one.
    days = np.cumsum((steps < -DAY_S / 2).astype(int) - (steps > DAY_S * 0.9))
    seconds = of_day_s.copy()
    seconds[known] += DAY_S * (days - days.min(initial=0))
    return seconds
