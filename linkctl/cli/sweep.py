"""`linkctl sweep`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import linkctl
from linkctl.cli import arguments
from linkctl.cli.gates import exit_on
from linkctl.cli.printing import printed


def sweep(
    scenario: arguments.Scenario,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C", help="An axis of the grid; repeatable.")
    ] = None,
    policies: arguments.Policies = None,
    seeds: arguments.Seeds = 1,
    duration: arguments.Duration = None,
    plan: Annotated[
        bool, typer.Option("--plan", help="Make a plan at each point in place of a run. The next five are for it.")
    ] = False,
    start: arguments.From = None,
    end: arguments.To = None,
    need: arguments.Need = None,
    solve: arguments.Solve = None,
    availability: arguments.Availability = None,
    check: arguments.Check = False,
    junit: arguments.Junit = None,
    jobs: arguments.Jobs = None,
    scheduler: arguments.Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder, or that of the same sweep to resume.")
    ] = None,
    sets: arguments.Sets = None,
    json: arguments.Json = False,
    verbose: arguments.Verbose = False,
) -> None:
    """Run or plan a grid over scenario keys, policies and seeds."""
    from linkctl.studies.trials.sweep import parse_axes

    job = partial(
        linkctl.sweep,
        scenario,
        parse_axes(vary or []),
        policies or (),
        seeds=seeds,
        duration=duration,
        settings=arguments.settings_from(sets),
        jobs=jobs,
        scheduler=scheduler,
        out=out or True,
        plan=plan,
        start=start,
        end=end,
        need=need,
        solve=solve,
        availability=availability,
        junit=junit,
    )
    exit_on(printed(job, json, verbose).checks, check)
