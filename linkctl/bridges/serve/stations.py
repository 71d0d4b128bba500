"""Each modem's reports, watched and recorded as a terminal's telemetry is."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from linkctl.base.errors import InputError
from linkctl.bridges.screening import Log
from linkctl.bridges.serve import protocol
from linkctl.bridges.telemetry.clock import Clock
from linkctl.bridges.telemetry.expected import Expectation
from linkctl.bridges.telemetry.folder import Recorder
from linkctl.bridges.telemetry.report import Report
from linkctl.bridges.telemetry.settings import AlarmSettings
from linkctl.bridges.telemetry.station import Station
from linkctl.channel.span import NO_SIGNAL_DB, Readings
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.conditions import changes_with_time

SENDERS = 100


class Stations:
    """The first sender is recorded at `out`, and later ones beside it. If writing fails, serving goes on.

    A modem that is not `real_time`, such as an emulation, is timed by its blocks alone.
    """

    def __init__(
        self,
        design: Scenario,
        out: Path | None,
        alarms: AlarmSettings,
        log: Log,
        clock: Callable[[], float] = time.monotonic,
        *,
        real_time: bool = True,
    ) -> None:
        self._design, self._out, self._alarms, self._log = design, out, alarms, log
        self._clock, self._real_time, self._most = clock, real_time, SENDERS
        # No record is read, and the statistics of a moving scenario would hold up the answers.
        steady = not (design.recorded or changes_with_time(design))
        self._expectation = Expectation(design) if steady else None
        self._unclaimed: Station | None = self._station(out)  # so a taken name is refused at the start
        self.by_sender: dict[str, Station] = {}
        self._waiting: list[tuple[Station, Report, bool]] = []
        self._ticked_s = -math.inf

    def add(
        self, sender: str, made_in: int, fresh: bool, snr_db: list[float], report: protocol.Report, readings: Readings
    ) -> None:
        """A report that was used. A `fresh` one begins a new count of blocks. It waits until the answer has gone."""
        if (station := self.by_sender.get(sender) or self._begin(sender)) is None:
            return
        values: dict[str, Any] = {"snr_db": [db if db > NO_SIGNAL_DB else -math.inf for db in snr_db]}
        values |= {"mode": report.modes, "delivered": report.delivered}
        if flags := report.extras.get(b"locked"):
            values["locked"] = [*map(bool, flags)]
        sensed = {"visibility_m": readings.visibility_m, "jitter_m": readings.jitter_m}
        values |= {name: value for name, value in sensed.items() if value is not None}
        self._waiting.append((station, Report(made_in * self._design.link.block_s, values), fresh))

    def flush(self) -> None:
        wall_s = self._clock()
        for station, report, fresh in self._waiting:
            if fresh:
                station.clock.restart()
            station.take([report], wall_s if self._real_time else 0.0)
        self._waiting.clear()
        if wall_s - self._ticked_s >= 0.05:
            self._ticked_s = wall_s
            for station in self.by_sender.values():
                station.tick(wall_s, None if self._real_time else station.clock.last_s)

    def close(self) -> None:
        self.flush()
        for station in self.by_sender.values():
            station.finish(station.clock.end_s(self._clock()) if self._real_time else 0.0, "complete")
        if self._unclaimed and self._unclaimed.recorder:
            self._unclaimed.recorder.discard()

    @property
    def error(self) -> OSError | None:
        return next(
            (each.recorder.error for each in self.by_sender.values() if each.recorder and each.recorder.error), None
        )

    def traces(self) -> list[dict[str, Any]]:
        found = []
        for sender, station in self.by_sender.items():
            if recorder := station.recorder:
                summary = station.summary()
                blocks = round(summary.coverage * summary.duration_s / self._design.link.block_s)
                found.append(
                    {"sender": sender, "file": str(recorder.path), "duration_s": round(recorder.written_s, 6)}
                    | {"held_blocks": max(0, blocks - summary.reports), "joins": station.clock.restarts}
                    | {"coverage": summary.coverage, "availability": summary.availability, "alarms": summary.alarms}
                )
        return found

    def _station(self, out: Path | None) -> Station:
        station = Station(self._design, self._expectation, self._alarms, self._clock(), self._log)
        if out:
            table_only = out.suffix.lower() == ".csv"
            station.record(lambda header: Recorder(out, self._design, header, table_only=table_only))
        return station

    def _begin(self, sender: str) -> Station | None:
        if (count := len(self.by_sender)) >= self._most:
            return None
        try:
            station = self._unclaimed or self._station(
                self._out and self._out.with_stem(f"{self._out.stem}-{count + 1}")
            )
        except (InputError, OSError) as error:  # no reason to end the others' recordings
            self._most = count
            self._log(f"No further senders are recorded: {error}")
            return None
        station.source, station.clock = (
            sender,
            Clock(self._clock() if self._real_time else 0.0, station.flag, counted=True),
        )
        self._unclaimed, self.by_sender = None, self.by_sender | {sender: station}  # anew, as the metrics read it
        if station.recorder:
            last = f"; that is the last of {SENDERS}" if count + 1 == SENDERS else ""
            self._log(f"Recording {sender} in {station.recorder.path}{last}.")
        return station
