"""A plan of a service over a beam and a radio, against long runs and against sums by hand."""

import numpy as np
import pytest
from scipy import stats
from support import HYBRID, emulate, event

from linkctl import InputError, budget, open_plan, plan

ONE_WAY = HYBRID | {"link.duplex": False, "policy.name": "tmos"}
UNSAID = {key: value for key, value in ONE_WAY.items() if key != "precipitation.rate_mm_h"}
RAIN_MM_H = [0] * 40 + [0.5, 1, 2, 3, 4, 6, 8, 12]
K, ALPHA = 1.1668, 0.70208  # of ITU-R P.838 at 80 GHz


@pytest.fixture
def weather(work):
    """Two days, with three hours of fog and eight of rain."""
    times = np.datetime64("2021-03-01T00") + np.arange(48)
    seen_m = [200] * 3 + [20_000] * 45
    rows = [f"{time}:00Z,{seen},{rain}" for time, seen, rain in zip(times, seen_m, RAIN_MM_H, strict=True)]
    (work / "weather.csv").write_text("\n".join(["time,visibility_m,precipitation_mm_h", *rows, ""]))
    return UNSAID | {"fog.record": "weather.csv"}


def time_over(rate_mm_h):
    means = np.array(RAIN_MM_H[40:])
    return stats.norm.sf(np.log(rate_mm_h / means) + 0.5).sum() / 48


def test_the_beam_and_the_radio_meet_the_same_peaks_of_rain(weather, work):
    clear, found = budget(ONE_WAY), plan(weather, out=work / "plan")
    slow_mm_h, fast_mm_h = ((margin / 5 / K) ** (1 / ALPHA) for margin in clear.radio["margin_db"].values())
    haze_db = -sum(line["db"] for line in clear.lines if line["name"] == "fog")  # rain takes its place
    beam_mm_h = ((min(clear.margin_db.values()) + haze_db) / 5 / 1.076) ** (1 / 0.67)
    assert beam_mm_h < fast_mm_h < slow_mm_h
    assert 1 - found.availability == pytest.approx(time_over(slow_mm_h), rel=0.03)
    assert 1 - found.radio.availability == pytest.approx(time_over(slow_mm_h), rel=0.03)
    assert 1 - found.g826_availability == pytest.approx(time_over(slow_mm_h), rel=0.03)
    assert 1 - found.optical.availability == pytest.approx(3 / 48 + time_over(beam_mm_h), rel=0.05)
    assert [1 - row.availability for row in found.by_rate] == pytest.approx(
        [1 - found.optical.availability, time_over(fast_mm_h), time_over(slow_mm_h)], rel=0.03
    )
    assert [(pair["optical"], pair["radio"]) for pair in found.both_down] == [("precipitation", "rain")]
    assert open_plan(work / "plan").to_dict() == found.to_dict()


def test_runs_through_steady_recorded_rain_agree_with_its_plan(work):
    times = np.datetime64("2021-03-01T00") + np.arange(61)
    rows = [f"{time}:00Z,{4 + 0.01 * (hour % 2)}" for hour, time in enumerate(times)]
    (work / "rain.csv").write_text("\n".join(["time,precipitation_mm_h", *rows, ""]))
    rainy = UNSAID | {
        "precipitation.record": "rain.csv",
        "link.block_s": 1,
        "fog.kind": "clear",
        "radio.switch_s": 0,
        "radio.restore_s": 0,
    }
    rainy |= {"feedback.delay_s": 0, "link.relock_s": 0}
    found, summary = plan(rainy), emulate(rainy, duration=60 * 3600).summary
    assert 0.02 < 1 - found.availability < 0.2
    assert 1 - summary.availability == pytest.approx(1 - found.availability, rel=0.25)
    assert 1 - summary.optical["availability"] == pytest.approx(1 - found.optical.availability, rel=0.15)


def test_a_script_is_planned_as_it_runs():
    script = [event(10, link__blocked=True), event(20, radio__silent=True), event(35, radio__silent=False)]
    script += [event(40, link__blocked=False), event(70, radio__silent=True), event(75, link__blocked=True)]
    scenario = ONE_WAY | {"duration_s": 100, "event": [*script, event(81, link__blocked=False)]}
    scenario |= {"traffic.rate_bps": 2e9, "traffic.buffer_s": 0.01}
    found, summary = plan(scenario), emulate(scenario).summary
    assert found.availability == pytest.approx(summary.availability, abs=2e-3)
    assert found.goodput_bps == pytest.approx(summary.goodput_bps, rel=0.01)
    assert found.g826_availability == pytest.approx(summary.g826_availability, abs=2e-3) == 0.85
    assert found.traffic["loss"] == pytest.approx(summary.traffic["loss"], abs=0.01)
    assert [row.availability for row in found.by_rate] == pytest.approx(
        [row["availability"] for row in summary.by_rate], abs=5e-3
    )


@pytest.mark.parametrize("power_dbm", [6, 10, 12])
def test_a_fading_beam_is_planned_as_a_long_run_finds_it(power_dbm):
    scenario = ONE_WAY | {"link.tx_power_dbm": power_dbm, "scintillation.cn2": 5e-15}
    found, summary = plan(scenario), emulate(scenario, duration=2000).summary
    assert 1 - found.availability == pytest.approx(1 - summary.availability, rel=0.25, abs=1e-4)
    assert 1 - found.optical.availability == pytest.approx(1 - summary.optical["availability"], rel=0.15)
    assert found.by_rate[0].availability == pytest.approx(summary.by_rate[0]["availability"], abs=0.04)
    assert sum(found.down_by_cause.values()) == pytest.approx(1 - found.availability)


@pytest.mark.parametrize("snr_db", [9, 10.5, 16])
def test_rates_and_g826_without_a_radio_are_those_of_a_long_run(snr_db):
    scenario = {
        "link.clear_snr_db": snr_db,
        "scintillation.index": 0.5,
        "policy.name": "tmos",
        "policy.threshold_db": 0,
    }
    found, summary = plan(scenario), emulate(scenario, policy=None, duration=600).summary
    assert found.g826_availability == pytest.approx(summary.g826_availability, abs=0.1)
    assert [row.availability for row in found.by_rate] == pytest.approx(
        [row["availability"] for row in summary.by_rate], abs=0.01
    )


def test_solving_for_the_radios_power_finds_the_budgets_margin():
    scenario = ONE_WAY | {"fog.visibility_m": 200, "precipitation.rate_mm_h": 10}
    solved = plan(scenario, need="1G", solve="radio.tx_power_dbm", availability=0.99).solved
    assert solved.value == pytest.approx(15 - budget(scenario).radio["margin_db"]["1.00 Gb/s"], abs=0.02)
    with pytest.raises(InputError, match=r"solve radio.loss_db: the scenario has no \[radio\]"):
        plan("calm-sea", solve="radio.loss_db", availability=0.9)


def test_a_plan_with_no_word_on_rain_is_refused_above_10_ghz():
    with pytest.raises(InputError, match=r"rain is what cuts a radio at 80 GHz. Give precipitation.record"):
        plan(UNSAID)
    assert plan(UNSAID | {"radio.frequency_ghz": 10}).availability == pytest.approx(1)
