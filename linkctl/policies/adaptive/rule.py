"""Modes from a predicted SNR and its error, through one condition's entries in the lookup tables."""

import numpy as np

from linkctl.arrays import Floats, Ints
from linkctl.tables.entry import UNCERTAINTIES_DB, Condition
from linkctl.tables.lookup import LookupTables

_CELL_DB = 0.02
_ERROR_CELL_DB = 0.02
# Caution moves a threshold even where the prediction is exact.
_LEAST_ERROR_DB = 0.12
_ERRORS_DB = np.array(UNCERTAINTIES_DB)
_NEAREST_COLUMN = np.searchsorted(
    (_ERRORS_DB[1:] + _ERRORS_DB[:-1]) / 2,
    (np.arange(_ERRORS_DB[-1] / _ERROR_CELL_DB + 1) + 0.5) * _ERROR_CELL_DB,
)


class Rule:
    """The entries' thresholds, moved by `caution` times the error, but never below those of most goodput."""

    def __init__(self, tables: LookupTables, condition: Condition, caution: float) -> None:
        moved = tables.thresholds_db(condition) + caution * (_ERRORS_DB[:, None] + _LEAST_ERROR_DB)
        cells = np.ceil(np.maximum(moved, tables.boldest_thresholds_db()) / _CELL_DB - 1e-6).astype(np.intp)
        self._first, self._last = int(cells.min()) - 1, int(cells.max())
        edges = np.column_stack(
            [np.full(len(cells), self._first), cells, np.full(len(cells), self._last + 1)]
        )
        modes = np.tile(np.arange(cells.shape[1] + 1, dtype=np.uint8), len(cells))
        self._modes = np.repeat(modes, np.diff(edges).ravel())
        self._row_starts = _NEAREST_COLUMN * (self._last + 1 - self._first)

    def modes(self, snr_db: Floats, error_db2: Floats) -> Ints:
        rows = self._row_starts.take((np.sqrt(error_db2) * (1 / _ERROR_CELL_DB)).astype(np.intp), mode="clip")
        place = snr_db * (1 / _CELL_DB)
        place -= self._first - 1e-6
        cells = np.clip(place, 0, self._last - self._first, out=place).astype(np.intp)
        cells += rows
        return self._modes.take(cells)
