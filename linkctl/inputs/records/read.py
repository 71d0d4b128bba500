"""Recognise a record by its content and read it."""

import re
from dataclasses import replace
from pathlib import Path

from linkctl.base.caveats import ranked
from linkctl.inputs.records.doubts import require_settled
from linkctl.inputs.records.formats.registry import FORMATS
from linkctl.inputs.records.options import RecordOptions, WatchedOptions
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import NO_EFFECT, Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.source import Source, open_source


def read_record(path: Path, options: RecordOptions | None = None) -> Record:
    """Read a file of any format in docs/records.md, or raise an InputError that says why not."""
    options = options or RecordOptions()
    record = read_source(open_source(path, options.encoding, options.member), options)
    if record.withheld:
        require_settled(record, record.withheld)
    return record


def read_source(source: Source, options: RecordOptions) -> Record:
    """For a job, which may have no use for the quantities that are `withheld`."""
    watched = WatchedOptions.model_construct(**dict(options))
    reading = Reading(source, watched)
    if source.packed.member:
        reading.note(f"the archive's member {quoted(source.packed.member, 100)} is read")
    elif options.member:
        reading.add(NO_EFFECT, "the file is no ZIP archive, so member has no effect")
    try:
        record = _first_to_take(reading, binary=True) or _read_text(reading)
    except MemoryError:
        raise reading.error("there is not enough memory to read it. Take a shorter period, or allow more") from None
    _warn_of_lost_rows(reading, record)
    for name in watched.unconsulted():
        reading.add(NO_EFFECT, f"{name} has no effect on this file")
    if reading.source.hash_is_sampled:
        reading.note("the file is large, so its sha256 is that of its size and of pieces from all through it")
    for reason, example in reading.examples.items():
        reading.note(f"first skipped for {reason}: {example}")
    caveats, skipped = ranked(reading.caveats), dict(reading.skipped)
    return replace(record, skipped=skipped, caveats=caveats, subjects=reading.subjects, withheld=reading.withheld)


def _warn_of_lost_rows(reading: Reading, record: Record) -> None:
    """Rows that cannot be read are seldom a fair sample. Fog is rare, so with visibility even one counts."""
    lost = {reason: count for reason, count in reading.skipped.items() if reason in reading.damage}
    count, values = sum(lost.values()), any(reading.damage.values())
    many = count >= (record.rows + count) / 100 and (count > 1 or values)
    if many or (values and "visibility_m" in record.fields):
        reason = max(lost, key=lost.__getitem__)
        example = f", first at {reading.examples[reason]}" if reason in reading.examples else ""
        reading.add(
            "rows-lost",
            f"{count:,} of {record.rows + count:,} rows were skipped, most for {reason}{example}. "
            "If they hold the bad weather or the hard moments, the results are too good",
        )


def _first_to_take(reading: Reading, *, binary: bool) -> Record | None:
    return next(filter(None, (one.read(reading) for one in FORMATS if one.binary == binary)), None)


def _read_text(reading: Reading) -> Record:
    head = reading.source.head
    if not head:
        raise reading.error("the file is empty")
    if record := _first_to_take(reading, binary=False):
        return record
    if re.search(r"[\0-\x08]", "".join(text for _, text in head[:20])):
        raise reading.error("not a format that linkctl reads: it is binary. Export its values as CSV")
    sought = ", ".join(one.sought for one in FORMATS)
    raise reading.error(f"not a format that linkctl reads. Looked for {sought}. The file begins {quoted(head[0][1])}")
