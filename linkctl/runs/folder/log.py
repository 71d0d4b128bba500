"""What a run records as it goes: timeline rows and events, as the text of a run folder's files."""

import json
from collections.abc import Callable
from datetime import datetime
from typing import Any

from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.folder.events import EventLog
from linkctl.runs.folder.rows import TimelineTable
from linkctl.runs.folder.timeline import Timeline
from linkctl.runs.scoring.intervals import Rows
from linkctl.runs.scoring.stretches import Outages
from linkctl.runs.scoring.summary import FORMAT, Summary


class RunLog:
    """Lines wait here until a subclass takes them, at a checkpoint or a flush."""

    def __init__(self, scenario: Scenario, policy: str, *, positions: bool, debug: bool = False) -> None:
        self._timeline = Timeline(scenario.link, positions, scenario.traffic is not None, scenario.radio is not None)
        self._events = EventLog(scenario.link.block_s, debug)
        self._rows: list[str] = []
        self._last_span: LinkSpan | None = None
        wall = datetime.now().astimezone().isoformat(timespec="seconds")
        self.event(0, "start", format=FORMAT, scenario=scenario.name, policy=policy, seed=scenario.seed, wall_time=wall)

    def event(self, block: int, event: str, **details: Any) -> None:
        self._events.write(block, event, **details)

    def add(self, span: LinkSpan | None, intervals: list[Rows], outages: Outages) -> None:
        """`span` is None for what is left when the run ends."""
        self._last_span = span or self._last_span
        self._events.add(span, outages)
        for part in intervals:
            assert self._last_span
            self._rows.append(self._timeline.lines(part, self._last_span))

    @property
    def due(self) -> bool:
        """Whether it is time for a checkpoint."""
        return bool(self._rows)

    def checkpoint(self, summary: Callable[[], Summary]) -> None:
        raise NotImplementedError

    def flush(self, summary: Summary) -> None:
        self.checkpoint(lambda: summary)

    def abandon(self) -> None:
        """Remove what was written, of a run that could not begin."""

    def save_scenario(self, scenario: Scenario) -> None:
        """Keep the scenario that repeats the run."""


class MemoryLog(RunLog):
    """It reads its own lines back, so a run in memory has the very figures that its folder would."""

    def __init__(self, scenario: Scenario, policy: str, *, positions: bool) -> None:
        super().__init__(scenario, policy, positions=positions)
        self.timeline = TimelineTable(self._timeline.header, "the timeline", exact=True)
        self.events: list[dict[str, Any]] = []

    def checkpoint(self, summary: Callable[[], Summary]) -> None:
        text, self._rows = "".join(self._rows), []
        for line in text.splitlines():
            self.timeline.add(line)
        self.events += map(json.loads, self._events.drain().splitlines())
