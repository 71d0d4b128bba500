"""The errors that reach users as messages rather than tracebacks."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause. Exit code 2."""


class PolicyError(RuntimeError):
    """A policy raised, hung or returned nonsense. Exit code 1."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The closest choice as a question, or the list of choices when none is close."""
    known = list(choices)
    close = difflib.get_close_matches(word.lower(), known, n=1) or [
        choice for choice in known if choice.startswith(word.lower() + "_")
    ]
    if close:
        return f"did you mean '{close[0]}'?"
    return f"choose from {', '.join(known)}" if known else "there is none to choose from"
