"""Which of a file's variables is which quantity."""

import math
import re
from typing import Any

import numpy as np
from netCDF4 import default_fillvals
from xarray import Dataset, decode_cf

from linkctl.base.arrays import Floats
from linkctl.base.errors import did_you_mean
from linkctl.inputs.records.formats import declared
from linkctl.inputs.records.quantities import POWER, QUANTITIES, squeeze, words
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.text.columns import named

Variable = Any  # a DataArray as it is stored, whose name and dimensions are text

_WAVE = "sea_surface_wave"
# Names and CF standard names, the best first: those of ERA5, Copernicus Marine, NDBC, CDIP and WAVEWATCH III.
NAMES = {
    "hs_m": f"VHM0 swh waveHs hs Hm0 {_WAVE}_significant_height significant_height_of_wind_and_swell_waves "
    "significant_height_of_wave significant_wave_height wave_height WVHT HTSGW_surface VAVH",
    "tp_s": f"VTPK pp1d waveTp {_WAVE}_period_at_variance_spectral_density_maximum dominant_wpd "
    "dominant_wave_period peak_period peak_wave_period tp DPD PERPW_surface",
    "peak_hz": f"fp {_WAVE}_peak_frequency {_WAVE}_frequency_at_variance_spectral_density_maximum",
    "mean_period_s": f"VTM02 mp2 waveTz t02 tm02 tz average_wpd mean_period APD VTZA {_WAVE}_zero_upcrossing_period "
    f"{_WAVE}_mean_period_from_variance_spectral_density_second_frequency_moment",
    "energy_period_s": "VTM10 mwp t0m1 tm10 "
    f"{_WAVE}_mean_period_from_variance_spectral_density_inverse_frequency_moment "
    f"{_WAVE}_mean_period_from_variance_spectral_density_first_frequency_moment",
    "from_deg": f"VMDR mwd waveDp {_WAVE}_from_direction mean_wave_dir VPED dp DIRPW_surface "
    f"{_WAVE}_from_direction_at_variance_spectral_density_maximum {_WAVE}_to_direction "
    "peak_direction peak_wave_direction mean_direction mean_wave_direction wave_direction",
    "density_m2_hz": f"spectral_wave_density waveEnergyDensity {_WAVE}_variance_spectral_density",
    "visibility_m": "visibility_in_air visibility vis VIS_surface",
    "wind_m_s": "si10 ws10 wind_spd WSPD wind_speed",
    "wind_east_m_s": "u10 U10M uas uwnd eastward_wind",
    "wind_north_m_s": "v10 V10M vas vwnd northward_wind",
    "air_temperature_c": "t2m tas ATMP DRYT air_temperature",
    "water_temperature_c": "sst sstSeaSurfaceTemperature sea_surface_temperature analysed_sst WTMP thetao "
    "sea_water_temperature",
    "precipitation_mm_h": "avg_tprate mtpr tprate prate precipitation_flux lwe_precipitation_rate rainfall_rate",
    "precipitation_mm": "tp total_precipitation precipitation_amount lwe_thickness_of_precipitation_amount",
    "cn2": "cn2",
    "roll_deg": "roll platform_roll_starboard_down platform_roll platform_roll_angle roll_angle "
    "platform_roll_starboard_up",
    "pitch_deg": "pitch platform_pitch_fore_up platform_pitch platform_pitch_angle pitch_angle "
    "platform_pitch_fore_down",
    "heave_m": "heave platform_heave_up platform_heave platform_heave_down",
    "heading_deg": "heading platform_orientation true_heading hdg",
}
# For a variable that states none. Visibility, wind and temperature have no one usual unit.
USUAL_UNITS = {key: one.default_unit or "" for key, one in QUANTITIES.items() if "temperature" not in key}
MOST_VALUES = 50_000_000  # read for one variable; a compressed file can declare any size
_BEST_PACKING = 2000  # values to a byte of the file: deflate reaches about 1,000
_CHUNK_BYTES = 1 << 29

# A part of the sea, an extreme or a spread, under a name that is also used for the whole.
_PARTIAL = re.compile(r"^sea_surface_(\w+_)?(swell|wind)_wave|maximum_(height|period)|of_gust|spread")
# ERA5's wind aloft and its extremes of temperature, which may have the standard names of those at the surface.
_OTHER = re.compile(r"[uv][12]00|m[xn]2t\d*")


def every(dataset: Dataset) -> list[Variable]:
    return [dataset[name] for name in dataset.variables]


def attribute(variable: Variable, name: str) -> str:
    return str(variable.attrs.get(name, "")).strip()


def is_numeric(variable: Variable) -> bool:
    return variable.dtype.kind in "iuf"


def floats(variable: Variable) -> Floats:
    """Unpacked, with NaN where missing. xarray heeds neither a valid range nor the fill of what was never written."""
    stored, stated = variable.variable.compute(), variable.attrs
    values = decode_cf(Dataset({"values": stored}), decode_times=False, decode_timedelta=False)["values"].values
    unwritten = default_fillvals.get(stored.dtype.str[1:]) if "_FillValue" not in stated else None
    missing = stored.values == unwritten if stored.dtype.itemsize > 1 else False
    limits = np.ravel(stated.get("valid_range", [stated.get("valid_min", -np.inf), stated.get("valid_max", np.inf)]))
    if limits.dtype.kind in "iuf" and "_Unsigned" not in stated:
        finite = limits[np.isfinite(limits)]
        if np.all(finite.astype(stored.dtype) == finite):  # else the limits are not of the stored numbers
            missing = missing | (stored.values < limits[0]) | (stored.values > limits[-1])
    return np.where(missing & ~np.isneginf(values), np.nan, values.astype(float))


