"""What one report says of the link: whether it is up and why not, its power and its rate."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.scenario.keys.link import Link

_SFP_DARK_DBM = -40.0
_NEAR_CEILING_DB, _NEAR_HELD_DB = 1.0, 0.5
_HOPELESS_BER = 0.1  # past any code


@dataclass(slots=True)
class Reception:
    """Lists are by wavelength, with None for what is not known. The other figures are of the best wavelength."""

    ups: list[bool]
    cause: str  # empty if any wavelength is up
    powers_dbm: list[Any] | None
    snrs_db: list[Any] | None  # as reported
    modes: list[Any] | None
    locked: list[Any] | None
    power_dbm: float | None  # as reported, or else from the SNR
    snr_db: float | None  # as reported, or else from the power
    saturated: bool  # the receiver's ceiling or attenuator hides how much light there is
    rate_bps: float | None
    ber: float | None


class Judge:
    """`in_dbm` says that the scenario knows its receiver's noise, so that a power and an SNR can be compared."""

    def __init__(self, link: Link, *, in_dbm: bool) -> None:
        self._receiver, self._in_dbm, self._count = link.receiver, in_dbm, len(link.wavelengths_nm)
        self._least_db, self._rates_bps = link.delivery_db[0], [0.0]
        self._rates_bps += [mode.bits_per_symbol * link.net_symbol_rate_hz for mode in link.modes]
        self._ber_limit = _HOPELESS_BER if any(row.from_datasheet for row in link.mode or ()) else link.fec_ber_limit
        receiver = self._receiver
        self.sensitivity_dbm = float(receiver.power_dbm(receiver.level_for(self._least_db)))
        self._held_dbm = float(receiver.power_dbm(receiver.held_level_db))
        self._top_db = min((receiver.max_snr_db or math.inf) - _NEAR_CEILING_DB, 200.0)
        if math.isfinite(self._held_dbm):
            self._top_db = min(self._top_db, self._snr_of(self._held_dbm - _NEAR_HELD_DB))
        self.snr_of = lru_cache(maxsize=8192)(self._snr_of)
        self._power_of = lru_cache(maxsize=8192)(lambda snr_db: float(receiver.power_dbm(receiver.level_for(snr_db))))
        self._last_dbm = math.inf
        self._codes: set[str] = set()

    def _snr_of(self, power_dbm: float) -> float:
        return float(self._receiver.snr_db(self._receiver.level_db(power_dbm))) if power_dbm > -math.inf else -math.inf

    @property
    def caveats(self) -> list[Caveat]:
        return [caveat(code, text) for code, text in _NOTES.items() if code in self._codes]

    def comparable(self, reception: Reception) -> bool:
        """Whether its power is on the scale of the expected one."""
        return self._in_dbm or reception.snrs_db is not None

    def judge(self, values: dict[str, Any]) -> Reception | None:
        """None if the values say nothing of whether the link is up, as a BER of 0 does not."""
        powers, snrs, modes, locked, delivered = map(values.get, ("power_dbm", "snr_db", "mode", "locked", "delivered"))
        ber, power_dbm, saturated = values.get("ber"), None, False
        snr_db = _best(snrs) if snrs else None
        if powers:
            if _SFP_DARK_DBM in powers and not self._reads_so_low(locked):
                powers = [-math.inf if each == _SFP_DARK_DBM else each for each in powers]
            power_dbm = _best(powers)
            self._last_dbm = power_dbm if power_dbm > -math.inf else math.inf
            saturated = abs(power_dbm - self._held_dbm) < _NEAR_HELD_DB
            if snr_db is None:
                snr_db = self.snr_of(round(power_dbm, 2))
                self._codes.update(() if self._in_dbm else ("power-without-budget",))
        if snrs and snr_db is not None and not (powers and self._in_dbm):
            saturated = snr_db >= self._top_db
            power_dbm = self._power_of(round(min(snr_db, self._top_db), 2)) if snr_db > -math.inf else -math.inf
            self._codes.update(("power-from-snr",) if self._in_dbm else ())
        unknown = [None] * self._count
        each = zip(powers or unknown, snrs or unknown, modes or unknown, locked or unknown, strict=True)
        causes = [self._cause(*one, ber) for one in each]
        if delivered:
            causes = [cause or ("" if ok else "blocks lost") for cause, ok in zip(causes, delivered, strict=True)]
        if causes.count(None) == self._count:
            return None
        if not (locked or delivered):
            self._codes.add("lock-unreported")
        ups = [cause == "" for cause in causes]
        cause = "" if any(ups) else max(filter(None, causes), key=_CAUSES.index)
        rate_bps = None if not cause else 0.0
        if modes and not cause:
            rate_bps = sum(self._rates_bps[mode or 0] for mode, up in zip(modes, ups, strict=True) if up)
        ber = None if cause and not ber else ber
        return Reception(ups, cause, powers, snrs, modes, locked, power_dbm, snr_db, saturated, rate_bps, ber)

    def _reads_so_low(self, locked: list[Any] | None) -> bool:
        """Whether −40 dBm is a real reading: of a receiver that works there, and is locked or was near it."""
        return self.sensitivity_dbm < _SFP_DARK_DBM and (any(locked or ()) or self._last_dbm < _SFP_DARK_DBM + 3)

    def _cause(
        self, power_dbm: float | None, snr_db: float | None, mode: int | None, locked: bool | None, ber: float | None
    ) -> str | None:
        """Why one wavelength is down; empty if it is up, and None if that is not known. Its own lock is believed."""
        if power_dbm == -math.inf or snr_db == -math.inf:
            return "no light"
        weak = snr_db < self._least_db if snr_db is not None else (power_dbm or 0.0) < self.sensitivity_dbm
        if weak and not locked and (snr_db is not None or power_dbm is not None):
            return "weak signal"
        if locked is False:
            return "no lock"
        if mode == 0:
            return "not sending"
        if ber is not None and ber > (_HOPELESS_BER if locked else self._ber_limit):
            return "errors"
        return "" if locked or ber or snr_db is not None or power_dbm is not None else None


def _best(values: list[Any]) -> float:
    return float(max(each for each in values if each is not None) if None in values else max(values))


_CAUSES = ("no light", "weak signal", "no lock", "not sending", "errors", "blocks lost")  # the best wavelength's counts
_NOTES = {
    "lock-unreported": "The telemetry does not say whether the modem is locked, so the link counts as up while its "
    "level is enough for the lowest mode. A mean hides brief fades, so the real time up may be less.",
    "power-without-budget": "The scenario gives an SNR and no receiver, so no power is expected of it, and the SNR and "
    "margin rest on link.noise_dbm. Give link.tx_power_dbm and the receiver.",
    "power-from-snr": "The power is worked out from the SNR, through the scenario's receiver.",
}
