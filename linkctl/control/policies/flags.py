"""Policies whose kernel reads delivery flags. One kernel decides a block or a span, so the two cannot differ."""

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.channel.span import Readings
from linkctl.control.delivery.outcomes import Outcomes
from linkctl.control.policies.interface import Feedback, FeedbackSpan, LinkInfo, by_wavelength

_MOST_UNROLLED = 5


class Reports(NamedTuple):
    """A span's reports, by wavelength, and its `Outcomes`, whose fields are explained there."""

    block: int
    snr_db: Floats
    report_block: Ints
    aired: Ints
    best: Ints
    relocking: Bools
    first: int
    mode: Ints
    dark_blocks: Floats
    switch_blocks: float


class FlagDriven:
    """A subclass calls `reset` here first, and fills in `modes` (wavelengths, blocks) in `_run`."""

    _reads_flags = True  # on this link

    def reset(self, link: LinkInfo) -> None:
        beams, self._switch_blocks = len(link.wavelengths_nm), float(link.switch_blocks)
        # A span of one block, for `decide` to fill: its report tells of column 0, and it is column 1.
        told, air = (np.zeros((beams, 1)), np.zeros(1, np.int64)), (np.zeros(beams, np.uint8), np.zeros(beams))
        aired, best = np.zeros((2, beams, 2), np.uint8)
        self._modes = np.zeros((beams, 1), np.uint8)
        self._one = Reports(0, *told, aired, best, np.zeros((beams, 2), bool), 1, *air, self._switch_blocks)

    def decide(self, feedback: Feedback) -> Ints:
        _, *arrays = one = self._one
        one.snr_db[:, 0], one.report_block[0] = feedback.snr_db, feedback.report_block
        if self._reads_flags:
            one.aired[:, 0], one.best[:, 0] = feedback.modes, feedback.delivered
            np.multiply(one.best, one.aired, one.best)
            one.relocking[:, 0] = False if feedback.locked is None else ~feedback.locked
        spot_m = None if feedback.spot_m is None else feedback.spot_m[None]
        self._run(
            Reports._make((int(feedback.block), *arrays)), self._modes, [(feedback.block, feedback.readings)], spot_m
        )
        return self._modes.astype(np.intp).ravel()

    def decide_outcomes(self, feedback: FeedbackSpan, past: Outcomes) -> Ints:
        """The span form, for which the engine lets a kernel of ours work out its own delivery flags."""
        snr_db = by_wavelength(feedback.snr_db, len(self._one.mode))
        told = feedback.block, snr_db, np.require(feedback.report_block, np.int64, ["C", "W"])
        flags, air = (past.aired, past.best, np.ascontiguousarray(past.relocking)), (past.mode, past.dark_blocks)
        modes = np.empty(snr_db.shape, np.uint8)
        self._run(
            Reports(*told, *flags, past.first, *air, self._switch_blocks), modes, feedback.readings, feedback.spot_m
        )
        return modes.T

    def _no_blocks(self) -> tuple[Reports, Ints]:
        """Arguments with which to load the kernel, so that no decision waits for it."""
        return self._one._replace(report_block=self._one.report_block[:0]), self._modes

    def _run(self, reports: Reports, modes: Ints, readings: list[tuple[int, Readings]], spot_m: Floats | None) -> None:
        raise NotImplementedError


def counted(count: int) -> Sized:
    """A tuple's length is part of its type, so short loops are compiled for it, and take two thirds of the time."""
    return (True,) * count if count <= _MOST_UNROLLED else np.zeros(count, bool)


@compiled_in_place
def column_of(reports: Reports, row: int) -> int:
    """The column that this row's report tells of: that of the block before it was made."""
    return max(min(reports.report_block[row] - reports.block, row) + reports.first - 1, 0)


@compiled_in_place
def sent_before(reports: Reports, beam: int, column: int) -> int:
    """The mode that a report tells of. A block that a switch or a re-lock took says nothing of it, and reads as off."""
    return 0 if len(reports.relocking) and reports.relocking[beam, column] else int(reports.aired[beam, column])


@compiled_in_place
def put_on_air(reports: Reports, beam: int, row: int, mode: int, modes: Ints) -> None:
    """Record a decision, and what a later report will say was sent."""
    modes[beam, row] = mode
    if reports.switch_blocks >= 1:
        dark = reports.dark_blocks[beam] if mode == reports.mode[beam] else reports.switch_blocks
        reports.mode[beam], reports.dark_blocks[beam] = mode, max(dark - 1, 0.0)
        mode = mode if dark < 1 else 0
    reports.aired[beam, reports.first + row] = mode
