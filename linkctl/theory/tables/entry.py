"""What indexes a lookup table, and what an entry holds."""

import bisect
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

from linkctl.theory.fog import GammaFog
from linkctl.theory.grid.jitter import Jitter
from linkctl.theory.grid.law import GridLoss
from linkctl.theory.law import LossLaw
from linkctl.theory.loss import DB_PER_NEPER, LogLoss, scintillating
from linkctl.theory.pointing import Geometry, Hoyt
from linkctl.theory.scintillation import Turbulence

SNR_STEP_DB = 0.5
UNCERTAINTIES_DB = (0.0, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.3, 1.6, 2.0, 2.6, 3.4, 4.5, 6.0)
_LEAST_POINTING_DB = 0.02


@dataclass(frozen=True)
class TableKey:
    """The state of the channel as the tables know it. Losses are in dB of SNR.

    Steady fog, from a visibility, lowers `peak_snr_db` below `clear_snr_db`. A fog class fluctuates
    instead, with gamma shape `fog_k`. Jitter is its mean loss and its Hoyt q. Its loss has the paper's law,
    unless `beam_to_lens` gives the beam's radius in lens radii. Scintillation is log-normal, unless `eddy_share`
    gives the share of ln(1 + index) that the stronger of two gamma factors has.
    """

    clear_snr_db: float
    peak_snr_db: float
    fog_k: float = 0.0
    fog_mean_db: float = 0.0
    jitter_q: float = 1.0
    pointing_mean_db: float = 0.0
    beam_to_lens: float = 0.0
    scintillation_index: float = 0.0
    eddy_share: float = 0.0

    @property
    def label(self) -> str:
        fog = f", fog {self.fog_mean_db:.0f}" if self.fog_mean_db else ""
        scintillation = f", scint {self.scintillation_index:.2g}" if self.scintillation_index else ""
        return f"peak {self.peak_snr_db:g} dB{fog}, jitter {round(self.pointing_mean_db, 2):.3g}{scintillation}"

    def law(self, exponent: int) -> LossLaw:
        scale = exponent * DB_PER_NEPER
        foggy = self.fog_k > 0 and self.fog_mean_db > 0
        fog = GammaFog(self.fog_k, self.fog_k * scale / self.fog_mean_db) if foggy else None
        hoyt = Hoyt(self.pointing_mean_db / scale, self.jitter_q) if self.pointing_mean_db > 0 else None
        if hoyt and self.beam_to_lens > 0:
            return GridLoss(fog, _jitter_with_mean(hoyt, self.beam_to_lens), self._turbulence)
        return scintillating(LogLoss(fog, hoyt), self._turbulence)

    @property
    def _turbulence(self) -> Turbulence | None:
        if self.scintillation_index <= 0:
            return None
        whole, share = math.log1p(self.scintillation_index), self.eddy_share
        return Turbulence(math.expm1(whole * share), math.expm1(whole * (1 - share)), log_normal=share == 0)


@lru_cache(maxsize=256)
def _jitter_with_mean(hoyt: Hoyt, beam_to_lens: float) -> Jitter:
    """The jitter that costs a beam of this width the same mean loss, by bisection on the log of its variance."""
    geometry = Geometry(1.0, beam_to_lens, 1.0, exact=True)
    low, high = -40.0, 40.0
    while high - low > 1e-5:
        middle = (low + high) / 2
        jitter = Jitter(geometry, math.exp(middle), math.exp(middle) * hoyt.q**2)
        low, high = (middle, high) if jitter.mean < hoyt.mean else (low, middle)
    return jitter


class Entry(Protocol):
    """What the log and the monitor show of the table in use."""

    @property
    def label(self) -> str: ...

    @property
    def thresholds_db(self) -> tuple[float, ...]: ...

    @property
    def mode_share(self) -> tuple[float, ...]: ...


@dataclass(frozen=True)
class TableEntry:
    """Thresholds on the fed-back SNR, and what to expect from them.

    `thresholds_db[u−1]` switches mode u in. `outage` is the chance that a wavelength delivers nothing
    in a block, because it is off or its block is lost. `mode_share` starts with off.
    """

    condition: TableKey
    uncertainty_db: float
    thresholds_db: tuple[float, ...]
    ansb: float
    ase: float
    ber: float | None
    outage: float
    goodput_bps: float
    mode_share: tuple[float, ...]

    @property
    def selection_threshold_db(self) -> float:
        return self.thresholds_db[0]

    @property
    def label(self) -> str:
        """The entry's index, in a few characters."""
        return f"{self.condition.label}, unc {self.uncertainty_db:g}"


def nearest_snr_db(snr_db: float) -> float:
    """The row of the tables that holds this peak SNR. Nothing is sent below −20 dB, so that row is the last."""
    return round(max(snr_db, -20.0) / SNR_STEP_DB) * SNR_STEP_DB


def nearest_pointing_db(mean_db: float) -> float:
    """A measured mean pointing loss, rounded to steps of √2."""
    if mean_db < _LEAST_POINTING_DB:
        return 0.0
    return in_steps(min(mean_db, 1024), 2)


def in_steps(value: float, per_octave: int) -> float:
    """A positive value, rounded to so many steps for each doubling."""
    return float(2 ** (round(per_octave * math.log2(value)) / per_octave))


def tabulated_uncertainty_db(uncertainty_db: float) -> float:
    """The first uncertainty in the tables that is no smaller than this one, or their largest."""
    return UNCERTAINTIES_DB[min(bisect.bisect_left(UNCERTAINTIES_DB, uncertainty_db), len(UNCERTAINTIES_DB) - 1)]
