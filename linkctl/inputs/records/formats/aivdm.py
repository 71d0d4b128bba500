"""Raw AIS: `!AIVDM` and `!AIVDO` sentences, timed by whatever logged them."""

import math
import re
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.inputs.records.formats.nmea.logger import logger_times
from linkctl.inputs.records.formats.nmea.sentences import SENTENCE, checksum_matches, clock_fields
from linkctl.inputs.records.quantities import SPEED
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import assemble_reports
from linkctl.inputs.records.source import Line, Source
from linkctl.inputs.records.stations import ShipFilter
from linkctl.inputs.records.time.stamps import midnight_s, possible

# Groups: all that the checksum covers, the number of the fragment, the payload, the checksum. Some plotters
# write one field too many.
_SENTENCE = re.compile(r"!([A-Z]{2}VD[MO],\d,(\d),\w*,\w?,([0-W`-w]*)(?:,\d){1,2})\*([0-9A-Fa-f]{2})")
_ADDRESS = re.compile(r"![A-Z]{2}VD[MO],")
# A tag block's time, or the Unix time that coast guard receivers append. Either may be in milliseconds.
_TAGGED = re.compile(r"[\\,]c:(\d{10})(\d{3}|\.\d+)?(?!\d)|\*\w\w,(?:.*,)?(\d{10})(\d{3}|\.\d+)?\s*$")
_GATEHOUSE = re.compile(r"\$PGHP,1,(\d{4}),(\d\d?),(\d\d?),(\d\d?),(\d\d?),(\d\d?),(\d{1,3}),")
# A payload's first character is its type.
_POSITIONS = "123BC"  # types 1, 2, 3, 18 and 19
_LONG_RANGE = "K"  # type 27, for satellites, whose positions are in steps of 185 m
_FINE_REACH_S = 600.0  # within this time of a finer fix, a long-range one adds only noise
_NAMING = "5H"  # types 5 and 24
_KEYS = ("latitude_deg", "longitude_deg", "heading_deg", "course_deg", "speed_m_s")


def read(reading: Reading) -> Record | None:
    head = [text for _, text in reading.source.head]
    if not any(map(_ADDRESS.search, head)):
        return None
    # A ship's own log has its own position and motion among the reports of the ships around it.
    own = (match[2] for text in head if (match := SENTENCE.search(text)))
    if reading.options.mmsi is None and any(not address.endswith("ZDA") for address in own):
        return None
    ships, lines, tagged_s, ambient_s, now_s = ShipFilter(reading), array("d"), array("d"), array("d"), math.nan
    fixes, coarse = array("d"), bytearray()
    sifted = _sifted(reading)
    for number, text in sifted or reading.source.lines(any_size=True):
        match = _SENTENCE.search(text)
        if match is None:
            if _ADDRESS.search(text):
                reading.skip("malformed sentence", number, text)
            elif not math.isnan(told_s := _told_time(text)):
                now_s = told_s
        elif not (reading.options.ignore_checksums or checksum_matches(match[1], match[4])):
            reading.skip("wrong checksum", number, text)
        elif match[2] == "1" and (values := _report(ships, match[3])):
            fixes.extend(values)
            coarse.append(match[3][0] == _LONG_RANGE)
            lines.append(number)
            tagged_s.append(_tagged_time(text))
            ambient_s.append(now_s)
    ships.confirm(all_seen=not sifted)
    if not lines:
        raise reading.nothing_usable("an AIS report with a position (types 1, 2, 3, 18, 19 and 27)")
    time_s, dated = _times(reading, np.asarray(lines), np.asarray(tagged_s), np.asarray(ambient_s), sifted)
    time_s = possible(time_s)
    reading.pass_over("no time", count=int(np.isnan(time_s).sum()))
    time_s = _without_needless(reading, time_s, np.frombuffer(coarse, dtype=bool))
    return assemble_reports(reading, "AIS (NMEA)", time_s, _KEYS, fixes, dated=dated)


def _sifted(reading: Reading) -> list[Line] | None:
    """Of a large log, the lines of all the ships that will be asked for, if the chosen one is among them."""
    source, wanted = reading.source, reading.options.mmsi
    if wanted is None or not source.is_large:
        return None
    marks = frozenset(map(_mark, {wanted, *source.ships}))
    lines = source.held(("raw AIS", marks), _lines_marked(source, marks))
    payloads = (match[3] for _, text in lines or () if (match := _SENTENCE.search(text)))
    return lines if any(_mmsi(payload) == wanted for payload in payloads) else None


def _mark(mmsi: int) -> str:
    """The third to the sixth character of a payload, which the MMSI alone fills."""
    sixes = (mmsi >> shift & 63 for shift in (20, 14, 8, 2))
    return "".join(chr(six + (48 if six < 40 else 56)) for six in sixes)


