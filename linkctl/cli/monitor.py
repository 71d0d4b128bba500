"""`linkctl monitor`."""

from pathlib import Path
from typing import Annotated

import typer

from linkctl.base.errors import InputError
from linkctl.base.folders import folder_kind
from linkctl.cli import arguments


def monitor(
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO_OR_RUN", help="A scenario to run, or a run folder to play.")
    ],
    speed: Annotated[float, typer.Option(metavar="X", help="Simulated seconds per second.")] = 1.0,
    policy: arguments.Policy = None,
    seed: arguments.Seed = None,
    duration: arguments.Duration = None,
    out: arguments.Folder = None,
    trace: arguments.Trace = False,
    ascii_only: Annotated[bool, typer.Option("--ascii", help="Draw without Unicode.")] = False,
    sets: arguments.Sets = None,
    verbose: arguments.Verbose = False,
) -> None:
    """Watch a link live, or play a run back."""
    from linkctl.inputs.scenario import bundled
    from linkctl.inputs.scenario.load import load_scenario
    from linkctl.inputs.scenario.prepare import prepare
    from linkctl.runs.engine.emulator import Recording
    from linkctl.views.monitor import screen
    from linkctl.views.monitor.live import LiveSession
    from linkctl.views.monitor.playback import Playback
    from linkctl.views.monitor.view import Session
    from linkctl.views.render.text import print_caveats, print_description
    from linkctl.views.results.summary import describe
    from linkctl.views.text.terminal import stop_on_signal

    def watch(session: Session, *, linger: bool) -> bool:
        with stop_on_signal(lambda: None) as signals:
            if screen.is_terminal():
                screen.show(session, lambda: bool(signals), ascii_only=ascii_only, linger=linger)
            else:
                screen.show_plainly(session, lambda: bool(signals))
        return bool(signals)

    settings, folder = arguments.settings_from(sets, policy, seed, duration), Path(source)
    if folder.is_dir() and (source not in bundled.names() or folder_kind(folder)):
        if settings or out or trace:
            raise InputError(f"{folder}: a run is played as it was; to run it anew, monitor {folder / 'scenario.toml'}")
        interrupted = watch(playback := Playback(folder, speed), linger=True)
        if not screen.is_terminal():  # the screen has shown them
            print_caveats(playback.caveats, verbose)
        raise typer.Exit(130 if interrupted else 0)
    session = LiveSession(prepare(load_scenario(source, settings)), speed, Recording(out, trace))
    try:
        interrupted = watch(session, linger=False)
    finally:
        ending = session.close()
    if ending.summary:
        print_description(describe(ending.summary, on_purpose=not ending.error), verbose)
    if ending.error:
        raise ending.error
    raise typer.Exit(130 if interrupted else 0)
