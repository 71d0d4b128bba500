"""Caveats: what a reader should know beside a figure. Code tells them apart by their codes, never by their words."""

from collections.abc import Iterable, Mapping
from typing import Any, get_args

from typing_extensions import TypedDict

from linkctl.base.catalogue import CATALOGUE
from linkctl.base.catalogue.entry import Severity

SEVERITIES: tuple[Severity, ...] = get_args(Severity)
UNCODED = "note"  # the code of a note that was stored before notes had codes


class Caveat(TypedDict):
    code: str
    severity: Severity
    text: str


def caveat(code: str, text: str, *, minor: bool = False) -> Caveat:
    """A sentence under a code of the catalogue. A `minor` case has the entry's lesser severity."""
    entry = CATALOGUE[code]
    return Caveat(code=code, severity=entry.minor if minor and entry.minor else entry.severity, text=text)


def reworded(one: Caveat, text: str) -> Caveat:
    return Caveat(code=one["code"], severity=one["severity"], text=text)


def of_file(name: str, one: Caveat) -> Caveat:
    """A record's caveat as a sentence of its own."""
    return reworded(one, f"{name}: {one['text'].rstrip('.')}.")


def ranked(caveats: Iterable[Caveat]) -> list[Caveat]:
    """Warnings first, and each sentence once."""
    once: dict[str, Caveat] = {}
    for one in sorted(caveats, key=lambda one: SEVERITIES.index(one["severity"])):
        once.setdefault(one["text"], one)
    return list(once.values())


def texts(caveats: Iterable[Caveat]) -> list[str]:
    return [one["text"] for one in ranked(caveats)]


def as_json(caveats: Iterable[Caveat]) -> dict[str, Any]:
    """The keys `notes` and `caveats` of a result."""
    ordered = ranked(caveats)
    return {"notes": texts(ordered), "caveats": [one.copy() for one in ordered]}


def from_json(stored: Mapping[str, Any]) -> list[Caveat]:
    """The caveats of a stored result, or of a record in one.

    Release 0.2.0 and earlier stored bare sentences. Only in a record were `notes` kept apart from `warnings`.
    """
    if "caveats" in stored:
        return ranked(Caveat(code=one["code"], severity=one["severity"], text=one["text"]) for one in stored["caveats"])
    bare: dict[str, Severity] = {"warnings": "warning", "notes": "info" if "sha256" in stored else "warning"}
    return ranked(
        Caveat(code=UNCODED, severity=severity, text=text)
        for key, severity in bare.items()
        for text in stored.get(key) or ()
    )
