"""The closed form of a service over two paths, whose ideal rule takes the better one in every block, at no cost.

The paths share their weather, their range and their sea. Given those, they fade independently.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.radio.path import RADIO_NAMES
from linkctl.control.delivery.failover import NEARLY
from linkctl.runs.expected.availability import StepFigures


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

    @property
    def held_down(self) -> Floats:
        """The time down that lasts minutes on end, which is all but the reflection's."""
        return np.asarray(self.causes[: RADIO_NAMES.index("reflection")].sum(axis=0))

    def figures(self, need_bps: float | None) -> StepFigures:
        down, causes = self.under(need_bps), dict(zip(RADIO_NAMES[1:], self.causes[1:], strict=True))
        causes["capacity" if (need_bps or 0) * NEARLY > self.rates_bps[-1] else "low rate"] = down - self.under(None)
        return StepFigures(down, np.diff(self.rates_bps, prepend=0) @ self.reached, causes)

    def added_bps(self, beam_under: Mapping[float, Floats]) -> Floats:
        """What it adds to the beam's goodput. `beam_under` has all the service's rates that the radio reaches."""
        total, below_bps = np.zeros(self.reached.shape[1]), 0.0
        for rate_bps in sorted(beam_under):
            total += (rate_bps - below_bps) * beam_under[rate_bps] * (1 - self.under(rate_bps))
            below_bps = rate_bps
        return total

    def beside(self, beam: StepFigures, added_bps: Floats, need_bps: float | None) -> StepFigures:
        """The service's figures. The time in which both are down goes by the beam's causes."""
        down = self.under(need_bps)
        causes: dict[str, Floats] = {cause: chance * down for cause, chance in beam.causes.items()}
        return StepFigures(beam.down * down, beam.goodput_bps + added_bps, causes)
