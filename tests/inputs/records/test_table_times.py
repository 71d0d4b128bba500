from datetime import UTC, datetime

import pytest

from linkctl.base.errors import InputError

MOMENT = datetime(2024, 3, 25, 14, 30, tzinfo=UTC).timestamp()


def times(read, header, *cells, **settings):
    text = f"{header};hs_m\n" + "".join(f"{cell};{row}\n" for row, cell in enumerate(cells))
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
        ("time", "45385", "Set units.time", {"units": {"time": "excel"}}),
        ("time (local)", "2024-04-03 02:00", "Set timezone", {"timezone": "Europe/Oslo"}),
        ("time", "2024-04-03 08:00 CST", "Set timezone", {"timezone": "+08:00"}),
    ],
)
def test_ambiguous_times_are_refused_until_settled(read, header, cell, message, settings):
    with pytest.raises(InputError, match=message):
        times(read, header, cell)
    assert times(read, header, cell, **settings) == [datetime(2024, 4, 3, tzinfo=UTC).timestamp()]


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
