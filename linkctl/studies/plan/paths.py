"""A plan's figures for the beam alone and the radio alone, and why both are down."""

from typing import Any

from linkctl.runs.scoring.service import both_down
from linkctl.studies.plan.emulation.excerpt import Controller
from linkctl.studies.plan.headline import headline
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.survey import Survey


def each_path(period: Period, service: Survey, need_bps: float | None, controller: Controller) -> dict[str, Any]:
    """The plan's fields, if it has a radio. The beam's are those of the same plan without one."""
    if not (service.beam and service.radio):
        return {}
    beam, radio = headline(period, service.beam, need_bps, controller).found, service.radio.figures(need_bps)
    pairs = {
        (own, other): service.average(chance * radio.causes[other])
        for own, chance in beam.causes.items()
        for other in radio.causes
    }
    return {"optical": beam.mean(period.length_s), "radio": radio.mean(period.length_s), "both_down": both_down(pairs)}
