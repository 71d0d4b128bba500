"""The tables that describe weather, sea and tracking."""

from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from linkctl.channel.air.precipitation import LAWS
from linkctl.inputs.scenario.keys.idle import Idle
from linkctl.inputs.scenario.keys.recorded import Recorded
from linkctl.inputs.scenario.keys.section import KeyProblem, Section, one_of
from linkctl.theory.fog import FOG_CLASSES

DEFAULT_STATE = 3
WIND = "wind"  # as a coherence time: that which the wind across the path gives
_SLOWEST_LOOP_HZ = 0.05
_Rms = Annotated[float, Field(ge=0, le=100)]


class Fog(Recorded):
    rivals = ((("kind",), ("k", "beta"), ("visibility_m",), ("record",)),)

    kind: Annotated[str | None, one_of("clear", *FOG_CLASSES)] = None
    k: float | None = Field(None, ge=0.05, le=500)
    beta: float | None = Field(None, ge=1e-3, le=1e3)
    visibility_m: float | None = Field(None, ge=0, le=1e7)
    beyond_cap_m: float | None = Field(None, ge=0, le=1e7)
    visibility_factor: Annotated[float, Idle.NO_VISIBILITY] = Field(1, ge=0.01, le=100)
    aerosol: Annotated[str, one_of("kim", "maritime"), Idle.NO_VISIBILITY] = "maritime"
    contrast: Annotated[float, Idle.NO_VISIBILITY] = Field(0.05, ge=0.001, le=0.5)
    gases: bool | None = None
    coherence_s: Annotated[float, Idle.NO_FOG_CLASS] = Field(60, ge=0, le=1e7)
    transition_s: Annotated[float, Idle.NO_FOG_EVENT] = Field(0, ge=0, le=1e7)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.k is None) != (self.beta is None):
            raise KeyProblem("k" if self.k is None else "beta", "is missing: k and beta go together")
        return self

    @classmethod
    def reading_keys(cls) -> tuple[str, ...]:
        return ("beyond_cap_m", *super().reading_keys())

    @property
    def gamma(self) -> tuple[float, float] | None:
        """Shape k and scale β, if the fog follows the paper's law."""
        return (self.k, self.beta) if self.k and self.beta else FOG_CLASSES.get(self.kind or "")

    @property
    def has_visibility(self) -> bool:
        return self.visibility_m is not None or bool(self.record)

    @property
    def has_gases(self) -> bool:
        """By default they come with sea haze. Kim's law is used without them, and so are the paper's fog classes."""
        return self.has_visibility and self.aerosol == "maritime" if self.gases is None else self.gases


class Incidental(Recorded):
    """What a record of the weather may hold for only part of its time."""

    fill_gaps: bool | None = None

    @classmethod
    def reading_keys(cls) -> tuple[str, ...]:
        return ("fill_gaps", *super().reading_keys())


class Precipitation(Incidental):
    rivals = ((("rate_mm_h",), ("record",)), (("kind",), ("coefficient_db_km", "exponent")))

    kind: Annotated[str | None, one_of(*LAWS), Idle.DRY] = None
    rate_mm_h: float | None = Field(None, ge=0, le=2000)
    coefficient_db_km: Annotated[float | None, Idle.DRY] = Field(None, gt=0, le=100)
    exponent: Annotated[float | None, Idle.DRY] = Field(None, gt=0, le=3)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rate_mm_h is None and self.record is None:
            raise KeyProblem("rate_mm_h", "is missing: give rate_mm_h or record")
        if (self.coefficient_db_km is None) != (self.exponent is None):
            missing = "exponent" if self.exponent is None else "coefficient_db_km"
            raise KeyProblem(missing, "is missing: coefficient_db_km and exponent go together")
        return self


class Pointing(Section):
    rivals = ((("sigma",), ("xi", "q"), ("jitter_m",)),)

    sigma: float | None = Field(None, ge=0, le=1000)
    xi: float | None = Field(None, ge=1e-4, le=1e9)
    q: float | None = Field(None, ge=1e-6, le=1)
    jitter_m: tuple[_Rms, _Rms] | None = None
    coherence_s: float = Field(0.05, ge=0, le=1e7)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.q is not None and self.xi is None:
            raise KeyProblem("q", "needs xi beside it")
        return self

    @property
    def paper_sigma(self) -> float:
        return 1.0 if self.sigma is None else self.sigma


