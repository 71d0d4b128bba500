"""Loss laws on a grid, against the closed form and against sampling."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from linkctl.theory.fog import GammaFog
from linkctl.theory.grid.batch import LossBatch
from linkctl.theory.grid.fade import VARIATES, LossQuantiles, as_fades
from linkctl.theory.grid.jitter import Jitter, Offsets
from linkctl.theory.grid.law import GridLoss
from linkctl.theory.loss import DB_PER_NEPER, LogLoss, law_of
from linkctl.theory.modes import PAPER_MODES, delivery_limits_db, rates, thresholds_db
from linkctl.theory.pointing import Geometry, Hoyt
from linkctl.theory.scintillation import Turbulence
from linkctl.theory.snr import DARK_DB, SnrLaw
from linkctl.theory.tables.index import condition_for
from linkctl.theory.tmos import performance

LIGHT = GammaFog(2.32, 0.66)
SHAPE = np.array([[1, 0.3], [0.3, 0.4]])
DRAWS = 200_000


def loss_law(fog, geometry, covariance_m2, turbulence):
    return law_of(
        [term for term in (fog, Offsets(geometry, geometry.beam_radius_m, covariance_m2), turbulence) if term]
    )


def beam(radius, *angles):
    return Geometry(500, radius, 1.0, *angles, exact=True)


def sampled(fog, radius, covariance, turbulence):
    """Log losses, by way of none of linkctl's own laws."""
    random = np.random.default_rng(3)
    squared = (random.multivariate_normal([0, 0], covariance, DRAWS) ** 2).sum(axis=1)
    share = stats.ncx2.cdf(4 / radius**2, 2, 4 * squared / radius**2) / -math.expm1(-2 / radius**2)
    if turbulence and turbulence.log_normal:
        variance = math.log1p(turbulence.index)
        share *= random.lognormal(-variance / 2, math.sqrt(variance), DRAWS)
    elif turbulence:
        share *= math.prod(random.gamma(1 / each, each, DRAWS) for each in (turbulence.large, turbulence.small))
    return -np.log(np.maximum(share, 1e-300)) + (random.gamma(fog.shape, 1 / fog.rate, DRAWS) if fog else 0)


@pytest.mark.parametrize(
    "closed",
    [
        LogLoss(LIGHT, Hoyt(0.3, 0.5)),
        LogLoss(GammaFog(36.05, 0.73), Hoyt(2.0, 0.1)),
        LogLoss(GammaFog(0.05, 0.1), Hoyt(0.01, 1.0)),
        LogLoss(GammaFog(500, 3.0), Hoyt(20.0, 0.0)),
        LogLoss(None, Hoyt(1.0, 0.0)),
    ],
)
def test_the_grid_gives_the_closed_form_far_into_both_tails(closed):
    grid, y = GridLoss(closed.fog, Jitter.like(closed.pointing)), np.geomspace(1e-3, 3000, 400)
    y = y[(closed.sf(y) > 1e-15) & (closed.cdf(y) > 1e-15)]
    for figure in ("sf", "cdf", "pdf"):
        assert getattr(grid, figure)(y) == pytest.approx(getattr(closed, figure)(y), rel=2e-4, abs=0)
    assert (grid.mean, grid.mean_power_loss) == pytest.approx((closed.mean, closed.mean_power_loss), rel=1e-5)


@pytest.mark.parametrize(("alpha", "beta"), [(4.0, 1.9), (40.0, 11.0), (1.0, 1.0)])
def test_gamma_gamma_fades_follow_the_bessel_density_into_the_tail(alpha, beta):
    def density(y):
        x = alpha * beta * math.exp(-y)
        front = (alpha + beta) / 2 * math.log(x) - math.lgamma(alpha) - math.lgamma(beta)
        return 2 * math.exp(front) * special.kv(alpha - beta, 2 * math.sqrt(x))

    turbulence, y = Turbulence(1 / alpha, 1 / beta), np.array([-1, 0, 3, 10, 20]) / beta
    expected = [integrate.quad(density, each, each + 60 / beta, epsabs=0)[0] for each in y]
    assert min(expected) < 1e-4
    assert GridLoss(scintillation=turbulence).sf(y) == pytest.approx(expected, rel=1e-3, abs=0)
    assert LossBatch(1, [turbulence]).sf(y[None])[0] == pytest.approx(expected, rel=0.05, abs=0)


