"""A scenario's lookup tables, to show and to export."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from linkctl.base import caveats, wording
from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, caveat, ranked
from linkctl.base.errors import InputError
from linkctl.base.files import write_new
from linkctl.base.shown import Shown
from linkctl.control.firmware import PREFIX, header
from linkctl.control.firmware.export import controller_source
from linkctl.control.policies.table import layout
from linkctl.control.policies.table.design import Bank, bank_for
from linkctl.control.policies.table.policy import TablePolicy
from linkctl.inputs import table_files
from linkctl.inputs.scenario.keys.policy import PolicyChoice
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.engine.wiring import link_info
from linkctl.runs.expected.notes import closed_form_notes, scenario_notes
from linkctl.runs.expected.tables import lay_out
from linkctl.runs.scoring.summary import Summary
from linkctl.runs.scoring.verdict import ber_target_of
from linkctl.theory.tables.entry import TableEntry

SUFFIXES = (*table_files.SUFFIXES, ".c", ".h")
_EMULATED_S, _EMULATED_BLOCKS = 120.0, 1_000_000  # whichever is the less
_CHANGES = np.sign(np.arange(-8, 9)) * (np.arange(-8, 9) / 8) ** 2  # as shares of the fastest, and finer near none


class Rehearsal(NamedTuple):
    """The controller after the start of a run, without the events."""

    summary: Summary
    policy: TablePolicy
    snr_db: Floats  # the first wavelength's, in each block


@dataclass(frozen=True, repr=False)
class Tables(Shown):
    """`controller` is what the `table` policy does on this channel, and `entries` are those of `link.tables.lookup`.

    A scenario whose policy is `lookup`, and an export that has been opened, have only entries.
    """

    view = "tables"

    name: str
    _setup: Setup | None = None
    _opened: list[TableEntry] = field(default_factory=list)
    written: Path | None = None
    prefix: str = PREFIX  # of the public functions in C

    @property
    def scenario(self) -> Scenario | None:
        return self._setup.scenario if self._setup else None

    @cached_property
    def bank(self) -> Bank | None:
        return bank_for(link_info(self.scenario)) if self.scenario and self.scenario.policy.name != "lookup" else None

    @cached_property
    def rehearsal(self) -> Rehearsal | None:
        if not (self._setup and self.bank):
            return None
        scenario, policy, snr_db = self._setup.scenario, TablePolicy(), list[Floats]()
        stop_s = min(scenario.stop_s or _EMULATED_S, _EMULATED_S, _EMULATED_BLOCKS * scenario.link.block_s)
        changes = {"policy": PolicyChoice(name="table"), "stop_s": stop_s, "event": ()}
        setup = replace(self._setup, scenario=scenario.model_copy(update=changes))
        summary = Emulator(setup, policy, on_span=lambda span: snr_db.append(span.snr_db[0].copy())).run()
        return Rehearsal(summary, policy, np.concatenate(snr_db).clip(layout.LEAST_SNR / layout.DB))

    @cached_property
    def controller(self) -> dict[str, Any] | None:
        if not (self.rehearsal and self.bank):
            return None
        (summary, policy, snr_db), design = self.rehearsal, self.bank.design
        point, figures = policy.point, summary.to_dict()
        changes_db = _CHANGES * max(float(np.quantile(np.abs(np.diff(snr_db, prepend=snr_db[0])), 0.999)), 0.001)
        thresholds_db = (point.table_db[point.spread, :, None] - policy.lead * changes_db).round(2)
        error_key = "block_error_rate" if design.goal.of_blocks else "ber"
        return {
            "peak_snr_db": round(float(np.quantile(snr_db, 0.997)), 1),
            "spread_db": round(float(layout.SPREADS_DB[point.spread]), 3),
            "change_db": changes_db.round(4).tolist(),
            "thresholds_db": np.where(np.isfinite(thresholds_db), thresholds_db, None).tolist(),  # type: ignore[call-overload]
            **{key: figures[key] for key in ("goodput_bps", error_key, "mode_share")},
            "activity_db": [round(float(np.abs(np.diff(snr_db[:: design.tick], prepend=snr_db[0])).mean()), 4)],
            "sheet": 0,
        }

    @property
    def entries(self) -> list[TableEntry]:
        return self._laid_out[0]

    @property
    def conditions_met(self) -> int:
        """How many of the entries' first conditions the scenario's run meets."""
        return self._laid_out[1]

    @cached_property
    def caveats(self) -> list[Caveat]:
        if not self._setup:
            return []
        if not self.rehearsal:
            return ranked(closed_form_notes(self._setup))
        return ranked([*scenario_notes(self._setup), *_rehearsal_caveats(self._setup.scenario, self.rehearsal)])

    def to_dict(self) -> dict[str, Any]:
        return table_files.as_dict(self.entries, self._design)

    def export(self, path: Path) -> None:
        """To a new file: .csv or .json for what the policy runs on, .c for the controller, or .h for its header."""
        suffix, scenario = suffix_of(path), self.scenario
        if suffix == ".h":
            write_new(path, header(self.prefix))
        elif scenario and self.bank and suffix == ".c":
            write_new(path, controller_source(self.bank, scenario.name, self.prefix))
        elif self.bank and suffix == ".csv":
            table_files.write_arrays(path, self._arrays)
        elif suffix != ".c":
            arrays = {"arrays": {name: array.tolist() for name, array in self._arrays.items()}} if self.bank else {}
            table_files.write_tables(path, self.entries, self._design | arrays)
        elif scenario:
            raise InputError(
                f"{scenario.origin.source}: policy lookup follows the terminal's sensors, and cannot be written as C; "
                "export its entries as .csv or .json, or choose --policy table"
            )
        else:
            raise InputError(f"{self.name}: an export holds no controller; give the scenario that it was made from")

    @property
    def _arrays(self) -> dict[str, Any]:
        """All the numbers of the exported C."""
        assert self.bank
        return {name: self.bank.arrays[name].astype(np.int64) for name in layout.NUMBERS | layout.ARRAYS}

    @cached_property
    def _laid_out(self) -> tuple[list[TableEntry], int]:
        return lay_out(self._setup) if self._setup else (self._opened, 1)

    @property
    def _design(self) -> dict[str, Any]:
        if not self.scenario:
            return {}
        link = self.scenario.link
        keys = ("detection", "distance_m", "wavelengths_nm", "fec_ber_limit")
        design = {key: getattr(link, key) for key in keys} | {"ber_target": ber_target_of(link)}
        design |= {"gain_db": link.gains_db, "modes": [asdict(mode) for mode in link.modes]}
        return {**design, **caveats.as_json(self.caveats), "controller": self.controller}


def suffix_of(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"--out {path}: end the name in .json or .csv for the tables, .c for the controller, or .h")
    return path.suffix.lower()


def _rehearsal_caveats(scenario: Scenario, rehearsal: Rehearsal) -> Iterator[Caveat]:
    summary = rehearsal.summary
    if scenario.event:
        yield caveat("tables-for-the-start", "The figures are for the scenario's start, and leave out its events.")
    if rehearsal.policy.holds_a_mode and any(summary.mode_share[1:]):
        yield caveat(
            "table-holds-a-mode",
            "link.switch_s outlasts these fades, so the controller does not follow them as the table shows. "
            f"It is mostly holding mode {1 + np.argmax(summary.mode_share[1:])}.",
        )
    if not summary.meets_target:
        yield caveat(
            "table-misses-target",
            f"The controller misses its target in these {wording.duration(summary.duration_s)}. A longer run may make "
            "that good; else shorten feedback.delay_s, or raise the SNR.",
        )
