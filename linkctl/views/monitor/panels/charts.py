"""SNR, goodput and latency over time. All have the same margins, so that one above the other they line up."""

import numpy as np
from rich.text import Text

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.channel.span import MAX_SNR_DB
from linkctl.runs.scoring.figures import FIGURES
from linkctl.views.monitor.canvas import Cell, joined
from linkctl.views.monitor.glyphs import Glyphs
from linkctl.views.monitor.panels.parts import Dots, Drawn, fit, labels_at, round_ticks
from linkctl.views.monitor.status import DEGRADED_BELOW, traffic_now
from linkctl.views.monitor.view import View

_AXIS = 5  # columns for the scale on the left
LINE_STEPS_DB = (0.5, 1, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20, 50, 100, 200)
_NAMES_FROM_WIDTH, _TIMES_FROM_HEIGHT = 60, 6


class Window:
    """The rows on a chart, so many to a column."""

    def __init__(self, view: View, width: int, height: int, *, names: bool = True) -> None:
        self._view = view
        self.margin = 1 + max(map(len, view.mode_names)) if names and width >= _NAMES_FROM_WIDTH else 0
        self.columns, self.lines = width - _AXIS - self.margin, height - (height >= _TIMES_FROM_HEIGHT)
        # Columns keep their rows from frame to frame, so that the chart scrolls and does not shimmer.
        size = max(1, view.now_rows // 3) * view.zoom
        self._rows = (self.columns - 1) * size + (view.table.dropped + view.index) % size + 1
        self._lengths_s = view.history("interval_s", self._rows)
        self._starts = np.arange(0, len(self._lengths_s), size)
        self._columns_s = np.add.reduceat(self._lengths_s, self._starts)
        self.blank = self.columns - len(self._starts)
        self.span = f"last {wording.duration(float(self._lengths_s.sum()))}"

    def mean(self, name: str, over: float = -np.inf) -> Floats:
        """Of the rows that have a value, and one that is over this."""
        values = self._view.history(name, self._rows)
        known_s = np.where(values > over, self._lengths_s, 0.0)
        total, weight = (np.add.reduceat(each, self._starts) for each in (np.nan_to_num(values) * known_s, known_s))
        return np.asarray(total / np.where(weight > 0, weight, np.nan))

    def reduced(self, how: np.ufunc, name: str) -> Floats:
        return np.asarray(how.reduceat(self._view.history(name, self._rows), self._starts))

    def times(self) -> Text:
        ago_s = np.cumsum(self._columns_s[::-1])
        unit_s = next(unit for unit in (3600, 60, 1) if unit == 1 or ago_s[-1] >= 4 * unit)
        ticks_s = [unit_s * tick for tick in round_ticks(0, ago_s[-1] / unit_s, len(ago_s) // 14 + 1)]
        labels = [
            (
                self.columns - 1 - int(np.searchsorted(ago_s, tick_s)),
                f"-{wording.duration(tick_s)}" if tick_s else "now",
            )
            for tick_s in ticks_s
        ]
        return Text(" " * _AXIS + labels_at(labels, self.columns), "dim")


def snr(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    window, (low, high) = Window(view, width, height), view.snr_range_db
    means_db = window.mean("snr_mean_db")
    reach_db = max(high - 2, min(float(np.nan_to_num(means_db, nan=low).max()), MAX_SNR_DB))
    # Each line's middle is a round figure, so that the scale's labels are exact.
    step = next((db for db in LINE_STEPS_DB if db * (round(low / db) + window.lines - 0.5) >= reach_db), MAX_SNR_DB)
    lowest = round(low / step)
    low, high = step * (lowest - 0.5), step * (lowest + window.lines - 0.5)
    dots = Dots(window.columns, window.lines, glyphs)

    def depth(snr_db: Floats | float) -> Floats:
        return np.asarray(np.clip((high - snr_db) / (high - low) * window.lines, 0, window.lines - 0.01))

    names: dict[int, str] = {}
    for edge_db, name in zip(view.scenario.link.thresholds_db, view.mode_names[1:], strict=True):
        if names.setdefault(int(y := depth(edge_db)), name) == name:
            for x in range(0, window.columns, 2):
                dots.dot(x, float(y), ".", "dim")
    xs = (window.blank + 0.5 + np.arange(window.columns - window.blank)).tolist()
    for values, plain, style in (
        (window.reduced(np.fmin, "snr_min_db"), "'", "magenta"),
        (means_db, "*", "cyan"),
    ):
        dots.line(list(zip(xs, depth(values).tolist(), strict=True)), plain, style)
    middles = enumerate(reversed(range(lowest, lowest + window.lines)))
    scale = {row: f"{count * step:g}" for row, count in middles if count % 2 == 0}
    lines = [
        Text.assemble(
            (f"{scale.get(row, ''):>4} ", "dim"),
            joined(cells),
            (f" {names.get(row, '')}" if window.margin else "", "dim"),
        )
        for row, cells in enumerate(dots.cells)
    ]
    return Drawn(f"SNR in dB, {window.span}", [*lines, window.times()], "best wavelength: mean, and worst block")


def goodput(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    window = Window(view, width, height)
    ours, oracle, up = (window.mean(name) for name in ("goodput_bps", "oracle_goodput_bps", "availability"))
    top = max(float(np.nan_to_num(oracle).max()), float(ours.max()), 1.0)
    size, unit = wording.rate_unit(top)
    top = _round_up(top / size) * size
    scale = {0: "0", window.lines - 1: f"{top / size:.4g}"}
    if window.lines >= 5 and window.lines % 2:
        scale[window.lines // 2] = f"{top / size / 2:.3g}"
    columns = list(zip((ours / top * window.lines).tolist(), (oracle / top * window.lines).tolist(), up, strict=True))

    def cell(level: int, got: float, best: float, share_up: float) -> Cell:
        if not level and share_up == 0:
            return glyphs.outage, "bold red"
        if got - level < 0.3 and 0.5 < best - level <= 1.5:
            return glyphs.ceiling, "magenta"
        return glyphs.level(got - level), "yellow" if share_up < DEGRADED_BELOW else "green"

    lines = [_bars(window, scale, level, [cell(level, *each) for each in columns]) for level in range(window.lines)][
        ::-1
    ]
    key = f"{glyphs.ceiling} oracle  {glyphs.outage} down"
    return Drawn(f"Goodput in {unit}, {window.span}", [*lines, window.times()], key)


def traffic(view: View, glyphs: Glyphs, width: int, height: int) -> Drawn:
    """The longest latency, on a scale that reaches the deadline at least."""
    if not (stream := view.scenario.traffic):
        return Drawn("Traffic", [Text("This run has no [traffic].", "dim")])
    lost, late = (FIGURES[name].format(view.so_far(name)) for name in ("traffic_loss", "traffic_late"))
    facts = [*traffic_now(view), f"run: lost {lost}, late {late}"]
    lines = [fit(list(zip((0, 1, 3, 4, 2), map(Text, facts), strict=True)), width)]
    window = Window(view, width, max(1, height - 1))
    longest_s, losses = np.nan_to_num(window.reduced(np.fmax, "latency_max_s")), window.mean("traffic_loss")
    top_s = _round_up(max(float(longest_s.max()), stream.deadline_s))
    size, unit = (1e-3, "ms") if top_s < 1 else (1.0, "s")
    scale = {0: "0", window.lines - 1: f"{top_s / size:.4g}"}

    def cell(level: int, latency_s: float, loss: float) -> Cell:
        if not level and loss > 0:
            return glyphs.outage, "bold red"
        filled = max(latency_s / top_s * window.lines, 0.13 * (latency_s > 0))  # the least latency is still seen
        return glyphs.level(filled - level), "yellow" if latency_s > stream.deadline_s else "green"

    columns = list(zip(longest_s.tolist(), losses.tolist(), strict=True))
    lines += [_bars(window, scale, level, [cell(level, *each) for each in columns]) for level in range(window.lines)][
        ::-1
    ]
    title = f"Latency in {unit}, {window.span}"
    return Drawn(
        title, [*lines, window.times()], f"{wording.bit_rate(stream.rate_bps)} of traffic  {glyphs.outage} lost"
    )


def _bars(window: Window, scale: dict[int, str], level: int, cells: list[Cell]) -> Text:
    return Text.assemble((f"{scale.get(level, ''):>4} ", "dim"), " " * window.blank, joined(cells))


def _round_up(value: float) -> float:
    power = 10 ** np.floor(np.log10(value))
    return float(next(step * power for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * power >= value * (1 - 1e-9)))
