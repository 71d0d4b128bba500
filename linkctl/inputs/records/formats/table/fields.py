"""The value columns of a table of measurements, each with the way to read its cells."""

import re
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace

import numpy as np

from linkctl.inputs.records import power, visibility
from linkctl.inputs.records.formats.table.publishers import Known, Publisher, RainPeriod
from linkctl.inputs.records.quantities import (
    CELSIUS_AT_ZERO,
    DEGREES_AND_MINUTES,
    DURATION,
    IMPLIED_UNITS,
    LENGTH,
    MEASURED,
    POWER,
    QUANTITIES,
    RAIN_RATE,
    TRACE_CONDITIONS,
    TRACK,
    WEATHER,
    Quantity,
    squeeze,
    words,
)
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading, RecordError
from linkctl.inputs.records.series import SNR_PREFIX
from linkctl.inputs.records.text import notations
from linkctl.inputs.records.text.cells import Row
from linkctl.inputs.records.text.columns import (
    Match,
    chosen_column,
    find_column,
    is_plain,
    named,
    settle_unit,
    split_name,
    stated_unit,
)
from linkctl.inputs.records.text.layout import Layout
from linkctl.inputs.records.text.numbers import NumberStyle, cell_unit
from linkctl.inputs.records.time.columns import time_role

_SNR_SUFFIX = re.compile(r"db|\d\w*|(ch|channel|lambda|wl|λ)\d*")
_NOT_SNR = {"qc", "flag", "quality", "threshold", "limit", "target", "required", "margin", "std"}
_SNR_NAMES = (
    {"snr", "snrdb"},
    {"sinr", "sinrdb", "snir", "cinr", "cnr", "esn0", "esno"},
)  # the second failing the first
_NOTATIONS = {
    "visibility_m": notations.visibility,
    "precipitation_mm_h": notations.precipitation,
    "humidity_percent": lambda text: text.rstrip("% "),
    "latitude_deg": notations.coordinate,
    "longitude_deg": notations.coordinate,
}
_UNKNOWN = Known("")
_INCIDENTAL = {*TRACK, *WEATHER, "energy_period_s"}
_BESIDE = {"course_deg": "longitude_deg", "speed_m_s": "longitude_deg", "energy_period_s": "hs_m"}  # or not at all
_SIGNED = ("roll_deg", "pitch_deg", "heave_m", "latitude_deg", "longitude_deg")  # a letter here may be a side
_MEAN = {"mean", "average", "avg", "zero", "tz", "tm", "tm01", "tm02", "te"}
_OTHER_MEASURE = {"max", "maximum", "hmax", "tmax", "swell", "wind", "windsea", "std", "spread"}


@dataclass(frozen=True)
class Field:
    key: str
    index: int
    style: NumberStyle
    unit_assumed: bool = False
    unit: str = ""
    codes: Mapping[float, float] | None = None  # values that stand for others, both in the field's own unit
    rain_period: RainPeriod = "row"

    @property
    def incidental(self) -> bool:
        """Whether the rest of the row, and of the file, stands if this cannot be read."""
        return self.key in _INCIDENTAL


def is_measured(name: str, quantities: Mapping[str, Quantity] = MEASURED) -> bool:
    return (quantities is MEASURED and is_snr(name)) or any(
        named(name, aliases, quantity.units)
        for quantity in quantities.values()
        for aliases in (quantity.names, quantity.fallbacks)
    )


def find_fields(reading: Reading, layout: Layout, publisher: Publisher, sample: list[Row]) -> list[Field]:
    """`sample` is the first rows, for units that are typed beside the numbers."""
    fields: list[Field] = []
    asked = {*(reading.options.columns or {}), *(reading.options.units or {})}
    doubts, own = [], _publishers_columns(reading, layout, publisher)
    for key in QUANTITIES:
        unwanted = key in publisher.unread or (key in _BESIDE and all(one.key != _BESIDE[key] for one in fields))
        if key in ("snr_db", "power_dbm") or (unwanted and key not in asked):
            continue
        try:
            match = find_column(reading, layout, key, QUANTITIES[key], own)
            if match and match.unit == "undefined":  # Open-Meteo's, for a variable that the model lacks
                continue
            if match and (meant := key if key in own else _meaning(reading, layout.names[match.index], key)):
                # The settings may have chosen some other column than the publisher's.
                known = publisher.columns.get(key, _UNKNOWN)
                known = known if not known.names or own.get(key) == match.index else _UNKNOWN
                if squeeze(layout.names[match.index]) in known.names.split() and not layout.units[match.index]:
                    match = replace(match, unit=None)  # its brackets hold a height or a period
                fields.append(_field(reading, layout, known, sample, meant, match))
        except RecordError as doubt:
            if key in asked:
                raise
            doubts.append(doubt)
            if key in _INCIDENTAL:
                reading.leave_out(key, doubt.cause)
            else:
                reading.withhold("tp_s" if key == "mean_period_s" else key, doubt)
    fields = list({field.key: field for field in fields}.values())  # a column named for a mean period comes last
    if snr := _snr_fields(reading, layout):
        fields += snr
        fields += [
            Field(name, index, NumberStyle(None, {}))
            for name in TRACE_CONDITIONS
            for index in [index for index, spelled in enumerate(layout.names) if squeeze(spelled) == squeeze(name)][:1]
        ]
    if doubts and not fields:
        raise doubts[0]
    return fields + _power_fields(reading, layout, sample, alone=not fields)


