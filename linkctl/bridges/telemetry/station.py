"""All that is kept of one terminal: its clock, its watch, its log and its recording. `monitor` and `serve` feed it."""

import contextlib
import logging
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat, ranked
from linkctl.base.dates import date_at, iso_date
from linkctl.bridges.screening import Irregularities, Log
from linkctl.bridges.telemetry.clock import Clock
from linkctl.bridges.telemetry.expected import Expectation
from linkctl.bridges.telemetry.folder import Recorder, RowText
from linkctl.bridges.telemetry.reception import Reception
from linkctl.bridges.telemetry.recording import RecordingSummary
from linkctl.bridges.telemetry.report import FAULTS, Report
from linkctl.bridges.telemetry.settings import AlarmSettings
from linkctl.bridges.telemetry.watch import Listeners, Row, Watch
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.engine.wiring import versions
from linkctl.runs.folder.events import EventLog

ROWS_KEPT = 8000  # for a screen
_APPEND_S, _SUMMARY_S = 0.2, 0.5
_OUTAGES_LOGGED = 1000  # and after those, the ones of output.min_outage_s or more
_POOR_COVERAGE = 0.99


class Station:
    """`log` gets each alarm's line of JSON, and word of a recording that has failed."""

    def __init__(
        self, scenario: Scenario, expectation: Expectation | None, alarms: AlarmSettings, wall_s: float, log: Log
    ) -> None:
        self.scenario, self.source, self._settings, self._log = scenario, "", alarms, log
        self.text, self._events = RowText(scenario.link), EventLog(1.0, debug=False)
        self.watch = Watch(scenario, expectation, alarms, Listeners(self._row, self._sample, self._alarm, self._outage))
        self._irregular = Irregularities(self._passed_over, kinds=FAULTS)
        self.passed_over, self.first_faults = self._irregular.counts, dict[str, str]()
        self.clock = Clock(wall_s, self.flag)
        self.recorder: Recorder | None = None
        self.rows: deque[str] = deque(maxlen=ROWS_KEPT)
        self.events: deque[str] = deque(maxlen=ROWS_KEPT)
        self.notes: list[Caveat] = []
        self.now: Row = self.watch.now()  # replaced whole, so that another thread can read it
        self._appended_s = self._summed_s = wall_s
        self._status = "running"

    def record(self, make: Callable[[str], Recorder]) -> None:
        """`make` is given the timeline's header."""
        self.recorder = make(self.text.header)
        self._event("start", scenario=self.scenario.name)
        self._flush(self.summary().to_dict())

    def flag(self, kind: str, what: str) -> None:
        self.first_faults.setdefault(kind, what)
        self._irregular.add(kind, what)

    def take(self, reports: list[Report], wall_s: float) -> None:
        for time_s, report in self.clock.place(reports, wall_s, self.watch.stale_s):
            self.watch.start_s = self.clock.start_s
            self.watch.add(time_s, report.values)
            if self.recorder and self.recorder.full:
                self._flush()

    def tick(self, wall_s: float, now_s: float | None = None) -> None:
        """Let time pass, up to `now_s` if the clock is not to say, and write what is due."""
        self.watch.advance(self.clock.now_s(wall_s) if now_s is None else now_s)
        self.now = self.watch.now()
        if wall_s - self._appended_s < _APPEND_S:
            return
        self._appended_s = wall_s
        due = self.recorder and wall_s - self._summed_s >= _SUMMARY_S
        self._summed_s = wall_s if due else self._summed_s
        self._flush(self.summary().to_dict() if due else None)

    def finish(self, end_s: float, status: str) -> None:
        self.clock.forget_leap()
        self.watch.finish(end_s)
        self.now, self._status = self.watch.now(), status
        self._event("end", status=status)
        if self.recorder:
            self.recorder.end(self.watch.time_s)
            self._flush(self.summary().to_dict(), sync=True)

    def summary(self) -> RecordingSummary:
        watch, totals, recorder = self.watch, self.watch.totals, self.recorder
        covered_s, names = totals["covered_s"], self.scenario.link.mode_names
        summary = RecordingSummary(
            scenario=self.scenario.name,
            source=self.source,
            start=iso_date(date_at(self.clock.start_s)),
            complete=self._status == "complete",
            status=self._status,
            duration_s=round(watch.time_s, 6),
            reports=watch.reports,
            coverage=min(covered_s / watch.time_s, 1.0) if watch.time_s else 0.0,
            availability=totals.mean("up_s", "covered_s"),
            received_dbm=totals.mean_db("power", "lit_s") if watch.has_power else None,
            expected_dbm=totals.mean_db("expected", "compared_s") if watch.in_dbm else None,
            snr_db=totals.mean_db("snr", "lit_s"),
            excess_loss_db=totals.excess_loss_db,
            margin_db=watch.margin_db(totals.mean_db("power", "lit_s")),
            goodput_bps=totals.mean("rate") if totals["mode_s"] else None,
            ber=totals.mean("ber"),
            mode_names=names,
            mode_share=[totals.mean(f"mode:{mode}", "mode_s") or 0.0 for mode in range(len(names))]
            if totals["mode_s"]
            else None,
            outages={
                "count": watch.outages,
                "total_s": round(covered_s - totals["up_s"], 6),
                "longest_s": round(watch.longest_outage_s, 6),
                "by_cause_s": {cause: round(seconds, 6) for cause, seconds in totals.by_prefix("down:").items()},
            },
            alarms=[dict(each) for each in watch.alarms.listed],
            alarm_counts=dict(watch.alarms.counts),
            alarm_settings=self._settings.model_dump(),
            passed_over=dict(self.passed_over),
            caveats=self.caveats(),
            versions=versions(),
            run_dir=str(recorder.path) if recorder else None,
        )
        failed = recorder and recorder.error
        return replace(summary, complete=False, status="failed", error=str(failed)) if failed else summary

    def caveats(self) -> list[Caveat]:
        watch, notes = self.watch, [*self.notes, *self.watch.caveats]
        for kind, what in self.first_faults.items():
            text = f"Passed over as {kind.replace('_', ' ')}: {self.passed_over[kind]:,}. The first: {what}."
            notes.append(caveat("telemetry-passed-over", text, minor=kind == "unknown_keys" and bool(watch.reports)))
        if (
            watch.reports
            and (silent_s := watch.time_s - watch.totals["covered_s"]) > (1 - _POOR_COVERAGE) * watch.time_s
        ):
            text = f"No report covers {wording.duration(silent_s)}, in which the link may have been down."
            notes.append(caveat("telemetry-silent", f"{text} The availability leaves that time out."))
        if self.recorder and self.recorder.error:
            kept = wording.duration(self.recorder.written_s)
            notes.append(
                caveat("recording-stopped", f"The recording holds only the first {kept}: {self.recorder.error}.")
            )
        return ranked(notes)

    def _flush(self, summary: dict[str, Any] | None = None, *, sync: bool = False) -> None:
        if recorder := self.recorder:
            before = recorder.error
            recorder.flush(summary, sync=sync)
            if (error := recorder.error) and not before:
                self._log(f"Recording has stopped, and the rest goes on: {error.filename}: {error.strerror}")
                with contextlib.suppress(OSError):  # then the last one stands
                    recorder.save(self.summary().to_dict())

    def _passed_over(self, text: str) -> None:
        self._event("passed-over", text=text)

    def _row(self, row: Row) -> None:
        self.rows.append(line := self.text.line(row))
        if self.recorder:
            self.recorder.write("timeline.csv", line)
            if row["state"] == "stale":  # so that a kill keeps the silence's length
                self.recorder.sample(self.watch.time_s, None, {})

    def _sample(self, time_s: float, now: Reception | None, readings: dict[str, float]) -> None:
        if self.recorder:
            self.recorder.sample(time_s, now, readings)

    def _alarm(self, time_s: float, raised: bool, alarm: dict[str, Any]) -> None:
        details = {key: alarm[key] for key in ("code", "start_s", "text", *(() if raised else ("duration_s",)))}
        details |= {"time": iso_date(date_at(self.clock.start_s + time_s)), "source": self.source}
        level = logging.WARNING if raised else logging.INFO
        self._log(self._event("alarm" if raised else "alarm-cleared", time_s, level, **details).strip())

    def _outage(self, start_s: float, end_s: float, cause: str) -> None:
        if self.watch.outages <= _OUTAGES_LOGGED or end_s - start_s >= self.scenario.output.min_outage_s:
            times = {"start_s": round(start_s, 6), "duration_s": round(end_s - start_s, 6)}
            self._event("outage", end_s, logging.WARNING, **times, cause=cause)

    def _event(self, event: str, time_s: float | None = None, level: int = logging.INFO, **details: Any) -> str:
        self._events.write(round(self.watch.time_s if time_s is None else time_s, 6), event, level, **details)
        self.events.append(line := self._events.drain())
        if self.recorder:
            self.recorder.write("events.jsonl", line)
        return line
