"""The controller over the line protocol, with dirty lines."""

import inspect
import json
import resource
import shlex
import signal
import socket
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import COMMAND, ROOT

import linkctl
from linkctl.base import compiled
from linkctl.bridges.serve import server as serving
from linkctl.bridges.serve.protocol import LINE_BYTES
from linkctl.bridges.serve.server import Server
from linkctl.bridges.serve.transports import serve_streams
from linkctl.control.policies import program

# The paper's thresholds, as its table prints them.
RESET = "reset 1 5 8 0.001 0.001 2 1547.72 1548.51 1549.32 1550.12 1550.92 7.1 11.8 14.0 17.0 20.1 23.0 26.2 29.0"
WALK = 20 + np.cumsum(np.random.default_rng(3).normal(0, 0.2, 700))
LISTENER = """
class P:
    def reset(self, link):
        self.heard = []
    def decide(self, f):
        self.heard.append((f.block, f.report_block, f.snr_db[0]))
        return [1 // int(f.snr_db[0] != 13)] * 5
"""


def decide(block, snr_db=20.0, age=2, visibility_m=-1):
    return (
        f"decide {block} {(block - age) / 1000} {age / 1000} {visibility_m} -1" + f" {snr_db}" * 5 + " 3" * 5 + " 1" * 5
    )


class Modem:
    def __init__(self, policy="tmos", networked=False, out=None, reset=True):
        self.log, self.now = [], 0.0
        scenario = linkctl.load_scenario("fast-fading", {"policy.name": policy})
        self.server = Server(scenario, self.log.append, networked=networked, out=out, clock=lambda: self.now)
        assert not reset or self.ask(RESET) == "ready\n"

    def ask(self, line, sender="modem"):
        return self.server.answer(line if isinstance(line, bytes) else line.encode(), sender)

    @property
    def counts(self):
        return {kind: count for kind, count in self.server.counts.items() if count}

    @property
    def heard(self):
        return self.server._sessions["modem"].stepper.policy.heard


@pytest.fixture
def listener(work):
    (work / "p.py").write_text(LISTENER)
    return "p.py:P"


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("adaptive", ["feedback.spot_noise_m=0.006", "feedback.loss=0.05"]),
        ("table", []),
        ("olla", ["link.switch_s=0.002"]),
    ],
)
def test_a_run_through_serve_is_the_built_in_policys_run(cli, policy, settings):
    scenario = ["fast-fading", *(word for each in settings for word in ("--set", each))]
    command = "exec:" + shlex.join([*COMMAND, "serve", *scenario, "--policy", policy])
    own, served = (
        cli("run", *scenario, "--duration", 1.5, "--json", "--policy", *words).json
        for words in ([policy], [command, "--set", "policy.deadline_s=120"])
    )
    assert (served["goodput_bps"], served["ber"]) == (own["goodput_bps"], own["ber"])


@pytest.mark.parametrize(
    ("ours", "theirs", "named"),
    [
        ("reset 1", "reset 2", "version is 2"),
        (" 5 8 ", " 4 8 ", "wavelengths is 4, and the scenario has 5"),
        (" 5 8 ", " 5 9 ", "modes is 9"),
        ("8 0.001", "8 0.002", "block_s is 0.002"),
        ("0.001 2", "1e-6 7", "ber_target is 1e-06, and the scenario has 0.001; delay_blocks is 7"),
        ("1549.32", "1549.4", "wavelength_nm 3 is 1549.4"),
        ("20.1", "nan", "threshold_db 5 is nan"),
        (" 29.0", "", "has 18 fields"),
    ],
)
def test_a_reset_for_another_link_is_refused_and_the_difference_named(ours, theirs, named):
    modem = Modem(reset=False)
    answer = modem.ask(RESET.replace(ours, theirs))
    assert answer.startswith("error ") and named in answer and named in modem.log[0]
    assert modem.ask(decide(2)) == "error send reset before decide\n"


def test_a_program_that_says_it_is_compiling_is_waited_for(cli, work, monkeypatch):
    monkeypatch.setattr(program, "_START_S", 0)
    said = next(line for line in inspect.getsource(compiled).split('"') if line.startswith("compiling"))
    (work / "slow.sh").write_text(f"echo 'linkctl: {said}' >&2; sleep 2; read line; echo ready; read line")
    outcome = cli("run", "fast-fading", "--duration", 0.002, "--policy", "exec:sh slow.sh")
    assert outcome.code == 0


