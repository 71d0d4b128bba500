"""Which column holds which quantity, and in what unit."""

import re
from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate

from linkctl.inputs.records.quantities import (
    CELSIUS_AT_ZERO,
    IMPLIED_UNITS,
    RAIN_RATE,
    TRACK,
    UNITS,
    VOLTS,
    Quantity,
    spelled,
    squeeze,
    words,
)
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.text.layout import Layout

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
TOTAL = re.compile(r"daily|cumul|rain\W?_?total|total\W?_?rain", re.IGNORECASE)  # rain that may add up over the rows
_ONE_UNIT = ("latitude_deg", "longitude_deg", "cn2", "humidity_percent")


@dataclass(frozen=True)
class Match:
    """A column, with the unit that its name or the row of units gives."""

    index: int
    unit: str | None


@lru_cache(maxsize=4096)
def split_name(name: str) -> tuple[list[str], list[str]]:
    """The words of a column's name, and what it has in brackets."""
    name = name[:200].replace("（", "(").replace("）", ")").replace("Â°", "°")  # the last is UTF-8 read as Windows-1252
    return words(_BRACKETS.sub(" ", name)), [text.strip() for text in _BRACKETS.findall(name) if squeeze(text)]


def begins_with_any(name: str, aliases: Set[str]) -> bool:
    """A quick test that `named` can hold for some quantity."""
    return not aliases.isdisjoint(accumulate(split_name(name)[0][:12]))


def named(name: str, aliases: str, units: Mapping[str, float]) -> bool:
    """Whether `name` is one of the aliases, alone or followed by a unit."""
    return _unit_after(split_name(name)[0], aliases, units) is not None


def _unit_after(parts: list[str], aliases: str, units: Mapping[str, float]) -> str | None:
    known = _set_of(aliases)
    for cut in range(min(len(parts), 12), 0, -1):
        if "".join(parts[:cut]) in known:
            rest = parts[cut:]
            # "in" is a word in 'height in m', and a unit in 'rain_in_h'.
            for unit in ("".join(rest), "".join(rest[rest[:1] == ["in"] and len(rest) > 1 :])):
                if not unit or unit in units:
                    return unit
    return None


@cache
def _set_of(aliases: str) -> frozenset[str]:
    return frozenset(aliases.split())


def stated_unit(layout: Layout, index: int, quantity: Quantity) -> str | None:
    """The unit in the row of units, in brackets or at the end of the name. It may be an unknown one."""
    parts, brackets = split_name(layout.names[index])
    # 'm/s' must not pass for 'ms', nor a symbol in brackets, as in 'Wave height (Hs)', for a unit.
    symbols = set(f"{quantity.names} {quantity.fallbacks}".split()) - VOLTS.keys()
    stated = [unit for text in (layout.units[index], *brackets) if (unit := squeeze(text)) and unit not in symbols]
    endings = ["".join(parts[cut:]) for cut in range(1, len(parts))]
    known = [unit for unit in (*stated, *endings) if unit in quantity.units]
    # A column that the settings chose may end in the unit of some other quantity.
    foreign = [unit for unit in parts[1:][-1:] if len(unit) > 1 and unit in UNITS and "".join(parts) not in symbols]
    return next(iter(known or stated or foreign), None)


def chosen_column(reading: Reading, layout: Layout, key: str) -> int | None:
    """The column that the `columns` setting gives for `key`."""
    wanted = (reading.options.columns or {}).get(key)
    if wanted is None:
        return None
    for form in (str.strip, squeeze, lambda name: "".join(split_name(name)[0])):
        found = [index for index, name in enumerate(layout.names) if form(name) and form(name) == form(wanted)]
        if found:
            return found[0]
    raise reading.error(
        f"columns.{key} is {quoted(wanted)}, but the columns are {listed(layout.names, 30)}", layout.line
    )


def find_column(
    reading: Reading, layout: Layout, key: str, quantity: Quantity, known: Mapping[str, int] | None = None
) -> Match | None:
    """The settings outrank the columns that are `known` from the table's publisher, which outrank the usual names."""
    index = chosen_column(reading, layout, key)
    if index is None and known:
        index = known.get(key)
    if index is None:
        taken = {chosen_column(reading, layout, other) for other in reading.options.columns or {}}
        taken |= set((known or {}).values())
        free = [(index, name) for index, name in enumerate(layout.names) if index not in taken]
        if sum(name.endswith(("_DM", "_QC")) for _, name in free) > 1:  # Copernicus's data mode is no decimetre
            free = [(index, name) for index, name in free if not name.endswith("_DM")]
        tiers = (
            [index for index, name in free if squeeze(name) == squeeze(key)],
            [index for index, name in free if named(name, quantity.names, quantity.units)],
            [index for index, name in free if named(name, quantity.fallbacks, quantity.units)],
        )
        found = next(filter(None, tiers), None)
        if found is None:
            return None
        if key == "precipitation_mm_h":
            found = [index for index in found if not TOTAL.search(layout.names[index])] or found
        if len(found) > 1:
            raise reading.unsettled(
                f"{listed([layout.names[index] for index in found])} could each be {key}",
                f"columns.{key} to one of them, with a name of its own",
                layout.line,
            )
        index = found[0]
    return Match(index, stated_unit(layout, index, quantity))


def is_plain(name: str, key: str, quantity: Quantity, unit: str) -> bool:
    """Whether a column has its field's own name and unit, so that nothing was chosen."""
    if key in TRACK and named(name, quantity.names, quantity.units):  # LAT, COG and SOG have one meaning
        return quantity.units[unit] == 1 or unit == IMPLIED_UNITS.get(squeeze(name))
    own = " ".join(accumulate(words(key)))
    return named(name, own, quantity.units) and quantity.units[unit] == 1 and unit not in (*CELSIUS_AT_ZERO, "mm")


def settle_unit(reading: Reading, layout: Layout, key: str, quantity: Quantity, match: Match) -> str:
    """A key of `quantity.units`. A setting outranks the file, which outranks the usual unit."""
    name = quoted(layout.names[match.index])
    setting = reading.unit_setting(key)
    unit = squeeze(setting) if setting else match.unit or quantity.default_unit
    if unit is None or unit not in quantity.units:
        choices: dict[tuple[float, bool, bool], str] = {}  # the first spelling of each unit
        for one, factor in quantity.units.items():
            choices.setdefault((factor, one in RAIN_RATE, one in CELSIUS_AT_ZERO), spelled(one, quantity.units))
        raise reading.unsettled(
            f"column {name} has no unit"
            if unit is None
            else f"column {name} is in {quoted(unit)}, not a unit of {key}",
            f"units.{key} to one of {', '.join(choices.values())}",
            layout.line,
        )
    if not setting and not match.unit and key not in _ONE_UNIT:
        reading.about(key).add(
            "unit-assumed",
            f"{key}: column {name} in {spelled(unit, quantity.units)} (assumed; units.{key} sets another)",
        )
    elif not is_plain(layout.names[match.index], key, quantity, unit):
        reading.about(key).note(f"{key}: column {name} in {spelled(unit, quantity.units)}")
    return unit
