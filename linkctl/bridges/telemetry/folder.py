"""Write a terminal's recording, so that at any moment it opens and holds all but the last second."""

import contextlib
import math
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomli_w

from linkctl.base.files import append_whole, strict_json, write_atomically, write_new
from linkctl.base.folders import TELEMETRY
from linkctl.bridges.telemetry.reception import Reception
from linkctl.bridges.telemetry.report import READINGS
from linkctl.channel.losses.registry import LOSSES
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.inputs.channel import scene_of
from linkctl.inputs.scenario.keys.idle import Idle
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.save import to_toml
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.folder.timeline import RECORDED_TEXTS
from linkctl.runs.folder.writer import new_folder

_FIGURES = (
    *("coverage", "availability", "total_coverage", "total_availability", "reports", "report_age_s", "goodput_bps"),
    *("ber", "received_dbm", "received_min_dbm", "expected_dbm", "snr_mean_db", "snr_min_db", "expected_snr_db"),
    *("excess_loss_db", "margin_db", "expected_margin_db"),
)
_WRITE_ROWS = 50
_EQUIPMENT = (
    "format",
    "name",
    "seed",
    "receiver",
    "coding",
    "link",
    "feedback",
    "traffic",
    "policy",
    "limits",
    "output",
)
_NOT_REPLAYED = ("tx_power_dbm", "blocked", "failed_nm")


def _cell(value: Any) -> str:
    """No light is −200 dB, as in a run's trace."""
    return "" if value is None else f"{value if value > -math.inf else NO_SIGNAL_DB:.7g}"


def _numbered(link: Link, *names: str) -> list[str]:
    return [f"{name}_{number}" for name in names for number in range(1, len(link.wavelengths_nm) + 1)]


class RowText:
    """The lines of timeline.csv."""

    def __init__(self, link: Link) -> None:
        self._numbers = [*_FIGURES, *(f"share_mode_{mode}" for mode in range(len(link.modes) + 1))]
        self._numbers += [*(loss.column for loss in LOSSES), *READINGS]
        self._numbers += _numbered(link, "power_dbm", "snr_db", "mode", "locked", "up")
        self.header = ",".join(["time_s", "interval_s", *self._numbers, *RECORDED_TEXTS]) + "\n"

    def line(self, row: dict[str, Any]) -> str:
        cells = ",".join([*map(_cell, map(row.get, self._numbers)), *(row[name] for name in RECORDED_TEXTS)])
        return f"{round(row['time_s'], 6):.15g},{round(row['interval_s'], 6):.15g},{cells}\n"


class Recorder:
    """A folder: `out`, or by default one under logs/. With `table_only`, `out` is a file for the reports alone.

    After a write has failed nothing more is added, and `error` has the reason.
    """

    def __init__(self, out: Path | None, scenario: Scenario, header: str, *, table_only: bool = False) -> None:
        link = scenario.link
        self._blank = [None] * len(link.wavelengths_nm)
        names = ["time_s", "state", *_numbered(link, "power_dbm", "snr_db", "mode", "locked", "up"), "ber", *READINGS]
        self._width, self._folder = len(names), not (out and table_only)
        self.path = out if out and table_only else new_folder(out, "events.jsonl", scenario.name, "terminal")
        self._table = self.path / TELEMETRY if self._folder else self.path
        write_new(self._table, ",".join(names) + "\n")
        if self._folder:
            write_new(self.path / "timeline.csv", header)
            write_new(self.path / "scenario.toml", _replay(scenario))
            write_new(self.path / "expected.toml", to_toml(scenario))
        self._samples: list[str] = []
        self._lines: dict[str, list[str]] = {"timeline.csv": [], "events.jsonl": []}
        self._taken_s = self.written_s = 0.0  # the end of the last sample's time, and of the last on the disk
        self.error: OSError | None = None

    def sample(self, time_s: float, now: Reception | None, readings: dict[str, float]) -> None:
        """A report, or new readings alone, or with neither the start of a silence."""
        cells: Iterable[Any] = self._blank * 5 + [None]
        if now:
            lists = now.powers_dbm, now.snrs_db, now.modes, now.locked, now.ups
            cells = [*(value for values in lists for value in values or self._blank), now.ber]
        state = ("down" if now.cause else "up") if now else "" if readings else "stale"
        self._add(time_s, state, ",".join(map(_cell, (*cells, *map(readings.get, READINGS)))))

    def end(self, time_s: float) -> None:
        self._add(time_s, "end", "," * (self._width - 3))

    def _add(self, time_s: float, state: str, cells: str) -> None:
        self._taken_s = time_s = max(time_s, self._taken_s)  # a late report cannot undo a silence
        self._samples.append(f"{round(time_s, 6):.15g},{state},{cells}\n")

    def write(self, name: str, text: str) -> None:
        if self._folder and text:
            self._lines[name].append(text)

    @property
    def full(self) -> bool:
        return len(self._samples) >= _WRITE_ROWS

    def flush(self, summary: dict[str, Any] | None = None, *, sync: bool = False) -> None:
        """The summary is saved last, so that it never tells of more than the other files hold."""
        waiting = {self._table: self._samples, **{self.path / name: lines for name, lines in self._lines.items()}}
        try:
            for path, lines in waiting.items():
                text, lines[:] = "".join(lines), []
                if text and not self.error:
                    append_whole(path, text)
                    self.written_s = self._taken_s if path == self._table else self.written_s
            if summary and not self.error:
                self.save(summary, sync=sync)
        except OSError as error:
            self.error = error

    def save(self, summary: dict[str, Any], *, sync: bool = False) -> None:
        if self._folder:
            write_atomically(self.path / "summary.json", strict_json(summary) + "\n", sync=sync)

    def discard(self) -> None:
        """Remove a recording that never began, so that its name is free."""
        names = (TELEMETRY, "scenario.toml", "expected.toml", "summary.json", *self._lines)
        with contextlib.suppress(OSError):
            for path in [self.path / name for name in names] if self._folder else [self.path]:
                path.unlink(missing_ok=True)
            self.path.rmdir()


def _replay(scenario: Scenario) -> str:
    """The scenario's equipment on the recorded channel, so that `linkctl run FOLDER` replays the recording.

    Its defaults are spelled out, since a scenario with no power of its own has others.
    """
    tables = {key: value for key, value in tomllib.loads(to_toml(scenario)).items() if key in _EQUIPMENT}
    idle = {key for key, field in Link.model_fields.items() if Idle.TRACE in field.metadata} | set(_NOT_REPLAYED)
    unsaid = (
        "fec_ber_limit",
        "fec_overhead",
        "guard_s",
        *("noise_dbm", "detection") * (scenario.link.tx_power_dbm is None),
    )
    idle |= {key for key in unsaid if not scenario.link.gives(key)}  # as given, they could be said to have no effect
    tables["link"] = {key: value for key, value in tables["link"].items() if key not in idle}
    tables["receiver"].pop("coupling", None)
    if not scene_of(scenario).beam.in_dbm and not scenario.receiver.max_snr_db:
        del tables["receiver"]
    return tomli_w.dumps(tables | {"trace": {"record": TELEMETRY}, "estimator": {"pilots": 0}})
