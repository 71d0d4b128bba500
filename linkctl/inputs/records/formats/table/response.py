"""Response tables: a hull's heave, roll and pitch per metre of wave, by speed, heading and frequency."""

import math
from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.ships.table import ResponseTable
from linkctl.inputs.records.formats.table.signs import in_own_signs
from linkctl.inputs.records.quantities import RESPONSE
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.text.chunks import chunks
from linkctl.inputs.records.text.columns import find_column, named, settle_unit
from linkctl.inputs.records.text.layout import Layout
from linkctl.inputs.records.text.numbers import NumberStyle
from linkctl.inputs.records.time.columns import time_role

_FREQUENCIES = ("omega_rad_s", "frequency_hz", "period_s")
_AMPLITUDES = ("heave_m_per_m", "roll_rad_per_m", "pitch_rad_per_m")
_PHASES = ("heave_phase_deg", "roll_phase_deg", "pitch_phase_deg")
_LEAST_FILLED = 0.8  # the share of the grid that must be given for the rest to be interpolated


def is_response_column(name: str) -> bool:
    return any(named(name, quantity.names, quantity.units) for quantity in RESPONSE.values())


def is_response(reading: Reading, layout: Layout) -> bool:
    """Motions listed by frequency, and not by time."""
    mapped = reading.options.columns or {}

    def has(keys: tuple[str, ...]) -> bool:
        return any(
            key in mapped or named(name, RESPONSE[key].names, RESPONSE[key].units)
            for key in keys
            for name in layout.names
        )

    timed = "time" in mapped or any(map(time_role, layout.names))
    return has(_AMPLITUDES) and (has(_FREQUENCIES[:2]) if timed else has(_FREQUENCIES))


def read_response(reading: Reading, layout: Layout) -> Record:
    reading.check_keys(RESPONSE)
    columns = _columns(reading, layout)
    numbers: list[Floats] = [np.empty((len(columns), 0))]
    unsigned = [key in (*_AMPLITUDES, *_FREQUENCIES) for key in columns]
    for chunk in chunks(reading, layout):
        values = np.array([style.parse_all(chunk.column(index))[0] for index, style in columns.values()])
        readable, negative = np.all(np.abs(values) < 1e6, axis=0), np.any(values[unsigned] < 0, axis=0)
        for row in np.flatnonzero(~readable | negative):
            reason = "negative amplitude or frequency" if readable[row] else "missing or unreadable number"
            reading.skip(reason, chunk.lines[row], layout.separator.join(chunk.cells[row]))
        numbers.append(values[:, readable & ~negative])
    table = dict(zip(columns, np.hstack(numbers), strict=True))
    if not table["heading_deg"].size:
        raise reading.nothing_usable(f"numbers for {', '.join(columns)}")
    names = {key: layout.names[index] for key, (index, _) in columns.items()}
    for key in (names.keys() & _FREQUENCIES).difference(reading.options.columns or {}):
        if "encounter" in names[key].lower() and np.any(table.get("speed_m_s", 1)):
            raise reading.unsettled(
                f"{quoted(names[key])} is the frequency of encounter, which is the waves' own only for a ship at rest",
                f"columns.{key} to a column of the waves' own, or to this one if the ship is at rest",
                layout.line,
            )
    response, points = _on_grid(reading, table)
    reading.add(
        "response-axes", "a heading of 180° is head seas; frequencies are the waves' own, not those of encounter"
    )
    response = in_own_signs(reading, response, names.get("roll_phase_deg", ""))
    return Record(reading.source.name, "response table", reading.source.sha256, False, points, response=response)


