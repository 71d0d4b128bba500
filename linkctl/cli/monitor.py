"""`linkctl monitor`."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from linkctl.base.errors import InputError
from linkctl.base.folders import folder_kind
from linkctl.cli import arguments

if TYPE_CHECKING:
    from linkctl.views.monitor.view import Session

_SOURCE_HELP = "A scenario to run or to hold a terminal to, or the folder of a run or recording to play."
_LISTEN_HELP = "Watch a real terminal, whose reports come here by UDP. A bare port is on loopback."
_FOLLOW_HELP = "Watch a real terminal, whose reports are added to this file; - is standard input."
_SPEED_HELP = "Simulated seconds per second; 1 by default. With --follow, it paces the reports by their stamps."
_DURATION_HELP = "Such as 90s, 10m or 1d: simulated time, or for a real terminal that of the wall clock."


def monitor(
    source: Annotated[str, typer.Argument(metavar="SCENARIO_OR_RUN", help=_SOURCE_HELP)],
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help=_LISTEN_HELP)] = None,
    follow: Annotated[str | None, typer.Option(metavar="FILE", help=_FOLLOW_HELP)] = None,
    metrics: arguments.Metrics = None,
    speed: Annotated[float | None, typer.Option(metavar="X", help=_SPEED_HELP)] = None,
    policy: arguments.Policy = None,
    seed: arguments.Seed = None,
    duration: Annotated[str | None, typer.Option(metavar="D", help=_DURATION_HELP)] = None,
    out: arguments.Folder = None,
    trace: arguments.Trace = False,
    ascii_only: Annotated[bool, typer.Option("--ascii", help="Draw without Unicode.")] = False,
    sets: arguments.Sets = None,
    json: Annotated[bool, typer.Option("--json", help="Show no screen, and print the summary as JSON.")] = False,
    verbose: arguments.Verbose = False,
) -> None:
    """Watch a real terminal or an emulation live, or play either back."""
    from linkctl.inputs.scenario import bundled

    settings, folder = arguments.settings_from(sets, policy, seed, duration), Path(source)
    display = _Display(ascii_only, json, verbose)
    if listen is not None or follow is not None:
        if idle := [name for name, given in (("--policy", policy), ("--seed", seed), ("--trace", trace)) if given]:
            raise InputError(f"{idle[0]}: is for an emulation, and not for a real terminal")
        _terminal(display, source, settings, listen, follow, out, metrics, speed)
    elif folder.is_dir() and (source not in bundled.names() or folder_kind(folder)):
        if settings or out or trace or metrics or json:
            raise InputError(f"{folder}: a run is played as it was; to run it anew, monitor {folder / 'scenario.toml'}")
        _play(display, folder, 1.0 if speed is None else speed)
    else:
        _emulate(display, source, settings, out, trace, metrics, 1.0 if speed is None else speed)
    raise typer.Exit(130 if display.interrupted else 0)


class _Display:
    def __init__(self, ascii_only: bool, json: bool, verbose: bool) -> None:
        self.ascii_only, self.json, self.verbose = ascii_only, json, verbose
        self.interrupted = self.drawing = False

    def watch(self, session: "Session", *, linger: bool, reads_input: bool = False) -> None:
        """If the session `reads_input`, keys come from the terminal itself."""
        from linkctl.views.monitor import screen
        from linkctl.views.text.terminal import stop_on_signal

        with stop_on_signal(lambda: None) as signals, contextlib.ExitStack() as leaving:
            if screen.is_terminal() and not self.json:
                self.drawing, keyboard = True, sys.stdout if reads_input else sys.stdin
                leaving.callback(setattr, self, "drawing", False)
                screen.show(
                    session, lambda: bool(signals), ascii_only=self.ascii_only, linger=linger, keyboard=keyboard
                )
            else:
                leaving.enter_context(contextlib.redirect_stdout(sys.stderr if self.json else sys.stdout))
                screen.show_plainly(session, lambda: bool(signals))
        self.interrupted = bool(signals)

    def log(self, text: str) -> None:
        """Never across the screen, which lists the events itself."""
        from linkctl.views.text.live_log import log_line

        if not (self.drawing and sys.stderr.isatty()):
            log_line(text)


def _terminal(
    display: _Display,
    source: str,
    settings: dict[str, Any],
    listen: str | None,
    follow: str | None,
    out: Path | None,
    metrics: str | None,
    speed: float | None,
) -> None:
    from linkctl.api.terminals import started
    from linkctl.bridges.telemetry.recording import TerminalRecording
    from linkctl.views.monitor.terminal import TerminalSession
    from linkctl.views.present import print_result

    watching = started(source, listen, follow, None, settings, out or True, metrics, speed, display.log)
    try:
        display.watch(TerminalSession(watching, speed or 1.0), linger=False, reads_input=watching.reads_input)
    finally:
        summary = watching.close()
    print_result(TerminalRecording(summary, watching.station.scenario), display.json, display.verbose)
    if isinstance(watching.problem, OSError) or (watching.problem and not display.interrupted):
        raise watching.problem


def _play(display: _Display, folder: Path, speed: float) -> None:
    from linkctl.views.monitor import screen
    from linkctl.views.monitor.playback import Playback
    from linkctl.views.render.text import print_caveats

    display.watch(playback := Playback(folder, speed), linger=True)
    if not screen.is_terminal():  # the screen has shown them
        print_caveats(playback.caveats, display.verbose)


def _emulate(
    display: _Display,
    source: str,
    settings: dict[str, Any],
    out: Path | None,
    trace: bool,
    metrics: str | None,
    speed: float,
) -> None:
    from linkctl.bridges.addresses import parse_address
    from linkctl.bridges.telemetry.settings import AlarmSettings, split_alarms
    from linkctl.inputs.scenario.load import load_scenario
    from linkctl.inputs.scenario.prepare import prepare
    from linkctl.runs.engine.emulator import Recording
    from linkctl.views.monitor.live import LiveSession
    from linkctl.views.monitor.metrics import EmulationMetrics
    from linkctl.views.render.text import print_description
    from linkctl.views.results.summary import describe
    from linkctl.views.text.terminal import print_json

    alarms, settings = split_alarms(settings) if metrics else (None, settings)
    setup, served = prepare(load_scenario(source, settings)), None
    with contextlib.ExitStack() as leaving:
        if metrics:
            served = EmulationMetrics(
                setup, parse_address(metrics, "--metrics"), alarms or AlarmSettings(), display.log
            )
            leaving.callback(served.server.close)
        session = LiveSession(setup, speed, Recording(out, trace))
        session.on_row = served.add if served else session.on_row
        try:
            display.watch(session, linger=False)
        finally:
            ending = session.close()
    if ending.summary and display.json:
        print_json(ending.summary.to_dict())
    elif ending.summary:
        print_description(describe(ending.summary, on_purpose=not ending.error), display.verbose)
    if ending.error:
        raise ending.error
