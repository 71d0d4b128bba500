"""Tracks that are sailed again and again, as a ferry's timetable is."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from linkctl.base import wording
from linkctl.base.caveats import caveat
from linkctl.base.errors import InputError
from linkctl.channel.ships.route import wgs84
from linkctl.inputs.replay.coverage import ALWAYS, Stretch, common
from linkctl.inputs.replay.window import POSITION_FIELDS, Aligner

_SHORTEST_LAP_S = 10.0
_TOGETHER = 0.8  # two tracks that share so much of the longer one's time keep in step
_CLOSED_M, _CLOSED_SHARE = 200.0, 0.1  # a round trip ends this near its start, or within this share of its extent


def repeat(tracks: Sequence[Aligner]) -> None:
    """Give each its lap, and let it cover all time."""
    tracks = [track for track in tracks if not track.steady]
    laps = [_lap(track) for track in tracks]
    if len(tracks) == 2 and tracks[0].coverage.dated == tracks[1].coverage.dated:
        for shared in common([lap] for lap in laps):
            if shared[1] - shared[0] >= _TOGETHER * max(stop - start for start, stop in laps):
                laps = [shared, shared]
    for track, lap in zip(tracks, laps, strict=True):
        track.lap, track.coverage = lap, replace(track.coverage, stretches=ALWAYS)
        _note_open_end(track)


def _lap(track: Aligner) -> Stretch:
    spans, where = track.coverage.stretches, f"{track.source}: {track.coverage.table}.repeat"
    if len(spans) > 1:
        enough_s = math.ceil(1.01 * max(after[0] - before[1] for before, after in pairwise(spans)))
        raise InputError(
            f"{where}: a track with a gap cannot be sailed again.\n  {track.coverage.describe(spans[0][0])}.\n"
            f"  Raise {track.coverage.table}.max_gap_s to {enough_s} to bridge the longest, or cut the file."
        )
    if not spans or spans[0][1] - spans[0][0] < _SHORTEST_LAP_S:
        raise InputError(
            f"{where}: {track.record.name} lasts under {_SHORTEST_LAP_S:g} s, which is too short to repeat"
        )
    return spans[0]


def _note_open_end(track: Aligner) -> None:
    latitude, longitude = (track.record.fields[name] for name in POSITION_FIELDS)
    north, east = (
        latitude.values,
        longitude.values[longitude.time_s.searchsorted(latitude.time_s).clip(0, len(longitude) - 1)],
    )
    away_m = wgs84().inv(np.full_like(east, east[0]), np.full_like(north, north[0]), east, north)[2]
    if away_m[-1] > max(_CLOSED_M, _CLOSED_SHARE * away_m.max()):
        text = (
            f"the track ends {wording.distance(float(away_m[-1]))} from its start, and each lap jumps back there. So "
            "the way back is left out, on which the other terminal lies on the ship's other side"
        )
        track.added.append(caveat("track-not-closed", text))
