"""Why a fit may mislead: its log is short, drifts, clips, is too slow, or does not fade as the model does."""

import math
from collections.abc import Iterator

import numpy as np

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.studies.fit.fades import FadeStatistics
from linkctl.studies.fit.result import Check
from linkctl.studies.fit.sampling import Log

_ENOUGH_COHERENCES = 1000  # ten independent samples under the 1 % level
_COARSE = 0.2
_TAIL_FADES, _TAIL_FACTOR = 10, 3.0
_DRIFT_DB, _DRIFT_FACTOR = 1.0, 1.5


def doubts(log: Log, fitted: FadeStatistics, check: Check) -> Iterator[Caveat]:
    coherence = log.coherence
    spanned = log.level_db.size / max(coherence, 1.0)
    if spanned < _ENOUGH_COHERENCES:
        needed_s = _ENOUGH_COHERENCES * max(coherence, 1) * log.step_s
        yield caveat(
            "fit-short",
            f"The log is too short: it spans {spanned:,.0f} coherence times, and the 1 % level needs "
            f"{_ENOUGH_COHERENCES:,}. Log {wording.duration(needed_s)} or more.",
        )
    if coherence < 1.2:
        yield caveat(
            "fit-unresolved",
            f"Samples {wording.duration(log.step_s)} apart are nearly independent, so the log is noise, or too slow "
            "for its fades. Their depth may hold, but they may be far briefer and more frequent than fitted.",
        )
    yield from _drift(log)
    yield from _clipping(log)
    yield from _misfit(fitted, check.emulated, spanned, log)
    yield from _tail(check)
    if check.misses:
        yield caveat("fit-check-missed", f"On the part of the log that was not fitted, {wording.listed(check.misses)}.")


def _tail(check: Check) -> Iterator[Caveat]:
    """Real links have rare deep fades that the bulk of their fading does not foretell."""
    measured, emulated = check.measured, check.emulated
    rarer = (measured.grid_db <= measured.levels_db["1%"]) & (measured.count >= _TAIL_FADES)
    expected = emulated.rate_hz * measured.seconds
    rarer &= measured.count > np.maximum(_TAIL_FACTOR * expected, expected + 3 * np.sqrt(measured.count))
    if rarer.any():
        index = np.flatnonzero(rarer)[-1]
        yield caveat(
            "fit-tail-hopeful",
            f"The deepest fades are too rare in the fit: those of {-measured.grid_db[index]:g} dB come "
            f"{measured.rate_hz[index]:.2g} times a second in the log, and {emulated.rate_hz[index]:.2g} in the fit.",
        )


def _drift(log: Log) -> Iterator[Caveat]:
    parts = log.quarters
    medians, spreads = np.median(parts, axis=1), parts.std(axis=1)
    # What chance alone moves a quarter's mean by, as a share of its standard deviation, taken five times over.
    chance = 5 * math.sqrt(3 * max(log.coherence, 1.0) / parts.shape[1])
    changes = []
    if np.ptp(medians) > max(_DRIFT_DB, min(chance, 1.5) * spreads.mean()):
        changes.append(f"its median moves by {np.ptp(medians):.1f} dB")
    if spreads.max() > max(_DRIFT_FACTOR, 1 + 1.5 * chance) * spreads.min():
        changes.append(f"its standard deviation runs from {spreads.min():.2g} to {spreads.max():.2g} dB")
    if changes:
        yield caveat(
            "fit-drifts",
            f"The log drifts: between its quarters {wording.listed(changes)}. The fit is one steady channel for all of "
            "them, so fit a steadier stretch.",
        )


def _clipping(log: Log) -> Iterator[Caveat]:
    if log.step_share > _COARSE:
        yield caveat(
            "fit-coarse",
            f"The meter's steps are coarse beside the fading: {wording.percent(log.step_share, 0)} of the samples have "
            "one value. The fit takes their rounding for fading.",
        )
    for share, end, cause in (
        (log.ceiling_share, "highest", "the detector saturates"),
        (log.floor_share, "lowest", "the meter has a floor or the beam is cut"),
    ):
        if share:
            yield caveat(
                "fit-clips",
                f"The log clips: {wording.percent(share, 2)} of its samples are at its {end} value, as when {cause}. "
                "They were not fitted, so the channel beyond that level is the model's and not the log's.",
            )


def _misfit(fitted: FadeStatistics, emulated: FadeStatistics, spanned: float, log: Log) -> Iterator[Caveat]:
    """Against the part that was fitted, so what differs is beyond the model, and no matter of chance."""
    signs, floored, clipped = [], log.floor_share > 0, log.floor_share + log.ceiling_share + log.step_share
    apart = float(np.abs(fitted.share_under - emulated.share_under).max())
    if apart > 0.06 + clipped + 2 / math.sqrt(spanned):
        signs.append(f"the share of time under a level is up to {100 * apart:.0f} points from the model's")
    measured_db, modelled_db = fitted.levels_db["0.1%"], emulated.levels_db["0.1%"]
    if (
        not floored
        and spanned > 3 * _ENOUGH_COHERENCES
        and abs(measured_db - modelled_db) > max(3, 0.3 * abs(modelled_db))
    ):
        signs.append(f"its 0.1 % level is {measured_db:.1f} dB, where the model's is {modelled_db:.1f}")
    near = fitted.lag_s <= 10 * fitted.coherence_s
    modelled = np.interp(fitted.lag_s, emulated.lag_s, emulated.correlation)
    if np.abs(fitted.correlation - modelled)[near].max(initial=0) > 0.2 + 4 / math.sqrt(spanned):
        if fitted.correlation[near].min() < -0.2:
            signs.append("it swings at a steady period")
        else:
            yield caveat(
                "fit-memory",
                f"The fit has the log's rate of fades but not its memory: its coherence time is "
                f"{wording.duration(emulated.coherence_s)}, and the log's {wording.duration(fitted.coherence_s)}. "
                "Compare controllers on the log itself, as a [trace].",
            )
    if signs:
        yield caveat(
            "fit-other-kind",
            f"The log does not fade as jitter and scintillation do: {wording.listed(signs)}. "
            "Replay it as a [trace] instead.",
        )
