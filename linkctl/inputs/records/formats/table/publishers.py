"""The tables of known publishers, as data: how each is told, and what it leaves unsaid in its files.

Names are in the form that `squeeze` gives. docs/records.md says what each row was checked against.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from linkctl.inputs.records.quantities import STATUTE_MILE_M, TRACK

MMSI_NAMES = ("mmsi", "sourcemmsi", "shipmmsi", "vesselmmsi", "mmsinumber")
RainPeriod = Literal["row", "hour", "airport"]  # since the row before, the hour before, or the last routine report


class Known(NamedTuple):
    """A publisher's column. A unit in the file or in the settings outranks `unit`, `scale` and `codes`."""

    names: str  # the best first; none, for the quantity's usual names
    unit: str | None = None
    scale: float = 1.0  # of whole numbers that count tenths
    codes: Mapping[float, float] | None = None  # cells that stand for another value, in `unit`
    rain_period: RainPeriod = "row"

    @property
    def counted(self) -> bool:
        """Whether every cell is a whole number that is not yet in `unit`."""
        return self.scale != 1 or self.codes is _SYNOPTIC_VISIBILITY


class Within(NamedTuple):
    """Evidence from the first rows: nearly all values of these columns are in this range."""

    names: str
    low: float
    high: float
    needed: bool = True  # or the columns may be absent


class FlagCodes(NamedTuple):
    """Quality flags as they are written. Any that is neither good nor bad is kept, with a warning."""

    good: frozenset[str]
    bad: frozenset[str]
    bad_by_source: Mapping[str, frozenset[str]] | None = None  # by the code in the column NAME_Source_Code
    bad_elsewhere: frozenset[str] = frozenset()  # from any other source


class Remark(NamedTuple):
    """Words in another column that fill a quantity's blank cell, or with a `value` of NaN take its value out."""

    key: str
    names: str
    pattern: str
    value: float
    meaning: str


# The remarks quote the report, whose forecast may say CAVOK too. GHCNh's ceiling has ISD's letter for it.
_CAVOK = Remark("visibility_m", "rem remarks metar", r"^(?:(?!BECMG|TEMPO|RMK).)*\bCAVOK", 10e3, "CAVOK, 10 km or more")
_GHCNH_REMARKS = (
    _CAVOK,
    _CAVOK._replace(names="ceilingheightmeasurementcode", pattern=r"(^|;) *Y\b"),
    Remark("precipitation_mm_h", "precipitationmeasurementcode", "(?i)accum", math.nan, "totals of several hours"),
)


@dataclass(frozen=True)
class Publisher:
    name: str
    marks: tuple[str, ...] = ()  # the header has all the names of any one of these
    title: str = ""  # or a line above the header has this in it
    evidence: tuple[Within, ...] = ()
    columns: Mapping[str, Known] = field(default_factory=dict)
    unread: tuple[str, ...] = ()  # such as a station's place, which is no track
    clock: tuple[str, ...] = ()  # the names of a date and its hour
    date_order: str | None = None
    decimal: str | None = None
    zone: str | None = None
    zone_cell: int | None = None  # which cell of the line above the header has the hours ahead of UTC
    flags: FlagCodes | None = None
    remarks: tuple[Remark, ...] = (_CAVOK,)
    blank_under_cavok: bool = False
    visibility_step_m: float | None = None
    sparse_rain: bool = False  # some stations report precipitation only when there is some
    ships: bool = False  # it has the codes of AIS, and several receivers may have heard one report
    lists_unread: bool = False
    zone_doubt: str = ""  # why the times may not be UTC
    typical_year: bool = False
    assumes: str = ""


_STANDARD_TIME = "this publisher keeps local standard time, which is one offset all year"
_PLACE = tuple(TRACK)
_VISIBILITY, _RAIN, _AIR, _WIND = "visibility_m", "precipitation_mm_h", "air_temperature_c", "wind_m_s"


def _units(visibility: str, rain: str, air: str, wind: str) -> dict[str, Known]:
    dry_bulb = Known("hourlydrybulbtemperature", air)  # older tables have two, whose names end in their units
    return {_VISIBILITY: Known("", visibility), _RAIN: Known("", rain), _AIR: dry_bulb, _WIND: Known("", wind)}


