"""Read a scenario's records, check that they cover the run, and align them."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat, ranked, texts
from linkctl.base.dates import EPOCH
from linkctl.base.errors import InputError
from linkctl.channel.ships.table import ResponseTable
from linkctl.inputs.records.read import read_source
from linkctl.inputs.records.reading import NO_EFFECT
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.source import Source, open_source
from linkctl.inputs.replay import coverage, laps
from linkctl.inputs.replay.window import POSITION_FIELDS, SURFACE_FIELDS, WEATHER_TABLES, Aligner
from linkctl.inputs.scenario.agreement import require_known_wind, settle_zones
from linkctl.inputs.scenario.bundled import record_path
from linkctl.inputs.scenario.keys.recorded import Recorded, Trace
from linkctl.inputs.scenario.keys.surroundings import Fog, Incidental, Sea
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


def prepare(scenario: Scenario, cache: RecordCache | None = None, *, to_gap: bool = False) -> Setup:
    """Read a scenario's records, and cut them to its run.

    Parameters
    ----------
    scenario
        Without a duration, its run is all of any trace, track or motion log, and is refused if that has a long gap.
    cache
        Scenarios that share it read each record once.
    to_gap
        End there instead, for a result that is not of the whole run.
    """
    cache = {} if cache is None else cache
    scenario = with_record_defaults(scenario, cache)
    records, source = _Records(scenario, cache), scenario.origin.source
    begin, duration_s = scenario.start, scenario.duration_s
    if begin is None and records.dated:
        begin = records.first_start(duration_s)
    starts = records.starts(begin)
    if duration_s is None:
        duration_s = records.whole_run_s(starts, to_gap=to_gap)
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
    if records.dated and not (begin and records.aligners[records.dated[0].key].lap):
        begin = records.first_start(None)
    starts = records.starts(begin)
    coverages = {
        key: replace(item.coverage, stretches=item.coverage.moved(-starts[key]))
        for key, item in records.aligners.items()
    }
    shared = coverage.common(item.stretches for item in coverages.values())
    end_s = shared[-1][1] if shared else 0.0
    unbounded_s = scenario.duration_s or round(records.lap_s, 6) or DEFAULT_DURATION_S
    duration_s = round(end_s, 6) if 1e-6 < end_s < math.inf else unbounded_s
    return Period(records.setup(begin, duration_s, gaps=True), coverages)


class _Records:
    """A scenario's records, read and given their roles."""

    def __init__(self, scenario: Scenario, cache: RecordCache, mend: Mender | None = None) -> None:
        self._scenario, source, tables = scenario, scenario.origin.source, scenario.recorded
        self._cache = cache
        self._files: dict[tuple[Path, str | None, str | None], Source] = {}
        tracks = {key: self._read(key, table) for key, table in tables.items() if key.endswith(".track")}
        self.aligners = {key: _aligner(key, tables[key], _cleaned(track), source) for key, track in tracks.items()}
        laps.repeat([one for one in self.aligners.values() if scenario.ships.by_key[one.coverage.table].repeat])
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
        dated = [aligner for aligner in self.aligners.values() if aligner.coverage.dated]
        # A repeated track sets the start only where nothing else has a date.
        self.dated = [one.coverage for one in dated if not one.lap] or [
            replace(one.coverage, stretches=[one.lap]) for one in dated[:1] if one.lap
        ]
        self.lap_s = max((one.lap[1] - one.lap[0] for one in self.aligners.values() if one.lap), default=0.0)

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

    def first_start(self, duration_s: float | None) -> datetime:
        origin, ships = self._scenario.origin, self._scenario.ships.by_key
        # A borrowed record moves with its lender, and a ship's offset is its motion log's if that is another file.
        own = [
            item
            for item in self.dated
            if f"{item.key}.record" not in origin.defaults or self._scenario.recorded[item.key].gives("offset_s")
        ]
        fixed = [f"{key}.track" for key, ship in ships.items() if ship.record not in (None, ship.track)]
        return _date(coverage.first_start(own or self.dated, duration_s, origin.source, fixed))

    def whole_run_s(self, starts: Mapping[str, float], *, to_gap: bool) -> float:
        """The duration of a scenario that gives none. What that leaves of a track or a log is counted."""
        spans = {key: aligner.coverage.moved(-starts[key]) for key, aligner in self.aligners.items()}
        end_s = min((coverage.time_left(self.aligners[key].coverage, starts[key]) for key in spans), default=0.0)
        logs = [key for key in spans if key not in WEATHER_TABLES and spans[key] not in ([], coverage.ALWAYS)]
        if self.lap_s and not logs:
            end_s = min(end_s, self.lap_s)
        elif not starts.keys() - set(WEATHER_TABLES) or end_s == math.inf:
            end_s = min(end_s, DEFAULT_DURATION_S)
        elif logs and not to_gap:
            end_s = max([end_s, *(stop for start, stop in coverage.common(spans.values()) if stop > start)])
            for key in logs:
                span_s = spans[key][-1][1] - (0 if self._scenario.start else spans[key][0][0])
                if end_s < 0.99 * span_s:
                    text = (
                        f"the run is only {wording.duration(end_s)} of its {wording.duration(span_s)}: the time that "
                        "all the records cover"
                    )
                    self.aligners[key].added.append(caveat("record-partly-run", text, minor=end_s > 0.9 * span_s))
        return round(end_s, 6) if end_s > 1e-6 else DEFAULT_DURATION_S

    def starts(self, begin: datetime | None) -> dict[str, float]:
        """The run's start on each record's clock."""
        return {key: begin.timestamp() if begin and item.coverage.dated else 0.0 for key, item in self.aligners.items()}

    def setup(self, begin: datetime | None, duration_s: float, *, gaps: bool = False) -> Setup:
        scenario, records, aligners, starts = self._scenario, self.records, self.aligners, self.starts(begin)
        windows = {key: aligner.window(starts[key], duration_s, partial=gaps) for key, aligner in aligners.items()}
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
    return Aligner(
        key,
        record,
        source,
        table.offset_s,
        table.max_gap_s,
        period_given,
        fill_gaps,
        first_s,
        long_gaps=table.gaps if isinstance(table, Trace) else None,
        beyond_cap_m=table.beyond_cap_m if isinstance(table, Fog) else None,
    )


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
