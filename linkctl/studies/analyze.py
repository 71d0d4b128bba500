"""`analyze`: the closed-form statistics of a scenario."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base import caveats
from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, assumption
from linkctl.base.errors import InputError
from linkctl.base.shown import Shown
from linkctl.inputs.policies import label_of
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.expected.availability import Direction, Expected, expected_availability
from linkctl.runs.expected.caveats.idle import run_only_caveats
from linkctl.runs.expected.conditions import ClosedForm, Moment, beyond_closed_form, changes_with_time
from linkctl.runs.expected.ideal import HAVE_CLOSED_FORM, Ideal, ideal
from linkctl.runs.expected.notes import scenario_notes
from linkctl.theory.snr import SnrLaw


@dataclass(frozen=True, repr=False)
class Analysis(Shown):
    """Means with exact, instant feedback; docs/outputs.md defines each. An undefined figure is None."""

    view = "analysis"

    policy: str
    threshold_db: float | None
    outage_db: float
    q: float | None
    xi: float | None
    a0: float
    snr_max_db: float
    mean_snr_db: float
    p_select: float
    ansb: float
    ase: float
    ber: float | None
    outage: float | None
    outage_without_selection: float
    selected_mean_snr_db: float | None
    goodput_bps: float
    mode_share: tuple[float, ...]
    loss_db: dict[str, float]
    range_m: float
    hidden: dict[str, float]
    notes: list[Caveat]
    laws: tuple[SnrLaw, ...]
    _: KW_ONLY
    availability: float = math.nan
    down_by_cause: dict[str, float] = field(default_factory=dict)
    received_dbm: float | None = None
    ber_assumed: bool = False
    forward: dict[str, Any] | None = None  # on a duplex link, the figures of each direction by itself
    reverse: dict[str, Any] | None = None
    link: Link = field(default_factory=lambda: Link.model_validate({}), compare=False)
    scenario: Scenario = field(
        default_factory=lambda: Scenario.model_validate({"link": {"clear_snr_db": 0}}), compare=False
    )

    def __post_init__(self) -> None:
        if math.isnan(self.availability):  # as it is when only the fields of release 0.2.0 are given
            object.__setattr__(self, "availability", 1 - self.mode_share[0])

    def pdf(self, snr_db: ArrayLike) -> Floats:
        """The density of a wavelength's SNR in dB, per dB, before selection."""
        return _over_wavelengths(self.laws, lambda law: law.pdf(snr_db))

    def cdf(self, snr_db: ArrayLike) -> Floats:
        """The chance that a wavelength's SNR is below this, before selection."""
        return _over_wavelengths(self.laws, lambda law: law.cdf(snr_db))

    def to_dict(self) -> dict[str, Any]:
        figures = {
            each.name: getattr(self, each.name)
            for each in fields(self)
            if each.name not in ("laws", "link", "scenario")
        }
        return deepcopy(figures) | caveats.as_json(self.notes)


def _over_wavelengths(laws: Sequence[SnrLaw], figure: Callable[[SnrLaw], Floats]) -> Floats:
    """The mean, with a law that several wavelengths share worked out once."""
    return np.asarray(sum(count * figure(law) for law, count in Counter(laws).items()) / len(laws))


