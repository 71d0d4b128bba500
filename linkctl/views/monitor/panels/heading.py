"""The top of the screen: which run, when, and how the link is."""

from rich.text import Text

from linkctl.base import wording
from linkctl.views.monitor import terminal_status
from linkctl.views.monitor.panels.parts import fit, short
from linkctl.views.monitor.status import error_rate, status_of
from linkctl.views.monitor.view import View

_STATE_STYLES = {"UP": "bold reverse green", "DEGRADED": "bold reverse yellow", "DOWN": "bold reverse red"}
_STATE_STYLES["STALE"] = "bold reverse magenta"


def title(view: View, width: int) -> Text:
    decimals = 3 if view.state == "paused" or view.speed < 1 else 0
    clock = wording.clock(view.time_s, decimals) + (f"/{wording.clock(view.planned_s)}" if view.planned_s else "")
    lag = (
        "" if view.lag_s is None else f"lag {wording.duration(round(view.lag_s, 4)) if view.lag_s >= 5e-5 else '0 ms'}"
    )
    state = Text(f"{view.state} {view.speed:g}x", "bold reverse" if view.state == "paused" else "")
    whose = view.source.rpartition("/")[2] if view.recorded else view.row["policy"]
    name, policy = (Text(short(text, width // 4), "bold") for text in (view.scenario.name, whose))
    start = view.scenario.start
    date = wording.date(start.timestamp() + view.time_s, seconds=True) if start and view.time_s < 1e9 else ""
    parts = [(3, name), (2, policy), (4, Text(date)), (0, Text(clock)), (1, state), (5, Text(lag, "dim"))]
    return fit(parts, width)


def glance(view: View, width: int) -> list[Text]:
    """The link now, and then the whole run so far."""
    if view.recorded:
        state, now, so_far = terminal_status.glance(view)
        return [fit([(0, Text(f" {state} ", _STATE_STYLES[state])), *now], width), fit(so_far, width)]
    status, availability = status_of(view), view.table.so_far("availability", view.index)
    errors, _, met = error_rate(view, view.under_policy)
    now = [
        (0, Text(f" {status.state} ", _STATE_STYLES[status.state])),
        (1, Text(status.goodput, "bold")),
        (5, Text(status.of_oracle)),
        (3, Text(status.errors, "green" if status.within_target else "bold red")),
        (4, Text(status.power)),
        (2, Text(status.other_way)),
        (6, Text(status.path)),
    ]
    since = "," if view.policy_rows > view.table.dropped + view.index else "; this policy:"
    whole = f"whole run: up {wording.percent(availability)}{since} {errors}{'' if met else ' OVER'}"
    losses = [(2 + rank, Text(loss if rank else f"loss: {loss}")) for rank, loss in enumerate(status.losses)]
    so_far = [(0, Text(status.why, "bold yellow")), *losses, (1, Text(whole, "" if met else "red"))]
    return [fit(now, width), fit(so_far, width)]
