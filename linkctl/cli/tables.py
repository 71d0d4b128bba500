"""`linkctl tables`."""

from pathlib import Path
from typing import Annotated

import typer

from linkctl.base.errors import InputError
from linkctl.cli import arguments


def tables(
    scenario: Annotated[
        str | None, typer.Argument(metavar="SCENARIO", help="A scenario, or an exported .json or .csv to show.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A new .json or .csv for the tables, or a .c for the `table` controller."),
    ] = None,
    header: Annotated[
        bool, typer.Option("--header", help="Print linkctl.h, which a controller for --policy lib: follows.")
    ] = False,
    policy: Annotated[str | None, typer.Option(metavar="P", help="Whose tables: table, or lookup.")] = None,
    prefix: Annotated[
        str | None, typer.Option(metavar="NAME", help="In place of linkctl in the C functions' names, for firmware.")
    ] = None,
    sets: arguments.Sets = None,
    json: arguments.Json = False,
    verbose: arguments.Verbose = False,
) -> None:
    """Build, draw and export the lookup tables, or their controller as C."""
    from linkctl.api.tables import tables
    from linkctl.control import firmware
    from linkctl.views.present import print_result

    if header and (scenario or out):
        raise InputError("--header takes no scenario and no --out: write linkctl tables --header > linkctl.h")
    if header:
        typer.echo(firmware.header(firmware.PREFIX if prefix is None else prefix), nl=False)
    elif scenario is None:
        raise InputError("name a scenario, as in: linkctl tables fast-fading")
    else:
        result = tables(scenario, out, settings=arguments.settings_from(sets), policy=policy, prefix=prefix)
        print_result(result, json, verbose)
