"""Wave optics against an independent split-step simulation, exact integrals and analytic limits."""

import csv
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special
from support import ROOT

from linkctl.theory.grid.fade import VARIATES
from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.optics.fibre import FibreFade, beyond_table
from linkctl.theory.optics.focal_spot import BEST_COUPLING, angle_at, angle_loss
from linkctl.theory.optics.narrow_beam import NarrowBeam, log_deviation, mean_beam
from linkctl.theory.optics.spread import MeanBeam
from linkctl.theory.optics.wavefront import Wavefront, coherence_length_m, fried_m, tilt_left

K = 2 * math.pi / 1550e-9
with Path(__file__).with_name("wave_optics.csv").open() as file:
    FIBRE_ROWS = [row for row in csv.DictReader(file) if row["receiver"] != "lens"]


def level_db(fade, chance):
    return -DB_PER_NEPER * fade.loss(-special.ndtri(np.asarray(chance)))


def exact_mean(d_over_r0, angle=0.0):
    """An untracked fibre's mean power: the mode's autocorrelation over the pupil, times the field's coherence."""
    x = (np.arange(256) - 127.5) / 64
    radius = np.hypot(x, x[:, None])
    mode = (radius < 1) * np.exp(-((radius / 0.892) ** 2))
    overlap = np.fft.ifft2(np.abs(np.fft.fft2(mode / mode.sum())) ** 2).real
    lag = np.hypot(*np.meshgrid(*[np.fft.fftfreq(256, 1 / 4)] * 2))
    return np.sum(overlap * np.exp(-3.44 * (lag / 2 * d_over_r0) ** (5 / 3)) * special.j0(angle * lag))


@pytest.mark.parametrize("row", FIBRE_ROWS, ids=lambda row: "-".join(list(row.values())[:5]))
def test_a_fibre_fades_as_in_the_reference_simulation(row):
    cn2, distance_m, lens_m = (float(row[key]) for key in ("cn2", "distance_m", "lens_diameter_m"))
    assert fried_m(cn2, 1550, distance_m) == pytest.approx(float(row["r0_m"]), rel=2e-3)
    fade = FibreFade.of(Wavefront.from_cn2(cn2, 1550, distance_m, lens_m, float(row["receiver"] == "fibre")))
    mismatch_db = 10 * math.log10(BEST_COUPLING)
    assert mismatch_db - DB_PER_NEPER * fade.mean_power_loss[0] == pytest.approx(float(row["mean_db"]), abs=0.3)
    assert mismatch_db + level_db(fade, 0.5) == pytest.approx(float(row["median_db"]), abs=0.5)
    assert mismatch_db + level_db(fade, 0.01) == pytest.approx(float(row["p1_db"]), abs=1.5)


@pytest.mark.parametrize("d_over_r0", [0.01, 0.1, 0.3, 0.85, 2.4, 6.7, 13, 25])
def test_an_untracked_fibre_has_the_exact_mean_however_strong_the_scintillation(d_over_r0):
    fade = FibreFade.of(Wavefront(d_over_r0, np.geomspace(1e-5, 100, 23)))
    assert DB_PER_NEPER * fade.mean_power_loss == pytest.approx(-10 * math.log10(exact_mean(d_over_r0)), abs=0.5)


@pytest.mark.parametrize("d_over_r0", [0.2, 1.2, 3, 10])
def test_the_spot_widens_as_the_exact_mean_response_does(d_over_r0):
    half_power = FibreFade.of(Wavefront(d_over_r0, 0.5)).spot[0] * angle_at(math.log(2))
    assert exact_mean(d_over_r0, half_power) / exact_mean(d_over_r0) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("rytov", [0.001, 0.005, 0.02, 0.06])
def test_a_point_receiver_in_weak_turbulence_is_log_normal(rytov):
    fade = FibreFade.of(Wavefront(0.1 * (0.318 * rytov) ** 0.6, rytov, 0))
    expected_db = DB_PER_NEPER * (special.ndtri(0.01) * math.sqrt(rytov) - rytov / 2)
    assert level_db(fade, 0.01) == pytest.approx(expected_db, abs=0.2)


