"""A doubtful guess of a unit, clock, station or column is a warning or a refusal. All samples are synthetic."""

import pickle
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import warnings_about

from linkctl.base.errors import InputError

START = datetime(2021, 5, 17)
START_S = START.replace(tzinfo=UTC).timestamp()
CHANGING_ORDER = [*(f"12/{day}" for day in range(20, 28)), "1/1", "2/1", "3/1"]
TWO_BUOYS = [f"{START + timedelta(hours=n % 9, minutes=n // 9)},{1 + n // 9}\n" for n in range(18)]
SEEDED = settings(
    max_examples=60, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


def hourly(header, *rows, clock="time", order=1):
    lines = [f"{START + timedelta(hours=n)},{row}\n" for n, row in enumerate(rows)]
    return f"{clock},{header}\n" + "".join(lines[::order])


def warned(record):
    return [one["code"] for one in record.caveats if one["severity"] == "warning"]


def values(record, key):
    return pytest.approx(record.fields[key].values.tolist())


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (hourly("roll,pitch", "0.5,0.1", "-0.7,0.2"), "unit-doubtful"),
        (hourly("roll", 0.2, 6.1, 0.4), "unit-doubtful"),
        (hourly("lat,lon", "0.96,0.15", "0.9601,0.15"), "unit-doubtful"),
        (hourly("lat,lon,sog", *(f"{50 + 0.162 * n},9,5" for n in range(8))), "unit-doubtful"),
        (hourly("wspd", 12, 20), "unit-doubtful"),
        (hourly("hs", 5.5, 6.1, 4.9), "unit-doubtful"),
        (hourly("air temp,wind (mph)", "28,5", "31,7"), "unit-doubtful"),
        (hourly("snr", -24, -22), "unit-doubtful"),
        ("# All times are in EST\n" + hourly("hs_m", 1, 2), "zone-doubtful"),
        (hourly("hs_m", 1, 2, clock="Date/Time (AWST)"), "zone-doubtful"),
        ("Logger clock UTC+2\n" + hourly("hs_m", 1, 2), "zone-doubtful"),
        ("Times are ship's time\n" + hourly("hs_m", 1, 2), "zone-doubtful"),
        (hourly("timestamp,hs_m", "2021-05-17 06:00,1", "2021-05-17 07:00,2"), "clock-doubtful"),
        ("date,hs_m\n" + "".join(f"{day}/2021,1\n" for day in CHANGING_ORDER), "date-order-doubtful"),
        ("time,hs_m\n" + "".join(TWO_BUOYS), "sources-may-be-mixed"),
    ],
)  # fmt: skip
def test_a_doubtful_guess_is_a_warning(read, text, code):
    assert warned(read(text)) == [code]


@pytest.mark.parametrize(
    "text",
    [
        hourly("roll,pitch", "5,1", "-12,2"),
        hourly("roll,pitch", "0.5,0.1", "-2.2,0.2"),
        hourly("lat,lon,sog", *(f"{50 + 0.162 * n},9,9.7" for n in range(8))),
        hourly("WSPD,WVHT", "12,1", "20,2"),
        "Local Climatological Data, WEST PIER, times in UTC+00:00\n" + hourly("hs_m", 1, 2),
        hourly("local_time,hs_m", "2021-05-17 06:00,1", "2021-05-17 07:00,2"),
        hourly("hs_m", *range(20), order=-1),
    ],
)
def test_an_ordinary_file_has_no_warning(read, text):
    assert warned(read(text)) == []


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        (hourly("sent_time,hs_m", "2021-05-18 06:00,1", "2021-05-18 07:00,2", clock="sample_time"), "columns.time"),
        (hourly("Buoy No,hs_m", *["7,1", "8,3"] * 4), "station"),
        (hourly("station,buoy_name,hs_m", *["X,A,1", "X,B,3"] * 4), "station"),
        (hourly("lat,lon,hs_m", *["57,9,1", "53,14,3"] * 4), "columns.station"),
    ],
)
def test_what_cannot_be_told_is_refused(read, text, setting):
    with pytest.raises(InputError, match=f"Set {setting}"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        hourly("hs_m", 1, 2, clock=""),
        hourly("hs_m", 1, 2, clock="Zeitstempel"),
        "gps_date,gps_time,hs_m\n2021-05-17,00:00,1\n2021-05-17,01:00,2\n",
        "fix_time,hs_m\n1621209600,1\n1621213200,2\n",
        "created,sample_time,hs_m\n2022-01-01 08:00,2021-05-17 00:00,1\n2022-01-01 08:00,2021-05-17 01:00,2\n",
        "timestamp,time,hs_m\n2022-01-01 08:00,2021-05-17 00:00,1\n2022-01-01 08:00,2021-05-17 01:00,2\n",
        "time,hs_m\nMon May 17 2021 02:00:00 GMT+0200 (CEST),1\n2021-05-17T03:00+02:00[Europe/Oslo],2\n",
        "time,hs_m\n2021-05-17 02:00:00.000000000 +0200 CEST,1\n2021-05-16 22:00:00 -0300 -03,2\n",
    ],
)
def test_a_clock_is_found_by_its_cells(read, text):
    assert read(text).fields["hs_m"].time_s.tolist() == [START_S, START_S + 3600]


def showers(seed, hours=120):
    rng = np.random.default_rng(seed)
    return np.round(rng.exponential(0.8, hours) * (np.arange(hours) % 17 < rng.integers(3, 9)), 2)


