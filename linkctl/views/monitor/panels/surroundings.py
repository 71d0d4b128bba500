"""The range, the weather and the ships' motion, and what they cost the link."""

import math

import numpy as np
from rich.text import Text

from linkctl.base import wording
from linkctl.channel.sea.spectrum import state_number
from linkctl.views.monitor.glyphs import Glyphs
from linkctl.views.monitor.panels.parts import Drawn, fit
from linkctl.views.monitor.view import View

_LABEL = 6
_LEAST_LOSS_SCALE_DB = 10.0
_STEADY_M_S = 0.05


def conditions(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    facts = [*_path(view, glyphs), *_weather(view)]
    lines = [
        Text.assemble((f"{label:<{_LABEL}}", "dim"), fit(list(enumerate(map(Text, parts))), width - _LABEL))
        for label, parts in facts
    ]
    return Drawn("Sea and ships", lines + _motion(view, glyphs, width, height - len(lines)))


def _path(view: View, glyphs: Glyphs) -> list[tuple[str, list[str]]]:
    row = view.row
    if not row["range_m"] >= 0:
        return []
    parts = [
        wording.distance(row["range_m"]),
        *[f"bearing {wording.bearing(row['bearing_deg'])}"] * (not view.recorded),
    ]
    ranges_m, lengths_s = (view.history(name, view.now_rows + 1) for name in ("range_m", "interval_s"))
    if len(ranges_m) > 1 and abs(rate := (ranges_m[-1] - ranges_m[0]) / lengths_s[1:].sum()) >= _STEADY_M_S:
        parts.append(f"{'opening' if rate > 0 else 'closing'} {abs(rate):.1f} m/s")
    return [("range", [part.replace("°", glyphs.degrees) for part in parts])]


def _weather(view: View) -> list[tuple[str, list[str]]]:
    row, number = view.row, wording.number
    if view.recorded and not (row["visibility_m"] >= 0 or row["fog_db"] >= 0):
        return [("air", ["not known"])]
    if view.scenario.trace.record and not (view.recorded or row["visibility_m"] >= 0):
        return [("air", ["a measured SNR trace"])]
    air = [f"visibility {wording.distance(row['visibility_m'])}"] if row["visibility_m"] >= 0 else []
    air = air or [f"{view.scenario.fog.kind or 'some'} fog" if row["fog_db"] > 0 else "no fog"]
    facts = [("air", air + ([f"Cn2 {wording.scientific(row['cn2'])}"] if row["cn2"] > 0 else []))]
    if row["precipitation_mm_h"] > 0:
        facts.append((view.falling.rpartition(" ")[2], [number(row["precipitation_mm_h"], ".3g", "mm/h")]))
    if 0 <= row["hs_m"] < math.inf:
        waves = f"Hs {row['hs_m']:.1f} m", f"state {state_number(row['hs_m'])}", f"Tp {number(row['tp_s'], '.1f', 's')}"
        facts.append(("sea", list(waves)))
    elif row["jitter_m"] >= 0:
        facts.append(("beam", [f"jitter {100 * row['jitter_m']:.1f} cm rms"]))
    return facts


def _motion(view: View, glyphs: Glyphs, width: int, height: int) -> list[Text]:
    """A line for each kind of motion with both ships on it, or with room a line and a trace for each ship."""
    if math.isnan(view.row["tx_roll_deg"]):
        return []
    kinds = (
        ("roll", "deg", "+5.1f", glyphs.degrees),
        ("pitch", "deg", "+5.1f", glyphs.degrees),
        ("heave", "m", "+5.2f", " m"),
    )
    lines = []
    for kind, suffix, spec, unit in kinds:
        columns = {ship: f"{ship}_{kind}_{suffix}" for ship in ("tx", "rx")}
        now = {ship: f"{ship} {wording.number(view.row[name], spec)}" for ship, name in columns.items()}
        if height < 2 * len(kinds):
            lines.append(Text.assemble((f"{kind:<{_LABEL}}", "dim"), "  ".join(now.values()) + unit))
            continue
        room = max(1, width - _LABEL - 13)
        traces = {ship: view.history(name, room) for ship, name in columns.items()}
        reach = 1.01 * float(np.abs(np.nan_to_num(list(traces.values()))).max()) + 1e-9
        for label, ship in zip((kind, ""), columns, strict=True):
            trace = glyphs.sparkline(traces[ship], -reach, reach).rjust(room)
            lines.append(Text.assemble((f"{label:<{_LABEL}}", "dim"), f"{now[ship] + unit:<13}", (trace, "cyan")))
    return lines


def losses(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    found = view.losses_db
    if len(found) + view.recorded > height:
        found = dict(sorted(found.items(), key=lambda item: -item[1]))
    if view.recorded and math.isfinite(excess_db := view.row["excess_loss_db"]):
        found = {"excess": excess_db} | found
    top_db = max([_LEAST_LOSS_SCALE_DB, *found.values()])
    lines = [
        Text.assemble(
            f"{name:<14}",
            (glyphs.meter(loss / top_db, max(0, width - 23)), "yellow"),
            f"{wording.number(loss, '.1f', 'dB'):>9}",
        )
        for name, loss in found.items()
    ]
    if view.recorded:
        return Drawn("Losses", lines or [Text("not known", "dim")], "measured excess, then expected")
    return Drawn(f"Losses, last {view.span(view.now_rows)}", lines or [Text("not known for a trace", "dim")])
