import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import COMMAND, IDEAL, event, figures, wait_until
from terminal import Terminal

from linkctl import load_scenario, simulate
from linkctl.channel.span import Readings
from linkctl.inputs.policies import BUILT_IN
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.validate import after_event
from linkctl.runs.folder.reader import RunReader
from linkctl.views.monitor.events import add_events, condensed
from linkctl.views.monitor.glyphs import ASCII, UNICODE
from linkctl.views.monitor.interventions import change_for
from linkctl.views.monitor.keys import LIVE, PLAYBACK
from linkctl.views.monitor.layout import PAGES, draw
from linkctl.views.monitor.playback import Playback
from linkctl.views.monitor.status import status_of
from linkctl.views.monitor.view import numbers

PANELS = ("1 Wavelengths", "3 Goodput in", "4 Modes, last", "6 Sea and ships", "7 Beam", "8 Events")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    changes = [
        event(10, link__blocked=True),
        event(12, link__blocked=False),
        event(20, fog__visibility_m=100),
        event(22, fog__kind="clear"),
        event(30, feedback__loss=1),
        event(32, feedback__loss=0),
    ]
    out = tmp_path_factory.mktemp("monitor") / "run"
    simulate("small-boat", duration=60, settings={"event": changes, "name": "[red]船\x1b[2J"}, out=out)
    return out


def view_at(folder, row):
    playback = Playback(folder, 1, clock=lambda: 0.0)
    for _ in range(row):
        playback.press(".")
    return playback.view()


def shown(view, width, height, glyphs=UNICODE, page=""):
    return "\n".join(line.plain for line in draw(view, glyphs, width, height, page))


@pytest.mark.parametrize(
    ("row", "state", "why"),
    [(5, "UP", ""), (11, "DOWN", "blockage"), (21, "DOWN", "fog"), (31, "DOWN", "stale feedback")],
)
def test_the_status_says_why(folder, row, state, why):
    status = status_of(view_at(folder, row))
    assert status.state == state
    assert why in status.why


def test_everything_fits_80_by_24_and_panels_drop_when_narrow(folder):
    view = view_at(folder, 45)
    for size in ((80, 24), (160, 50)):
        text = shown(view, *size)
        assert all(word in text for word in (*PANELS, "1550.92", "tx ", "rx ", "q quit", "? help", "BER"))
        assert "[red]" in text
        assert "\x1b" not in text
    assert 2 <= sum(word in shown(view, 60, 20) for word in PANELS) < len(PANELS)


@given(st.integers(1, 200), st.integers(1, 70), st.integers(0, 59), st.booleans(), st.sampled_from(["", "", *PAGES]))
def test_any_size_is_filled_exactly_and_no_number_is_cut(folder, width, height, row, ascii_only, page):
    view = view_at(folder, row)
    lines = draw(view, ASCII if ascii_only else UNICODE, width, height, page)
    text = "\n".join(line.plain for line in lines)
    assert len(lines) == height
    assert max(line.cell_len for line in lines) <= width
    assert text.isascii() or not ascii_only
    assert set(re.findall(r"\b15\d\d\S*", text)) <= {f"{nm:.2f}" for nm in view.scenario.link.wavelengths_nm}


def test_many_wavelengths_are_summed_up(tmp_path):
    simulate("fast-fading", duration=1, settings={"link.wavelengths_nm": list(range(1500, 1564))}, out=tmp_path / "run")
    text = shown(view_at(tmp_path / "run", 0), 80, 24)
    assert "and 60 more" in text
    assert all(word in text for word in PANELS)
    assert "1563.00" in shown(view_at(tmp_path / "run", 0), 80, 75, page="1")


