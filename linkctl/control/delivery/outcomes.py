"""What a built-in policy needs to work out its own delivery flags within a span."""

from dataclasses import dataclass, field

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Outcomes:
    """For `decide_outcomes(feedback, outcomes)`, which may write to these arrays.

    A report tells of the column before its own block's: there `aired` was sent, and was delivered if it is from 1 to
    `best`. The policy fills in column `first + i` of `aired` as it decides row i, with 0 for a block that a
    switch darkens whole. Other columns of `best` hold the future, so users' policies are never given this.
    """

    aired: Ints  # (wavelengths, columns)
    best: Ints  # (wavelengths, columns)
    first: int
    mode: Ints  # (wavelengths,): chosen in the block before the first row
    dark_blocks: Floats  # (wavelengths,): the dark time still to go at the first row
    # (wavelengths, columns): where a re-lock, and not the mode, would have lost the block. Empty without re-lock.
    relocking: Bools = field(default_factory=lambda: np.zeros((0, 0), dtype=bool))
