"""The expected utility of each mode on a prediction of the SNR, in bits per symbol:

    U = R·(1 − P − λ·BER) − C·P

R is the mode's rate, P the probability that the block is lost, λ the outer loop's price of a bit error, and C the
outage penalty. A wavelength that is off has U = −C. With a BLER target, P takes the place of the BER.
"""

import math
from typing import NamedTuple

import numpy as np

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.structs import Struct, Structs, layout
from linkctl.control.policies.adaptive.tail import chance_beyond, chance_of_step
from linkctl.control.policies.interface import LinkInfo
from linkctl.theory.modes import delivery_limits_db

_CELLS, _PER_DB = 1024, 40  # of a BER curve: 25 dB holds the whole fall of an uncoded mode's
_TOP_DB = 4.0  # over the SNR for a thousandth of the BER target, where the curve is taken to end
_HOPELESS = 0.9  # a mode that is lost with this probability is never sent

MODE = layout(
    bits=float,
    threshold_db=float,
    delivery_db=float,
    saturation_db=float,  # under this, the BER is near its worst
    saturated_ber=float,
    steepness=float,  # −d ln BER/dSNR at the threshold, per dB
    curve_from_db=float,
    curve=(np.float32, _CELLS),
)


class Prediction(NamedTuple):
    """A wavelength's predicted SNR in the block being decided."""

    snr_db: float
    error_db: float  # rms
    report_error_db: float  # that of the block's report, which has noise too


def new_modes(link: LinkInfo) -> Structs:
    """By mode number, so the first is off."""
    modes = np.zeros(len(link.modes) + 1, MODE)
    modes["threshold_db"][1:] = link.thresholds_db
    modes["delivery_db"][1:] = delivery_limits_db(link.modes, link.fec_ber_limit)
    for row, mode in zip(modes[1:], link.modes, strict=True):
        row.bits = mode.bits_per_symbol
        if link.block_error_target is not None or not link.holds_ber:  # an error is a lost block
            row.saturation_db, row.saturated_ber = row.delivery_db, 1.0
            continue
        row.saturated_ber = mode.ber(-math.inf)
        row.saturation_db = mode.snr_db_at(row.saturated_ber / 3)
        row.steepness = mode.fall_per_db(np.asarray(mode.snr_db_at(link.ber_target))) / link.ber_target
        row.curve_from_db = mode.snr_db_at(min(link.ber_target, row.saturated_ber) / 1000) + _TOP_DB - _CELLS / _PER_DB
        row.curve = np.maximum(mode.ber(row.curve_from_db + (np.arange(_CELLS) + 0.5) / _PER_DB), 1e-30)
    return modes


@compiled_in_place
def mean_ber(mode: Struct, snr_db: float, error_db: float) -> float:
    """The BER falls exponentially with the SNR, so its mean over a small normal error is that of a lower SNR."""
    lower_db = snr_db - error_db * min(mode.steepness * error_db / 2, 1.0)
    return float(mode.curve[int(min(max((lower_db - mode.curve_from_db) * _PER_DB, 0.0), _CELLS - 1.0))])


@compiled_in_place
def _chance_under(prediction: Prediction, tail: Struct, snr_db: float) -> float:
    """P(true SNR < `snr_db`).

    The tail was counted on reports. Their noise widens its body, but adds little to a fall of over 3 rms.
    """
    gap_db, noise_db = prediction.snr_db - snr_db, prediction.report_error_db - prediction.error_db
    fall = min(gap_db * (1 / prediction.error_db), (gap_db + 3 * noise_db) * (1 / prediction.report_error_db))
    return min(chance_beyond(tail, fall) + chance_of_step(tail, gap_db), 1.0)


@compiled_in_place
def expected_errors(mode: Struct, prediction: Prediction, tail: Struct) -> tuple[float, float]:
    """A mode's error rate, and the probability that its block is lost.

    Its errors are those of small misses, on the slope of the BER curve, and those of falls that saturate the BER.
    """
    saturated = _chance_under(prediction, tail, mode.saturation_db)
    ber = mean_ber(mode, prediction.snr_db, prediction.error_db) + saturated * mode.saturated_ber
    return ber, _chance_under(prediction, tail, mode.delivery_db)


@compiled_in_place
def expected_utility(mode: Struct, prediction: Prediction, tail: Struct, error_price: float) -> tuple[float, float]:
    """A mode's utility before the outage penalty, and the probability that its block is lost."""
    ber, lost = expected_errors(mode, prediction, tail)
    return mode.bits * (1 - lost - error_price * ber), lost


@compiled_in_place
def best_mode(
    modes: Structs, near: int, prediction: Prediction, tail: Struct, loop: Struct, outage_penalty: float
) -> tuple[int, float, float]:
    """The mode of greatest utility, that utility with the outage penalty, and its probability of loss.

    The search goes down from the highest mode that is more likely to get through than not, which is `near` this one.
    """
    top = near
    while top + 1 < len(modes) and modes[top + 1].delivery_db <= prediction.snr_db:
        top += 1
    while top > 1 and modes[top].delivery_db > prediction.snr_db:
        top -= 1
    best, best_utility, best_lost = 0, -outage_penalty, 1.0
    for number in range(max(top, 1), 0, -1):
        if modes[number].bits <= best_utility:
            break
        utility, lost = expected_utility(modes[number], prediction, tail, loop.price)
        # The BER target comes first: a mode is sent only to keep the link up if there are errors to spare.
        if (
            utility - outage_penalty * lost > best_utility
            and utility + loop.slack * outage_penalty * (1 - lost) > 0
            and lost < _HOPELESS
        ):
            best, best_utility, best_lost = number, utility - outage_penalty * lost, lost
    return best, best_utility, best_lost
