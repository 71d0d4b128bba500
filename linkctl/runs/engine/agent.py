"""Decisions that come from outside the engine, as a Gymnasium agent's do."""

from collections.abc import Generator
from typing import Any

import simpy

from linkctl.base.errors import PolicyError
from linkctl.control.policies.interface import Feedback, LinkInfo
from linkctl.inputs.scenario.keys.policy import PolicyChoice
from linkctl.runs.engine.signal_path import DecisionBatch

Process = Generator[simpy.Event, Any, None]


class Agent:
    """Stands in for a policy. The engine leaves a span here as `batch`, and waits until it is handed back.

    It drives the forward direction. On a duplex link the built-in policy `reverse` drives the other.
    """

    def __init__(self, reverse: PolicyChoice | None = None) -> None:
        self.reverse = reverse or PolicyChoice()
        self.batch: DecisionBatch | None = None
        self._answer: simpy.Event | None = None

    def reset(self, link: LinkInfo) -> None:
        pass

    def decide(self, feedback: Feedback) -> list[int]:
        raise PolicyError("an agent's decisions come through its environment")

    def wait_for(self, batch: DecisionBatch, env: simpy.Environment) -> Process:
        if batch.made_in[-1] >= 0:
            self.batch, self._answer = batch, env.event()
            yield self._answer
        batch.done = len(batch.made_in)

    def hand_back(self) -> None:
        """The span's modes are filled in."""
        assert self._answer
        self.batch = None
        self._answer.succeed()
