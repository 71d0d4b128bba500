"""Each wavelength's SNR as a bar on a scale of dB, under the modes' thresholds."""

import math

from rich.cells import cell_len
from rich.text import Text

from linkctl.base import wording
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.views.monitor.canvas import Cell, joined
from linkctl.views.monitor.glyphs import Glyphs
from linkctl.views.monitor.panels.parts import Drawn, fit, labels_at, padded, round_ticks
from linkctl.views.monitor.view import View, numbers

EXTRA_LINES = 3  # the modes' names, the scale and the table entry
_LEAST_GAUGE = 12
# The parts of an entry's label, in full and in brief.
_ENTRY_WORDS = {
    "peak": ("a peak SNR of {} dB", "peak SNR {} dB"),
    "fog": ("a mean fog loss of {} dB", "fog {} dB"),
    "jitter": ("a mean pointing loss of {} dB", "pointing loss {} dB"),
    "scint": ("a scintillation index of {}", "scintillation {}"),
    "activity": ("an SNR that moves by {} dB in some 8 ms", "activity {} dB"),
    "spread": ("forecasts good to {} dB", "forecast error {} dB"),
    "unc": ("estimates good to {} dB", "estimate error {} dB"),
}


def wavelengths(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    link, row, names = view.scenario.link, view.row, view.mode_names
    name_width = max(4, *map(cell_len, names))
    columns = f"{'SNR':>5} {'dBm':>5} lock" if view.recorded else f"{'true':>5} {'est.':>5}"
    heading = f"{'nm':>7} {columns} {'mode':<{name_width}}  "
    gauge = width - len(heading) if width - len(heading) >= _LEAST_GAUGE else 0
    low, high = view.snr_range_db

    def column(snr_db: float) -> int:
        return min(max(math.floor((snr_db - low) / (high - low) * gauge), -1), gauge - 1) if snr_db > low else -1

    in_force = numbers(row.get("table_thresholds_db", ""))[: len(names) - 1] or link.thresholds_db
    marks = {column(edge): name for edge, name in zip(in_force, names[1:], strict=False) if low < edge < high}
    beams = len(link.wavelengths_nm)
    shown = beams if beams + 2 <= height else max(1, height - EXTRA_LINES - 1)
    # Among many close thresholds, marks all along a bar would leave no bar. The named ones are enough.
    named = marks if 3 * len(marks) <= gauge else _spaced(marks)
    lines = [Text(heading + _names(named, gauge), "dim")]
    for beam, nm in enumerate(link.wavelengths_nm[:shown], start=1):
        true_db, estimate_db, mode = row[f"snr_db_{beam}"], row[f"estimate_db_{beam}"], row[f"mode_{beam}"]
        name = wording.UNDEFINED if math.isnan(mode) else names[int(mode) if 0 <= mode < len(names) else 0]
        mode, second = int(mode) if 0 <= mode < len(names) else 0, f"{_decibels(estimate_db):>5}"
        style = "dim" if not mode else "green" if true_db >= link.delivery_db[mode - 1] else "red"
        if view.recorded:
            style = {1: "green", 0: "red"}.get(row[f"up_{beam}"], "dim")
            lock = {1: "yes", 0: "NO"}.get(row[f"locked_{beam}"], wording.UNDEFINED)
            second = f"{_decibels(row[f'power_dbm_{beam}']):>5} {lock:<4}"
        cells: list[Cell] = [(glyphs.bar, style) if at <= column(true_db) else (" ", "") for at in range(gauge)]
        for at in marks if gauge else ():
            if at > column(true_db) or at in named:
                cells[at] = glyphs.threshold, "dim"
        if gauge and true_db <= low:
            cells[0] = "<", "red"
        if gauge and math.isfinite(estimate_db) and column(estimate_db) >= 0:
            cells[column(estimate_db)] = glyphs.estimate, "bold"
        lines.append(
            Text.assemble(
                f"{nm:7.6g} " if nm >= 1e4 else f"{nm:7.2f} ",
                f"{_decibels(true_db):>5} {second} ",
                (padded(name + "!" * (style == "red"), name_width + 2), style),
                joined(cells),
            )
        )
    if shown < beams:
        sending = sum(row[f"mode_{beam}"] > 0 for beam in range(shown + 1, beams + 1))
        lines.append(Text(f"and {beams - shown} more, {sending} of them sending", "dim"))
    if gauge:
        ticks = [(column(tick), f"{tick:g}") for tick in round_ticks(low, high, gauge // 6) if tick > low]
        lines.append(Text(f"{'SNR in dB':>{len(heading) - 2}}  {labels_at(ticks, gauge)}", "dim"))
    if view.recorded:
        return Drawn("Wavelengths", lines, f"{glyphs.bar} SNR  {glyphs.threshold} threshold")
    lines.append(_entry(row["table_entry"], width, link.has_ber_target))
    return Drawn("Wavelengths", lines, f"{glyphs.bar} true  {glyphs.estimate} estimate  {glyphs.threshold} threshold")


def _spaced(marks: dict[int, str]) -> dict[int, str]:
    """Those that leave room for each other's names."""
    kept: dict[int, str] = {}
    for at, name in sorted(marks.items()):
        if all(at - other > (cell_len(name) + cell_len(label)) / 2 + 1 for other, label in kept.items()):
            kept[at] = name
    return kept


def _names(marks: dict[int, str], gauge: int) -> str:
    """Where 4-QAM, 8-QAM and so on do not all fit, they are 4, 8 and so on, with their family at the end."""
    line = labels_at(marks.items(), gauge)
    families = {name.partition("-")[2] for name in marks.values()}
    if all(name in line for name in marks.values()) or len(families) != 1 or not (family := families.pop()):
        return line
    line = labels_at([(at, name.partition("-")[0]) for at, name in marks.items()], gauge).rstrip()
    return f"{line}-{family}" if cell_len(f"{line}-{family}") <= gauge else line


def _decibels(snr_db: float) -> str:
    return "dark" if snr_db <= NO_SIGNAL_DB / 2 else wording.number(snr_db, ".1f")


def _entry(label: str, width: int, has_ber_target: bool) -> Text:
    """What the thresholds in force were worked out for."""
    parts = (part.strip().partition(" ") for part in label.split(","))
    found = [
        (_ENTRY_WORDS[name], value)
        for name, _, rest in parts
        if name in _ENTRY_WORDS
        for value in numbers(rest.removesuffix("dB"))
    ]
    if not found:
        where = "meets the BER target" if has_ber_target else "begins to get through"
        return fit([(0, Text(f"Each threshold is where its mode {where}.", "dim"))], width)
    full, brief = (
        [words[form].format(f"{round(value, 1 if value >= 1 else 2):g}") for words, value in found] for form in (0, 1)
    )
    choices = [f"The policy's thresholds are for {', '.join(full)}."]
    choices += [f"Set for {', '.join(brief[:count])}" for count in range(len(brief), 0, -1)]
    return Text(next((text for text in choices if len(text) <= width), ""), "dim")
