"""A whole scenario."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from linkctl.base import limits
from linkctl.base.dates import parse_date
from linkctl.inputs.replay.window import WEATHER_TABLES
from linkctl.inputs.scenario.duration import parse_duration
from linkctl.inputs.scenario.keys.control import Coding, Estimator, FeedbackLink, Limits, Output, Traffic
from linkctl.inputs.scenario.keys.idle import Idle
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.keys.policy import PolicyChoice
from linkctl.inputs.scenario.keys.receiver import ReceiverTable
from linkctl.inputs.scenario.keys.recorded import Recorded, Trace
from linkctl.inputs.scenario.keys.section import KeyProblem, Section
from linkctl.inputs.scenario.keys.ships import Ships
from linkctl.inputs.scenario.keys.surroundings import Precipitation, Scintillation, Surroundings
from linkctl.theory.loss import paper_error_db
from linkctl.theory.pointing import Geometry

FORMAT = 2
_READABLE = ("1", "2")
_PAPERS_TOLERANCE_DB = 0.5
# By table, the keys whose defaults may depend on what a record holds.
_OPEN_TO_WEATHER: dict[str, Collection[str]] = {"scintillation": ("cn2",), "precipitation": ("rate_mm_h",)}
_OPEN_TO_POWER_LOG: dict[str, Collection[str]] = {
    "link": ("wavelengths_nm", "ber_target", "relock_s", "symbol_rate_hz", "noise_dbm", "detection"),
    "receiver": tuple(ReceiverTable.model_fields),
}


@dataclass(frozen=True)
class Recordings:
    """What the scenario's records turn out to hold."""

    read: bool = False  # until then, nothing is known of them
    turbulence: str | None = None  # the table whose record gives Cn², or the weather to estimate it from
    rain: str | None = None  # the table whose record has precipitation
    power_log: bool = False


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from. A file can set nothing of this but `given`."""

    source: str = "scenario"
    allowed_code: frozenset[str] = frozenset()  # policies named on the command line or in Python
    overridden: frozenset[str] = frozenset()  # the dotted keys that were set there
    dropped: tuple[tuple[str, str], ...] = ()  # from `overrides.dropped_by`, for overrides and events alike
    given: frozenset[str] = frozenset()  # of a stored scenario: the keys that its original gave
    recordings: Recordings = field(default_factory=Recordings)
    defaults: Mapping[str, Any] = field(default_factory=dict)  # from `defaults.usual_values`: those in force


class Event(Section):
    at_s: float = Field(ge=0, le=1e12)
    set: dict[str, Any] = Field(min_length=1)
    note: str | None = None


class Scenario(Surroundings):
    """Every key of a scenario file, checked. docs/scenarios.md describes them."""

    rivals = ((("pointing",), ("sea",)),)

    format: int = FORMAT
    name: str = Field("scenario", max_length=200)
    description: str | None = None
    duration_s: float | None = Field(None, gt=0, le=1e12)
    stop_s: float | None = Field(None, gt=0, le=1e12)
    seed: int = Field(1, ge=0, lt=2**63)
    start: datetime | None = None
    receiver: Annotated[ReceiverTable, Idle.TRACE_AND_MODES_IN_SNR] = (
        ReceiverTable()
    )  # before the link, whose modes depend on it
    coding: Coding = Coding()
    link: Link = Link()
    ships: Annotated[Ships, Idle.TRACE] = Ships()
    trace: Trace = Trace()
    estimator: Annotated[Estimator, Idle.ORACLE] = Estimator()
    feedback: FeedbackLink = FeedbackLink()
    traffic: Traffic | None = None
    policy: PolicyChoice = PolicyChoice()
    limits: Limits = Limits()
    output: Output = Output()
    event: tuple[Event, ...] = ()

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @model_validator(mode="before")
    @classmethod
    def _check_format(cls, data: Any) -> Any:
        """Format 1 has the same keys. What it stored has been migrated by now."""
        if not isinstance(data, dict) or "format" not in data:
            return data
        if str(data["format"]) not in _READABLE:
            problem = f"this release reads formats 1 and {FORMAT}, not {data['format']!r}; a newer linkctl may read it"
            raise KeyProblem("format", problem)
        return data | {"format": FORMAT}

    @field_validator("duration_s", mode="before")
    @classmethod
    def _allow_units(cls, duration: Any) -> Any:
        return parse_duration(duration)

    @field_validator("start", mode="before")
    @classmethod
    def _check_start(cls, start: Any) -> datetime | None:
        return None if start is None else parse_date(start)

    @field_validator("link")
    @classmethod
    def _equip(cls, link: Link, checked: ValidationInfo) -> Link:
        parts = [checked.data.get(name) for name in ("receiver", "coding")]
        return link.equipped_with(parts[0], parts[1]) if parts[0] and parts[1] else link

    @model_validator(mode="after")
    def _check(self) -> Self:
        link = self.link
        anchors = (link.clear_snr_db, link.mean_snr_db, link.tx_power_dbm, self.trace.record)
        if all(anchor is None for anchor in anchors):
            raise KeyProblem("link", "needs an SNR anchor: give clear_snr_db, mean_snr_db or tx_power_dbm")
        if self.pointing and (self.ships.tx.record or self.ships.rx.record):
            raise KeyProblem("pointing", "conflicts with a ship's motion record: give only one of them")
        if self.policy.mode and self.policy.mode > len(link.modes):
            raise KeyProblem("policy.mode", f"is {self.policy.mode}, and the link has {len(link.modes)} modes")
        if self.feedback.path == "optical" and not link.duplex:
            raise KeyProblem("feedback.path", "optical feedback goes over the reverse beam: set link.duplex = true")
        if self.traffic is None and (keys := self.limits.on_traffic):
            raise KeyProblem(f"limits.{keys[0]}", "needs a [traffic] table")
        sizes = (
            ("duration_s", link.blocks_in(self.duration_s or 0), "blocks", limits.BLOCKS),
            ("feedback.delay_s", self.delay_blocks, "blocks of delay", limits.DELAY_BLOCKS),
            (
                "coding.interleaver_s",
                link.frame_blocks * len(link.wavelengths_nm),
                "blocks × wavelengths in a frame",
                limits.FRAME_SAMPLES,
            ),
            ("event", len(self.event), "events", limits.EVENTS),
            (
                "output.interval_s",
                self.interval_blocks * len(link.wavelengths_nm),
                "blocks × wavelengths in a timeline row",
                limits.INTERVAL_SAMPLES,
            ),
        )
        for key, size, unit, limit in sizes:
            if size > limit:
                raise KeyProblem(key, f"makes {size:,} {unit}; the limit is {limit:,}")
        return self

    @model_serializer(mode="wrap")
    def _without_stand_ins(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A default that a record may yet replace is left out, so that the dump loads as the same scenario."""
        tables: dict[str, Any] = dump(self)
        if self.origin.recordings.read:
            return tables
        open_keys = _OPEN_TO_WEATHER if self.recorded.keys() & set(WEATHER_TABLES) else {}
        for table, keys in (_OPEN_TO_POWER_LOG if self.trace.record else open_keys).items():
            for key in set(keys) & (tables.get(table) or {}).keys() - getattr(
                getattr(self, table), "model_fields_set", set()
            ):
                del tables[table][key]
        return tables

    @classmethod
    def displaced_by(cls, key: str, given: Collection[str] = ()) -> set[str]:
        return super().displaced_by(key, given) | ({"stop_s"} if key == "duration_s" else set())

    @property
    def origin(self) -> Origin:
        return self._origin

    def coming_from(self, origin: Origin) -> Self:
        copy = self.model_copy()
        copy._origin = origin
        return copy

    @property
    def at_sea(self) -> bool:
        """Whether ships' motion moves the beam."""
        moving = self.sea or self.ships.tx.record or self.ships.rx.record or (self.has_positions and not self.pointing)
        return not self.trace.record and bool(moving)

    @property
    def has_positions(self) -> bool:
        """Whether the range and bearing follow from where the terminals are."""
        return not self.trace.record and self.ships.tx.placed

    @property
    def has_ships(self) -> bool:
        """Whether the terminals have heights, so that the Earth can come between them."""
        return not self.trace.record and (self.at_sea or self.ships.tx.described or self.ships.rx.described)

    @property
    def geometry(self) -> Geometry:
        """At `link.distance_m`. The paper's formula for the beam on the lens is kept for its ξ, which is a parameter
        of that formula, and for its σ wherever the mean power comes out right.
        """
        geometry, pointing = self.link.geometry, self.pointing
        papers = pointing is not None and pointing.jitter_m is None and not self.has_positions
        if papers and pointing and pointing.xi is None:
            papers = _papers_formula_holds(geometry, pointing.paper_sigma)
        return replace(geometry, exact=not papers, across_beam=self.at_sea)

    @property
    def turbulence(self) -> Scintillation | None:
        """[scintillation], unless it says that there is none."""
        return None if self.scintillation and self.scintillation.cn2 == 0 else self.scintillation

    @property
    def rainfall(self) -> Precipitation | None:
        """[precipitation], unless it says that there is none."""
        return None if self.precipitation and self.precipitation.rate_mm_h == 0 else self.precipitation

    @property
    def beam_height_m(self) -> float:
        """The height for which Cn² is estimated."""
        given = self.scintillation.height_m if self.scintillation else None
        return given or (self.ships.tx.above_sea_m + self.ships.rx.above_sea_m) / 2

    @property
    def delay_blocks(self) -> int:
        """A report made in block n is first usable in block n plus this."""
        return self.link.blocks_in(max(0.0, self.feedback.delay_s - self.link.guard_s))

    @property
    def delay_frames(self) -> int:
        """The same for a frame's report, which is made in its last block and first usable at a frame's start."""
        return (self.delay_blocks + 2 * (size := self.link.frame_blocks) - 2) // size

    @property
    def interval_blocks(self) -> int:
        """Blocks in one timeline row: a second's worth by default, or as many as the limit allows."""
        if self.output.interval_s:
            return max(1, self.link.blocks_in(self.output.interval_s))
        return min(self.link.blocks_in(1.0), limits.INTERVAL_SAMPLES // len(self.link.wavelengths_nm))

    @property
    def recorded(self) -> dict[str, Recorded]:
        """The tables whose files drive this scenario, by dotted name. A trace replaces all the others."""
        if self.trace.record:
            return {"trace": self.trace}
        tables: dict[str, Recorded | None] = {
            **{key: getattr(self, key) for key in WEATHER_TABLES},
            **self.ships.by_key,
            **{f"{key}.track": ship.track_table for key, ship in self.ships.by_key.items()},
        }
        return {name: table for name, table in tables.items() if table and table.file}


@lru_cache(maxsize=256)
def _papers_formula_holds(geometry: Geometry, sigma: float) -> bool:
    return abs(paper_error_db(geometry, geometry.paper_covariance_m2(sigma))) <= _PAPERS_TOLERANCE_DB
