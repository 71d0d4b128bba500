"""`linkctl plan`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import linkctl
from linkctl.cli import arguments
from linkctl.cli.printing import printed


def plan(
    scenario: arguments.Scenario,
    start: arguments.From = None,
    end: arguments.To = None,
    duration: Annotated[str | None, typer.Option(metavar="D", help="The period's length, such as 30d or 1y.")] = None,
    need: arguments.Need = None,
    solve: arguments.Solve = None,
    availability: arguments.Availability = None,
    check: Annotated[
        str | None, typer.Option(metavar="N|all", help="Test the plan by emulating so many whole hours.")
    ] = None,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Show how far each uncertain input moves the answer.")
    ] = False,
    policy: arguments.Policy = None,
    jobs: arguments.Jobs = None,
    scheduler: arguments.Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder, or that of the same check to resume.")
    ] = None,
    sets: arguments.Sets = None,
    json: arguments.Json = False,
    verbose: arguments.Verbose = False,
) -> None:
    """Availability over a year, and what meets a target."""
    job = partial(
        linkctl.plan,
        scenario,
        start=start,
        end=end,
        duration=duration,
        need=need,
        solve=solve,
        availability=availability,
        check=check,
        sensitivity=sensitivity,
        policy=policy,
        settings=arguments.settings_from(sets),
        jobs=jobs,
        scheduler=scheduler,
        out=out or True,
    )
    checked = printed(job, json, verbose).check
    raise typer.Exit(0 if checked is None else 130 if not checked.complete else int(bool(checked.errors)))