def labels(reading: Reading, dataset: Dataset, name: str) -> list[str]:
    """A variable's values as text. The entries of a dimension that has no variable count from 0."""
    values = whole(reading, dataset[name]).values.ravel()
    return [one.decode(errors="replace") if isinstance(one, bytes) else str(one) for one in values]


def check_sizes(reading: Reading, dataset: Dataset, size: int) -> None:
    """Axes are read whole, so none may be longer than the limit, or than a file of `size` bytes can fill."""
    for name, length in dataset.sizes.items():
        if length > min(MOST_VALUES, _BEST_PACKING * size // 8):
            raise reading.error(
                f"the axis {quoted(str(name))} declares {length:,} values, which is over the limit of "
                f"{MOST_VALUES:,} or more than a file of {size:,} bytes can hold"
            )


def whole(reading: Reading, variable: Variable) -> Variable:
    """A variable that describes others, such as a coordinate, if it is small enough to read all of."""
    check_count(reading, variable, variable.size)
    return variable


def check_count(reading: Reading, variable: Variable, count: int) -> None:
    """Before `count` values are read. The library unpacks a whole chunk to give any value in it."""
    if count > MOST_VALUES:
        raise reading.error(
            f"{quoted(variable.name)} is over the limit of {MOST_VALUES:,} values; take a smaller area or period"
        )
    if math.prod(variable.encoding.get("chunksizes") or ()) * variable.dtype.itemsize > _CHUNK_BYTES:
        raise reading.error(f"{quoted(variable.name)} is stored in chunks over the limit of {_CHUNK_BYTES:,} bytes")


def is_power(variable: Variable) -> bool:
    quantity, name = POWER["power_dbm"], variable.name
    known = words(name)[:1] == ["snr"] or named(name, f"{quantity.names} {quantity.fallbacks}", quantity.units)
    return is_numeric(variable) and (known or squeeze(attribute(variable, "units")) in quantity.units)


def holds_power(dataset: Dataset) -> bool:
    return any(map(is_power, every(dataset)))


def known_variables(reading: Reading, dataset: Dataset) -> dict[str, Variable]:
    numeric = {one.name: one for one in every(dataset) if is_numeric(one)}
    found = {}
    for key, names in NAMES.items():
        if chosen := (reading.options.columns or {}).get(key):
            if chosen not in numeric:
                raise reading.error(f"columns.{key}: no variable {quoted(chosen)}; {did_you_mean(chosen, numeric)}")
            found[key] = numeric[chosen]
            continue
        candidates = [
            one
            for name in map(squeeze, names.split())
            for one in numeric.values()
            if name in (squeeze(one.name), squeeze(attribute(one, "standard_name"))) and _may_be(key, one)
        ]
        if candidates:
            best = found[key] = candidates[0]
            # Known by its standard name alone, it is only the first of several sensors or heights.
            kind = attribute(best, "standard_name")
            rivals = [one.name for one in candidates if one is not best and attribute(one, "standard_name") == kind]
            if rivals and squeeze(best.name) not in map(squeeze, names.split()):
                reading.about(key).add(
                    "column-doubtful",
                    f"{key}: {listed([best.name, *sorted(set(rivals))])} could each be it; columns.{key} settles it",
                )
    return found


def _may_be(key: str, variable: Variable) -> bool:
    if _OTHER.fullmatch(variable.name):
        return False
    # ERDDAP gives NDBC's periods the standard name of the swell's.
    if _PARTIAL.search(attribute(variable, "standard_name")) and variable.name.upper() not in ("WVHT", "DPD", "APD"):
        return False
    # ERA5's `tp` is total precipitation, a wave model's the peak period; `dp` may be a depth or a dew point.
    unit = attribute(variable, "units")
    if squeeze(variable.name) in ("tp", "dp", "fp", "hs"):
        return declared.is_unit_of(key, unit or USUAL_UNITS.get(key, ""))
    return True


def flags_of(dataset: Dataset, variable: Variable) -> list[tuple[Variable, list[float]]]:
    """The variable's quality flags, each with those of its values that mean bad or missing."""
    names = [*attribute(variable, "ancillary_variables").split()]
    names += [variable.name + ending for ending in ("_QC", "_qc", "_qc_agg")]
    names += [f"{family}FlagPrimary" for family in ("wave", "sst") if variable.name.startswith(family)]  # CDIP
    flags = []
    for name in dict.fromkeys(names):
        flag = dataset[name] if name in dataset.variables else None
        if flag is None or not is_numeric(flag) or not set(flag.dims) <= set(variable.dims):
            continue
        codes = [float(code) for code in re.findall(r"-?\d+(?:\.\d*)?", attribute(flag, "flag_values"))]
        meanings = attribute(flag, "flag_meanings").lower().split()
        if codes and len(codes) == len(meanings):
            bad = [code for code, word in zip(codes, meanings, strict=True) if re.search("bad|fail|missing", word)]
            flags.append((flag, bad))
        elif name.lower().endswith(("_qc", "_qc_agg", "flagprimary")):
            flags.append((flag, [4.0, 9.0]))
    return flags
