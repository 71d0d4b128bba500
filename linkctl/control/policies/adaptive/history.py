"""The SNR history of the pool or of one wavelength: a row for each block, in a ring."""

import numpy as np

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.structs import Struct, layout

# A forecast reads the last few reports one by one, and the older ones through running means.
_LAGS = 5
_KEPT_OF_MEANS = 1 - 1 / np.array([4.0, 8.0, 16.0, 64.0, 512.0])
TAPS = _LAGS + len(_KEPT_OF_MEANS)
# A change of over 8 times the rms of the last 16 is a step: it says where the SNR is, and not how it moves.
_STEP_RMS, _INCREMENT_MEMORY, _LEAST_STEP_DB = 8.0, 16, 0.5
_FIRST_INCREMENT_DB2 = 1.0  # as in fast fading, until the reports show better
_PEAK_FALL_DB = 0.001  # a block: slow beside any pointing fade, and as fast as fog comes

ROW = layout(
    past_db=(float, TAPS),  # earlier reports and their means, less this one
    level_db=float,
    steps_db=float,  # the part of the level that came in steps
    depth_db=float,  # under the recent peak
    increment_db2=float,  # mean square of recent changes
    innovation_db2=float,  # mean square of recent forecasts' errors
    noise_db2=float,
    reported=bool,  # and not filled in
)


@compiled_in_place
def begin(row: Struct, level_db: float) -> None:
    for tap in range(TAPS):
        row.past_db[tap] = 0.0
    row.level_db, row.steps_db, row.depth_db = level_db, 0.0, 0.0
    row.increment_db2 = row.innovation_db2 = _FIRST_INCREMENT_DB2


@compiled_in_place
def is_step(last: Struct, change_db: float, blocks: int) -> bool:
    return bool(change_db**2 > _STEP_RMS**2 * last.increment_db2 * blocks**2 + _LEAST_STEP_DB**2)


@compiled_in_place
def advance(last: Struct, row: Struct, level_db: float, stepped: bool, floor_db: float) -> None:
    """Make the row after `last`."""
    change_db = level_db - last.level_db
    row.level_db, row.steps_db, row.innovation_db2 = level_db, last.steps_db, last.innovation_db2
    if stepped:
        # The mean square triples, so that steps that keep coming are soon taken for the channel's way of moving.
        row.increment_db2 = 3 * last.increment_db2 + _LEAST_STEP_DB**2 / _INCREMENT_MEMORY
        row.steps_db += change_db
        row.depth_db = max(last.depth_db - max(change_db, 0.0), 0.0)
        change_db = 0.0
    else:
        weight = 1 / _INCREMENT_MEMORY if level_db > floor_db else 0.0
        row.increment_db2 = last.increment_db2 + weight * (change_db**2 - last.increment_db2)
        row.depth_db = max(last.depth_db - change_db - _PEAK_FALL_DB, 0.0)
    row.past_db[0] = -change_db
    for tap in range(1, _LAGS):
        row.past_db[tap] = last.past_db[tap - 1] - change_db
    for tap in range(_LAGS, TAPS):
        row.past_db[tap] = (last.past_db[tap] - change_db) * _KEPT_OF_MEANS[tap - _LAGS]
