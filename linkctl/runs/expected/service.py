"""The closed form of a service over two paths, whose ideal rule takes the better one in every block, at no cost.

The paths share their weather, their range and their sea. Given those and the rain's peak, they fade independently.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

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
        causes["low rate"] = down - self.under(None)
        if (need_bps or 0) * NEARLY > self.rates_bps[-1]:
            causes = {"capacity": down}
        return StepFigures(down, np.diff(self.rates_bps, prepend=0) @ self.reached, causes)

    def serving(
        self, beam: list[StepFigures], beam_under: Mapping[float, Floats], need_bps: float | None
    ) -> tuple[list[StepFigures], dict[float, Floats]]:
        """The service's figures for each of the beam's, and its time under each rate.

        `beam_under` has all the rates that the radio reaches. The time in which both are down has the beam's causes.
        """
        down, added_bps, below_bps = self.under(need_bps), np.zeros(self.reached.shape[1]), 0.0
        for rate_bps in sorted(beam_under):
            added_bps += (rate_bps - below_bps) * beam_under[rate_bps] * (1 - self.under(rate_bps))
            below_bps = rate_bps
        ways = [way.each(lambda values: values * down) for way in beam]
        ways = [replace(way, goodput_bps=own.goodput_bps + added_bps) for way, own in zip(ways, beam, strict=True)]
        return ways, {rate_bps: less * self.under(rate_bps) for rate_bps, less in beam_under.items()}

    def both_down(self, beam: StepFigures, beam_down: Floats) -> Iterator[tuple[tuple[str, str], Floats]]:
        """For each pair of causes, the time in which neither carries anything. `beam` may be for a higher need."""
        for own, chance in beam.causes.items():
            for other, its_chance in zip(RADIO_NAMES, self.causes, strict=True):
                if its_chance.any():
                    yield (own, other), beam_down * chance / np.maximum(beam.down, 1e-300) * its_chance

    def serving_after(
        self,
        beam: StepFigures,
        beam_under: Mapping[float, Floats],
        need_bps: float | None,
        waits: Mapping[str, Floats],
        moving: tuple[Floats, Floats],
    ) -> tuple[list[StepFigures], dict[float, Floats]]:
        """The same for the whole link with the beam's `waits`, which the radio covers.

        `moving` has the shares of the time in which the traffic has yet to leave a beam that is out, and to return.
        """
        leaving, returning = moving
        waits = {**waits, _FAILOVER: 1 - returning * (1 - self.under(None))}
        waited = {rate_bps: 1 - (1 - less) * math.prod(waits.values()) for rate_bps, less in beam_under.items()}
        (link,), under = self.serving([beam.after(waits)], waited, need_bps)
        lost = leaving * (1 - self.under(need_bps))
        causes = link.causes | {_FAILOVER: link.causes.get(_FAILOVER, 0) + lost}
        link = StepFigures(link.down + lost, link.goodput_bps - leaving * self.figures(None).goodput_bps, causes)
        return [link], {rate_bps: less + leaving * (1 - self.under(rate_bps)) for rate_bps, less in under.items()}
