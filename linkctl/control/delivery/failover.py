"""The service over the beam or the radio: which path has the traffic in each block, and what it then carries.

Both directions move together. A path keeps the traffic until a move is complete.
"""

from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.compiled import compiled_in_place

NEARLY = 1 - 1e-9  # of a rate is that rate
_ON_RADIO, _MISSED, _WAIT = range(3)


class Service(NamedTuple):
    """Of one direction."""

    bits: Floats  # (2, blocks): sent and delivered on the path in use, in the beam's bits per symbol
    on_radio: Bools


class Failover:
    """Traffic leaves a path that has missed `switch_blocks`, beyond the share `max_loss` of the time that it may miss.

    The beam misses a block in which the radio would have delivered more, and the radio one in which only the beam
    delivered anything. Otherwise the traffic returns to the beam once that has been sound for `restore_blocks`, and the
    move has taken its time. A block that the beam misses meanwhile undoes as many sound ones as `max_loss` asks for.
    """

    def __init__(self, switch_blocks: int, restore_blocks: int, max_loss: float) -> None:
        self._rule = float(switch_blocks), float(restore_blocks + switch_blocks), max_loss / (1 - max_loss)
        self._state = np.zeros(3)

    def start_on_radio(self) -> None:
        self._state[:] = 1, 0, self._rule[1]

    def choose(self, beam: Floats, radio_mode: Ints, radio_rates: Floats, starting: int) -> Bools:
        """Whether each block is on the radio. The beam misses nothing in the first so many, which await a report."""
        on_radio = np.empty(len(beam), bool)
        _choose(beam, radio_mode, radio_rates * NEARLY, starting, self._rule, self._state, on_radio)
        return on_radio


@compiled_in_place
def _choose(
    beam: Floats,
    mode: Ints,
    rates: Floats,
    starting: int,
    rule: tuple[float, float, float],
    state: Floats,
    on_radio: Bools,
) -> None:
    (switch, longest_wait, leak), radio, missed, wait = rule, state[_ON_RADIO] > 0, state[_MISSED], state[_WAIT]
    for at in range(len(beam)):
        worse = beam[at] < rates[mode[at]]
        if (mode[at] == 0 and beam[at] > 0) if radio else (worse and at >= starting):
            missed += 1
            if missed > switch:
                radio, missed, wait = not radio, 0.0, longest_wait
        elif missed > 0:
            missed = max(missed - leak, 0.0)
        if radio and worse:
            wait = min(wait + 1 / leak, longest_wait)
        elif radio and beam[at] > 0:
            wait -= 1
            if wait < 0:
                radio, missed = False, 0.0
        on_radio[at] = radio
    state[_ON_RADIO], state[_MISSED], state[_WAIT] = 1.0 if radio else 0.0, missed, wait
