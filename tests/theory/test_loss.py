import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from linkctl import analyze
from linkctl.theory.fog import FOG_CLASSES, GammaFog, kim_extinction_per_km, kim_visibility_m
from linkctl.theory.loss import LogLoss
from linkctl.theory.modes import PAPER_MODES
from linkctl.theory.pointing import Geometry, Hoyt
from linkctl.theory.scintillation import Turbulence
from linkctl.theory.snr import SnrLaw


def by_convolution(law, y):
    """P(Y ≤ y): the Bessel form of the Hoyt density against the gamma distribution function."""
    major, minor = (1 / (2 * mean) for mean in law.pointing.axis_means)

    def integrand(t):
        density = math.sqrt(major * minor) * math.exp(-major * t) * special.i0e((minor - major) * t / 2)
        return density * special.gammainc(law.fog.shape, law.fog.rate * (y - t))

    edges = np.unique([0, *np.geomspace(1e-12, 1, 49) * y, *np.linspace(0, y, 33)])
    pieces = zip(edges[:-1], edges[1:], strict=False)  # noqa: RUF007
    return sum(integrate.fixed_quad(np.vectorize(integrand), a, b, n=24)[0] for a, b in pieces)


@pytest.mark.parametrize("kind", FOG_CLASSES)
@pytest.mark.parametrize("distance_m", [50, 20_000])
@pytest.mark.parametrize(("xi", "q"), [(0.01, 0.5), (0.01, 0.001), (3, 1), (3, 0.02), (1e6, 0.5)])
def test_the_distribution_keeps_its_digits_at_the_extremes(kind, distance_m, xi, q):
    law = LogLoss(GammaFog.over(*FOG_CLASSES[kind], distance_m), Hoyt.from_xi(xi, q))
    for y in (1e-3, 2.0, law.fog.mean):
        assert law.cdf(y) == pytest.approx(by_convolution(law, y), rel=1e-6, abs=0)
        assert law.cdf(y) + law.sf(y) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("x", [-1e7, -500, -70, -1, 0.0, 1, 30, 900])
@pytest.mark.parametrize("k", [0.3, 2.32, 36.05])
def test_the_tail_term_matches_arbitrary_precision(k, x):
    z, rate = 1000.0, 1000.0 - x
    expected = mpmath.mpf(z) ** k * mpmath.exp(-z) / mpmath.gamma(k + 1) * mpmath.hyp1f1(1, k + 1, x) * rate
    found = LogLoss(GammaFog(k, z), Hoyt(1 / rate, 1.0)).pdf(1.0)
    assert found == pytest.approx(float(expected), rel=1e-9, abs=1e-300)
    small = LogLoss(GammaFog(k, 40.0), Hoyt(1 / (40 + abs(x)), 1.0)).pdf(1.0)
    expected = mpmath.mpf(40) ** k * mpmath.exp(-40) / mpmath.gamma(k + 1) * mpmath.hyp1f1(1, k + 1, -abs(x))
    assert small == pytest.approx(float(expected * (40 + abs(x))), rel=1e-9, abs=0)


def test_the_limits_are_the_known_laws():
    y = np.array([0.01, 0.5, 3.0, 20.0])
    assert LogLoss(GammaFog(2.32, 0.66)).cdf(y) == pytest.approx(stats.gamma(2.32, scale=1 / 0.66).cdf(y))
    assert LogLoss(None, Hoyt(2.0, 1.0)).sf(y) == pytest.approx(np.exp(-y / 2))
    assert LogLoss(None, Hoyt(2.0, 0.0)).cdf(y) == pytest.approx(stats.chi2(1).cdf(y / 2), rel=1e-7)
    assert LogLoss(None, Hoyt(2.0, 0.0)).pdf(y) == pytest.approx(stats.chi2(1).pdf(y / 2) / 2, rel=1e-7)
    nearly_still = LogLoss(GammaFog(2.32, 0.66), Hoyt.from_xi(1e9, 0.5))
    assert nearly_still.cdf(y) == pytest.approx(LogLoss(GammaFog(2.32, 0.66)).cdf(y), rel=1e-6)


def test_a_still_beam_in_clear_air_sits_in_one_mode():
    result = analyze("fast-fading", settings={"pointing.sigma": 0, "link.clear_snr_db": 23})
    assert (result.ansb, result.ase, result.selected_mean_snr_db, result.xi) == (5, 5 * 6.5, 23, None)
    assert result.ber == pytest.approx(327.4874 * math.exp(-8.2036 * 10**2.3 / 128))


