"""Tracks and weather in tables, NMEA logs and NDBC files. All samples but the real records are synthetic."""

import csv
import gzip
from pathlib import Path

import numpy as np
import pytest
from support import real_record, warnings_about

from linkctl.base.errors import InputError
from linkctl.inputs.records.options import RecordOptions, options_from
from linkctl.inputs.records.read import read_record
from linkctl.inputs.records.summary import summarize

KNOT = 1852 / 3600
NOON = 1_709_640_000  # 2024-03-05


def values(record):
    return {name: pytest.approx(series.values.tolist()) for name, series in record.fields.items()}


def every(step_s, header, *rows):
    return f"time_s,{header}\n" + "".join(f"{n * step_s},{row}\n" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat,lon", "-33.5,-70.25"),
        ("Longitude (degrees_east),Latitude (degrees_north)", "289.75,-33.5"),
        ("lat,lon", "33.5S,70.25 W"),
        ("lat,lon", "33°30.0'S,W 070 15 00"),
        ("lat,NS,lon,EW", "33.5,S,70.25,W"),
        ("Latitude (°S),lon_w", "33.5,70.25"),
    ],
)
def test_ways_to_write_a_position(read, header, row):
    assert values(read(every(1, header, row))) == {"latitude_deg": [-33.5], "longitude_deg": [-70.25]}


def test_a_latitude_goes_with_its_longitude(read):
    record = read(every(1, "lat,lon", "54,3", "54,", "91,181", "0,0", "54,181", "55,4"))
    assert [series.time_s.tolist() for series in record.fields.values()] == [[0, 5], [0, 5]]


def test_marine_cadastre(read):
    text = (
        "MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName\n"
        "111,2024-03-05T12:01:00,40.1,-74.1,102.3,-49.6,511,ALFA\n222,2024-03-05T12:00:30,41,-73,1,1,1,BRAVO\n"
        "111,2024-03-05T12:00:00,40.0,-74.0,10.0,-60.6,350,ALFA\n"
    )
    with pytest.raises(InputError, match=r"2 ships: 111 \('ALFA', 2 reports\), 222 .*Set mmsi"):
        read(text)
    with pytest.raises(InputError, match="no ship has mmsi 333"):
        read(text, mmsi=333)
    assert values(read(text, mmsi=111)) == {
        "latitude_deg": [40, 40.1],
        "longitude_deg": [-74, -74.1],
        "speed_m_s": [10 * KNOT],
        "course_deg": [349],
        "heading_deg": [350],
    }


def test_danish_dates_are_day_first(read):
    record = read(
        "# Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,ROT,SOG,COG,Heading,Name\n"
        + "05/03/2024 12:00:00,Class A,219000001,57.1,11.2,Under way using engine,0.0,8.0,45.0,,\n" * 3
    )
    assert (record.span_s, record.rows, record.warnings) == ((NOON, NOON), 1, ())


def test_a_heading_that_counts_on_may_pass_511(read):
    assert values(read(every(1, "heading", 510, 511, 512))) == {"heading_deg": [150, 151, 152]}
    assert values(read(every(1, "heading", 10, 511, 12))) == {"heading_deg": [10, 12]}


