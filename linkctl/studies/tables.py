"""A scenario's lookup tables, to show and to export."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from linkctl.base import caveats, wording
from linkctl.base.caveats import Caveat, caveat, ranked
from linkctl.base.errors import InputError
from linkctl.base.files import write_new
from linkctl.base.shown import Shown
from linkctl.control.firmware import header
from linkctl.control.firmware.export import controller_source
from linkctl.control.policies.table import layout
from linkctl.control.policies.table.design import bank_for
from linkctl.control.policies.table.operating_point import OperatingPoint
from linkctl.inputs import table_files
from linkctl.inputs.scenario.keys.policy import PolicyChoice
from linkctl.inputs.scenario.keys.surroundings import DEFAULT_STATE
from linkctl.inputs.scenario.schema import Scenario
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.engine.wiring import link_info
from linkctl.runs.expected.notes import closed_form_notes, scenario_notes
from linkctl.runs.expected.tables import lay_out
from linkctl.runs.scoring.summary import Summary
from linkctl.runs.scoring.verdict import ber_target_of
from linkctl.theory.scintillation import USUAL_CN2
from linkctl.theory.tables.entry import TableEntry

SUFFIXES = (*table_files.SUFFIXES, ".c", ".h")
_EMULATED_S, _EMULATED_BLOCKS = 120.0, 1_000_000  # whichever is the less


def designed_point(scenario: Scenario) -> OperatingPoint:
    """The sheet for the scenario's own channel, at its own peak SNR."""
    bank = bank_for(link_info(scenario))
    return OperatingPoint(bank, bank.tables.first_sheet, round(bank.tables.peak_db, 1))


@dataclass(frozen=True, repr=False)
class Tables(Shown):
    """`controller` is the table that the `table` policy starts from, and `entries` are those of `link.tables.lookup`.

    A scenario whose policy is `lookup`, and an export that has been opened, have only entries.
    """

    view = "tables"

    name: str
    _setup: Setup | None = None
    _opened: list[TableEntry] = field(default_factory=list)
    written: Path | None = None

    @property
    def scenario(self) -> Scenario | None:
        return self._setup.scenario if self._setup else None

    @cached_property
    def point(self) -> OperatingPoint | None:
        return designed_point(self.scenario) if self.scenario and self.scenario.policy.name != "lookup" else None

    @cached_property
    def emulated(self) -> Summary | None:
        """A run of the controller, where switches or re-lock take time that its statistics know nothing of."""
        if not (
            self._setup and self.point and (self._setup.scenario.link.switch_s or self._setup.scenario.link.relock_s)
        ):
            return None
        scenario = self._setup.scenario
        stop_s = min(scenario.stop_s or _EMULATED_S, _EMULATED_S, _EMULATED_BLOCKS * scenario.link.block_s)
        changes = {"policy": PolicyChoice(name="table"), "stop_s": stop_s, "event": ()}
        return Emulator(replace(self._setup, scenario=scenario.model_copy(update=changes))).run()

    @cached_property
    def controller(self) -> dict[str, Any] | None:
        if not (self.point and self.scenario):
            return None
        point, expected, link = self.point, self.point.expected, self.scenario.link
        goal, thresholds_db = point.bank.design.goal, point.thresholds_db(expected.price)
        error_key = "block_error_rate" if goal.of_blocks else "ber"
        figures = {
            "goodput_bps": expected.delivered_bits * len(link.wavelengths_nm) * link.net_symbol_rate_hz,
            error_key: expected.error,
            "mode_share": expected.mode_share.tolist(),
        }
        if self.emulated:
            figures = {key: self.emulated.to_dict()[key] for key in figures}
        return {
            "peak_snr_db": point.peak_db,
            "change_db": point.changes_db.round(4).tolist(),
            "thresholds_db": np.where(np.isfinite(thresholds_db), thresholds_db, None).tolist(),  # type: ignore[call-overload]
            **figures,
            "activity_db": point.bank.tables.activity_db.round(4).tolist(),
            "sheet": point.sheet,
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
        notes = scenario_notes(self._setup) if self.emulated else closed_form_notes(self._setup)
        return ranked([*notes, *(_design_caveats(self._setup.scenario, self.point) if self.point else ())])

    def to_dict(self) -> dict[str, Any]:
        return table_files.as_dict(self.entries, self._design)

    def export(self, path: Path) -> None:
        """To a new file: .csv or .json for what the policy runs on, .c for the controller, or .h for its header."""
        suffix, scenario = suffix_of(path), self.scenario
        if suffix == ".h":
            write_new(path, header())
        elif scenario and self.point and suffix == ".c":
            write_new(path, controller_source(self.point.bank, scenario.name))
        elif self.point and suffix == ".csv":
            table_files.write_arrays(path, self._arrays)
        elif suffix != ".c":
            arrays = {"arrays": {name: array.tolist() for name, array in self._arrays.items()}} if self.point else {}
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
        assert self.point
        return {name: self.point.bank.arrays[name].astype(np.int64) for name in layout.NUMBERS | layout.ARRAYS}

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


def _design_caveats(scenario: Scenario, point: OperatingPoint) -> Iterator[Caveat]:
    goal, error = point.bank.design.goal, point.expected.error
    if scenario.recorded:
        yield caveat(
            "tables-without-records",
            f"The controller's tables are made without the records of {wording.listed(list(scenario.recorded))}: for "
            f"those, they take clear air, sea state {DEFAULT_STATE}, a Cn² of {USUAL_CN2:g}, a stock hull and "
            "link.distance_m. It then picks among them by what it measures, so a run's figures will differ.",
        )
    if scenario.event:
        yield caveat("tables-for-the-start", "The table shown is for the scenario's start, before any event.")
    if held := point.held_mode:
        yield caveat(
            "table-holds-a-mode",
            "link.switch_s outlasts these fades, so the controller does not follow them as the table shows. "
            f"It starts by holding mode {held}.",
        )
    if goal.target and error and error > goal.target:
        yield caveat(
            "table-misses-target",
            f"Even its most careful table makes {error / goal.target:.2g} times the errors that the target allows, so "
            "the controller will mostly keep the link off. Shorten feedback.delay_s, or raise the SNR.",
        )
