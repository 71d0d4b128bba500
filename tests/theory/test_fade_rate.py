"""The rate of fades, against Rice's formula, exact limits and drawn processes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from scipy.ndimage import maximum_filter1d

from linkctl.base.processes import GaussianProcess, stream
from linkctl.theory.fade_rate import Component, change_per_block, either, hazard, radial_speed

VARIATES = np.array([0.0, 1.0, 2.0, 3.0])


def parts(shares_by_coherence):
    return [
        Component(share, change_per_block(2.146 / max(blocks, 1e-9))) for blocks, share in shares_by_coherence.items()
    ]


def test_a_smooth_process_crosses_at_rices_rate():
    found = hazard(VARIATES, [Component(1.0, change_per_block(0.002))], 10) * special.ndtr(VARIATES)
    assert found == pytest.approx(10 * 0.002 / (2 * np.pi) * np.exp(-(VARIATES**2) / 2), rel=0.002)


def test_the_length_of_an_offset_crosses_at_rayleighs_rate():
    length = np.sqrt(-2 * special.log_ndtr(-VARIATES))
    found = hazard(VARIATES, [Component(1.0, change_per_block(0.002) * radial_speed(VARIATES) ** 2)], 1) * special.ndtr(
        VARIATES
    )
    assert found == pytest.approx(0.002 / np.sqrt(2 * np.pi) * length * np.exp(-(length**2) / 2), rel=0.002)


def test_independent_blocks_each_have_nearly_their_own_chance():
    assert hazard(VARIATES, parts({0: 1}), 20) == pytest.approx(-20 * special.log_ndtr(VARIATES), rel=0.06)


@pytest.mark.parametrize("mixture", [{10: 1}, {0: 0.3, 60: 0.7}, {5: 0.1, 200: 0.9}, {3: 0.2, 20: 0.3, 200: 0.5}])
@pytest.mark.parametrize("blocks", [5, 200])
def test_the_time_within_a_window_of_a_fade_is_that_of_a_drawn_process(mixture, blocks):
    drawn = sum(
        share**0.5 * GaussianProcess.coherent(stream(1, str(coherence)), 1, coherence).take(400_000)[0]
        for coherence, share in mixture.items()
    )
    counted = (maximum_filter1d(drawn, blocks + 1)[:, None] > VARIATES[:3]).mean(axis=0)
    ratio = (1 - special.ndtr(VARIATES[:3]) * np.exp(-hazard(VARIATES[:3], parts(mixture), blocks))) / counted
    assert ((ratio > 1 / 1.5) & (ratio < 1.5)).all()


@given(st.floats(1e-4, 0.99), st.floats(1e-4, 0.99), st.floats(0, 0.999))
def test_either_of_two_fades_follows_the_bivariate_normal_law(first, second, rho):
    neither = stats.multivariate_normal.cdf(-special.ndtri([first, second]), cov=[[1, rho], [rho, 1]])
    assert either(*np.array([[first], [second], [rho]]))[0] == pytest.approx(1 - neither, abs=3e-5)
