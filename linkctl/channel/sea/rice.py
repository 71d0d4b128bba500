"""The chance that a crest stands in the beam's way, from Rice's rate of level crossings along the path.

Rice, "Mathematical analysis of random noise", Bell System Technical Journal 23 and 24, 1944–45.
"""

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats

_CLEAR_HS = 2.0  # with the terminals' own heave, a ray this high is cut less than once in a million
_ALONG = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2  # closer at the ends, where a ray from a low terminal is lowest
_RISES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_ROWS = 256


def crest_chance(
    hs_m: Floats,
    wavenumber_rad_m: Floats,
    range_m: Floats,
    heights_m: tuple[Floats | float, Floats | float],
    rise_rms_m: Floats,
    rise_correlation: Floats,
    earth_radius_m: float,
) -> Floats:
    """Over times; the rms and the mean wavenumber, and the terminals' rises, are (2, times).

    Given both rises, crests over the ray are taken as rare and independent, so that none is there with the
    chance exp(−∫ k/2π·exp(−gap²/2σ²) dx). Next to a hull the water rises with it, as far as a wave reaches.
    """
    x = np.broadcast_to(range_m, hs_m.shape)[:, None] * _ALONG
    tx_m, rx_m = (np.reshape(each, (-1, 1)) for each in heights_m)
    ray = tx_m + (rx_m - tx_m) * _ALONG - x * x[:, ::-1] / (2 * earth_radius_m)
    chance, low = np.zeros(len(hs_m)), np.flatnonzero((ray.min(axis=1) < _CLEAR_HS * hs_m) & (hs_m > 0))
    for rows in (low[start : start + _ROWS] for start in range(0, len(low), _ROWS)):
        sigma, (k, usual) = hs_m[rows, None] / 4, wavenumber_rad_m[:, rows, None]
        with_tx, with_rx = (
            rise_correlation[end, rows, None] * np.exp(-((usual * way) ** 2) / 2)
            for end, way in enumerate((x[rows], x[rows, ::-1]))
        )
        spread = sigma * np.sqrt(np.maximum(1 - with_tx**2 - with_rx**2, 0.01))
        by_tx = (rise_rms_m[0, rows, None] * (1 - _ALONG) - sigma * with_tx) / spread
        by_rx = (rise_rms_m[1, rows, None] * _ALONG - sigma * with_rx) / spread
        gap = ray[rows] / spread + _RISES[:, None, None, None] * by_tx + _RISES[:, None, None] * by_rx
        crossings = np.trapezoid(np.exp(-(np.maximum(gap, 0) ** 2) / 2) * k / (2 * np.pi), x[rows])
        cut = -np.expm1(special.log_ndtr(gap.min(axis=-1)) - crossings)
        chance[rows] = np.einsum("i,j,ijt->t", _WEIGHTS, _WEIGHTS, cut) / _WEIGHTS.sum() ** 2
    return chance
