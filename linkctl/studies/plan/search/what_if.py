"""The same period with one key changed: the curves against power and range, and the search for a target."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, ranked
from linkctl.base.errors import InputError
from linkctl.inputs.channel import scene_of
from linkctl.inputs.scenario.load import load_scenario
from linkctl.inputs.scenario.prepare import RecordCache
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.notes import scenario_notes
from linkctl.studies.plan.period import Period, period_of
from linkctl.studies.plan.request import Request
from linkctl.studies.plan.result import Curve, Solved
from linkctl.studies.plan.search.caveats import solved_caveats
from linkctl.studies.plan.search.keys import NumericKey
from linkctl.studies.plan.search.solver import solve
from linkctl.studies.plan.survey import (
    FEW_STEPS,
    Sample,
    Survey,
    availability,
    costs,
    mean_of,
    sample_of,
    survey,
    with_gains,
)
from linkctl.theory.loss import DB_PER_NEPER

_POWER_STEP_DB = 2.5
_POWER_STEPS_DB = np.arange(-20, 40.1, _POWER_STEP_DB)
_RANGE_FACTORS = 2 ** np.arange(-3, 3.1, 0.5)


def power_gains(period: Period, *, curve: bool, slope: bool) -> Floats:
    """The gains that the survey is to try at every step: those of the curve against power, or the two next to none.

    Where steps are many and costly, the curve comes from a sample of them instead.
    """
    if curve and (len(period.from_s) < FEW_STEPS or not costs(period.given)):
        return _gains(period)
    return np.asarray(_gains(period)[(abs(_POWER_STEPS_DB) == _POWER_STEP_DB) & slope])


def _gains(period: Period) -> Floats:
    """In nepers of power."""
    beam = scene_of(period.setup.scenario).beam
    if beam.clear_snr_db is None:
        return _POWER_STEPS_DB / DB_PER_NEPER
    levels_db = beam.receiver.anchor_level_db(beam.clear_snr_db + _POWER_STEPS_DB)
    return np.asarray((levels_db - levels_db[_POWER_STEPS_DB == 0]) / beam.db_per_neper)


class WhatIf:
    def __init__(
        self, period: Period, found: Survey, request: Request, cache: RecordCache, tick: Callable[[], None]
    ) -> None:
        self._period, self._found, self._request, self._cache, self._tick = period, found, request, cache, tick
        self._sample = sample_of(period, found)

    def against_power(self, *, drawn: bool) -> Curve:
        link = self._period.setup.scenario.link
        key = "clear_snr_db" if link.tx_power_dbm is None else "tx_power_dbm"
        own = getattr(link, key)
        up = self._found.availability_with_gains if drawn else np.zeros(0)
        if drawn and len(up) < len(_POWER_STEPS_DB):
            up = with_gains(self._period, self._request.need_bps, _gains(self._period), self._sample)
            up[_POWER_STEPS_DB == 0] = 1 - mean_of(self._found.down, self._period)
        return Curve(f"link.{key}", (own + _POWER_STEPS_DB[: len(up)]).tolist(), up.tolist(), own)

    def against_range(self, notes: list[Caveat]) -> Curve | None:
        """Its note has the caveats that setting the range adds to the plan's `notes`."""
        key, given = "link.distance_m", self._period.given
        if given.has_positions:
            return None
        if given.link.mean_snr_db is not None:
            given = load_scenario(given, {"link.clear_snr_db": self._period.setup.scenario.link.clear_snr_db})
        own = given.link.distance_m
        curve = {own: 1 - mean_of(self._found.down, self._period)}
        for factor in _RANGE_FACTORS[_RANGE_FACTORS != 1].tolist():
            distance_m = float(f"{own * factor:.3g}")
            try:
                curve[distance_m] = self._availability(given, key, self._sample, distance_m)
            except InputError:  # beyond the key's range
                continue
        before = [*notes, *scenario_notes(period_of(given, self._request.bounds, self._cache).setup)]
        after = scenario_notes(self._changed(given, key, own).setup)
        note = " ".join(note for note in after if note.severity == "warning" and note not in before) or None
        return Curve(key, sorted(curve), [curve[value] for value in sorted(curve)], own, note)

    def solved(self, key: NumericKey, notes: list[Caveat]) -> Solved:
        """With the caveats that the solved value adds to the plan's `notes`."""
        assert self._request.target
        given, at = self._period.given, partial(self._availability, self._period.given, key.name)
        rough = partial(at, self._sample) if self._sample else None
        solved, elsewhere = solve(key, self._request.target, partial(at, None), rough)
        period = self._changed(given, key.name, solved.best_value if solved.value is None else solved.value)
        found = survey(period, self._request.need_bps)
        added = [note for note in solved_caveats(solved, elsewhere, self._period, period, found) if note not in notes]
        goodput_bps = mean_of(found.goodput_bps, period) if solved.met else None
        return replace(solved, goodput_bps=goodput_bps, notes=ranked(added))

    def _availability(self, scenario: Scenario, key: str, sample: Sample | None, value: float) -> float:
        self._tick()
        return availability(self._changed(scenario, key, value), self._request.need_bps, sample)

    def _changed(self, scenario: Scenario, key: str, value: float) -> Period:
        return period_of(load_scenario(scenario, {key: value}), self._request.bounds, self._cache)
