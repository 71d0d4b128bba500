"""Follow a real terminal, in a thread of its own, so that a screen which is held up loses no report."""

import contextlib
import math
import threading
import time
from collections import deque
from pathlib import Path

from linkctl.base.caveats import caveat
from linkctl.base.errors import InputError
from linkctl.bridges.addresses import exposure, parse_address
from linkctl.bridges.screening import Log
from linkctl.bridges.telemetry.expected import Expectation
from linkctl.bridges.telemetry.folder import Recorder
from linkctl.bridges.telemetry.metrics import MetricsServer
from linkctl.bridges.telemetry.parser import Parser
from linkctl.bridges.telemetry.recording import RecordingSummary
from linkctl.bridges.telemetry.report import Report
from linkctl.bridges.telemetry.settings import MonitorSettings
from linkctl.bridges.telemetry.sources import Allowance, Datagrams, FollowedFile, Source, Stream
from linkctl.bridges.telemetry.station import Station
from linkctl.inputs.scenario.schema import Scenario

STANDARD_INPUT = "-"
_POLL_S = 0.02
_LONGEST_PAUSE_S = 86_400.0  # of paced reports: a longer one is a wild stamp, and is not waited for


class TerminalMonitor:
    """Once made, it is listening. `out` is a folder, True for one under logs/, or False for none.

    With a `speed`, reports are taken no faster than so many times their stamps. `duration_s` is on the wall clock.
    Hold `lock` to look at `station`.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: MonitorSettings,
        log: Log,
        *,
        listen: str | None = None,
        follow: str | None = None,
        out: Path | bool = False,
        metrics: str | None = None,
        duration_s: float | None = None,
        speed: float | None = None,
    ) -> None:
        if (listen is None) == (follow is None):
            raise InputError("give one of --listen and --follow")
        if speed and listen not in (None, STANDARD_INPUT):
            raise InputError("--speed: datagrams are taken as they come; it paces a file or standard input")
        if scenario.trace.record:
            raise InputError(f"{scenario.origin.source}: trace.record: a measured trace gives no power to expect")
        self._speed, self._duration_s, self._options = speed, duration_s or math.inf, settings.reading
        metrics_at, expectation = metrics and parse_address(metrics, "--metrics"), Expectation(scenario)
        self.lock, self._stopping, self._thread = (
            threading.Lock(),
            threading.Event(),
            threading.Thread(target=self._run),
        )
        self._began_s = time.monotonic()
        self.station = station = Station(expectation.scenario, expectation, settings.alarms, 0.0, log)
        self._waiting: deque[tuple[float, Report]] = deque()  # each with the time at which it is due
        self._paced: tuple[float, float] | None = None  # the last stamp, and when it was due
        self._allowance, self._rows, self._old_s = Allowance(), 0, 0.0
        self._catching_up_s = 0.0  # spent on reports that were waiting, which is no silence of the terminal's
        self._failure: BaseException | None = None
        with contextlib.ExitStack() as cleanup:
            self._source = cleanup.enter_context(contextlib.closing(self._open(listen, follow, log)))
            self._parser = Parser(scenario.link, settings.reading, station.flag, tables=self._source.tables)
            station.source = self._source.name
            self.metrics = MetricsServer(metrics_at, lambda: {"": station}, log) if metrics_at else None
            if self.metrics:
                cleanup.callback(self.metrics.close)
            if out:
                station.record(
                    lambda header: Recorder(out if isinstance(out, Path) else None, station.scenario, header)
                )
            log(
                f"Listening on {station.source} for UDP"
                if isinstance(self._source, Datagrams)
                else f"Reading {station.source}"
            )
            self._cleanup = cleanup.pop_all()
        self._began_s = time.monotonic()
        self._thread.start()

    def _open(self, listen: str | None, follow: str | None, log: Log) -> Source:
        if encoding := self._options.encoding:
            try:
                "x".encode(encoding)
            except LookupError:
                raise InputError(f"encoding: {encoding!r} is not known; write it as utf-8 or cp1252") from None
        if (listen or follow) in (STANDARD_INPUT, "/dev/stdin"):
            return Stream(0, encoding)
        if follow is not None:
            return FollowedFile(Path(follow).expanduser(), encoding)
        address = parse_address(listen or "", "--listen")
        if warning := exposure(address, "can pose as the terminal"):
            log(warning)
            self.station.notes.append(caveat("telemetry-exposed", warning.removeprefix("Warning: ")))
        return Datagrams(address, self.station.flag)

    @property
    def ended(self) -> bool:
        return not self._thread.is_alive()

    @property
    def reads_input(self) -> bool:
        return isinstance(self._source, Stream)

    def stop(self) -> None:
        self._stopping.set()

    def wait(self, seconds: float) -> None:
        self._thread.join(seconds)

    def close(self) -> RecordingSummary:
        """Stop, if it is still going, and wait until all is saved."""
        self.stop()
        self._thread.join()
        self._cleanup.close()
        if self._failure:
            raise self._failure
        return self.station.summary()

    @property
    def problem(self) -> Exception | None:
        """What it has gone on through, and must still end in an error for."""
        station = self.station
        if not station.watch.reports and station.first_faults:
            return InputError(f"{station.source}: no report could be used: {'; '.join(station.first_faults.values())}")
        return station.recorder.error if station.recorder else None

    def _wall_s(self) -> float:
        return (time.monotonic() - self._began_s) * (self._speed or 1.0) - self._catching_up_s

    def _run(self) -> None:
        source, station, status = self._source, self.station, "complete"
        try:
            while not (source.ended and not self._waiting) and time.monotonic() - self._began_s < self._duration_s:
                if self._stopping.wait(1e-4 if source.busy and not self._waiting else _POLL_S):
                    status = "interrupted"
                    break
                with self.lock:
                    self._poll()
        except UnicodeError as error:
            self._failure, status = InputError(f"{source.name}: cannot be decoded ({error}); set encoding"), "failed"
        except BaseException as error:
            self._failure, status = error, "failed"
        with self.lock:
            self._parser.end_titles()
            station.finish(0.0 if self._speed and source.ended else station.clock.end_s(self._wall_s()), status)

    def _poll(self) -> None:
        source, station, wall_s, was_busy = self._source, self.station, self._wall_s(), self._source.busy
        if not self._waiting:
            for line in source.lines(station.watch.silent):
                if (report := self._parser.parse(line)) and self._is_timed(report):
                    source.accept()
                    self._waiting.append((self._due_s(report, wall_s), report))
        if due := [self._waiting.popleft() for _ in range(sum(due_s <= wall_s for due_s, _ in self._waiting))]:
            station.take(reports := [report for _, report in due], due[-1][0])
            self._old_s = 0.0 if self._speed else source.written_s or 0.0
            if (was_busy or source.busy) and reports[-1].stamp_s is not None and not self._speed:
                self._catching_up_s += self._wall_s() - wall_s
        unread = self._speed and (source.busy or due) and not self._waiting  # paced reports that may be due already
        station.tick(wall_s + self._catching_up_s, station.clock.last_s if unread else station.clock.now_s(wall_s))
        if self._old_s > station.watch.stale_s:  # the file's last report was stale before the monitor began
            station.now = station.watch.now(stale=True)
            station.now["report_age_s"] += self._old_s

    def _is_timed(self, report: Report) -> bool:
        """Without a stamp a report is timed by its arrival, which one that was already in the file does not have."""
        if rate_hz := self._options.rate_hz:
            report.stamp_s, self._rows = self._rows / rate_hz, self._rows + 1
        if report.stamp_s is not None or not self._source.tables:
            return True
        if self._source.written_s is not None:
            self.station.flag("bad_times", "a line that was already in the file has no time; rate_hz gives it one")
            return False
        return self._allowance.spend(self.station.flag)

    def _due_s(self, report: Report, wall_s: float) -> float:
        if not self._speed or report.stamp_s is None:
            return self._paced[1] if self._paced else wall_s
        last_s, due_s = self._paced or (report.stamp_s, wall_s)
        step_s = report.stamp_s - last_s
        self._paced = report.stamp_s, due_s + (step_s if 0 < step_s < _LONGEST_PAUSE_S else 0.0)
        return self._paced[1]