class Sea(Recorded):
    rivals = ((("hs_m",), ("state",), ("record",)),)

    hs_m: float | None = Field(None, ge=0, le=30)
    tp_s: float | None = Field(None, ge=1.5, le=30)
    state: int | None = Field(None, ge=0, le=9)
    from_deg: float | None = Field(None, ge=-360, le=360)

    @classmethod
    def displaced_by(cls, key: str, given: Collection[str] = ()) -> set[str]:
        return super().displaced_by(key, given) | ({"tp_s"} if key in ("state", "record") else set())


class Tracking(Section):
    bandwidth_hz: Annotated[float, Idle.JITTER_GIVEN, Idle.STILL] = Field(3, ge=_SLOWEST_LOOP_HZ, le=1e4)
    damping: Annotated[float, Idle.JITTER_GIVEN, Idle.STILL] = Field(0.707, ge=0.1, le=10)
    vibration_urad: Annotated[float, Idle.JITTER_GIVEN, Idle.BOTH_ASHORE, Idle.STILL, Idle.NO_SHIP_TO_SHAKE] = Field(
        50, ge=0, le=1e4
    )
    vibration_hz: Annotated[float, Idle.JITTER_GIVEN, Idle.STILL, Idle.NO_VIBRATION] = Field(25, ge=0.1, le=1e4)
    field_of_view_urad: float | None = Field(None, gt=0, le=1e6)
    reacquire_s: Annotated[float, Idle.NOTHING_TO_REACQUIRE] = Field(1, ge=0, le=1e5)
    handover_s: Annotated[float | None, Idle.ONE_TERMINAL] = Field(None, ge=0, le=1e5)
    coast_s: Annotated[float, Idle.LOCK_NEVER_LOST] = Field(0.25, ge=0, le=1e5)
    fine_bandwidth_hz: float | None = Field(0, ge=0, le=1e6)
    sensor_noise_urad: Annotated[float, Idle.NO_FINE_LOOP] = Field(1, ge=0, le=1e4)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fine_bandwidth_hz and self.fine_bandwidth_hz < _SLOWEST_LOOP_HZ:
            raise KeyProblem("fine_bandwidth_hz", f"should be {_SLOWEST_LOOP_HZ} or more, or 0 for no mirror")
        return self

    @property
    def handover_time_s(self) -> float:
        return self.reacquire_s if self.handover_s is None else self.handover_s


def _unless_wind(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() == WIND else value


class Scintillation(Incidental):
    """`coherence_s` is None where it follows the wind."""

    rivals = ((("cn2",), ("index",), ("record",)),)

    model: Annotated[str, one_of("log-normal", "lognormal", "gamma-gamma"), Idle.WAVE_OPTICS] = "gamma-gamma"
    cn2: float | None = Field(None, ge=0, le=1e-10)
    cn2_factor: Annotated[float, Idle.INDEX_GIVEN] = Field(1, ge=1e-3, le=1e3)
    index: float | None = Field(None, ge=0, le=10)
    height_m: Annotated[float | None, Idle.CN2_NOT_ESTIMATED] = Field(None, ge=0.1, le=1000)
    coherence_s: Annotated[float | None, Field(ge=0, le=1e7), BeforeValidator(_unless_wind)] = 0.01
    coherence_factor: float = Field(1, ge=1e-3, le=1e3)
    correlation: Annotated[float, Idle.ONE_WAVELENGTH] = Field(1, ge=0, le=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cn2 is None and self.index is None and self.record is None:
            raise KeyProblem("cn2", "is missing: give cn2, index or record")
        return self

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler, how: SerializationInfo) -> dict[str, Any]:
        windy = self.coherence_s is None and ("coherence_s" in self.model_fields_set or not how.exclude_unset)
        return {**dump(self), **({"coherence_s": WIND} if windy else {})}


class Blackouts(Section):
    every_s: float = Field(ge=1e-6, le=1e9)
    length_s: float = Field(ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.length_s >= self.every_s:
            raise KeyProblem("length_s", "should be less than every_s, which is from one's start to the next's")
        return self


class Surroundings(Section):
    """The tables of a scenario that describe the channel. A new loss's table is added here."""

    fog: Annotated[Fog, Idle.TRACE] = Fog()
    precipitation: Annotated[Precipitation | None, Idle.TRACE] = None
    pointing: Annotated[Pointing | None, Idle.TRACE] = None
    sea: Annotated[Sea | None, Idle.TRACE] = None
    tracking: Annotated[Tracking, Idle.TRACE] = Tracking()
    scintillation: Annotated[Scintillation | None, Idle.TRACE] = None
    blackouts: Annotated[Blackouts | None, Idle.TRACE] = None
