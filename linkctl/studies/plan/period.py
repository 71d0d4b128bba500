"""The time that a plan is for: what the records cover of it, the steps that it is cut into, and any part as a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from linkctl.base import limits, wording
from linkctl.base.arrays import Floats, Ints
from linkctl.base.dates import iso_date
from linkctl.base.errors import InputError
from linkctl.channel.statistics import ChannelStatistics
from linkctl.inputs.channel import scene_of, world_of
from linkctl.inputs.replay.coverage import ALWAYS, Stretch, common
from linkctl.inputs.replay.window import WEATHER_TABLES
from linkctl.inputs.scenario.load import load_scenario
from linkctl.inputs.scenario.prepare import (
    DEFAULT_DURATION_S,
    RecordCache,
    prepare,
    prepare_period,
    with_record_defaults,
)
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.expected.caveats.radio import require_rain
from linkctl.studies.plan.filling import BORROWED, Filled, GapFiller
from linkctl.studies.plan.handovers import schedule_of
from linkctl.studies.plan.observations import HOUR_S, covered_by, held, in_use
from linkctl.studies.plan.steps import cut, slowed, steaming, steps_of, timetable_alone

_LONGEST_S = 100 * 365.25 * 86400
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Bounds:
    """What the user asked for. What is None is left to the records."""

    start: datetime | None = None
    end: datetime | None = None
    duration_s: float | None = None


@dataclass(frozen=True)
class Period:
    """Times are seconds from the setup's start. Steps lie in covered time, in order, and each within one hour."""

    given: Scenario
    setup: Setup  # its weather is held, its γmax is fixed, and it has only the events that have a place in time
    whole: Stretch
    covered: list[Stretch]
    covered_by: Mapping[tuple[str, str], list[Stretch]]  # by each record's role, and field if it is of the weather
    recorded_s: Mapping[str, float]  # from each dated record's first time to its last, whatever the others cover
    runnable: list[Stretch]  # where `run` can go: it bridges short gaps, and stops at the last observation
    from_s: Floats
    to_s: Floats
    moving_step_s: float | None
    observed: frozenset[str]  # the roles of records in which the weather varies
    undated: frozenset[str]  # the roles of records that count from a run's start
    filled: Mapping[str, Filled]  # by role
    weather_s: float  # what the weather covers of the time asked for, whatever the ships' records do

    @property
    def epoch_s(self) -> float | None:
        """The setup's start in seconds since 1970, if it has a date."""
        return start.timestamp() if (start := self.setup.scenario.start) else None

    @property
    def length_s(self) -> Floats:
        return self.to_s - self.from_s

    @property
    def middle_s(self) -> Floats:
        return (self.from_s + self.to_s) / 2

    @cached_property
    def look_s(self) -> Floats:
        """When each step is worked out. Where ships move, that is at another point of the step in each hour.

        Those points fall evenly, so a timetable that repeats is seen at all its ranges and bearings.
        """
        if (self.moving_step_s or 0) <= 1:
            return self.middle_s
        return np.asarray(self.from_s + self.length_s * ((0.5 + _GOLDEN * (self.hour - self.hour[0])) % 1))

    @cached_property
    def alike(self) -> Ints:
        """For each step, the first that is known to have the same conditions."""
        if self.setup.windows or self.moving_step_s:
            return np.arange(len(self.from_s))
        return np.asarray(self.phase.searchsorted(self.phase))

    @property
    def phase(self) -> Ints:
        """How many events come before each step."""
        return np.asarray(np.sort([event.at_s for event in self.setup.scenario.event]).searchsorted(self.middle_s))

    @property
    def logged(self) -> bool:
        """Whether a ship's motion comes from a log."""
        return bool(self.setup.windows.keys() & {"ships.tx", "ships.rx"})

    @property
    def hour(self) -> Ints:
        """Each step's hour, counted from 1970 if there are dates."""
        return ((self.middle_s + (self.epoch_s or 0.0)) // HOUR_S).astype(np.int64)

    @property
    def scripted(self) -> bool:
        """Whether what happens depends on the time since the start."""
        return bool(self.setup.scenario.event) or steaming(self.given)

    @property
    def as_given(self) -> Setup:
        """The setup with the scenario's own anchor, to take notes from."""
        return replace(self.setup, scenario=self.setup.scenario.model_copy(update={"link": self.given.link}))

    def iso(self, time_s: float) -> str | None:
        start = self.setup.scenario.start
        return iso_date(start + timedelta(seconds=round(time_s, 3))) if start else None

    def part(self, from_s: float, to_s: float) -> Setup:
        """That time as a run of its own."""
        scenario, duration_s = self.setup.scenario, round(to_s - from_s, 6)
        events = [event for event in sorted(scenario.event, key=lambda event: event.at_s) if event.at_s < to_s]
        changes: dict[str, object] = {
            "start": scenario.start and scenario.start + timedelta(seconds=from_s),
            "duration_s": duration_s,
            "stop_s": None,
            "event": tuple(event.model_copy(update={"at_s": max(0.0, event.at_s - from_s)}) for event in events),
        }
        if steaming(scenario):
            ships = {}
            for name, vessel in zip(("tx", "rx"), world_of(self.setup).vessels, strict=True):
                if (ship := getattr(scenario.ships, name)).position and vessel.route:
                    fix = vessel.route.at(np.array([from_s]))
                    place = float(fix.latitude_deg[0]), (float(fix.longitude_deg[0]) + 180) % 360 - 180
                    ships[name] = ship.model_copy(update={"position": place})
            changes["ships"] = scenario.ships.model_copy(update=ships)
        windows = {key: cut(window, from_s, to_s) for key, window in self.setup.windows.items()}
        schedule = self.setup.schedule and self.setup.schedule.between(from_s, to_s).moved(-from_s)
        scenario = scenario.model_copy(update=changes)
        return replace(self.setup, scenario=scenario, windows=windows, asked_s=None, schedule=schedule)

    def held(self, step: int, duration_s: float) -> Setup:
        """A run of any length in the conditions of a step in which nothing moves."""
        setup = self.part(float(self.from_s[step]), float(self.to_s[step]))
        factor = max(1.0, 2 * duration_s / float(self.to_s[step] - self.from_s[step]))
        windows = {key: slowed(window, factor) for key, window in setup.windows.items()}
        return replace(setup, scenario=setup.scenario.model_copy(update={"duration_s": duration_s}), windows=windows)


def within(scenario: Scenario, bounds: Bounds) -> Scenario:
    """The scenario with the bounds as its own run, where no record gives it other times."""
    if bounds.duration_s and not any(table.record for table in scenario.recorded.values()):
        longest_s = (limits.BLOCKS - 1) * scenario.link.block_s  # of a run; a plan may be longer
        scenario = load_scenario(scenario, {"duration_s": min(bounds.duration_s, longest_s)})
    if not (steaming(scenario) or (timetable_alone(scenario) and (bounds.start or bounds.end))):
        return scenario
    start, duration_s = bounds.start or scenario.start, bounds.duration_s
    if bounds.end and duration_s:
        start = bounds.end - timedelta(seconds=duration_s)
    elif bounds.end and start and start < bounds.end:
        duration_s = (bounds.end - start).total_seconds()
    elif bounds.end:
        raise InputError(f"{scenario.origin.source}: no record says when the ship sets out: give from as well")
    return load_scenario(
        scenario, {key: value for key, value in (("start", start), ("duration_s", duration_s)) if value}
    )


def period_of(scenario: Scenario, bounds: Bounds, cache: RecordCache) -> Period:
    source = scenario.origin.source
    if scenario.trace.record:
        raise InputError(f"{source}: trace.record: a measured SNR trace has no statistics to plan from; use `run`")
    scenario = with_record_defaults(scenario, cache)
    require_rain(scenario)
    filler = GapFiller(scenario)
    if steaming(scenario):
        setup = prepare(scenario, cache)
        runnable, undated, recorded_s = {"": [(0.0, setup.scenario.duration_s or 0.0)]}, set(), {}
    else:
        read = prepare_period(scenario, cache, filler)
        setup, runnable = read.setup, {key: coverage.stretches for key, coverage in read.coverages.items()}
        varies = {key for key, spans in runnable.items() if spans != ALWAYS or setup.windows[key].lap_s}
        undated = {key for key in varies if not read.coverages[key].dated}
        dated = {key: spans for key, spans in runnable.items() if read.coverages[key].dated}
        dated = {key: spans for key, spans in dated.items() if spans not in ([], ALWAYS)}
        dated = {key: spans for key, spans in dated.items() if not setup.windows[key].fill_gaps}
        recorded_s = {key: spans[-1][1] - spans[0][0] for key, spans in dated.items()}
    filled = {key: Filled(names, setup.windows[key].fields[BORROWED]) for key, names in filler.lacking.items()}
    windows, observed, varying = dict(setup.windows), [], set()
    covers = {(key, ""): spans for key, spans in runnable.items()}
    for key in windows.keys() & set(WEATHER_TABLES):
        window, max_gap_s = windows[key], scenario.recorded[key].max_gap_s
        needed, optional = in_use(key, window, scenario)
        if scenario.turbulence and scenario.turbulence.coherence_s is None:
            optional += {"wind_m_s"} & window.fields.keys() - {*needed}
        times = [window.fields[name].time_s for name in needed]
        if window.fill_gaps:
            varying.add(key)
            if windows.keys() & {"fog", "sea"}:  # which then says what is covered
                covers.pop((key, ""), None)
        elif min(map(len, times)) > 1:
            covers.pop((key, ""), None)
            covers |= {(key, name): covered_by(time_s, max_gap_s) for name, time_s in zip(needed, times, strict=True)}
            varying.add(key)
        windows[key] = held(window, needed + optional, max_gap_s)
        observed += [window.fields[name].time_s for name in needed + optional]
    shared = _lasting(common(covers.values()))
    if not shared or math.isinf(shared[0][0]):
        shared = [(0.0, max(setup.blocks * scenario.link.block_s, bounds.duration_s or 0.0))] if shared else []
    whole = _asked(setup, bounds, shared)
    covered = _lasting(common([shared, [whole]]))
    if not _keeps_script(scenario, setup):
        setup = replace(setup, scenario=setup.scenario.model_copy(update={"event": ()}))
    setup = _with_fixed_snr(replace(setup, windows=windows, asked_s=whole))
    setup = replace(setup, schedule=schedule_of(setup, covered[-1][1]))
    from_s, to_s, moving_step_s = steps_of(setup, covered, observed)
    covers.pop(("", ""), None)
    return Period(
        scenario,
        setup,
        whole,
        covered,
        covers,
        recorded_s if bounds == Bounds() else {},
        common(runnable.values()),
        from_s,
        to_s,
        moving_step_s,
        frozenset(varying),
        frozenset(undated),
        filled,
        _weather_s(setup, runnable, bounds, whole),
    )


def _weather_s(setup: Setup, runnable: Mapping[str, list[Stretch]], bounds: Bounds, whole: Stretch) -> float:
    weather = [runnable[key] for key in WEATHER_TABLES if key in runnable and not setup.windows[key].fill_gaps]
    if common(weather) == ALWAYS:
        return 0.0
    asked = (
        whole[0] if bounds.start or bounds.duration_s else -math.inf,
        whole[1] if bounds.end or bounds.duration_s else math.inf,
    )
    return sum(stop - start for start, stop in common([*weather, [asked]]))


def _lasting(stretches: list[Stretch]) -> list[Stretch]:
    return [(start, stop) for start, stop in stretches if stop - start > 1e-6]


def _asked(setup: Setup, bounds: Bounds, shared: list[Stretch]) -> Stretch:
    source, start = setup.scenario.origin.source, setup.scenario.start
    if not shared:
        raise InputError(f"{source}: the records share no stretch of time")
    if start is None and (bounds.start or bounds.end):
        raise InputError(f"{source}: has no dated record, so there are no dates to plan from or to")
    zero_s = start.timestamp() if start else 0.0
    first = bounds.start.timestamp() - zero_s if bounds.start else shared[0][0]
    last = bounds.end.timestamp() - zero_s if bounds.end else shared[-1][1]
    if bounds.duration_s:
        first, last = (last - bounds.duration_s, last) if bounds.end else (first, first + bounds.duration_s)
    if not _lasting(common([shared, [(first, last)]])):
        since, until, begin, end = (wording.date(zero_s + s) for s in (first, last, shared[0][0], shared[-1][1]))
        asked = (
            f"from {since} to {until}" if first < last else f"from {since} on" if bounds.start else f"before {until}"
        )
        gaps = f", with {wording.counted(len(shared) - 1, 'gap')}" * (len(shared) > 1)
        raise InputError(f"{source}: the records cover nothing {asked}; they run from {begin} to {end}{gaps}")
    if last - first > _LONGEST_S:
        raise InputError(f"{source}: the period is {wording.duration(last - first)}; the limit is 100 years")
    return first, last


def _keeps_script(given: Scenario, setup: Setup) -> bool:
    """Events count from a run's start. They have a place in the period only if the scenario's run is all of it."""
    whole_s = setup.scenario.duration_s or 0.0
    logs_s = [window.lap_s or whole_s for key, window in setup.windows.items() if key not in WEATHER_TABLES]
    unbounded_s = max(logs_s, default=DEFAULT_DURATION_S)
    return given.start in (None, setup.scenario.start) and (given.duration_s or unbounded_s) >= whole_s - 1e-3


def _with_fixed_snr(setup: Setup) -> Setup:
    """A mean SNR fixes γmax from a run's first moment, which would differ from one part of the period to the next."""
    scenario, link = setup.scenario, setup.scenario.link
    if link.mean_snr_db is None:
        return setup
    scene = scene_of(scenario)
    level_db = float(
        ChannelStatistics(world_of(setup), scene).clear_level_db(scene.beam, np.array([link.distance_m]))[0]
    )
    clear_db = float(link.receiver.anchor_snr_db(level_db))
    link = link.model_copy(update={"mean_snr_db": None, "clear_snr_db": round(clear_db, 6)})
    return replace(setup, scenario=scenario.model_copy(update={"link": link}))