@pytest.mark.parametrize(
    ("fog", "radius", "spread", "turbulence"),
    [
        (None, 0.1, 0.6, None),
        (None, 0.3, 0.6, Turbulence(0.1, 0.02)),
        (None, 1.0, 0.6, Turbulence.from_index(10)),
        (LIGHT, 3.0, 1.0, Turbulence.from_index(0.3, log_normal=True)),
        (LIGHT, 30.0, 20.0, Turbulence(1e-4, 1e-5)),
    ],
)
def test_a_threshold_policys_figures_are_what_sampling_finds(fog, radius, spread, turbulence):
    law, hidden = loss_law(fog, beam(radius), spread**2 * SHAPE, turbulence), 0.1
    loss = sampled(fog, radius, spread**2 * SHAPE, turbulence)
    if radius > 0.1:  # SciPy's share underflows in a narrower beam's deep fades
        assert law.mean == pytest.approx(loss.mean(), rel=0.02)
    assert math.exp(-law.mean_power_loss) == pytest.approx(np.exp(-loss).mean(), rel=0.03)
    snr_db = np.where(np.arange(DRAWS) < hidden * DRAWS, DARK_DB, 24.5 - DB_PER_NEPER * loss)
    edges, limits = thresholds_db(PAPER_MODES, 1e-3), delivery_limits_db(PAPER_MODES, 3.8e-3)
    found = performance([SnrLaw(law, 24.5, 1, hidden)], PAPER_MODES, edges, edges[0], 15, limits)
    modes = edges.searchsorted(snr_db, side="right")
    bits, ber = rates(PAPER_MODES)[modes], np.choose(modes, [0 * loss, *(mode.ber(snr_db) for mode in PAPER_MODES)])
    assert found.mode_share == pytest.approx(np.bincount(modes, minlength=9) / DRAWS, abs=0.004)
    assert found.ber == pytest.approx((bits * ber).sum() / bits.sum(), rel=0.05)
    assert found.selected_mean_snr_db == pytest.approx(snr_db[modes > 0].mean(), abs=0.05)


def test_a_tilted_lens_has_the_law_of_its_own_losses():
    geometry = beam(0.3, 1.0, 1.9)
    loss = geometry.log_loss(*np.random.default_rng(4).multivariate_normal([0, 0], 0.4 * SHAPE, DRAWS).T)
    law, y = loss_law(None, geometry, 0.4 * SHAPE, None), np.geomspace(0.01, 30, 20)
    assert law.sf(y) == pytest.approx((loss[:, None] > y).mean(axis=0), abs=0.004)
    assert law.mean == pytest.approx(loss.mean(), rel=0.02)


@pytest.mark.parametrize("values", [1, 20, 200])
@pytest.mark.parametrize("fog", [None, LIGHT])
@pytest.mark.parametrize("exact", [False, True])
def test_a_batch_gives_each_step_its_own_law(exact, fog, values):
    random, steps = np.random.default_rng(5), 6
    radius, spread = np.geomspace(0.3, 20, steps), np.geomspace(0.4, 8, steps) * (np.arange(steps) != 2)
    cn2, covariance = np.array([1e-13, 0, 1e-15, 1e-14, 1e-12, 1e-16]), spread[:, None, None] ** 2 * SHAPE
    y = random.uniform(-0.5, 12, (steps, values))
    terms = [Offsets(Geometry(500, 1, 1, exact=exact), radius, covariance), Turbulence.from_cn2(cn2, 1550, 3000, 0.1)]
    found = LossBatch(steps, [*terms, fog] if fog else terms).sf(y)
    for step in range(steps):
        turbulence = Turbulence.from_cn2(cn2[step], 1550, 3000, 0.1)
        expected = loss_law(fog, Geometry(500, radius[step], 1, exact=exact), covariance[step], turbulence).sf(y[step])
        assert found[step] == pytest.approx(expected, abs=1e-3)
        assert found[step] == pytest.approx(expected, rel=0.05, abs=1e-9)


