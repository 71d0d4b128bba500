from datetime import UTC, datetime, timedelta

import pytest

from linkctl.base.errors import InputError

MOMENT = datetime(2024, 3, 25, 14, 30, tzinfo=UTC).timestamp()


def times(read, header, *cells, **settings):
    text = f"{header};hs_m\n" + "".join(f"{cell};{row % 3}\n" for row, cell in enumerate(cells))
    return read(text, **settings).fields["hs_m"].time_s.tolist()


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("time", "2024-03-25T14:30:00Z"),
        ("time", "2024-03-25 16:30+02:00"),
        ("time", "2024-03-25 15:30:00 CET"),
        ("time", "2024-03-25 09:30 UTC-5"),
        ("time", "20240325T143000Z"),
        ("time", "2024/3/25 14:30"),
        ("time", "25/03/2024 14:30"),
        ("time", "3/25/24 2:30 PM"),
        ("time", "25.03.2024 14:30:00,000"),
        ("time", "25-Mar-24 14:30"),
        ("time", "March 25th, 2024 2:30 p.m."),
        ("time", "Mon, 25 Mar 2024 14:30:00 GMT"),
        ("time", "Mon Mar 25 14:30:00 2024"),
        ("time", "202403251430"),
        ("time", "20240325:1430"),
        ("time", "20240325T1530+01:00"),
        ("time", "1711377000"),
        ("timestamp", "1711377000000"),
        ("time_ns", "1711377000000000000"),
        ("date", "45376.6041666667"),
        ("time (hours since 2024-03-25 00:00)", "14.5"),
        ("Time (UTC+1)", "2024-03-25 15:30"),
        ("Time (Europe/Oslo)", "2024-03-25 15:30"),
        ("local time;time_utc", "2024-03-25 09:30;2024-03-25 14:30"),
        ("Date;Time", "2024-03-25;14:30"),
        ("Date;Timestamp", "2024-03-25;14:30"),
        ("date;epoch", "2024-03-25;1711377000"),
        ("date;hour", "2024-03-25;14.5"),
        ("YY;MM;DD;hh;mm", "24;3;25;14;30"),
        ("lat;lon;timezone\n60;5;Europe/Oslo\ntime", "2024-03-25T15:30"),
        ("date;UTC", "20240325;1430"),
        ("year;month;day;hour;minute", "2024;3;25;14;30"),
        ("year;month;day;time", "2024;3;25;14:30"),
    ],
)
def test_spellings_of_one_moment(read, header, cell):
    assert times(read, header, cell) == [MOMENT]


@pytest.mark.parametrize(
    ("header", "cell", "message", "settings"),
    [
        ("time", "03/04/2024 00:00", "line 2: .*'03/04/2024 00:00'.* Set date_order", {"date_order": "dmy"}),
        ("time", "24-04-03 00:00", "Set date_order", {"date_order": "ymd"}),
        ("time", "739345", "datenum. Set units.time", {"units": {"time": "datenum"}}),
        ("time", "45385", "Set units.time", {"units": {"time": "excel"}}),
    ],
)
def test_ambiguous_times_are_refused_until_settled(read, header, cell, message, settings):
    with pytest.raises(InputError, match=message):
        times(read, header, cell)
    assert times(read, header, cell, **settings) == [datetime(2024, 4, 3, tzinfo=UTC).timestamp()]


@pytest.mark.parametrize(("header", "cell"), [("time (local)", "2024-04-03 08:00"), ("time", "2024-04-03 08:00 CST")])
def test_an_unknown_zone_is_a_warning_until_settled(read, header, cell):
    assert "timezone settles it" in read(f"{header};hs_m\n{cell};1\n").warnings[0]
    assert times(read, header, cell, timezone="+08:00") == [datetime(2024, 4, 3, tzinfo=UTC).timestamp()]


@pytest.mark.parametrize("step_s", [1e-4, 0.01, 1, 600])
def test_matlabs_day_numbers(read, step_s):
    cells = [739336 + (14.5 * 3600 + n * step_s) / 86400 for n in range(400)]
    found = times(read, "time", *cells, units={"time": "datenum"} if step_s > 1 else None)
    assert [time_s - MOMENT for time_s in found] == pytest.approx([n * step_s for n in range(400)], abs=1e-5)


@pytest.mark.parametrize("first_hour", [0, 1])
def test_a_typical_year_of_any_publisher_is_one_year(read, first_hour):
    hours = [datetime(2001, 1, 1) + timedelta(hours=n) for n in range(8760)]
    cells = [f"{2004 + hour.month * 5 % 7};{hour.month};{hour.day};{hour.hour + first_hour}" for hour in hours]
    start_s = datetime(2009, 1, 1, first_hour, tzinfo=UTC).timestamp()
    assert times(read, "year;month;day;hour", *cells) == [start_s + 3600 * n for n in range(8760)]
    assert len({time_s // 3e7 for time_s in times(read, "year;month;day;hour", *cells[::100])}) > 5


@pytest.mark.parametrize("cell", ["now", "May", "1/2", "Total 3", "2024-01-02+01:00", "2024-03-25 25:00", "2024-02-30"])
def test_what_is_no_date_is_not_made_one(read, cell):
    assert times(read, "time", "2024-03-25 14:30", cell) == [MOMENT]


def test_a_late_row_settles_the_order_for_all(read):
    first, last = times(read, "time", "03/01/2024 14:30", "03/25/2024 14:30")
    assert (last, last - first) == (MOMENT, 24 * 86400)


@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour_of_autumn(read, direction):
    wall = [f"2024-10-27 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]
    start = datetime(2024, 10, 26, 23, 30, tzinfo=UTC).timestamp()
    assert times(read, "time", *wall[::direction], timezone="Europe/Oslo") == [start + 1800 * n for n in range(6)]


def test_an_unknown_zone(read):
    with pytest.raises(InputError, match="'Mars/Olympus' is not known"):
        times(read, "time", "2024-01-01", timezone="Mars/Olympus")


def test_times_of_day_run_on_past_midnight(read):
    assert times(read, "time", "23:59:59.5", "00:00:00.5") == [86399.5, 86400.5]


def test_minutes_and_seconds_are_not_taken_for_hours(read):
    with pytest.raises(InputError, match="unreadable time"):
        times(read, "time", "00:59.5", "01:00.5")


def test_a_date_beside_a_count_of_seconds_is_not_a_time_of_day(read):
    assert times(read, "date;time_s", "2024-01-01;1000", "2024-01-01;1001") == [1000, 1001]
    assert times(read, "date;time", "2024-01-01;0.5", "2024-01-01;120") == [0.5, 120]


def test_elapsed_time_in_its_unit(read):
    assert times(read, "time_ms", "0", "300") == [0, 0.3]
    assert times(read, "time", "0", "2", units={"time": "h"}) == [0, 7200]


@pytest.mark.parametrize(
    ("header", "first", "step", "period"),
    [("time_us", 2**32 - 12_000, 5000, 2**32), ("time_ms", 65_520, 5, 2**16), ("time_s", 604_799.99, 0.005, 604_800)],
)
def test_a_clock_that_wraps_is_unwrapped(read, header, first, step, period):
    found = times(read, header, *(round((first + n * step) % period, 3) for n in range(8)))
    assert [time_s - found[0] for time_s in found] == pytest.approx([0.005 * n for n in range(8)], abs=1e-6)