def test_a_link_that_never_selects_has_undefined_ratios():
    result = analyze("fast-fading", settings={"link.clear_snr_db": 3})
    assert (result.ansb, result.ber, result.outage, result.selected_mean_snr_db) == (0, None, None, None)


@pytest.mark.parametrize("exponent", [1, 2])
@pytest.mark.parametrize("low_db", [-math.inf, 17.0])
def test_errors_equal_the_integral_of_the_density(exponent, low_db):
    law, mode = SnrLaw(LogLoss(GammaFog(2.32, 0.66), Hoyt.from_xi(4.2, 0.5)), 35, exponent), PAPER_MODES[3]
    knee_db = mode.snr_db_at(0.5)
    expected = integrate.quad(lambda x: float(mode.ber(x) * law.pdf(x)), max(low_db, knee_db), 25, epsabs=0)[0]
    expected += 0.5 * float(law.cdf(knee_db)) if low_db < knee_db else 0
    assert law.errors(mode, low_db, 25) == pytest.approx(expected, rel=1e-7)


@given(
    kind=st.sampled_from(["clear", *FOG_CLASSES]),
    distance_m=st.floats(50, 20_000),
    log_xi=st.floats(-2, 6),
    q=st.floats(0.001, 1),
    snr_db=st.floats(0, 300),
    policy=st.sampled_from(["tmos", "fixed", "all-beams", "margin"]),
    detection=st.sampled_from(["heterodyne", "imdd"]),
)
def test_every_figure_is_finite_and_in_range(kind, distance_m, log_xi, q, snr_db, policy, detection):
    link = {"distance_m": distance_m, "clear_snr_db": snr_db, "detection": detection}
    settings = {"fog.kind": kind, "pointing": {"xi": 10**log_xi, "q": q}, "link": link, "policy.name": policy}
    result = analyze("fast-fading", settings=settings)
    assert sum(result.mode_share) == pytest.approx(1, abs=1e-8)
    assert 0 <= result.p_select <= 1
    assert 0 <= result.ase <= 42.5 + 1e-9
    assert result.ber is None or 0 <= result.ber <= (0.5 + 1e-9 if policy == "all-beams" else 1.13e-3)
    assert result.outage is None or 0 <= result.outage <= 1 + 1e-9


def test_the_footprint_covariance_matches_ray_tracing():
    theta, phi = math.radians(22.5), math.radians(112.5)
    origin = 500 * np.array([math.sin(phi) * math.cos(theta), math.sin(phi) * math.sin(theta), math.cos(phi)])
    spread = 0.1 * np.array([0.8, 0.27, 0.53, 0.44 / 500, 0.9 / 500])
    x, y, z, th, ph = (np.random.default_rng(1).normal(size=(400_000, 5)) * spread + [*origin, theta, phi]).T
    traced = np.cov([y - x * np.tan(th), z - x / np.tan(ph) / np.cos(th)])
    ours = Geometry(500, 0.3, 0.1, theta, phi).paper_covariance_m2(1.0)
    assert np.linalg.eigvalsh(ours) == pytest.approx(np.linalg.eigvalsh(traced), rel=0.01)


@pytest.mark.parametrize(("km", "power"), [(0.2, 0), (0.8, 0.3), (3, 0.82), (20, 1.3), (60, 1.6)])
def test_kims_law(km, power):
    extinction = kim_extinction_per_km(1000 * km, 1550)
    assert extinction == pytest.approx(3.91 / km * (1550 / 550) ** -power)
    assert kim_visibility_m(float(extinction), 1550) == pytest.approx(1000 * km, rel=1e-3)


def test_weak_turbulence_on_a_point_receiver_has_the_rytov_variance():
    rytov = 0.5 * 1e-17 * (2 * math.pi / 1.55e-6) ** (7 / 6) * 2000 ** (11 / 6)
    assert Turbulence.from_cn2(1e-17, 1550, 2000, 0).index == pytest.approx(rytov, rel=2e-3)
    # Andrews' separate approximation of aperture averaging for a spherical wave.
    averaged = (1 + 0.333 * (2 * math.pi / 1.55e-6 * 0.2**2 / 8000) ** (5 / 6)) ** (-7 / 5)
    assert Turbulence.from_cn2(1e-17, 1550, 2000, 0.2).index == pytest.approx(averaged * rytov, rel=0.15)
