"""The real terminal in both faces of the channel: the fibre, the fine loop, spread, haze and the receiver."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from channel.links import ASHORE, FIBRE, WIDE, conditions_of, mean_losses_db, span_of, spans_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special
from support import IDEAL, bare, emulate, event

from linkctl import budget, plan
from linkctl.channel.losses.registry import BLOCKAGE_NAMES, LOSSES
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.theory.loss import DB_PER_NEPER

NAMES = [loss.name for loss in LOSSES]
K = 2 * math.pi / 1550e-9
PERFECT = {"tracking.fine_bandwidth_hz": 1e4, "tracking.sensor_noise_urad": 0}
EVERYTHING = {
    "link": {"distance_m": 5000, "tx_power_dbm": 10, "divergence_urad": 25, "lens_diameter_m": 0.08, "duplex": True},
    "receiver": {"kind": "apd", "coupling": "single-mode", "max_snr_db": 40},
    "sea": {"hs_m": 2},
    "ships": {"tx": {"vibration_urad": 20}, "rx": {"hull": "patrol"}},
    "scintillation": {"cn2": 8e-15, "coherence_s": 0.004},
    "tracking": {"fine_bandwidth_hz": 70},
    "fog": {"aerosol": "maritime", "visibility_m": 20_000},
}


def table(name):
    with (Path(__file__).parents[1] / name).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("row", table("channel/haze.csv"), ids=lambda row: "-".join([*row.values()][:2]))
def test_sea_haze_takes_what_lowtran_finds(row):
    settings = {
        "link.wavelengths_nm": [float(row["wavelength_nm"])],
        "link.distance_m": 1000,
        "fog": {"contrast": 0.02, "visibility_m": 1000 * float(row["visibility_km"])},
    }
    found_db = mean_losses_db(conditions_of(WIDE, settings))["fog"]
    assert found_db == pytest.approx(float(row["maritime_db_km"]), rel=0.1)
    assert span_of(WIDE, settings, 0.01).snr_db == pytest.approx(60 - found_db, abs=1e-4)


def test_the_gases_add_to_clear_air_and_to_a_fog_class():
    for kind in ("clear", "light"):
        land, sea = ({"link.distance_m": 2000, "fog.kind": kind, "fog.gases": each} for each in (False, True))
        drawn = span_of(WIDE, sea, 1).losses_db[0] - span_of(WIDE, land, 1).losses_db[0]
        expected = mean_losses_db(conditions_of(WIDE, sea))["fog"] - mean_losses_db(conditions_of(WIDE, land))["fog"]
        assert [*drawn, expected] == pytest.approx([2 * 0.037] * 1001, rel=1e-3)


def test_the_fibre_meets_every_row_of_wave_optics_in_a_run_and_as_a_law():
    rows = [row for row in table("theory/wave_optics.csv") if row["receiver"] != "lens"]
    assert len(rows) > 40
    for row in rows:
        settings = FIBRE | (PERFECT if row["receiver"] == "fibre-tracked" else {})
        settings |= {"link.distance_m": float(row["distance_m"]), "link.lens_diameter_m": float(row["lens_diameter_m"])}
        settings |= {"scintillation.cn2": float(row["cn2"]), "link.block_s": 0.05}
        level_db, conditions = span_of(WIDE, settings, 5000).snr_db[0] - 60, conditions_of(WIDE, settings)
        median_db, rare_db = np.quantile(level_db, [0.5, 0.01])
        mean_db = 10 * np.log10(np.mean(10 ** (level_db / 10)))
        assert [mean_db, median_db] == pytest.approx([float(row["mean_db"]), float(row["median_db"])], abs=1), row
        assert rare_db == pytest.approx(float(row["p1_db"]), abs=2), row
        depths = (conditions.peak_level_db[0] - 60 - [median_db, rare_db]) / DB_PER_NEPER
        assert conditions.batch().sf(depths[None])[0] == pytest.approx([0.5, 0.01], rel=0.12), row
        assert -DB_PER_NEPER * sum(conditions.mean_power_losses(0).values()) == pytest.approx(mean_db, abs=0.1), row


def test_the_receivers_vibration_costs_what_the_overlap_integral_says():
    def share(x):
        overlap = integrate.quad(lambda u: math.exp(-((u / 0.892) ** 2)) * special.j0(x * u) * u, 0, 1)[0]
        return 8 / 0.892**2 * overlap**2

    rms = K * 0.05 * 5e-6
    expected = integrate.quad(lambda x: share(x) * x / rms**2 * math.exp(-(x**2) / (2 * rms**2)), 0, 8)[0]
    settings = FIBRE | ASHORE | {"ships.rx.vibration_urad": 5}
    assert np.mean(10 ** (span_of(WIDE, settings, 300).snr_db / 10 - 6)) == pytest.approx(expected, rel=0.01)
    assert math.exp(-conditions_of(WIDE, settings).mean_power_losses(0)["coupling"]) == pytest.approx(
        expected, rel=0.01
    )
    still = FIBRE | ASHORE | {"ships.tx.vibration_urad": 5}
    assert span_of(WIDE, still, 1).snr_db == pytest.approx(60 - 0.891, abs=0.002)


def test_a_rolling_receiver_loses_the_fibre_and_a_fine_loop_holds_it():
    boat = FIBRE | {"sea.hs_m": 2, "ships.tx": ASHORE["ships.tx"], "ships.rx.hull": "patrol"}
    assert mean_losses_db(conditions_of(WIDE, boat))["coupling"] > 30
    steered = boat | {"tracking.fine_bandwidth_hz": 500, "tracking.sensor_noise_urad": 0}
    assert span_of(WIDE, steered, 60).losses_db[NAMES.index("coupling")].mean() == pytest.approx(0.89, abs=0.02)


def test_the_two_loops_act_in_series_and_the_fine_one_adds_its_noise():
    def left(bandwidth_hz):
        s = 25j / bandwidth_hz
        return abs(s * s / (s * s + 2 * 0.707 * s + 1))

    settings = ASHORE | {"ships.tx.vibration_urad": 50, "tracking": {"fine_bandwidth_hz": 60, "sensor_noise_urad": 4}}
    rms_m = 500e-6 * math.hypot(50 * left(3) * left(60), 4)
    assert span_of(WIDE, settings, 200).offset_m.std(axis=1) == pytest.approx([rms_m] * 2, rel=0.03)
    assert conditions_of(WIDE, settings).covariance_m2[0] == pytest.approx(np.eye(2) * rms_m**2)


def test_a_fine_loop_leaves_of_the_ships_roll_what_its_spectrum_says():
    settings = {"sea.hs_m": 2, "tracking": {"vibration_urad": 0, "sensor_noise_urad": 0, "fine_bandwidth_hz": 2}}
    settings |= {"link.block_s": 0.02}
    expected_m = math.sqrt(conditions_of(WIDE, settings).covariance_m2[0, 1, 1])
    assert span_of(WIDE, settings, 1800).offset_m[1].std() == pytest.approx(expected_m, rel=0.1)


@pytest.mark.parametrize(
    ("distance_m", "cn2", "urad", "lens_m"),
    [(10_000, 1e-14, 13, 0.05), (5000, 1e-14, 20, 0.1), (2000, 5e-14, 30, 0.025), (10_000, 1e-13, 100, 0.05)],
)
def test_spread_takes_the_mean_power_of_the_exact_integral(distance_m, cn2, urad, lens_m):
    w, blur = urad * 1e-6 * distance_m, distance_m / K * (0.546 * K**2 * cn2 * distance_m) ** 0.6
    exact = integrate.quad(
        lambda x: lens_m * special.j1(x * lens_m) * math.exp(-((x * w) ** 2) / 8 - (x * blur) ** (5 / 3)), 0, 12 / w
    )[0]
    link = {"tx_power_dbm": 0, "optics_loss_db": 0, "distance_m": distance_m, "divergence_urad": urad}
    scenario = bare({"link": link | {"lens_radius_m": lens_m, "wavelengths_nm": [1550]}, "scintillation.cn2": cn2})
    span, conditions = span_of(scenario, {"link.block_s": 0.02}, 2000), conditions_of(scenario)
    drawn_dbm = 10 * np.log10(np.mean(10 ** (span.power.dbm(slice(None)) / 10)))
    assert drawn_dbm == pytest.approx(10 * math.log10(exact), abs=1)
    stated_dbm = conditions.clear_level_db[0] - 40 - DB_PER_NEPER * sum(conditions.mean_power_losses(0).values())
    assert stated_dbm == pytest.approx(drawn_dbm, abs=0.15)


def test_a_beam_given_by_its_radius_is_as_it_arrives():
    losses_db = mean_losses_db(conditions_of(WIDE, {"link.beam_radius_m": 0.1, "scintillation.cn2": 1e-13}))
    assert (losses_db["spread"], losses_db["pointing"]) == (0, 0)


@pytest.mark.parametrize("coupling", ["single-mode", "free-space"])
def test_with_everything_on_a_run_and_the_statistics_agree_both_ways(coupling):
    settings, chances = {"receiver.coupling": coupling, "link.wavelengths_nm": [1550]}, np.array([0.01, 0.1, 0.5, 0.9])
    settings["receiver.attenuator_db"] = 0  # so that each SNR stands for one level
    there, forward = span_of(EVERYTHING, settings, 300), conditions_of(EVERYTHING, settings)
    for span, conditions in ((there, forward), (there.reverse, forward.reverse)):
        assert span.losses_db.mean(axis=1) == pytest.approx([*mean_losses_db(conditions).values()], rel=0.05, abs=0.01)
        levels_db = conditions.scene.beam.receiver.level_for(np.quantile(span.snr_db, chances))
        depths = (conditions.peak_level_db[0] - levels_db) / DB_PER_NEPER
        assert conditions.law(0).sf(depths) == pytest.approx(chances, rel=0.1)
        assert conditions.batch().sf(depths[None])[0] == pytest.approx(conditions.law(0).sf(depths), rel=0.03)


@pytest.mark.parametrize("scenario", [EVERYTHING, "passing"])
def test_spans_change_nothing(scenario):
    settings = {"link.duplex": True, "scintillation.cn2": 1e-14, "tracking.field_of_view_urad": 25} | FIBRE
    settings |= {"tracking.fine_bandwidth_hz": 70, "tracking.reacquire_s": 0.05}
    settings["event"] = [event(3.1, link__blocked=True), event(4, link__blocked=False, scintillation__cn2=3e-14)]

    def both_ways(blocks):
        spans = list(spans_of(scenario, settings, 9, blocks))
        return np.hstack([np.vstack([span.snr_db, span.reverse.snr_db]) for span in spans])

    whole = both_ways(9000)
    assert 0.05 < (whole == NO_SIGNAL_DB).mean() < 0.95
    assert np.array_equal(both_ways(777), whole)


def test_too_much_power_overloads_the_receiver_and_still_shows_as_power():
    link = {"tx_power_dbm": 17, "optics_loss_db": 0, "beam_radius_m": 1, "wavelengths_nm": [1550]}
    scenario = {"link": link, "receiver": {"kind": "pin", "overload_dbm": 1}, "scintillation": {"index": 0.1}}
    span = span_of(bare(scenario), {}, 20)
    over = span.power.dbm(slice(None)) > 1
    assert 0.1 < over.mean() < 0.3
    assert np.array_equal(span.blockage == BLOCKAGE_NAMES.index("overload"), over)
    assert np.array_equal(span.snr_db[0] == NO_SIGNAL_DB, over)


def test_a_power_log_replays_through_the_receiver(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,power_dbm\n0,-30\n1,-30\n1.001,5\n2,5\n")
    receiver = {"kind": "coherent", "overload_dbm": 0, "attenuator_db": 3}
    scenario = {
        "link": {"symbol_rate_hz": 12.5e9},
        "receiver": receiver,
        "trace": {"record": str(tmp_path / "log.csv")},
    }
    run = emulate(scenario, duration=2)
    photons = 1e-6 / (6.62607015e-34 * 299_792_458 / 1550e-9 * 12.5e9)
    assert run.snr_db[:, :1000] == pytest.approx(10 * math.log10(photons) - 5, abs=0.01)
    assert run.summary.outages["by_cause_s"] == {"overload": pytest.approx(1, abs=0.005)}


def test_vibration_shakes_a_beam_between_two_shore_terminals():
    narrow = ASHORE | {"link.beam_radius_m": 0.05, "ships.tx.vibration_urad": 100}
    dry, calm = span_of(WIDE, narrow, 5), span_of(WIDE, narrow | {"sea.state": 0}, 5)
    assert dry.losses_db[1].mean() > 3
    assert np.array_equal(dry.snr_db, calm.snr_db)
    assert not span_of(WIDE, ASHORE | {"link.beam_radius_m": 0.05}, 1).losses_db.any()


def test_the_beams_height_can_be_overridden_beside_cn2():
    assert conditions_of(WIDE | {"scintillation": {"cn2": 1e-14}}, {"scintillation.height_m": 5}).cn2 == 1e-14


@pytest.mark.parametrize(
    ("scaled", "plain"),
    [
        ({"fog": {"visibility_m": 1000, "visibility_factor": 2}}, {"fog.visibility_m": 2000}),
        ({"scintillation": {"cn2": 1e-14, "cn2_factor": 2}}, {"scintillation.cn2": 2e-14}),
        (
            {"sea": {"hs_m": 1, "tp_s": 8}, "ships.tx.motion_factor": 2, "ships.rx.motion_factor": 2},
            {"sea": {"hs_m": 2, "tp_s": 8}},
        ),
    ],
)
def test_a_factor_is_the_same_as_so_much_more(scaled, plain):
    narrow = {"link.beam_radius_m": 0.2}
    assert span_of(WIDE, narrow | scaled, 5).snr_db == pytest.approx(span_of(WIDE, narrow | plain, 5).snr_db, abs=2e-4)


@given(
    st.floats(0, 4.7), st.floats(-19, -10), st.floats(-2.5, 0), st.floats(0.5, 4), st.floats(-1, 6), st.floats(-3, 4)
)
def test_any_terminal_has_a_law_and_gains_no_power(range_m, cn2, lens_m, divergence, fine_hz, vibration):
    settings = FIBRE | ASHORE | {"link.distance_m": 10**range_m, "link.lens_radius_m": 10**lens_m}
    settings |= {"link.divergence_urad": 10**divergence, "scintillation.cn2": 10**cn2}
    settings |= {"tracking.fine_bandwidth_hz": 10**fine_hz, "tracking.vibration_urad": 10**vibration}
    conditions = conditions_of(WIDE, settings)
    above = conditions.batch().sf(np.linspace(-10, 100, 40)[None])[0]
    assert above[0] == pytest.approx(1)
    assert np.diff(above).max() < 1e-3
    losses = conditions.mean_power_losses(0)
    assert min(losses.values()) > -1e-6
    assert losses["coupling"] > 0.08  # the best that any Gaussian beam can match the mode
    assert np.isfinite(span_of(WIDE, settings, 0.1).losses_db).all()


@pytest.mark.parametrize("model", ["log-normal", "gamma-gamma"])
def test_draws_have_the_law_of_a_fog_class_jitter_and_scintillation(model):
    settings = {"link.beam_radius_m": 0.3, "fog.kind": "light", "pointing.sigma": 2}
    settings |= {"scintillation": {"index": 0.8, "model": model, "coherence_s": 0}}
    settings |= {"fog.coherence_s": 0, "pointing.coherence_s": 0}
    chances = np.array([0.01, 0.5, 0.99])
    depths = (60 - np.quantile(span_of(WIDE, settings, 200).snr_db, chances)) / DB_PER_NEPER
    assert conditions_of(WIDE, settings).law(0).sf(depths) == pytest.approx(chances, rel=0.07)


@pytest.mark.parametrize("cn2", [0, 1e-15, 1e-14])
@pytest.mark.parametrize(
    "more",
    [{}, {"fog.kind": "light", "fog.coherence_s": 0, "link.distance_m": 300}, {"link.incidence_azimuth_deg": 50}],
)
def test_a_plans_law_follows_the_knee_in_a_badly_steered_fibres_loss(cn2, more):
    settings = {"tracking.sensor_noise_urad": 25, "scintillation": {"cn2": cn2, "coherence_s": 0}} | more
    conditions, chances = conditions_of("coherent-100g", settings), np.array([0.003, 0.03, 0.1, 0.25, 0.5, 0.9])
    losses_db = span_of("coherent-100g", settings, 600).losses_db.sum(axis=0)
    losses = losses_db / conditions.scene.beam.db_per_neper - conditions.steady_loss[0]
    depths = np.quantile(losses, 1 - chances)
    for count in (1, 20):  # a few depths are worked out one by one, and many through a table
        assert conditions.batch().sf(np.tile(depths, count)[None])[0, :6] == pytest.approx(chances, rel=0.07, abs=4e-4)


def test_received_power_is_one_wavelengths_though_they_fade_apart():
    settings = {"link.wavelengths_nm": [1550, 1551, 1552], "scintillation.correlation": 0, "link.block_s": 0.01}
    power_dbm = span_of("coherent-100g", settings, 200).power.dbm(slice(None))
    expected_dbm = budget("coherent-100g", settings=settings).received_dbm
    assert 10 * np.log10(np.mean(10 ** (power_dbm / 10))) == pytest.approx(expected_dbm, abs=0.2)


@pytest.mark.parametrize(
    "settings",
    [
        {"link.tx_power_dbm": 5},
        {"link.tx_power_dbm": 12, "link.lens_diameter_m": 0.03},
        {"link.tx_power_dbm": 12, "link.lens_diameter_m": 0.03, "tracking.sensor_noise_urad": 12},
    ],
)
def test_a_run_and_a_plan_blame_a_fibres_fades_alike(settings):
    run = emulate("coherent-100g", settings | IDEAL, duration=60).summary.outages["by_cause_s"]
    planned = plan("coherent-100g", settings=settings | IDEAL, policy="tmos", duration=3600).to_dict()["down_by_cause"]
    for cause in ("scintillation", "coupling"):
        shares = [each.get(cause, 0) / sum(each.values()) for each in (run, planned)]
        assert shares[0] == pytest.approx(shares[1], abs=0.1)
