"""The `table` policy: it feeds `step` as the exported C's entry points do, and says where in its tables it is."""

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.channel.span import Readings
from linkctl.control.delivery.acks import acknowledgement
from linkctl.control.policies.flags import FlagDriven, Reports, column_of, counted, put_on_air
from linkctl.control.policies.interface import LinkInfo
from linkctl.control.policies.table.design import bank_for
from linkctl.control.policies.table.layout import (
    BEAM,
    DB,
    LEAST_SNR,
    LOOP,
    MEAN,
    MOST_SNR,
    PREDICTOR,
    PREDICTORS,
    TAPS,
    Counts,
    Record,
)
from linkctl.control.policies.table.operating_point import OperatingPoint
from linkctl.control.policies.table.step import start, step

# It is announced after the first of these ticks and then so often, if it has moved by so many steps.
_FIRST_TICKS, _EVERY_TICKS, _WORTH_SAYING = 32, 128, 3
# The columns of an announcement. The mean mode is in thirds, and a count of each mode follows it.
_TICKS, _BACKOFF, _SPREAD, _MEAN_MODE, _MODES = range(5)


class State(NamedTuple):
    tables: Record
    loop: Record
    beams: Record
    predictors: Record
    shown: Ints  # the ticks so far, the last announcement, and how often each mode has been seen of late


class TablePolicy(FlagDriven):
    outage_price = 0.0

    def reset(self, link: LinkInfo) -> None:
        super().reset(link)
        beams = len(link.wavelengths_nm)
        self._link, self._bank, self._sized = link, bank_for(link, self.outage_price), counted(beams)
        records = np.zeros(1, LOOP), np.zeros(beams, BEAM), np.zeros(PREDICTORS, PREDICTOR)
        self._state = State(self._bank.packed, *records, np.zeros(_MODES + len(link.modes) + 1, np.int64))
        _start(self._state)
        self._run(*self._no_blocks(), [], None)

    @property
    def point(self) -> OperatingPoint:
        loop = self._state.loop[0]
        return OperatingPoint(self._bank, int(loop["backoff_index"]), int(loop["spread"]) >> 8)

    @property
    def lead(self) -> float:
        """For how many blocks a report's last change goes on, as far as it has learnt, were that all that it knew."""
        sums = self._state.predictors[0]["sums"][MEAN, 0]
        return float(sums[TAPS] / max(sums[0], 1)) if self._link.delay_blocks else 0.0

    @property
    def holds_a_mode(self) -> bool:
        return bool(self._state.loop[0]["pace"] >= self._bank.tables.held_pace)

    def _run(self, reports: Reports, modes: Ints, readings: list[tuple[int, Readings]], spot_m: Floats | None) -> None:
        changes = np.empty((len(reports.report_block) // _EVERY_TICKS + 2, len(self._state.shown)), np.int64)
        count = _decide(self._sized, self._state, reports, modes, changes)
        for block, backoff_index, spread, _, *seen in changes[:count].tolist():
            shares = tuple(each / sum(seen) for each in seen)
            self._link.announce(block, OperatingPoint(self._bank, backoff_index, spread, shares))


@compiled_in_place
def _start(state: State) -> None:
    start(Counts(len(state.beams)), state.tables[0], state.loop[0], state.beams, state.predictors)


@compiled_in_place
def _decide(sized: Sized, state: State, reports: Reports, modes: Ints, changes: Ints) -> int:
    """Returns how many `changes` it has noted. Each is `shown`, with its block in place of the ticks."""
    counts, tables, loop, beams, count = Counts(len(sized)), state.tables[0], state.loop[0], state.beams, 0
    for row in range(len(reports.report_block)):
        block, made_in, next_tick = reports.block + row, reports.report_block[row], loop.next_tick
        if made_in > loop.made_in:
            for index in range(counts.wavelengths):
                own, snr = beams[index], reports.snr_db[index, row] * DB
                own.report = int(min(snr, MOST_SNR) if snr > LEAST_SNR else LEAST_SNR)
                own.sent, own.delivered = acknowledgement(reports.acks, index, column_of(reports, row))
        step(counts, tables, loop, beams, state.predictors, block, made_in)
        for index in range(counts.wavelengths):
            put_on_air(reports, index, row, beams[index].mode, modes)
        if loop.next_tick != next_tick:
            count += _note_tick(state, block, changes, count)
    return count


@compiled_in_place
def _note_tick(state: State, block: int, changes: Ints, row: int) -> bool:
    """Returns whether this row of `changes` now holds an announcement."""
    loop, shown = state.loop[0], state.shown
    shown[_TICKS] += 1
    shown[_MODES + state.beams[0].mode] += 1
    if shown[_TICKS] % _EVERY_TICKS != _FIRST_TICKS:
        return False
    ticks = total = 0
    for mode in range(len(shown) - _MODES):
        ticks, total = ticks + shown[_MODES + mode], total + mode * shown[_MODES + mode]
    now = loop.backoff_index, loop.spread >> 8, 3 * total // ticks
    moved = max(abs(now[0] - shown[_BACKOFF]), abs(now[1] - shown[_SPREAD]), abs(now[2] - shown[_MEAN_MODE]))
    worth_saying: bool = moved >= _WORTH_SAYING or shown[_TICKS] == _FIRST_TICKS
    if worth_saying:
        shown[_BACKOFF], shown[_SPREAD], shown[_MEAN_MODE] = now
    for column in range(len(shown)):
        changes[row, column] = shown[column] if column else block
        shown[column] *= column < _MODES
    return worth_saying
