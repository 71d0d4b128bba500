"""How sure a plan is: its defaults, their sensitivity, its years, the gaps that it fills, and sweeps of plans."""

import csv
import shlex
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from support import real_record

from linkctl import InputError, load_scenario, open_plan, open_sweep, plan, sweep
from linkctl.inputs.channel import vibrations_urad

START = datetime(2020, 1, 1, tzinfo=UTC)
AT_SEA = {
    "link": {"distance_m": 2000, "divergence_urad": 250, "tx_power_dbm": -8},
    "sea": {"state": 3},
    "fog": {"visibility_m": 6000},
    "scintillation": {"cn2": 1e-14},
}
FOGGY = {"link": {"distance_m": 500, "divergence_urad": 600, "tx_power_dbm": 0}, "fog": {"record": "w.csv"}}


def write(work, header, rows, step_h=1):
    lines = [f"{START + timedelta(hours=step_h * index):%Y-%m-%dT%H:%MZ},{row}" for index, row in enumerate(rows)]
    (work / "w.csv").write_text("\n".join([f"time,{header}", *lines]))


def caveat(found, code):
    return next((each for each in found.caveats if each["code"] == code), None)


@pytest.mark.usefixtures("without_curves")
def test_a_plan_names_the_defaults_that_it_rests_on_and_no_others():
    def named(**settings):
        found = plan(AT_SEA, settings={key.replace("__", "."): value for key, value in settings.items()})
        assert all(each.key in caveat(found, "assumed-defaults")["text"] for each in found.assumed)
        return {each.key for each in found.assumed}

    assert {"tracking.vibration_urad", "tracking.bandwidth_hz", "fog.aerosol", "link.refraction_k"} <= named()
    assert named() - named(tracking__vibration_urad=50) == {"tracking.vibration_urad"}
    assert caveat(plan({"link": {"clear_snr_db": 20}}), "assumed-defaults") is None


@pytest.mark.usefixtures("without_curves", "brief_plans")
def test_each_row_of_the_sensitivity_is_the_plan_with_that_setting(cli, work):
    found = plan(AT_SEA, sensitivity=True, jobs=2, out="p")
    rows = found.to_dict()["sensitivity"]
    widths = [abs(row["availability_high"] - row["availability_low"]) for row in rows]
    assert widths == sorted(widths, reverse=True)
    assert widths[0] > 0.01
    for row in rows[:4]:
        for end in ("low", "high"):
            assert plan(AT_SEA, settings={row["key"]: row[end]}).availability == pytest.approx(
                row[f"availability_{end}"]
            )
    assert open_plan("p").sensitivity == found.sensitivity
    assert plan("p").assumed == found.assumed


def test_moving_the_vibration_does_not_start_to_shake_a_shore_terminal():
    shore = {"ships.tx.hull": "shore", "ships.tx.height_m": 20, "link.duplex": True}
    keys = {each.key for each in plan(AT_SEA, settings=shore).assumed}
    assert {key for key in keys if key.endswith(("vibration_urad", "motion_factor"))} == {
        *("tracking.vibration_urad", "ships.rx.motion_factor")
    }
    assert vibrations_urad(load_scenario(AT_SEA, shore | {"tracking.vibration_urad": 100})) == (0, 100)


def test_several_years_give_each_and_the_worst_of_the_full_ones(work):
    days = np.arange(366 + 365 + 365 + 3)
    foggy = (days < 10) | ((days >= 400) & (days < 473)) | (days > 1095)
    write(work, "visibility_m", np.where(foggy, 30, 30000), 24)
    found = plan(FOGGY)
    assert [(year.year, year.availability) for year in found.by_year] == [
        *((2020, pytest.approx(356 / 366)), (2021, pytest.approx(0.8)), (2022, 1), (2023, 0))
    ]
    assert found.to_dict()["worst_year"]["year"] == 2021
    assert plan(FOGGY, start="2020-07", end="2021-07").worst_year is None


