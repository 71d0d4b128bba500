"""One description, three renderings: the order of caveats, and that a command and Python say the same."""

import inspect
import re
from html import unescape

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

import linkctl
from linkctl.cli.main import app
from linkctl.views.description import Description, Fact, Facts, Paragraph, Section, Table
from linkctl.views.render.html import notebook_html
from linkctl.views.render.page import report_page
from linkctl.views.render.text import plain_text, print_description

CAVEATS = [
    {"code": "how", "severity": "info", "text": "An aside."},
    {"code": "given", "severity": "assumption", "text": "A guess."},
    {"code": "on-ber", "severity": "warning", "text": "Of the BER."},
    {"code": "any", "severity": "warning", "text": "Of it all."},
    {"code": "on-hidden", "severity": "warning", "text": "Of a figure in the report."},
]
DESCRIPTION = Description(
    "The title",
    "The answer.",
    caveats=CAVEATS,
    blocks=[
        Facts([Fact("Rate", "1"), Fact("Errors", "2", concerns=["on-ber"]), Fact("Last", "3", concerns=["on-ber"])]),
        Section("More", [Paragraph("Only there.", concerns=["on-hidden"])], report_only=True),
    ],
)
COMMANDS = typer.main.get_command(app).commands


def in_order(text, *words):
    return all(text.count(word) == 1 for word in words) and sorted(words, key=text.index) == list(words)


@pytest.mark.parametrize("render", [plain_text, notebook_html, report_page])
def test_a_warning_stands_once_beside_its_figure_or_else_under_the_answer(render):
    text = render(DESCRIPTION)
    assert in_order(text, "The answer.", "Of it all.", "Of a figure in", "Rate", "Errors", "Of the BER.", "Last")
    assert in_order(text, "Of it all.", "A guess.")
    assert ("Only there." in text) == (render is report_page)


def test_info_is_printed_on_request_and_folded_in_html(capsys):
    print_description(DESCRIPTION)
    brief = capsys.readouterr().out
    print_description(DESCRIPTION, verbose=True)
    assert "An aside." not in brief
    assert "--verbose" in brief
    assert in_order(capsys.readouterr().out, "Of the BER.", "A guess.", "An aside.")
    for render in (notebook_html, report_page):
        assert re.search(r"<details>.*An aside\..*</details>", render(DESCRIPTION))


@given(st.lists(st.integers(1, 40), min_size=1, max_size=12))
def test_a_wide_table_is_split_and_loses_no_cell(widths):
    cells = [chr(ord("a") + index) * width for index, width in enumerate(widths)]
    lines = plain_text(Description("T", "A", blocks=[Table(["H"] * len(cells), [cells])])).splitlines()
    rows = [line.split() for line in lines if line.startswith("a")]
    assert max(map(len, lines)) <= 100
    assert [cells[0], *(cell for row in rows for cell in row[1:])] == cells


def test_the_shell_python_and_jupyter_give_the_same_figures(cli):
    analysis = linkctl.analyze("calm-sea", policy="margin", settings={"link.clear_snr_db": 60})
    printed = cli("analyze", "calm-sea", "--policy", "margin", "--set", "link.clear_snr_db=60").out
    texts = printed, repr(analysis), unescape(re.sub("<[^>]*>", " ", analysis._repr_html_()))
    figures = [re.findall(r"-?\d[\d.e-]*\d", text.partition("Goodput")[2].partition("A0")[0]) for text in texts]
    assert figures[0] == figures[1] == figures[2] != []
    assert all("margin" in text and "under 1e-20" in text for text in texts)


@pytest.mark.parametrize(
    "name", ["run", "analyze", "budget", "plan", "compare", "sweep", "stress", "fit", "tables", "check-policy"]
)
def test_each_option_of_a_command_is_a_keyword_of_its_function(name):
    options = {"settings" if each.name == "sets" else each.name for each in COMMANDS[name].params}
    for_the_shell = {"json", "verbose", "header", *["check"] * (name != "plan")}  # what is printed, or the exit code
    assert options - for_the_shell <= set(inspect.signature(getattr(linkctl, name.replace("-", "_"))).parameters)
    assert "verbose" in options or name == "check-policy"  # which has no notes


def test_an_interrupted_call_carries_what_it_had():
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as ending:
        linkctl.sweep("fast-fading", {"seed": [1, 2, 3]}, "tmos", duration=0.1, jobs=1, progress=interrupt)
    assert (len(ending.value.partial.results), ending.value.partial.complete) == (2, False)


def test_running_out_of_memory_is_said_plainly(cli, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr("linkctl.api.analysis.statistics", exhausted)
    outcome = cli("analyze", "paper-weak")
    assert (outcome.code, outcome.err.startswith("error: out of memory")) == (2, True)


@pytest.mark.parametrize(("rows", "kept"), [("", False), ("time_s\n0\n", True)])
def test_a_full_disk_claims_to_keep_only_what_is_there(cli, work, monkeypatch, rows, kept):
    def full(*arguments):
        raise OSError(28, "No space left on device", str(work / "summary.json"))

    (work / "timeline.csv").write_text(rows)
    monkeypatch.setattr("linkctl.api.analysis.statistics", full)
    assert ("is kept" in cli("analyze", "paper-weak").err) == kept
