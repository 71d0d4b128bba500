"""What to set beside a run's measured figures."""

from typing import Any

from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.expected.availability import expected_availability
from linkctl.runs.expected.conditions import ClosedForm, beyond_closed_form, changes_with_time
from linkctl.runs.expected.ideal import HAVE_CLOSED_FORM, ideal


def closed_form(setup: Setup) -> dict[str, Any] | None:
    """The closed-form means, where the channel is stationary and within the theory, and the policy has them."""
    scenario = setup.scenario
    if scenario.trace.record or scenario.radio or changes_with_time(scenario) or any(beyond_closed_form(scenario)):
        return None
    if scenario.policy.name not in HAVE_CLOSED_FORM or scenario.link.switch_s or scenario.link.relock_s:
        return None
    moment = ClosedForm(setup).at(scenario)
    result, expected = ideal(scenario.link, scenario.policy, moment), expected_availability(moment.conditions, scenario)
    return {
        "ideal_feedback": not (scenario.estimator.pilots or scenario.delay_blocks or scenario.feedback.loss),
        "goodput_bps": (expected.forward or expected).goodput_bps,
        "ber": result.means.ber,
        "ansb": (1 - result.means.mode_share[0]) * len(scenario.link.wavelengths_nm),
        "ase": result.means.ase,
        "mode_share": list(result.means.mode_share),
        "loss_db": result.loss_db,
    }
