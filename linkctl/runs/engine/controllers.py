"""A policy for each direction of the link."""

import contextlib
import copy
from collections import deque
from functools import partial
from typing import Any

from linkctl.base.errors import InputError, PolicyError
from linkctl.control.policies.faults import FAULTS
from linkctl.control.policies.interface import Policy
from linkctl.inputs.policies import instantiate, label_of, make_policy, name_of
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.engine.agent import Agent
from linkctl.runs.engine.policy_driver import PolicyDriver
from linkctl.runs.engine.signal_path import DecisionBatch
from linkctl.runs.engine.wiring import link_info

GivenPolicy = Policy | type[Any] | partial[Policy]  # an instance, or what makes one


def one_each_way(given: GivenPolicy, scenario: Scenario) -> list[Policy]:
    """An object for each direction, from what stands in for the scenario's policy."""
    if isinstance(given, type):
        given = partial(instantiate, given, name_of(given), {})
    if isinstance(given, partial):
        return [given() for _ in range(1 + scenario.link.duplex)]
    return [given, _opposite(given, scenario)] if scenario.link.duplex else [given]


def _opposite(policy: Policy, scenario: Scenario) -> Policy:
    if isinstance(policy, Agent):
        return make_policy(scenario.model_copy(update={"policy": policy.reverse, "event": ()}))
    try:
        return copy.deepcopy(policy)
    except FAULTS as error:
        raise InputError(
            f"policy {name_of(policy)}: a duplex link needs one for each direction, and this instance cannot be "
            f"copied ({error}); give its class instead, or open what it holds in reset"
        ) from None


def drivers_for(settings: Scenario, given: list[Policy] | None, *, spans: bool) -> list[PolicyDriver]:
    """Forward first."""
    policies = given or [make_policy(settings) for _ in range(1 + settings.link.duplex)]
    labels = [
        label_of(settings.policy),
        label_of(policies[0].reverse if isinstance(policies[0], Agent) else settings.policy),
    ]
    return [
        PolicyDriver(policy, labels[at], link_info(settings, at > 0), spans=spans, reverse=at > 0)
        for at, policy in enumerate(policies)
    ]


def decide_spans(jobs: list[tuple[PolicyDriver, DecisionBatch]]) -> None:
    """Each direction is decided even if the other's policy fails, so that the blocks before the fault can be kept."""
    faults = []
    for driver, batch in jobs:
        try:
            if driver.by_span:
                driver.decide_span(batch)
            else:  # frames, with no tick between them
                deque(driver.decide_blocks(batch), maxlen=0)
        except PolicyError as error:
            faults.append((batch.done, error))
    if faults:
        raise min(faults, key=lambda fault: fault[0])[1]


def close_all(drivers: list[PolicyDriver]) -> None:
    """Each is closed even if another fails."""
    with contextlib.ExitStack() as stack:
        for driver in drivers:
            stack.callback(driver.close)