def test_junk_old_lines_and_strangers_change_no_answer():
    clean, dirty = Modem("adaptive"), Modem("adaptive", networked=True)
    for block, snr_db in enumerate(WALK, start=2):
        answer = clean.ask(decide(block, snr_db))
        assert dirty.ask(decide(block, snr_db)) == answer
        if block % 100 == 0:
            for line in (decide(block, 3), decide(block - 5, 3), decide(block - 90, 50), decide(block + 1)[:-4]):
                assert dirty.ask(line) == answer
            assert dirty.ask(b"\xff\x00\x1b[2J").startswith("error") and dirty.ask(b"hello", "stranger") is None
            assert dirty.ask(RESET.replace("20.1", "20.9")).startswith("error")
            assert dirty.ask(RESET, f"stranger {block}") == "ready\n"
            dirty.ask(decide(block + 1, -30), f"stranger {block}")
    assert dirty.counts == {"repeated": 7, "reordered": 14, "malformed": 21, "refused": 7} and not clean.counts
    assert len(dirty.log) == 20 and not any("\x1b" in line for line in dirty.log)


def test_missing_lines_and_bad_numbers_are_lost_reports():
    told, dirty = Modem("adaptive"), Modem("adaptive")
    for block, snr_db in enumerate(WALK, start=2):
        lost = block > 50 and block % 20 in (10, 15)
        answer = told.ask(decide(block, WALK[block - 3], age=3) if lost else decide(block, snr_db))
        if not lost or block % 20 == 15:
            assert dirty.ask(decide(block, "nan" if lost else snr_db)) == answer
    assert dirty.counts == {"missing": 32, "non_finite": 33} and told.counts == {"missing": 65}


@pytest.mark.parametrize(
    ("blocks", "counts", "unused"),
    [
        ([500, 501, 0, 1, 2], {"reordered": 1, "restarts": 1}, [2]),
        ([50, *range(10)], {"reordered": 7, "restarts": 1}, range(1, 8)),
        ([7, 8, 10**15, 9, 10], {"malformed": 1}, []),
        ([7, 8, 5008, 5009], {"missing": 4999}, []),
        ([7, 11, 8, 9, 10, 12], {"missing": 3, "reordered": 3}, [2, 3, 4]),
    ],
)
def test_the_policy_meets_every_block_in_order_whatever_the_numbers_do(listener, blocks, counts, unused):
    modem = Modem(listener)
    for index, block in enumerate(blocks):
        modem.ask(decide(block, 20 + index))
    decided, made_in, snr_db = np.array(modem.heard).T
    assert (np.diff(decided) == 1).all() and (np.diff(made_in) >= 0).all() and len(decided) < 30
    assert set(range(len(blocks))) - set(snr_db - 20) == set(unused) and modem.counts == counts


def test_a_late_report_is_used_at_its_true_age_unless_a_newer_is_known(listener):
    modem = Modem(listener)
    for block, snr_db, age in [(10, 20, 2), (11, 20, 3), (12, 21, 3), (13, 22, 2), (14, 23, 4)]:
        modem.ask(decide(block, snr_db, age))
    assert modem.heard == [(10, 8, 20), (11, 8, 20), (12, 9, 21), (13, 11, 22), (14, 11, 22)]
    assert modem.counts == {"late": 1, "missing": 1, "reordered": 1}


def test_a_reset_starts_afresh():
    modem = Modem("adaptive")
    first = [modem.ask(decide(block, snr_db)) for block, snr_db in enumerate(WALK[:300], start=2)]
    assert [modem.ask(RESET), modem.ask(RESET)] == ["ready\n"] * 2
    assert [modem.ask(decide(block, snr_db)) for block, snr_db in enumerate(WALK[:300], start=2)] == first
    assert modem.counts == {"restarts": 1, "repeated": 1}


NUMBERS = st.floats().map(repr) | st.integers(-5, 10**18).map(str)
WORDS = NUMBERS | st.sampled_from(["", "spot", "spot 1 nan", "condition", "reset", "1 2", "0", "0.002", "é"])


