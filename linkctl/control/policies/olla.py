"""Outer-loop link adaptation on delivery flags."""

from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.channel.span import Readings
from linkctl.control.delivery.acks import acknowledgement
from linkctl.control.policies.flags import FlagDriven, Reports, column_of, put_on_air
from linkctl.control.policies.interface import LinkInfo
from linkctl.control.policies.thresholds import Tmos

_LEAST_MARGIN_DB = -1.0  # the paper's modes are delivered from 0.5 dB under their thresholds, so more gains nothing
_MOST_MARGIN_DB = 8.0  # at the default steps, even this takes 8,000 blocks to work off
_USUAL_BLER = 0.01  # aimed at where the link has no target
_BLACKOUT_DB = 6.0  # under the lowest mode: a beam that has gone, which no margin would have saved


class _Loop(NamedTuple):
    thresholds_db: Floats
    step_db: float
    creep_db: float


class Olla(FlagDriven):
    """A margin per wavelength that rises by `step_db` on a lost block and creeps down on a delivered one.

    The steps balance when `loss_target` of the blocks are lost; by default that is the block error target, or
    twice the BER target, which holds it even if every lost block has a BER of 0.5. Against windup, the margin is
    bounded, and does not rise on a blackout: a loss with the estimate far under the lowest mode. While a
    wavelength is off or in the highest mode, its margin creeps down to zero and no further.
    """

    def __init__(
        self, threshold_db: float | None = None, step_db: float = 0.5, loss_target: float | None = None
    ) -> None:
        self._tmos = Tmos(threshold_db)
        self.step_db, self.loss_target = step_db, loss_target

    def reset(self, link: LinkInfo) -> None:
        super().reset(link)
        thresholds_db = np.maximum(*self._tmos.rule(link.modes, link.ber_target))
        target = self.loss_target or link.block_error_target or (2 * link.ber_target if link.holds_ber else _USUAL_BLER)
        self._loop = _Loop(thresholds_db, float(self.step_db), self.step_db * target / (1 - target))
        self.margins_db, self._seen = np.zeros(len(link.wavelengths_nm)), -1
        self._run(*self._no_blocks(), [], None)

    def _run(self, reports: Reports, modes: Ints, readings: list[tuple[int, Readings]], spot_m: Floats | None) -> None:
        self._seen = _follow(self._loop, self.margins_db, self._seen, reports, modes)


@compiled_in_place
def _follow(loop: _Loop, margins_db: Floats, seen: int, reports: Reports, modes: Ints) -> int:
    """Returns the block of the last report seen."""
    newest = seen
    for beam in range(len(margins_db)):
        margin_db, mode, newest = margins_db[beam], 0, seen
        for row in range(len(reports.report_block)):
            snr_db = reports.snr_db[beam, row]
            if reports.report_block[row] != newest:
                newest, column = reports.report_block[row], column_of(reports, row)
                sent, delivered = acknowledgement(reports.acks, beam, column)
                margin_db = _moved(loop, margin_db, sent, delivered, snr_db)
            while mode < len(loop.thresholds_db) and snr_db - margin_db >= loop.thresholds_db[mode]:
                mode += 1
            while mode > 0 and not snr_db - margin_db >= loop.thresholds_db[mode - 1]:
                mode -= 1
            put_on_air(reports, beam, row, mode, modes)
        margins_db[beam] = margin_db
    return newest


@compiled_in_place
def _moved(loop: _Loop, margin_db: float, mode: int, delivered: bool, snr_db: float) -> float:
    if mode == 0 or (delivered and mode == len(loop.thresholds_db)):
        return max(margin_db - loop.creep_db, min(margin_db, 0.0))
    if delivered:
        return max(margin_db - loop.creep_db, _LEAST_MARGIN_DB)
    if snr_db >= loop.thresholds_db[0] - _BLACKOUT_DB:
        return min(margin_db + loop.step_db, _MOST_MARGIN_DB)
    return margin_db