def _columns(reading: Reading, layout: Layout) -> dict[str, tuple[int, NumberStyle]]:
    found = {key: match for key in RESPONSE if (match := find_column(reading, layout, key, RESPONSE[key]))}
    for spare in [key for key in _FREQUENCIES if key in found][1:]:
        del found[spare]
    phases = _PHASES if found.keys() & _PHASES else ()
    for key in ("heading_deg", *_AMPLITUDES, *phases):
        if key not in found:
            raise reading.unsettled(
                f"a response table with no column for {key} among {listed(layout.names)}",
                f"columns.{key} to its name",
                layout.line,
            )
    if not found.keys() & _FREQUENCIES:
        raise reading.unsettled("a response table with no frequency", "columns.omega_rad_s", layout.line)
    if "speed_m_s" not in found:
        reading.add("response-at-rest", "the table has no speed column, and is taken to be for a ship at rest")
    columns = {}
    for key, match in found.items():
        if key == "frequency_hz" and key in (reading.options.columns or {}):
            match = replace(match, unit=match.unit or "hz")
        factor = RESPONSE[key].units[settle_unit(reading, layout, key, RESPONSE[key], match)]
        columns[key] = match.index, NumberStyle(None, RESPONSE[key].units, factor)
    return columns


def _on_grid(reading: Reading, table: dict[str, Floats]) -> tuple[ResponseTable, int]:
    omega: Floats
    if "period_s" in table:
        omega = 2 * math.pi / np.maximum(table["period_s"], 1e-6)
    else:
        omega = table["omega_rad_s" if "omega_rad_s" in table else "frequency_hz"]  # both are in rad/s by now
    speed = table.get("speed_m_s", np.zeros(omega.size))
    axes, indices = zip(
        *(np.unique(axis, return_inverse=True) for axis in (speed, table["heading_deg"], omega)), strict=True
    )
    shape = tuple(axis.size for axis in axes)
    if shape[2] < 2:
        raise reading.error("a response table needs at least two frequencies")
    if omega.size < _LEAST_FILLED * math.prod(shape):
        raise reading.error(
            f"{omega.size} usable rows do not fill a grid of {shape[0]} speeds × {shape[1]} headings × "
            f"{shape[2]} frequencies. Give the same wave frequencies at every speed and heading"
        )
    cell = np.ravel_multi_index(indices, shape)
    values = np.array([table[key] for key in (*_AMPLITUDES, *_PHASES) if key in table])
    filled, first, inverse = np.unique(cell, return_index=True, return_inverse=True)
    clashes = np.flatnonzero(~np.isclose(values[:3], values[:3, first[inverse]], rtol=0.01, atol=1e-5).all(axis=0))
    if clashes.size:
        row = clashes[0]
        raise reading.error(
            f"two rows give different responses at {speed[row]:g} m/s, {table['heading_deg'][row]:g}° and "
            f"{omega[row]:g} rad/s; keep one hull and one loading to a file"
        )
    reading.pass_over("repeated point", count=omega.size - filled.size)
    grid = np.full((len(values), math.prod(shape)), math.nan)
    grid[:, filled] = values[:, first]
    grid[3:] = np.radians(grid[3:])
    full = grid.reshape(-1, *shape)
    _fill_holes(reading, full, axes)
    return ResponseTable(axes[0], axes[1], axes[2], full[:3], full[3:] if len(values) > 3 else None), filled.size


def _fill_holes(reading: Reading, grid: Floats, axes: tuple[Floats, ...]) -> None:
    holes = np.isnan(grid[0])
    for speed, heading in np.argwhere(holes.any(axis=2)):
        given = ~holes[speed, heading]
        if given.mean() < 0.5:
            raise reading.error(
                f"only {given.sum()} of {given.size} frequencies are given at {axes[0][speed]:g} m/s and "
                f"{axes[1][heading]:g}°. Give the same wave frequencies at every speed and heading"
            )
        for index, curve in enumerate(grid[:, speed, heading]):
            known = curve[given] if index < 3 else np.unwrap(curve[given])
            curve[~given] = np.interp(axes[2][~given], axes[2][given], known)
    if holes.any():
        reading.note(
            f"{holes.sum()} points of the grid are missing, and were interpolated along frequency",
        )
