"""The measurement update: a new report extends the history, and scores the forecasts and decisions of its block."""

import math

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.combining import combine
from linkctl.control.policies.adaptive.errors import count_by_flags, count_by_reports
from linkctl.control.policies.adaptive.history import advance, begin, is_step
from linkctl.control.policies.adaptive.holding import review
from linkctl.control.policies.adaptive.silence import note_arrival
from linkctl.control.policies.adaptive.spot import advance_spot
from linkctl.control.policies.adaptive.state import REPORT_TIMEOUT, State
from linkctl.control.policies.adaptive.structs import Struct
from linkctl.control.policies.adaptive.tail import LEARNT, count_fall, count_step

_INNOVATION_MEMORY = 3  # blocks. Tuned: the fit of the variance remembers the rest
_MOST_PRIOR_WEIGHT = 0.95  # in a forecast, which is itself made of noisy reports


@compiled_in_place
def extend_history(state: State, block: int, made_in: int, right_m: float, up_m: float) -> None:
    """Add the report that has been read. Lost ones before it are filled in on a straight line."""
    clock, pool, rows, last = state.clock[0], state.pool[0], state.rows, state.rows.shape[1] - 1
    combine(pool, state.reports)
    for beam in range(len(state.reports) if clock.lowest_mode > 0 else 0):
        if state.reports[beam].precision > 0:
            state.reports[beam].lit_in = made_in
    series = 1 if pool.together else len(state.reports)
    afresh = series != clock.series or made_in - clock.newest > 2 * REPORT_TIMEOUT or (pool.together and pool.recentred)
    if afresh:
        clock.first, clock.newest, clock.series, clock.last_step = made_in, made_in - 1, series, block
    for which in range(series):
        level_db, noise_db2, report = pool.level_db, pool.noise_db2, state.reports[which]
        if not pool.together:
            level_db, noise_db2 = report.snr_db, 1 / max(report.precision, pool.precision[0])
        before = rows[which, clock.newest & last]
        if afresh:
            begin(before, level_db)
        stepped = is_step(before, level_db - before.level_db, made_in - clock.newest)
        if stepped:
            clock.last_step = block
        for at in range(clock.newest + 1, made_in + 1):
            before, row = rows[which, (at - 1) & last], rows[which, at & last]
            row.reported, row.noise_db2, between_db = at == made_in, noise_db2, level_db
            if at < made_in:
                between_db = before.level_db + (0.0 if stepped else level_db - before.level_db) / (made_in - at + 1)
            advance(before, row, between_db, stepped and at == made_in, pool.floor_db)
    if clock.sensor:
        for at in range(clock.newest + 1, made_in + 1):
            advance_spot(state.spots[(at - 1) & last], state.spots[at & last], right_m, up_m, made_in - at + 1)
    if clock.optical_feedback:
        note_arrival(clock, block - clock.arrived)
    clock.newest, clock.arrived, clock.timed_out = made_in, block, False


@compiled_in_place
def posterior(row: Struct, expected: Struct) -> tuple[float, float]:
    """The SNR when a report was made, and its rms error: the inverse-variance mean of report and forecast.

    A forecast that misses by over 3 rms was less precise than it claimed.
    """
    miss_db = row.level_db - expected.snr_db
    prior_weight = min(row.noise_db2 / max(expected.variance_db2, (miss_db * (1 / 3)) ** 2), _MOST_PRIOR_WEIGHT)
    return row.level_db - prior_weight * miss_db, math.sqrt(row.noise_db2 * (1 - prior_weight))


@compiled_in_place
def score_block(state: State, block: int) -> None:
    """Compare a block's forecast with its report, and tell the outer loop of the errors that this shows."""
    clock, pool, last = state.clock[0], state.pool[0], state.rows.shape[1] - 1
    by_flags, place = state.loop[0].by_flags, block & last
    if by_flags and block == clock.newest and clock.last_scored == block - 1:
        count_by_flags(state, clock.last_scored & last)
    first = state.forecasts[0, place]
    if first.block != block or block - first.age < clock.first:
        return
    snr_db = error_db = 0.0
    scored = first.decided if pool.alike and not by_flags else len(state.reports)
    for beam in range(scored):
        if beam < clock.series:
            row, expected = state.rows[beam, place], state.forecasts[beam, place]
            snr_db, error_db = posterior(row, expected)
            if row.reported:
                _note_error(state, row, expected)
        own, report = state.beams[beam], state.reports[beam]
        own.past_db, own.past_error_db = snr_db + report.offset_db if pool.together else snr_db, error_db
        if report.precision == 0 and state.rows[0, place].reported:
            own.past_db = pool.floor_db
    clock.last_scored = block
    if not by_flags:
        count_by_reports(state, place, scored)
    if clock.may_hold:
        review(state, place)


@compiled_in_place
def _note_error(state: State, row: Struct, expected: Struct) -> None:
    fall_db = expected.snr_db - row.level_db
    if expected.snr_db > state.modes[1].delivery_db:  # only there does the tail matter
        if row.steps_db >= expected.steps_db:
            count_fall(state.tails[LEARNT], fall_db / math.sqrt(expected.variance_db2), expected.age)
        elif row.level_db > state.pool[0].floor_db:  # no margin helps when the beam is lost
            count_step(state.tails[LEARNT], fall_db)
    if min(expected.snr_db, row.level_db) > state.pool[0].floor_db:
        fall_db += row.steps_db - expected.steps_db
        row.innovation_db2 += (fall_db**2 - row.innovation_db2) * (1 / _INNOVATION_MEMORY)
