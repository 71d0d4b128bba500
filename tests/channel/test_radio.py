"""The radio's path, against ITU-R's attenuations as `itur` 0.4 gives them, and against geometry."""

import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize
from support import HYBRID, emulate

from linkctl import InputError, budget, plan, simulate
from linkctl.channel.air.rain_peaks import RainPeaks
from linkctl.channel.radio.reflection import RADIO_EARTH_M, reach_m, reflection_of
from linkctl.channel.scene import Precipitation, Radio, Scene
from linkctl.inputs.scenario.keys.radio import RadioTable

with Path(__file__).with_name("radio.csv").open() as file:
    REFERENCE = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
OMNI = Radio(5.8, 20, 0, 0, (1e8,), (-80,), heights_m=(25, 15))
SHORES = {"ships.tx.hull": "shore", "ships.rx.hull": "shore", "ships.tx.height_m": 25, "ships.rx.height_m": 15}
C_BAND = {"radio.frequency_ghz": 5.8, "radio.antenna_gain_dbi": 20}


def lines(**changes):
    radio = budget(HYBRID | {"link.duplex": False} | changes).radio
    assert sum(line["db"] for line in radio["lines"]) == pytest.approx(radio["received_dbm"])
    return {line["name"]: -line["db"] for line in radio["lines"]}


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['frequency_ghz']:g}")
def test_the_attenuations_are_those_of_the_itu(row):
    at = {"radio.frequency_ghz": row["frequency_ghz"]}
    foggy = lines(**at, **{"fog.visibility_m": 50})
    assert foggy["gases"] / 5 == pytest.approx(row["gas_db_km"], rel=0.01)
    assert foggy["fog"] / 5 == pytest.approx(0.5 * row["fog_db_km_per_g_m3"], rel=0.01)
    assert foggy["free space"] == pytest.approx(92.45 + 20 * math.log10(5 * row["frequency_ghz"]), abs=0.01)
    for rate in (5, 100):
        rain_db = lines(**at, **{"precipitation.rate_mm_h": rate})["rain"]
        assert rain_db / 5 == pytest.approx(row[f"rain_{rate}_db_km"], rel=0.01)


def test_a_visibility_that_rain_explains_is_no_fog():
    assert lines(**{"fog.visibility_m": 300})["fog"] == pytest.approx(5 * 3.115 * 0.05, rel=0.01)
    assert "fog" not in lines(**{"fog.visibility_m": 1000, "precipitation.rate_mm_h": 50})


def test_waves_weaken_the_second_ray():
    rough, calm = reflection_of(OMNI, np.full(2, 5000.0), np.array([1.875, 0])).null_db
    assert rough == pytest.approx(-9.4, abs=0.6)  # exp(−2g²) over a flat sea, by hand
    assert calm < -30
    assert reflection_of(replace(OMNI, frequency_ghz=80), np.array([5000.0]), np.array([0.875])).null_db > -1


@given(st.floats(2, 60), st.floats(2, 60), st.floats(0.02, 1))
def test_the_second_ray_takes_the_shortest_way_by_a_round_sea(tx_m, rx_m, share):
    def point(height_m, along_m):
        return (RADIO_EARTH_M + height_m) * np.exp(1j * along_m / RADIO_EARTH_M)

    range_m = share * reach_m((tx_m, rx_m))
    one, other = point(tx_m, 0), point(rx_m, range_m)
    longer_m = optimize.minimize_scalar(
        lambda at_m: abs(point(0, at_m) - one) + abs(point(0, at_m) - other) - abs(one - other), bounds=(0, range_m)
    ).fun
    found, higher = (
        reflection_of(replace(OMNI, heights_m=(tx_m + rise_m, rx_m)), np.array([range_m * 0.999999]), np.zeros(1))
        for rise_m in (0, 1e-3)
    )
    assert found.phase_rad[0] == pytest.approx(2 * np.pi * longer_m / OMNI.wavelength_m, rel=2e-3)
    assert found.per_m[0, 0] == pytest.approx((higher.phase_rad - found.phase_rad)[0] / 1e-3, rel=0.01)
    assert 0 < found.strength[0] < 1


