"""A narrow beam, a lens that catches it all, and a shaken fibre: in a run and in the statistics."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from channel.links import conditions_of, spans_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from linkctl.channel.modelled import ModelledChannel
from linkctl.channel.scene import Beam, Clock, Scene, Scintillation, StatisticalJitter, Tracking
from linkctl.channel.statistics import ChannelStatistics
from linkctl.channel.world import World
from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.optics.spread import MeanBeam, vacuum_radius_m
from linkctl.theory.pointing import Geometry

SENT_DB = 100.0
WORLD = World(clock=Clock(block_s=0.05))
CHANCES = np.array([0.5, 0.1, 0.01])
# Two ships that pass 15 m apart, with every key that has a default of its own spelt out.
CLOSE_PASS = {
    "link": {"tx_power_dbm": 0, "optics_loss_db": 0, "wavelengths_nm": [1550], "duplex": True, "divergence_urad": 600},
    "receiver": {"kind": "ideal", "coupling": "free-space"},
    "fog": {"kind": "clear", "aerosol": "kim"},
    "sea": {"hs_m": 0},
    "tracking": {"vibration_urad": 0},
}


def rows_of(name):
    with Path(__file__).with_name(name).open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


def named(row):
    return "-".join(f"{value:g}" for value in [*row.values()][:4])


def scene_of(distance_m, lens_m, *, urad=None, radius_m=None, fibre=False, nm=1550, **scintillation):
    radius_m = radius_m or float(vacuum_radius_m(urad * 1e-6, nm, distance_m))
    geometry = Geometry(distance_m, radius_m, lens_m / 2, exact=True)
    beam = Beam(geometry, (nm,), single_mode=fibre, divergence_rad=urad and urad * 1e-6, budget_db=SENT_DB)
    return Scene(beam, scintillation=Scintillation(**scintillation) if scintillation else None)


def statistics(scene):
    return ChannelStatistics(WORLD, scene).at(scene, np.zeros(1))


def drawn_db(scene, blocks=100_000):
    return ModelledChannel(WORLD, scene).take(scene, 0, blocks).snr_db[0]


def run_levels_db(scene):
    """The mean power and the levels at CHANCES, over the power on the lens in a vacuum."""
    level_db = drawn_db(scene) - statistics(scene).clear_level_db[0]
    return np.array([10 * np.log10(np.mean(10 ** (level_db / 10))), *np.quantile(level_db, CHANCES)])


def stated_levels_db(scene, *, planned=False):
    conditions, losses = statistics(scene), np.sinh(np.linspace(-2, 4, 3000))
    below = conditions.batch().cdf(losses[None])[0] if planned else conditions.law(0).cdf(losses)
    fades = np.interp(1 - CHANCES, below, losses) + conditions.steady_loss[0, 0]
    return -DB_PER_NEPER * np.array([sum(conditions.mean_power_losses(0).values()), *fades])


def assert_meets(scene, row, mean_db, rare_db):
    drawn = run_levels_db(scene)
    for found in (drawn, stated_levels_db(scene), stated_levels_db(scene, planned=True)):
        assert found[0] == pytest.approx(row["mean_db"], abs=mean_db)
        assert found[1:] == pytest.approx([row["median_db"], row["p10_db"], row["p1_db"]], abs=rare_db)
    conditions = statistics(scene)
    depths = -drawn[1:] / DB_PER_NEPER - conditions.steady_loss[0, 0]
    assert conditions.law(0).sf(depths) == pytest.approx(CHANCES, rel=0.1)
    assert conditions.batch().sf(depths[None])[0] == pytest.approx(CHANCES, rel=0.1)


@pytest.mark.parametrize("row", rows_of("narrow_beam.csv"), ids=named)
def test_a_narrow_beam_fades_as_in_the_reference_simulation(row):
    scene = scene_of(row["distance_m"], row["lens_diameter_m"], urad=row["divergence_urad"], cn2=row["cn2"])
    assert_meets(scene, row, mean_db=1, rare_db=2)
    assert stated_levels_db(scene)[0] == pytest.approx(row["exact_mean_db"], abs=0.05)


def shaken(distance_m, cn2, lens_m, jitter_urad):
    """A perfect mirror, whose sensor's noise is the jitter."""
    scene = scene_of(distance_m, lens_m, radius_m=20, fibre=True, cn2=cn2)
    return replace(scene, tracking=Tracking(fine_bandwidth_hz=1e4, sensor_noise_urad=jitter_urad))


