"""Fit a scenario to a measured log."""

import itertools
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from linkctl.api.arguments import number_of, settings_of
from linkctl.api.progress import showing
from linkctl.api.records import read_record
from linkctl.base.errors import InputError
from linkctl.base.files import new_file, write_new
from linkctl.base.folders import folder_kind
from linkctl.base.progress import Progress
from linkctl.inputs.records.doubts import require_settled
from linkctl.inputs.records.options import RecordOptions
from linkctl.inputs.records.reading import RecordError
from linkctl.inputs.records.record import Record
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario
from linkctl.inputs.scenario.overrides import flatten
from linkctl.studies.fit.fitter import fit_channel
from linkctl.studies.fit.result import Fit
from linkctl.studies.fit.site import is_equipment


def fit(
    record: str | os.PathLike[str] | Record,
    out: str | os.PathLike[str] | None = None,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    column: str | None = None,
    snr: bool = False,
    scenario: ScenarioLike | None = None,
    mean_snr_db: float | None = None,
    settings: Mapping[str, Any] | None = None,
    report: bool = False,
    progress: Progress | bool = True,
) -> Fit:
    """A scenario whose channel fades as a log does, checked on a part of it that was not fitted.

    Parameters
    ----------
    record
        A file, a terminal's recording or a `Record`, of received power or SNR.
    out
        A new file for the scenario.
    rate_hz, unit, column
        What the file does not say.
    snr
        Whether those are of an SNR, and not of a power.
    scenario
        It lends its receiver, modes and controller. A recording brings its own.
    mean_snr_db
        The SNR at the log's mean power, in place of the log's own level.
    settings
        Keys of that scenario, or those of `read_record`.
    report
        Write a page of plots beside `out`. If either cannot be written, neither is, and the error has the fit as
        its `partial`.
    progress
        Whether to show it, or a function of the work done and the total.

    Returns
    -------
    Fit
        With the `scenario`, its fitted `settings`, and the `check`.
    """
    key, given = "snr_db" if snr else "power_dbm", flatten(settings_of(settings))
    reading = {name: value for name, value in given.items() if name.partition(".")[0] in RecordOptions.model_fields}
    keys = {name: value for name, value in given.items() if name not in reading}
    short = {"rate_hz": rate_hz, f"units.{key}": unit, f"columns.{key}": column}
    reading |= {name: value for name, value in short.items() if value is not None}
    if scenario is None and not isinstance(record, Record) and folder_kind(Path(record).expanduser()) == "recording":
        scenario = Path(record).expanduser() / "expected.toml"
    equipment = load_scenario({} if scenario is None else scenario, {"trace.record": "log", **keys})  # needs no anchor
    if idle := [name for name in keys if not is_equipment(name)]:
        raise InputError(f"{idle[0]}: the path and the level come from the log, so fit takes no such key")
    if isinstance(record, Record) and reading:
        raise InputError(f"{next(iter(reading))}: the record has been read already; give this to read_record")
    level = None if mean_snr_db is None else number_of(mean_snr_db, "mean_snr_db")
    if level is not None and not -50 <= level <= 200:
        raise InputError(f"mean_snr_db: {level:g} is not between -50 and 200")

    def fitted() -> Fit:
        try:
            log = record if isinstance(record, Record) else read_record(record, reading)
        except RecordError as error:
            short = ". For the rate, the unit and the column, fit has --rate-hz, --unit and --column"
            raise InputError(f"{error}{short * error.settable}") from None
        require_settled(log, ("snr_db", "power_dbm", "power_db"))
        with showing(progress, "fit") as update:
            return fit_channel(log, equipment, level, update)

    if out is None:
        return fitted()
    path = Path(out).expanduser()
    result, page = None, None
    try:
        with new_file(path) as file:  # opened first, so that a taken name costs no wait, and published last
            result = fitted()
            file.write(result.toml.encode())
            page = _write_page(replace(result, file=path), path) if report else None
    except BaseException as error:
        if page:
            page.unlink(missing_ok=True)
        vars(error)["partial"] = result
        raise
    return replace(result, file=path, report=page)


def _write_page(result: Fit, path: Path) -> Path:
    from linkctl.views.render.page import report_page
    from linkctl.views.results.fit import describe

    names = (path.with_name(f"{path.stem}{f'-{count}' if count > 1 else ''}.html") for count in itertools.count(1))
    page = next(name for name in names if name != path and not os.path.lexists(name))
    text = report_page(describe(result))
    try:
        write_new(page, text)
    except InputError as error:
        raise InputError(f"{error}. --no-report writes the scenario without this page") from None
    return page
