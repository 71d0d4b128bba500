"""A toy loss: spray on the window, which takes a log-normal number of dB."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.declaration import Loss
from linkctl.channel.losses.fading import RandomLoss
from linkctl.channel.losses.state import PathState
from linkctl.theory.grid.fade import LossQuantiles
from linkctl.theory.loss import DB_PER_NEPER


@dataclass(frozen=True)
class Spray:
    median_db: float
    coherence_s: float

    def loss(self, variate: Floats) -> Floats:
        return self.median_db / DB_PER_NEPER * np.exp(variate / 2)


def _draw(blocks: Blocks) -> Floats | None:
    spray = blocks.scene.settings(Spray)
    return spray.loss(blocks.variates("spray", spray.coherence_s)) if spray else None


def _fading(state: PathState) -> list[RandomLoss]:
    spray = state.scene.settings(Spray)
    return [RandomLoss(LossQuantiles.following(spray.loss), "spray", spray.coherence_s)] if spray else []


SPRAY = Loss(
    name="spray",
    key="spray",
    outage="spray had wet the window",
    colour="#44AA99",
    marker="8",
    settings=Spray,
    draw=_draw,
    fading=_fading,
)
