"""A policy with no emulator behind it, asked as the emulator would ask it: once a block, on the newest report."""

import math

import numpy as np

from linkctl.base.errors import InputError, PolicyError
from linkctl.channel.span import Readings
from linkctl.control.policies.faults import FAULTS, authors_traceback, checked_modes
from linkctl.control.policies.interface import Feedback, Policy
from linkctl.inputs.policies import label_of, make_policy
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.engine.wiring import link_info


def design_of(scenario: Scenario) -> Scenario:
    """No record is read, except an SNR trace whose columns set the number of wavelengths."""
    if scenario.policy.name == "oracle":
        raise InputError("policy oracle decides from the true SNR, which only the emulator has; choose another")
    if scenario.trace.record and "wavelengths_nm" not in scenario.link.model_fields_set:
        from linkctl.inputs.scenario.prepare import prepare

        return prepare(scenario, to_gap=True).scenario
    return scenario


class Stepper:
    """It trusts what it is given."""

    def __init__(self, design: Scenario, policy: Policy | None = None) -> None:
        self.link, self.label = link_info(design), label_of(design.policy)
        self.policy = make_policy(design) if policy is None else policy
        self.block = 0  # the next to be decided
        self.readings = Readings(None)
        self._beams, self._top = len(self.link.wavelengths_nm), len(self.link.modes)
        self._report: tuple[list[float], list[int], list[bool], list[float] | None] | None = None
        self._made_in = -1
        self._locked: list[bool] | None = None
        self._lowest_db, self._faded_in = design.link.delivery_db[0], [-math.inf] * self._beams
        try:
            self.policy.reset(self.link)
        except InputError:
            raise
        except FAULTS as error:
            self.close()
            raise PolicyError(f"policy {self.label} failed in reset: {authors_traceback(error)}") from None

    def receive(
        self,
        age_blocks: int,
        snr_db: list[float],
        modes: list[int],
        delivered: list[bool],
        spot_m: list[float] | None,
        locked: list[bool] | None = None,
    ) -> None:
        """A new report, for the next block. `modes`, `delivered` and `locked` are of the block before it was made."""
        if self._report is None:
            self.block = max(self.block, age_blocks)
        self._made_in = max(self.block - age_blocks, self._made_in + 1)
        self._report = snr_db, modes, delivered, spot_m
        self._locked = self._judge_lock(snr_db, delivered) if locked is None and self.link.relock_blocks else locked

    def _judge_lock(self, snr_db: list[float], delivered: list[bool]) -> list[bool]:
        """A modem that does not say is regaining its lock for `relock_s` after a report under the lowest mode."""
        made_in, blocks, faded_in = self._made_in, self.link.relock_blocks, self._faded_in
        self._faded_in = [
            made_in if now < self._lowest_db else last for now, last in zip(snr_db, faded_in, strict=True)
        ]
        return [
            through or not 0 < made_in - 1 - last <= blocks for through, last in zip(delivered, faded_in, strict=True)
        ]

    def decide(self) -> list[int]:
        """The next block's modes. All are off until the first report."""
        block, made_in, link = self.block, self._made_in, self.link
        self.block += 1
        if self._report is None:
            return [0] * self._beams
        snr_db, sent, delivered, spot_m = self._report
        # New arrays each time, so that a policy which writes to them harms only itself.
        feedback = Feedback(
            np.array(snr_db),
            np.array(sent),
            np.array(delivered),
            made_in * link.block_s,
            (block - made_in) * link.block_s,
            block,
            made_in,
            self.readings,
            None if spot_m is None else np.array(spot_m),
            None if self._locked is None else np.array(self._locked),
        )
        try:
            answer = self.policy.decide(feedback)
            # The usual answer is checked without NumPy's per-call cost.
            usual = type(answer) is np.ndarray and answer.dtype.kind in "iu" and answer.shape == (self._beams,)
            modes: list[int] = answer.tolist() if usual else []  # type: ignore[union-attr]
            if not (modes and min(modes) >= 0 and max(modes) <= self._top):
                modes = checked_modes(answer, (self._beams,), self._top).tolist()
        except FAULTS as error:
            raise PolicyError(f"policy {self.label} failed at block {block}: {authors_traceback(error)}") from None
        link.announced.clear()  # there is no log of table entries to empty it
        return modes

    def close(self) -> None:
        if callable(close := getattr(self.policy, "close", None)):
            try:
                close()
            except FAULTS as error:
                raise PolicyError(f"policy {self.label} failed in close: {authors_traceback(error)}") from None
