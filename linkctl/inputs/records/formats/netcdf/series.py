"""A NetCDF file's variables at one place, as a Record."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, reduce

import numpy as np
from xarray import Dataset

from linkctl.base.arrays import Floats
from linkctl.inputs.records import plausibility, rain
from linkctl.inputs.records.formats import declared
from linkctl.inputs.records.formats.netcdf import places, times
from linkctl.inputs.records.formats.netcdf.point import at_point
from linkctl.inputs.records.formats.netcdf.stations import of_station
from linkctl.inputs.records.formats.netcdf.variables import (
    NAMES,
    USUAL_UNITS,
    Variable,
    attribute,
    floats,
    known_variables,
    whole,
)
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import LEFT_OUT, Reading
from linkctl.inputs.records.record import Record, Spectra
from linkctl.inputs.records.series import Column, assemble
from linkctl.inputs.records.time.stamps import DAY_S
from linkctl.inputs.records.visibility import with_floor

Timed = tuple[Floats, Floats]  # times, and a value or a spectrum for each

_PLACE = ("latitude_deg", "longitude_deg")
# linkctl's sign of each motion, and the words of a standard name that has the opposite one.
_SIGNS = {"roll_deg": ("port up", "starboard_up"), "pitch_deg": ("bow up", "fore_down"), "heave_m": ("up", "down")}
_BETTER = {
    "peak_hz": ("tp_s",),
    "mean_period_s": ("tp_s", "peak_hz"),
    "energy_period_s": ("tp_s", "peak_hz", "mean_period_s"),
    "wind_east_m_s": ("wind_m_s",),
    "wind_north_m_s": ("wind_m_s",),
    "precipitation_mm": ("precipitation_mm_h",),
}
# An unknown unit stops the reading only for these: the rest may be of no use to this scenario.
_ESSENTIAL = ("hs_m", "tp_s", "visibility_m")


def read_series(reading: Reading, dataset: Dataset) -> Record:
    reading.check_keys(NAMES)
    variables = known_variables(reading, dataset)
    bands = _frequencies(dataset, variables.get("density_m2_hz"))

    @cache
    def seconds(name: str) -> Floats:
        clock: Variable = dataset[name]
        return times.seconds(reading, clock, of_station(reading, dataset, clock.dims))

    cell_along = cache(lambda dimensions: _cell(reading, dataset, dimensions))
    assumed = {}
    found: dict[str, Timed] = {}
    for key, variable in variables.items():
        if found.keys() & _BETTER.get(key, ()):
            continue
        clock = times.time_of(dataset, variable)
        if clock is None:
            reading.leave_out(key, f"{quoted(variable.name)} has no time with a unit such as 'hours since'")
            continue
        place, cell = cell_along(frozenset(variable.dims) - set(clock.dims))
        by_band = bands is not None and bands.name in variable.dims and key in ("density_m2_hz", "from_deg")
        kept = clock.dims + (bands.dims if bands is not None and by_band else ())
        time_s = seconds(clock.name)
        values = at_point(reading, dataset, key, variable, cell, kept)
        if values is None or not values.size or (key == "density_m2_hz" and not by_band):
            continue
        unit = reading.unit_setting(key) or attribute(variable, "units") or USUAL_UNITS.get(key, "")
        if key not in _ESSENTIAL and not declared.is_unit_of(key, unit):
            reading.leave_out(key, f"{quoted(variable.name)} has the unit {quoted(unit)}. Set units.{key}")
        elif np.isfinite(values).any():
            values = declared.converted(reading, key, variable.name, values, unit)
            if key in _SIGNS:
                values = values * _sign(reading, key, variable)
            if not (reading.unit_setting(key) or attribute(variable, "units")):
                assumed[key] = variable.name
                reading.about(key).add("unit-assumed", f"{key}: {quoted(variable.name)} in {unit} (assumed)")
            found[key] = time_s, values.reshape((time_s.size, -1) if by_band else -1)
            found |= _track(reading, dataset, clock, time_s, cell) if _PLACE[0] not in found else {}
        elif place and place.cells > 1 and key in ("hs_m", "water_temperature_c"):
            cause = places.on_land(reading, place, variable)
            if key == "hs_m" or len(variables) == 1:
                raise reading.unsettled(cause, "position to a place at sea")
            reading.leave_out(key, cause)
    if "precipitation_mm" in found:
        found["precipitation_mm_h"] = _rain_rate(reading, variables["precipitation_mm"], *found.pop("precipitation_mm"))
    spectra = _from_spectra(reading, found, floats(whole(reading, bands))) if bands is not None else None
    _derive(found)
    if not variables:
        found = _track_alone(reading, dataset, seconds)
    if not found:
        remarks = reading.remarks(LEFT_OUT)
        raise reading.unsettled(
            "found no values of waves, motion, power, visibility, precipitation, wind or temperature among "
            f"the variables {listed(list(map(str, dataset.variables)), 30)}{remarks}",
            "columns.hs_m, or another field, to a variable's name",
        )
    time_s, columns = _on_one_clock(found)
    plausibility.check_units(reading, {key: name for key, name in assumed.items() if key in columns}, time_s, columns)
    record = with_floor(reading, assemble(reading, "NetCDF", time_s, columns, dated=True))
    if spectra and "hs_m" in record.fields:
        time_s, rows, _ = np.intersect1d(spectra.time_s, record.fields["hs_m"].time_s, return_indices=True)
        if time_s.size:
            return replace(record, spectra=Spectra(time_s, spectra.frequency_hz, spectra.density[rows]))
    return record


def _cell(reading: Reading, dataset: Dataset, dimensions: frozenset[str]) -> tuple[places.Place | None, dict[str, int]]:
    """Where to read along the dimensions that are not of time. Stations that move have names, but no one place."""
    place = places.find_place(reading, dataset, set(dimensions))
    cell = dict(place.index) if place else {}
    for name in sorted(dimensions - cell.keys()):
        if (chosen := of_station(reading, dataset, (name,))) is not None:
            cell[name] = int(chosen.argmax())
    return place, cell


def _sign(reading: Reading, key: str, variable: Variable) -> int:
    """-1 where the file's sign of a motion is the opposite of linkctl's. Settings for roll and pitch act later."""
    said = f"{attribute(variable, 'standard_name')} {attribute(variable, 'positive')}".lower()
    setting = getattr(reading.options, f"{key.partition('_')[0]}_positive")
    if setting:
        return -1 if setting == "down" else 1
    if not re.search("up|down", said):
        reading.about(key).add("sign-assumed", f"{key}: the file gives no sign, so {_SIGNS[key][0]} is positive")
    return -1 if _SIGNS[key][1] in said else 1


def _frequencies(dataset: Dataset, density: Variable | None) -> Variable | None:
    axes = [dataset[name] for name in density.dims] if density is not None else []
    return next((one for one in axes if declared.is_unit_of("peak_hz", attribute(one, "units"))), None)


def _track(
    reading: Reading, dataset: Dataset, clock: Variable, time_s: Floats, cell: dict[str, int]
) -> dict[str, Timed]:
    """The positions of a ship or a drifter, which has one for each time."""
    pair = places.coordinates(dataset, {*clock.dims, *cell})
    if pair is None or not clock.ndim or any(not set(clock.dims) <= set(one.dims) for one in pair):
        return {}
    found = [at_point(reading, dataset, key, one, cell, clock.dims) for key, one in zip(_PLACE, pair, strict=True)]
    return {key: (time_s, values.ravel()) for key, values in zip(_PLACE, found, strict=True) if values is not None}


def _track_alone(reading: Reading, dataset: Dataset, seconds: Callable[[str], Floats]) -> dict[str, Timed]:
    pair = places.coordinates(dataset, set(map(str, dataset.sizes)))
    clock = times.time_of(dataset, pair[0]) if pair else None
    if not pair or clock is None or not clock.ndim:
        return {}
    cell = _cell(reading, dataset, frozenset(pair[0].dims) - set(clock.dims))[1]
    return _track(reading, dataset, clock, seconds(clock.name), cell)


def _rain_rate(reading: Reading, variable: Variable, time_s: Floats, amount_mm: Floats) -> Timed:
    given, rate = np.isfinite(time_s) & np.isfinite(amount_mm), np.full(time_s.size, np.nan)
    step_s = rain.usual_step_s(time_s[given], time_s)
    if step_s >= DAY_S:
        reading.leave_out(rain.KEY, "totals a day or more apart do not tell how hard it rained")
    elif given.any():
        # ERA5's total is an hour's, however few of the hours were downloaded. ERA5-Land's, of the same name, runs on.
        hourly = variable.name == "tp" and attribute(variable, "units") == "m"
        rate[given] = rain.rates(reading, time_s[given], amount_mm[given], step_s, rain.HOUR_S if hourly else None)
    return time_s, rate


def _from_spectra(reading: Reading, found: dict[str, Timed], frequency_hz: Floats) -> Spectra | None:
    """Adds the height, period and direction that the file does not give itself."""
    directions = found.pop("from_deg") if "from_deg" in found and found["from_deg"][1].ndim > 1 else None
    if "density_m2_hz" not in found:
        return None
    time_s, density = found.pop("density_m2_hz")
    known = (density >= 0) & (density < 999)  # NDBC's code for missing
    bands = np.flatnonzero(known.any(axis=0) & (frequency_hz > 0))
    bands = bands[np.unique(frequency_hz[bands], return_index=True)[1]]
    complete = known[:, bands].all(axis=1) & np.isfinite(time_s)
    if bands.size < 2 or not complete.any():
        return None
    frequency_hz, density = frequency_hz[bands], np.where(complete[:, None], density[:, bands], 0)
    peak, has_peak = density.argmax(axis=1), density.any(axis=1)
    if "hs_m" not in found:
        reading.note("hs_m is 4·√m0 of the spectrum, and tp_s is the period of its densest band")
        if not complete.all():
            reading.note(f"{np.sum(~complete)} spectra lack some of their bands, and are left out")
        found["hs_m"] = time_s, np.where(complete, 4 * np.sqrt(density @ np.gradient(frequency_hz)), np.nan)
    found.setdefault("tp_s", (time_s, np.where(has_peak, 1 / frequency_hz[peak], np.nan)))
    if directions and directions[0] is time_s:
        found["from_deg"] = time_s, np.where(has_peak, directions[1][np.arange(peak.size), bands[peak]], np.nan)
    return Spectra(time_s[complete], frequency_hz, density[complete])


def _derive(found: dict[str, Timed]) -> None:
    east, north, peak = (found.pop(key, None) for key in ("wind_east_m_s", "wind_north_m_s", "peak_hz"))
    if east and north and east[0] is north[0]:
        found.setdefault("wind_m_s", (east[0], np.hypot(east[1], north[1])))
    if peak:
        found.setdefault("tp_s", (peak[0], 1 / np.where(peak[1] > 0, peak[1], np.nan)))
    if rate := found.get("precipitation_mm_h"):
        # Packing into 16 bits leaves dry hours a little to either side of zero.
        found["precipitation_mm_h"] = rate[0], np.where(np.abs(rate[1]) < 1e-3, 0, rate[1])


def _on_one_clock(found: dict[str, Timed]) -> tuple[Floats, dict[str, Column]]:
    """A buoy may time its waves and its temperatures apart."""
    clocks = [time_s for time_s, _ in found.values()]
    if all(clock is clocks[0] for clock in clocks):
        timed = np.isfinite(clocks[0])
        return clocks[0][timed], {key: Column.of(values[timed]) for key, (_, values) in found.items()}
    every_s = reduce(np.union1d, (clock[np.isfinite(clock)] for clock in clocks))
    columns = {}
    for key, (time_s, values) in found.items():
        spread, given = np.full(every_s.size, np.nan), np.isfinite(time_s) & np.isfinite(values)
        spread[np.searchsorted(every_s, time_s[given])] = values[given]
        columns[key] = Column.of(spread)
    return every_s, columns