@SEEDED
@given(
    seed=st.integers(0, 999),
    order=st.sampled_from([1, -1]),
    restart=st.sampled_from([None, 0, 1, 9]),
    dip=st.sampled_from([0, 0.008, 0.05]),
)
def test_a_running_total_gives_the_rain_that_fell(read, seed, order, restart, dip):
    rain = showers(seed)
    rain[0] = 0
    cuts = [] if restart is None else np.arange(restart or 24, rain.size, 24)
    total = np.concatenate([np.cumsum(day) for day in np.split(rain, cuts)])
    total[np.flatnonzero((rain == 0) & (total > 1))[3::20]] -= dip
    record = read(hourly("rain_mm", *total.round(3), order=order))
    assert record.fields["precipitation_mm_h"].values == pytest.approx(rain, abs=dip + 1e-9)
    assert warned(record) == ["rain-running-total"]


@SEEDED
@given(
    seed=st.integers(0, 999),
    order=st.sampled_from([1, -1]),
    digits=st.sampled_from([0, 1, 2]),
    scale=st.sampled_from([0.1, 1, 5]),
)
def test_amounts_are_not_taken_for_a_running_total(read, seed, order, digits, scale):
    rain = np.round(showers(seed) * scale, digits)
    record = read(hourly("rain_mm", *rain, order=order))
    assert (values(record, "precipitation_mm_h"), warned(record)) == (rain.tolist(), [])


def test_running_total_settles_it(read):
    text = hourly("rain_mm", 0, 1, 3, 0.5)
    assert values(read(text, running_total=True), "precipitation_mm_h") == [0, 1, 2, 0.5]
    assert values(read(text, running_total=False), "precipitation_mm_h") == [0, 1, 3, 0.5]


def ghcnh(*rows):
    names = "|".join(f"{name}|{name}_Quality_Code|{name}_Source_Code" for name in ("visibility", "temperature"))
    lines = [f"A|2021|5|17|{hour}|0|{row}\n" for hour, row in enumerate(rows)]
    return f"Station_ID|Year|Month|Day|Hour|Minute|{names}\n" + "".join(lines)


def test_ghcnh_has_the_codes_of_isd(read):
    record = read(ghcnh(*(f"{code + 1}|{code}|343|5|1|343" for code in range(10))))
    assert values(record, "visibility_m") == [1000 * (code + 1) for code in (0, 1, 2, 4, 5, 6, 8, 9)]
    assert len(record.fields["air_temperature_c"]) == 10


def test_ghcnhs_codes_depend_on_their_source_and_case(read):
    record = read(ghcnh("1|5|223|1|s|343", "2|5|343|2|A|343", "3|4|223|3||343"))
    assert (values(record, "visibility_m"), values(record, "air_temperature_c")) == ([2000, 3000], [2, 3])


def test_knmi_counts_tenths_codes_and_hours_from_one(read):
    text = "# STN,YYYYMMDD,   HH,   FF,    T,   RH,   VV,    U\n\n"
    text += "901,20210517,23,40,110,-1,0,93\n901,20210517,24,55,-5,12,57,80\n"
    record = read(text)
    assert record.span_s == (START_S + 23 * 3600, START_S + 24 * 3600)
    found = [values(record, key) for key in ("wind_m_s", "air_temperature_c", "precipitation_mm_h", "visibility_m")]
    assert (found, record.visibility_floor_m) == ([[4, 5.5], [11, -0.5], [0, 1.2], [0, 7000]], 50)
    converted = read(text.replace(",110,", ",11.5,"))
    assert "air_temperature_c" not in converted.fields and "humidity_percent" in converted.fields


def test_dwd_kept_its_minutes_in_mez_until_2000(read):
    for year, ahead_s in ((1999, 3600), (2021, 0)):
        record = read(
            f"STATIONS_ID;MESS_DATUM;QN;TT_10;RWS_10;eor\n9;{year}05170100;3;-999;0.5;eor\n9;{year}05170110;3;4;0;eor\n"
        )
        assert record.span_s[0] == datetime(year, 5, 17, 1, tzinfo=UTC).timestamp() - ahead_s
        assert (values(record, "air_temperature_c"), values(record, "precipitation_mm_h")) == ([4], [3, 0])


def test_tmy3s_unlimited_visibility_is_no_haze(read):
    rows = "05/16/2021,24:00,7777\n05/17/2021,01:00,-9900\n05/17/2021,02:00,400\n"
    record = read(f'1,"A, B",XX,0.0,57,9,5\nDate (MM/DD/YYYY),Time (HH:MM),Hvis (m)\n{rows}')
    assert (values(record, "visibility_m"), record.span_s[0]) == ([16100, 400], START_S)


@pytest.mark.parametrize("start", ["", "AUTO ", "COR AUTO ", "RRA ", "/////KT ", "200V260 "])
def test_a_metar_with_no_wind_keeps_its_fog(read, start):
    record = read(f"2021/05/17 01:00 METAR XXXX 170100Z {start}0300 FG VV001 08/07 Q1015=\n")
    assert (values(record, "visibility_m"), "wind_m_s" in record.fields) == ([300], False)


@pytest.mark.parametrize(
    "setting", [{"sentence": "PSXN"}, {"month": "2021-05"}, {"date_order": "dmy"}, {"station": "A"}]
)
def test_a_setting_that_does_nothing_is_a_warning(read, setting):
    record = read(hourly("hs_m", 1, 2), timezone="+01:00", **setting)
    assert warned(record) == ["key-has-no-effect"] and next(iter(setting)) in record.warnings[0]


def test_a_warning_keeps_its_subject_between_processes(read):
    record = pickle.loads(pickle.dumps(read(hourly("hs_m,wspd", "1,12", "2,20"))))
    assert (warnings_about(record, "hs_m"), len(warnings_about(record, "wind_m_s"))) == ((), 1)
