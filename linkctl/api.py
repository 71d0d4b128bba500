"""The functions of the Python interface that concern one scenario."""

import os
from pathlib import Path
from typing import Any

from linkctl.analysis.statistics import Analysis, statistics
from linkctl.engine.emulator import Emulator, Recording
from linkctl.engine.pacing import Pacer
from linkctl.policies.interface import Policy
from linkctl.policies.load import instantiate, with_interface
from linkctl.results.summary import Summary
from linkctl.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.scenario.overrides import Settings
from linkctl.scenario.prepare import prepare

PolicyLike = str | Policy | type[Any]


def name_of(policy: PolicyLike) -> str:
    """A policy as `--policy` would name it."""
    if isinstance(policy, str):
        return policy
    kind = policy if isinstance(policy, type) else type(policy)
    return f"{kind.__module__}:{kind.__name__}"


def own_policy(policy: PolicyLike | None) -> Policy | None:
    """The object to run, if the policy is given as a class or an instance rather than by name."""
    if policy is None or isinstance(policy, str):
        return None
    name = name_of(policy)
    return instantiate(policy, name, {}) if isinstance(policy, type) else with_interface(policy, name)


def simulate(
    scenario: ScenarioLike,
    policy: PolicyLike | None = None,
    *,
    seed: int | None = None,
    duration: float | str | None = None,
    settings: Settings | None = None,
    out: str | os.PathLike[str] | None = None,
    trace: bool = False,
    speed: float | None = None,
) -> Summary:
    """Emulate a scenario. A run folder is written only if `out` or `trace` is given.

    `policy` is a name as for `--policy`, a class or an instance. `duration` is seconds, or text like "10m".
    Raises InputError for bad input and PolicyError if the policy breaks.
    """
    shorthand = run_settings(None if policy is None else name_of(policy), seed, duration)
    setup = prepare(load_scenario(scenario, {**(settings or {}), **shorthand}))
    recording = Recording(None if out is None else Path(out), trace) if out is not None or trace else None
    return Emulator(setup, own_policy(policy), pacer=None if speed is None else Pacer(speed)).run(recording)


def analyze(scenario: ScenarioLike, outage_db: float | None = None, *, settings: Settings | None = None) -> Analysis:
    """The closed-form statistics of a scenario's starting conditions."""
    return statistics(prepare(load_scenario(scenario, settings)), outage_db)
