"""Charts of the scenario that a result keeps as text."""

from collections.abc import Callable

from linkctl.base.errors import InputError
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.schema import Scenario
from linkctl.views.digest import stored_scenario
from linkctl.views.plots.parts.chart import Chart


def of_stored_scenario(charts: Callable[[Scenario], list[Chart]], toml: str, settings: Settings) -> list[Chart]:
    """There are none if it no longer loads, as when a file that it names is gone."""
    scenario = stored_scenario(toml, settings)
    try:
        return charts(scenario) if scenario else []
    except InputError:
        return []
