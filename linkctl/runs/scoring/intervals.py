"""Sums over the timeline's intervals. Blocks are added in order, so no figure depends on where spans were cut."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linkctl.base.arrays import Floats, Ints
from linkctl.control.delivery import queue
from linkctl.control.delivery.causes import NAMES, causes_of, link_causes
from linkctl.control.delivery.errors import ErrorCounter
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.scoring import sums as kernels
from linkctl.theory.modes import rates

_ENDLESS = 2**62


@dataclass(frozen=True)
class Intervals:
    """Consecutive intervals of `blocks` each, on the arrays' first axis. A whole run is one such interval.

    `figures.py` makes the figures from these. `_Scorer.intervals` says what each array holds.
    """

    start: int
    blocks: int
    sums: Mapping[str, NDArray[Any]]
    means: Mapping[str, Floats]
    extremes: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.sums["sent"])


@dataclass(frozen=True)
class Rows:
    """The same intervals of each direction, forward first.

    `link` is the forward direction with the causes of the whole link, which is down if either direction is.
    """

    link: Intervals
    directions: list[Intervals]


class IntervalScorer:
    """Over the timeline's intervals, or with `on_demand` over whatever was added since the last `finish`."""

    def __init__(self, scenario: Scenario, *, on_demand: bool = False) -> None:
        self._lowest_db = scenario.link.thresholds_db[0], scenario.link.delivery_db[0]
        self._interval = _ENDLESS if on_demand else scenario.interval_blocks
        self._scorers = [_Scorer(scenario, on_demand) for _ in range(1 + scenario.link.duplex)]
        self._start = self._blocks = 0  # of the interval that is open
        self._link_counts = np.zeros((1, len(NAMES)), dtype=np.int64)
        self.causes: list[Ints] = []  # of the last span's blocks: for each direction, then on a duplex link for both
        self.fades: list[Ints] = []  # likewise, for each direction

    def add(self, span: LinkSpan) -> list[Rows]:
        """The intervals that this span completes."""
        edges = queue.interval_edges(self._blocks, span.blocks, self._interval)
        whole, self._blocks = divmod(self._blocks + span.blocks, self._interval)
        found = [causes_of(each, *self._lowest_db) for each in span.directions]
        self.causes, self.fades = [each[0] for each in found], [each[1] for each in found]
        for scorer, each, causes in zip(self._scorers, span.directions, self.causes, strict=True):
            scorer.add(each, causes, edges)
        if span.reverse:
            self.causes.append(link_causes(*self.causes))
            self._link_counts = _extended(self._link_counts, whole)
            kernels.count_values(edges, self.causes[-1], self._link_counts)
        return [self._take(whole, self._interval)] if whole else []

    def finish(self) -> list[Rows]:
        """The last interval, if it is a short one."""
        blocks, self._blocks = self._blocks, 0
        if not blocks:
            return []
        self._link_counts = _extended(self._link_counts, 1)
        for scorer in self._scorers:
            scorer.extend(1)
        return [self._take(1, blocks)]

    def nothing(self) -> Rows:
        """No interval, with every array in its shape."""
        return self._take(0, 1)

    def _take(self, count: int, blocks: int) -> Rows:
        start, self._start = self._start, self._start + count * blocks
        forward, *others = directions = [scorer.intervals(start, count, blocks) for scorer in self._scorers]
        counts, self._link_counts = self._link_counts[:count], self._link_counts[-1:]
        return Rows(replace(forward, sums={**forward.sums, "causes": counts}) if others else forward, directions)


