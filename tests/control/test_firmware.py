"""The exported controller, and any library that follows the header."""

import ctypes
import itertools
import json
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, emulate, event, figures

import linkctl
from linkctl import Controller, InputError, PolicyError, simulate
from linkctl.control.firmware import header
from linkctl.control.firmware.translate import HELPERS, Translator

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O2", "-shared", "-fPIC"]
TRAPS = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]  # any overflow or index out of range crashes
STEPS = [event(at_s, link__clear_snr_db=snr_db) for at_s, snr_db in ((4, 15), (8, -3), (10, 20), (15, 30))]
FIRMWARE = """
#include "fore.h"
#include "aft.h"
int32_t snr[5];
uint8_t sent[5], delivered[5], modes[5];
void _start(void) {
    fore_reset(0);
    aft_reset(0);
    fore_step_fixed(2, 0, snr, sent, delivered, modes);
    aft_step_fixed(2, 0, snr, sent, delivered, modes);
}
"""
OWN = """
#include <signal.h>
#include <stdlib.h>
int linkctl_abi(void) { return %s; }
const char *linkctl_reset(const linkctl_link *link) { (void)link; return %s; }
void linkctl_step(const linkctl_report *report, uint8_t *modes) {
    for (int at = 0; at < 5; at++) modes[at] = 1;
    if (report->block == 1500) { %s; }
}
"""


def built(source, *flags):
    library = source.with_suffix(".so")
    subprocess.run(["cc", *STRICT, *flags, "-o", library, source], check=True)
    return f"lib:{library}"


def own(folder, fault="", abi="LINKCTL_ABI", refusal="0"):
    (folder / "own.c").write_text(header() + OWN % (abi, refusal, fault))
    return built(folder / "own.c")


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    source = tmp_path_factory.mktemp("firmware") / "controller.c"
    linkctl.tables("fast-fading", source)
    return built(source, *TRAPS)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("rough-sea", {"feedback.loss": 0.2, "event": [event(5, link__failed_nm=[1550.12], feedback__delay_s=0.02)]}),
        ("dvb-s2", {"link.switch_s": 0.005}),
        ("fast-fading", {"link.switch_s": 0.01, "link.gain_db": [0, 0, -3, -6, -9]}),
        ("fast-fading", {"link.switch_s": 0.1, "pointing.sigma": 1, "event": STEPS}),
        ("fast-fading", {"link.fading": "independent", "estimator.pilots": 16}),
        ("fast-fading", {"link.duplex": True, "feedback.path": "optical", "link.relock_s": 0.01, "name": "*/ ??/ é"}),
    ],
)
def test_the_export_decides_as_table_does_in_every_block(tmp_path, name, changes):
    linkctl.tables(name, tmp_path / "c.c", settings=changes)
    library = built(tmp_path / "c.c", *TRAPS)
    theirs, ours = (emulate(name, {**changes, "seed": 5}, policy, 20) for policy in (library, "table"))
    assert np.array_equal(theirs.modes, ours.modes)
    assert len(np.unique(ours.modes)) > 3
    unsaid = {"notes": [], "caveats": []}  # more can be said of a built-in policy
    assert figures(theirs.summary) | unsaid == figures(ours.summary) | unsaid
    assert (tmp_path / "c.so").stat().st_size < 1e6


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from([0.3, 3, 30, 1e6]), st.sampled_from([0.0, 0.5, 0.99]))
def test_the_two_agree_on_any_reports(exported, seed, rms_db, loss):
    random = np.random.default_rng(seed)
    with Controller("fast-fading", exported) as theirs, Controller("fast-fading", "table") as ours:
        for _ in range(300):
            report = None if random.random() < loss else 20 + rms_db * random.standard_normal(5)
            flags = random.random(5) < 0.8
            assert theirs.step(report, flags).tolist() == ours.step(report, flags).tolist()


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="there is no compiler for Arm")
@pytest.mark.parametrize("flags", [["-O0"], ["-O2"], ["-Os", "-DLINKCTL_INTEGER_ONLY"]])
def test_two_exports_link_into_a_cortex_m4_firmware_with_no_library(cli, work, flags):
    linkctl.tables("fast-fading", "fore.c", prefix="fore")
    linkctl.tables("dvb-s2", "aft.c", prefix="aft", settings={"link.switch_s": 0.01})
    for name in ("fore", "aft"):
        (work / f"{name}.h").write_text(cli("tables", "--header", "--prefix", name).out)
    (work / "main.c").write_text(FIRMWARE)
    arm = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mthumb", "-ffreestanding", "-nostdlib", *STRICT[:5], *flags]
    subprocess.run([*arm, "main.c", "fore.c", "aft.c", "-lgcc"], check=True)
    symbols = subprocess.check_output(["arm-none-eabi-nm", "a.out"], text=True)
    assert ("__aeabi_dmul" in symbols) == ("-DLINKCTL_INTEGER_ONLY" not in flags)


