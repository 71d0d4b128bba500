"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from linkctl.base import limits

Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a bundled scenario's name.")]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a scenario key; repeatable.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Also print the notes on how it was worked out.")]
_POLICY_HELP = (
    "A built-in name (options as margin:margin_db=2), file.py:Class, package.module:Class, exec:COMMAND or lib:FILE.so."
)
Policy = Annotated[str | None, typer.Option("--policy", metavar="P", help=_POLICY_HELP)]
Policies = Annotated[list[str] | None, typer.Option("--policy", metavar="P...", help=_POLICY_HELP + " Repeatable.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replaces the scenario's seed.")]
Seeds = Annotated[int, typer.Option(metavar="N", min=1, help="So many seeds, counted up from the scenario's.")]
Duration = Annotated[str | None, typer.Option(metavar="D", help="Simulated time, such as 90s, 10m or 1d.")]
Folder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="A new or empty folder; by default one in logs/.")
]
Metrics = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Serve Prometheus metrics here. A bare port is on loopback.")
]
Trace = Annotated[bool, typer.Option("--trace", help="Also write every block to trace.csv.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=limits.WORKERS, help="Runs at a time; by default one per core.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Check = Annotated[bool, typer.Option("--check", help="Exit 1 if a policy is silent, or misses the target or [limits].")]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the verdicts as JUnit XML.")]
From = Annotated[str | None, typer.Option("--from", metavar="T", help="Begin here, as 1992-03-01 (UTC).")]
To = Annotated[str | None, typer.Option("--to", metavar="T", help="End just before this time.")]
Need = Annotated[
    str | None, typer.Option(metavar="RATE", help="Count the link as up only while it carries this, such as 100G.")
]
Solve = Annotated[str | None, typer.Option(metavar="KEY", help="Find the value of this key that meets --availability.")]
Availability = Annotated[
    str | None, typer.Option(metavar="A", help="The target, such as 0.99: for a verdict, and for --solve.")
]


def settings_from(
    sets: list[str] | None, policy: str | None = None, seed: int | None = None, duration: str | None = None
) -> dict[str, Any]:
    from linkctl.inputs.scenario.load import run_settings
    from linkctl.inputs.scenario.overrides import parse_settings

    return {**parse_settings(sets or []), **run_settings(policy, seed, duration)}


def spread_lists(words: list[str]) -> list[str]:
    """Let `--policy a b` and `--vary x=1,2 y=3,4` stand for the option given twice."""
    if words[:1] not in (["compare"], ["sweep"], ["stress"]) or "--help" in words:
        return words
    from linkctl.inputs.scenario.keys.policy import BUILT_IN

    spread: list[str] = []
    for word in words:
        option = spread[-2] if len(spread) > 1 and not word.startswith("-") else ""
        if (option == "--policy" and (word in BUILT_IN or ":" in word)) or (option == "--vary" and "=" in word):
            spread.append(option)
        if spread[-1:] == ["--policy"] and set(names := word.split(",")) <= set(BUILT_IN):
            spread += [part for name in names for part in ("--policy", name)][1:]
        else:
            spread.append(word)
    return spread