@given(st.floats(300, 15_000), st.floats(0, 2), st.floats(0.01, 3), st.floats(-25, -1e-3) | st.floats(1e-3, 5))
def test_the_chance_of_a_null_is_that_of_draws(range_m, hs_m, rms_m, gain_db):
    mirror = reflection_of(OMNI, np.array([range_m]), np.array([hs_m]))
    gains_db = mirror.gain_db(rms_m * np.random.default_rng(3).standard_normal((2, 40_000)))
    rms = np.full((2, 1), rms_m)
    assert mirror.chance_under(np.array([gain_db]), rms)[0] == pytest.approx((gains_db < gain_db).mean(), abs=0.012)
    assert 10 ** (mirror.mean_db(rms)[0] / 10) == pytest.approx((10 ** (gains_db / 10)).mean(), rel=0.04)


def test_a_rolling_ship_meets_the_nulls_as_often_as_the_budget_says():
    at_sea = (
        HYBRID | C_BAND | {"sea.state": 4, "ships.tx.hull": "patrol", "link.block_s": 0.04, "link.distance_m": 5300}
    )
    at_sea |= {"ships.rx.hull": "shore", "ships.rx.height_m": 25, "link.duplex": False}
    at_sea["radio.mode"] = [{"rate_bps": 1e8, "sensitivity_dbm": budget(at_sea).radio["received_dbm"] - 1}]
    expected, run = budget(at_sea).radio["availability"], emulate(at_sea, duration=3000).summary.radio
    assert 0.3 < expected < 0.9
    assert run["availability"] == pytest.approx(expected, abs=0.03)


def test_a_null_that_the_tide_could_bring_is_warned_of():
    codes = [{note["code"] for note in budget(HYBRID | more).caveats} for more in (C_BAND | SHORES, C_BAND, {})]
    assert ["radio-near-null" in each for each in codes] == [True, False, False]
    assert ["radio-without-sea" in each for each in codes] == [False, True, False]


@pytest.mark.parametrize("job", [budget, plan, simulate])
def test_a_radio_near_its_horizon_is_refused(job):
    with pytest.raises(InputError, match=r"radio: the range reaches 33.0 km, and the radio's horizon is at 36.6 km"):
        job(HYBRID | SHORES | {"link.distance_m": 33_000})


def test_peaks_keep_the_mean_of_the_rain():
    scene = Scene(None, precipitation=Precipitation(), radio=OMNI)
    time_s = np.arange(0, 1e6, 20.0)
    hourly = RainPeaks(1, 3600).at(scene, time_s)
    assert (hourly.mean(), np.log(hourly).std()) == pytest.approx((1, 1), abs=0.06)
    assert RainPeaks(1, 60).at(scene, time_s) == 1
    assert RainPeaks(1, 3600).at(replace(scene, precipitation=Precipitation(rate_mm_h=5)), time_s) == 1


ENDS = [
    (f"radio.{name}", end)
    for name, field in RadioTable.model_fields.items()
    for end in (getattr(limit, side, None) for limit in field.metadata for side in ("ge", "le"))
    if end is not None
]
ENDS += [("link.distance_m", 1), ("precipitation.rate_mm_h", 2000), ("fog.visibility_m", 0), ("sea.hs_m", 30)]


@pytest.mark.parametrize(("key", "end"), ENDS)
def test_each_end_of_a_range_gives_possible_figures(key, end):
    scenario = HYBRID | {"sea.hs_m": 1, "link.duplex": False, key: end}
    radio, run = budget(scenario).radio, emulate(scenario, duration=0.2).summary
    json.dumps([radio, run.to_dict()], allow_nan=False)
    assert radio["received_dbm"] <= scenario["radio.tx_power_dbm"] + 6.03  # two rays, and no more than was sent in each
    assert 0 <= run.goodput_bps <= 10e9
    assert 0 <= radio["availability"] <= 1
