"""The JUnit report of a comparison, a sweep or a stress test."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

from linkctl.api.arguments import Folder, path_of
from linkctl.studies.trials.gate import Check, clear_junit, write_junit


class Checked(Protocol):
    @property
    def checks(self) -> Sequence[Check]: ...


Result = TypeVar("Result", bound=Checked)


@dataclass(frozen=True)
class Gate:
    command: str
    junit: Path | None

    def __call__(self, result: Result) -> Result:
        if self.junit:
            write_junit(self.junit, self.command, result.checks)
        return result


def gating(command: str, junit: Folder | None) -> Gate:
    """What writes a result's report, if one is wanted. A file that it may not replace is refused now."""
    if path := path_of(junit):
        clear_junit(path)
    return Gate(command, path)