# WMO code table 4377, in metres. As in a METAR, each code stands for the lower end of its class.
_SYNOPTIC_VISIBILITY: dict[float, float] = {
    **{code: 100.0 * code for code in range(51)},
    **dict.fromkeys(range(51, 56), -1.0),
    **{code: 1000.0 * (code - 50) for code in range(56, 81)},
    **{code: 5000.0 * (code - 74) for code in range(81, 89)},
    **dict(zip(range(89, 100), (70e3, 0, 50, 200, 500, 1e3, 2e3, 4e3, 10e3, 20e3, 50e3), strict=True)),
}
# ISD's codes: 0, 1, 4, 5 and 9 pass, 2 and 6 are suspect, 3 and 7 erroneous. A, C, I, M, P, R and U mark an edit.
_ISD_FLAGS = FlagCodes(frozenset(["", *"01459ACIMPRU"]), frozenset("37"))
# Table 3 of the GHCNh documentation. A letter names the check that a value failed, and is a capital in older files.
_CHECKS = frozenset("LFUDWKCTSVNEH")
_GHCNH_FLAGS = FlagCodes(
    _ISD_FLAGS.good,
    _ISD_FLAGS.bad | frozenset("abcdefghijklmnopqrstuvwxyz"),
    {
        **dict.fromkeys(map(str, range(313, 347)), _CHECKS - _ISD_FLAGS.good),  # whose C and U are ISD's edits
        **dict.fromkeys(("220", "221", "222", "223", "347", "348"), _CHECKS | {"5"}),
        "382": _CHECKS | frozenset("XYGOZQAM"),  # A is an accumulation
    },
    _CHECKS,
)
_GHCNH_ELEMENTS = ("visibility", "temperature", "windspeed", "precipitation")
_PRESSURES = "hourlyaltimetersetting hourlysealevelpressure hourlystationpressure"
_CLIMATE_DATA = Publisher(
    "NOAA local climatological data",
    ("hourlyvisibility reporttype", "hourlyvisibility reporttpye"),  # the second is NOAA's own spelling
    unread=_PLACE,
    blank_under_cavok=True,
    zone_doubt=_STANDARD_TIME,
)
_DWD = Publisher(
    "DWD station data",
    ("stationsid messdatum",),
    columns={
        _VISIBILITY: Known("vvv", "m"),
        _RAIN: Known("r1 rws10 rs01 rs05 rsk", "mm"),
        _AIR: Known("tttu tt10 ttstd tt tmk", "c"),
        _WIND: Known("f ff10 ff fm", "ms"),
        "pressure_hpa": Known("p0 pp10 pstd pm p", "hpa"),
        "humidity_percent": Known("rftu rf10 rfstd rf upm", "percent"),
    },
    clock=("messdatum",),
    zone="UTC",
    assumes="DWD's times are taken as UTC. A station's Metadaten_Parameter file lists any early years that are in MEZ",
)
_AIS = Publisher(
    "AIS table",
    MMSI_NAMES,
    columns={"speed_m_s": Known("", "kn"), "course_deg": Known("", "deg"), "heading_deg": Known("", "deg")},
    ships=True,
)

