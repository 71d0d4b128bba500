"""How the figures of runs are worded, wherever they are shown."""

from collections.abc import Sequence

from linkctl.base import wording
from linkctl.runs.scoring.figures import FIGURES, Figure, RunDict
from linkctl.runs.scoring.verdict import directions, met_target, targets
from linkctl.views.description import Verdict

TRAFFIC = ("traffic_loss", "traffic_late", "latency_median_s", "latency_p99_s", "latency_max_s")
_TARGET_NAMES = {"ber": "BER", "block_error_rate": "block error"}
_VERDICTS = {"met": True, "MISSED": False, "FAILED": False, "SILENT": False}


def label(figure: Figure, runs: Sequence[RunDict]) -> str:
    """A BER that rests on no real curve says so."""
    assumed = figure.name == "ber" and any(run.get("ber_assumed") for run in runs)
    return f"{figure.label} (assumed)" if assumed else figure.label


def heading(name: str, runs: Sequence[RunDict]) -> str:
    """A figure's label at the head of a column."""
    words = label(FIGURES[name], runs)
    return words if words[:2].isupper() else words[0].lower() + words[1:]


def shows_block_errors(runs: Sequence[RunDict]) -> bool:
    """Where the BER is not what the link is judged by, or is only assumed."""
    return any(run.get("block_error_target") or run.get("ber_assumed") for run in runs)


def target_words(run: RunDict) -> str:
    """Such as "the BER target of 1.0e-3". Empty if there is none."""
    named = ((_TARGET_NAMES[each.figure.name], each.figure.format(each.target)) for each in targets(run))
    return " and ".join(f"the {name} target of {value}" for name, value in named)


def target_kind(runs: Sequence[RunDict]) -> str:
    """What to call the target of many runs. Empty if none has one."""
    kinds = {each.figure.name for run in runs if "ber_target" in run for each in targets(run)}
    return "" if not kinds else f"the {_TARGET_NAMES[kinds.pop()]} target" if len(kinds) == 1 else "the target"


def within_target(runs: Sequence[RunDict]) -> str:
    return f" within {kind}" if (kind := target_kind(runs)) else ""


def verdict(runs: Sequence[RunDict], silent: bool = False) -> str:
    """On the target, in a word, for runs that count together. They may be `silent` beside another policy's."""
    ways = zip(*map(directions, runs), strict=False)
    if not all(run.get("complete", True) for run in runs):
        word = "FAILED"
    elif any(all(each["ber"] is None for each in way) for way in ways) or (silent and all(map(met_target, runs))):
        word = "SILENT"
    else:
        word = "none" if not targets(runs[0]) else "met" if all(map(met_target, runs)) else "MISSED"
    return Verdict(word, _VERDICTS[word]) if word in _VERDICTS else word


def ber_words(ber: float | None, assumed: bool) -> str:
    figure = wording.format_ber(ber)
    return f"{'assumed ' if assumed else ''}BER {'' if figure[0].isalpha() else 'of '}{figure}"
