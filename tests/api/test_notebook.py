"""The example notebook runs in a real kernel, and results show themselves there and in a terminal."""

import pickle
import re
from datetime import datetime

import nbformat
import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient
from support import ROOT

import linkctl

STORED = ROOT / "tests" / "format1"
HOSTILE = {"name": "<script>[bold]x"}
RESULTS = {
    linkctl.Run: lambda: linkctl.run("passing", "tmos", duration=2, settings=HOSTILE),
    linkctl.Budget: lambda: linkctl.budget("coherent-100g", settings=HOSTILE),
    linkctl.Analysis: lambda: linkctl.analyze("paper-weak", np.float32(17)),
    linkctl.Comparison: lambda: linkctl.compare(
        "fast-fading", ["tmos", "margin"], seeds=np.int64(2), duration=1, settings=HOSTILE, jobs=1
    ),
    linkctl.Sweep: lambda: linkctl.sweep(
        "fast-fading", {"pointing.sigma": np.arange(1, 3)}, "tmos", duration=1, settings=HOSTILE, jobs=1
    ),
    linkctl.Plan: lambda: linkctl.plan("synthetic-year", start=datetime(2021, 4, 1), duration="2d", settings=HOSTILE),
    linkctl.Record: lambda: linkctl.read_record("bundled:synthetic-buoy.txt"),
}


def test_the_example_notebook_runs_and_writes_nothing(work):
    notebook = nbformat.read(ROOT / "docs" / "examples" / "year-to-policy.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    long_call = "linkctl.api.progress._AFTER_S = 0\n_ = linkctl.simulate('calm-sea', 'tmos', duration=1)"
    brief = "from linkctl.studies.plan.emulation import effort as e\ne._MANY, e._MANY_LONG = e._MANY_ROUGH, []"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(brief))
    notebook.cells.append(nbformat.v4.new_code_cell(long_call))
    client, sent = NotebookClient(notebook, timeout=900, resources={"metadata": {"path": work}}), []
    process = client.process_message
    client.process_message = lambda message, *place: (sent.append(str(message["content"])), process(message, *place))[1]
    client.execute()
    shown = {cell.source.splitlines()[-1]: cell.outputs[-1] for cell in notebook.cells if cell.get("outputs")}
    for name in ("record", "budget", "plan", "worst", "comparison"):
        assert "<table" in shown[name].data["text/html"]
    for name in ("plan", "run", "comparison"):
        assert {"image/png", "image/svg+xml"} & set(shown[f"{name}.plot()"].data)
    assert "Wary" in shown["comparison"].data["text/plain"]
    assert any("calm-sea <progress" in message for message in sent)
    assert notebook.cells[-1].outputs[-1].data["text/html"] == ""
    assert not list(work.iterdir())


@pytest.mark.parametrize("kind", RESULTS, ids=lambda kind: kind.__name__)
@pytest.mark.usefixtures("brief_plans")
def test_a_result_draws_and_describes_itself(work, kind):
    result = pickle.loads(pickle.dumps(RESULTS[kind]()))
    assert type(result) is kind
    assert 3 < len(repr(result).splitlines()) < 40
    assert "<table" in result._repr_html_()
    assert "<script" not in result._repr_html_()
    figure = result.plot()
    assert isinstance(figure, Figure)
    assert figure.axes
    assert not list(work.iterdir())


def test_stored_results_draw_and_describe_themselves():
    for kind in ("run", "comparison", "sweep"):
        result = getattr(linkctl, f"open_{kind}")(STORED / kind)
        assert "Gb/s" in repr(result)
        assert result.plot().axes


def test_a_records_fields_line_up_by_time(work):
    (work / "buoy.csv").write_text("time,hs_m,visibility_m\n2020-03-01T00:00Z,1.5,\n2020-03-01T01:00Z,2,800\n")
    record = linkctl.read_record(work / "buoy.csv")
    table = pandas.DataFrame(record.table).set_index("time")
    assert table.loc["2020-03-01 01:00", ["hs_m", "visibility_m"]].tolist() == [2, 800]
    assert table["visibility_m"].isna().tolist() == [True, False]
    hs_m = record.fields["hs_m"]
    assert pandas.Series(hs_m, hs_m.time).equals(table["hs_m"])
    assert np.mean(hs_m) == hs_m.values.mean() == 1.75
    with pytest.raises(linkctl.InputError, match="did you mean 'mmsi'"):
        linkctl.read_record(work / "buoy.csv", msi=1)
    ship = linkctl.read_record("bundled:synthetic-passing.csv", mmsi=np.int64(999000002))
    assert ship.fields["latitude_deg"].values[0] > 56.01


def test_the_code_in_the_manual_runs(work, capsys):
    scope = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL):
        exec(code, scope)
    assert scope["snr_db"].shape == (5000, 5)
    assert "rough-sea: 5 s" in capsys.readouterr().out
    assert not list(work.iterdir())
