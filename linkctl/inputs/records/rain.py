"""Amounts of precipitation as rates: each row's own amounts, an airport's hourly ones, or a running total."""

from dataclasses import replace

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record

KEY = "precipitation_mm_h"
HOUR_S = 3600.0
_WET_MM = 0.05
_CYCLES_S = (24 * HOUR_S, 12 * HOUR_S, 6 * HOUR_S)  # gauges and ERA5-Land restart daily, and forecasts more often
_LEAK = 0.15  # of its rises, that a running total may lose again to rounding, noise and evaporation


def rates(reading: Reading, time_s: Floats, amount_mm: Floats, step_s: float, period_s: float | None = None) -> Floats:
    """In mm/h, for finite amounts at times in any order. `step_s` is the usual time between rows.

    `period_s` is the time that each amount covers, where its publisher or its name says so.
    """
    reading = reading.about(KEY)
    distinct_s, first, row = np.unique(time_s, return_index=True, return_inverse=True)
    steps_s = np.diff(distinct_s, prepend=distinct_s[0] - step_s)
    if (spread := _from_running_total(reading, distinct_s, amount_mm[first], step_s)) is not None:
        rate, period_s = spread[row], step_s
    elif period_s:
        reading.add("rain-amounts", f"{KEY}: each amount is that of the {period_s / HOUR_S:g} h before its row")
        rate = amount_mm * HOUR_S / period_s
    else:
        reading.add("rain-amounts", f"{KEY}: each amount is spread over the time before its row, usually {step_s:g} s")
        rate, period_s = amount_mm * HOUR_S / np.where(steps_s > 1.5 * step_s, step_s, steps_s)[row], step_s
    if period_s > 3 * HOUR_S:
        reading.add("rain-coarse", f"{KEY}: amounts over {period_s / HOUR_S:g} h hide the downpours that break a link")
    return np.asarray(rate)


def usual_step_s(time_s: Floats, rows_s: Floats) -> float:
    """That of the amounts, or of all the rows where the dry ones are left empty."""
    steps = np.diff(np.unique(time_s))
    if not steps.size:
        return HOUR_S
    usual_s = float(np.quantile(steps, 0.5, method="lower"))
    if np.mean(steps == usual_s) >= 0.5:
        return usual_s
    return float(np.quantile(np.diff(np.unique(rows_s[np.isfinite(rows_s)])), 0.5, method="lower"))


def _from_running_total(reading: Reading, time_s: Floats, total_mm: Floats, step_s: float) -> Floats | None:
    """The rates, if these are a running total. That keeps what it gains until it restarts, where rain dies away."""
    said = reading.options.running_total
    if said is False or time_s.size < 2:
        return None
    before, gain = np.append(0.0, total_mm[:-1]), np.diff(total_mm, prepend=total_mm[0])
    wet = before > _WET_MM
    level, drops = wet & (np.abs(gain) <= 0.002), wet & (gain < -0.1 * before) & (gain < -0.02)
    restarts, since_s, cycle_s = _scheduled_restarts(time_s, drops, level, step_s)
    rises, held = gain[(gain > 0.002) & ~restarts], wet & ~restarts
    towers = rises.size >= 3 and held.any() and np.median(before[held]) >= 1.5 * np.median(rises)
    plateaus = towers and level.sum() >= max(8, held.sum() / 3)
    emptied = drops & (total_mm < before / 2) & ~restarts
    if said or (towers and emptied.sum() <= held.sum() / (8 if plateaus else 20)):
        restarts = restarts | emptied
    leak = -gain[(gain < 0) & ~restarts].sum() / max(rises.sum(), 1e-9)
    stays = level.sum() >= 4 and (towers or cycle_s > 0) and (plateaus or level.sum() >= 2 * restarts[1:].sum())
    evident = rises.size >= 3 and (stays or np.sum(held & (gain > 0)) >= max(8, 2 * restarts.sum()))
    if said:
        reading.add("rain-running-total", f"{KEY}: the differences of the running total are taken", minor=True)
    elif evident and leak < _LEAK:
        reading.add(
            "rain-running-total",
            f"{KEY}: the amounts look like a running total, so their differences are taken; running_total settles it",
        )
    else:
        if plateaus or (evident and leak < 2 * _LEAK):
            reading.add(
                "rain-may-be-total",
                f"{KEY}: the amounts fall as seldom as a running total does, which would be far less rain "
                "than if each is its own row's; running_total settles it",
            )
        return None
    # Only a rise past the highest total so far is rain, or each dip would be counted again as it is made up.
    highest = np.concatenate([np.maximum.accumulate(run) for run in np.split(total_mm, np.flatnonzero(restarts))])
    amount_mm = np.where(restarts, total_mm, np.diff(highest, prepend=0.0 if total_mm[0] <= _WET_MM else np.nan))
    return np.asarray(np.maximum(amount_mm, 0) * HOUR_S / since_s)


def _scheduled_restarts(time_s: Floats, drops: Bools, level: Bools, step_s: float) -> tuple[Bools, Floats, float]:
    """The first row of each cycle, the time that each row's gain took, and the cycle's length, or 0 if none fits."""
    steps_s = np.diff(time_s, prepend=time_s[0] - step_s)
    for cycle_s in _CYCLES_S:
        if not drops.any() or cycle_s < 2 * step_s:
            break
        phases, counts = np.unique((time_s[drops] - step_s) % cycle_s // 60 * 60, return_counts=True)
        for origin_s in (0.0, phases[counts.argmax()]):
            cycle = np.floor((time_s - origin_s - min(step_s / 2, HOUR_S / 2)) / cycle_s)
            starts = np.diff(cycle, prepend=cycle[0]) > 0
            if np.sum(starts & drops) >= 0.8 * drops.sum() and np.sum(starts & level) <= 0.2 * drops.sum():
                starts[0] = True
                return starts, np.where(starts, time_s - origin_s - cycle * cycle_s, steps_s), cycle_s
    return np.zeros(time_s.size, bool), steps_s, 0.0


def airport_rates(reading: Reading, time_s: Floats, amount_mm: Floats) -> Floats:
    """An airport's amount counts from its last routine report, so a special report has only a part of its hour's."""
    reading, counts = reading.about(KEY), np.bincount((time_s // 60 % 60).astype(int))
    usual = np.flatnonzero(counts >= counts.max() / 2).tolist()
    routine = max(usual, key=lambda minute: (minute % 5 != 0, minute))  # not one of the five-minute readings
    _, hour = np.unique(np.ceil((time_s // 60 - routine) / 60), return_inverse=True)
    totals = np.zeros(hour.max() + 1)
    np.maximum.at(totals, hour, amount_mm)
    reading.add("rain-amounts", f"{KEY}: each report has the amount of its hour, which ends at minute {routine}")
    if not totals.any():
        reading.add("rain-all-zero", f"{KEY}: every amount is 0, as it is at airports that report none")
    return totals[hour]


def without_sparse_rain(reading: Reading, record: Record) -> Record:
    """Some stations report precipitation only when there is some, which would read as rain without end."""
    rain = record.fields.get(KEY)
    if rain is None or record.span_s is None:
        return record
    hours = (record.span_s[1] - record.span_s[0]) / HOUR_S
    if (rain.values.size >= hours / 2 and np.any(rain.values == 0)) or rain.values.size >= 0.9 * hours:
        return record
    reading.leave_out(KEY, "most hours have no report of it")
    return replace(record, fields={key: one for key, one in record.fields.items() if one is not rain})
