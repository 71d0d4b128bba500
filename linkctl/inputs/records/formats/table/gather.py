"""One pass over a table's rows, a chunk at a time, into columns of numbers."""

import math
import re
from array import array
from collections import Counter

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.formats.table.fields import Field
from linkctl.inputs.records.formats.table.flags import Flags
from linkctl.inputs.records.formats.table.publishers import Remark
from linkctl.inputs.records.formats.table.sources import Sources
from linkctl.inputs.records.quantities import DEGREES_AND_MINUTES
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.series import Column
from linkctl.inputs.records.text.chunks import Chunk
from linkctl.inputs.records.time.clock import TableClock

_MOST_ROWS = 50_000_000
_HEMISPHERES = {"latitude_deg": {"N": 1.0, "S": -1.0}, "longitude_deg": {"E": 1.0, "W": -1.0}}


def gather(
    reading: Reading,
    fields: list[Field],
    flags: list[Flags],
    sources: Sources,
    clock: TableClock | None,
    remarks: list[tuple[int, Remark]],
    rate_hz: float | None,
) -> tuple[Floats, bool, dict[str, Column]]:
    """Each row's time, NaN if it is skipped; whether the times are dated; and the values.

    `remarks` come with the index of their column. `rate_hz` spaces the rows evenly.
    """
    gathered = {field.key: (bytearray(), array("d")) for field in fields}
    spoiled: list[int] = []
    lost: Counter[str] = Counter()  # cells of incidental columns
    remarked: Counter[Remark] = Counter()
    examples: dict[str, str] = {}
    count = 0
    for chunk in sources.chunks(clock.columns if clock else None):
        lines = chunk.lines.tolist()
        sources.add(chunk)
        good = np.ones(len(lines), dtype=bool)
        if clock:
            good = np.isfinite(clock.add(lines, [chunk.column(index) for index in clock.columns.indices]))
        numbers = {}
        for field in fields:
            cells = chunk.column(field.index)
            values, unreadable = field.style.parse_all(cells)
            if field.codes:
                values = np.array([field.codes.get(value, value) for value in values.tolist()])
            if field.unit == DEGREES_AND_MINUTES:
                values = np.trunc(values / 100) + np.modf(values / 100)[0] / 0.6
            numbers[field.key] = _with_hemisphere(field, chunk, values)
            for row in (row for row in unreadable if good[row]):
                if field.incidental:
                    lost[field.key] += 1
                    examples.setdefault(field.key, f"line {lines[row]}: {quoted(cells[row])}")
                else:
                    good[row] = False
                    spoiled.append(count + row)
                    reading.skip("unreadable number", lines[row], cells[row], value=True)
        for index, remark in remarks:
            values, cells = numbers[remark.key], chunk.column(index)
            open_rows = np.flatnonzero(np.isnan(values) != math.isnan(remark.value))
            said = [row for row in open_rows if re.search(remark.pattern, cells[row])]
            values[said] = remark.value
            remarked[remark] += len(said)
        for one in flags:
            bad = one.rejects(chunk, np.isfinite(np.fmax.reduce([numbers[key] for key in one.keys])))
            for key in one.keys:
                numbers[key][bad] = math.nan
        for field in fields:
            column = Column.of(numbers[field.key], of_light=field.style.of_light)
            gathered[field.key][0].extend(column.present.tobytes())
            gathered[field.key][1].frombytes(column.values.tobytes())
        count += len(lines)
        if count > _MOST_ROWS:
            raise reading.error(f"over the limit of {_MOST_ROWS:,} rows of one source; split it")
    for key, cells_lost in lost.items():
        reading.about(key).add(
            "values-unreadable",
            f"{key}: {cells_lost} of {count} cells cannot be read, and are left out ({examples[key]})",
            minor=cells_lost < count / 100,
        )
    for remark, rows in (+remarked).items():
        what = (
            f"values are {remark.meaning}, and are left out"
            if math.isnan(remark.value)
            else f"blanks are {remark.meaning}"
        )
        reading.about(remark.key).note(f"{remark.key}: {rows} {what}")
    time_s, dated = clock.finish() if clock else (np.zeros(count), False)
    if rate_hz and (timed := np.flatnonzero(np.isfinite(time_s))).size:
        time_s[timed] = time_s[timed[0]] + (timed - timed[0]) / rate_hz
        reading.note(f"clock: the rows are spaced evenly at rate_hz = {rate_hz:g}")
    time_s[spoiled] = math.nan
    columns = {
        key: Column(np.frombuffer(present, dtype=bool), np.asarray(values))
        for key, (present, values) in gathered.items()
    }
    return time_s, dated, columns


def _with_hemisphere(field: Field, chunk: Chunk, values: Floats) -> Floats:
    """The sign may be a letter in the next column, as in a table made from NMEA sentences."""
    signs = _HEMISPHERES.get(field.key)
    if signs is None or field.index + 1 >= chunk.cells.shape[1]:
        return values
    letters = chunk.column(field.index + 1)
    if not all(letter.strip().upper() in ("", *signs) for letter in letters):
        return values
    sign = np.array([signs.get(letter.strip().upper(), 0.0) for letter in letters])
    return np.where(sign == 0, values, np.abs(values) * sign)
