"""What a key or column of telemetry holds, by the names and units of records, and how to read its values."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from linkctl.base.errors import InputError, did_you_mean
from linkctl.bridges.telemetry.report import PER_WAVELENGTH, BadTelemetry
from linkctl.inputs.records.formats.table.fields import is_snr
from linkctl.inputs.records.options import RecordOptions
from linkctl.inputs.records.power import alike
from linkctl.inputs.records.quantities import LENGTH, QUANTITIES, RAIN_RATE, WATTS, Quantity, squeeze
from linkctl.inputs.records.text.columns import named, split_name, stated_unit
from linkctl.inputs.records.text.layout import Layout
from linkctl.inputs.records.text.numbers import NumberStyle, cell_unit
from linkctl.inputs.records.time.columns import time_role
from linkctl.inputs.scenario.keys.link import Link

_POWER = QUANTITIES["power_dbm"]
_NUMBERS = {
    "power_dbm": replace(_POWER, units={"dbm": 1.0, "dbw": 1.0} | WATTS, fallbacks="power pwr rssi rsl rxlevel"),
    "snr_db": replace(QUANTITIES["snr_db"], high=200),
    **{key: QUANTITIES[key] for key in ("visibility_m", "hs_m", "tp_s", "cn2")},
    "precipitation_mm_h": replace(QUANTITIES["precipitation_mm_h"], units=RAIN_RATE),
    "range_m": Quantity("range distance", LENGTH, None, 1, 1e5),
    "ber": Quantity("ber prefecber biterrorrate", {"": 1.0}, "", 0, 0.5),
}
_WORDS = {"mode": "mode modcod", "locked": "locked lock rxlock modemlock"}
KEYS = (*_NUMBERS, *_WORDS, "time", "date")
_FLAGS = dict.fromkeys(("1", "true", "yes", "on", "locked", "lock", "up"), True)
_FLAGS |= dict.fromkeys(("0", "false", "no", "off", "unlocked", "nolock", "down"), False)
_NUMBERED = re.compile(r"(.+?)[\s_.]*(\d{1,4}(?:\.\d+)?)(\s*[(\[].*)?")
_NO_LIGHT_DB = -90.0  # in dBm or of SNR: a meter's word for no light
_CODES = (99.0, 99.9, 99.99, -999.0, -9999.0)


@dataclass(frozen=True)
class Key:
    """`read` gives None for a value that is absent, and raises BadTelemetry for one that is wrong."""

    name: str  # one of KEYS
    read: Callable[[Any], Any]
    wavelength: int | None = None  # from 0, if the key is of one alone


class Keys:
    """`decimal` is the mark of the numbers in which it could also stand between thousands."""

    def __init__(self, link: Link, options: RecordOptions) -> None:
        self._link, self._columns, self._units = link, options.columns or {}, dict(options.units or {})
        for setting, given in (("columns", self._columns), ("units", self._units)):
            for key in given:
                if self._numbered(key)[0] not in KEYS:
                    raise InputError(f"{setting}.{key} is not a key of telemetry; {did_you_mean(key, KEYS)}")
        if options.visibility_unit:
            self._units["visibility_m"] = options.visibility_unit
        for key, unit in self._units.items():
            if key in _NUMBERS and squeeze(unit) not in _NUMBERS[key].units:
                raise InputError(f"units.{key}: {did_you_mean(unit, _NUMBERS[key].units)}")
        self._modes = {squeeze(name): number for number, name in enumerate(link.mode_names)}
        self.decimal = options.decimal or "."
        self.find = lru_cache(maxsize=1024)(self._find)

    def _find(self, name: str) -> Key | None:
        if "\N{REPLACEMENT CHARACTER}" in name:  # what is left of µW must not pass for W
            return None
        spellings = squeeze(name), "".join(split_name(name)[0])
        for key, column in self._columns.items():
            if squeeze(column) in spellings:
                return self._key(*self._numbered(key), name)
        for bare, wavelength in ((name, None), self._numbered(name)):
            meant = self._meaning(bare)
            if meant and meant not in self._columns and (wavelength is None or meant in PER_WAVELENGTH):
                return self._key(meant, wavelength, bare)
        return None

    def _numbered(self, name: str) -> tuple[str, int | None]:
        """The name without a wavelength's number or nm at its end, and which wavelength that is."""
        if found := _NUMBERED.fullmatch(name[:200]):
            for index, nm in enumerate(self._link.wavelengths_nm):
                if float(found[2]) in (index + 1, nm):
                    return found[1] + (found[3] or ""), index
        return name, None

    @staticmethod
    def _meaning(name: str) -> str | None:
        if role := time_role(name):
            return "date" if role == "date" else "time"
        if is_snr(name) and not _NUMBERED.fullmatch(name[:200]):
            return "snr_db"
        for key, quantity in _NUMBERS.items():
            if squeeze(name) == squeeze(key) or named(name, f"{quantity.names} {quantity.fallbacks}", quantity.units):
                return key
        return next((key for key, names in _WORDS.items() if squeeze(name) in names.split()), None)

    def _key(self, key: str, wavelength: int | None, name: str) -> Key:
        if key not in _NUMBERS:
            return Key(key, {"mode": self._mode, "locked": _flag}.get(key, lambda value: value), wavelength)
        stated = stated_unit(Layout(",", 0, [name], [""], 0, []), 0, _NUMBERS[key])
        if squeeze(name) == squeeze(key) or key in ("ber", "cn2"):
            stated = "mmh" if key == "precipitation_mm_h" else _NUMBERS[key].default_unit or key.partition("_")[2]
        unit = squeeze(self._units.get(key, "")) or stated or _NUMBERS[key].default_unit
        return Key(key, partial(self._number, key, unit), wavelength)

    def _number(self, key: str, unit: str | None, value: Any) -> float | None:
        quantity, of_light = _NUMBERS[key], key in ("power_dbm", "snr_db")
        if isinstance(value, str) and unit is None:
            unit = cell_unit(value)
        if unit is None or unit not in quantity.units:
            if value is None or value == "":
                return None
            raise BadTelemetry(f"has {'no unit' if unit is None else f'the unit {unit!a:.20}'}; set units.{key}")
        size = 1.0 if of_light else quantity.units[unit]
        if isinstance(value, str):
            mark = self.decimal if quantity.high > 1000 else None
            style = NumberStyle(mark, alike(unit) if of_light else quantity.units, size, of_light=of_light)
            number = style.parse(value[:100])
            if number != number and squeeze(value) not in ("nan", "inf", "infinity"):
                return None
        elif value is None:
            return None
        else:
            number = value * size if type(value) in (int, float) and not 1e300 < abs(value) < math.inf else None
        if number is None or number != number:
            raise BadTelemetry(f"is {value!a:.40}, which is not a number")
        if of_light:
            if number in _CODES and unit.startswith("db"):
                raise BadTelemetry(f"is {number:g}, which is a code for no reading")
            number = _in_decibels(number, unit)
            if number <= _NO_LIGHT_DB:
                return -math.inf
        if not quantity.low <= number <= quantity.high:
            raise BadTelemetry(f"is {number:g}, and must be from {quantity.low:g} to {quantity.high:g}")
        return float(number)

    def _mode(self, value: Any) -> int | None:
        if value is None or value == "":
            return None
        text = str(value)[:100].strip()
        mode = self._modes.get(squeeze(text)) if not text.startswith("-") else None
        if mode is None and re.fullmatch(r"[0-9]{1,2}([.,]0*)?", text):
            mode = int(float(text.replace(",", ".")))
        if mode is None or mode >= len(self._link.mode_names):
            top = len(self._link.modes)
            raise BadTelemetry(f"is {value!a:.40}, which is no mode of the scenario, by name or from 0 to {top}")
        return mode


def _in_decibels(number: float, unit: str) -> float:
    if unit.startswith("db"):
        return number + 30 * (unit == "dbw")
    if number < 0 and number != -math.inf:
        raise BadTelemetry(f"is {number:g}, and a value in {unit} cannot be negative")
    return 10 * math.log10(number * WATTS.get(unit, 1.0)) if number > 1e-300 else -math.inf


def _flag(value: Any) -> bool | None:
    if value is None or isinstance(value, bool):
        return value
    text = re.sub(r"(?<=^[01])[.,]0*$|[ _]", "", str(value)[:100].lower())
    if text and text not in _FLAGS:
        raise BadTelemetry(f"is {value!a:.40}, and must be true or false")
    return _FLAGS.get(text)
