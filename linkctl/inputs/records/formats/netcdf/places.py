"""The cell of a grid, or the station of a list, that the settings ask for."""

import math
from dataclasses import dataclass

import numpy as np
from xarray import Dataset

from linkctl.base.arrays import Floats
from linkctl.base.errors import InputError
from linkctl.inputs.records.formats.declared import FAR_KM, apart_km
from linkctl.inputs.records.formats.netcdf.stations import of_station
from linkctl.inputs.records.formats.netcdf.variables import Variable, attribute, every, floats, is_numeric, whole
from linkctl.inputs.records.quantities import squeeze
from linkctl.inputs.records.reading import Reading

_SETTING = "position to [latitude, longitude]"
_SEARCH_CELLS = 20  # to either side of a land cell, for the sea


@dataclass(frozen=True)
class Place:
    """`latitude` and `longitude` broadcast to the shape of the dimensions in `index`."""

    index: dict[str, int]
    latitude: Floats
    longitude: Floats

    @property
    def cells(self) -> int:
        return np.broadcast(self.latitude, self.longitude).size

    def at(self, index: tuple[int, ...] | None = None) -> tuple[float, float]:
        cell = tuple(self.index.values()) if index is None else index
        latitude, longitude = np.broadcast_arrays(self.latitude, self.longitude)
        return float(latitude[cell]), (float(longitude[cell]) + 180) % 360 - 180


def spelled(position: tuple[float, float]) -> str:
    return f"[{round(position[0], 4):g}, {round(position[1], 4):g}]"


def coordinates(dataset: Dataset, dimensions: set[str]) -> tuple[Variable, Variable] | None:
    """The latitude and longitude that lie along some of these dimensions."""
    pair = []
    for name, unit in (("latitude", "north"), ("longitude", "east")):
        found = [
            one
            for one in every(dataset)
            if is_numeric(one)
            and set(one.dims) <= dimensions
            and attribute(one, "standard_name") != f"grid_{name}"  # of a rotated pole
            and (
                {one.name.lower(), attribute(one, "standard_name")} & {name, name[:3]}
                or squeeze(attribute(one, "units")) in (f"degrees{unit}", f"degree{unit}")
            )
        ]
        if not found:
            return None
        pair.append(max(found, key=lambda one: one.ndim))
    return pair[0], pair[1]


def find_place(reading: Reading, dataset: Dataset, dimensions: set[str]) -> Place | None:
    pair = coordinates(dataset, dimensions)
    if pair is None:
        return None
    latitude, longitude = (floats(whole(reading, one)) for one in pair)
    names = pair[0].dims
    regular = names != pair[1].dims
    if regular:
        if latitude.ndim > 1 or longitude.ndim > 1:
            return None
        names += pair[1].dims
        latitude = latitude.reshape(latitude.shape + (1,) * longitude.ndim)
    place, wanted = Place(dict.fromkeys(names, 0), latitude, longitude), reading.options.position
    if not (np.isfinite(latitude).any() and np.isfinite(longitude).any()):
        return None
    if place.cells == 1:
        index = tuple(place.index.values())
    elif (
        (reading.options.station or not wanted)
        and len(names) == 1
        and (chosen := of_station(reading, dataset, names)) is not None
    ):
        index, wanted = (int(chosen.argmax()),), None
    elif wanted is None:
        raise reading.unsettled(f"holds {place.cells:,} places, {_extent(place)}", _SETTING)
    else:
        index = _on_axes(reading, place, wanted) if regular else _nearest(reading, place, wanted)
    place = Place(dict(zip(names, index, strict=True)), latitude, longitude)
    away_km = float(apart_km(wanted, *place.at())) if wanted else 0.0
    apart = f", {away_km:,.0f} km from {spelled(wanted)}" if wanted and away_km >= 0.5 else ""
    reading.add("place", f"the data are for {spelled(place.at())}{apart}", minor=away_km <= FAR_KM)
    return place


def _on_axes(reading: Reading, place: Place, wanted: tuple[float, float]) -> tuple[int, ...]:
    index = []
    for axis, target in ((place.latitude, wanted[0]), (place.longitude, wanted[1])):
        offsets = np.abs((axis.ravel() - target + 180) % 360 - 180)
        nearest = int(np.nanargmin(offsets))
        steps = np.abs((np.diff(axis.ravel()[max(nearest - 1, 0) : nearest + 2]) + 180) % 360 - 180)
        # The smaller step, as an area that spans the seam of its longitudes has a leap in the middle.
        reach = 0.6 * steps.min() if steps.size else 0.5
        if not offsets[nearest] <= reach:
            raise _off_grid(reading, place, wanted)
        if axis.ndim:
            index.append(nearest)
    return tuple(index)


def _nearest(reading: Reading, place: Place, wanted: tuple[float, float]) -> tuple[int, ...]:
    away = apart_km(wanted, place.latitude, place.longitude)
    index = tuple(int(one) for one in np.unravel_index(np.nanargmin(away), away.shape))
    around = np.sort(apart_km(place.at(index), place.latitude, place.longitude), axis=None)
    if away[index] > np.nanmax(around[:5]):
        raise _off_grid(reading, place, wanted)
    return index


def _extent(place: Place) -> str:
    latitude, longitude = place.latitude, place.longitude
    return (
        f"from latitude {np.nanmin(latitude):.6g} to {np.nanmax(latitude):.6g} "
        f"and longitude {np.nanmin(longitude):.6g} to {np.nanmax(longitude):.6g}"
    )


def _off_grid(reading: Reading, place: Place, wanted: tuple[float, float]) -> InputError:
    return reading.unsettled(f"{spelled(wanted)} is off the grid, which runs {_extent(place)}", f"{_SETTING} within it")


def on_land(reading: Reading, place: Place, variable: Variable) -> str:
    """Says that the cell has no sea, and where the nearest sea is at the variable's first time."""
    window = {name: slice(max(at - _SEARCH_CELLS, 0), at + _SEARCH_CELLS + 1) for name, at in place.index.items()}
    near = variable.isel({name: window.get(name, 0) for name in variable.dims})
    wet = np.isfinite(floats(near.transpose(*window)))
    latitude, longitude = (one[tuple(window.values())] for one in np.broadcast_arrays(place.latitude, place.longitude))
    away = np.where(wet, apart_km(reading.options.position or place.at(), latitude, longitude), math.inf)
    text = f"the cell at {spelled(place.at())} is land or ice: it has no {variable.name} at any time"
    if not np.isfinite(away).any():
        return f"{text}, and no sea is within {_SEARCH_CELLS} cells"
    best = np.nanargmin(away)
    nearest = float(latitude.flat[best]), (float(longitude.flat[best]) + 180) % 360 - 180
    return f"{text}. The nearest with a value is {spelled(nearest)}, {away.flat[best]:,.0f} km away"
