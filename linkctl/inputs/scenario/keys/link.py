"""The [link] table."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from linkctl.base import limits
from linkctl.base.caveats import Caveat, caveat
from linkctl.channel.scene import Clock
from linkctl.control.delivery.decoder import Code
from linkctl.inputs.scenario.keys.control import Coding
from linkctl.inputs.scenario.keys.idle import Idle
from linkctl.inputs.scenario.keys.mode import LEAST_BITS, LEAST_MODE_DB, MOST_BITS, MOST_MODE_DB, ModeRow
from linkctl.inputs.scenario.keys.receiver import ReceiverTable
from linkctl.inputs.scenario.keys.section import KeyProblem, Listed, Numbers, Section, one_of
from linkctl.theory.modes import (
    NO_BER_TARGET,
    PAPER_MODES,
    Mode,
    Modes,
    delivery_limits_db,
    thresholds_db,
    worth_sending,
)
from linkctl.theory.modulation import MODULATIONS
from linkctl.theory.optics.spread import vacuum_radius_m
from linkctl.theory.pointing import Geometry
from linkctl.theory.receiver import Receiver, osnr_to_snr_db

Wavelength = Annotated[float, Field(ge=200, le=20_000)]
Gain = Annotated[float, Field(ge=-100, le=100)]
_PAPER_BEAM_RADIUS_M, _PAPER_BER_TARGET = 0.3, 1e-3
_INTERLEAVED_LOCK_DB = 10  # assumed: such a modem is built to track through the fades that its code can bridge
# Keys as datasheets print them: the key that each stands for, and how many times that it is.
PRINTED = {
    "lens_diameter_m": ("lens_radius_m", 2.0),
    "full_divergence_urad": ("divergence_urad", 2.0),
    "fwhm_divergence_urad": ("divergence_urad", math.sqrt(2 * math.log(2))),
}
BEAM_KEYS = tuple(
    f"link.{key}"
    for key in (
        *PRINTED,
        "beam_radius_m",
        "divergence_urad",
        "lens_radius_m",
        "incidence_azimuth_deg",
        "incidence_polar_deg",
    )
)


class Link(Section):
    """`lens_radius_m`, `divergence_urad` and `ber_target` hold the values in force, whichever key gave them."""

    rivals = (
        (("clear_snr_db",), ("mean_snr_db",), ("tx_power_dbm",)),
        (("beam_radius_m",), ("divergence_urad",), ("full_divergence_urad",), ("fwhm_divergence_urad",)),
        (("lens_radius_m",), ("lens_diameter_m",)),
        (("ber_target",), ("block_error_target",)),
    )

    distance_m: Annotated[float, Idle.TRACE_WITHOUT_RADIO, Idle.RANGE_FROM_POSITIONS, Idle.SNR_AT_ANY_RANGE] = Field(
        500, ge=1, le=1e5
    )
    beam_radius_m: Annotated[float | None, Idle.TRACE, Idle.SNR_AT_ANY_BEAM] = Field(None, ge=1e-3, le=1e3)
    divergence_urad: Annotated[float | None, Idle.TRACE, Idle.SNR_AT_ANY_BEAM] = Field(None, ge=1, le=1e5)
    full_divergence_urad: Annotated[float | None, Idle.TRACE, Idle.SNR_AT_ANY_BEAM] = Field(None, ge=2, le=2e5)
    fwhm_divergence_urad: Annotated[float | None, Idle.TRACE, Idle.SNR_AT_ANY_BEAM] = Field(None, ge=1.2, le=1.1e5)
    lens_radius_m: Annotated[float, Idle.TRACE, Idle.SNR_AT_ANY_BEAM] = Field(0.1, ge=1e-3, le=10)
    lens_diameter_m: Annotated[float | None, Idle.TRACE, Idle.SNR_AT_ANY_BEAM] = Field(None, ge=2e-3, le=20)
    incidence_azimuth_deg: Annotated[float, Idle.TRACE, Idle.SNR_AT_ANY_BEAM] = Field(0, ge=-85, le=85)
    incidence_polar_deg: Annotated[float, Idle.TRACE, Idle.SNR_AT_ANY_BEAM] = Field(90, ge=5, le=175)
    bearing_deg: Annotated[float, Idle.TRACE, Idle.BEARING_FROM_POSITIONS, Idle.NO_ANGLE_MATTERS] = Field(
        90, ge=-360, le=360
    )
    refraction_k: Annotated[float, Idle.TRACE, Idle.NO_HEIGHTS] = Field(1.1667, ge=0.1, le=1e6)
    wavelengths_nm: Annotated[tuple[Wavelength, ...], Listed] = Field(
        (1547.72, 1548.51, 1549.32, 1550.12, 1550.92), min_length=1, max_length=limits.WAVELENGTHS
    )
    gain_db: Annotated[tuple[Gain, ...] | None, Listed] = None
    fading: Annotated[
        str, one_of("shared", "independent"), Idle.TRACE, Idle.ONE_WAVELENGTH, Idle.NOTHING_FADES_APART
    ] = "shared"
    measured_fading: Annotated[bool, Idle.TRACE] = False
    reciprocal_fading: Annotated[bool, Idle.TRACE, Idle.FADING_NOT_MEASURED] = False
    detection: Annotated[
        str, one_of("heterodyne", "imdd"), Idle.TRACE_AND_MODES_IN_SNR, Idle.NO_LOSS, Idle.REAL_RECEIVER
    ] = "heterodyne"
    clear_snr_db: Annotated[float | None, Idle.TRACE] = Field(None, ge=-100, le=1000)
    mean_snr_db: Annotated[float | None, Idle.TRACE] = Field(None, ge=-100, le=1000)
    tx_power_dbm: float | None = Field(None, ge=-100, le=100)
    noise_dbm: Annotated[float, Idle.TRACE_AND_MODES_IN_SNR, Idle.NO_POWER_AT_ALL, Idle.REAL_RECEIVER] = Field(
        -40, ge=-150, le=50
    )
    optics_loss_db: Annotated[float, Idle.TRACE, Idle.SNR_GIVEN] = Field(3, ge=0, le=100)
    block_s: float = Field(0.001, ge=1e-6, le=1)
    guard_s: float = Field(0.00002, ge=0)
    switch_s: float = Field(0, ge=0, le=10)
    relock_s: float = Field(0, ge=0, le=3600)
    lock_snr_db: Annotated[float | None, Idle.LOCK_COSTS_NOTHING] = Field(None, ge=-100, le=100)
    duplex: bool = False
    symbol_rate_hz: float = Field(10e9, ge=1, le=1e15)
    ber_target: float = Field(_PAPER_BER_TARGET, ge=1e-15, le=0.1)
    block_error_target: float | None = Field(None, ge=1e-9, le=0.5)
    fec_ber_limit: Annotated[float, Idle.MODES_HAVE_LIMITS] = Field(3.8e-3, ge=1e-15, le=0.2)
    fec_overhead: float = Field(0.07, ge=0, le=10)
    blocked: bool = False
    failed_nm: Numbers = ()
    mode: tuple[ModeRow, ...] | None = Field(None, min_length=1, max_length=limits.MODES)

    _receiver: ReceiverTable = PrivateAttr(ReceiverTable())
    _coding: Coding = PrivateAttr(Coding())
    _thresholds_db: tuple[float, ...] | None = PrivateAttr(None)

    @field_validator("ber_target", mode="wrap")
    @classmethod
    def _allow_none(cls, target: Any, check: ValidatorFunctionWrapHandler) -> Any:
        return NO_BER_TARGET if isinstance(target, str) and target.strip().lower() == "none" else check(target)

    @model_validator(mode="after")
    def _check(self) -> Self:
        beams = len(self.wavelengths_nm)
        if len(set(self.wavelengths_nm)) < beams:
            raise KeyProblem("wavelengths_nm", "lists a wavelength twice")
        if self.gain_db is not None and len(self.gain_db) != beams:
            raise KeyProblem("gain_db", f"has {len(self.gain_db)} values for {beams} wavelengths_nm")
        if self.guard_s >= self.block_s:
            raise KeyProblem("guard_s", f"{self.guard_s:g} leaves no data in a block_s of {self.block_s:g}")
        if unknown := [nm for nm in self.failed_nm if nm not in self.wavelengths_nm]:
            raise KeyProblem("failed_nm", f"{unknown[0]:g} is not one of wavelengths_nm")
        for printed, (key, times) in PRINTED.items():
            if value := getattr(self, printed):
                self.fill_in(**{key: value / times})
        only_datasheet = self.mode and all(row.from_datasheet for row in self.mode)
        if self.block_error_target or (only_datasheet and "ber_target" not in self.model_fields_set):
            self.fill_in(ber_target=NO_BER_TARGET)
        return self

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Without the values that other keys stand for, so that a dump loads again."""
        implied = {key for printed, (key, _) in PRINTED.items() if getattr(self, printed)}
        implied |= {"ber_target"} if self.block_error_target else set()
        keys = {key: value for key, value in dump(self).items() if key not in implied}
        return keys | ({"ber_target": "none"} if "ber_target" in keys and not self.has_ber_target else {})

    def equipped_with(self, receiver: ReceiverTable, coding: Coding) -> Self:
        """The link with the scenario's code, and its receiver, which turns a sensitivity or an OSNR into an SNR."""
        link = self.model_copy()
        link._receiver, link._coding = receiver, coding
        if link.mode:
            link._check_modes()
        return link

    def switched_at(self, thresholds_db: Sequence[float]) -> Self:
        """The link as a policy with other thresholds makes it, for the closed form."""
        link = self.model_copy()
        link._thresholds_db = tuple(thresholds_db)
        return link

    def _check_modes(self) -> None:
        most_ber = max(self.ber_target * self.has_ber_target, self.fec_ber_limit)
        for number, row in enumerate(self.mode or (), start=1):
            self._check_row(row, f"mode[{number}]")
            if row.from_datasheet and not row.modulation and self.interleaved:
                raise KeyProblem(
                    f"mode[{number}].modulation",
                    f"is missing, and an interleaver decodes by it: give one of {', '.join(MODULATIONS)}. "
                    "For a transceiver whose own code cannot be interleaved, set coding.erasure_rate",
                )
            if row.a and row.a <= most_ber:
                raise KeyProblem("mode", "each mode's a must exceed ber_target and fec_ber_limit")
        switching, delivery = self.thresholds_db, self.delivery_db
        if any(np.any(np.diff(v) <= 0) for v in (switching, delivery, [m.bits_per_symbol for m in self.modes])):
            raise KeyProblem("mode", "list the modes so that bits_per_symbol and the SNR they need both rise")
        if min(switching[0], delivery[0]) < LEAST_MODE_DB or max(switching[-1], delivery[-1]) > MOST_MODE_DB:
            raise KeyProblem("mode", "the modes must need an SNR between -15 and 60 dB: check a, b and order")

    def _check_row(self, row: ModeRow, place: str) -> None:
        if not LEAST_BITS <= (bits := row.bits_at(self._modem_rate_hz)) <= MOST_BITS:
            problem = f"makes {bits:.3g} bits a symbol at {self.symbol_rate_hz / 1e9:g} GBd: give link.symbol_rate_hz"
            raise KeyProblem(f"{place}.rate_bps", f"{problem}, and the rate in b/s, as 100e9")
        if row.required_osnr_db is not None and self.direct_detection:
            problem = 'is for receiver.kind = "coherent"; for direct detection give sensitivity_dbm'
            raise KeyProblem(f"{place}.required_osnr_db", problem)
        if row.need_key and not LEAST_MODE_DB <= (snr_db := self._required_snr_db(row)) <= MOST_MODE_DB:
            raise KeyProblem(
                f"{place}.{row.need_key}",
                f"is an SNR of {snr_db:.1f} dB in this receiver, and a mode must need between {LEAST_MODE_DB} and "
                f"{MOST_MODE_DB} dB: describe the receiver in [receiver], and give link.symbol_rate_hz",
            )

    @property
    def receiver(self) -> Receiver:
        """The curve from received power to SNR."""
        return self._receiver.built(Receiver(self.noise_dbm, self.exponent), self.centre_nm, self.symbol_rate_hz)

    @property
    def receiver_name(self) -> str:
        kind = self._receiver.kind
        if kind == "ideal":
            return "ideal heterodyne" if self.detection == "heterodyne" else "ideal IM/DD"
        return kind if kind == "coherent" else kind.upper()

    @property
    def direct_detection(self) -> bool:
        return self._receiver.kind in ("apd", "pin") or self.exponent == 2

    @property
    def polarisations(self) -> int:
        """As a datasheet's OSNR assumes, the ideal heterodyne receiver has two."""
        return self._receiver.polarisations or (1 if self.direct_detection else 2)

    @property
    def osnr_to_snr_db(self) -> float:
        return osnr_to_snr_db(self.centre_nm, self.symbol_rate_hz, self.polarisations)

    @property
    def has_ber_target(self) -> bool:
        """Without one, `ber_target` is one half, which every link meets."""
        return self.ber_target < NO_BER_TARGET

    @property
    def ber_assumed(self) -> bool:
        """Whether any BER of this link rests on an assumed curve, for want of a mode's `modulation`."""
        rows = zip(self.mode or (), self.listed_modes, strict=False)
        used = self.modes
        return any(row.from_datasheet and not row.modulation and mode in used for row, mode in rows)

    @property
    def modes(self) -> Modes:
        """From the lowest up. A datasheet's table is sorted, and loses the modes that others beat."""
        if any(row.from_datasheet for row in self.mode or ()):
            return worth_sending(self.listed_modes, self.ber_target, self.fec_ber_limit)
        return self.listed_modes

    @property
    def mode_notes(self) -> list[Caveat]:
        """The caveats on the modes that follow from this table alone."""
        notes, listed, used = [], self.listed_modes, self.modes
        if (
            self.has_ber_target
            and self.ber_target > self.fec_ber_limit
            and any(m.required_snr_db is None for m in used)
        ):
            text = "link.ber_target is above link.fec_ber_limit, so a block just over a mode's threshold is lost."
            notes.append(caveat("target-above-fec-limit", text))
        if beaten := [mode.name for mode in listed if mode not in used]:
            text = (
                f"{len(used)} of the {len(listed)} modes are used, and numbered by rising SNR. Left out, since "
                f"another carries as much and needs no more SNR: {', '.join(beaten)}."
            )
            notes.append(caveat("modes-left-out", text))
        gross = any(row.need_key and row.bits_per_symbol for row in self.mode or ())
        if gross and self.fec_overhead == Link.model_fields["fec_overhead"].default:
            text = (
                f"Goodput is less {self.fec_overhead:.0%} overhead for an outer code; set link.fec_overhead = 0 "
                "if the datasheet's bits_per_symbol is net of all coding, or give its rate_bps."
            )
            notes.append(caveat("fec-overhead-assumed", text))
        return notes

    @property
    def listed_modes(self) -> Modes:
        """One for each row. Without a BER target, every mode is switched in where it is first delivered."""
        modes = tuple(self._mode(row, number) for number, row in enumerate(self.mode or (), start=1)) or PAPER_MODES
        if self.has_ber_target:
            return modes
        return tuple(replace(mode, required_snr_db=mode.delivery_db(self.fec_ber_limit)) for mode in modes)

    def _mode(self, row: ModeRow, number: int) -> Mode:
        name, bits = row.name or f"mode {number}", row.bits_at(self._modem_rate_hz)
        if row.order and row.a and row.b:
            return Mode(name, row.order, bits, row.a, row.b)
        if row.modulation:
            return Mode.modulated(name, bits, self._required_snr_db(row), row.modulation)
        ber = min(self.ber_target if self.has_ber_target else _PAPER_BER_TARGET, self.fec_ber_limit)
        return Mode.from_datasheet(name, bits, self._required_snr_db(row), ber)

    def _required_snr_db(self, row: ModeRow) -> float:
        """A sensitivity or an OSNR is measured with the transceiver's own ceiling at work, so it passes through it."""
        if row.required_snr_db is not None:
            return row.required_snr_db
        if row.sensitivity_dbm is not None:
            return _unattenuated_db(self.receiver, power_dbm=row.sensitivity_dbm)
        if row.required_osnr_db is not None:
            return _unattenuated_db(self.receiver, level_db=row.required_osnr_db + self.osnr_to_snr_db)
        return MODULATIONS[row.modulation or ""].snr_db_at(self.fec_ber_limit)

    @property
    def mode_names(self) -> list[str]:
        """By mode number, so the first is off."""
        return ["off", *(mode.name for mode in self.modes)]

    @property
    def thresholds_db(self) -> tuple[float, ...]:
        return self._thresholds_db or tuple(thresholds_db(self.modes, self.ber_target).tolist())

    @property
    def delivery_db(self) -> tuple[float, ...]:
        return tuple(delivery_limits_db(self.modes, self.fec_ber_limit).tolist())

    @property
    def gains_db(self) -> tuple[float, ...]:
        return self.gain_db or (0.0,) * len(self.wavelengths_nm)

    @property
    def centre_nm(self) -> float:
        return sum(self.wavelengths_nm) / len(self.wavelengths_nm)

    @property
    def exponent(self) -> int:
        """The paper's r: the ideal receiver's SNR goes as received power to this power. See `Receiver.exponent`."""
        return 2 if self.detection == "imdd" and self._receiver.kind == "ideal" else 1

    @property
    def net_symbol_rate_hz(self) -> float:
        """Symbols per second that are left after guard time, the outer code's overhead and any erasure code's."""
        return self._modem_rate_hz * ((self.code and self.code.erasure_rate) or 1)

    @property
    def _modem_rate_hz(self) -> float:
        return self.symbol_rate_hz * (1 - self.guard_s / self.block_s) / (1 + self.fec_overhead)

    @property
    def code(self) -> Code | None:
        coding = self._coding
        return (
            Code(max(round(coding.interleaver_s / self.block_s), 1), coding.erasure_rate)
            if coding.interleaver_s
            else None
        )

    @property
    def interleaved(self) -> bool:
        return bool(self._coding.interleaver_s and not self._coding.erasure_rate)

    @property
    def frame_blocks(self) -> int:
        """For so many blocks a policy chooses one mode."""
        return self.code.frame_blocks if self.code else 1

    @property
    def lock_db(self) -> float:
        usual_db = self.delivery_db[0] - _INTERLEAVED_LOCK_DB * self.interleaved
        return usual_db if self.lock_snr_db is None else self.lock_snr_db

    @property
    def geometry(self) -> Geometry:
        radius = self.beam_radius_m or _PAPER_BEAM_RADIUS_M
        if self.divergence_urad:
            radius = float(vacuum_radius_m(self.divergence_urad * 1e-6, self.centre_nm, self.distance_m))
        angles = math.radians(self.incidence_azimuth_deg), math.radians(self.incidence_polar_deg)
        return Geometry(self.distance_m, radius, self.lens_radius_m, *angles)

    def blocks_in(self, seconds: float) -> int:
        return Clock(self.block_s).blocks_in(seconds)


@lru_cache(maxsize=1024)
def _unattenuated_db(receiver: Receiver, *, power_dbm: float | None = None, level_db: float = 0.0) -> float:
    """The SNR at a power, or else at a level."""
    receiver = replace(receiver, attenuator_db=0.0)
    return float(receiver.snr_db(level_db if power_dbm is None else receiver.level_db(power_dbm)))
