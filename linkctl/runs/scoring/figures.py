"""Every figure of a run, declared once. Summaries, timelines, comparisons, sweeps and [limits] follow from FIGURES."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base import wording
from linkctl.base.arrays import Floats
from linkctl.channel.losses.registry import LOSSES
from linkctl.control.delivery.causes import STARTUP
from linkctl.inputs.scenario.keys.link import Link
from linkctl.runs.scoring.intervals import BEAM_JUDGED, BEAM_UP, ON_RADIO, RADIO_UP, Intervals

RunDict = Mapping[str, Any]  # a summary as a dict, of any release, or one of its directions
Pooling = Callable[[Floats, Floats], Any]  # of values and their weights


def _mean(values: Floats, weights: Floats) -> Any:
    return np.average(values, weights=weights)


def _greatest(values: Floats, weights: Floats) -> Any:
    return values.max()


def _least(values: Floats, weights: Floats) -> Any:
    return values.min()


def _mean_power(values: Floats, weights: Floats) -> Any:
    return 10 * np.log10(_mean(10 ** (values / 10), weights))


@dataclass(frozen=True)
class Figure:
    name: str  # its column in timeline.csv and runs.csv
    label: str
    unit: str
    format: Callable[[float | None], str]
    # Its value in each interval of a timeline, or in a whole run. Without one it is not in the timeline.
    measure: Callable[[Intervals, Link], ArrayLike] | None = None
    pooling: Pooling = _mean  # how it adds up over runs, or over a timeline's rows
    weight: str | None = None  # the figure by which a mean is weighted, besides time
    key: str | None = ""  # its dotted place in a summary, if not its name. None: only the timeline has it
    digits: int = 5  # in the timeline
    limit: str | None = None  # its key in [limits]
    of_traffic: bool = False  # whether only a run with [traffic] has it
    of_radio: bool = False  # likewise with [radio]
    of_link: bool = False  # a duplex link has one for both directions
    only_weighs: bool = False  # it is kept to add another figure up by, and is not worth showing

    @property
    def path(self) -> list[str]:
        return [] if self.key is None else (self.key or self.name).split(".")

    def of(self, run: RunDict) -> Any:
        """None where the run does not have it."""
        found: Any = run if self.path else None
        for key in self.path:
            found = found.get(key) if isinstance(found, Mapping) else None
        return found

    def text(self, run: RunDict) -> str:
        return self.format(self.of(run))

    def pooled(self, runs: Sequence[RunDict]) -> float | None:
        """Over those that have it, of some runs of one length."""
        names = filter(None, (self.name, self.weight))
        columns = {name: np.array([FIGURES[name].of(run) for run in runs], dtype=float) for name in names}
        return self.over_rows(columns, np.ones(len(runs)))

    def over_rows(self, columns: Mapping[str, Floats], lengths_s: Floats) -> float | None:
        """Over those that have it, of a timeline's rows."""
        values, weights = columns[self.name], lengths_s * (columns[self.weight] if self.weight else 1)
        known = np.isfinite(values) & (weights > 0)
        return float(self.pooling(values[known], weights[known])) if known.any() else None


def _ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    return np.asarray(np.asarray(top) / np.where(np.asarray(bottom) > 0, bottom, np.nan))


def _in(unit: str, spec: str) -> Callable[[float | None], str]:
    return partial(wording.number, spec=spec, unit=unit)


def _share(share: float | None) -> str:
    """A small share keeps two significant digits, so that it is never taken for none."""
    return f"{100 * share:.2g} %" if share is not None and 0 < share < 1e-3 else wording.percent(share, 2)


def _loss(at: int) -> Figure:
    loss = LOSSES[at]
    label, key = f"{loss.label} loss", f"loss_db.{loss.name}"
    return Figure(loss.column, label, "dB", _in("dB", ".1f"), lambda run, _: run.means["losses_db"][:, at], key=key)


