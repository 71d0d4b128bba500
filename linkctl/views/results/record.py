"""What a record holds, and how it was read."""

from typing import Any

from linkctl.base import wording
from linkctl.base.caveats import caveat
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.summary import summarize
from linkctl.views.description import Description, Fact, Facts, Table
from linkctl.views.digest import ROUND_THE_COMPASS
from linkctl.views.results.common import charts


def describe(record: Record) -> Description:
    """How the file was read is what the reader asked for, so those notes are among the facts and never hidden."""
    summary, caveats = summarize(record), record.caveats
    skipped = "; ".join(f"{count:,} for {reason}" for reason, count in record.skipped.items())
    alike: dict[tuple[str, ...], list[str]] = {}
    for name, field in summary["fields"].items():
        alike.setdefault(tuple(_coverage(field)), []).append(name)
    lines = {
        "Rows": [f"{record.rows:,} read, {summary['skipped']:,} skipped" + (f": {skipped}" if skipped else "")],
        "Covers": [line for lines, names in alike.items() for line in (", ".join(names) + ":", *lines)],
        "Read as": [f"- {one['text']}" for one in caveats if one["severity"] == "info"],
    }
    facts = [Fact("" if at else label, "", line) for label, each in lines.items() for at, line in enumerate(each)]
    digest = caveat("record-read", f"SHA-256: {record.sha256}")
    return Description(
        f"{record.name}: {record.format}",
        _answer(record),
        caveats=[*(one for one in caveats if one["severity"] != "info"), digest],
        blocks=[Facts(facts), _quantities(summary), charts("record", "record_charts", record)],
    )


def _coverage(field: dict[str, Any]) -> list[str]:
    if field["step_s"] is None:
        return [f"  {_moment(field['start'])} only"]
    lines = [f"  {_span(field)}, every {wording.duration(field['step_s'])}"]
    lines += [f"  gap of {wording.duration(gap['duration_s'])}: {_span(gap)}" for gap in field["longest_gaps"]]
    if more := field["gap_count"] - len(field["longest_gaps"]):
        lines.append(f"  and {more:,} shorter gaps")
    return lines


def _span(times: dict[str, Any]) -> str:
    return f"{_moment(times['start'])} to {_moment(times['end'])}"


def _moment(time: str | float) -> str:
    return time if isinstance(time, str) else f"{time:.10g} s"


def _quantities(summary: dict[str, Any]) -> Table:
    columns = summary["snr_columns"] if len(summary["snr_columns"]) > 1 else {}
    named = [*(summary["response"] or summary["fields"]).items(), *columns.items()]
    keys = ("min", "max") if summary["response"] else ("min", "max", "mean", "std")
    rows = [(name, f"{each['count']:,}", *(_figure(name, key, each[key]) for key in keys)) for name, each in named]
    return Table(("quantity", "count", *keys), rows)


def _figure(name: str, key: str, value: float) -> str:
    if name in ROUND_THE_COMPASS and key in ("mean", "std"):
        return wording.UNDEFINED
    if name in ("latitude_deg", "longitude_deg"):
        return f"{value:.5f}"  # to a metre
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _answer(record: Record) -> str:
    text = f"It has {wording.counted(record.rows, 'row')}"
    if record.span_s and record.dated:
        text += f", from {wording.date(record.span_s[0])} to {wording.date(record.span_s[1])}"
    elif record.span_s:
        text += f" over {wording.duration(record.span_s[1] - record.span_s[0])}, with no dates"
    if record.spectra:
        text += f", with wave spectra at {len(record.spectra.frequency_hz)} frequencies"
    if record.response:
        _, speeds, headings, frequencies = record.response.amplitude.shape
        sizes = (
            f"{wording.counted(speeds, 'speed')}, {wording.counted(headings, 'heading')} and {frequencies} frequencies"
        )
        text += f" of a hull's response, at {sizes}"
    return f"{text}."
