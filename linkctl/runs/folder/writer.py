"""Write a run folder, so that at any moment it opens and holds all but the last second."""

import contextlib
import itertools
import os
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from linkctl.base.errors import InputError
from linkctl.base.files import naming, slug, strict_json, write_atomically
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario import bundled
from linkctl.inputs.scenario.save import to_toml
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.folder.log import MemoryLog, RunLog
from linkctl.runs.folder.trace import TRACE_FILES, TraceText
from linkctl.runs.scoring.intervals import Rows
from linkctl.runs.scoring.stretches import Outages
from linkctl.runs.scoring.summary import Summary

_APPEND_EVERY_S, _SUMMARY_EVERY_S = 0.2, 0.7
_COPIED_BYTES = 20 << 20


@dataclass(frozen=True)
class Recording:
    """Keep a run folder: at `out`, or by default under logs/. Or keep the timeline and events `in_memory`."""

    out: Path | None = None
    trace: bool = False
    debug: bool = False
    in_memory: bool = False

    def begin(self, scenario: Scenario, policy: str, positions: bool) -> RunLog:
        if self.in_memory:
            return MemoryLog(scenario, policy, positions=positions)
        return RunFolder(self.out, scenario, policy, trace=self.trace, debug=self.debug, positions=positions)


def new_folder(out: Path | None, claim: str, *names: str) -> Path:
    """A folder of this process's own: `out` if it is new or empty, or by default logs/<time>-<names>.

    The file `claim` is created in it, which only one of two racing processes can do.
    """
    stem = "-".join([f"{datetime.now():%Y%m%d-%H%M%S}", *map(slug, names)])
    for attempt in itertools.count(1):
        path = out or Path("logs") / (stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            path.mkdir(parents=True, exist_ok=True)
            if not any(path.iterdir()):
                (path / claim).touch(exist_ok=False)
                return path
        except OSError as error:
            if not (isinstance(error, FileExistsError) and path.is_dir()):
                raise InputError(f"{path}: cannot be used as a folder for results: {error.strerror}") from None
        if out:
            break
    raise InputError(f"{out}: is not empty, and results are never overwritten; name a new folder")


class RunFolder(RunLog):
    def __init__(
        self, out: Path | None, scenario: Scenario, policy: str, *, trace: bool, debug: bool, positions: bool
    ) -> None:
        # A user's policy is named for its class or program, not for the path to it.
        short = (
            policy.split()[0].rpartition("/")[2] if policy.startswith(("exec:", "lib:")) else policy.partition("=")[0]
        )
        self._made = out is None or not os.path.lexists(out)
        self.path = new_folder(out, "events.jsonl", scenario.name, short.rpartition("/")[2].partition(":")[0])
        super().__init__(scenario, policy, positions=positions, debug=debug)
        self._rows.append(self._timeline.header)
        traced = TRACE_FILES[: trace * (1 + scenario.link.duplex)]
        self._traces = {name: TraceText(scenario) for name in traced}
        self._blocks = {name: [each.header] for name, each in self._traces.items()}
        self._appended_at = self._summed_at = time.monotonic()
        self._fault: OSError | None = None  # the first write that failed
        try:
            self._files = self._keep_records(scenario)
            self.save_scenario(scenario)
        except BaseException:
            self.abandon()
            raise

    def abandon(self) -> None:
        """The folder was empty when it was claimed, so this leaves it free for another try."""
        shutil.rmtree(self.path / "records", ignore_errors=True)
        for name in ("scenario.toml", "timeline.csv", *TRACE_FILES, "summary.json", "events.jsonl"):
            with contextlib.suppress(OSError):
                (self.path / name).unlink()
        if self._made:
            with contextlib.suppress(OSError):
                self.path.rmdir()

    def save_scenario(self, scenario: Scenario) -> None:
        write_atomically(self.path / "scenario.toml", to_toml(scenario, self._files), sync=False)

    def add(self, span: LinkSpan | None, intervals: list[Rows], outages: Outages) -> None:
        super().add(span, intervals, outages)
        for (name, trace), each in zip(self._traces.items(), span.directions if span else (), strict=False):
            self._blocks[name].append(trace.lines(each))

    @property
    def due(self) -> bool:
        return time.monotonic() - self._appended_at >= _APPEND_EVERY_S

    def checkpoint(self, summary: Callable[[], Summary]) -> None:
        """Write out what is due. The summary's freshness also tells readers that the run lives."""
        if time.monotonic() - self._summed_at >= _SUMMARY_EVERY_S:
            self.flush(summary())
        else:
            self._append()

    def flush(self, summary: Summary) -> None:
        """A summary never calls a run complete whose other files are not all on the disk."""
        last = summary.status != "running"
        try:
            self._append(sync=last)
        finally:
            if self._fault and summary.status != "failed":
                summary = replace(summary, complete=False, status="failed", error=str(self._fault))
            write_atomically(self.path / "summary.json", strict_json(summary.to_dict()) + "\n", sync=last)
        self._summed_at = time.monotonic()

    def _append(self, *, sync: bool = False) -> None:
        """After a failed write nothing more is added, which would follow a gap or half a line."""
        waiting = {"timeline.csv": self._rows, **self._blocks, "events.jsonl": [self._events.drain()]}
        for name, lines in waiting.items():
            text, lines[:] = "".join(lines), []
            if (text or sync) and not self._fault:
                try:
                    with naming(self.path / name), (self.path / name).open("ab") as file:
                        file.write(text.encode(errors="replace"))
                        if sync:
                            file.flush()
                            os.fsync(file.fileno())
                except OSError as error:
                    self._fault = error
                    raise
        self._appended_at = time.monotonic()

    def _keep_records(self, scenario: Scenario) -> dict[str, str]:
        """Copy the records in, unless they are large, so that the folder repeats its run anywhere."""
        copies: dict[Path, str] = {}
        files = {}
        for key, table in scenario.recorded.items():
            source = bundled.record_path(table.file or "")
            if source not in copies and source.is_file() and source.stat().st_size <= _COPIED_BYTES:
                name = f"records/{source.name}"
                copies[source] = name if name not in copies.values() else f"records/{key}-{source.name}"
                (self.path / "records").mkdir(exist_ok=True)
                write_atomically(self.path / copies[source], source.read_bytes(), sync=False)
            if source in copies:
                files[key] = copies[source]
        return files
