"""Cut a period into steps, and its records into parts."""

import math
from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.record import Series, Spectra
from linkctl.inputs.replay.coverage import Stretch
from linkctl.inputs.replay.window import Window
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.inputs.scenario.validate import script
from linkctl.studies.plan.observations import HOUR_S

COARSE_S = 60.0  # a step this long is too long for one moment of a voyage to stand for it
LOG_STEP_S = 600.0  # logged motion is measured over so long at a time
# Where the geometry moves, the finest of these that makes no more than so many steps; or if coarse, so many.
_MOVING_STEPS_S, _MOVING_STEPS, _COARSE_STEPS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200), 4000, 27_000
# Observations that come faster than this are sampled, once they are so many.
_SAMPLED_STEP_S, _MOST_OBSERVATIONS = 600.0, 60_000
_MARGIN = 400  # samples kept on either side of a part, for the smoothing of tracks and logs


def steaming(scenario: Scenario) -> bool:
    """Whether a ship sets out from a position, and so has no place at other dates than the run's."""
    phases = [scenario, *(after for _, after in script(scenario))]
    return any(ship.position and ship.speed_m_s for phase in phases for ship in phase.ships.by_key.values())


def timetable_alone(scenario: Scenario) -> bool:
    """Whether its only records are repeated tracks, which set no period."""
    repeated = {f"{key}.track" for key, ship in scenario.ships.by_key.items() if ship.track and ship.repeat}
    return bool(repeated) and repeated == {key for key, table in scenario.recorded.items() if table.record}


def steps_of(setup: Setup, covered: list[Stretch], observed: list[Floats]) -> tuple[Floats, Floats, float | None]:
    """A step ends with each hour, observation, event and stretch, and often where ships or fog are on the move."""
    scenario, (starts, stops) = setup.scenario, np.array(covered).T
    covered_s, zero_s = float((stops - starts).sum()), scenario.start.timestamp() if scenario.start else 0.0
    step_s, moving_s = HOUR_S, None
    changes = np.unique(np.concatenate([[], *observed]))
    changes = changes[(changes > starts[0]) & (changes < stops[-1])]
    if len(changes) > max(_MOST_OBSERVATIONS, covered_s / _SAMPLED_STEP_S):
        step_s, changes = _SAMPLED_STEP_S, changes[:0]
    if setup.windows.keys() & {"ships.tx", "ships.rx"}:
        step_s = LOG_STEP_S
    tracked = any(ship.track for ship in scenario.ships.by_key.values())
    logged = [ship for key, ship in scenario.ships.by_key.items() if key in setup.windows]
    tracked |= any(ship.has_blind_sector for ship in logged)  # its sectors swing with the logged heading
    if tracked or steaming(scenario) or any(after.fog.transition_s for _, after in script(scenario)):
        fitting = (s for s in _MOVING_STEPS_S if covered_s / s <= (_MOVING_STEPS if s < COARSE_S else _COARSE_STEPS))
        moving_s = float(next(fitting, _MOVING_STEPS_S[-1]))
        step_s = moving_s = min(step_s, moving_s)
    ticks = [np.arange(math.ceil((a + zero_s) / step_s), (b + zero_s) / step_s) * step_s - zero_s for a, b in covered]
    events = [event.at_s for event in scenario.event]
    edges = np.unique(np.concatenate([starts, stops, changes, events, *ticks]).round(5))
    middle = (edges[:-1] + edges[1:]) / 2
    inside = (middle > starts[0]) & (middle < stops[starts.searchsorted(middle) - 1])
    return edges[:-1][inside], edges[1:][inside], moving_s


def slowed(window: Window, factor: float) -> Window:
    """With its times so many times as far apart."""
    spectra = window.spectra
    return replace(
        window,
        fields={name: Series(one.time_s * factor, one.values) for name, one in window.fields.items()},
        spectra=spectra and Spectra(spectra.time_s * factor, spectra.frequency_hz, spectra.density),
        direction_gap_s=window.direction_gap_s * factor,
        max_gap_s={name: gap_s * factor for name, gap_s in window.max_gap_s.items()},
    )


def cut(window: Window, from_s: float, to_s: float) -> Window:
    if window.lap_s:
        return replace(window, phase_s=(window.phase_s + from_s) % window.lap_s)

    def rows(time_s: Floats) -> slice:
        low, high = time_s.searchsorted([from_s, to_s])
        return slice(max(0, low - _MARGIN), high + _MARGIN)

    fields = {
        name: Series(one.time_s[(at := rows(one.time_s))] - from_s, one.values[at])
        for name, one in window.fields.items()
    }
    if spectra := window.spectra:
        at = rows(spectra.time_s)
        spectra = Spectra(spectra.time_s[at] - from_s, spectra.frequency_hz, spectra.density[at])
    return replace(window, fields=fields, spectra=spectra)