def test_the_scale_and_the_threshold_marks_stand_where_their_decibels_say(folder):
    view = view_at(folder, 45)
    lines = shown(view, 160, 50).splitlines()
    scale = next(line for line in lines if line.split()[1:4] == ["SNR", "in", "dB"])
    ticks = [((found.start() + found.end() - 1) // 2, float(found[0])) for found in re.finditer(r"\d+", scale)][:-1]
    slope, offset = np.polyfit(*zip(*ticks, strict=True), 1)
    bar = next(line for line in lines if "1547.72" in line)
    marks_db = [slope * at + offset for at, mark in enumerate(bar) if mark == UNICODE.threshold]
    in_force = np.array(numbers(view.row["table_thresholds_db"]) or view.scenario.link.thresholds_db)
    assert len(marks_db) >= 6
    assert all(np.abs(in_force - mark_db).min() <= slope for mark_db in marks_db)
    assert slope * bar.index(UNICODE.estimate) + offset == pytest.approx(view.row["estimate_db_1"], abs=slope)


def test_the_table_entry_is_in_words_and_the_snr_chart_is_true_to_its_scale(tmp_path):
    steady = {"pointing.sigma": 0, "link.clear_snr_db": 24, "estimator.pilots": 0}
    simulate("fast-fading", "table", duration=9, settings=steady, out=tmp_path / "run")
    view = view_at(tmp_path / "run", 8)
    assert "thresholds are for forecasts good to 0.04 dB" in shown(view, 80, 24)
    assert "seen  expected" in shown(view, 80, 24)
    (trace,) = (line for line in shown(view, 80, 24, ASCII, "2").splitlines() if "***" in line)
    assert trace.split()[1] == "24"


def test_the_modes_name_their_window_and_add_up(folder):
    view = view_at(folder, 45)
    text = shown(view, 80, 24, page="4")
    assert "Modes, last 5 s" in text
    assert sum(map(int, re.findall(r"(?m)(?:QAM|off)\D*(\d+) %", text))) == pytest.approx(100, abs=3)


def test_the_help_fits_and_explains_every_key_and_panel(folder):
    view = view_at(folder, 0)
    for keys in (LIVE, PLAYBACK):
        text = shown(replace(view, keys=keys), 80, 24, ASCII, "?")
        assert all(word in text for word in ("8 Events", "DEGRADED", "esc back", *(key.meaning for key in keys)))


def test_notes_show_on_every_size_and_in_full_on_their_page(folder):
    said = "The sensor stops at 1.6 miles. " * 4, "A second thing."
    view = replace(view_at(folder, 3), caveats=[{"code": "note", "severity": "warning", "text": text} for text in said])
    assert "Note 1 of 2 (n): The sensor stops at 1.6 miles." in shown(view, 80, 24)
    assert "A second thing." in shown(view, 160, 50)
    assert "A second thing." in shown(view, 80, 24, page="n")


def test_a_voyage_shows_range_bearing_snow_and_what_hides_the_beam(tmp_path):
    ships = {
        "tx": {"hull": "supply", "position": [0, 0], "heading_deg": 0, "speed_m_s": 10, "blind_deg": [[170, 190]]},
        "rx": {"hull": "shore", "position": [-0.01, 0], "height_m": 20},
    }
    scenario = {
        "format": 1,
        "link": {"clear_snr_db": 30},
        "ships": ships,
        "precipitation": {"kind": "wet-snow", "rate_mm_h": 2},
    }
    simulate(scenario, "tmos", duration=3, out=tmp_path / "run")
    view = view_at(tmp_path / "run", 2)
    small = shown(view, 80, 24, ASCII)
    assert all(word in small for word in ("1.1 km  bearing 180 deg", "snow  2 mm/h", "why: in a blind sector"))
    assert "opening 10.0 m/s" in shown(view, 160, 50)


def test_many_modes_below_zero_decibels_fit(tmp_path):
    simulate("dvb-s2", "tmos", duration=2, out=tmp_path / "run")
    view = view_at(tmp_path / "run", 1)
    text = shown(view, 80, 24)
    assert all(word in text for word in (*PANELS, "QPSK 1/4", "others"))
    assert re.search(r"SNR in dB +-5 +0 +5 ", text)
    assert all(name in shown(view, 80, 40, page="4") for name in view.scenario.link.mode_names)


class Reckless:
    def reset(self, link):
        pass

    def decide(self, feedback):
        return [8] * 5


@pytest.mark.parametrize(
    ("policy", "settings", "why"),
    [
        ("adaptive", {"link.ber_target": 1e-9}, "off to hold the target"),
        ("margin:margin_db=30", {}, "the policy sends nothing"),
        (Reckless, {}, "wrong or late modes"),
    ],
)
def test_a_controller_that_is_off_on_purpose_is_not_blamed_for_wrong_modes(tmp_path, policy, settings, why):
    simulate("fast-fading", policy, duration=20, settings=settings, out=tmp_path / "run")
    views = [view_at(tmp_path / "run", row) for row in range(20)]
    blamed = [status_of(view).why for view in views if view.row["cause"] == "controller"]
    assert blamed and all(why in text for text in blamed)


def test_how_a_run_ends_is_not_told_in_mid_run(tmp_path):
    simulate("ship-video", duration=4, settings={"event": [event(2, link__blocked=True)]}, out=tmp_path / "run")
    early, last = (shown(view_at(tmp_path / "run", row), 120, 40, page="n") for row in (1, 3))
    assert "run ends with" in last and "run ends with" not in early


@pytest.mark.parametrize(("first", "second"), [("adaptive", "tmos"), ("tmos", "adaptive")])
def test_each_policy_answers_for_its_own_errors(tmp_path, first, second):
    script = {"event": [event(10.5, policy__name=second)]}
    summary = simulate("fast-fading", first, duration=20, settings=script, out=tmp_path / "run")
    alone = simulate("fast-fading", first, duration=10.5)
    assert [summary.policies[0][key] for key in ("ber", "goodput_bps")] == pytest.approx([alone.ber, alone.goodput_bps])
    assert [(turn["policy"], turn["meets_target"]) for turn in summary.policies] == [
        (name, name == "adaptive") for name in (first, second)
    ]
    assert "adaptive held the target, and tmos missed the target" in " ".join(str(summary).split())
    heading = "".join(shown(view_at(tmp_path / "run", 15), 160, 50).splitlines()[:3])
    assert "this policy: BER" in heading and heading.count("OVER") == 2 * (second == "tmos")
    assert alone.policies is None


def test_a_policys_errors_stay_its_own_when_old_rows_are_dropped(tmp_path):
    simulate(
        "fast-fading",
        "tmos",
        duration=20,
        settings={"event": [event(5, policy__name="adaptive")]},
        out=tmp_path / "run",
    )
    table = RunReader(tmp_path / "run").read_timeline()
    ber, sent = (table.column(name)[6:] for name in ("ber", "ase"))
    table.keep_last(3)
    assert table.so_far("ber", 2, table.rows_alike("policy", 2)) == pytest.approx(np.average(ber, weights=sent))


@pytest.mark.parametrize("name", ["ship-video", "ferry", "coherent-100g", "calm-sea"])
def test_a_healthy_link_is_on_the_scale(tmp_path, name):
    simulate(name, "tmos", duration=3, out=tmp_path / "run")
    view = view_at(tmp_path / "run", 2)
    assert view.snr_range_db[0] < view.row["snr_db_1"] < view.snr_range_db[1]
    assert not re.search(r"(?m)^│ 15.*>", shown(view, 80, 24))


def test_playback_keeps_time_and_seeks(folder):
    now = [0.0]
    playback = Playback(folder, 5, clock=lambda: now[0])
    times = []
    for key, wait_s in [("", 2), ("+", 1), ("left", 0), ("]", 0), (" ", 9), ("G", 0), ("g", 0)]:
        playback.press(key)
        now[0] += wait_s
        times.append(playback.view().time_s)
    assert times == [11, 21, 11, 17, 17, 60, 1]


@pytest.mark.parametrize("name", bundled.names())
def test_every_key_makes_a_valid_change_in_every_scenario(name):
    first = now = load_scenario(name)
    for key in "F" * 15 + "f" * 15 + "S" * 11 + "s" * 11 + "R" * 9 + "r" * 9 + "bb" + "p" * len(BUILT_IN):
        now = after_event(now, change_for(key, now, first, Readings(None, 2500.0, hs_m=1.0)), "the test")
    assert now.policy.name == first.policy.name
    assert (now.fog.kind, now.link.blocked, now.precipitation.rate_mm_h) == ("clear", False, 0)


def test_an_operator_drives_a_live_run_and_its_folder_repeats_it(work):
    with Terminal("monitor", "calm-sea", "--out", "run", "--duration", "1h") as terminal:
        terminal.expect(" UP ", "live 1x", "lag ", *PANELS, "p policy")
        for keys, words in [
            ("b", [" DOWN ", "blockage"]),
            ("bFS", ["visibility 2.0 km", "state 4", " UP "]),
            ("?", ["stop the run and save it"]),
            ("\x1b", ["8 Events", "b block"]),
            ("p", ["calm-sea  tmos"]),
            ("++", ["live 5x"]),
            (" ", ["paused"]),
        ]:
            terminal.type(keys)
            terminal.expect(*words)
        terminal.resize(60, 20)
        wait_until(lambda: "8 Events" not in terminal.text() and "q quit" in terminal.text(), terminal.text)
        terminal.resize(160, 50)
        terminal.expect("512-QAM", "2 SNR in dB", "5 Losses")
        terminal.type("q")
        assert terminal.ends() == 0
        assert b"Run folder: run" in terminal.raw
        assert b"Stopped after" in terminal.raw
        assert b"Incomplete" not in terminal.raw
    reader = RunReader(work / "run")
    live = reader.summary()
    assert [next(iter(each.set)) for each in reader.scenario().event] == [
        *["link.blocked"] * 2,
        "fog.visibility_m",
        "sea.state",
        "policy.name",
    ]
    again = simulate(work / "run")
    unlike = {"complete": True, "status": "complete", "planned_s": live.duration_s}
    assert figures(again) == figures(live) | unlike


def test_ctrl_c_restores_a_plain_terminal_and_saves_the_run(work):
    with Terminal("monitor", "fast-fading", "--out", "run", "--duration", "1h", LC_ALL="C", NO_COLOR="1") as terminal:
        terminal.expect("Modes, last")
        drawn = terminal.raw
        terminal.type("\x03")
        assert terminal.ends() == 130
    assert drawn.isascii()
    assert not re.search(rb"\x1b\[[\d;]*(?<!\d)[349][0-8][;m]", drawn)
    assert RunReader(work / "run").summary().status == "interrupted"


def test_a_policys_prints_and_failure_stay_off_the_display(work):
    lines = ["class Noisy:", " def reset(self, link): pass", " def decide(self, feedback):", "  print('chatter')"]
    (work / "noisy.py").write_text("\n".join([*lines, "  return [1 // (feedback.block < 700)] * 5"]))
    with Terminal("monitor", "fast-fading", "--policy", "noisy.py:Noisy", "--out", "run") as terminal:
        assert terminal.ends() == 1
    assert b"chatter" not in terminal.raw
    assert b"ZeroDivisionError" in terminal.raw.rpartition(b"\x1b[?1049l")[2]
    assert "chatter" in (work / "run" / "policy.log").read_text()
    assert RunReader(work / "run").summary().blocks == 700


def test_a_run_is_followed_while_another_process_writes_it(work):
    with subprocess.Popen(
        [*COMMAND, "run", "calm-sea", "--speed", "10", "--duration", "1d", "--out", "run"], stdout=subprocess.PIPE
    ) as run:
        try:
            wait_until((work / "run" / "summary.json").exists, "the run to start")
            with Terminal("monitor", "run") as terminal:
                first = terminal.expect("following 10x").partition("/")[0]
                wait_until(lambda: terminal.text().partition("/")[0] != first, terminal.text)
                run.terminate()
                terminal.expect("The run was stopped here.")
                terminal.type(" g\x1b[D.")
                terminal.expect("0:00:02.000", "paused")
                terminal.type("q")
                assert terminal.ends() == 0
        finally:
            run.kill()


def test_without_a_terminal_there_are_plain_lines(work, folder):
    sets = [f"--set={key}={value}" for key, value in IDEAL.items()]
    for words in (["calm-sea", "--duration", "2", *sets], [folder]):
        text = subprocess.run(
            [*COMMAND, "monitor", *words, "--speed", "500"], capture_output=True, text=True, check=True
        ).stdout
        assert re.search(r"(?m)^0:0[01]:0[02]\.0  UP  [\d.]+ Gb/s  BER ", text)
        assert "\x1b" not in text


def test_a_swarm_of_brief_outages_takes_one_line():
    found = [
        (1, 0.002, "controller"),
        (2, 0.02, "pointing"),
        (3, 0.003, "controller"),
        (4, 2.5, "fog"),
        (30, 0.001, "fog"),
    ]
    happenings = []
    add_events(happenings, [{"event": "outage", "time_s": at, "duration_s": s, "cause": why} for at, s, why in found])
    assert [each.text for each in happenings] == [
        "pointing: down 3x, 25 ms",
        "fog: down 2.5 s",
        "fog: down 1 ms",
    ]
    add_events(happenings, [{"event": "outage", "time_s": 90, "duration_s": 0.004, "cause": "waves"}])
    assert [(each.time_s, each.text) for each in condensed(happenings)][1:] == [
        (4, "fog: down 2.5 s"),
        (30, "waves: down 2x, 5 ms"),
    ]


@pytest.mark.parametrize(("policy", "why"), [("oracle", "no report yet"), ("tmos", "why: stale feedback")])
def test_a_link_without_any_report(tmp_path, policy, why):
    simulate("calm-sea", policy, duration=2, settings={"feedback.loss": 1}, out=tmp_path / "run")
    assert why in shown(view_at(tmp_path / "run", 1), 80, 24)


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    """Only the reverse beam is shaken, by the small boat at its end."""
    settings = {
        "ships.rx.hull": "small-boat",
        "ships.tx.hull": "container",
        "link.full_divergence_urad": 400,
        "tracking.bandwidth_hz": 2,
        "feedback.path": "radio",
    }
    out = tmp_path_factory.mktemp("monitor") / "video"
    return out, simulate("ship-video", duration=20, settings=settings, out=out)


def test_a_duplex_link_shows_its_worse_direction_and_either_ones_figures(video):
    out, summary = video
    view = view_at(out, 19)
    assert summary.forward["availability"] > 0.95 > 0.8 > summary.reverse["availability"]
    status, turned = status_of(view), status_of(view.turned())
    assert status.state == turned.state != "UP"
    assert "(reverse)" in status.why
    assert (status.goodput, status.other_way) == (turned.other_way, turned.goodput)
    assert "dBm" in status.power
    assert view.table.so_far("availability", 19) == pytest.approx(summary.availability, abs=1e-6)
    assert view.turned().so_far("traffic_loss") == pytest.approx(summary.reverse["traffic"]["loss"], rel=1e-4)
    for size in ((80, 24), (120, 40)):
        assert all(word in shown(view, *size) for word in ("9 Latency", "3 Goodput", "lost", "BLER", "d direction"))
    assert "9 Latency" in shown(view, 80, 24, page="?")


@given(st.integers(1, 200), st.integers(1, 70), st.integers(0, 19), st.sampled_from(["", "", *PAGES]))
def test_a_duplex_link_with_traffic_fits_any_screen(video, width, height, row, page):
    lines = draw(view_at(video[0], row).turned(), UNICODE, width, height, page)
    assert len(lines) == height
    assert max(line.cell_len for line in lines) <= width


def test_the_screen_follows_the_service_and_a_key_silences_the_radio(work):
    with Terminal("monitor", "ferry-service", "--out", "run", "--set=fog.visibility_m=20e3") as terminal:
        terminal.expect(" UP ", "8 Events")
        for keys, words in [
            ("b", [" UP ", "1.00 Gb/s", "on the radio, at", "traffic to the"]),
            ("x", [" DOWN ", "blockage", "radio silent"]),
            ("?", ["silence the radio", "9 Latency", "esc back"]),
        ]:
            terminal.type(keys)
            terminal.expect(*words)
        terminal.type("q")
        terminal.ends()
    assert [pair["radio"] for pair in RunReader(work / "run").summary().both_down] == ["silent"]
