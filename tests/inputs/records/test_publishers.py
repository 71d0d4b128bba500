"""Synthetic files with the headers and habits of real publishers, and the notes that a record carries."""

import json

import numpy as np
import pytest

from linkctl.base.errors import InputError

MARCH_5 = 1709596800
SITE = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    "54.0,3.0,0.0,3600,Europe/Berlin,GMT+1\n\n"
)


def values(record):
    return {key: pytest.approx(one.values.tolist(), rel=1e-4) for key, one in record.fields.items()}


def climate_data(altimeter):
    head = "STATION,DATE,REPORT_TYPE,HourlyAltimeterSetting,HourlyDryBulbTemperature,HourlyVisibility,HourlyWindSpeed\n"
    return head + f"1,2024-03-05T00:54:00,FM-15,{altimeter},32,0.25V,10\n1,2024-03-05T01:54:00,FM-15,,32,10.00,10\n"


@pytest.mark.parametrize(
    ("altimeter", "fog_m", "air_c", "wind_m_s"), [(29.92, 402.336, 0, 4.4704), (1013.2, 250, 32, 10)]
)
def test_climate_data_show_their_units_by_their_pressures(read, altimeter, fog_m, air_c, wind_m_s):
    fields = read(climate_data(altimeter)).fields
    first = [fields[key].values[0] for key in ("visibility_m", "air_temperature_c", "wind_m_s")]
    assert first == pytest.approx([fog_m, air_c, wind_m_s], abs=1e-6)


def test_climate_data_with_no_pressure_need_a_unit(read):
    with pytest.raises(InputError, match="visibility_unit"):
        read(climate_data(""))


@pytest.mark.parametrize(("hour", "warned"), [("05", ["UTC-05:00"]), ("00", [])])
def test_an_airport_table_in_local_time_is_given_away_by_its_reports(read, hour, warned):
    record = read(f"station,valid,vsby,metar\nXXX,2024-03-05 00:54,10.00,KXXX 05{hour}54Z 25010KT 10SM CLR\n")
    assert [warning.split("; ")[0].split()[-1] for warning in record.warnings] == warned


def test_visibility_in_statute_mi(read):
    record = read("observation_time,visibility_statute_mi\n2024-03-05T00:00Z,10+\n2024-03-05T01:00Z,0.25\n")
    assert values(record) == {"visibility_m": [16093.44, 402.336]}


def test_open_meteo_hours_under_its_current_weather(read):
    now = "time,wave_height (m),wave_direction (°),wave_period (s)\n2024-03-05T01:15,9,10,5\n\n"
    hours = "time,wave_height (m),wave_peak_period (s)\n2024-03-05T01:00,1,8\n2024-03-05T02:00,2,9\n"
    record = read(SITE + now + hours)
    assert values(record) == {"hs_m": [1, 2], "tp_s": [8, 9]}
    assert record.span_s[0] == MARCH_5 and not record.warnings


def test_open_meteo_variable_that_the_model_lacks(read):
    record = read(SITE + "time,wave_height (m),wave_peak_period (undefined),wave_period (s)\n2024-03-05T01:00,1,NaN,5")
    assert values(record) == {"hs_m": [1], "tp_s": [6]}


def test_open_meteo_unix_times_before_1970(read):
    hourly = {"time": [-7200, -3600], "wave_height": [1, 2]}
    record = read(json.dumps({"utc_offset_seconds": 3600, "hourly_units": {"wave_height": "m"}, "hourly": hourly}))
    assert record.dated and record.span_s == (-7200, -3600)


def test_era5_as_a_table_where_tp_is_an_hours_rain(read):
    record = read("valid_time,t2m,tp,swh,pp1d\n2024-03-05 00:00,283.15,0.002,1.5,8\n2024-03-05 06:00,283.15,0,1.5,9\n")
    expected = {"hs_m": [1.5, 1.5], "tp_s": [8, 9], "precipitation_mm_h": [2, 0], "air_temperature_c": [10, 10]}
    assert values(record) == expected
    assert values(read("valid_time,swh,tp\n2024-03-05 00:00,1.5,8\n")) == {"hs_m": [1.5], "tp_s": [8]}


@pytest.mark.parametrize(
    "names",
    [
        "WSSH,WPPE,a,b",
        "Thgt,Tper,a,b",
        "VHM0,VTPK,VHM0_DM,VTPK_DM",
        "sea_surface_wave_significant_height,sea_surface_wave_peak_period,sea_surface_wave_mean_period,b",
    ],
)
def test_the_names_of_wave_servers(read, names):
    assert values(read(f"time,{names}\n2024-03-05T00:00Z,1.5,9,5,5\n")) == {"hs_m": [1.5], "tp_s": [9]}


