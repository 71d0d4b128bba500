"""The settings of a monitor that are no keys of its scenario: how to read the telemetry, and when to raise alarms."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from linkctl.base.errors import InputError, did_you_mean
from linkctl.inputs.records.options import RecordOptions, options_from

_READING = ("columns", "units", "visibility_unit", "date_order", "timezone", "encoding", "decimal", "rate_hz")


class AlarmSettings(BaseModel):
    """docs/telemetry.md describes them."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    down_hold_s: float = Field(1, ge=0, le=86_400)
    stale_hold_s: float = Field(2, ge=0, le=86_400)
    excess_loss_db: float = Field(3, gt=0, le=200)
    excess_loss_hold_s: float = Field(10, ge=0, le=86_400)
    limit_hold_s: float = Field(5, ge=0, le=86_400)
    limit_window_s: float = Field(60, ge=1, le=3600)


@dataclass(frozen=True)
class MonitorSettings:
    reading: RecordOptions = field(default_factory=RecordOptions)
    alarms: AlarmSettings = field(default_factory=AlarmSettings)


def split_alarms(settings: Mapping[str, Any]) -> tuple[AlarmSettings | None, dict[str, Any]]:
    """The alarms' settings among these dotted keys, if there are any, and the other keys."""
    own, rest = _split(settings, ("alarms",))
    named = {key.lower().partition(".")[2]: value for key, value in own.items()}
    for name in named.keys() - AlarmSettings.model_fields.keys():
        raise InputError(f"alarms.{name}: is not a setting; {did_you_mean(name, AlarmSettings.model_fields)}")
    try:
        return AlarmSettings.model_validate(named) if named else None, rest
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"alarms.{fault['loc'][0]} = {fault['input']!r}: {fault['msg']}") from None


def split_settings(settings: Mapping[str, Any]) -> tuple[MonitorSettings, dict[str, Any]]:
    """The monitor's own of these dotted keys, and those that are left for the scenario."""
    reading, rest = _split(settings, _READING)
    alarms, rest = split_alarms(rest)
    return MonitorSettings(options_from(reading), alarms or AlarmSettings()), rest


def _split(settings: Mapping[str, Any], names: tuple[str, ...]) -> tuple[dict[str, Any], dict[str, Any]]:
    own = {key: value for key, value in settings.items() if key.lower().partition(".")[0] in names}
    return own, {key: value for key, value in settings.items() if key not in own}
