"""The tables that describe what carries the two terminals."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from linkctl.channel.ships.hulls import HULLS, Hull
from linkctl.channel.ships.vessel import Terminal
from linkctl.inputs.records.options import RecordOptions
from linkctl.inputs.replay.window import MOTION_FIELDS
from linkctl.inputs.scenario.keys.idle import Idle
from linkctl.inputs.scenario.keys.recorded import Recorded
from linkctl.inputs.scenario.keys.section import KeyProblem, Section, one_of

SHORE = "shore"
DIMENSIONS = ("length_m", "beam_m", "draught_m", "block_coefficient", "roll_period_s")
AFLOAT_ONLY = ("track", "speed_m_s", "lever_arm_m")
_TRACK_FIELDS = ("latitude_deg", "longitude_deg", "course_deg", "speed_m_s")
_DEFAULT_HULL = "supply"

Metres = Annotated[float, Field(ge=-500, le=500)]
Degrees = Annotated[float, Field(ge=-360, le=360)]


def _as_sectors(value: Any) -> Any:
    lone = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    return [value] if lone else value


Sectors = Annotated[tuple[tuple[Degrees, Degrees], ...] | None, BeforeValidator(_as_sectors)]


class TerminalRow(Section):
    """One of several on a ship. What it leaves unsaid is the ship's."""

    lever_arm_m: tuple[Metres, Metres, Metres] | None = None
    height_m: float | None = Field(None, gt=0, le=9000)
    blind_deg: Sectors = Field(None, max_length=64)


