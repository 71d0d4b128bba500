"""`linkctl serve`."""

import sys
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from linkctl.cli import arguments

_LISTEN_HELP = "Take a line per UDP datagram here, in place of standard input. A bare port is on loopback."
_OUT_HELP = "Record the reports in this new folder. A name that ends in .csv gets their table alone."


def serve(
    scenario: arguments.Scenario,
    policy: arguments.Policy = None,
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help=_LISTEN_HELP)] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help=_OUT_HELP)] = None,
    metrics: arguments.Metrics = None,
    seed: arguments.Seed = None,
    sets: arguments.Sets = None,
    json: arguments.Json = False,
) -> None:
    """Run the controller alone, on a modem's live reports."""
    from linkctl.bridges.addresses import parse_address
    from linkctl.bridges.telemetry.settings import split_alarms
    from linkctl.inputs.scenario.load import load_scenario

    address = None if listen is None else parse_address(listen, "--listen")
    metrics_at = None if metrics is None else parse_address(metrics, "--metrics")
    alarms, settings = split_alarms(arguments.settings_from(sets, policy, seed))
    loaded = load_scenario(scenario, settings)

    from linkctl.bridges.serve.service import Service
    from linkctl.views.render.text import print_description
    from linkctl.views.results.serve import describe
    from linkctl.views.text.live_log import log_line
    from linkctl.views.text.serve import print_start
    from linkctl.views.text.terminal import print_json, stop_on_signal

    service = Service(loaded, address, out, log_line, metrics_at, alarms)
    try:
        with closing(service), stop_on_signal(service.stop):
            print_start(service)
            service.run()
    finally:
        options = [
            *(("--set", each) for each in sets or [] if not each.lower().startswith("alarms.")),
            ("--policy", policy),
            ("--seed", seed),
        ]
        words = [str(word) for option in options if option[1] is not None for word in option]
        figures = service.server.to_dict()
        with redirect_stdout(sys.stdout if address else sys.stderr):  # on standard streams, the output is the modem's
            print_json(figures) if json else print_description(describe(figures, [scenario, *words]))
    if service.problem:
        raise service.problem
    raise typer.Exit(130 if service.stopped else 0)
