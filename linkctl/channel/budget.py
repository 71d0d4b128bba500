"""The losses of each block, added up to its level γmax·gain·exp(−r·Σ log losses), and that made into an SNR."""

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.base.compiled import compiled_in_place
from linkctl.channel.scene import Beam
from linkctl.channel.span import MAX_SNR_DB, NO_SIGNAL_DB, SNR_DECIMALS, ReceivedPower

_PER_DB = 10.0**SNR_DECIMALS


def add_up(
    beam: Beam, clear_db: Floats, sent_db: float, losses: list[tuple[Floats | None, Floats]], blocks: int
) -> tuple[Floats, Floats]:
    """The level (wavelengths, blocks), and each loss in dB as a mean over the wavelengths.

    A log loss is the product of an array (1 or wavelengths, 1 or blocks), or None for no loss, and a factor.
    The factor and γmax have 1 value, or one a block. No level passes `sent_db` with its wavelength's gain.
    """
    level_db, losses_db = np.zeros((len(beam.gains_db), blocks)), np.zeros((len(losses), blocks))
    common = np.zeros((1, blocks))  # what all wavelengths lose alike is added up once
    for (loss, factor), mean_db in zip(losses, losses_db, strict=True):
        if loss is not None and (loss.size > 1 or loss.item()):
            _add(common if len(loss) == 1 else level_db, mean_db, np.ascontiguousarray(loss), factor, beam.db_per_neper)
    _finish(level_db, common[0], clear_db, sent_db, np.array(beam.gains_db, dtype=float), beam.db_per_neper)
    return level_db, losses_db


def detect(beam: Beam, level_db: Floats) -> tuple[ReceivedPower | None, Bools | None]:
    """Turn levels into SNRs in place. Gives the power, if that is known, and the blocks that overload the receiver."""
    receiver, power = beam.receiver, None
    if beam.in_dbm:
        kept_db = level_db[beam.strongest, None]
        power = ReceivedPower(kept_db if receiver.linear else kept_db.copy(), receiver.exponent, receiver.noise_dbm)
    return power, receiver.detect(level_db)


@compiled_in_place
def _add(total: Floats, mean_db: Floats, loss: Floats, factor: Floats, db_per_neper: float) -> None:
    for beam in range(len(total)):
        _add_product(total[beam], loss[beam], factor, 1.0)
        _add_product(mean_db, loss[beam], factor, db_per_neper / len(loss))


@compiled_in_place
def _add_product(total: Floats, first: Floats, second: Floats, scale: float) -> None:
    """A loop for each shape, so that all of them use vector instructions."""
    longer, other = (first, second) if len(first) >= len(second) else (second, first)
    if len(other) > 1:
        for block in range(len(total)):
            total[block] += longer[block] * other[block] * scale
    elif len(longer) > 1:
        steady = other[0]
        for block in range(len(total)):
            total[block] += longer[block] * steady * scale
    else:
        steady = longer[0] * other[0] * scale
        for block in range(len(total)):
            total[block] += steady


@compiled_in_place
def _finish(
    total: Floats, common: Floats, clear_db: Floats, sent_db: float, gains_db: Floats, db_per_neper: float
) -> None:
    for beam in range(len(total)):
        row, gain_db = total[beam], gains_db[beam]
        most_db = min(np.floor((sent_db + gain_db) * _PER_DB + 1e-3) / _PER_DB, MAX_SNR_DB)
        if len(clear_db) == len(row):
            for block in range(len(row)):
                row[block] = _held(clear_db[block] + gain_db - (row[block] + common[block]) * db_per_neper, most_db)
        else:
            peak_db = clear_db[0] + gain_db
            for block in range(len(row)):
                row[block] = _held(peak_db - (row[block] + common[block]) * db_per_neper, most_db)


@compiled_in_place
def _held(snr_db: float, most_db: float) -> float:
    return float(np.rint(max(min(snr_db, most_db), NO_SIGNAL_DB) * _PER_DB) / _PER_DB)
