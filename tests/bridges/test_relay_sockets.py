"""The relay on loopback, between ends that the tests make. The tests turn its clock by hand, or assert no times."""

import contextlib
import json
import select
import signal
import socket
import struct
import subprocess
import sys
import types

import numpy as np
import pytest
from support import COMMAND, event, wait_until

import linkctl
from linkctl.base.errors import InputError
from linkctl.bridges.addresses import bound_address, exposure, listen_at, parse_address
from linkctl.bridges.relay import datagrams, streams
from linkctl.bridges.relay.traffic import Slot, Turn
from linkctl.bridges.serve.transports import serve_datagrams

ANY = parse_address("0", "--listen")
OPEN, FAILED = [Slot(1e6, 1e6)], [Slot(1e6, 0)]


@pytest.fixture
def keep():
    with contextlib.ExitStack() as stack:
        yield lambda each: stack.enter_context(contextlib.closing(each))


class Rig:
    def __init__(self, keep, kind, address=ANY):
        self.keep, self.kind, self.notices = keep, kind, []
        self.server, listener = keep(listen_at(ANY, kind)), keep(listen_at(address, kind))
        self.place, ends = listener.getsockname(), (listener, bound_address(self.server), self.notices.append)
        self.carrier = keep(streams.Streams(*ends, 1e8) if kind == socket.SOCK_STREAM else datagrams.Datagrams(*ends))
        self.counts = self.carrier.counts

    def client(self):
        client = self.keep(socket.socket(type=self.kind))
        client.connect(self.place)
        return client

    def turn_until(self, condition, slots=OPEN, time_s=0.0):
        wait_until(lambda: self.turn(slots, time_s) or condition(), "the relay")

    def turn(self, slots, time_s=0.0, back=None):
        self.carrier.turn(*(Turn(time_s, time_s + 0.001, each, 50_000) for each in (slots, back or slots)))

    def read(self, end, size=100):
        self.turn_until(lambda: readable(end))
        return end.recvfrom(size)

    def connection(self):
        client = self.client()
        self.turn_until(lambda: readable(self.server))
        return client, self.keep(self.server.accept()[0])


def readable(end):
    return select.select([end], [], [], 0)[0]


@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM])
def test_an_interleaver_holds_real_traffic_for_its_frames(keep, kind):
    rig = Rig(keep, kind)
    client, server = rig.connection() if kind == socket.SOCK_STREAM else (rig.client(), rig.server)

    def turn(time_s):
        rig.carrier.turn(*[Turn(time_s, time_s + 0.001, OPEN, 50_000, delay_s=0.2)] * 2)
        return rig.counts.forward

    client.send(b"frame")
    wait_until(lambda: turn(1.0).offered_bytes, "the relay")
    assert not turn(1.198).delivered_bytes
    assert turn(1.199).latency_s["max"] == 0.2
    assert server.recv(10) == b"frame"


def test_each_client_gets_its_own_replies_and_a_stranger_none(keep):
    rig = Rig(keep, socket.SOCK_DGRAM)
    clients, stranger = [rig.client(), rig.client()], keep(socket.socket(type=socket.SOCK_DGRAM))
    for client, message in zip(clients, (b"", b"x" * 60_000), strict=True):
        client.send(message)
        data, place = rig.read(rig.server, 65_536)
        stranger.sendto(b"not from the server", place)
        rig.server.sendto(data + b"!", place)
        assert rig.read(client, 65_536)[0] == message + b"!"
    assert not any(map(readable, [*clients, stranger]))
    assert (rig.counts.forward.delivered_bytes, rig.counts.replies.offered_bytes) == (60_000, 60_002)


def test_a_burst_arrives_as_the_same_datagrams_in_order_both_ways(keep):
    rig = Rig(keep, socket.SOCK_DGRAM)
    burst, client = [bytes([n]) * size for n, size in enumerate([90] * 70 + [30, 0, 0, 90, 9000, 9000])], rig.client()
    for data in burst:
        client.send(data)
    arrived, places = zip(*(rig.read(rig.server, 65_536) for _ in burst), strict=True)
    for data in arrived:
        rig.server.sendto(data, places[0])
    assert [rig.read(client, 65_536)[0] for _ in burst] == burst
    assert rig.counts.replies.delivered_bytes == sum(map(len, burst))


