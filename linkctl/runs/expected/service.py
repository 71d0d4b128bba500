"""The closed form of a service over two paths, whose ideal rule takes the better one in every block, at no cost.

The paths share their weather, their range and their sea. Given those and the rain's peak, they fade independently.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.radio.path import RADIO_NAMES
from linkctl.control.delivery.causes import FAILOVER, NAMES
from linkctl.control.delivery.failover import NEARLY
from linkctl.runs.expected.availability import StepFigures

_FAILOVER = NAMES[FAILOVER]


@dataclass(frozen=True)
class RadioSteps:
    """As `radio_odds` gives them, over steps."""

    rates_bps: Floats  # the slowest first
    reached: Floats
    causes: Floats

    def under(self, rate_bps: float | None) -> Floats:
        """The time in which it carries less than this, or with None nothing."""
        mode = self.rates_bps.searchsorted((rate_bps or 0) * NEARLY)
        return np.asarray(1 - self.reached[mode] if mode < len(self.rates_bps) else np.ones(self.reached.shape[1]))

    def figures(self, need_bps: float | None) -> StepFigures:
        down, causes = self.under(need_bps), dict(zip(RADIO_NAMES[1:], self.causes[1:], strict=True))
        causes["capacity" if (need_bps or 0) * NEARLY > self.rates_bps[-1] else "low rate"] = down - self.under(None)
        return StepFigures(down, np.diff(self.rates_bps, prepend=0) @ self.reached, causes)

    def serving(
        self,
        beam: list[StepFigures],
        beam_under: Mapping[float, Floats],
        waits: Mapping[str, Floats],
        moving: tuple[Floats, Floats],
        need_bps: float | None,
    ) -> tuple[list[StepFigures], dict[float, Floats]]:
        """The service's figures for each of the beam's, and its time under each rate.

        `beam_under` has all the rates that the radio reaches. The radio covers the beam's `waits`. `moving` has the
        shares of the time in which the traffic has yet to leave the beam after a long outage began, and to return.
        The time in which both paths are down goes by the beam's causes.
        """
        (leaving, returning), down = moving, self.under(need_bps)
        waits = {**waits, _FAILOVER: 1 - returning * (1 - self.under(None))}
        under, added_bps, below_bps = {}, 0 * down, 0.0
        for rate_bps in sorted(beam_under):
            beam_less, less = 1 - (1 - beam_under[rate_bps]) * math.prod(waits.values()), self.under(rate_bps)
            under[rate_bps] = beam_less * less + leaving * (1 - less)
            added_bps, below_bps = added_bps + (rate_bps - below_bps) * beam_less * (1 - less), rate_bps
        ways = []
        for way in (each.after(waits) for each in beam):
            causes: dict[str, Floats] = {cause: chance * down for cause, chance in way.causes.items()}
            causes[_FAILOVER] = causes.get(_FAILOVER, 0) + leaving * (1 - down)
            ways.append(StepFigures(way.down * down + leaving * (1 - down), way.goodput_bps + added_bps, causes))
        return ways, dict(reversed(under.items()))
