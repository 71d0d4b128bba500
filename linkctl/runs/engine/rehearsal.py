"""Do beforehand the one-off work that would stall a paced run."""

import numpy as np

from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.signal_path import SignalPath
from linkctl.runs.expected.tables import conditions_met, tables_for
from linkctl.runs.folder.numbers import csv_rows
from linkctl.runs.scoring.tally import Tally


def rehearse(setup: Setup) -> None:
    """Load or compile the kernels by running a few blocks on parts of their own, and build the likely tables."""
    scenario, path = setup.scenario, SignalPath(setup)
    pairs = zip(path.directions, path.next_batches(scenario, 0, min(setup.blocks, 2)), strict=True)
    spans = [direction.deliver(batch, len(batch.made_in), "", [], oracle=True) for direction, batch in pairs]
    tally = Tally(scenario, [direction.queue for direction in path.directions])
    tally.add(path.service.carry(*spans))
    csv_rows(np.zeros((1, 1)), np.array([1]))
    if scenario.policy.name == "lookup" and not scenario.trace.record:
        for condition in conditions_met(setup):
            tables_for(scenario.link).thresholds_db(condition)
