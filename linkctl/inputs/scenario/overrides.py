"""Dotted-key changes to a scenario, as `--set`, `--policy` and scripted events make them."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from linkctl.base.errors import InputError, did_you_mean
from linkctl.base.plain import plain
from linkctl.inputs.scenario.keys.policy import BUILT_IN, options_of, takers_of
from linkctl.inputs.scenario.keys.receiver import KIND_KEYS, KINDS
from linkctl.inputs.scenario.keys.section import Section
from linkctl.inputs.scenario.keys.ships import AFLOAT_ONLY, SHORE
from linkctl.inputs.scenario.schema import Scenario

Settings = Mapping[str, Any]
# Tables whose keys are the user's own words.
FREE_TABLES = ("columns", "units", "select", "options")
# What an override may take away unnoticed, each with the keys that are meant to replace it.
_SHIP_FILES = [f"ships.{end}.{file}" for end in ("tx", "rx") for file in ("record", "rao")]
_EASILY_LOST = {
    "sea": {"pointing", "pointing.sigma", "pointing.xi", "pointing.jitter_m"},
    "pointing": {"sea", "sea.state", "sea.hs_m", "sea.record", "ships.tx.record", "ships.rx.record"},
    "sea.tp_s": {"sea.tp_s"},
    **{file: {f"{file.rpartition('.')[0]}.{key}" for key in ("hull", "record", "rao")} for file in _SHIP_FILES},
    **{f"ships.{end}.track": {f"ships.{end}.position"} for end in ("tx", "rx")},
}


def parse_value(text: str) -> Any:
    """A TOML value; a bare word is text."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value


def parse_settings(pairs: Iterable[str]) -> dict[str, Any]:
    """`key=value` strings as a mapping."""
    settings = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{pair!r}: write a setting as key=value, such as fog.kind=light")
        settings[key.strip()] = parse_value(value)
    return settings


def split_list(text: str) -> list[str]:
    """Split at the commas that stand outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, flags=re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def policy_settings(spec: str) -> dict[str, Any]:
    """The settings for `margin:margin_db=2`, `file.py:Class:gain=3` or `exec:COMMAND`."""

    if spec.startswith("exec:"):
        return {"policy.name": spec}
    found = re.fullmatch(r"(.*?):(\w+\s*=.*)", spec, flags=re.DOTALL)
    name, options = (found[1], parse_settings(split_list(found[2]))) if found else (spec, {})
    if name.partition(":")[0] in BUILT_IN and ":" in name:
        raise InputError(f"policy {spec!r}: write options as name:key=value, such as margin:margin_db=2")
    if ":" in name and not name.startswith("lib:"):
        return {"policy.name": name, **({"policy.options": options} if options else {})}
    for key in options:
        if (name in BUILT_IN or ":" in name) and key not in options_of(name):
            hint = takers_of(key) or f"; {did_you_mean(key, options_of(name))}"
            raise InputError(f"policy {name} has no option {key!r}{hint}")
    return {"policy.name": name, **{f"policy.{key}": value for key, value in options.items()}}


def flatten(settings: Settings, prefix: str = "") -> dict[str, Any]:
    """Nested tables as dotted keys, in lower case up to any table of the user's own words."""
    flat = {}
    for key, value in plain(settings).items():
        path = ".".join(_path(prefix + key))
        if isinstance(value, dict) and value and not set(path.split(".")) & set(FREE_TABLES):
            flat.update(flatten(value, path + "."))
        else:
            flat[path] = value
    return flat


def apply_settings(data: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """A copy of a scenario's tables with the settings put in.

    A setting first removes its rivals, so that `fog.visibility_m` replaces `fog.kind`. Two rivals among
    the settings themselves both stay, and are refused later.
    """
    data, flat = copy.deepcopy(data), flatten(settings)
    for key, value in flat.items():
        _make_room(data, key, value)
    for key, value in flat.items():
        *tables, last = _path(key)
        table = data
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: {name} is not a table, so it has no keys to set")
        table[last] = value
    return data


def dropped_by(data: dict[str, Any], settings: Settings) -> tuple[tuple[str, str], ...]:
    """What the settings take away beyond what they are meant to replace, each with the setting that does so."""
    flat, lost = flatten(settings), dict[str, str]()
    for key, value in flat.items():
        if key.startswith(("ships", "sea", "pointing")):
            _make_room(after := copy.deepcopy(data), key, value)
            gone = [each for each in _EASILY_LOST if _holds(data, each) and not _holds(after, each)]
            lost |= {each: key for each in gone if each.partition(".")[0] not in {*gone} - {each}}
    return tuple((each, by) for each, by in lost.items() if not _EASILY_LOST[each] & flat.keys())


def _holds(data: Any, key: str) -> bool:
    for name in key.split("."):
        data = data.get(name) if isinstance(data, dict) else None
    return data is not None


def _path(key: str) -> list[str]:
    parts = [part.strip() for part in key.split(".")]
    for index, part in enumerate(parts):
        parts[index] = part.lower()
        if parts[index] in FREE_TABLES and parts[index + 1 :]:
            return [*parts[: index + 1], ".".join(parts[index + 1 :])]
    return parts


def _make_room(data: dict[str, Any], key: str, value: Any) -> None:

    table: Any = data
    section: type[Section] | None = Scenario
    for name in _path(key):
        if section is None or not isinstance(table, dict) or name not in section.model_fields:
            return
        displaced = section.displaced_by(name, table)
        if key == "policy.name" and name == "name" and table.get("name") != value:
            displaced = set(table) - {"threshold_db", *set(options_of(str(value))) - {"options", "mode"}}
        if key == "receiver.kind" and name == "kind" and (kind := str(value).strip().lower()) in KINDS:
            displaced = set(KIND_KEYS - KINDS[kind].keys()) | ({"coupling"} if kind == "coherent" else set())
        if name == "wavelengths_nm" and _all_zero(table.get("gain_db")):
            displaced = {"gain_db"}
        if name == "hull" and str(value).strip().lower() == SHORE:
            displaced |= set(AFLOAT_ONLY) - {"track"}
        if name == "record" and key.startswith("ships."):
            data.pop("pointing", None)
        for rival in displaced:
            table.pop(rival, None)
        table, section = table.get(name, {}), _inner(section, name)


def section_of(table: str) -> type[Section]:
    """The class of one of a scenario's tables."""
    section = _inner(Scenario, table)
    assert section
    return section


def _inner(section: type[Section], name: str) -> type[Section] | None:
    held = section.model_fields[name].annotation
    return next((k for k in (held, *get_args(held)) if isinstance(k, type) and issubclass(k, Section)), None)


def _all_zero(values: Any) -> bool:
    return isinstance(values, list | tuple) and not any(values)
