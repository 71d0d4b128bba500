"""A log of received power or SNR in NetCDF or HDF5, whose clock may be dated, plain seconds or absent."""

import xarray as xr

from linkctl.inputs.records.formats.arrays import read_vectors, vectors_in
from linkctl.inputs.records.formats.netcdf import times
from linkctl.inputs.records.formats.netcdf.parts import unselected
from linkctl.inputs.records.formats.netcdf.variables import (
    NAMES,
    attribute,
    every,
    floats,
    holds_power,
    is_numeric,
    is_power,
    known_variables,
    whole,
)
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record

_KEYS = {"power_dbm", "snr_db"}


def read_power_log(reading: Reading, dataset: xr.Dataset) -> Record | None:
    """None for a file of waves, weather or motion, unless the settings ask for its power."""
    columns = reading.options.columns or {}
    asked = {*columns, *(reading.options.units or {})}
    if not asked & _KEYS and (
        not holds_power(dataset) or asked & NAMES.keys() or known_variables(reading.aside(), dataset)
    ):
        return None
    numeric = [one.squeeze() for one in every(dataset) if is_numeric(one)]
    logs = [one for one in numeric if one.name in map(columns.get, _KEYS)] or list(filter(is_power, numeric))
    # Plain HDF5 has no names for its dimensions, and its matrices are tables.
    series = [one for one in numeric if one.ndim <= 1 or all(str(name).startswith("phony") for name in one.dims)]
    clocks = [clock for one in logs + series if (clock := times.time_of(dataset, one)) is not None and clock.ndim]
    clock = next((one for one in clocks if columns.get("time") in (None, one.name)), None)
    if logs and not {one.name for one in logs} & {one.name for one in series}:
        along = clock.dims if clock is not None else [max(logs[0].dims, key=logs[0].sizes.__getitem__)]
        raise unselected(reading, dataset, str(logs[0].name), [str(name) for name in logs[0].dims if name not in along])
    arrays = [
        (str(one.name), floats(whole(reading, one)), attribute(one, "units"))
        for one in series
        if clock is None or one.name != clock.name or "time" in columns
    ]
    vectors = dict(one for array in arrays for one in vectors_in(*array))
    for owner in (dataset, *logs[:1]):  # whose attributes may give the sample rate
        stated = (one for name, value in owner.attrs.items() for one in vectors_in(name, value))
        vectors = {name: one for name, one in stated if one.values.size == 1} | vectors
    return read_vectors(reading, "NetCDF", vectors, None if clock is None else times.seconds(reading, clock))
