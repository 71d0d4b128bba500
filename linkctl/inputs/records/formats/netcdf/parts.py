"""The part of a file that is read: one of its groups, at the entries that `select` names."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from linkctl.base.errors import did_you_mean
from linkctl.inputs.records.formats.netcdf.variables import every, holds_power, is_numeric, known_variables, labels
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading, RecordError


def chosen_group(reading: Reading, root: Any) -> xr.Dataset:
    """With what it inherits from the groups round it. A variable that the settings name by its path is so called."""
    groups = {group.path.rstrip("/") + "/": _opened(group) for group in _walk(root)}
    named = (reading.options.columns or {}).values() if len(groups) > 1 else ()
    paths = {name: f"/{name.strip('/')}".rpartition("/") for name in named if "/" in name}
    series = {
        path: [f"{path[1:]}{one.name}" for one in every(group) if is_numeric(one) and one.size > 1]
        for path, group in groups.items()
    }
    everything = [name for names in series.values() for name in names]
    for name in paths:
        if name.strip("/") not in everything:
            raise reading.error(f"no array {quoted(name)}; {did_you_mean(name, everything)}")
    homes = [f"{home}/" for home, _, _ in paths.values()]
    if not homes and len(groups) > 1:
        tiers = (
            [path for path, group in groups.items() if group.variables.keys() & set(named)],
            [path for path, group in groups.items() if holds_power(group) or known_variables(reading.aside(), group)],
            [path for path in groups if series[path]],
        )
        homes = next(filter(None, tiers), ["/"])
        homes = ["/"] if "/" in homes else homes
        if len(homes) > 1:
            raise reading.unsettled(
                f"holds arrays in {len(homes)} groups: {listed([name for home in homes for name in series[home]], 30)}",
                "columns.power_dbm, or another quantity's, to the path of one",
            )
    # The inner group's variables come last, and so replace those of the same name.
    own = [group for path, group in groups.items() if any(home.startswith(path) for home in homes or ["/"])]
    variables = {name: one for group in own for name, one in group.variables.items()}
    for name, (home, _, bare) in paths.items():
        variables.pop(bare, None)
        variables[name] = groups[f"{home}/"].variables[bare]
    if homes and homes != ["/"]:
        reading.note(f"the group {quoted(homes[0].strip('/'))} is read")
    attributes = {name: value for group in own for name, value in group.attrs.items()}
    return own[0] if len(own) == 1 and not paths else xr.Dataset(variables, attrs=attributes)


def selected(reading: Reading, dataset: xr.Dataset) -> xr.Dataset:
    for key, wanted in (reading.options.select or {}).items():
        dimensions = {str(name).lower(): str(name) for name in dataset.sizes}
        if not (name := dimensions.get(key.lower())):
            raise reading.error(f"select.{key}: the file has no such dimension; {did_you_mean(key, dimensions)}")
        entries = [label.removesuffix(".0") for label in labels(reading, dataset, name)]
        if wanted.removesuffix(".0") not in entries:
            raise reading.error(f"select.{key} is {quoted(wanted)}, but its entries are {listed(entries, 30)}")
        dataset = dataset.isel({name: entries.index(wanted.removesuffix(".0"))})
        reading.note(f"the entry {quoted(wanted)} of {quoted(name)} is read")
    return dataset


def unselected(reading: Reading, dataset: xr.Dataset, name: str, dimensions: list[str]) -> RecordError:
    along = " and ".join(f"{quoted(one)} ({listed(labels(reading, dataset, one), 8)})" for one in dimensions)
    setting = " and ".join(f"select.{one}" for one in dimensions)
    return reading.unsettled(f"{quoted(name)} also varies along {along}", f"{setting} to the entry to read")


def _walk(group: Any) -> Iterator[Any]:
    yield group
    for inner in group.groups.values():
        yield from _walk(inner)


def _opened(group: Any) -> xr.Dataset:
    """Nothing is read yet. Values and times are decoded once the few that are wanted have been picked."""
    for variable in group.variables.values():
        if isinstance(variable.chunking(), list):
            variable.set_var_chunk_cache(size=0)  # or each would keep its own
    return xr.open_dataset(
        xr.backends.NetCDF4DataStore(group),  # type: ignore[no-untyped-call]
        mask_and_scale=False,
        decode_times=False,
        decode_timedelta=False,
        decode_coords=False,
        create_default_indexes=False,
        cache=False,
    )