@pytest.mark.parametrize(
    "sentence",
    [
        "$GPRMC,12000{}.00,A,3330.000,S,07015.000,W,10.0,84.4,050324,,",
        "$GNGGA,12000{}.00,3330.000,S,07015.000,W,1,08,0.9,5.4,M,46.9,M,,",
        "$GPGLL,3330.000,S,07015.000,W,12000{}.00,A",
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_nmea_positions_with_their_headings(read, log, sentence, order):
    lines = [line for n in range(3) for line in (sentence.format(n), f"$HEHDT,{80 + n},T")[::order]]
    record = read(log("$GPZDA,120000,05,03,2024,,", *lines))
    speed = {"course_deg": [84.4] * 3, "speed_m_s": [10 * KNOT] * 3} if "RMC" in sentence else {}
    place = {"latitude_deg": [-33.5] * 3, "longitude_deg": [-70.25] * 3}
    assert values(record) == {**place, **speed, "heading_deg": [80, 81, 82]}
    assert record.fields["latitude_deg"].time_s.tolist() == [NOON, NOON + 1, NOON + 2]


def test_nmea_positions_with_no_fix_and_past_midnight(read, log):
    record = read(
        log(
            "$GPRMC,235959,A,5400.0,N,17959.4,E,,,311223,,",
            "$GPRMC,000000,V,5400.0,N,17959.4,E,,,010124,,",
            "$GPRMC,000001,A,5475.0,N,17959.4,E,,,010124,,",
            "$GPRMC,000002,A,5400.0,N,17959.4,W,,,010124,,",
        )
    )
    assert (record.skipped, summarize(record)["end"]) == (
        {"no fix": 1, "malformed sentence": 1},
        "2024-01-01T00:00:02Z",
    )
    assert values(record)["longitude_deg"] == [179.99, -179.99]


@pytest.mark.parametrize(("clock", "late_s"), [(None, 0), ("logger", 3600)])
def test_a_motion_logs_track_is_on_the_clock_of_its_samples(read, log, clock, late_s):
    burst = ["$GPRMC,12000{}.00,A,5400.0,N,00300.0,E,,,050324,,", "$PSXN,23,1,2,3,4"]
    record = read(log(*(f"2024-03-05T13:00:0{n}Z {line.format(n)}" for n in range(5) for line in burst)), clock=clock)
    assert record.fields["roll_deg"].time_s[-1] == NOON + late_s + 4
    assert record.fields["latitude_deg"].time_s[-1] == pytest.approx(NOON + late_s + 4, abs=0.6, rel=0)


@pytest.mark.parametrize(
    ("header", "cell", "key", "expected"),
    [
        ("Air temp (°F)", "50", "air_temperature_c", 10),
        ("temperature_2m (°C)", "-3", "air_temperature_c", -3),
        ("sst_k", "283.15", "water_temperature_c", 10),
        ("wind_speed_10m (km/h)", "36", "wind_m_s", 10),
        ("wind_speed_10m (mp/h)", "10", "wind_m_s", 4.4704),
        ("Cn² (m^-2/3)", "2e-15", "cn2", 2e-15),
        ("log10_cn2", "-14", "cn2", 1e-14),
        ("rain_in_h", "0.5", "precipitation_mm_h", 12.7),
        ("precipitation (kg m-2 s-1)", "0.001", "precipitation_mm_h", 3.6),
        ("precipitation_mm_h", "T", "precipitation_mm_h", 0),
    ],
)
def test_weather_in_its_units(read, header, cell, key, expected):
    assert read(every(60, header, cell)).fields[key].values == pytest.approx([expected], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("step_s", "header", "rate"),
    [(3600, "rain (mm)", 2), (600, "rain (mm)", 12), (600, "precip_1h_mm", 2), (3600, "precip (in)", 50.8)],
)
def test_an_amount_of_rain_becomes_a_rate(read, step_s, header, rate):
    assert values(read(every(step_s, header, 2, 0, 2))) == {"precipitation_mm_h": [rate, 0, rate]}


def test_a_running_total_of_rain(read):
    rain = np.tile([0, 0, 0, 0, 1, 2], 6)
    record = read(every(3600, "rain_mm", *np.cumsum(rain)))
    assert (values(record), len(record.warnings)) == ({"precipitation_mm_h": rain.tolist()}, 1)
    assert values(read(every(3600, "rain_mm", *rain))) == {"precipitation_mm_h": rain.tolist()}


def test_a_special_report_has_the_rain_of_its_hour(read):
    rows = [("00:51", "0.00"), ("01:10", "0.02"), ("01:51", "0.10"), ("02:51", "T"), ("03:51", "M")]
    text = "station,valid,tmpf,sknt,p01i,vsby\n" + "".join(f"A,2024-03-05 {t},32,10,{rain},5\n" for t, rain in rows)
    found = values(read(text))
    assert found["precipitation_mm_h"] == [0, 2.54, 2.54, 0]
    assert (found["air_temperature_c"], found["wind_m_s"]) == ([0] * 5, [10 * KNOT] * 5)


@pytest.mark.parametrize(
    ("header", "cell", "setting"),
    [
        ("wind speed", "5", "units.wind_m_s"),
        ("rain", "1", "units.precipitation_mm_h"),
        ("air temperature", "61", "units.air_temperature_c"),
        ("sst,wtmp", "5,6", "columns.water_temperature_c"),
    ],
)
def test_doubtful_weather_costs_only_itself(read, header, cell, setting):
    record = read(every(60, f"hs,{header}", f"1,{cell}"))
    assert list(record.fields) == ["hs_m"]
    assert any("is left out" in note and setting in note for note in record.notes)
    with pytest.raises(InputError, match=setting):
        read(every(60, header, cell))


def test_an_unreadable_wind_costs_only_its_cell(read):
    record = read(every(60, "hs,wind_m_s", "1,5", "2,gusty"))
    assert values(record) == {"hs_m": [1, 2], "wind_m_s": [5]}
    assert (warnings_about(record, "hs_m"), len(warnings_about(record, "wind_m_s"))) == ((), 1)


def test_buoy_weather_has_its_own_codes(read):
    record = read("#YY MM DD hh mm WSPD ATMP WTMP\n2020 01 01 00 00 99.0 -1.5 999.0\n2020 01 01 01 00 7.0 MM 4.0\n")
    assert values(record) == {"air_temperature_c": [-1.5], "water_temperature_c": [4], "wind_m_s": [7]}


@pytest.mark.parametrize("position", [[54, 3], "54,3", "[54, 3]"])
def test_a_position_on_the_command_line(position):
    assert options_from({"position": position}).position == (54, 3)


def test_real_ais():
    path = Path(real_record("tracks/ais_new_york_2020-06-30.csv"))
    rows = [row for row in csv.DictReader(path.read_text().splitlines()) if row["MMSI"] == "366999618"]
    fields = read_record(path, RecordOptions(mmsi=366999618)).fields
    assert fields["longitude_deg"].values.tolist() == [float(row["LON"]) for row in rows]
    # Under way, a ship goes where it points: adding 360° to a negative course would miss by 50°.
    fast_s = fields["speed_m_s"].time_s[fields["speed_m_s"].values > 5]
    course, heading = (
        np.interp(fast_s, fields[key].time_s, fields[key].values) for key in ("course_deg", "heading_deg")
    )
    assert np.median(np.abs((course - heading + 180) % 360 - 180)) < 5


def test_real_turbulence():
    path = Path(real_record("turbulence/usna_severn_2021.csv.gz"))
    rows = list(csv.DictReader(gzip.decompress(path.read_bytes()).decode().splitlines()))
    fields = read_record(path).fields
    for key in ("cn2", "air_temperature_c", "water_temperature_c", "wind_m_s", "pressure_hpa", "humidity_percent"):
        assert fields[key].values.tolist() == [float(row[key]) for row in rows if row[key] not in ("", "nan")]


def test_real_hindcast():
    hs_m = read_record(Path(real_record("buoy/coastDat2_oneyear.csv"))).fields["hs_m"]
    assert (hs_m.values.size, set(np.diff(hs_m.time_s))) == (8760, {3600})
    assert hs_m.values.mean() == pytest.approx(1.5316, abs=5e-5)
