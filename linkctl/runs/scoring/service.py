"""A run as its customer sees it: how long at each rate, and the availability of a contract."""

from typing import Any

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.control.delivery.causes import STARTUP
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.scoring.g826 import UnavailableTime

NEARLY = 1 - 1e-9  # of a rate is that rate


def blocks_at(levels: Floats, carried: Floats) -> Ints:
    """In how many blocks each rate or more is carried."""
    return np.array([np.count_nonzero(carried >= level * NEARLY) for level in levels.tolist()])


class ServiceTally:
    def __init__(self, scenario: Scenario) -> None:
        self._rates_bps, self._g826 = scenario.service_rates_bps, UnavailableTime(scenario.link.block_s)
        self._levels = np.array(self._rates_bps) / scenario.link.net_symbol_rate_hz
        self._at_rate, self._judged = np.zeros(len(self._levels), np.int64), 0

    def add(self, span: LinkSpan, causes: Ints) -> None:
        """`causes` are those of the whole link."""
        judged = causes != STARTUP
        carried = np.minimum(span.bits[1], span.reverse.bits[1]) if span.reverse else span.bits[1]
        self._at_rate += blocks_at(self._levels, carried)
        self._judged += int(np.count_nonzero(judged))
        self._g826.add(judged & (causes > 0))

    def figures(self) -> dict[str, Any]:
        shares = [count / self._judged if self._judged else None for count in self._at_rate.tolist()]
        by_rate = [{"rate_bps": rate, "availability": up} for rate, up in zip(self._rates_bps, shares, strict=True)]
        return {"by_rate": by_rate, "g826_availability": self._g826.availability}
