"""One world on one seed: the policy and its baseline on the same channel, and what is wrong there."""

import contextlib
import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from linkctl.base.errors import InputError, PolicyError
from linkctl.control.delivery.span import LinkSpan
from linkctl.control.policies.thresholds import Margin
from linkctl.inputs.policies import label_of
from linkctl.inputs.scenario.keys.policy import PolicyChoice
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.scoring.figures import RunDict
from linkctl.runs.scoring.intervals import IntervalScorer, Rows
from linkctl.runs.scoring.verdict import directions, met_target, targets
from linkctl.studies.task import Checkpoint, Result, never_cancelled
from linkctl.studies.trials.job import Job

# The ways to fail. A probe's `severity` of each is the log2 of how far it is past the limit, so over 0 is bad.
ERROR, GOODPUT, TARGET, WINDOW = FAULTS = ("error", "goodput", "target", "window")
BEST_MARGIN = "the best margin"
WINDOW_BLOCKS = 1000
USABLE_SHARE = 0.1  # of the lowest mode's rate on every wavelength
GROSS = 10  # times the target, in a window
_GROSS_BLOCKS = 20  # lost on each wavelength: a burst of a few is how a tight target's allowance is spent
_GROSS_OVER_WITNESS = 3
_MARGINS_DB = (0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20)  # one less than a Fibonacci number of them
_CONTROLLERS = ("adaptive", "table")
_MOST_SEVERITY, _LEAST_SHARE = 20.0, 0.01


@dataclass(frozen=True)
class Window:
    """The row of the timeline that is nearest to a gross miss of the target, or furthest past it."""

    start_s: float
    error_rate: float
    excess: float  # 1 is gross
    load: float  # its errors over the target's allowance


@dataclass(frozen=True)
class Outcome:
    """One policy's run."""

    label: str
    summary: RunDict
    window: Window | None

    @property
    def goodputs_bps(self) -> list[float]:
        return [way["goodput_bps"] or 0.0 for way in directions(self.summary)]

    @property
    def error_rate(self) -> float | None:
        """The figure that has a target, in the worse direction."""
        found = [each.value for way in directions(self.summary) for each in targets(way) if each.value is not None]
        return max(found, default=None)

    def share_of(self, other: "Outcome") -> float | None:
        """In the direction in which it is less."""
        pairs = zip(self.goodputs_bps, other.goodputs_bps, strict=True)
        return min((own / theirs for own, theirs in pairs if theirs), default=None)


