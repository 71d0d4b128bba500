"""The time for which a wavelength carries nothing after it changes mode."""

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place


class Switching:
    """Each change, to or from off included, darkens its wavelength for `blocks` from the start of that block.

    A further change restarts that time. All wavelengths start off.
    """

    def __init__(self, wavelengths: int, blocks: float) -> None:
        self.blocks = float(blocks)
        self.waive(np.zeros((wavelengths, 1), np.uint8))

    def take(self, modes: Ints) -> Floats:
        """The share of each of the next (wavelengths, blocks) that is on the air."""
        shares = np.empty(modes.shape)
        _follow(self.last_mode, self.held, self.blocks, np.ascontiguousarray(modes, np.uint8), shares)
        return shares

    def waive(self, modes: Ints) -> None:
        """Take the next (wavelengths, blocks) with no dead time, as the oracle's are."""
        self.last_mode: Ints = modes[:, -1].astype(np.uint8)
        self.held: Ints = np.full(len(modes), int(self.blocks) + 1)  # blocks since each last changed


@compiled_in_place
def on_air_share(last_mode: Ints, held: Ints, switch_blocks: float, beam: int, mode: int) -> float:
    """Advance one wavelength by a block. Returns the fraction of that block not lost to a mode change."""
    blocks = held[beam] + 1 if mode == last_mode[beam] else 1
    last_mode[beam], held[beam] = mode, blocks
    return float(min(1.0, max(0.0, blocks - switch_blocks)))


@compiled_in_place
def _follow(last_mode: Ints, held: Ints, switch_blocks: float, modes: Ints, shares: Floats) -> None:
    for at in range(modes.shape[1]):
        for beam in range(len(modes)):
            shares[beam, at] = on_air_share(last_mode, held, switch_blocks, beam, modes[beam, at])
