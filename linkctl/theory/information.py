"""Mutual information effective SNR mapping (MIESM), and its like for a BER curve.

A codeword that is spread over many SNRs decodes if the mean of some cost is within that at the mode's own limit. The
cost is the information that each bit lacks, or for the paper's modes the BER. The effective SNR is the steady one
with that mean cost.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.theory.modes import Mode
from linkctl.theory.modulation import MODULATIONS, Modulation

LEAST_DB, STEPS_PER_DB = -50.0, 32
GRID_DB: Floats = LEAST_DB + np.arange(150 * STEPS_PER_DB + 1) / STEPS_PER_DB  # costs are linear between these
_NOISE = np.linspace(-9, 9, 145)
_SPARSE = 8  # the integral is taken at every so many SNRs of the grid
_FAR = 36.0  # a squared half-distance, in noise variances, from which only the nearest neighbours count


@cache
def lacking_information(name: str) -> Floats:
    """One less the mutual information per bit of a Gray-mapped modulation, with soft decisions, on `GRID_DB`."""
    modulation = MODULATIONS[name]
    squared = modulation.distance * 10 ** (GRID_DB / 10)
    # Over its fall at high SNR, the curve is smooth enough to interpolate.
    fall, near = -squared / 2 - np.log1p(squared) / 2, np.flatnonzero(squared < _FAR)[::_SPARSE]
    rest = np.log(_lacking(modulation, np.sqrt(squared[near]))) - fall[near]
    return _falling(np.exp(fall + np.interp(GRID_DB, GRID_DB[near], rest)), 1.0)


def bit_errors(mode: Mode) -> Floats:
    """Its BER on `GRID_DB`."""
    return _falling(mode.ber(GRID_DB), 0.5)


def _falling(costs: Floats, in_the_dark: float) -> Floats:
    """It must fall everywhere to have an inverse, also where the curve is clipped or underflows."""
    costs = costs * (1 - 1e-12 * np.arange(len(costs))) + 1e-280 * 10 ** (-GRID_DB / 10)
    costs[0] = in_the_dark
    return np.asarray(costs)


def _lacking(modulation: Modulation, half_distance: Floats) -> Floats:
    """The axes of a square constellation are alike and independent, so one of them is integrated."""
    bits = max(modulation.bits // 2, 1)
    places = np.arange(2**bits)
    levels, labels = np.multiply.outer(half_distance, 2 * places), places ^ (places >> 1)
    # (SNRs, symbol sent, noise, symbol supposed)
    likelihoods = np.exp(-((levels[:, :, None, None] + _NOISE[:, None] - levels[:, None, None, :]) ** 2) / 2)
    lacking = np.zeros(likelihoods.shape[:3])
    for bit in range(bits):
        differs = ((labels[:, None] ^ labels) >> bit & 1)[:, None, :]
        lacking += np.log1p((likelihoods * differs).sum(axis=-1) / (likelihoods * (1 - differs)).sum(axis=-1))
    return np.asarray(lacking.mean(axis=1) @ special.softmax(-(_NOISE**2) / 2) / (bits * math.log(2)))
