"""The panels and pages that are only words: events, notes and help."""

import itertools

from rich.text import Text

from linkctl.base import wording
from linkctl.views.monitor.events import condensed
from linkctl.views.monitor.glyphs import Glyphs
from linkctl.views.monitor.keys import HELP, RADIO, TURN
from linkctl.views.monitor.panels.parts import Drawn, wrapped
from linkctl.views.monitor.view import View

_KEY_COLUMN = 37
_SEVERITY_STYLES = {"warning": "bold yellow", "assumption": "yellow", "info": "dim"}
_READING = (
    ("UP", "data flows. DEGRADED: in under 98 % of blocks. DOWN: in none"),
    ("1 Wavelengths", "{bar} the true SNR; {estimate} the estimate that the transmitter holds; "
     "{threshold} where a mode begins; ! a lost block; < under the scale"),
    ("2 SNR", "the upper line is the mean, and the lower the worst block"),
    ("3 Goodput", "{ceiling} the oracle, the most any policy could carry; {outage} an outage"),
    ("4 Modes", "shares of time, beside what the policy's table expects"),
    ("5 Losses", "what each cause takes from the SNR"),
    ("6 Sea, ships", "tx transmits and rx receives; the bearing is from tx to rx"),
    ("7 Beam", "to scale: the lens in the middle, and the beam round its {spot}"),
    ("8 Events", "newest first; brief outages in a row share a line"),
    ("9 Latency", "the traffic's longest, yellow past its deadline. {outage} is a loss"),
)  # fmt: skip
_OF_A_TERMINAL = (
    ("UP", "the last report says so. DEGRADED: down for 2 % of the last second. STALE: reports have stopped"),
    ("up, covered", "time up is a share of the time that reports have covered"),
    ("1 Wavelengths", "{bar} the SNR, reported or worked out from the power; {threshold} where a mode begins; ! down"),
    ("2 Power", "measured, and expected in this weather and at this range. Under it: {bar} up, {outage} down, ? stale"),
    ("3 Excess loss", "what weather and range do not explain over the last 5 s, as from a salted window or a bad aim"),
    ("4 Modes", "shares of time"),
    ("5 Losses", "the excess, and what each cause is expected to take"),
    ("6 Sea, ships", "as reported, or else as the scenario has them"),
    ("8 Events", "outages, alarms and bad telemetry, newest first"),
)  # fmt: skip


def events(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    lines: list[Text] = []
    for event in reversed(condensed(view.events)[-height:]):
        stamp, style = wording.clock(event.time_s), "red" if event.is_outage else ""
        parts = wrapped(event.text, width - len(stamp) - 1, min(3, height))
        if len(lines) + len(parts) > height:
            break
        for label, part in itertools.zip_longest([stamp], parts, fillvalue=""):
            lines.append(Text.assemble((label.ljust(len(stamp)), "dim"), " ", (part, style)))
    return Drawn("Events", lines)


def notes(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    lines = [
        Text(("  " if number else "- ") + part, _SEVERITY_STYLES[note["severity"]])
        for note in view.caveats
        for number, part in enumerate(wrapped(note["text"], width - 2))
    ]
    # Beside other panels there is room for just the weighty ones, which come first.
    weighty = sum(len(wrapped(note["text"], width - 2)) for note in view.weighty_caveats)
    if len(lines) > height != weighty:
        lines[height - 1 :] = [Text("The run's summary and report have the rest.", "dim")]
    return Drawn("Notes", lines or [Text("This run has no notes.", "dim")])


def help_page(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    keys = [*view.keys, *[TURN] * view.duplex]
    if RADIO in keys:  # it takes the last room on a small screen
        keys = [key for key in keys if key.keys != HELP]
    entries = [Text.assemble((f"{key.keys:>6}  ", "bold"), f"{key.meaning:<{_KEY_COLUMN - 8}}") for key in keys]
    down = -(-len(entries) // max(1, min(2, width // _KEY_COLUMN)))
    lines = [Text().join(entries[first::down]) for first in range(down)]
    for name, meaning in _OF_A_TERMINAL if view.recorded else _READING:
        parts = wrapped(meaning.format_map(vars(glyphs)), width - 14)
        for label, part in itertools.zip_longest([name], parts, fillvalue=""):
            lines.append(Text.assemble((f"{label:<14}", "bold"), part))
    if len(lines) < height:
        lines.insert(down, Text())
    for line in lines:
        line.rstrip()
    return Drawn("Help", lines)
