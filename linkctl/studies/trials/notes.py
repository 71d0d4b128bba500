"""The caveats of many runs, each once."""

from collections.abc import Iterable

from linkctl.base.caveats import Caveat, from_json, ranked
from linkctl.studies.trials.job import Result


def gathered(runs: Iterable[Result]) -> list[Caveat]:
    return ranked(one for run in runs for one in from_json(run))
