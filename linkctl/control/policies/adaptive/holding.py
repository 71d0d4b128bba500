"""Holding one mode through fades that are over before a switch would be, and knowing when that is the better rule.

Every report shows what every mode would have delivered. So this is prediction with expert advice and a cost of
switching, and both decisions here are the same two-sided CUSUM test:

    advantage ← max(advantage + utility of the other − utility of the one in use, −largest threshold)
    change when advantage > hypot(R·√(τ·t), cost of a switch · min(t/horizon, 0.75))

The first term is the noise of a sum over t blocks. The second lets an early choice be mended while the run is young.
One test picks the mode that each wavelength would hold. The other picks between holding those and tracking the fades,
as switch_cost.py does. Both rules run all the time, and only the leader's modes are sent.

With a target, a held mode is muted in a fade whose errors cannot be afforded, and then starts again.
"""

import math

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.outer_loop import HELD_SHARE, OVERSPEND_BLOCKS, credit_blocks
from linkctl.control.policies.adaptive.state import State
from linkctl.control.policies.adaptive.structs import Struct
from linkctl.control.policies.adaptive.tail import NORMAL, chance_beyond
from linkctl.control.policies.adaptive.utility import Prediction, expected_errors, mean_ber

# τ is the variance of a block's utility, over R², times twice its correlation time. That time is measured in strides,
# as the rms of the fading over that of its change in one. Tuned
_NOISE_BLOCKS, _NOISE_PER_STRIDE, _MOST_STRIDES = 4.0, 3.0, 20.0
_LEAST_NOISE = 0.25  # of it counts while the wavelength is still dark, when a change of mind costs little
_MEMORY = 60_000  # t stops here
_HORIZON = 50_000  # blocks for which a young run is expected to go on
_MOST_COST = 0.75  # with the floor, a lasting change is followed once it has cost 1.5 switches
# A few fades say little of the deeper ones. So each report is spread by a kernel, as in density estimation, which
# starts as wide as the fading and narrows over about so many blocks, and so many τ.
_KERNEL_BLOCKS, _KERNEL_TAUS = 200, 40
_FADING_MEMORY, _ERROR_MEMORY = 2048, 16_384
_BLACKOUT_DB = 0.5  # over the reports' floor. A blackout says nothing of which mode to hold after it
_SETTLING = 3  # switches before the rules are compared: what their first choices cost says nothing of the future
# Neighbouring blocks tell much the same, so after the start one in seven speaks for them all.
_EVERY_BLOCK_UNTIL, _STRIDE = 2048, 7
# A held mode answers errors slowly, so a move to more of them is judged at no less than this share of 1/target.
_LEAST_PRICE = 0.3


@compiled_in_place
def hold(state: State, block: int, beam: int, prediction: Prediction, tail: Struct) -> int:
    """The mode of the holding rule, whether or not that rule is in control."""
    clock, loop, own = state.clock[0], state.loop[0], state.beams[beam]
    if clock.holding and own.mode == own.held_mode:
        own.held_dark = own.dark_blocks
    own.held_dark, mode = max(own.held_dark - 1, 0.0), int(own.held_mode)
    own.muted &= own.held_dark > 0
    if loop.target > 0 and own.held_dark < 1:
        rate = expected_errors(state.modes[mode], prediction, tail)[0]
        own.overspent = max(own.overspent + max(loop.price, loop.full_price) * rate - 1, 0.0)
        affordable = credit_blocks(loop)
        if state.error_rates[beam, mode] < HELD_SHARE * loop.target:
            affordable += OVERSPEND_BLOCKS
        else:  # as in renting before buying, its errors may cost as much as a new start does
            restart = clock.switch_blocks * (1 + own.mean_penalty / state.modes[mode].bits)
            affordable = min(affordable, restart * loop.full_price / loop.price)
        if own.overspent > max(affordable, 0.0):
            own.held_dark, own.muted, own.overspent, mode = clock.switch_blocks + 1, True, 0.0, 0
    state.sent[block & (len(state.sent) - 1), beam].muted = own.muted
    return mode


@compiled_in_place
def review(state: State, place: int) -> None:
    """Score every mode and both rules on the block at this place in the rings, whose SNRs are in `state.beams`."""
    clock, loop = state.clock[0], state.loop[0]
    clock.reviewed += 1
    weight = 1 if clock.reviewed <= _EVERY_BLOCK_UNTIL else _STRIDE
    if clock.reviewed % weight:
        return
    held_price = loop.price if clock.holding else _least_price(loop)
    tracked_price = _least_price(loop) if clock.holding else loop.price
    lead = rate = tau = 0.0
    held_down = tracked_down = uncovered = 1.0
    for beam in range(len(state.beams)):
        own, sent = state.beams[beam], state.sent[place, beam]
        # Holding is not charged for its rare changes of mode: once one is made, it is no reason to change the rule.
        bits, up, errors = _outcome(state, 0 if sent.muted else own.held_mode, own.past_db, own.past_error_db)
        lead, held_down = lead + bits * (up - held_price * errors), held_down * (1 - up)
        bits, up, errors = _outcome(state, sent.tracked_mode, own.past_db, own.past_error_db)
        lead -= sent.tracked_share * bits * (up - tracked_price * errors)
        tracked_down *= 1 - sent.tracked_share * up
        rate += state.modes[max(own.held_mode, sent.tracked_mode)].bits
        # Each wavelength is charged the outage penalty where those before it leave the link down.
        uncovered *= 1 - (own.held_dark == 0) * _review_modes(state, beam, clock.outage_penalty * uncovered, weight)
        tau = max(tau, own.tau)
    _choose_rule(clock, weight * (lead + clock.outage_penalty * (tracked_down - held_down)), rate, tau)
    loop.saving = clock.holding


