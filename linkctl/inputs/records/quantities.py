"""The quantities that a record can hold: their usual names, their units and their possible values."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

NAUTICAL_MILE_M = 1852.0
STATUTE_MILE_M = 1609.344


def _units(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in groups for name in names.split()}


LENGTH = _units(
    (1.0, "m meter meters metre metres"),
    (0.001, "mm"),
    (0.01, "cm"),
    (0.1, "dm"),
    (1000.0, "km kilometer kilometers kilometre kilometres"),
    (0.3048, "ft foot feet"),
    (NAUTICAL_MILE_M, "nmi nm nauticalmile nauticalmiles"),
    (STATUTE_MILE_M, "mi sm mile miles statutemi statutemile statutemiles usstatutemile usstatutemiles"),
)
DURATION = _units(
    (1.0, "s sec secs second seconds"),
    (1e-3, "ms msec millis millisecond milliseconds"),
    (1e-6, "us μs usec micros microseconds"),
    (1e-9, "ns nsec nanoseconds"),
    (60.0, "min mins minute minutes"),
    (3600.0, "h hr hrs hour hours"),
    (86400.0, "d day days"),
)
ANGLE = _units(
    (1.0, "deg degree degrees degt degreet degreest degtrue degreetrue degreestrue degn"),
    (180 / math.pi, "rad radian radians"),
    (0.18 / math.pi, "mrad"),
)
DEGREES_AND_MINUTES = "ddmm"  # as in NMEA sentences: 4310.5 is 43°10.5′
LATITUDE = ANGLE | _units(
    (1.0, "ddmm dd y n north degreenorth degreesnorth degreesn"), (-1.0, "s south degs degreessouth")
)
LONGITUDE = ANGLE | _units(
    (1.0, "ddmm dd x e east dege degreeeast degreeseast degreese"), (-1.0, "w west degw degreewest degreeswest")
)
SPEED = _units(
    (1.0, "ms mps ms1 msec mpers meterpersecond meterspersecond metrespersecond"),
    (1.0, "metersec meterssec metersecond meterssecond metersecond1"),
    (NAUTICAL_MILE_M / 3600, "kn kt kts knot knots"),
    (1 / 3.6, "kmh kmh1 kph kmhr"),
    (STATUTE_MILE_M / 3600, "mph"),
)
RAIN_RATE = _units(
    (1.0, "mmh mmhr mmh1 mmhr1 mmhour mmperhour mmperh"),
    (25.4, "inh inhr inchh inchesperhour"),
    (60.0, "mmmin"),
    (3600.0, "mms mms1 kgm2s kgm2s1"),
    (1 / 24, "mmday mmday1 mmd mmd1"),
)
RAIN_AMOUNT = _units((1.0, "mm kgm2 millimeters millimetres"), (10.0, "cm"), (1000.0, "m"), (25.4, "in inch inches"))
_KELVIN = "k degk degreek degreesk kelvin kelvins degreekelvin degreeskelvin"
_FAHRENHEIT = "f degf degreef degreesf fahrenheit degreefahrenheit degreesfahrenheit"
TEMPERATURE = _units(
    (1.0, "c degc degreec degreesc celsius degcelsius degreecelsius degreescelsius"),
    (5 / 9, _FAHRENHEIT),
    (1.0, _KELVIN),
)
CELSIUS_AT_ZERO = _units((-160 / 9, _FAHRENHEIT), (-273.15, _KELVIN))
PRESSURE = _units((1.0, "hpa mb mbar millibar millibars"), (0.01, "pa"), (10.0, "kpa"), (33.8639, "inhg"))
FREQUENCY = _units((1.0, "rads rads1 radpers radsec"), (2 * math.pi, "hz"))
HEAVE_RESPONSE = _units((1.0, "mperm mm m ftft"))
ANGLE_RESPONSE = _units((1.0, "radperm radm"), (math.pi / 180, "degperm degm"))
# Units of power. A linear one's factor is to milliwatts, or to volts where the absolute level is unknown.
WATTS = _units((1e3, "w watt watts"), (1.0, "mw milliwatt milliwatts"), (1e-3, "uw μw microwatts"), (1e-6, "nw"))
VOLTS = _units((1.0, "v volt volts"), (1e-3, "mv"))
RATIO = _units((1.0, "linear lin au counts"))
DECIBELS = _units((1.0, "dbm dbw db"))

UNITS = {*LENGTH, *DURATION, *ANGLE, *SPEED, *FREQUENCY, *HEAVE_RESPONSE, *ANGLE_RESPONSE, "degc", "degf", "hpa"}
UNITS |= {*DECIBELS, *WATTS, *VOLTS} - {"w", "nw"}  # which are also compass points


@dataclass(frozen=True)
class Quantity:
    """`names` are in the form that `squeeze` gives; `fallbacks` count only when none of them is there."""

    names: str
    units: Mapping[str, float]
    default_unit: str | None  # None where no one unit is usual
    low: float = -math.inf
    high: float = math.inf
    fallbacks: str = ""


# The ranges are wide of anything measured, yet shut out missing-value codes such as 99, 999 and -9999.
MEASURED = {
    "hs_m": Quantity(
        "hs hm0 hsig swh wvht vhm0 significantwaveheight sigwaveheight significantheight "
        "waveheightsignificant seasurfacewavesignificantheight wavehs",
        LENGTH, "m", 0, 30, "waveheight h13 vavh wssh vcar thgt",
    ),
    "tp_s": Quantity(
        "tp dpd vtpk pp1d tpeak peakperiod peakwaveperiod wavepeakperiod dominantperiod dominantwaveperiod "
        "seasurfacewaveperiodatvariancespectraldensitymaximum wavetp wppe tper seasurfacewavepeakperiod",
        DURATION, "s", 0.1, 60, "waveperiod period",
    ),
    "mean_period_s": Quantity(
        "tz apd tm02 t02 tm2 mp2 vtm02 vtza zerocrossingperiod zeroupcrossingperiod zeroupcrossingwaveperiod "
        "averageperiod averagewaveperiod wavetz "
        "seasurfacewavemeanperiodfromvariancespectraldensitysecondfrequencymoment",
        DURATION, "s", 0.1, 60, "meanperiod meanwaveperiod wavemeanperiod waveperiodmean seasurfacewavemeanperiod",
    ),
    "energy_period_s": Quantity(
        "tm10 vtm10 mwp energyperiod waveenergyperiod", DURATION, "s", 0.1, 60,
        "te tm tm01 t01 mp1 waveta tmean periodmean avgperiod avgwaveperiod",
    ),
    "from_deg": Quantity(
        "from mwd dp vped peakdirection peakwavedirection wavedirection wavedir wavefrom wavesfrom "
        "wavefromdirection seasurfacewavefromdirection wavedp",
        ANGLE, "deg", -180, 360, "meandirection meanwavedirection vmdr wpdi dirp tdir",
    ),
    "visibility_m": Quantity(
        "visibility vis vsby visib hvis mor horizontalvisibility visibilityinair meteorologicalopticalrange",
        LENGTH, None, 0, 1e7, "hourlyvisibility",
    ),
    "roll_deg": Quantity("roll rollangle", ANGLE, "deg", -90, 90, "heel"),
    "pitch_deg": Quantity("pitch pitchangle ptch", ANGLE, "deg", -90, 90, "trim"),
    "heave_m": Quantity("heave heaveup heavedown", LENGTH, "m", -50, 50),
    "heading_deg": Quantity("heading hdg hdt trueheading headingtrue hdgtrue truehdg hdgt", ANGLE, "deg", -360, 720),
    "snr_db": Quantity("snr", {"db": 1.0, "linear": 1.0, "lin": 1.0}, "db", -200, 1000),
}  # fmt: skip

# What tracks and weather records add. Beside a quantity of MEASURED, none of these may spoil a row or a file.
TRACK = {
    "latitude_deg": Quantity("latitude lat", LATITUDE, "deg", -90, 90, "gpslat gpslatitude shiplat shiplatitude"),
    "longitude_deg": Quantity(
        "longitude lon long lng", LONGITUDE, "deg", -180, 360, "gpslon gpslongitude shiplon shiplongitude",
    ),
    "course_deg": Quantity("cog courseoverground", ANGLE, "deg", -360, 360, "course"),
    "speed_m_s": Quantity("sog speedoverground", SPEED, None, 0, 52, "speed shipspeed"),
}  # fmt: skip
WEATHER = {
    "precipitation_mm_h": Quantity(
        "precipitation precip prcp precipitationrate preciprate precipitationintensity precipitationamount "
        "totalprecipitation hourlyprecipitation precipitation1h precip1h p01m",
        RAIN_RATE | RAIN_AMOUNT, None, 0, 500,
        "rain rainfall rainrate rainfallrate rainintensity rainamount hourlyrain hourlyprecip rain1h p01i "
        "raintotal totalrain dailyrain accumulatedrain accumulatedprecipitation cumulativerain cumulativeprecipitation",
    ),
    "cn2": Quantity(
        "cn2 cnsquared refractiveindexstructureparameter", {"m23": 1.0}, "m23", 1e-20, 1e-9, "log10cn2 logcn2",
    ),
    "air_temperature_c": Quantity(
        "airtemperature airtemp temperatureair tempair tair atmp temperature2m t2m tmpc drybulbtemperature "
        "hourlydrybulbtempc",
        TEMPERATURE, "c", -80, 60, "tmpf hourlydrybulbtemperature hourlydrybulbtempf",
    ),
    "water_temperature_c": Quantity(
        "watertemperature watertemp seasurfacetemperature seatemperature seatemp twater tsea wtmp sst",
        TEMPERATURE, "c", -4, 45, "seawatertemperature temperaturewater tempwater",
    ),
    "wind_m_s": Quantity(
        "windspeed wind wspd windspd windspeed10m truewindspeed meanwindspeed sknt", SPEED, None, 0, 90,
        "ws tws sped hourlywindspeed",
    ),
    "pressure_hpa": Quantity(
        "pressure airpressure barometricpressure surfacepressure pres", PRESSURE, "hpa", 800, 1100,
        "pressuremsl sealevelpressure mslp",
    ),
    "humidity_percent": Quantity(
        "humidity relativehumidity relativehumidity2m rh relh",
        {"percent": 1.0, "pct": 1.0, "fraction": 100.0}, "percent", 0, 105,
    ),
}  # fmt: skip
POWER = {
    "power_dbm": Quantity(
        "rxpower receivedpower receivepower powerrx prx rop opticalpower receivedopticalpower rxopticalpower "
        "fibrepower fiberpower coupledpower rxpwr",
        DECIBELS | WATTS | VOLTS | RATIO, None, -200, 80,
        "power pwr p pr rssi rsl rxlevel voltage volts volt signal intensity irradiance photodiode pd value osnr",
    ),
}  # fmt: skip
# The usual units of the names of AIS, NDBC and the Iowa Mesonet.
IMPLIED_UNITS = {
    "sog": "kn", "speedoverground": "kn", "wspd": "ms", "atmp": "c", "wtmp": "c",
    "tmpf": "f", "tmpc": "c", "hourlydrybulbtempc": "c", "sknt": "kn", "sped": "mph", "p01i": "in", "p01m": "mm",
    "hourlydrybulbtempf": "f", "volts": "v", "volt": "v",
}  # fmt: skip
QUANTITIES = MEASURED | TRACK | WEATHER | POWER

# The channel conditions in a trace that linkctl exported. They pass through unchanged.
TRACE_CONDITIONS = (
    "jitter_m",
    "clear_snr_db",
    "peak_snr_db",
    "fog_k",
    "fog_mean_db",
    "jitter_q",
    "pointing_mean_db",
    "beam_to_lens",
    "scintillation_index",
    "eddy_share",
)

_AMPLITUDE = "{0} {0}amp {0}ampl {0}amplitude {0}mag {0}magnitude {0}rao"
_PHASE = "{0}phase phase{0} {0}ph {0}pha {0}phaselag {0}phaselead"
RESPONSE = {
    "speed_m_s": Quantity("speed shipspeed velocity u", SPEED, None),
    "heading_deg": Quantity("heading waveheading direction wavedirection beta", ANGLE, "deg"),
    "omega_rad_s": Quantity("omega w ω", FREQUENCY, "rads"),
    "frequency_hz": Quantity("frequency freq wavefrequency f encounterfrequency", FREQUENCY, None),
    "period_s": Quantity("period waveperiod", DURATION, "s"),
    "heave_m_per_m": Quantity(_AMPLITUDE.format("heave"), HEAVE_RESPONSE, "mperm"),
    "roll_rad_per_m": Quantity(_AMPLITUDE.format("roll"), ANGLE_RESPONSE, None),
    "pitch_rad_per_m": Quantity(_AMPLITUDE.format("pitch"), ANGLE_RESPONSE, None),
    "heave_phase_deg": Quantity(_PHASE.format("heave"), ANGLE, None),
    "roll_phase_deg": Quantity(_PHASE.format("roll"), ANGLE, None),
    "pitch_phase_deg": Quantity(_PHASE.format("pitch"), ANGLE, None),
}


@lru_cache(maxsize=4096)
def squeeze(text: str) -> str:
    """A name without its case, spacing and punctuation."""
    return "".join(words(text))


def words(text: str) -> list[str]:
    """The lower-case runs of letters and digits in a column's name or unit."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("°", " deg ")
    return re.findall(r"[^\W_]+", plain)


def spelled(unit: str, units: Mapping[str, float]) -> str:
    """A unit as people write it, with the stroke that `squeeze` took out."""
    if units is SPEED or units is FREQUENCY:
        return {"ms": "m/s", "ms1": "m/s", "kmh": "km/h", "rads": "rad/s", "hz": "Hz"}.get(unit, unit)
    if unit in RAIN_RATE and units.get("mmh"):
        return re.sub("^(mm|in|kgm2)(h|min|s|day)$", r"\1/\2", unit)
    if units is ANGLE and units.get(unit) == 1:
        return "deg"
    if units is HEAVE_RESPONSE or units is ANGLE_RESPONSE:
        return re.sub("(?<=.)(per)?m$", "/m", unit)
    if units is TEMPERATURE:
        return "°F" if unit in _FAHRENHEIT.split() else "K" if unit in _KELVIN.split() else "°C"
    return {"db": "dB", "dbm": "dBm", "hpa": "hPa", "m23": "m^(-2/3)"}.get(unit, unit)
