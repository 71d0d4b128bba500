"""The fibre's model against fresh split-step runs between the table's points, with and without a pointing jitter.

    python scripts/fibre_error.py

Errors are the model's level less the simulated one, so a positive one is hopeful.
"""

import numpy as np
from fibre_table import path_for
from scipy import special
from split_step import Lenses, fried

from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.optics.fibre import FibreFade
from linkctl.theory.optics.focal_spot import angle_loss
from linkctl.theory.optics.off_axis import OffAxis
from linkctl.theory.optics.wavefront import Wavefront

CASES = {0.005: (0.08, 0.3), 0.06: (0.6, 1.2), 0.45: (0.6, 1.2, 2.4), 2.1: (1.2, 2.4, 5.0)}  # D/r0 by Rytov variance
TILTS_LEFT = np.array([0.05, 0.4, 1.0])
JITTERS = np.array([0, 0.25, 0.5, 1, 2, 3])  # rms per axis, times k·a
DRAWS = 8
_RAYLEIGH = np.sqrt(-2 * np.log((np.arange(200) + 0.5) / 200))
_VARIATES = special.ndtri((np.arange(2000) + 0.5) / 2000)


def main() -> None:
    print("| β0² | D/r0 | tilt left | " + " | ".join(f"kaσ = {each:g}: mean, 1 %" for each in JITTERS) + " |")
    print("|--:" * (3 + len(JITTERS)) + "|")
    random = np.random.default_rng(2)
    for rytov, sizes in CASES.items():
        path = path_for(rytov, max(sizes))
        fields = [path.field(random) for _ in range(DRAWS)]
        for size in sizes:
            lenses, offsets = Lenses(path, size * fried(rytov), 16), np.outer(JITTERS, _RAYLEIGH)
            power = np.concatenate([lenses.power(field, TILTS_LEFT, offsets.ravel(), random) for field in fields])
            for index, tilt in enumerate(TILTS_LEFT):
                wavefront, cells = Wavefront(size, rytov, tilt), []
                fade, off_axis = FibreFade.of(wavefront), OffAxis.of(wavefront)
                for angles, simulated in zip(offsets, np.split(power[:, index], len(JITTERS), axis=1), strict=True):
                    of_angle, variates = angle_loss(angles / fade.spot), _VARIATES[:, None]
                    model = np.exp(-fade.loss(variates) - of_angle - off_axis.excess(0, of_angle, variates))
                    ratios = model.mean() / simulated.mean(), np.quantile(model, 0.01) / np.quantile(simulated, 0.01)
                    cells.append("{:+.1f}, {:+.1f}".format(*DB_PER_NEPER * np.log(ratios)))
                print(f"| {rytov} | {size} | {tilt} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
