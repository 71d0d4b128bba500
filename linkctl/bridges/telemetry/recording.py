"""A terminal's recording, as a result."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from linkctl.base import wording
from linkctl.base.caveats import Caveat, as_json, caveat, from_json, ranked
from linkctl.base.errors import InputError
from linkctl.base.shown import Shown
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.folder.reader import FolderReader, read_json
from linkctl.runs.folder.rows import Columns

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class RecordingSummary:
    """The content of its summary.json; docs/outputs.md defines each figure. An undefined one is None."""

    format: int = FORMAT
    scenario: str
    source: str
    start: str
    complete: bool
    status: str  # running, complete, interrupted or failed
    error: str | None = None
    duration_s: float
    reports: int
    coverage: float
    availability: float | None
    received_dbm: float | None
    expected_dbm: float | None
    snr_db: float | None
    excess_loss_db: float | None
    margin_db: float | None
    goodput_bps: float | None
    ber: float | None
    mode_names: list[str]
    mode_share: list[float] | None
    outages: dict[str, Any]
    alarms: list[dict[str, Any]]
    alarm_counts: dict[str, int]
    alarm_settings: dict[str, float]
    passed_over: dict[str, int]
    caveats: list[Caveat] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)
    run_dir: str | None = None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | as_json(self.caveats)


_SUMMARY = TypeAdapter(RecordingSummary)


@dataclass(frozen=True, eq=False, repr=False)
class TerminalRecording(Shown):
    """What a real terminal did. `timeline` maps the columns of timeline.csv to arrays, if there is a folder."""

    view = "recording"
    summary: RecordingSummary
    scenario: Scenario
    timeline: Columns = field(default_factory=dict)
    events: list[dict[str, Any]] = field(default_factory=list)

    @property
    def caveats(self) -> list[Caveat]:
        return ranked(self.summary.caveats)

    def to_dict(self) -> dict[str, Any]:
        return self.summary.to_dict()


class RecordingReader(FolderReader):
    kind = "recording"

    def summary(self) -> RecordingSummary:
        stored = read_json(path := self.path / "summary.json", FORMAT)
        try:
            return replace(_SUMMARY.validate_python(stored), caveats=from_json(stored), run_dir=str(self.path))
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{path}: is not a recording's summary: {first['loc'][0]}: {first['msg']}") from None


def stored_recording(folder: Path, *, lean: bool = False) -> TerminalRecording:
    """A `lean` one, for a report, has no events and a timeline in single precision."""
    reader = RecordingReader(folder, exact=not lean)
    summary, table, events = reader.summary(), reader.read_timeline(), [] if lean else list(reader.new_events())
    if reader.damaged_lines:
        text = f"Left out of the timeline or the events: {wording.counted(reader.damaged_lines, 'damaged line')}."
        summary = replace(summary, caveats=[*summary.caveats, caveat("damaged-lines", text)])
    return TerminalRecording(summary, reader.scenario(), table.columns(summary.start), events)
