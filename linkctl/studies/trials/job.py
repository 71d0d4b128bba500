"""One run of many, as a worker receives it."""

import hashlib
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass

from linkctl.base.errors import InputError, PolicyError
from linkctl.control.delivery.span import LinkSpan
from linkctl.control.policies.library.policy import Library
from linkctl.inputs.policies import BUILT_IN, PolicyLike, label_of, make_policy
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.engine.wiring import link_info
from linkctl.studies.task import Checkpoint, never_cancelled
from linkctl.studies.task import Result as Result
from linkctl.studies.trials.bundle import PolicyBundle, pack, pack_object


@dataclass(frozen=True)
class Job:
    """The setup holds the records' content, so a worker opens none of the client's files."""

    setup: Setup
    bundle: PolicyBundle

    @property
    def scenario(self) -> Scenario:
        return self.setup.scenario

    @property
    def fingerprint(self) -> str:
        """Changes if anything that decides the result does."""
        hashes = [record["sha256"] for record in self.setup.records.values()]
        inputs = repr((self.setup.scenario.model_dump(), hashes, self.bundle.digest))
        return hashlib.sha256(inputs.encode()).hexdigest()[:24]

    def run(self, remote: bool, checkpoint: Checkpoint = never_cancelled) -> Result:
        return self.emulate(remote, lambda span: checkpoint())

    def emulate(self, remote: bool, on_span: Callable[[LinkSpan], None]) -> Result:
        """A run's summary without its SNR histogram, or the record of its failure."""
        try:
            with self.bundle.opened(self.setup.scenario.policy, remote) as policy:
                summary = Emulator(self.setup, policy, on_span=on_span).run()
        except (InputError, PolicyError) as error:
            return self.failure(str(error))
        return {key: value for key, value in summary.to_dict().items() if key != "snr_histogram"}

    def failure(self, error: str) -> Result:
        scenario = self.setup.scenario
        return failure(scenario.name, label_of(scenario.policy), scenario.seed, error)


def failure(scenario: str, policy: str | None, seed: int | None, error: str) -> Result:
    return {"scenario": scenario, "policy": policy, "seed": seed, "complete": False, "status": "failed", "error": error}


def bundle_for(scenario: Scenario, policy: PolicyLike | None = None) -> PolicyBundle:
    """Pack the scenario's policy, or the class or instance given. One that cannot be made is refused here, once."""
    if policy is not None and not isinstance(policy, str):
        return pack_object(policy)
    made = make_policy(scenario)
    if scenario.policy.name in BUILT_IN:
        made.reset(link_info(scenario))  # compiles its kernel, which forked workers then inherit
    elif isinstance(made, Library):  # only loading it shows whether it is one
        with closing(made), suppress(PolicyError):
            made.reset(link_info(scenario))
    return pack(scenario.policy)
