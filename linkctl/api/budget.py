"""A scenario's link budget."""

from linkctl.api.arguments import settings_of
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.prepare import prepare
from linkctl.studies.budget import Budget, link_budget


def budget(scenario: ScenarioLike, *, settings: Settings | None = None) -> Budget:
    """The link budget at a scenario's start, line by line, from the laser to the margin of each mode.

    Parameters
    ----------
    scenario
        A bundled name, a TOML file, a run folder, a `Scenario`, or a dict of tables.
    settings
        Dotted keys and their values, as for `--set`.

    Returns
    -------
    Budget
        Lines in dB, `received_dbm`, each mode's `margin_db`, and the link's `availability`.
    """
    return link_budget(prepare(load_scenario(scenario, settings_of(settings)), to_gap=True))
