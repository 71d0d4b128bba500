import csv
import json
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from support import COMMAND, ROOT, wait_until

from linkctl import InputError, simulate, sweep
from linkctl.studies.trials.journal import open_sweep

GRID = ("buoy-replay", "--vary", "link.clear_snr_db=15,25", "link.gain_db=[0,0,0,0,0],[0,1,2,3,4]", "--duration", "2")
# It counts its runs in a file, and the first one to find the file `doomed` takes it and kills its worker.
FRAGILE = """
import os, signal
from helper import MODE

class Fragile:
    def __init__(self, folder):
        self.folder = folder

    def reset(self, link):
        with open(self.folder + "/runs", "a") as file:
            file.write("x")
        try:
            os.remove(self.folder + "/doomed")
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

    def decide(self, feedback):
        return [MODE] * 5
"""


@pytest.fixture
def fragile(work):
    (work / "fragile.py").write_text(FRAGILE)
    (work / "helper.py").write_text("MODE = 2\n")
    yield f"fragile.py:Fragile:folder='{work}'"
    sys.modules.pop("helper", None)


def test_the_table_is_tidy_and_does_not_depend_on_the_worker_count(cli, work):
    for jobs in "12":
        assert (
            cli("sweep", *GRID, "--policy", "tmos", "adaptive", "--seeds", "2", "--jobs", jobs, "--out", jobs).code == 0
        )
    text = (work / "1" / "sweep.csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    assert text == (work / "2" / "sweep.csv").read_text()
    assert len(rows) == 16
    alone = simulate(
        "buoy-replay", seed=2, duration=2, settings={"link": {"clear_snr_db": 25, "gain_db": [0, 1, 2, 3, 4]}}
    )
    assert (rows[-1]["link.clear_snr_db"], float(rows[-1]["goodput_bps"])) == ("25", alone.goodput_bps)


def test_a_failed_point_is_recorded_and_the_rest_go_on(cli):
    outcome = cli("sweep", "calm-sea", "--vary", "sea.state=12,3", "--duration", "1", "--json")
    failed, fine = outcome.json["results"]
    assert (outcome.code, fine["complete"], failed["settings"]) == (1, True, {"sea.state": 12})
    assert "sea.state" in failed["error"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--vary", "sea.stat=1,2"], "did you mean 'state'"),
        (["--vary", "sea.state"], "key=a,b,c"),
        (["--vary", "sea.state=1,2", "--seeds", "999999999"], "from 1 to 100,000"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused_at_once(cli, work, words, said):
    outcome = cli("sweep", "calm-sea", *words)
    assert (outcome.code, said in outcome.err, list(work.iterdir())) == (2, True, [])


def test_an_option_is_varied_for_the_policies_that_have_it(cli):
    words = ("--vary", "policy.margin_db=0,3", "--policy", "margin", "tmos", "--duration", "1", "--json")
    none, tmos, three, tmos_again = (run["goodput_bps"] for run in cli("sweep", "calm-sea", *words).json["results"])
    assert three < none == tmos == tmos_again


def test_a_killed_workers_points_are_rerun(cli, work, fragile):
    (work / "doomed").touch()
    outcome = cli("sweep", *GRID, "--policy", fragile, "--jobs", "2", "--json")
    assert (outcome.code, [run["complete"] for run in outcome.json["results"]]) == (0, [True] * 4)
    assert not (work / "doomed").exists()


def test_a_point_that_always_kills_its_worker_fails_alone(cli, work):
    (work / "p.py").write_text(
        "import os\nclass P:\n def reset(s, link): link.pilots or os._exit(9)\n def decide(s, f): return [1] * 5"
    )
    outcome = cli(
        "sweep", "calm-sea", "--vary", "estimator.pilots=8,0,16", "--policy", "p.py:P", "--duration", "1", "--json"
    )
    assert [run["complete"] for run in outcome.json["results"]] == [True, False, True]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes_without_redoing_finished_points(cli, work, fragile, number):
    words = ["sweep", "fast-fading", "--seeds", "16", "--duration", "10", "--policy", fragile, "--out", "s", "--json"]
    journal = work / "s" / "points.jsonl"
    with subprocess.Popen([*COMMAND, *words, "--jobs", "1"], stdout=subprocess.PIPE, start_new_session=True) as first:
        wait_until(lambda: journal.exists() and journal.read_text().count("\n") >= 2, "two points")
        os.killpg(first.pid, number)
        printed = first.communicate()[0]
    finished = journal.read_text().count("\n")
    if number == signal.SIGINT:
        assert (first.returncode, json.loads(printed)["complete"]) == (130, False)
    journal.write_text(journal.read_text() + '{"index": 15, "inp')
    (work / "runs").write_text("")
    resumed = cli(*words).json
    assert (resumed["resumed"], len((work / "runs").read_text())) == (finished, 16 - finished)
    assert [run["seed"] for run in resumed["results"]] == list(range(1, 17))
    (work / "helper.py").write_text("MODE = 3\n")
    assert "holds another sweep" in cli(*words).err


def test_a_job_needs_none_of_the_clients_files(work, fragile):
    from support import KIM, setup_of

    from linkctl.studies.trials.bundle import pack
    from linkctl.studies.trials.job import Job

    (work / "v.csv").write_text("time_s,visibility_m\n0,900\n60,700\n")
    setup = setup_of("fast-fading", KIM | {"fog.record": "v.csv"}, fragile, 1)
    job = Job(setup, pack(setup.scenario.policy))
    for name in ("v.csv", "fragile.py", "helper.py"):
        (work / name).unlink()
    result = job.run(remote=True)
    assert (result["mode_share"][2], result["loss_db"]["fog"]) == (0.998, pytest.approx(6.2, abs=0.1))


def test_an_address_that_is_none_is_bad_input(cli):
    outcome = cli("sweep", "calm-sea", "--scheduler", "nonsense://127.0.0.1:1")
    assert (outcome.code, "--scheduler nonsense" in outcome.err) == (2, True)


def test_in_python_it_takes_arrays_and_classes_and_writes_nothing(work):
    class Steady:
        def __init__(self, mode=1):
            self.mode = mode

        def reset(self, link):
            pass

        def decide(self, feedback):
            return [self.mode] * 5

    seen = []
    vary = {"link": {"clear_snr_db": np.linspace(20, 30, 2)}, "sea.state": np.int64(2)}
    result = sweep("calm-sea", vary, [Steady, Steady(2)], duration=1, jobs=2, progress=lambda *done: seen.append(done))
    assert [(run["link.clear_snr_db"], np.argmax(run["mode_share"])) for run in result.results] == [
        (20, 1),
        (20, 2),
        (30, 1),
        (30, 2),
    ]
    assert json.loads(json.dumps(result.to_dict()))["axes"] == {"link.clear_snr_db": [20, 30], "sea.state": [2]}
    assert (seen[0], seen[-1], result.run_dir, list(work.iterdir())) == ((0, 4), (4, 4), None, [])


def test_a_note_shows_once_in_the_text_the_json_and_the_folder(cli, work):
    words = ("sweep", "calm-sea", "--vary", "fog.kind=clear,light", "--seeds", "2", "--duration", "1", "--out", "s")
    text = cli(*words).out
    (note,) = [note for note in cli(*words, "--json").json["notes"] if "fog coherence" in note]
    assert (text.count(note), f"{note} (at fog.kind = light)" in text) == (1, True)
    assert open_sweep(work / "s").notes.count(note) == 1
    rows = csv.DictReader((work / "s" / "sweep.csv").read_text().splitlines())
    assert [note in row["notes"] for row in rows] == [False, False, True, True]


def test_the_folder_of_another_version_opens_but_is_not_resumed(work):
    shutil.copytree(ROOT / "tests/format1/sweep", "s")
    stored = json.loads((work / "s/sweep.json").read_text())
    (work / "s/sweep.json").write_text(json.dumps({**stored, "versions": {"linkctl": "0.0.9"}}))
    before = {path: path.read_bytes() for path in (work / "s").iterdir()}
    with pytest.raises(InputError, match=r"made by linkctl 0\.0\.9"):
        sweep("fast-fading", {"feedback.delay_s": [0, 0.002]}, "tmos", duration=1, out="s")
    assert {path: path.read_bytes() for path in (work / "s").iterdir()} == before
    assert [run["feedback.delay_s"] for run in open_sweep(work / "s").results] == [0, 0.002]


def test_a_swept_range_that_costs_no_beam_spread_is_noted_once(cli):
    text = cli("sweep", "calm-sea", "--vary", "link.distance_m=400,900", "--duration", "1", "--jobs", "2").out
    assert text.count("link.tx_power_dbm") == 1
