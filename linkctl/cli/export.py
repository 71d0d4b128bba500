"""`linkctl export`."""

from pathlib import Path
from typing import Annotated

import typer

import linkctl
from linkctl.cli import arguments
from linkctl.cli.printing import printed

_FORMAT_HELP = "mahimahi; attenuation, the optical loss as CSV; or telemetry, a terminal's reports as lines of JSON."
_RATE_HELP = "Rows a second. By default each block for attenuation, and 10 for telemetry."


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new file.")],
    kind: Annotated[str, typer.Option("--format", metavar="NAME", help=_FORMAT_HELP)] = "mahimahi",
    rate_scale: Annotated[float | None, typer.Option(metavar="X", help="For mahimahi: multiplies the goodput.")] = None,
    rate_hz: Annotated[float | None, typer.Option(metavar="HZ", help=_RATE_HELP)] = None,
    reverse: Annotated[bool, typer.Option("--reverse", help="Of a duplex run, the direction from rx to tx.")] = False,
    policy: Annotated[str | None, typer.Option(metavar="P", help="The run's policy, if it is code.")] = None,
    json: arguments.Json = False,
    verbose: arguments.Verbose = False,
) -> None:
    """Write a run for a network emulator or an attenuator, or as telemetry."""
    printed(
        lambda: linkctl.export(
            run, out, format=kind, rate_scale=rate_scale, rate_hz=rate_hz, reverse=reverse, policy=policy
        ),
        json,
        verbose,
    )
