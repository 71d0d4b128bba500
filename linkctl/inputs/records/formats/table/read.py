"""Find a table's header, and tell measurements from a hull's response."""

from functools import cache

from linkctl.inputs.records.formats.table.dialects import marked_by, without_current_weather
from linkctl.inputs.records.formats.table.fields import is_measured, is_snr
from linkctl.inputs.records.formats.table.instruments import instrument_layout
from linkctl.inputs.records.formats.table.measurements import read_table
from linkctl.inputs.records.formats.table.response import is_response, is_response_column, read_response
from linkctl.inputs.records.quantities import POWER, QUANTITIES, RESPONSE, TRACK, WEATHER, squeeze
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.text.columns import begins_with_any, split_name
from linkctl.inputs.records.text.layout import find_layout, layout_at
from linkctl.inputs.records.time.columns import time_role

SOUGHT = (
    "a response table, and a table whose header names a time and a quantity such as hs_m, visibility_m, roll_deg, "
    "snr_db, power_dbm, latitude_deg, precipitation_mm_h or cn2 (the settings header_line and columns take any other)"
)
_ALIASES = {
    alias for one in (*QUANTITIES.values(), *RESPONSE.values()) for alias in f"{one.names} {one.fallbacks}".split()
}


def read(reading: Reading) -> Record | None:
    mapped = {squeeze(name) for name in (reading.options.columns or {}).values()}

    @cache
    def weight(name: str) -> float:
        if mapped and {squeeze(name), "".join(split_name(name)[0])} & mapped:
            return 1
        if not name.lstrip("([")[:1].isalpha():
            return 0
        if not begins_with_any(name, _ALIASES):
            return bool(time_role(name) or is_snr(name))
        if time_role(name) or is_measured(name) or is_response_column(name):
            return 1
        # A block of site data above the table has a latitude and a longitude too, and must not outscore it.
        return 0.01 * (is_measured(name, TRACK) or is_measured(name, WEATHER) or is_measured(name, POWER))

    def score(names: list[str]) -> float:
        worded = len(names) > 1 and all(name[:1].isalpha() for name in names[:2])
        return sum(map(weight, dict.fromkeys(names))) + (2 if worded and len(names) < 500 and marked_by(names) else 0)

    head, line = reading.source.head, reading.options.header_line
    if line is None:
        layout = instrument_layout(head) or find_layout(without_current_weather(head), score)
    elif not (layout := layout_at(head, line)):
        raise reading.error(f"header_line is {line}, but no header with rows of numbers below it stands there")
    if layout is None:
        return None
    return read_response(reading, layout) if is_response(reading, layout) else read_table(reading, layout)