PLAIN = Publisher("table", lists_unread=True)
# The first that fits is taken.
PUBLISHERS = (
    Publisher(
        "Iowa Mesonet ASOS",
        ("valid vsby", "valid p01i"),
        columns={_VISIBILITY: Known("", "mi")},
        unread=_PLACE,
        visibility_step_m=STATUTE_MILE_M / 16,
    ),
    # Its humidity is that of the air inside its hull.
    Publisher(
        "Sofar Spotter", ("epochtime significantwaveheightm batteryvoltagev",), unread=("humidity_percent", *_PLACE)
    ),
    Publisher(
        "Open-Meteo CSV",
        title="utcoffsetseconds",
        columns={"tp_s": Known("wavepeakperiod"), "energy_period_s": Known("waveperiod")},
        lists_unread=True,
    ),
    # Users convert such tables and keep the names, so the values must be kelvins, and metres of rain.
    Publisher(
        "ERA5 table",
        ("tp validtime", "tp t2m", "tp u10"),
        evidence=(Within("tp", -0.1, 0.1), Within("t2m sst", 150, 400, needed=False)),
        columns={
            "tp_s": Known("pp1d"),
            _RAIN: Known("tp", "m", rain_period="hour"),
            _AIR: Known("", "k"),
            "water_temperature_c": Known("", "k"),
        },
        lists_unread=True,
    ),
    # These come in US or in metric units, and name neither. Their pressures show which.
    replace(_CLIMATE_DATA, evidence=(Within(_PRESSURES, 15, 33),), columns=_units("mi", "in", "f", "mph")),
    replace(_CLIMATE_DATA, evidence=(Within(_PRESSURES, 500, 1100),), columns=_units("km", "mm", "c", "ms")),
    _CLIMATE_DATA,
    Publisher(
        "NOAA GHCNh",
        tuple(
            f"{name}qualitycode {other}" for name in _GHCNH_ELEMENTS for other in (f"{name}sourcecode", "stationname")
        ),
        evidence=(Within("visibility", -1e4, 200, needed=False),),
        columns={
            _VISIBILITY: Known("visibility", "km"),
            _RAIN: Known("precipitation", "mm", rain_period="airport"),
            _AIR: Known("temperature", "c"),
            _WIND: Known("windspeed", "ms"),
            "pressure_hpa": Known("stationlevelpressure sealevelpressure", "hpa"),
        },
        unread=_PLACE,
        zone="UTC",
        flags=_GHCNH_FLAGS,
        remarks=_GHCNH_REMARKS,
        blank_under_cavok=True,
        sparse_rain=True,
    ),
    Publisher(
        "table with NOAA's quality codes",
        tuple(f"{name}qualitycode" for name in (*_GHCNH_ELEMENTS, "airtemperature")),
        flags=_ISD_FLAGS,
        lists_unread=True,
        assumes="the quality codes are taken as those of NOAA's ISD, in which 3 and 7 are errors, and 4 and 9 pass",
    ),
    replace(
        _DWD,
        evidence=(Within("messdatum", 1.9e11, 2e11),),
        zone="+01:00",
        assumes="DWD's times to the minute are in MEZ before 2000, and were moved to UTC",
    ),
    _DWD,
    Publisher(
        "DWD station report",
        ("datum uhrzeitutc sichtweite", "datum uhrzeitutc temperatur2m"),
        columns={
            _VISIBILITY: Known("sichtweite", "km"),
            _RAIN: Known("niederschlagletztestunde", "mm", rain_period="hour"),
            _AIR: Known("temperatur2m", "c"),
            "water_temperature_c": Known("wassertemperatur", "c"),
            _WIND: Known("windgeschwindigkeit", "kmh"),
            "humidity_percent": Known("relativefeuchte", "percent"),
        },
        date_order="dmy",
        decimal=",",
    ),
    Publisher(
        "KNMI hourly data",
        ("stn yyyymmdd hh", "stn yyyymmdd h", "stn yyyymmddhh"),
        columns={
            _VISIBILITY: Known("vv", "m", codes=_SYNOPTIC_VISIBILITY),
            _RAIN: Known("rh", "mm", 0.1, {-1: 0}, "hour"),  # -1 is a trace
            _AIR: Known("t", "c", 0.1),
            _WIND: Known("ff fh", "ms", 0.1),
            "pressure_hpa": Known("p", "hpa", 0.1),
            "humidity_percent": Known("u", "percent"),
        },
        clock=("yyyymmdd yyyymmddhh", "hh h"),
        zone="UTC",
        visibility_step_m=100,
    ),
    Publisher(
        "KNMI daily data",
        ("stn yyyymmdd",),
        columns={_RAIN: Known("rh", "mm", 0.1, {-1: 0}), _AIR: Known("tg", "c", 0.1), _WIND: Known("fg", "ms", 0.1)},
        clock=("yyyymmdd",),
        zone="UTC",
    ),
    Publisher(
        "TMY3",
        ("datemmddyyyy timehhmm hvis", "datemmddyyyy timehhmm drybulb"),
        columns={
            # 7777 is "unlimited". US stations report no more than ten miles.
            _VISIBILITY: Known("hvis", "m", codes={7777: 16_100, 77777: 16_100}),
            _AIR: Known("drybulb", "c"),
            "humidity_percent": Known("rhum", "percent"),
        },
        date_order="mdy",
        zone_cell=3,
        zone_doubt=_STANDARD_TIME,
        typical_year=True,
        assumes="a typical year takes each month from a year of its own, chosen for its sun and warmth and not its fog",
    ),
    Publisher(
        "Meteostat",
        ("wspd wpgt", "wspd coco", "wspd tsun", "wspd rhum prcp", "wspd dwpt rhum", "wspd tavg prcp", "prcp coco"),
        columns={
            _RAIN: Known("prcp", "mm"),
            _AIR: Known("temp tavg", "c"),
            _WIND: Known("wspd", "kmh"),
            "pressure_hpa": Known("pres", "hpa"),
            "humidity_percent": Known("rhum", "percent"),
        },
        assumes="Meteostat's default units are taken: °C, km/h and mm. It may fill gaps with a model's values",
    ),
    Publisher(
        "Environment Canada hourly data",
        ("temp windspd",),
        columns={_RAIN: Known("precipamount"), _AIR: Known("temp"), "humidity_percent": Known("relhum")},
        unread=_PLACE,
        zone_doubt=_STANDARD_TIME,
    ),
    replace(_AIS, name="AIS table (Danish Maritime Authority)", marks=("mmsi typeofmobile",), date_order="dmy"),
    _AIS,
    Publisher(
        "table",
        ("wspd wvht", "wspd atmp", "wspd wtmp", "wspd gst"),  # NDBC's names, as ERDDAP and scripts pass them on
        columns={_WIND: Known("wspd", "ms")},
        lists_unread=True,
    ),
)
