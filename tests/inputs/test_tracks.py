"""Cleaning and smoothing of tracks, on synthetic voyages whose truth is known and on real AIS."""

import csv
import pickle
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod
from support import real_record

from linkctl.inputs.records.read import read_record
from linkctl.inputs.records.record import Series
from linkctl.inputs.replay.tracks import clean_track, smooth_track

GEOD = Geod(ellps="WGS84")


def fields_of(time_s, east_m, north_m, origin=(50.0, -4.0), **others):
    time_s = np.asarray(time_s, float)
    east_m, north_m, ones = np.broadcast_arrays(east_m, north_m, np.ones(time_s.size))
    azimuth = np.degrees(np.arctan2(east_m, north_m))
    longitude, latitude, _ = GEOD.fwd(origin[1] * ones, origin[0] * ones, azimuth, np.hypot(east_m, north_m))
    values = {"latitude_deg": latitude, "longitude_deg": longitude, **others}
    return {name: Series(time_s, np.asarray(one, float) * ones) for name, one in values.items()}


def off_m(points, fields):
    latitude, longitude = fields["latitude_deg"].values, fields["longitude_deg"].values
    return GEOD.inv(points.longitude_deg, points.latitude_deg, longitude, latitude)[2]


def turn(angle):
    return (angle + 180) % 360 - 180


@pytest.mark.parametrize("origin", [(50, -4), (-20, 179.97), (89.97, 30), (-89.97, 30)])
def test_a_geodesic_is_followed_across_the_date_line_and_past_the_poles(origin):
    fixes_s, time_s = np.array([0, 61, 200, 204, 420, 600, 1500, 1560.0]), np.arange(0, 1560.0)
    north = 7 * np.sign(origin[0])
    track = pickle.loads(pickle.dumps(smooth_track(fields_of(fixes_s, 2 * fixes_s, north * fixes_s, origin))))
    points, truth = track.at(time_s), fields_of(time_s, 2 * time_s, north * time_s, origin)
    assert off_m(points, truth).max() < 0.2
    assert points.speed_m_s == pytest.approx(np.hypot(2, 7), rel=1e-3)
    latitude, longitude = truth["latitude_deg"].values, truth["longitude_deg"].values
    azimuth = GEOD.inv(longitude[:-1], latitude[:-1], longitude[1:], latitude[1:])[0]
    assert np.abs(turn(points.heading_deg[:-1] - azimuth)).max() < 0.1
    assert np.abs(turn(points.course_deg[:-1] - azimuth)).max() < 0.1
    assert np.abs(np.diff(points.heading_deg)).max() < 1


def test_two_circles_unwrap_to_720_degrees_with_continuous_acceleration():
    def circle(time_s):
        return fields_of(time_s, 800 * (1 - np.cos(time_s / 100)), 800 * np.sin(time_s / 100))

    track = smooth_track(circle(np.cumsum(np.random.default_rng(1).uniform(10, 60, 50))))
    time_s = np.arange(150, 150 + 400 * np.pi, 0.1)
    points = track.at(time_s)
    assert off_m(points, circle(time_s)).max() < 5
    assert np.abs(points.heading_deg - np.degrees(time_s / 100)).max() < 2
    for curve in (points.latitude_deg, points.longitude_deg, points.heading_deg):
        assert np.abs(np.diff(curve, 3)).max() < 0.15 * np.abs(np.diff(curve, 2)).max()


@pytest.mark.parametrize("rate_hz", [1, 10])
def test_noise_and_rounding_leave_less_acceleration_than_a_calm_sea(rate_hz):
    rng, time_s = np.random.default_rng(2), np.arange(0, 900, 1 / rate_hz)
    noise = rng.normal(0, 3, (2, time_s.size))
    fields = fields_of(time_s, 5 * time_s + noise[0], noise[1])
    assert clean_track(fields)[1] == []
    rounded = {"heading_deg": Series(time_s, np.round(90 + np.sin(time_s / 100)))}
    for extra in ({}, rounded):
        points = smooth_track(fields | extra).at(time_s)
        assert off_m(points, fields_of(time_s, 5 * time_s, 0))[20:-20].max() < 4
        assert np.abs(points.heading_deg - 90).max() < 4
        # Yawing by 0.5° every 8 s is 0.3°/s².
        assert np.abs(np.diff(points.heading_deg, 2)).max() * rate_hz**2 < 0.15


