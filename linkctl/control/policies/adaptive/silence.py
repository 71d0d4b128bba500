"""Feedback timeout: the fallback while no reports arrive.

Over a radio, silence says nothing of the beam, and the forecast carries on for a while. Over the reverse beam it may
mean that this beam is dark too. So a gap that the usual loss of reports cannot explain stops the sending, and what was
sent into it counts as garbled, since no report will ever tell.
"""

import math

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.errors import write_off
from linkctl.control.policies.adaptive.outer_loop import LONG_SWITCH, OVERSPEND_BLOCKS
from linkctl.control.policies.adaptive.state import REPORT_TIMEOUT, State
from linkctl.control.policies.adaptive.structs import Struct

_FALSE_ALARM = 1e-4  # the probability that chance alone makes a gap of the timeout's length
_LOSS_MEMORY = 2048  # reports
_LONGEST_CHANCE_GAP = 16


@compiled_in_place
def note_arrival(clock: Struct, gap: int) -> None:
    """Learn how often the report after one that came is lost. A long gap is a fade, and does not count."""
    clock.arrivals = min(clock.arrivals + 1, _LOSS_MEMORY)
    clock.report_loss += ((1 < gap <= _LONGEST_CHANCE_GAP) - clock.report_loss) / (clock.arrivals + 1)


@compiled_in_place
def check_silence(state: State, block: int) -> None:
    """In a block in which no report came: write off what a suspect gap hides, and decide whether to give up."""
    clock, loop = state.clock[0], state.loop[0]
    silent = block - clock.arrived
    if clock.lowest_mode > 0:
        clock.timed_out = silent > clock.patience
        return
    clock.timed_out = silent > REPORT_TIMEOUT
    if clock.optical_feedback and (clock.timed_out or math.pow(clock.report_loss, silent) < _FALSE_ALARM):
        write_off(state, block)
        # Where stopping costs a long switch, a gap is ridden out while the errors that it may hide can be afforded.
        affordable = loop.credit >= 0 and silent * loop.worst_rate <= OVERSPEND_BLOCKS * loop.target
        clock.timed_out |= clock.switch_blocks <= LONG_SWITCH or not affordable
