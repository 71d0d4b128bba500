"""The same period with one key changed: the curves against power and range, and the search for a target."""

import contextlib
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, ranked
from linkctl.base.errors import InputError
from linkctl.inputs.channel import scene_of
from linkctl.inputs.scenario.load import load_scenario
from linkctl.inputs.scenario.prepare import RecordCache
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.notes import scenario_notes
from linkctl.studies.plan.emulation.excerpt import Controller
from linkctl.studies.plan.headline import Headline, headline
from linkctl.studies.plan.period import Period, period_of
from linkctl.studies.plan.request import Request
from linkctl.studies.plan.result import Curve, Solved
from linkctl.studies.plan.search.caveats import solved_caveats
from linkctl.studies.plan.search.guide import Guide
from linkctl.studies.plan.search.keys import NumericKey
from linkctl.studies.plan.search.solver import solve
from linkctl.studies.plan.survey import costs, sample_of, survey, with_gains
from linkctl.theory.loss import DB_PER_NEPER

_POWER_STEPS_DB = np.arange(-20, 40.1, 2.5)
_RANGE_FACTORS = 2 ** np.arange(-3, 3.1, 0.5)
# The points of those curves that are emulated, roughly, and how many of the values that a search scans.
_EMULATED_DB, _EMULATED_FACTORS, _EMULATED_OF_SCAN = (-12.5, -5, 5, 15, 30), (0.25, 0.5, 2, 4), 7
_SMALL = 0.2  # of the usual sample of steps is enough to choose those runs from
_HOPELESS = 0.01  # where even the ideal rule is up for less of the time, nothing is emulated


class WhatIf:
    def __init__(
        self,
        period: Period,
        own: Headline,
        request: Request,
        cache: RecordCache,
        controller: Controller,
        tick: Callable[[], None],
    ) -> None:
        self._period, self._own, self._request, self._cache = period, own, request, cache
        self._controller, self._tick, self._sample = controller, tick, sample_of(period, own.found)
        self._small_sample = sample_of(period, own.found, _SMALL)

    def against_power(self, *, drawn: bool) -> Curve:
        period, link = self._period, self._period.setup.scenario.link
        name = "clear_snr_db" if link.tx_power_dbm is None else "tx_power_dbm"
        key, own = f"link.{name}", getattr(link, name)
        if not drawn:
            return Curve(key, [], [], own)
        values, sample = (own + _POWER_STEPS_DB).tolist(), self._sample if costs(period.given) else None
        ideal = dict(zip(values, with_gains(period, self._request.need_bps, _gains(period), sample), strict=True))
        guide = Guide(ideal.__getitem__, float, {own: self._own.means.availability})
        self._anchor(guide, period.given, key, [own + step_db for step_db in _EMULATED_DB])
        return Curve(key, values, guide.curve(values, own), own)

    def against_range(self, notes: list[Caveat]) -> Curve | None:
        """Its note has the caveats that setting the range adds to the plan's `notes`."""
        key, given = "link.distance_m", self._period.given
        if given.has_positions:
            return None
        if given.link.mean_snr_db is not None:
            given = load_scenario(given, {"link.clear_snr_db": self._period.setup.scenario.link.clear_snr_db})
        own, curve = given.link.distance_m, {}
        values = {factor: own if factor == 1 else float(f"{own * factor:.3g}") for factor in _RANGE_FACTORS.tolist()}
        guide = Guide(cache(partial(self._ideal, given, key)), math.log, {own: self._own.means.availability})
        self._anchor(guide, given, key, [values[factor] for factor in _EMULATED_FACTORS])
        for value in values.values():
            with contextlib.suppress(InputError):  # beyond the key's range
                curve[value] = guide(value)
        need_bps = self._request.need_bps
        before = [*notes, *scenario_notes(period_of(given, self._request.bounds, self._cache).setup, need_bps)]
        after = scenario_notes(self._changed(given, key, own).setup, need_bps)
        note = " ".join(note["text"] for note in after if note["severity"] == "warning" and note not in before) or None
        return Curve(key, list(curve), list(curve.values()), own, note)

    def solved(self, key: NumericKey, notes: list[Caveat]) -> Solved:
        """With the caveats that the solved value adds to the plan's `notes`."""
        assert self._request.target
        given, need_bps, goodputs_bps = self._period.given, self._request.need_bps, {}

        def exact(value: float) -> tuple[float, float]:
            period = self._changed(given, key.name, value)
            found = headline(period, survey(period, need_bps, blame=False), need_bps, self._controller)
            (low, high), goodputs_bps[value] = found.interval.availability, found.means.goodput_bps
            return found.means.availability, (high - low) / 2

        guide = Guide(cache(partial(self._ideal, given, key.name)), key.place)
        self._anchor(guide, given, key.name, _spread_out(key.scan(), guide.ideal))
        solved, elsewhere = solve(key, self._request.target, exact, guide)
        period = self._changed(given, key.name, solved.best_value if solved.value is None else solved.value)
        found = survey(period, need_bps, blame=False)
        added = [
            note
            for note in solved_caveats(solved, elsewhere, self._period, period, found, need_bps)
            if note not in notes
        ]
        goodput_bps = None if solved.value is None else goodputs_bps[solved.value]
        return replace(solved, goodput_bps=goodput_bps, caveats=ranked(added))

    def _anchor(self, guide: Guide, scenario: Scenario, key: str, values: Iterable[float]) -> None:
        """Emulate the controller at these values, roughly."""
        need_bps = self._request.need_bps
        for value in values:
            with contextlib.suppress(InputError):  # the scenario cannot have it
                if (ideal := guide.ideal(value)) > _HOPELESS:
                    period = self._changed(scenario, key, value)
                    closed = survey(period, need_bps, self._small_sample, blame=False)
                    found = headline(period, closed, need_bps, self._controller, rough=True)
                    guide.anchors[value] = min(
                        1.0, max(0.0, ideal + found.means.availability - found.ideal.availability)
                    )

    def _ideal(self, scenario: Scenario, key: str, value: float) -> float:
        period = self._changed(scenario, key, value)
        return float(with_gains(period, self._request.need_bps, np.zeros(1), self._sample)[0])

    def _changed(self, scenario: Scenario, key: str, value: float) -> Period:
        self._tick()
        return period_of(load_scenario(scenario, {key: value}), self._request.bounds, self._cache)


def _spread_out(values: list[float], ideal: Callable[[float], float]) -> list[float]:
    """A few of the values at which the link may be up, with the first and the last."""
    hopeful = []
    for value in values:
        with contextlib.suppress(InputError):
            hopeful += [value] * (ideal(value) > _HOPELESS)
    places = np.linspace(0, len(hopeful) - 1, min(len(hopeful), _EMULATED_OF_SCAN))
    return [hopeful[round(place)] for place in places.tolist()]


def _gains(period: Period) -> Floats:
    """Those of the curve against power, in nepers."""
    beam = scene_of(period.setup.scenario).beam
    if beam.clear_snr_db is None:
        return _POWER_STEPS_DB / DB_PER_NEPER
    levels_db = beam.receiver.anchor_level_db(beam.clear_snr_db + _POWER_STEPS_DB)
    return np.asarray((levels_db - levels_db[_POWER_STEPS_DB == 0]) / beam.db_per_neper)
