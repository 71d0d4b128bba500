"""The choice of one station or ship from a file of many."""

import unicodedata
from collections import Counter
from dataclasses import dataclass, field

from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import NO_EFFECT, Reading

_SHIPS_SHOWN = 40


@dataclass(frozen=True)
class StationFilter:
    """Passes the rows of the chosen station, or of the first one until `confirm` finds others."""

    reading: Reading
    seen: dict[str, str] = field(default_factory=dict)  # as spelled, by folded name

    def accepts(self, station: str) -> bool:
        folded = _folded(station)
        self.seen.setdefault(folded, station.strip())
        return folded == _folded(self.reading.options.station or next(iter(self.seen)))

    def confirm(self) -> None:
        """Once every row has been seen, refuse a choice that is missing or wrong."""
        wanted, names = self.reading.options.station, sorted(self.seen.values())
        if not names:
            if wanted:
                self.reading.add(NO_EFFECT, f"the file names no stations, so station = {quoted(wanted)} has no effect")
        elif wanted is None and len(names) > 1:
            raise self.reading.unsettled(f"holds {len(names)} stations: {listed(names, 40)}", "station to one of them")
        elif wanted is not None and _folded(wanted) not in self.seen:
            alike = sorted(names, key=lambda name: name[:3].casefold() != wanted[:3].casefold())
            raise self.reading.error(f"no station {quoted(wanted)}; the file has {listed(alike, 40)}")
        else:
            others = f", of {len(names)} in the file" if len(names) > 1 else ""
            self.reading.note(f"station {quoted(wanted or names[0])}{others}")


def _folded(station: str) -> str:
    return unicodedata.normalize("NFKC", station).strip("\0 \t").casefold()


@dataclass(frozen=True)
class ShipFilter:
    """Passes the reports of the ship that `mmsi` names, or of the first one until `confirm` finds others."""

    reading: Reading
    reports: Counter[int] = field(default_factory=Counter)
    names: dict[int, str] = field(default_factory=dict)

    def accepts(self, mmsi: int, name: str = "") -> bool:
        self.reports[mmsi] += 1
        if name:
            self.names.setdefault(mmsi, name)
        wanted = self.reading.options.mmsi
        return mmsi == (next(iter(self.reports)) if wanted is None else wanted)

    def confirm(self, *, all_seen: bool = True) -> None:
        """Once every report has been seen, refuse a choice that is missing or wrong."""
        wanted, count = self.reading.options.mmsi, len(self.reports)
        if not count:
            if wanted is not None:
                self.reading.add(NO_EFFECT, f"the file names no ships, so mmsi = {wanted} has no effect")
        elif wanted is None and count > 1:
            raise self.reading.unsettled(f"holds {count} ships: {self._listed()}", "mmsi to one of them")
        elif wanted is not None and wanted not in self.reports:
            raise self.reading.error(f"no ship has mmsi {wanted}; the file has {self._listed()}")
        else:
            others = f", of {count} in the file" if count > 1 and all_seen else ""
            self.reading.note(f"ship {self._described(wanted or next(iter(self.reports)))}{others}")

    def _listed(self) -> str:
        shown = ", ".join(self._described(mmsi) for mmsi, _ in self.reports.most_common(_SHIPS_SHOWN))
        more = len(self.reports) - _SHIPS_SHOWN
        return f"{shown} and {more} more" if more > 0 else shown

    def _described(self, mmsi: int) -> str:
        name = f"{quoted(self.names[mmsi].strip(), 30)}, " if mmsi in self.names else ""
        return f"{mmsi} ({name}{self.reports[mmsi]} report{'s' * (self.reports[mmsi] != 1)})"
