"""The link as traffic sees it: the rates sent and delivered over time, of a stored run or a new one."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, caveat, ranked
from linkctl.base.errors import InputError
from linkctl.bridges.repeat import NotRepeated, Repeat
from linkctl.inputs.scenario.keys.link import Link
from linkctl.runs.folder.reader import RunReader
from linkctl.runs.folder.timeline import REVERSE
from linkctl.runs.folder.trace import span_rates_bps
from linkctl.runs.scoring.summary import Summary

DIRECTIONS = ("forward", "reverse")
FORWARD_EXPORTED = caveat("forward-exported", "This is the direction from tx to rx; --reverse gives the other.")
_TIMELINE_ROUNDING = 1e-5  # its figures have seven digits, so a smaller shortfall is no failed block


@dataclass(frozen=True)
class Rates:
    """Consecutive steps. What is sent and not delivered was in blocks that failed."""

    edges_s: Floats  # (steps + 1,)
    sent_bps: Floats
    delivered_bps: Floats

    @classmethod
    def of_blocks(cls, first: int, block_s: float, sent_bps: Floats, delivered_bps: Floats) -> "Rates":
        return cls((first + np.arange(len(sent_bps) + 1)) * block_s, sent_bps, delivered_bps)

    def part(self, start: int, stop: int) -> "Rates":
        return Rates(self.edges_s[start : stop + 1], self.sent_bps[start:stop], self.delivered_bps[start:stop])

    def merged(self, least_s: float) -> "Rates":
        """The same bits in steps of about this length, if these are much shorter."""
        lengths_s = np.diff(self.edges_s)
        if (group := int(least_s / lengths_s[0])) < 2:
            return self
        firsts = np.arange(0, len(lengths_s), group)
        edges_s = np.append(self.edges_s[firsts], self.edges_s[-1])
        sent, delivered = (np.add.reduceat(bps * lengths_s, firsts) for bps in (self.sent_bps, self.delivered_bps))
        return Rates(edges_s, sent / np.diff(edges_s), delivered / np.diff(edges_s))


@dataclass(frozen=True)
class Outline:
    """What is known of a run before its rates."""

    scenario: str
    policy: str
    seed: int
    duration_s: float
    peak_bps: float  # with every wavelength in the highest mode, or on a radio that is faster
    caveats: tuple[Caveat, ...]
    delay_s: float = 0.0  # the most that a code's frames add

    @classmethod
    def of(cls, summary: Summary, link: Link, duration_s: float, *notes: Caveat) -> "Outline":
        peak_bps = len(link.wavelengths_nm) * link.modes[-1].bits_per_symbol * link.net_symbol_rate_hz
        peak_bps = max([peak_bps, *(row["rate_bps"] for row in summary.by_rate if summary.radio)])
        return cls(
            summary.scenario,
            summary.policy,
            summary.seed,
            duration_s,
            peak_bps,
            (*notes, *ranked(summary.caveats)),
            link.code.delay_blocks * link.block_s if link.code else 0.0,
        )


def if_incomplete(summary: Summary) -> list[Caveat]:
    text = f"The run is incomplete: it holds {wording.duration(summary.duration_s)}."
    return [] if summary.complete else [caveat("run-incomplete", text)]


def check_scale(scale: float) -> float:
    if not 1e-15 <= scale <= 1e9:
        raise InputError(f"--rate-scale: {scale:g} is not between 1e-15 and 1e9")
    return scale


def round_scale(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than this."""
    digit, _, exponent = f"{most:.9e}".partition("e")
    return float(f"{max(each for each in (1, 2, 5) if each <= float(digit))}e{exponent}")


class StoredRun:
    """A run folder block by block: from its trace, or else made again. Failing that, at its timeline's step."""

    def __init__(self, path: Path, policy: str | None = None) -> None:
        self._reader = RunReader(path)
        self.summary, scenario = self._reader.summary(), self._reader.scenario()
        if not self.summary.blocks:
            raise InputError(f"{path}: the run ended before its first block")
        self._link, self._traced = scenario.link, (path / "trace.csv").is_file()
        self.step_s, self.directions = self._link.block_s, DIRECTIONS[: 1 + self._link.duplex]
        self._repeat: Repeat | None = None
        notes = []
        try:
            if not self._traced and scenario.interval_blocks > 1:
                repeat = Repeat(path, policy)
                deque(repeat.spans(), maxlen=0)  # only its end shows that it is the same run
                self._repeat = repeat
        except NotRepeated as reason:
            self.step_s *= scenario.interval_blocks
            text = (
                f"The run has no per-block trace, and cannot be repeated: {reason}. So rates are means over its "
                f"timeline's step of {wording.duration(self.step_s)}, and shorter outages are smoothed away. "
                "To keep them, run with --trace."
            )
            notes.append(caveat("no-trace", text))
        notes += if_incomplete(self.summary)
        self.outline = Outline.of(self.summary, self._link, self.summary.duration_s, *notes)

    def goodput_bps(self, direction: str) -> float:
        reverse = self.summary.reverse if direction == "reverse" else None
        return (reverse["goodput_bps"] if reverse else self.summary.goodput_bps) or 0.0

    def rates(self, direction: str) -> Iterator[Rates]:
        """Raises InputError on reaching damage, or if a file holds less than the summary of a finished run."""
        reached_s = 0.0
        for rates in (self._blocks if self._traced else self._repeated if self._repeat else self._intervals)(
            direction == "reverse"
        ):
            reached_s = float(rates.edges_s[-1])
            yield rates
        if not reached_s or (self.summary.complete and reached_s < self.summary.duration_s - self._link.block_s / 2):
            file = self._reader.path / ("trace.csv" if self._traced else "timeline.csv")
            raise InputError(f"{file}: is cut short: it ends after {reached_s:g} s of {self.summary.duration_s:g} s")

    def _blocks(self, reverse: bool) -> Iterator[Rates]:
        first = 0
        for sent_bps, delivered_bps in self._reader.trace_rates(reverse=reverse):
            yield Rates.of_blocks(first, self._link.block_s, sent_bps, delivered_bps)
            first += len(sent_bps)

    def _repeated(self, reverse: bool) -> Iterator[Rates]:
        for span in self._repeat.spans() if self._repeat else ():
            yield Rates.of_blocks(span.start, self._link.block_s, *span_rates_bps(span.directions[reverse], self._link))

    def _intervals(self, reverse: bool) -> Iterator[Rates]:
        timeline, prefix = self._reader.read_timeline(), REVERSE * reverse
        edges_s, delivered_bps = np.append(0.0, timeline.ends_s), timeline.column(f"{prefix}goodput_bps")
        whole = np.isclose(np.diff(edges_s), timeline.column("interval_s"), rtol=1e-2, atol=0) & (delivered_bps >= 0)
        if not whole.all():
            raise InputError(f"{self._reader.path / 'timeline.csv'}: is damaged at {edges_s[whole.argmin()]:g} s")
        sent_bps = timeline.column(f"{prefix}ase") * self._link.net_symbol_rate_hz
        if self.summary.radio:
            sent_bps = timeline.column(f"{prefix}sent_bps")
        if len(timeline):
            failed = sent_bps > delivered_bps * (1 + _TIMELINE_ROUNDING)
            yield Rates(edges_s, np.where(failed, sent_bps, delivered_bps), delivered_bps)
