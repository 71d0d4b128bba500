"""Rows in file order to a Record: drop impossible values, sort by time and settle repeated times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Bools, Floats
from linkctl.inputs.records.quantities import QUANTITIES, TRACK, WEATHER
from linkctl.inputs.records.reading import LEFT_OUT, Reading
from linkctl.inputs.records.record import Record, Series

SNR_PREFIX = "snr_db:"  # with the column's own name, the key of an SNR column

# For a file with no peak period, the best first. Tp/Tz is that of a JONSWAP spectrum with γ = 3.3. That spectrum's
# Tp/Te is 1.11, but real seas are broader: it is 1.16 in a North Sea storm in ERA5, and about 1.25 in Open-Meteo.
PEAK_PER_PERIOD = {"mean_period_s": (1.286, "average"), "energy_period_s": (1.2, "mean (energy)")}

_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535)
_SCPI_MINUS_INFINITY = -9.89e37  # as instruments write it, with room for single precision
# A setting, and the value of it that is the opposite of linkctl's sign.
_OPPOSITES = {"roll_deg": ("roll_positive", "starboard-up"), "pitch_deg": ("pitch_positive", "bow-down")}


@dataclass(frozen=True)
class Column:
    """A quantity by row. Only the rows that are `present` have a value, so a sparse column is small."""

    present: Bools
    values: Floats

    @classmethod
    def of(cls, values: Floats, *, of_light: bool = False) -> "Column":
        """From one value a row, NaN where it is missing. In a column `of_light`, -inf is a value: there was none."""
        if of_light:
            values = np.where(values <= _SCPI_MINUS_INFINITY, -np.inf, values)
        present = np.isfinite(values) | (of_light & np.isneginf(values))
        return cls(present, values[present])

    def where(self, keep: Bools) -> "Column":
        """With only the values that `keep` marks."""
        if keep.all():
            return self
        present = self.present.copy()
        present[self.present] = keep
        return Column(present, self.values[keep])


def assemble(
    reading: Reading,
    format_name: str,
    time_s: Floats,
    columns: Mapping[str, Column],
    *,
    dated: bool,
    one_source: bool = False,
) -> Record:
    """`time_s` is NaN on the rows that the reader has already counted as skipped.

    Rows that repeat a time with other values are a sign of several sources, unless the reader knows of `one_source`.
    """
    timed = np.isfinite(time_s)
    kept = {key: _possible(reading, key, column.where(timed[column.present])) for key, column in columns.items()}
    kept = _with_peak_period(reading, {key: column for key, column in _paired(kept).items() if column.values.size})
    if not kept:
        names = dict.fromkeys(key.partition(":")[0] for key in columns if key not in PEAK_PER_PERIOD)
        remarks = reading.remarks(LEFT_OUT, "values-impossible", "values-flagged", "values-unreadable")
        raise reading.nothing_usable(f"a time with a value of {', '.join(names)}, and found none{remarks}")
    if np.all(time_s[1:] > time_s[:-1]):
        rows = time_s.size
        series = {
            key: Series(time_s if column.present.all() else time_s[column.present], column.values)
            for key, column in kept.items()
        }
    else:
        rows, series = _in_order(reading, time_s, kept, one_source)
    if not one_source:
        _refuse_two_places(reading, series)
    series = {key: replace(one, dated=dated) for key, one in series.items()}
    return Record(
        name=reading.source.name,
        format=format_name,
        sha256=reading.source.sha256,
        dated=dated,
        rows=rows,
        fields={key: one for key, one in series.items() if not key.startswith(SNR_PREFIX)},
        snr_db={key.removeprefix(SNR_PREFIX): one for key, one in series.items() if key.startswith(SNR_PREFIX)},
        span_s=(float(np.nanmin(time_s)), float(np.nanmax(time_s))),
    )


def assemble_reports(
    reading: Reading, format_name: str, time_s: Floats, keys: Sequence[str], reports: ArrayLike, *, dated: bool = True
) -> Record:
    """Each report has a value or None for each key. Times may repeat: two receivers hear one ship."""
    table = np.asarray(reports, dtype=float).reshape(-1, len(keys))
    columns = {key: Column.of(values) for key, values in zip(keys, table.T, strict=True)}
    return assemble(reading, format_name, time_s, columns, dated=dated, one_source=True)


def is_code(values: Floats) -> Bools:
    """Which values are the usual marks for "missing"."""
    sizes = np.minimum(np.abs(values), 1e30).round(6)
    return np.isin(sizes, _CODES) | (sizes > 1e9)


def about_zero(column: Column) -> Column:
    """A roll or a pitch, which some sensors give from 0 to 360°."""
    values = column.values
    wrapped = (values > 270) & (values < 360.5) & ~np.isin(values, (327.67, 327.68))
    if not wrapped.any() or np.any((values < 0) & ~is_code(values)):
        return column
    return Column(column.present, values - 360 * wrapped)


def _possible(reading: Reading, key: str, column: Column) -> Column:
    quantity = QUANTITIES.get("snr_db" if key.startswith(SNR_PREFIX) else key)
    if quantity is None:
        return column.where(np.abs(column.values) < 1e100)  # beyond this, squares overflow
    column = about_zero(column) if key in _OPPOSITES else column
    possible = (column.values >= quantity.low) & (column.values <= quantity.high)
    if not possible.all():
        wrong = column.values[~possible]
        # A code for "missing" is one value, or a row of nines. Many other values are a fault that may bias the rest.
        odd = wrong[~is_code(wrong)]
        own = reading.about(key)
        own.add(
            "values-impossible",
            f"{key.removeprefix(SNR_PREFIX)}: {wrong.size} values outside {quantity.low:g} to "
            f"{quantity.high:g} are taken as missing, the first being {wrong[0]:g}",
            minor=odd.size < possible.size / 20 or np.unique(odd).size <= 1,
        )
    column = column.where(possible)
    if key in _OPPOSITES and getattr(reading.options, _OPPOSITES[key][0]) == _OPPOSITES[key][1]:
        reading.about(key).note(f"{key}: the file's is positive {_OPPOSITES[key][1]}, and was turned over")
        return Column(column.present, 0.0 - column.values)
    if key == "longitude_deg":
        return Column(column.present, np.where(column.values > 180, column.values - 360, column.values))
    return _as_bearing(reading, key, column) if key in ("from_deg", "heading_deg", "course_deg") else column


def _as_bearing(reading: Reading, key: str, column: Column) -> Column:
    """In 0-360°. Where it is the only negative value, -99.9 or its like is a code and not a bearing."""
    coded = np.isin(column.values, (-99, -99.9, -99.99))
    if coded.any() and np.all(coded | (column.values >= 0)):
        reading.about(key).drop(f"{key}: {coded.sum()} values of {column.values[coded][0]:g} are taken as missing")
        column = column.where(~coded)
    return Column(column.present, column.values % 360)


def _paired(columns: dict[str, Column]) -> dict[str, Column]:
    """A latitude is kept only with its longitude, so that the two have the same times."""
    pair = {key: columns.pop(key) for key in ("latitude_deg", "longitude_deg") if key in columns}
    if len(pair) < 2:
        return columns
    both = pair["latitude_deg"].present & pair["longitude_deg"].present
    latitude, longitude = (column.where(both[column.present]) for column in pair.values())
    fixed = (latitude.values != 0) | (longitude.values != 0)
    if np.all(np.hypot(latitude.values, longitude.values)[fixed] > 1) and fixed.any():
        latitude, longitude = latitude.where(fixed), longitude.where(fixed)  # a receiver with no fix writes 0, 0
    return columns | {"latitude_deg": latitude, "longitude_deg": longitude}


def _with_peak_period(reading: Reading, columns: dict[str, Column]) -> dict[str, Column]:
    for key, (ratio, kind) in PEAK_PER_PERIOD.items():
        mean = columns.pop(key, None)
        if mean is not None and "tp_s" not in columns:
            reading.about("tp_s").add(
                "peak-period-estimated",
                f"no peak period in the file: tp_s is {ratio} × the {kind} period, as in a usual wind sea",
            )
            columns["tp_s"] = Column(mean.present, mean.values * ratio)
        else:
            reading.caveats[:] = [one for one in reading.caveats if reading.subjects.get(one["text"]) != key]
    return columns


def _in_order(
    reading: Reading, time_s: Floats, columns: Mapping[str, Column], one_source: bool
) -> tuple[int, dict[str, Series]]:
    """Rows with one time count as one, in which each quantity has the first value that they give for it."""
    timed = np.flatnonzero(np.isfinite(time_s))
    if np.any(np.diff(time_s[timed]) < 0):
        if not one_source:
            _doubt_overlaps(reading, time_s[timed])
        reading.note("the rows are not oldest first, and were sorted by time")
    series, conflicts = {}, 0
    leading = columns.keys() - TRACK.keys() - WEATHER.keys() or columns.keys()
    for key, column in columns.items():
        own = time_s[column.present]
        times, first = np.unique(own, return_index=True)
        series[key] = Series(times, column.values[first])
        differing = column.values != series[key].values[np.searchsorted(times, own)]
        if key in leading:
            conflicts = max(conflicts, int(differing.sum()))
    if conflicts > max(2, timed.size / 4) and not one_source:
        raise reading.unsettled(
            f"{conflicts} of {timed.size} rows repeat an earlier row's time with other values, so the file "
            "mixes several sources or its clock is coarser than its samples",
            "columns.station and station to choose a source, or rate_hz to space the rows evenly",
        )
    if conflicts:
        reading.add(
            "times-repeated",
            f"{conflicts} rows repeat a time with other values: the first in the file is kept",
            minor=conflicts < timed.size / 20 or one_source,
        )
    rows = np.unique(time_s[timed]).size
    reading.pass_over("repeated time", count=timed.size - rows)
    return rows, series


def _doubt_overlaps(reading: Reading, time_s: Floats) -> None:
    """Sources that follow each other in a file with no names show as stretches that cover the same time."""
    steps = np.diff(time_s)
    backward = steps < 0 if np.sum(steps < 0) <= np.sum(steps > 0) else steps > 0
    if backward.sum() > time_s.size / 4:
        return  # the rows are in no order at all
    stretch = np.cumsum(np.append(0, backward))
    distinct, first = np.unique(time_s, return_index=True)
    changes = np.count_nonzero(np.diff(stretch[first]))
    if changes > max(3 * backward.sum(), distinct.size / 5):
        reading.add(
            "sources-may-be-mixed",
            f"the file goes over the same time again in {stretch[-1] + 1} stretches, which are merged. If they are of "
            "different stations, set columns.station and station",
        )


def legs_m(latitude_deg: Floats, longitude_deg: Floats) -> Floats:
    """From each position to the next, near enough to judge a speed by."""
    east = ((np.diff(longitude_deg) + 180) % 360 - 180) * np.cos(np.radians(latitude_deg[1:]))
    return np.asarray(111e3 * np.hypot(np.diff(latitude_deg), east))


def _refuse_two_places(reading: Reading, series: Mapping[str, Series]) -> None:
    """A mere track is cleaned of its wild fixes later. Measurements from two places cannot be told apart then."""
    if "latitude_deg" not in series or not series.keys() - {*TRACK, "heading_deg"}:
        return
    latitude, longitude = series["latitude_deg"], series["longitude_deg"]
    apart_m = legs_m(latitude.values, longitude.values)
    leaps = apart_m > 1000 + 30 * np.diff(latitude.time_s)
    if leaps.sum() > max(2, leaps.size / 4):
        raise reading.unsettled(
            f"its position leaps by {np.median(apart_m[leaps]) / 1000:,.0f} km between {leaps.sum()} of its rows, so "
            "the file mixes several sources",
            "columns.station and station to choose one",
        )