class Ship(Recorded):
    rivals = ((("hull", *DIMENSIONS), ("rao",), ("record",)), (("track",), ("position",)))

    hull: Annotated[str | None, one_of(*HULLS, SHORE), Idle.HULL_UNUSED] = None
    length_m: Annotated[float | None, Idle.HULL_UNUSED] = Field(None, ge=2, le=500)
    beam_m: Annotated[float | None, Idle.HULL_UNUSED] = Field(None, ge=0.3, le=150)
    draught_m: Annotated[float | None, Idle.NO_SEA] = Field(None, ge=0.05, le=40)
    block_coefficient: Annotated[float | None, Idle.NO_SEA] = Field(None, ge=0.1, le=1)
    roll_period_s: Annotated[float | None, Idle.NO_SEA] = Field(None, ge=0.5, le=60)
    rao: Annotated[str | None, Idle.NO_SEA] = Field(None, min_length=1)
    track: str | None = Field(None, min_length=1)
    cutoff_hz: Annotated[float | None, Idle.MOTION_NOT_LOGGED] = Field(None, ge=0.05, le=10)
    heading_deg: Annotated[Degrees, Idle.HEADING_LOGGED, Idle.ASHORE_WITH_NO_SECTOR, Idle.HEADING_UNUSED] = 0
    speed_m_s: Annotated[float, Idle.ON_A_TRACK, Idle.SPEED_UNUSED_BESIDE_LOG, Idle.SPEED_UNUSED] = Field(
        0, ge=0, le=50
    )
    motion_factor: Annotated[float, Idle.ASHORE, Idle.MOTION_LOGGED, Idle.NO_SEA] = Field(1, ge=0, le=10)
    vibration_urad: Annotated[float | None, Idle.JITTER_GIVEN, Idle.STILL, Idle.AIM_UNUSED] = Field(None, ge=0, le=1e4)
    lever_arm_m: Annotated[tuple[Metres, Metres, Metres] | None, Idle.OWN_LEVER_ARMS, Idle.HULL_UNUSED] = None
    height_m: Annotated[float | None, Idle.OWN_HEIGHTS] = Field(None, gt=0, le=9000)
    blind_deg: Annotated[Sectors, Idle.OWN_SECTORS] = Field(None, max_length=64)
    terminal: tuple[TerminalRow, ...] | None = Field(None, max_length=8)
    repeat: Annotated[bool | None, Idle.NO_TRACK] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ashore:
            for key in (*DIMENSIONS, *AFLOAT_ONLY):
                if getattr(self, key):
                    raise KeyProblem(key, "does not apply to a terminal on the shore")
            if self.height_m is None and not self.each_terminal_gives("height_m"):
                raise KeyProblem("height_m", "is missing: give the shore terminal's height above the sea")
        rows = {f"terminal[{number}].": row for number, row in enumerate(self.terminal or (), start=1)}
        for place, row in ({"": self} | rows).items():
            if self.ashore and row.lever_arm_m:
                raise KeyProblem(f"{place}lever_arm_m", "does not apply to a terminal on the shore")
            if not self.ashore and (row.height_m or 0) > 500:
                raise KeyProblem(f"{place}height_m", f'is too high for a ship; on land, set hull = "{SHORE}"')
        if self.repeat and self.record:
            raise KeyProblem("repeat", "conflicts with record: a log of motion holds for one day's sea. Give a hull")
        if self.beam_m and self.beam_m > self.dimensions.length_m:
            raise KeyProblem("beam_m", f"is more than the ship's length of {self.dimensions.length_m:g} m")
        if self.mmsi is not None and not self.track and not self.record:
            raise KeyProblem("mmsi", "picks a ship from a track, and this table names none")
        return self

    @property
    def ashore(self) -> bool:
        return self.hull == SHORE

    @property
    def placed(self) -> bool:
        return bool(self.track or self.position)

    @property
    def described(self) -> bool:
        """Whether anything is said of it. A stored scenario spells out the default hull, which says nothing."""
        told = self.hull or self.file or self.placed or self.height_m or self.blind_deg or self.speed_m_s
        usual = HULLS[_DEFAULT_HULL]
        return bool(told or self.terminal) or self.dimensions != usual or self.terminal_m != usual.mast_m

    @property
    def file(self) -> str | None:
        return self.record or self.rao

    @property
    def options(self) -> RecordOptions:
        return _without(super().options, _TRACK_FIELDS) if self.track else super().options

    @property
    def track_table(self) -> Recorded | None:
        """The track as a record of its own. It shares the settings for reading with any other file of the ship."""
        if not self.track:
            return None
        options = _without(super().options, MOTION_FIELDS).model_dump()
        if self.record in (None, self.track):  # else these align the log with the track
            options |= {"offset_s": self.offset_s, "max_gap_s": self.max_gap_s}
        return Recorded(record=self.track, **options)

    @property
    def dimensions(self) -> Hull:
        """The preset, scaled to any length given, with any other given dimension put in."""
        preset = HULLS.get(self.hull or "", HULLS[_DEFAULT_HULL])
        scaled = preset.scaled_to(self.length_m or preset.length_m)
        return Hull(*(getattr(self, key) or getattr(scaled, key) for key in DIMENSIONS))

    @property
    def terminal_m(self) -> tuple[float, float, float]:
        """The terminal's place: forward, to starboard and up from the centre of motion."""
        if self.ashore:
            return 0.0, 0.0, 0.0
        forward, starboard, up = self.dimensions.mast_m
        return self.lever_arm_m or (forward, starboard, self.height_m or up)

    @property
    def above_sea_m(self) -> float:
        """Of its highest terminal."""
        return max(terminal.height_m for terminal in self.terminals)

    @property
    def terminals(self) -> list[Terminal]:
        """The centre of motion is taken at the waterline. A lever arm that does not reach above it tells no height."""
        forward, starboard, up = self.terminal_m
        found = []
        for row in self.terminal or [TerminalRow()]:
            arm_m = row.lever_arm_m or (forward, starboard, up if self.ashore else row.height_m or up)
            height_m = row.height_m or self.height_m or (arm_m[2] if arm_m[2] > 0 else self.dimensions.mast_m[2])
            found.append(Terminal(arm_m, height_m, (self.blind_deg if row.blind_deg is None else row.blind_deg) or ()))
        return found

    @property
    def has_blind_sector(self) -> bool:
        return any(terminal.blind_deg for terminal in self.terminals)

    def each_terminal_gives(self, *keys: str) -> bool:
        """Whether there are rows of terminals, and each has one of these keys."""
        rows = self.terminal or ()
        return bool(rows) and all(any(getattr(row, key) is not None for key in keys) for row in rows)

    @property
    def figures(self) -> dict[str, Any]:
        """The figures that it takes from its preset, unless they are given."""
        if self.ashore:
            return {}
        return {"lever_arm_m": self.terminal_m, **({} if self.file else asdict(self.dimensions))}

    @classmethod
    def reading_keys(cls) -> tuple[str, ...]:
        return tuple(key for key in super().reading_keys() if key != "position")

    @classmethod
    def displaced_by(cls, key: str, given: Collection[str] = ()) -> set[str]:
        return super().displaced_by(key, given) | (set(DIMENSIONS) if key == "hull" else set())


class Ships(Section):
    tx: Ship = Ship()
    rx: Ship = Ship()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tx.placed != self.rx.placed:
            raise KeyProblem("rx" if self.tx.placed else "tx", "needs a position or a track, as the other terminal has")
        return self

    @property
    def hand_over(self) -> bool:
        return any(len(ship.terminal or ()) > 1 for ship in (self.tx, self.rx))

    @property
    def by_key(self) -> dict[str, Ship]:
        return {"ships.tx": self.tx, "ships.rx": self.rx}


def _without(options: RecordOptions, fields: tuple[str, ...]) -> RecordOptions:
    """Without the columns and units of fields that the ship's other file holds."""
    kept = {
        key: {name: value for name, value in (getattr(options, key) or {}).items() if name not in fields} or None
        for key in ("columns", "units")
    }
    return options.model_copy(update=kept)