def test_replies_are_lost_to_failed_blocks_too(keep):
    rig = Rig(keep, socket.SOCK_DGRAM)
    (client := rig.client()).send(b"ask")
    rig.server.sendto(b"answer", rig.read(rig.server)[1])
    rig.turn_until(lambda: rig.counts.replies.dropped_bytes == 6, FAILED)
    assert not readable(client)


def test_a_client_beyond_the_limit_waits_for_one_to_fall_silent(keep, monkeypatch):
    monkeypatch.setattr(datagrams, "CLIENTS", 1)
    rig = Rig(keep, socket.SOCK_DGRAM)
    first, second = rig.client(), rig.client()
    first.send(b"one")
    assert rig.read(rig.server)[0] == b"one"
    second.send(b"two")
    rig.turn_until(lambda: rig.counts.turned_away)
    second.send(b"again")
    rig.turn_until(lambda: readable(rig.server), time_s=datagrams.SILENT_S)
    assert rig.server.recv(9) == b"again" and rig.counts.forward.dropped_by_cause == {"client limit": 3}


def test_a_stream_stalls_in_an_outage_and_arrives_whole_at_the_links_rate(keep):
    rig, data = Rig(keep, socket.SOCK_STREAM), np.random.default_rng(1).bytes(100_000)
    client, server = rig.connection()
    client.sendall(data)
    client.shutdown(socket.SHUT_WR)
    rig.turn_until(lambda: rig.counts.forward.offered_bytes == 50_000, FAILED)
    rig.turn(FAILED)
    assert rig.counts.forward.offered_bytes == 50_000 and not readable(server)
    for _ in range(100):
        rig.turn([Slot(500, 250.25)])
    assert rig.counts.forward.delivered_bytes == 25_025
    received = b""
    while part := rig.read(server, 1 << 20)[0]:
        received += part
    assert received == data and rig.counts.forward.dropped_bytes == 0
    server.sendall(b"thanks")  # the other direction outlives the client's end of input
    server.close()
    assert [rig.read(client)[0], rig.read(client)[0]] == [b"thanks", b""]


def test_streams_share_the_link_equally(keep):
    rig = Rig(keep, socket.SOCK_STREAM)
    pairs = [rig.connection(), rig.connection()]
    for client, _ in pairs:
        client.sendall(bytes(30_000))
    rig.turn_until(lambda: rig.counts.forward.offered_bytes >= 50_000, FAILED)
    rig.turn([Slot(10_000, 10_000)])
    assert [len(server.recv(20_000)) for _, server in pairs] == [5000, 5000]


def test_a_stream_that_the_end_cuts_short_is_reset(keep):
    rig = Rig(keep, socket.SOCK_STREAM)
    client, server = rig.connection()
    server.sendall(b"half a page")
    rig.turn_until(lambda: rig.counts.replies.offered_bytes, FAILED)
    rig.carrier.close()
    with pytest.raises(ConnectionResetError):
        client.recv(99)
    assert rig.counts.replies.undelivered_bytes == 11


def test_a_servers_reset_reaches_the_client_after_its_data(keep):
    rig = Rig(keep, socket.SOCK_STREAM)
    client, server = rig.connection()
    client.sendall(b"more")
    server.sendall(b"half a page")
    rig.turn_until(lambda: rig.counts.forward.offered_bytes and rig.counts.replies.offered_bytes, FAILED)
    server.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    server.close()
    assert rig.read(client)[0] == b"half a page"
    with pytest.raises(ConnectionResetError):
        rig.read(client)


def test_connections_beyond_the_limit_are_reset(keep, monkeypatch):
    monkeypatch.setattr(streams, "CLIENTS", 1)
    rig = Rig(keep, socket.SOCK_STREAM)
    client, server = rig.connection()
    with pytest.raises(ConnectionResetError):
        rig.read(rig.client())
    client.sendall(b"still here")
    assert rig.read(server)[0] == b"still here" and rig.counts.turned_away == 1


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM])
def test_a_server_that_has_gone_is_reported(keep, kind):
    rig = Rig(keep, kind)
    rig.server.close()
    rig.client().send(b"anyone?")
    rig.turn_until(lambda: rig.notices)
    assert "nothing listening" in rig.notices[0]["text"] and "refused" in rig.notices[0]["text"]


