"""The link as it would be if nothing faded, by which an outage is put down to the weather or to a fade."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.scene import Beam


@dataclass(frozen=True)
class SteadyLosses:
    """`clear_db` and `losses` are as `budget.add_up` takes them, with only the steady part of each loss."""

    beam: Beam
    clear_db: Floats
    losses: list[tuple[Floats | None, Floats]]

    def at(self, blocks: Ints) -> tuple[Floats, dict[int, Floats]]:
        """In these blocks of the span: the strongest wavelength's SNR, and each loss in dB, by its row in the span's.

        What is the same in all of them has one value.
        """

        def taken(values: Floats) -> Floats:
            return values if values.shape[-1] == 1 else values.take(blocks, axis=-1)

        beam, losses_db = self.beam, {}
        level_db = np.where(beam.dark, -np.inf, beam.gains_db)[:, None] + taken(self.clear_db)
        for row, (loss, factor) in enumerate(self.losses):
            if loss is not None:
                loss_db = taken(loss) * (taken(factor) * beam.db_per_neper)
                level_db, losses_db[row] = level_db - loss_db, loss_db.mean(axis=0)
        return beam.receiver.snr_db(level_db.max(axis=0)), losses_db
