"""The glance: is the link up, how fast, within its target, and if not why."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from linkctl.base import wording
from linkctl.runs.scoring.figures import FIGURES
from linkctl.runs.scoring.silence import HOLD_TARGETS
from linkctl.runs.scoring.verdict import ber_target_of, targets
from linkctl.views.monitor.view import View

_ERROR_ROWS = 10  # times the rows of "now": errors come in bursts, so a shorter error rate says little
_STALE_BLOCKS = 20
DEGRADED_BELOW = 0.98
_STATES = ("UP", "DEGRADED", "DOWN")
_WHY = {
    "blockage": "blockage of the beam",
    "horizon": "below the horizon",
    "waves": "waves cut the beam",
    "blind sector": "in a blind sector",
    "handover": "handing over",
    "switching": "changing mode",
    "failover": "moving between beam and radio",
    "relock": "modem re-locking",
}


@dataclass(frozen=True)
class Status:
    """`state` and `why` are of both directions of a duplex link, and the rest of the one shown."""

    state: str  # UP, DEGRADED or DOWN
    goodput: str
    of_oracle: str
    errors: str
    within_target: bool
    why: str
    losses: list[str]  # the greatest first
    path: str  # the range and bearing, if the terminals have positions
    power: str
    other_way: str  # its goodput


def status_of(view: View) -> Status:
    other = view.turned()
    state, reasons = _state(view)
    why = "; ".join(reasons)
    if other is not view:
        other_state, other_reasons = _state(other)
        state = max(state, other_state, key=_STATES.index)
        if reasons != other_reasons:
            both = (view.direction, reasons), (other.direction, other_reasons)
            why = "; ".join(f"{', '.join(found)} ({direction})" for direction, found in both if found)
    why, on_radio = "; ".join(filter(None, (why, _radio(view)))), view.row["radio_share"] > 0
    goodput, oracle = _goodput(view)
    errors, within = _recent_errors(view)
    losses, power_dbm = sorted(view.losses_db.items(), key=lambda item: -item[1]), view.figure("received_dbm")
    return Status(
        state,
        f"{view.direction} " * view.duplex + wording.bit_rate(goodput),
        f"{100 * goodput / oracle:.0f} % of oracle" if oracle > 0 and not on_radio else "",
        errors,
        within,
        f"why: {why}" if why else "",
        [f"{name} {loss:.1f} dB" for name, loss in losses if loss >= 0.05],
        f"range {wording.distance(view.row['range_m'])}" if view.row["range_m"] >= 0 else "",
        "" if power_dbm is None else f"received {FIGURES['received_dbm'].format(power_dbm)}",
        f"{other.direction} {wording.bit_rate(_goodput(other)[0])}" if view.duplex else "",
    )


def _radio(view: View) -> str:
    """Nothing while it stands by."""
    if (radio := view.scenario.radio) is None:
        return ""
    if not view.row["radio_rate_bps"] > 0:
        return "radio silent" if radio.silent else "radio down"
    return f"on the radio, at {view.row['radio_received_dbm']:.0f} dBm" if view.row["radio_share"] > 0.5 else ""


def error_rate(view: View, figure: Callable[[str], float | None]) -> tuple[str, str, bool]:
    """The rate that the link's target is for, that target if there is one, and whether it is met."""
    link = view.scenario.link
    name = "block_error_rate" if link.block_error_target else "ber"
    value = figure(name)
    found = targets({name: value, "ber_target": ber_target_of(link), "block_error_target": link.block_error_target})
    label = "BLER" if link.block_error_target else "assumed BER" if link.ber_assumed else "BER"
    target = wording.format_ber(found[-1].target) if found else ""
    return f"{label} {FIGURES[name].format(value)}", target, all(each.met for each in found)


def _recent_errors(view: View) -> tuple[str, bool]:
    if not (rows := min(_ERROR_ROWS * view.now_rows, view.policy_rows)):
        return "", True
    rate, target, within = error_rate(view, lambda name: view.figure(name, rows))
    if view.figure("ber", rows) is None:
        return f"{rate} nothing sent", True
    return f"{rate} {'within' if within else 'OVER'} {target}" if target else rate, within


def _goodput(view: View) -> tuple[float, float]:
    """Ours and the oracle's."""
    if not view.row["availability"] > 0:
        return 0.0, 0.0
    return view.mean("goodput_bps"), view.mean("oracle_goodput_bps")


def _state(view: View) -> tuple[str, list[str]]:
    """That of the direction shown, and the reasons for anything amiss."""
    row, causes = view.row, dict[str, float]()
    recent = view.table.texts(view.column_for("cause"), view.last(view.now_rows))
    for cause, up in zip(recent, np.nan_to_num(view.history("availability", view.now_rows)), strict=True):
        if cause:
            causes[cause] = causes.get(cause, 0.0) + 1 - up
    degraded = causes and view.mean("availability") < DEGRADED_BELOW
    state = "DOWN" if not row["availability"] > 0 else "DEGRADED" if degraded else "UP"
    age_s, link, reasons = row["report_age_s"], view.scenario.link, []
    if state != "UP":
        cause = row["cause"] if state == "DOWN" else max(causes, key=causes.__getitem__)
        why = _why_controller(view, state) if cause == "controller" else _WHY.get(cause, view.in_words(cause))
        reasons.append(why or "no report yet")
    elif not age_s <= (view.scenario.delay_frames + _STALE_BLOCKS) * link.frame_blocks * link.block_s:
        reasons.append(f"stale feedback, {wording.duration(age_s)} old" if age_s == age_s else "no report yet")
    if state != "DOWN" and not _recent_errors(view)[1]:
        reasons.append("errors from stale feedback" if view.scenario.delay_blocks else "errors from too high a mode")
    return state, reasons


def _why_controller(view: View, state: str) -> str:
    """A mode would have got through. Either the policy's were lost, or it sent none."""
    rows = 1 if state == "DOWN" else view.now_rows
    down = 1 - np.nan_to_num(view.history("availability", rows))
    lost = np.nan_to_num(view.history("block_error_rate", rows) * np.minimum(view.history("ansb", rows), 1))
    if lost.sum() >= down.sum() / 2 or (view.figure("ber", rows) is not None and "block_error_rate" not in view.table):
        return "wrong or late modes"
    link = view.scenario.link
    holds = view.row["policy"].partition(":")[0] in HOLD_TARGETS and (link.has_ber_target or link.block_error_target)
    return "off to hold the target" if holds else "the policy sends nothing"


def traffic_now(view: View) -> list[str]:
    """The most telling first."""
    if not view.scenario.traffic:
        return []
    names = {"latency_max_s": "latency up to", "traffic_loss": "lost", "traffic_late": "late", "queue_s": "queue"}
    return [f"{label} {FIGURES[name].format(view.figure(name))}" for name, label in names.items()]


def plain_line(view: View) -> str:
    status = status_of(view)
    link = status.state, status.goodput, status.other_way, status.errors, *traffic_now(view)[:2]
    parts = wording.clock(view.time_s, 1), *link, status.power, status.path, *status.losses, status.why
    return "  ".join(part for part in parts if part)
