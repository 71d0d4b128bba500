"""A run written as a network emulator's trace."""

from linkctl.base import wording
from linkctl.bridges.mahimahi import Exported
from linkctl.views.description import Description


def describe(done: Exported) -> Description:
    scaled = f"the run's goodput times {done.rate_scale:g} is {wording.bit_rate(done.scaled_goodput_bps)}"
    return Description(
        f"Wrote {done.file}: {wording.counted(done.lines, 'line')} over {wording.duration(done.period_s)}.",
        f"Its mean rate is {wording.bit_rate(done.mean_bps)}; {scaled}.",
        caveats=done.caveats,
    )