@pytest.mark.usefixtures("without_curves")
def test_hours_without_a_thermometer_borrow_their_cn2_and_keep_their_fog(cli, work):
    random, hours = np.random.default_rng(1), np.arange(900)
    air, wind = random.uniform(5, 14, 900).round(1), random.uniform(1, 12, 900).round(1)
    header = "visibility_m,air_temperature_c,water_temperature_c,wind_m_s"

    def planned(dead):
        seen = np.where((hours >= 700) & (hours < 703), 30, 30000)
        write(work, header, [f"{seen[h]},{'' if dead[h] else air[h]},15,{wind[h]}" for h in hours])
        return plan("site.toml")

    (work / "site.toml").write_text(
        '[link]\ndistance_m=4000\nclear_snr_db=16\nblock_s=1\n[fog]\nrecord="w.csv"\n[scintillation]\nrecord="w.csv"'
    )
    whole, filled = planned(hours < 0), planned(hours >= 540)
    assert (filled.coverage, filled.duration_s) == (1, whole.duration_s)
    assert 1 - filled.availability == pytest.approx(1 - whole.availability, rel=0.1)
    assert filled.hours["cn2"][:540] == pytest.approx(whole.hours["cn2"][:540])
    assert (caveat(whole, "cn2-filled"), caveat(filled, "cn2-filled")["severity"]) == (None, "warning")
    assert "40 % of the plan, where w.csv has no air_temperature_c." in caveat(filled, "cn2-filled")["text"]
    assert cli(*shlex.split(filled.longest_outages[0].command)[1:], "--policy", "tmos").code == 0


@pytest.mark.usefixtures("without_curves")
def test_hours_without_a_wave_period_borrow_that_of_a_like_sea(work):
    heights = np.tile([0.5, 4.0], 100)
    write(work, "hs_m,tp_s", [f"{hs},{'' if hour > 119 else 4 + 2 * hs}" for hour, hs in enumerate(heights)])
    found = plan(AT_SEA | {"sea": {"record": "w.csv"}})
    assert (found.covered_s, caveat(found, "wave-period-filled")["severity"]) == (200 * 3600, "warning")
    assert found.hours["availability"][120:] == pytest.approx(found.hours["availability"][:80])


def test_the_real_buoy_keeps_its_summer():
    record = {"record": real_record("buoy/44014h1992.txt")}
    found = plan(FOGGY | {"fog": record, "scintillation": record}, start="1992-07", end="1992-10")
    assert found.coverage > 0.95


def test_a_sweep_of_plans_is_the_plan_at_each_point_and_resumes_on_a_cluster(cli, work, cluster):
    write(work, "visibility_m", [20000, 9000, 700, 60, 50, 80, 400, 5000, 3000, 800, 20000, 15000])
    vary = {"link.distance_m": [400, 900, -1], "link.tx_power_dbm": [0, 20]}
    options = {"plan": True, "need": "9G", "end": "2020-01-01T10:00", "out": "s"}

    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(FOGGY, vary, jobs=1, progress=stop, **options)
    with pytest.raises(InputError, match="holds another sweep"):
        sweep(FOGGY, vary, **options | {"need": "50G"})
    found = sweep(FOGGY, vary, scheduler=cluster.address, **options)
    assert (found.resumed, found.failed, found.complete) == (2, 2, True)
    for point in found.results[:4]:
        alone = plan(FOGGY, settings=point["settings"], need="9G", end="2020-01-01T10:00")
        assert (point["availability"], point["down_by_cause"]) == (alone.availability, alone.down_by_cause)
    rows = list(csv.DictReader((work / "s/sweep.csv").read_text().splitlines()))
    assert float(rows[2]["down_fog"]) == pytest.approx(1 - found.results[2]["availability"])
    assert (open_sweep("s").results, cli("report", "s").code) == (found.results, 0)


@pytest.mark.usefixtures("without_curves")
def test_the_power_for_each_range_is_one_sweep(work, cluster):
    write(work, "visibility_m", [20000, 2000, 700, 5000])
    options = {"solve": "link.tx_power_dbm", "availability": 0.7}
    found = sweep(FOGGY, {"link.distance_m": [500, 1500]}, plan=True, scheduler=cluster.address, **options)
    alone = [plan(FOGGY, settings={"link.distance_m": metres}, **options).solved.value for metres in (500, 1500)]
    assert [row["solved_value"] for row in found.table] == alone
    with pytest.raises(InputError, match="leave out seeds"):
        sweep(FOGGY, plan=True, seeds=3)
