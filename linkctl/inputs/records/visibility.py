"""What a visibility sensor's extremes stand for."""

from dataclasses import replace

import numpy as np

from linkctl.inputs.records.quantities import LENGTH, squeeze
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import Column

UNIT_SETTING = 'visibility_unit to "m", "km", "nmi" (nautical miles) or "mi" (statute miles)'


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
    highest = int(np.sum(values == values.max()))
    if highest > max(2, values.size / 10):
        # Past 9 km the air takes under 0.5 dB/km at 1550 nm, and a steady fog is no limit.
        own = reading.about("visibility_m")
        own.add(
            "visibility-capped",
            f"visibility_m: {highest} of {values.size} readings are at the highest value, {values.max():.0f} m. "
            "If that is the sensor's limit, they mean this or more, and clear air is taken for haze",
            minor=not 1500 <= values.max() < 9000,
        )
    return replace(record, visibility_floor_m=resolution_m / 2)
