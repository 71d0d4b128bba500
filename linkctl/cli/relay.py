"""`linkctl relay`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from linkctl.base.errors import InputError
from linkctl.base.folders import folder_kind
from linkctl.cli import arguments

_SCALE_HELP = "Multiplies the link's rates; by default one that this machine can carry."


def relay(
    source: Annotated[
        str, typer.Argument(metavar="SCENARIO_OR_RUN", help="A scenario to run, or a run folder to play.")
    ],
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where clients send. A bare port is on loopback.")],
    to: Annotated[str, typer.Option(metavar="HOST:PORT", help="The server that their traffic is for.")],
    tcp: Annotated[bool, typer.Option("--tcp", help="Carry TCP streams in place of UDP datagrams.")] = False,
    rate_scale: Annotated[float | None, typer.Option(metavar="X", help=_SCALE_HELP)] = None,
    queue_ms: Annotated[float, typer.Option(metavar="N", help="The queue holds this long of the link's rate.")] = 50,
    duration: arguments.Duration = None,
    policy: arguments.Policy = None,
    seed: arguments.Seed = None,
    sets: arguments.Sets = None,
    json: arguments.Json = False,
    verbose: arguments.Verbose = False,
) -> None:
    """Carry real traffic over the emulated link."""
    from linkctl.bridges.addresses import exposure, parse_address
    from linkctl.bridges.relay.relay import Forwarding, Relay
    from linkctl.inputs.scenario import bundled
    from linkctl.inputs.scenario.load import load_scenario
    from linkctl.views.present import print_result
    from linkctl.views.text.live_log import log_line
    from linkctl.views.text.relay import Meter, print_start
    from linkctl.views.text.terminal import stop_on_signal

    settings, folder = arguments.settings_from(sets, policy, seed, duration), Path(source)
    stored = folder.is_dir() and (source not in bundled.names() or folder_kind(folder))
    if stored and (sets or policy or seed is not None):
        raise InputError(f"{folder}: a run is played as it was; to run it anew, relay {folder / 'scenario.toml'}")
    ends = parse_address(listen, "--listen"), parse_address(to, "--to")
    route = Forwarding(*ends, tcp, rate_scale, queue_ms, settings.get("duration_s") if stored else None)
    if warning := exposure(route.listen, f"can send to {route.to} through it"):
        log_line(warning)
    link = folder if stored else load_scenario(source, settings)
    with closing(Relay(link, route, lambda notice: log_line(notice["text"]))) as running, stop_on_signal(running.stop):
        print_start(running)
        result = running.run(Meter(running.peak_bps).show)
    print_result(result, json, verbose)
    if result.error:
        raise result.error
    raise typer.Exit(130 if result.interrupted else 0)
