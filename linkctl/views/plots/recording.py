"""A real terminal over time, beside what was expected of it. Silence is a gap in every line."""

import numpy as np
from matplotlib.axes import Axes

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.base.dates import parse_date
from linkctl.bridges.telemetry.alarms import CODES
from linkctl.bridges.telemetry.recording import TerminalRecording
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.views.plots.distributions import modes_chart
from linkctl.views.plots.parts.binned import Binned
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.scales import Clock, plain_log_ticks
from linkctl.views.plots.parts.style import BLUE, GREEN, GREY, ORANGE, VERMILION, legend_above

_POINTS, _SPAN_DB = 600, 50


class _Traces(Binned):
    def __init__(self, recording: TerminalRecording) -> None:
        lit = {
            name: np.where(values > NO_SIGNAL_DB, values, np.nan) if name.endswith(("_db", "_dbm")) else values
            for name, values in recording.timeline.items()
        }
        super().__init__(lit, _POINTS)
        self.summary, self.least_snr_db = recording.summary, recording.scenario.link.delivery_db[0]
        self.clock = Clock(float(self.edges_s[-1]), parse_date(self.summary.start).timestamp())
        self.edges = self.clock.x(self.edges_s)

    def steps(self, axes: Axes, values: Floats, colour: str, label: str | None = None, style: str = "-") -> None:
        if np.isfinite(values).any():
            axes.stairs(values, self.edges, baseline=None, color=colour, label=label, linestyle=style, linewidth=1.2)

    def share(self, values: Floats) -> Floats:
        weighted = np.nan_to_num(values) * self.lengths_s
        return np.asarray(np.add.reduceat(weighted, self.starts) / np.add.reduceat(self.lengths_s, self.starts))


def recording_charts(recording: TerminalRecording) -> list[Chart]:
    summary = recording.summary
    if not len(recording.timeline.get("time_s", ())):
        return []
    data = _Traces(recording)
    panels = [
        (_level, 1.7, data.has("snr_mean_db")),
        (_excess, 1.0, data.has("excess_loss_db")),
        (_visibility, 0.8, data.has("visibility_m") and np.nanmin(data.column("visibility_m")) > 0),
        (_range, 0.7, data.has("range_m") and np.nanstd(data.column("range_m")) > 1),
        (_state, 0.8, True),
        (_alarms, 0.8, bool(summary.alarms)),
    ]
    shown = [(panel, height) for panel, height, present in panels if present]

    def draw(surface: Surface) -> None:
        heights = [height for _, height in shown]
        rows = surface.subplots(len(shown), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        for axes, (panel, _) in zip(rows, shown, strict=True):
            panel(axes, data)
            legend_above(axes, 2 if is_narrow(surface) and panel is _level else 4)
        data.clock.dress(rows[-1], 5 if is_narrow(surface) else 10)
        surface.align_ylabels(rows)

    caption = (
        "Weather moves the measured and the expected line together. A gap between them is a loss that the scenario "
        "does not explain, such as a salted window or a bad alignment. A line breaks where there was no light or no "
        f"report. A point covers {wording.duration(data.size * float(np.median(data.lengths_s)))}."
    )
    height_in = 0.6 + 1.15 * sum(height for _, height in shown)
    modes = (
        [modes_chart(summary.mode_names, summary.mode_share, None)]
        if summary.mode_share and summary.mode_share[2:]
        else []
    )
    return [Chart("Measured against expected", caption, draw, height_in, wide=True), *modes]


def _level(axes: Axes, data: _Traces) -> None:
    in_dbm = data.has("received_dbm")
    names = (
        ("received_dbm", "received_min_dbm", "expected_dbm")
        if in_dbm
        else ("snr_mean_db", "snr_min_db", "expected_snr_db")
    )
    mean, least, expected = data.mean(names[0]), data.reduced(np.fmin, names[1]), data.mean(names[2])
    axes.fill_between(
        data.edges,
        np.append(least, least[-1]),
        np.append(mean, mean[-1]),
        step="post",
        color=BLUE,
        alpha=0.2,
        linewidth=0,
        label="down to the least",
    )
    data.steps(axes, mean, BLUE, "measured")
    data.steps(axes, expected, ORANGE, "expected", "--")
    floor = float(np.nanmedian(data.column(names[0]) - data.column("margin_db"))) if in_dbm else data.least_snr_db
    axes.axhline(floor, color=VERMILION, linewidth=0.8, linestyle=":", label="lowest mode")
    low, high = axes.get_ylim()
    axes.set(ylabel="Power (dBm)" if in_dbm else "SNR (dB)", ylim=(max(low, min(high, floor + 35) - _SPAN_DB), high))


def _excess(axes: Axes, data: _Traces) -> None:
    data.steps(axes, data.mean("excess_loss_db"), BLUE)
    axes.axhline(
        data.summary.alarm_settings["excess_loss_db"], color=VERMILION, linewidth=0.8, linestyle=":", label="alarm"
    )
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_ylabel("Excess\nloss (dB)")


def _visibility(axes: Axes, data: _Traces) -> None:
    km = data.mean("visibility_m") / 1000
    data.steps(axes, km, GREY)
    axes.set(yscale="log", ylabel="Visibility\n(km)", ylim=(np.nanmin(km) / 2, np.nanmax(km) * 2))
    plain_log_ticks(axes.yaxis)


def _range(axes: Axes, data: _Traces) -> None:
    data.steps(axes, data.mean("range_m") / 1000, GREY)
    axes.set_ylabel("Range\n(km)")


def _state(axes: Axes, data: _Traces) -> None:
    covered = 100 * data.share(data.column("coverage"))
    up = 100 * data.share(data.column("coverage") * data.column("availability"))
    bands = (0 * up, up, GREEN, "up"), (up, covered, VERMILION, "down"), (covered, 0 * up + 100, "#bbbbbb", "stale")
    for low, high, colour, label in bands:
        axes.stairs(high, data.edges, baseline=low, fill=True, color=colour, label=label, linewidth=0)
    axes.set(ylabel="Time (%)", ylim=(0, 100))


def _alarms(axes: Axes, data: _Traces) -> None:
    for place, code in enumerate(CODES):
        for alarm in (each for each in data.summary.alarms if each["code"] == code):
            ends = data.clock.x([alarm["start_s"], alarm["start_s"] + alarm["duration_s"]])
            axes.plot(
                ends, [place, place], color=VERMILION, linewidth=6, solid_capstyle="butt", marker="|", markersize=6
            )
    axes.set(yticks=range(len(CODES)), yticklabels=CODES, ylim=(len(CODES) - 0.5, -0.5))