def _lines_marked(source: Source, marks: frozenset[str]) -> Iterator[Line]:
    """Each with the last line before it that told the time."""
    told, wanted = None, re.compile("|".join(map(re.escape, marks)))
    for line in source.lines(any_size=True):
        if "VDM," not in line[1] and "VDO," not in line[1]:
            told = told if math.isnan(_told_time(line[1])) else line
        elif wanted.search(line[1]):
            yield from (told, line) if told else (line,)
            told = None


def _mmsi(payload: str) -> int:
    bits = 0
    for code in payload[:7].encode():
        bits = bits << 6 | (code - 48 if code < 96 else code - 56)
    return bits >> 4 & (1 << 30) - 1


def _report(ships: ShipFilter, payload: str) -> tuple[float, ...] | None:
    """The chosen ship's fix. Decoding is slow, so other ships are told by their first characters alone."""
    if len(payload) < (16 if payload[:1] == _LONG_RANGE else 23):  # it ends before the course, or the heading
        return None
    mmsi = _mmsi(payload)
    if payload[0] in _NAMING and mmsi not in ships.names and (name := _decoded(payload).get("shipname")):
        ships.names[mmsi] = name
    if payload[0] not in _POSITIONS + _LONG_RANGE or not ships.accepts(mmsi):
        return None
    fix = _decoded(payload)
    # Latitude 91, longitude 181, heading 511, course 360 and speed 102.3 mean "not available".
    if not fix or abs(fix["lat"]) > 90 or abs(fix["lon"]) > 180:
        ships.reading.pass_over("no position")
        return None
    heading, course = (fix[key] if fix.get(key, 360) < 360 else math.nan for key in ("heading", "course"))
    known = fix["speed"] < (63 if payload[0] == _LONG_RANGE else 102)
    return fix["lat"], fix["lon"], heading, course, fix["speed"] * SPEED["kn"] if known else math.nan


def _without_needless(reading: Reading, time_s: Floats, coarse: Bools) -> Floats:
    """With no time for the long-range reports that have finer ones near them."""
    fine_s = np.sort(time_s[~coarse & np.isfinite(time_s)])
    near = fine_s.searchsorted(time_s + _FINE_REACH_S) > fine_s.searchsorted(time_s - _FINE_REACH_S)
    reading.pass_over("a long-range report among finer ones", count=int(np.sum(coarse & near)))
    if used := int(np.sum(coarse & ~near & np.isfinite(time_s))):
        reading.about("latitude_deg").add(
            "positions-coarse", f"{used} fixes are from long-range reports (type 27), which are good only to 185 m"
        )
    return np.where(coarse & near, math.nan, time_s)


def _decoded(payload: str) -> dict[str, Any]:
    """All that is wanted of a long message is in its first fragment, which is decoded as if it were the whole."""
    from pyais import decode
    from pyais.exceptions import AISBaseException

    try:
        return dict(decode(f"!AIVDM,1,1,,A,{payload},0*00").asdict())
    except (AISBaseException, ValueError):
        return {}


def _tagged_time(text: str) -> float:
    match = _TAGGED.search(text)
    return float(f"{match[1] or match[3]}.{(match[2] or match[4] or '').lstrip('.')}") if match else math.nan


def _told_time(text: str) -> float:
    """The time in a sentence of another kind, which holds for the reports after it."""
    if match := _GATEHOUSE.search(text):
        year, month, day, hour, minute, second, millisecond = map(int, match.groups())
        return midnight_s(year, month, day) + 3600 * hour + 60 * minute + second + millisecond / 1000
    match = SENTENCE.search(text)
    if match and match[2][2:] in ("RMC", "ZDA") and checksum_matches(match[1], match[4] or ""):
        of_day_s, day_s, fixed = clock_fields(match[2][2:], match[3].split(","))
        return of_day_s + day_s if fixed else math.nan
    return math.nan


def _times(
    reading: Reading, lines: Floats, tagged_s: Floats, ambient_s: Floats, sifted: list[Line] | None
) -> tuple[Floats, bool]:
    if np.isfinite(tagged_s).mean() >= 0.5:
        reading.note("clock: the Unix time in each sentence's tag block, or after it")
        return tagged_s, True
    logged = logger_times(reading, lines, sifted)
    if np.isfinite(ambient_s).mean() >= 0.5 and not (logged and logged[1]):
        reading.note("clock: the last RMC, ZDA or PGHP sentence before each report")
        return ambient_s, True
    if logged is None:
        raise reading.error(
            "AIS reports carry no date or hour, and this log adds none. Log them with a time in front of each "
            "line, with tag blocks (\\c:), or among a GPS receiver's RMC or ZDA sentences",
            int(lines[0]),
        )
    return logged
