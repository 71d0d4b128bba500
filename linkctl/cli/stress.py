"""`linkctl stress`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import linkctl
from linkctl.cli import arguments
from linkctl.cli.gates import exit_on
from linkctl.cli.printing import printed


def stress(
    scenario: arguments.Scenario,
    policy: arguments.Policy = None,
    against: Annotated[
        str | None, typer.Option(metavar="Q", help="The baseline; by default adaptive, and for that the best margin.")
    ] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=LOW..HIGH", help="Set a range, or add a key; repeatable.")
    ] = None,
    min_share: Annotated[
        float, typer.Option(metavar="S", help="Less than this share of the baseline's goodput is bad.")
    ] = 0.5,
    samples: Annotated[int, typer.Option(metavar="N", help="So many worlds are spread over the space.")] = 64,
    seeds: Annotated[int, typer.Option(metavar="N", help="So many fresh seeds confirm each finding.")] = 5,
    seed: arguments.Seed = None,
    duration: Annotated[str | None, typer.Option(metavar="D", help="Of each run; by default 30,000 blocks.")] = None,
    check: Annotated[bool, typer.Option("--check", help="Exit 1 if the policy breaks anywhere.")] = False,
    junit: arguments.Junit = None,
    jobs: arguments.Jobs = None,
    scheduler: arguments.Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder, or that of the same search to resume.")
    ] = None,
    sets: arguments.Sets = None,
    json: arguments.Json = False,
    verbose: arguments.Verbose = False,
) -> None:
    """Move the world under a controller, and find where it breaks."""
    from linkctl.studies.stress.axis import parse_ranges

    job = partial(
        linkctl.stress,
        scenario,
        policy,
        against=against,
        vary=parse_ranges(vary or []),
        min_share=min_share,
        samples=samples,
        seeds=seeds,
        seed=seed,
        duration=duration,
        settings=arguments.settings_from(sets),
        jobs=jobs,
        scheduler=scheduler,
        out=out or True,
        junit=junit,
    )
    exit_on(printed(job, json, verbose).checks, check)
