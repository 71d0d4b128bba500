"""The handovers of a whole period. They last seconds and a step up to twenty minutes, so each one is found."""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np

from linkctl.channel.handover import Schedule
from linkctl.channel.sightline import Sightlines
from linkctl.inputs.channel import scenes_of, world_of
from linkctl.inputs.scenario.setup import Setup
from linkctl.studies.plan.steps import steaming

_FINEST_S, _MOST_LOOKS, _LOOKS_AT_ONCE = 0.25, 500_000, 50_000
# Of a timetable, so many laps are followed. The last two stand for all later ones, as terminals may take turns.
_LAPS, _LAPS_REPEATED = 4, 2


@dataclass(frozen=True)
class _Geometry:
    """A search makes many periods that differ in nothing else."""

    fingerprint: str
    setup: Setup = field(compare=False)
    until_s: float


def schedule_of(setup: Setup, until_s: float) -> Schedule | None:
    scenario = setup.scenario
    if not scenario.ships.hand_over:
        return None
    files = [record["sha256"] for record in setup.records.values()]
    angles = scenario.link.bearing_deg, scenario.link.distance_m, scenario.link.refraction_k
    return _schedule(_Geometry(repr((scenario.ships, scenario.event, scenario.start, angles, files)), setup, until_s))


@lru_cache(maxsize=1)
def _schedule(geometry: _Geometry) -> Schedule:
    setup, until_s = geometry.setup, geometry.until_s
    laps = {window.lap_s for key, window in setup.windows.items() if key.startswith("ships.")}
    lap_s = laps.pop() if len(laps) == 1 and not (setup.scenario.event or steaming(setup.scenario)) else None
    if not lap_s or until_s <= _LAPS * lap_s:
        return _followed(setup, until_s)
    first, cycle_s = _followed(setup, _LAPS * lap_s), _LAPS_REPEATED * lap_s
    again = first.from_s >= _LAPS * lap_s - cycle_s
    later_s = np.arange(cycle_s, until_s, cycle_s)[:, None] + first.from_s[again]
    return Schedule(np.append(first.from_s, later_s), np.append(first.pair, np.tile(first.pair[again], len(later_s))))


def _followed(setup: Setup, until_s: float) -> Schedule:
    world, script = world_of(setup), scenes_of(setup.scenario)
    lines, step_s, schedule = Sightlines(world), max(_FINEST_S, until_s / _MOST_LOOKS), None
    for (from_s, scene), (to_s, _) in pairwise([*script, (until_s, script[0][1])]):
        looks_s = np.arange(from_s, min(to_s, until_s), step_s)
        for first in range(0, len(looks_s), _LOOKS_AT_ONCE):
            time_s = looks_s[first : first + _LOOKS_AT_ONCE]
            in_view = lines.at(scene, time_s).in_view(world, scene)
            schedule = (schedule or Schedule.starting(in_view)).then(time_s, in_view, world.pairs)
    assert schedule
    return schedule
