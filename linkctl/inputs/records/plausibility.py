"""Test a unit that was assumed, or that the file states, against what the sea and ships can do."""

import math
from collections.abc import Mapping

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.quantities import QUANTITIES, TRACE_CONDITIONS, WEATHER
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.series import PEAK_PER_PERIOD, SNR_PREFIX, Column, about_zero, is_code, legs_m

# The range of a record's median magnitude, and the units that a file outside it may have.
_USUAL = {
    "hs_m": (0, 15, '"m", "cm", "mm" or "ft"'),
    "tp_s": (0.5, 30, '"s" or "ms"'),
    "heave_m": (0, 6, '"m", "cm", "mm" or "ft"'),
    "roll_deg": (0, 45, '"deg" or "mrad"'),
    "pitch_deg": (0, 30, '"deg" or "mrad"'),
    "air_temperature_c": (0, 33, '"C", "F" or "K"'),
    "water_temperature_c": (0, 32, '"C", "F" or "K"'),
    "humidity_percent": (1.01, 105, '"percent" or "fraction"'),
}
_ATTITUDE = ("roll_deg", "pitch_deg")
_MOTION = {*_ATTITUDE, "heave_m"}
_STEEPEST_RAD = 1.0  # a yacht's heel
_FASTEST_M_S = 52
_BREAKING = 0.1  # Hs over the peak's wavelength, which no sea reaches
_TIME_UNITS = 'units.time to "s", "ms", "us", "min" or "h"'


def check_units(
    reading: Reading, assumed: Mapping[str, str], time_s: Floats, columns: dict[str, Column], line: int | None = None
) -> None:
    """Withhold a quantity whose values belie its assumed unit, and doubt one that another unit suits as well.

    `assumed` has the name in the file of each quantity that gave no unit.
    """
    _check_attitude(reading, assumed, columns)
    for key, name in assumed.items():
        values = columns[key].values[~is_code(columns[key].values)]
        if not values.size:
            continue
        if key in _USUAL and _implausible(key, values):
            doubt = reading.unsettled(
                f"column {quoted(name)} has no unit, and its values of {values.min():g} to "
                f"{values.max():g} are unlikely in the usual one",
                f"units.{key} to {_USUAL[key][2]}",
                line,
            )
            del columns[key]
            if not any(column.values.size for other, column in columns.items() if other not in PEAK_PER_PERIOD):
                raise doubt
            if key in WEATHER:
                reading.leave_out(key, doubt.cause)
            else:
                reading.withhold(key, doubt)
        elif other := _other_reading(key.partition(":")[0], values):
            key = key.partition(":")[0]
            reading.about(key).add(
                "unit-doubtful", f"{key}: {quoted(name)} has no unit, and {other}; units.{key} settles it"
            )
    _check_bearings(reading, assumed, columns)
    if {"latitude_deg", "longitude_deg"} <= assumed.keys():
        _check_positions(reading, time_s, columns["latitude_deg"], columns["longitude_deg"])
    if "hs_m" in assumed and columns.keys() >= {"hs_m", "tp_s"}:
        _check_steepness(reading, columns["hs_m"], columns["tp_s"])
    if "visibility_m" in columns and not columns.keys() & TRACE_CONDITIONS:
        _check_visibility(reading, columns["visibility_m"].values)


def _implausible(key: str, values: Floats) -> bool:
    low, high, _ = _USUAL[key]
    middle, quantity = np.median(np.abs(values)), QUANTITIES[key]
    beyond = values[values > quantity.high]
    # A sensor's own code for "missing" is one value; a wrong unit gives many.
    if np.unique(beyond).size > 1 and beyond.size >= values.size / 10:
        return True
    if beyond.size and np.unique(beyond).size == 1 < np.unique(values).size:
        middle = np.median(np.abs(values[values <= quantity.high]))
    # Buoys give metres with decimals, and none has measured much over 19 m.
    whole, record = not np.any(values % 1), np.mean(values > 21) >= 0.1
    centimetres = key == "hs_m" and values.size > 2 and (middle >= 8 if whole != record else whole and middle >= 4)
    return bool(centimetres or middle > high or 0 < middle < low)


def _other_reading(key: str, values: Floats) -> str:
    """Why values that are possible in the usual unit may well be in another."""
    middle = float(np.median(values))
    if key == "hs_m" and middle > 4.5:
        return f"a median of {middle:.3g} is a lasting gale in metres, and usual in feet"
    if key == "heave_m" and np.std(values) > 2.5:
        return f"a heave of {np.std(values):.3g} rms is a storm's in metres, and usual in feet or centimetres"
    if key == "air_temperature_c" and values.max() > 45:
        return f"a value of {values.max():g} is rare in °C, and usual in °F"
    if key == "snr_db" and not -15 < middle < 70:
        return f"a median of {middle:.3g} is rare in dB, and usual {'in dBm' if middle < 0 else 'as a linear ratio'}"
    return ""


def _check_positions(reading: Reading, time_s: Floats, latitude: Column, longitude: Column) -> None:
    """Small numbers are degrees, unless a ship could move so in radians."""
    both = latitude.present & longitude.present
    north, east = latitude.values[both[latitude.present]], longitude.values[both[longitude.present]]
    if not (0 < np.abs(north).max(initial=0) < math.pi / 2 and np.abs(east).max() < math.pi):
        return
    too_fast = legs_m(np.degrees(north), np.degrees(east)) > _FASTEST_M_S * np.abs(np.diff(time_s[both]))
    if 2 * too_fast.sum() <= too_fast.size:
        reading.about("latitude_deg").add(
            "unit-doubtful",
            "the positions have no unit, and in degrees lie in the Gulf of Guinea, so they may be radians; "
            "units.latitude_deg and units.longitude_deg settle it",
        )


