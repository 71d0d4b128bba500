"""`linkctl fit`."""

from pathlib import Path
from typing import Annotated

import typer

import linkctl
from linkctl.cli import arguments
from linkctl.cli.printing import printed


def fit(
    record: Annotated[
        str, typer.Argument(metavar="RECORD", help="A log of power or SNR: CSV, MATLAB, NumPy, NetCDF or a recording.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Write the scenario here, and a page of plots beside it.")
    ] = None,
    rate_hz: Annotated[
        float | None,
        typer.Option("--rate-hz", "--rate", metavar="HZ", help="Samples a second, for a log with no clock."),
    ] = None,
    unit: Annotated[str | None, typer.Option(metavar="U", help="dBm, dB, W, mW, uW, V or linear.")] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The column or array to fit.")] = None,
    snr: Annotated[bool, typer.Option("--snr", help="--unit and --column are of an SNR, not a power.")] = False,
    scenario: Annotated[
        str | None, typer.Option(metavar="S", help="Take the receiver, modes and controller from this scenario.")
    ] = None,
    mean_snr_db: Annotated[
        float | None, typer.Option(metavar="X", help="The SNR at the mean power, in place of the log's own level.")
    ] = None,
    sets: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A setting of the record, or a key of the scenario; repeatable."
        ),
    ] = None,
    report: Annotated[bool, typer.Option(help="Write the page of plots.")] = True,
    json: arguments.Json = False,
    verbose: arguments.Verbose = False,
) -> None:
    """Make a scenario whose channel fades as a measured log does."""
    settings = arguments.settings_from(sets)
    printed(
        lambda: linkctl.fit(
            record,
            out,
            rate_hz=rate_hz,
            unit=unit,
            column=column,
            snr=snr,
            scenario=scenario,
            mean_snr_db=mean_snr_db,
            settings=settings,
            report=report,
        ),
        json,
        verbose,
        even_if_failed=True,
    )