def _publishers_columns(reading: Reading, layout: Layout, publisher: Publisher) -> dict[str, int]:
    bare = {"".join(split_name(name)[0]): index for index, name in reversed([*enumerate(layout.names)])}
    bare |= {squeeze(name): index for index, name in enumerate(layout.names) if squeeze(name) not in bare}
    found = {key: [name for name in known.names.split() if name in bare] for key, known in publisher.columns.items()}
    taken = {chosen_column(reading, layout, key): key for key in reading.options.columns or {}}
    own = {key: bare[names[0]] for key, names in found.items() if names}
    return {key: index for key, index in own.items() if taken.get(index, key) == key}


def _power_fields(reading: Reading, layout: Layout, sample: list[Row], *, alone: bool) -> list[Field]:
    """Beside other quantities, a column called just "power" or "voltage" is a battery's."""
    key, asked = power.KEY, power.KEY in {*(reading.options.columns or {}), *(reading.options.units or {})}
    quantity = POWER[key] if alone or asked else replace(POWER[key], fallbacks="")
    try:
        match = find_column(reading, layout, key, quantity)
        untimed = [index for index, name in enumerate(layout.names) if name and not time_role(name)]
        untimed = [index for index in untimed if squeeze(layout.units[index]) not in DURATION]
        channels = [layout.names[index] for index in untimed if squeeze(layout.units[index]) in quantity.units]
        if not match and alone and len(channels) > 1:
            raise reading.unsettled(f"{listed(channels)} could each be the log", f"columns.{key} to one of them")
        if not match and alone and len(untimed) == 1:
            unit = stated_unit(layout, untimed[0], quantity)
            match = Match(untimed[0], unit) if asked or unit in quantity.units else None
        if not match:
            return []
        name, typed = layout.names[match.index], (cell_unit(cells[match.index]) for _, cells in sample)
        stated = match.unit or next(filter(None, typed), None) or IMPLIED_UNITS.get(squeeze(name))
        unit = power.settled_unit(reading, key, name, stated)
    except RecordError as doubt:
        if alone or asked:
            raise
        reading.leave_out(key, doubt.cause)
        return []
    return [Field(key, match.index, NumberStyle(None, power.alike(unit), of_light=True), unit=unit)]


def _meaning(reading: Reading, name: str, key: str) -> str | None:
    """The quantity that a column holds, where its name alone suggests `key`."""
    if key not in ("hs_m", "tp_s", "from_deg") or key in (reading.options.columns or {}):
        return key
    remarks = set(words(" ".join(split_name(name)[1])))
    if remarks & _OTHER_MEASURE:
        reading.note(f"column {quoted(name)} is not taken for {key} (columns.{key} takes it)")
        return None
    quantity = MEASURED[key]
    if key != "tp_s" or not named(name, quantity.fallbacks, quantity.units) or remarks & {"peak", "dominant", "tp"}:
        return key
    if remarks & _MEAN:
        return "mean_period_s"
    reading.about("tp_s").add(
        "period-kind-unknown",
        f"tp_s: column {quoted(name)} does not say which period it is, the peak or a mean, which is about a fifth "
        "shorter. Set columns.tp_s or columns.mean_period_s to its name",
    )
    return key


def _field(reading: Reading, layout: Layout, known: Known, sample: list[Row], key: str, match: Match) -> Field:
    quantity, name, notation = QUANTITIES[key], layout.names[match.index], _NOTATIONS.get(key)
    if not match.unit and key not in TRACK:  # whose letters are hemispheres
        texts = dict.fromkeys(cells[match.index] for _, cells in sample if squeeze(cells[match.index]) != "cavok")
        typed = next((unit for text in texts if (unit := cell_unit(text, notation)) in quantity.units), None)
        if typed == "sm" and notation:
            notation = notations.metar_visibility
        match = replace(match, unit=typed)
    if reading.unit_setting(key) or match.unit not in (None, known.unit) or (match.unit and known.counted):
        known = Known("", rain_period=known.rain_period)
    elif known.counted:
        _check_counts(reading, known, key, name, [cells[match.index] for _, cells in sample])
    match = replace(match, unit=match.unit or known.unit or _implied_unit(reading, key, name))
    if key == "visibility_m":
        unit = _visibility_unit(reading, layout, match)
    else:
        unit = settle_unit(reading, layout, key, quantity, match)
    notation = None if unit == DEGREES_AND_MINUTES else notation
    sign = _heave_sign(reading, name) if key == "heave_m" else 1
    # A cell may have a unit of its own, unless that takes more than a factor.
    units = {
        other: sign * size
        for other, size in quantity.units.items()
        if key not in WEATHER
        or (CELSIUS_AT_ZERO.get(other), other in RAIN_RATE) == (CELSIUS_AT_ZERO.get(unit), unit in RAIN_RATE)
    }
    factor = units[unit] * known.scale
    style = NumberStyle(None, units, factor, notation, flagged=key not in _SIGNED)
    codes = {code * factor: value * units[unit] for code, value in (known.codes or {}).items()}
    assumed = match.unit is None and key not in (reading.options.units or {})
    return Field(key, match.index, style, assumed, unit, codes, known.rain_period)


