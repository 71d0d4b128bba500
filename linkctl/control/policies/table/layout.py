"""The `table` controller's constants, tables and state. Their names and meanings appear in the exported C.

Numba compiles the controller's kernels, and firmware/translate.py writes them as C. So that the two cannot differ,
they keep to whole numbers and to the part of Python that the translator knows. SNRs are in 1/256 dB, and variances in
its square. Docstrings and comments appear in the C too.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from linkctl.base import limits

Record = Any  # a row of a structured array
unsigned = np.uintp  # marks an index, so that Numba need not check whether it counts from the end

DB = 256
ONE = 256  # a gain of 1, and the errors that the target allows for one unit of weight
LEAST_SNR, MOST_SNR = -64 * DB, 120 * DB  # a report outside these is taken as the nearer
NEVER = 2**30  # a threshold that no SNR reaches
TAPS = 5
MEAN, VARIANCE = 0, 1  # a predictor's two regressions
OVERDUE = (0, 1, 2, 3, 5, 8, 12, 18, 28, 48, 96, 256)  # a predictor serves reports up to so much older than the delay
PAST_SWITCH = len(OVERDUE)  # and one for the time after a switch
PREDICTORS = PAST_SWITCH + 1
LOGS = 1024
SPREADS, FINEST = 36, 13  # class k is a variance of 2^((k + FINEST)/2), so the rms runs from 0.04 to 16 dB
SPREADS_DB = 2 ** ((np.arange(SPREADS) + FINEST) / 4) / DB
NOISES = 32
PACES = 32
PRICES = 13
MOST_BACKOFF = 22  # each step past the last price widens the spread by one class
COST_BINS = 256
COST_STEP = 32
MISS_PENALTY = 25 * ONE  # the errors charged to any block under its mode's threshold, beyond those of its forecast


class Counts(NamedTuple):
    """Apart from the tables, so that loops can be compiled for it."""

    wavelengths: int


# All else that the controller knows of the link: single numbers, and then arrays with their axes.
NUMBERS = {
    "modes": "not counting off",
    "least_mode": "1 if there is no target, since turning off in a fade then gains nothing",
    "blackout": "the blocks of darkness after which it turns off all the same",
    "optical": "1 if reports come over the reverse beam, so that they stop when this one is cut",
    "ruined": "the errors of a block that is sent into the dark",
    "delay": "the age in blocks of a report that has just arrived, as designed",
    "tick": "blocks between runs of the slow loops",
    "bias": "by which a report reads high",
    "floor": "a report under this says only that its wavelength is unusable",
    "memory": "of the mean SNR, as a power of two reports",
    "allowance": "the errors that may be spent, in 1/256 of those that the target allows",
    "burst": "the errors of a sudden fade, for each unit of weight",
    "first_backoff": "the back-off index with no error credit or debt",
    "trained": "where a block is a frame, the samples from which a regression is believed; else 0",
    "first_variance": "of a frame's SNR, as assumed until it is measured",
    "loan": "steps of back-off that are waived at the start, since a run may have too few frames to earn them",
    "repaid_in": "the blocks in which one of those is repaid",
    "switch_blocks": "whole blocks for which a change of mode darkens a wavelength; −1 if changes are free",
    "switch_time": "the same, in 1/256",
    "forgiven": "the expected errors that a block over its threshold then takes away",
    "held_pace": "the pace from which fades are too short to follow",
}
ARRAYS = {
    "gain": ("wavelength", "as designed, against the strongest"),
    "share": ("wavelength", "2^20 over that many"),
    "log": ("number", "twice its logarithm to base 2"),
    "rms": ("spread", "of each class"),
    "noise": ("SNR", "the variance of a report, by whole dB over the floor"),
    "predictor": ("blocks", "by how much older than the delay a report is"),
    "silence": ("loss", "the longest gap in the reports that chance explains, by their loss in 1/256"),
    "weight": ("mode", "what a block counts for towards the target"),
    "limit": ("mode", "the SNR from which a block is delivered"),
    "threat": ("spread", "the share of a burst that such fades threaten, in 1/256"),
    "patience": ("pace backoff_index", "the expected errors at which a mode is given up, though that costs a switch"),
    "proof": ("pace mode", "for how many blocks the next mode up must have been on offer, to be worth a switch"),
    "held_price": ("pace", "the row of prices that chooses the mode to hold"),
    "held_proof": ("pace", "the blocks for which the mean must pass a threshold by one rms, to change a held mode"),
    "cost": ("apart mode delivered SNR", "errors in 1/256 of the target, by 1/8 dB from 16 dB under the limit"),
    "threshold": ("price spread mode", "the forecast from which it is worth the most; 2^30 is never"),
}

LOOP_FIELDS = {
    "made_in": "the block of the newest report",
    "quiet": "blocks since it arrived",
    "loss": "the share of the reports that are lost, in 1/2^20",
    "next_tick": "the block in which the slow loops run next",
    "due": "the first block whose report a predictor is waiting for",
    "series": "of SNRs: one if the wavelengths fade together, and else one for each",
    "mean": "of the newest reports, each less its gain",
    "scatter": "their variance about that, in 1/4096 of their noise",
    "apart": "the part of that variance which is not noise, while they are averaged all the same",
    "balance": "errors allowed less errors made",
    "excused": "the debt from blockages. No margin would have saved it, so it is repaid without widening the spread",
    "reports": "reports since the last tick",
    "idle": "grows in ticks in which the back-off alone keeps the link off",
    "usual": "the weight of a block of late, in 1/256",
    "spread": "and its class of spread, likewise",
    "backoff_index": "the row of prices in use, and past the last, extra classes of spread",
    "side": "1 if the SNR was last clearly over its mean. This and the rest serve only where switches take time",
    "crossings": "from side to side of late, in 1/65536",
    "watched": "the blocks in which they came, likewise",
    "pace": "the crossings in the time of a switch, as k in 2^(k/2)/256",
}
BEAM_FIELDS = {
    "report": "input: the reported SNR",
    "sent": "input: the mode of the block before the report, or 0 if nothing could be delivered",
    "delivered": "input: 1 if that block got through",
    "mode": "output",
    "unlit": "blocks in a row in which the beam was taken to be dark",
    "gain": "against the mean of the reports",
    "learnt": "the same as it is being measured, in 1/65536 dB",
    "level": "the newest SNR of the series that has this index",
    "change": "since the block before",
    "noise": "the variance of that report",
    "memory": "of the means, as a power of two reports. It grows from the start",
    "seen": "reports since it last grew",
    "forecast": "of the coming SNR",
    "variance": "of the coming report about that",
    "ahead": "with no delay, the forecast for the next block",
    "ahead_variance": "and its variance",
    "spread": "the class of the true SNR's, which is without the report's noise",
    "lasting": "the SNR that should last. This and the rest serve only where switches take time",
    "dark": "blocks of a switch still to go",
    "expected_errors": "the errors expected of this dip under the mode's threshold",
    "wary": "blocks for which a held mode still has a margin, since it had to be muted",
    "above": "the evidence for a higher mode",
    "below": "and for a lower one to hold",
    "means": "of the series, in 1/256 of their units: see FAST to MISSED",
}
# The SNR over about 3, 16 and 256 blocks, and its peak. The size of the change of its change, lately and usually.
# Twice the mean square of its falls under the mean.
FAST, SLOW, USUAL, PEAK, ROUGH, USUALLY_ROUGH, FADING = range(7)
# For frames: the reports so far, and since the last step. Then for each smoother its mean, that mean a report earlier,
# and its mean square miss, lately and for longer.
COUNT, SINCE, SMOOTHERS = FADING + 1, FADING + 2, 4
SMOOTHED, EARLIER, RECENT, MISSED, MEANS = range(SINCE + 1, SINCE + 1 + 5 * SMOOTHERS, SMOOTHERS)
PREDICTOR_FIELDS = {
    "samples": "forecasts that it has learnt from",
    "inflation": "a factor on its variance, for a heavy tail and while samples are few, in 1/256",
    "tail": "the part of that for the tail, in 1/65536",
    "due": "the block whose report will score the forecast that is kept here, or −1",
    "next": "the block from which another is kept",
    "index": "of that forecast's series",
    "level": "the SNR that it started from",
    "forecast": "what it said",
    "variance": "and with what variance",
    "inputs": "what those two were made from",
    "taps": "for the mean and for the variance, in 1/4096",
    "sums": "their normal equations, with the right side last",
}
SHAPES = {"means": (MEANS,), "inputs": (2, TAPS), "taps": (2, TAPS), "sums": (2, TAPS, TAPS + 1)}
LOOP, BEAM, PREDICTOR = (
    np.dtype([(name, np.int64, SHAPES.get(name, ())) for name in fields], align=True)
    for fields in (LOOP_FIELDS, BEAM_FIELDS, PREDICTOR_FIELDS)
)

_ROOM = {"mode": limits.MODES + 2, "wavelength": limits.WAVELENGTHS + 1}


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
