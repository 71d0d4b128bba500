"""Prometheus metrics. A figure that is not known is absent, so that an old one is never shown as current."""

from collections.abc import Callable, Iterator, Mapping

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from linkctl.base.errors import InputError
from linkctl.bridges.addresses import Address, exposure, name_of, refusal
from linkctl.bridges.screening import Log
from linkctl.bridges.telemetry.alarms import CODES
from linkctl.bridges.telemetry.station import Station

Stations = Callable[[], Mapping[str, Station]]  # by sender; an empty name gives no label
_GAUGES = {
    "received_dbm": ("received_dbm", "Mean received power of the best wavelength, in dBm"),
    "expected_dbm": ("expected_dbm", "Mean power that the scenario expects in this weather and at this range, in dBm"),
    "snr_db": ("snr_mean_db", "SNR of the best wavelength, in dB"),
    "expected_snr_db": ("expected_snr_db", "SNR at the expected power, in dB"),
    "excess_loss_db": ("excess_loss_db", "Expected less measured mean power, in dB"),
    "margin_db": ("margin_db", "Loss that the link could take before its lowest mode fails, in dB"),
    "goodput_bytes_per_second": ("goodput_bps", "Net rate of the modes that get through"),
    "bit_error_ratio": ("ber", "Bit error ratio, as reported"),
    "availability_ratio": ("total_availability", "Share of the covered time in which the link was up"),
    "coverage_ratio": ("total_coverage", "Share of the time that reports have covered"),
    "report_age_seconds": ("report_age_s", "Time since the last report"),
}


class _Link(Collector):
    def __init__(self, stations: Stations) -> None:
        self._stations = stations

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("linkctl_up", "1 while the link is up, and 0 while it is down or its reports are stale")
        stale = GaugeMetricFamily("linkctl_stale", "1 while reports are stale")
        alarm = GaugeMetricFamily("linkctl_alarm", "1 while the alarm is raised")
        gauges = {name: GaugeMetricFamily(f"linkctl_{name}", text) for name, (_, text) in _GAUGES.items()}
        reports = CounterMetricFamily("linkctl_reports", "Reports that were used")
        passed = CounterMetricFamily("linkctl_passed_over", "Telemetry that was passed over")
        if not (stations := self._stations()):
            up.add_sample(up.name, {}, 0)
            stale.add_sample(stale.name, {}, 1)
        for sender, station in stations.items():
            labels, now = {"sender": sender} if sender else {}, station.now
            up.add_sample(up.name, labels, now["state"] == "up")
            stale.add_sample(stale.name, labels, now["state"] == "stale")
            for code in CODES:
                alarm.add_sample(alarm.name, labels | {"code": code}, code in now["alarms"].split())
            for name, (column, _) in _GAUGES.items():
                if (value := now.get(column)) is not None:
                    gauges[name].add_sample(gauges[name].name, labels, value / 8 if column == "goodput_bps" else value)
            reports.add_sample("linkctl_reports_total", labels, station.watch.reports)
            for kind, count in station.passed_over.items():
                passed.add_sample("linkctl_passed_over_total", labels | {"kind": kind}, count)
        yield from (up, stale, alarm, *gauges.values(), reports, passed)


class MetricsServer:
    """It answers from threads of its own."""

    def __init__(self, address: Address, stations: Stations, log: Log) -> None:
        registry = CollectorRegistry()
        registry.register(_Link(stations))
        try:
            self._server, _ = start_http_server(address.port, address.place[0], registry)
        except OSError as error:
            raise InputError(f"--metrics {address}: {refusal(error, f'TCP port {address.port}')}") from None
        self._server.handle_error = lambda request, client_address: None  # type: ignore[method-assign]
        self.url = f"http://{name_of(self._server.socket.getsockname())}/metrics"
        if warning := exposure(address, "can read the link's state"):
            log(warning)
        log(f"Metrics at {self.url}")

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
