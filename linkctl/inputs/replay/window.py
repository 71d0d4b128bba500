"""Cut records to a run's window and put them on its clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError
from linkctl.inputs.records.doubts import require_settled
from linkctl.inputs.records.formats.recording import UP
from linkctl.inputs.records.reading import LEFT_OUT
from linkctl.inputs.records.record import Record, Series, Spectra
from linkctl.inputs.replay import gaps
from linkctl.inputs.replay.beyond_cap import Cap, uncapped
from linkctl.inputs.replay.coverage import ALWAYS, Coverage, Stretch, common, file_key, stretches, time_left
from linkctl.inputs.replay.outages import with_outages

WEATHER_TABLES = ("fog", "sea", "precipitation", "scintillation")
MOTION_FIELDS = ("heave_m", "roll_deg", "pitch_deg")
POSITION_FIELDS = ("latitude_deg", "longitude_deg")
SURFACE_FIELDS = ("air_temperature_c", "water_temperature_c", "wind_m_s")
_LOG_FIELDS = (*MOTION_FIELDS, "heading_deg")
_USED_FIELDS = {
    "fog": ("visibility_m",),
    "sea": ("hs_m", "tp_s", "from_deg"),
    "precipitation": ("precipitation_mm_h",),
    "scintillation": ("cn2", *SURFACE_FIELDS),
    "trace": ("snr_db", "power_dbm"),
}
_TRACK_GAP_S = 600.0  # AIS reports a slow ship every three minutes, and a report or two may be lost
_WEATHER_GAP_S = 3 * 3600.0
_SPARSEST_GAP_S = 3.5 * 86400  # a quantity may be read once a day, as the water's temperature often is
_MOTION_GAP_S = 3.0
_MARGIN = 400  # observations kept on either side, so that a run's first part does not depend on its length


@dataclass(frozen=True)
class Window:
    """A record with its times in seconds from the run's start."""

    fields: Mapping[str, Series]
    snr_db: tuple[Series, ...] = ()
    spectra: Spectra | None = None
    visibility_floor_m: float = 1.0
    direction_gap_s: float = np.inf  # across a longer gap in from_deg, the direction is unknown
    max_gap_s: Mapping[str, float] = field(default_factory=dict)  # by field: across a longer gap, it is unknown
    fill_gaps: bool = False  # where Cn² or the rain is unknown, it has its usual value
    cap: Cap | None = None  # visibilities beyond it are extrapolated
    least_visibility_m: float = 0.0  # of the whole record
    lap_s: float | None = None  # of a repeated track, whose times then count from a lap's start
    phase_s: float = 0.0  # how far into a lap the run starts

    def known(self, *names: str) -> list[Stretch]:
        """When all of these fields are."""
        return common(stretches(self.fields[name].time_s, self.max_gap_s.get(name, np.inf)) for name in names)

    @property
    def turbulence_fields(self) -> tuple[str, ...]:
        return ("cn2",) if "cn2" in self.fields else SURFACE_FIELDS


