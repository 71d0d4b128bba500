"""A live emulation's metrics. Its rows are watched as a terminal's reports would be."""

from linkctl.bridges.addresses import Address
from linkctl.bridges.screening import Log
from linkctl.bridges.telemetry.expected import Expectation
from linkctl.bridges.telemetry.metrics import MetricsServer
from linkctl.bridges.telemetry.report import READINGS
from linkctl.bridges.telemetry.settings import AlarmSettings
from linkctl.bridges.telemetry.station import Station
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.folder.rows import TimelineTable

_OWN = ("snr_mean_db", "goodput_bps", "ber")


class EmulationMetrics:
    def __init__(self, setup: Setup, address: Address, alarms: AlarmSettings, log: Log) -> None:
        scenario = setup.scenario
        self._wavelengths = len(scenario.link.wavelengths_nm)
        self._station = Station(scenario, None if scenario.trace.record else Expectation(scenario), alarms, 0.0, log)
        self._station.source = scenario.name
        if scenario.start:
            self._station.watch.start_s = self._station.clock.start_s = scenario.start.timestamp()
        self.server = MetricsServer(address, lambda: {"": self._station}, log)

    def add(self, table: TimelineTable) -> None:
        """The table's last row, as a time down and then a time up."""
        row, watch, end_s = table.row(len(table) - 1), self._station.watch, table.ends_s[-1]
        known = {name: value for name, value in row.items() if value == value}
        values = {name: known[name] for name in READINGS if name in known}
        if "received_dbm" in known:
            values["power_dbm"] = [known["received_dbm"] + 1e-9] * self._wavelengths  # never an SFP's word for dark
        up, start_s = known.get("availability", 0.0), watch.time_s
        for locked, share, from_s in ((False, 1 - up, start_s), (True, up, start_s + (1 - up) * (end_s - start_s))):
            if share > 0:
                watch.add(from_s, values | {"locked": [locked] * self._wavelengths})
                watch.pace(2 * (end_s - start_s))
        watch.advance(end_s)
        self._station.now = watch.now() | {name: known.get(name) for name in _OWN}
