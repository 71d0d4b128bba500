"""A plan's figures for the beam alone and the radio alone, and why both are down."""

from typing import Any

from linkctl.control.delivery.causes import FAILOVER, NAMES
from linkctl.runs.scoring.service import both_down
from linkctl.studies.plan.emulation.excerpt import Controller
from linkctl.studies.plan.headline import Headline, headline
from linkctl.studies.plan.period import Period


def each_path(period: Period, own: Headline, need_bps: float | None, controller: Controller) -> dict[str, Any]:
    """The plan's fields, if it has a radio. Each path is held to the need, and `both_down` is at any rate."""
    service = own.found
    if not (service.beam and service.radio):
        return {}
    closed, nothing = sum(service.both_down.values()), 1 - own.by_rate[-1].availability
    moving = service.mean(period.length_s).down_by_cause.get(NAMES[FAILOVER], 0.0)
    scale = (min(closed, nothing) if need_bps else max(nothing - moving, 0)) / max(closed, 1e-300)
    return {
        "optical": headline(period, service.beam, need_bps, controller).found.mean(period.length_s),
        "radio": service.radio.mean(period.length_s),
        "both_down": both_down({pair: scale * share for pair, share in service.both_down.items()}),
    }
