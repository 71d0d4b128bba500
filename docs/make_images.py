"""Make the pictures in docs/images from real runs: `make images`."""

import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import pyte
from PIL import Image
from terminal_picture import dim_as_italic, photograph

import linkctl
from linkctl.views.plots.comparison import comparison_charts
from linkctl.views.plots.history import history_chart
from linkctl.views.plots.parts.chart import Chart, alone
from linkctl.views.plots.sweep import sweep_charts
from linkctl.views.plots.tables import charts as table_charts
from linkctl.views.plots.voyage import range_chart, tracks_chart
from linkctl.views.plots.year import calendar_chart

DOCS = Path(__file__).resolve().parent
IMAGES = DOCS / "images"


def monitor(scratch: Path) -> None:
    sys.path.insert(0, str(DOCS.parent / "tests"))
    from terminal import Terminal

    size = {"columns": 120, "lines": 40}
    with Terminal("monitor", "rough-sea", "--out", scratch / "live", **size) as terminal:
        terminal.expect("0:00:21/")
        screen = pyte.Screen(**size)
        pyte.ByteStream(screen).feed(dim_as_italic(terminal.raw))
        photograph(screen, IMAGES / "monitor.png")
        terminal.type("q")
        terminal.ends()


def terminal(scratch: Path) -> None:
    """A run's own telemetry, with a blockage, a silence and a salted window put into it."""
    from terminal import Terminal

    linkctl.simulate("long-range", duration=150, out=scratch / "trial")
    linkctl.export(scratch / "trial", scratch / "sent", format="telemetry")
    reports = [json.loads(line) for line in (scratch / "sent").read_text().splitlines()]
    for report in reports[400:460]:
        report.update(power_dbm=-40, locked=False)
    for report in reports[900:]:
        report["power_dbm"] -= 5
    del reports[620:700]
    (scratch / "synthetic.jsonl").write_text("".join(json.dumps(report) + "\n" for report in reports))
    size, words = {"columns": 120, "lines": 40}, ("--follow", scratch / "synthetic.jsonl", "--speed", 10)
    with Terminal("monitor", "long-range", *words, "--out", scratch / "kept", **size) as shown:
        shown.expect("0:02:0")
        screen = pyte.Screen(**size)
        pyte.ByteStream(screen).feed(dim_as_italic(shown.raw))
        photograph(screen, IMAGES / "terminal.png")
        shown.type("q")
        shown.ends()


def save(name: str, *rows: list[Chart | None]) -> None:
    placed, y = [], 0
    for row in rows:
        x = bottom = 0
        for chart in filter(None, row):
            alone(chart).savefig(drawing := io.BytesIO(), format="png", dpi=96)
            part = Image.open(drawing)
            placed.append((part, x, y))
            x, bottom = x + part.width, max(bottom, y + part.height)
        y = bottom
    image = Image.new("RGB", (max(x + part.width for part, x, _ in placed), y), "white")
    for part, x, top in placed:
        image.paste(part, (x, top))
    keep(name, image)


def keep(name: str, image: Image.Image) -> None:
    """In a palette of 256 colours, which makes the file a third of the size."""
    few = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    few.save(IMAGES / f"{name}.png", optimize=True)


def figures() -> None:
    replay = linkctl.run("buoy-replay")
    save("replay", [history_chart(replay.timeline, replay.scenario)])
    voyage = linkctl.run("passing").timeline
    save("voyage", [tracks_chart(voyage), range_chart(voyage)])
    save("calendar", [calendar_chart(linkctl.plan("synthetic-year"))])
    save("table", [*table_charts(linkctl.load_scenario("fast-fading"))])
    policies = "tmos", "margin:margin_db=5", "olla", "table", "adaptive", "oracle"
    differences, *others = comparison_charts(linkctl.compare("fast-fading", policies), "fast-fading")
    save("comparison", [differences], [*others[:2]])  # the rest is the table
    axes = {"sea.state": [2, 3, 4, 5, 6, 7, 8], "fog.visibility_m": [600, 700, 1000, 2000, 8000]}
    wanted = {"limits.min_availability": 0.99}
    save("envelope", [*sweep_charts(linkctl.sweep("rough-sea", axes, duration="2m", settings=wanted))])


def paper(scratch: Path) -> None:
    command = [sys.executable, "-m", "linkctl", "reproduce", "--out", str(scratch / "paper")]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    for name in ("3-outage-mu", "9-outage-clear-snr"):
        keep(name[2:], Image.open(scratch / "paper" / f"{name}.png"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        monitor(Path(folder))
        terminal(Path(folder))
        figures()
        paper(Path(folder))