def test_addresses_are_on_loopback_unless_they_say_otherwise():
    for text in ("5000", ":5000", "localhost:5000", "127.0.0.1:5000"):
        assert str(address := parse_address(text, "--listen")) == "127.0.0.1:5000" and not exposure(address, "")
    assert not exposure(parse_address("[::1]:5000", "--listen"), "")
    for text in ("0.0.0.0:5000", "[::]:5000"):  # only parsed: nothing is bound or sent
        assert "no authentication" in exposure(parse_address(text, "--listen"), "can use it")
    for text in ("", "localhost", "localhost:65536", "::1", "127.0.0.1:-1", "127.0.0.1:５"):
        with pytest.raises(InputError, match="HOST:PORT"):
            parse_address(text, "--listen")


@pytest.mark.parametrize("words", [["serve", "calm-sea"], ["relay", "calm-sea", "--to", "1"]])
def test_both_servers_warn_before_they_listen_beyond_loopback(cli, monkeypatch, words):
    def refuse(self, place):
        raise OSError(0, "the test binds nothing")

    monkeypatch.setattr(socket.socket, "bind", refuse)
    for host, warned in (("0.0.0.0", True), ("127.0.0.1", False)):
        outcome = cli(*words, "--listen", f"{host}:0")
        assert "binds nothing" in outcome.err and ("no authentication" in outcome.err) == warned


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--listen", "{tcp}", "--tcp"], "TCP port {tcp} is already in use"),
        (["--listen", "{udp}", "--to", "{tcp}"], "UDP port {udp} is already in use"),
        (["--listen", "{udp}"], "is the relay itself"),
        (["--to", "0"], "a port from 1 up"),
        (["--rate-scale", "nan"], "--rate-scale"),
        (["--queue-ms", "-1"], "--queue-ms"),
        (["--set", "fog.record=none.csv"], "none.csv"),
    ],
)
def test_bad_requests(cli, keep, words, message):
    kinds = {"tcp": socket.SOCK_STREAM, "udp": socket.SOCK_DGRAM}
    ports = {name: keep(listen_at(ANY, kind)).getsockname()[1] for name, kind in kinds.items()}
    outcome = cli("relay", "calm-sea", "--listen", 0, "--to", ports["udp"], *(word.format(**ports) for word in words))
    assert outcome.code == 2 and message.format(**ports) in outcome.err


def test_a_scenario_and_its_stored_run_give_the_link_that_run_gives(cli, keep):
    port, settings = keep(listen_at(ANY, socket.SOCK_DGRAM)).getsockname()[1], {"link.switch_s": 0.0004}
    summary = linkctl.simulate("fast-fading", "tmos", duration=0.2, settings=settings, out="run", trace=True)
    for source in (["run"], ["fast-fading", "--policy", "tmos", "--duration", 0.2, "--set", "link.switch_s=0.0004"]):
        outcome = cli("relay", *source, "--listen", 0, "--to", port, "--json")
        report = outcome.json
        assert report["scaled_goodput_bps"] == pytest.approx(summary.goodput_bps * report["rate_scale"], rel=1e-6)
        assert (outcome.code, report["duration_s"], report["offered_bytes"]) == (0, 0.2, 0)
        assert f"Rate scale {report['rate_scale']:g}, chosen" in outcome.err and "lag_max_s" in report["pacing"]
    assert "lasts only 0.2 s" in cli("relay", "run", "--listen", 0, "--to", port, "--duration", 5).err
    assert "played as it was" in cli("relay", "run", "--listen", 0, "--to", port, "--seed", 5).err


def test_a_policy_that_breaks_ends_the_relay_where_it_broke(cli, keep, work):
    port = keep(listen_at(ANY, socket.SOCK_DGRAM)).getsockname()[1]
    (work / "p.py").write_text(
        "class P:\n def reset(self, link): pass\n def decide(self, f): return [1 + 0 // (100 - f.block)] * 5"
    )
    outcome = cli("relay", "calm-sea", "--policy", "p.py:P", "--listen", 0, "--to", port, "--json")
    assert (outcome.code, outcome.json["status"], outcome.json["duration_s"]) == (1, "failed", 0.1)
    assert "ZeroDivisionError" in outcome.err


