"""The `table` controller's constants, tables and state. Their names and meanings appear in the exported C."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from linkctl.base import limits

Record = Any  # a row of a structured array
unsigned = np.uintp  # marks an index, so that Numba need not check whether it counts from the end

DB = 256
ONE = 256  # a gain of 1, and the errors that the target allows for one unit of weight
ROOTS = 1024
STILL = 8  # the column of a level that is not changing
SHEETS = 9
SPREADS = 36
PRICES = 13
MOST_BACKOFF = 22  # each step past the last price widens the spread by one class
HASTY = 2  # the back-off from which a dip that should outlast a switch is not sat out at all. Tuned
MOST_DEBT = 64
COST_BINS = 256
COST_STEP = 32
MISS_PENALTY = 25 * ONE  # the errors charged to any block under its mode's threshold, beyond those of its forecast
PEAK_TICKS = 256
FIRST_TICKS = 32
ACTIVE_DEPTH = 6 * DB
MOST_MOVE = 12 * DB
LOUDEST = 256 * DB
NEVER = 2**30  # a threshold that no SNR reaches


class Counts(NamedTuple):
    """Apart from the tables, so that loops can be compiled for them."""

    wavelengths: int
    series: int  # 1 if they fade together, and else one for each


# All else that the controller knows of the link: single numbers, and then arrays with their axes.
NUMBERS = {
    "modes": "not counting off",
    "least_mode": "1 if there is no target, since turning off then gains nothing",
    "delay": "the age in blocks of a report that has just arrived",
    "silence": "after so many blocks with no new report, the link is taken to be dark",
    "blind_cost": "the errors that are then booked, where reports stop because the beam has gone",
    "tick": "blocks between runs of the slow loops",
    "floor": "a report under this says only that its wavelength is unusable",
    "noise": "twice the rms error of a report",
    "pooling": "how far a report is moved to the mean of the wavelengths, in 1/256",
    "gate": "wavelengths further apart than this do not just differ by chance",
    "allowance": "the errors that may be spent, in 1/256 of those that the target allows",
    "burst": "the errors of a sudden fade, for each unit of weight",
    "switch_blocks": "whole blocks for which a change of mode darkens a wavelength; −1 if changes are free",
    "forgiven": "the expected errors that a block over its threshold then takes away",
    "wary_blocks": "for how long each muting of a held mode makes it wary",
    "memory": "of the mean SNR, as a power of two ticks",
    "first_caution": "the back-off index with no error credit or debt",
    "first_sheet": "the sheet for the channel as it was designed",
    "first_activity": "and that channel's activity",
    "first_peak": "and its peak, which is assumed for the first few ticks",
    "first_mean": "and its mean SNR",
}
ARRAYS = {
    "gain": ("wavelength", "as designed, against the mean"),
    "share": ("wavelength", "2^20 over that many"),
    "root": ("number", "square roots, which make the bins of depth and change finer near zero"),
    "age_class": ("blocks", "by the time since a report was due"),
    "weight": ("mode", "what a block counts for towards the target"),
    "limit": ("mode", "the SNR from which a block is delivered"),
    "cost": ("mode delivered SNR", "errors in 1/256 of the target, by 1/8 dB from 16 dB under the limit"),
    "patience": ("backoff_index", "the expected errors at which a mode is given up, though that costs a switch"),
    "proof": ("mode", "for how many blocks the next mode up must have been on offer, to be worth a switch"),
    "threshold": ("price spread mode", "the forecast from which it is worth the most; 2^30 is never"),
    "activity_over": ("sheet", "the activity from which the next sheet fits better"),
    "threat": ("sheet", "the share of such a burst that its fades threaten, in 1/256"),
    "alpha": ("sheet", "the filter's gain for the level, in 1/256"),
    "beta": ("sheet", "and for its change"),
    "hindsight": ("sheet", "how far the level is moved back to its report, to judge that block"),
    "jump": ("sheet", "a move larger than this is a step, after which the filter starts again"),
    "most_change": ("sheet", "the last column's change, in 1/65536 dB a block"),
    "per_depth": ("sheet", "scales a depth to an index of root, in 1/4096"),
    "per_change": ("sheet", "scales a change likewise, in 1/2^24"),
    "lead": ("sheet age", "for how many blocks the change goes on, in 1/256"),
    "shift": ("sheet age depth change", "the mean of the coming SNR, over that straight line"),
    "spread": ("sheet age depth change", "its rms under that mean, as k in 0.04·2^(k/4) dB"),
    "lasting": ("sheet depth change", "the SNR that should last long enough to repay a switch, over the level"),
    "held_spread": ("sheet", "the spread of the fades, if they are too short to follow, and else −1"),
    "held_price": ("sheet", "the row of prices that chooses the mode to hold"),
    "held_shift": ("sheet", "the median SNR, over the mean"),
    "held_proof": ("sheet", "for how long the mean must pass a threshold, times by how much, to change a held mode"),
    "held_wariness": ("sheet", "the margin for each block of wariness, in 1/2^24 dB"),
}

LOOP_FIELDS = {
    "lost": "input: 1 if a block that was sent did not get through. Only then, and in a tick, are the flags read",
    "made_in": "the block of the newest report",
    "quiet": "blocks since it arrived",
    "next_tick": "the block in which the slow loops run next",
    "ticks": "how often they have run",
    "sheet": "the sheet in use",
    "activity": "the mean move of the SNR from tick to tick, in 1/65536 dB",
    "recent": "the same, with a short memory",
    "moves": "how many moves that mean holds",
    "balance": "errors allowed less errors made",
    "strays": "reports in a row in which one wavelength stood apart",
    "reports": "reports since the last tick",
    "idle": "grows in ticks in which the back-off alone keeps the link off",
    "usual": "the weight of a block of late, in 1/256",
    "backoff_index": "the row of prices in use, and past the last, extra classes of spread",
}
BEAM_FIELDS = {
    "report": "input: the reported SNR",
    "sent": "input: the mode of the block before the report, or 0 if nothing could be delivered",
    "delivered": "input: 1 if that block got through",
    "mode": "output",
    "gain": "against the mean of the wavelengths",
    "learnt": "the same as it is being measured, in 1/65536 dB",
    "pooled": "the newest report, moved to that mean",
    "ticked": "what that was at the last tick",
    "level": "the filtered SNR",
    "change": "its change, in 1/65536 dB a block",
    "judged": "the best estimate of the SNR in the block of the newest report",
    "before": "and of that in the block before the newest report",
    "top": "the highest level in this window of ticks",
    "peak": "and in this one and the last",
    "mean": "of the level over many ticks, in 1/65536 dB. This and the rest serve only where switches take time",
    "forecast": "of the coming SNR",
    "spread": "its class of spread",
    "lasting": "the SNR that should last",
    "dark": "blocks of a switch still to go",
    "expected_errors": "the errors expected of this dip under the mode's threshold",
    "wary": "blocks for which a held mode still has a margin, since it had to be muted",
    "above": "the evidence for a higher mode",
    "below": "and for a lower one to hold",
}
LOOP, BEAM = (np.dtype([(name, np.int64) for name in fields], align=True) for fields in (LOOP_FIELDS, BEAM_FIELDS))

_ROOM = {"sheet": SHEETS, "mode": limits.MODES + 2, "wavelength": limits.WAVELENGTHS + 1}


def packed(arrays: Mapping[str, Any]) -> Record:
    """The tables as an array of one record. Axes are padded to their longest, so that one kernel serves all links."""
    fields: list[tuple[Any, ...]] = [(name, np.int64) for name in NUMBERS]
    for name, (axes, _) in ARRAYS.items():
        lengths = zip(axes.split(), arrays[name].shape, strict=True)
        fields.append((name, arrays[name].dtype, tuple(max(_ROOM.get(axis, 0), length) for axis, length in lengths)))
    tables = np.zeros(1, np.dtype(fields, align=True))
    for name, *_ in fields:
        tables[name][0, *map(slice, arrays[name].shape)] = arrays[name]
    return tables
