"""Read a scenario's records, check that they cover the run, and align them."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from linkctl.base.caveats import Caveat, ranked, texts
from linkctl.base.dates import EPOCH
from linkctl.base.errors import InputError
from linkctl.channel.ships.table import ResponseTable
from linkctl.inputs.records.read import read_source
from linkctl.inputs.records.reading import NO_EFFECT
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.source import Source, open_source
from linkctl.inputs.replay import coverage
from linkctl.inputs.replay.window import POSITION_FIELDS, SURFACE_FIELDS, WEATHER_TABLES, Aligner
from linkctl.inputs.scenario.agreement import require_known_wind, settle_zones
from linkctl.inputs.scenario.bundled import record_path
from linkctl.inputs.scenario.keys.recorded import Recorded
from linkctl.inputs.scenario.keys.surroundings import Incidental, Sea
from linkctl.inputs.scenario.load import knowing, load_scenario
from linkctl.inputs.scenario.schema import Recordings, Scenario
from linkctl.inputs.scenario.setup import Setup

DEFAULT_DURATION_S = 600.0
_RAIN = "precipitation_mm_h"
RecordCache = dict[tuple[Path, str], Record]
Mender = Callable[[str, Record], Record]  # of a record in a role


@dataclass(frozen=True)
class Period:
    """All the time that a scenario's records cover. The coverages are on the setup's clock, by role."""

    setup: Setup
    coverages: Mapping[str, coverage.Coverage]


def prepare(scenario: Scenario, cache: RecordCache | None = None) -> Setup:
    """Read a scenario's records, once each for all scenarios that share the cache."""
    cache = {} if cache is None else cache
    scenario = with_record_defaults(scenario, cache)
    records, source = _Records(scenario, cache), scenario.origin.source
    begin, duration_s = scenario.start, scenario.duration_s
    if begin is None and records.dated:
        begin = _date(coverage.first_start(records.dated, duration_s, source))
    starts = records.starts(begin)
    if duration_s is None:
        left = min((coverage.time_left(records.aligners[key].coverage, starts[key]) for key in starts), default=0.0)
        longest = left if starts.keys() - set(WEATHER_TABLES) and left < math.inf else min(left, DEFAULT_DURATION_S)
        duration_s = round(longest, 6) if longest > 1e-6 else DEFAULT_DURATION_S
    for key, aligner in records.aligners.items():
        coverage.require(aligner.coverage, starts[key], duration_s, source)
    return records.setup(begin, duration_s)


def with_record_defaults(scenario: Scenario, cache: RecordCache) -> Scenario:
    """The scenario with the defaults that depend on what its records hold."""
    tables = scenario.recorded
    weather = [key for key in WEATHER_TABLES if key in tables and scenario.link.tx_power_dbm is not None]
    if not weather and "trace" not in tables:
        return scenario
    records = _Records(scenario, cache).records
    if "trace" in records and (wavelengths := _trace_wavelengths(scenario, records["trace"])):
        scenario = load_scenario(scenario, wavelengths)
    found = Recordings(
        read=True,
        turbulence=next(
            (key for key in weather if _holds(records[key], "cn2") or _holds(records[key], *SURFACE_FIELDS)), None
        ),
        rain=next(
            (key for key in weather if _holds(records[key], _RAIN) and records[key].fields[_RAIN].values.any()), None
        ),
        power_log="trace" in records and not records["trace"].snr_db,
    )
    return knowing(scenario, found)


def _holds(record: Record, *names: str) -> bool:
    """A lone reading in a longer record says nothing of the rest of it."""
    return all(name in record.fields and len(record.fields[name]) >= min(2, record.rows) for name in names)


def prepare_period(scenario: Scenario, cache: RecordCache, mend: Mender | None = None) -> Period:
    """From the first time that all records cover to the last, gaps and all, whatever the start and duration.

    Where no record bounds the time, they are the scenario's own. `mend` may change each record but the tracks.
    The scenario is one from `with_record_defaults`.
    """
    records, begin = _Records(scenario, cache, mend), scenario.start
    if records.dated:
        begin = _date(coverage.first_start(records.dated, None, scenario.origin.source))
    starts = records.starts(begin)
    coverages = {
        key: replace(item.coverage, stretches=[(a - starts[key], b - starts[key]) for a, b in item.coverage.stretches])
        for key, item in records.aligners.items()
    }
    shared = coverage.common(item.stretches for item in coverages.values())
    end_s = shared[-1][1] if shared else 0.0
    duration_s = round(end_s, 6) if 1e-6 < end_s < math.inf else scenario.duration_s or DEFAULT_DURATION_S
    return Period(records.setup(begin, duration_s, gaps=True), coverages)


