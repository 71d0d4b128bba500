"""`check-policy`: run a policy through a short, eventful link in several ways, and say what is wrong."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from types import FrameType
from typing import Any

import numpy as np

from linkctl.base.arrays import Ints
from linkctl.base.caveats import Caveat, as_json, caveat
from linkctl.base.errors import PolicyError
from linkctl.base.shown import Shown
from linkctl.control.policies.faults import BadAnswer
from linkctl.control.policies.interface import Policy, offers_spans
from linkctl.control.policies.library.policy import Library
from linkctl.control.policies.program import Program
from linkctl.inputs.policies import BUILT_IN, Oracle, instantiate, make_policy
from linkctl.inputs.scenario.schema import Event
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.emulator import Emulator
from linkctl.studies.trials.timing import Timed, Timing, own_garbage_only

_BLOCKS, _FEWEST_BLOCKS = 3000, 40
_TIMED_BLOCKS = 20_000  # enough for a 99.9th percentile, and for a policy that learns every few seconds
_SECONDS_PER_RUN, _HUNG_S = 1.0, 45.0
# Where in the run, and what: the SNRs and gaps that a policy must survive.
_EVENTS: tuple[tuple[float, dict[str, Any]], ...] = (
    (0.30, {"link.blocked": True}),
    (0.35, {"link.blocked": False}),
    (0.50, {"link.clear_snr_db": 90.0}),
    (0.55, {"link.clear_snr_db": 18.0}),
    (0.65, {"feedback.loss": 1.0}),
    (0.70, {"feedback.loss": 0.1, "link.clear_snr_db": 27.0}),
)


@dataclass(frozen=True)
class Finding:
    check: str
    passed: bool
    detail: str
    warning: bool = False  # it passes, but should be read
    timing: Timing | None = None


@dataclass(frozen=True, repr=False)
class PolicyCheck(Shown):
    view = "policy_check"

    policy: str
    scenario: str
    findings: list[Finding]

    @property
    def passed(self) -> bool:
        return all(finding.passed for finding in self.findings)

    @property
    def caveats(self) -> list[Caveat]:
        timings = [finding.timing for finding in self.findings if finding.warning and finding.timing]
        return [caveat("late-decisions", _late(timing)) for timing in timings]

    def to_dict(self) -> dict[str, Any]:
        checks = [asdict(finding) for finding in self.findings]
        timing = next(filter(None, [check.pop("timing") for check in checks]), None)
        found = {"policy": self.policy, "passed": self.passed, "checks": checks, "timing": timing}
        return {**found, "warnings": self.notes, **as_json(self.caveats)}


@contextlib.contextmanager
def _watchdog() -> Iterator[None]:
    """Make a check that hangs fail, with a traceback of where it was. For the main thread only."""

    def give_up(number: int, frame: FrameType | None) -> None:
        raise TimeoutError(f"the check has not ended after {_HUNG_S:g} s; the policy is far too slow, or hangs")

    before = signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, _HUNG_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def check(label: str, setup: Setup) -> PolicyCheck:
    """Of the setup's own policy."""
    findings: list[Finding] = []
    try:
        with _watchdog() if threading.current_thread() is threading.main_thread() else contextlib.nullcontext():
            for finding in _checks(setup):
                findings.append(finding)
    except PolicyError as error:
        findings.append(Finding("shape and range" if _is_bad_answer(error) else "runs", False, str(error)))
    return PolicyCheck(label, setup.scenario.name, findings)


def _is_bad_answer(error: BaseException | None) -> bool:
    return error is not None and (isinstance(error, BadAnswer) or _is_bad_answer(error.__context__))


