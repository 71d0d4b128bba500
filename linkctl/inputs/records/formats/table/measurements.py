"""Tables of measurements and positions: users' own, those of known publishers and linkctl's traces."""

import re
from dataclasses import replace

import numpy as np

from linkctl.base import wording
from linkctl.inputs.records import plausibility, power, visibility
from linkctl.inputs.records.formats.table import dialects, weather
from linkctl.inputs.records.formats.table.fields import Field, find_fields
from linkctl.inputs.records.formats.table.flags import find_flags
from linkctl.inputs.records.formats.table.gather import gather
from linkctl.inputs.records.formats.table.publishers import Publisher
from linkctl.inputs.records.formats.table.sources import Sources
from linkctl.inputs.records.quantities import QUANTITIES, TRACE_CONDITIONS, WEATHER, squeeze
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.rain import without_sparse_rain
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import SNR_PREFIX, Column, assemble
from linkctl.inputs.records.text.cells import Row, split_rows
from linkctl.inputs.records.text.chunks import first_rows
from linkctl.inputs.records.text.layout import Layout
from linkctl.inputs.records.text.numbers import NumberStyle, decimal_mark
from linkctl.inputs.records.time.clock import TableClock
from linkctl.inputs.records.time.columns import TimeColumns, find_time
from linkctl.inputs.records.time.stamps import DAY_S, parse_stamps, zone_offset_s
from linkctl.inputs.records.time.zones import doubt_zone, fixed_zone, zone_mentioned

_REPORT_TIME = re.compile(r"\b[A-Z][A-Z0-9]{3} \d\d(\d\d)(\d\d)Z ")
_BROKEN_NUMBER = re.compile(r"[-+]?\d+,\d+([Ee][-+]?\d+)?")
_US_UNITS = ("ft", "feet", "mph", "in", "inch", "inches", "inhg", "f", "degf")
_ZONE_NAMES = ("timezone", "tz", "tzcd", "utcoffset", "gmtoffset", "utcoffsetseconds")


def read_table(reading: Reading, layout: Layout) -> Record:
    snr_keys = [key for key in reading.options.columns or {} if key.startswith("snr_db_")]
    reading.check_keys(["time", "date", "station", "mmsi", *QUANTITIES, *snr_keys])
    layout = _with_bare_commas(reading, layout)
    sample = list(first_rows(reading, layout, 200))
    publisher = dialects.publisher_of(layout, sample)
    fields = find_fields(reading, layout, publisher, sample)
    when = find_time(reading, layout, sample, publisher.clock, {field.index for field in fields})
    if when and not when.zone and not when.local:
        when = replace(when, zone=publisher.zone or _zone_in_cell(layout, publisher.zone_cell))
    if when:
        when = replace(when, date_order=when.date_order or publisher.date_order, typical_year=publisher.typical_year)
    if publisher.assumes:
        reading.add("publisher", publisher.assumes)
    rate_hz = reading.options.rate_hz or (1 / layout.step_s if layout.step_s else None)
    if when and sample and not any(cells[index].strip() for _, cells in sample for index in when.indices):
        when = None
    _require(reading, layout, fields, timed=bool(when or rate_hz))
    decimal = reading.options.decimal or publisher.decimal or _decimal(reading, layout, fields, when)
    if decimal == ",":
        reading.note("numbers have decimal commas")
    fields = [
        replace(field, style=replace(field.style, decimal=decimal)) if field.key == "visibility_m" else field
        for field in _numeric(reading, layout, fields, sample)
    ]
    flags, sources = find_flags(reading, layout, fields, sample, publisher.flags), Sources(reading, layout, sample)
    clock = TableClock(reading, when, decimal) if when else None
    remarks = [
        (index, remark)
        for remark in publisher.remarks
        for index, name in enumerate(layout.names)
        if squeeze(name) in remark.names.split() and any(field.key == remark.key for field in fields)
    ]
    time_s, dated, columns = gather(reading, fields, flags, sources, clock, remarks, rate_hz)
    if publisher.blank_under_cavok and all(remark.key != "visibility_m" for _, remark in remarks):
        _warn_of_blanks(reading, columns.get("visibility_m"))
    sources.refuse_a_mixture(time_s, columns)
    for one in flags:
        one.report(reading, layout)
    if empty := [layout.names[field.index] for field in fields if not columns[field.key].values.size]:
        reading.note(f"columns with no values: {listed(empty, 8)}")
    for field in fields:
        name, column = layout.names[field.index], columns[field.key]
        _note_remarks(reading, field)
        if field.key == "visibility_m" and not columns.keys() & TRACE_CONDITIONS:
            columns[field.key] = visibility.without_codes(reading, column, field.style.factor)
        elif field.key in WEATHER and column.values.size:
            columns[field.key] = weather.converted(reading, field, name, time_s, column)
    dialects.without_ais_codes(reading, columns, ais=publisher.ships)
    assumed = {field.key: layout.names[field.index] for field in fields if field.unit_assumed}
    plausibility.check_units(reading, assumed, time_s, columns, layout.line)
    _doubt_metric_units(reading, assumed.keys() & columns.keys(), fields)
    if not publisher.ships and not reading.unit_setting("speed_m_s"):
        plausibility.check_speed(reading, time_s, columns)
    if clock and clock.unit_assumed and not rate_hz:
        plausibility.check_pace(reading, clock.columns.label, time_s, columns)
    read = {*(one.index for one in fields), *(one.index for one in flags), *sources.indices}
    if clock and clock.zone_assumed:
        _doubt_the_zone(reading, layout, publisher, sample, clock.columns, read)
    if publisher.lists_unread:
        _note_unread(reading, layout, read | set(when.indices if when else ()))
    for field in fields:
        if field.key == power.KEY or field.key.startswith(SNR_PREFIX):
            key, column = power.in_decibels(reading, field.key, columns.pop(field.key), field.unit)
            columns[key] = column
    record = assemble(
        reading, layout.instrument or publisher.name, time_s, columns, dated=dated, one_source=publisher.ships
    )
    record = without_sparse_rain(reading, record) if publisher.sparse_rain else record
    return visibility.with_floor(reading, record, publisher.visibility_step_m)


