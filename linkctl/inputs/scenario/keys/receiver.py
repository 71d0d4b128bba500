"""The [receiver] table."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from linkctl.inputs.scenario.keys.idle import Idle
from linkctl.inputs.scenario.keys.section import KeyProblem, Section, one_of
from linkctl.theory.receiver import Receiver

# The keys that only some kinds take, with the figures assumed for those left out.
KINDS: dict[str, dict[str, float]] = {
    "ideal": {},
    "coherent": {"noise_figure_db": 5.0, "polarisations": 2},
    "pin": {"responsivity_a_w": 0.9, "thermal_noise_pa_rthz": 15.0},
    "apd": {"responsivity_a_w": 0.9, "thermal_noise_pa_rthz": 15.0, "gain": 10.0, "excess_noise": 5.0},
}
KIND_KEYS = frozenset(key for keys in KINDS.values() for key in keys)
_EXCESS_NOISE_INDEX = 0.7  # F goes as this power of the gain, as is usual for InGaAs


class ReceiverTable(Section):
    """Without `kind` it is the simplest that takes the keys given. Every attribute that applies is filled in."""

    kind: Annotated[str, one_of(*KINDS)] = "ideal"
    coupling: Annotated[str, one_of("single-mode", "free-space"), Idle.TRACE] = "free-space"
    noise_figure_db: float | None = Field(None, ge=0, le=40)
    polarisations: int | None = Field(None, ge=1, le=2)
    responsivity_a_w: float | None = Field(None, ge=0.001, le=20)
    thermal_noise_pa_rthz: float | None = Field(None, ge=0, le=1e5)
    gain: float | None = Field(None, ge=1, le=1e4)
    excess_noise: float | None = Field(None, ge=1, le=1e3)
    max_snr_db: float | None = Field(None, ge=-10, le=200)
    overload_dbm: Annotated[float | None, Idle.TRACE_OF_SNR] = Field(None, ge=-100, le=100)
    attenuator_db: Annotated[float, Idle.TRACE_OF_SNR, Idle.NO_OVERLOAD] = Field(0, ge=0, le=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        own = {key for key in KIND_KEYS if getattr(self, key) is not None}
        if "kind" not in self.model_fields_set:
            self.fill_in(kind=max(KINDS, key=lambda kind: len(own & KINDS[kind].keys())))
        for key in sorted(own - KINDS[self.kind].keys()):
            takers = " or ".join(f'"{kind}"' for kind, keys in KINDS.items() if key in keys)
            raise KeyProblem(key, f'is for a receiver of kind {takers}, and this one is "{self.kind}"')
        if self.kind == "coherent":
            if self.coupling == "free-space" and "coupling" in self.model_fields_set:
                raise KeyProblem(
                    "coupling", 'must be "single-mode", or receiver.kind another: a coherent one takes a fibre'
                )
            self.fill_in(coupling="single-mode")
        assumed = {key: value for key, value in KINDS[self.kind].items() if key not in own}
        if "excess_noise" in assumed and self.gain:
            scale = (self.gain / KINDS["apd"]["gain"]) ** _EXCESS_NOISE_INDEX
            assumed["excess_noise"] = round(max(1.0, assumed["excess_noise"] * scale), 2)
        self.fill_in(**assumed)
        return self

    @property
    def single_mode(self) -> bool:
        """Whether the light must be coupled into a single-mode fibre."""
        return self.coupling == "single-mode"

    def built(self, ideal: Receiver, wavelength_nm: float, symbol_rate_hz: float) -> Receiver:
        """`ideal` is the receiver that the [link] table describes by itself."""
        receiver = ideal
        if self.noise_figure_db is not None and self.polarisations:
            receiver = Receiver.coherent(wavelength_nm, symbol_rate_hz, self.noise_figure_db, self.polarisations)
        elif self.responsivity_a_w and self.thermal_noise_pa_rthz is not None:
            figures = self.responsivity_a_w, self.thermal_noise_pa_rthz * 1e-12, self.gain or 1, self.excess_noise or 1
            receiver = Receiver.photodiode(symbol_rate_hz, *figures)
        return replace(
            receiver, max_snr_db=self.max_snr_db, overload_dbm=self.overload_dbm, attenuator_db=self.attenuator_db
        )
