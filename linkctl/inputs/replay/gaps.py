"""The gaps in a log of power or SNR: which are short enough to bridge, and what becomes of the others."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from linkctl.base import wording
from linkctl.base.arrays import Floats, Ints
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.records.power import KEY, NO_LIGHT_DB
from linkctl.inputs.records.record import Record, Series
from linkctl.inputs.replay.coverage import common, stretches

_GAP_STEPS, _SHORT_STEPS = 1.5, 11.5  # one sample is missing, and ten are
_SIGNIFICANT = 3.5  # standard errors
_NOTABLE = 1e-3  # of the time


def columns_of(record: Record) -> list[Series]:
    """Those that a trace replays."""
    return list(record.snr_db.values()) or ([record.fields[KEY]] if KEY in record.fields else [])


def usual_step_s(time_s: Floats) -> float:
    """Nine steps in ten are no longer, so a logger's jitter makes no gaps."""
    return float(np.quantile(np.diff(time_s), 0.9, method="lower")) if len(time_s) > 1 else 0.0


def gaps_in(time_s: Floats) -> Ints:
    """The samples after which one or more are missing."""
    return np.flatnonzero(np.diff(time_s) > _GAP_STEPS * usual_step_s(time_s))


def lie_in_fades(level_db: Floats, before: Ints) -> bool:
    """Whether the samples on either side of these breaks are lower than chance would have them."""
    if not before.size:
        return False
    ordered, beside = np.sort(level_db[:: 1 + level_db.size // 100_000]), level_db[np.append(before, before + 1)]
    rank = (
        float(np.mean(ordered.searchsorted(beside, "left") + ordered.searchsorted(beside, "right"))) / ordered.size / 2
    )
    # A rank by chance is uniform, with a variance of 1/12. Very many gaps would make any slight bias significant.
    return rank < min(0.5 - _SIGNIFICANT / float(np.sqrt(12 * before.size)), 0.4)


def bridgeable_s(record: Record, kind: str | None) -> tuple[float, str]:
    """The longest gap that is bridged by default, and the reason if that is none. `kind` is `trace.gaps`."""
    columns = columns_of(record)
    step_s = max((usual_step_s(series.time_s) for series in columns), default=0.0)
    if any(lie_in_fades(series.values, gaps_in(series.time_s)) for series in columns):
        return _GAP_STEPS * step_s, "Its gaps lie in fades, as when a logger writes nothing without light."
    return (_GAP_STEPS if kind == "dark" else _SHORT_STEPS) * step_s, ""


def settled(record: Record, kind: str | None, max_gap_s: float) -> tuple[Record, list[Caveat]]:
    """With the longer gaps dark or closed up, as `kind` says, and an account of them."""
    columns = columns_of(record)
    if not columns or min(map(len, columns)) < 2:
        return record, []
    step_s = float(np.median(np.diff(columns[0].time_s)))
    starts, stops = np.reshape(common(stretches(series.time_s, max_gap_s) for series in columns), (-1, 2)).T
    if not starts.size:
        return record, []
    first_s, last_s = record.span_s or (starts[0], stops[-1])
    lost_s, unread_s = starts[1:] - stops[:-1] - step_s, float(starts[0] - first_s + last_s - stops[-1])
    notes = []
    if unread_s > max_gap_s and kind != "dark":
        text = (
            f"{wording.duration(unread_s)} of rows at its ends have no reading, and are left out. If there was no "
            'light, set trace.gaps = "dark"'
        )
        notes.append(caveat("trace-gaps", text, minor=unread_s < _NOTABLE * (last_s - first_s)))
    if kind is None:
        return record, notes
    counted = f"{wording.counted(lost_s.size, 'gap')}, of {wording.duration(float(lost_s.sum()))} in all"
    if kind == "dark":
        record = _with_each(record, lambda series: _darkened(series, first_s, last_s, step_s, max_gap_s), sensors=False)
        return record, [caveat("trace-gaps", f"taken as no light: {counted}", minor=True)] * bool(lost_s.size)

    def closed_up(series: Series) -> Series:
        part = starts.searchsorted(series.time_s, side="right") - 1
        kept = (series.time_s <= stops[part]) & (part >= 0)
        return Series((series.time_s - np.append(0, np.cumsum(lost_s))[part])[kept], series.values[kept])

    text = f"left out: {counted}. If the logger stopped for want of light, the results are too good"
    return _with_each(record, closed_up, sensors=True), notes + [caveat("trace-gaps", text)] * bool(lost_s.size)


def bridged(time_s: Floats, max_gap_s: float) -> list[Caveat]:
    """An account of the gaps that are short enough, in a log of any kind."""
    steps_s = np.diff(time_s)[gaps_in(time_s)]
    if not (lost_s := steps_s[steps_s <= max_gap_s] - usual_step_s(time_s)).size:
        return []
    share = float(lost_s.sum() / (time_s[-1] - time_s[0]))
    text = (
        f"bridged: {wording.counted(lost_s.size, 'gap')}, of {wording.duration(float(lost_s.sum()))} in all, which is "
        f"{100 * share:.2g} % of its time"
    )
    return [caveat("gaps-bridged", text, minor=share < _NOTABLE)]


def _darkened(series: Series, first_s: float, last_s: float, step_s: float, max_gap_s: float) -> Series:
    """A dark sample stands in for each that is missing at either end of a gap."""
    edges_s = np.concatenate([[first_s - step_s], series.time_s, [last_s + step_s]])
    long = np.flatnonzero(np.diff(edges_s) > max(max_gap_s, _GAP_STEPS * step_s))
    dark_s = np.concatenate([edges_s[long] + step_s, np.maximum(edges_s[long + 1] - step_s, edges_s[long] + step_s)])
    time_s, first = np.unique(np.append(series.time_s, dark_s), return_index=True)
    return Series(time_s, np.append(series.values, np.full(dark_s.size, NO_LIGHT_DB))[first])


def _with_each(record: Record, change: Callable[[Series], Series], *, sensors: bool) -> Record:
    fields = {name: change(one) if sensors or name == KEY else one for name, one in record.fields.items()}
    return replace(record, fields=fields, snr_db={name: change(one) for name, one in record.snr_db.items()})
