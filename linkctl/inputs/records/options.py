"""The settings that settle what a record does not say about itself."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, ValidationError

from linkctl.base.errors import InputError, did_you_mean

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]


class RecordOptions(BaseModel):
    """Keys that stand beside `record` in a scenario, and that `inspect --set` takes."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    station: str | None = None
    member: str | None = None  # picks the file in a ZIP archive
    mmsi: int | None = Field(None, ge=0, le=999_999_999)
    position: tuple[Latitude, Longitude] | None = None  # picks the cell of a grid
    month: str | None = Field(None, pattern=r"^(19|20)\d\d-(0[1-9]|1[0-2])$")  # of the first of undated METARs
    ulen_m: float | None = Field(None, ge=1e-3, le=1e4)  # the length that scales a WAMIT table's rotations
    header_line: int | None = Field(None, ge=0, le=500)  # of a table; 0 if it has none
    select: dict[str, str] | None = None  # an entry along each dimension of a NetCDF file that is named
    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None
    visibility_unit: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    swapped_dates: bool | None = None
    timezone: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    heave_positive: Literal["up", "down"] | None = None
    roll_positive: Literal["port-up", "starboard-up"] | None = None
    pitch_positive: Literal["bow-up", "bow-down"] | None = None
    phase_positive: Literal["lead", "lag"] | None = None
    running_total: bool | None = None  # whether amounts of precipitation add up from row to row
    mean_dbm: float | None = Field(None, ge=-150, le=60)  # the mean power of a log that has no absolute level
    dark_level: float | None = None  # what a linear log of power reads with no light, in its own unit
    good_flags: tuple[str, ...] | None = None
    imu_flag_good: int | None = Field(None, ge=0, le=9)
    sentence: Literal["PSXN", "PASHR", "PRDID", "XDR"] | None = None
    ignore_checksums: bool | None = None
    clock: Literal["instrument", "logger"] | None = None
    rate_hz: float | None = Field(None, ge=1e-6, le=1e6)


class WatchedOptions(RecordOptions):
    """Options that remember which of them a reader has looked at."""

    _consulted: set[str] = PrivateAttr(default_factory=set)

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if value is not None and name in _NAMES:
            self.__pydantic_private__["_consulted"].add(name)  # type: ignore[index]
        return value

    def unconsulted(self) -> list[str]:
        """Those that were given to no purpose. A grid's `position` may have come from the ships' own."""
        given = self.model_dump(exclude_none=True, exclude={"position", "encoding", "member"})
        return [name for name in given if name not in self._consulted]


_NAMES = frozenset(RecordOptions.model_fields)


def options_from(settings: Mapping[str, Any]) -> RecordOptions:
    """Options from dotted keys, such as `columns.hs_m`."""
    nested: dict[str, Any] = {}
    for key, value in settings.items():
        name, _, inner = key.lower().partition(".")
        if name not in RecordOptions.model_fields:
            raise InputError(f"{key!r} is not a setting for records; {did_you_mean(name, RecordOptions.model_fields)}")
        if name in ("position", "good_flags") and not isinstance(value, list | tuple):
            value = str(value).strip("[]()").split(",")
        earlier = nested.get(name)
        nested[name] = {**(earlier if isinstance(earlier, dict) else {}), inner: value} if inner else value
    try:
        return RecordOptions.model_validate(nested)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, fault['loc']))} = {fault['input']!r}: {fault['msg']}") from None