@pytest.mark.parametrize("step_s", [1, 30, 180])
@pytest.mark.parametrize("creep_m_s", [0, 0.15])
def test_a_ship_that_stops_keeps_its_heading_until_it_leaves(step_s, creep_m_s):
    time_s = np.arange(0, 5400, step_s)
    noise = np.random.default_rng(3).normal(0, 5, (2, time_s.size))
    east, north = 6 * np.minimum(time_s, 900) + creep_m_s * time_s, -6 * np.maximum(time_s - 4500, 0)
    track = smooth_track(fields_of(time_s, east + noise[0], north + noise[1]))
    resting = track.at(np.arange(1100, 4200.0)).heading_deg
    assert np.ptp(resting) < 1e-6
    assert resting[0] == pytest.approx(90, abs=10)
    assert track.at(np.array([5000.0])).heading_deg == pytest.approx(180, abs=4)


def test_an_abrupt_stop_is_not_overshot():
    time_s = np.arange(0, 1800, 180)
    fields = fields_of(time_s, 0, 8 * np.minimum(time_s, 720))
    latitude = smooth_track(fields).at(np.arange(0, 1620.0)).latitude_deg
    assert (latitude.max() - fields["latitude_deg"].values[-1]) * 111e3 < 1


def test_a_single_fix_holds_still_with_no_known_heading():
    track = smooth_track(fields_of([5], 0, 0))
    points = track.at(np.array([-100.0, 5, 1e4]))
    assert not track.heading_known
    assert (points.latitude_deg, points.speed_m_s) == (pytest.approx(50), pytest.approx(0))


def test_heading_is_the_logs_where_it_covers_and_the_course_elsewhere():
    time_s = np.arange(0, 3000, 20.0)
    fields = fields_of(time_s, 6 * time_s, 0) | {"heading_deg": Series(time_s[:50], np.full(50, 75.0))}
    assert smooth_track(fields).at(np.array([500.0, 2000])).heading_deg == pytest.approx([75, 90], abs=0.2)


def test_the_curve_depends_only_on_nearby_fixes():
    rng = np.random.default_rng(4)
    time_s = np.cumsum(rng.uniform(1, 90, 200))
    east, north = 5 * time_s, np.cumsum(rng.normal(0, 20, 200))
    when = np.linspace(time_s[90], time_s[110], 500)
    whole = smooth_track(fields_of(time_s, east, north)).at(when)
    part = smooth_track(fields_of(time_s[80:120], east[80:120], north[80:120])).at(when)
    assert part.latitude_deg == pytest.approx(whole.latitude_deg, abs=1e-11)
    assert part.heading_deg == pytest.approx(whole.heading_deg, abs=1e-7)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    first=st.integers(0, 59),
    length=st.integers(1, 4),
    step_s=st.sampled_from([0.1, 1, 10, 60]),
    speed=st.floats(0, 20),
    away_m=st.floats(5e3, 5e6),
    scattered=st.booleans(),
)
def test_exactly_the_wild_fixes_are_dropped(first, length, step_s, speed, away_m, scattered):
    time_s = step_s * np.arange(60)
    wild = (np.arange(60) >= first) & (np.arange(60) < first + length)
    north = wild * away_m * ((-1) ** np.arange(60) if scattered else 1)
    cleaned, notes = clean_track(fields_of(time_s, speed * time_s, north, heading_deg=90))
    assert cleaned["latitude_deg"].time_s.tolist() == cleaned["heading_deg"].time_s.tolist() == time_s[~wild].tolist()
    assert len(notes) == 1
    assert f"{wild.sum()} of 60" in notes[0]["text"]


def test_a_long_run_of_zeros_is_no_position():
    time_s = np.arange(100) * 60.0
    fields = fields_of(time_s, 5 * time_s, 0)
    for series in fields.values():
        series.values[:60] = 0
    assert clean_track(fields)[0]["latitude_deg"].time_s.tolist() == time_s[60:].tolist()


def test_a_dash_is_kept_and_a_lasting_jump_is_named():
    time_s = np.arange(60) * 60.0
    assert clean_track(fields_of(time_s, 18 * np.clip(time_s - 1200, 0, 180), 0))[1] == []
    cleaned, notes = clean_track(fields_of(time_s, 0, 40e3 * (time_s > 1800)))
    assert cleaned["latitude_deg"].time_s.size == 60
    assert "jumps 40.0 km in 60 s" in notes[0]["text"]