_OF_THE_LINK = (
    Figure(
        "goodput_bps",
        "Goodput",
        "b/s",
        wording.bit_rate,
        lambda run, link: run.sums["carried"] * link.net_symbol_rate_hz / run.blocks,
        digits=7,
        limit="min_goodput_bps",
    ),
    Figure(
        "oracle_goodput_bps",
        "Oracle's goodput",
        "b/s",
        wording.bit_rate,
        lambda run, link: run.sums["oracle"] * link.net_symbol_rate_hz / run.blocks,
        digits=7,
    ),
    Figure(
        "ber",
        "BER",
        "",
        wording.format_ber,
        lambda run, _: _ratio(run.sums["errors"], run.sums["sent"]),
        weight="ase",
        digits=7,
    ),
    Figure(
        "availability",
        "Availability",
        "",
        partial(wording.percent, digits=2),
        lambda run, _: _ratio(run.sums["causes"][:, 0], run.blocks - run.sums["causes"][:, STARTUP]),
        digits=7,
        limit="min_availability",
    ),
    Figure(
        "ansb",
        "Beams in use",
        "",
        wording.number,
        lambda run, _: run.sums["modes"][:, 1:].sum(axis=1) / run.blocks,
        digits=7,
    ),
    Figure("ase", "Bits per symbol", "", wording.number, lambda run, _: run.sums["sent"] / run.blocks, digits=7),
    Figure("snr_mean_db", "Mean SNR", "dB", _in("dB", ".1f"), lambda run, _: run.means["snr_db"], key=None),
    Figure("snr_min_db", "Least SNR", "dB", _in("dB", ".1f"), lambda run, _: run.extremes["snr_db"], _least, key=None),
    *map(_loss, range(len(LOSSES))),
    Figure(
        "startup_s",
        "Start-up",
        "s",
        wording.duration,
        lambda run, link: np.round(run.sums["causes"][:, STARTUP] * link.block_s, 9),
    ),
    Figure(
        "oracle_share",
        "Share of the oracle",
        "",
        wording.percent,
        lambda run, _: _ratio(run.sums["delivered"], run.sums["oracle"]),
        weight="oracle_goodput_bps",
        limit="min_oracle_share",
    ),
    Figure(
        "switch_rate_hz",
        "Switching",
        "1/s",
        _in("/s", ".1f"),
        lambda run, link: run.sums["switches"] / len(link.wavelengths_nm) / link.block_s / run.blocks,
        limit="max_switch_rate_hz",
    ),
    Figure(
        "block_error_rate",
        "Block error rate",
        "",
        wording.scientific,
        lambda run, _: _ratio(run.sums["blocks_lost"], run.sums["blocks_sent"]),
        weight="counted_beams",
    ),
    Figure(
        "counted_beams",
        "Beams counted in the BLER",
        "",
        wording.number,
        lambda run, _: run.sums["blocks_sent"] / run.blocks,
        only_weighs=True,
    ),
    Figure(
        "received_dbm",
        "Received power",
        "dBm",
        _in("dBm", ".1f"),
        lambda run, _: -10 * np.log10(_ratio(run.blocks, run.sums["received_mw"])),
        _mean_power,
    ),
    Figure("g826_availability", "G.826 availability", "", partial(wording.percent, digits=2), of_link=True),
    Figure("outages", "Outages", "", _in("", ",.0f"), key="outages.count"),
    Figure(
        "longest_outage_s",
        "Longest outage",
        "s",
        wording.duration,
        pooling=_greatest,
        key="outages.longest_s",
        limit="max_outage_s",
    ),
)
_OF_TRAFFIC = (
    Figure(
        "traffic_loss",
        "Traffic lost",
        "",
        _share,
        lambda run, _: run.sums["traffic_lost"] / run.blocks,
        key="traffic.loss",
        limit="max_traffic_loss",
    ),
    Figure(
        "traffic_late",
        "Traffic late",
        "",
        _share,
        lambda run, _: run.sums["traffic_late"] / run.blocks,
        key="traffic.late",
        limit="max_traffic_late",
    ),
    Figure(
        "traffic_delivered",
        "Traffic delivered",
        "",
        _share,
        lambda run, _: run.sums["traffic_delivered"] / run.blocks,
        key="traffic.delivered",
        only_weighs=True,
    ),
    Figure("latency_median_s", "Median latency", "s", wording.duration, key="traffic.latency_s.median"),
    Figure(
        "latency_mean_s",
        "Mean latency",
        "s",
        wording.duration,
        lambda run, link: _ratio(run.sums["latency"], run.sums["traffic_delivered"]) * link.block_s,
        weight="traffic_delivered",
        key="traffic.latency_s.mean",
    ),
    Figure(
        "latency_p99_s", "Latency, p99", "s", wording.duration, key="traffic.latency_s.p99", limit="max_latency_p99_s"
    ),
    Figure(
        "latency_max_s",
        "Longest latency",
        "s",
        wording.duration,
        lambda run, link: np.where(run.sums["traffic_delivered"] > 0, run.extremes["latency"], np.nan) * link.block_s,
        _greatest,
        key="traffic.latency_s.max",
        limit="max_latency_s",
    ),
    Figure(
        "queue_s",
        "Longest queue",
        "s",
        wording.duration,
        lambda run, link: run.extremes["backlog"] * link.block_s,
        _greatest,
        key="traffic.queue_s",
    ),
)
_OF_RADIO = (
    Figure(
        "optical_goodput_bps",
        "Beam's goodput",
        "b/s",
        wording.bit_rate,
        lambda run, link: run.sums["delivered"] * link.net_symbol_rate_hz / run.blocks,
        key="optical.goodput_bps",
        digits=7,
    ),
    Figure(
        "optical_availability",
        "Beam's availability",
        "",
        partial(wording.percent, digits=2),
        lambda run, _: _ratio(run.sums["paths"][:, BEAM_UP], run.sums["paths"][:, BEAM_JUDGED]),
        key="optical.availability",
        of_link=True,
        digits=7,
    ),
    Figure(
        "radio_availability",
        "Radio's availability",
        "",
        partial(wording.percent, digits=2),
        lambda run, _: run.sums["paths"][:, RADIO_UP] / run.blocks,
        key="radio.availability",
        of_link=True,
        digits=7,
    ),
    Figure(
        "radio_share",
        "Time on the radio",
        "",
        _share,
        lambda run, _: run.sums["paths"][:, ON_RADIO] / run.blocks,
        key="radio.share",
        of_link=True,
    ),
    Figure(
        "sent_bps",
        "Sent",
        "b/s",
        wording.bit_rate,
        lambda run, link: run.sums["offered"] * link.net_symbol_rate_hz / run.blocks,
        key=None,
        digits=7,
    ),
)
FIGURES = {
    each.name: each
    for each in (
        *_OF_THE_LINK,
        *(replace(each, of_traffic=True) for each in _OF_TRAFFIC),
        *(replace(each, of_radio=True) for each in _OF_RADIO),
    )
}


def placed(values: Mapping[str, float | None]) -> dict[str, Any]:
    """Figures given by name, each at its place in a summary."""
    summary: dict[str, Any] = {}
    for name, value in values.items():
        *tables, key = FIGURES[name].path
        reduce(lambda table, inner: table.setdefault(inner, {}), tables, summary)[key] = value
    return summary


def measured(traffic: bool, radio: bool = False) -> list[Figure]:
    """The figures of a timeline, in the order of its columns."""
    had = (each for each in FIGURES.values() if (traffic or not each.of_traffic) and (radio or not each.of_radio))
    return [figure for figure in had if figure.measure]