def _check_counts(reading: Reading, known: Known, key: str, name: str, cells: list[str]) -> None:
    """Users convert a publisher's tenths and codes, and keep the names."""
    values = NumberStyle(None, {}).parse_all(cells)[0]
    if np.any(values % 1 > 0) or (known.scale == 1 and np.any(values > max(known.codes or ()))):
        raise reading.unsettled(f"column {quoted(name)} no longer holds its publisher's whole numbers", f"units.{key}")
    kind = "codes" if known.scale == 1 else f"steps of {known.scale:g}"
    reading.about(key).note(f"{key}: column {quoted(name)} holds {kind}, as its publisher documents")


def _implied_unit(reading: Reading, key: str, name: str) -> str | None:
    if squeeze(name) == "wspd" and not reading.unit_setting(key):
        reading.about(key).add(
            "unit-doubtful",
            f"{key}: column {quoted(name)} has no unit, and may be NDBC's m/s or Meteostat's km/h; "
            f"units.{key} settles it",
        )
    return IMPLIED_UNITS.get(squeeze(name))


def _visibility_unit(reading: Reading, layout: Layout, match: Match) -> str:
    name = quoted(layout.names[match.index])
    unit = visibility.chosen_unit(reading) or match.unit
    if unit is None or unit not in LENGTH:
        cause = "has no unit" if unit is None else f"is in {quoted(unit)}, which is not a unit of length"
        raise reading.unsettled(f"the visibility column {name} {cause}", visibility.UNIT_SETTING, layout.line)
    spelled = {LENGTH["mi"]: "statute miles", LENGTH["nmi"]: "nautical miles"}.get(LENGTH[unit], unit)
    if not is_plain(layout.names[match.index], "visibility_m", MEASURED["visibility_m"], unit):
        reading.about("visibility_m").note(f"visibility_m: column {name} in {spelled}")
    return unit


def _heave_sign(reading: Reading, name: str) -> int:
    positive = reading.options.heave_positive or ("down" if "down" in name.lower() else "up")
    text = f"the file's heave is taken as positive {positive} (heave_positive sets it)"
    reading.about("heave_m").add("sign-assumed", text, minor=bool(reading.options.heave_positive))
    return -1 if positive == "down" else 1


def is_snr(name: str, names: Set[str] = _SNR_NAMES[0] | _SNR_NAMES[1]) -> bool:
    """snr, snr_db, snr_db_1550, SNR 2 (dB); but not snr_linear or snr_threshold."""
    parts, brackets = split_name(name)
    if not parts or not {parts[0], parts[0].rstrip("0123456789")} & names or _NOT_SNR.intersection(parts):
        return False
    return len(parts) == 1 or bool(_SNR_SUFFIX.fullmatch(parts[1])) or "db" in map(squeeze, brackets)


def _snr_fields(reading: Reading, layout: Layout) -> list[Field]:
    quantity = MEASURED["snr_db"]
    keys = [key for key in reading.options.columns or {} if key.startswith("snr_db")]
    chosen = [index for key in keys if (index := chosen_column(reading, layout, key)) is not None]
    tiers = ([index for index, name in enumerate(layout.names) if is_snr(name, names)] for names in _SNR_NAMES)
    linear = [index for index, name in enumerate(layout.names) if squeeze(name) in ("snrlinear", "snrlin")]
    indices = chosen or next(filter(None, tiers), linear)
    names = [layout.names[index] for index in indices]
    if len(set(names)) < len(names):
        raise reading.error("two SNR columns have the same name; give each its own", layout.line)
    fields, unit = [], "db"
    for index, name in zip(indices, names, strict=True):
        stated = "db" if "db" in split_name(name)[0] else stated_unit(layout, index, quantity)
        if stated != "db" or index == indices[0]:
            unit = settle_unit(reading, layout, "snr_db", quantity, Match(index, stated))
        assumed = not (stated or reading.unit_setting("snr_db"))
        own = "db" if stated == "db" and not reading.unit_setting("snr_db") else unit
        fields.append(Field(SNR_PREFIX + name, index, NumberStyle(None, power.alike(own), of_light=True), assumed, own))
    return fields