def test_the_command_carries_an_echo_and_ctrl_c_gives_a_summary(keep, work):
    server, client = keep(listen_at(ANY, socket.SOCK_DGRAM)), keep(socket.socket(type=socket.SOCK_DGRAM))
    linkctl.simulate("calm-sea", "margin", duration=200, settings={"event": [event(0, link__clear_snr_db=60)]}, out="r")
    words = ["relay", "r", "--listen", "0", "--to", str(server.getsockname()[1]), "--json"]
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if line.startswith("Listening on 127.0.0.1:"))
            client.settimeout(120), server.settimeout(120)
            client.sendto(b"ping", ("127.0.0.1", int(line.split()[2].rpartition(":")[2])))
            server.sendto(*server.recvfrom(9))
            assert client.recv(9) == b"ping"
            assert "offered" in next(line for line in process.stderr if "link" in line)
        finally:
            process.send_signal(signal.SIGINT)
        report = json.loads(process.communicate()[0])
    assert (process.returncode, report["status"]) == (130, "interrupted")
    assert [report[f"{key}_bytes"] for key in ("offered", "delivered", "dropped")] == [8, 8, 0]
    assert not any("no per-block trace" in note for note in report["notes"])


@pytest.fixture(params=["0.0.0.0:0", "[::]:0"])
def wildcard(request, monkeypatch):
    """A wildcard address whose sockets are tied to the loopback device, which has 127.0.0.2 as well as 127.0.0.1."""
    if sys.platform != "linux":
        pytest.skip("only Linux's loopback device has several addresses")
    bind = socket.socket.bind

    def on_loopback_alone(self, place):
        self.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")
        bind(self, place)

    monkeypatch.setattr(socket.socket, "bind", on_loopback_alone)
    try:
        listen_at(address := parse_address(request.param, "--listen"), socket.SOCK_DGRAM).close()
    except InputError as error:
        pytest.skip(str(error))
    return address


def test_on_a_wildcard_the_relay_replies_from_the_address_that_was_asked(keep, wildcard):
    rig = Rig(keep, socket.SOCK_DGRAM, wildcard)
    rig.place = ("127.0.0.2", rig.place[1])
    (client := rig.client()).send(b"ask")
    place = rig.read(rig.server)[1]
    for data in (b"one", b"two", b"third"):  # the first two go as a batch
        rig.server.sendto(data, place)
    assert [rig.read(client) for _ in range(3)] == [(data, rig.place) for data in (b"one", b"two", b"third")]


def test_on_a_wildcard_serve_answers_from_the_address_that_was_asked(keep, wildcard):
    listener, modem, heard = (
        keep(listen_at(wildcard, socket.SOCK_DGRAM)),
        keep(socket.socket(type=socket.SOCK_DGRAM)),
        [],
    )
    modem.sendto(b"reset", place := ("127.0.0.2", listener.getsockname()[1]))
    server = types.SimpleNamespace(answer=lambda line, sender: heard.append(line) or "ready", flush=lambda: None)
    serve_datagrams(server, listener, lambda: bool(heard))
    modem.settimeout(120)
    assert modem.recvfrom(9) == (b"ready", place)


def test_replies_wait_for_their_own_direction_and_the_wait_is_reported(keep):
    rig = Rig(keep, socket.SOCK_STREAM)
    client, server = rig.connection()
    client.sendall(b"ask"), server.sendall(b"answer")
    wait_until(lambda: rig.turn(OPEN, back=FAILED) or (readable(server) and rig.counts.replies.offered_bytes), "both")
    assert not readable(client)
    rig.turn(OPEN, time_s=0.2)
    assert client.recv(9) == b"answer"
    assert (rig.counts.forward.latency_s["max"], rig.counts.replies.latency_s["max"]) == (0.001, 0.201)


def test_a_killed_relay_resets_its_streams(keep, work):
    listener = keep(listen_at(ANY, socket.SOCK_STREAM))
    linkctl.simulate("calm-sea", "margin", duration=200, settings={"event": [event(0, link__clear_snr_db=60)]}, out="r")
    words = ["relay", "r", "--tcp", "--listen", "0", "--to", str(listener.getsockname()[1])]
    with subprocess.Popen([*COMMAND, *words], stderr=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stderr if line.startswith("Listening on 127.0.0.1:"))
            client = keep(socket.create_connection(("127.0.0.1", int(line.split()[2].rpartition(":")[2])), 120))
            listener.settimeout(120)
            (server := keep(listener.accept()[0])).sendall(b"half")
            assert client.recv(4, socket.MSG_WAITALL) == b"half"
        finally:
            process.kill()
    for end in (client, server):
        with pytest.raises(ConnectionResetError):
            end.recv(9)
