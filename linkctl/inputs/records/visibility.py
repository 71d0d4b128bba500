"""What a visibility sensor's extremes stand for."""

from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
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
_LOWEST_CAP_M = 1000.0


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
    for cap_m, capped in caps_of(values):
        reading.about("visibility_m").add(
            "visibility-capped",
            f"visibility_m: {capped.sum()} of {values.size} readings are at a cap of {cap_m:.0f} m, and mean at least "
            "that. Runs and plans carry the record's law on beyond it",
        )
    return replace(record, visibility_floor_m=resolution_m / 2)


def caps_of(values: Floats) -> list[tuple[float, Bools]]:
    """Each visibility past which a sensor or a kind of report cannot go, the highest first, with its readings."""
    levels, counts = np.unique(values, return_counts=True)
    top_m, caps = float(levels[-1]), []
    # Real visibilities vary, so a pile at the top of many values is a cap. A few values are somebody's script.
    if (
        len(levels) > 4
        and top_m >= _LOWEST_CAP_M
        and counts[-1] >= max(12, values.size / 100, 3 * counts[-5:-1].mean())
    ):
        caps.append((top_m, values >= top_m * (1 - _ROUNDING * np.isclose(top_m, _USUAL_CAPS_M, _ROUNDING).any())))
    for cap_m in _USUAL_CAPS_M:
        capped = np.isclose(values, cap_m, _ROUNDING)
        if (count := int(capped.sum())) < values.size / 10 or any((capped & other).any() for _, other in caps):
            continue
        highest_m, near = float(values[capped].max()), np.isclose(values, cap_m, 0.3)
        if highest_m == top_m:
            found = count >= 3 or (top_m % 1000 != 0 and 2 * count >= values.size)  # anyone might type 10,000
        else:  # other reports go further, and unless they have finer steps this is only one of their classes
            others = np.unique(values[near & ~capped], return_counts=True)[1]
            found = count >= 12 and (count > 0.9 * np.sum(values >= values[capped].min()) or _stands_out(count, others))
        if found:
            caps.append((highest_m, capped))
    return sorted(caps, key=lambda cap: -cap[0])


def _stands_out(count: int, neighbours: Ints) -> bool:
    return len(neighbours) >= 3 and count > 5 * int(neighbours.max())
