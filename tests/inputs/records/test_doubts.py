"""A job refuses a record where a guess would decide its answer, and nowhere else. All samples are synthetic."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import linkctl
from linkctl.base.errors import InputError
from linkctl.inputs.scenario.load import load_scenario
from linkctl.inputs.scenario.prepare import prepare

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def hourly(tmp_path):
    def hourly(header, *rows, clock="time", name="record.csv"):
        lines = (f"{datetime(2024, 3, 5) + timedelta(hours=n)},{row}\n" for n, row in enumerate(rows * 3))
        (tmp_path / name).write_text(f"{clock},{header}\n{''.join(lines)}")
        return str(tmp_path / name)

    return hourly


def prepared(settings, scenario="rough-sea"):
    return prepare(load_scenario(scenario, settings))


def test_feet_are_refused_until_named():
    settings = {"sea.record": str(CASES / "waves_in_feet.csv")}
    with pytest.raises(InputError, match=r"\[sea\]: waves_in_feet\.csv: .*units\.hs_m"):
        linkctl.plan("rough-sea", settings=settings)
    heights = prepared(settings | {"sea.units.hs_m": "ft"}).windows["sea"].fields["hs_m"]
    assert heights[0] == pytest.approx(5.4 * 0.3048)


def test_radians_are_refused_until_named():
    settings = {"ships.tx.record": str(CASES / "roll_in_radians.csv"), "duration_s": 100}
    with pytest.raises(InputError, match=r"\[ships\.tx\]: .*units\.roll_deg"):
        prepared(settings)
    settings |= {"ships.tx.units.roll_deg": "rad", "ships.tx.units.pitch_deg": "rad"}
    assert np.max(prepared(settings).windows["ships.tx"].fields["roll_deg"]) == pytest.approx(21.7, abs=0.1)


@pytest.mark.parametrize(("north_per_s", "doubted"), [(5e-5, False), (1e-6, True)])
def test_small_positions_are_degrees_if_no_ship_is_that_fast_in_radians(tmp_path, north_per_s, doubted):
    fixes = "".join(f"{n},{0.9 + n * north_per_s:.8f},0.1\n" for n in range(60))
    (tmp_path / "track.csv").write_text(f"time_s,latitude,longitude\n{fixes}")
    codes = [note["code"] for note in linkctl.read_record(tmp_path / "track.csv").caveats]
    assert ("unit-doubtful" in codes) == doubted


@pytest.mark.usefixtures("without_curves")
def test_a_typical_year_is_planned_as_one_whole_year():
    plan = linkctl.plan("coherent-100g", settings={"fog.record": str(CASES / "typical_year.csv.gz")})
    assert plan.coverage == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("header", "rows", "key", "value"),
    [
        ("hs", (5.5, 6.1), "units.hs_m", "m"),
        ("hs", (850, 1200), "units.hs_m", "mm"),
        ("hs (fathom)", (1, 2), "units.hs_m", "m"),
        ("hs_m,period", ("1,6", "2,7"), "columns.tp_s", "period"),
        ("hs_m,hs_flag", ("1,0", "2,1"), "good_flags", ["0", "1"]),
        ("hs_m,hs_flag", ("1,G", "2,B"), "good_flags", ["G"]),
    ],
)
def test_a_doubt_stops_only_the_job_that_uses_its_quantity(hourly, header, rows, key, value):
    file = hourly(f"vis_km,{header}", *(f"20,{row}" for row in rows))
    with pytest.raises(InputError, match=key):
        prepared({"sea.record": file})
    assert "hs_m" in prepared({"sea.record": file, f"sea.{key}": value}).windows["sea"].fields
    assert prepared({"fog.record": file}).windows["fog"].fields["visibility_m"][0] == 20_000


def test_a_period_that_the_scenario_gives_need_not_be_settled(hourly):
    assert prepared({"sea.record": hourly("hs_m,period", "1,6"), "sea.tp_s": 8}).scenario.sea.tp_s == 8


def test_flags_of_a_known_scheme_have_one_reading(hourly):
    file = hourly("hs_m,hs_qc", "1,0", "2,1", "9,4")
    assert set(prepared({"sea.record": file}).windows["sea"].fields["hs_m"]) == {1, 2}


def test_a_wind_in_doubt_is_refused_where_it_sets_the_coherence_time(hourly):
    settings = {"fog.record": hourly("vis_km,wspd", "20,12")}
    with pytest.raises(InputError, match=r"units\.wind_m_s"):
        prepared(settings, {"link": {"tx_power_dbm": 20}})
    assert "fog" in prepared(settings | {"scintillation.coherence_s": 0.01}, {"link": {"tx_power_dbm": 20}}).windows


def test_an_unknown_zone_matters_only_beside_another_clock(hourly):
    fog = {"fog.record": hourly("vis_km,hs_m", "20,1", clock="time (local)")}
    alone = prepared(fog | {"sea.record": fog["fog.record"]})
    assert [one["severity"] for one in alone.records["fog"]["caveats"] if one["code"] == "zone-doubtful"] == [
        "assumption"
    ]
    both = fog | {"sea.record": hourly("hs_m", 1, name="sea.csv")}
    with pytest.raises(InputError, match=r"\[fog\]: record\.csv must be aligned with sea\.csv.*timezone"):
        prepared(both)
    for settled in ({"fog.timezone": "-01:00"}, {"fog.offset_s": 3600}):
        assert prepared(both | settled).scenario.start.hour == 1


def test_fit_refuses_a_clock_in_doubt(tmp_path):
    (tmp_path / "log.csv").write_text("time,power_dbm\n" + "".join(f"{n},{-20 - n % 7}\n" for n in range(3000)))
    with pytest.raises(InputError, match=r"units\.time"):
        linkctl.fit(tmp_path / "log.csv")
