"""What several kinds of result say alike."""

import importlib
import math
from collections.abc import Mapping
from typing import Any

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.views.description import Charts, Listing, Paragraph, Section

DIRECTION_NAMES = ("forward, tx to rx", "reverse, rx to tx")


def charts(module: str, function: str, *arguments: Any) -> Charts:
    """Those that this function in views/plots/ makes. Its module is imported only if they are drawn."""
    return Charts(lambda: getattr(importlib.import_module(f"linkctl.views.plots.{module}"), function)(*arguments))


def share(availability: float | None) -> str:
    """An availability from statistics, to a digit past its nines. They resolve no more than six."""
    if availability is None:
        return wording.UNDEFINED
    if availability == 1:
        return "100 %"
    if availability > 1 - 1e-6:
        return "over 99.9999 %"
    return wording.percent(availability, max(2, math.floor(-math.log10(1 - availability))))


def main_cause(down_by_cause: Mapping[str, float]) -> str:
    return wording.cause(max(down_by_cause, key=down_by_cause.__getitem__, default=wording.UNDEFINED))


def loss_shares(losses_db: Mapping[str, float], digits: int = 1) -> str:
    """Shares are of the losses alone: over a short run, turbulence may have focused more light than it took."""
    shown = {wording.cause(name): loss for name, loss in losses_db.items() if round(loss, digits)}
    parts = []
    for (name, loss), percent in zip(shown.items(), wording.whole_percents(list(shown.values())), strict=True):
        if loss < 0:
            parts.append(f"{name} a gain of {-loss:.{digits}f} dB")
        else:
            parts.append(f"{name} {loss:.{digits}f} dB ({percent} %)")
    return ", ".join(parts)


def how_read(records: Mapping[str, dict[str, Any]]) -> list[Caveat]:
    """A note for each file."""
    roles: dict[str, list[str]] = {}
    for key, record in records.items():
        skipped = ", ".join(f"{count:,} {reason}" for reason, count in record["skipped"].items()) or "none"
        text = f"{record['file']}: {record['format']}, {wording.counted(record['rows'], 'row')}; skipped: {skipped}."
        chosen = "; ".join(note.rstrip(".") for note in record["notes"])
        roles.setdefault(f"{text} Read with: {chosen}." if chosen else text, []).append(key)
    return [caveat("record-read", f"Record for {wording.listed(keys)}: {text}") for text, keys in roles.items()]


def to_repeat(command: str, records: Mapping[str, dict[str, Any]], scenario_toml: str) -> Section:
    hashes = dict.fromkeys(f"SHA-256 of {record['file']}: {record['sha256']}" for record in records.values())
    listing = Listing(f"scenario.toml, for linkctl {command}", scenario_toml) if scenario_toml else None
    blocks = [*(Paragraph(line, minor=True) for line in hashes), listing]
    return Section(f"To repeat this {command}", blocks, report_only=True)
