"""A server on its transport, from start to end."""

import contextlib
import gc
import os
import socket
from pathlib import Path

from linkctl.base.errors import InputError
from linkctl.bridges.addresses import Address, bound_address, exposure, listen_at
from linkctl.bridges.screening import Log
from linkctl.bridges.serve.server import Server
from linkctl.bridges.serve.transports import reserved_output, serve_datagrams, serve_streams
from linkctl.bridges.telemetry.metrics import MetricsServer
from linkctl.bridges.telemetry.settings import AlarmSettings
from linkctl.control.policies.program import FIELDS_VARIABLE
from linkctl.inputs.scenario.schema import Scenario


class Service:
    """On standard streams if there is no address. Once made, it is ready."""

    def __init__(
        self,
        scenario: Scenario,
        address: Address | None,
        out: Path | None,
        log: Log,
        metrics: Address | None = None,
        alarms: AlarmSettings | None = None,
    ) -> None:
        self.stopped = False
        if address:
            if warning := exposure(address, "can use this controller, or pose as a modem"):
                log(warning)
            # A taken port is reported at once, and yet an open one always means that answers are prompt.
            listen_at(address, socket.SOCK_DGRAM).close()
        offered = () if address else tuple(os.environ.get(FIELDS_VARIABLE, "").split())
        with contextlib.ExitStack() as cleanup:
            self._answers = cleanup.enter_context(reserved_output())
            alarms = (alarms or AlarmSettings()) if out or metrics else alarms
            self.server = Server(scenario, log, networked=bool(address), out=out, alarms=alarms, offered=offered)
            cleanup.callback(self.server.close)
            if metrics and (stations := self.server.stations):
                cleanup.callback(MetricsServer(metrics, lambda: stations.by_sender, log).close)
            gc.freeze()  # a full collection of the libraries' objects would take many blocks
            cleanup.callback(gc.unfreeze)
            self._listener = cleanup.enter_context(listen_at(address, socket.SOCK_DGRAM)) if address else None
            self.address = bound_address(self._listener) if self._listener else None
            self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        self._cleanup.close()

    def stop(self) -> None:
        self.stopped = True

    def run(self) -> None:
        if self._listener:
            serve_datagrams(self.server, self._listener, lambda: self.stopped)
        else:
            serve_streams(self.server, 0, self._answers, lambda: self.stopped)

    @property
    def problem(self) -> Exception | None:
        """What it has served through, and must still end in an error for."""
        if self.server.refusal and not (self.address or self.server.senders):
            return InputError(self.server.refusal)
        return self.server.stations.error if self.server.stations else None
