"""Find the value of one numeric key that meets a target of availability.

The key's whole range is scanned, since availability may rise, fall or peak within it. Then the peak and the
edges of what meets the target are refined. That is done on a quick guide, and a whole plan is made only where the guide
points. Each such plan corrects the guide, until the answer rests on whole plans alone.
"""

import math
from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from itertools import groupby, pairwise

from scipy import optimize

from linkctl.base.errors import InputError
from linkctl.studies.plan.result import Solved
from linkctl.studies.plan.search.guide import Guide
from linkctl.studies.plan.search.keys import DEPTH, NumericKey

Availability = Callable[[float], float]  # it raises InputError for a value that the scenario cannot have
_SAME = 1e-9  # availabilities closer than this are equal
_PEAKS, _PEAK_STEPS = 2, 20  # so many peaks are refined, to within so many of a key's smallest steps
_MOST_ROUNDS, _TRIES_FOR_BEST = 24, 2
_CLOSE = 0.5  # of its interval's half-width: an availability so little over the target is on the edge
_NEAR = 0.08  # of the key's range: a whole plan replaces the guide's rough anchors that are so near


def solve(
    key: NumericKey, target: float, exact: Callable[[float], tuple[float, float]], guide: Guide
) -> tuple[Solved, bool]:
    """The answer without its goodput, and whether values apart from those that it names meet the target too.

    `exact` gives the availability and the half-width of its interval. The answer's figures all come from it.
    """
    planned: dict[float, tuple[float, float]] = {}
    reach, aim, peaks = _NEAR * (key.place(key.high) - key.place(key.low)), target, 0

    def plan_at(value: float) -> None:
        planned[value] = planned.get(value) or exact(value)
        for other in guide.anchors.keys() - planned.keys():
            if abs(key.place(other) - key.place(value)) < reach:
                del guide.anchors[other]
        guide.anchors[value] = planned[value][0]

    def settled(edge: float, side: int, best: float) -> float | None:
        """A value near this edge whose plan meets the target, as narrowly as a plan can tell."""
        close = [
            value
            for value, (up, half) in planned.items()
            if 0 <= up - target <= _CLOSE * half
            and (value - best) * side >= 0
            and abs(key.place(value) - key.place(edge)) < reach
        ]
        return edge if edge in planned else max(close, key=lambda value: value * side, default=None)

    for _ in range(_MOST_ROUNDS):
        guess, elsewhere = _answer(key, _Search(key, target, aim, guide, [*key.scan(), *planned], planned))
        edges = [(edge, side) for edge, side in ((guess.at_least, -1), (guess.at_most, 1)) if edge is not None]
        wanted = [edge for edge, side in edges if settled(edge, side, guess.best_value) is None]
        if not edges and peaks < _TRIES_FOR_BEST:
            wanted, peaks = [*{guess.best_value if guess.value is None else guess.value} - planned.keys()], peaks + 1
        if not wanted:
            break
        for value in wanted:
            plan_at(value)
            aim = min(target + _CLOSE / 2 * planned[value][1], (1 + 7 * target) / 8 if target < 1 else 1)
    if not planned or guess.best_availability > max(up for up, _ in planned.values()) + _SAME:
        plan_at(guess.best_value)
    return _from_plans(key, guess, {value: up for value, (up, _) in planned.items()}), elsewhere


def _from_plans(key: NumericKey, guess: Solved, planned: dict[float, float]) -> Solved:
    """The guess, moved to the nearest values whose whole plans bear it out."""
    meeting = [value for value, up in planned.items() if up >= guess.target]

    def nearest(value: float | None, among: list[float]) -> float | None:
        if value is None:
            return None
        return min(among, key=lambda other: abs(key.place(other) - key.place(value)), default=None)

    best = nearest(guess.best_value, [value for value, up in planned.items() if up >= max(planned.values()) - _SAME])
    assert best is not None
    low, high, value = (nearest(each, meeting) for each in (guess.at_least, guess.at_most, guess.value))
    if value is None and meeting:  # the guide missed it
        low, high, value = min(meeting), max(meeting), best
    return replace(
        guess,
        value=value,
        met=value is not None,
        availability=None if value is None else planned[value],
        at_least=low,
        at_most=high,
        best_value=best,
        best_availability=planned[best],
    )


