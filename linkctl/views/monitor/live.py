"""The screen's side of a live run."""

import contextlib
import shutil
import tempfile
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

from linkctl.base.caveats import Caveat
from linkctl.base.errors import PolicyError
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.emulator import Recording
from linkctl.runs.engine.pacing import check_speed
from linkctl.runs.folder.reader import RunReader
from linkctl.runs.folder.rows import TimelineTable
from linkctl.studies.workers import PROCESSES
from linkctl.views.monitor import keys
from linkctl.views.monitor.events import LinkEvent, add_events
from linkctl.views.monitor.runner import NEWS, Ending, News, live_timeline, run_monitored
from linkctl.views.monitor.view import View, in_mid_run, phases_of

_ROWS_KEPT, _EVENTS_KEPT, _NOW_ROWS = 2000, 200, 10
_NOTICE_S, _ANSWER_S, _PATIENCE_S = 5.0, 0.05, 3.0


class LiveSession:
    """`on_row` is told of each row, as the last of the table."""

    waiting = ("No blocks yet. q quits.", "The first run after installing takes up to a minute to compile.")

    def __init__(self, setup: Setup, speed: float, recording: Recording) -> None:
        self.on_row: Callable[[TimelineTable], None] = lambda table: None
        self._scenario, self._scratch = setup.scenario, tempfile.TemporaryDirectory(prefix="linkctl-")
        self._prints = Path(self._scratch.name) / "policy.log"
        self._pipe, far_end = PROCESSES.Pipe()
        arguments = far_end, self._pipe, setup, check_speed(speed), recording, self._prints
        self._process = PROCESSES.Process(target=run_monitored, args=arguments)
        self._process.start()
        far_end.close()
        self._table = TimelineTable(live_timeline(setup.scenario).header, "the live timeline")
        self._events: deque[LinkEvent] = deque(maxlen=_EVENTS_KEPT)
        self._news: News | None = None
        self._reader: RunReader | None = None
        self._ending: Ending | None = None
        self._phases, self._notes = phases_of(setup.scenario), list[Caveat]()
        self._noted_at = 0.0
        self._asked, self._notice = False, ("", 0.0)

    @property
    def ended(self) -> bool:
        return self._ending is not None

    def press(self, key: str) -> None:
        if key in set(" .+-fFsSrRbpx"):
            self._send(key)

    def view(self) -> View | None:
        if not self._asked:
            self._asked = True
            self._send(NEWS)
        self._receive(_ANSWER_S)
        if self._news is None or not len(self._table):
            return None
        fresh, self._reader = self._reader is None, self._reader or RunReader(self._news.folder)
        add_events(self._events, self._reader.new_events())
        if fresh or time.monotonic() - self._noted_at > _NOTICE_S:  # an operator's change may bring a note
            self._notes, self._noted_at = in_mid_run(self._reader.summary().caveats), time.monotonic()
        news, (notice, since) = self._news, self._notice
        return View(
            phases=self._phases,
            table=self._table,
            index=len(self._table) - 1,
            now_rows=_NOW_ROWS,
            events=list(self._events),
            state="paused" if news.paused else "live",
            speed=news.speed,
            planned_s=self._scenario.duration_s or 0.0,
            keys=(*keys.LIVE[:7], *[keys.RADIO] * bool(self._scenario.radio), *keys.LIVE[7:]),
            caveats=self._notes,
            lag_s=news.lag_s,
            notice=notice if time.monotonic() - since < _NOTICE_S else "",
        )

    def close(self) -> Ending:
        """End the run if it is still going, and wait until it is saved."""
        for insist in (partial(self._send, "q"), self._process.terminate, self._process.kill):
            give_up = time.monotonic() + _PATIENCE_S
            if not self.ended:
                insist()
            while not self.ended and time.monotonic() < give_up:
                self._receive(_ANSWER_S)
        self._process.join()
        with self._scratch:
            if self._news and self._prints.exists() and self._prints.stat().st_size:
                shutil.copy(self._prints, self._news.folder)
        return self._ending or Ending(None, None)

    def _send(self, message: str) -> None:
        with contextlib.suppress(OSError):  # the run has ended, and its last messages say so
            self._pipe.send(message)

    def _receive(self, wait_s: float) -> None:
        try:
            while not self.ended and self._pipe.poll(wait_s):
                message, wait_s = self._pipe.recv(), 0
                if isinstance(message, Ending):
                    self._ending = message
                    continue
                self._news, self._asked = message, False
                for line in message.lines:
                    if self._table.add(line):
                        self.on_row(self._table)
                self._table.keep_last(_ROWS_KEPT)
                if message.notice:
                    self._notice = message.notice, time.monotonic()
        except (EOFError, OSError):
            self._process.join()
            said = self._prints.read_bytes()[-2000:].decode(errors="replace") if self._prints.exists() else ""
            problem = f"the run's process ended with code {self._process.exitcode}\n{said}".rstrip()
            self._ending = Ending(RunReader(self._news.folder).summary() if self._news else None, PolicyError(problem))
