"""A narrow beam's statistics against fresh split-step runs between the table's points.

    python scripts/beam_error.py

Errors are the model's level less the simulated one, in the mean and at 1 %, so a positive one is hopeful. The 1 % level
of a simulation is itself uncertain by up to 1 dB. A steered beam has a 300 Hz mirror with no noise, and a shaken one a
Gaussian jitter of half its divergence on each axis.
"""

import math
from dataclasses import replace

import numpy as np
from beam_split_step import BeamPath
from split_step import Field, Singles

from linkctl.base.arrays import Floats
from linkctl.channel.scene import Beam, Scene, Scintillation, StatisticalJitter, Tracking
from linkctl.channel.statistics import ChannelState, ChannelStatistics
from linkctl.channel.world import World
from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.optics.focal_spot import MODE_RADIUS
from linkctl.theory.optics.spread import vacuum_radius_m
from linkctl.theory.optics.wavefront import rytov_variance, wavenumber
from linkctl.theory.pointing import Geometry

# The range in m, Cn², the divergence in µrad, the wavelength in nm, and the lenses' diameters in m.
CASES = [
    (300, 1e-13, 10, 1550, (0.03, 0.1, 0.25)),
    (500, 5e-14, 150, 1550, (0.025, 0.1, 0.25)),
    (1000, 1e-13, 15, 1550, (0.025, 0.08, 0.2)),
    (1500, 2e-14, 60, 1064, (0.025, 0.1, 0.3)),
    (2000, 1e-15, 10, 1064, (0.03, 0.08, 0.2)),
    (2000, 5e-14, 30, 1550, (0.025, 0.1, 0.3)),
    (3000, 1e-14, 120, 1550, (0.025, 0.1, 0.3)),
    (4000, 1e-14, 12, 1064, (0.04, 0.12, 0.3)),
    (7000, 5e-15, 50, 1550, (0.05, 0.15, 0.4)),
    (10_000, 1e-14, 15, 1550, (0.05, 0.15, 0.4)),
]
DRAWS, BATCH = 1200, 8
STEERED = Tracking(fine_bandwidth_hz=300, sensor_noise_urad=0)


def conditions(scene: Scene, lens_m: float) -> ChannelState:
    scene = replace(scene, beam=replace(scene.beam, geometry=replace(scene.beam.geometry, lens_radius_m=lens_m / 2)))
    return ChannelStatistics(World(), scene).at(scene, np.zeros(1))


def errors(model: ChannelState, shares: Singles) -> str:
    law, losses = model.law(0), np.linspace(-1, 20, 4000)
    rare = np.interp(0.99, law.cdf(losses), losses)
    stated_db = model.peak_level_db[0, 0] - DB_PER_NEPER * np.array([law.mean_power_loss, rare])
    return "{:+.1f}, {:+.1f}".format(*stated_db - 10 * np.log10([shares.mean(), np.quantile(shares, 0.01)]))


def simulate(scene: Scene, lenses_m: Floats, random: np.random.Generator) -> Singles:
    """The share of the light that was sent: (lenses, free or steered or shaken or in a fibre, draws)."""
    beam, path = scene.beam, conditions(scene, 0.1).path
    assert beam.divergence_rad
    assert path.cn2 is not None
    fresnel_m = math.sqrt(beam.distance_m / wavenumber(beam.centre_nm))
    radii, far = lenses_m / 2 / fresnel_m, beam.divergence_rad * beam.distance_m / fresnel_m
    grid = BeamPath(float(rytov_variance(path.cn2[0], beam.centre_nm, beam.distance_m)), far**2 / 2, reach=4)
    left = float(conditions(replace(scene, tracking=STEERED), float(lenses_m[1])).path.tilt_left[0])
    modes, drawn = grid.fibre_modes(radii, MODE_RADIUS), []
    for _ in range(DRAWS // BATCH):
        free, steered = grid.fields([1, left], BATCH, random)
        shaken: Field = np.array([grid.moved(each, random.rayleigh(far / 2)) for each in free])
        in_fibre = np.abs(free.reshape(BATCH, -1) @ modes) ** 2
        drawn.append([*(grid.on_lenses(each, radii) for each in (free, steered, shaken)), in_fibre])
    return np.concatenate(drawn, axis=1).transpose(2, 0, 1)


def main() -> None:
    print("| m | Cn² | µrad | nm | lens, m | 1 % level, dB | free | steered | shaken | in a fibre |")
    print("|--:" * 10 + "|")
    random = np.random.default_rng(3)
    for distance_m, cn2, urad, nm, lenses_m in CASES:
        geometry = Geometry(distance_m, float(vacuum_radius_m(urad * 1e-6, nm, distance_m)), 0.05, exact=True)
        beam = Beam(geometry, (nm,), divergence_rad=urad * 1e-6, budget_db=0)
        free = Scene(beam, scintillation=Scintillation(cn2=cn2))
        shaken = replace(free, jitter=StatisticalJitter((urad * 1e-6 * distance_m / 2,) * 2))
        scenes = free, replace(free, tracking=STEERED), shaken, replace(free, beam=replace(beam, single_mode=True))
        for lens_m, shares in zip(lenses_m, simulate(free, np.array(lenses_m), random), strict=True):
            cells = [errors(conditions(scene, lens_m), each) for scene, each in zip(scenes, shares, strict=True)]
            rare_db = 10 * math.log10(np.quantile(shares[0], 0.01)) - conditions(free, lens_m).clear_level_db[0]
            print(f"| {distance_m} | {cn2} | {urad} | {nm} | {lens_m} | {rare_db:.1f} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
