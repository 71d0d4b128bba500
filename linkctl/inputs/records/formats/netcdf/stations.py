"""Which entries belong to the chosen station or drifter, in each of CF's ways of putting several in one file."""

import re

import numpy as np
from xarray import Dataset

from linkctl.base.arrays import Bools, Ints
from linkctl.inputs.records.formats.netcdf.variables import (
    Variable,
    attribute,
    every,
    floats,
    is_numeric,
    labels,
    whole,
)
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.stations import StationFilter

_NAME = re.compile(r"(station|trajectory|traj|buoy|drifter|platform|site)s?_?(id|name|code|number)?", re.IGNORECASE)


def of_station(reading: Reading, dataset: Dataset, dimensions: tuple[str, ...]) -> Bools | None:
    """Flattened over `dimensions`. None if the file does not divide them among stations."""
    sizes = [dataset.sizes[name] for name in dimensions]
    for axis, name in enumerate(dimensions):
        if ragged := _ragged(reading, dataset, name):
            along, owner = ragged
            chosen = _chosen(reading, dataset, along, numbered=True)
            chosen = None if chosen is None else np.append(chosen, False)[owner]
        else:
            chosen = _chosen(reading, dataset, name, numbered=len(dimensions) > 1 and bool(_NAME.fullmatch(name)))
        if chosen is not None:
            return np.broadcast_to(chosen.reshape([-1] + [1] * (len(sizes) - axis - 1)), sizes).ravel()
    return None


def _chosen(reading: Reading, dataset: Dataset, dimension: str, *, numbered: bool) -> Bools | None:
    """With `numbered`, stations that have no names go by their place in the file, from 0."""
    found = [one for one in every(dataset) if one.dims[:1] == (dimension,) and _is_name(one)]
    if found:
        best = max(found, key=lambda one: (bool(attribute(one, "cf_role")), not is_numeric(one)))
        values = labels(reading, dataset, best.name)
    elif numbered:
        values = list(map(str, range(dataset.sizes[dimension])))
    else:
        return None
    names, entry = np.unique(values, return_inverse=True)
    stations = StationFilter(reading)
    chosen = np.array([stations.accepts(str(name)) for name in names], dtype=bool)
    stations.confirm()
    return chosen[entry]


def _is_name(variable: Variable) -> bool:
    named = attribute(variable, "cf_role") in ("timeseries_id", "trajectory_id") or _NAME.fullmatch(variable.name)
    return bool(named) and variable.ndim == 1


def _ragged(reading: Reading, dataset: Dataset, dimension: str) -> tuple[str, Ints] | None:
    """The dimension of the stations whose rows share `dimension`, and each row's station, or -1."""
    size = dataset.sizes[dimension]
    for one in every(dataset):
        if one.ndim != 1 or not is_numeric(one):
            continue
        along = attribute(one, "instance_dimension")
        if along in dataset.sizes and one.dims == (dimension,):
            owner = floats(whole(reading, one))
            return along, np.where((owner >= 0) & (owner < dataset.sizes[along]), owner, -1).astype(int)
        declared = attribute(one, "sample_dimension") == dimension
        if declared or (one.name.lower() in ("rowsize", "row_size") and one.dims != (dimension,)):
            counts = np.nan_to_num(floats(whole(reading, one)))
            if counts.min(initial=0) >= 0 and (counts.sum() == size or (declared and counts.sum() < size)):
                owners = np.repeat(np.arange(counts.size), counts.astype(int))
                return one.dims[0], np.append(owners, np.full(size - owners.size, -1))
            if declared:
                raise reading.error(f"the counts in {quoted(one.name)} do not fit the {size:,} rows")
    return None
