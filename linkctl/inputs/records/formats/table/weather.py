"""Weather columns that take more than a factor: temperatures, amounts of rain and logarithms of Cn²."""

import re

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records import rain
from linkctl.inputs.records.formats.table.fields import Field
from linkctl.inputs.records.quantities import CELSIUS_AT_ZERO, RAIN_AMOUNT, squeeze
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.series import Column, is_code
from linkctl.inputs.records.text.columns import TOTAL


def converted(reading: Reading, field: Field, name: str, time_s: Floats, column: Column) -> Column:
    if field.key.endswith("temperature_c"):
        column = column.where(~is_code(column.values / field.style.factor) | (np.abs(column.values) < 60))
        return Column(column.present, column.values + CELSIUS_AT_ZERO.get(field.unit, 0.0))
    if field.key == "cn2" and np.mean((column.values > -20) & (column.values < -9)) > 0.5:
        reading.about("cn2").add("cn2-logarithm", "cn2: the values are taken as logarithms to base 10")
        return Column(column.present, 10 ** np.clip(column.values, -99, 99))
    if field.key != "precipitation_mm_h":
        return column
    # No gauge's rate lands on exactly 99.9 or 99.99.
    coded = is_code(column.values / field.style.factor) | (column.values < 0)
    column = column.where(~coded & np.isfinite(time_s[column.present]))
    if coded.any():
        reading.about("precipitation_mm_h").drop(
            f"precipitation_mm_h: {coded.sum()} codes and negative values are taken as missing"
        )
    if field.unit not in RAIN_AMOUNT or not column.values.size:
        return column
    own_s, amount_mm = time_s[column.present], np.minimum(column.values, 1e9)
    if field.rain_period == "airport" or squeeze(name) in ("p01i", "p01m", "hourlyprecipitation", "hourlyprecip"):
        return Column(column.present, rain.airport_rates(reading, own_s, amount_mm))
    hourly = field.rain_period == "hour" or re.search(r"(?<!\d)1h|hourly", squeeze(name))
    step_s = rain.usual_step_s(own_s, time_s)
    rates = np.full(column.present.size, np.nan)
    rates[column.present] = rain.rates(reading, own_s, amount_mm, step_s, rain.HOUR_S if hourly else None)
    told = any(caveat["code"] in ("rain-running-total", "rain-may-be-total") for caveat in reading.caveats)
    if TOTAL.search(name) and not told and reading.options.running_total is None:
        reading.about(rain.KEY).add(
            "rain-may-be-total",
            f"{rain.KEY}: each amount is taken as its own row's, but {quoted(name)} may be a running total; "
            "running_total settles it",
        )
    return Column.of(rates)
