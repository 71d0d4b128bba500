"""A scenario's statistics, with no emulation."""

from linkctl.api.arguments import number_of, settings_of
from linkctl.api.progress import showing
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.prepare import prepare
from linkctl.studies.analyze import Analysis, statistics


def analyze(
    scenario: ScenarioLike,
    outage_db: float | None = None,
    *,
    settings: Settings | None = None,
    policy: str | None = None,
) -> Analysis:
    """The closed-form statistics of a scenario's starting conditions, with exact and instant feedback.

    Parameters
    ----------
    scenario
        A bundled name, a TOML file, a run folder, a `Scenario`, or a dict of tables.
    outage_db
        The SNR under which a wavelength counts as out. By default the first mode threshold above selection.
    settings
        Dotted keys and their values, as for `--set`.
    policy
        One that has a closed form: tmos, margin, fixed or all-beams, with any options.

    Returns
    -------
    Analysis
        The figures of docs/outputs.md, and the SNR's `pdf` and `cdf`.
    """
    with showing(True, "analyze"):
        setup = prepare(load_scenario(scenario, {**settings_of(settings), **run_settings(policy)}), to_gap=True)
    return statistics(setup, None if outage_db is None else number_of(outage_db, "outage_db"))
