"""A run's totals."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.channel.losses.registry import LOSSES
from linkctl.control.delivery.causes import STARTUP
from linkctl.control.delivery.queue import TrafficQueue
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.scoring.figures import measured, placed
from linkctl.runs.scoring.intervals import Intervals, IntervalScorer, Rows
from linkctl.runs.scoring.ranges import Ranges
from linkctl.runs.scoring.service import ServiceTally
from linkctl.runs.scoring.stretches import DownStretch, Outages, Stretches
from linkctl.runs.scoring.verdict import DIRECTIONS, ber_target_of, targets

_SNR_FROM_DB, _SNR_STEP_DB, _SNR_BINS = -60.0, 0.25, 1040
_OUTAGES_ALWAYS_LOGGED = 1000
_SNR_EVERY = 7  # blocks between the samples of the SNR histogram
_LEAST = ("snr_db",)  # the extremes that are least values; the others are greatest


class Tally:
    """`queues` has each direction's, which is only read: for its latencies, and for what it still holds."""

    def __init__(self, scenario: Scenario, queues: list[TrafficQueue | None]) -> None:
        self._scenario, self._scorer = scenario, IntervalScorer(scenario)
        nothing = self._scorer.nothing()
        self._directions = [_Direction(scenario, nothing.link, queue) for queue in queues]
        self._link, self._link_outages = _Totals(nothing.link), Stretches()  # kept only on a duplex link
        self._ranges, self._service = Ranges(scenario.link.block_s), ServiceTally(scenario)

    @property
    def blocks(self) -> int:
        return self._directions[0].totals.blocks

    def add(self, span: LinkSpan) -> tuple[list[Rows], Outages]:
        """The intervals that this span completes, and each direction's outages that end in it and are to be logged."""
        rows = self._count(self._scorer.add(span))
        self._ranges.add(span)
        self._service.add(span, self._scorer.causes[-1], self._scorer.beam_causes[-1])
        down = [causes * (causes != STARTUP) for causes in self._scorer.causes]
        if span.reverse:
            self._link_outages.add(span.start, down.pop())
        pairs = zip(self._scorer.fades, self._scorer.beam_causes, strict=False)
        faded = [fades * ((beam > 0) & (beam != STARTUP)) for fades, beam in pairs]  # like outages, after the start-up
        directions = zip(self._directions, span.directions, down, faded, strict=True)
        return rows, [tally.add(each, causes, fades) for tally, each, causes, fades in directions]

    def finish(self) -> tuple[list[Rows], Outages]:
        return self._count(self._scorer.finish()), [tally.outages.still_open() for tally in self._directions]

    def figures(self) -> dict[str, Any]:
        """The measured part of a summary. Before the first interval ends, every mean is undefined."""
        block_s, each = self._scenario.link.block_s, [tally.figures() for tally in self._directions]
        figures = {
            "blocks": self.blocks,
            "duration_s": round(self.blocks * block_s, 9),
            "range_m": self._ranges.figures(),
            **each[0],
            **self._service.figures(each[0]),
        }
        if len(each) > 1:
            figures |= dict(zip(DIRECTIONS, each, strict=True))
            figures["availability"] = _measure(self._link.whole(), self._scenario)["availability"]
            figures["link_outages"] = self._link_outages.describe(block_s)
        return figures

    def figures_now(self) -> dict[str, Any]:
        """With the interval that is still open, which stays so."""
        twin, kept = copy.copy(self), {id(self._scenario): self._scenario}
        twin._scorer, twin._directions, twin._link = copy.deepcopy((self._scorer, self._directions, self._link), kept)
        twin._count(twin._scorer.finish())
        return twin.figures()

    def _count(self, parts: list[Rows]) -> list[Rows]:
        for part in parts:
            for tally, intervals in zip(self._directions, part.directions, strict=True):
                tally.totals.add(intervals)
            if len(part.directions) > 1:
                self._link.add(part.link)
        return parts


