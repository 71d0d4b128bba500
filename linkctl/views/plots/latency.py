"""What an interleaver's depth buys, against the latency that it costs."""

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.runs.scoring.figures import FIGURES
from linkctl.studies.trials.job import Result
from linkctl.views.plots.parts.chart import Chart, Surface, is_narrow
from linkctl.views.plots.parts.points import grouped, over_seeds
from linkctl.views.plots.parts.scales import plain_log_ticks, rate_scale
from linkctl.views.plots.parts.style import COLOURS, MARKERS, legend_above, literal

_LEAST_LOSS, _LEAST_MS = 1e-6, 1.0


def latency_chart(families: dict[str, list[Result]], key: str) -> Chart:
    """`key` is the depth's. Without traffic, the latency is the most that the frames add."""
    runs = [run for family in families.values() for run in family]
    depths_s, carried = sorted({run["settings"][key] for run in runs}), all(run.get("traffic") for run in runs)
    size, rate_label = rate_scale([run["goodput_bps"] for run in runs])

    def means(family: list[Result], figure: str) -> Floats:
        at = grouped(family, key)
        return np.array([over_seeds(at(depth_s), figure)[1] for depth_s in depths_s])

    def draw(surface: Surface) -> None:
        rate, loss = surface.subplots(*((2, 1) if is_narrow(surface) else (1, 2)), sharex=True)
        for index, (name, family) in enumerate(families.items()):
            ms = np.maximum(1000 * (means(family, "latency_p99_s") if carried else 2 * np.array(depths_s)), _LEAST_MS)
            lost = means(family, "traffic_loss") if carried else 1 - means(family, "availability")
            look = {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "markersize": 4}
            rates = means(family, "goodput_bps") / size
            order = np.argsort(ms)
            rate.plot(ms[order], rates[order], label=literal(name, 24), **look)
            loss.plot(ms[order], np.maximum(lost, _LEAST_LOSS)[order], **look)
            for depth_s, point in zip(depths_s if index == 0 else (), zip(ms, rates, strict=True), strict=False):
                label = wording.duration(depth_s) if depth_s else "none"
                rate.annotate(label, point, (0, 5), textcoords="offset points", ha="center", fontsize="small")
        across = f"{FIGURES['latency_p99_s'].label} (ms)" if carried else "Latency of two frames (ms)"
        rate.set(xscale="log", xlabel=across, ylabel=rate_label, xmargin=0.1, ymargin=0.12)
        loss.set(xlabel=across, yscale="log", ylabel="Share of the traffic lost" if carried else "Share of time down")
        plain_log_ticks(rate.xaxis, most=5)
        if list(families) != ["plan"]:
            legend_above(rate, 2)

    caption = f"Each point is one depth, as a mean over seeds. A share is drawn no lower than {_LEAST_LOSS:g}."
    return Chart("Goodput and loss against latency", caption, draw, 3.6, wide=True, narrow_height_in=4.8)