@pytest.mark.skipif(not shutil.which("g++"), reason="there is no C++ compiler")
def test_the_export_is_the_same_controller_as_cpp(work):
    linkctl.tables("fast-fading", "c.c")
    subprocess.run(["g++", "-std=c++20", *STRICT[1:], "-x", "c++", "-o", "c.so", "c.c"], check=True)
    assert np.array_equal(*(emulate("fast-fading", {}, policy, 3).modes for policy in ("lib:./c.so", "table")))


@pytest.mark.parametrize("frame_s", [0.01, 0.5])
def test_the_export_decides_frames_as_table_does(work, frame_s):
    settings = {
        "coding.interleaver_s": frame_s,
        "event": [event(9, link__blocked=True), event(11, link__blocked=False)],
    }
    linkctl.tables("interleaved-ook", "c.c", settings=settings)
    runs = [emulate("interleaved-ook", settings, policy, 30) for policy in (built(work / "c.c", *TRAPS), "table")]
    assert np.array_equal(runs[0].modes, runs[1].modes)
    assert runs[0].modes.any()


def test_a_narrow_int_is_refused_as_it_compiles(work):
    linkctl.tables("fast-fading", "c.c")
    (work / "limits.h").write_text("#define INT_MAX 32767\n")
    said = subprocess.run(["cc", "-I.", "-fsyntax-only", "c.c"], capture_output=True, text=True, check=False).stderr
    assert "needs an int of at least 32 bits" in said


@pytest.mark.parametrize("words", [["c.c", "--prefix", "2nd"], ["c.c", "--prefix", "a*/"], ["t.json", "--prefix", "a"]])
def test_a_prefix_that_names_no_function_is_refused(cli, work, words):
    outcome = cli("tables", "fast-fading", "--out", *words)
    assert (outcome.code, "--prefix" in outcome.err, (work / words[0]).exists()) == (2, True, False)


def divisions(a: int, b: int) -> int:
    a //= 2
    return a // b * 1000 + a % b + (a > 0 or b > 0) * (2_000_000_000 + 2_000_000_000)


def either(a: int, b: int) -> int:
    return a or b


def test_the_translator_divides_as_python_does_and_refuses_an_or_of_numbers(work):
    source = Translator(set(), {}).function(divisions).removeprefix("static ")
    (work / "d.c").write_text(f"#include <stdint.h>\n{HELPERS}{source}")
    in_c = ctypes.CDLL(built(work / "d.c", *TRAPS, "-Wno-unused-function").removeprefix("lib:")).divisions
    in_c.argtypes, in_c.restype = [ctypes.c_int64] * 2, ctypes.c_int64
    pairs = list(itertools.product(range(-7, 8), (-3, -1, 2, 5)))
    assert [in_c(*pair) for pair in pairs] == [divisions(*pair) for pair in pairs]
    with pytest.raises(NotImplementedError, match="a or b"):
        Translator(set(), {}).function(either)


def test_the_example_follows_the_printed_header_and_decides_as_margin(cli, work):
    (work / "linkctl.h").write_text(cli("tables", "--header").out)
    shutil.copy(ROOT / "docs/examples/margin_lib.c", work)
    library = built(work / "margin_lib.c")
    theirs, ours = (simulate("fast-fading", policy, duration=3) for policy in (library, "margin:margin_db=4.5"))
    assert figures(theirs) == figures(ours)
    assert cli("check-policy", library, "--set", "link.block_s=0.1").code == 0


