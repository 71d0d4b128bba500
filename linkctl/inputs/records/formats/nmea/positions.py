"""The track in an NMEA log: RMC, GGA or GLL fixes, with the heading of HDT."""

import math
from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.errors import InputError
from linkctl.inputs.records.formats.nmea.clock import Times, clocks_of, with_date
from linkctl.inputs.records.formats.nmea.log import Log
from linkctl.inputs.records.formats.nmea.logger import logger_times
from linkctl.inputs.records.quantities import TRACK
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import Column, assemble, assemble_reports
from linkctl.inputs.records.time.stamps import DAY_S

_KINDS = ("RMC", "GGA", "GLL")  # the fullest first
_SAME_CLOCK_S = 5


def read_positions(reading: Reading, log: Log) -> Record:
    """For a log with no motion."""
    address = _chosen_address(log)
    fixes = log.fixes[address]
    fixes.report_faults(reading, f"ship motion, or a position in ${address}", usable=bool(fixes.rows))
    position, of_day_s, *values = np.reshape(fixes.rows, (-1, 6)).T
    reading.note(f"positions from ${address}")
    time_s, dated = _times(reading, log, address, position, of_day_s)
    reading.skip("unreadable time", count=int(np.isnan(time_s).sum()))
    columns = {key: Column.of(column) for key, column in zip(TRACK, values, strict=True)}
    if log.headings:
        name = max(log.headings, key=lambda name: np.isfinite(log.headings[name]).sum())
        reading.note(f"heading from ${name}")
        columns["heading_deg"] = Column.of(_at_fixes(position, *np.reshape(log.headings[name], (-1, 2)).T))
    return assemble(reading, "NMEA position log", time_s, columns, dated=dated, one_source=True)


def with_positions(reading: Reading, log: Log, record: Record, sample_position: Floats, sample_s: Floats) -> Record:
    """A motion record with the log's track, on the clock of its samples."""
    if not log.fixes or not (rows := log.fixes[address := _chosen_address(log)].rows):
        return record
    position, of_day_s, *values = np.reshape(rows, (-1, 6)).T
    timed = np.isfinite(sample_s)
    near_s = np.interp(position, sample_position[timed], sample_s[timed])
    time_s = of_day_s + DAY_S * np.round((near_s - of_day_s) / DAY_S)
    among = (position > sample_position[timed][0]) & (position < sample_position[timed][-1])
    if not np.median(np.abs(time_s - near_s)[among if among.any() else slice(None)]) < _SAME_CLOCK_S:
        time_s = np.where(among, near_s, math.nan)
    try:
        track = assemble_reports(reading.aside(), "", time_s, list(TRACK), np.transpose(values))
    except InputError:
        return record
    reading.note(f"positions from ${address}")
    return replace(record, fields={**record.fields, **track.fields})


def _chosen_address(log: Log) -> str:
    """Sentences of different kinds may come from different antennas, so they are never mixed."""
    sizes = {address: len(fixes.rows) for address, fixes in log.fixes.items()}
    return min(sizes, key=lambda name: (sizes[name] < max(sizes.values()) / 2, _KINDS.index(name[2:]), -sizes[name]))


def _times(reading: Reading, log: Log, address: str, position: Floats, of_day_s: Floats) -> Times:
    options, times = reading.options, None
    if options.clock != "logger" and np.isfinite(of_day_s).mean() > 0.5:
        times = with_date(reading, clocks_of(log), position, of_day_s)
        reading.note(f"clock: the UTC time in each ${address}" + ("" if times[1] else ", with no date"))
    elif options.clock != "instrument":
        times = logger_times(reading, position)
    if options.rate_hz:
        reading.note(f"clock: the fixes are spaced evenly at rate_hz = {options.rate_hz:g}")
        first_s = times[0][np.isfinite(times[0])][0] if times else 0.0
        return first_s + np.arange(position.size) / options.rate_hz, bool(times and times[1])
    if times is None:
        raise reading.unsettled(f"the log has no times for the fixes in ${address}", "rate_hz to the fixes per second")
    return times


def _at_fixes(position: Floats, heading_position: Floats, heading_deg: Floats) -> Floats:
    """The heading that is sent with each fix: just before it or just after, as the log's first ones are."""
    after = np.searchsorted(heading_position, position)  # the index of the first heading after each fix
    if heading_position[0] < position[0]:
        own, fresh = after - 1, np.diff(after, prepend=0) > 0
    else:
        own, fresh = after, np.diff(after, append=heading_position.size) > 0
    return np.where(fresh, heading_deg[np.minimum(own, heading_deg.size - 1)], math.nan)
