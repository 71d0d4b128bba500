"""The forecast where reports are of frames, and so come too seldom to fit a regression for minutes.

It is exponential smoothing at four speeds, of which the one that has lately missed by least is believed.
"""

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.table.forecast import OUTLIER
from linkctl.control.policies.table.layout import (
    COUNT,
    DB,
    EARLIER,
    MISSED,
    ONE,
    RECENT,
    SINCE,
    SMOOTHED,
    SMOOTHERS,
    Record,
)

PRIOR_SAMPLES = 3  # the weight of the variance that is assumed at the start
RECENT_SAMPLES, MOST_SAMPLES = 32, 256
FEW_SAMPLES = 4  # at so many the variance is doubled, as Student's t has it


@compiled_in_place
def believed(own: Record) -> int:
    """A faster one must have done better by a sixteenth."""
    best = 0
    for speed in range(SMOOTHERS):
        if own.means[RECENT + speed] * (16 + speed) < own.means[RECENT + best] * (16 + best):
            best = speed
    return best


@compiled_in_place
def smoothed_variance(own: Record, speed: int) -> int:
    variance = max(own.means[MISSED + speed], own.means[RECENT + speed] >> 1)
    return int(variance + variance * FEW_SAMPLES // max(own.means[COUNT], 1) + 16)


@compiled_in_place
def smooth(tables: Record, own: Record) -> None:
    """Add the series' newest level. Each speed is scored on what it said two reports ago, as a frame's delay has it."""
    best = believed(own)
    most = OUTLIER * smoothed_variance(own, best) + DB * DB
    move = own.level - (own.means[SMOOTHED + best] >> 8)
    stepped = own.means[COUNT] == 0 or move * move > most
    own.means[SINCE] = 1 if stepped else min(own.means[SINCE] + 1, MOST_SAMPLES)
    own.means[COUNT] = min(own.means[COUNT] + 1, MOST_SAMPLES)
    samples = own.means[COUNT] - 1 + PRIOR_SAMPLES
    for speed in range(SMOOTHERS):
        miss = own.level - (own.means[EARLIER + speed] >> 8)
        squared = tables.first_variance * PRIOR_SAMPLES if own.means[COUNT] == 1 else min(miss * miss, most)
        own.means[MISSED + speed] += (squared - own.means[MISSED + speed]) // samples
        own.means[RECENT + speed] += (squared - own.means[RECENT + speed]) // min(samples, RECENT_SAMPLES)
        own.means[EARLIER + speed] = own.level * ONE if stepped else own.means[SMOOTHED + speed]
        memory = min(own.means[SINCE], 64 >> (2 * speed))
        own.means[SMOOTHED + speed] += (own.level * ONE - own.means[SMOOTHED + speed]) // memory
