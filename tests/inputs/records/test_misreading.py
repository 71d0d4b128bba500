"""Each kind of file that reads without an error and yet may give the wrong values. All samples are synthetic."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import warnings_about

from linkctl.base.errors import InputError
from linkctl.inputs.records.read import read_record
from linkctl.inputs.records.summary import summarize

MILE = 1609.344
SITE = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"


def hourly(header, *rows):
    start = datetime(2024, 3, 5)
    return f"time,{header}\n" + "".join(f"{start + timedelta(hours=n)},{row}\n" for n, row in enumerate(rows))


def values(record, key):
    return record.fields[key].values.tolist()


@pytest.mark.parametrize(
    ("cell", "miles"),
    [
        ("M1/4SM", 0.25), ("P6SM", 6), ("10+", 10), ("10+SM", 10), ("<0.25", 0.25), ("≥ 6", 6), ("1 1/2 SM", 1.5),
        ("11/2SM", 1.5), ("1-3/4", 1.75), ("1½", 1.5), ("¼", 0.25), ("3/16", 0.1875), ("15/16SM", 0.9375),
        ("0.25V", 0.25), ("0.50s", 0.5), ("2.50Vs", 2.5), ("1/2SMV", 0.5), ("0.75*", 0.75), ("less than 1/4", 0.25),
        ("10 or more", 10), ("CAVOK", 10_000 / MILE), ("9999NDV", 9999 / MILE), ("400 m", 400 / MILE), ("1e+1", 10),
    ],
)  # fmt: skip
def test_visibility_as_it_is_reported(read, cell, miles):
    record = read(hourly("visibility (mi)", "10", cell))
    assert (values(record, "visibility_m"), record.skipped) == (pytest.approx([10 * MILE, miles * MILE]), {})


def test_metar_groups_bring_their_own_units(read):
    assert values(read(hourly("vis", "1/2SM", "0800", "9999")), "visibility_m") == [MILE / 2, 800, 9999]


def test_an_upper_bound_is_said_to_be_one(read):
    assert "'M1/4SM' is taken at its bound" in read(hourly("vis", "M1/4SM")).warnings[0]


@pytest.mark.parametrize(("header", "cell"), [("hs", "2 kt"), ("vis_m", "5k"), ("roll", "5 P"), ("vis_m", "2-Jan")])
def test_a_letter_that_changes_the_number_is_no_flag(read, header, cell):
    assert read(hourly(header, "3", cell)).skipped == {"unreadable number": 1}


def test_one_lost_visibility_is_a_warning_but_one_lost_wave_is_not(read):
    cells = ["2", "fog", *["3"] * 500]
    (warning,) = warnings_about(read(hourly("vis_km", *cells)), "hs_m")
    assert "1 of 502 rows were skipped" in warning
    assert "line 3: 'fog'" in warning
    assert read(hourly("hs_m", *cells)).warnings == ()
    assert "10 of 512 rows" in read(hourly("hs_m", *cells, *["big"] * 9, "1")).warnings[0]


def test_a_sensor_that_may_stop_in_haze_is_a_warning_about_visibility_alone(read):
    record = read(hourly("hs,vis_nmi", "1,0.4", *["1,2"] * 5))
    assert "3704 m" in warnings_about(record, "visibility_m")[0]
    assert warnings_about(record, "hs_m") == ()


@pytest.mark.parametrize(
    ("header", "bad"),
    [
        ("Hs,Hs_QC", "4"), ("Hs (m),Hs quality flag", "9"), ("Hs,qc_hs", "4.0"), ("hs_m,hs_m_flag", "BAD"),
        ("hs_m,hs_qf", "fail"), ("waveHs,waveFlagPrimary", "4"), ("VHM0,VHM0QC", "4"), ("Hs,QC", "4"),
        ("Hs,TIME_QC", "4"), ("Hs,QV:SEADATANET", "4"),
        ("WVHT,wvht_quality_control", "4"), ("Hm0,Hm0 status", "invalid"),
        ("sea_surface_wave_significant_height,sea_surface_wave_significant_height_qc_agg", "4"),
    ],
)  # fmt: skip
def test_flagged_values_are_left_out(read, header, bad):
    assert values(read(hourly(header, "1,1", f"9,{bad}", "2,2", "3,")), "hs_m") == [1, 2, 3]


def test_a_flag_acts_on_its_own_column(read):
    record = read(hourly("hs,hs_qc,tp,tp_qc,quality,hs_qc_tests", "1,1,8,4,4,4", "2,4,9,1,4,4"))
    assert (values(record, "hs_m"), values(record, "tp_s")) == ([1], [9])
    assert list(read("time_s,snr_db,snr_db_qc\n0,20,1\n1,3,4\n").snr_db["snr_db"].values) == [20]


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Hs,QF,Tp,QF", 1, 4),
        ("Hs,Quality,Tp,Quality.1", 1, 4),
        ("Hs,Flag (Hs),Tp,x", 1, 4),
        ("Hs,hs_valid,Tp,x", "true", 0),
    ],
)
def test_flags_that_are_placed_or_bracketed(read, header, good, bad):
    record = read(hourly(header, f"1,{good},8,1", f"9,{bad},9,1", f"2,{good},7,1"))
    assert (values(record, "hs_m"), values(record, "tp_s")) == ([1, 2], [8, 9, 7])


def test_the_quality_of_a_gps_fix_is_no_flag(read):
    assert values(read(hourly("lat,lon,quality", "54,3,1", "55,3,4", "56,3,1")), "latitude_deg") == [54, 55, 56]


@pytest.mark.parametrize(("flags", "good"), [("13", 1), ("01", 0)])
def test_doubtful_flags_are_kept_and_said_until_settled(read, flags, good):
    text = hourly("hs,hs_flag", f"1,{flags[0]}", f"2,{flags[1]}")
    record = read(text)
    assert values(record, "hs_m") == [1, 2]
    assert "good_flags" in record.warnings[0]
    assert values(read(text, good_flags=[good]), "hs_m") == [1]


@pytest.mark.parametrize("name", ["Tz", "Tm01", "mwp", "VTM10", "Wave period (mean) (s)", "Zero-up-crossing period(s)"])
def test_a_mean_period_is_not_the_peak(read, name):
    assert 7.1 < values(read(hourly(f"hs,{name}", "1,6")), "tp_s")[0] < 7.8


def test_a_period_of_no_stated_kind_is_a_warning(read):
    text = hourly("hs,period", "1,6")
    assert "which period" in read(text).warnings[0]
    assert read(text, columns={"tp_s": "period"}).warnings == ()
    assert values(read(text, columns={"mean_period_s": "period"}), "tp_s") == pytest.approx([6 * 1.286])


def test_the_highest_wave_is_not_the_significant_one(read):
    assert list(read(hourly("Wave height (max) (m),tp", "4,8")).fields) == ["tp_s"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Hs", (12, 19, 25, 11, 9)),
        ("Hs", (8.5, 12.0, 6.4, 28, 14, 19)),
        ("Hs", (5, 6, 7, 45)),
        ("swh", (850, 1200, 640)),
        ("wave height", (14.5, 22.1, 35.2, 48.3, 12.2, 11.0, 10.4)),
        ("heave", (-35, 12, 48, -20)),
        ("roll", (-350, 120, 48, -200)),
        ("tp", (8000, 9100)),
        ("tp", (0.11, 0.125)),
    ],
)
def test_an_unlikely_unit_is_not_assumed(read, header, cells):
    with pytest.raises(InputError, match=r"has no unit.*Set units\."):
        read(hourly(header, *cells))


@pytest.mark.parametrize("cells", [(9.5, 12.3, 14.1), (1.2, 99, 999, 99), (1.5, 327.67, 327.67, 327.67)])
def test_storms_and_codes_are_not_taken_for_another_unit(read, cells):
    assert values(read(hourly("hs", *cells)), "hs_m") == [cell for cell in cells if cell < 30]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (hourly("hs,tp", "6.5,5", "7.2,5.5"), "feet"),
        (hourly("visibility (m)", 10, 0.4, 24), "visibility_unit"),
        (hourly("heading", 1.57, 3.1, 6.2), "2π"),
        ("time,hs\n0,1\n1,2\n2,3\n", "units.time"),
        ("time,snr\n0,1\n10,2\n20,3\n", "units.time"),
        (hourly("tz_cd,hs", "EST,1"), "'EST'"),
    ],
)
def test_what_is_possible_but_odd_is_a_warning(read, text, words):
    assert words in read(text).warnings[0]


@pytest.mark.parametrize(("first", "step"), [(0, 20), (120, 1000), (4 * 10**8, 100), (0, 5)])
def test_a_motion_clock_in_milliseconds_is_not_taken_for_seconds(read, first, step):
    text = "t,roll_deg\n" + "".join(f"{first + n * step},{n}\n" for n in range(9))
    with pytest.raises(InputError, match=r"Set units\.time"):
        read(text)
    assert np.diff(read(text, units={"time": "ms"}).fields["roll_deg"].time_s) == pytest.approx(step / 1000)


@settings(max_examples=40, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    start=st.datetimes(datetime(2019, 1, 1), datetime(2022, 1, 1)),
    days=st.integers(22, 400),
    form=st.sampled_from(["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%Y-%m-%d %H:%M"]),
)
def test_half_swapped_dates_are_caught_and_sound_ones_are_not(read, start, days, form):
    times = [start.replace(second=0, microsecond=0) + timedelta(days=n) for n in range(days)]
    swapped = [time.replace(month=time.day, day=time.month) if time.day <= 12 else time for time in times]
    sound, damaged = ("time,hs\n" + "".join(f"{one:{form}},1\n" for one in column) for column in (times, swapped))
    expected = [time.replace(tzinfo=UTC).timestamp() for time in times]
    assert read(sound).fields["hs_m"].time_s.tolist() == expected
    assert read(damaged, swapped_dates=True).fields["hs_m"].time_s.tolist() == expected
    if swapped != times:
        with pytest.raises(InputError, match="swapped_dates"):
            read(damaged)


def test_monthly_rows_are_not_taken_for_swapped_days(read):
    record = read("time,hs\n" + "".join(f"{2020 + n // 12}-{n % 12 + 1:02}-01,1\n" for n in range(30)))
    assert (record.rows, record.warnings) == (30, ())


@pytest.mark.parametrize(
    "cell", ["2014-01-01-05", "2014-01-01_05", "2014/01/01 05", "2014-01-01-05-00-00", "2014-01-01T05"]
)
def test_a_date_with_a_bare_hour(read, cell):
    assert summarize(read(f"time;hs\n{cell};1\n"))["start"] == "2014-01-01T05:00:00Z"


@pytest.mark.parametrize(("offset", "start"), [(-14400, "2024-01-01T04:00"), (19800, "2023-12-31T18:30")])
def test_open_meteo_keeps_its_offset_whatever_the_zone(read, offset, start):
    text = f"{SITE}40.7,-74.0,3.0,{offset},America/New_York,EDT\n\ntime,precipitation (mm)\n2024-01-01T00:00,2.5\n"
    assert summarize(read(text))["start"].startswith(start)


def test_open_meteos_mean_period_stands_in_for_an_empty_peak(read):
    text = f"{SITE}54,3,0,0,GMT,GMT\n\n" + hourly("wave_height (m),wave_period (s),wave_peak_period (s)", "1,5,NaN")
    assert values(read(text), "tp_s") == [6]


def test_open_meteo_with_several_sites_and_a_table_of_days(read):
    text = (
        f"location_id,{SITE}0,54,3,0,0,GMT,GMT\n1,60,5,0,3600,Europe/Oslo,CET\n\n"
        "location_id,time,wave_height (m)\n0,2024-01-01T01:00,1\n1,2024-01-01T01:00,2\n1,2024-01-01T02:00,3\n\n"
        "location_id,time,wave_height_max (m)\n0,2024-01-02,8\n1,2024-01-02,9\n"
    )
    with pytest.raises(InputError, match="2 stations"):
        read(text)
    record = read(text, station="1")
    assert (values(record, "hs_m"), summarize(record)["start"]) == ([2, 3], "2024-01-01T00:00:00Z")


def test_joined_tables_may_differ_in_the_order_of_their_columns(read):
    record = read("time_s,hs,tp\n0,1,8\ntime_s,tp,hs\n60,9,2\n")
    assert (values(record, "hs_m"), values(record, "tp_s"), record.skipped) == ([1, 2], [8, 9], {})


@pytest.mark.parametrize("name", ["platform", "Vessel Name", "device_id", "id"])
def test_sources_under_other_names_are_not_mixed(read, name):
    text = hourly(f"{name},hs", "A,1", "B,5", "A,2", "B,6")
    with pytest.raises(InputError, match=r"several sources.*'A', 'B'"):
        read(text)
    assert values(read(text, station="B"), "hs_m") == [5, 6]
    assert values(read(hourly(f"{name},hs", "A,1", "A,5", "B,2", "B,6")), "hs_m") == [1, 5, 2, 6]


@pytest.mark.parametrize("name", ["TAB_TRIM", "TRIM_TAB", "PORT_TRIM", "PROP_PITCH", "PITCH_RATE", "PTCH#ANTENNA"])
def test_transducers_that_are_not_the_hulls(read, log, name):
    assert list(read(log(f"$IIXDR,A,12,D,{name},A,1,D,ROLL"), rate_hz=1).fields) == ["roll_deg"]


@pytest.mark.parametrize("name", ["PTCH#MAST", "M5_PITCH", "Pitch1", "PITCH_IMU", "Pitch Angle", "TRIM#0"])
def test_transducers_that_are(read, log, name):
    assert values(read(log(f"$IIXDR,A,2,D,{name}"), rate_hz=1), "pitch_deg") == [2]


def test_two_transducers_of_one_motion_are_not_mixed(read, log):
    lines = ["$IIXDR,A,7,D,TRIM", "$IIXDR,A,1,D,PTCH#FORE", "$IIXDR,A,5,D,PTCH#AFT"] * 3
    assert values(read(log(*lines), rate_hz=1), "pitch_deg") == [1, 1, 1]


def test_gps_seconds_of_the_week_become_utc(read, log):
    # Tuesday noon in GPS time, which has been 18 s ahead of UTC since 2017.
    attitude = [f"$PASHR,ATT,{216000 + n}.0,90,1,2,0.002,0.01,{int(n == 1)}" for n in range(3)]
    record = read(log("$GPZDA,115942,05,03,2024,,", *attitude))
    assert (summarize(record)["start"], record.skipped) == ("2024-03-05T11:59:42Z", {"flagged invalid": 1})


def test_a_logs_signs_can_be_set(read):
    record = read(hourly("roll,pitch", "1,2"), roll_positive="starboard-up", pitch_positive="bow-down")
    assert (values(record, "roll_deg"), values(record, "pitch_deg")) == ([-1], [-2])


@pytest.mark.parametrize("path", ["https://example.invalid/a.csv", "folder/http://example.invalid/a.nc"])
def test_a_url_is_refused(path):
    with pytest.raises(InputError, match=r"https?://example\.invalid.*fetches nothing"):
        read_record(Path(path))
