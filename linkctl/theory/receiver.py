"""Receivers: from the power on the detector to the SNR, with a ceiling, an attenuator and overload.

The channel adds its losses up to a *level*, in dB: `exponent` × (received power in dBm − `noise_dbm`). The level falls
in proportion to every loss, so the statistics can stay in log loss. The SNR is a rising function of it, and equals it
for a `linear` receiver.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.base.compiled import compiled_in_place

DARK_DB = -200.0  # the SNR of a beam that does not arrive, or that overloads the receiver
_OSNR_BANDWIDTH_HZ, _OSNR_AT_NM = 12.5e9, 1550.0  # 0.1 nm, as it is usually rounded
PLANCK_J_S, LIGHT_M_S, ELECTRON_C = 6.62607015e-34, 299_792_458.0, 1.602176634e-19  # exact in the SI
_TOP_DB, _STEPS_PER_DB = 1000.0, 32
_PER_DB = 1e4  # a run's SNRs are rounded to four decimals, so that its trace replays exactly


def photon_j(wavelength_nm: float) -> float:
    return PLANCK_J_S * LIGHT_M_S / (wavelength_nm * 1e-9)


def photon_limit_db(power_dbm: float, wavelength_nm: float, symbol_rate_hz: float, *, direct: bool) -> float:
    """The SNR that shot noise alone leaves: the photons in a symbol, or twice that as the Q² of on-off keying."""
    return power_dbm - _dbm(photon_j(wavelength_nm) * symbol_rate_hz / (2 if direct else 1))


def osnr_to_snr_db(wavelength_nm: float, symbol_rate_hz: float, polarisations: int) -> float:
    """What to add to an OSNR in 0.1 nm for the SNR per symbol, before any ceiling. That band is c·Δλ/λ² wide."""
    bandwidth_hz = _OSNR_BANDWIDTH_HZ * (_OSNR_AT_NM / wavelength_nm) ** 2
    return 10 * math.log10(2 * bandwidth_hz / (polarisations * symbol_rate_hz))


@dataclass(frozen=True)
class Receiver:
    """The default is the paper's ideal heterodyne receiver.

    Parameters
    ----------
    noise_dbm
        The received power that gives a level of 0 dB.
    exponent
        The paper's r: 2 for its ideal IM/DD, and else 1, so that losses are in optical dB.
    shot_share
        Of a photodiode: how much of `noise_dbm` its shot noise calls for.
    max_snr_db
        The transceiver's ceiling, if it has one.
    overload_dbm, attenuator_db
        The most power that the detector takes, and the range of the attenuator that holds it there.

    References
    ----------
    Agrawal, "Fiber-Optic Communication Systems", Wiley, equations 4.5.13 to 4.5.16, for the Q factor.
    """

    noise_dbm: float = -40.0  # the received power that gives an SNR of 0 dB, before any ceiling
    exponent: int = 1
    shot_share: float | None = None
    max_snr_db: float | None = None
    overload_dbm: float | None = None
    attenuator_db: float = 0.0

    @classmethod
    def coherent(cls, wavelength_nm: float, symbol_rate_hz: float, noise_figure_db: float, polarisations: int) -> Self:
        """Behind an optical preamplifier, whose spontaneous emission gives OSNR = P/(NF·hν·B) in a band B.

        These are the textbook definitions, which in dB make the usual OSNR = P in dBm + 58 − NF at 1,550 nm.
        """
        return cls(_dbm(photon_j(wavelength_nm) * symbol_rate_hz * polarisations / 2) + noise_figure_db)

    @classmethod
    def photodiode(
        cls, symbol_rate_hz: float, responsivity_a_w: float, thermal_a_rthz: float, gain: float, excess_noise: float
    ) -> Self:
        """On-off keying at mean power P, on an APD of gain M and excess noise F, or a PIN with M = F = 1.

        The SNR is Q², with Q = 2MRP/(σ0 + σ1), σ0² = i²B, σ1² = σ0² + 2qM²F·R·2P·B and B half the symbol rate.
        Solved for the power, that is 2MRP = 2σ0·Q + 2qMFB·Q². From Agrawal, Fiber-Optic Communication Systems,
        equations 4.5.13 to 4.5.17.
        """
        bandwidth_hz = symbol_rate_hz / 2
        thermal_a = 2 * thermal_a_rthz * math.sqrt(bandwidth_hz)
        shot_a = 2 * ELECTRON_C * gain * excess_noise * bandwidth_hz
        return cls(_dbm((thermal_a + shot_a) / (2 * gain * responsivity_a_w)), 1, shot_a / (thermal_a + shot_a))

    @property
    def linear(self) -> bool:
        """Whether the SNR is the level itself."""
        return self.shot_share is None and self.max_snr_db is None and self.overload_dbm is None

    @property
    def overload_level_db(self) -> float:
        """Above this level before the attenuator, a block is lost."""
        return math.inf if self.overload_dbm is None else float(self.level_db(self.overload_dbm + self.attenuator_db))

    @property
    def held_level_db(self) -> float:
        """The attenuator passes no more than this."""
        return (
            float(self.level_db(self.overload_dbm))
            if self.attenuator_db and self.overload_dbm is not None
            else math.inf
        )

    def level_db(self, power_dbm: ArrayLike) -> Floats:
        return np.asarray(self.exponent * (np.asarray(power_dbm, dtype=float) - self.noise_dbm))

    def power_dbm(self, level_db: ArrayLike) -> Floats:
        return np.asarray(np.asarray(level_db, dtype=float) / self.exponent + self.noise_dbm)

    def snr_db(self, level_db: ArrayLike) -> Floats:
        """The rising curve, which knows nothing of overload. A ceiling adds its inverse to that of the SNR."""
        snr_db = self.anchor_snr_db(np.minimum(level_db, self.held_level_db))
        if self.max_snr_db is not None:
            per_db = math.log(10) / 10
            snr_db = -np.logaddexp(-per_db * snr_db, -per_db * self.max_snr_db) / per_db
        return np.asarray(snr_db)

    def level_for(self, snr_db: ArrayLike) -> Floats:
        """The inverse of `snr_db`. It is infinite at and above the ceiling, and above what the attenuator passes."""
        snr_db = np.asarray(snr_db, dtype=float)
        if self.max_snr_db is not None:
            with np.errstate(divide="ignore"):
                snr_db = snr_db - 10 * np.log10(1 - 10 ** (np.minimum(snr_db - self.max_snr_db, 0) / 10))
        level_db = self.anchor_level_db(snr_db)
        return np.where(level_db > self.held_level_db + 1e-9, np.inf, level_db)

    def anchor_snr_db(self, level_db: ArrayLike) -> Floats:
        """The SNR with no ceiling and no attenuator, which is what an SNR anchor of a scenario means."""
        if self.shot_share is None:
            return np.asarray(level_db, dtype=float)
        level_db, thermal = np.minimum(level_db, _TOP_DB), 1 - self.shot_share
        spread = thermal + np.sqrt(thermal**2 + 4 * self.shot_share * 10 ** (level_db / 10))
        return np.asarray(2 * level_db - 20 * np.log10(spread / 2))

    def anchor_level_db(self, snr_db: ArrayLike) -> Floats:
        """The inverse of `anchor_snr_db`."""
        snr_db = np.asarray(snr_db, dtype=float)
        if self.shot_share is None:
            return snr_db
        q = 10 ** (np.clip(snr_db, -_TOP_DB, 2 * _TOP_DB) / 20)
        return np.asarray(snr_db / 2 + 10 * np.log10(1 - self.shot_share + self.shot_share * q))

    def detect(self, level_db: Floats) -> Bools | None:
        """Turn a run's levels (wavelengths, blocks) into SNRs in place, within 1e-4 dB of `snr_db`.

        An overloaded wavelength is as good as dark. Returns the blocks in which any is, if there is an overload.
        """
        if self.linear:
            return None
        overloaded = np.zeros(level_db.shape[1], dtype=np.uint8)
        _detect(level_db, self._curve, min(self.overload_level_db, 1e300), overloaded)
        return None if self.overload_dbm is None else overloaded.view(bool)

    @cached_property
    def _curve(self) -> Floats:
        steps = np.arange((_TOP_DB - DARK_DB) * _STEPS_PER_DB + 2)
        return np.maximum(self.snr_db(DARK_DB + steps / _STEPS_PER_DB), DARK_DB)


IDEAL = Receiver()


def _dbm(power_w: float) -> float:
    return 10 * math.log10(power_w) + 30


@compiled_in_place
def _detect(level_db: Floats, curve: Floats, overload_db: float, overloaded: Ints) -> None:
    for beam in range(len(level_db)):
        row = level_db[beam]
        for block in range(len(row)):
            if row[block] > overload_db:
                row[block], overloaded[block] = DARK_DB, 1
            else:
                place = (min(row[block], _TOP_DB) - DARK_DB) * _STEPS_PER_DB if row[block] > DARK_DB else 0.0
                step = int(place)
                snr_db = curve[step] + (place - step) * (curve[step + 1] - curve[step])
                row[block] = np.rint(snr_db * _PER_DB) / _PER_DB
