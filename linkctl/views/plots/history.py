"""A run's timeline on one time axis. A long run is drawn as bands from least to greatest, so nothing brief is lost."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.folder.timeline import REVERSE
from linkctl.views.plots.parts.binned import Binned, Timeline
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.scales import Clock, plain_log_ticks, rate_scale
from linkctl.views.plots.parts.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILION,
    cause_look,
    legend_above,
    literal,
    mode_colours,
)

_POINTS, _NARROW_POINTS = 600, 200
_OUTAGE_SHARES = (0.01, 0.1, 0.9)  # of a point's time: where an outage's mark grows taller
_MODES_NAMED = 9
_POWER_SPAN_DB = 50


class _Traces(Binned):
    def __init__(self, timeline: Timeline, most: int, scenario: Scenario) -> None:
        super().__init__(timeline, most)
        self.link, self.traffic, self.radio = scenario.link, scenario.traffic, scenario.radio
        # The prefix of each direction's columns, its colour, and its name where there are two.
        self.ways: list[tuple[str, str, str | None]] = [("", BLUE, None)]
        if self.has(f"{REVERSE}goodput_bps"):
            self.ways = [("", BLUE, "forward"), (REVERSE, GREEN, "reverse")]
        self.clock = Clock(float(self.edges_s[-1]), scenario.start.timestamp() if scenario.start else None)
        self.edges = self.clock.x(self.edges_s)
        self.time = np.concatenate([self.edges[:1], (self.edges[1:] + self.edges[:-1]) / 2, self.edges[-1:]])

    def each_way(self, name: str) -> Floats:
        return np.concatenate([self.column(prefix + name) for prefix, _, _ in self.ways])

    def line(self, name: str) -> Floats:
        """The first and last points are held to the ends of the axis."""
        return np.pad(self.mean(name), 1, "edge")

    def band(self, least: str, greatest: str) -> tuple[Floats, Floats]:
        return np.pad(self.reduced(np.fmin, least), 1, "edge"), np.pad(self.reduced(np.fmax, greatest), 1, "edge")

    def draw(
        self, axes: Axes, name: str, colour: str, label: str | None = None, least: str | None = None, unit: float = 1
    ) -> None:
        """The mean as a line, in a band from the least to the greatest."""
        if self.size > 1 or least:
            low, high = self.band(least or name, name)
            axes.fill_between(self.time, low / unit, high / unit, color=colour, alpha=0.25, linewidth=0)
        axes.plot(self.time, self.line(name) / unit, color=colour, label=label, linewidth=1)

    def swing(self, axes: Axes, name: str, colour: str, label: str) -> None:
        """For motion, whose mean says nothing."""
        if not np.nan_to_num(self.column(name)).any():  # a shore terminal
            return
        if self.size < 3:
            self.draw(axes, name, colour, label)
        else:
            axes.fill_between(self.time, *self.band(name, name), color=colour, alpha=0.6, linewidth=0, label=label)


def history_chart(timeline: Timeline, scenario: Scenario) -> Chart:
    whole = Binned(timeline, _POINTS)

    def moves(*names: str) -> bool:
        return any(np.nan_to_num(whole.column(f"{ship}_{name}")).any() for ship in ("tx", "rx") for name in names)

    panels: list[tuple[Callable[[Axes, _Traces], None], float, bool]] = [
        (_range, 0.8, whole.has("range_m")),
        (_sea, 0.6, whole.has("hs_m")),
        (_visibility, 0.8, whole.has("visibility_m")),
        (_precipitation, 0.8, bool((whole.column("precipitation_mm_h") > 0).any())),
        (_turbulence, 0.7, len(np.unique(np.nan_to_num(whole.column("cn2")))) > 1),
        (_angles, 0.9, moves("roll_deg", "pitch_deg")),
        (_heave, 0.7, moves("heave_m")),
        (_power, 0.9, whole.has("received_dbm")),
        (_snr, 1.4, True),
        (_modes, 1.4, True),
        (_radio, 0.9, whole.has("radio_received_dbm")),
        (_on_radio, 0.5, whole.has("radio_share")),
        (_goodput, 1.3, True),
        (_latency, 1.1, whole.has("traffic_loss")),
        (_traffic_loss, 0.7, whole.has("traffic_loss")),
        (_outages, max(0.7, 0.28 * len(whole.down_shares())), True),
    ]
    shown = [(panel, height) for panel, height, present in panels if present]
    heights = [height for _, height in shown]

    def draw(surface: Surface) -> None:
        narrow = is_narrow(surface)
        data = _Traces(timeline, _NARROW_POINTS if narrow else _POINTS, scenario)
        rows = surface.subplots(len(shown), sharex=True, height_ratios=heights)
        for axes, (panel, _) in zip(rows, shown, strict=True):
            panel(axes, data)
            if narrow:
                legend_above(axes, 5 if panel is _modes and max(map(len, data.link.mode_names)) < 8 else 4)
            elif axes.get_legend_handles_labels()[1]:
                axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, reverse=panel is _modes)
        data.clock.dress(rows[-1], 5 if narrow else 10)
        surface.align_ylabels(rows[:-1])

    step = wording.duration(whole.size * whole.lengths_s[0])
    caption = (
        "Lines are means and bands reach from the least to the greatest; the SNR band reaches down to the worst single "
        "block. Every outage, however brief, has a mark in the lowest panel, which grows taller as the link is down "
        f"for 1, 10 and 90 % of the time. At full width a point covers {step}."
    )
    height_in = 0.5 + 1.1 * sum(heights)
    return Chart("Over time", caption, draw, height_in, wide=True, narrow_height_in=height_in + 1.2)


def _from_zero(axes: Axes, label: str, greatest: float) -> None:
    axes.set(ylabel=label, ylim=(0, 1.15 * greatest if greatest > 0 else 1))


def _range(axes: Axes, data: _Traces) -> None:
    data.draw(axes, "range_m", GREY, unit=1000)
    _from_zero(axes, "Range\n(km)", float(np.nanmax(data.column("range_m"))) / 1000)


def _sea(axes: Axes, data: _Traces) -> None:
    data.draw(axes, "hs_m", BLUE)
    _from_zero(axes, "Hs (m)", float(np.nanmax(data.column("hs_m"))))


def _visibility(axes: Axes, data: _Traces) -> None:
    seen_m = np.maximum(data.column("visibility_m"), 1)
    data.draw(axes, "visibility_m", GREEN)
    axes.set(ylabel="Visibility\n(m)", ylim=(np.nanmin(seen_m) / 1.6, np.nanmax(seen_m) * 1.6))
    axes.set_yscale("log")
    plain_log_ticks(axes.yaxis, most=4)


def _precipitation(axes: Axes, data: _Traces) -> None:
    axes.fill_between(data.time, np.nan_to_num(data.line("precipitation_mm_h")), color=BLUE, alpha=0.5, linewidth=0)
    _from_zero(axes, "Rain, snow\n(mm/h)", float(np.nanmax(data.column("precipitation_mm_h"))))


def _turbulence(axes: Axes, data: _Traces) -> None:
    data.draw(axes, "cn2", PURPLE, unit=1e-15)
    _from_zero(axes, "Cn² (10⁻¹⁵)", float(np.nanmax(data.column("cn2"))) / 1e-15)


def _angles(axes: Axes, data: _Traces) -> None:
    names = {"tx_roll_deg": BLUE, "rx_roll_deg": GREEN, "tx_pitch_deg": ORANGE, "rx_pitch_deg": GREY}
    for name in sorted(names, key=lambda name: -np.nan_to_num(data.column(name)).std()):
        data.swing(axes, name, names[name], name.removesuffix("_deg").replace("_", " "))
    axes.set_ylabel("Angle (°)")


def _heave(axes: Axes, data: _Traces) -> None:
    data.swing(axes, "tx_heave_m", BLUE, "tx")
    data.swing(axes, "rx_heave_m", ORANGE, "rx")
    axes.set_ylabel("Heave (m)")


def _power(axes: Axes, data: _Traces) -> None:
    for prefix, colour, name in data.ways:
        data.draw(axes, f"{prefix}received_dbm", colour, name)
    low, high = axes.get_ylim()
    axes.set(ylabel="Received\n(dBm)", ylim=(max(min(low, high - 3), high - _POWER_SPAN_DB), high))


def _snr(axes: Axes, data: _Traces) -> None:
    lowest_db, means = data.link.thresholds_db[0], data.each_way("snr_mean_db")
    for prefix, colour, name in data.ways:
        data.draw(axes, f"{prefix}snr_mean_db", colour, name or "best beam", least=f"{prefix}snr_min_db")
    axes.axhline(lowest_db, color=VERMILION, linestyle="--", linewidth=1, label="lowest mode")
    floor_db = lowest_db - 20 if np.nanmax(means) > lowest_db - 10 else np.nanmin(means) - 5
    axes.set(ylabel="SNR (dB)", ylim=(max(floor_db, axes.get_ylim()[0]), max(float(np.nanmax(means)), lowest_db) + 3))


def _modes(axes: Axes, data: _Traces) -> None:
    names = data.link.mode_names
    shares = [100 * data.line(f"share_mode_{mode}") for mode in range(len(names))]
    used = [mode for mode, share in enumerate(shares) if share.max() > 0]
    named = {used[round(place)] for place in np.linspace(0, len(used) - 1, _MODES_NAMED)} if used else set()
    colours, below = mode_colours(len(names) - 1), np.zeros(len(data.time))
    for mode in used:
        label = literal(names[mode], 12) if mode in named else None
        # As pixels: thirty modes' outlines would make most of a page's size.
        look: dict[str, Any] = {"linewidth": 0, "rasterized": len(used) > _MODES_NAMED}
        axes.fill_between(data.time, below, below := below + shares[mode], color=colours[mode], label=label, **look)
    axes.set(ylabel="Modes,\nforward (%)" if data.ways[1:] else "Modes (%)", ylim=(0, 100))


def _radio(axes: Axes, data: _Traces) -> None:
    assert data.radio
    data.draw(axes, "radio_received_dbm", PURPLE)
    least_dbm = min(row.sensitivity_dbm for row in data.radio.mode)
    axes.axhline(least_dbm, color=VERMILION, linestyle="--", linewidth=1, label="lowest mode")
    axes.set_ylabel("Radio\n(dBm)")


def _on_radio(axes: Axes, data: _Traces) -> None:
    axes.fill_between(data.time, 100 * data.line("radio_share"), color=PURPLE, alpha=0.5, linewidth=0)
    axes.set(ylabel="On the\nradio (%)", ylim=(0, 100))


def _goodput(axes: Axes, data: _Traces) -> None:
    rates = [data.each_way("oracle_goodput_bps"), data.each_way("goodput_bps")]
    unit, label = rate_scale(rates)
    oracle = "beam's " * bool(data.radio) + ("oracle, forward" if data.ways[1:] else "oracle")
    axes.plot(data.time, data.line("oracle_goodput_bps") / unit, color=ORANGE, linewidth=1, label=oracle)
    for prefix, colour, name in data.ways:
        data.draw(axes, f"{prefix}goodput_bps", colour, name or ("service" if data.radio else "policy"), unit=unit)
    _from_zero(axes, label, float(np.nanmax(rates)) / unit)


def _latency(axes: Axes, data: _Traces) -> None:
    for prefix, colour, name in data.ways:
        mean, (_, longest) = data.line(f"{prefix}latency_mean_s"), data.band(*[f"{prefix}latency_max_s"] * 2)
        axes.fill_between(data.time, 1e3 * mean, 1e3 * longest, color=colour, alpha=0.25, linewidth=0)
        axes.plot(data.time, 1e3 * mean, color=colour, label=name, linewidth=1)
    deadline_s = data.traffic.deadline_s if data.traffic else None
    if deadline_s:
        axes.axhline(1e3 * deadline_s, color=VERMILION, linestyle="--", linewidth=1, label="deadline")
    most_s = max(np.nan_to_num(data.each_way("latency_max_s")).max(), deadline_s or 0, 3 * data.link.block_s)
    axes.set(ylabel="Latency\n(ms)", ylim=(350 * data.link.block_s, 1600 * most_s))
    axes.set_yscale("log")
    plain_log_ticks(axes.yaxis, most=4)


def _traffic_loss(axes: Axes, data: _Traces) -> None:
    for prefix, colour, name in data.ways:
        data.draw(axes, f"{prefix}traffic_loss", colour, name, unit=0.01)
    _from_zero(axes, "Traffic\nlost (%)", 100 * float(np.nanmax(data.each_way("traffic_loss"))))


def _outages(axes: Axes, data: _Traces) -> None:
    found = data.down_shares()
    for lane, (cause, shares) in enumerate(found.items()):
        heights = (np.searchsorted(_OUTAGE_SHARES, shares) + 1) * (shares > 0)
        for height in np.unique(heights[heights > 0]).tolist():
            hit = np.flatnonzero(heights == height)
            runs = np.split(hit, np.flatnonzero(np.diff(hit) > 1) + 1)
            spans = [(data.edges[run[0]], data.edges[run[-1] + 1] - data.edges[run[0]]) for run in runs]
            axes.broken_barh(spans, (lane - 0.4, 0.2 * height - 0.05), color=cause_look(cause)[0], linewidth=0.5)
    axes.set_yticks(
        np.arange(max(1, len(found))) - 0.2,
        [literal(wording.cause(cause), 16) for cause in found] or ["none"],
        fontsize=8,
    )
    axes.set_ylim(-0.6, max(1, len(found)) - 0.4)
    axes.set_title("Outages", loc="left", fontsize=9.5, pad=1)
    axes.grid(visible=False, axis="y")
