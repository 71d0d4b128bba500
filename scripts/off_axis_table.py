"""Make linkctl/theory/optics/off_axis_table.npz, a fibre's further loss off its axis, by split-step simulation.

    python scripts/off_axis_table.py [--effort 1] [--out FILE]

It reads the fibre's table for the width of the focal spot, so make that first. It is seeded, and takes about two
minutes of one core.
"""

import argparse
import math
import pathlib
import time
from collections import defaultdict

import numpy as np
from fibre_table import VARIATES, path_for, quantiles
from scipy import optimize
from split_step import Field, Lenses, Path, fried

from linkctl.base.arrays import Floats
from linkctl.theory.optics.fibre import FibreFade
from linkctl.theory.optics.focal_spot import angle_loss
from linkctl.theory.optics.off_axis import ANGLE_STEP, ANGLES, FIRST_VARIATE, TABLE_FILE
from linkctl.theory.optics.wavefront import Wavefront

RYTOV = 2.0 ** np.array([-9, -6, -3.5, -1.5, 0, 1.5, 3.5])
D_OVER_R0 = 2.0 ** np.array([-8, -6, -4.5, -3, -2, -1, -0.25, 0.5, 1.25, 2, 3, 4])
TILT_LEFT = np.array([0, 0.25, 0.55, 1])

_KEPT = VARIATES.searchsorted(np.arange(FIRST_VARIATE, 4))
_CORE = 4.1  # beyond this angle the rings are pooled over up to one period, so that their nulls count as fades
_POOLED, _SAMPLES = 4, 16  # angles for each of the table's, and points across a small lens


def simulate(path: Path, size: float, fields: list[Field], random: np.random.Generator) -> Floats:
    """(tilts left, angles, variates)."""
    lenses, angles = Lenses(path, size * fried(path.rytov), _SAMPLES), np.sqrt(np.expm1(np.arange(ANGLES) * ANGLE_STEP))
    spots, reach = FibreFade.of(Wavefront(size, path.rytov, TILT_LEFT)).spot, np.clip(angles - _CORE, 0, math.pi / 2)
    drawn = []
    for field in fields:
        aside = (angles + reach * (2 * (np.arange(_POOLED)[:, None] + random.random()) / _POOLED - 1)).ravel()
        power = lenses.power(field, TILT_LEFT, np.outer(spots, aside), random) * np.exp(angle_loss(aside))
        drawn.append(power.astype(np.float32).swapaxes(0, 1).reshape(len(TILT_LEFT), -1, ANGLES))
    losses = np.array([[quantiles(each)[_KEPT] for each in by_tilt.T] for by_tilt in np.concatenate(drawn, axis=1)])
    return np.asarray(losses - losses[:, :1])


def rising(excess: Floats) -> Floats:
    """Along the angles, pooled wherever the whole loss would fall again beyond a null."""
    alone = angle_loss(np.sqrt(np.expm1(np.arange(ANGLES) * ANGLE_STEP)))
    return np.asarray(np.maximum(optimize.isotonic_regression(excess + alone).x, 0) * (alone > 0) - alone)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--effort", type=float, default=1.0, help="scales the number of draws")
    parser.add_argument("--out", type=pathlib.Path, default=TABLE_FILE)
    options = parser.parse_args()
    losses = np.zeros((len(RYTOV), len(D_OVER_R0), len(TILT_LEFT), ANGLES, len(_KEPT)))
    for row, rytov in enumerate(RYTOV):
        served: dict[Path, list[int]] = defaultdict(list)
        for column, size in enumerate(D_OVER_R0):
            served[path_for(rytov, size)].append(column)
        for path, columns in served.items():
            random = np.random.default_rng([row, columns[0], 1])
            fields = [path.field(random) for _ in range(math.ceil(32 * options.effort))]
            losses[row, columns] = [simulate(path, size, fields, random) for size in D_OVER_R0[columns]]
        print(f"Rytov variance {rytov:.3g} done after {time.process_time():.0f} s", flush=True)
    losses = np.round(np.apply_along_axis(rising, -2, losses) * 256) / 256  # to 0.02 dB, which packs better
    np.savez_compressed(
        options.out, rytov=RYTOV, d_over_r0=D_OVER_R0, tilt_left=TILT_LEFT, losses=losses.astype(np.float16)
    )


if __name__ == "__main__":
    main()
