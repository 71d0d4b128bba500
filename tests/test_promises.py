"""What every later release must keep: stored formats and the public interface. Add to these; never edit them."""

import dataclasses
import inspect
import json
import subprocess
import sys
import zipfile

import pytest
import typer
from support import ROOT

import linkctl
from linkctl.cli.main import app
from linkctl.inputs.scenario import bundled
from linkctl.inputs.table_files import read_tables
from linkctl.runs.folder.reader import RunReader

STORED = ROOT / "tests" / "format1"
SIGNATURES = {
    "load_scenario": "source settings",
    "simulate": "scenario policy seed duration settings out trace speed",
    "analyze": "scenario outage_db settings",
    "compare": "scenarios policies seeds duration settings jobs scheduler out",
}
ATTRIBUTES = {
    "Feedback": "snr_db modes delivered time_s age_s block report_block visibility_m jitter_m condition",
    "FeedbackSpan": "snr_db block report_block time_s age_s by_readings",
    "LinkInfo": "wavelengths_nm thresholds_db ber_target tables modes "
    "fec_ber_limit block_s delay_blocks pilots random announce",
    "Policy": "reset decide",
    "Summary": "complete blocks ansb ase ber goodput_bps oracle_share availability "
    "mode_share run_dir motion pacing to_dict",
    "Analysis": "q xi a0 snr_max_db p_select ansb ase ber outage selected_mean_snr_db pdf cdf to_dict",
    "Comparison": "results differences runs passed to_dict",
    "Scenario": "model_dump",
    "InputError": "args",
    "PolicyError": "args",
}
FLAGS = {
    "run": "--policy --seed --duration --out --trace --speed --debug --set --json",
    "analyze": "--outage-db --policy --set --json",
    "tables": "--out --set --json",
    "scenarios": "--json",
    "inspect": "--station --set --json",
    "compare": "--policy --seeds --duration --check --jobs --scheduler --out --set --json",
    "check-policy": "--scenario --set --json",
    "monitor": "--speed --policy --seed --duration --out --trace --ascii --set",
    "sweep": "--vary --policy --seeds --duration --jobs --scheduler --out --set --json",
    "report": "--out --json",
    "reproduce": "--out --blocks --seed --jobs --json",
}


def test_the_python_interface():
    assert set(linkctl.__all__) >= {*SIGNATURES, *ATTRIBUTES, "__version__"}
    for name, parameters in SIGNATURES.items():
        assert (
            list(inspect.signature(getattr(linkctl, name)).parameters)[: len(parameters.split())] == parameters.split()
        )
    for name, attributes in ATTRIBUTES.items():
        kind = getattr(linkctl, name)
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        assert set(attributes.split()) <= {*dir(kind), *fields}


@pytest.mark.parametrize("name", FLAGS)
def test_the_commands_and_their_flags(name):
    command = typer.main.get_command(app).commands[name]
    assert set(FLAGS[name].split()) <= {flag for parameter in command.params for flag in parameter.opts}


def test_the_keys_of_json_output(cli):
    def keys(data, prefix=""):
        for key, value in data.items():
            yield prefix + key
            yield from keys(value, f"{prefix}{key}.") if isinstance(value, dict) else ()

    run = cli("run", STORED / "scenario.toml", "--speed", "1000", "--json").json
    assert set(keys(json.loads((STORED / "run" / "summary.json").read_text()))) <= set(keys(run))
    assert {"pacing.wall_s", "pacing.lag_p99_s", "motion.rx.roll_rms_deg"} <= set(keys(run))
    assert set(ATTRIBUTES["Analysis"].split()[:10]) <= set(cli("analyze", "paper-weak", "--json").json)
    (result,) = cli("compare", "paper-weak", "--policy", "tmos", "--seeds", "1", "--duration", "1", "--json").json[
        "results"
    ]
    assert {"scenario", "policy", "goodput_bps", "oracle_share", "ber", "worst_ber", "meets_target"} <= set(result)
    named = {"paper-weak", "paper-severe", "calm-sea", "rough-sea", "small-boat", "fog-bank", "buoy-replay"}
    assert named <= set(cli("scenarios", "--json").json["scenarios"])


@pytest.mark.parametrize(
    ("path", "upgrade"), [("scenario.toml", {"fog.aerosol": "kim", "fog.contrast": 0.02}), ("run", {})]
)
def test_a_format_1_scenario_still_means_the_same_run(path, upgrade):
    stored, summary = RunReader(STORED / "run").summary(), linkctl.simulate(STORED / path, settings=upgrade)
    assert (summary.blocks, summary.start, summary.policy) == (6000, "2020-01-01T00:00:30Z", "table")
    assert summary.goodput_bps == pytest.approx(stored.goodput_bps, rel=0.01)
    # The channel is promised, and the policy's target. How many errors `table` makes within that is not.
    assert summary.oracle_goodput_bps == pytest.approx(stored.oracle_goodput_bps, rel=0.01)
    assert summary.ber <= summary.ber_target == stored.ber_target


def test_format_1_tables_open(cli):
    entries = read_tables(STORED / "tables.json")
    assert entries == read_tables(STORED / "tables.csv")
    assert (len(entries), entries[0].selection_threshold_db) == (4, 6.65)
    assert cli("tables", STORED / "tables.csv").code == 0


def test_a_format_1_run_folder_opens_whole(cli):
    reader = RunReader(STORED / "run")
    assert reader.read_timeline().column("goodput_bps").mean() == pytest.approx(reader.summary().goodput_bps)
    assert {"start", "weather", "table", "change", "outage", "end"} == {line["event"] for line in reader.new_events()}
    assert reader.damaged_lines == 0
    assert "0:00:06.0" in cli("monitor", STORED / "run", "--speed", "1000").out


@pytest.mark.parametrize("name", ["run", "comparison", "sweep"])
def test_format_1_results_give_a_report(cli, work, name):
    assert cli("report", STORED / name, "--out", "page.html").code == 0
    assert "Gb/s" in (work / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("linkctl.cli.main", {"numpy", "scipy", "pydantic", "matplotlib", "simpy"}),
        (
            "linkctl.theory.tmos, linkctl.channel.modelled",
            {"simpy", "rich", "numba", "linkctl.inputs.records.read"},
        ),
    ],
)
def test_help_imports_nothing_heavy_and_physics_no_engine_screen_or_files(modules, unwanted):
    loaded = subprocess.check_output([sys.executable, "-c", f"import sys, {modules}; print(*sys.modules)"], text=True)
    assert not unwanted & set(loaded.split())


def test_the_wheel_runs_its_bundled_scenarios_outside_the_checkout(work):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", work, ROOT],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(work.glob("*.whl"))) as wheel:
        wheel.extractall(work)
    assert {path.name for path in (work / "linkctl" / "bundled").iterdir()} == {
        path.name for path in bundled.folder().iterdir()
    }
    code = "import linkctl; print(linkctl.__file__, linkctl.simulate('buoy-replay', 'tmos', duration=1).blocks)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        str(work / "linkctl" / "__init__.py"),
        "1000",
    ]
