import numpy as np
import pytest

from linkctl.base.errors import InputError

CLEAN = {"hs_m": [1.25, 2.5], "visibility_m": [12000, 850.5]}


def values(record):
    return {name: series.values.tolist() for name, series in record.fields.items()}


@pytest.mark.parametrize(
    "text",
    [
        "time_s,hs_m,visibility_m\n0,1.25,12000\n60,2.5,850.5",
        "time_s;hs_m;visibility_m\n0;1,25;12.000\n60;2,5;850,5\n",
        "time_s;hs_m;visibility_m\n0;1,25;12\u00a0000\n60;2,5;850,5\n",
        'time_s,hs_m,visibility_m\n0,"1,25",12000\n60,"2,5","850,5"\n',
        'time_s,hs_m,visibility_m\n0,1.25,"12,000"\n60,2.5,850.5\n',
        "TIME_S\t Hs M \tVisibility [m]\n60\t2.5\t850.5\n\n0\t1.25\t1.2E4\n",
        "sep=,\nWave height and visibility over time,,\nDate,2020-01-01,\n,,\n"
        "time_s,hs_m,vis_m,\n0,1.25,12000,\n60,2.5,850.5,\n,,,\n",
        "Time,Hm0,MOR\nmin,cm,km\n0,125,12\n1,250,0.8505\n",
        "t (s),Hs,visibility\n0,1.25 m,12 km\n60,2.5m,850.5 m\n",
        "# time_s  hs_m  visibility (m)\n  0  1.25  12000\n 60  2.5   850.5\n",
        'time_s,remark,"Hs\n(m)",visibility_m\n0,"two\nlines, one cell",1.25,12000\n60,6" swell,2.5,850.5\n',
        "time_s,hs_m,visibility_m\n0,1.25,12000\ntime_s,hs_m,visibility_m\n60,2.5,850.5\n",
    ],
)
def test_tables_as_people_save_them(read, text):
    record = read(text)
    assert values(record) == {name: pytest.approx(column) for name, column in CLEAN.items()}
    assert (record.fields["hs_m"].time_s.tolist(), record.dated, record.skipped) == ([0, 60], False, {})


