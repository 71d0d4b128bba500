"""Records of the weather as curves, varying smoothly between observations."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Curve, Floats
from linkctl.channel.weather import DEFAULT_FROM_DEG, Weather
from linkctl.inputs.records.record import Series
from linkctl.inputs.replay.coverage import Stretch
from linkctl.inputs.replay.window import SURFACE_FIELDS, Window
from linkctl.theory.scintillation import USUAL_CN2
from linkctl.theory.surface_layer import bulk_cn2

_LEAST_CN2 = 1e-22
WINDY = ("scintillation", "sea", "fog", "precipitation")  # the first of these records that has the wind gives it


def smooth(time_s: Floats, values: Floats) -> Curve:
    """A curve through the observations that never overshoots them, and is held beyond their ends."""
    if len(time_s) == 1:
        return lambda when: np.broadcast_to(values[0], np.shape(when) + values.shape[1:])
    from scipy.interpolate import PchipInterpolator

    with np.errstate(over="ignore"):  # a slope too small to invert is flat
        curve = PchipInterpolator(time_s, values)
    return lambda when: curve(np.clip(np.asarray(when, dtype=float), time_s[0], time_s[-1]))


def smooth_in_logs(time_s: Floats, values: Floats) -> Curve:
    """For a quantity that spans decades."""
    logs = smooth(time_s, np.log(values))
    return lambda when: np.exp(logs(when))


def weather_of(windows: Mapping[str, Window], beam_height_m: float = 10.0) -> Weather:
    """The height is that at which Cn² is estimated, where it was not measured."""
    curves: dict[str, Curve] = {}
    frequency_hz: tuple[float, ...] = ()
    if fog := windows.get("fog"):
        seen = fog.fields["visibility_m"]
        curves["visibility_m"] = smooth_in_logs(
            seen.time_s, np.where(seen.values > 0, seen.values, fog.visibility_floor_m)
        )
    if sea := windows.get("sea"):
        for name in sea.fields.keys() & {"hs_m", "tp_s", "from_deg"}:
            series = sea.fields[name]
            values = np.unwrap(series.values, period=360) if name == "from_deg" else series.values
            curves[name] = smooth(series.time_s, values)
        if "from_deg" in curves and sea.direction_gap_s < np.inf:
            curves["from_deg"] = _known_only(curves["from_deg"], sea.fields["from_deg"].time_s, sea.direction_gap_s)
        if spectra := sea.spectra:
            frequency_hz = tuple(spectra.frequency_hz.tolist())
            curves["density"] = smooth(spectra.time_s, spectra.density)
    if falling := windows.get("precipitation"):
        rate = falling.fields["precipitation_mm_h"]
        curves["precipitation_mm_h"] = smooth(rate.time_s, rate.values)
        if falling.fill_gaps:
            curves["precipitation_mm_h"] = _filled(
                curves["precipitation_mm_h"], falling.known("precipitation_mm_h"), 0.0
            )
    if air := windows.get("scintillation"):
        cn2 = air.fields.get("cn2") or _estimated_cn2(air, beam_height_m)
        curves["cn2"] = smooth_in_logs(cn2.time_s, np.maximum(cn2.values, _LEAST_CN2))
        if air.fill_gaps:
            curves["cn2"] = _filled(curves["cn2"], air.known(*air.turbulence_fields), USUAL_CN2)
    if windy := next((windows[key] for key in WINDY if key in windows and "wind_m_s" in windows[key].fields), None):
        wind = windy.fields["wind_m_s"]
        curves["wind_m_s"] = smooth(wind.time_s, wind.values)
        if any(len(series) > 1 for series in windy.fields.values()):
            curves["wind_m_s"] = _filled(curves["wind_m_s"], windy.known("wind_m_s"), np.nan)
    return Weather(curves, frequency_hz, rain_step_s(windows))


def rain_step_s(windows: Mapping[str, Window]) -> float:
    """How long a wet reading usually stands. An airport repeats its hour's amount in each report."""
    if "precipitation" not in windows:
        return 0.0
    rate = windows["precipitation"].fields["precipitation_mm_h"]
    changes = np.flatnonzero(np.diff(rate.values)) + 1
    stood_s = np.diff(rate.time_s[changes])[rate.values[changes[:-1]] > 0]
    return float(np.median(stood_s) if len(stood_s) else np.diff(rate.time_s).max(initial=0))


def _estimated_cn2(air: Window, height_m: float) -> Series:
    observed = [air.fields[name] for name in SURFACE_FIELDS]
    time_s = np.unique(np.concatenate([series.time_s for series in observed]))
    air_c, water_c, wind_m_s = (np.interp(time_s, series.time_s, series.values) for series in observed)
    return Series(time_s, bulk_cn2(air_c, water_c, wind_m_s, height_m))


def _filled(curve: Curve, known: list[Stretch], usual: float) -> Curve:
    """The usual value outside those times."""
    starts, stops = np.array([(-np.inf, -np.inf), *known]).T

    def filled(when: ArrayLike) -> Floats:
        return np.where(when <= stops[starts.searchsorted(when, side="right") - 1], curve(when), usual)

    return filled


def _known_only(direction: Curve, time_s: Floats, gap_s: float) -> Curve:
    """The default direction wherever no observation is near."""
    padded = np.concatenate([[-np.inf], time_s, [np.inf]])

    def curve(when: ArrayLike) -> Floats:
        after = padded.searchsorted(when)
        nearest_s = np.minimum(padded[after] - when, when - padded[after - 1])
        return np.where(nearest_s <= gap_s / 2, direction(when), DEFAULT_FROM_DEG)

    return curve
