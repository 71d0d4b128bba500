"""A ship's fixes, cleaned and joined into a smooth track.

Positions are interpolated as the ellipsoid's unit normal, which has no seam at 180° or at the poles.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PPoly

from linkctl.base.arrays import Bools, Floats
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.errors import InputError
from linkctl.channel.ships.route import wgs84
from linkctl.inputs.records.record import Series
from linkctl.inputs.replay import wild_fixes
from linkctl.inputs.replay.smoothing import curve_through, thinned
from linkctl.inputs.replay.wild_fixes import Fixes, turn_deg

# Denser samples are averaged to these spacings: what changes faster is noise, or the waves' doing.
_POSITION_SPACING_S, _HEADING_SPACING_S = 10.0, 5.0
# A course is believed only above this speed and over this distance, which a receiver's wander does not reach.
_STEERAGE_M_S, _BASELINE_M = 0.4, 50.0
_COURSE_REACH_S = (15.0, _BASELINE_M / _STEERAGE_M_S / 2)  # it is measured over this time to either side
_TURN_S = 120.0  # a ship that has lain still turns to its new course in this time
_POLAR_DEG = 85.0
_TRACK_FIELDS = ("latitude_deg", "longitude_deg", "heading_deg", "course_deg", "speed_m_s")


@dataclass(frozen=True)
class TrackPoints:
    latitude_deg: Floats
    longitude_deg: Floats  # −180 to 180
    heading_deg: Floats  # unwrapped
    speed_m_s: Floats
    course_deg: Floats  # 0 to 360; the heading, when the ship is at rest


@dataclass(frozen=True)
class _Path:
    normal: PPoly
    pole: int  # 1 or −1 for a track that comes near the north or south pole, else 0
    knot_longitude_deg: Floats  # unwrapped

    def at(self, time_s: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Latitude and longitude in degrees, speed in m/s and course in degrees."""
        (x, y, z), (dx, dy, dz) = self.normal(time_s).T, self.normal(time_s, 1).T
        level = np.hypot(x, y) + 1e-100
        size = np.hypot(level, z)
        flattening = 1 - wgs84().es * (z / size) ** 2
        across_m = wgs84().a / np.sqrt(flattening)  # the radius of curvature from east to west
        east = across_m * (x * dy - y * dx) / (level * size)
        north = across_m * (1 - wgs84().es) / flattening * (level * dz - z * (x * dx + y * dy) / level) / size**2
        latitude, longitude, course = np.degrees([np.arctan2(z, level), np.arctan2(y, x), np.arctan2(east, north)])
        return latitude, longitude, np.hypot(east, north), course

    def north_turn_deg(self, time_s: Floats, longitude_deg: Floats | None = None) -> Floats:
        """What a heading gains near a pole because north swings, and not the ship."""
        if not self.pole:
            return np.zeros(np.shape(time_s))
        longitude_deg = self.at(time_s)[1] if longitude_deg is None else longitude_deg
        near = np.interp(time_s, self.normal.x, self.knot_longitude_deg)
        return self.pole * (near + turn_deg(longitude_deg - near))


@dataclass(frozen=True)
class SmoothTrack:
    """Position and heading with two continuous derivatives. Beyond its fixes the ship steams straight on."""

    path: _Path
    heading: PPoly  # less the swing of north
    heading_known: bool  # False if the log has none and the ship never moves: it is then taken as north

    def at(self, time_s: Floats) -> TrackPoints:
        time_s = np.asarray(time_s, dtype=float)
        latitude, longitude, speed, course = self.path.at(time_s)
        heading = self.heading(time_s)[..., 0] + self.path.north_turn_deg(time_s, longitude)
        return TrackPoints(latitude, longitude, heading, speed, np.where(speed > 1e-3, course, heading) % 360)


