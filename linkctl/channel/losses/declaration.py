"""What declaring a loss takes: its names, its process for a run, and its law for the statistics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from linkctl.base import wording
from linkctl.base.arrays import Bools, Floats
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.fading import RandomLoss
from linkctl.channel.losses.state import PathState
from linkctl.channel.scene import Scene
from linkctl.channel.tracking.expected import ShipStatistics
from linkctl.channel.world import World
from linkctl.theory.grid.fade import VARIATES, LossQuantiles


@dataclass(frozen=True, kw_only=True)
class Cause:
    """Something in the channel that can take the link down."""

    name: str  # in `loss_db`, `by_cause_s` and the timeline
    key: str  # the scenario's table or key that governs it
    outage: str  # what had happened, when it is blamed for an outage
    colour: str
    marker: str  # Matplotlib's
    # A frozen dataclass that is filled from the table `key`, field by field, for `Scene.settings` to give back.
    settings: type | None = None

    @property
    def label(self) -> str:
        return wording.cause(self.name).capitalize()


class VariateLoss(Protocol):
    """The settings of a loss that follows one Gaussian process."""

    @property
    def coherence_s(self) -> float: ...

    def loss(self, variate: Floats) -> Floats:
        """The log loss of power, which rises with the standard normal variate."""


def _never_fades(state: PathState) -> Sequence[RandomLoss]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Loss(Cause):
    """It weakens the beam. Its functions speak of the log loss of power, and give nothing for no loss."""

    draw: Callable[[Blocks], Floats | None]  # all of it in a run, (1 or wavelengths, 1 or blocks)
    steady: Callable[[PathState], Floats | None] = lambda state: None  # (1 or wavelengths, times)
    fading: Callable[[PathState], Sequence[RandomLoss]] = _never_fades  # the rest of it, which is random
    draw_steady: Callable[[Blocks], Floats | None] = lambda blocks: None  # of a loss that fades: `steady` in a run
    per_km: bool = False  # `draw` and `steady` are for each km of the path, and a tracker feels it too
    always_listed: bool = False  # in a run's `loss_db`, even at 0 dB

    @classmethod
    def of_variate(cls, settings: type[VariateLoss], **cause: Any) -> "Loss":
        """A random loss from one function. Its draws and its quantiles both follow from that."""

        def draw(blocks: Blocks) -> Floats | None:
            given = blocks.scene.settings(settings)
            return given.loss(blocks.variates(cause["name"], given.coherence_s)) if given else None

        def fading(state: PathState) -> list[RandomLoss]:
            if not (given := state.scene.settings(settings)):
                return []
            return [RandomLoss(LossQuantiles.through(given.loss(VARIATES)), cause["name"], given.coherence_s)]

        return cls(settings=settings, draw=draw, fading=fading, **cause)

    @property
    def column(self) -> str:
        return f"{self.name}_db"

    def steady_part(self, blocks: Blocks, drawn: Floats | None) -> Floats | None:
        """The part of what `draw` gave that does not fade."""
        return drawn if self.fading is _never_fades else self.draw_steady(blocks)


@dataclass(frozen=True, kw_only=True)
class Blockage(Cause):
    """It leaves no signal at all. One with these functions stands in the way of both directions."""

    draw: Callable[[Blocks], Bools | None] = lambda blocks: None  # by block
    chance: Callable[[World, Scene, ShipStatistics], Floats] | None = None  # (1 or times,)
