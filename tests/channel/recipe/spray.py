"""A toy loss: spray on the window, which takes a log-normal number of dB."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.losses.declaration import Loss
from linkctl.theory.loss import DB_PER_NEPER


@dataclass(frozen=True)
class Spray:
    median_db: float
    coherence_s: float

    def loss(self, variate: Floats) -> Floats:
        return self.median_db / DB_PER_NEPER * np.exp(variate / 2)


SPRAY = Loss.of_variate(
    Spray, name="spray", key="spray", outage="spray had wet the window", colour="#44AA99", marker="8"
)
