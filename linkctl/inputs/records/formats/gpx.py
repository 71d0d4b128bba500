"""GPX tracks, as chart plotters and handheld receivers save them."""

import math
import re
from contextlib import suppress
from datetime import UTC
from typing import TYPE_CHECKING
from xml.parsers import expat

import numpy as np

from linkctl.inputs.records.quantities import TRACK
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import assemble_reports
from linkctl.inputs.records.stations import StationFilter
from linkctl.inputs.records.time.stamps import FIRST_S, LAST_S

if TYPE_CHECKING:
    from gpxpy.gpx import GPXTrackPoint

_DEEPEST = 64
_OPENING = re.compile(rb"[^<]{0,8}<(.*<)?gpx[\s>]", re.DOTALL)


def read(reading: Reading) -> Record | None:
    if not _OPENING.match(reading.source.start.replace(b"\0", b"").strip()):  # the zeros are UTF-16's
        return None
    import gpxpy
    from gpxpy.gpx import GPXException

    text = reading.source.text().strip()
    if "<!ENTITY" in text:
        raise reading.error("the XML declares entities, which GPX has no use for and which can expand without end")
    text = re.sub(r"^<\?xml[^>]*>", "", text)  # it is decoded already, so a declared encoding no longer holds
    if _nests_too_deeply(text):
        raise reading.error(f"the XML is nested more than the limit of {_DEEPEST} deep")
    try:
        document = gpxpy.parse(text)
    except (GPXException, ValueError, OverflowError) as error:
        if isinstance(error.__cause__, MemoryError):
            raise error.__cause__ from None
        raise reading.error(f"the GPX is damaged or cut short ({error})") from None
    tracks = [
        (track.name or str(number), [(_time_s(point), point) for part in track.segments for point in part.points])
        for number, track in enumerate(document.tracks, 1)
    ]
    times = [[time_s for time_s, _ in points if not math.isnan(time_s)] for _, points in tracks]
    spans = np.array(sorted((min(one), max(one)) for one in times if one))
    if not spans.size:
        raise reading.error("holds no track points with times. A route or a list of waypoints is a plan, not a track")
    # Tracks that follow one another are one voyage. Those that overlap in time are different ships'.
    if reading.options.station or np.any(spans[1:, 0] < spans[:-1, 1]):
        names, stations = [name for name, _ in tracks], StationFilter(reading)
        tracks = [
            (name, points)
            for number, (name, points) in enumerate(tracks, 1)
            if stations.accepts(name if names.count(name) == 1 else f"{name} {number}")
        ]
        stations.confirm()
    fixes = [fix for _, points in tracks for fix in points]
    time_s = np.array([time_s for time_s, _ in fixes])
    reading.skip("missing or unreadable time", count=int(np.isnan(time_s).sum()))
    if any(point.time and not point.time.tzinfo for _, point in fixes):
        reading.add("zone-assumed", "clock: times that give no zone are taken as UTC")
    reports = np.array([(point.latitude, point.longitude, point.course, point.speed) for _, point in fixes], float)
    reports[[point.type_of_gpx_fix == "none" for _, point in fixes]] = math.nan
    return assemble_reports(reading, "GPX", time_s, list(TRACK), reports)


def _nests_too_deeply(text: str) -> bool:
    """The library copies extensions by a recursion in C, which overruns the stack."""
    parser, opened, deepest = expat.ParserCreate(), [], 0

    def start(name: str, _: object) -> None:
        nonlocal deepest
        opened.append(name)
        if (deepest := max(deepest, len(opened))) > _DEEPEST:
            raise expat.ExpatError

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: opened.pop()
    with suppress(expat.ExpatError):  # the library reports any other fault
        parser.Parse(text, True)
    return deepest > _DEEPEST


def _time_s(point: "GPXTrackPoint") -> float:
    if point.time is None:
        return math.nan
    try:
        time_s = point.time.replace(tzinfo=point.time.tzinfo or UTC).timestamp()
    except ValueError:  # an offset of a day or more
        return math.nan
    return time_s if FIRST_S <= time_s < LAST_S else math.nan
