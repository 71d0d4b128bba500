"""The `lookup` policy: closed-form thresholds on the newest report alone, whose error is taken as Gaussian."""

import numpy as np

from linkctl.base.arrays import Ints
from linkctl.channel.span import READING_S
from linkctl.control.delivery.reach import modes_reached
from linkctl.control.policies.interface import Feedback, FeedbackSpan, LinkInfo
from linkctl.theory.tables.design import SHEET_ROWS
from linkctl.theory.tables.entry import SNR_STEP_DB, TableKey, nearest_snr_db

_FIRST_LOOK_BLOCKS = 100
_LOWEST_DB = -20.0  # the tables' last row
_AMPLE_DB = 30.0  # so far over the highest mode, all levels have the same thresholds


class Lookup:
    """The entry is that of the terminal's readings, or without any, that of the last second's highest report."""

    reads_tables = True

    def __init__(self, uncertainty_db: float = 0.5) -> None:
        self._uncertainty_db = uncertainty_db

    def reset(self, link: LinkInfo) -> None:
        self._link = link
        self._period = max(round(READING_S / link.block_s), 4 * link.delay_blocks, _FIRST_LOOK_BLOCKS)
        self._review_at: int | None = None
        self._level_db = self._peak_db = _LOWEST_DB
        self._highest_db = float(link.thresholds_db[-1]) + _AMPLE_DB
        self._condition: TableKey | None = None
        self._thresholds_db = np.zeros(0)
        # What a terminal with no sensors needs is built now, so that no decision waits for it.
        for level_db in [*np.arange(_LOWEST_DB, self._highest_db, SHEET_ROWS * SNR_STEP_DB), self._highest_db]:
            link.tables.lookup(TableKey(level_db, level_db), 0.0)
        modes_reached(np.zeros(0), link.thresholds_db)

    def decide(self, feedback: Feedback) -> Ints:
        self._prepare(feedback.block, feedback.condition, strongest_db := float(feedback.snr_db.max()))
        self._peak_db = max(self._peak_db, strongest_db)
        return self._thresholds_db.searchsorted(feedback.snr_db, side="right")

    def decide_span(self, feedback: FeedbackSpan) -> Ints:
        modes = np.empty_like(feedback.snr_db, dtype=np.uint8)
        for start, stop, readings in feedback.by_readings():
            while start < stop:
                end = min(
                    stop, self._prepare(start, readings.condition, float(feedback.snr_db[start - feedback.block].max()))
                )
                rows = slice(start - feedback.block, end - feedback.block)
                modes[rows] = modes_reached(feedback.snr_db[rows].T, self._thresholds_db).T
                self._peak_db, start = max(self._peak_db, float(feedback.snr_db[rows].max())), end
        return modes

    def _prepare(self, block: int, sensed: TableKey | None, strongest_db: float) -> int:
        """Bring the thresholds up to date. Returns the block of the next review."""
        if self._review_at is None:
            self._review_at, self._level_db = block + _FIRST_LOOK_BLOCKS, strongest_db
        elif block >= self._review_at:
            self._level_db, self._peak_db = self._peak_db, _LOWEST_DB
            self._review_at = (block // self._period + 1) * self._period
        level_db = nearest_snr_db(min(self._level_db, self._highest_db) if self._level_db > _LOWEST_DB else _LOWEST_DB)
        if (condition := sensed or TableKey(level_db, level_db)) != self._condition:
            entry = self._link.tables.lookup(condition, self._uncertainty_db)
            self._condition, self._thresholds_db = condition, np.array(entry.thresholds_db)
            self._link.announce(block, entry)
        return self._review_at
