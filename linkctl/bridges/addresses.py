"""HOST:PORT as users write it, and the sockets that listen there."""

import errno
import ipaddress
import socket
from dataclasses import dataclass
from typing import Any

from linkctl.base.errors import InputError
from linkctl.bridges.peers import learn_destinations

_LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Address:
    family: socket.AddressFamily
    place: tuple[Any, ...]  # as the socket calls take it

    def __str__(self) -> str:
        return name_of(self.place)

    @property
    def host(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        host = ipaddress.ip_address(self.place[0])
        return getattr(host, "ipv4_mapped", None) or host

    @property
    def port(self) -> int:
        return int(self.place[1])


def name_of(place: tuple[Any, ...]) -> str:
    return f"[{place[0]}]:{place[1]}" if ":" in place[0] else f"{place[0]}:{place[1]}"


def parse_address(text: str, option: str) -> Address:
    """`HOST:PORT`, `[IPV6]:PORT`, or a bare port, which is on loopback."""
    host, _, port = text.strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535):
        raise InputError(f"{option} {text}: write it as HOST:PORT, with a port from 0 to 65535, as in 127.0.0.1:5000")
    if ":" in host and not (host.startswith("[") and host.endswith("]")):
        raise InputError(f"{option} {text}: write it as HOST:PORT, and an IPv6 host in brackets, as in [::1]:5000")
    try:
        found = socket.getaddrinfo(host.strip("[]") or _LOOPBACK, int(port), type=socket.SOCK_DGRAM)
    except (OSError, ValueError) as error:
        raise InputError(f"{option} {text}: the host cannot be found: {getattr(error, 'strerror', error)}") from None
    # Many servers listen on IPv4 alone, so that is what `localhost` should mean.
    family, *_, place = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return Address(family, place)


def exposure(address: Address, power: str) -> str | None:
    """The warning that is due if other machines can reach this address. `power` is what a stranger could do."""
    if address.host.is_loopback:
        return None
    return (
        f"Warning: {address} is not a loopback address, and there is no authentication: anyone who reaches it {power}."
    )


def listen_at(address: Address, kind: socket.SocketKind) -> socket.socket:
    listener = None
    try:
        listener = socket.socket(address.family, kind)
        if kind == socket.SOCK_STREAM:  # for UDP this option would let two servers share a port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        else:
            learn_destinations(listener, address.place[0])
        listener.bind(address.place)
        if kind == socket.SOCK_STREAM:
            listener.listen()
    except OSError as error:
        if listener:
            listener.close()
        port = f"{'TCP' if kind == socket.SOCK_STREAM else 'UDP'} port {address.port}"
        raise InputError(f"--listen {address}: {refusal(error, port)}") from None
    return listener


def refusal(error: OSError, port: str) -> str:
    """Why the system would not let us listen on this port."""
    causes = {
        errno.EADDRINUSE: f"{port} is already in use; choose another, or 0 for any free one",
        errno.EADDRNOTAVAIL: "that is not an address of this machine",
        errno.EACCES: f"this user may not use {port}; choose one from 1024 up",
    }
    return causes.get(error.errno or 0, str(error.strerror))


def bound_address(listener: socket.socket) -> Address:
    """Where it listens, with the port that the system chose in place of 0."""
    return Address(listener.family, listener.getsockname())
