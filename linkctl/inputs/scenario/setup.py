"""A scenario with its records' content: all that a run needs, with no file left to open."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from linkctl.channel.handover import Schedule
from linkctl.channel.ships.table import ResponseTable
from linkctl.inputs.replay.window import Window
from linkctl.inputs.scenario.schema import Scenario


@dataclass(frozen=True)
class Setup:
    """`scenario` has its start and duration filled in. The mappings go by a table's dotted name."""

    scenario: Scenario
    windows: Mapping[str, Window]
    responses: Mapping[str, ResponseTable]
    records: Mapping[str, dict[str, Any]]  # what was read, and how
    asked_s: tuple[float, float] | None = None  # the part of its duration that a plan is for
    schedule: Schedule | None = None  # a plan's, of a ship's several terminals

    @property
    def blocks(self) -> int:
        duration_s = self.scenario.duration_s or 0.0
        return max(1, self.scenario.link.blocks_in(min(duration_s, self.scenario.stop_s or duration_s)))
