"""The monitored run, in a process of its own so that drawing never holds up a block.

It has one thread. Between spans, and while it waits for the wall clock, it obeys the keys that the
screen sends and answers a request for news.
"""

import contextlib
import os
import signal
import sys
import time
from collections import deque
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from linkctl.base.errors import InputError, PolicyError
from linkctl.channel.span import Readings
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.emulator import Emulator, Recording
from linkctl.runs.engine.pacing import BEHIND_NOTICE, Pacer
from linkctl.runs.folder.timeline import Timeline
from linkctl.runs.scoring.intervals import IntervalScorer
from linkctl.runs.scoring.summary import Summary
from linkctl.views.monitor.interventions import change_for
from linkctl.views.monitor.keys import next_speed

NEWS = "news"
_ROW_WALL_S = 0.1
_ROWS_KEPT = 1000
_SHORTEST_POLL_S = 0.005  # waiting on a pipe is only good to a millisecond


@dataclass(frozen=True)
class News:
    folder: Path
    lines: list[str]  # timeline rows of about a tenth of a second on the wall clock
    speed: float
    paused: bool
    lag_s: float
    notice: str


@dataclass(frozen=True)
class Ending:
    summary: Summary | None
    error: Exception | None


def live_timeline(scenario: Scenario) -> Timeline:
    return Timeline(scenario.link, positions=True, traffic=bool(scenario.traffic), radio=bool(scenario.radio))


class Runner:
    def __init__(self, screen: Connection, setup: Setup, speed: float) -> None:
        self._screen, self._notice = screen, ""
        self._pacer = Pacer(speed, on_behind=self._fell_behind, sleep=self._sleep)
        self.emulator = Emulator(setup, pacer=self._pacer, on_span=self._on_span)
        self._scorer, self._timeline = IntervalScorer(setup.scenario, on_demand=True), live_timeline(setup.scenario)
        self._lines: deque[str] = deque(maxlen=_ROWS_KEPT)
        self._span: LinkSpan | None = None
        self._row_at, self._unscored, self._listening = 0.0, 0, True

    def news(self) -> News:
        assert self.emulator.folder
        if self._pacer.paused or not self.emulator.running:
            self._make_row()
        lines, notice, pacer = list(self._lines), self._notice, self._pacer
        self._lines.clear()
        self._notice = ""
        return News(self.emulator.folder.path, lines, pacer.speed, pacer.paused, pacer.lag_s, notice)

    def _on_span(self, span: LinkSpan) -> None:
        self._span, self._unscored = span, self._unscored + span.modes.size
        self._scorer.add(span)
        if time.monotonic() - self._row_at >= 0.95 * _ROW_WALL_S or self._unscored > 500_000:
            self._make_row()
        self._serve(0)

    def _make_row(self) -> None:
        self._row_at, self._unscored = time.monotonic(), 0
        for part in self._scorer.finish():
            assert self._span
            self._lines.append(self._timeline.lines(part, self._span))

    def _sleep(self, seconds: float) -> None:
        if seconds < _SHORTEST_POLL_S or not self._listening:
            time.sleep(seconds)
        else:
            self._serve(seconds - _SHORTEST_POLL_S / 2)

    def _serve(self, wait_s: float) -> None:
        try:
            while self._listening and self._screen.poll(wait_s):
                wait_s = 0
                self._obey(self._screen.recv())
        except (EOFError, OSError):  # the screen has gone, so end the run and save it
            self._listening = False
            self.emulator.stop()

    def _obey(self, key: str) -> None:
        pacer, emulator = self._pacer, self.emulator
        if key == NEWS:
            self._screen.send(self.news())
        elif key == "q":
            emulator.stop()
        elif key == " ":
            pacer.paused = not pacer.paused
        elif key == ".":
            pacer.step()
        elif key in "+-":
            pacer.speed = next_speed(pacer.speed, key)
        else:
            seen = self._span.channel.readings[-1][1] if self._span else Readings(None)
            try:
                emulator.intervene(change_for(key, emulator.upcoming, emulator.setup.scenario, seen))
            except InputError as error:
                self._notice = f"Not done: {error}"

    def _fell_behind(self) -> None:
        self._notice = BEHIND_NOTICE


def run_monitored(
    screen: Connection, other_end: Connection, setup: Setup, speed: float, recording: Recording, prints: Path
) -> None:
    """The process's whole life. What a policy prints goes to the file `prints`, not through the display."""
    other_end.close()
    with prints.open("ab") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    for number in (signal.SIGINT, signal.SIGHUP, signal.SIGTSTP):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # the screen's last resort, for a policy that hangs
    runner, error = None, None
    try:
        runner = Runner(screen, setup, speed)
        runner.emulator.run(recording)
    except (InputError, PolicyError, OSError) as failure:
        error = failure
    except KeyboardInterrupt:
        pass
    sys.stdout.flush()
    last: list[Any] = (
        [runner.news(), Ending(runner.emulator.summary(), error)]
        if runner and runner.emulator.folder
        else [Ending(None, error)]
    )
    with contextlib.suppress(OSError):
        for message in last:
            screen.send(message)
