"""The visibilities that a sensor's capped readings stand for.

They are censored observations. Between them they get the record's own law, carried on beyond the cap, and those
nearest in time to thick weather get its lowest values. docs/replay.md has the method and its errors.
"""

import math
from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.inputs.records.record import Series
from linkctl.inputs.records.visibility import caps_of

_USUAL_MEDIAN_M = 20_000.0  # over the sea
_ENOUGH = 30  # readings, to show a law
_SLOPES = 0.05, 2.0  # the least and most standard deviations in a doubling of the visibility


@dataclass(frozen=True)
class Cap:
    """A cap past which the record shows nothing, and two quantiles of the law that is taken there."""

    at_m: float
    tenth_m: float
    median_m: float


def uncapped(seen: Series, given_m: float | None = None) -> tuple[Series, Cap | None]:
    """The series with each capped reading replaced: by `given_m`, or else as its law has it.

    Parameters
    ----------
    seen
        Visibilities as they were read, in m.
    given_m
        What a capped reading stands for, or else the highest, if the user has said. No reading is lowered.

    Returns
    -------
    tuple
        The series, and the cap if the law beyond it is an extrapolation.
    """
    values, unknown = seen.values.copy(), None
    caps = caps_of(seen.values)
    if given_m is not None:
        capped = np.any([each for _, each in caps], axis=0) if caps else values == values.max()
        return Series(seen.time_s, np.where(capped, np.maximum(values, given_m), values), seen.dated), None
    for cap_m, capped in caps:
        shares, clearer = _ranks(seen, capped, cap_m), values[~capped & (values > cap_m)]
        if clearer.size >= max(_ENOUGH, capped.sum() / 10):  # from another sensor or kind of report, which goes further
            values[capped] = np.quantile(clearer, shares)
        else:
            values[capped] = _beyond(seen.values, capped, cap_m, shares)
            unknown = Cap(cap_m, *_beyond(seen.values, capped, cap_m, np.array([0.1, 0.5])).tolist())
    return Series(seen.time_s, values, seen.dated), unknown


def _beyond(values: Floats, capped: Bools, cap_m: float, shares: Floats) -> Floats:
    """Quantiles of the visibility, given that it is over the cap: the lower of two laws.

    The record's own is log-normal, through its shares under the cap and under half of it. Fog is a population of its
    own, so under a low cap that law says little of clear air, and runs far too high. A Rayleigh law bounds it, with
    the usual median, or up to twice that where the record is so seldom under its cap.
    """
    from scipy import special  # slow to import, and only capped records need it

    under = values[~capped & (values < cap_m)]
    median_m, own_m = _USUAL_MEDIAN_M, np.full(shares.shape, np.inf)
    if under.size >= _ENOUGH:
        share, half_share = under.size / values.size, max(int(np.sum(under < cap_m / 2)), 0.5) / values.size
        median_m = float(np.clip(cap_m / math.sqrt(-math.log2(1 - share)), median_m, 2 * median_m))
        at_cap = special.ndtri(share)
        spread = math.log(2) / float(np.clip(at_cap - special.ndtri(half_share), *_SLOPES))
        own_m = cap_m * np.exp(spread * (special.ndtri(share + shares * (1 - share)) - at_cap))
    return np.asarray(np.minimum(own_m, np.sqrt(cap_m**2 - median_m**2 * np.log2(1 - shares))))


def _ranks(seen: Series, capped: Bools, cap_m: float) -> Floats:
    """From 0 to 1, by the time to the nearest lower reading and then by its value. Ties share a rank."""
    lower, time_s = ~capped & (seen.values < cap_m), seen.time_s[capped]
    lower_s = np.concatenate([[-np.inf], seen.time_s[lower], [np.inf]])
    weight = 1 + np.concatenate([[0], seen.values[lower], [0]]) / cap_m
    after = lower_s.searchsorted(time_s)
    remote = np.minimum((lower_s[after] - time_s) * weight[after], (time_s - lower_s[after - 1]) * weight[after - 1])
    ordered = np.sort(remote)
    return np.asarray((ordered.searchsorted(remote, "left") + ordered.searchsorted(remote, "right")) / remote.size / 2)
