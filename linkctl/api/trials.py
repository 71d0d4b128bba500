"""Many runs: comparisons of policies, and sweeps of settings."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from linkctl.api.arguments import Folder, Out, out_path, path_of, settings_of
from linkctl.api.gates import gating
from linkctl.api.jobs import concluded
from linkctl.api.progress import showing
from linkctl.base.errors import InputError
from linkctl.base.progress import Progress
from linkctl.inputs.policies import PolicyLike
from linkctl.inputs.scenario.load import ScenarioLike, run_settings
from linkctl.inputs.scenario.overrides import Settings
from linkctl.studies.plan.points import PlanPoints
from linkctl.studies.plan.request import Time, request_of
from linkctl.studies.trials import comparison, journal
from linkctl.studies.trials.comparison import Comparison, Trial
from linkctl.studies.trials.journal import Sweep
from linkctl.studies.trials.names import listed
from linkctl.studies.trials.sweep import Grid
from linkctl.studies.workers import worker_count


def compare(
    scenarios: ScenarioLike | Sequence[ScenarioLike],
    policies: PolicyLike | Sequence[PolicyLike] = comparison.DEFAULT_POLICIES,
    *,
    seeds: int = 5,
    duration: float | str | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    progress: Progress | bool = True,
    junit: Folder | None = None,
) -> Comparison:
    """Run each policy on the same channels, and compare them in pairs.

    Parameters
    ----------
    scenarios
        One or several, each as for `simulate`.
    policies
        Names as for `--policy`, classes or instances. One that breaks is reported, and the others go on.
    seeds
        How many, counted up from the scenario's own.
    duration
        Simulated time, in seconds or as text such as "10m".
    settings
        Dotted keys and their values, as for `--set`.
    jobs
        Worker processes. By default one for each core.
    scheduler
        The address of a Dask cluster, in place of those.
    out
        A new folder for the results, or True for one under logs/. By default nothing is written.
    progress
        Whether to show it, or a function of the work done and the total.
    junit
        A file for the verdicts, as JUnit XML.

    Returns
    -------
    Comparison
        With `results` for each policy, their `differences`, all the `runs`, and whether they `passed`.
    """
    worker_count(jobs)
    settings, path = {**settings_of(settings), **run_settings(duration=duration)}, out_path(out)
    gated = gating("compare", junit)
    with showing(progress, "compare") as update:
        trial = Trial(listed(scenarios), listed(policies), seeds, settings)
        if out:
            trial.keep_in(path)
        return concluded(lambda: trial.run(jobs, scheduler, update), lambda: gated(trial.conclude()))


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]] | None = None,
    policies: PolicyLike | Sequence[PolicyLike] = (),
    *,
    seeds: int = 1,
    duration: float | str | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    progress: Progress | bool = True,
    plan: bool = False,
    start: Time | None = None,
    end: Time | None = None,
    need: float | str | None = None,
    solve: str | None = None,
    availability: float | str | None = None,
    junit: Folder | None = None,
) -> Sweep:
    """Run every combination of some settings, or make a plan for each.

    Parameters
    ----------
    scenario
        A bundled name, a TOML file, a run folder, a `Scenario`, or a dict of tables.
    vary
        Dotted keys, each with its values.
    policies, seeds, duration, settings, jobs, scheduler, progress, junit
        As for `compare`. By default the policy is the scenario's.
    out
        A folder for the results. The same call with the same folder resumes a sweep that was stopped.
    plan
        Make a plan at each point in place of a run. `duration` is then the plan's.
    start, end, need, solve, availability
        As for the function `plan`.

    Returns
    -------
    Sweep
        With a summary for each point in `results`, flat rows in `table`, and whether all `passed`.
    """
    worker_count(jobs)
    of_plans = {"from": start, "to": end, "need": need, "solve": solve, "availability": availability}
    if not plan and (given := [name for name, value in of_plans.items() if value is not None]):
        raise InputError(f"{given[0]}: is for a sweep of plans; add --plan, or in Python plan=True")
    plans = PlanPoints(request_of(start, end, duration, need, solve, availability)) if plan else None
    settings, path = {**settings_of(settings), **run_settings(duration=None if plan else duration)}, out_path(out)
    gated = gating("sweep", junit)
    with showing(progress, "sweep") as update:
        grid = Grid(scenario, vary or {}, listed(policies), seeds, settings, plans)
        if out:
            grid.keep_in(path)
        return concluded(lambda: grid.run(jobs, scheduler, update), lambda: gated(grid.conclude()))


def open_comparison(folder: Folder) -> Comparison:
    """The comparison in a folder of any release."""
    return comparison.open_comparison(path_of(folder))


def open_sweep(folder: Folder) -> Sweep:
    """The sweep in a folder of any release, finished or not."""
    return journal.open_sweep(path_of(folder))