def clean_track(fields: Mapping[str, Series]) -> tuple[dict[str, Series], list[Caveat]]:
    """The fields without wild fixes and headings, and notes on what was dropped or is still in doubt."""
    fixes = _fixes(fields)
    keep = wild_fixes.believable(fixes)
    cleaned, notes = dict(fields), []
    if not keep.all():
        first = int(np.argmin(keep))
        kept = np.flatnonzero(keep)
        away_km = fixes.apart_m(first, kept[np.argmin(np.abs(kept - first))]) / 1000
        text = (
            f"wild fixes were dropped: {np.sum(~keep)} of {keep.size}. The first, at {_place(fixes, first)}, "
            f"is {away_km:,.1f} km from the fix next to it"
            + (". So many suggest that the file mixes several ships" if keep.mean() < 0.75 else "")
        )
        notes.append(caveat("wild-fixes", text))
    for name in cleaned.keys() & _TRACK_FIELDS:
        time_s = cleaned[name].time_s
        wanted = (
            np.isin(time_s, fixes.time_s[keep]) if name in _TRACK_FIELDS[:2] else ~np.isin(time_s, fixes.time_s[~keep])
        )
        cleaned[name] = _only(cleaned[name], wanted)
        if not wanted.any():
            del cleaned[name]
    notes += _jump_notes(fixes.where(keep))
    if logged := cleaned.get("heading_deg"):
        if wild_fixes.swaps_ends(logged.time_s, logged.values):
            logged = Series(logged.time_s, wild_fixes.from_one_end(logged.values))
            text = (
                "the logged heading keeps reversing, as when a double-ended ferry reports from both ends: "
                "one end is taken as the bow throughout"
            )
            notes.append(caveat("heading-reverses", text))
        spikes = wild_fixes.heading_spikes(logged.time_s, logged.values)
        if spikes.any():
            notes.append(caveat("wild-headings", f"wild headings were dropped: {spikes.sum()} of {spikes.size}"))
        cleaned["heading_deg"] = _only(logged, ~spikes)
    return cleaned, notes


def smooth_track(fields: Mapping[str, Series]) -> SmoothTrack:
    """Join the fixes. Heading is the log's where it covers, else the course, and is held while the ship lies still."""
    fixes = _fixes(fields)
    latitude, longitude = np.radians(fixes.latitude_deg), np.radians(fixes.longitude_deg)
    normals = np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    normal = curve_through(*thinned(fixes.time_s, normals, _POSITION_SPACING_S), coasting=True)
    furthest = fixes.latitude_deg[np.argmax(np.abs(latitude))]
    x, y, _ = normal(normal.x).T
    pole = int(np.sign(furthest)) if abs(furthest) > _POLAR_DEG else 0
    path = _Path(normal, pole, np.degrees(np.unwrap(np.arctan2(y, x))))
    time_s, heading = _headings(path, fields)
    known = bool(time_s.size)
    if not known:
        time_s, heading = fixes.time_s[:1], -path.north_turn_deg(fixes.time_s[:1])
    return SmoothTrack(path, curve_through(time_s, heading[:, None], coasting=False), known)


def _fixes(fields: Mapping[str, Series]) -> Fixes:
    latitude, longitude = fields["latitude_deg"], fields["longitude_deg"]
    time_s, one, other = np.intersect1d(latitude.time_s, longitude.time_s, assume_unique=True, return_indices=True)
    if not time_s.size:
        raise InputError("the track has no time with both a latitude and a longitude")
    speed = fields.get("speed_m_s")
    logged = np.interp(time_s, speed.time_s, speed.values, 0, 0) if speed else np.zeros(time_s.size)
    return Fixes(time_s, latitude.values[one], longitude.values[other], logged)


def _only(series: Series, keep: Bools) -> Series:
    return Series(series.time_s[keep], series.values[keep])


def _place(fixes: Fixes, index: int) -> str:
    return f"{fixes.latitude_deg[index]:.4f}, {fixes.longitude_deg[index]:.4f}"


def _jump_notes(fixes: Fixes) -> list[Caveat]:
    legs = np.flatnonzero(wild_fixes.jumps(fixes)[0])
    if not legs.size:
        return []
    leg = int(legs[0])
    text = (
        f"the track jumps {fixes.apart_m(leg, leg + 1) / 1000:,.1f} km in "
        f"{fixes.time_s[leg + 1] - fixes.time_s[leg]:g} s at {_place(fixes, leg)}"
        + (f", and at {legs.size - 1} more places" if legs.size > 1 else "")
        + ". Neither side could be told to be wrong, so the ship is taken to have moved that fast"
    )
    return [caveat("track-jumps", text)]


