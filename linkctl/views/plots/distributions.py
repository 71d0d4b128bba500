"""A run's distributions: SNR, modes, and the lengths of fades and outages."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.base.errors import InputError
from linkctl.inputs.scenario.prepare import prepare
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.expected.conditions import beyond_closed_form, changes_with_time, laws_over_run
from linkctl.runs.scoring.summary import Summary
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.scales import plain_log_ticks
from linkctl.views.plots.parts.style import BLUE, GREY, VERMILION, legend_above, literal, mode_colours

_BARS = 70
_SHOWN_FROM_DB = -30.0


def modes_chart(names: Sequence[str], shares: Sequence[float], closed_form: Sequence[float] | None = None) -> Chart:
    def draw(surface: Surface) -> None:
        axes, places = surface.subplots(), np.arange(len(names))
        axes.barh(places, 100 * np.array(shares), color=mode_colours(len(places) - 1), edgecolor=GREY, linewidth=0.5)
        if closed_form:
            axes.plot(100 * np.array(closed_form), places, "D", color=VERMILION, markersize=4, label="closed form")
        axes.set_yticks(places, [literal(name, 16) for name in names], fontsize=9.5 if len(names) < 14 else 8)
        axes.set(xlabel="Share of wavelength-blocks (%)", ylim=(-0.7, len(names) - 0.3))
        axes.grid(visible=False, axis="y")
        legend_above(axes)

    return Chart("Modes", "", draw, max(3.2, 0.8 + 0.14 * len(names)))


def mark_thresholds(axes: Axes, thresholds_db: Sequence[float]) -> None:
    axes.vlines(thresholds_db, 0, 1, color=GREY, linewidth=0.6, linestyle=":", transform=axes.get_xaxis_transform())


def snr_chart(summary: Summary, source: Setup | Scenario, *, closed_form: bool = True) -> Chart | None:
    """None if there was never a signal."""
    scenario, histogram = source.scenario if isinstance(source, Setup) else source, summary.snr_histogram
    counts = np.array(histogram["counts"], dtype=float)
    edges = histogram["from_db"] + histogram["step_db"] * np.arange(len(counts) + 1)
    shares = counts / max(1, counts.sum())
    # The far tails are left out, so that the bulk fills the plot.
    kept = np.flatnonzero((edges[:-1] >= _SHOWN_FROM_DB) & (shares > 0))
    if not len(kept):
        return None
    bulk = np.cumsum(shares[kept]) / shares[kept].sum()
    first, last = kept[np.searchsorted(bulk, [0.002, 0.9995])]
    group = -(-(last + 1 - first) // _BARS)
    starts = np.arange(first, last + 1, group)
    bars = histogram["from_db"] + histogram["step_db"] * np.append(starts, starts[-1] + group)
    measured = np.add.reduceat(shares[: starts[-1] + group], starts) / np.diff(bars)
    theory, remark = _closed_form(source, scenario, summary.duration_s, bars) if closed_form else (None, "")

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        axes.stairs(measured, bars, fill=True, color=BLUE, alpha=0.5, label="emulated")
        if theory is not None:
            axes.stairs(theory, bars, color=VERMILION, linewidth=1.4, baseline=None, label="closed form")
        mark_thresholds(axes, scenario.link.thresholds_db)
        axes.set(xlabel="True SNR (dB)", ylabel="Probability density (per dB)", xlim=(bars[0] - 0.5, bars[-1] + 0.5))
        axes.grid(visible=False, axis="x")
        legend_above(axes)

    below = shares[:first].sum()
    tail = f" {wording.percent(below)} of blocks lie to the left of the plot." if below >= 0.005 else ""
    return Chart("SNR", f"Dotted lines are the mode thresholds.{tail} {remark}".strip(), draw)


def _closed_form(
    source: Setup | Scenario, scenario: Scenario, duration_s: float, edges_db: Floats
) -> tuple[Floats | None, str]:
    if scenario.trace.record:
        return None, "A measured trace has no closed form."
    try:
        laws = laws_over_run(source if isinstance(source, Setup) else prepare(source), duration_s)
    except InputError as error:
        return None, f"The closed form needs the run's records: {error}"
    below = sum(weight * law.cdf(edges_db) for law, weight in laws.items())
    remarks = [caveat["text"] for caveat in beyond_closed_form(scenario)]
    if changes_with_time(scenario):
        remarks.insert(0, "The closed form is averaged over the run's conditions.")
    return np.diff(below) / np.diff(edges_db), " ".join(remarks)


def durations_chart(summary: Summary) -> Chart:
    kinds = (("fades", summary.fades, BLUE, -0.2), ("outages", summary.outages, VERMILION, 0.2))
    bins = [item["from_s"] for _, found, _, _ in kinds for item in found["histogram"]]
    shortest_s, octaves = min(bins), round(np.log2(max(bins) / min(bins))) + 1

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        for name, found, colour, shift in kinds:
            places = [np.log2(item["from_s"] / shortest_s) + 0.5 + shift for item in found["histogram"]]
            counts, label = [item["count"] for item in found["histogram"]], f"{name} ({found['count']:,})"
            hatch = "//" * (shift > 0)
            axes.bar(places or [0], counts or [0], 0.38, color=colour, label=label, hatch=hatch, edgecolor="white")
        ticks = range(0, octaves + 1, -(-octaves // (4 if is_narrow(surface) else 10)))
        axes.set_xticks(ticks, [wording.duration(shortest_s * 2**octave) for octave in ticks])
        most = max(item["count"] for _, found, _, _ in kinds for item in found["histogram"])
        axes.set(
            xlabel="Duration, in bins that double", ylabel="Count", xlim=(0, octaves), ylim=(0.6, max(6, 1.3 * most))
        )
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis, most=5)
        legend_above(axes)

    caption = (
        "In a fade no mode could get through on any wavelength. In an outage nothing was delivered, for any reason."
    )
    return Chart("Fades and outages", caption, draw, 2.6, wide=True)
