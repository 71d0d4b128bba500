"""Make linkctl/theory/optics/beam_table.npz, the quantiles of a narrow beam's power, by split-step simulation.

    python scripts/beam_table.py [--effort 1] [--out FILE]

It is seeded, and takes about twenty minutes of one core at the effort of the shipped table. It reads no reference.
"""

import argparse
import math
import pathlib
import time

import numpy as np
from beam_split_step import REACH, BeamPath
from scipy import fft, special
from split_step import Path, Singles, fried

from linkctl.base.arrays import Floats
from linkctl.theory.optics.narrow_beam import TABLE_FILE, log_deviation, mean_beam

RYTOV = 2.0 ** np.array([-8, -5, -3, -1.5, -0.25, 1, 2, 3])
FRESNEL_RATIO = 2.0 ** np.array([-3, -1, 0.5, 2, 3.5, 5, 6.5, 9, 11])
LENS = 2.0 ** np.array([-7, -5.5, -4, -3, -2, -1.5, -1, -0.5, 0, 0.5, 0.9])  # its radius over the long-term beam's
TILT_LEFT = np.array([0, 0.5, 1])
VARIATES = np.arange(-2.5, 2.6, 0.25)

_SPHERICAL = 2.0**8  # from this Fresnel ratio up, the beam is a spherical wave with an edge
_WIDEST_AVERAGE = 8.0  # in Fresnel scales: behind a wider lens a spherical wave's fades only shrink


def quantiles(shares: Singles | Floats) -> Floats:
    """The loss at each variate, over that of the mean power. A quartic through the log odds smooths the samples."""
    ordered = np.clip(np.sort(shares)[::-1].astype(float), 1e-30, 1 - 1e-7)
    variates = special.ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    used = np.abs(variates) < 3
    weights = np.exp(variates[used] ** 2 / 8)  # halfway between each sample and each variate counting alike
    fit = np.polynomial.Polynomial.fit(variates[used], special.logit(ordered[used]), 4, w=weights)
    return np.asarray(np.maximum.accumulate(math.log(ordered.mean()) - special.log_expit(fit(VARIATES))))


def reach_for_steering(rytov: float, points: int) -> float:
    """A beacon that wanders needs a wider grid than the beam does, and has one where that is cheap."""
    return min(max(REACH * 160 / points, REACH), 4.0) if rytov > 0.3 else REACH


def simulate(rytov: float, ratio: float, effort: float, random: np.random.Generator) -> tuple[Floats, Floats]:
    """By lens and tilt left: the quantiles, and the share of the mean loss that steering wins back."""
    path = BeamPath(rytov, ratio)
    radii, batch = LENS * path.radius, max(2**16 // path.points**2, 1)
    batches = math.ceil(effort * 1600 * 64 / path.points / batch * (1 if rytov > 0.1 else 0.5))
    batches = max(batches, math.ceil(effort * 500 / batch))

    def shares(path: BeamPath, tilts: list[float]) -> Singles:
        drawn = ([path.on_lenses(each, radii) for each in path.fields(tilts, batch, random)] for _ in range(batches))
        return np.concatenate([np.array(each) for each in drawn], axis=1).T

    paired = shares(BeamPath(rytov, ratio, reach_for_steering(rytov, path.points)), TILT_LEFT.tolist())
    unsteered = np.hstack([paired[..., -1], shares(path, [1])[..., 0]])
    losses = [
        [*map(quantiles, steered.T[:-1]), quantiles(free)] for steered, free in zip(paired, unsteered, strict=True)
    ]
    beam, means = mean_beam(np.array([rytov]), np.array([ratio])), paired.mean(axis=1, dtype=float)
    exact = beam.mean(lambda radius: -np.expm1(-2 * (radii[:, None] / radius) ** 2))
    lost = np.log(-np.expm1(-2 * (radii / beam.vacuum_radius) ** 2) / exact)
    regained = np.clip(np.log(means / means[:, -1:]) / lost[:, None], 0, 1)
    return np.array(losses) / log_deviation(rytov, radii)[:, None, None], regained


def spherical(rytov: float, ratio: float, effort: float, random: np.random.Generator) -> Floats:
    """By lens. Power comes and goes at the rim, which has u/(eᵘ − 1) of the mean irradiance on the lens."""
    path = Path(rytov, min(0.3, fried(rytov) / 5), points=512, screens=12)
    light = fft.fft2([np.abs(path.field(random)[0]) ** 2 for _ in range(math.ceil(6 * effort))])
    wavenumbers = 2 * math.pi * fft.fftfreq(path.points, path.pixel)
    radius, found = float(mean_beam(np.array([rytov]), np.array([ratio])).radius[0]), []
    for size in LENS:
        lens, u = min(size * radius, _WIDEST_AVERAGE), 2 * size**2
        x = np.maximum(np.hypot(wavenumbers, wavenumbers[:, None]) * lens, 1e-9)
        power = fft.ifft2(light * 2 * special.j1(x) / x).real[:, ::4, ::4].ravel()
        found.append(quantiles(power * 1e-6) / log_deviation(rytov, np.array(lens)) * u / math.expm1(u))
    return np.array(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--effort", type=float, default=1.0, help="scales the number of draws")
    parser.add_argument("--out", type=pathlib.Path, default=TABLE_FILE)
    options = parser.parse_args()
    regained = np.zeros((len(RYTOV), len(FRESNEL_RATIO), len(LENS), len(TILT_LEFT)))
    losses = np.zeros((*regained.shape, len(VARIATES)))
    for row, rytov in enumerate(RYTOV.tolist()):
        for column, ratio in enumerate(FRESNEL_RATIO.tolist()):
            random = np.random.default_rng([row, column])
            if ratio < _SPHERICAL:
                losses[row, column], regained[row, column] = simulate(rytov, ratio, options.effort, random)
            else:
                losses[row, column] = spherical(rytov, ratio, options.effort, random)[:, None]
                regained[row, column] = regained[row, column - 1]
        print(f"Rytov variance {rytov:.3g} done after {time.process_time():.0f} s", flush=True)
    np.savez_compressed(
        options.out,
        rytov=RYTOV,
        fresnel_ratio=FRESNEL_RATIO,
        lens=LENS,
        tilt_left=TILT_LEFT,
        variates=VARIATES,
        losses=losses.astype(np.float16),
        regained=regained.astype(np.float16),
    )


if __name__ == "__main__":
    main()
