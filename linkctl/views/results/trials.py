"""What a comparison and a sweep say alike."""

from collections.abc import Callable

from linkctl.base.caveats import UNCODED, Caveat, from_json, reworded
from linkctl.studies.trials.job import Result
from linkctl.studies.trials.notes import gathered

_UNCODED_SHOWN = 20


def across_runs(runs: list[Result], where: Callable[[list[Result]], str], kept_in: str) -> list[Caveat]:
    """Each caveat once, with `where` it holds. Of those that differ only in their figures, the first and the last."""
    by_code: dict[str, list[Caveat]] = {}
    everywhere = []
    having: dict[str, list[Result]] = {}
    for run in runs:
        for one in from_json(run):
            having.setdefault(one["text"], []).append(run)
    for one in sorted(gathered(runs), key=lambda one: -len(having[one["text"]])):
        if len(some := having[one["text"]]) == len(runs):
            everywhere.append(one)
        else:
            by_code.setdefault(one["code"], []).append(reworded(one, f"{one['text']} ({where(some)})"))
    for code, alike in by_code.items():
        if (rest := len(alike) - (_UNCODED_SHOWN if code == UNCODED else 2)) > 0:
            alike[-1 - rest :] = [reworded(alike[-1], f"{alike[-1]['text']} {kept_in} has {rest:,} more like it.")]
    return [*everywhere, *(caveat for alike in by_code.values() for caveat in alike)]
