"""Rain and snow, and turbulence from a record. The files written here are synthetic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import IDEAL, emulate, event

from linkctl import InputError, analyze, simulate
from linkctl.channel.air.extinction import extinction
from linkctl.channel.modelled import ModelledChannel
from linkctl.channel.scene import Beam, Fog, Precipitation, Scene, Sea
from linkctl.channel.weather import Weather
from linkctl.channel.world import World
from linkctl.theory.pointing import Geometry
from linkctl.theory.surface_layer import bulk_cn2

KM = {"link": {"clear_snr_db": 60, "distance_m": 1000, "wavelengths_nm": [1550]}}


def loss_db(changes, duration=0.01):
    return 60 - emulate(KM, IDEAL | changes, duration=duration).snr_db[0]


@pytest.mark.parametrize(
    ("table", "expected_db"),
    [
        ({"rate_mm_h": 25}, 9.30),
        ({"rate_mm_h": 25, "coefficient_db_km": 1.58, "exponent": 0.63}, 1.58 * 25**0.63),
        ({"rate_mm_h": 5, "kind": "wet-snow"}, (1.023e-4 * 1550 + 3.7855466) * 5**0.72),
        ({"rate_mm_h": 5, "kind": "dry-snow"}, (5.42e-5 * 1550 + 5.4958776) * 5**1.38),
        ({"rate_mm_h": 0}, 0),
    ],
)
def test_the_laws_in_run_and_analyze(table, expected_db):
    assert loss_db({"precipitation": table}) == pytest.approx(expected_db, abs=0.005)
    assert analyze(KM, settings={"precipitation": table}).mean_snr_db == pytest.approx(60 - expected_db, abs=0.005)


@pytest.mark.parametrize("visibility_m", [400, 1500, 20_000])
def test_rain_is_taken_out_of_a_visibility(visibility_m):
    haze = {"fog.visibility_m": visibility_m, "fog.gases": False}
    visible_db, clear_of_rain_db = 13_010 / visibility_m, loss_db(haze)[0]
    both = loss_db(haze | {"precipitation.rate_mm_h": 25})
    assert both == pytest.approx(9.30 + clear_of_rain_db * max(0, 1 - 9.30 / visible_db), abs=0.01)


@given(st.floats(1, 1e5), st.floats(0, 200), st.floats(0, 200))
def test_more_rain_never_helps(visibility_m, rate, more):
    def total(mm_h):
        scene = Scene(
            Beam(Geometry(500, 0.3, 0.1)), Fog(visibility_m=visibility_m), precipitation=Precipitation(rate_mm_h=mm_h)
        )
        air = extinction(scene, Weather(), np.zeros(1))
        return (air.fog_per_km + air.precipitation_per_km).item()

    assert total(rate + more) >= total(rate) * (1 - 1e-12)


def test_a_scripted_downpour_is_the_cause_of_its_outage():
    shower = [event(1, precipitation__rate_mm_h=100), event(1.5, precipitation__rate_mm_h=0)]
    run = simulate(KM, "oracle", duration=2, settings={"link.clear_snr_db": 25, "event": shower})
    assert run.outages["by_cause_s"] == {"precipitation": 0.5}
    assert run.loss_db["precipitation"] == pytest.approx(1.076 * 100**0.67 / 4)


def test_rain_follows_its_record(tmp_path):
    (tmp_path / "rain.csv").write_text("time_s,precipitation_mm_h\n0,0\n10,25\n20,25\n")
    loss = loss_db({"precipitation.record": tmp_path / "rain.csv"}, 20)
    assert loss[[0, 10_000, 19_999]] == pytest.approx([0, 9.30, 9.30], abs=0.005)


def test_turbulence_follows_measured_cn2_or_else_the_weather(tmp_path):
    cn2 = float(bulk_cn2(5, 12, 6, 3))
    (tmp_path / "a.csv").write_text(f"time_s,cn2\n0,{cn2:.6e}\n60,{cn2:.6e}\n")
    (tmp_path / "b.csv").write_text("time_s,air_temperature_c,water_temperature_c,wind_m_s\n0,5,12,6\n60,5,12,6\n")
    steady = loss_db({"scintillation.cn2": cn2}, 5)
    for table in ({"record": tmp_path / "a.csv"}, {"record": tmp_path / "b.csv", "height_m": 3}):
        # A changing strength is rounded to 2.2 % in variance, so to 1.1 % in rms.
        assert (loss_db({"scintillation": table}, 5) - steady).std() < 0.011 * steady.std()
    assert any("Cn² is estimated" in note for note in simulate(KM, duration=1, settings={"scintillation": table}).notes)
    (tmp_path / "c.csv").write_text("time_s,air_temperature_c\n0,5\n60,5\n")
    with pytest.raises(InputError, match="has no cn2, nor all of"):
        loss_db({"scintillation.record": tmp_path / "c.csv"})


def test_a_channel_needs_no_scenario():
    scene = Scene(Beam(Geometry(500, 0.3, 0.1, exact=True), clear_snr_db=30), afloat=True, sea=Sea(hs_m=2))
    snr_db = ModelledChannel(World(), scene).take(scene, 0, 1000).snr_db
    assert 25 < snr_db.min() < snr_db.max() <= 30
