"""Tell whose table this is, and undo what Open-Meteo and AIS do that no row of data can describe."""

import numpy as np

from linkctl.inputs.records.formats.table.publishers import PLAIN, PUBLISHERS, Publisher, Within
from linkctl.inputs.records.quantities import squeeze, words
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.series import Column
from linkctl.inputs.records.source import Line
from linkctl.inputs.records.text.cells import Row
from linkctl.inputs.records.text.columns import split_name
from linkctl.inputs.records.text.layout import Layout
from linkctl.inputs.records.text.numbers import NumberStyle

_COURSE_WRAP = 409.6  # 12 bits of tenths of a degree


def marked_by(names: list[str]) -> list[Publisher]:
    """The publishers whose marks a header has. A name counts whole, without its brackets, or by its first word."""
    parts = [split_name(name)[0] for name in names]
    found = {*map(squeeze, names), *map("".join, parts), *(own[0] for own in parts if len(own) == 2)}
    return [one for one in PUBLISHERS if any(found.issuperset(mark.split()) for mark in one.marks)]


def publisher_of(layout: Layout, sample: list[Row]) -> Publisher:
    marked = marked_by(layout.names)
    for one in PUBLISHERS:
        told = one in marked or (one.title and any(one.title in squeeze(text[:400]) for text in layout.preamble))
        if told and all(_bears_out(evidence, layout, sample) for evidence in one.evidence):
            return one
    return PLAIN


def _bears_out(evidence: Within, layout: Layout, sample: list[Row]) -> bool:
    indices = [index for index, name in enumerate(layout.names) if squeeze(name) in evidence.names.split()]
    values = NumberStyle(None, {}).parse_all([cells[index] for index in indices for _, cells in sample])[0]
    values = values[np.isfinite(values)]
    if not values.size:
        return not evidence.needed
    return bool(np.mean((values > evidence.low) & (values < evidence.high)) > 0.9)


def without_current_weather(head: list[Line]) -> list[Line]:
    """Open-Meteo can put a table of the present moment, with a row for each place, above that of the hours."""
    if not any("utcoffsetseconds" in squeeze(text[:400]) for _, text in head[:3]):
        return head
    starts = [index for index, (_, text) in enumerate(head) if index and "time" in words(text[:400])]
    if len(starts) > 1 and starts[1] - starts[0] <= starts[0]:
        return head[: starts[0]] + head[starts[1] :]
    return head


def without_ais_codes(reading: Reading, columns: dict[str, Column], *, ais: bool) -> None:
    """Take out what AIS sends for "not available". Its latitude of 91° and speed of 102.3 kn are out of range."""

    def drop(key: str, code: float) -> None:
        coded = np.isclose(columns[key].values, code, rtol=0, atol=1e-6)
        if coded.any():
            reading.about(key).drop(f"{key}: {coded.sum()} values of {code:g} mean that there is none")
            columns[key] = columns[key].where(~coded)

    # A table may have lost its MMSI. Only in a column that counts on past its usual end can a code be a value.
    for key, end, code in (("heading_deg", 360, 511), ("longitude_deg", 180, 181)):
        if key in columns:
            values = columns[key].values
            if ais or not np.any((values > end) & (values <= 2 * end) & (values != code)):
                drop(key, code)
    if ais and (course := columns.get("course_deg")):
        negative = course.values[course.values < 0]
        # Courses of 204.8° and more overflowed in MarineCadastre's files; others may just run from -180°.
        if negative.size and negative.max() < 360.05 - _COURSE_WRAP:
            reading.about("course_deg").note(
                f"course_deg: {negative.size} negative values have overflowed, and get {_COURSE_WRAP}° added",
            )
            wrapped = np.where(
                course.values < 0, np.round(course.values.clip(-1e3, 0) + _COURSE_WRAP, 6), course.values
            )
            columns["course_deg"] = Column(course.present, wrapped)
        drop("course_deg", 360)
