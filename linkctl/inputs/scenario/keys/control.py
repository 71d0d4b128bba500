"""The tables that describe what the controller is told, the traffic that it carries, and what is expected of it."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from linkctl.inputs.scenario.keys.idle import Idle
from linkctl.inputs.scenario.keys.section import KeyProblem, Section, one_of

MOST_PILOTS = 10**7
_CONTROL_CHANNEL_DB = 4.0  # assumed: 3 dB under the paper's lowest mode


class Estimator(Section):
    pilots: int = Field(256, ge=0, le=MOST_PILOTS)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.pilots == 1:
            raise KeyProblem("pilots", "one pilot cannot tell signal from noise: give 2 or more, or 0 for exact")
        return self


class FeedbackLink(Section):
    delay_s: float = Field(0.002, ge=0, le=1e5)
    loss: float = Field(0, ge=0, le=1)
    spot_noise_m: Annotated[float | None, Idle.TRACE_HAS_NO_SPOT, Idle.FRAMES, Idle.SENSOR_UNREAD] = Field(
        None, ge=0, le=10
    )
    path: Annotated[str, one_of("radio", "optical")] = "radio"
    required_snr_db: Annotated[float | None, Idle.REPORTS_BY_RADIO] = Field(None, ge=-50, le=100)

    @property
    def least_snr_db(self) -> float | None:
        """What the opposite beam needs to carry a report; None if reports go by radio."""
        if self.path != "optical":
            return None
        return _CONTROL_CHANNEL_DB if self.required_snr_db is None else self.required_snr_db


class Coding(Section):
    interleaver_s: float = Field(0, ge=0, le=60)
    erasure_rate: Annotated[float | None, Idle.NO_FRAMES] = Field(None, ge=0.01, le=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.erasure_rate and "interleaver_s" not in self.model_fields_set:
            raise KeyProblem("erasure_rate", "needs coding.interleaver_s, the length of the frame that the code spans")
        return self


class Traffic(Section):
    rate_bps: float = Field(ge=1, le=1e15)
    buffer_s: float = Field(1, ge=0, le=1e5)
    retransmit: bool = True
    max_retries: Annotated[int | None, Idle.NO_RETRANSMISSION] = Field(None, ge=0, le=10**6)
    deadline_s: float = Field(0.1, gt=0, le=1e6)

    @property
    def retries(self) -> float:
        return (math.inf if self.max_retries is None else self.max_retries) if self.retransmit else 0


class Limits(Section):
    min_goodput_bps: float | None = Field(None, ge=0)
    min_oracle_share: float | None = Field(None, ge=0, le=1)
    min_availability: float | None = Field(None, ge=0, le=1)
    max_outage_s: float | None = Field(None, ge=0)
    max_switch_rate_hz: float | None = Field(None, ge=0)
    max_traffic_loss: float | None = Field(None, ge=0, le=1)
    max_traffic_late: float | None = Field(None, ge=0, le=1)
    max_latency_p99_s: float | None = Field(None, ge=0)
    max_latency_s: float | None = Field(None, ge=0)

    @property
    def on_traffic(self) -> list[str]:
        """The keys given that need a [traffic] table."""
        return [key for key in self.model_dump(exclude_none=True) if key.startswith(("max_traffic", "max_latency"))]


class Output(Section):
    interval_s: float | None = Field(None, gt=0, le=1e6)
    min_outage_s: float = Field(0.01, ge=0)
