"""Mode selection for each wavelength.

The link is up while any one wavelength delivers. So only the strongest, the protected wavelength, is charged the outage
penalty and keeps a margin against outages. The others aim at throughput.
"""

import math

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.backoff import confirmed, has_very_few_pilots
from linkctl.control.policies.adaptive.combining import ALIKE_DB
from linkctl.control.policies.adaptive.holding import hold
from linkctl.control.policies.adaptive.state import State
from linkctl.control.policies.adaptive.switch_cost import switch_decision
from linkctl.control.policies.adaptive.tail import LEARNT, NORMAL
from linkctl.control.policies.adaptive.utility import Prediction, best_mode

_STRONGER_DB = 0.5  # by which another must lead to become the protected one, so that noise does not move the role
# For so many blocks after a start or a step, forecasts are too vague to send on. The protected wavelength then goes
# by the report, in the lowest mode, which risks the fewest bits.
_PROBE_BLOCKS = 64
_PROBE_MARGIN, _USUAL_NOISE_DB = 5.0, 0.35  # a noisier report must clear the threshold by this many times the excess


@compiled_in_place
def choose(state: State, block: int) -> None:
    clock, beams, loop = state.clock[0], state.beams, state.loop[0]
    tail = state.tails[NORMAL if block <= clock.newest else LEARNT]
    protected = 0
    for beam in range(1, 1 if state.pool[0].alike else clock.decided):  # among equals, the first
        if beams[beam].snr_db > beams[protected].snr_db + _STRONGER_DB:
            protected = beam
    searched, best, best_utility, lost, others_lost = Prediction(math.inf, 0.0, 0.0), 0, 0.0, 1.0, 1.0
    for turn in range(clock.decided):
        beam = protected if turn == clock.decided - 1 else turn + (turn >= protected)
        own, outage_penalty = beams[beam], 0.0
        prediction = Prediction(own.snr_db, own.error_db, own.report_error_db)
        if beam == protected:  # wavelengths that fade together are lost together
            outage_penalty = clock.outage_penalty * (1.0 if clock.series == 1 else others_lost)
        alike = abs(own.snr_db - searched.snr_db) < ALIKE_DB and own.error_db == searched.error_db
        # The protected one keeps the others' mode if no lower mode could do better, even with no risk at all.
        if not alike or (
            outage_penalty > 0 and best_utility - outage_penalty * lost <= state.modes[max(best - 1, 0)].bits
        ):
            best, best_utility, lost = best_mode(state.modes, own.mode, prediction, tail, loop, outage_penalty)
            searched = prediction
        else:
            best_utility -= outage_penalty * lost
        others_lost *= lost
        mode, untrained = max(best, clock.lowest_mode), block < clock.last_step + _PROBE_BLOCKS
        if mode == 0 and beam == protected and untrained:
            mode = int(_reported_db(state, beam) >= state.modes[1].threshold_db)
        if has_very_few_pilots(state) and clock.lowest_mode == 0:
            mode = confirmed(own, block, mode, untrained)
        if clock.switch_blocks > 0:
            if not clock.holding and own.mode == own.tracked_mode:  # it may have been on the air under the other rule
                own.tracked_dark = own.dark_blocks
            mode = _track(state, block, beam, switch_decision(state, own, mode, best_utility, tail, outage_penalty))
            if clock.may_hold and clock.reviewed == 0:
                own.held_mode, own.held_dark = max(mode, 1), clock.switch_blocks
            elif clock.may_hold:
                held = hold(state, block, beam, prediction, tail)
                mode = held if clock.holding else mode
        if block - clock.newest > len(state.sent) // 2:  # the delay has outgrown the history, so nothing is learnt
            mode = min(mode, 1)
        send(state, block, beam, mode)


@compiled_in_place
def send(state: State, block: int, beam: int, mode: int) -> None:
    own, clock, switch_blocks = state.beams[beam], state.clock[0], state.clock[0].switch_blocks
    if clock.lowest_mode > 0 and clock.newest - state.reports[beam].lit_in > clock.patience:  # the beam is gone
        mode = 0
    own.dark_blocks = max(own.dark_blocks - 1, 0.0) if mode == own.mode else switch_blocks
    own.mode = mode
    sent = state.sent[block & (len(state.sent) - 1), beam]
    sent.mode, sent.share = mode, max(1 - own.dark_blocks, 0.0)


@compiled_in_place
def _track(state: State, block: int, beam: int, mode: int) -> int:
    """As `send`, for the rule that tracks the fades, whether or not it leads."""
    own, sent = state.beams[beam], state.sent[block & (len(state.sent) - 1), beam]
    own.tracked_dark = max(own.tracked_dark - 1, 0.0) if mode == own.tracked_mode else state.clock[0].switch_blocks
    own.tracked_mode = sent.tracked_mode = mode
    sent.tracked_share = max(1 - own.tracked_dark, 0.0)
    return mode


@compiled_in_place
def fall_back(state: State, block: int) -> None:
    """With no reports to go by: off, or the lowest mode if there is no target to hold."""
    for beam in range(len(state.beams)):
        send(state, block, beam, _track(state, block, beam, state.clock[0].lowest_mode))


@compiled_in_place
def _reported_db(state: State, beam: int) -> float:
    pool, report = state.pool[0], state.reports[beam]
    level_db: float = pool.level_db + report.offset_db if pool.together and report.precision > 0 else report.snr_db
    noise_db2 = pool.noise_db2 if pool.together else 1 / max(report.precision, pool.precision[0])
    return level_db - _PROBE_MARGIN * max(math.sqrt(noise_db2) - _USUAL_NOISE_DB, 0.0)
