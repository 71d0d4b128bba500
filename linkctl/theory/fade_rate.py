"""How often a loss crosses a level, and so how likely it is to stay under it for a while.

The loss is taken as a rising function of one Gaussian process of unit variance, its variate. That process is a sum of
parts, each with its own speed. Times are in blocks, since a link sees the channel once a block.

The rate of crossings is Rice's (Mathematical analysis of random noise, Bell System Technical Journal, 1944 and 1945),
in its form for sampled processes. Fades are taken as independent, except that a slow part gathers those of a fast one
into bursts, which cost less time than as many fades apart.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from linkctl.base.arrays import Floats

FARTHEST = 7.5  # variates beyond this stand for chances that no law here resolves
_STEP = 0.5
_ALONG = np.arange(-4, 6.1, _STEP)  # standard deviations along the level, in the plane of the slow and the fast part
_APART = 2.0  # parts whose change in a block differs by less than this factor make no bursts
_NEGLIGIBLE = 1e-9
_AT_ONCE = 600


@dataclass(frozen=True)
class Component:
    """Both broadcast against the variates."""

    share: Floats  # of the variate's variance
    change: Floats  # one less its correlation from one block to the next


def change_per_block(radians: ArrayLike) -> Floats:
    """For the correlation (1 + x)·exp(−x), where x is the rms angular frequency times the lag."""
    x = np.minimum(radians, 50.0)
    return np.asarray(np.where(x < 1e-3, x * x / 2, 1 - (1 + x) * np.exp(-x)))


def variate_of(tail: ArrayLike) -> Floats:
    """The variate that is exceeded with this chance."""
    return np.asarray(np.clip(-special.ndtri(np.clip(tail, 0, 1)), -FARTHEST, FARTHEST))


def radial_speed(variate: Floats) -> Floats:
    """How much faster the variate of a two-axis offset's length moves than either axis does. The length is Rayleigh."""
    log_tail = special.log_ndtr(-variate)
    return np.asarray(np.sqrt(-4 * np.pi * log_tail) * np.exp(log_tail + variate**2 / 2))


def hazard(variate: Floats, parts: Sequence[Component], blocks: float) -> Floats:
    """−ln of the chance that a process now under `variate` has been under it for so many blocks.

    Parameters
    ----------
    variate
        The level, in standard deviations of the process.
    parts
        Each with its share of the variance and its change per block.
    blocks
        The time looked back over.
    """
    result, inside = np.zeros(variate.shape), np.abs(variate) < FARTHEST
    if not blocks or not parts or not inside.any():
        return result
    shares, changes = (
        np.array([np.broadcast_to(getattr(part, name), variate.shape)[inside] for part in parts])
        for name in ("share", "change")
    )
    order = np.argsort(changes.mean(axis=1))
    shares, changes, level = shares[order], changes[order], variate[inside]
    least = blocks * _per_block(level, (shares * changes).sum(axis=0))
    notable = np.flatnonzero(least > _NEGLIGIBLE)
    for slow in range(1, len(parts)):
        if changes[slow].mean() > _APART * changes[slow - 1].mean():
            terms = level, shares[slow:].sum(axis=0), *(each.sum(axis=0) for each in np.split(shares * changes, [slow]))
            for some in np.array_split(notable, len(notable) // _AT_ONCE + 1):
                least[some] = np.minimum(least[some], _in_bursts(*(term[some] for term in terms), blocks=blocks))
    result[inside] = least
    return result


def either(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """The chance of either of two fades, from the chance of each and the correlation of their variates.

    The bivariate normal law is from Owen's T function.
    """
    h, k = (np.where(abs(variate := variate_of(tail)) < 1e-9, 1e-9, variate) for tail in (first, second))
    rho = np.clip(correlation, 0, 1 - 1e-12)
    root = np.sqrt(1 - rho**2)
    owen = special.owens_t(h, (k - rho * h) / (h * root)) + special.owens_t(k, (h - rho * k) / (k * root))
    chance = (first + second) / 2 + owen + 0.5 * (h * k < 0)
    return np.asarray(np.clip(chance, np.maximum(first, second), first + second - first * second))


def _per_block(variate: Floats, change: Floats) -> Floats:
    """The hazard of one block. It is Rice's for a smooth process, and exact for independent blocks' rare fades."""
    angle = np.arccos(1 - np.minimum(change, 1)) / 2
    crossing = angle / np.pi * np.exp(-(variate**2) / 2) / np.sqrt(1 + 2 / np.pi * (variate * angle) ** 2)
    return np.asarray(-np.log1p(-np.minimum(crossing / special.ndtr(variate), 1 - 1e-12)))


def _in_bursts(
    variate: Floats, fast_share: Floats, slow_change: Floats, fast_change: Floats, *, blocks: float
) -> Floats:
    """The slow part stands still for as long as one burst lasts, and is then drawn afresh.

    A burst is longer than a fade of the slow part alone, so a first pass finds how likely one is.
    """
    log_under, fast_share = special.log_ndtr(variate), np.clip(fast_share, 1e-12, 1)
    fast, slow = np.sqrt(fast_share)[:, None], np.sqrt(1 - fast_share)[:, None]
    left, held = np.clip(fast * variate[:, None] + slow * _ALONG, -12, 12), slow * variate[:, None] - fast * _ALONG
    weights = np.exp(-(held**2) / 2 - log_under[:, None]) * special.ndtr(left) * fast * _STEP / math.sqrt(2 * math.pi)
    per_block, log_clear = _per_block(left, (fast_change / fast_share)[:, None]), log_under
    for _ in range(2):
        burst = np.clip(special.ndtri_exp(log_clear), -FARTHEST, FARTHEST)
        draws = 1 + blocks * _per_block(burst, slow_change) / -special.log_ndtr(burst)
        lost = np.vecdot(weights, -np.expm1(-(blocks / draws)[:, None] * per_block))
        log_clear = log_under + np.log1p(-np.minimum(lost, 1 - 1e-12))
    return np.asarray(log_under - draws * log_clear)
