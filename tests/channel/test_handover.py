"""Several terminals on a ship, and tracks that repeat. The tracks and the weather written here are synthetic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import IDEAL, emulate, event, figures, setup_of

import linkctl
from linkctl import InputError, analyze, load_scenario
from linkctl.channel.handover import Schedule
from linkctl.channel.losses.registry import BLOCKAGE_NAMES
from linkctl.inputs.channel import world_of
from linkctl.inputs.scenario.save import to_toml

QUICK = {"link.block_s": 0.02, "tracking.vibration_urad": 0, **IDEAL}
FORE_AND_AFT = [
    {"blind_deg": [[110, 250]], "lever_arm_m": [30, 0, 12]},
    {"blind_deg": [[290, 70]], "lever_arm_m": [-30, 0, 9]},
]
LAP_S = 200


def track(path, time_s, north_m, east_m, since="2021-06-01T00:00:00"):
    times = np.datetime64(since) + time_s.astype("timedelta64[s]")
    rows = [f"{t}Z,{n / 110_574.3:.7f},{e / 111_319.5:.7f}" for t, n, e in zip(times, north_m, east_m, strict=True)]
    path.write_text("\n".join(["time,latitude_deg,longitude_deg", *rows]))
    return str(path)


def circling(work, laps=1, **tx):
    """Round a buoy 1.5 km from the shore, so the shore goes once round the ship in each lap."""
    time_s = np.arange(0, laps * LAP_S + 1, 5)
    angle = 2 * np.pi * time_s / LAP_S
    file = track(work / f"circle-{laps}.csv", time_s, 200 * np.cos(angle), 1500 + 200 * np.sin(angle))
    ships = {"tx": {"track": file, **tx}, "rx": {"hull": "shore", "position": [0, 0], "height_m": 20}}
    return {"link": {"clear_snr_db": 45, "wavelengths_nm": [1550], "beam_radius_m": 3}, "ships": ships}


def weather(work, days, since="2021-01-01T00"):
    """Every fourth hour has a fog that no beam crosses."""
    hours = np.arange(24 * days + 1)
    rows = [f"{np.datetime64(since) + hour}:00:00Z,{20 if hour % 4 == 3 else 50_000}" for hour in hours]
    (work / "weather.csv").write_text("\n".join(["time,visibility_m", *rows]))
    return {"fog.record": str(work / "weather.csv")}


def cut_s(run, cause):
    spans = [span.channel.blockage for span in run.spans if span.channel.blockage is not None]
    return QUICK["link.block_s"] * sum((each == BLOCKAGE_NAMES.index(cause)).sum() for each in spans)


@given(st.integers(0, 2**32), st.integers(1, 59))
def test_a_terminal_is_kept_until_it_is_blind(seed, split):
    seen, time_s, pairs = np.random.default_rng(seed).random((3, 60)) < 0.6, np.arange(60.0), np.indices((3, 1))
    pairs, used = pairs.reshape(2, -1), [int(seen[:, 0].argmax())]
    for column in seen.T:
        used.append(used[-1] if column[used[-1]] or not column.any() else int(column.argmax()))
    schedule = Schedule.starting(seen).then(time_s[:split], seen[:, :split], pairs)
    schedule = schedule.then(time_s[split:], seen[:, split:], pairs)
    assert schedule.at(time_s).tolist() == used[1:]
    assert schedule.between(split, 99).at(time_s[split:]).tolist() == used[1 + split :]


def test_a_ship_that_circles_hands_over_twice_a_lap(work):
    one = emulate(circling(work, blind_deg=[110, 250], repeat=True), QUICK, duration=2 * LAP_S)
    assert cut_s(one, "blind sector") > 0.3 * 2 * LAP_S
    two = circling(work, terminal=FORE_AND_AFT, repeat=True)
    for keys, each_s in (({}, 1), ({"tracking.reacquire_s": 3}, 3), ({"tracking.handover_s": 0}, 0)):
        run = emulate(two, QUICK | keys, duration=2 * LAP_S)
        assert (cut_s(run, "handover"), cut_s(run, "blind sector")) == pytest.approx((4 * each_s, 0), abs=0.05)
        assert run.summary.availability == pytest.approx(1 - 2 * each_s / LAP_S, abs=2e-4)


def test_a_handover_includes_finding_the_beam(work):
    keys = {"tracking.field_of_view_urad": 1e5, "tracking.handover_s": 2, "tracking.reacquire_s": 5}
    run = emulate(circling(work, terminal=FORE_AND_AFT), QUICK | keys)
    assert run.summary.availability == pytest.approx(1 - 4 / LAP_S, abs=2e-4)


@settings(max_examples=5)
@given(span_blocks=st.integers(7, 900))
def test_events_hand_over_whatever_the_spans(span_blocks):
    turns = [event(5.02, ships__tx__heading_deg=270), event(12, ships__tx__heading_deg=0, tracking__handover_s=4)]
    turns += [event(20, ships__tx__heading_deg=90)]
    scenario = {"link.clear_snr_db": 60, "sea.state": 3, "ships.tx.terminal": FORE_AND_AFT, "event": turns}
    scenario |= {"link.bearing_deg": 90, "ships.tx.heading_deg": 90, "tracking.handover_s": 2}
    whole, cut = (emulate(scenario, QUICK, duration=30, span_blocks=each) for each in (None, span_blocks))
    assert cut_s(whole, "handover") == pytest.approx(2 + 4)  # both see abeam, so the second turn costs nothing
    assert figures(whole.summary) == figures(cut.summary)


def test_the_terminal_in_use_has_its_own_place():
    low, high = {"height_m": 1.5, "blind_deg": [180, 360]}, {"lever_arm_m": [-20, 3, 14], "blind_deg": [0, 180]}
    boats = {"link.clear_snr_db": 40, "link.distance_m": 3000, "sea.state": 5, "ships.rx.hull": "small-boat"}
    found = []
    for bearing_deg, row in ((90, low), (270, high)):
        both = boats | {"link.bearing_deg": bearing_deg, "ships.tx.terminal": [low, high]}
        alone = boats | {"link.bearing_deg": bearing_deg} | {f"ships.tx.{key}": value for key, value in row.items()}
        assert analyze(both).down_by_cause == pytest.approx(analyze(alone).down_by_cause)
        assert np.array_equal(*(emulate(each, QUICK, duration=20).snr_db for each in (both, alone)))
        found.append(analyze(both).hidden["waves"])
    assert found[0] > 2 * found[1]


def test_a_terminal_below_its_horizon_does_not_see():
    rows = [{"height_m": 2}, {"height_m": 40, "blind_deg": [0, 180]}]
    far = {"link.clear_snr_db": 30, "link.distance_m": 25_000, "ships.tx.terminal": rows, "ships.rx.height_m": 5}
    assert [analyze(far | {"link.bearing_deg": each}).availability for each in (90, 270)] == [0, 1]


def test_a_repeated_track_is_the_track_written_out(work):
    again, written = circling(work, repeat=True), circling(work, laps=3)
    time_s = np.arange(30, 2.7 * LAP_S, 0.7)
    one, other = (world_of(setup_of(each, duration=3 * LAP_S)).vessels[0].route.at(time_s) for each in (again, written))
    assert one.latitude_deg == pytest.approx(other.latitude_deg, abs=3e-5)  # 3 m, by the smoothing of its ends
    assert one.longitude_deg == pytest.approx(other.longitude_deg, abs=3e-5)
    assert setup_of(again, weather(work, 3)).scenario.duration_s == LAP_S


def test_going_back_to_the_start_of_an_open_track_is_no_fade(work):
    time_s = np.arange(0, 61, 10)
    scenario = circling(work)
    scenario["ships"]["tx"] = {"track": track(work / "open.csv", time_s, 8 * time_s - 100, 0 * time_s + 900)}
    run = emulate(scenario, QUICK | {"ships.tx.repeat": True, "link.beam_radius_m": 0.3}, duration=200)
    assert run.snr_db[0, 3000:6000] == pytest.approx(run.snr_db[0, :3000], abs=0.01)
    assert run.summary.availability == 1
    assert "track-not-closed" in [caveat["code"] for caveat in run.summary.caveats]


def test_two_ships_of_one_hour_keep_in_step(work):
    one, other = np.arange(0, 601, 20), np.arange(7, 590, 20)
    tracks = {
        "tx": track(work / "a.csv", one, 5 * one, 0 * one),
        "rx": track(work / "b.csv", other, 5 * other, 0 * other + 800),
    }
    ships = {end: {"track": file, "repeat": True} for end, file in tracks.items()}
    run = emulate({"link": {"clear_snr_db": 30}, "ships": ships}, {"link.block_s": 1}, duration=6000)
    assert (run.summary.range_m["min"], run.summary.range_m["max"]) == pytest.approx((800, 800), abs=1)


@pytest.mark.parametrize("days", [1, 40])
def test_a_plan_counts_every_handover_in_all_the_weather(work, days):
    keys = QUICK | weather(work, days) | {"tracking.handover_s": 2, "link.relock_s": 1, "policy.name": "oracle"}
    plan = linkctl.plan(circling(work, terminal=FORE_AND_AFT, repeat=True), settings=keys, duration=days * 86400)
    assert plan.covered_s == days * 86400
    assert plan.down_by_cause["handover"] == pytest.approx(0.75 * 2 * 2 / LAP_S, rel=0.02)
    assert plan.availability == pytest.approx(0.75 * (1 - 2 * 3 / LAP_S), abs=0.002)


def test_a_long_plan_finds_how_long_a_blind_sector_lasts(work):
    one, keys = circling(work, blind_deg=[110, 250], repeat=True), QUICK | {"policy.name": "oracle"}
    run = linkctl.simulate(one, settings=keys, duration=2 * LAP_S)
    plan = linkctl.plan(one, settings=keys, duration="2d")
    assert plan.longest_outages[0].duration_s == pytest.approx(run.to_dict()["outages"]["longest_s"], abs=5)


def test_a_timetable_with_no_weather_is_planned_on_any_dates(work):
    keys, dates = QUICK | {"policy.name": "oracle"}, {"start": "2019-01-01T00:00", "end": "2019-01-01T00:10"}
    plan = linkctl.plan(circling(work, terminal=FORE_AND_AFT, repeat=True), settings=keys, **dates)
    assert (plan.covered_s, plan.route.handovers, plan.route.lap_s) == (600, 6, LAP_S)


def test_a_logged_heading_hands_over_in_a_plan_as_in_a_run(work):
    rows = [f"{time_s / 2},0,0,0,{time_s % 360}" for time_s in range(721)]  # two turns
    (work / "log.csv").write_text("\n".join(["time_s,heave_m,roll_deg,pitch_deg,heading_deg", *rows]))
    sectors = [{"blind_deg": [0, 216]}, {"blind_deg": [180, 360]}]  # neither sees for a tenth of a turn
    scenario = QUICK | {"link.clear_snr_db": 45, "link.beam_radius_m": 3, "policy.name": "oracle"}
    scenario |= {"ships.tx.record": str(work / "log.csv"), "ships.tx.terminal": sectors, "tracking.handover_s": 3}
    for result in (linkctl.plan(scenario), linkctl.simulate(scenario)):
        assert result.availability == pytest.approx(0.9 - 4 * 3 / 360, abs=0.007)


def test_a_plan_says_first_how_little_it_has_planned(work):
    keys = QUICK | weather(work, 3, "2021-05-30T00") | {"policy.name": "oracle"}
    plan = linkctl.plan(circling(work), settings=keys)
    first = plan.caveats[0]
    assert first["code"] == "track-covers-little"
    assert "3 min 20 s of the weather's 3 d" in first["text"]
    assert "ships.tx.repeat" in first["text"]
    with pytest.raises(InputError, match=r"ships\.tx\.repeat = true"):
        linkctl.plan(circling(work), settings=weather(work, 3))


def test_a_stored_scenario_keeps_its_terminals(work):
    rows = [{"height_m": 30}, {"blind_deg": []}]
    scenario = load_scenario(circling(work, terminal=rows, repeat=True, blind_deg=[10, 20]))
    (work / "stored.toml").write_text(to_toml(scenario))
    assert load_scenario("stored.toml").ships.tx.terminals == scenario.ships.tx.terminals
    assert [each.blind_deg for each in scenario.ships.tx.terminals] == [((10, 20),), ()]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"ships.rx.terminal": [{}, {"lever_arm_m": [1, 2, 3]}]}, r"rx\.terminal\[2\]\.lever_arm_m: does not apply"),
        ({"ships.tx.terminal": [{"height_m": 900}]}, r"terminal\[1\]\.height_m: is too high"),
        ({"ships.tx.terminal": [{"blind": [1, 2]}]}, "blind_deg"),
        ({"ships.tx.max_gap_s": 1}, "a track with a gap cannot be sailed again"),
        ({"ships.tx.record": "log.csv"}, "repeat: conflicts with record"),
    ],
)
def test_what_cannot_be_is_refused(work, keys, cause):
    with pytest.raises(InputError, match=cause):
        setup_of(circling(work, repeat=True), keys)
