"""One variable at one place over time, read without the rest of its grid."""

import math
import re
from collections.abc import Mapping

import numpy as np
from xarray import Dataset

from linkctl.base.arrays import Floats
from linkctl.inputs.records.formats.netcdf.parts import unselected
from linkctl.inputs.records.formats.netcdf.variables import (
    MOST_VALUES,
    Variable,
    attribute,
    check_count,
    flags_of,
    floats,
    is_numeric,
)
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading

# The library keeps some kilobytes for each chunk that one read touches.
_SLAB = 1024
_VERTICAL = re.compile(r"depth?\w*|height\w*|altitude|z|zlev", re.IGNORECASE)
_ENSEMBLE = ("number", "realization", "member", "ensemble_member")
_MOST_LEVELS = 8  # that are tried
_LONGEST_AXIS = 100_000


def at_point(
    reading: Reading, dataset: Dataset, key: str, variable: Variable, cell: Mapping[str, int], kept: tuple[str, ...]
) -> Floats | None:
    """With the dimensions `kept`, in that order, and NaN where missing or flagged as bad.

    None, with a note, if the variable has a dimension along which no choice is evident.
    """
    sizes = variable.sizes
    check_count(reading, variable, math.prod(sizes[name] for name in kept))
    others = [name for name, size in sizes.items() if name not in (*kept, *cell) and size != 1]
    axis = others[0] if others else ""
    if len(others) > 1 or (axis and not (_VERTICAL.fullmatch(axis) or axis in ("expver", *_ENSEMBLE))):
        reading.leave_out(key, unselected(reading, dataset, variable.name, others).cause)
        return None
    if sizes.get(axis, 1) > _LONGEST_AXIS:
        raise reading.error(f"the axis {quoted(axis)} has {sizes[axis]:,} levels, over the limit of {_LONGEST_AXIS:,}")
    values = np.full([sizes[name] for name in kept], np.nan)
    for level in _levels(dataset, axis, sizes.get(axis, 1)):
        found = _checked(reading, dataset, key, variable, {**cell, axis: level}, kept)
        values = np.where(np.isnan(values), found, values)
        # ERA5 puts each time under one `expver` or the other: final, or provisional.
        if axis not in ("", "expver") and np.isfinite(values).any():
            reading.about(key).add(
                "level",
                f"{quoted(variable.name)} is taken at index {level} of {quoted(axis)}",
                minor=axis not in _ENSEMBLE,
            )
            break
    return values


def _levels(dataset: Dataset, axis: str, size: int) -> list[int]:
    """The nearest to the surface first."""
    levels = dataset[axis] if axis in dataset.variables else None
    if levels is not None and levels.shape == (size,) and is_numeric(levels):
        return [int(level) for level in np.argsort(np.abs(floats(levels)))[:_MOST_LEVELS]]
    return list(range(min(size, _MOST_LEVELS)))


def _checked(
    reading: Reading, dataset: Dataset, key: str, variable: Variable, cell: Mapping[str, int], kept: tuple[str, ...]
) -> Floats:
    values = column_at(variable, cell, kept)
    for flag, codes in flags_of(dataset, variable):
        bad = np.isin(column_at(flag, cell, kept), codes) & np.isfinite(values)
        if bad.any():
            count = np.isfinite(values).sum()
            reading.about(key).add(
                "values-flagged",
                f"{key}: {bad.sum()} of {count} values of {quoted(variable.name)} are flagged as bad, and are left out",
                minor=bad.sum() < count / 20,
            )
        values = np.where(bad, np.nan, values)
    return (values + 180) % 360 if attribute(variable, "standard_name").endswith("wave_to_direction") else values


def column_at(variable: Variable, cell: Mapping[str, int], kept: tuple[str, ...]) -> Floats:
    column = variable.isel({name: cell.get(name, 0) for name in variable.dims if name not in kept})
    if column.ndim:
        # Whole chunks at a time, or each would be unpacked more than once.
        along = column.dims[0]
        chunk = variable.encoding.get("preferred_chunks", {}).get(along, MOST_VALUES)
        slab = chunk * max(1, _SLAB // chunk)
        parts = [column.variable[start : start + slab].values for start in range(0, max(len(column), 1), slab)]
        column = column.copy(deep=False, data=np.concatenate(parts))
    return floats(column.expand_dims([name for name in kept if name not in column.dims]).transpose(*kept))
