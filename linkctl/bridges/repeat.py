"""A stored run made again, for the blocks that its folder does not hold."""

import math
from collections.abc import Iterator
from pathlib import Path

from linkctl.base.errors import InputError
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.keys.policy import BUILT_IN
from linkctl.inputs.scenario.load import load_scenario, run_settings
from linkctl.inputs.scenario.prepare import prepare
from linkctl.inputs.scenario.validate import script, with_one_policy
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.folder.reader import RunReader
from linkctl.runs.scoring.summary import Summary


class NotRepeated(InputError):
    """The message gives the reason alone."""


class Repeat:
    """`policy` names the run's policy if that is code, which a folder never runs by itself.

    With `channel_only`, any policy will do, as the channel does not depend on it.
    """

    def __init__(self, folder: Path, policy: str | None = None, *, channel_only: bool = False) -> None:
        self.summary, self._channel_only = RunReader(folder).summary(), channel_only
        if not self.summary.blocks:
            raise InputError(f"{folder}: the run ended before its first block")
        scenario = load_scenario(folder / "scenario.toml", run_settings("tmos" if channel_only else policy))
        scenario = with_one_policy(scenario) if channel_only else scenario
        for name in (scenario.policy.name, *(later.policy.name for _, later in script(scenario))):
            if name not in (*BUILT_IN, *scenario.origin.allowed_code):
                raise NotRepeated(f"its policy {name!r} is code; if you trust it, name it with export's --policy")
        try:
            self.setup = prepare(scenario.model_copy(update={"stop_s": self.summary.duration_s}))
        except InputError as error:
            raise NotRepeated(str(error)) from None

    def spans(self) -> Iterator[LinkSpan]:
        """Raises NotRepeated at their end, if they were not those of the stored run."""
        emulator = Emulator(self.setup, with_notes=False)
        yield from emulator.spans()
        if not self._is_same(emulator.summary()):
            made_by = self.summary.versions.get("linkctl", "another release")
            raise NotRepeated(f"it comes out differently now: it was made by linkctl {made_by}, or on other inputs")

    def _is_same(self, again: Summary) -> bool:
        stored = self.summary
        if (again.blocks, again.snr_histogram) != (stored.blocks, stored.snr_histogram):
            return False
        return self._channel_only or math.isclose(again.goodput_bps or 0, stored.goodput_bps or 0, rel_tol=1e-9)