@compiled_in_place
def _choose_rule(clock: Struct, lead: float, rate: float, tau: float) -> None:
    """`lead` is what holding has just gained on tracking."""
    if clock.reviewed >= _SETTLING * clock.switch_blocks:
        cost = _MOST_COST * 2 * (rate + clock.outage_penalty) * clock.switch_blocks  # there and back
        least = -math.hypot(_noise(_MEMORY, rate, tau), cost)
        clock.advantage = max(clock.advantage + (-lead if clock.holding else lead), least)
        needed = _noise(clock.reviewed, rate, tau) + cost
        if clock.advantage > needed:
            clock.holding, clock.advantage = not clock.holding, -needed


@compiled_in_place
def _review_modes(state: State, beam: int, outage_penalty: float, weight: int) -> float:
    """Update the mode that a wavelength would hold. Returns the probability that the old one delivered."""
    clock, loop, own, advantages = state.clock[0], state.loop[0], state.beams[beam], state.advantages[beam]
    if own.past_db < state.pool[0].floor_db + _BLACKOUT_DB:
        return 0.0
    gain = weight / min(clock.reviewed, _FADING_MEMORY)
    _measure_fading(own, clock.reviewed, gain)
    kernel_db2 = own.fading_db2 / (1 + clock.reviewed / (_KERNEL_BLOCKS + _KERNEL_TAUS * own.tau)) ** 2
    snr_db, error_db = own.past_db - loop.margin_db, math.sqrt(own.past_error_db**2 + kernel_db2)
    error_rates = state.error_rates[beam]
    held_bits, held_up, held_errors = _outcome(state, own.held_mode, snr_db, error_db)
    own.mean_penalty += gain * (outage_penalty - own.mean_penalty)
    own.mean_up += gain * (held_up - own.mean_up)
    best = own.held_mode
    for number in range(1, len(state.modes)):
        bits, up, errors = _outcome(state, number, snr_db, error_db)
        price = _least_price(loop) if number > own.held_mode else loop.price
        error_rates[number] += weight / min(clock.reviewed, _ERROR_MEMORY) * (errors - error_rates[number])
        better = (bits + outage_penalty) * up - (held_bits + outage_penalty) * held_up
        advantages[number] += weight * (better - price * (bits * errors - held_bits * held_errors))
        if advantages[number] > advantages[best]:
            best = number
    at_stake, taken = max(1 - own.held_dark / clock.switch_blocks, 0.0), 0.0
    noise = _noise(clock.reviewed, max(state.modes[best].bits, held_bits), own.tau) * min(at_stake + _LEAST_NOISE, 1.0)
    cost = (held_bits * own.mean_up + own.mean_penalty) * clock.switch_blocks * at_stake
    if advantages[best] > math.hypot(noise, cost * min(clock.reviewed / _HORIZON, _MOST_COST)):
        own.held_mode, own.held_dark, own.muted, taken = best, clock.switch_blocks + 1, False, advantages[best]
    for number in range(1, len(state.modes)):
        rate = state.modes[max(number, own.held_mode)].bits
        cost = _MOST_COST * (rate + own.mean_penalty) * clock.switch_blocks
        advantages[number] = max(advantages[number] - taken, -math.hypot(_noise(_MEMORY, rate, own.tau), cost))
    return held_up


@compiled_in_place
def _measure_fading(own: Struct, blocks: int, gain: float) -> None:
    deviation_db = own.past_db - own.mean_db
    own.mean_db += gain * deviation_db
    own.fading_db2 += gain * (deviation_db * (own.past_db - own.mean_db) - own.fading_db2)
    if blocks % _STRIDE == 0:
        own.stride_db2 += _STRIDE / min(blocks, _FADING_MEMORY) * ((own.past_db - own.last_db) ** 2 - own.stride_db2)
    if blocks % _STRIDE == 0 or blocks == 1:
        own.last_db = own.past_db
    own.tau = _NOISE_BLOCKS + _NOISE_PER_STRIDE * min(
        math.sqrt(own.fading_db2 / (own.stride_db2 + 1e-3)), _MOST_STRIDES
    )


@compiled_in_place
def _outcome(state: State, number: int, snr_db: float, error_db: float) -> tuple[float, float, float]:
    """A mode's bits per symbol, the probability that it delivered in a past block, and its error rate there."""
    if number == 0:
        return 0.0, 0.0, 0.0
    mode = state.modes[number]
    lost = chance_beyond(state.tails[NORMAL], (snr_db - mode.delivery_db) / error_db)
    return mode.bits, 1 - lost, lost if state.loop[0].counts_blocks else mean_ber(mode, snr_db, error_db)


@compiled_in_place
def _least_price(loop: Struct) -> float:
    return float(max(loop.price, _LEAST_PRICE * loop.full_price))


@compiled_in_place
def _noise(blocks: int, rate: float, tau: float) -> float:
    return rate * math.sqrt(tau * min(blocks, _MEMORY))