def _answer(key: NumericKey, search: "_Search") -> tuple[Solved, bool]:
    known, target = search.known, search.target
    search.refine_peaks()
    meeting = [value for value in sorted(known) if search.meets(value)]
    low = high = chosen = None
    if meeting:
        anchor = meeting[0] if key.name == DEPTH else min(meeting, key=search.distance_from_own)
        low, high = search.edge(anchor, -1), search.edge(anchor, 1)
        edges = [edge for edge in (low, high) if edge is not None]
        # Asked for a range, one wants the longest.
        longest = high if key.name == "link.distance_m" else None
        chosen = longest or min(edges or [anchor], key=search.distance_from_own)
        if key.name == DEPTH:  # and for an interleaver, the shortest
            chosen = anchor if low is None else low
    best = search.best()
    outside = [value for value in meeting if (low is not None and value < low) or (high is not None and value > high)]
    solved = Solved(
        key=key.name,
        value=chosen,
        target=target,
        met=chosen is not None,
        availability=None if chosen is None else known[chosen],
        goodput_bps=None,
        at_least=low,
        at_most=high,
        best_value=best,
        best_availability=known[best],
        own_value=key.own,
        searched=(min(known), max(known)),
    )
    return solved, bool(outside)


class _Search:
    """A value meets the target if its whole plan does, or else if the guide reaches `aim`, a little higher."""

    def __init__(
        self,
        key: NumericKey,
        target: float,
        aim: float,
        availability_at: Availability,
        values: Iterable[float],
        planned: Container[float],
    ) -> None:
        self._key, self.target, self._aim, self._availability_at = key, target, aim, availability_at
        self._planned = planned
        self.known: dict[float, float] = {}
        self._errors: list[InputError] = []
        for value in values:
            self._at(value)
        if not self.known:
            raise self._errors[0]

    def meets(self, value: float) -> bool:
        return self._at(value) >= (self.target if value in self._planned else self._aim)

    def distance_from_own(self, value: float) -> float:
        key = self._key
        return abs(key.place(value) - key.place(key.low if key.own is None else key.own))

    def best(self) -> float:
        most = max(self.known.values())
        return min((value for value in self.known if self.known[value] >= most - _SAME), key=self.distance_from_own)

    def refine_peaks(self) -> None:
        """Close in on the scan's highest peaks by halving, which copes with steps and with flat flanks."""
        if max(self.known.values()) <= _SAME:  # it may be up only between two values
            self._halve(sorted(self.known))
        levels = [
            list(run) for _, run in groupby(sorted(self.known), key=lambda value: round(self.known[value] / _SAME))
        ]
        peaks = [
            (before[-1], top, after[0])
            for before, top, after in zip(levels, levels[1:], levels[2:], strict=False)
            if self.known[before[0]] < self.known[top[0]] > self.known[after[0]]
        ]
        for low, _, high in sorted(peaks, key=lambda peak: -self.known[peak[1][0]])[:_PEAKS]:
            while True:
                values = [value for value in sorted(self.known) if low <= value <= high]
                most = max(self.known[value] for value in values)
                top = [index for index, value in enumerate(values) if self.known[value] >= most - _SAME]
                # Three values alike are a plateau, which has no peak to find.
                if len(top) > 2 or not self._halve(values[max(0, top[0] - 1) : top[-1] + 2]):
                    break

    def _halve(self, values: list[float]) -> bool:
        """Visit the middle between each of these and the next, and say whether any was new."""
        key, count = self._key, len(self.known)
        for low, high in pairwise(map(key.place, values)):
            if high - low > key.resolution * (1 if key.whole else _PEAK_STEPS):
                self._at(key.value((low + high) / 2))
        return len(self.known) > count

    def edge(self, inside: float, direction: int) -> float | None:
        """The last value on this side that meets the target; None if all do."""
        if (pair := self._bracket(inside, direction)) is None:
            return None
        key, goal = self._key, _nines(self._aim)

        def excess(place: float) -> float:
            value = exact.get(place, key.value(place))
            return (
                max(self._nines(value) - goal, 1e-12) if self.meets(value) else min(self._nines(value) - goal, -1e-12)
            )

        exact = {key.place(value): value for value in pair}
        optimize.brentq(excess, min(exact), max(exact), xtol=key.resolution, maxiter=60, disp=False)
        return (self._bracket(inside, direction) or pair)[0]

    def _bracket(self, inside: float, direction: int) -> tuple[float, float] | None:
        onward = sorted((value for value in self.known if (value - inside) * direction > 0), reverse=direction < 0)
        for value in onward:
            if not self.meets(value):
                return inside, value
            inside = value
        return None

    def _nines(self, value: float) -> float:
        return _nines(self._at(value))

    def _at(self, value: float) -> float:
        if value not in self.known:
            try:
                self.known[value] = self._availability_at(value)
            except InputError as error:
                self._errors.append(error)
                return 0.0
        return self.known[value]


def _nines(availability: float) -> float:
    """The log odds, in which availability is far more nearly linear than it is itself."""
    return math.log((availability + 1e-12) / (1 - availability + 1e-12))