def _headings(path: _Path, fields: Mapping[str, Series]) -> tuple[Floats, Floats]:
    """Unwrapped headings, less the swing of north, at the times when something says what they were."""
    knots = path.normal.x[1:-1]
    course, under_way = _courses(path, knots, fields)
    logged_s: Floats = np.zeros(0)
    logged: Floats = np.zeros(0)
    unlogged = np.ones(knots.size, bool)
    if log := fields.get("heading_deg"):
        logged_s, logged = _thinned_angles(path, log, _HEADING_SPACING_S)
        unlogged = ~_covered(logged_s, knots)
    time_s = np.append(logged_s, knots[unlogged & under_way])
    if not time_s.size:  # it never gathers way, but may creep a long way
        azimuth, length_m = _chords(path, knots[:1], knots[-1:])
        return knots[:1][length_m > _BASELINE_M], azimuth[length_m > _BASELINE_M]
    order = np.argsort(time_s)
    time_s, heading = time_s[order], np.unwrap(np.append(logged, course[unlogged & under_way])[order], period=360)
    rests = np.diff(np.searchsorted(knots[unlogged & ~under_way], time_s)) > 0
    held = np.flatnonzero(rests & (np.diff(time_s) > _TURN_S + _HEADING_SPACING_S))
    return np.insert(time_s, held + 1, time_s[held + 1] - _TURN_S), np.insert(heading, held + 1, heading[held])


def _courses(path: _Path, knots: Floats, fields: Mapping[str, Series]) -> tuple[Floats, Bools]:
    """The course at each knot, less the swing of north, and whether the ship is moving enough to have one."""
    speed = path.at(knots)[2]
    reach_s = np.clip(_BASELINE_M / np.maximum(speed, 0.1), *_COURSE_REACH_S)
    # Past the ends the curve coasts, which would stretch the noise of the last fixes into a baseline.
    from_s = np.maximum(np.minimum(knots - reach_s, knots[-1] - 2 * reach_s), knots[0])
    course, length_m = _chords(path, from_s, np.minimum(from_s + 2 * reach_s, knots[-1]))
    under_way = (speed > _STEERAGE_M_S) & (length_m > 0.9 * _BASELINE_M)
    if log := fields.get("speed_m_s"):
        under_way &= ~_covered(log.time_s, knots) | (np.interp(knots, log.time_s, log.values) > _STEERAGE_M_S)
    if log := fields.get("course_deg"):
        # The logged course is the finer measure between distant fixes, as long as they bear it out.
        logged_s, logged = _thinned_angles(path, log, _POSITION_SPACING_S)
        change = turn_deg(np.interp(knots, logged_s, logged) - course)
        course = course + np.where(np.isin(knots, logged_s) & (np.abs(change) < 30), change, 0)
    return course, under_way


def _chords(path: _Path, from_s: Floats, to_s: Floats) -> tuple[Floats, Floats]:
    """The direction, less the swing of north, and the length in metres of the straight line between two times."""
    start, end = path.at(from_s), path.at(to_s)
    azimuth, _, length_m = wgs84().inv(start[1], start[0], end[1], end[0])
    return np.asarray(azimuth) - path.north_turn_deg(from_s), np.asarray(length_m)


def _thinned_angles(path: _Path, log: Series, spacing_s: float) -> tuple[Floats, Floats]:
    angles = np.unwrap(log.values - path.north_turn_deg(log.time_s), period=360)
    time_s, values = thinned(log.time_s, angles[:, None], spacing_s)
    return time_s, values[:, 0]


def _covered(log_s: Floats, time_s: Floats) -> Bools:
    """Within a minute of a sample, or in a gap that is short or usual for this log."""
    edges = np.concatenate([[-np.inf], log_s, [np.inf]])
    index = np.searchsorted(edges, time_s)
    since, until = time_s - edges[index - 1], edges[index] - time_s
    usual_s = float(np.median(np.diff(log_s))) if log_s.size > 2 else 0.0
    return np.asarray((np.minimum(since, until) <= _TURN_S / 2) | (since + until <= max(2 * _TURN_S, 3 * usual_s)))
