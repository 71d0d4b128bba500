"""Time, silence, the expected power and alarms, on clocks that the tests set."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mock_terminal import DARK, GOOD, NOON_S, SITE, line, lines, monitored
from support import event

import linkctl


def alarms(station):
    return [(each["code"], each["start_s"], each["duration_s"], each["active"]) for each in station.summary().alarms]


def live(step_s, count, stamped=True, from_s=0.0):
    return [(from_s + at * step_s, [line(from_s + at * step_s if stamped else None, **GOOD)]) for at in range(count)]


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("step_s", [0.01, 1, 10])
def test_reports_at_any_rate_cover_their_time_and_then_silence_is_stale(step_s, stamped):
    summary = monitored(SITE, live(step_s, 30, stamped)).summary()
    assert (summary.duration_s, summary.coverage, summary.alarms) == (pytest.approx(30 * step_s), 1, [])
    station = monitored(SITE, live(step_s, 30, stamped), end_s=33 * step_s + 4)
    assert (station.now["state"], station.now["alarms"], station.now.get("received_dbm")) == ("stale", "stale", None)
    assert station.watch.totals["covered_s"] == pytest.approx(30 * step_s)


def test_a_terminal_that_never_reports_is_stale_and_has_no_availability():
    station = monitored(SITE, [], end_s=20)
    assert (station.now["state"], alarms(station)) == ("stale", [("stale", 0, 20, True)])
    assert (station.summary().availability, station.summary().coverage) == (None, 0)


def test_a_logger_that_writes_in_bursts_is_waited_for():
    station = monitored(SITE, [(5.0 * at, lines(5 * at, 5 * at + 5, **GOOD)) for at in range(20)])
    assert station.summary().coverage > 0.95 and len(alarms(station)) == 1  # the first pause shows how it writes


@pytest.mark.parametrize("step_s", [-3600, -2, 3600, 1e9])
def test_a_live_clock_that_steps_keeps_real_time(step_s):
    stepped = [(at / 10, [line(at / 10 + step_s * (at >= 100), **GOOD)]) for at in range(200)]
    summary = monitored(SITE, stepped).summary()
    assert (summary.duration_s, summary.coverage) == (pytest.approx(20, abs=0.11), pytest.approx(1))
    assert summary.passed_over["bad_times"] in (1, 2) and summary.reports >= 198


@pytest.mark.parametrize("wild_s", [-5000, 2, 40, 5000, 1e9])
def test_one_wild_stamp_is_passed_over(wild_s):
    given = lines(0, 10, **GOOD)
    summary = monitored(SITE, [*given[:50], line(wild_s, **DARK), *given[50:]]).summary()
    assert (summary.duration_s, summary.coverage, summary.availability) == (pytest.approx(10), 1, 1)
    assert summary.passed_over["bad_times"] == 1


def test_a_last_stamp_that_leaps_is_counted():
    summary = monitored(SITE, [*lines(0, 10, **GOOD), line(5000, **GOOD)]).summary()
    assert (summary.duration_s, summary.passed_over["bad_times"]) == (pytest.approx(10), 1)


def test_a_gap_of_days_in_a_file_is_kept_in_few_rows():
    station = monitored(SITE, lines(0, 10, **GOOD) + lines(500_000, 500_010, **GOOD))
    assert station.summary().coverage == pytest.approx(20 / 500_010) and len(station.rows) < 700


@given(st.lists(st.tuples(st.sampled_from("uds"), st.integers(10, 40)), min_size=1, max_size=8))
def test_the_figures_and_the_replay_are_those_of_a_count_of_the_reports(tmp_path_factory, stretches):
    """A silence has reports enough on either side for their step to be plain."""
    states = "u" * 10 + "".join(state * count + "u" * 10 * (state == "s") for state, count in stretches)
    given = [line(at / 10, power_dbm=-22.6, locked=state == "u") for at, state in enumerate(states) if state != "s"]
    summary = monitored(SITE, given, out=(out := tmp_path_factory.mktemp("kept"))).summary()
    assert summary.coverage == pytest.approx(len(given) / len(states), abs=1e-6)
    assert summary.availability == pytest.approx(states.count("u") / len(given), abs=1e-6)
    timeline = linkctl.open_recording(out).timeline
    assert np.nansum(timeline["interval_s"] * timeline["coverage"] * timeline["availability"]) == pytest.approx(
        states.count("u") / 10, abs=1e-4
    )
    lit = linkctl.run(out, "tmos", trace=True).trace["snr_db"][50::100, 0] > -200
    assert lit.tolist() == [state == "u" for state in states]


@pytest.mark.parametrize(
    ("name", "readings", "keys"),
    [
        (SITE, {}, {}),
        (SITE, {"visibility_m": 4000}, {"fog.visibility_m": 4000}),
        (SITE, {"range_m": 5000}, {"link.distance_m": 5000}),
        (SITE, {"hs_m": 5, "tp_s": 7, "cn2": 1e-13}, {"sea.hs_m": 5, "sea.tp_s": 7, "scintillation.cn2": 1e-13}),
        (SITE, {"precipitation_mm_h": 3}, {"precipitation.rate_mm_h": 3}),
        ("coherent-100g", {"range_m": 1500, "visibility_m": 2500}, {"link.distance_m": 1500, "fog.visibility_m": 2500}),
    ],
    ids=str,
)
def test_the_expected_power_is_the_budgets_in_that_weather_and_at_that_range(name, readings, keys):
    budget = linkctl.budget(name, settings=keys)
    summary = monitored(name, lines(0, 3, power_dbm=budget.received_dbm - 4, **readings)).summary()
    assert summary.expected_dbm == pytest.approx(budget.received_dbm, abs=0.05)
    assert summary.excess_loss_db == pytest.approx(4, abs=0.05)
    assert summary.margin_db == pytest.approx(max(budget.margin_db.values()) - 4, abs=1e-6)


def test_an_snr_alone_gives_the_same_excess_loss_in_optical_db():
    dimmed = linkctl.budget(SITE, settings={"link.optics_loss_db": 3 + 4})
    assert monitored(SITE, lines(0, 3, snr_db=dimmed.snr_db)).summary().excess_loss_db == pytest.approx(4, abs=0.02)


def test_an_snr_that_the_scenario_gives_falls_with_the_square_of_a_reported_range():
    scenario = {"link": {"clear_snr_db": 30, "distance_m": 2000, "beam_radius_m": 3}}
    assert monitored(scenario, lines(0, 3, snr_db=30, range_m=4000)).summary().excess_loss_db == pytest.approx(
        -6.02, abs=0.05
    )


def test_a_receiver_at_its_ceiling_shows_no_excess_loss():
    ceiling = {"receiver.max_snr_db": 20}
    summary = monitored(SITE, lines(0, 30, snr_db=19.3), ceiling).summary()
    assert (summary.excess_loss_db, summary.alarms) == (None, [])
    assert "receiver-saturated" in [each["code"] for each in summary.caveats]


def test_a_scenarios_events_and_records_give_the_weather_and_nothing_is_expected_outside_them(work):
    foggy_dbm = linkctl.budget(SITE, settings={"fog.visibility_m": 8000}).received_dbm
    given, script = (
        lines(0, 10, power_dbm=-22.56) + lines(10, 20, power_dbm=foggy_dbm),
        [event(10, fog__visibility_m=8000)],
    )
    assert abs(monitored(SITE, given, {"event": script}).summary().excess_loss_db) < 0.02
    (work / "fog.csv").write_text(
        "time,visibility_m\n" + "".join(f"{NOON_S + 3600 * h},{8000 if h > -3 else 900}\n" for h in range(-5, 2))
    )
    record = {"fog.record": "fog.csv", "fog.beyond_cap_m": 0}
    assert abs(monitored(SITE, lines(0, 5, power_dbm=foggy_dbm), record).summary().excess_loss_db) < 0.02
    late = monitored(SITE, lines(90_000, 90_005, power_dbm=foggy_dbm), record).summary()
    assert late.excess_loss_db is None and "expected-unknown" in [each["code"] for each in late.caveats]


def test_fog_raises_no_excess_loss_and_a_salted_window_does_and_clears():
    foggy_dbm = linkctl.budget(SITE, settings={"fog.visibility_m": 8000}).received_dbm
    given = lines(0, 40, **GOOD, visibility_m=20e3) + lines(40, 80, power_dbm=foggy_dbm, locked=True, visibility_m=8000)
    given += lines(80, 120, power_dbm=-28.6, visibility_m=20e3) + lines(120, 160, **GOOD)
    ((code, start_s, duration_s, active),) = alarms(monitored(SITE, given))
    assert foggy_dbm < -28 and (code, active) == ("excess-loss", False)
    assert 80 <= start_s <= 85 and 120 <= start_s + duration_s <= 125
    assert not alarms(monitored(SITE, given, {"alarms.excess_loss_db": 7}))


def test_down_waits_for_its_hold_time_does_not_flap_and_is_logged():
    blips = [line(at / 10, **(DARK if at % 10 < 3 else GOOD)) for at in range(100)]
    flapping = [line(at / 10, **(GOOD if at % 10 > 7 else DARK)) for at in range(100, 200)]
    station = monitored(SITE, blips + flapping + lines(20, 25, **GOOD))
    assert alarms(station) == [("down", 10, pytest.approx(9.8), False)]
    logged = [each for each in map(json.loads, station.events) if each.get("code")]
    assert [(each["event"], each["level"]) for each in logged] == [("alarm", "warning"), ("alarm-cleared", "info")]
    assert [each["time_s"] for each in logged] == pytest.approx([11.4, 20.8])


@pytest.mark.parametrize(
    ("limit", "start_s"),
    [({"max_outage_s": 2}, 72), ({"min_availability": 0.96}, 72), ({"min_goodput_bps": 8.8e9}, 72)],
    ids=str,
)
def test_a_limit_is_an_alarm_that_clears(limit, start_s):
    given = lines(0, 70, **GOOD, mode=1) + lines(70, 75, **DARK) + lines(75, 150, **GOOD, mode=1)
    settings = {f"limits.{key}": value for key, value in limit.items()}
    (found,) = (each for each in alarms(monitored(SITE, given, settings)) if each[0] == "limit")
    assert (found[1], found[3]) == (start_s, False)
    assert not alarms(monitored(SITE, given[:700], settings))


def test_a_limit_that_telemetry_cannot_judge_is_named():
    caveats = monitored(
        SITE, lines(0, 3, **GOOD), {"limits.min_goodput_bps": 1, "limits.min_availability": 0.5}
    ).caveats()
    (text,) = (each["text"] for each in caveats if each["code"] == "limit-not-watched")
    assert "min_goodput_bps" in text and "min_availability" not in text


def test_the_mean_power_is_of_milliwatts():
    given = [line(at / 10, power_dbm=-20 if at % 2 else -30) for at in range(100)]
    assert monitored(SITE, given).summary().received_dbm == pytest.approx(10 * math.log10(0.0055), abs=1e-4)


def test_a_replay_darkens_a_wavelength_that_lost_lock_and_not_one_that_was_left_off(work):
    given = lines(0, 1, snr_db=20, mode=[3, 3, 0, 3, 3], locked=[True, False, True, True, True])
    monitored("rough-sea", given, out=work / "kept")
    assert linkctl.run("kept", trace=True).trace["snr_db"][500].tolist() == [20, -200, 20, 20, 20]


def test_a_recording_that_is_killed_in_a_silence_with_only_the_weather_coming_replays_dark(work):
    weather = [(1.0 + at / 4, [line(1.0 + at / 4, visibility_m=5000 + at)]) for at in range(36)]
    monitored(SITE, live(0.1, 10) + weather, out=work / "kept", end_s=10.5)
    replay = linkctl.simulate("kept", "oracle")
    assert replay.duration_s >= 9.5 and replay.availability * replay.duration_s == pytest.approx(1, abs=0.002)
    assert linkctl.simulate("kept", "oracle", settings={"trace.gaps": "skip"}).availability == 1
