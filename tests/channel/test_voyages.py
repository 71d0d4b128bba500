"""Ships that move, the shore, and what comes between. The tracks written here are synthetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import IDEAL, bare, emulate, event, figures, real_record, setup_of

from linkctl import InputError, analyze, simulate
from linkctl.channel.scene import Course
from linkctl.channel.ships.route import Steaming, wgs84

M_PER_DEG = 111_319.49  # along the equator
QUIET = {"link.block_s": 0.04, "tracking.vibration_urad": 0, **IDEAL}
BOATS = {"ships.tx.hull": "small-boat", "ships.rx.hull": "small-boat"}


def pair(range_m=1000.0, tx=None, rx=None, **tables):
    """On the equator, with the receiver due east."""
    ships = {"tx": {"position": [0, 0], **(tx or {})}, "rx": {"position": [0, range_m / M_PER_DEG], **(rx or {})}}
    return {"link": {"clear_snr_db": 30}, "ships": ships, **tables}


def track(path, time_s, north_m, east_m, **columns):
    columns = {"time_s": time_s, "latitude_deg": north_m / 110_574.3, "longitude_deg": east_m / M_PER_DEG, **columns}
    np.savetxt(path, np.column_stack(list(columns.values())), "%.7f", ",", header=",".join(columns), comments="")
    return str(path)


def test_still_ships_with_positions_are_the_pinned_ones():
    pinned = {"link": {"clear_snr_db": 30, "distance_m": 900}, "sea": {"state": 5}, "fog": {"visibility_m": 3000}}
    placed = pinned | {"ships": pair(900)["ships"]}
    first, second = (emulate(each, QUIET, duration=100) for each in (pinned, placed))
    assert second.snr_db == pytest.approx(first.snr_db, abs=0.01)
    assert second.summary.range_m == pytest.approx({"min": 900, "max": 900, "mean": 900})
    assert first.summary.range_m is None


@pytest.mark.parametrize("anchor", [{"link.clear_snr_db": 30}, {"link.tx_power_dbm": 10}, {"link.mean_snr_db": 30}])
def test_the_snr_follows_the_range_through_spread_fog_and_rain(anchor):
    air = {"fog.kind": "clear", "precipitation.rate_mm_h": 25, **anchor, **QUIET}
    ships = pair(200, rx={"heading_deg": 90, "speed_m_s": 10})
    run = emulate(ships, bare(air) | {"sea.state": 0} if "link.tx_power_dbm" in air else air, duration=200)
    range_m = 200 + 0.4 * np.arange(5000)
    caught_db, at_500_db = (10 * np.log10(-np.expm1(-2 * (0.1 / (0.3 * m / 500)) ** 2)) for m in (range_m, 500))
    shape_db = caught_db - 9.30 * range_m / 1000
    level_db = {"link.clear_snr_db": 30 - at_500_db, "link.tx_power_dbm": 47, "link.mean_snr_db": 30 - shape_db[0]}
    assert run.snr_db[0] == pytest.approx(shape_db + level_db[next(iter(anchor))], abs=0.01)


def test_the_tables_and_the_turbulence_follow_the_range():
    away = pair(500, rx={"heading_deg": 90, "speed_m_s": 20}, scintillation={"cn2": 1e-14, "coherence_s": 0})
    run = emulate(away, IDEAL | {"link.block_s": 0.002}, duration=200)
    for start_s in (20, 190):
        near = slice(start_s * 500, start_s * 500 + 5000)
        pinned = {
            "link": {"clear_snr_db": 30, "distance_m": 600 + 20 * start_s},
            "scintillation": away["scintillation"],
        }
        expected = emulate(pinned, IDEAL, duration=30).losses_db[2].std()
        assert run.losses_db[2, near].std() == pytest.approx(expected, rel=0.05)
    first, *_, last = (readings.condition for span in run.spans for _, readings in span.channel.readings)
    assert first.peak_snr_db - last.peak_snr_db == pytest.approx(20 * np.log10(4480 / 500), abs=1)


def test_a_hull_meets_the_waves_at_the_speed_and_heading_of_its_track(tmp_path):
    time_s = np.arange(0, 1801, 60.0)
    sea, ship = {"hs_m": 2, "from_deg": 0}, {"hull": "patrol"}
    moving = pair(sea=sea, rx={"heading_deg": 0, "speed_m_s": 8})
    moving["ships"]["tx"] = ship | {"track": track(tmp_path / "t.csv", time_s, 8 * time_s, 0 * time_s)}
    pinned = {"link": {"clear_snr_db": 30}, "sea": sea, "ships": {"tx": ship | {"speed_m_s": 8}}}
    first, second = (emulate(each, QUIET, duration=1800).summary.motion["tx"] for each in (moving, pinned))
    assert first == pytest.approx(second, rel=0.01)


def test_the_loop_lags_a_passing_ship_by_the_bearings_acceleration():
    passing = pair(100, rx={"position": [-600 / 110_574.3, 100 / M_PER_DEG], "speed_m_s": 20})
    right_m = emulate(passing, QUIET, duration=60).offset_m[0]
    north_m = 20 * 0.04 * np.arange(1500) - 600
    range_m = np.hypot(north_m, 100)
    acceleration = 2 * 100 * 20**2 * north_m / range_m**4
    expected_m = -range_m * acceleration / (2 * np.pi * 3) ** 2
    assert np.abs(right_m - expected_m).max() < 0.06 * np.abs(expected_m).max()


@pytest.mark.parametrize("miss_m", [0, 0.01, 3])
def test_ships_that_all_but_collide_give_finite_figures(miss_m):
    near = pair(rx={"position": [-100 / 110_574.3, miss_m / M_PER_DEG], "speed_m_s": 10}, sea={"state": 3})
    run = emulate(near, {"scintillation.cn2": 1e-14, "fog.kind": "light"}, "adaptive", 20)
    assert np.isfinite([*run.snr_db.ravel(), *run.summary.loss_db.values(), run.summary.goodput_bps]).all()
    assert run.summary.range_m["min"] == pytest.approx(miss_m, abs=0.2)
    assert run.snr_db.max() <= 30 - 10 * np.log10(-np.expm1(-2 / 9)) + 3  # no more than the whole beam, twinkling


def test_sparse_fixes_of_a_turn_make_no_false_fade(tmp_path):
    time_s = np.arange(-240, 1441, 120.0)
    angle = 5 * time_s / 1500
    turning = pair(4000)
    turning["ships"]["tx"] = {"track": track(tmp_path / "t.csv", time_s, 1500 * np.sin(angle), 1500 * np.cos(angle))}
    assert emulate(turning, QUIET, duration=1600).losses_db[1].max() < 0.01


@pytest.mark.parametrize("name", ["passing", "ferry"])
def test_a_voyage_does_not_depend_on_spans(name):
    changes = {"link.block_s": 0.02, "scintillation.cn2": 3e-15, "ships.tx.hull": "small-boat", "sea.state": 5}
    first, second = (emulate(name, changes, "table", 600, span_blocks=blocks) for blocks in (None, 777))
    assert np.array_equal(first.snr_db, second.snr_db)
    assert figures(first.summary) == figures(second.summary)


def test_a_voyages_folder_repeats_it(tmp_path):
    first = simulate("ferry", "tmos", duration=30, out=tmp_path / "run")
    assert (tmp_path / "run" / "records" / "synthetic-ferry.csv").is_file()
    assert simulate(tmp_path / "run").goodput_bps == first.goodput_bps


@given(st.floats(-70, 70), st.floats(-180, 180), st.floats(0, 360))
@settings(max_examples=15)
def test_a_steaming_ship_keeps_its_heading_and_speed(latitude, longitude, heading):
    fixes = Steaming((latitude, longitude), [(0.0, Course(heading, 12))]).at(np.array([20_000.0, 20_001.0]))
    places = [value for each in zip(fixes.longitude_deg, fixes.latitude_deg, strict=True) for value in each]
    course, _, run_m = wgs84().inv(*places)
    assert (run_m, np.cos(np.radians(course - heading))) == pytest.approx((12, 1), abs=1e-4)


def test_a_scripted_turn_brings_a_ship_back():
    turn = [event(98, ships__rx__heading_deg=270)]
    range_m = emulate(pair(rx={"heading_deg": 90, "speed_m_s": 5}, event=turn), QUIET, duration=300).summary.range_m
    assert (range_m["max"], range_m["min"]) == pytest.approx((1500, 500), abs=3)


@pytest.mark.parametrize(("k", "horizon_m"), [(7 / 6, 3856 * 2 * 2.85**0.5), (1, 3570 * 2 * 2.85**0.5)])
def test_the_earth_blocks_the_beam(k, horizon_m):
    for share, up in ((0.99, 1), (1.01, 0)):
        far = {**BOATS, **QUIET, "sea.state": 0, "link.distance_m": share * horizon_m, "link.refraction_k": k}
        scenario = {"link": {"clear_snr_db": 30}}
        run = simulate(scenario, "tmos", duration=2, settings=far)
        assert (run.availability, analyze(scenario, settings=far).p_select) == pytest.approx((up, up))
    assert list(run.outages["by_cause_s"]) == ["horizon"]
    assert any("lose each other at" in note for note in run.notes)


def test_a_link_without_ships_has_no_horizon_even_when_stored(tmp_path):
    far = {"link.distance_m": 100_000, "pointing.sigma": 0}
    first = simulate("fast-fading", "tmos", duration=1, settings=far, out=tmp_path / "run")
    assert first.availability == simulate(tmp_path / "run").availability == 1
    assert simulate("fast-fading", "tmos", duration=1, settings=far | BOATS).availability == 0


def test_a_ship_sinks_under_a_shore_terminals_horizon():
    shore = pair(
        27_000, tx={"hull": "shore", "height_m": 30}, rx={"hull": "small-boat", "heading_deg": 90, "speed_m_s": 10}
    )
    run = simulate(shore, "tmos", duration=100, settings=QUIET | {"link.clear_snr_db": 70})
    (outage,) = run.outages["worst"]
    assert (outage["cause"], outage["start_s"]) == (
        "horizon",
        pytest.approx((3855.7 * (30**0.5 + 2.85**0.5) - 27e3) / 10, abs=0.2),
    )


def test_the_shore_does_not_move():
    shore = {"hull": "shore", "height_m": 40}
    run = emulate(pair(tx=shore, rx=shore, sea={"state": 6}), duration=20)
    assert not run.offset_m.any()
    assert set(run.summary.motion["tx"].values()) == {0}


@pytest.mark.parametrize(
    ("ship", "heading_deg", "sectors", "hidden"),
    [
        ("tx", 270, [[170, 190]], True),
        ("tx", 90, [[170, 190]], False),
        ("rx", 90, [[170, 190]], True),
        ("rx", 275, [[20, 30], [350, 10]], True),
        ("rx", 275, [[-10, 10]], True),
        ("rx", 275, [[10, 350]], False),
        ("tx", 33, [[0, 360]], True),
    ],
)
def test_a_blind_sector_turns_with_its_ship(ship, heading_deg, sectors, hidden):
    changes = {f"ships.{ship}.heading_deg": heading_deg, f"ships.{ship}.blind_deg": sectors}
    for scenario in ("calm-sea", pair()):
        run = simulate(scenario, "tmos", duration=1, settings=changes)
        assert ("blind sector" in run.outages["by_cause_s"], run.availability == 0) == (hidden, hidden)


@pytest.mark.parametrize("ship", ["tx", "rx"])
def test_a_logged_turn_leaves_only_the_lever_arms_own_acceleration(tmp_path, ship):
    time_s, rate = np.arange(0, 260, 0.2), np.radians(3)
    columns = np.column_stack([time_s, 0 * time_s, 3 * time_s % 360])
    np.savetxt(tmp_path / "log.csv", columns, "%.6f", ",", header="time_s,roll_deg,heading_deg", comments="")
    changes = {f"ships.{ship}.record": tmp_path / "log.csv", f"ships.{ship}.lever_arm_m": [70, 0, 10], **QUIET}
    right_m = emulate({"link": {"clear_snr_db": 30}}, changes, duration=250).offset_m[0]
    for turn in (slice(100, 3100), slice(3100, 6100)):
        assert np.sqrt(2 * np.mean(right_m[turn] ** 2)) == pytest.approx(70 * (rate / (6 * np.pi)) ** 2, rel=0.02)


def test_a_scripted_range_makes_no_false_fade_after_a_logged_turn(tmp_path):
    time_s = np.arange(0, 100, 0.2)
    np.savetxt(
        tmp_path / "log.csv",
        np.column_stack([time_s, 0 * time_s, 3 * time_s]),
        "%.6f",
        ",",
        header="time_s,roll_deg,heading_deg",
        comments="",
    )
    changes = {"ships.tx.record": tmp_path / "log.csv", "event": [event(60, link__distance_m=900, link__bearing_deg=0)]}
    assert emulate({"link": {"clear_snr_db": 30}}, changes | QUIET, duration=90).losses_db[1].max() < 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ships.tx.position": [91, 0]}, r"ships.tx.position\[1\]: should be less than or equal to 90"),
        ({"ships.tx.mmsi": 5}, r"(?s)999000001.*999000002"),
        ({"ships.tx.mmsi": None}, r"(?s)999000001.*999000002"),
        ({"duration_s": 2000}, r"(?s)reaches outside ships.tx.track.*covers 2024-06-01 12:00:00 UTC"),
        ({"ships.tx.track": None, "ships.tx.mmsi": None}, "ships.tx: needs a position or a track"),
        ({"ships.tx.hull": "shore"}, "ships.tx.track: does not apply to a terminal on the shore"),
        ({"ships.tx.position": [56, 3], "ships.tx.hull": "shore"}, "height_m: is missing"),
        ({"event": [event(5, ships__tx__heading_deg=9)]}, "heading_deg: cannot be scripted here"),
        ({"event": [event(5, link__distance_m=900)]}, "distance_m: cannot be scripted here"),
        (
            {"ships.tx.track": "bundled:synthetic-buoy.txt", "ships.tx.mmsi": None},
            "has no latitude_deg and longitude_deg",
        ),
        ({"ships.tx.position": [88.99, 0], "ships.tx.speed_m_s": 10}, "spirals into the pole"),
    ],
)
def test_an_impossible_voyage_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        simulate("passing", "tmos", settings=changes)


def test_another_hull_keeps_the_track_and_how_it_is_read():
    assert setup_of("passing", {"ships.tx.hull": "patrol"}).scenario.ships.tx.mmsi == 999000001


def test_two_real_ferries_keep_the_range_that_straight_lines_give():
    ais = real_record("tracks/ais_new_york_2020-06-30.csv")
    ships = {"tx": {"track": ais, "mmsi": 367000190}, "rx": {"track": ais, "mmsi": 367000150}}
    scenario = {"link": {"clear_snr_db": 40, "block_s": 0.05}, "ships": ships, "start": "2020-06-30T00:02:00Z"}
    range_m = emulate(scenario, duration=3300).summary.range_m
    assert range_m == pytest.approx({"min": 119, "max": 8031, "mean": 4495}, abs=10)


def test_a_ship_put_ashore_by_an_override_stops():
    ashore = {"ships.rx.hull": "shore", "ships.rx.height_m": 20}
    assert setup_of("rough-sea", ashore).scenario.ships.rx.speed_m_s == 0


def test_a_motion_log_of_another_day_is_aligned_with_the_track_by_its_offset(tmp_path):
    seconds = np.arange(60.0)
    rows = np.column_stack([1.6e9 + seconds, np.sin(seconds)])
    np.savetxt(tmp_path / "log.csv", rows, "%.4f", ",", header="epoch,roll_deg", comments="")
    changes = {"ships.tx.record": tmp_path / "log.csv", "ships.tx.offset_s": 1_717_243_200 - 1.6e9, **QUIET}
    assert emulate("ferry", changes).summary.motion["tx"]["roll_rms_deg"] == pytest.approx(0.707, abs=0.01)
