"""The errors that were made, as far as the transmitter can know them, for the outer loop.

Good reports give each block's BER. Reports from few pilots do not, because smoothing out their noise also hides the
fades, and no report tells a block just over its limit from one just under. So with few pilots, or a BLER target, the
delivery flags (ACK and NACK) say which blocks were lost, and the reports only how badly.
"""

import math

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.outer_loop import record_block
from linkctl.control.policies.adaptive.state import State
from linkctl.control.policies.adaptive.structs import Struct
from linkctl.control.policies.adaptive.utility import mean_ber

_DEPTHS, _DEPTH_STEP = 12, 0.4  # of the quadrature under a mode's limit, in rms errors of a report
_DEPTH_MEMORY, _DEPTH_SAFETY = 256, 1.2  # lost blocks; and a factor, since depths are not quite exponential


@compiled_in_place
def count_by_reports(state: State, place: int, scored: int) -> None:
    """For the block whose SNRs are in `state.beams`. The last of the `scored` wavelengths speaks for the rest."""
    first, bits, errors = state.forecasts[0, place], 0.0, 0.0
    for beam in range(scored):
        own, sent = state.beams[beam], state.sent[place, min(beam, first.decided - 1)]
        mode = state.modes[sent.mode]
        if mode.bits > 0 and state.reports[beam].known:
            sent_bits = mode.bits * sent.share * (len(state.beams) - beam if beam == scored - 1 else 1)
            bits += sent_bits
            errors += sent_bits * mean_ber(mode, own.past_db, own.past_error_db)
    record_block(state.loop[0], bits, errors, first.age, first.variance_db2 - state.rows[0, place].noise_db2)


@compiled_in_place
def count_by_flags(state: State, place: int) -> None:
    """Count the errors of the block that the newest report acknowledges.

    Blocks whose flags were lost are left out, and so is a re-lock from a BLER.
    """
    loop, first, bits, errors = state.loop[0], state.forecasts[0, place], 0.0, 0.0
    for beam in range(len(state.beams)):
        own, report, sent = state.beams[beam], state.reports[beam], state.sent[place, min(beam, first.decided - 1)]
        mode, lost = state.modes[sent.mode], report.flagged and not report.delivered
        if mode.bits * sent.share == 0:
            continue
        if loop.counts_blocks:
            bits, errors = bits + report.flagged, errors + lost
            continue
        if lost:
            row = state.rows[min(beam, state.clock[0].series - 1), place]
            reported_db = row.level_db + report.offset_db * state.pool[0].together
            ber = _ber_if_lost(loop, mode, reported_db, math.sqrt(row.noise_db2 + state.pool[0].scatter_db2))
        else:
            ber = mean_ber(
                mode, max(own.past_db, mode.delivery_db) if report.flagged else own.past_db, own.past_error_db
            )
        bits, errors = bits + mode.bits * sent.share, errors + mode.bits * sent.share * ber
    record_block(loop, bits, errors, first.age, first.variance_db2 - state.rows[0, place].noise_db2)


@compiled_in_place
def write_off(state: State, block: int) -> None:
    """Count all that was sent since the newest report as lost in the dark."""
    clock, loop = state.clock[0], state.loop[0]
    for earlier in range(max(clock.newest + 1, block - len(state.sent)), block):
        place, bits = earlier & (len(state.sent) - 1), 0.0
        expected = state.forecasts[0, place]
        if expected.block == earlier:
            for beam in range(len(state.beams)):
                sent = state.sent[place, min(beam, expected.decided - 1)]
                bits += sent.share * (min(sent.mode, 1.0) if loop.counts_blocks else state.modes[sent.mode].bits)
            record_block(loop, bits, bits * loop.worst_rate, expected.age, 0.0)
            expected.block = -1  # so that it is not scored again


@compiled_in_place
def _ber_if_lost(loop: Struct, mode: Struct, reported_db: float, noise_db: float) -> float:
    """The posterior mean BER of a lost block, whose depth under the mode's limit has an exponential prior.

    A flag does not depend on the report's noise, so the reports of lost blocks give that prior's mean without bias.
    """
    reported_depth_db = mode.delivery_db - reported_db
    loop.losses = min(loop.losses + 1, _DEPTH_MEMORY)
    loop.mean_depth_db += (reported_depth_db - loop.mean_depth_db) / loop.losses
    prior_db = _DEPTH_SAFETY * max(loop.mean_depth_db, 0.0) + noise_db / math.sqrt(loop.losses)
    peak = reported_depth_db / noise_db - noise_db / prior_db  # of the posterior, in rms errors of a report
    step = _DEPTH_STEP / max(-peak, 1.0)
    first, total, weights = max(peak - _DEPTHS * step / 2, 0.0), 0.0, 0.0
    for node in range(_DEPTHS):
        depth = first + (node + 0.5) * step
        weight = math.exp((min(peak, 0.0) ** 2 - (depth - peak) ** 2) / 2)
        total, weights = total + weight * mean_ber(mode, mode.delivery_db - depth * noise_db, 0.0), weights + weight
    return total / weights
