"""NDBC standard meteorological files, latest observations and wave summaries."""

import math
from collections import defaultdict
from itertools import groupby, islice, zip_longest
from operator import attrgetter

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records import visibility
from linkctl.inputs.records.formats import declared
from linkctl.inputs.records.formats.ndbc.rows import Header, Row, rows, split
from linkctl.inputs.records.quantities import LENGTH, squeeze
from linkctl.inputs.records.quoting import listed
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import Column, assemble
from linkctl.inputs.records.text.numbers import NumberStyle

# Each column has its own code for "missing": a direction of 99 is a real one.
_WAVES_AND_FOG = {
    "WVHT": ("hs_m", 99),
    "DPD": ("tp_s", 99),
    "APD": ("mean_period_s", 99),
    "MWD": ("from_deg", 999),
    "VIS": ("visibility_m", 99),
}
_WEATHER = {"ATMP": ("air_temperature_c", 999), "WTMP": ("water_temperature_c", 999), "WSPD": ("wind_m_s", 99)}
_COLUMNS = _WAVES_AND_FOG | _WEATHER
_METRIC = {"WVHT": "m", "WSPD": "ms", "ATMP": "degc", "WTMP": "degc"}
_OLD_NAMES = {"SPD": "WSPD", "H0": "WVHT", "DOMPD": "DPD", "AVP": "APD"}
_MISSING = {name: code for name, (_, code) in _COLUMNS.items()} | dict.fromkeys(("SWH", "SWP", "WWH", "WWP"), 99)
_BATCH_ROWS = 300  # with more alive at once, the garbage collector takes the gain
_VISIBILITY_STEP = 0.1


def has_ndbc_columns(header: Header) -> bool:
    return any(_OLD_NAMES.get(name, name) in _WAVES_AND_FOG for name in header.values)


def read_ndbc(reading: Reading, header: Header) -> Record:
    # A WSPD alone is not enough: that of the supplemental files is the hour's highest.
    if not (has_ndbc_columns(header) or {"ATMP", "WTMP"} & set(header.values)):
        raise reading.error(
            f"an NDBC file with no waves or visibility: looked for {', '.join(_COLUMNS)} or a spectrum, and "
            f"found {listed(header.values)}. Use the station's standard meteorological file",
            header.line,
        )
    batches = []
    for own, group in groupby(rows(reading, header), attrgetter("header")):
        while batch := list(islice(group, _BATCH_ROWS)):
            batches.append(_values(reading, own, batch))
    times, *numbers = np.hstack(batches) if batches else np.empty((1 + len(_COLUMNS), 0))
    labels, columns, vis_unit = _unit_labels(reading, header), {}, "nmi"
    for (name, (key, _)), values in zip(_COLUMNS.items(), numbers, strict=True):
        with np.errstate(over="ignore"):
            if name == "VIS" and np.isfinite(values).any():
                vis_unit = _visibility_unit(reading, labels.get(name))
                values = values * LENGTH[vis_unit]
            elif name in _METRIC and (unit := _other_unit(reading, name, labels.get(name))):
                values = declared.converted(reading, key, name, values, unit)
        columns[key] = Column.of(values)
    record = assemble(reading, _format_name(header), times, columns, dated=True)
    return visibility.with_floor(reading, record, _VISIBILITY_STEP * LENGTH[vis_unit])


def _format_name(header: Header) -> str:
    if header.names[0] == "STN":
        return "NDBC latest observations"
    return "NDBC wave summary" if "SWH" in header.names else "NDBC standard meteorological"


def _values(reading: Reading, header: Header, batch: list[Row]) -> Floats:
    """The times and then each of _COLUMNS, for the sound rows."""
    sound = []
    for row in batch:
        if 0 < len(row.cells) <= len(header.values):
            sound.append(row)
        else:
            count = reading.skip if row.cells else reading.pass_over
            count("more cells than the header" if row.cells else "no values", row.line, row.text)
    values: dict[str, Floats] = defaultdict(lambda: np.full(len(sound), math.nan))
    spoiled: set[int] = set()
    for spelled, cells in zip(header.values, zip_longest(*(row.cells for row in sound), fillvalue=""), strict=False):
        if (name := _OLD_NAMES.get(spelled, spelled)) in _MISSING:
            numbers, unreadable = NumberStyle(".", {}).parse_all(cells)
            values[name] = np.where(numbers == _MISSING[name], math.nan, numbers)
            spoiled.update(() if name in _WEATHER else unreadable)
    for index in sorted(spoiled):
        reading.skip("unreadable number", sound[index].line, sound[index].text, value=True)
    # A summary has no DPD, but gives the peak periods of the swell and of the wind sea.
    if "DPD" not in header.names and values.keys() & {"SWP", "WWP"}:
        swell, wind = (np.nan_to_num(values[f"{part}H"] + 0 * values[f"{part}P"], nan=-1) for part in ("SW", "WW"))
        longer = np.where(swell < 0, math.nan, np.fmax(values["SWP"], values["WWP"]))
        values["DPD"] = np.select([swell > wind, wind > swell], [values["SWP"], values["WWP"]], longer)
        reading.add(
            "peak-period-estimated", "tp_s is the peak period of the swell or of the wind sea, whichever is higher"
        )
    table = np.array([[row.time_s for row in sound], *(values[name] for name in _COLUMNS)])
    return np.delete(table, list(spoiled), axis=1)


def _other_unit(reading: Reading, name: str, label: str | None) -> str | None:
    """NDBC's files are metric, but one that has been through a spreadsheet may say otherwise."""
    key = _COLUMNS[name][0]
    heeded = label != _METRIC[name] and (name == "WVHT" or declared.is_unit_of(key, label or ""))
    return reading.unit_setting(key) or (label if heeded else None)


def _unit_labels(reading: Reading, header: Header) -> dict[str, str]:
    below = next((split(text) for number, text in reading.source.head if number > header.line), [])
    if below and squeeze(below[0]) in ("yr", "text") and len(below) == len(header.names):
        return dict(zip(header.names, map(squeeze, below), strict=True))
    return {}


def _visibility_unit(reading: Reading, label: str | None) -> str:
    unit = visibility.chosen_unit(reading) or (label if label in ("km", "m") else None)
    if unit:
        reading.note(f"visibility is read in {unit}")
        return unit
    despite = " although the file labels it 'mi'" if label == "mi" else ""
    reading.add(
        "unit-assumed",
        f"visibility is read in nautical miles, as NDBC documents it{despite}; "
        'visibility_unit = "mi" reads statute miles',
    )
    return "nmi"
