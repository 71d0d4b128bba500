"""Make linkctl/theory/optics/fibre_table.npz, the quantiles of the power in a fibre, by split-step simulation.

    python scripts/fibre_table.py [--effort 1] [--out FILE]

It is seeded, and takes about ten minutes of one core at the effort of the shipped table. Nothing in it is fitted.
"""

import argparse
import math
import pathlib
import time
from collections import defaultdict

import numpy as np
from scipy import special
from split_step import Lenses, Path, Singles, fried

from linkctl.base.arrays import Floats
from linkctl.theory.optics.fibre import TABLE_FILE
from linkctl.theory.optics.focal_spot import angle_at

RYTOV = 2.0 ** np.array([-9, -7, -5, -3.5, -2.5, -1.5, -0.75, 0, 0.75, 1.5, 2.5, 3.5, 5])
D_OVER_R0 = 2.0 ** np.array([-6, -5, -4, -3, -2, *np.arange(-1.5, 4.1, 0.5)])
TILT_LEFT = np.linspace(0, 1, 8) ** 2
VARIATES = np.arange(-3.5, 4.1, 0.25)

_WIDEST_PIXELS = 66  # of a lens, unless the pixels are already as large as r0 allows
_LEAST_BEYOND = 60  # samples beyond a quantile, for it to be read and not extrapolated
_OFFSETS = np.array([0, 1, 1.4, 1.7, 2, 2.4, 3, 4, 5])  # times a first guess of the focal spot's width


def path_for(rytov: float, d_over_r0: float) -> Path:
    """The finest grid that is many lenses wide. It resolves r0, and the Fresnel scale unless the lens dwarfs that."""
    r0 = fried(rytov)
    coarsest = r0 / (5 if rytov < 4 else 4)
    pixel = min(0.4, coarsest)
    while d_over_r0 * r0 > _WIDEST_PIXELS * pixel and pixel < coarsest:
        pixel = min(8 * pixel, coarsest)
    # Strong turbulence scatters light over a disc of many Fresnel scales, which the grid has to hold.
    return Path(rytov, pixel, points=1024 if rytov > 16 else 512, screens=8 if rytov < 0.5 else 14)


def draws_for(path: Path, effort: float) -> int:
    """Most where deep fades begin, which is where the quantiles change fastest."""
    return math.ceil(effort * (30 if path.points > 512 else 16 if path.rytov < 0.05 else 85))


def quantiles(power: Singles) -> Floats:
    """The loss at each variate. Where samples run out, a tail goes on as it went over its last decade of chance.

    The bright tail is straight in the variate. The dark one is straight in the log of the chance, with a slope of 1 at
    most, which is that of a field that passes through zero. A slope near 1 is taken to be that.
    """
    losses = -np.log(np.sort(power)[::-1].astype(float))

    def read(chance_above: Floats) -> Floats:
        return np.asarray(np.interp((1 - chance_above) * len(losses) - 0.5, np.arange(len(losses)), losses))

    rarest = min(_LEAST_BEYOND / len(losses), 0.02)
    chances, ends = special.ndtr(-VARIATES), np.array([rarest, 10 * rarest])
    dark, bright, variates = read(ends), read(1 - ends), special.ndtri(ends)
    slope = (dark[0] - dark[1]) / math.log(10)
    darker = dark[0] + (1.0 if slope > 0.8 else slope) * np.log(rarest / chances)
    brighter = bright[0] + (VARIATES - variates[0]) * (bright[1] - bright[0]) / (variates[1] - variates[0])
    return np.asarray(np.select([chances < rarest, chances > 1 - rarest], [darker, brighter], read(chances)))


def spot(mean_power: Floats, offsets: Floats) -> float:
    """The angle at which the mean power halves, over that angle in a vacuum."""
    loss = np.maximum.accumulate(np.log(mean_power[0] / mean_power))
    return math.sqrt(np.interp(math.log(2), loss, offsets**2)) / float(angle_at(math.log(2)))


def simulate(path: Path, sizes: Floats, draws: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """For each D/r0 and tilt left, the quantiles and the spot's width."""
    lenses = [Lenses(path, size * fried(path.rytov)) for size in sizes]
    offsets = np.hypot(1, sizes / 2)[:, None] * _OFFSETS
    centred: list[list[Singles]] = [[] for _ in sizes]
    totals = np.zeros((len(sizes), len(TILT_LEFT), len(_OFFSETS)))
    for _ in range(draws):
        field = path.field(random)
        for index, lens in enumerate(lenses):
            power = lens.power(field, TILT_LEFT, offsets[index], random)
            centred[index].append(power[..., 0].copy())
            totals[index] += power.sum(axis=0)
    losses = [[quantiles(power) for power in np.concatenate(drawn).T] for drawn in centred]
    spots = [[spot(total, aside) for total in by_tilt] for by_tilt, aside in zip(totals, offsets, strict=True)]
    return np.array(losses), np.array(spots)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--effort", type=float, default=1.0, help="scales the number of draws")
    parser.add_argument("--out", type=pathlib.Path, default=TABLE_FILE)
    options = parser.parse_args()
    spots = np.zeros((len(RYTOV), len(D_OVER_R0), len(TILT_LEFT)))
    losses = np.zeros((*spots.shape, len(VARIATES)))
    for row, rytov in enumerate(RYTOV):
        served: dict[Path, list[int]] = defaultdict(list)
        for column, size in enumerate(D_OVER_R0):
            served[path_for(rytov, size)].append(column)
        for path, columns in served.items():
            random, draws = np.random.default_rng([row, columns[0]]), draws_for(path, options.effort)
            losses[row, columns], spots[row, columns] = simulate(path, D_OVER_R0[columns], draws, random)
        print(f"Rytov variance {rytov:.3g} done after {time.process_time():.0f} s", flush=True)
    np.savez_compressed(
        options.out,
        rytov=RYTOV,
        d_over_r0=D_OVER_R0,
        tilt_left=TILT_LEFT,
        variates=VARIATES,
        losses=losses.astype(np.float16),
        spots=spots.astype(np.float16),
    )


if __name__ == "__main__":
    main()
