"""What a threshold policy achieves at one moment with exact, instant feedback."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.control.policies.thresholds import Tmos
from linkctl.inputs.policies import BUILT_IN
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.keys.policy import PolicyChoice
from linkctl.runs.expected.conditions import Moment
from linkctl.theory.tmos import Performance, performance

HAVE_CLOSED_FORM = ("tmos", "margin", "fixed", "all-beams")
_ALWAYS_LISTED = ("fog", "pointing")  # the paper's two


@dataclass(frozen=True)
class Ideal:
    selection_db: float  # −inf without selection
    outage_db: float
    means: Performance
    loss_db: dict[str, float]  # the mean of each loss that there is, in dB of the receiver's level


def ideal(link: Link, choice: PolicyChoice, moment: Moment, outage_db: float | None = None) -> Ideal:
    """`choice` is one of HAVE_CLOSED_FORM. `outage_db` is by default the first mode threshold above selection."""
    switching_db, selection_db = _rule(link, choice)
    if outage_db is None:
        outage_db = next((edge for edge in link.thresholds_db if edge > selection_db), selection_db + 3)
    means = performance(moment.laws, link.modes, switching_db.tolist(), selection_db, outage_db, link.delivery_db)
    losses, scale = moment.conditions.mean_losses(moment.index), moment.conditions.scene.beam.db_per_neper
    loss_db = {name: scale * mean for name, mean in losses.items() if mean or name in _ALWAYS_LISTED}
    return Ideal(selection_db, outage_db, means, loss_db)


def under_rule(link: Link, choice: PolicyChoice) -> Link:
    """The link switched where the policy's rule sends each mode or a higher one, and that gets through.

    A policy with no such rule is taken to use each mode from its own threshold, above any selection threshold.
    """
    if choice.name not in HAVE_CLOSED_FORM:
        if "threshold_db" not in choice.arguments:
            return link
        choice = PolicyChoice(name="tmos", threshold_db=choice.threshold_db)
    switching_db, selection_db = _rule(link, choice)
    edges_db = np.maximum(np.append(switching_db, np.inf), selection_db)
    works_db = np.maximum(edges_db[:-1], link.delivery_db)
    return link.switched_at(
        np.minimum.accumulate(np.where(works_db < edges_db[1:], works_db, np.inf)[::-1])[::-1].tolist()
    )


def _rule(link: Link, choice: PolicyChoice) -> tuple[Floats, float]:
    policy = BUILT_IN[choice.name](**choice.arguments)
    assert isinstance(policy, Tmos)
    return policy.rule(link.modes, link.ber_target)
