"""What `serve` did."""

import shlex
from collections.abc import Iterator
from typing import Any

from linkctl.base import wording
from linkctl.bridges.screening import KINDS
from linkctl.views.description import Block, Command, Description, Paragraph


def describe(figures: dict[str, Any], scenario_words: list[str]) -> Description:
    """`scenario_words` name the scenario on a command line."""
    lines, senders, decisions = (wording.counted(figures[f"{noun}s"], noun) for noun in ("line", "sender", "decision"))
    irregular = [f"{kind.replace('_', '-')} {figures[kind]:,}" for kind in KINDS if figures[kind]]
    failures = figures["policy_failures"]
    return Description(
        f"Served {senders}: {decisions} on {lines}.",
        f"Irregular: {', '.join(irregular) or 'none'}.",
        findings=[Paragraph(f"The policy failed {wording.counted(failures, 'time')}.", False)] if failures else [],
        blocks=[block for trace in figures["traces"] for block in _recording(trace, scenario_words)],
    )


def _recording(trace: dict[str, Any], scenario_words: list[str]) -> Iterator[Block]:
    yield Paragraph(f"Recorded {wording.duration(trace['duration_s'])} of {trace['sender']} in {trace['file']}.")
    if trace["availability"] is not None:
        covered, up = (wording.percent(trace[name], 2) for name in ("coverage", "availability"))
        alarms = wording.counted(len(trace["alarms"]), "alarm")
        yield Paragraph(f"Its reports cover {covered} of the time, and it was up for {up} of that, with {alarms}.")
    if trace["duration_s"]:
        sets = "--set", f"trace.record={trace['file']}", "--set", "estimator.pilots=0"
        words = ["linkctl", "run", *scenario_words, *sets, "--duration", f"{trace['duration_s']:.12g}"]
        yield Command(f"Replay it with: {shlex.join(words)}")
