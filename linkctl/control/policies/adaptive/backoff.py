"""The back-off from a predicted SNR when reports come from few pilots.

Their noise hides how often the SNR really falls, so the prediction's counted tail is too kind, and no price mends
a forecast that sees no risk. So the outer loop's margin is taken off, and until that loop has its reserve, most of an
rms error too. Where a series has very few pilots behind it, even with the wavelengths combined, there is more:

- The highest predictions are mostly noise, so they are trimmed towards the level that one in ten exceeds.
- After a silence, a wavelength starts only on several good predictions in a row.
"""

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.state import State
from linkctl.control.policies.adaptive.structs import Struct

_VERY_FEW_PILOTS = 64
_QUANTILE, _QUANTILE_GAIN = 0.9, 0.01  # the gain is in rms noises a block, and leaves the quantile a tenth of one
_MOST_TRIM_RMS = 2.0  # so that a real rise is still followed
_RESERVE_RMS = 0.7  # tuned
_SILENT_BLOCKS, _CONFIRMATIONS = 64, 3
_UNTRAINED_CONFIRMATIONS = 16  # just after a start or a step, when nothing is known of the fades


@compiled_in_place
def has_very_few_pilots(state: State) -> bool:
    pool = state.pool[0]
    return bool(pool.noisy and pool.pilots * len(state.beams) < _VERY_FEW_PILOTS * state.clock[0].series)


@compiled_in_place
def backed_off_db(state: State, own: Struct, snr_db: float, error_db: float, noise_db: float) -> float:
    loop = state.loop[0]
    if has_very_few_pilots(state):
        snr_db = _trimmed_db(own, snr_db, noise_db)
    return float(snr_db - _RESERVE_RMS * loop.unsaved * error_db - loop.margin_db)


@compiled_in_place
def _trimmed_db(own: Struct, snr_db: float, noise_db: float) -> float:
    most_trim_db = _MOST_TRIM_RMS * noise_db
    own.predictions += 1
    gain_db = noise_db * max(_QUANTILE_GAIN, 2 / own.predictions)
    own.high_db = max(own.high_db + gain_db * ((snr_db > own.high_db) - (1 - _QUANTILE)), snr_db - 2 * most_trim_db)
    return float(min(snr_db, max(own.high_db, snr_db - most_trim_db)))


@compiled_in_place
def confirmed(own: Struct, block: int, mode: int, untrained: bool) -> int:
    """The mode, or 0 if it would end a silence on too little evidence."""
    needed = _UNTRAINED_CONFIRMATIONS if untrained else _CONFIRMATIONS
    own.good_run = own.good_run + 1 if mode else 0
    if mode == 0 or (block >= own.silent_from and own.good_run < needed):
        return 0
    own.silent_from = block + _SILENT_BLOCKS
    return mode