def _require(reading: Reading, layout: Layout, fields: list[Field], *, timed: bool) -> None:
    if not fields:
        raise reading.unsettled(
            f"no column holds a quantity that linkctl knows by name: it has {listed(layout.names)}",
            f'columns.KEY = "NAME", where KEY is one of {", ".join(QUANTITIES)}',
            layout.line,
        )
    if not timed:
        raise reading.unsettled(
            f"no column of times among {listed(layout.names)}", "columns.time to its name, or rate_hz", layout.line
        )


def _with_bare_commas(reading: Reading, layout: Layout) -> Layout:
    """Some meters write decimal commas between commas, so that each row's last number falls into two cells."""
    named = max((index + 1 for index, name in enumerate(layout.names) if name), default=len(layout.names))
    texts = [text for line, text in reading.source.head if line > layout.body_line and '"' not in text]
    rows = [text.rstrip(", ").split(",") for text in texts]
    broken = [
        cells for cells in rows if len(cells) == named + 1 and _BROKEN_NUMBER.fullmatch(",".join(cells[-2:]).strip())
    ]
    if layout.separator != "," or 2 * len(broken) <= len(rows) or reading.options.decimal == ".":
        return layout
    if not reading.options.decimal:
        cause = (
            f"the rows have a cell more than the header names, and {quoted(','.join(broken[0][-2:]))} may be one number"
        )
        raise reading.unsettled(cause, 'decimal to "," if it is, or to "."', layout.line)
    return replace(layout, bare_decimal_comma=True)


def _warn_of_blanks(reading: Reading, column: Column | None) -> None:
    if column and column.values.size and (blank := float(np.mean(~column.present))) > 0.25:
        reading.about("visibility_m").add(
            "visibility-blank",
            f"visibility_m: {wording.percent(blank, 0)} of the rows are blank. NOAA leaves it so under CAVOK, and then "
            "only the murky hours count: download the table with its column of remarks, REM",
        )


def _decimal(reading: Reading, layout: Layout, fields: list[Field], when: TimeColumns | None) -> str:
    if layout.separator == "," and not any('"' in text for _, text in reading.source.head):
        return "."
    large = {field.index: field.key == "visibility_m" for field in fields if not field.incidental}
    if when and len(when.indices) == 1:
        large[when.indices[0]] = True
    cells = (
        (line, row[index], can_be_large)
        for line, row in first_rows(reading, layout, 200_000 if reading.source.is_large else 10**9)
        for index, can_be_large in large.items()
        if row[index].count(".") < 2 or not when or index not in when.indices  # 31.01.2024 is no number
    )
    return decimal_mark(reading, cells, point_is_usual=layout.separator != ";")


