"""How a fibre fades when it is off the axis of a distorted focal spot, from a table of wave optics.

The receiver's own angle adds to the angle of arrival as a vector, and takes the fibre from the spot's core into its
speckle. So the two losses are not independent. At each angle, the table holds what each quantile of the true loss has
over their sum, which is nothing on the axis. scripts/off_axis_table.py makes it by split-step simulation.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.theory.optics.focal_spot import angle_loss
from linkctl.theory.optics.interpolation import between
from linkctl.theory.optics.wavefront import Wavefront

TABLE_FILE = Path(__file__).with_name("off_axis_table.npz")
ANGLES, ANGLE_STEP = 20, 0.25  # in ln(1 + x²), where x is kaθ over the spot's width
FIRST_VARIATE, LAST_VARIATE = -3, 6  # of the wavefront, in whole steps. Those after 3 go on in a straight line


@dataclass(frozen=True)
class OffAxis:
    losses: Floats  # (rows, angles, variates), held beyond the ends

    @classmethod
    def of(cls, wavefront: Wavefront) -> "OffAxis":
        given = np.broadcast_arrays(wavefront.rytov, wavefront.d_over_r0, wavefront.tilt_left)
        rytov, size, tilt = (np.maximum(np.ravel(each), 1e-300) for each in given)
        losses, axes = _table()
        # Under the table's least lens it goes with the rms phase, to the nothing of a path without turbulence.
        slight = np.exp(5 / 6 * np.minimum(np.log(size) - axes[1][0], 0))[:, None, None]
        return cls(between(losses, axes, [np.log(rytov), np.log(size), tilt], points=2) * slight)

    def excess(self, rows: Ints | int, of_angle: Floats, variate: Floats) -> Floats:
        """The further log loss, given the angle's own loss and the wavefront's variate. The arguments broadcast."""
        count = self.losses.shape[2]
        down, along = np.interp(of_angle, *_places()), np.clip(variate - FIRST_VARIATE, 0, count - 1 - 1e-9)
        line, column = down.astype(np.intp), along.astype(np.intp)
        cell, to_next, flat = (rows * ANGLES + line) * count + column, along - column, self.losses.ravel()
        near, far = (flat[at:].take(cell) * (1 - to_next) + flat[at + 1 :].take(cell) * to_next for at in (0, count))
        return np.asarray(near + (down - line) * (far - near))


@cache
def _places() -> tuple[Floats, Floats]:
    places = np.linspace(0, ANGLES - 1 - 1e-9, 8 * ANGLES)
    return angle_loss(np.sqrt(np.expm1(places * ANGLE_STEP))), places


@cache
def _table() -> tuple[Floats, list[Floats]]:
    with np.load(TABLE_FILE) as stored:
        losses = stored["losses"].astype(float)
        axes = [np.log(stored["rytov"]), np.log(stored["d_over_r0"]), stored["tilt_left"]]
    further = np.arange(1, LAST_VARIATE - FIRST_VARIATE + 2 - losses.shape[-1])
    rise = np.maximum(losses[..., -1:] - losses[..., -2:-1], 0)
    return np.concatenate([losses, losses[..., -1:] + rise * further], axis=-1), axes
