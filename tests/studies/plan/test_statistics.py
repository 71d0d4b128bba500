"""A plan's figures, against a direct count, the emulator and plain Monte Carlo."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import IDEAL, emulate, event, real_record

from linkctl import InputError, analyze, plan, simulate

START = datetime(2020, 1, 30, tzinfo=UTC)
FULL_BPS = 5 * 8.5 * 10e9 * 0.98 / 1.07
LOWEST_DB = 7.1


def kim_db(visibility_m, distance_m, nm=1550.92):
    km = np.asarray(visibility_m) / 1000
    power = np.select([km > 50, km > 6, km > 1, km > 0.5], [1.6, 1.3, 0.16 * km + 0.34, km - 0.5], 0)
    return 10 / np.log(10) * 3.91 / km * (nm / 550) ** -power * distance_m / 1000


def foggy(work, hours, visibility_m, **link):
    rows = [
        f"{START + timedelta(hours=float(h)):%Y-%m-%dT%H:%M:%SZ},{v}" for h, v in zip(hours, visibility_m, strict=True)
    ]
    (work / "fog.csv").write_text("\n".join(["time,visibility_m", *rows]))
    return {"link": {"distance_m": 500, "clear_snr_db": 40, **link}, "fog": {"record": "fog.csv"}}


@pytest.mark.parametrize(("distance_m", "clear_db"), [(500, 32), (2000, 25), (5000, 20)])
def test_a_real_year_of_fog_is_the_direct_count_by_kims_law(distance_m, clear_db):
    path = real_record("buoy/44014h1992.txt")
    table = np.genfromtxt(path, names=True)
    seen = table[table["VIS"] < 99]
    up = clear_db - kim_db(np.maximum(seen["VIS"], 0.05) * 1852 * 1.30587, distance_m) >= LOWEST_DB
    found = plan(
        {"link": {"distance_m": distance_m, "clear_snr_db": clear_db}, "fog": {"record": path, "aerosol": "kim"}}
    )
    assert 0.5 < up.mean() < 1
    assert found.availability == pytest.approx(up.mean(), abs=1e-9)
    assert found.coverage == pytest.approx(len(seen) / (366 * 24))
    assert [month.availability for month in found.by_month] == pytest.approx(
        [up[seen["MM"] == month].mean() for month in range(1, 13)]
    )
    assert found.down_by_cause == pytest.approx({"fog": 1 - up.mean()})


def test_gaps_are_left_out_and_end_an_outage(work):
    hours = [hour for hour in range(96) if hour != 10 and not 40 <= hour < 60]
    scenario = foggy(work, hours, [50 if 36 <= hour < 63 or 70 <= hour < 75 else 30000 for hour in hours])
    found = plan(scenario)
    assert (found.coverage, found.availability) == pytest.approx((75 / 96, 63 / 75))
    assert found.goodput_bps == pytest.approx(FULL_BPS * 63 / 75)
    assert [(month.month, month.coverage) for month in found.by_month] == [
        ("2020-01", pytest.approx(39 / 48)),
        ("2020-02", 36 / 48),
    ]
    assert [(o.start, o.duration_s / 3600, o.at_least) for o in found.longest_outages] == [
        ("2020-02-01T22:00:00Z", 5, False),
        ("2020-01-31T12:00:00Z", 4, True),
        ("2020-02-01T12:00:00Z", 3, True),
    ]
    assert (found.hours["time"] - np.datetime64("2020-01-30")).astype(int).tolist() == [3600 * hour for hour in hours]
    assert any("21 h is left out, in 2 gaps" in note for note in found.notes)
    assert plan(scenario, settings={"fog.max_gap_s": 7200}).coverage == pytest.approx(76 / 96)
    part = plan(scenario, start="2020-01-31", end=np.datetime64("2020-02-01"))
    assert (part.coverage, part.availability) == pytest.approx((16 / 24, 12 / 16))
    with pytest.raises(InputError, match="cover nothing from 2021-01-01"):
        plan(scenario, start="2021", duration="1y")


def test_special_reports_in_fog_count_for_their_time_and_not_their_number(work):
    hours = sorted({*range(48), *(20 + minute / 60 for minute in range(0, 240, 5))})
    found = plan(foggy(work, hours, [50 if 20 <= hour < 24 else 30000 for hour in hours]))
    assert (found.coverage, found.availability) == pytest.approx((1, 44 / 48))


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.sampled_from([1, 1, 1, 1, 2, 30]), st.floats(20, 5000)), min_size=2, max_size=40),
    st.sampled_from([None, 1e11]),
)
def test_the_parts_add_up_and_more_power_or_less_range_never_hurts(tmp_path_factory, rows, need):
    work, (steps, visibility_m) = tmp_path_factory.mktemp("fog"), zip(*rows, strict=True)
    scenario = foggy(work, np.cumsum(steps), visibility_m, clear_snr_db=25) | {"pointing": {"jitter_m": [0.1, 0.2]}}
    found = plan(scenario, need=need, settings={"fog.record": work / "fog.csv", "scintillation.cn2": 1e-13})
    assert sum(found.down_by_cause.values()) == pytest.approx(1 - found.availability)
    assert np.average(found.hours["availability"], weights=found.hours["covered_s"]) == pytest.approx(
        found.availability
    )
    assert sum(month.covered_s for month in found.by_month) == pytest.approx(found.coverage * found.duration_s)
    assert np.diff(found.against_power.availability).min() > -1e-6


JITTER = {"pointing.jitter_m": [0.15, 0.25], "pointing.coherence_s": 0, "link.clear_snr_db": 16}
TURBULENCE = {"scintillation.index": 0.8, "scintillation.coherence_s": 0}
FOG = {"fog.kind": "light", "fog.coherence_s": 0, "link.clear_snr_db": 25}
UNEVEN = {"link.gain_db": [0, -3, 2, 0, -6], "link.failed_nm": [1549.32]}


@pytest.mark.parametrize("need", [None, 6e10])
@pytest.mark.parametrize(
    "changes",
    [
        JITTER | TURBULENCE | UNEVEN,
        JITTER | FOG | {"link.fading": "independent"} | UNEVEN,
        JITTER | TURBULENCE | {"link.fading": "independent"},
        JITTER | TURBULENCE | {"scintillation.correlation": 0},
        JITTER | TURBULENCE | {"scintillation.correlation": 0.5, "scintillation.model": "log-normal"},
        JITTER | {"link.detection": "imdd", "precipitation.rate_mm_h": 5, "link.clear_snr_db": 30},
        JITTER | {"event": [event(20, link__blocked=True), event(25, link__blocked=False, fog__visibility_m=1500)]},
    ],
    ids=["uneven", "independent", "half-independent", "uncorrelated", "correlated", "imdd", "scripted"],
)
def test_it_is_what_emulation_gives_with_instant_exact_feedback(changes, need):
    scenario, changes = {"link": {"distance_m": 500, "clear_snr_db": 20}}, changes | IDEAL
    found, run = (
        plan(scenario, need=need, settings=changes, duration=60, policy="tmos"),
        emulate(scenario, changes, duration=60),
    )
    carried_bps = np.where(run.modes > 0, run.modes + 0.5, 0).sum(axis=0) * 10e9 * 0.98 / 1.07
    up = (carried_bps >= (need or 1)).mean()
    assert 0.02 < up < 0.9995
    for figures in (found, found.ideal):
        assert figures.availability == pytest.approx(up, abs=4 * (up * (1 - up) / 60_000) ** 0.5 + 3e-4)
        assert figures.goodput_bps == pytest.approx(run.summary.goodput_bps, rel=0.01)


@pytest.mark.parametrize(("name", "cause"), [("passing", "blind sector"), ("rough-sea", "pointing")])
@pytest.mark.usefixtures("without_curves")
def test_and_so_at_sea_and_on_a_voyage(name, cause):
    changes = IDEAL | {"link.block_s": 0.02, "event": []}
    found = plan(name, settings=changes, policy="tmos", duration="1h" if name == "rough-sea" else None)
    run = emulate(name, changes, duration=found.duration_s).summary
    assert found.availability == pytest.approx(run.availability, abs=0.01)
    assert found.goodput_bps == pytest.approx(run.goodput_bps, rel=0.02)
    assert next(iter(found.down_by_cause)) == cause


@pytest.mark.parametrize(
    ("changes", "need", "cause"),
    [
        ({"link.distance_m": 1e5, "fog.kind": "clear"}, None, "horizon"),
        ({"link.blocked": True}, None, "blockage"),
        ({"link.clear_snr_db": 3}, None, "low SNR"),
        ({"precipitation.rate_mm_h": 150, "link.distance_m": 2000}, None, "precipitation"),
        ({}, "1T", "capacity"),
    ],
)
def test_a_link_that_is_never_up_says_why(changes, need, cause):
    found = plan("calm-sea", settings=changes, need=need)
    assert (found.availability, found.down_by_cause) == (0, {cause: pytest.approx(1)})


def test_what_biases_the_answer_is_noted(work):
    hours = [hour for hour in range(24 * 70) if 6 <= hour % 24 < 18]
    scenario = foggy(work, hours, [2963 if hour % 3 else 900 for hour in hours])
    notes = " ".join(plan(scenario, settings={"event": [event(5, link__blocked=True)]}).notes)
    for said in ("season is missing", "12 hours of the day", "events are left out"):
        assert said in notes


def test_it_says_which_quantity_limits_the_time_covered(work):
    times = [f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%MZ}" for hour in range(200)]
    rows = [f"{time},9000,{'' if hour < 50 or 100 <= hour < 160 else 0}" for hour, time in enumerate(times)]
    (work / "w.csv").write_text("\n".join(["time,visibility_m,precipitation_mm_h", *rows]))
    found = plan({"link": {"clear_snr_db": 30}, "fog": {"record": "w.csv"}, "precipitation": {"record": "w.csv"}})
    assert (found.duration_s, found.coverage) == (150 * 3600, pytest.approx(0.6))
    assert "there is no precipitation_mm_h, which precipitation.record needs" in " ".join(found.notes)
    assert "together only 6 d 6 h" in " ".join(found.notes)


def test_a_ship_that_sets_out_from_a_position_does_so_when_the_period_begins(work):
    ships = {"tx": {"position": [50, 0], "heading_deg": 0, "speed_m_s": 1}, "rx": {"position": [49.999, 0]}}
    scenario = foggy(work, range(48), [30000] * 48) | {"ships": ships}
    found = plan(scenario, start="2020-01-31", duration="3h")
    assert (found.start, found.duration_s, found.coverage) == ("2020-01-31T00:00:00Z", 10800, 1)
    assert found.hours["range_m"] == pytest.approx(111 + np.array([1800, 5400, 9000]), abs=5)


@pytest.mark.parametrize("minute", [0, 30])
@pytest.mark.usefixtures("without_curves")
def test_a_ferry_counts_at_all_its_ranges_whenever_it_sails(work, minute):
    minutes = np.arange(0, 60 * 24 * 60 + 1, 5)
    range_m = 1000 + 7000 * abs((minutes + minute) % 60 / 30 - 1)
    rows = [
        f"{START + timedelta(minutes=int(m)):%Y-%m-%dT%H:%MZ},{r / 110574:.6f},0"
        for m, r in zip(minutes, range_m, strict=True)
    ]
    (work / "ferry.csv").write_text("\n".join(["time,latitude_deg,longitude_deg", *rows]))
    ships = {"tx": {"track": "ferry.csv", "height_m": 30}, "rx": {"hull": "shore", "position": [0, 0], "height_m": 30}}
    link = {"tx_power_dbm": 4, "block_s": 0.01, "duplex": False}
    scenario = {"link": link, "ships": ships, "sea": {"state": 1}, "policy": {"name": "tmos"}}
    found, run = plan(scenario), simulate(scenario, duration="2h")
    assert 0.02 < 1 - run.availability < 0.5
    assert 1 - found.availability == pytest.approx(1 - run.availability, rel=0.1)


def test_in_steady_haze_short_fades_are_blamed_on_what_faded():
    link = {"link": {"clear_snr_db": 40, "distance_m": 3000}, "scintillation": {"index": 0.5}}
    hazy, foggy = (analyze(link, settings={"fog.visibility_m": metres}) for metres in (1500, 400))
    assert hazy.loss_db["fog"] > 15
    assert ([*hazy.down_by_cause], [*foggy.down_by_cause]) == (["scintillation"], ["fog"])


def test_with_no_record_a_plan_may_be_longer_than_any_run():
    year, decade = (plan("paper-weak", duration=years, policy="tmos") for years in ("1y", "10y"))
    assert (decade.duration_s, decade.coverage) == (10 * year.duration_s, 1)
    assert decade.availability == pytest.approx(year.availability)
    with pytest.raises(InputError, match="100 years"):
        plan("paper-weak", duration="101y")


def test_an_amount_of_rain_counts_for_its_hour_as_a_rate_does(work):
    rows = [f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%MZ},{50 * (hour == 3)}" for hour in range(8)]
    for column in ("precipitation (mm)", "precipitation_mm_h", "total precipitation (mm/h)"):
        (work / "rain.csv").write_text("\n".join([f"time,{column}", *rows]))
        found = plan({"link": {"clear_snr_db": 10}, "precipitation": {"record": "rain.csv"}})
        assert found.availability == 7 / 8
