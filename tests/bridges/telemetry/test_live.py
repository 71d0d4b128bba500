"""The commands, on loopback sockets and files that the tests make."""

import contextlib
import json
import os
import re
import resource
import shutil
import signal
import socket
import subprocess
import urllib.request

import numpy as np
import pytest
from mock_terminal import DARK, GOOD, SITE, line, lines
from prometheus_client.parser import text_string_to_metric_families
from support import COMMAND, ROOT, wait_until

import linkctl
from linkctl.bridges.addresses import parse_address
from linkctl.bridges.telemetry import sources

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@contextlib.contextmanager
def running(*words, ready, **options):
    """The process, and what it said up to the line that begins with `ready`."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, *map(str, words)], text=True, **pipes, **options) as process:
        try:
            said = [process.stderr.readline()]
            while said[-1] and not said[-1].startswith(ready):
                said.append(process.stderr.readline())
            assert said[-1], said
            yield process, "".join(said)
        finally:
            process.kill()


def scraped(said):
    return DIRECT.open(re.search(r"Metrics at (http://127\.0\.0\.1:\S+)", said)[1], timeout=60).read().decode()


def metrics(said):
    samples = (each for family in text_string_to_metric_families(scraped(said)) for each in family.samples)
    return {each.name.removeprefix("linkctl_") + each.labels.get("code", ""): each.value for each in samples}


def sender(place):
    terminal = socket.socket(type=socket.SOCK_DGRAM)
    terminal.connect(("127.0.0.1", int(re.search(r"127\.0\.0\.1:(\d+)( for UDP|$)", place)[1])))
    return terminal


def test_a_terminal_over_udp_is_up_then_down_then_stale_in_the_metrics_and_the_log(work):
    words = "monitor", SITE, "--listen", 0, "--metrics", 0, "--out", "kept", "--json"
    with running(*words, ready="Listening") as (process, said), sender(said) as terminal:
        assert metrics(said)["up"] == 0 and "received_dbm" not in metrics(said)

        def until(condition, **values):
            return wait_until(
                lambda: terminal.send(line(None, **values).encode()) and condition(metrics(said)), "metrics"
            )

        now = until(lambda now: now["up"] and now, power_dbm=-25)
        assert now["received_dbm"] == pytest.approx(-25)
        assert now["expected_dbm"] == pytest.approx(linkctl.budget(SITE).received_dbm)
        if shutil.which("promtool"):
            subprocess.run(["promtool", "check", "metrics"], input=scraped(said), text=True, check=True)
        assert until(lambda now: now["alarmdown"] and now, **DARK)["up"] == 0
        until(lambda now: now["up"] and not now["alarmdown"], **GOOD)
        now = wait_until(lambda: (now := metrics(said))["alarmstale"] and now, "the stale alarm")
        assert (now["up"], now["stale"], "received_dbm" in now) == (0, 1, False)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 130 and json.loads(out) == json.loads((work / "kept/summary.json").read_text())
    logged = [(each["event"], each["code"]) for each in map(json.loads, re.findall(r"(?m)^\{.*", err))]
    assert {("alarm", "down"), ("alarm-cleared", "down"), ("alarm", "stale")} <= set(logged)


def test_an_emulation_has_metrics(work):
    script = 'event=[{at_s=4, set={"link.blocked"=true}}]'
    with running("monitor", SITE, "--metrics", 0, "--set", script, ready="Metrics") as (process, said):
        now = wait_until(lambda: (now := metrics(said))["up"] and now, "the link")
        assert now["expected_dbm"] == pytest.approx(linkctl.budget(SITE).received_dbm, abs=0.01)
        assert now["received_dbm"] == pytest.approx(now["expected_dbm"], abs=10)
        assert wait_until(lambda: (now := metrics(said))["alarmdown"] and now, "the alarm")["up"] == 0
        process.terminate()
        process.communicate()


def test_serve_has_metrics(work):
    budget = linkctl.budget(SITE)
    with running("serve", SITE, "--policy", "tmos", "--metrics", 0, ready="A modem") as (process, said):
        assert metrics(said)["up"] == 0
        print(said.rpartition(": ")[2], f"decide 2 0 0.002 -1 -1 {budget.snr_db} 1 1", file=process.stdin, flush=True)
        now = wait_until(lambda: (now := metrics(said))["up"] and now, "the link")
        assert [now["received_dbm"], now["expected_dbm"]] == pytest.approx([budget.received_dbm] * 2, abs=0.01)


class Listening:
    def __init__(self):
        self.faults = []
        self.source = sources.Datagrams(parse_address("0", "--listen"), lambda kind, _: self.faults.append(kind))

    def hears(self, terminal, *, silent=False):
        before = len(self.faults)
        terminal.send(b"{}")
        heard = wait_until(
            lambda: [self.source.accept() for _ in self.source.lines(silent)] or self.faults[before:], "it"
        )
        return heard == [None]


def test_a_second_sender_is_passed_over_and_never_hides_the_terminals_silence():
    port = Listening()
    with (
        contextlib.closing(port.source),
        sender(name := port.source.name) as first,
        sender(name) as second,
        sender(name) as restarted,
    ):
        assert [port.hears(each) for each in (first, first, second, first, second)] == [True, True, False, True, False]
        assert not port.hears(restarted) and not port.hears(second, silent=True)
        assert port.hears(restarted, silent=True) and set(port.faults) == {"other_senders"}


def test_a_script_that_opens_a_socket_for_each_report_is_one_terminal():
    port = Listening()
    with contextlib.closing(port.source), contextlib.ExitStack() as sockets:
        assert all(port.hears(sockets.enter_context(sender(port.source.name))) for _ in range(20))


def test_a_flood_is_counted(monkeypatch):
    now, faults = [0.0], []
    monkeypatch.setattr(sources.time, "monotonic", lambda: now[0])
    allowance = sources.Allowance()
    assert sum(allowance.spend(lambda kind, _: faults.append(kind)) for _ in range(30_000)) == 20_000
    now[0] = 1.0
    assert sum(allowance.spend(lambda kind, _: faults.append(kind)) for _ in range(30_000)) == 5000
    assert faults == ["flood"] * 35_000


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_followed_through_half_lines_rotation_and_truncation(work, encoding):
    path = work / "log.csv"
    path.write_text("time,power_dbm\r\n1,-2", encoding=encoding)

    def read():
        return [text for _ in range(3) for text in source.lines(False) if text]

    def append(file, text):
        with file.open("a", encoding=encoding) as opened:
            opened.write(text)

    with contextlib.closing(source := sources.FollowedFile(path, None)):
        assert read() == ["time,power_dbm"]
        append(path, "0\n")
        assert read() == ["1,-20"] and source.written_s is None
        path.rename(old := work / "log.1")
        assert read() == []
        path.touch()
        append(old, "2,-21\n")  # the logger has not yet opened the new one
        assert read() == ["2,-21"]
        append(path, "time,power_dbm\n3,-22\n")
        assert read() == ["time,power_dbm", "3,-22"]
        path.write_text("time,power_dbm\n4,-23\n5,-24\n", encoding=encoding)
        assert read() == ["time,power_dbm", "4,-23", "5,-24"]


def test_a_growing_file_is_recorded_and_a_kill_keeps_what_was_read(cli, work):
    rng = np.random.default_rng(1)
    fading = np.convolve(rng.normal(0, 0.5, 3009), np.ones(10), "valid") - 22.6
    rows = [f"{at / 1000},{dbm:.2f}\n" for at, dbm in enumerate(fading)]
    (work / "log.csv").write_text("time_s,power_dbm\n" + "".join(rows[:1000]))
    with running("monitor", SITE, "--follow", "log.csv", "--out", "kept", ready="Reading") as (process, _):
        with (work / "log.csv").open("a") as file:
            file.writelines(rows[1000:])
        wait_until(lambda: linkctl.open_recording("kept").summary.reports == 3000, "the reports")
        process.kill()
    assert linkctl.read_record("kept").fields["power_dbm"].values == pytest.approx(fading, abs=0.0051)
    assert "was killed" in str(linkctl.open_recording("kept"))
    assert cli("report", "kept").code == cli("fit", "kept").code == 0
    assert "linkctl.open_recording" in cli("export", "kept", "--out", "x").err


def test_an_old_file_is_stale_at_once_and_its_lines_with_no_time_are_not_taken_as_now(work):

    (work / "old").write_text("\n".join([*lines(0, 100, 10, **GOOD), line(None, **GOOD), ""]))
    os.utime("old", (0, 0))
    with running("monitor", SITE, "--follow", "old", "--metrics", 0, ready="Reading") as (_, said):
        assert wait_until(lambda: (now := metrics(said))["reports_total"] == 10 and now, "the reports")["up"] == 0


def test_on_a_full_disk_it_watches_on_and_the_folder_opens(cli, work):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    words, text = (
        [*COMMAND, "monitor", SITE, "--follow", "-", "--out", "kept", "--json"],
        "\n".join(lines(0, 60, **GOOD)),
    )
    done = subprocess.run(words, input=text, capture_output=True, text=True, preexec_fn=fill_the_disk)
    assert (done.returncode, json.loads(done.stdout)["reports"]) == (2, 600) and "is kept" in done.stderr
    kept = linkctl.open_recording("kept")
    assert kept.summary.status == "failed" and 10 < kept.timeline["interval_s"].sum() <= kept.summary.duration_s + 1
    assert cli("run", "kept", "--json").json["availability"] > 0.999 and cli("report", "kept").code == 0


def test_python_follows_a_file_for_a_time(work):
    (work / "log").write_text("\n".join(lines(0, 8, **GOOD) + lines(8, 10, **DARK)) + "\n")
    recording = linkctl.monitor(SITE, follow=work / "log", duration=0.3, out="kept")
    assert recording.summary.availability == pytest.approx(0.8) and recording.events[-1]["event"] == "end"
    assert recording.timeline["state"][:10].tolist() == ["up"] * 8 + ["down"] * 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--follow", "absent"), "No such file"),
        (("--follow", "."), "Is a directory"),
        (("--follow", "x", "--listen", 0), "one of --listen and --follow"),
        (("--listen", 0, "--policy", "tmos"), "is for an emulation"),
        (("--listen", 0, "--speed", 2), "--speed"),
        (("--listen", 0, "--metrics", "http"), "--metrics"),
        (("--listen", 0, "--duration", 0), "duration"),
        (("--listen", 0, "--out", ROOT / "docs"), "never overwritten"),
    ],
)
def test_bad_requests(cli, work, words, message):
    outcome = cli("monitor", SITE, *words)
    assert outcome.code == 2 and message in outcome.err and not list(work.iterdir())


def test_a_taken_port_and_a_file_with_no_reports_are_errors(cli, work):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for command in ("monitor", "serve"):
            outcome = cli(command, SITE, "--listen", 0, "--metrics", taken.getsockname()[1], "--out", "kept")
            assert "already in use" in outcome.err and not list(work.iterdir())
    (work / "log").write_text("time,rx power\n1,-20\n")
    outcome = cli("monitor", SITE, "--follow", "log", "--duration", 0.3)
    assert outcome.code == 2 and "no report could be used" in outcome.err and "units.power_dbm" in outcome.err


def test_the_stored_recording_opens(cli):
    folder = ROOT / "tests/stored/0.4.0/recording"
    summary = linkctl.open_recording(folder).summary
    assert (summary.coverage, summary.availability) == (0.75, pytest.approx(7 / 9))
    assert [each["code"] for each in summary.alarms] == ["down", "stale"]
    assert cli("run", folder, "--json").json["availability"] == pytest.approx(7 / 12, abs=0.002)
    assert cli("report", folder, "--out", "page.html").code == 0
    assert " UP " in cli("monitor", folder, "--speed", 100).out


def test_a_recording_that_a_spreadsheet_has_saved_is_not_read_without_its_lock(work):
    (work / "saved.csv").write_text((ROOT / "tests/stored/0.4.0/recording/telemetry.csv").read_text().replace(",", ";"))
    with pytest.raises(linkctl.InputError, match="use the original"):
        linkctl.read_record("saved.csv")


def test_paced_reports_give_the_figures_of_unpaced_ones(work):
    (work / "log").write_text("\n".join(lines(0, 100, **GOOD) + lines(109, 200, **GOOD)))
    with (work / "log").open() as log:
        words = "monitor", SITE, "--follow", "-", "--speed", "200", "--json"
        (first,) = json.loads(subprocess.check_output([*COMMAND, *words], stdin=log))["alarms"]
    assert (first["code"], first["start_s"], first["duration_s"]) == ("stale", 100, pytest.approx(9))
