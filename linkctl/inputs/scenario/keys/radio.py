"""[radio]: a fallback between the same two ends."""

from typing import Self

from pydantic import Field, model_validator

from linkctl.base import limits, wording
from linkctl.inputs.scenario.keys.section import KeyProblem, Section


class RadioMode(Section):
    name: str | None = Field(None, max_length=40)
    rate_bps: float = Field(ge=1, le=1e12)
    sensitivity_dbm: float = Field(ge=-150, le=0)

    @property
    def label(self) -> str:
        return self.name or wording.bit_rate(self.rate_bps)


class RadioTable(Section):
    frequency_ghz: float = Field(ge=2, le=90)
    tx_power_dbm: float = Field(ge=-30, le=60)
    antenna_gain_dbi: float = Field(ge=0, le=65)
    loss_db: float = Field(2, ge=0, le=100)
    switch_s: float = Field(0.05, ge=0, le=600)
    restore_s: float = Field(2, ge=0, le=3600)
    max_beam_loss: float = Field(0.01, ge=1e-6, le=0.5)
    silent: bool = False
    mode: tuple[RadioMode, ...] = Field(min_length=1, max_length=limits.MODES)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for number, row in enumerate(self.mode, start=1):
            if any(row.label == other.label or row.rate_bps == other.rate_bps for other in self.mode[: number - 1]):
                raise KeyProblem(f"mode[{number}]", "has the rate or the name of an earlier mode: give each its own")
        return self

    @property
    def modes(self) -> list[RadioMode]:
        """The slowest first."""
        return sorted(self.mode, key=lambda row: row.rate_bps)
