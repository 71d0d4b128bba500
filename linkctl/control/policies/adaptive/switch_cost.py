"""Mode selection when a switch darkens its wavelength for a time.

This is the ski-rental problem, since nobody knows how long a better mode will stay better. A wavelength adds up its
regret, the utility lost by staying, and switches once that is about half of the bits that the switch will cost.
Times here are in switches, and all constants are tuned.
"""

import math

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.forecast import forecast, model_index, train
from linkctl.control.policies.adaptive.outer_loop import LONG_SWITCH, credit_blocks
from linkctl.control.policies.adaptive.state import State
from linkctl.control.policies.adaptive.structs import Struct
from linkctl.control.policies.adaptive.utility import Prediction, best_mode, expected_utility

_LATER = 2.0  # a new mode is chosen for this far ahead: the switch, and as long again on the air
_LATER_RISK = 0.12  # of that forecast's further error counts, since a mode that turns out wrong can be left
_RISE_AT, _DROP_AT = 0.55, 0.45  # of the bits that a switch costs
# Waiting to drop is paid for in errors. So patience shrinks as their price, in shares of 1/target, nears that of debt.
_IMPATIENT_PRICE, _PATIENCE_RANGE = 0.8, 0.4
_CREDIT_A_FADE = 0.25  # the share of the credit that sitting out one fade may spend, where switches are long
_RISE_MEMORY, _DROP_MEMORY = 0.5, 1.0


@compiled_in_place
def predict_past_switch(state: State, block: int) -> None:
    """Predict each wavelength's SNR for when it would be back on the air after a switch."""
    clock, pool, scratch = state.clock[0], state.pool[0], state.scratch[0]
    age, place = block - clock.newest + math.ceil(_LATER * clock.switch_blocks), clock.newest & (len(state.spots) - 1)
    model = state.models[0, min(model_index(age), state.models.shape[1] - 1)]
    train(model, state.rows, state.spots, scratch, clock, pool.floor_db)
    level_db = error_db = 0.0
    for beam in range(len(state.beams)):
        if beam < clock.series:
            row = state.rows[beam, place]
            change_db, variance_db2 = forecast(model, row, state.spots[place], scratch)
            level_db, error_db = row.level_db + change_db, math.sqrt(max(variance_db2 - row.noise_db2, 0.0))
        own, report = state.beams[beam], state.reports[beam]
        own.later_db = (
            level_db - state.loop[0].margin_db + report.offset_db * pool.together
            if report.precision > 0
            else own.snr_db
        )
        own.later_error_db = own.error_db + _LATER_RISK * max(error_db - own.error_db, 0.0)


@compiled_in_place
def switch_decision(
    state: State, own: Struct, greedy: int, best_utility: float, tail: Struct, outage_penalty: float
) -> int:
    """The mode to send, where `greedy`, of utility `best_utility`, is what free switching would send."""
    switch_blocks, loop, modes, mode = state.clock[0].switch_blocks, state.loop[0], state.modes, int(own.tracked_mode)
    if mode and own.tracked_dark >= 2:  # a dark wavelength risks nothing, and will know more when it is ready
        return mode
    later = Prediction(own.later_db, own.later_error_db, own.later_error_db + own.report_error_db - own.error_db)
    target, later_utility, _ = best_mode(modes, mode, later, tail, loop, outage_penalty)
    target = max(target, state.clock[0].lowest_mode)
    if switch_blocks < 1:  # the new mode is on the air in this very block
        target = min(target, greedy)
    if mode == 0:
        return max(target, min(greedy, 1))
    alone = outage_penalty if len(state.beams) == 1 else 0.0  # a lone wavelength's switch is an outage
    own.drop_regret *= max(1 - 1 / (_DROP_MEMORY * switch_blocks), 0.0)
    if greedy < mode:
        utility, lost = expected_utility(
            modes[mode], Prediction(own.snr_db, own.error_db, own.report_error_db), tail, loop.price
        )
        own.drop_regret += max(best_utility - (utility - outage_penalty * lost), -utility)
        patience = min(max((_IMPATIENT_PRICE - loop.price * loop.target) / _PATIENCE_RANGE, 0.0), 1.0)
        most_regret = patience * _DROP_AT * (modes[max(greedy, 1)].bits + alone) * switch_blocks
        if loop.target > 0 and switch_blocks > LONG_SWITCH:
            credit = max(credit_blocks(loop), 0.0) * loop.target * modes[mode].bits
            most_regret = min(most_regret, _CREDIT_A_FADE * credit * loop.full_price)
        if own.drop_regret >= most_regret:
            own.drop_regret = own.rise_regret = 0.0
            return target if target != mode else mode - 1
    if target <= mode:
        own.rise_regret *= max(1 - 1 / (_RISE_MEMORY * switch_blocks), 0.0)
        return mode
    utility, lost = expected_utility(modes[mode], later, tail, loop.price)
    own.rise_regret += later_utility - (utility - outage_penalty * lost)
    if own.rise_regret < _RISE_AT * (modes[target].bits + 2 * alone) * switch_blocks or _is_last_on_air(state):
        return mode
    own.drop_regret = own.rise_regret = 0.0
    return target


@compiled_in_place
def _is_last_on_air(state: State) -> bool:
    """With an outage penalty, the last wavelength on the air lets the others finish switching before it rises."""
    on_air = switching = 0
    for beam in range(len(state.beams)):
        own = state.beams[beam]
        on_air += own.tracked_mode > 0 and own.tracked_dark < 1
        switching += own.tracked_mode > 0 and own.tracked_dark >= 1
    return state.clock[0].outage_penalty > 0 and on_air == 1 and switching > 0
