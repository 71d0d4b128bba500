"""A real terminal on the monitor's screen, and in a report."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mock_terminal import DARK, GOOD, SITE, lines, monitored
from terminal import Terminal

import linkctl
from linkctl.views.monitor.glyphs import ASCII, UNICODE
from linkctl.views.monitor.layout import PAGES, draw
from linkctl.views.monitor.playback import Playback


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Well, blocked, silent, in fog, and behind a salted window."""
    story = lines(0, 10, **GOOD, mode=1) + lines(10, 15, **DARK) + ['{"[red]\\u001b[2J": 1}', "\x1b[2J"]
    story += lines(20, 25, **DARK, visibility_m=500) + lines(25, 50, power_dbm=-28.6, mode=1, visibility_m=20_000)
    monitored(SITE, story, out=(out := tmp_path_factory.mktemp("terminal")))
    return out


def shown(folder, row, width, height, glyphs=UNICODE, page="", keys=""):
    playback = Playback(folder, 1, clock=lambda: 0.0)
    for key in "." * row + keys:
        playback.press(key)
    return "\n".join(line.plain for line in draw(playback.view(), glyphs, width, height, page))


@pytest.mark.parametrize("size", [(80, 24), (120, 40)])
@pytest.mark.parametrize(
    ("row", "words"),
    [
        (5, [" UP ", "-22.6 dBm", "expected -22.6 dBm", "excess loss 0.0 dB", "margin 12.0 dB", "up 100.0 %", "OOK"]),
        (13, [" DOWN ", "ALARM down", "no light, against an expected margin of 12 dB"]),
        (18, [" STALE ", "no report for 4.1 s", "ALARM down, stale"]),
        (24, [" DOWN ", "no light, as expected from fog"]),
        (49, [" UP ", "excess loss 6.0 dB", "ALARM excess-loss", "up 77.8 %", "covered 90.0 %"]),
    ],
)
def test_the_screen_tells_fog_from_a_blocked_or_salted_window_and_silence_from_both(folder, size, row, words):
    text = shown(folder, row, *size)
    assert all(word in text for word in (*words, "2 Power in dBm", "5 Losses", "8 Events", "4 Modes")), text
    assert " UP " in words or " UP " not in text


def test_the_chart_is_true_to_its_scale_and_its_strip_to_the_time(folder):
    rows = shown(folder, 49, 80, 30, ASCII, "2").splitlines()
    labelled = {at: float(found[1]) for at, row in enumerate(rows) if (found := re.match(r"\|  ?(-[\d.]+) ", row))}
    (first, top), (last, bottom) = min(labelled.items()), max(labelled.items())
    step = (bottom - top) / (last - first)
    for mark, dbm in (("*", -28.6), ("-", -22.6)):
        (at,) = (at for at, row in enumerate(rows) if row.startswith("|") and row.endswith(mark * 9 + " |"))
        assert top + step * (at - first) == pytest.approx(dbm, abs=abs(step) / 2)
    assert "=" * 10 + "x" * 5 + "?" * 5 + "x" * 5 + "=" * 25 in "\n".join(rows)
    assert "==x?x=====" in shown(folder, 49, 80, 30, ASCII, "2", "ZZ")


@given(st.integers(1, 200), st.integers(1, 70), st.integers(0, 49), st.booleans(), st.sampled_from(["", "", *PAGES]))
def test_any_size_is_filled_exactly_and_no_telemetry_is_obeyed(folder, width, height, row, ascii_only, page):
    text = shown(folder, row, width, height, ASCII if ascii_only else UNICODE, page)
    assert text.count("\n") == height - 1 and max(map(len, text.split("\n"))) <= width
    assert "\x1b" not in text and "nan" not in text and (text.isascii() or not ascii_only)


@pytest.mark.parametrize(
    "values", [{"snr_db": 21}, {"power_dbm": -20}, {"locked": True}, {"snr_db": -200}, None], ids=str
)
def test_any_telemetry_has_a_screen_and_a_report(cli, work, values):
    monitored("rough-sea", lines(0, 3, **values) if values else [(20, [])], out=work / "kept")
    for page in ("", *PAGES):
        assert "nan" not in shown(work / "kept", 2, 120, 40, page=page)
    assert cli("report", "kept").code == 0 and "Measured against expected" in (work / "kept/report.html").read_text()


def test_the_report_has_the_figures_and_the_alarms(cli, work, folder):
    assert cli("report", folder, "--out", "page.html").code == 0
    page = (work / "page.html").read_text(encoding="utf-8")
    assert all(word in page for word in ("Excess loss", "excess-loss", "less light than expected", "[red]", "<svg"))
    assert "\x1b" not in page and linkctl.open_recording(folder).plot().axes


def test_an_operator_watches_a_file_grow_and_fall_silent(work):
    (work / "log").touch()
    with Terminal("monitor", SITE, "--follow", "log", "--out", "kept") as terminal:
        terminal.expect("Waiting for reports from log")
        (work / "log").write_text("\n".join(lines(0, 60, 5, **GOOD)) + "\n")
        terminal.expect(" UP ", "expected -22.6 dBm", "Z/z span")
        with (work / "log").open("a") as log:
            log.write("\n".join(lines(60, 65, **DARK)) + "\n")
        terminal.expect(" STALE ", "ALARM down, stale")
        terminal.type("q")
        assert terminal.ends() == 0 and "Recording: kept" in terminal.text()
    assert linkctl.open_recording("kept").summary.reports == 62