def test_flags_of_0_and_1_are_both_in_doubt(read):
    text = "time,hs_m,hs_qc\n2024-03-05T00:00Z,1.5,0\n2024-03-05T01:00Z,9.5,1\n2024-03-05T02:00Z,1.5,0\n"
    assert "has the flags '0', '1'" in read(text).warnings[0]
    assert values(read(text, good_flags=["0"])) == {"hs_m": [1.5, 1.5]}


@pytest.mark.parametrize(
    ("groups", "metres"),
    [("0400 FG 05/05", 400), ("AUTO 0350NDV FG", 350), ("24008KT 3/4 SM BR", 1207), ("24008KT 10 KM", 10_000)],
)
def test_metar_with_no_wind_or_a_spaced_unit(read, groups, metres):
    record = read(f"202403050000 METAR XXXX 050000Z {groups}=\n")
    assert record.fields["visibility_m"].values == pytest.approx([metres], abs=0.1)


def test_metar_dated_by_a_later_cell(read):
    record = read('raw_text,observation_time\n"METAR XXXX 050020Z 05005KT 0300 FG",2024-03-05T00:20:00.000Z\n')
    assert record.fields["visibility_m"].time_s.tolist() == [MARCH_5 + 1200]


def test_isd_cavok_with_no_distance_is_clear_air(read):
    rows = [f'1,2024-03-05T0{hour}:00:00,"99999,9,9,{cavok}","999999,9,9,9"\n' for hour, cavok in enumerate("YN")]
    assert values(read("STATION,DATE,CIG,VIS\n" + "".join(rows))) == {"visibility_m": [10_000]}


def test_a_logger_that_runs_its_date_and_time_together(read, log):
    record = read(log(*(f"2024030500000{second} $PRDID,1.0,2.0,100.0" for second in range(3))))
    assert record.span_s == (MARCH_5, MARCH_5 + 2)


def response(frequency="Frequency (rad/s)", amplitude="Ampl.", phase="Pha.", speed=0):
    units = {"Heave": "m/m", "Roll": "deg/m", "Pitch": "deg/m"}
    motions = ",".join(f"{name} {amplitude} [{unit}],{name} {phase} [deg]" for name, unit in units.items())
    rows = [f"{speed},45,{omega},1,10,{omega**2},80,{omega**2},-80\n" for omega in (0.2, 0.3)]
    return f"Speed (kn),Heading (deg),{frequency},{motions}\n" + "".join(rows)


@pytest.mark.parametrize(("phase", "heave_deg"), [("Pha.", 10), ("phase lead", 10), ("phase lag", -10)])
def test_a_response_tables_header_may_say_that_phases_are_lags(read, phase, heave_deg):
    assert np.degrees(read(response(phase=phase)).response.phase_rad[0]) == pytest.approx(heave_deg)


@pytest.mark.parametrize("name", ["Encounter frequency (rad/s)", "Frequency (encounter) [rad/s]"])
def test_frequencies_of_encounter_hold_only_at_rest(read, name):
    assert read(response(name)).response.omega_rad_s.tolist() == [0.2, 0.3]
    with pytest.raises(InputError, match="frequency of encounter"):
        read(response(name, speed=10))


def test_a_table_that_leaves_no_choice_has_no_notes(read):
    assert read("time,hs_m,Tp (s),Tz (s),visibility_m,lat,lon\n2024-03-05T00:00Z,1,8,6,900,54,3\n").notes == ()


def test_every_assumption_and_conversion_is_noted(read):
    notes = " | ".join(read("time;Hs;Tp (min);vis_km;heading\n05.03.2024 00:00;1,5;0,1;0,9;20\n").notes)
    for choice in ("'Hs' in m (assumed", "in min", "in km", "'heading' in deg (assumed", "decimal commas", "day first"):
        assert choice in notes
    assert "taken as UTC" in notes


def test_cavok_fills_only_a_blank_and_only_from_the_report_itself(read):
    rows = [("", "CAVOK 10/08"), ("", "//// BECMG CAVOK"), ("0.5", "0800 CAVOK")]
    text = "DATE,REPORT_TYPE,HourlyAltimeterSetting,HourlyVisibility,REM\n"
    text += "".join(f"2024-03-01T0{n}:00,FM-15,1013,{seen},METAR {said}\n" for n, (seen, said) in enumerate(rows))
    assert list(read(text).fields["visibility_m"]) == [10_000, 500]
    assert "CAVOK" in read(text.replace("REM", "x"), timezone="UTC").warnings[0]
