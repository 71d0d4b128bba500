"""NDBC wave spectra: historical `swden` files and realtime `data_spec` files."""

import math
import re
from array import array
from collections import defaultdict
from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.formats.ndbc.rows import Header, Row, rows
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record, Spectra
from linkctl.inputs.records.series import Column, assemble

Grid = tuple[str, ...]  # frequencies as the file spells them

_MISSING = 999.0  # and above; the densities of hurricane seas stay below it
_DIRECTIONAL = ("ALPHA1_1", "ALPHA2_1", "R1_1", "R2_1")
_USE_DENSITY = "not wave energy. Use the station's spectral density file (swden or data_spec)"
_MOST_GRIDS = 8


def is_spectral(header: Header) -> bool:
    return "(FREQ_1)" in header.values or "SEP_FREQ" in header.values or _lists_frequencies(header)


def _lists_frequencies(header: Header) -> bool:
    return len(header.values) > 1 and all(re.fullmatch(r"\d*\.\d+", name) for name in header.values)


def read_spectra(reading: Reading, header: Header) -> Record:
    if any(name in header.values for name in _DIRECTIONAL):
        raise reading.error(f"an NDBC directional file, which holds directions or their spread, {_USE_DENSITY}")
    grids: dict[Grid, tuple[array[float], array[float]]] = defaultdict(lambda: (array("d"), array("d")))
    for row in rows(reading, header):
        if spectrum := _spectrum(reading, row):
            times, densities = grids[spectrum[0]]
            times.append(row.time_s)
            densities.extend(spectrum[1])
    # Joined years may differ in their frequencies. Those of most rows are kept, and the rest moved onto them.
    parts: list[Spectra] = []
    main = max(grids, key=lambda grid: (len(grids[grid][0]), len(grid)), default=())
    for grid in sorted(grids, key=lambda grid: (grid != main, -len(grids[grid][0]))):
        times, densities = grids[grid]
        if grid != main and (grid == main[: len(grid)] or len(parts) >= _MOST_GRIDS):
            reading.pass_over("incomplete spectrum", count=len(times))
        elif part := _complete(reading, grid, np.asarray(times), np.reshape(densities, (len(times), -1))):
            parts.append(part)
    if not parts:
        raise reading.nothing_usable("a date and a density at each frequency")
    frequency_hz = parts[0].frequency_hz
    time_s = np.concatenate([part.time_s for part in parts])
    density = np.concatenate([parts[0].density, *(_moved(reading, part, frequency_hz) for part in parts[1:])])
    columns = {
        "hs_m": Column.of(4 * np.sqrt(density @ np.gradient(frequency_hz))),
        "tp_s": Column.of(np.where(density.any(axis=1), 1 / frequency_hz[density.argmax(axis=1)], math.nan)),
    }
    reading.note(
        f"units: m²/Hz in {frequency_hz.size} bands from {frequency_hz[0]:g} to {frequency_hz[-1]:g} Hz; "
        "hs_m is 4·√m0, and tp_s is the period of the densest band",
    )
    kind = "swden" if _lists_frequencies(header) else "data_spec"
    record = assemble(reading, f"NDBC spectra ({kind})", time_s, columns, dated=True)
    if "hs_m" not in record.fields:
        raise reading.error(f"the values give wave heights that no sea has, so they are {_USE_DENSITY}")
    possible = np.isin(time_s, record.fields["hs_m"].time_s)
    distinct_s, first = np.unique(time_s[possible], return_index=True)
    return replace(record, spectra=Spectra(distinct_s, frequency_hz, density[possible][first]))


def _spectrum(reading: Reading, row: Row) -> tuple[Grid, list[float]] | None:
    if _lists_frequencies(row.header):
        grid, cells = tuple(row.header.values), row.cells
    else:
        pairs = row.cells["SEP_FREQ" in row.header.values :]
        grid = tuple(cell[1:-1] for cell in pairs[1::2] if cell.startswith("(") and cell.endswith(")"))
        cells = pairs[::2]
    if len(cells) != len(grid) or len(grid) < 2:
        reading.pass_over("incomplete spectrum", row.line)
        return None
    try:
        return grid, [math.nan if cell == "MM" else float(cell) for cell in cells]
    except ValueError:
        reading.skip("unreadable number", row.line, value=True)
        return None


def _complete(reading: Reading, grid: Grid, time_s: Floats, density: Floats) -> Spectra | None:
    """The rows that have a value in every band that the buoy reports."""
    try:
        frequency_hz = np.array([float(text) for text in grid])
    except ValueError:
        frequency_hz = np.array([math.nan])
    if not (np.all((frequency_hz > 0) & (frequency_hz < 100)) and np.all(np.diff(frequency_hz) > 0)):
        reading.skip("frequencies that are unreadable or do not rise", count=time_s.size)
        return None
    known = (density >= 0) & (density < _MISSING)
    _refuse_directional(reading, frequency_hz, density, density[known])
    bands = known.any(axis=0)
    whole = known[:, bands].all(axis=1) & (bands.sum() > 1)
    reading.pass_over("missing spectrum", count=int(np.sum(~whole)))
    if not whole.any():
        return None
    if not bands.all():
        reading.note(f"{np.sum(~bands)} frequencies are missing on every row, and are left out")
    return Spectra(time_s[whole], frequency_hz[bands], density[whole][:, bands])


def _refuse_directional(reading: Reading, frequency_hz: Floats, density: Floats, known: Floats) -> None:
    """Historical swdir, swdir2, swr1 and swr2 files have the header of swden, so only their values tell.

    Breaking holds a sea's density above 0.3 Hz to about 5e-4·f⁻⁵ m²/Hz (Phillips), which is a few hundredths
    in the last bands. Directions and coefficients do not fall away so, and are mostly whole numbers.
    """
    tail = density[:, -5:][(density[:, -5:] >= 0) & (density[:, -5:] < _MISSING)]
    if not tail.size or np.ptp(known) == 0:
        return
    level, reaches_tail = np.median(tail), frequency_hz.size >= 20 and frequency_hz[-1] >= 0.3
    whole_numbers = level > 5 and not np.any(known % 1)
    if whole_numbers or (reaches_tail and (level > 5 or (level > 0.15 and known.max() <= 1))):
        raise reading.error(
            f"the values stay near {level:g} up to {frequency_hz[-1]:g} Hz, as in an NDBC directional file "
            f"(swdir, swdir2, swr1, swr2): they are {_USE_DENSITY}"
        )


def _moved(reading: Reading, part: Spectra, frequency_hz: Floats) -> Floats:
    reading.note(
        f"{part.time_s.size} spectra have other frequencies than the rest, and were interpolated",
    )
    return np.array([np.interp(frequency_hz, part.frequency_hz, row, left=0, right=0) for row in part.density])
