"""Synthetic telemetry, and a monitor with no wall clock to give it to."""

import json

import linkctl
from linkctl.bridges.telemetry.expected import Expectation
from linkctl.bridges.telemetry.folder import Recorder
from linkctl.bridges.telemetry.parser import Parser
from linkctl.bridges.telemetry.settings import split_settings
from linkctl.bridges.telemetry.station import Station

NOON_S = 1_780_315_200  # 2026-06-01T12:00:00Z
SITE = "long-range"  # its mean power is -22.6 dBm, and its one mode needs -34.6
GOOD = {"power_dbm": -22.6, "locked": True}
DARK = {"power_dbm": -40, "locked": False, "ber": 0}


def line(time_s, **values):
    return json.dumps(({} if time_s is None else {"time": NOON_S + time_s}) | values)


def lines(from_s, to_s, step_s=0.1, **values):
    return [line(round(from_s + count * step_s, 6), **values) for count in range(round((to_s - from_s) / step_s))]


def monitored(scenario, given, settings=None, out=None, end_s=None):
    """`given` are lines that all come at once, or (time on the wall clock, lines). With `end_s` it is left running."""
    own, keys = split_settings(settings or {})
    expectation = Expectation(linkctl.load_scenario(scenario, keys))
    station = Station(expectation.scenario, expectation, own.alarms, 0.0, lambda text: None)
    if out:
        station.record(lambda header: Recorder(out, station.scenario, header))
    parser, wall_s = Parser(station.scenario.link, own.reading, station.flag, tables=True), 0.0

    def wait(until_s):
        nonlocal wall_s
        while wall_s < until_s:
            wall_s = min(until_s, wall_s + 0.25)
            station.tick(wall_s)

    for at_s, texts in [(0.0, given)] if all(isinstance(each, str) for each in given) else given:
        wait(at_s)
        if reports := list(filter(None, map(parser.parse, texts))):
            station.take(reports, wall_s)
        station.tick(wall_s)
    parser.end_titles()
    if end_s is None:
        station.finish(station.clock.end_s(wall_s), "complete")
    else:
        wait(end_s)
    return station
