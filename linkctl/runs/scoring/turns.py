"""A run whose policy changes, taken apart, so that none is blamed for another's errors."""

from collections.abc import Sequence
from typing import Any

from linkctl.runs.scoring.figures import FIGURES, RunDict
from linkctl.runs.scoring.verdict import directions, targets

_OWN = ("goodput_bps", "ber", "block_error_rate")


def policy_turns(marks: Sequence[tuple[str, RunDict]], end: RunDict) -> list[dict[str, Any]] | None:
    """From each policy and the run's figures when it took over; None if there was only one.

    Of a duplex link, the goodput is that of `forward`, and the error rates are the worse direction's.
    """
    turns = []
    for (policy, before), after in zip(marks, [*(figures for _, figures in marks[1:]), end], strict=True):
        if (blocks := after["blocks"] - before["blocks"]) > 0:
            ways = [
                {name: _between(name, first, before["blocks"], last, after["blocks"]) for name in _OWN}
                for first, last in zip(directions(before), directions(after), strict=True)
            ]
            own = {name: max((way[name] for way in ways if way[name] is not None), default=None) for name in _OWN}  # type: ignore[type-var]
            own["goodput_bps"], length_s = ways[0]["goodput_bps"], round(blocks * end["duration_s"] / end["blocks"], 9)
            met = all(each.met for each in targets({**end, **own}))
            turns.append(
                {"policy": policy, "start_s": before["duration_s"], "duration_s": length_s, **own, "meets_target": met}
            )
    return turns if len({turn["policy"] for turn in turns}) > 1 else None


def _between(name: str, first: RunDict, first_blocks: int, last: RunDict, last_blocks: int) -> float | None:
    by = FIGURES[name].weight
    was, now = (
        blocks * ((run[by] or 0.0) if by else 1.0) for run, blocks in ((first, first_blocks), (last, last_blocks))
    )
    if now - was <= 1e-9 * now:
        return None
    return max(0.0, float(((last[name] or 0.0) * now - (first[name] or 0.0) * was) / (now - was)))
