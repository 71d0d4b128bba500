"""What a visibility sensor's extremes stand for."""

from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.inputs.records.quantities import LENGTH, squeeze
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import Column

UNIT_SETTING = 'visibility_unit to "m", "km", "nmi" (nautical miles) or "mi" (statute miles)'
AIRPORT_CAP_M = 9000.0  # or more
# Ten statute miles, the 9999 of a METAR, the 6 miles of a forecast, and a buoy's 1.6 nautical miles.
_USUAL_CAPS_M = (16_093.0, 10_000.0, 9656.0, 2963.0)
_ROUNDING = 0.007  # of a cap in another unit, such as 16,000 m or 6.21 miles
_LOWEST_CAP_M, _PILE = 1000.0, 12
_SCRIPTED_LEVELS = 4  # real visibilities vary more, so a record of so few values was typed


def chosen_unit(reading: Reading) -> str | None:
    """The unit of visibility that the settings give, as a key of LENGTH."""
    unit = reading.unit_setting("visibility_m")
    if unit is not None and squeeze(unit) not in LENGTH:
        raise reading.unsettled(f"{quoted(unit)} is not a unit of visibility", UNIT_SETTING)
    return None if unit is None else squeeze(unit)


def without_codes(reading: Reading, column: Column, factor: float) -> Column:
    """Rows of nines past 100 km mean "missing". The 9999 m of a METAR is a real 10 km or more."""
    codes = np.array([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999]) * factor
    coded = np.isin(column.values, codes[codes >= 99_999])
    if coded.any():
        reading.about("visibility_m").drop(
            f"{coded.sum()} visibilities such as {column.values[coded][0] / factor:g} are taken as missing",
        )
    return column.where(~coded)


def with_floor(reading: Reading, record: Record, resolution_m: float | None = None) -> Record:
    """A reading of zero means less than one step. A format with no known step takes its least reading."""
    if "visibility_m" not in record.fields:
        return record
    values = record.fields["visibility_m"].values
    zeros = int(np.sum(values == 0))
    if resolution_m is None:
        # No visibility report is coarser near zero than the 100 m of the synoptic code.
        resolution_m = float(np.min(values, where=values > 0, initial=100.0)) if zeros else 2.0
    if zeros:
        reading.about("visibility_m").add(
            "visibility-zero",
            f"{zeros} visibilities of 0 are below the resolution, and stand for {resolution_m / 2:.3g} m",
        )
    caps, highest = caps_of(values), int(np.sum(values == values.max()))
    if not caps and highest > max(2, values.size / 10) and values.max() >= 1500:
        reading.about("visibility_m").add(
            "visibility-capped",
            f"visibility_m: {highest} of {values.size} readings are at the highest value, {values.max():.0f} m, and "
            "are taken as read. If that is the sensor's cap, set fog.beyond_cap_m to what they stand for",
            minor=values.max() >= AIRPORT_CAP_M,
        )
    for cap_m, capped in caps:
        reading.about("visibility_m").add(
            "visibility-capped",
            f"visibility_m: {capped.sum()} of {values.size} readings are at a cap of {cap_m:.0f} m, and mean at least "
            "that. Runs and plans carry the record's law on beyond it",
            minor=True,
        )
    return replace(record, visibility_floor_m=resolution_m / 2)


def caps_of(values: Floats) -> list[tuple[float, Bools]]:
    """Each visibility past which a sensor or a kind of report cannot go, the highest first, with its readings."""
    usual = [capped for cap_m in _USUAL_CAPS_M if _is_cap(values, capped := np.isclose(values, cap_m, _ROUNDING))]
    caps = [(float(values[capped].max()), capped) for capped in usual]
    levels, counts = np.unique(values, return_counts=True)
    top_m, piled = float(levels[-1]), counts[-1] >= max(_PILE, values.size / 100)
    varied = len(levels) > _SCRIPTED_LEVELS and counts[-1] >= 3 * counts[-1 - _SCRIPTED_LEVELS : -1].mean()
    if piled and varied and top_m >= _LOWEST_CAP_M and top_m not in dict(caps):
        caps.insert(0, (top_m, values == top_m))
    return caps


def _is_cap(values: Floats, usual: Bools) -> bool:
    """Whether the readings at one of the usual caps are so many that it is one here."""
    at_m, count = values[usual], int(usual.sum())
    if count < values.size / 10:
        return False
    if at_m.max() == values.max():
        typed = (at_m == 10_000).all() and len(np.unique(values)) <= _SCRIPTED_LEVELS
        return not typed and (count >= 3 or 2 * count > values.size)
    # Other reports go further. Unless those are strays or have finer steps, this is only one of their classes.
    near = np.unique(values[np.isclose(values, at_m[0], 0.3) & ~usual], return_counts=True)[1]
    strays = np.sum(values > at_m.max()) < count / 10
    return count >= _PILE and bool(strays or (len(near) >= 3 and count > 5 * near.max()))