def _numeric(reading: Reading, layout: Layout, fields: list[Field], sample: list[Row]) -> list[Field]:
    """Leave out a column of words, such as compass points, rather than lose every row to it."""
    kept = []
    for field in fields:
        values, unreadable = field.style.parse_all([cells[field.index] for _, cells in sample])
        if unreadable and len(unreadable) > len(sample) / 2 and not np.isfinite(values).any():
            line, cells = sample[unreadable[0]]
            reading.about(field.key).drop(
                f"column {quoted(layout.names[field.index])} is left out, as it holds no numbers "
                f"(line {line}: {quoted(cells[field.index])})",
            )
        else:
            kept.append(field)
    return kept or fields


def _note_remarks(reading: Reading, field: Field) -> None:
    if cell := field.style.remarks.get("flag"):
        reading.about(field.key).note(f"{field.key}: a flag after a number, as in {quoted(cell)}, is passed over")
    if (cell := field.style.remarks.get("bound")) and field.key == "visibility_m":
        reading.about("visibility_m").add(
            "visibility-bound",
            f"visibility_m: a reading such as {quoted(cell)} is taken at its bound, so the fog was thicker",
        )


def _doubt_metric_units(reading: Reading, assumed: set[str], fields: list[Field]) -> None:
    if customary := [field.unit for field in fields if field.unit in _US_UNITS and not field.unit_assumed]:
        for key in sorted(assumed & {"hs_m", "heave_m", "air_temperature_c", "water_temperature_c"}):
            reading.about(key).add(
                "unit-doubtful",
                f"{key}: its column has no unit, and may not be metric, as another is in {quoted(customary[0])}; "
                f"units.{key} settles it",
            )


def _zone_in_cell(layout: Layout, index: int | None) -> str | None:
    if index is None or not layout.preamble:
        return None
    cells = split_rows([(0, layout.preamble[-1])], layout.separator)[0][1]
    hours = NumberStyle(None, {}).parse(cells[index]) if index < len(cells) else None
    return None if hours is None else fixed_zone(3600 * hours)


def _doubt_the_zone(
    reading: Reading, layout: Layout, publisher: Publisher, sample: list[Row], when: TimeColumns, read: set[int]
) -> None:
    """For times that were taken as UTC. A column of zones may give that of the times, or only that of the place."""
    signs = [f"the METARs beside the first rows show {zone}"] if (zone := _zone_by_reports(sample, when)) else []
    if publisher.zone_doubt and not signs and not when.local:
        signs.append(publisher.zone_doubt)
    if words := zone_mentioned(" \n".join(layout.preamble)):
        signs.append(f"the text above the table says {quoted(words)}")
    for index, name in enumerate(layout.names):
        zone = sample[0][1][index].strip() if sample and squeeze(name) in _ZONE_NAMES and index not in read else ""
        if squeeze(name) == "tz" and re.fullmatch(r"\d+[.,]\d+", zone):
            continue  # a wave period
        if zone.strip("+-0.:") and zone_offset_s(zone.removeprefix("Etc/")) != 0:
            signs.append(f"column {quoted(name)} says {quoted(zone)}")
    for sign in signs:
        doubt_zone(reading, sign)


def _zone_by_reports(sample: list[Row], when: TimeColumns) -> str | None:
    """An airport's table may be in local time without saying so, but the reports that it quotes are in UTC."""
    ahead_s, stamps = [], parse_stamps([cells[when.indices[-1]] for _, cells in sample])
    for (_, cells), wall_s in zip(sample, stamps.wall_s, strict=True):
        if np.isfinite(wall_s) and (report := _REPORT_TIME.search(" ".join(cells))):
            ahead_s.append((wall_s - 3600 * int(report[1]) - 60 * int(report[2]) + DAY_S / 2) % DAY_S - DAY_S / 2)
    half_hours = round(float(np.median(ahead_s)) / 1800) if ahead_s else 0
    return fixed_zone(1800 * half_hours) if abs(half_hours) > 1 else None


def _note_unread(reading: Reading, layout: Layout, read: set[int]) -> None:
    if unread := [name for index, name in enumerate(layout.names) if name and index not in read]:
        reading.note(f"columns not read as values: {listed(unread, 8)}")