@pytest.mark.parametrize("tilt", [0, 1])
def test_a_lens_full_of_speckle_fades_by_10_db_a_decade(tilt):
    levels_db = level_db(FibreFade.of(Wavefront(40, 3, tilt)), 10.0 ** -np.arange(2, 9))
    assert np.diff(levels_db) == pytest.approx(-10, abs=1)


def test_calm_air_costs_nothing():
    fade = FibreFade.of(Wavefront.from_cn2(0, 1550, 5000, 0.1))
    assert np.abs(fade.losses).max() < 1e-6
    assert fade.spot == pytest.approx(1)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(cn2=st.floats(-19, -10), distance=st.floats(1, 5), lens=st.floats(-2.5, 0), tilt=st.floats(0, 1))
def test_any_path_gives_a_possible_law_that_more_turbulence_or_less_steering_only_dims(cn2, distance, lens, tilt):
    strengths, tilts = 10**cn2 * np.array([1, 1.01, 2, 1]), [tilt, tilt, tilt, 1]
    fade = FibreFade.of(Wavefront.from_cn2(strengths, 1550, 10**distance, 10**lens, tilts))
    assert (np.diff(fade.losses) > 0).all()
    assert (fade.spot >= 1).all()
    mean_db = DB_PER_NEPER * fade.mean_power_loss
    assert mean_db[0] > -0.15
    assert (mean_db[1:] > mean_db[0] - 0.2).all()
    assert np.abs(fade.losses[1] - fade.losses[0])[np.abs(VARIATES) < 3].max() < 0.1


def test_only_stronger_turbulence_than_the_table_has_is_beyond_it():
    wavefront = Wavefront(np.array([0, 15, 17, 1]), np.array([0, 30, 1, 33]))
    assert beyond_table(wavefront).tolist() == [False, False, True, True]


