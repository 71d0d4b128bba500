"""The exit code of a comparison, a sweep or a stress test."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from linkctl.studies.trials.gate import Check

_MOST_NAMED = 10


def exit_on(checks: "Sequence[Check]", check: bool) -> None:
    """Exit 1 if something did not run, or with `check` if anything fell short, and say what."""
    from linkctl.views.text.terminal import say

    failing = [each for each in checks if each.errors or (check and each.failures)]
    for each in failing[:_MOST_NAMED]:
        reason = [*each.errors, *each.failures][0].partition("\n")[0]
        say(f"Failed: {each.name} on {each.suite}: {reason}", "red", stderr=True)
    if failing[_MOST_NAMED:]:
        say(f"Failed: {len(failing) - _MOST_NAMED:,} more", "red", stderr=True)
    raise typer.Exit(1 if failing else 0)
