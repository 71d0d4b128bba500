"""Emulate one scenario, or open a run that is stored."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

from linkctl.api.arguments import Folder, Out, number_of, out_path, path_of, settings_of
from linkctl.api.jobs import concluded
from linkctl.api.memory import require_room
from linkctl.api.progress import showing
from linkctl.base.progress import Progress
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.policies import PolicyLike, name_of, own_policy
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.prepare import prepare
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.emulator import Emulator, Recording
from linkctl.runs.engine.pacing import BEHIND_NOTICE, Pacer
from linkctl.runs.folder.log import MemoryLog
from linkctl.runs.folder.reader import RunReader
from linkctl.runs.folder.timeline import Timeline
from linkctl.runs.folder.trace import Arrays, TraceInMemory, stored_blocks, stored_trace, trace_arrays
from linkctl.runs.run import Run, stored_run
from linkctl.runs.scoring.summary import Summary

_CELL_BYTES = 16  # a timeline's number, as it is read and again in its column


def simulate(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    seed: int | None = None,
    duration: float | str | None = None,
    settings: Settings | None = None,
    out: Out = None,
    trace: bool = False,
    speed: float | None = None,
    progress: Progress | bool = True,
    debug: bool = False,
    stopper: Callable[[Callable[[], None]], AbstractContextManager[object]] = nullcontext,
) -> Summary:
    """Emulate a scenario, and keep only its summary in memory.

    Parameters
    ----------
    scenario
        A bundled name, a TOML file, a run folder, a `Scenario`, or a dict of tables.
    policy
        A name as for `--policy`, a class or an instance. By default the scenario's.
    seed
        In place of the scenario's.
    duration
        Simulated time, in seconds or as text such as "10m".
    settings
        Dotted keys and their values, as for `--set`.
    out
        A new folder for the results, or True for one under logs/. By default nothing is written.
    trace
        Write every block to the run folder, which is under logs/ unless `out` names one.
    speed
        Pace the run at so many times real time.
    progress
        Whether to show it, or a function of the work done and the total.
    debug
        Log every change of mode.
    stopper
        The run takes place inside `stopper(stop)`, where `stop()` ends it early.

    Returns
    -------
    Summary
        The figures of docs/outputs.md.

    Raises
    ------
    InputError
        For bad input.
    PolicyError
        If the policy breaks.
    """
    recording = Recording(out_path(out), trace, debug) if out or trace else None
    emulator = _emulator(scenario, policy, seed, duration, settings, speed, progress)
    with stopper(emulator.stop):
        return _emulate(emulator, recording, progress)


def run(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    seed: int | None = None,
    duration: float | str | None = None,
    settings: Settings | None = None,
    out: Out = None,
    trace: bool = False,
    speed: float | None = None,
    progress: Progress | bool = True,
    debug: bool = False,
) -> Run:
    """Emulate a scenario, and keep its timeline and events too.

    Parameters
    ----------
    scenario, policy, seed, duration, settings, out, speed, progress, debug
        As for `simulate`.
    trace
        Keep every block in memory, and in the folder if there is one.

    Returns
    -------
    Run
        With `summary`, `timeline`, `events` and `trace`.
    """
    emulator = _emulator(scenario, policy, seed, duration, settings, speed, progress)
    setup, link = emulator.setup, emulator.scenario.link
    _require_room(setup, trace)
    blocks = TraceInMemory(link, setup.blocks) if trace else None
    if blocks:
        emulator.on_span = lambda span: blocks.add(trace_arrays(span, link))
    summary = _emulate(emulator, Recording(out_path(out), trace, debug, in_memory=not out), progress)
    if isinstance(log := emulator.log, MemoryLog):
        table, events = log.timeline, log.events
    else:
        reader = RunReader(Path(summary.run_dir or ""), exact=True)
        table, events = reader.read_timeline(), list(reader.new_events())
    return Run(
        summary, setup.scenario, table.columns(summary.start), events, blocks.arrays() if blocks else None, setup
    )


def open_run(folder: Folder) -> Run:
    """The run in a folder of any release: finished, killed, or still going."""
    path = path_of(folder)
    found, trace = stored_run(path), (path / "trace.csv").absolute()
    return replace(found, _trace=partial(_read_trace, trace, found.scenario.link)) if trace.is_file() else found


def _emulator(
    scenario: ScenarioLike,
    policy: PolicyLike | None,
    seed: int | None,
    duration: float | str | None,
    settings: Settings | None,
    speed: float | None,
    progress: Progress | bool,
) -> Emulator:
    def say_behind() -> None:
        if progress is True:
            print(BEHIND_NOTICE, file=sys.stderr)

    shorthand = run_settings(None if policy is None else name_of(policy), seed, duration)
    loaded = load_scenario(scenario, {**settings_of(settings), **shorthand})
    pacer = None if speed is None else Pacer(number_of(speed, "speed"), on_behind=say_behind)
    with showing(progress, loaded.name):
        return Emulator(prepare(loaded), policy if isinstance(policy, type) else own_policy(policy), pacer=pacer)


def _emulate(emulator: Emulator, recording: Recording | None, progress: Progress | bool) -> Summary:
    def so_far() -> Summary | None:
        """None if its folder was refused."""
        return emulator.summary() if emulator.log or not recording else None

    listen = emulator.on_span
    with showing(progress, emulator.scenario.name) as update:

        def on_span(span: LinkSpan) -> None:
            listen(span)
            update(span.start + span.blocks, emulator.setup.blocks)

        emulator.on_span = on_span
        summary = concluded(lambda: emulator.run(recording), so_far)
    assert summary
    return summary


def _require_room(setup: Setup, trace: bool) -> None:
    scenario = setup.scenario
    rows = -(-setup.blocks // scenario.interval_blocks)
    needed = rows * _CELL_BYTES * Timeline(scenario.link, positions=True).header.count(",")
    if trace:
        advice = "shorten the duration, leave out trace, or write it to disk with simulate(out=..., trace=True)"
        needed += setup.blocks * TraceInMemory.block_bytes(scenario.link)
        require_room(needed, f"trace: {setup.blocks:,} blocks", advice)
    advice = "raise output.interval_s, shorten the duration, or call simulate, which keeps only the summary"
    require_room(needed, f"a timeline of {rows:,} rows", advice)


def _read_trace(path: Path, link: Link) -> Arrays:
    blocks = stored_blocks(path)
    advice = "read the file in pieces, as pandas.read_csv does with chunksize"
    require_room(blocks * TraceInMemory.block_bytes(link), f"{path}: its {blocks:,} blocks", advice)
    trace = TraceInMemory(link, blocks)
    for arrays in stored_trace(path, link):
        trace.add(arrays)
    return trace.arrays()
