"""The check of a policy."""

from linkctl.api.arguments import settings_of
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.prepare import prepare
from linkctl.studies.trials.policy_check import PolicyCheck, check


def check_policy(
    policy: str, scenario: ScenarioLike = "fast-fading", *, settings: Settings | None = None
) -> PolicyCheck:
    """Run a policy through fades, a blockage and lost reports, and say what is wrong with it.

    Parameters
    ----------
    policy
        A name as for `--policy`.
    scenario
        A bundled name, a TOML file, a run folder, a `Scenario`, or a dict of tables.
    settings
        Dotted keys and their values, as for `--set`.

    Returns
    -------
    PolicyCheck
        With `passed` and the `findings`.
    """
    return check(policy, prepare(load_scenario(scenario, {**settings_of(settings), **run_settings(policy)})))
