"""The adaptive policy's state. Its size is fixed at the start."""

from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.control.policies.adaptive.combining import REPORT, new_pool
from linkctl.control.policies.adaptive.forecast import SCRATCH, new_models
from linkctl.control.policies.adaptive.history import ROW
from linkctl.control.policies.adaptive.outer_loop import LONG_SWITCH, new_outer_loop
from linkctl.control.policies.adaptive.spot import SPOT
from linkctl.control.policies.adaptive.structs import Structs, layout
from linkctl.control.policies.adaptive.tail import new_tails
from linkctl.control.policies.adaptive.utility import new_modes
from linkctl.control.policies.interface import LinkInfo

# With no new report for so long, nothing is sent. At a loss of 80 %, chance does that once in a million blocks.
REPORT_TIMEOUT = 64
_SWITCHES_WAITED = 8  # more, with no target to hold
# Blocks in a ring: twice the delay, and enough for a new model to learn from. All rings together stay under 200 MB.
_LEAST_RING, _MOST_ROWS = 1024, 1 << 20

CLOCK = layout(
    seen=int,  # the block of the last report that was offered
    newest=int,  # and of the last that was taken
    arrived=int,  # when that came
    last_scored=int,
    first=int,  # where the history starts
    series=int,  # how many are forecast: the pool, or each wavelength
    decided=int,  # how many wavelengths are decided in this block; the rest follow the last of those
    last_step=int,  # when the history last started or stepped
    switch_blocks=float,
    outage_penalty=float,  # in bits per symbol
    sensor=bool,
    lowest_mode=int,  # 0, or 1 if there is no target: turning off in a fade then gains nothing
    patience=float,  # the blocks of silence, or of darkness, that are then sat out
    optical_feedback=bool,
    timed_out=bool,  # since the last report came
    arrivals=int,
    report_loss=float,
    may_hold=bool,
    reviewed=int,  # blocks on which holding a mode has been compared with tracking the fades
    holding=bool,  # which of the two leads
    advantage=float,  # of the other
)
FORECAST = layout(block=int, decided=int, age=int, snr_db=float, steps_db=float, variance_db2=float)
# A share is that of the block which a switch left on the air. The tracked mode was sent unless holding led.
SENT = layout(mode=np.uint8, tracked_mode=np.uint8, muted=bool, share=np.float32, tracked_share=np.float32)
BEAM = layout(
    snr_db=float,  # these three are its Prediction
    error_db=float,
    report_error_db=float,
    later_db=float,  # the prediction beyond a switch
    later_error_db=float,
    mode=int,
    dark_blocks=float,  # still to go after a switch
    tracked_mode=int,  # the same two under the rule that tracks the fades,
    tracked_dark=float,
    held_mode=int,  # and under the one that holds a mode
    held_dark=float,
    muted=bool,  # that is dark because it was turned off in a fade
    overspent=float,  # the errors expected of it in this fade, in blocks of allowance
    rise_regret=float,  # the utility that it has lost by not switching up,
    drop_regret=float,  # and down
    past_db=float,  # the SNR of the block last scored, and its rms error
    past_error_db=float,
    mean_db=float,  # the recent mean and variance of the SNR
    fading_db2=float,
    last_db=float,  # the SNR a stride ago, the mean square of its change in one, and the τ that follows
    stride_db2=float,
    tau=float,
    mean_up=float,  # how often the held mode has delivered of late
    high_db=float,  # what a tenth of its predictions exceed
    predictions=int,
    good_run=int,  # blocks in a row for which a mode was chosen
    silent_from=int,  # the block from which it counts as silent, if it sends nothing until then
    mean_penalty=float,  # the recent mean of the outage penalty that falls on it
)


class State(NamedTuple):
    """Each array has one record, unless its shape is given. Block n is at n modulo the ring's length."""

    clock: Structs
    pool: Structs
    reports: Structs  # (wavelengths,)
    rows: Structs  # (series, ring)
    spots: Structs  # (ring,)
    models: Structs  # (2, ages)
    scratch: Structs
    forecasts: Structs  # (series, ring), at the block that each is for
    tails: Structs  # (2,)
    loop: Structs
    modes: Structs  # (off and modes,)
    beams: Structs  # (wavelengths,)
    advantages: Floats  # (wavelengths, mode numbers): of each mode over the held one
    error_rates: Floats  # (wavelengths, mode numbers): the mean that each would have had
    sent: Structs  # (ring, wavelengths)


def new_state(link: LinkInfo, outage_price: float) -> State:
    beams = len(link.wavelengths_nm)
    ring = 1 << min(max(2 * link.delay_blocks, _LEAST_RING - 1).bit_length(), (_MOST_ROWS // beams).bit_length() - 1)
    clock = np.zeros(1, CLOCK)
    clock["seen"] = clock["newest"] = -1
    clock["last_scored"] = -2
    clock["switch_blocks"], clock["sensor"] = link.switch_blocks, link.spot_noise_m is not None
    clock["outage_penalty"] = outage_price * beams * link.modes[-1].bits_per_symbol
    clock["lowest_mode"] = not link.holds_ber and link.block_error_target is None
    clock["patience"] = REPORT_TIMEOUT + _SWITCHES_WAITED * link.switch_blocks
    clock["optical_feedback"] = link.optical_feedback
    clock["report_loss"], clock["holding"] = 0.5, link.switch_blocks > LONG_SWITCH
    # With short switches, tracking the fades makes the best use of a target. But a lone wavelength's is an outage.
    worth_trying = clock["holding"] | clock["lowest_mode"] | (beams == 1 and outage_price > 0)
    clock["may_hold"] = worth_trying * link.switch_blocks > 0
    each = np.zeros(beams, BEAM)
    each["high_db"] = -np.inf
    forecasts = np.zeros((beams, ring), FORECAST)
    forecasts["block"] = -1
    return State(
        clock=clock,
        pool=new_pool(link),
        reports=np.zeros(beams, REPORT),
        rows=np.zeros((beams, ring), ROW),
        spots=np.zeros(ring, SPOT),
        models=new_models(ring // 2),
        scratch=np.zeros(1, SCRATCH),
        forecasts=forecasts,
        tails=new_tails(),
        loop=new_outer_loop(link),
        modes=new_modes(link),
        beams=each,
        advantages=np.zeros((beams, len(link.modes) + 1)),
        error_rates=np.zeros((beams, len(link.modes) + 1)),
        sent=np.zeros((ring, beams), SENT),
    )