@pytest.mark.parametrize("row", rows_of("fibre_jitter.csv"), ids=named)
def test_a_shaken_fibre_fades_as_in_the_reference_simulation(row):
    scene = shaken(row["distance_m"], row["cn2"], row["lens_diameter_m"], row["jitter_urad"])
    assert_meets(scene, row, mean_db=0.3, rare_db=3)


@pytest.mark.parametrize("fibre", [False, True])
@pytest.mark.parametrize(("distance_m", "cn2", "lens_m"), [(5000, 1e-14, 0.05), (500, 1e-13, 0.2)])
def test_the_law_has_no_step_as_the_beam_widens(distance_m, cn2, lens_m, fibre):
    scenes = [scene_of(distance_m, lens_m, urad=urad, cn2=cn2, fibre=fibre) for urad in np.geomspace(100, 700, 40)]
    levels_db = np.array([stated_levels_db(scene, planned=True) for scene in scenes])
    assert np.abs(np.diff(levels_db, axis=0)).max() < 0.6


@pytest.mark.parametrize("log_normal", [False, True])
def test_a_wide_beam_has_the_spherical_waves_draws(log_normal):
    wide, spherical = (
        drawn_db(scene_of(2000, 0.1, cn2=1e-14, log_normal=log_normal, **beam), 2000)
        for beam in ({"urad": 300}, {"radius_m": 50})
    )
    assert np.ptp(wide - spherical) < 1e-3 < np.std(wide)


def test_a_mirror_wins_back_much_of_a_narrow_beam():
    free = scene_of(5000, 0.05, urad=20, cn2=2e-14)
    steered = replace(free, tracking=Tracking(fine_bandwidth_hz=300, sensor_noise_urad=0))
    assert 2 < (stated_levels_db(steered) - stated_levels_db(free))[0] < 3.5
    assert run_levels_db(steered) == pytest.approx(stated_levels_db(steered), abs=0.5)


@pytest.mark.parametrize("lens_m", [0.025, 0.3])
def test_a_shaken_narrow_beam_has_the_exact_mean_and_fades_alike_in_a_run_and_as_a_law(lens_m):
    """Gaussian jitter widens every Gaussian beam in the mean one by 4σ²."""
    scene = replace(scene_of(2000, lens_m, urad=30, cn2=2e-14), jitter=StatisticalJitter((0.03, 0.03)))
    conditions = statistics(scene)
    mean = MeanBeam.from_cn2(conditions.cn2, 1550, conditions.path_m, scene.beam.radius_m(conditions.path_m))
    share = mean.mean(lambda radius: -np.expm1(-(lens_m**2) / 2 / (radius**2 + 4 * 0.03**2))).item()
    stated_db = stated_levels_db(scene)
    assert stated_db[0] == pytest.approx(10 * math.log10(share / scene.beam.geometry.a0), abs=0.3)
    assert run_levels_db(scene) == pytest.approx(stated_db, abs=0.4)
    assert drawn_db(scene).max() <= SENT_DB


@pytest.mark.parametrize("log_normal", [False, True])
@pytest.mark.parametrize("strength", [{"cn2": 1e-14}, {"index": 1.0}])
@pytest.mark.parametrize("beam", [{"urad": 50}, {"radius_m": 0.015}])
def test_a_lens_that_catches_the_whole_beam_sees_no_fading(beam, strength, log_normal):
    scene = scene_of(250, 0.2, log_normal=log_normal, **beam, **strength)
    level_db = drawn_db(scene, 20_000)
    assert SENT_DB - 0.01 < level_db.min() <= level_db.max() <= SENT_DB
    assert stated_levels_db(scene) == pytest.approx(0, abs=0.01)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    distance=st.floats(0.5, 4.3),
    lens=st.floats(-2, 0),
    beam=st.one_of(
        st.floats(0.5, 3.5).map(lambda x: {"urad": 10**x}), st.floats(-2.5, 0).map(lambda x: {"radius_m": 10**x})
    ),
    strength=st.one_of(st.floats(-17, -11).map(lambda x: {"cn2": 10**x}), st.floats(0, 10).map(lambda x: {"index": x})),
    log_normal=st.booleans(),
    fibre=st.booleans(),
)
def test_no_more_arrives_than_was_sent(distance, lens, beam, strength, log_normal, fibre):
    scene = scene_of(10**distance, 10**lens, fibre=fibre, log_normal=log_normal, **beam, **strength)
    conditions, span = statistics(scene), ModelledChannel(WORLD, scene).take(scene, 0, 2000)
    assert span.snr_db.max() <= SENT_DB
    assert (conditions.clear_level_db[0] - span.losses_db.sum(axis=0)).max() < SENT_DB + 1e-3
    gain = (conditions.peak_level_db - SENT_DB - 0.01) / DB_PER_NEPER
    assert conditions.batch().cdf(gain).item() < 1e-6
    assert conditions.law(0).cdf(gain).item() < 1e-6