def _checks(setup: Setup) -> Iterator[Finding]:
    scenario = setup.scenario
    block_s, first = scenario.link.block_s, make_policy(scenario)
    yield Finding("interface", True, "it loads, and has reset and decide")
    if isinstance(first, Oracle):
        return
    seconds, blocks = _time(_with_events(setup, _BLOCKS), first)
    trial = _with_events(setup, min(_BLOCKS, max(_FEWEST_BLOCKS + scenario.delay_blocks, blocks)))
    if blocks >= _BLOCKS:
        affordable = int(blocks * _SECONDS_PER_RUN / max(sum(seconds), 1e-9))
        seconds += _time(_with_events(setup, min(_TIMED_BLOCKS, affordable)), make_policy(scenario))[0]
    timing = Timing.of(seconds, block_s)
    yield _speed(timing)
    if timing.median_s * _FEWEST_BLOCKS > 4 * _SECONDS_PER_RUN:
        return

    policy = make_policy(scenario)
    modes = _decisions(trial, policy)
    yield Finding(
        "shape and range", True, f"valid modes in {modes.shape[1]} blocks of fades, blockage and lost reports"
    )
    advice = "It is non-deterministic: draw chance from link.random, and do not read the clock."
    repeatable = _same("determinism", "two fresh runs", modes, _decisions(trial, make_policy(scenario)), advice)
    yield repeatable
    if not repeatable.passed:
        return
    if not isinstance(policy, Program | Library):
        advice = "State survives reset: set up in reset() all that decide() changes."
        yield _same("reset", "a first run and one after reset", modes, _decisions(trial, policy), advice)
        if scenario.policy.name not in BUILT_IN:
            sibling = instantiate(type(policy), scenario.policy.name, scenario.policy.options or {})
            advice = "State survives reset in the class or its module: keep it on self."
            yield _same("shared state", "two instances", modes, _decisions(trial, sibling), advice)
    if offers_spans(policy):
        advice = "decide_span must agree with decide, and a row may not depend on later rows."
        for length in (7, _BLOCKS):
            spanned = _decisions(trial, make_policy(scenario), length)
            yield _same(f"spans of {length}", "decide and decide_span", modes, spanned, advice)


def _time(setup: Setup, policy: Policy) -> tuple[list[float], int]:
    """Each decision's time, and how many blocks ran before they had taken too long."""
    timed = Timed(policy, _SECONDS_PER_RUN)
    emulator = Emulator(setup, timed)
    timed.stop = emulator.stop
    with own_garbage_only():
        return timed.seconds, emulator.run().blocks


def _speed(timing: Timing) -> Finding:
    """A policy that cannot keep up on average fails. One that is late now and then is warned."""
    times = (timing.median_s, timing.mean_s, timing.p999_s, timing.longest_s)
    median, mean, rare, longest = (f"{seconds * 1e6:,.0f} us" for seconds in times)
    detail = f"a decision takes {median} (mean {mean}, 99.9th percentile {rare}, longest {longest})"
    block = f"a block of {timing.block_s * 1e6:,g} us"
    if max(timing.median_s, timing.mean_s) > timing.block_s:
        return Finding("speed", False, f"{detail}: too slow for {block}", timing=timing)
    return Finding("speed", True, f"{detail} for {block}", warning=timing.overruns > 0, timing=timing)


def _late(timing: Timing) -> str:
    return (
        f"{timing.overruns:,} of {timing.decisions:,} decisions overrun a block of {timing.block_s * 1e6:,g} us, and "
        "would be late on a live link."
    )


def _with_events(setup: Setup, blocks: int) -> Setup:
    duration_s = (min(blocks, setup.blocks) if setup.windows else blocks) * setup.scenario.link.block_s
    events = tuple(Event(at_s=share * duration_s, set=changes) for share, changes in _EVENTS)
    return replace(
        setup, scenario=setup.scenario.model_copy(update={"duration_s": duration_s, "stop_s": None, "event": events})
    )


def _decisions(setup: Setup, policy: Policy, span_blocks: int | None = None) -> Ints:
    parts: list[Ints] = []
    emulator = Emulator(
        setup,
        policy,
        on_span=lambda span: parts.append(span.modes),
        span_blocks=span_blocks,
        use_spans=bool(span_blocks),
    )
    emulator.run()
    return np.concatenate(parts, axis=1)


def _same(check: str, what: str, first: Ints, second: Ints, advice: str) -> Finding:
    differing = np.flatnonzero((first != second).any(axis=0))
    if not len(differing):
        return Finding(check, True, f"{what} agree")
    at = differing[0]
    return Finding(
        check, False, f"{what} differ at block {at}: {first[:, at].tolist()} and {second[:, at].tolist()}. {advice}"
    )
