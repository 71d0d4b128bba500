"""Read a scenario file and apply overrides to it."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from linkctl.base import limits
from linkctl.base.errors import InputError
from linkctl.inputs.records.encoding import decode_text
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.defaults import as_typed, unsaid, usual_values
from linkctl.inputs.scenario.duration import parse_duration
from linkctl.inputs.scenario.keys.recorded import FILE_KEYS
from linkctl.inputs.scenario.migrate import migrated
from linkctl.inputs.scenario.overrides import (
    FREE_TABLES,
    Settings,
    apply_settings,
    dropped_by,
    flatten,
    policy_settings,
)
from linkctl.inputs.scenario.schema import Origin, Recordings, Scenario
from linkctl.inputs.scenario.validate import script, tables_of, validate

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def load_scenario(source: ScenarioLike, settings: Settings | None = None) -> Scenario:
    """Check a scenario, and fill in its defaults.

    Parameters
    ----------
    source
        A bundled name, a TOML file, a run folder, a `Scenario`, or a dict of tables.
    settings
        Dotted keys and their values, as for `--set`.

    Returns
    -------
    Scenario
        Defaults that depend on what its records hold are filled in when a job reads them.

    Raises
    ------
    InputError
        With the file, the line and the key at fault.
    """
    if not isinstance(settings, Mapping | None):
        raise InputError(f"settings are a dict of dotted keys and values, not {type(settings).__name__}")
    changes = _anchored(flatten(settings or {}), Path.cwd())
    if isinstance(source, Scenario):
        data, text, origin = tables_of(source), "", source.origin
    elif isinstance(source, Mapping):
        data, text, origin = migrated(apply_settings({}, _anchored(flatten(source), Path.cwd()))), "", Origin()
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a name, a path, a dict or a Scenario, not {type(source).__name__}")
    else:
        path, name = _find(os.fspath(source))
        text, origin = _read(path, name), Origin(name)
        data = migrated(_anchored(_parse(text, name), path.parent))
        data.setdefault("name", path.stem)

    def place(key: str) -> str:
        bare = re.sub(r"\[\d+\]", "", key)
        if any(changed == bare or changed.startswith(bare + ".") for changed in changes):
            return f"{origin.source}, as overridden"
        line = _line_of(bare, text)
        return f"{origin.source}, line {line}" if line else origin.source

    named = {str(changes["policy.name"])} if "policy.name" in changes else set()
    given = data.pop("given", [])
    if not (isinstance(given, list) and all(isinstance(key, str) for key in given)):
        raise InputError(f"{place('given')}: given: should be a list of dotted keys, as linkctl stores it")
    data = as_typed(data, given) if given else data
    tables, recordings = apply_settings(data, changes), Recordings() if changes else origin.recordings
    origin = Origin(
        origin.source,
        origin.allowed_code | named,
        origin.overridden | set(changes),
        (*origin.dropped, *dropped_by(data, changes)),
        origin.given | set(given),
        recordings,
        unsaid(usual_values(tables, recordings), tables),
    )
    scenario = validate(tables, place, origin)
    for _ in script(scenario):
        pass
    return scenario


def knowing(scenario: Scenario, recordings: Recordings) -> Scenario:
    """The scenario with the defaults that follow from what its records hold."""
    if recordings == scenario.origin.recordings:
        return scenario
    return load_scenario(scenario.coming_from(replace(scenario.origin, recordings=recordings)))


def run_settings(
    policy: str | None = None, seed: int | None = None, duration: str | float | None = None
) -> dict[str, Any]:
    """The settings that the shorthand arguments of a command stand for."""
    settings = policy_settings(policy) if policy is not None else {}
    if seed is not None:
        settings["seed"] = seed
    if duration is not None:
        settings["duration_s"] = parse_duration(duration)
    return settings


def _find(source: str) -> tuple[Path, str]:
    path = Path(source)
    try:
        if (path / "scenario.toml").is_file() and source not in bundled.names():
            return path / "scenario.toml", str(path / "scenario.toml")
        if path.exists() and not (path.is_dir() and source in bundled.names()):
            return path, source
    except (OSError, ValueError) as error:
        raise InputError(f"{source[:200]}: cannot be opened: {error}") from None
    return bundled.path_of(source), source


def _read(path: Path, name: str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    if data[:2] == b"\x1f\x8b":
        data = _gunzip(data, name)
    if len(data) > limits.SCENARIO_BYTES:
        raise InputError(f"{name}: is larger than the limit of {limits.SCENARIO_BYTES:,} bytes for a scenario")
    # Text pasted from a page brings no-break spaces, which TOML does not take as spaces.
    return re.sub(r"(?m)^[^\"'\n]+", lambda bare: bare[0].replace("\xa0", " "), decode_text(data))


def _gunzip(data: bytes, name: str) -> bytes:
    import gzip
    import io
    import zlib

    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.SCENARIO_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: is a damaged gzip file: {error}") from None


def _parse(text: str, name: str) -> dict[str, Any]:
    too_deep = InputError(f"{name}: nests tables or lists more than {limits.SCENARIO_NESTING} deep")
    # The TOML parser takes quadratic time over one long dotted key.
    if re.search(r"""(?m)^[ \t\[]*(?:(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*\.[ \t]*){64}""", text):
        raise too_deep
    try:
        parsed: dict[str, Any] = _lower_keys(tomllib.loads(text), 0)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{name}: is not valid TOML: {error}{_hint(text, str(error))}") from None
    return parsed


def _hint(text: str, problem: str) -> str:
    found = re.search(r"at line (\d+)", problem)
    line = text.split("\n")[int(found[1]) - 1].strip()[:120] if found else ""
    if re.search(r"=\s*-?\d+,\d", line):
        return f"; write decimals with a point in: {line}"
    if "\\" in line:
        return f"; put a Windows path in single quotes in: {line}"
    if re.search("[“”‘’]", line):
        return f"; use straight quotes in: {line}"
    return f" in: {line}" if line else ""


def _lower_keys(value: Any, depth: int, free: bool = False) -> Any:
    if depth > limits.SCENARIO_NESTING:
        raise RecursionError
    if isinstance(value, list):
        return [_lower_keys(item, depth + 1, free) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        word = key if free else key.strip().lower()
        if word in table:
            raise ValueError(f"the key {word} is given twice, in different letter case")
        table[word] = _lower_keys(item, depth + 1, free or word in FREE_TABLES)
    return table


def _anchored(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A copy whose record paths no longer depend on the working folder."""
    result = {}
    for key, value in table.items():
        last = key.rpartition(".")[2]
        if isinstance(value, dict) and last not in FREE_TABLES:
            value = _anchored(value, folder)
        elif last in FILE_KEYS and value and isinstance(value, str | os.PathLike):
            value = os.fspath(value)
            # A URL stays as it is, for the reader to refuse by name.
            if not value.startswith(bundled.PREFIX) and "\0" not in value and "://" not in value:
                value = os.path.realpath(folder / os.path.expanduser(value))  # noqa: PTH111
        result[key] = value
    return result


def _line_of(key: str, text: str) -> int | None:
    table = ""
    for number, line in enumerate(text.lower().split("\n"), start=1):
        if header := re.match(r"\s*\[+\s*([\w.]+)\s*\]", line):
            table = header[1] + "."
            if header[1] == key and not line.lstrip().startswith("[["):
                return number
        elif (pair := re.match(r"\s*([\w.-]+)\s*=", line)) and table + pair[1] == key:
            # Rows of [[event]] and [[link.mode]] repeat their keys; the message gives the row's number.
            return None if table in ("event.", "link.mode.") else number
    return None
