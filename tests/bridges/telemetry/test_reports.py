"""Telemetry as terminals and loggers write it, and as they should not."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mock_terminal import GOOD, NOON_S, SITE, line, lines, monitored

import linkctl
from linkctl.bridges.telemetry.keys import KEYS
from linkctl.bridges.telemetry.parser import Parser
from linkctl.bridges.telemetry.settings import split_settings


def parsed(text, settings=None, scenario=SITE):
    faults = []
    link, options = linkctl.load_scenario(scenario).link, split_settings(settings or {})[0].reading
    parser = Parser(link, options, lambda *fault: faults.append(fault), tables=True)
    reports = list(filter(None, map(parser.parse, text.split("\n"))))
    parser.end_titles()
    return reports, faults


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ('{"time": "2026-06-01T12:00:00Z", "power_dbm": -20, "locked": true, "visibility_m": 1500}', {}),
        ('{"timestamp": 1780315200000, "RxPower (uW)": [10], "lock": 1, "visibility_km": "1.5"}', {}),
        ('{"time": "2026-06-01T14:00:00+02:00", "rx": {"power_mw": 0.01}, "locked": "yes", "vis_m": 1.5e3}', {}),
        (
            '{"ts": 1780315200, "optics": {"in": 0.01}, "sync": true, "met": 1.5}',
            {"columns.time": "ts", "columns.power_dbm": "optics.in", "columns.locked": "sync", "units.power_dbm": "mW"}
            | {"columns.visibility_m": "met", "visibility_unit": "km"},
        ),
        ("time,power_dbm,locked,visibility_m\n2026-06-01 12:00:00,-20,TRUE,1500", {}),
        ("Terminal A, port side\n\nTIME;Rx Power [dBm];LOCKED;Visibility (km)\n;;;\n01.06.2026 12:00;-20,0;1;1,5", {}),
        ("date\ttime\trx power\tlocked\tvisibility\n\tUTC\tdBm\t\tm\n2026-06-01\t12:00:00\t-20\t1\t1500", {}),
        ("# time power_dbm locked visibility_m\n2026-06-01 14:00:00  -20  1  1500", {"timezone": "Europe/Oslo"}),
        ('time,rx power,locked,visibility_m\n6/1/2026 12:00:00 PM,-20 dBm,1,"1,500"', {"date_order": "mdy"}),
        ("time,power_dbm,locked,visibility_m\n46174.5,−20,1,1500", {"units.time": "excel"}),
    ],
)
def test_each_spelling_gives_the_same_report(text, settings):
    (report,), faults = parsed(text, settings)
    assert (report.stamp_s, faults) == (NOON_S, [])
    assert report.values == {"power_dbm": [pytest.approx(-20)], "locked": [True], "visibility_m": 1500}


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("time,rx power\n1780315200,-20", "bad_values", "units.power_dbm"),
        ("time,power_dbm\n01/02/2026 12:00,-20", "bad_times", "date_order"),
        ("time,power_dbm\n46174.5,-20", "bad_times", "units.time"),
        ("time,power_dbm\n1780315200,-20,5", "malformed", "3 cells under a header of 2"),
        ("time,rx power (\ufffdW)\n1780315200,20", "malformed", "columns.KEY"),
        ("when,level\n1,2", "malformed", "columns.KEY"),
        ('{"power_dbm": NaN}', "bad_values", "not a number"),
        ('{"power_dbm": true}', "bad_values", "not a number"),
        ('{"power_dbm": -999}', "bad_values", "a code"),
        ('{"power_dbm": 1e999}', "bad_values", "must be from"),
        ('{"power_dbm": [-20, -21]}', "bad_values", "link.wavelengths_nm has 1"),
        ('{"mode": 7}', "bad_values", "no mode"),
        ('{"tx_power_dbm": 20}', "unknown_keys", "columns.KEY"),
        ('{"time": "soon", "power_dbm": -20}', "bad_times", "ISO 8601"),
        ('{"power_dbm": -20', "malformed", "JSON"),
        ('{"a":' * 3000, "malformed", "JSON"),
        ("x" * 20_000, "oversized", "16,384"),
    ],
    ids=lambda value: value[:40],
)
def test_what_is_wrong_or_ambiguous_is_passed_over_with_its_cause(text, kind, words):
    reports, faults = parsed(text)
    assert not reports and faults[0][0] == kind and words in faults[0][1]


def test_wavelengths_come_as_a_list_a_number_or_columns():
    table = "snr_db_1,SNR 2 (dB),snr_db_1549.32,snr4,snr_db_5\n1,2,3,4,5"
    texts = "\n".join(['{"snr_db": [1, 2, 3, 4, 5]}', table, '{"snr": 7, "mode": "16-QAM"}'])
    reports, faults = parsed(texts, scenario="rough-sea")
    assert [each.values for each in reports] == [{"snr_db": [1, 2, 3, 4, 5]}] * 2 + [
        {"snr_db": [7] * 5, "mode": [3] * 5}
    ]
    assert not faults


@pytest.mark.parametrize("dark", ["-Infinity", '"-inf"', "-40", "-40.0", "-200", '"LOS"'])
def test_no_light_is_down_and_its_ber_of_0_is_not_perfect(dark):
    summary = monitored(SITE, [f'{{"time": {NOON_S + t}, "power_dbm": {dark}, "ber": 0}}' for t in range(5)]).summary()
    assert (summary.availability, summary.ber, summary.excess_loss_db) == (0, None, None)
    assert summary.outages["by_cause_s"] == {"no light": 5}


@pytest.mark.parametrize(
    ("values", "availability"),
    [
        ({"power_dbm": -34}, 1),
        ({"power_dbm": -35}, 0),
        ({"power_dbm": -35, "locked": True}, 1),
        ({"power_dbm": -20, "locked": False}, 0),
        ({"power_dbm": -20, "mode": 0}, 0),
        ({"power_dbm": -20, "locked": True, "ber": 0.4}, 0),
        ({"snr_db": 3}, 0),
        ({"locked": True}, 1),
        ({"ber": 1e-6}, 1),
        ({"ber": 0}, None),
        ({"mode": 1}, None),
        ({"visibility_m": 9000}, None),
    ],
    ids=str,
)
def test_the_link_is_up_only_on_evidence(values, availability):
    assert monitored(SITE, lines(0, 3, **values)).summary().availability == availability


def test_a_lock_that_comes_in_reports_of_its_own_holds_between_them():
    mixed = [line(t / 10, power_dbm=-22) if t % 10 else line(t / 10, locked=t < 50) for t in range(100)]
    assert monitored(SITE, mixed).summary().availability == pytest.approx(0.5)


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers(-(10**400), 10**400)
    | st.integers(-50, 50)
    | st.text(max_size=12),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)
JUNK = st.text(max_size=40) | st.dictionaries(st.sampled_from([*KEYS, "\x1b[2J"]), JSON, max_size=4).map(json.dumps)
CELLS = st.lists(st.text('0123456789-+.,:e/ TZinf"\x1b²', max_size=20), min_size=4, max_size=4).map(";".join)


@given(st.lists(JUNK | CELLS, max_size=12))
def test_no_junk_stops_the_monitor_or_passes_as_escape_codes(junk):
    station = monitored(SITE, [*lines(0, 1, **GOOD), "time;power_mw;mode;range_km", *junk, *lines(1, 2, **GOOD)])
    summary = station.summary()
    assert summary.reports >= 10 and 0 <= summary.coverage <= 1 and math.isfinite(summary.duration_s)
    assert all(each["text"].isprintable() for each in summary.caveats)
    assert all(row.count(",") == station.text.header.count(",") for row in station.rows)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("columns.powr=x", "did you mean"),
        ("units.power_dbm=furlong", "units.power_dbm"),
        ("alarms.down_hold=1", "down_hold_s"),
        ("alarms.down_hold_s=-1", "alarms.down_hold_s"),
        ("timezone=Mars", "timezone"),
        ("encoding=rot13", "encoding"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_written(cli, work, setting, words):
    outcome = cli("monitor", SITE, "--listen", 0, "--set", setting, "--duration", 1)
    assert outcome.code == 2 and words in outcome.err and not list(work.iterdir())