def statistics(setup: Setup, outage_db: float | None = None) -> Analysis:
    """For the scenario's policy if it has a closed form, and otherwise for the paper's rule.

    `outage_db` is by default the first mode threshold above the selection threshold.
    """
    scenario, link, choice = setup.scenario, setup.scenario.link, setup.scenario.policy
    if outage_db is not None and not -1000 <= outage_db <= 1000:
        raise InputError(f"outage_db: {outage_db} is not between -1000 and 1000")
    if choice.name not in HAVE_CLOSED_FORM:
        choice = type(choice)(name="tmos", threshold_db=choice.threshold_db)
    moment = ClosedForm(setup).at(scenario)
    moments = (moment, moment.reverse) if link.duplex else (moment,)
    results = [ideal(link, choice, each, outage_db) for each in moments]
    ruled = scenario.model_copy(update={"policy": choice})
    expected = expected_availability(moment.conditions, ruled)
    ways = [
        _one_way(link, each, result, way, left)
        for each, result, way, left in zip(
            moments, results, _directions(expected), _left_by_dead_time(moment, ruled, expected), strict=True
        )
    ]
    result, conditions = results[0], moment.conditions
    pointing = conditions.law(moment.index, "pointing").pointing
    overloaded = sum(law.overloaded for law in moment.laws) / len(moment.laws)
    of_both: dict[str, Any] = {"availability": expected.availability, "down_by_cause": expected.down_by_cause}
    return Analysis(
        **(ways[0] | of_both),
        policy=label_of(choice),
        threshold_db=result.selection_db if math.isfinite(result.selection_db) else None,
        outage_db=result.outage_db,
        q=pointing.q if pointing else None,
        xi=pointing.xi if pointing and math.isfinite(pointing.xi) else None,
        a0=conditions.scene.beam.geometry_at(float(conditions.path_m[0])).a0,
        snr_max_db=float(link.receiver.snr_db(moment.clear_level_db)),
        ber_assumed=link.ber_assumed,
        range_m=float(conditions.range_m[0]),
        hidden=moment.hidden | ({"overload": overloaded} if overloaded else {}),
        forward=ways[0] if link.duplex else None,
        reverse=ways[1] if link.duplex else None,
        notes=caveats.ranked([*_caveats(setup), *expected.notes]),
        laws=moment.laws,
        link=link,
        scenario=scenario,
    )


def _one_way(link: Link, moment: Moment, result: Ideal, way: Direction, left: float) -> dict[str, Any]:
    """The figures that differ between the two directions."""
    means, receiver, beam = result.means, link.receiver, moment.conditions.scene.beam
    lit_db = [gain_db for gain_db, dark in zip(beam.gains_db, beam.dark, strict=True) if not dark]
    return {
        "availability": way.availability,
        "down_by_cause": way.down_by_cause,
        "goodput_bps": result.goodput_bps * left,
        "mean_snr_db": float(receiver.snr_db(moment.mean_level_db)),
        "received_dbm": float(receiver.power_dbm(moment.mean_level_db + max(lit_db)))
        if beam.in_dbm and lit_db
        else None,
        "outage_without_selection": float(_over_wavelengths(moment.laws, lambda law: law.cdf(result.outage_db))),
        "loss_db": result.loss_db,
        **{key: value for key, value in asdict(means).items() if key != "delivered_ase"},
    }


def _directions(expected: Expected) -> list[Direction]:
    return [expected.forward, expected.reverse] if expected.forward and expected.reverse else [expected]


def _left_by_dead_time(moment: Moment, scenario: Scenario, expected: Expected) -> list[float]:
    """For each direction, the share of the goodput that switching, re-lock and the tracker's loss of lock leave."""
    link, tracking, ways = scenario.link, scenario.tracking, _directions(expected)
    if not (link.switch_s or link.relock_s or tracking.field_of_view_urad):
        return [1.0] * len(ways)
    instant = scenario.model_copy(update={"link": link.model_copy(update={"switch_s": 0.0, "relock_s": 0.0})})
    scene = moment.conditions.scene
    locked = replace(moment.conditions, scene=replace(scene, tracking=replace(scene.tracking, field_of_view_urad=None)))
    best = _directions(expected_availability(locked, instant))
    return [min(way.goodput_bps / max(most.goodput_bps, 1e-300), 1.0) for way, most in zip(ways, best, strict=True)]


def _caveats(setup: Setup) -> Iterator[Caveat]:
    scenario = setup.scenario
    yield from scenario_notes(setup)
    yield from beyond_closed_form(scenario, but_for_lock=True)
    if changes_with_time(scenario):
        yield assumption(
            "start-only", "The scenario changes with time; these figures are for its start, before any event."
        )
    if scenario.policy.name not in HAVE_CLOSED_FORM:
        yield assumption(
            "tmos-assumed",
            f"Policy {scenario.policy.name} has no closed form; these figures are for the paper's rule, tmos.",
        )
    yield from run_only_caveats(scenario)