def test_headings_from_both_ends_or_a_spike_do_not_spin_the_ship():
    time_s = np.arange(40) * 60.0
    for heading, said in ((90 + 180 * (np.arange(40) % 3 == 0), "reversing"), (90 + 179 * (time_s == 600), "1 of 40")):
        cleaned, notes = clean_track(fields_of(time_s, 6 * time_s, 0, heading_deg=heading))
        assert smooth_track(cleaned).at(np.arange(2300.0)).heading_deg == pytest.approx(90)
        assert said in notes[0]["text"]


def test_two_ferries_in_new_york_pass_as_straight_lines_between_their_fixes_say():
    with Path(real_record("tracks/ais_new_york_2020-06-30.csv")).open() as stream:
        rows = sorted(csv.DictReader(stream), key=lambda row: row["BaseDateTime"])
    ends = []
    for mmsi in ("367000190", "367000150"):
        own = [row for row in rows if row["MMSI"] == mmsi]
        since = [datetime.fromisoformat(row["BaseDateTime"]) - datetime(2020, 6, 30, 0, 2) for row in own]
        time_s = np.array([one.total_seconds() for one in since])
        names = {"latitude_deg": "LAT", "longitude_deg": "LON", "heading_deg": "Heading"}
        fields = {name: Series(time_s, np.array([float(row[key]) for row in own])) for name, key in names.items()}
        cleaned, notes = clean_track(fields)
        assert ["reversing" in note["text"] for note in notes] == [True]
        ends.append(smooth_track(cleaned).at(np.arange(3300.0)))
        assert np.abs(np.diff(ends[-1].heading_deg)).max() < 2
    tx, rx = ends
    bearing, _, range_m = GEOD.inv(tx.longitude_deg, tx.latitude_deg, rx.longitude_deg, rx.latitude_deg)
    assert bearing[0] == pytest.approx(38.8, abs=0.2)
    assert (range_m[0], range_m.max(), range_m.mean()) == pytest.approx((7840, 8031, 4495), rel=0.003)
    assert range_m.min() == pytest.approx(119, abs=15)
    assert range_m.argmin() == pytest.approx(51 * 60 + 19, abs=30)


def test_a_ferry_reaches_its_pier():
    ferry = Path(__file__).parent / "records" / "cases" / "ferry_to_a_pier_and_back.csv"
    logged = dict(read_record(ferry).fields)
    for fields in (logged, {name: one for name, one in logged.items() if name != "speed_m_s"}):
        cleaned, notes = clean_track(fields)
        assert (len(cleaned["latitude_deg"]), notes) == (25, [])
        points = smooth_track(cleaned).at(fields["latitude_deg"].time_s[0] + np.arange(1440.0))
        shore = np.full(1440, 11.2), np.full(1440, 55.29102)
        assert GEOD.inv(*shore, points.longitude_deg, points.latitude_deg)[2].max() == pytest.approx(2100, abs=5)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    top=st.floats(2, 20),
    under_way_s=st.integers(60, 600),
    wait_s=st.integers(0, 600),
    step_s=st.sampled_from([2, 10, 60, 180]),
    logs_speed=st.booleans(),
    seed=st.integers(0, 99),
)
def test_no_fix_of_a_true_trip_there_and_back_is_dropped(top, under_way_s, wait_s, step_s, logs_speed, seed):
    rng, second = np.random.default_rng(seed), np.arange(under_way_s)
    trip = np.minimum(0.5 * np.minimum(second, second[::-1]), top)
    velocity = np.concatenate([np.zeros(1500), trip, np.zeros(wait_s), -trip, np.zeros(1500)])
    time_s = np.arange(rng.integers(step_s), velocity.size, step_s)
    speed = {"speed_m_s": np.abs(velocity[time_s])} if logs_speed else {}
    fields = fields_of(time_s, rng.normal(0, 5, time_s.size), np.cumsum(velocity)[time_s], **speed)
    assert clean_track(fields)[1] == []


@pytest.mark.parametrize(("step_s", "away_m"), [(1, 150), (10, 300), (60, 1000), (180, 3000)])
def test_a_fix_that_the_ships_own_speeds_cannot_explain_is_dropped(step_s, away_m):
    time_s = step_s * np.arange(40.0)
    cleaned, _ = clean_track(fields_of(time_s, 5 * time_s, away_m * (np.arange(40) == 20), speed_m_s=5))
    assert cleaned["latitude_deg"].time_s.tolist() == np.delete(time_s, 20).tolist()