def test_a_library_sees_the_sensors_that_a_class_does(work):
    class Sensing:
        def reset(self, link):
            pass

        def decide(self, feedback):
            seen = *feedback.spot_m, feedback.visibility_m or -1, feedback.jitter_m or -1
            return [1, *(int(abs(value) * 1000) % 8 for value in seen)]

    seen = "report->spot_m[0]", "report->spot_m[1]", "report->visibility_m", "report->jitter_m"
    step = "".join(f"modes[{at}] = (int64_t)(fabs({value}) * 1000) % 8;" for at, value in enumerate(seen, start=1))
    source = OWN.replace("report->block == 1500", "1") % ("LINKCTL_ABI", "0", step)
    (work / "own.c").write_text(f"{header()}#include <math.h>\n{source}")
    changes = {"feedback.spot_noise_m": 0.006, "event": [event(1, fog__visibility_m=2345.678, pointing__sigma=1)]}
    theirs = emulate("fast-fading", changes, built(work / "own.c"), 3).modes
    assert np.array_equal(theirs, emulate("fast-fading", changes, duration=3, own=Sensing()).modes)
    assert all(len(np.unique(row[2:])) > 1 for row in theirs[1:])


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("raise(SIGSEGV)", "crashed with signal 11"),
        ("abort()", "crashed with signal 6"),
        ("exit(3)", "exit code 3"),
        ("for (;;) {}", "deadline of 2 s"),
        ("modes[2] = 9", "mode 9, which is out of range"),
    ],
)
def test_a_fault_ends_the_run_with_all_before_it_kept(cli, work, fault, said):
    outcome = cli("run", "fast-fading", "--policy", f"{own(work, fault)}:deadline_s=2", "--out", "run")
    assert (outcome.code, said in outcome.err, "block 1500" in outcome.err) == (1, True, True)
    summary = json.loads((work / "run" / "summary.json").read_text())
    assert (summary["status"], summary["blocks"]) == ("failed", 1500)
    assert summary["mode_share"][1] == pytest.approx(1498 / 1500)


def test_a_crash_fails_the_check_and_one_policy_of_a_comparison(cli, work):
    library = own(work, "abort()")
    outcome = cli("check-policy", library, "--json")
    assert (outcome.code, "crashed" in outcome.json["checks"][-1]["detail"]) == (1, True)
    with pytest.raises(PolicyError, match="block 1500"):
        simulate("fast-fading", library, duration=2)
    runs = cli("compare", "fast-fading", "--policy", library, "--policy", "tmos", "--duration", 2, "--json").out
    assert ("crashed" in runs, '"complete"' in runs) == (True, True)


def test_what_is_no_controller_for_this_link_is_refused(work, exported):
    (work / "text.so").write_text("not a library")
    (work / "empty.c").write_text("int nothing;")
    for policy, changes, said in [
        ("lib:none.so", {}, "there is no file"),
        ("lib:empty.c", {}, "is source"),
        ("lib:text.so", {}, "cannot be loaded"),
        (built(work / "empty.c"), {}, "has no function linkctl_abi"),
        (exported, {"link.wavelengths_nm": [1550]}, "5 wavelength"),
        (exported, {"link.fec_ber_limit": 0.02}, "other SNRs"),
        (exported, {"link.ber_target": 1e-5}, "built for a BER target of 0.001"),
        (exported, {"link.block_error_target": 1e-3}, "built for a BER target of 0.001"),
        (exported, {"feedback.delay_s": 0.005}, r"2 block\(s\) old"),
        (exported, {"link.block_s": 0.002, "feedback.delay_s": 0.004}, "blocks of 1 ms"),
        (exported, {"link.switch_s": 0.01}, "switches of 0 ms"),
        (exported, {"estimator.pilots": 16}, "256 pilots"),
        (exported, {"link.duplex": True, "feedback.path": "optical"}, "radio feedback"),
    ]:
        with pytest.raises(InputError, match=said):
            simulate("fast-fading", policy, duration=1, settings=changes)
    with pytest.raises(InputError, match="version 2 of linkctl"):
        simulate("fast-fading", own(work, abi="2"), duration=1)


def test_the_export_runs_in_another_world(exported):
    world = {"scintillation.index": 1, "link.clear_snr_db": 20, "event": [event(0, feedback__delay_s=0.004)]}
    assert np.array_equal(*(emulate("fast-fading", world, policy, 3).modes for policy in (exported, "table")))


def test_a_scenario_file_alone_never_loads_a_library(cli, work, exported):
    assert cli("run", "fast-fading", "--policy", exported, "--duration", 1, "--out", "run").code == 0
    outcome = cli("run", "run", "--out", "again")
    assert (outcome.code, "never runs code" in outcome.err) == (2, True)


def test_entries_that_follow_sensors_are_not_exported_as_c(cli, work):
    outcome = cli("tables", "fast-fading", "--policy", "lookup", "--out", "c.c")
    assert (outcome.code, "cannot be written as C" in outcome.err, (work / "c.c").exists()) == (2, True, False)