@given(st.lists(st.tuples(st.integers(0, 21), WORDS), max_size=40))
def test_no_spoilt_line_goes_without_one_answer_or_outlasts_the_dirt(changes):
    modem = Modem("adaptive")
    for block, (at, word) in enumerate(changes):
        words = [*decide(block).split(), ""]
        words[at] = word
        assert modem.ask(" ".join(words)).count("\n") == 1
    for block in range(len(changes), len(changes) + 60):
        answer = modem.ask(decide(block, -50))
    assert answer == "0 0 0 0 0\n"


def test_strangers_cannot_take_a_modems_place_or_end_the_server(listener, monkeypatch):
    monkeypatch.setattr(serving, "SENDERS", 2)
    modem = Modem(listener, networked=True)
    modem.ask(decide(2))
    assert [modem.ask(RESET, name)[:5] for name in "ab"] == ["ready", "error"]
    modem.now = 30
    assert modem.ask(RESET, "b") == "ready\n"
    assert modem.ask(decide(2, 13), "b").startswith("error the policy failed")
    assert modem.ask(decide(3)) == "1 1 1 1 1\n" and len(modem.heard) == 2


def recorded(work, lines, out="live"):
    """Each line comes at its time on the wall clock."""
    modem = Modem(networked=True, out=work / out)
    for modem.now, line in lines:
        modem.server.flush()
        modem.ask(line)
        modem.server.flush()
    modem.server.close()
    return modem.server.to_dict()["traces"][0]


@pytest.mark.parametrize("out", ["live", "live.csv"])
def test_recorded_reports_replay_as_they_came(work, out):
    modem = Modem(networked=True, out=work / out)
    modem.ask(RESET, "second")
    for block in [*range(900, 1000), *range(1050, 1100), *range(2100, 2150)]:
        modem.ask(decide(block, "nan" if block == 950 else block / 100, visibility_m=700))
        modem.ask(decide(block, 5), "second")
    modem.ask(RESET)
    modem.ask(decide(2, 30))
    modem.server.close()
    settings = {"trace.record": out, "estimator.pilots": 0}
    replayed = linkctl.run("fast-fading", "tmos", settings=settings, duration=1.251, trace=True).trace["snr_db"][:, 4]
    assert replayed[:50] == pytest.approx(np.arange(900, 950) / 100) and replayed[50] == pytest.approx(9.5)
    assert (replayed[200:1200] == -200).all()
    assert replayed[1200:] == pytest.approx([*np.arange(2100, 2150) / 100, 30])
    first, second = modem.server.to_dict()["traces"]
    assert (first["duration_s"], first["held_blocks"], first["joins"]) == (1.251, 51, 1)
    assert second["file"].endswith(out.replace("live", "live-2"))
    assert set(linkctl.read_record(second["file"]).snr_db["snr_db_1"].values) == {5}


@pytest.mark.parametrize("how", ["silent", "unlocked", "undelivered"])
def test_a_link_that_was_dead_for_9_s_of_12_replays_so(cli, work, how):
    def line(block):
        dead = 2000 <= block < 11_000
        lost = decide(block).removesuffix(" 1" * 5) + " 0" * 5
        return (
            {"silent": "", "unlocked": decide(block) + " locked" + " 0" * 5, "undelivered": lost}[how]
            if dead
            else decide(block)
        )

    trace = recorded(work, [(block / 1000, line(block)) for block in range(10, 12_010, 10)])
    assert trace["duration_s"] == pytest.approx(12) and trace["coverage"] * trace["availability"] == pytest.approx(0.25)
    (alarm,) = linkctl.open_recording("live").summary.alarms
    assert (alarm["code"], alarm["duration_s"]) == ("stale" if how == "silent" else "down", pytest.approx(9))
    assert cli("run", "live", "--json").json["availability"] == pytest.approx(0.25, abs=0.002)
    assert cli("report", "live").code == 0


@pytest.mark.parametrize("blocks", [2000, 1], ids=["counting blocks", "counting reports"])
def test_slow_reports_keep_their_two_minutes(work, blocks):
    trace = recorded(work, [(2.0 * count, decide(2 + blocks * count)) for count in range(60)])
    assert (trace["duration_s"], trace["coverage"]) == (pytest.approx(120), 1)


def test_streams_get_one_answer_a_line_however_long_or_ended(work):
    lines = ["\ufeff" + RESET + "\r", decide(2, 60), "decide " + "1" * 9 * LINE_BYTES, " ", "?", decide(3, 8)]
    (work / "in").write_text("\n".join(lines))
    with (work / "in").open() as source, (work / "out").open("w") as sink:
        serve_streams(Modem(reset=False).server, source.fileno(), sink.fileno(), lambda: False)
    answers = (work / "out").read_text().splitlines()
    assert [answer[:9] for answer in answers] == ["ready", "8 8 8 8 8", "8 8 8 8 8", "error a l", "1 1 1 1 1"]


