"""The settings that settle what a record does not say about itself."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class RecordOptions(BaseModel):
    """Keys that stand beside `record` in a scenario, and that `inspect --set` takes."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    station: str | None = None
    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None
    visibility_unit: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    heave_positive: Literal["up", "down"] | None = None
    imu_flag_good: int | None = Field(None, ge=0, le=9)
    sentence: Literal["PSXN", "PASHR", "PRDID", "XDR"] | None = None
    clock: Literal["instrument", "logger"] | None = None
    rate_hz: float | None = Field(None, ge=1e-6, le=1e6)
