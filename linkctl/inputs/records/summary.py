"""What a record holds, in figures."""

from typing import Any

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.dates import date_at, iso_date
from linkctl.channel.ships.table import ResponseTable
from linkctl.inputs.records.record import Record, Series

_GAP_STEPS = 5  # usual steps, beyond which a pause is worth reporting
_GAPS_SHOWN = 5


def summarize(record: Record) -> dict[str, Any]:
    """Plain data that is valid as strict JSON; docs/records.md lists the keys."""
    fields = {name: _describe([series], record.dated) for name, series in record.fields.items()}
    if record.snr_db:
        fields["snr_db"] = _describe(list(record.snr_db.values()), record.dated)
    start, end = (_moment(time_s, record.dated) for time_s in record.span_s) if record.span_s else (None, None)
    return {
        "name": record.name,
        "format": record.format,
        "sha256": record.sha256,
        "rows": record.rows,
        "skipped": sum(record.skipped.values()),
        "skipped_reasons": dict(record.skipped),
        "dated": record.dated,
        "start": start,
        "end": end,
        "fields": fields,
        "snr_columns": {name: _describe([series], record.dated) for name, series in record.snr_db.items()},
        "spectra": record.spectra and {"frequency_hz": _axis(record.spectra.frequency_hz)},
        "response": record.response and _response(record.response),
        "notes": list(record.notes),
        "warnings": list(record.warnings),
        "caveats": record.caveats,
    }


def _moment(time_s: float, dated: bool) -> str | float:
    """ISO 8601 in UTC, or the file's own seconds."""
    if not dated:
        return float(time_s)
    when = date_at(time_s)
    return iso_date(when, "milliseconds" if when.microsecond else "seconds")


def _describe(columns: list[Series], dated: bool) -> dict[str, Any]:
    """The statistics of several columns taken together, with the times of the fullest."""
    counts = np.array([series.values.size for series in columns])
    means = np.array([series.values.mean() for series in columns])
    mean = np.average(means, weights=counts)
    variances = np.array([series.values.var() for series in columns]) + (means - mean) ** 2
    time_s = columns[int(counts.argmax())].time_s
    steps = np.diff(time_s)
    step_s = float(np.quantile(steps, 0.5, method="lower")) if steps.size else None
    # The upper quartile, as waves come in pairs of rows and airports add reports in bad weather.
    gaps = (
        np.flatnonzero(steps > _GAP_STEPS * np.quantile(steps, 0.75, method="lower"))
        if steps.size
        else steps[:0].astype(int)
    )
    longest = np.sort(gaps[np.argsort(-steps[gaps], kind="stable")[:_GAPS_SHOWN]])
    return {
        "count": int(counts.sum()),
        "min": min(float(series.values.min()) for series in columns),
        "max": max(float(series.values.max()) for series in columns),
        "mean": float(mean),
        "std": float(np.sqrt(np.average(variances, weights=counts))),
        "start": _moment(time_s[0], dated),
        "end": _moment(time_s[-1], dated),
        "step_s": step_s and float(f"{step_s:.5g}"),
        "gap_count": int(gaps.size),
        "longest_gaps": [
            {
                "start": _moment(time_s[gap], dated),
                "end": _moment(time_s[gap + 1], dated),
                "duration_s": float(steps[gap]),
            }
            for gap in longest
        ],
    }


def _axis(values: Floats) -> dict[str, float]:
    return {"count": int(values.size), "min": float(values.min()), "max": float(values.max())}


def _response(table: ResponseTable) -> dict[str, dict[str, float]]:
    axes = {"speed_m_s": table.speed_m_s, "heading_deg": table.heading_deg, "omega_rad_s": table.omega_rad_s}
    amplitudes = dict(zip(("heave_m_per_m", "roll_rad_per_m", "pitch_rad_per_m"), table.amplitude, strict=True))
    return {name: _axis(values) for name, values in (axes | amplitudes).items()}
