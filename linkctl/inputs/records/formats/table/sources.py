"""Keep the rows of one station or ship, and refuse a table that mixes several."""

import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.formats.table.publishers import MMSI_NAMES
from linkctl.inputs.records.quantities import squeeze
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.series import Column
from linkctl.inputs.records.source import Line
from linkctl.inputs.records.stations import ShipFilter, StationFilter
from linkctl.inputs.records.text.cells import Row
from linkctl.inputs.records.text.chunks import Chunk, chunks, rows_in
from linkctl.inputs.records.text.columns import chosen_column
from linkctl.inputs.records.text.layout import Layout
from linkctl.inputs.records.time.columns import TimeColumns

_STATIONS = (
    "station",
    "stationid",
    "stn",
    "icao",
    "buoy",
    "buoyid",
    "spotterid",
    "site",
    "stationname",
    "locationid",
    "stationsid",
)
_SHIP_NAMES = ("vesselname", "shipname", "name")
# These may also change along one source's record, so they count only where their times overlap.
_LABELS = (
    *("vessel", "ship", "boat", "vesselid", "shipid", "imo", "callsign", "platform", "platformid", "platformcode"),
    *("stationcode", "siteid", "sitename", "buoyname", "wmo", "wmoid", "sensor", "sensorid", "device", "deviceid"),
    *(*_SHIP_NAMES, "trackid", "track", "id"),
)
_LABEL = re.compile(
    r"(station|stn|site|buoy|drifter|float|mooring|platform|vessel|ship|location|loc|sensor|device|instrument|trajectory"
    r"|airport|wmo|unit|link|cml|sublink)(id|name|no|nr|num|number|code|label)|location|drifter|mooring|trajectory|airport|link"
)
_DIGIT = re.compile(r"\d")
_MOST_LABELS = 1000  # with more, the column numbers the rows