@dataclass
class Aligner:
    """One record in the role that a scenario's table gives it."""

    key: str
    record: Record
    source: str
    offset_s: float | None = None
    max_gap_s: float | None = None
    period_given: bool = False  # the scenario sets the waves' period, so the record need not
    fill_gaps: bool = False  # it covers all the record's time, whatever its own series lack
    first_s: float | None = None  # where an undated record begins; by default, once it has all that the role needs
    long_gaps: str | None = None  # `trace.gaps`
    beyond_cap_m: float | None = None
    added: list[Caveat] = field(default_factory=list)
    lap: Stretch | None = None  # what a repeated track sails, on the clock of `coverage`

    def __post_init__(self) -> None:
        if self.fill_gaps and self.key == "precipitation":
            self.record = _dry_where_blank(self.record)
        self._cap: Cap | None = None
        self._least_visibility_m, self._unbridged = 0.0, ""
        self._step_s = 0.0  # for so long the last sample of a stretch stands
        if self.key == "fog" and "visibility_m" in self.record.fields:
            self._lift_cap()
        if self.key == "trace":
            self._settle_gaps()
        self._needed = self._needed_series()
        if self.first_s is None:
            self.first_s = float(max(series.time_s[0] for series in self._needed))
        self._shift = (self.offset_s or 0.0) - (0.0 if self.record.dated else self.first_s)
        self.steady = (self.key in WEATHER_TABLES or self._is_track) and all(
            len(series.time_s) == 1 for series in self._needed
        )
        self.coverage = self._coverage(self._needed)
        if not (self.key in WEATHER_TABLES or self._is_track or self.key == "trace"):
            self.added += gaps.bridged(self._needed[0].time_s, self._max_gap_s(self._needed[0].time_s))

    def _lift_cap(self) -> None:
        record, seen = self.record, self.record.fields["visibility_m"]
        seen, self._cap = uncapped(seen, self.beyond_cap_m)
        self._least_visibility_m = float(seen.values.min()) or record.visibility_floor_m
        kept = [one for one in record.caveats if self.beyond_cap_m is None or one["code"] != "visibility-capped"]
        self.record = replace(record, fields={**record.fields, "visibility_m": seen}, caveats=kept)

    def _settle_gaps(self) -> None:
        if UP in self.record.fields:
            self.record, notes = with_outages(self.record, skip_silence=self.long_gaps == "skip")
            self.added += notes
            if self.long_gaps != "skip":
                self.max_gap_s = np.inf
                return
        if self.max_gap_s is None:
            self.max_gap_s, self._unbridged = gaps.bridgeable_s(self.record, self.long_gaps)
        self._step_s = max((_spacing_s(series.time_s) for series in gaps.columns_of(self.record)), default=0.0)
        for series in gaps.columns_of(self.record):
            self.added += gaps.bridged(series.time_s, self.max_gap_s)
        self.record, notes = gaps.settled(self.record, self.long_gaps, self.max_gap_s)
        self.added += notes
        if self.long_gaps:
            self.max_gap_s = np.inf

    @property
    def caveats(self) -> list[Caveat]:
        """The record's warnings that bear on its role, all of its notes, and what the role adds."""
        return [*self.record.caveats_about(*self._used), *self.added]

    @property
    def _used(self) -> tuple[str, ...]:
        if self.key == "scintillation" and "cn2" in self.record.fields:
            return ("cn2",)
        return _USED_FIELDS.get(self.key, (*POSITION_FIELDS, "heading_deg") if self._is_track else _LOG_FIELDS)

    @property
    def _extent_s(self) -> tuple[float, float]:
        times = [series.time_s for series in self.record.fields.values()]
        return min(float(each[0]) for each in times), max(float(each[-1]) for each in times)

    @property
    def _is_track(self) -> bool:
        return self.key.endswith(".track")

    def window(self, start: float, duration_s: float, *, partial: bool = False) -> Window:
        """`start` is on the clock of `coverage`. If `partial`, the record need not cover all of the time."""
        if self.lap:
            lap_s, shift = self.lap[1] - self.lap[0], self._shift - self.lap[0]
            whole = {name: Series(one.time_s + shift, one.values) for name, one in self.record.fields.items()}
            return Window(whole, lap_s=lap_s, phase_s=(start - self.lap[0]) % lap_s)
        shift = self._shift - start

        def inside(time_s: Floats) -> slice:
            low, high = np.searchsorted(time_s, [-shift, duration_s - shift])
            return slice(max(0, low - _MARGIN), high + _MARGIN)

        def cut(series: Series) -> Series:
            rows = inside(series.time_s)
            return Series(series.time_s[rows] + shift, series.values[rows])

        fields = {name: cut(series) for name, series in self.record.fields.items()}
        direction_gap_s = np.inf
        if partial and self.key == "sea" and "from_deg" in fields:
            direction_gap_s = self._max_gap_s(fields["from_deg"].time_s)
        for name in {
            "sea": [] if partial else ["from_deg"],
            "ships.tx": ["heading_deg"],
            "ships.rx": ["heading_deg"],
        }.get(self.key, []):
            # A direction may start or end a few samples apart from the rest, and is held there.
            if name in fields and not self._covers(self.record.fields[name], start, duration_s):
                del fields[name]
                text = f"{name} does not cover the run, so {self.key}.{name} or its default is used"
                self.added.append(caveat("direction-uncovered", text))
        if self.steady:
            self.added.append(caveat("record-steady", "the record holds one observation, which is taken as steady"))
        spectra = self.record.spectra
        if spectra is not None:
            rows = inside(spectra.time_s)
            spectra = Spectra(spectra.time_s[rows] + shift, spectra.frequency_hz, spectra.density[rows])
        snr_db = tuple(cut(series) for series in self.record.snr_db.values())
        max_gap_s = {
            name: self.max_gap_s or min(self._max_gap_s(series.time_s), _SPARSEST_GAP_S)
            for name, series in self.record.fields.items()
            if self.key in WEATHER_TABLES
        }
        return Window(
            fields,
            snr_db,
            spectra,
            self.record.visibility_floor_m,
            direction_gap_s,
            max_gap_s,
            self.fill_gaps and not self.steady,
            self._cap,
            self._least_visibility_m,
        )

    def _covers(self, series: Series, start: float, duration_s: float) -> bool:
        slack = self._max_gap_s(series.time_s)
        spans = self._coverage([series]).stretches
        widened = Coverage("", self.key, self.record.dated, [(a - slack / 2, b + slack / 2) for a, b in spans])
        return time_left(widened, start) >= duration_s

    def _coverage(self, needed: list[Series]) -> Coverage:
        each = []
        for series in needed:
            spans = stretches(series.time_s + self._shift, self._max_gap_s(series.time_s))
            spans = [(start, stop + self._step_s) for start, stop in spans]
            each.append(
                [(self._extent_s[0] + self._shift, self._extent_s[1] + self._shift)] if self.fill_gaps else spans
            )
        label = self.record.name + (f", moved by {self.offset_s:.12g} s," if self.offset_s else "")
        dated, covered = self.record.dated and not self.steady, ALWAYS if self.steady else common(each)
        return Coverage(label, self.key, dated, covered, self._step_s, self._unbridged)

    def _max_gap_s(self, time_s: Floats) -> float:
        if self._is_track or self.key in WEATHER_TABLES:
            return self.max_gap_s or max(_TRACK_GAP_S if self._is_track else _WEATHER_GAP_S, 3.5 * _spacing_s(time_s))
        return self.max_gap_s or max(_MOTION_GAP_S, 4.5 * _spacing_s(time_s))

    def _needed_series(self) -> list[Series]:
        used = [name for name in self._used if not (name == "tp_s" and self.period_given)]
        require_settled(self.record, used, f"{self.source}: [{self.key.removesuffix('.track')}]: ")
        fields = self.record.fields
        if self.key == "trace":
            wanted, found = "snr_db or power_dbm", gaps.columns_of(self.record)
            if not found and "power_db" in fields:
                raise InputError(
                    f"{self.source}: trace.record: {self.record.name} gives the power only on a scale of its own. "
                    "Set trace.mean_dbm to the mean power that was received"
                )
        elif self.key in ("fog", "precipitation"):
            wanted = "visibility_m" if self.key == "fog" else "precipitation_mm_h"
            found = self._all_of(wanted)
        elif self.key == "scintillation":
            wanted = f"cn2, nor all of {', '.join(SURFACE_FIELDS)} to estimate it from"
            found = self._all_of("cn2") or self._all_of(*SURFACE_FIELDS)
        elif self._is_track:
            wanted, found = " and ".join(POSITION_FIELDS), self._all_of(*POSITION_FIELDS)
        elif self.key == "sea":
            wanted, found = "hs_m", self._all_of("hs_m")
            if found and not self.period_given and "tp_s" in fields:
                found.append(fields["tp_s"])
            elif not self.period_given:
                text = "the record has no wave period, so the usual one for each height is used"
                self.added.append(caveat("period-assumed", text))
        else:
            wanted, found = " or ".join(MOTION_FIELDS), [fields[n] for n in MOTION_FIELDS if n in fields]
            self.added += [
                caveat("motion-absent", f"the record has no {name}, which is taken as 0")
                for name in MOTION_FIELDS
                if name not in fields
            ]
            if any(len(series.time_s) < 8 for series in found):
                raise InputError(f"{self.source}: {self.key}.record: {self.record.name} has under 8 samples of motion")
            if found and (spacing := _spacing_s(found[0].time_s)) > 2:
                self.added.append(
                    caveat("motion-sparse", f"samples {spacing:g} s apart are too sparse to follow waves")
                )
        if not found:
            holds = ", ".join([*fields, *self.record.snr_db]) or "none of the quantities that drive a run"
            left_out = (one["text"] for one in self.record.caveats if one["code"] == LEFT_OUT)
            reasons = [text for text in left_out if self.record.subjects.get(text) in self._used]
            raise InputError(
                f"{self.source}: {file_key(self.key)}: {self.record.name} ({self.record.format}) has no {wanted}; "
                f"it holds {'. '.join([holds, *reasons])}"
            )
        return found

    def _all_of(self, *names: str) -> list[Series]:
        fields = self.record.fields
        return [fields[name] for name in names] if fields.keys() >= set(names) else []


def _dry_where_blank(record: Record) -> Record:
    """Most hours are dry, so a record whose readings are mostly wet has them only while it rains."""
    rain = record.fields.get("precipitation_mm_h")
    if rain is None or 2 * np.count_nonzero(rain.values) <= len(rain):
        return record
    time_s = np.unique(np.concatenate([series.time_s for series in record.fields.values()]))
    values = np.zeros(len(time_s))
    values[time_s.searchsorted(rain.time_s)] = rain.values
    return replace(record, fields={**record.fields, "precipitation_mm_h": Series(time_s, values)})


def _spacing_s(time_s: Floats) -> float:
    return float(np.median(np.diff(time_s))) if len(time_s) > 1 else 0.0
