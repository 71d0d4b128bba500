"""The emulator: SimPy processes, one tick to a block, that run a setup to a summary."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import simpy

from linkctl.base.dates import iso_date
from linkctl.base.errors import InputError, PolicyError
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.channel import samples_per_block
from linkctl.inputs.policies import require_allowed
from linkctl.inputs.scenario.overrides import Settings, flatten
from linkctl.inputs.scenario.schema import Event, Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.inputs.scenario.validate import after_event
from linkctl.runs.engine.agent import Agent, Process
from linkctl.runs.engine.controllers import GivenPolicy, close_all, decide_spans, drivers_for, one_each_way
from linkctl.runs.engine.framing import Framer
from linkctl.runs.engine.pacing import Pacer
from linkctl.runs.engine.policy_driver import PolicyDriver
from linkctl.runs.engine.rehearsal import rehearse
from linkctl.runs.engine.signal_path import DecisionBatch, SignalPath
from linkctl.runs.engine.sizing import SpanSizer
from linkctl.runs.engine.wiring import keep_freed_memory, uninterrupted, versions
from linkctl.runs.expected.expectation import closed_form
from linkctl.runs.expected.notes import run_notes
from linkctl.runs.folder.log import RunLog
from linkctl.runs.folder.writer import Recording, RunFolder
from linkctl.runs.scoring.caveats import outcome_caveats
from linkctl.runs.scoring.intervals import Rows
from linkctl.runs.scoring.stretches import Outages
from linkctl.runs.scoring.summary import Summary
from linkctl.runs.scoring.tally import Tally
from linkctl.runs.scoring.turns import policy_turns

__all__ = ["Emulator", "Recording"]


class Emulator:
    """`policy` stands in for the scenario's own. `stop` may be called from a signal handler."""

    def __init__(
        self,
        setup: Setup,
        policy: GivenPolicy | None = None,
        *,
        pacer: Pacer | None = None,
        on_span: Callable[[LinkSpan], None] = lambda span: None,
        span_blocks: int | None = None,
        use_spans: bool = True,
        with_notes: bool = True,
    ) -> None:
        keep_freed_memory()
        self.setup, self.pacer, self.on_span = setup, pacer, on_span
        self.scenario = self.settings = scenario = setup.scenario
        self._given, self._use_spans = None if policy is None else one_each_way(policy, scenario), use_spans
        self._drivers = self._control(scenario)
        self._first_label = self._drivers[0].label
        self.path = SignalPath(setup)
        self.tally = Tally(scenario, [each.queue for each in self.path.directions])
        self._turns = [(self._first_label, self.tally.figures())]  # each policy, and the figures before it
        ways = enumerate(self.path.directions) if scenario.link.code else ()
        self._framers = [Framer(scenario, path, reverse=way > 0) for way, path in ways]
        self._sizer, self._logs_switches = SpanSizer(scenario, span_blocks, samples_per_block(setup)), False
        self._due = deque(sorted(scenario.event, key=lambda event: event.at_s))
        self._interventions: deque[Event] = deque()
        self._stopping = threading.Event()
        self._status, self._started = "running", False
        self._error: str | None = None
        self._notes = run_notes(setup) if with_notes else []
        self.log: RunLog | None = None
        self.env = simpy.Environment()
        self._failure: BaseException | None = None
        self._processes = self._guarded(self._script()), self._guarded(self._run_link())
        _, self._link = map(self.env.process, self._processes)
        self._closed_form = closed_form(setup) if policy is None else None
        if pacer:
            rehearse(setup)

    def run(self, recording: Recording | None = None) -> Summary:
        """Run to the end or until stopped. After a PolicyError or an OSError, `summary()` has the run so far."""
        try:
            if recording:
                self._begin(recording)
            self.env.run(until=self._link)
            if self._failure:
                raise self._failure
        except BaseException as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            self._status, self._error = ("interrupted", None) if interrupted else ("failed", str(error))
            with contextlib.suppress(OSError, PolicyError):  # the first fault is the one to tell
                self._finish()
            if self.log and isinstance(error, InputError) and not self._started:  # it would block the next try
                self.log.abandon()
                self.log = None
            raise
        self._status = "complete" if self.env.now >= self.setup.blocks else "interrupted"
        self._finish()
        return self.summary()

    def spans(self) -> Iterator[LinkSpan]:
        """Run as the spans are taken, and keep no log."""
        made: list[LinkSpan] = []
        self.on_span = made.append
        try:
            while self.running:
                self.env.step()
                yield from made
                made.clear()
            if self._failure:
                raise self._failure
            self._status = "complete"
        finally:
            self._finish()

    def _begin(self, recording: Recording) -> None:
        positions, self._logs_switches = self.path.channel.whereabouts is not None, recording.debug
        self.log = log = recording.begin(self.scenario, self._first_label, positions)
        try:
            log.flush(self.summary())
        except OSError:
            self.log = None
            log.abandon()
            raise

    def close(self) -> None:
        """End the processes, which record the blocks that they have decided, and let the policy go."""
        try:
            for process in self._processes:
                process.close()
        finally:
            close_all(self._drivers)

    @property
    def folder(self) -> RunFolder | None:
        return self.log if isinstance(self.log, RunFolder) else None

    @property
    def running(self) -> bool:
        return self._link.is_alive

    @property
    def upcoming(self) -> Scenario:
        """The settings once the interventions asked for are made."""
        settings = self.settings
        for event in tuple(self._interventions):
            settings = after_event(settings, event.set, "the change")
        return settings

    def stop(self) -> None:
        """End the run at the next block or span."""
        self._stopping.set()
        if self.pacer:
            self.pacer.release()

    def intervene(self, settings: Settings, note: str = "by the operator") -> None:
        """Make a change from the next span on, and keep it as a scripted event. Raises InputError if it is bad."""
        event = Event(at_s=self.env.now * self.scenario.link.block_s, set=flatten(settings), note=note)
        trial = self.upcoming
        for change in (event, *tuple(self._due)):
            trial = after_event(trial, change.set, f"the change, with the event at {change.at_s:g} s")
            require_allowed(trial)
        self._interventions.append(event)

    def _finish(self) -> None:
        """Nothing may write to the folder once it is closed, so the processes end first."""
        try:
            self.close()
        except PolicyError as error:
            if self._status != "failed":
                self._status, self._error = "failed", str(error)
            raise
        finally:
            try:
                with uninterrupted():
                    self._close_log(*self.tally.finish())
            except OSError as error:
                if self._status != "failed":
                    self._status, self._error = "failed", str(error)
                raise

    def _close_log(self, intervals: list[Rows], outages: Outages) -> None:
        if self.log:
            self.log.add(None, intervals, outages)
            self.log.event(self.tally.blocks, "end", status=self._status, error=self._error)
            self.log.flush(self.summary())
            if self._status == "interrupted" and self.tally.blocks:
                stop_s = round(self.tally.blocks * self.scenario.link.block_s, 12)
                self.log.save_scenario(self.scenario.model_copy(update={"stop_s": stop_s}))

    def summary(self) -> Summary:
        scenario, figures = self.scenario, self.tally.figures()
        turns = policy_turns(self._turns, figures)
        # What was withheld is known only for the whole run, and so cannot be laid to one policy of several.
        outcome = [
            one for one in outcome_caveats(scenario, figures) if not (turns and one["code"] == "silent-for-target")
        ]
        return Summary(
            scenario=scenario.name,
            policy=self._first_label,
            seed=scenario.seed,
            start=iso_date(scenario.start) if scenario.start else None,
            complete=self._status == "complete",
            status=self._status,
            error=self._error,
            planned_s=round(self.setup.blocks * scenario.link.block_s, 9),
            ber_assumed=scenario.link.ber_assumed,
            mode_names=scenario.link.mode_names,
            motion=self.path.channel.rms_motion(figures["duration_s"]),
            policies=turns,
            pacing=self.pacer.figures() if self.pacer else None,
            closed_form=self._closed_form if scenario is self.setup.scenario else None,
            caveats=[*self._notes, *outcome],
            records=dict(self.setup.records),
            versions=versions(),
            run_dir=str(self.folder.path) if self.folder else None,
            **figures,
        )

    def _control(self, settings: Scenario) -> list[PolicyDriver]:
        own = self._given if settings.policy == self.scenario.policy else None
        return drivers_for(settings, own, spans=self._use_spans)

    def _reset_policies(self) -> None:
        for driver in self._drivers:
            driver.reset(int(self.env.now) // self.scenario.link.frame_blocks)

    def _guarded(self, process: Process) -> Process:
        """A fault in one process stops the other at once, and `run` raises it. SimPy would raise a copy, later."""
        try:
            yield from process
        except GeneratorExit:
            raise
        except BaseException as error:
            if self._status != "running":  # it is being closed
                raise
            self._failure = self._failure or error
            self.stop()

    def _script(self) -> Process:
        """It is started first and always schedules first, so at a shared tick it runs before the link."""
        self._reset_policies()
        self._started = True
        while self._due:
            if (ticks := self._tick_of(self._due[0]) - self.env.now) > 0:
                yield self.env.timeout(ticks)
            if self.env.now >= self.setup.blocks or self._stopping.is_set():
                return
            self._apply(self._due.popleft())

    def _tick_of(self, event: Event) -> int:
        return self.scenario.link.blocks_in(event.at_s)

    def _apply(self, event: Event) -> None:
        before, now = self.settings, int(self.env.now)
        self.settings = after_event(before, event.set, f"the event at {event.at_s:g} s")
        if self.log:
            self.log.event(now, "change", set=flatten(event.set), note=event.note)
        if self.settings.policy != before.policy:
            close_all(self._drivers)
            self._drivers = self._control(self.settings)
            self._turns.append((self._drivers[0].label, self.tally.figures_now()))
            self._reset_policies()

    def _run_link(self) -> Process:
        block_s, end = self.scenario.link.block_s, self.setup.blocks
        while (start := int(self.env.now)) < end and not self._stopping.is_set():
            while self._interventions:
                self._keep(self._interventions[0].model_copy(update={"at_s": round(start * block_s, 12)}))
                self._interventions.popleft()
            next_event = self._tick_of(self._due[0]) if self._due else end
            driver = self._drivers[0]
            slow = self._logs_switches or not driver.is_quick
            per_block = not (driver.by_span or driver.is_agent)
            stop = min(end, next_event, self._sizer.stop(start, slow=slow, per_block=per_block))
            if self.pacer:
                stop = min(stop, start + self.pacer.allowance(block_s))
            if (stop := self._sizer.framed(start, stop)) > start:
                began = time.perf_counter()
                yield from (self._run_frames if self._framers else self._run_span)(start, stop)
                self._sizer.took(stop - start, time.perf_counter() - began)
            if self.log and self.log.due:
                with uninterrupted():
                    self.log.checkpoint(self.summary)
        if self.pacer:
            self.pacer.wait(self.env.now * block_s, 0, block_s)

    def _keep(self, event: Event) -> None:
        events = (*self.scenario.event, event)
        self._apply(event)
        self.scenario = self.scenario.model_copy(update={"event": events})
        self._notes = run_notes(replace(self.setup, scenario=self.scenario))
        if self.log:
            self.log.save_scenario(self.scenario)

    def _run_span(self, start: int, stop: int) -> Process:
        block_s = self.scenario.link.block_s
        jobs = list(zip(self._drivers, self.path.next_batches(self.settings, start, stop), strict=True))
        try:
            if isinstance(agent := self._drivers[0].policy, Agent):
                yield from agent.wait_for(jobs[0][1], self.env)
            elif self.pacer and self._drivers[0].by_span:
                self.pacer.wait(start * block_s, stop - start, block_s)
            decide_spans([(driver, batch) for driver, batch in jobs if driver.by_span])
            if by_block := [(driver, batch) for driver, batch in jobs if not (driver.by_span or driver.is_agent)]:
                yield from self._run_blocks(by_block, start, stop)
        finally:  # the blocks before a policy's failure count too
            if done := min(batch.done for _, batch in jobs):
                self._record(jobs, done)
        yield self.env.timeout(start + done - self.env.now)

    def _run_frames(self, start: int, stop: int) -> Process:
        """Take the span in, and decide the frames that it completes. A stop leaves out a frame that is not whole."""
        if self.pacer:
            self.pacer.wait(start * self.scenario.link.block_s, stop - start, self.scenario.link.block_s)
        spans, last = self.path.next_batches(self.settings, start, stop), stop == self.setup.blocks
        frames = [one.collect(span, self.settings, last=last) for one, span in zip(self._framers, spans, strict=True)]
        if jobs := [(driver, batch) for driver, batch in zip(self._drivers, frames, strict=True) if batch]:
            try:
                if isinstance(agent := self._drivers[0].policy, Agent):
                    yield from agent.wait_for(jobs[0][1], self.env)
                decide_spans([(driver, batch) for driver, batch in jobs if not driver.is_agent])
            finally:
                if done := min(batch.done for _, batch in jobs):
                    self._record(jobs, done)
        yield self.env.timeout(stop - start)

    def _run_blocks(self, jobs: list[tuple[PolicyDriver, DecisionBatch]], start: int, stop: int) -> Process:
        """Each direction decides a block, and then SimPy ticks."""
        block_s, timeout, stopping = self.scenario.link.block_s, self.env.timeout, self._stopping.is_set
        with contextlib.ExitStack() as stack:
            steps = [stack.enter_context(contextlib.closing(driver.decide_blocks(batch))) for driver, batch in jobs]
            for step in steps:
                next(step)
            for block in range(start, stop):
                if self.pacer:
                    self.pacer.wait(block * block_s, 1, block_s)
                if stopping():
                    return
                for step in steps:
                    next(step)
                if block + 1 < stop:
                    yield timeout(1)

    def _record(self, jobs: list[tuple[PolicyDriver, DecisionBatch]], done: int) -> None:
        with uninterrupted() if self.log else contextlib.nullcontext():
            ways = [(batch, done, way.label, way.entries(batch.start, done), way.is_oracle) for way, batch in jobs]
            if self._framers:
                parts = [framer.deliver(*way) for framer, way in zip(self._framers, ways, strict=True)]
            else:
                parts = [[path.deliver(*way)] for path, way in zip(self.path.directions, ways, strict=True)]
            spans = [self.path.service.carry(*ways) for ways in zip(*parts, strict=True)]
            for span in spans:
                scored = self.tally.add(span)
                if self.log:
                    self.log.add(span, *scored)
        for span in spans:
            self.on_span(span)