@dataclass(frozen=True)
class Probe:
    """A case counts only beside a witness: a policy that holds the target on that channel, and carries enough.

    That is the first to do so of the baseline, the best margin, our controllers and the policy itself.
    """

    policy: Job
    baseline: Job | None  # None for the best margin
    margin: Job  # the scenario with the policy `margin`
    min_share: float

    @property
    def fingerprint(self) -> str:
        jobs = [job and job.fingerprint for job in (self.policy, self.baseline, self.margin)]
        return hashlib.sha256(repr((jobs, self.min_share)).encode()).hexdigest()[:24]

    def run(self, remote: bool, checkpoint: Checkpoint = never_cancelled) -> Result:
        def outcome_of(job: Job) -> Outcome:
            with job.bundle.opened(job.scenario.policy, remote) as policy:
                return _emulated(job, policy, label_of(job.scenario.policy), checkpoint)

        try:
            baseline = outcome_of(self.baseline) if self.baseline else self._best_margin(checkpoint)
        except (InputError, PolicyError) as error:
            return {"complete": False, "baseline_error": str(error)}
        try:
            own = outcome_of(self.policy)
        except (InputError, PolicyError) as error:
            return self.failure(str(error)) | {"complete": True, "baseline": baseline.label}

        def candidates() -> Iterator[Outcome]:
            yield baseline
            if self.baseline:
                yield self._best_margin(checkpoint)
            for name in (name for name in _CONTROLLERS if name not in (own.label, baseline.label)):
                scenario = self.margin.scenario.model_copy(update={"policy": PolicyChoice(name=name)})
                with contextlib.suppress(InputError):  # one that cannot be designed for this link is no witness
                    yield outcome_of(replace(self.margin, setup=replace(self.margin.setup, scenario=scenario)))
            yield own

        witness = next(filter(self._uses_link, candidates()), None)
        return {
            "complete": True,
            "error": None,
            "usable": witness is not None,
            "share": own.share_of(baseline),
            "goodput_bps": min(own.goodputs_bps),
            "availability": own.summary["availability"],
            "meets_target": met_target(own.summary),
            "error_rate": own.error_rate,
            "window": own.window and {"start_s": own.window.start_s, "error_rate": own.window.error_rate},
            "baseline": baseline.label,
            "baseline_goodput_bps": min(baseline.goodputs_bps),
            "witness": witness and witness.label,
            "severity": self._severity(own, baseline, witness) if witness else {},
        }

    def failure(self, error: str) -> Result:
        nothing = ("goodput_bps", "availability", "error_rate", "window", "baseline", "baseline_goodput_bps", "witness")
        found = {"usable": True, "share": 0.0, "meets_target": False, "severity": {ERROR: _MOST_SEVERITY}}
        return {"complete": False, "error": error, **dict.fromkeys(nothing), **found}

    def _severity(self, own: Outcome, baseline: Outcome, witness: Outcome) -> dict[str, float]:
        # What a baseline carries by missing the target is not held against the policy.
        share = max(own.share_of(baseline) or 0.0, own.share_of(witness) or 0.0)
        ratios = {GOODPUT: self.min_share / max(share, _LEAST_SHARE * self.min_share, 1e-300)}
        for target in targets(own.summary):
            ratios[TARGET] = (own.error_rate or 0.0) / target.target
        if own.window:
            unavoidable = _GROSS_OVER_WITNESS * (witness.window.load if witness.window else 0.0)
            ratios[WINDOW] = min(own.window.excess, own.window.load / max(unavoidable, 1.0))
        return {
            fault: min(math.log2(max(ratio, 2**-_MOST_SEVERITY)), _MOST_SEVERITY) for fault, ratio in ratios.items()
        }

    @property
    def _least_bits(self) -> float:
        """Per symbol, over all wavelengths."""
        link = self.policy.scenario.link
        return USABLE_SHARE * len(link.wavelengths_nm) * link.modes[0].bits_per_symbol

    def _uses_link(self, outcome: Outcome) -> bool:
        least_bps = self._least_bits * self.policy.scenario.link.net_symbol_rate_hz
        return met_target(outcome.summary) and min(outcome.goodputs_bps) >= least_bps

    def _best_margin(self, checkpoint: Checkpoint) -> Outcome:
        """With hindsight. Too little margin misses the target, and too much sends little, so there is one peak."""
        choice = self.margin.scenario.policy

        @cache
        def outcome(index: int) -> Outcome:
            margin_db = _MARGINS_DB[index]
            label = label_of(choice.model_copy(update={"margin_db": margin_db}))
            return _emulated(self.margin, partial(Margin, choice.threshold_db, margin_db), label, checkpoint)

        def merit(index: int) -> tuple[int, float]:
            found = outcome(index)
            if self._uses_link(found):
                return 2, min(found.goodputs_bps)
            sends_little = min(way["ase"] for way in directions(found.summary)) < self._least_bits
            return (1, -index) if sends_little or met_target(found.summary) else (0, index)

        return outcome(peak(merit, len(_MARGINS_DB)))


def peak(merit: Callable[[int], Any], count: int) -> int:
    """The index at which a function with one peak is highest, by Fibonacci search. It asks for some indices twice."""
    short, long = 1, 1
    while short + long <= count:
        short, long = long, short + long
    below = -1  # the peak is among the next short + long − 1 indices
    while long > 1:
        if below + long < count and merit(below + short) < merit(below + long):
            below += short
        short, long = long - short, short
    return below + 1


def _emulated(job: Job, policy: Any, label: str, checkpoint: Checkpoint) -> Outcome:
    link = job.scenario.link
    target = link.block_error_target or (link.ber_target if link.has_ber_target else None)
    scorer, rows = IntervalScorer(job.scenario), list[Rows]()

    def on_span(span: LinkSpan) -> None:
        checkpoint()
        if target:
            rows.extend(scorer.add(span))

    summary = vars(Emulator(job.setup, policy, on_span=on_span, with_notes=False).run())
    rows += scorer.finish()
    windows = [_worst_window(job, rows, way, target) for way in range(1 + link.duplex)] if target else []
    return Outcome(label, summary, _worse(windows))


def _worst_window(job: Job, rows: list[Rows], way: int, target: float) -> Window:
    link = job.scenario.link
    names = ("blocks_lost", "blocks_sent") if link.block_error_target else ("errors", "sent")
    errors, sent, lost = (
        np.concatenate([part.directions[way].sums[name] for part in rows]) for name in (*names, "blocks_lost")
    )
    load = errors / (target * np.maximum(sent, sent.mean() or 1))  # a few errors in next to nothing are not gross
    excess = np.minimum(load / GROSS, lost / (_GROSS_BLOCKS * link.frame_blocks * len(link.wavelengths_nm)))
    at = int(excess.argmax())
    start_s = round(at * job.scenario.interval_blocks * link.block_s, 9)
    return Window(start_s, float(errors[at] / (sent[at] or 1)), float(excess[at]), float(load[at]))


def _worse(windows: list[Window]) -> Window | None:
    return max(windows, key=lambda window: window.excess, default=None)
