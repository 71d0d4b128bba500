"""The JSON that Open-Meteo's forecast, historical and marine services return."""

import json
import math
import re
from typing import Any

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.formats import declared
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import Column, assemble
from linkctl.inputs.records.time.clock import written_times
from linkctl.inputs.records.time.stamps import possible
from linkctl.inputs.records.time.zones import fixed_zone
from linkctl.inputs.records.visibility import with_floor

_OPENING = re.compile(rb'[^{\["]{0,8}(\[\s*)?\{.*"(utc_offset_seconds|hourly|minutely_15|reason)"\s*:', re.DOTALL)
_BLOCK_HOURS = {"hourly": 1.0, "minutely_15": 0.25}
_NAMES = {
    "hs_m": ("wave_height",),
    "tp_s": ("wave_peak_period",),
    "energy_period_s": ("wave_period",),
    "from_deg": ("wave_direction",),
    "visibility_m": ("visibility",),
    "wind_m_s": ("wind_speed_10m", "windspeed_10m"),
    "air_temperature_c": ("temperature_2m",),
    "water_temperature_c": ("sea_surface_temperature",),
    "precipitation_mm": ("precipitation", "rain"),
}


def read(reading: Reading) -> Record | None:
    if not _OPENING.match(reading.source.start.replace(b"\0", b"").strip()):  # the zeros are UTF-16's
        return None
    text = reading.source.text()
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise reading.error(f"the JSON is damaged or cut short ({error.msg})", error.lineno) from None
    except ValueError:
        raise reading.error("the JSON holds an integer of thousands of digits") from None
    except RecursionError:
        raise reading.error("the JSON is nested too deeply") from None
    reading.check_keys(_NAMES)
    site = _site(reading, document)
    blocks = [name for name in _BLOCK_HOURS if isinstance(site.get(name), dict)]
    if not blocks:
        cause = f"Open-Meteo's error, {quoted(str(site['reason']), 200)}" if "reason" in site else "no hourly data"
        raise reading.error(f"holds {cause}; ask Open-Meteo for hourly or minutely_15 variables")
    name = max(blocks, key=lambda name: len(_variables(reading, site[name])))
    block, units = site[name], site.get(f"{name}_units")
    units = units if isinstance(units, dict) else {}
    time_s = _times(reading, site, block)
    columns = {}
    for key, variable in _variables(reading, block).items():
        values = _numbers(reading, variable, block.get(variable), time_s.size)
        if np.isfinite(values).any():
            columns[key] = declared.converted(reading, key, variable, values, str(units.get(variable, "")))
    if not columns:
        raise reading.unsettled(
            "found no values of waves, visibility, precipitation, wind or temperature among "
            f"{listed(list(block), 30)}. Over land, the marine variables are all null",
            "columns.hs_m, or another field, to a variable's name",
        )
    if "precipitation_mm" in columns:
        columns["precipitation_mm_h"] = columns.pop("precipitation_mm") / _BLOCK_HOURS[name]
    present = {key: Column.of(values) for key, values in columns.items()}
    return with_floor(reading, assemble(reading, "Open-Meteo JSON", time_s, present, dated=True))


def _site(reading: Reading, document: Any) -> dict[str, Any]:
    """A request for several places returns a list."""
    sites: list[dict[str, Any]] = [
        one for one in (document if isinstance(document, list) else [document]) if isinstance(one, dict)
    ]
    places = np.array([[_number(site.get(key)) for key in ("latitude", "longitude")] for site in sites])
    spelled, wanted = [f"[{north:g}, {east:g}]" for north, east in places], reading.options.position
    if not wanted or not np.isfinite(places).all():
        if len(sites) > 1:
            raise reading.unsettled(f"holds {len(sites)} places: {', '.join(spelled[:12])}", "position to one of them")
        return sites[0]
    away_km = declared.apart_km(wanted, *places.T)
    reading.add(
        "place",
        f"the data are for {spelled[away_km.argmin()]}, {away_km.min():,.0f} km from [{wanted[0]:g}, {wanted[1]:g}]",
        minor=away_km.min() <= declared.FAR_KM,
    )
    return sites[away_km.argmin()]


def _variables(reading: Reading, block: dict[str, Any]) -> dict[str, str]:
    found = {key: name for key, names in _NAMES.items() for name in reversed(names) if name in block}
    return found | (reading.options.columns or {})


def _number(value: Any) -> float:
    return float(value) if type(value) in (int, float) and abs(value) < 1e100 else math.nan


def _numbers(reading: Reading, name: str, values: Any, count: int) -> Floats:
    if not isinstance(values, list) or len(values) != count:
        raise reading.error(f"{quoted(name)} is not a list with a value for each of the {count} times")
    if wrong := [value for value in values if value is not None and type(value) not in (int, float)]:
        raise reading.error(f"{quoted(name)} holds {quoted(str(wrong[0]))}, which is not a number")
    return np.array([_number(value) for value in values])


def _times(reading: Reading, site: dict[str, Any], block: dict[str, Any]) -> Floats:
    """Written times are at one fixed offset for the whole file, even across a change of the clocks."""
    written, offset_s = block.get("time"), _number(site.get("utc_offset_seconds"))
    if not isinstance(written, list) or not written:
        raise reading.error("the data have no list of times")
    if not isinstance(written[0], str):  # Unix times are in UTC, whatever the offset
        time_s = possible(np.array([_number(value) for value in written]))
        reading.skip("unreadable time", count=int(np.isnan(time_s).sum()))
        return time_s
    zone = fixed_zone(offset_s)
    if zone is None and site.get("timezone", "GMT") not in ("GMT", "UTC"):
        raise reading.error("the times are local, and utc_offset_seconds is missing")
    return written_times(reading, "'time'", [1] * len(written), list(map(str, written)), zone or "UTC")