@pytest.mark.parametrize(
    ("text", "message", "settings", "expected"),
    [
        ("time,visibility\n0,2\n", "no unit. Set visibility_unit", {"visibility_unit": "km"}, 2000),
        ("time;vis_m\n0;1,500\n", "line 2: .*'1,500'.* Set decimal", {"decimal": ","}, 1.5),
        ("time;vis_m\n0;1.500\n", "Set decimal", {"decimal": ","}, 1500),
        ("time,Welle\n0,2\n", "Set columns", {"columns": {"hs_m": "welle"}}, 2),
        ("time,Hs,Hm0\n0,2,3\n", "could each be hs_m", {"columns": {"hs_m": "Hm0"}}, 3),
        ("time,Hs (fathom)\n0,10\n", "Set units.hs_m", {"units": {"hs_m": "ft"}}, 3.048),
        ("roll_deg\n2\n", "rate_hz", {"rate_hz": 10}, 2),
        ("site,time,hs\nA,0,1\nB,0,2\n", "2 stations: 'A', 'B'", {"station": "B"}, 2),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(read, text, message, settings, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert list(values(read(text, **settings)).values()) == [pytest.approx([expected])]


def test_mistakes_in_the_settings(read):
    with pytest.raises(InputError, match="did you mean 'hs_m'"):
        read("time,hs\n0,1\n", columns={"hs": "hs"})
    with pytest.raises(InputError, match="the columns are 'time', 'hs'"):
        read("time,hs\n0,1\n", columns={"tp_s": "period"})


def test_rates_and_thresholds_are_not_taken_for_the_quantity(read):
    assert list(read("time,hs,roll_rate,hs_swell,snr_limit\n0,1,2,3,4\n").fields) == ["hs_m"]
    with pytest.raises(InputError, match="not a unit of roll_deg"):
        read("time,roll (deg/s)\n0,2\n")


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "#DIV/0!", "-", "inf", "-999", "99"])
def test_a_missing_value_leaves_the_rest_of_its_row(read, mark):
    record = read(f"time,hs,tp\n0,1,8\n1,{mark},9\n")
    assert (values(record), record.rows, record.skipped) == ({"hs_m": [1], "tp_s": [8, 9]}, 2, {})


def test_bad_rows_are_skipped_and_counted(read):
    record = read("time,hs,tp\n0,1,8\n1,about 2,9\n2,1,5,9\nTotal,3,17\n4,2,7\n5,2")
    assert values(record) == {"hs_m": [1, 2], "tp_s": [8, 7]}
    assert record.skipped == dict.fromkeys(
        ["unreadable number", "more cells than the header", "unreadable time", "last line cut short"], 1
    )
    assert any("line 3: 'about 2'" in note for note in record.notes)


def test_a_stray_quote_swallows_no_rows(read):
    record = read('time,remark,hs\n0,"open,1\n1,x,2\n2,"y",3\n')
    assert (values(record), record.skipped) == ({"hs_m": [1, 2, 3]}, {})


def test_header_line_takes_any_table(read):
    chosen = {"columns": {"time": "2", "hs_m": "3"}, "units": {"time": "min", "hs_m": "m"}}
    for text, line in (("Log 7\n\n1;2;3\nA;0;1,5\nB;1;2,5\n", 3), ("Log 7\nA,0,1.5\nB,1,2.5\n", 0)):
        record = read(text, header_line=line, **chosen)
        assert (values(record), record.span_s, record.skipped) == ({"hs_m": [1.5, 2.5]}, (0, 60), {})
    with pytest.raises(InputError, match="header_line is 9"):
        read(text, header_line=9)


def test_degrees_and_minutes_with_their_hemispheres_apart(read):
    units = {"latitude_deg": "ddmm", "longitude_deg": "ddmm"}
    record = read("time_s,lat,ns,lon,ew\n0,4330.0,S,00515.0,W\n", units=units)
    assert values(record) == {"latitude_deg": pytest.approx([-43.5]), "longitude_deg": pytest.approx([-5.25])}


def test_attitude_from_0_to_360(read):
    assert values(read("time_s,roll\n0,355\n1,358\n2,4\n3,359\n")) == {"roll_deg": [-5, -2, 4, -1]}


def test_a_column_of_words_does_not_cost_the_rows(read):
    assert values(read("time,hs,wave direction\n0,1,NNE\n1,2,N\n")) == {"hs_m": [1, 2]}


def test_nines_are_missing_visibility_but_not_a_metar_maximum(read):
    assert values(read("time,vis_m\n0,9999\n1,999999\n")) == {"visibility_m": [9999]}


def test_visibility_as_airports_write_it(read):
    record = read("time,vis_km\n0,>10\n1,10+\n2,1 1/2\n3,<0.25\n")
    assert values(record) == {"visibility_m": [10000, 10000, 1500, 250]}


def test_other_ways_to_write_a_minus(read):
    assert values(read("time,roll\n0,−1.5\n1,(1.5)\n2,1.5-\n")) == {"roll_deg": [-1.5] * 3}


def test_a_station_is_one_however_it_is_encoded(read):
    assert read("station,time,hs\n\u00c5s,0,1\nA\u030as,1,2\n\x1b[32m\u00c5S\x1b[0m,2,3\n").rows == 3


def test_a_missing_direction_is_not_wrapped_into_a_bearing(read):
    assert values(read("time,mwd\n0,-99.9\n1,10\n")) == {"from_deg": [10]}
    assert values(read("time,mwd\n0,-99\n1,-98\n")) == {"from_deg": [261, 262]}


def test_snr_columns_by_channel(read):
    assert list(read("time,SNR ch2 (dB),snr_ch1,snr_limit\n0,1,2,3\n").snr_db) == ["SNR ch2 (dB)", "snr_ch1"]


def test_signs_and_wraps(read):
    text = "time,heave_m,heading_deg\n0,1.5,-10\n1,-0.5,360\n"
    assert values(read(text)) == {"heave_m": [1.5, -0.5], "heading_deg": [350, 0]}
    assert values(read(text, heave_positive="down"))["heave_m"] == [-1.5, 0.5]


def test_a_clock_coarser_than_the_samples_needs_the_rate(read):
    text = "time_s,roll_deg\n" + "".join(f"{n // 4},{n}\n" for n in range(12))
    with pytest.raises(InputError, match="rate_hz"):
        read(text)
    assert read(text, rate_hz=4).fields["roll_deg"].time_s.tolist() == [n / 4 for n in range(12)]


@pytest.mark.parametrize("separator", [",", "\t"])
def test_mesonet(read, separator):
    text = (
        "#DEBUG: Format Typ -> comma\n#DEBUG: Time Zone -> America/New_York\n"
        "station,valid,lon,lat,vsby,peak_wind_time\n"
        "AAA,1999-12-31 19:00,-70.5,40.5,0.00,M\nBBB,1999-12-31 19:00,-71.5,41.5,9.00,M\n"
        "AAA,1999-12-31 19:20,-70.5,40.5,M,M\nAAA,1999-12-31 20:00,-70.5,40.5,0.25,M\n"
    )
    record = read(text.replace(",", separator), station="aaa")
    assert (record.format, record.rows, values(record)) == ("Iowa Mesonet ASOS", 3, {"visibility_m": [0, 402.336]})
    assert record.fields["visibility_m"].time_s.tolist() == [946_684_800, 946_688_400]
    assert record.visibility_floor_m == pytest.approx(1609.344 / 32)


def test_spotter_prefers_the_peak_to_the_mean(read):
    record = read(
        "Battery Voltage (V) ,Epoch Time ,Significant Wave Height (m) ,Mean Period (s) ,Peak Period (s) ,"
        "Mean Direction (deg) ,Peak Direction (deg) ,Partition0 Significant Wave Height (m)\n"
        "  4.0 ,1700000000 ,  1.5 , 5 , 9 , 200 , 210 , -\n"
    )
    assert (record.format, record.dated) == ("Sofar Spotter", True)
    assert values(record) == {"hs_m": [1.5], "tp_s": [9], "from_deg": [210]}


def test_a_trace_comes_through_to_the_last_bit(read):
    rng = np.random.default_rng(1)
    time_s, snr_db = (np.arange(12_000) * 0.001).tolist(), rng.uniform(-200, 1000, (12_000, 2)).tolist()
    names = "visibility_m,jitter_m,clear_snr_db,peak_snr_db,fog_k,fog_mean_db,jitter_q,pointing_mean_db"
    conditions = {0: [1e7, *rng.normal(size=7).tolist()], 11_000: [99999.0, *rng.normal(size=7).tolist()]}
    lines = [f"time_s,snr_db_2,snr_db_10,estimate_db_1,mode_1,{names}"]
    for row, (time, pair) in enumerate(zip(time_s, snr_db, strict=True)):
        lines.append(",".join(map(str, [time, *pair, 5.0, 3, *conditions.get(row, [""] * 8)])))
    record = read("\n".join(lines))
    assert list(record.snr_db) == ["snr_db_2", "snr_db_10"]
    assert np.transpose([series.values for series in record.snr_db.values()]).tolist() == snr_db
    assert record.snr_db["snr_db_2"].time_s.tolist() == time_s
    assert values(record) == dict(zip(names.split(","), np.transpose([*conditions.values()]).tolist(), strict=True))
    assert record.fields["fog_k"].time_s.tolist() == [0, time_s[11_000]]
