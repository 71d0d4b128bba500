"""The tables as a controller uses them."""

from functools import lru_cache

from linkctl.base.arrays import Floats
from linkctl.theory.law import LossLaw
from linkctl.theory.modes import rates
from linkctl.theory.tables.cache import Arrays, cached
from linkctl.theory.tables.design import SHEET_ROWS, TableSpec, boldest_thresholds_db, build_sheet
from linkctl.theory.tables.entry import (
    SNR_STEP_DB,
    UNCERTAINTIES_DB,
    TableEntry,
    TableKey,
    nearest_snr_db,
    tabulated_uncertainty_db,
)


class LookupTables:
    """Entries by channel condition and by the uncertainty of the fed-back SNR."""

    uncertainties_db = UNCERTAINTIES_DB

    def __init__(self, spec: TableSpec, net_symbol_rate_hz: float) -> None:
        self._spec, self.gains_db = spec, spec.gain_db
        self._net_symbol_rate_hz = net_symbol_rate_hz

    def lookup(self, condition: TableKey, uncertainty_db: float) -> TableEntry:
        """The entry for a condition, at the first tabulated uncertainty that is no smaller than this one."""
        column = UNCERTAINTIES_DB.index(tabulated_uncertainty_db(uncertainty_db))
        sheet, row = self._find(condition)
        cell = {name: values[row, column] for name, values in sheet.items()}
        share, beams = cell["mode_share"], len(self._spec.gain_db)
        bits = float(share @ rates(self._spec.modes))
        return TableEntry(
            condition=condition,
            uncertainty_db=UNCERTAINTIES_DB[column],
            thresholds_db=tuple(cell["thresholds_db"].tolist()),
            ansb=beams * float(share[1:].sum()),
            ase=beams * bits,
            ber=float(cell["errors"]) / bits if bits > 0 else None,
            outage=max(0.0, 1 - float(cell["delivered"])),
            goodput_bps=beams * float(cell["delivered_bits"]) * self._net_symbol_rate_hz,
            mode_share=tuple(share.tolist()),
        )

    def thresholds_db(self, condition: TableKey) -> Floats:
        """A condition's thresholds at every tabulated uncertainty: (uncertainties, modes)."""
        sheet, row = self._find(condition)
        thresholds: Floats = sheet["thresholds_db"][row].copy()
        return thresholds

    def boldest_thresholds_db(self) -> Floats:
        """(uncertainties, modes): going below these loses goodput, whatever the BER target allows."""
        return boldest_thresholds_db(self._spec)

    def _find(self, condition: TableKey) -> tuple[Arrays, int]:
        page, row = divmod(round(nearest_snr_db(condition.peak_snr_db) / SNR_STEP_DB), SHEET_ROWS)
        return _sheet(self._spec, condition.law(self._spec.exponent), page), row


@lru_cache(maxsize=128)
def _sheet(spec: TableSpec, law: LossLaw, page: int) -> Arrays:
    return cached(repr((spec, law, page)), lambda: build_sheet(spec, law, page * SHEET_ROWS))
