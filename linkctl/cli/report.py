"""`linkctl report` and `linkctl reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from linkctl.cli import arguments


def report(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The folder of a run, recording, plan, comparison, sweep or stress test."),
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default report.html in that folder.")] = None,
    json: arguments.Json = False,
) -> None:
    """Make one self-contained HTML page of results."""
    from linkctl.api import reports
    from linkctl.views.text.terminal import print_json, say

    path = reports.report(folder, out)
    print_json({"report": str(path)}) if json else say(f"Report: {path}")


def reproduce(
    out: arguments.Folder = None,
    blocks: Annotated[int, typer.Option(metavar="N", min=1000, max=10**7, help="Blocks behind each marker.")] = 200_000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, max=10**9, help="Seeds the emulation.")] = 1,
    jobs: arguments.Jobs = None,
    json: arguments.Json = False,
) -> None:
    """Draw the paper's figures from theory and emulation."""
    from linkctl.api.progress import showing
    from linkctl.views.plots.paper import reproduce_paper
    from linkctl.views.render.text import print_description
    from linkctl.views.results.paper import describe
    from linkctl.views.text.terminal import print_json

    with showing(True, "reproduce") as progress:
        outcome = reproduce_paper(out, blocks, seed, jobs, progress)
    print_json(outcome) if json else print_description(describe(outcome))
    raise typer.Exit(0 if outcome["agrees"] else 1)
