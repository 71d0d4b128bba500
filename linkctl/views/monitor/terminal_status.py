"""The glance at a real terminal: is it up, does it have the light that it should, and if not why."""

import math

from rich.text import Text

from linkctl.base import wording
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.views.monitor.status import DEGRADED_BELOW
from linkctl.views.monitor.view import View

_TOTALS = ("total_availability", "total_coverage")


def glance(view: View) -> tuple[str, list[tuple[int, Text]], list[tuple[int, Text]]]:
    """The link's state, and the parts of the heading's two lines, each with its rank for room."""
    row, alarms = view.row, view.row["alarms"].split()
    state = {"up": "UP", "down": "DOWN"}.get(row["state"], "STALE")
    if state == "UP" and row["availability"] < DEGRADED_BELOW:
        state = "DEGRADED"
    up, covered = (wording.percent(share if share == share else None) for share in map(row.__getitem__, _TOTALS))
    so_far = [
        (0, Text(f" ALARM {', '.join(map(view.in_words, alarms))} " if alarms else "", "bold reverse red")),
        (1, Text(_why(view, state), "bold yellow")),
        (2, Text(f"up {up}")),
        (3, Text(f"covered {covered}")),
    ]
    if state == "STALE":
        heard = row["total_coverage"] > 0
        return (
            state,
            [
                (
                    1,
                    Text(
                        f"no report {'for' if heard else 'yet, after'} {wording.duration(row['report_age_s'])}", "bold"
                    ),
                )
            ],
            so_far,
        )
    in_dbm = row["received_dbm"] == row["received_dbm"]
    names = ("received_dbm", "expected_dbm") if in_dbm else ("snr_mean_db", "expected_snr_db")
    measured, expected = (row[name] for name in names)
    lit, unit = measured > NO_SIGNAL_DB, "dBm" if in_dbm else "dB"
    figures = [
        (1, "" if in_dbm else "SNR ", measured if lit else math.nan, unit, "bold"),
        (2, "expected ", expected, unit, ""),
        (3, "excess loss ", row["excess_loss_db"], "dB", "bold red" if "excess-loss" in alarms else ""),
        (4, "margin ", row["margin_db"] if lit else math.nan, "dB", ""),
    ]
    now = [
        (rank, Text(label + wording.number(db, ".1f", unit), style))
        for rank, label, db, unit, style in figures
        if db == db
    ]
    now.append((5, Text(wording.bit_rate(row["goodput_bps"]) if row["goodput_bps"] > 0 else "")))
    now.append((6, Text(f"BER {wording.scientific(row['ber'])}" if row["ber"] >= 0 else "")))
    return state, now, so_far


def _why(view: View, state: str) -> str:
    """The terminal's own word, and whether the weather and the range account for it."""
    row = view.row
    if state in ("UP", "STALE") or not (cause := view.in_words(row["cause"])):
        return ""
    margin_db = row["expected_margin_db"]
    if state != "DOWN" or cause not in ("no light", "weak signal") or math.isnan(margin_db):
        return f"why: {cause}"
    if margin_db >= 0:
        return f"why: {cause}, against an expected margin of {margin_db:.0f} dB"
    name, loss_db = max(view.losses_db.items(), key=lambda item: item[1], default=("", 0.0))
    return f"why: {cause}, as expected {f'from {name}' if loss_db > -margin_db else 'at this range'}"


def plain_line(view: View) -> str:
    state, now, so_far = glance(view)
    return "  ".join([wording.clock(view.time_s, 1), state, *(text.plain.strip() for _, text in now + so_far if text)])
