"""Where a controller breaks."""

from collections.abc import Mapping
from typing import Any

from linkctl.api.arguments import Folder, Out, number_of, out_path, path_of, settings_of
from linkctl.api.gates import gating
from linkctl.api.jobs import concluded
from linkctl.api.progress import showing
from linkctl.base.plain import plain
from linkctl.base.progress import Progress
from linkctl.inputs.policies import PolicyLike
from linkctl.inputs.scenario.load import ScenarioLike, run_settings
from linkctl.inputs.scenario.overrides import Settings
from linkctl.studies.stress import result
from linkctl.studies.stress.axis import ranges_of
from linkctl.studies.stress.result import Stress
from linkctl.studies.stress.study import Effort, StressTest
from linkctl.studies.workers import worker_count


def stress(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    against: PolicyLike | None = None,
    vary: Mapping[str, Any] | None = None,
    min_share: float = 0.5,
    samples: int = 64,
    seeds: int = 5,
    seed: int | None = None,
    duration: float | str | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Out = None,
    progress: Progress | bool = True,
    junit: Folder | None = None,
) -> Stress:
    """Keep a controller as it is designed for a scenario, and search the worlds round that for its worst.

    Parameters
    ----------
    scenario, policy
        As for `simulate`.
    against
        The baseline. By default `adaptive`, and for that the best margin in each world.
    vary
        Dotted keys, each with its range as (low, high), or one value. They replace the usual ranges or add to them.
    min_share
        A world is bad if the policy gets less than this share of the baseline's goodput.
    samples
        How many worlds to spread over the space. Half as many again close in on the worst.
    seeds
        On how many fresh seeds to try each finding.
    seed
        Of the search. By default the scenario's.
    duration
        Of each run. By default 30,000 blocks, or the scenario's own if that is shorter.
    settings
        Dotted keys and their values, as for `--set`. They change the design too.
    jobs, scheduler, progress, junit
        As for `compare`.
    out
        A folder for the results. The same call with the same folder resumes a search that was stopped.

    Returns
    -------
    Stress
        With the `cases` in which it breaks, worst first, and whether it `passed`.
    """
    worker_count(jobs)
    effort = Effort(plain(samples), plain(seeds), number_of(min_share, "min_share"))
    settings, path = {**settings_of(settings), **run_settings(seed=seed, duration=duration)}, out_path(out)
    gated = gating("stress", junit)
    with showing(progress, "stress") as update:
        test = StressTest(scenario, policy, against, ranges_of(vary), settings, effort)
        if out:
            test.keep_in(path)
        return concluded(lambda: test.run(jobs, scheduler, update), lambda: gated(test.conclude()))


def open_stress(folder: Folder) -> Stress:
    """The stress test in a folder, finished or not."""
    return result.open_stress(path_of(folder))
