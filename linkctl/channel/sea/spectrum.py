"""Wave spectra and sea states.

JONSWAP is the spectrum of Hasselmann and others, "Measurements of wind-wave growth and swell decay during the Joint
North Sea Wave Project", Deutsche Hydrographische Zeitschrift A8(12), 1973.
"""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats

GRAVITY = 9.81
_PEAKEDNESS = 3.3

# The middle of each WMO band of Hs, and a usual North Atlantic peak period. States 0 and 1 borrow theirs.
STATE_HS_M = (0.0, 0.05, 0.3, 0.875, 1.875, 3.25, 5.0, 7.5, 11.5, 15.0)
STATE_TP_S = (7.5, 7.5, 7.5, 7.5, 8.8, 9.7, 12.4, 15.0, 16.4, 20.0)
_STATE_TOPS_M = (0.0, 0.1, 0.5, 1.25, 2.5, 4.0, 6.0, 9.0, 14.0)


@dataclass(frozen=True)
class SeaState:
    """A JONSWAP sea, or a measured spectrum given as frequencies (Hz) and densities (m²/Hz)."""

    hs_m: float
    tp_s: float
    from_deg: float
    measured: tuple[tuple[float, ...], tuple[float, ...]] | None = None

    def density(self, omega: Floats) -> Floats:
        """S(ω) in m²·s/rad."""
        if self.measured is None:
            return jonswap(omega, self.hs_m, self.tp_s)
        return np.asarray(np.interp(omega / (2 * np.pi), *self.measured, left=0, right=0) / (2 * np.pi))


@dataclass(frozen=True)
class Seas:
    """Many sea states at once. `density` is (times, frequencies), if spectra were measured."""

    hs_m: Floats
    tp_s: Floats
    from_deg: Floats
    frequency_hz: tuple[float, ...] = ()
    density: Floats | None = None

    def states(self) -> list[SeaState]:
        rows = [None] * len(self.hs_m) if self.density is None else self.density.tolist()
        figures = zip(self.hs_m.tolist(), self.tp_s.tolist(), self.from_deg.tolist(), rows, strict=True)
        return [SeaState(hs, tp, way, row and (self.frequency_hz, tuple(row))) for hs, tp, way, row in figures]

    def shapes(self, omega: Floats) -> Floats:
        """S(ω) up to a factor for each time, (times, frequencies)."""
        if self.density is not None:
            return np.array([state.density(omega) for state in self.states()])
        # A year has thousands of hours, but few periods to a hundredth of a second.
        periods_s, which = np.unique(self.tp_s.round(2), return_inverse=True)
        return jonswap(omega, 1.0, periods_s[:, None])[which]


def jonswap(omega: Floats, hs_m: float, tp_s: float | Floats) -> Floats:
    """(1 − 0.287 ln γ)·(5/16)·Hs²·ωp⁴·ω⁻⁵·exp(−1.25(ωp/ω)⁴)·γ^exp(−(ω−ωp)²/(2s²ωp²)).

    Parameters
    ----------
    omega
        Angular frequencies, in rad/s.
    hs_m, tp_s
        The significant wave height and the peak period.

    Returns
    -------
    Floats
        The spectral density, in m²·s/rad.
    """
    ratio = omega * tp_s / (2 * np.pi)
    width = np.where(ratio < 1, 0.07, 0.09)
    peak, fourth = np.log(_PEAKEDNESS) * np.exp(-((ratio - 1) ** 2) / (2 * width**2)), (ratio * ratio) ** 2
    scale = (1 - 0.287 * np.log(_PEAKEDNESS)) * 5 / 16 * hs_m**2
    density: Floats = scale / (omega * fourth) * np.exp(peak - 1.25 / fourth)
    return density


def state_number(hs_m: float) -> int:
    """The WMO sea state whose band holds this wave height."""
    return int(np.searchsorted(_STATE_TOPS_M, hs_m))


def usual_period_s(hs_m: Floats) -> Floats:
    return np.asarray(np.interp(hs_m, STATE_HS_M, STATE_TP_S))