def _check_attitude(reading: Reading, assumed: Mapping[str, str], columns: dict[str, Column]) -> None:
    """Roll and pitch with no unit are degrees, unless a ship could move so in radians."""
    keys = [key for key in _ATTITUDE if key in assumed]
    values = np.concatenate([[], *(columns[key].values for key in keys)])
    values = values[~is_code(values)]
    turn = 2 * math.pi
    sizes = np.minimum(np.abs(values), np.abs(turn - values))
    if values.any() and np.abs(values).max() < turn + 0.01 and np.quantile(sizes, 0.98) < _STEEPEST_RAD:
        names, setting = listed([assumed[key] for key in keys]), " and ".join(f"units.{key}" for key in keys)
        # No ship leaps between 0° and 6° and back, with nothing in between.
        if sum(np.sum(np.abs(np.diff(columns[key].values)) > turn - 0.5) for key in keys) >= 4:
            reading.add("unit-assumed", f"{names} wrap between 0 and 2π, so they are radians")
            columns |= {key: Column(columns[key].present, np.degrees(columns[key].values)) for key in keys}
        else:
            reading.about(keys[0]).add(
                "unit-doubtful",
                f"{names}: with no unit and nothing above {np.abs(values).max():.3g}, these may be degrees or radians, "
                f'which is 57 times the motion. Set {setting} to "deg" or "rad"',
            )
    columns |= {key: about_zero(columns[key]) for key in keys}


def _check_bearings(reading: Reading, assumed: Mapping[str, str], columns: dict[str, Column]) -> None:
    for key in ("heading_deg", "from_deg", "course_deg"):
        values = columns[key].values if key in assumed else np.zeros(1)
        if np.any(values % 1) and np.abs(values).max() <= 2 * math.pi + 0.01:
            reading.about(key).add(
                "unit-doubtful", f"{key}: no value is above 2π, so they may be radians; units.{key} settles it"
            )


def _check_steepness(reading: Reading, height: Column, period: Column) -> None:
    both = height.present & period.present
    hs_m, tp_s = height.values[both[height.present]], period.values[both[period.present]]
    if hs_m.size and np.mean((hs_m > _BREAKING * 1.56 * np.minimum(np.abs(tp_s), 1e3) ** 2) & ~is_code(hs_m)) > 0.25:
        reading.about("hs_m").add(
            "unit-doubtful",
            "hs_m: in metres, these waves are too steep for their period, so they may be in feet; "
            "units.hs_m settles it",
        )


def _check_visibility(reading: Reading, values_m: Floats) -> None:
    if values_m.size >= 3 and (values_m.max() <= 50 or np.median(values_m) > 2e5):
        reading.about("visibility_m").add(
            "unit-doubtful",
            f"visibility_m: the values run from {values_m.min():g} to {values_m.max():g} m, which is unlikely; "
            "visibility_unit sets another unit",
        )


def check_pace(reading: Reading, label: str, time_s: Floats, columns: Mapping[str, Column]) -> None:
    """For a clock of bare numbers that was taken to count seconds."""
    steps = np.abs(np.diff(time_s[np.isfinite(time_s)]))
    if not steps.any():
        return
    step_s = float(np.median(steps[steps > 0]))
    slow = columns.keys() & {"hs_m", "visibility_m", "precipitation_mm_h"} and not columns.keys() & TRACE_CONDITIONS
    cause = f"{label} has no unit, and in seconds its rows would be {step_s:g} s apart"
    if columns.keys() & _MOTION and not slow and step_s >= 2:
        raise reading.unsettled(f"{cause}, too far for a ship's motion", _TIME_UNITS)
    if step_s > 2 * 86400:
        raise reading.unsettled(cause, _TIME_UNITS)
    if any(key.startswith((SNR_PREFIX, "power_db")) for key in columns):
        odd = step_s >= (1 if columns.keys() & {"power_dbm", "power_db"} else 2)
    elif slow:
        odd = step_s < 10 or (step_s >= 60_000 and step_s % 3600 != 0)
    else:
        odd = step_s >= 1000
    if odd:
        reading.add("clock-unit-doubtful", f"{cause.replace('would be', 'are')}; units.time sets another unit")


def check_speed(reading: Reading, time_s: Floats, columns: Mapping[str, Column]) -> None:
    """A speed over the ground that was taken to be in knots, against the way that the positions make."""
    if not columns.keys() >= {"latitude_deg", "longitude_deg", "speed_m_s"}:
        return
    own = [columns[key] for key in ("latitude_deg", "longitude_deg", "speed_m_s")]
    rows = np.logical_and.reduce([np.isfinite(time_s), *(column.present for column in own)])
    latitude, longitude, speed = (column.values[rows[column.present]] for column in own)
    _, wanted = np.unique(time_s[rows] // 30, return_index=True)  # so far apart that a receiver's scatter is small
    logged = (speed[wanted][1:] + speed[wanted][:-1]) / 2
    made = legs_m(latitude[wanted], longitude[wanted]) / np.diff(time_s[rows][wanted])
    if np.sum(logged > 1) >= 5 and not 0.65 < (ratio := float(np.median(made[logged > 1] / logged[logged > 1]))) < 1.5:
        reading.about("latitude_deg").add(
            "unit-doubtful",
            f"the positions move {ratio:.2g} times as fast as the logged speed, so that or the clock is in another "
            "unit; units.speed_m_s settles it",
        )
