"""What a real terminal did, against what it should have."""

from linkctl.base import wording
from linkctl.base.catalogue import concerning
from linkctl.base.caveats import caveat
from linkctl.base.dates import parse_date
from linkctl.bridges.telemetry.recording import RecordingSummary, TerminalRecording
from linkctl.views.description import Description, Fact, Facts, Paragraph, Section, Table, Verdict
from linkctl.views.results.common import charts


def describe(recording: TerminalRecording) -> Description:
    summary, notes = recording.summary, recording.caveats
    start_s = parse_date(summary.start).timestamp()
    if summary.status in ("running", "failed"):
        how = "is still going, or was killed" if summary.status == "running" else f"failed: {summary.error}"
        notes.append(caveat("incomplete", f"The recording {how}."))
    alarms = [
        (
            each["code"],
            wording.date(start_s + each["start_s"], seconds=True).removesuffix(" UTC"),
            wording.duration(each["duration_s"]),
            Verdict("no" if each["active"] else "yes", not each["active"]),
            each["text"],
        )
        for each in reversed(summary.alarms)
    ]
    header = ("alarm", "from (UTC)", "for", "cleared", "why")
    return Description(
        f"{summary.scenario}: a terminal, for {wording.duration(summary.duration_s)} from "
        f"{wording.date(start_s, seconds=True)}",
        _answer(summary),
        bool(summary.reports) and not summary.alarms,
        notes,
        [
            Facts(_facts(summary)) if summary.reports else None,
            Section("Alarms, the newest first", [Table(header, alarms, left=(0, 1, 3, 4), brief=10)]),
            charts("recording", "recording_charts", recording),
        ],
        closing=[Paragraph(f"Recording: {summary.run_dir}")] if summary.run_dir else [],
        versions=summary.versions,
    )


def _answer(summary: RecordingSummary) -> str:
    if summary.availability is None:
        return "No report came, so nothing is known of the link."
    up, covered = (wording.percent(share, 2) for share in (summary.availability, summary.coverage))
    text = f"Reports cover {covered} of the time, and the link was up for {up} of that."
    if (excess_db := summary.excess_loss_db) is not None:
        text += f" It had {abs(excess_db):.1f} dB {'less' if excess_db > 0 else 'more'} light than expected."
    counts = ", ".join(f"{count:,} {code}" for code, count in summary.alarm_counts.items())
    return f"{text} Alarms: {counts or 'none'}."


def _facts(summary: RecordingSummary) -> list[Fact]:
    outages, up = summary.outages, wording.percent(summary.availability, 2)
    causes = ", ".join(f"{cause} {wording.duration(seconds)}" for cause, seconds in outages["by_cause_s"].items())
    levels = (
        ("Received power", summary.received_dbm, "dBm", "the mean while there was light"),
        ("Expected power", summary.expected_dbm, "dBm", ""),
        ("SNR", summary.snr_db, "dB", ""),
        ("Excess loss", summary.excess_loss_db, "dB", "expected less measured"),
        ("Margin", summary.margin_db, "dB", "to the lowest mode"),
    )
    facts = [
        Fact("Availability", up, "of the covered time", concerns=concerning("availability")),
        Fact("Coverage", wording.percent(summary.coverage, 2), f"by {wording.counted(summary.reports, 'report')}"),
        *(Fact(name, wording.number(db, ".1f", unit), remark) for name, db, unit, remark in levels if db is not None),
        Fact(
            "Outages",
            f"{outages['count']:,}",
            causes and f"{causes}; the longest {wording.duration(outages['longest_s'])}",
        ),
    ]
    if summary.goodput_bps is not None:
        facts.append(Fact("Goodput", wording.bit_rate(summary.goodput_bps), "by the modes reported"))
    return facts + ([] if summary.ber is None else [Fact("BER", wording.scientific(summary.ber), "as reported")])
