"""The lookup tables."""

import os
from dataclasses import replace
from pathlib import Path

from linkctl.api.arguments import settings_of
from linkctl.api.progress import showing
from linkctl.base.errors import InputError
from linkctl.control.firmware import PREFIX
from linkctl.inputs import table_files
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.prepare import prepare
from linkctl.studies.tables import Tables, suffix_of


def tables(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    settings: Settings | None = None,
    policy: str | None = None,
    prefix: str | None = None,
) -> Tables:
    """The tables that a scenario's controller runs on, or the entries of an exported file.

    Parameters
    ----------
    scenario
        As for `simulate`, or an exported .json or .csv file.
    out
        A new file: .json or .csv for the tables, .c for the `table` controller, or .h for the header that a controller
        follows.
    settings
        Dotted keys and their values, as for `--set`.
    policy
        `table` or `lookup`. By default `lookup` if that is the scenario's, and else `table`.
    prefix
        In place of `linkctl` in the names of a .c or .h file's functions, so that two controllers can share a firmware.

    Returns
    -------
    Tables
        With `controller` and `entries`.
    """
    if policy is not None and policy.partition(":")[0].strip().lower() not in ("table", "lookup"):
        raise InputError(f"policy {policy}: has no tables; choose table or lookup")
    path = None if out is None else Path(out)
    suffix = path and suffix_of(path)
    if prefix is not None and suffix not in (".c", ".h"):
        raise InputError("--prefix names functions in C, so it needs an --out that ends in .c or .h")
    if isinstance(scenario, str | os.PathLike) and Path(scenario).suffix.lower() in table_files.SUFFIXES:
        result = Tables(str(scenario), None, table_files.read_tables(Path(scenario)))
    else:
        with showing(True, "tables"):
            setup = prepare(load_scenario(scenario, {**settings_of(settings), **run_settings(policy)}), to_gap=True)
        result = Tables(setup.scenario.name, setup)
    if path:
        result = replace(result, written=path, prefix=PREFIX if prefix is None else prefix)
        result.export(path)
    return result
