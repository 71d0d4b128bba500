"""Logs of received power or SNR, in decibels or in a linear unit, as decibels."""

import math

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.inputs.records.quantities import DECIBELS, POWER, RATIO, VOLTS, WATTS, squeeze
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import NO_EFFECT, Reading
from linkctl.inputs.records.series import Column, is_code
from linkctl.theory.receiver import DARK_DB

KEY = "power_dbm"
RELATIVE_KEY = "power_db"  # of a log that does not give the absolute level
UNIT_SETTING = 'units.power_dbm to "dBm", "dB", "W", "mW", "uW", "V" or "linear" (anything in proportion to power)'
NO_LIGHT_DB = DARK_DB  # a sample with no light, in dBm or dB: the least that a record holds
_LEAST_DB = -60.0  # against the median: where a fade into the noise is put, unless the log resolves less
_NOISE_REACH = 10  # noise gives positive samples within so many times the size of its negative ones


def settled_unit(reading: Reading, key: str, name: str, stated: str | None) -> str:
    unit = squeeze(reading.unit_setting(key) or stated or "")
    if unit not in POWER[KEY].units:
        cause = f"is in {quoted(unit)}, not a unit of power" if unit else "has no unit"
        raise reading.unsettled(f"{quoted(name)} {cause}", UNIT_SETTING)
    if squeeze(name) != squeeze(key) or unit != "dbm":
        reading.about(key).note(f"{key}: {quoted(name)} in {quoted(reading.unit_setting(key) or unit)}")
    return unit


def alike(unit: str) -> dict[str, float]:
    """The units that may be typed beside a number in a column of this one, with their sizes in it."""
    family = next((family for family in (WATTS, VOLTS) if unit in family), {unit: 1.0})
    return {other: size / family[unit] for other, size in family.items()}


def in_decibels(reading: Reading, key: str, column: Column, unit: str) -> tuple[str, Column]:
    """The field that a column of power or SNR becomes, and its values."""
    reading, options = reading.about(key), reading.options
    if not column.values.size:
        return key, column
    if unit in DECIBELS:
        column = column.where(~is_code(column.values) | (np.abs(column.values) < 200) | (column.values < -1e9))
        if options.dark_level is not None:
            reading.add(NO_EFFECT, "the log is in decibels, so dark_level has no effect")
        if column.values.size >= 20 and 0 < column.values.min() < column.values.max() < 0.5:
            text = f"every value is between 0 and {column.values.max():.2g}, which is more like watts or volts than dB"
            reading.add("unit-doubtful", f"{key.partition(':')[0]}: {text}")
        level_db = column.values + (30 if unit == "dbw" else 0)
    else:
        lit = column.values - (options.dark_level or 0)
        if options.dark_level is not None and np.mean(lit < 0) > 0.9:
            reading.add("detector-inverts", "the readings are under dark_level, so light is taken to lower them")
            lit = np.where(np.isfinite(lit), -lit, lit)
        level_db = _from_linear(reading, lit) + 10 * math.log10((WATTS | VOLTS | RATIO)[unit])
    dark = level_db <= NO_LIGHT_DB
    if dark.any():
        reading.note(f"{key.partition(':')[0]}: {dark.sum():,} samples have no light, and stand as {NO_LIGHT_DB:g} dB")
    if key != KEY or not level_db.size:
        return key, Column(column.present, np.maximum(level_db, NO_LIGHT_DB))
    if unit in VOLTS and options.dark_level is None:
        reading.add(
            "volts-as-power",
            "the voltage is taken to be in proportion to the optical power, as behind a photodiode, and to be 0 in "
            "the dark (dark_level sets another)",
        )
    if options.mean_dbm is not None:
        level_db = np.maximum(level_db, NO_LIGHT_DB)
        top = level_db.max()
        level_db = level_db - top - 10 * np.log10(np.mean(10 ** ((level_db - top) / 10))) + options.mean_dbm
        reading.note(f"{KEY}: scaled to a mean power of {options.mean_dbm:g} dBm, as mean_dbm says")
    elif unit not in (*WATTS, "dbm", "dbw"):
        reading.note(f"the log has no absolute level, so it is {RELATIVE_KEY}; mean_dbm gives it one")
        key = RELATIVE_KEY
    elif np.median(level_db) > 20:
        reading.add("unit-doubtful", f"{KEY}: no receiver takes {np.median(level_db):.0f} dBm; units.{KEY} settles it")
    return key, Column(column.present, np.where(dark, NO_LIGHT_DB, level_db))


def _from_linear(reading: Reading, values: Floats) -> Floats:
    """A sample at or under zero is no light, or where noise straddles zero a fade into that noise."""
    dark, negative = values <= 0, (values < 0) & np.isfinite(values)
    if negative.mean() > 0.45:
        raise reading.unsettled(
            f"{wording.percent(float(negative.mean()), 0)} of the values are negative, so they are no linear power",
            "their unit to dBm or dB if they are in decibels, or dark_level to the reading with no light, "
            "which may be 0 for a detector that goes negative",
        )
    lit = values[~dark]
    if not (negative.any() and lit.size and lit.min() <= -_NOISE_REACH * values[negative].min()):
        return np.where(dark, -np.inf, 10 * np.log10(np.where(dark, 1, values)))
    dark &= np.isfinite(values)
    floor = max(float(lit.min()) / 2, float(np.median(lit)) * 10 ** (_LEAST_DB / 10))
    reading.add(
        "power-in-noise",
        f"{dark.sum():,} of {dark.size:,} samples are 0 or less. They are taken as fades to "
        f"{10 * math.log10(np.median(lit) / floor):.0f} dB under the median: the detector's noise hides their depth",
        minor=dark.mean() < 0.001,
    )
    return np.where(np.isfinite(values), 10 * np.log10(np.where(values > 0, values, floor)), -np.inf)
