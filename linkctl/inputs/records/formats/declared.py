"""What a self-describing file declares: its units, such as `m s**-1` or `degree_Celsius`, and its place."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats
from linkctl.inputs.records.quantities import ANGLE, CELSIUS_AT_ZERO, QUANTITIES, RAIN_AMOUNT, RAIN_RATE, SPEED, squeeze
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.text.columns import is_plain

FAR_KM = 50.0  # weather from further off than this gets a warning

_UNITS = {key: quantity.units for key, quantity in QUANTITIES.items()} | {
    "from_deg": ANGLE | dict.fromkeys(("degreenorth", "degreesnorth", "degreeeast", "degreeseast"), 1.0),
    "peak_hz": dict.fromkeys(("hz", "hertz", "s1", "1s"), 1.0),
    "wind_east_m_s": SPEED,
    "wind_north_m_s": SPEED,
    "precipitation_mm": RAIN_AMOUNT,
    "precipitation_mm_h": RAIN_RATE | {"ms": 3.6e6, "ms1": 3.6e6},
    "density_m2_hz": dict.fromkeys(("m2hz", "m2hz1", "m2s", "mmhz", "metermeterhz", "meter2second", "meter2hz"), 1.0),
}


def is_unit_of(key: str, unit: str) -> bool:
    return squeeze(unit) in _UNITS[key]


def converted(reading: Reading, key: str, name: str, values: Floats, unit: str) -> Floats:
    """The variable `name` in the unit of `key`. A unit in the settings overrules the file's."""
    unit = reading.unit_setting(key) or unit
    if not is_unit_of(key, unit):
        cause = f"the unit {quoted(unit)}, which is not known for {key}" if unit else "no unit"
        raise reading.unsettled(f"{quoted(name)} has {cause}", f"units.{key}")
    if key not in QUANTITIES or not is_plain(name, key, replace(QUANTITIES[key], units=_UNITS[key]), squeeze(unit)):
        reading.about(key).note(f"{key}: {quoted(name)} in {quoted(unit)}")
    return values * _UNITS[key][squeeze(unit)] + CELSIUS_AT_ZERO.get(squeeze(unit), 0.0)


def apart_km(position: tuple[float, float], latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
    """On a sphere, which is near enough to choose a cell by."""
    (north, east), latitude, longitude = np.radians(position), np.radians(latitude_deg), np.radians(longitude_deg)
    half = np.sin((latitude - north) / 2) ** 2 + np.cos(north) * np.cos(latitude) * np.sin((longitude - east) / 2) ** 2
    return np.asarray(2 * 6371 * np.arcsin(np.sqrt(np.clip(half, 0, 1))))
