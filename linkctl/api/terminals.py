"""Watch a real terminal, or open what was recorded of one."""

import logging
import os
from dataclasses import replace
from pathlib import Path

from linkctl.api.arguments import Folder, Out, number_of, out_path, path_of, settings_of
from linkctl.api.jobs import concluded
from linkctl.base.errors import InputError
from linkctl.bridges.screening import Log
from linkctl.bridges.telemetry.monitor import TerminalMonitor
from linkctl.bridges.telemetry.recording import TerminalRecording, stored_recording
from linkctl.bridges.telemetry.settings import split_settings
from linkctl.inputs.scenario.duration import parse_duration
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario
from linkctl.inputs.scenario.overrides import Settings, flatten
from linkctl.runs.engine.pacing import check_speed


def monitor(
    scenario: ScenarioLike,
    *,
    listen: str | int | None = None,
    follow: str | os.PathLike[str] | None = None,
    duration: float | str | None = None,
    settings: Settings | None = None,
    out: Out = None,
    metrics: str | int | None = None,
    speed: float | None = None,
) -> TerminalRecording:
    """Watch a real terminal against its scenario, with no screen. Alarms go to the logger `linkctl`.

    Parameters
    ----------
    scenario
        It gives the power that is expected.
    listen, follow
        One of them: an address for UDP, or a file. "-" is standard input.
    duration
        On the wall clock. Without one, it goes on until standard input ends or it is interrupted.
    settings
        Keys of the scenario, and those for the telemetry and the alarms, such as `columns.power_dbm`.
    out
        A new folder for the recording, or True for one under logs/. By default nothing is written.
    metrics
        An address for Prometheus.
    speed
        Take a file's reports no faster than so many times their stamps.

    Returns
    -------
    TerminalRecording
        With its `summary`, and with `timeline` and `events` if there is a folder. An exception has it as `partial`.
    """
    log = logging.getLogger("linkctl").warning
    watching = started(scenario, listen, follow, duration, settings, out, metrics, speed, log)

    def wait() -> None:
        while not watching.ended:
            watching.wait(0.2)
        if watching.problem:
            raise watching.problem

    def result() -> TerminalRecording:
        summary = watching.close()
        if summary.run_dir and not summary.error:
            return replace(stored_recording(Path(summary.run_dir)), summary=summary)
        return TerminalRecording(summary, watching.station.scenario)

    return concluded(wait, result)


def started(
    scenario: ScenarioLike,
    listen: str | int | None,
    follow: str | os.PathLike[str] | None,
    duration: float | str | None,
    settings: Settings | None,
    out: Out,
    metrics: str | int | None,
    speed: float | None,
    log: Log,
) -> TerminalMonitor:
    own, keys = split_settings(flatten(settings_of(settings)))
    duration = keys.pop("duration_s", duration)
    duration_s = None if duration is None else number_of(parse_duration(duration), "duration")
    if duration_s is not None and not duration_s > 0:
        raise InputError(f"duration: must be over 0 (got {duration!r})")
    return TerminalMonitor(
        load_scenario(scenario, keys),
        own,
        log,
        listen=None if listen is None else str(listen),
        follow=None if follow is None else os.fspath(follow),
        out=out_path(out) or bool(out),
        metrics=None if metrics is None else str(metrics),
        duration_s=duration_s,
        speed=None if speed is None else check_speed(number_of(speed, "speed")),
    )


def open_recording(folder: Folder) -> TerminalRecording:
    """What `monitor` or `serve` recorded of a terminal: finished, killed, or still going."""
    return stored_recording(path_of(folder))
