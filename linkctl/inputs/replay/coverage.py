"""The times that records cover, and where in them a run begins."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.base.errors import InputError

Stretch = tuple[float, float]
ALWAYS: list[Stretch] = [(-np.inf, np.inf)]
_SLACK_S = 2e-6  # a scenario's start has microseconds, and so has a float of seconds since 1970
_DAY_S, _YEAR_DAYS = 86400, 365.25


@dataclass(frozen=True)
class Coverage:
    """The unbroken stretches of one record: in seconds since 1970 if dated, else from the run's start."""

    label: str
    key: str
    dated: bool
    stretches: list[Stretch]
    step_s: float = 0.0  # by which each stretch outlasts its last sample
    unbridged: str = ""  # why not even short gaps are bridged

    def moved(self, by_s: float) -> list[Stretch]:
        return [(start + by_s, stop + by_s) for start, stop in self.stretches]

    @property
    def table(self) -> str:
        """Where the settings for aligning it stand."""
        return self.key.removesuffix(".track")

    def describe(self, near: float) -> str:
        nearest = sorted(self.stretches, key=lambda stretch: max(stretch[0] - near, near - stretch[1]))[:5]
        text = "; ".join(f"{self.clock(start)} to {self.clock(stop)}" for start, stop in sorted(nearest))
        if len(self.stretches) > len(nearest):
            whole = f"{self.clock(self.stretches[0][0])} to {self.clock(self.stretches[-1][1])}"
            text += f" (the nearest of {len(self.stretches)} stretches from {whole})"
        return f"{self.label} covers {text or 'no time with all the fields needed'}"

    def clock(self, seconds: float) -> str:
        if self.dated and -6e10 < seconds < 2e11:
            return wording.date(seconds, seconds=True)
        return f"{seconds:g} s"


def file_key(key: str) -> str:
    """The scenario key that names the file of this role."""
    return key if key.endswith(".track") else f"{key}.record"


def stretches(time_s: Floats, max_gap_s: float) -> list[Stretch]:
    breaks = np.flatnonzero(np.diff(time_s) > max_gap_s)
    starts, stops = time_s[np.append(0, breaks + 1)], time_s[np.append(breaks, -1)]
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def common(each: Iterable[list[Stretch]]) -> list[Stretch]:
    """The times that all of these sorted lists cover."""
    result = ALWAYS
    for other in each:
        merged, mine, theirs = [], 0, 0
        while mine < len(result) and theirs < len(other):
            start, stop = max(result[mine][0], other[theirs][0]), min(result[mine][1], other[theirs][1])
            if start <= stop:
                merged.append((start, stop))
            mine, theirs = (mine + 1, theirs) if result[mine][1] < other[theirs][1] else (mine, theirs + 1)
        result = merged
    return result


def first_start(dated: Sequence[Coverage], duration_s: float | None, source: str, fixed: Collection[str] = ()) -> float:
    """The first time that all dated records cover, for the whole duration if any such time exists.

    The roles that are `fixed` have no offset of their own.
    """
    shared = [stretch for stretch in common(item.stretches for item in dated) if stretch[1] > stretch[0]]
    if not shared:
        lines = dict.fromkeys([*(item.describe(-1e18) for item in dated), *_aligning(dated, fixed)])
        tracks = [f"{item.table}.repeat = true" for item in dated if item.key.endswith(".track")]
        if 0 < len(tracks) < len(dated):
            lines[f"Or set {wording.listed(tracks)}, to sail the track again and again through the weather."] = None
        raise InputError("\n  ".join([f"{source}: the records share no stretch of time.", *lines]))
    fitting = [start for start, stop in shared if stop - start + _SLACK_S >= (duration_s or 0)]
    return fitting[0] if fitting else shared[0][0]


def _aligning(dated: Sequence[Coverage], fixed: Collection[str]) -> list[str]:
    """All the offsets that it takes to bring the records together. The roles of one file move alike."""
    shared, advice, by_file = ALWAYS, [], dict[str, float]()
    for item in sorted(dated, key=lambda item: item.key not in fixed):
        if not _length_s(item.stretches):
            return [f"Raise {item.table}.max_gap_s to join its readings."]
        tries = [by_file.get(item.label, 0.0), 0.0]
        shift = next((each for each in tries if _length_s(common([shared, item.moved(each)]))), None)
        if shift is None:
            shift = _shift_onto(shared, item)
        if shift and item.key in fixed:
            return []
        shared, by_file[item.label] = common([shared, item.moved(shift)]), shift
        advice += [f"Add {shift:.0f} to {item.table}.offset_s."] * bool(shift)
    return advice


def _shift_onto(wanted: list[Stretch], item: Coverage) -> float:
    """Whole years, which keep the season and the time of day, unless starting the two together covers more."""
    (start, _), (own, _) = (max(each, key=lambda span: span[1] - span[0]) for each in (wanted, item.stretches))
    years = round((start - own) / (_YEAR_DAYS * _DAY_S))
    tries = [float(round(each * _YEAR_DAYS) * _DAY_S) for each in (years, years - 1, years + 1) if item.dated]
    tries.append(float(math.floor(start - own)))
    return max(tries, key=lambda shift: round(_length_s(common([wanted, item.moved(shift)])), 3))


def _length_s(spans: list[Stretch]) -> float:
    return sum(stop - start for start, stop in spans)


def time_left(coverage: Coverage, start: float) -> float:
    """For how long the record runs on from this time without a gap."""
    return max((stop - start for begin, stop in coverage.stretches if begin <= start + _SLACK_S), default=0.0)


def require(coverage: Coverage, start: float, duration_s: float, source: str) -> None:
    left = time_left(coverage, start)
    if left > 0 and left + _SLACK_S >= duration_s:
        return
    spans, stop = coverage.stretches, start + duration_s
    inside = bool(spans) and spans[0][0] <= start + _SLACK_S and stop <= spans[-1][1]
    remedies = [f"Change {'start or ' if coverage.dated else ''}duration_s"]
    if inside:
        if left > 0:
            remedies = [f"Set duration_s = {round(left, 6):.12g} to stop at the gap"]
        gap_s = max(after[0] - one[1] for one, after in pairwise(spans) if one[1] < stop and after[0] > start)
        enough_s = float(f"{1.01 * (gap_s + coverage.step_s):.3g}")
        remedies.append(f"raise {coverage.table}.max_gap_s to {enough_s:.12g} to bridge the longest")
        if coverage.key == "trace":
            remedies.append('set trace.gaps to "dark" if there was no light, or to "skip" to leave that time out')
    elif spans:
        shift = _shift_onto([(start, stop)], coverage)
        if shift and time_left(coverage, start - shift) >= duration_s:
            remedies.append(f"add {shift:.0f} to {coverage.table}.offset_s")
    raise InputError(
        f"{source}: the run from {coverage.clock(start)} to {coverage.clock(stop)} "
        f"{'meets a gap in' if inside else 'reaches outside'} {file_key(coverage.key)}.\n"
        f"  {coverage.describe(start)}. {coverage.unbridged}".rstrip()
        + f"\n  {'; or '.join(remedies)}."
    )
