"""A link's long-term statistics."""

from linkctl.api.arguments import Folder, Out, out_path, path_of, settings_of
from linkctl.api.jobs import concluded
from linkctl.api.progress import showing
from linkctl.base.progress import Progress
from linkctl.inputs.policies import PolicyLike
from linkctl.inputs.scenario.load import ScenarioLike
from linkctl.inputs.scenario.overrides import Settings
from linkctl.studies.plan import folder as folders
from linkctl.studies.plan.planner import Planner
from linkctl.studies.plan.request import Time, request_of
from linkctl.studies.plan.result import Plan
from linkctl.studies.workers import worker_count


def plan(
    scenario: ScenarioLike,
    *,
    start: Time | None = None,
    end: Time | None = None,
    duration: float | str | None = None,
    need: float | str | None = None,
    solve: str | None = None,
    availability: float | str | None = None,
    check: int | str | None = None,
    policy: PolicyLike | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    progress: Progress | bool = True,
    sensitivity: bool = False,
) -> Plan:
    """The link's figures with its own controller, over all the time that its records cover, or from `start` to `end`.

    Parameters
    ----------
    scenario
        A bundled name, a TOML file, a run folder, a `Scenario`, or a dict of tables.
    start, end, duration
        The period, as dates or such text as "2021-04" and "6mo". `end` is not part of it.
    need
        A rate, such as "100G", that the link must carry to count as up.
    solve
        A key whose value is found for `availability`.
    availability
        The target, as 0.99 or "99%". The plan's `verdict` says whether the scenario meets it.
    check
        A number of whole hours to emulate as a test, or "all".
    policy
        The controller, in place of the scenario's: a name with any options, a class or an instance.
    settings
        Dotted keys and their values, as for `--set`.
    jobs, scheduler
        For `check` and `sensitivity`: the number of workers, or a Dask scheduler's address.
    out
        A folder to write. An unfinished check in it is resumed.
    progress
        Whether to show it, or a function to be told of it.
    sensitivity
        Whether to move each uncertain input over its plausible range.

    Returns
    -------
    Plan
        The figures of docs/plan.md.
    """
    worker_count(jobs)
    request = request_of(start, end, duration, need, solve, availability, check, sensitivity)
    with showing(progress, "plan") as update:
        planner = Planner(scenario, request, policy, settings_of(settings))
        if out:
            planner.keep_in(out_path(out))

        def work() -> None:
            planner.work_out(update, jobs, scheduler)
            planner.check(jobs, scheduler, update)

        found = concluded(work, planner.conclude)
    assert found
    return found


def open_plan(folder: Folder) -> Plan:
    """The plan in a folder."""
    return folders.open_plan(path_of(folder))