def test_a_batch_with_no_parts_is_a_step():
    assert LossBatch(1).sf([[-math.inf, -1e-9, 0, math.inf]]).tolist() == [[1, 1, 0, 0]]


@given(st.floats(-4, 4), st.floats(-6, 5), st.floats(0, 1), st.floats(-11, 1), st.booleans(), st.floats(-1.3, 2.7))
def test_any_law_is_a_distribution(radius, spread, q, index, log_normal, shape):
    fog = GammaFog(10**shape, 10 ** (2 * q - 1)) if shape > -1 else None
    turbulence = Turbulence.from_index(10**index, log_normal=log_normal) if index > -9 else None
    law = loss_law(fog, beam(10**radius), 100**spread * np.diag([1, q * q]), turbulence)
    y = np.concatenate([[-math.inf], -np.geomspace(100, 1e-8, 200), np.geomspace(1e-8, 1e25, 600), [math.inf]])
    above = law.sf(y)
    assert (above[0], above[-1]) == (1, 0)
    assert np.diff(above).max() < 1e-12
    assert above + law.cdf(y) == pytest.approx(1)
    assert np.isfinite([*law.pdf(y[1:-1]), law.mean, law.mean_power_loss]).all()
    assert law.mean_power_loss <= law.mean * 1.001 + 1e-8  # Jensen's inequality


@pytest.mark.parametrize("turbulence", [None, Turbulence(0.02, 0.1), Turbulence(0.1, 0.1, log_normal=True)])
@pytest.mark.parametrize(("radius", "spread"), [(0.1, 0.5), (1, 0.5), (5, 2)])
def test_a_condition_holds_the_law_that_it_was_made_from(radius, spread, turbulence):
    parts = {"fog": None, "geometry": beam(radius), "covariance_m2": spread**2 * SHAPE, "turbulence": turbulence}
    steady, measured = (
        condition_for(exponent=2, clear_db=30, steady_loss=0, measured=m, **parts) for m in (False, True)
    )
    y = np.linspace(-1, 10, 50)
    assert steady.law(2).sf(y) == pytest.approx(loss_law(**parts).sf(y), abs=1e-3)
    assert measured.pointing_mean_db == pytest.approx(steady.pointing_mean_db, rel=0.3)


def test_a_voyage_meets_few_laws():
    def law_at(range_m):
        return condition_for(
            exponent=1,
            clear_db=30 - 20 * math.log10(range_m / 1000),
            steady_loss=0,
            fog=GammaFog.over(2.32, 13.12, range_m),
            geometry=Geometry(range_m, 375e-6 * range_m, 0.1, exact=True),
            covariance_m2=(1e-4 * range_m) ** 2 * SHAPE,
            turbulence=Turbulence.from_cn2(1e-14, 1550, range_m, 0.2),
            measured=True,
            moving=True,
        ).law(1)

    assert len({law_at(range_m) for range_m in np.linspace(100, 8000, 1000)}) < 80


@given(st.floats(-3, 1), st.floats(-3, 1), st.floats(-3, 1))
def test_normal_fades_add_up_to_the_normal_law(first, second, third):
    spreads = 10.0 ** np.array([first, second, third])
    batch, variates = (
        LossBatch(1, [LossQuantiles.through(each * VARIATES) for each in spreads[:, None]]),
        np.arange(-4.0, 5.5),
    )
    found = batch.sf(np.linalg.norm(spreads) * variates[None])[0]
    assert found == pytest.approx(special.ndtr(-variates), rel=0.01)


def test_gamma_laws_as_fades_add_up_to_what_the_grid_gives():
    turbulence, y = Turbulence(0.3, 0.05), np.linspace(0, 25, 20)
    exact = GridLoss(LIGHT, scintillation=turbulence).sf(y)
    assert LossBatch(1, [*as_fades(LIGHT), turbulence]).sf(y[None])[0] == pytest.approx(exact, rel=0.03)
