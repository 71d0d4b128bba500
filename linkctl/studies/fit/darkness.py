"""The samples of a log that have no light: fades past the meter's floor, or blackouts, which no law of fading has."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Bools, Floats
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.replay.gaps import gaps_in, lie_in_fades, usual_step_s

_CUT_DB = 20.0  # one value so far under all others is a logger's word for no light
_LONGEST_FADE = 20  # times the median spell
_MOST_BLACKOUTS = 50  # in a scenario


@dataclass(frozen=True)
class Blackouts:
    """On the clock of a log whose gaps are closed up."""

    from_s: Floats
    length_s: Floats
    span_s: float

    def script(self, least_s: float) -> dict[str, Any]:
        """A scenario's duration and events: whole repeats of the log. Very many are pooled, and keep their share."""
        repeats = math.ceil(least_s / self.span_s - 1e-6)
        from_s = np.add.outer(np.arange(repeats) * self.span_s, self.from_s).ravel()
        firsts = np.arange(0, from_s.size, math.ceil(from_s.size / _MOST_BLACKOUTS))
        spells = zip(from_s[firsts], np.add.reduceat(np.tile(self.length_s, repeats), firsts), strict=True)
        duration_s = round(repeats * self.span_s, 6)
        events = [
            {"at_s": at_s, "set": {"link.blocked": blocked}}
            for start, length in spells
            for at_s, blocked in ((round(float(start), 6), True), (round(float(start + length), 6), False))
            if at_s < duration_s
        ]
        return {"duration_s": duration_s, "event": events}

    @property
    def caveat(self) -> Caveat:
        return caveat(
            "fit-beam-cut",
            f"There is no light for {wording.percent(float(self.length_s.sum()) / self.span_s, 2)} of the log, in "
            f"{wording.counted(self.from_s.size, 'spell')}. The scenario has that as events, so a run of its own "
            "duration counts it, and `analyze` does not.",
        )


def apart_from_darkness(time_s: Floats, level_db: Floats, up_db: float) -> tuple[Floats, Floats, Blackouts | None]:
    """The log to fit, in which dark fades stand at the floor and blackouts are closed up, and the blackouts.

    Parameters
    ----------
    time_s, level_db
        The log, with -inf for no light.
    up_db
        The level from which the link is up. Under a higher floor, the law's own fades would not make a dark one an
        outage, so those count as blackouts too.
    """
    time_s, level_db = _with_dropped_fades(time_s, level_db)
    dark = _dark(level_db)
    if not dark.any():
        return time_s, level_db, None
    starts, stops = np.flatnonzero(np.diff(dark, prepend=False, append=False)).reshape(-1, 2).T
    lengths, lit_db = stops - starts, level_db[~dark]
    before = np.clip(stops - np.cumsum(lengths) - 1, 0, lit_db.size - 2)  # the last lit sample, among the lit
    fade = (np.minimum(lit_db[before], lit_db[before + 1]) < np.median(lit_db)) & lie_in_fades(lit_db, before)
    fade &= lengths <= _LONGEST_FADE * np.median(lengths)
    kept, steps_s = ~dark, np.diff(time_s, prepend=time_s[0])
    kept[dark] = np.repeat(fade, lengths)
    step_s, scripted = (
        float(steps_s[1:][steps_s[1:] <= 2 * usual_step_s(time_s)].mean()),
        ~fade | (lit_db.min() > up_db),
    )
    blackouts = Blackouts(starts[scripted] * step_s, lengths[scripted] * step_s, dark.size * step_s)
    return np.cumsum(steps_s[kept]), np.where(dark, lit_db.min(), level_db)[kept], blackouts if scripted.any() else None


def _dark(level_db: Floats) -> Bools:
    dark = np.isneginf(level_db)
    lowest = level_db == level_db[~dark].min()
    rest_db = level_db[~dark & ~lowest]
    return np.asarray(dark | lowest if rest_db.size > 2 and rest_db.min() - level_db[lowest][0] >= _CUT_DB else dark)


def _with_dropped_fades(time_s: Floats, level_db: Floats) -> tuple[Floats, Floats]:
    """With dark samples in its gaps, if the logger wrote nothing in fades. A far longer gap is a pause."""
    if not lie_in_fades(level_db, before := gaps_in(time_s)):
        return time_s, level_db
    step_s = usual_step_s(time_s)
    missing = np.round(np.diff(time_s)[before] / step_s).astype(int) - 1
    missing[missing > _LONGEST_FADE * np.median(missing)] = 0
    after = np.repeat(before, missing)
    number = np.arange(after.size) - np.repeat(np.cumsum(missing) - missing, missing) + 1
    return np.insert(time_s, after + 1, time_s[after] + number * step_s), np.insert(level_db, after + 1, -np.inf)