def test_an_index_that_was_measured_with_an_snr_keeps_its_law():
    def measured(radius_m):
        scene = scene_of(500, 0.2, radius_m=radius_m, index=2.0)
        return replace(scene, beam=replace(scene.beam, budget_db=None, clear_snr_db=30))

    assert np.array_equal(drawn_db(measured(0.3)), drawn_db(measured(30)))
    assert statistics(measured(0.3)).law(0) == statistics(measured(30)).law(0)
    assert drawn_db(measured(0.015)) == pytest.approx(30, abs=0.01)


def close_pass(tmp_path):
    for name, east, norths in (("tx", 0, (-0.006, 0.054)), ("rx", 0.000135, (0.006, -0.054))):
        fixes = (f"{time_s},{np.interp(time_s, (0, 600), norths):.7f},{east}" for time_s in range(601))
        (tmp_path / f"{name}.csv").write_text("time_s,latitude,longitude\n" + "\n".join(fixes))
    ships = {end: {"hull": "patrol", "track": str(tmp_path / f"{end}.csv")} for end in ("tx", "rx")}
    return CLOSE_PASS | {"ships": ships}


@pytest.mark.parametrize("coupling", ["free-space", "single-mode"])
@pytest.mark.parametrize("strength", [{"cn2": 1e-13}, {"index": 0.5}])
def test_a_close_pass_gains_no_light_whatever_the_spans(tmp_path, strength, coupling):
    scenario = close_pass(tmp_path)
    changes = {"scintillation": strength | {"coherence_s": 0.01}, "receiver.coupling": coupling, "link.block_s": 0.01}

    def power_dbm(blocks):
        spans = list(spans_of(scenario, changes, 100, blocks))
        return np.hstack([[way.power.dbm(slice(None)) for way in (span, span.reverse)] for span in spans])

    whole = power_dbm(10_000)
    assert np.array_equal(whole, power_dbm(777), equal_nan=True)
    assert np.nanmax(whole) <= 1e-9
    assert np.nanstd(whole[:, :100]) > 0.2
    if coupling == "free-space":
        assert whole[:, 6100:6250] == pytest.approx(0, abs=0.01)


def test_a_beam_is_never_narrower_than_its_waist(tmp_path):
    conditions = conditions_of(close_pass(tmp_path), {"link.divergence_urad": 5, "scintillation.cn2": 1e-20}, 60)
    waist_m = 1550e-9 / (math.pi * 5e-6)
    assert conditions.path_m == pytest.approx(15, abs=1)
    assert conditions.beam_radius_m == pytest.approx(waist_m, rel=1e-4)
    assert conditions.scene.beam.geometry.beam_radius_m == pytest.approx(math.hypot(waist_m, 5e-6 * 500))


@pytest.mark.parametrize("radius_m", [0.005, 0.015, 0.05, 0.0892, 0.16])
def test_a_fibre_takes_the_overlap_of_a_narrow_beam_with_its_mode(radius_m):
    def overlap(r):
        return 4 / (radius_m * 0.0892) * math.exp(-((r / radius_m) ** 2) - (r / 0.0892) ** 2) * r

    scene = scene_of(500, 0.2, radius_m=radius_m, fibre=True)
    expected_db = SENT_DB + 20 * math.log10(integrate.quad(overlap, 0, 0.1)[0])
    assert [*drawn_db(scene, 1), statistics(scene).peak_level_db.item()] == pytest.approx([expected_db] * 2, abs=1e-3)


def test_a_narrow_beam_makes_a_wide_focal_spot():
    """Two Gaussians couple by exp(−(kθ)²/(2/w² + 2/m²)) at an angle θ."""
    scene = replace(scene_of(500, 0.2, radius_m=0.015, fibre=True), vibration_urad=(0, 10))
    per_rad2 = (2 * math.pi / 1550e-9) ** 2 / (2 / 0.015**2 + 2 / 0.0892**2)
    assert statistics(scene).law(0).mean_power_loss == pytest.approx(math.log1p(2 * per_rad2 * 1e-10), rel=0.05)