class _Scorer:
    """One direction. Its arrays have a row for each interval not yet taken, of which the last is still open."""

    def __init__(self, scenario: Scenario, on_demand: bool) -> None:
        link, self._on_demand = scenario.link, on_demand
        self._counter, self._rates = ErrorCounter(link.modes), rates(link.modes)
        self._scratch, self._single = kernels.scratch()
        self._sums = np.zeros((1, kernels.SUMS))
        self._sums[:, kernels.LEAST] = np.inf
        self._counts = np.zeros((1, kernels.MODES + len(self._rates)), dtype=np.int64)
        self._traffic: Floats = np.zeros((1, queue.COLUMNS))
        self._last_modes: Ints | None = None
        self._knows_losses = self._knows_power = False

    def extend(self, rows: int) -> None:
        self._sums, self._counts, self._traffic = (
            _extended(array, rows) for array in (self._sums, self._counts, self._traffic)
        )
        self._sums[1:, kernels.LEAST] = np.inf

    def add(self, span: LinkSpan, causes: Ints, edges: Ints) -> None:
        self.extend(len(edges) - 2)
        snr_db, modes, delivery = np.ascontiguousarray(span.snr_db), span.modes, span.delivery
        last_modes = modes[:, 0].copy() if self._last_modes is None else self._last_modes
        self._last_modes = modes[:, -1].copy()
        losses_db, power = span.channel.losses_db, span.channel.power
        self._knows_losses, self._knows_power = losses_db is not None, power is not None
        blocks = snr_db, span.highest_decodable_mode, delivery.on_air, span.bits
        data_db = span.channel.data_db[:, : span.blocks]
        if (samples := data_db.shape[2]) > 1:
            errors = self._counter.errors(data_db, modes.repeat(samples, axis=1)).mean(axis=-1)
        else:
            errors = self._counter.errors(snr_db, modes)
        kernels.add_bits(edges, blocks, errors, self._rates, self._scratch, self._sums)
        if losses_db is not None:
            kernels.add_losses(edges, np.ascontiguousarray(losses_db), self._sums)
        if power is not None:
            scale = float(power.exponent), float(power.zero_dbm)
            kernels.add_power(edges, np.ascontiguousarray(power.level_db), *scale, self._single, self._sums)
        kernels.count(edges, modes, last_modes, delivery.delivered, delivery.lost, causes, self._counts)
        if span.traffic and self._on_demand:
            row, more, greatest = self._traffic[0], span.traffic.in_span, np.arange(queue.COLUMNS) >= queue.LONGEST
            row[:] = np.where(greatest, np.maximum(row, more), row + more)
        elif span.traffic:
            self._traffic = span.traffic.by_interval

    def intervals(self, start: int, count: int, blocks: int) -> Intervals:
        """Take the first so many rows. Bits are per symbol over all wavelengths, and traffic is as in its queue."""
        sums, counts, traffic = self._sums[:count], self._counts[:count], self._traffic[:count]
        self._sums, self._counts, self._traffic = self._sums[count:], self._counts[count:], self._traffic[count:]
        added = {
            "sent": sums[:, kernels.SENT],
            "delivered": sums[:, kernels.DELIVERED],
            "oracle": sums[:, kernels.ORACLE],
            "errors": sums[:, kernels.ERRORS],
            "causes": counts[:, : len(NAMES)],
            "modes": counts[:, kernels.MODES :],  # wavelength-blocks, from off upwards
            "switches": counts[:, kernels.SWITCHES],
            "blocks_sent": counts[:, kernels.BLOCKS_SENT],
            "blocks_lost": counts[:, kernels.BLOCKS_LOST],
            "received_mw": sums[:, kernels.POWER] * (1 if self._knows_power else np.nan),
            "traffic_lost": traffic[:, queue.LOST],
            "traffic_late": traffic[:, queue.LATE],
            "traffic_delivered": traffic[:, queue.DELIVERED],
            "latency": traffic[:, queue.LATENCY],
        }
        means = {
            "snr_db": sums[:, kernels.TOP] / blocks,  # of the best wavelength
            "losses_db": sums[:, kernels.LOSSES_FROM :] / (blocks if self._knows_losses else np.nan),
        }
        extremes = {
            "snr_db": sums[:, kernels.LEAST],
            "latency": traffic[:, queue.LONGEST],
            "backlog": traffic[:, queue.BACKLOG],
        }
        return Intervals(start, blocks, added, means, extremes)


def _extended(rows: NDArray[Any], more: int) -> NDArray[Any]:
    return np.vstack([rows, np.zeros((more, rows.shape[1]), rows.dtype)]) if more else rows
