"""The `table` policy: it feeds `step` as the exported C's wrapper does, and says which sheet is in use."""

from collections.abc import Sized

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.channel.span import Readings
from linkctl.control.delivery.acks import acknowledgement
from linkctl.control.policies.flags import FlagDriven, Reports, column_of, counted, put_on_air
from linkctl.control.policies.interface import LinkInfo
from linkctl.control.policies.table.design import bank_for
from linkctl.control.policies.table.layout import BEAM, DB, FIRST_TICKS, LOOP, PEAK_TICKS, Counts, Record
from linkctl.control.policies.table.operating_point import announced
from linkctl.control.policies.table.step import start, step

# A report outside these is taken as the nearer, and one that is no number as the least.
LEAST_DB, MOST_DB = -64.0, 120.0


class TablePolicy(FlagDriven):
    def reset(self, link: LinkInfo) -> None:
        super().reset(link)
        bank = bank_for(link)
        self._link, self._tables, self._bank = link, bank.packed, bank
        self._loop, self._beams = np.zeros(1, LOOP), np.zeros(len(link.wavelengths_nm), BEAM)
        self._counts = counted(bank.tables.wavelengths), counted(bank.tables.series)
        self._shown = np.full(2, -(2**40))
        _start(Counts(bank.tables.wavelengths, bank.tables.series), self._tables, self._loop, self._beams)
        self._run(*self._no_blocks(), [], None)

    def _run(self, reports: Reports, modes: Ints, readings: list[tuple[int, Readings]], spot_m: Floats | None) -> None:
        changes = np.empty((len(reports.report_block) // PEAK_TICKS + 3, 3), np.int64)
        count = _decide(self._counts, self._tables, self._loop, self._beams, reports, modes, self._shown, changes)
        for block, sheet, peak_db in changes[:count].tolist():
            self._link.announce(block, announced(self._bank, sheet, peak_db))


@compiled_in_place
def _start(counts: Counts, tables: Record, loop: Record, beams: Record) -> None:
    start(counts, tables[0], loop[0], beams)


@compiled_in_place
def _decide(
    sized: tuple[Sized, Sized],
    packed: Record,
    loops: Record,
    beams: Record,
    reports: Reports,
    modes: Ints,
    shown: Ints,
    changes: Ints,
) -> int:
    """Returns how many `changes` it has noted, each a block with the sheet and the peak in dB from then on."""
    counts, tables, loop, count = Counts(len(sized[0]), len(sized[1])), packed[0], loops[0], 0
    for row in range(len(reports.report_block)):
        column, ticks, lost = column_of(reports, row), loop.ticks, False
        for index in range(counts.wavelengths):
            own, snr_db = beams[index], reports.snr_db[index, row]
            own.report = int((min(snr_db, MOST_DB) if snr_db > LEAST_DB else LEAST_DB) * DB)
            sent, delivered = acknowledgement(reports.acks, index, column)
            lost |= (sent > 0) & (not delivered)
        loop.lost = lost
        if lost or reports.block + row >= loop.next_tick:
            for index in range(counts.wavelengths):
                own = beams[index]
                own.sent, own.delivered = acknowledgement(reports.acks, index, column)
        step(counts, tables, loop, beams, reports.block + row, reports.report_block[row])
        for index in range(counts.wavelengths):
            put_on_air(reports, index, row, beams[index].mode, modes)
        due = loop.ticks != ticks and (ticks == 0 or loop.ticks % (PEAK_TICKS // 2) == FIRST_TICKS)
        if due and (loop.sheet != shown[0] or abs(beams[0].peak - shown[1] * DB) > DB):
            shown[0], shown[1] = loop.sheet, (beams[0].peak + DB // 2) >> 8
            changes[count, 0], changes[count, 1], changes[count, 2] = reports.block + row, shown[0], shown[1]
            count += 1
    return count