def test_the_command_keeps_its_output_for_answers_and_fails_after_a_refusal(work):
    (work / "p.py").write_text(
        "import os\nclass P:\n def reset(s, l): print('hi'); os.write(1, b'ho')\n decide = reset"
    )
    words = [*COMMAND, "serve", "fast-fading", "--policy", "p.py:P", "--out", "live.csv"]
    done = subprocess.run(words, input=RESET.replace("0.001 2", "0.001 3"), capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (2, "error reset refused: delay_blocks is 3, and the scenario has 2\n")
    assert "hi" in done.stderr and not (work / "live.csv").exists()


def test_the_command_answers_datagrams_and_ctrl_c_gives_a_summary(cli, work):
    words = [*COMMAND, "serve", "fast-fading", "--policy", "tmos", "--listen", "0", "--out", "live.csv", "--json"]
    with (
        subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process,
        socket.socket(type=socket.SOCK_DGRAM) as modem,
    ):
        try:
            port = next(line for line in process.stderr if "Listening on 127.0.0.1:" in line).split()[2].split(":")[1]
            modem.settimeout(120)
            modem.connect(("127.0.0.1", int(port)))
            for line, answer in ((RESET, b"ready\n"), (decide(2, 15), b"3 3 3 3 3\n")):
                modem.send(line.encode())
                assert modem.recv(99) == answer
            assert f"UDP port {port} is already in use" in cli("serve", "fast-fading", "--listen", port).err
            assert "never overwritten" in cli("serve", "fast-fading", "--policy", "tmos", "--out", "live.csv").err
        finally:
            process.send_signal(signal.SIGINT)
        summary = json.loads(process.communicate()[0])
    assert (process.returncode, summary["lines"], summary["decisions"]) == (130, 2, 1)
    assert (work / "live.csv").read_text().splitlines()[1].startswith("0,up,,,,,,15,")


def test_it_says_which_mode_each_number_stands_for(work):
    done = subprocess.run([*COMMAND, "serve", "dvb-s2", "--policy", "tmos"], input="", capture_output=True, text=True)
    # The standard's twelfth mode needs less SNR than its tenth and eleventh, and carries more than the tenth.
    assert "0 = off, 1 = QPSK 1/4, " in done.stderr
    assert "9 = QPSK 5/6, 10 = 8PSK 3/5, 11 = QPSK 9/10, " in done.stderr


def test_an_absurd_age_is_a_bad_number_and_is_logged_briefly():
    modem = Modem()
    assert modem.ask(decide(2)) == modem.ask(decide(3, snr_db=9, age=1e300))
    assert modem.counts == {"non_finite": 1}
    assert len(modem.log[-1]) < 200


def test_on_a_full_disk_the_summary_counts_the_rows_written_and_its_command_replays_them(cli, work):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    lines = "\n".join([RESET, *map(decide, range(2, 700))])
    words = ["serve", "fast-fading", "--policy", "margin:margin_db=2", "--seed", "7", "--out", "live.csv"]
    done = subprocess.run([*COMMAND, *words], input=lines, capture_output=True, text=True, preexec_fn=fill_the_disk)
    assert (done.returncode, len(done.stdout.splitlines())) == (2, 699)
    text = (work / "live.csv").read_text()
    assert text.endswith(",\n") and 0 < (rows := text.count("\n") - 1) < 698
    _, *replay = shlex.split(done.stderr.partition("Replay it with:")[2].splitlines()[0])
    summary = cli(*replay, "--json").json
    assert (summary["blocks"], summary["policy"], summary["seed"]) == (rows - 1, "margin:margin_db=2", 7)


def test_a_file_that_an_earlier_release_recorded_replays_as_it_did():
    settings = {"trace.record": ROOT / "tests/stored/0.3.0/served.csv", "estimator.pilots": 0}
    replayed = linkctl.run("fast-fading", "tmos", settings=settings, duration=0.007, trace=True).trace["snr_db"]
    assert replayed[:, 0].tolist() == [22, 23, 24, 24, 24, 27, 28]
