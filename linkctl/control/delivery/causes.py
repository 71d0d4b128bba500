"""Why a block delivered nothing."""

import numpy as np

from linkctl.base.arrays import Ints
from linkctl.channel.losses.registry import BLOCKAGE_NAMES, CHANNEL_CAUSES, LOSSES
from linkctl.channel.span import NO_SIGNAL_DB, NOTABLE_LOSS_DB
from linkctl.control.delivery.span import LinkSpan

# The channel's come before the controller's, and start-up comes last.
CAUSES = {
    "": "the link was up",
    **{cause.name: cause.outage for cause in CHANNEL_CAUSES.values()},
    "blockage": "the beam was blocked, or every wavelength had failed",
    "low SNR": "the signal was too weak, with no modelled loss to blame",
    "relock": "the fade was over, but the modem had not yet regained its lock",
    "stale feedback": "a mode would have got through, but the newest report was lost",
    "controller": "a mode would have got through, but the policy sent none or too high a one",
    "switching": "the mode would have got through, but its wavelength was still changing to it",
    "start-up": "the first report was on its way",
}
NAMES = tuple(CAUSES)
_CODE = {name: code for code, name in enumerate(NAMES)}
STARTUP = _CODE["start-up"]
_CUT = np.array([_CODE[name] for name in BLOCKAGE_NAMES])
_MARGINAL_DB = 1.0  # this close to the lowest mode's threshold, the channel is to blame and not the controller


def causes_of(span: LinkSpan, threshold_db: float, delivery_db: float) -> Ints:
    """(2, blocks) of indices into NAMES: why no wavelength delivered, and why the SNR was too low for any mode.

    The lowest mode is chosen from `threshold_db`, and decoded from `delivery_db`.
    """
    if span.causes is not None:
        return span.causes
    causes, delivery = np.zeros((2, span.blocks), dtype=np.uint8), span.delivery
    down = np.flatnonzero(~delivery.delivered.any(axis=0))
    if not len(down):
        return causes
    channel, made_in, undecodable = span.channel, span.made_in[down], span.highest_decodable_mode.max(axis=0)[down] == 0
    best_db = span.snr_db.take(down, axis=1).max(axis=0)
    unlocked = undecodable & span.relocking.max(axis=0)[down] & (best_db >= delivery_db)
    why = np.full(len(down), _CODE["blockage" if channel.blocked else "low SNR"])
    if not channel.blocked:
        if (losses_db := channel.blame_db(down, np.where(undecodable, delivery_db, threshold_db))) is not None:
            worst = np.full(len(down), NOTABLE_LOSS_DB)
            for kind, loss in zip(LOSSES, losses_db, strict=False):
                why[loss > worst] = _CODE[kind.name]
                np.maximum(worst, loss, out=worst)
        if channel.blockage is not None:
            blockage = channel.blockage[down]
            why = np.where(blockage > 0, _CUT[blockage], why)
    usable = ~undecodable & (best_db >= threshold_db + _MARGINAL_DB)
    why[usable] = _CODE["controller"]
    why[usable & (made_in < span.start + down - span.delay_blocks)] = _CODE["stale feedback"]
    causes[1, down] = why * (undecodable ^ unlocked)
    why[unlocked] = _CODE["relock"]
    if delivery.lost_to_switch is not None:
        why[delivery.lost_to_switch.max(axis=0)[down]] = _CODE["switching"]
    if span.waits:
        why[(made_in < 0) & (span.start + down < span.delay_blocks)] = STARTUP
    causes[0, down] = why
    return causes


def frame_causes(spans: list[LinkSpan], size: int, threshold_db: float, delivery_db: float) -> list[Ints]:
    """The same for spans that make whole frames. One that no mode can save has the cause of its weakest block."""
    causes = np.hstack([causes_of(span, threshold_db, delivery_db) for span in spans])
    frames = causes.reshape(2, -1, size)
    lost = ~np.hstack([span.highest_decodable_mode for span in spans]).any(axis=0).reshape(-1, size)
    if len(rows := np.flatnonzero(lost.any(axis=1))):
        heard_db = np.hstack([np.where(span.relocking, NO_SIGNAL_DB + 1, span.snr_db) for span in spans]).max(axis=0)
        weakest = frames[:, rows, heard_db.reshape(-1, size)[rows].argmin(axis=1), None]
        frames[:, rows] = np.where(lost[rows], weakest, frames[:, rows])
    return [each.copy() for each in np.split(causes, np.cumsum([span.blocks for span in spans])[:-1], axis=1)]


def link_causes(forward: Ints, reverse: Ints) -> Ints:
    """Why a duplex link was down. If both directions were, the one whose cause is listed first is blamed."""
    one = np.uint8(1)
    causes = np.minimum(forward - one, reverse - one) + one  # unsigned, so that "up" wraps round to come last
    causes[np.maximum(forward, reverse) == STARTUP] = STARTUP
    return np.asarray(causes)
