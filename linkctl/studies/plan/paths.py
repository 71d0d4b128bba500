"""A plan's figures for the beam alone and the radio alone, and why both are down."""

from typing import Any

import numpy as np

from linkctl.control.delivery.causes import FAILOVER, NAMES
from linkctl.runs.scoring.service import both_down
from linkctl.studies.plan.emulation.excerpt import Controller
from linkctl.studies.plan.headline import headline
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.survey import Survey


def each_path(period: Period, service: Survey, need_bps: float | None, controller: Controller) -> dict[str, Any]:
    """The plan's fields, if it has a radio."""
    if not (service.beam and service.radio):
        return {}
    beam, radio, pairs = headline(period, service.beam, need_bps, controller).found, service.radio, {}
    for own in (cause for cause in service.causes if cause != NAMES[FAILOVER]):
        for other, chance in radio.causes.items():
            pairs[own, other] = service.average(service.causes[own] * chance / np.maximum(radio.down, 1e-300))
    return {"optical": beam.mean(period.length_s), "radio": radio.mean(period.length_s), "both_down": both_down(pairs)}