class _Records:
    """A scenario's records, read and given their roles."""

    def __init__(self, scenario: Scenario, cache: RecordCache, mend: Mender | None = None) -> None:
        self._scenario, source, tables = scenario, scenario.origin.source, scenario.recorded
        self._cache = cache
        self._files: dict[tuple[Path, str | None, str | None], Source] = {}
        tracks = {key: self._read(key, table) for key, table in tables.items() if key.endswith(".track")}
        self.aligners = {key: _aligner(key, tables[key], _cleaned(track), source) for key, track in tracks.items()}
        self.records = {key: aligner.record for key, aligner in self.aligners.items()}
        site = _between_ships(scenario, self.records) if scenario.has_positions else None
        for key, table in tables.items():
            if key not in tracks:
                record = self._read(key, table, site if key in WEATHER_TABLES else None)
                self.records[key] = mend(key, record) if mend else record
                if table.record:
                    lender = next((one for name, one in self.aligners.items() if tables[name].file == table.file), None)
                    self.aligners[key] = _aligner(key, table, self.records[key], source, lender)
        settle_zones(scenario, self.aligners)
        require_known_wind(scenario, self.aligners)
        self.dated = [aligner.coverage for aligner in self.aligners.values() if aligner.coverage.dated]

    def _read(self, key: str, table: Recorded, site: tuple[float, float] | None = None) -> Record:
        """`site` picks a grid's cell, unless the table does. Roles that name one file share the pass over it."""
        options = table.options
        if site and not table.position:
            options = options.model_copy(update={"position": site})
        path = record_path(table.file or "")
        identity, file = (path, options.model_dump_json()), (path, options.encoding, options.member)
        if identity not in self._cache:
            ships = frozenset(other.mmsi for other in self._scenario.recorded.values() if other.mmsi is not None)
            try:
                self._files[file] = self._files.get(file) or open_source(*file, ships)
                self._cache[identity] = read_source(self._files[file], options)
            except InputError as error:
                raise InputError(f"{self._scenario.origin.source}: [{key.removesuffix('.track')}]: {error}") from None
        return self._cache[identity]

    def _caveats(self, key: str) -> list[Caveat]:
        """A ship's two files share its settings, so one is idle only if neither file has a use for it."""
        own = self.aligners[key].caveats if key in self.aligners else self.records[key].caveats
        other = self.records.get(key.removesuffix(".track") if key.endswith(".track") else f"{key}.track")
        return [one for one in own if other is None or one["code"] != NO_EFFECT or one in other.caveats]

    def starts(self, begin: datetime | None) -> dict[str, float]:
        """The run's start on each record's clock."""
        return {key: begin.timestamp() if begin and item.coverage.dated else 0.0 for key, item in self.aligners.items()}

    def setup(self, begin: datetime | None, duration_s: float, *, gaps: bool = False) -> Setup:
        scenario, records, aligners, starts = self._scenario, self.records, self.aligners, self.starts(begin)
        windows = {key: aligner.window(starts[key], duration_s, gaps=gaps) for key, aligner in aligners.items()}
        responses = {key: _response(key, records[key], scenario.origin.source) for key in records if key not in windows}
        accounts = {key: described(record, self._caveats(key)) for key, record in records.items()}
        filled = scenario.model_copy(update={"start": begin, "duration_s": duration_s})
        # A period is never run whole, so it may hold more blocks than a run can.
        return Setup(
            filled if gaps or duration_s == scenario.duration_s else load_scenario(filled),
            windows,
            responses,
            accounts,
        )


def described(record: Record, caveats: list[Caveat]) -> dict[str, Any]:
    """What was read, and how, as results store it."""
    return {
        "file": record.name,
        "format": record.format,
        "sha256": record.sha256,
        "rows": record.rows,
        "skipped": dict(record.skipped),
        "notes": texts(one for one in caveats if one["severity"] != "warning"),
        "warnings": texts(one for one in caveats if one["severity"] == "warning"),
        "caveats": ranked(caveats),
    }


def _aligner(key: str, table: Recorded, record: Record, source: str, lender: Aligner | None = None) -> Aligner:
    """`lender` is that of the same file in an earlier role, whose clock a table with `fill_gaps` shares."""
    period_given = isinstance(table, Sea) and table.tp_s is not None
    fill_gaps = isinstance(table, Incidental) and bool(table.fill_gaps)
    first_s = lender.first_s if lender and fill_gaps else None
    return Aligner(key, record, source, table.offset_s, table.max_gap_s, period_given, fill_gaps, first_s)


def _date(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=min(max(seconds, -6e10), 2e11))


def _cleaned(record: Record) -> Record:
    """The track without its wild fixes."""
    if not record.fields.keys() >= set(POSITION_FIELDS):
        return record
    from linkctl.inputs.replay.tracks import clean_track

    fields, notes = clean_track(record.fields)
    return replace(record, fields=fields, caveats=ranked([*record.caveats, *notes]))


def _between_ships(scenario: Scenario, tracks: Mapping[str, Record]) -> tuple[float, float]:
    """Half way between the terminals' mean positions, taken as vectors so that 180° is no seam."""
    total = np.zeros(3)
    for key, ship in scenario.ships.by_key.items():
        place = ship.position or [tracks[f"{key}.track"].fields[name].values for name in POSITION_FIELDS]
        north, east = np.radians(np.reshape(place, (2, -1)))
        total += np.mean([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
    x, y, z = total.tolist()
    return round(math.degrees(math.atan2(z, math.hypot(x, y))), 4), round(math.degrees(math.atan2(y, x)), 4)


def _response(key: str, record: Record, source: str) -> ResponseTable:
    if record.response is None:
        raise InputError(f"{source}: {key}.rao: {record.name} is not a response table but {record.format}")
    return record.response


def _trace_wavelengths(scenario: Scenario, record: Record) -> dict[str, Any]:
    """A trace with a column per wavelength sets their number, unless the scenario lists them."""
    columns, link = len(record.snr_db), scenario.link
    if columns in (0, 1, len(link.wavelengths_nm)):
        return {}
    if link.gives("wavelengths_nm"):
        raise InputError(
            f"{scenario.origin.source}: link.wavelengths_nm lists {len(link.wavelengths_nm)} wavelengths, and "
            f"{record.name} has {columns} SNR columns; give one wavelength for each"
        )
    named = [re.search(r"\d{3,4}(\.\d+)?", name) for name in record.snr_db]
    stated = [float(found[0]) for found in named if found and float(found[0]) >= 200]
    grid = [round(link.wavelengths_nm[0] + 0.8 * index, 2) for index in range(columns)]
    return {"link.wavelengths_nm": stated if len(set(stated)) == columns else grid}
