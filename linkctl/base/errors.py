"""The errors that reach users as messages rather than tracebacks."""

import difflib
from collections.abc import Iterable

_LISTED = 10  # so many choices can be taken in at a glance


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause. Exit code 2."""


class PolicyError(RuntimeError):
    """A policy raised, hung or returned nonsense. Exit code 1."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The closest choice as a question. When none is close: all the choices, or the nearest three of many."""
    known = list(choices)
    folded = {choice.lower(): choice for choice in known}
    close = [key for key in folded if key.startswith(word.lower() + "_")]
    close = difflib.get_close_matches(word.lower(), close or folded, n=1, cutoff=0 if close else 0.6)
    if close:
        return f"did you mean '{folded[close[0]]}'?"
    if len(folded) > _LISTED:
        nearest = [folded[key] for key in difflib.get_close_matches(word.lower(), folded, n=3, cutoff=0)]
        return f"of {len(known)} to choose from, the nearest are {', '.join(nearest)}"
    return f"choose from {', '.join(known)}" if known else "there is none to choose from"
