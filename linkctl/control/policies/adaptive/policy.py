"""The adaptive policy. One kernel decides a block or a span, so the two cannot differ."""

import math

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.channel.span import Readings
from linkctl.control.delivery.acks import RELOCKING, AckWindow, acknowledgement
from linkctl.control.policies.adaptive.backoff import backed_off_db
from linkctl.control.policies.adaptive.combining import read_report
from linkctl.control.policies.adaptive.forecast import forecast, model_index, skew_adjusted, train
from linkctl.control.policies.adaptive.selection import choose, fall_back
from linkctl.control.policies.adaptive.silence import check_silence
from linkctl.control.policies.adaptive.spot import TRUSTED_AFTER
from linkctl.control.policies.adaptive.state import State, new_state
from linkctl.control.policies.adaptive.switch_cost import predict_past_switch
from linkctl.control.policies.adaptive.update import extend_history, posterior, score_block
from linkctl.control.policies.flags import FlagDriven, Reports, column_of, put_on_air
from linkctl.control.policies.interface import FeedbackSpan, LinkInfo, by_wavelength
from linkctl.control.policies.table.policy import TablePolicy

_NO_SPOT = np.zeros((2, 0))
_LEAST_OF_NOISE = 0.1  # of a report's variance stays in a forecast's: the two are too close to be told apart better
_UNHEARD_DB = -1e3
# The default outage price. At sea, 100 leaves few outages but the fades for 0.5 % of five wavelengths' goodput. A
# single wavelength is the whole link, and 50 costs it far more: see docs/controllers.md.
_PRICE_EACH, _MOST_PRICE = 50.0, 100.0


class Adaptive(FlagDriven):
    """`outage_price` is what a block costs in which nothing gets through, in blocks at the link's highest rate."""

    def __init__(self, outage_price: float | None = None) -> None:
        self.outage_price = outage_price

    def reset(self, link: LinkInfo) -> None:
        super().reset(link)
        beams = len(link.wavelengths_nm)
        price = min(_PRICE_EACH * beams, _MOST_PRICE) if self.outage_price is None else self.outage_price
        self._by_frames = None
        if link.frame_blocks > 1:  # its predictor and its tail need more reports than a run of frames has
            self._by_frames = TablePolicy()
            self._by_frames.outage_price = price / beams
            self._by_frames.reset(link)
            self._reads_flags = True
            return
        self._state = new_state(link, price)
        self._reads_flags = bool(self._state.loop[0].by_flags)
        self._run(*self._no_blocks(), [], None)

    def decide_span(self, feedback: FeedbackSpan) -> Ints:
        """The span form for reports that have no delivery flags."""
        acks = AckWindow.blank(len(self._modes), 1, len(feedback.snr_db), 0.0)
        acks.planes[RELOCKING] = True  # so that every block reads as off
        return self.decide_with_acks(feedback, acks)

    def _run(self, reports: Reports, modes: Ints, readings: list[tuple[int, Readings]], spot_m: Floats | None) -> None:
        if self._by_frames:
            self._by_frames._run(reports, modes, readings, spot_m)
        else:
            _run(self._state, reports, _NO_SPOT if spot_m is None else by_wavelength(spot_m, 2), modes)


@compiled_in_place
def _run(state: State, reports: Reports, spot_m: Floats, modes: Ints) -> None:
    """The recursion. Arrays have a column for each block."""
    clock, by_flags = state.clock[0], state.loop[0].by_flags
    for column in range(len(reports.report_block)):
        block, made_in, unscored = reports.block + column, reports.report_block[column], clock.newest + 1
        if made_in > clock.seen and read_report(state.pool[0], state.reports, reports.snr_db, column):
            right_m, up_m = (spot_m[0, column], spot_m[1, column]) if spot_m.shape[1] else (math.nan, math.nan)
            extend_history(state, block, made_in, right_m, up_m)
            for beam in range(len(state.reports) if by_flags else 0):
                sent, delivered = acknowledgement(reports.acks, beam, column_of(reports, column))
                state.reports[beam].flagged, state.reports[beam].delivered = sent > 0, delivered
        clock.seen = max(clock.seen, made_in)
        for earlier in range(max(unscored, clock.first), min(clock.newest + 1, block)):
            score_block(state, earlier)
        # Of wavelengths that are alike, only the protected one and one other need deciding, unless their pasts matter.
        clock.decided = 2 if state.pool[0].alike and clock.switch_blocks == 0 else len(state.beams)
        if block > clock.arrived and clock.newest >= 0 and not clock.timed_out:
            check_silence(state, block)
        if clock.newest >= 0 and not clock.timed_out:
            _predict(state, block)
            if clock.switch_blocks > 0:
                predict_past_switch(state, block)
            choose(state, block)
        else:
            fall_back(state, block)
        if clock.newest == block:  # with no delay, a block's own report is in hand
            score_block(state, block)
        for beam in range(len(state.beams)):
            modes[beam, column] = state.beams[min(beam, clock.decided - 1)].mode
        for beam in range(len(state.beams) if by_flags else 0):
            put_on_air(reports, beam, column, modes[beam, column], modes)


@compiled_in_place
def _predict(state: State, block: int) -> None:
    """Predict each wavelength's SNR. With no delay, the block's own report is fused with the forecast from the last."""
    clock, pool, scratch, last = state.clock[0], state.pool[0], state.scratch[0], state.rows.shape[1] - 1
    source = clock.newest - 1 if block <= clock.newest else clock.newest
    age, spot = max(block - source, 1), state.spots[source & last]
    sensed = clock.sensor and clock.series == 1 and spot.good >= TRUSTED_AFTER
    model = state.models[int(sensed), min(model_index(age), state.models.shape[1] - 1)]
    train(model, state.rows, state.spots, scratch, clock, pool.floor_db)
    snr_db = error_db = report_error_db = 0.0
    for beam in range(clock.decided):
        if beam < clock.series:
            row, expected = state.rows[beam, source & last], state.forecasts[beam, block & last]
            change_db, variance_db2 = forecast(model, row, spot, scratch)
            variance_db2 = skew_adjusted(variance_db2, row.noise_db2, row.depth_db - change_db)
            expected.block, expected.decided, expected.age, expected.steps_db = block, clock.decided, age, row.steps_db
            expected.snr_db, expected.variance_db2 = row.level_db + change_db, variance_db2
            if block <= clock.newest:
                snr_db, error_db = posterior(state.rows[beam, clock.newest & last], expected)
                error_db = report_error_db = math.sqrt(error_db**2 + pool.scatter_db2)
            else:
                error_db2 = max(variance_db2 - row.noise_db2, _LEAST_OF_NOISE * row.noise_db2)
                snr_db, error_db = expected.snr_db, math.sqrt(error_db2 + pool.scatter_db2)
                report_error_db = math.sqrt(variance_db2 + pool.scatter_db2)
            if pool.noisy:
                snr_db = backed_off_db(state, state.beams[beam], snr_db, error_db, math.sqrt(row.noise_db2))
        own, report = state.beams[beam], state.reports[beam]
        own.snr_db = snr_db + report.offset_db * pool.together if report.precision > 0 else _UNHEARD_DB
        own.error_db, own.report_error_db = error_db, report_error_db
