"""How fast the fades are: the coherence times of the pointing loss and of the scintillation."""

import math
from collections.abc import Callable
from operator import itemgetter

import numpy as np
from scipy import optimize

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.variates import COHERENCE_RAD
from linkctl.studies.fit.fades import coherence_samples, fade_counts, levels_db, mean_power_db, structure_function
from linkctl.studies.fit.law import Law

Times = tuple[float, float]  # the two coherence times, in samples
_SHORTEST = 0.2  # samples, under which the next sample is independent whatever the time
_PLAIN_MISFIT = 0.12
_SECOND_SHARES = (0.03, 0.06, 0.12, 0.2)  # so little that the depth of the fades hardly changes
_CROSSED = (0.01, 0.05, 0.2, 0.5, 0.8)  # the shares of time under the levels at which crossings are counted
_RATE_WEIGHTS, _LAG_WEIGHT = np.array([1.5, 1, 1, 1, 1, 1]), 0.7  # the first is that of 6 dB fades
_ENOUGH_FADES = 100
_PROBE, _PULL = 0.3, 0.1  # in the logarithm of a time; the pull holds one that hardly matters where it was
_MOST_CORRECTION = 3.0


def from_correlation(signal_db: Floats, law: Law) -> tuple[Law, Times]:
    """The times that give the signal's structure function, and the law that they belong to.

    One loss has one time. If the signal plainly has two, a little of its variance goes to the other loss.
    """
    lags, structure = structure_function(signal_db)
    structure = np.maximum(structure / signal_db.var(), 1e-12)
    coherence = coherence_samples(lags, 1 - structure)
    wanted = lags <= max(30 * coherence, 4)
    lags, structure = lags[wanted], structure[wanted]
    misfit, times = _nearest(lags, structure, coherence, law)
    if misfit > _PLAIN_MISFIT and not (law.xi and law.index):
        shared = [law.sharing(share) for share in _SECOND_SHARES]
        (least, better), two = min(
            ((_nearest(lags, structure, coherence, one), one) for one in shared), key=itemgetter(0)
        )
        if least < 0.7 * misfit:
            return two, better
    return law, times


def _nearest(lags: Ints, structure: Floats, coherence: float, law: Law) -> tuple[float, Times]:
    """The rms error and the times. The logarithm is fitted, as controllers live on the short lags.

    The pointing loss is a sum of squares of Gaussian processes, so its correlation is the square of theirs.
    """
    jitter_share = law.variances[0] / sum(law.variances)

    def errors(logs: Floats) -> Floats:
        x = COHERENCE_RAD * lags / np.exp(logs)[:, None]
        jitter, eddies = (1 + x) * np.exp(-x)
        modelled = 1 - jitter_share * jitter**2 - (1 - jitter_share) * eddies
        # The faint pull towards one time settles that of a loss too weak to show its own.
        return np.append(np.log(np.maximum(modelled, 1e-12) / structure), 0.01 * np.diff(logs))

    low, high = math.log(_SHORTEST), math.log(max(100 * coherence, 1.0))
    starts = np.clip(math.log(coherence) + np.array([[0, 0], [1.5, -1.5], [-1.5, 1.5]]), low + 0.01, high - 0.01)
    best = min(
        (optimize.least_squares(errors, start, bounds=(low, high)) for start in starts), key=lambda one: one.cost
    )
    return math.sqrt(2 * best.cost / lags.size), (math.exp(best.x[0]), math.exp(best.x[1]))


def with_rate_of_fades(signal_db: Floats, law: Law, times: Times, emulate: Callable[[Times], Floats]) -> Times:
    """The times moved so that the channel crosses each level as often as the signal, whose spectrum is not the model's.

    Jitter acts in the fades and scintillation at every level, so the rates tell the two times apart. These are
    Gauss-Newton steps on the emulator's own draw, in which the structure function keeps a say.
    """
    lags, structure = structure_function(signal_db)
    kept = np.flatnonzero(lags <= max(3 * coherence_samples(lags, 1 - structure / signal_db.var()), 1))
    kept = kept[np.unique(np.linspace(0, kept.size - 1, 5).round().astype(int))]

    def crossings(values_db: Floats) -> Floats:
        return np.asarray(fade_counts(values_db, [mean_power_db(values_db) - 6, *levels_db(values_db, _CROSSED)]))

    counts = crossings(signal_db)
    measured = np.log(np.append((counts + 0.5) / signal_db.size, structure[kept] / signal_db.var()))
    weights = np.append(_RATE_WEIGHTS * np.sqrt(counts / (counts + _ENOUGH_FADES)), np.full(kept.size, _LAG_WEIGHT))

    def errors(logs: Floats) -> Floats:
        drawn_db = emulate((times[0] * math.exp(logs[0]), times[1] * math.exp(logs[1])))
        changes = [np.mean((drawn_db[:, lag:] - drawn_db[:, :-lag]) ** 2) / 2 / drawn_db.var() for lag in lags[kept]]
        return np.asarray(
            weights * (np.log(np.append((crossings(drawn_db) + 0.5) / drawn_db.size, changes)) - measured)
        )

    logs, free = np.zeros(2), (law.xi, law.index)
    error = errors(logs)
    chance = 0.05 + 3 / np.sqrt(counts + 1)
    chance[0] += 0.2  # at a fixed depth, the rate also has the error of the law
    if np.all(np.abs(error[: counts.size]) <= weights[: counts.size] * chance):
        return times
    slopes = np.column_stack(
        [
            (errors(_PROBE * axis) - error) / _PROBE if moves else 0 * error
            for axis, moves in zip(np.eye(2), free, strict=True)
        ]
    )
    for _ in range(3):
        step = np.linalg.solve(slopes.T @ slopes + _PULL * np.eye(2), -slopes.T @ error - _PULL * logs)
        tried = np.clip(logs + step, -math.log(_MOST_CORRECTION), math.log(_MOST_CORRECTION))
        if np.abs(tried - logs).max() < 0.03 or np.sum((after := errors(tried)) ** 2) >= np.sum(error**2):
            break
        logs, error = tried, after
    return times[0] * math.exp(logs[0]), times[1] * math.exp(logs[1])