class Sources:
    def __init__(self, reading: Reading, layout: Layout, sample: list[Row]) -> None:
        self._reading, self._layout = reading, layout
        self._station = self._column("station", _STATIONS)
        self._mmsi = self._column("mmsi", MMSI_NAMES)
        labels = _labels(layout, sample, reading.options.station)
        self._label = self._column("", labels) if self._mmsi is None else None
        wanted = reading.options.station
        if wanted and self._station is None:
            self._station, self._label = self._column("", (*labels, *MMSI_NAMES)), None
        elif self._station is not None:
            # A station may have several buoys or sensors. Its own name may be spelled in several ways.
            self._label = self._column("", [name for name in labels if not name.startswith(("station", "name"))])
            if self._mmsi is not None or self._label == self._station:
                self._label = None
        self._labels: dict[str, int] = {}
        self._label_by_row = array("I")

    @property
    def indices(self) -> set[int]:
        return {index for index in (self._station, self._mmsi) if index is not None}

    def chunks(self, when: TimeColumns | None) -> Iterator[Chunk]:
        """Memory does not grow with the rows of other sources, so a file from which one is chosen may be any size."""
        reading, layout, options = self._reading, self._layout, self._reading.options
        if self._mmsi is not None and not options.station:
            sifted = self._lines_of_ship(self._mmsi)
            found = chunks(reading, layout, sifted or reading.source.lines(any_size=True))
            return self._of_ship(found, self._mmsi, when, sifted=bool(sifted))
        ShipFilter(reading).confirm()
        if self._station is not None:
            return self._of_station(chunks(reading, layout, reading.source.lines(any_size=True)), self._station, when)
        StationFilter(reading).confirm()
        return chunks(reading, layout)

    def _lines_of_ship(self, index: int) -> list[Line] | None:
        """Of a large file, the lines that have a wanted ship's MMSI in them, and any later header."""
        source, layout, wanted = self._reading.source, self._layout, self._reading.options.mmsi
        if wanted is None or not source.is_large:
            return None
        lines = source.lines_with(frozenset({*map(str, {wanted, *source.ships}), layout.names[index]}))
        rows = rows_in(chunks(self._reading.aside(), layout, lines or ()))
        return lines if any(_mmsi(cells[index]) == wanted for _, cells in rows) else None

    def add(self, chunk: Chunk) -> None:
        if self._label is not None:
            labels, index = self._labels, self._label
            self._label_by_row.extend(labels.setdefault(cell.strip(), len(labels)) for cell in chunk.column(index))
            if len(labels) > _MOST_LABELS:
                self._label = None

    def refuse_a_mixture(self, time_s: Floats, columns: Mapping[str, Column]) -> None:
        """Two sources are mixed if they give the same quantity over the same time."""
        if self._label is None or len(self._labels) < 2:
            return
        for column in columns.values():
            rows = column.present & np.isfinite(time_s) & (np.asarray(self._label_by_row) != self._labels.get("", -1))
            label = np.asarray(self._label_by_row)[rows]
            start_s, end_s = np.full(len(self._labels), np.inf), np.full(len(self._labels), -np.inf)
            np.minimum.at(start_s, label, time_s[rows])
            np.maximum.at(end_s, label, time_s[rows])
            start_s, end_s = np.sort([start_s[end_s > start_s], end_s[end_s > start_s]])
            if np.any(start_s[1:] < end_s[:-1]):
                raise self._reading.unsettled(
                    f"column {quoted(self._layout.names[self._label])} names several sources over the same time: "
                    f"{listed(sorted(filter(None, self._labels)), 40)}",
                    "station to one of them" + ", and columns.station to that column" * (self._station is not None),
                )

    def _column(self, key: str, usual: Sequence[str]) -> int | None:
        index = chosen_column(self._reading, self._layout, key)
        names = [squeeze(name) for name in self._layout.names]
        return next((names.index(name) for name in usual if name in names), None) if index is None else index

    def _of_station(self, found: Iterator[Chunk], index: int, when: TimeColumns | None) -> Iterator[Chunk]:
        stations = StationFilter(self._reading)

        def accepts(line: int, cell: str, _: str) -> bool:
            if stations.seen and not cell.strip():
                self._reading.pass_over("no station", line)
                return False
            return not cell.strip() or stations.accepts(cell)

        yield from _accepted(found, accepts, (index, index), when)
        stations.confirm()

    def _of_ship(
        self, found: Iterator[Chunk], index: int, when: TimeColumns | None, *, sifted: bool
    ) -> Iterator[Chunk]:
        ships, named = ShipFilter(self._reading), self._column("", _SHIP_NAMES)

        def accepts(line: int, cell: str, name: str) -> bool:
            mmsi = _mmsi(cell)
            if mmsi is None and (ships.reports or cell.strip()):
                self._reading.skip("unreadable MMSI (station picks a ship by any text)", line, cell)
                return False
            return mmsi is None or ships.accepts(mmsi, "" if named is None else name.strip())

        yield from _accepted(found, accepts, (index, named or 0), when)
        ships.confirm(all_seen=not sifted)


def _accepted(
    found: Iterator[Chunk], accepts: Callable[[int, str, str], bool], indices: tuple[int, int], when: TimeColumns | None
) -> Iterator[Chunk]:
    """A footer or a row of totals has no source: it goes on, to be skipped for its time."""
    for chunk in found:
        times = chunk.column(when.indices[0]) if when else ["0"] * len(chunk.lines)
        rows = zip(times, chunk.lines.tolist(), *map(chunk.column, indices), strict=True)
        keep = np.array([not _DIGIT.search(time) or accepts(line, cell, name) for time, line, cell, name in rows])
        if keep.any():
            yield chunk.where(keep)


def _labels(layout: Layout, sample: list[Row], wanted: str | None) -> list[str]:
    """The columns that may name a source. One that has the wanted name, or several names, comes first."""
    names = [squeeze(name) for name in layout.names]
    found = [name for name in _LABELS if name in names] + [name for name in names if _LABEL.fullmatch(name)]
    seen = {name: {cells[names.index(name)].strip() for _, cells in sample} for name in found}
    return sorted(found, key=lambda name: (wanted not in seen[name], not 1 < len(seen[name]) < len(sample)))


@lru_cache(maxsize=1 << 16)
def _mmsi(cell: str) -> int | None:
    """A spreadsheet may have grouped its digits, or made a float of it."""
    digits = cell.strip().removesuffix(".0").removesuffix(",0").translate(dict.fromkeys(map(ord, ",.' \u00a0\u202f")))
    return int(digits) if digits.isdecimal() and len(digits) <= 12 else None