class _Totals:
    """Intervals added up, in order whatever the batch."""

    def __init__(self, like: Intervals) -> None:
        self.blocks = 0
        self._sums, self._weighted = (
            {name: np.zeros((1, *rows.shape[1:]), rows.dtype) for name, rows in group.items()}
            for group in (like.sums, like.means)
        )
        self._extremes = {name: np.full(1, np.nan) for name in like.extremes}

    def add(self, part: Intervals) -> None:
        self.blocks += len(part) * part.blocks
        weighted = {name: rows * part.blocks for name, rows in part.means.items()}
        for totals, group in ((self._sums, part.sums), (self._weighted, weighted)):
            for name, rows in group.items():
                if rows.dtype.kind == "i":  # exact in any order
                    totals[name] = totals[name] + rows.sum(axis=0)
                else:
                    totals[name] = np.concatenate([totals[name], rows]).cumsum(axis=0)[-1:].copy()
        for name, rows in part.extremes.items():
            pick = np.fmin if name in _LEAST else np.fmax
            self._extremes[name] = pick(self._extremes[name], pick.reduce(rows))

    def whole(self) -> Intervals:
        means = {name: total / max(1, self.blocks) for name, total in self._weighted.items()}
        return Intervals(0, self.blocks, dict(self._sums), means, self._extremes)


class _Direction:
    def __init__(self, scenario: Scenario, like: Intervals, queue: TrafficQueue | None) -> None:
        self._scenario, self._queue, self.totals = scenario, queue, _Totals(like)
        notable_blocks = scenario.link.blocks_in(min(scenario.output.min_outage_s, 1e12))
        self.outages, self._fades = Stretches(_OUTAGES_ALWAYS_LOGGED, notable_blocks), Stretches()
        self._snr_counts = np.zeros(_SNR_BINS, dtype=np.int64)

    def add(self, span: LinkSpan, down: Ints, fades: Ints) -> Iterator[DownStretch]:
        self._fades.add(span.start, fades)
        _bin(np.ascontiguousarray(span.snr_db), -span.start % _SNR_EVERY, self._snr_counts)
        return self.outages.add(span.start, down)

    def figures(self) -> dict[str, Any]:
        link, whole = self._scenario.link, self.totals.whole()
        if self._queue:  # what is still queued is late already if its deadline has passed
            late = np.minimum(whole.sums["traffic_late"] + self._queue.overdue(), whole.blocks)
            whole = replace(whole, sums={**whole.sums, "traffic_late": late})
        figures = _measure(whole, self._scenario)
        figures["startup_s"] = figures["startup_s"] or 0.0
        for loss in LOSSES:
            if not (loss.always_listed or figures["loss_db"][loss.name]):
                del figures["loss_db"][loss.name]
        figures |= {"ber_target": ber_target_of(link), "block_error_target": link.block_error_target}
        used = np.flatnonzero(self._snr_counts)
        first, last = (int(used[0]), int(used[-1]) + 1) if len(used) else (0, 0)
        return figures | {
            "meets_target": all(target.met for target in targets(figures)),
            "mode_share": (whole.sums["modes"][0] / max(1, whole.blocks * len(link.wavelengths_nm))).tolist(),
            "traffic": self._traffic(figures.get("traffic", {})),
            "outages": self.outages.describe(link.block_s),
            "fades": self._fades.describe(link.block_s),
            "snr_histogram": {
                "from_db": _SNR_FROM_DB + first * _SNR_STEP_DB,
                "step_db": _SNR_STEP_DB,
                "counts": self._snr_counts[first:last].tolist(),
            },
        }

    def _traffic(self, figures: dict[str, Any]) -> dict[str, Any] | None:
        queue, table, blocks = self._queue, self._scenario.traffic, self.totals.blocks
        if queue is None or table is None:
            return None
        for name, share in (("median", 0.5), ("p99", 0.99)):
            latency = queue.latency(share)
            figures["latency_s"][name] = None if latency is None else latency * self._scenario.link.block_s
        return {**table.model_dump(), **figures, "queued": min(1.0, queue.held / blocks) if blocks else None}


def _measure(whole: Intervals, scenario: Scenario) -> dict[str, Any]:
    """The declared figures, each in its place in a summary."""
    values: dict[str, float | None] = {}
    for figure in measured(scenario.traffic is not None, scenario.radio is not None):
        if figure.path and figure.measure:
            value = float(np.asarray(figure.measure(whole, scenario.link))[0]) if whole.blocks else np.nan
            values[figure.name] = value if value == value else None
    return placed(values)


@compiled_in_place
def _bin(snr_db: Floats, first: int, counts: Ints) -> None:
    for beam in range(len(snr_db)):
        for block in range(first, snr_db.shape[1], _SNR_EVERY):
            counts[max(0, min(int((snr_db[beam, block] - _SNR_FROM_DB) / _SNR_STEP_DB), _SNR_BINS - 1))] += 1
