"""Sample the space, close in on the worst, and confirm and shrink what is bad.

Each step depends only on the seed and on the results before it, so a search that is repeated asks for the same probes.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from linkctl.studies.stress.axis import Axis
from linkctl.studies.stress.probe import ERROR, FAULTS, GOODPUT, TARGET, WINDOW
from linkctl.studies.stress.space import Space, World
from linkctl.studies.task import Result

# Results for worlds with their seeds, in the same order. The first argument names the stage of the search.
Evaluate = Callable[[str, Sequence[tuple[World, int]]], list[Result]]
DESIGNED, ENDS, SAMPLE, CLOSER, CONFIRM, SHRINK, MAP = (
    "designed",
    "ends",
    "sample",
    "closer",
    "confirm",
    "shrink",
    "map",
)
EXPLORING = (DESIGNED, ENDS, SAMPLE, CLOSER)
_PURSUED = {GOODPUT: 2, TARGET: 1, WINDOW: 1}  # how many of the worst in each way are closed in on
_REACHES = (0.25, 0.12)  # of each key's range, in each round of that
_SAMPLES_PER_NEIGHBOUR = 16
_MOST_SUSPECTS, _MOST_FINDINGS, _SCREENING_SEEDS = 8, 4, 3
_KEPT_SEVERITY, _PLAINLY_BAD = 0.4, 1.5
_PAST_CHANCE = math.log2(1.5)  # a controller that aims just under a limit passes it by less on many seeds
_MAP_POINTS = 6


def severity(probe: Result, fault: str) -> float:
    return float(probe["severity"].get(fault, -math.inf))


def faults_of(probe: Result) -> list[str]:
    return [fault for fault in FAULTS if severity(probe, fault) > 0]


def _as_bad(probe: Result, fault: str) -> float:
    """The severity from which a simpler world may stand for this one."""
    return min(_KEPT_SEVERITY * severity(probe, fault), _PLAINLY_BAD)


def _median_if_bad(probes: list[Result], fault: str) -> Result | None:
    """Of one world's seeds, if most are bad: clearly so, or with none that is good."""
    median = sorted(probes, key=lambda probe: -severity(probe, fault))[len(probes) // 2]
    unanimous = all(severity(probe, fault) > 0 for probe in probes if probe["usable"])
    return median if severity(median, fault) > (0 if unanimous else _PAST_CHANCE) else None


@dataclass(frozen=True)
class Finding:
    fault: str
    typical: Result  # the median of the fresh seeds, in the world as it was shrunk
    seeds: list[Result]


class Search:
    def __init__(self, space: Space, evaluate: Evaluate, seed: int, samples: int, seeds: int) -> None:
        self._space, self._evaluate, self._samples, self._confirming = space, evaluate, samples, seeds
        self._random, self._seeds = np.random.default_rng(seed), (each % 2**63 for each in itertools.count(seed))
        self._asked = 0
        self.unconfirmed = 0  # worlds that were bad once, and not clearly so on fresh seeds

    @property
    def planned(self) -> int:
        """How many probes there are before any is confirmed, at most."""
        closer = len(_REACHES) * sum(_PURSUED.values()) * self._neighbours
        return 1 + 2 * len(self._space.free) + self._samples + closer

    def findings(self) -> list[Finding]:
        seen, findings = self._explore(), list[Finding]()
        suspects = [(probe, fault) for probe in seen for fault in faults_of(probe)]
        suspects = [(probe, fault) for probe, fault in suspects if fault != WINDOW or probe["meets_target"]]
        tried = dict.fromkeys(FAULTS, 0)
        while suspects and sum(tried.values()) < _MOST_SUSPECTS and len(findings) < _MOST_FINDINGS:
            if findings and self._asked > 2 * self.planned:  # the verdict is known, and further cases can wait
                break
            # Each way to fail has its turn. Worlds of one key come first, as they may explain many others.
            suspect = min(suspects, key=lambda each: (tried[each[1]], len(each[0]["settings"]) > 1, -severity(*each)))
            suspects.remove(suspect)
            tried[suspect[1]] += 1
            if (found := self._pursue(*suspect)) is None:
                self.unconfirmed += 1
                continue
            if not any(_same(found, other) for other in findings):
                findings.append(found)
            suspects = [each for each in suspects if not self._explains(found, *each)]
        return findings

    def map_through(self, probe: Result) -> list[str]:
        """Probe a grid over two keys, with the others as in this world. Returns the two, if the space has them."""
        free, world = {axis.key: axis for axis in self._space.free}, probe["settings"]
        keys = [key for key in dict.fromkeys([*world, *free]) if key in free][:2]
        if len(keys) == 2:
            grid = itertools.product(*(map_values(free[key]) for key in keys))
            worlds = (self._space.world(world | dict(zip(keys, values, strict=True))) for values in grid)
            self._ask(MAP, [(each, probe["seed"]) for each in worlds])
        return keys if len(keys) == 2 else []

    @property
    def _neighbours(self) -> int:
        return max(1, self._samples // _SAMPLES_PER_NEIGHBOUR)

    def _ask(self, stage: str, worlds: Sequence[tuple[World, int]]) -> list[Result]:
        self._asked += len(worlds)
        return self._evaluate(stage, worlds)

    def _fresh(self, stage: str, worlds: Sequence[World]) -> list[Result]:
        return self._ask(stage, [(world, next(self._seeds)) for world in worlds])

    def _explore(self) -> list[Result]:
        from scipy.stats import qmc  # slow to import, and a report has no use for it

        space, free = self._space, self._space.free
        seen = self._fresh(DESIGNED, [rest := space.world({})])
        ends = (space.world({axis.key: end}) for axis in free for end in (axis.low, axis.high))
        seen += self._fresh(ENDS, [world for world in ends if world != rest])
        if not free:
            return seen
        places = qmc.Sobol(len(free), seed=self._random).random_base2(math.ceil(math.log2(self._samples)))
        rows = ({axis.key: axis.sampled(at) for axis, at in zip(free, row, strict=True)} for row in places.tolist())
        seen += self._fresh(SAMPLE, [space.world(row) for row in itertools.islice(rows, self._samples)])
        for reach in _REACHES:
            worst = [
                probe
                for fault, count in _PURSUED.items()
                for probe in sorted(seen, key=lambda probe: -severity(probe, fault))[:count]
                if fault in probe["severity"]
            ]
            seen += self._fresh(CLOSER, [near for probe in worst for near in self._near(probe["settings"], reach)])
        return seen

    def _near(self, world: World, reach: float) -> Iterator[World]:
        starts = {axis: world.get(axis.key, None if axis.occasional else axis.rest) for axis in self._space.free}
        for _ in range(self._neighbours):
            yield self._space.world(
                {
                    axis.key: axis.value(axis.place(start) + self._random.uniform(-reach, reach))
                    for axis, start in starts.items()
                    if start is not None
                }
            )

    def _pursue(self, probe: Result, fault: str) -> Finding | None:
        if fault == ERROR:  # one crash is proof
            shrunk = self._shrinking([probe], fault)[-1]
            return Finding(fault, shrunk, self._fresh(CONFIRM, [shrunk["settings"]] * self._confirming))
        screened = self._confirmed(probe["settings"], fault, min(_SCREENING_SEEDS, self._confirming))
        if screened is None or screened.fault == ERROR:
            return screened
        plain = severity(screened.typical, fault) > _PLAINLY_BAD  # a narrow miss needs several seeds to tell
        trail = self._shrinking([screened.typical] if plain else screened.seeds, fault)
        for at in dict.fromkeys((len(trail) - 1, len(trail) // 2, 0)):  # by chance, a key may only have seemed idle
            if found := self._confirmed(trail[at]["settings"], fault, self._confirming):
                return found
        return None

    def _confirmed(self, world: World, fault: str, seeds: int) -> Finding | None:
        probes = self._fresh(CONFIRM, [world] * seeds)
        if crashed := [probe for probe in probes if probe["error"]]:
            return Finding(ERROR, crashed[0], probes)
        return Finding(fault, median, probes) if (median := _median_if_bad(probes, fault)) else None

    def _shrinking(self, probes: list[Result], fault: str) -> list[Result]:
        """Ever simpler worlds that stay as bad on these probes' seeds. Keys that matter least go back to rest first."""
        trail = [_median_if_bad(probes, fault) or probes[0]]
        least, first = _as_bad(trail[0], fault), trail[0]["settings"]

        def without(key: str, world: World) -> World:
            return self._space.world({other: value for other, value in world.items() if other != key})

        keys = [key for key, value in first.items() if value != self._space.axes[key].rest]
        alone = self._ask(SHRINK, [(without(key, first), trail[0]["seed"]) for key in keys])
        for key, _ in sorted(zip(keys, alone, strict=True), key=lambda each: -severity(each[1], fault)):
            if key in (world := trail[-1]["settings"]):
                median = _median_if_bad(
                    self._ask(SHRINK, [(without(key, world), each["seed"]) for each in probes]), fault
                )
                if median and severity(median, fault) >= least:
                    trail.append(median)
        return trail

    def _explains(self, found: Finding, probe: Result, fault: str) -> bool:
        """Whether a world fails alike and not far worse, with each key of the finding moved the same way."""
        world, axes = probe["settings"], self._space.axes

        def side(key: str, value: float) -> bool:
            designed = axes[key].designed
            return axes[key].place(value) > 0.5 if designed is None else value > designed

        alike = (
            key in world and side(key, world[key]) == side(key, at) for key, at in found.typical["settings"].items()
        )
        if found.fault == GOODPUT and severity(probe, GOODPUT) > _PLAINLY_BAD:
            fault = GOODPUT  # the error rate of the little that it sends is a symptom
        return severity(found.typical, fault) >= _as_bad(probe, fault) and all(alike)


def _same(first: Finding, second: Finding) -> bool:
    return bool(first.typical["settings"] == second.typical["settings"])


def map_values(axis: Axis) -> list[float]:
    return list(dict.fromkeys(axis.value(place) for place in np.linspace(0, 1, _MAP_POINTS).tolist()))
