"""A run as a trace for Mahimahi's mm-link.

From its LinkQueue and its manual: each line is a whole number of milliseconds, never decreasing, at which
1500 bytes may cross. Nothing else is allowed, not even an empty line. The trace repeats with a period of its
last line, which must not be 0.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Ints
from linkctl.base.caveats import Caveat, as_json, caveat
from linkctl.base.errors import InputError
from linkctl.base.files import new_file
from linkctl.base.shown import Shown
from linkctl.bridges.capacity import FORWARD_EXPORTED, Rates, StoredRun, check_scale, round_scale

PACKET_BITS = 1500 * 8
LINES = 30_000_000  # about 200 MB, all of which mm-link loads
_LEAST_LINES = 100  # so that rounding to whole packets stays under half of the tolerance
_TOLERANCE = 0.01
_USUAL_BPS = 200e6  # the most that is suggested: mm-link handles each packet in user space
_BATCH = 200_000


@dataclass(frozen=True, repr=False)
class Exported(Shown):
    view = "export"

    file: str
    format: str
    rate_scale: float
    lines: int
    period_s: float
    step_s: float
    mean_bps: float  # of the trace
    scaled_goodput_bps: float
    caveats: list[Caveat]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | as_json(self.caveats)


def export(folder: Path, scale: float, out: Path, direction: str = "forward", policy: str | None = None) -> Exported:
    run = StoredRun(folder, policy)
    if direction not in run.directions:
        raise InputError(f"{folder}: has no {direction} direction; run it with --set link.duplex=true")
    goodput_bps = run.goodput_bps(direction)
    _check_size(folder, goodput_bps, run.summary.duration_s, check_scale(scale))
    schedule, notes = Schedule(run.rates(direction), scale), list(run.outline.caveats)
    if direction == "forward" and len(run.directions) > 1:
        notes.append(FORWARD_EXPORTED)
    with new_file(out) as file:
        for stamps_ms in schedule:
            file.write(("\n".join(map(str, stamps_ms.tolist())) + "\n").encode())
        mean_bps, scaled_bps = schedule.lines * PACKET_BITS * 1e3 / schedule.period_ms, schedule.bits / schedule.end_s
        if run.summary.complete and not math.isclose(scaled_bps, goodput_bps * scale, rel_tol=_TOLERANCE / 2):
            raise InputError(
                f"{folder}: is damaged: its rates come to {wording.bit_rate(scaled_bps / scale)}, "
                f"and its summary says {wording.bit_rate(goodput_bps)}"
            )
        if not (schedule.lines and math.isclose(mean_bps, scaled_bps, rel_tol=_TOLERANCE)):
            raise InputError(f"{folder}: is too short for a trace in whole milliseconds and whole packets")
    if (dark_s := schedule.end_s - schedule.last_delivery_s) >= 1e-3:
        notes.append(
            caveat(
                "final-outage-kept",
                f"The run ends in an outage of {wording.duration(dark_s)}. Mahimahi repeats a trace from its last "
                "line, so one packet is moved to the end to keep that outage.",
            )
        )
    return Exported(
        str(out), "mahimahi", scale, schedule.lines, schedule.period_ms / 1e3, run.step_s, mean_bps, scaled_bps, notes
    )


def _check_size(folder: Path, goodput_bps: float, duration_s: float, scale: float) -> None:
    if not goodput_bps > 0:
        raise InputError(f"{folder}: the run delivered nothing, and a Mahimahi trace needs at least one packet")
    unscaled = goodput_bps * duration_s / PACKET_BITS
    if unscaled * scale > LINES:
        lines = min(LINES, max(_USUAL_BPS * duration_s / PACKET_BITS, 2.5 * _LEAST_LINES))
        fitting, problem = round_scale(lines / unscaled), f"and the limit is {LINES:,}"
    elif unscaled * scale < _LEAST_LINES:
        fitting, problem = round_scale(2.5 * _LEAST_LINES / unscaled), "too few to give the rate within 1 %"
    else:
        return
    raise InputError(
        f"{folder}: at --rate-scale {scale:g} the trace would have {wording.counted(round(unscaled * scale), 'line')}, "
        f"{problem}; --rate-scale {fitting:g} fits, with a mean of {wording.bit_rate(goodput_bps * fitting)}"
    )


class Schedule:
    """The lines, in batches. Packet k crosses in the millisecond in which k − ½ packets have been delivered.

    The last is put at the run's end, which makes the trace's period the run's length.
    """

    def __init__(self, rates: Iterable[Rates], scale: float) -> None:
        self._rates, self._scale = rates, scale
        self.lines = 0
        self.bits = self.end_s = self.last_delivery_s = 0.0

    @property
    def period_ms(self) -> int:
        return max(1, math.ceil(self.end_s * 1e3 - 1e-4))

    def __iter__(self) -> Iterator[Ints]:
        held = None
        for rates in self._rates:
            for stamps_ms in self._stamps(rates):
                if held is not None:
                    yield held
                held = stamps_ms
        if held is not None:
            held[-1] = self.period_ms
            yield held

    def _stamps(self, rates: Rates) -> Iterator[Ints]:
        bps, edges_s = rates.delivered_bps * self._scale, rates.edges_s
        bits = np.cumsum(np.append(self.bits, bps * np.diff(edges_s)))
        self.bits, self.end_s = float(bits[-1]), float(edges_s[-1])
        if bps.any():
            self.last_delivery_s = float(edges_s[1:][bps > 0][-1])
        if self.bits > 2 * LINES * PACKET_BITS:
            raise InputError("the run's rates come to far more than its summary says")
        total = math.ceil(self.bits / PACKET_BITS - 0.5)
        while self.lines < total:
            first, self.lines = self.lines, min(total, self.lines + _BATCH)
            due = (np.arange(first, self.lines) + 0.5) * PACKET_BITS
            due = np.clip(due, np.nextafter(bits[0], np.inf), bits[-1])  # against rounding at the ends
            step = bits.searchsorted(due) - 1
            time_s = np.minimum(edges_s[step] + (due - bits[step]) / bps[step], edges_s[step + 1])
            earliest_ms = np.floor(edges_s[step] * 1e3 + 1e-4) + 1
            yield np.maximum(np.ceil(time_s * 1e3 - 1e-4), earliest_ms).astype(np.int64)