def test_the_script_simulates_what_the_table_holds():
    program = """
import numpy as np, fibre_table as table
path = table.Path(rytov=1.0, pixel=0.4, points=128, screens=8)
losses, _ = table.simulate(path, np.array([2.0]), 12, np.random.default_rng(1))
print(*losses[0, [0, -1]][:, table.VARIATES == 0].ravel())
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", f"import sys; sys.path.append({str(ROOT)!r})" + program], cwd=ROOT / "scripts"
    )
    medians = FibreFade.of(Wavefront(2.0, 1.0, np.array([0, 1]))).losses[:, VARIATES == 0].ravel()
    assert [float(word) for word in printed.split()] == pytest.approx(medians, abs=0.15)


def test_the_response_to_an_angle():
    assert pytest.approx(0.8145, abs=1e-4) == BEST_COUPLING
    angles = np.array([0, 1, 2, 3, 3.9])
    exact = [exact_mean(0, angle) for angle in angles]
    assert DB_PER_NEPER * angle_loss(angles) == pytest.approx(-10 * np.log10(exact), abs=0.1)
    wide = np.linspace(20, 20 + 3 * math.pi, 25)[:-1]
    assert np.exp(-angle_loss(wide)).mean() == pytest.approx(np.mean([exact_mean(0, x) for x in wide]), rel=0.25)
    angles = np.geomspace(1e-3, 1e7, 500)
    assert (np.diff(angle_loss(angles)) > 0).all()
    assert angle_at(angle_loss(angles)) == pytest.approx(angles)


def test_what_a_fast_first_order_loop_leaves_of_the_angle_of_arrival_follows_from_frozen_flow():
    """A slab at the share z of the path is seen through a disc of diameter zD, and its tilt is scaled by z."""
    distance_m, lens_m, coherence_s, loop_hz = 5000, 0.1, 0.01, 3e4
    z, x = (np.arange(400) + 0.5) / 400, np.exp(np.arange(-40, 9, 0.002))
    spectrum = 2 * math.pi**2 * 0.033 * x ** (1 / 3) * (2 * special.j1(x) / x) ** 2 * 0.002
    radius_m, wind = z * lens_m / 2, 0.21 * math.sqrt(1550e-9 * distance_m) / coherence_s
    variance = np.mean(z**2 * radius_m ** (-1 / 3)) * spectrum.sum()
    rate2 = wind**2 * np.mean(z**2 * radius_m ** (-7 / 3)) * (spectrum * x**2).sum() / 2
    left = tilt_left(lambda w: 1j * w / (1j * w + 2 * math.pi * loop_hz), wind, lens_m)
    assert left == pytest.approx(math.sqrt(rate2 / variance) / (2 * math.pi * loop_hz), rel=0.1)
    assert tilt_left(np.ones_like, [wind] * 2, lens_m) == pytest.approx([1, 1])


@pytest.mark.parametrize("cn2", [1e-16, 1e-15, 1e-14, 1e-13])
@pytest.mark.parametrize(("distance_m", "radius_m"), [(1000, 0.03), (5000, 0.1), (10_000, 0.13), (10_000, 2)])
@pytest.mark.parametrize("lens_m", [0.025, 0.1, 0.3])
def test_a_spread_beam_has_the_exact_mean(cn2, distance_m, radius_m, lens_m):
    s = distance_m / (K * coherence_length_m(cn2, 1550, distance_m))

    def density(kappa):
        return lens_m * special.j1(kappa * lens_m) * math.exp(-((kappa * radius_m) ** 2) / 8 - (kappa * s) ** (5 / 3))

    exact = integrate.quad(density, 0, min(15 / radius_m, 8 / s), limit=500)[0]
    beam = MeanBeam.from_cn2(np.array([cn2]), 1550, np.array([distance_m]), np.array([radius_m]))
    assert beam.mean(lambda radius: -np.expm1(-2 * (lens_m / radius) ** 2)) == pytest.approx(exact, rel=0.005)
    assert beam.radius >= radius_m * (1 - 1e-12)


@pytest.mark.parametrize("cn2", [3e-16, 2e-15, 6e-15, 2e-14])
@pytest.mark.parametrize(("distance_m", "waist_m"), [(10_000, 0.038), (5000, 0.025), (5000, 0.01)])
def test_steering_gains_a_narrow_beam_what_it_gains_a_fibre(cn2, distance_m, waist_m):
    """By reciprocity. A fibre's mode behind a lens of radius a has the far field of a waist of 0.635·a."""
    cn2s, path_m, divergence_rad = np.array([cn2]), np.array([distance_m]), 2 / (K * waist_m)
    radius_m = np.hypot(waist_m, divergence_rad * path_m)
    free_db = 20 * np.log10(MeanBeam.from_cn2(cn2s, 1550, path_m, radius_m).radius / radius_m)
    steered_db = free_db * (1 - NarrowBeam.from_cn2(cn2s, 1550, path_m, divergence_rad, 0.002, np.zeros(1)).regained)
    fibre = FibreFade.of(Wavefront.from_cn2(cn2, 1550, distance_m, 2 * waist_m / 0.635, 0))
    assert steered_db == pytest.approx(DB_PER_NEPER * fibre.mean_power_loss[0], abs=1)


def test_the_beams_script_simulates_what_its_table_holds():
    program = """
import numpy as np, beam_table as table
losses, _ = table.simulate(0.5, 3.0, 0.25, np.random.default_rng(1))
print(*losses[4, :, table.VARIATES == 1].ravel())
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", f"import sys; sys.path.append({str(ROOT)!r})" + program], cwd=ROOT / "scripts"
    )
    rytov, ratio = np.full(3, 0.5), np.full(3, 3.0)
    lens = mean_beam(rytov, ratio).radius / 4
    losses = NarrowBeam(rytov, ratio, lens, np.array([0, 0.5, 1])).fade.loss(np.ones(3), np.arange(3))
    assert np.array(printed.split(), dtype=float) * log_deviation(rytov, lens) == pytest.approx(losses, rel=0.2)
