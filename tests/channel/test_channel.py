import numpy as np
import pytest
from scipy import special, stats
from support import IDEAL, KIM, emulate, event

from linkctl import analyze
from linkctl.base.processes import GaussianProcess, log_gamma_quantile, stream
from linkctl.control.estimator import estimate_db

STILL = {"pointing.sigma": 0, **IDEAL}


def irradiance(settings, duration=300):
    return 10 ** ((emulate("fast-fading", STILL | settings, duration=duration).snr_db - 27) / 10)


@pytest.mark.parametrize("coherence", [2, 20, 400])
def test_a_process_has_unit_variance_and_the_stated_correlation(coherence):
    values = GaussianProcess.coherent(stream(1, "test"), 400, coherence).take(40 * coherence)
    assert values.var() == pytest.approx(1, abs=0.04)
    assert values[:, 0].var() == pytest.approx(1, abs=0.25)
    for lag in (coherence // 2, coherence, 2 * coherence):
        x = 2.146 * lag / coherence
        assert (values[:, lag:] * values[:, :-lag]).mean() == pytest.approx((1 + x) * np.exp(-x), abs=0.04)


@pytest.mark.parametrize("shape", [0.3, 2.32, 36.05, 3e5])
def test_the_quantile_map_gives_the_gamma_law(shape):
    z = np.linspace(-5, 5, 37)
    assert np.exp(log_gamma_quantile(z, shape)) == pytest.approx(stats.gamma(shape).ppf(special.ndtr(z)), rel=2e-5)


@pytest.mark.parametrize(("snr_db", "pilots"), [(-10, 256), (7, 4), (7, 256), (30, 16)])
def test_estimates_are_distributed_as_those_of_real_pilots(snr_db, pilots):
    drawn = estimate_db(np.full((2, 20_000), float(snr_db)), pilots, stream(1, "test"))
    snr, random = 10 ** (snr_db / 10), np.random.default_rng(2)
    received = np.sqrt(snr) + (random.normal(size=(5000, pilots)) + 1j * random.normal(size=(5000, pilots))) / np.sqrt(
        2
    )
    direct = np.abs(received.mean(axis=1)) ** 2 / received.var(axis=1, ddof=1)
    assert stats.ks_2samp(drawn[0], 10 * np.log10(direct)).pvalue > 1e-3
    assert (
        stats.kstest(pilots * 10 ** (drawn[1] / 10), stats.ncf(2, 2 * pilots - 2, 2 * pilots * snr).cdf).pvalue > 1e-3
    )
    assert abs(np.corrcoef(drawn)[0, 1]) < 0.03


@pytest.mark.parametrize(
    ("delay_s", "blocks"), [(0, 0), (0.00002, 0), (0.00003, 1), (0.00102, 1), (0.002, 2), (0.0052, 6)]
)
def test_a_report_is_first_usable_after_the_delay_less_the_guard(delay_s, blocks):
    run = emulate("fast-fading", {"feedback.delay_s": delay_s, "estimator.pilots": 0}, "all-beams", 0.05, span_blocks=4)
    assert run.made_in.tolist() == [-1] * blocks + list(range(50 - blocks))
    assert np.array_equal(run.held_db[:, blocks:], run.snr_db[:, : 50 - blocks])
    assert run.modes.any(axis=0).tolist() == [False] * blocks + [True] * (50 - blocks)


def test_a_lost_report_leaves_the_last_one_standing():
    run = emulate("fast-fading", {"feedback.loss": 0.3, "estimator.pilots": 0}, duration=20, span_blocks=333)
    held = run.made_in[50:]
    assert (np.diff(held) == 0).mean() == pytest.approx(0.3, abs=0.015)
    assert np.array_equal(run.held_db[:, 50:], run.snr_db[:, held])


def test_wavelengths_share_their_fades_unless_independent():
    shared, apart = (
        emulate("fast-fading", {"link.fading": how}, duration=30).snr_db for how in ("shared", "independent")
    )
    assert np.array_equal(shared[0], shared[4])
    assert abs(np.corrcoef(apart)[0, 4]) < 0.1


def test_a_visibility_dims_each_wavelength_by_kims_law():
    snr_db = emulate(
        "fast-fading", STILL | KIM | {"fog.visibility_m": 2000, "link.wavelengths_nm": [850, 1550]}, duration=0.01
    ).snr_db
    assert snr_db[:, 0] == pytest.approx(27 - 4.343 * 3.91 / 2 * (np.array([850, 1550]) / 550) ** -0.66 / 2, abs=1e-3)


def test_fog_moves_to_its_new_value_over_the_transition():
    settings = STILL | KIM | {"fog.transition_s": 2, "event": [event(1, fog__visibility_m=400)]}
    loss_db = 27 - emulate("fast-fading", settings, duration=4).snr_db[0]
    assert loss_db[[999, 1500, 2000, 3000, 3999]] == pytest.approx(21.226 * np.array([0, 0.25, 0.5, 1, 1]), abs=1e-3)


@pytest.mark.parametrize("model", ["log-normal", "gamma-gamma"])
def test_scintillation_has_its_analytic_moments(model):
    power = irradiance({"scintillation": {"model": model, "index": 0.3, "coherence_s": 0}})[0]
    v = np.sqrt(1.3) - 1
    third = 1.3**3 if model == "log-normal" else ((1 + v) * (1 + 2 * v)) ** 2
    assert [(power**n).mean() for n in (1, 2, 3)] == pytest.approx([1, 1.3, third], rel=0.015)
    log_variance = np.log(1.3) if model == "log-normal" else 2 * special.polygamma(1, 1 / v)
    assert np.log(power).var() == pytest.approx(log_variance, rel=0.015)


def test_scintillation_has_its_coherence_and_its_correlation_between_wavelengths():
    logs = np.log(
        irradiance({"scintillation": {"model": "log-normal", "cn2": 1e-12, "coherence_s": 0.01, "correlation": 0.6}})
    )
    assert np.corrcoef(logs)[0, 1] == pytest.approx(0.6, abs=0.02)
    assert np.corrcoef(logs[0, 10:], logs[0, :-10])[0, 1] == pytest.approx(np.exp(-1), abs=0.02)


def test_lock_is_lost_outside_the_field_of_view_and_regained_after_a_wait():
    run = emulate(
        "fast-fading", {"tracking": {"field_of_view_urad": 1600, "reacquire_s": 0.1}}, duration=10, span_blocks=70
    )
    outside = np.hypot(*run.offset_m) > 0.8
    expected = np.convolve(outside, np.ones(101))[: len(outside)] > 0
    assert 0.05 < expected.mean() < 0.95
    assert np.array_equal(run.snr_db[0] == -200, expected)
    assert run.summary.outages["worst"][0]["cause"] == "loss of lock"


@pytest.mark.parametrize(("detection", "r"), [("heterodyne", 1), ("imdd", 2)])
def test_a_power_budget_falls_with_the_square_of_the_range(detection, r):
    near, far = (
        analyze("long-range", settings={"link.distance_m": m, "link.detection": detection}) for m in (5000, 10_000)
    )
    collected = 1 - np.exp(-2 * 0.075**2 / 2.0**2)
    assert near.snr_max_db == pytest.approx(r * (20 - 3 + 40 + 10 * np.log10(collected)), abs=0.01)
    assert near.snr_max_db - far.snr_max_db == pytest.approx(r * 6.02, abs=0.03)
