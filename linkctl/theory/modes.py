"""Coded-modulation modes: their rates, bit error rates and switching thresholds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats
from linkctl.theory.modulation import MODULATIONS

# The paper's fit (a, b) for trellis-coded 4-QAM to 512-QAM.
_PAPER_FIT = (
    (896.0704, 10.7367),
    (404.4353, 6.8043),
    (996.5492, 8.7345),
    (443.1272, 8.2282),
    (296.6007, 7.9270),
    (327.4874, 8.2036),
    (404.2837, 7.8824),
    (310.5283, 8.2425),
)
# Assumed for a datasheet mode: its BER is 0.5 this far under its required SNR, as steep as a modern code's fall.
WATERFALL_DB = 1.0
NO_BER_TARGET = 0.5  # stands for a BER target where there is none, since no BER is higher


@dataclass(frozen=True)
class Mode:
    """BER = min(0.5, a·exp(−b·γ/M)) at `bits_per_symbol` R, where M is the `order`.

    A mode from a datasheet is delivered from its `required_snr_db` exactly, and not below. With a `modulation` it has
    that BER curve, and `a` and `b` are only its tangent there: use `ber` and `snr_db_at`.
    """

    name: str
    order: int
    bits_per_symbol: float
    a: float
    b: float
    required_snr_db: float | None = None
    modulation: str | None = None

    @classmethod
    def from_datasheet(cls, name: str, bits_per_symbol: float, required_snr_db: float, ber: float) -> "Mode":
        """A mode whose BER is just under `ber` at its required SNR. Its order is 1: `b` is the curve's whole slope."""
        ber *= 0.999  # so that rounding cannot make a link that sits on a threshold miss its target
        exponent = math.log(0.5 / ber) / (1 - 10 ** (-WATERFALL_DB / 10))
        slope = exponent / 10 ** (required_snr_db / 10)
        return cls(name, 1, bits_per_symbol, ber * math.exp(exponent), slope, required_snr_db)

    @classmethod
    @lru_cache(maxsize=1024)
    def modulated(cls, name: str, bits_per_symbol: float, required_snr_db: float, modulation: str) -> "Mode":
        curve = MODULATIONS[modulation]
        touch_db = min(required_snr_db, curve.snr_db_at(1e-100))  # further up, the BER underflows
        ber = float(curve.ber(touch_db))
        exponent = float(curve.fall_per_db(touch_db)) / ber * 10 / math.log(10)
        slope = exponent / 10 ** (touch_db / 10)
        return cls(name, 1, bits_per_symbol, ber * math.exp(exponent), slope, required_snr_db, modulation)

    @property
    def slope(self) -> float:
        return self.b / self.order

    def ber(self, snr_db: ArrayLike) -> Floats:
        if self.modulation:
            return MODULATIONS[self.modulation].ber(snr_db)
        snr = 10 ** (np.minimum(np.asarray(snr_db, dtype=float), 200) / 10)
        return np.asarray(np.minimum(0.5, self.a * np.exp(-self.slope * snr)))

    def fall_per_db(self, snr_db: Floats) -> Floats:
        """−dBER/dγ, with γ in dB, where the BER is under one half."""
        if self.modulation:
            return MODULATIONS[self.modulation].fall_per_db(snr_db)
        decay = self.slope * 10 ** (snr_db / 10)
        return np.asarray(self.a * np.exp(-decay) * decay * (math.log(10) / 10))

    def snr_db_at(self, ber: float) -> float:
        """The SNR at which the mode has this BER: (M/b)·ln(a/BER). It is −100 dB for a BER that the mode never has."""
        if self.modulation:
            return MODULATIONS[self.modulation].snr_db_at(ber)
        if ber >= self.a:
            return -100.0
        exponent = np.log(self.a / ber) if self.a < ber * 1e300 else math.log(self.a) - math.log(ber)
        return float(10 * np.log10(exponent / self.slope))

    def threshold_db(self, ber_target: float) -> float:
        """Where the mode is switched in. A fitted mode's is rounded to 0.1 dB, as in the paper's table."""
        if self.required_snr_db is None:
            return round(self.snr_db_at(ber_target), 1)
        return max(self.required_snr_db, self.snr_db_at(ber_target)) if self.modulation else self.required_snr_db

    def delivery_db(self, fec_ber_limit: float) -> float:
        """The lowest SNR at which the mode is delivered."""
        return self.snr_db_at(fec_ber_limit) if self.required_snr_db is None else self.required_snr_db


Modes = tuple[Mode, ...]

PAPER_MODES: Modes = tuple(
    Mode(f"{2 ** (u + 1)}-QAM", 2 ** (u + 1), u + 0.5, a, b) for u, (a, b) in enumerate(_PAPER_FIT, start=1)
)


def thresholds_db(modes: Modes, ber_target: float) -> Floats:
    return np.array([mode.threshold_db(ber_target) for mode in modes])


def delivery_limits_db(modes: Modes, fec_ber_limit: float) -> Floats:
    return np.array([mode.delivery_db(fec_ber_limit) for mode in modes])


def worth_sending(modes: Iterable[Mode], ber_target: float, fec_ber_limit: float) -> Modes:
    """From the lowest up, without those for which another carries as much or more and needs no more SNR."""

    def rank(mode: Mode) -> tuple[float, float, float]:
        return mode.threshold_db(ber_target), -mode.bits_per_symbol, mode.delivery_db(fec_ber_limit)

    kept: list[Mode] = []
    for mode in sorted(modes, key=rank):
        if not kept or mode.bits_per_symbol > kept[-1].bits_per_symbol:
            kept.append(mode)
    return tuple(kept)


def rates(modes: Modes) -> Floats:
    """Bits per symbol by mode number, with 0 for off."""
    return np.array([0.0, *(mode.bits_per_symbol for mode in modes)])
