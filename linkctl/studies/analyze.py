"""`analyze`: the closed-form statistics of a scenario."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base import caveats
from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError
from linkctl.base.shown import Shown
from linkctl.inputs.policies import label_of
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.expected.availability import Direction, expected_availability
from linkctl.runs.expected.caveats.idle import run_only_caveats
from linkctl.runs.expected.conditions import ClosedForm, Moment, beyond_closed_form, changes_with_time
from linkctl.runs.expected.ideal import HAVE_CLOSED_FORM, Ideal, ideal
from linkctl.runs.expected.notes import scenario_notes
from linkctl.theory.snr import SnrLaw


@dataclass(frozen=True, kw_only=True, repr=False)
class Analysis(Shown):
    """Means under the ideal rule: exact, instant feedback, and no time lost to a change of mode.

    docs/outputs.md defines each. An undefined figure is None.
    """

    view = "analysis"

    policy: str
    availability: float
    down_by_cause: dict[str, float]
    goodput_bps: float
    ber: float | None
    ber_assumed: bool
    received_dbm: float | None
    snr_max_db: float
    mean_snr_db: float
    loss_db: dict[str, float]
    hidden: dict[str, float]
    range_m: float
    mode_share: tuple[float, ...]
    threshold_db: float | None
    p_select: float
    ansb: float
    ase: float
    selected_mean_snr_db: float | None
    outage_db: float
    outage: float | None
    outage_without_selection: float
    q: float | None
    xi: float | None
    a0: float
    forward: dict[str, Any] | None  # on a duplex link, the figures of each direction by itself
    reverse: dict[str, Any] | None
    caveats: list[Caveat]
    laws: tuple[SnrLaw, ...]
    link: Link = field(compare=False)
    scenario: Scenario = field(compare=False)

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
        return deepcopy(figures) | caveats.as_json(self.caveats)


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
    expected = expected_availability(moment.conditions, scenario)
    directions = [expected.forward, expected.reverse] if expected.forward and expected.reverse else [expected]
    ways = [_one_way(link, *each) for each in zip(moments, results, directions, strict=True)]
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
        hidden=moment.blockage_probability | ({"overload": overloaded} if overloaded else {}),
        forward=ways[0] if link.duplex else None,
        reverse=ways[1] if link.duplex else None,
        caveats=caveats.ranked([*_caveats(setup), *expected.caveats]),
        laws=moment.laws,
        link=link,
        scenario=scenario,
    )


def _one_way(link: Link, moment: Moment, result: Ideal, way: Direction) -> dict[str, Any]:
    """The figures that differ between the two directions."""
    means, receiver, beam = result.means, link.receiver, moment.conditions.scene.beam
    peak_db = float(moment.conditions.peak_level_db[beam.strongest, moment.index])
    strongest_db = peak_db - beam.db_per_neper * moment.loss.mean_power_loss
    return {
        "availability": way.availability,
        "down_by_cause": way.down_by_cause,
        "goodput_bps": way.goodput_bps,
        "mean_snr_db": float(receiver.snr_db(moment.mean_level_db)),
        "received_dbm": float(receiver.power_dbm(strongest_db)) if beam.in_dbm and not all(beam.dark) else None,
        "outage_without_selection": float(_over_wavelengths(moment.laws, lambda law: law.cdf(result.outage_db))),
        "loss_db": result.loss_db,
        **{key: value for key, value in asdict(means).items() if key != "delivered_ase"},
    }


def _caveats(setup: Setup) -> Iterator[Caveat]:
    scenario = setup.scenario
    yield from scenario_notes(setup)
    yield from beyond_closed_form(scenario, but_for_lock=True)
    if changes_with_time(scenario):
        yield caveat("start-only", "The scenario changes with time; these figures are for its start, before any event.")
    if scenario.policy.name not in HAVE_CLOSED_FORM:
        yield caveat(
            "tmos-assumed",
            f"These figures are for the ideal rule, tmos, and not for policy {scenario.policy.name}: `plan` and `run` "
            "give that.",
        )
    yield from run_only_caveats(scenario)
