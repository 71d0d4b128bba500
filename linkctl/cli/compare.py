"""`linkctl compare`."""

from functools import partial
from typing import Annotated

import typer

import linkctl
from linkctl.cli import arguments
from linkctl.cli.gates import exit_on
from linkctl.cli.printing import printed


def compare(
    scenarios: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="TOML files or bundled names.")],
    policies: arguments.Policies = None,
    seeds: arguments.Seeds = 5,
    duration: arguments.Duration = None,
    check: arguments.Check = False,
    junit: arguments.Junit = None,
    jobs: arguments.Jobs = None,
    scheduler: arguments.Scheduler = None,
    out: arguments.Folder = None,
    sets: arguments.Sets = None,
    json: arguments.Json = False,
    verbose: arguments.Verbose = False,
) -> None:
    """Try policies on identical channels, with paired statistics."""
    from linkctl.studies.trials.comparison import DEFAULT_POLICIES

    job = partial(
        linkctl.compare,
        scenarios,
        policies or DEFAULT_POLICIES,
        seeds=seeds,
        duration=duration,
        settings=arguments.settings_from(sets),
        jobs=jobs,
        scheduler=scheduler,
        out=out or True,
        junit=junit,
    )
    exit_on(printed(job, json, verbose).checks, check)
