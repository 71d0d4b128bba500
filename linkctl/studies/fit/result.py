"""A fitted channel, and how it stood up to the part of the log that it did not see."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linkctl.base.caveats import Caveat, as_json
from linkctl.base.shown import Shown
from linkctl.inputs.scenario.schema import Scenario
from linkctl.studies.fit.fades import FadeStatistics

LEVEL_TOLERANCE_DB, RATE_FACTOR, RATE_DEPTH_DB = 1.5, 2.0, 6


@dataclass(frozen=True)
class Check:
    measured: FadeStatistics  # on the held-out part
    emulated: FadeStatistics

    @property
    def level_error_db(self) -> float:
        """At 1 %. It is positive where the fit is too hopeful."""
        return self.emulated.levels_db["1%"] - self.measured.levels_db["1%"]

    @property
    def rate_ratio(self) -> float | None:
        """Of emulated to measured 6 dB fades, or None if the log has none."""
        measured_hz = self.measured.at(RATE_DEPTH_DB)["rate_hz"]
        return self.emulated.at(RATE_DEPTH_DB)["rate_hz"] / measured_hz if measured_hz else None

    @property
    def level_met(self) -> bool:
        return abs(self.level_error_db) <= LEVEL_TOLERANCE_DB

    @property
    def rate_met(self) -> bool | None:
        """None where so few fades were seen and expected that their difference may be chance."""
        seen = self.measured.at(RATE_DEPTH_DB)["count"]
        expected = self.emulated.at(RATE_DEPTH_DB)["rate_hz"] * self.measured.seconds
        if max(seen, expected) < 10:
            return None
        return bool(min(seen, expected) > 0 and abs(math.log(expected / seen)) <= math.log(RATE_FACTOR))

    @property
    def misses(self) -> list[str]:
        side = "too high" if self.level_error_db > 0 else "too low"
        measured_hz, emulated_hz = (one.at(RATE_DEPTH_DB)["rate_hz"] for one in (self.measured, self.emulated))
        level = f"the fit's 1 % level is {abs(self.level_error_db):.1f} dB {side}"
        rate = f"{RATE_DEPTH_DB} dB fades come {measured_hz:.2g} times a second, where the fit has {emulated_hz:.2g}"
        return [text for text, met in ((level, self.level_met), (rate, self.rate_met)) if met is False]

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": not self.misses,
            "level_error_db": self.level_error_db,
            "rate_ratio": self.rate_ratio,
            "step_s": self.measured.step_s,
            "measured": self.measured.to_dict(),
            "emulated": self.emulated.to_dict(),
        }


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Shown):
    """`settings` has the fitted keys, dotted as `--set` takes them. `scenario` goes wherever a scenario does."""

    view = "fit"

    settings: dict[str, Any]
    scenario: Scenario
    toml: str  # the scenario's text
    mean_snr_db: float  # at the mean power
    record: dict[str, Any]  # what was read, and how
    caveats: list[Caveat]
    held_out: Check = field(repr=False)
    file: Path | None = None
    report: Path | None = None

    @property
    def check(self) -> dict[str, Any]:
        """The fades of the held-out part of the log, beside those of the fitted channel."""
        return self.held_out.to_dict()

    def to_dict(self) -> dict[str, Any]:
        """What `linkctl fit --json` prints."""
        return {
            "settings": self.settings,
            "check": self.check,
            "mean_snr_db": self.mean_snr_db,
            "record": self.record,
            "file": self.file and str(self.file),
            "report": self.report and str(self.report),
            **as_json(self.caveats),
        }
