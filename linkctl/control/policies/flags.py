"""Policies whose kernel reads delivery flags. One kernel decides a block or a span, so the two cannot differ."""

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.channel.span import Readings
from linkctl.control.delivery.acks import DELIVERED, RELOCKING, SENT, AckWindow, transmit
from linkctl.control.policies.interface import Feedback, FeedbackSpan, LinkInfo, by_wavelength

_MOST_UNROLLED = 5


class Reports(NamedTuple):
    """A span's reports, by wavelength, and the modem that acknowledges what is sent."""

    block: int
    snr_db: Floats
    report_block: Ints
    acks: AckWindow


class FlagDriven:
    """A subclass calls `reset` here first, and fills in `modes` (wavelengths, blocks) in `_run`."""

    _reads_flags = True  # on this link

    def reset(self, link: LinkInfo) -> None:
        # A span of one block, for `decide` to fill: its report acknowledges column 0, and it is column 1.
        beams = len(link.wavelengths_nm)
        self._modes, acks = np.zeros((beams, 1), np.uint8), AckWindow.blank(beams, 1, 1, link.switch_blocks)
        self._one = Reports(0, np.zeros((beams, 1)), np.zeros(1, np.int64), acks)

    def decide(self, feedback: Feedback) -> Ints:
        _, snr_db, report_block, acks = self._one
        snr_db[:, 0], report_block[0] = feedback.snr_db, feedback.report_block
        if self._reads_flags:
            acks.planes[SENT, :, 0], acks.planes[DELIVERED, :, 0] = feedback.modes, feedback.delivered
            acks.planes[RELOCKING, :, 0] = False if feedback.locked is None else ~feedback.locked
        reports = Reports(int(feedback.block), snr_db, report_block, acks)
        spot_m = None if feedback.spot_m is None else feedback.spot_m[None]
        self._run(reports, self._modes, [(feedback.block, feedback.readings)], spot_m)
        return self._modes.astype(np.intp).ravel()

    def decide_with_acks(self, feedback: FeedbackSpan, acks: AckWindow) -> Ints:
        """The span form, in which a kernel of ours steps the modem for its delivery flags."""
        snr_db = by_wavelength(feedback.snr_db, len(self._modes))
        reports = Reports(feedback.block, snr_db, np.require(feedback.report_block, np.int64, ["C", "W"]), acks)
        modes = np.empty(snr_db.shape, np.uint8)
        self._run(reports, modes, feedback.readings, feedback.spot_m)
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
    """The column that this row's report acknowledges: that of the block before it was made."""
    return max(min(reports.report_block[row] - reports.block, row) + reports.acks.first - 1, 0)


@compiled_in_place
def put_on_air(reports: Reports, beam: int, row: int, mode: int, modes: Ints) -> None:
    """Record a decision, and transmit it."""
    modes[beam, row] = mode
    transmit(reports.acks, beam, row, mode)
