"""The lookup tables."""

import shlex
from collections.abc import Sequence

import numpy as np

from linkctl.base import wording
from linkctl.control.firmware import PREFIX
from linkctl.control.policies.table.layout import SPREADS_DB
from linkctl.studies.tables import Rehearsal, Tables
from linkctl.theory.tables.entry import TableEntry
from linkctl.views.description import Block, Description, Fact, Facts, Paragraph, Section, Table
from linkctl.views.results.common import charts

_EMULATED = "The figures are from tx to rx. The tables hold for any channel: the controller learns that as it runs."
_SPREADS_SHOWN = slice(3, 32, 4)
_MOST_LEVELS, _MET_SHOWN = 24, 12
_MODES_ACROSS = 8  # more than these do not fit across a terminal, and are listed down it
_UNCERTAINTIES_ACROSS_DB = (0.0, 0.1, 0.3, 0.5, 1.0, 2.0, 3.4)


def describe(result: Tables) -> Description:
    scenario, run, out = result.scenario, result.rehearsal, result.written
    blocks: list[Block] = []
    if scenario and run:
        answer = _answer(result, run)
        blocks = [*_controller(result, run), charts("tables", "charts", scenario, run.policy.point)]
    else:
        conditions = len({entry.condition for entry in result.entries})
        answer = f"It holds {len(result.entries):,} entries for {wording.counted(conditions, 'channel condition')}."
    if not run:
        blocks.append(Section("Entries for a report with a Gaussian error", _entries(result)))
    closing = [
        f"Written to {out}"
        if out
        else f"Export with {'--out controller.c, ' * bool(run)}--out tables.json or --out tables.csv."
    ]
    if out and out.suffix.lower() == ".c" and result.prefix == PREFIX:
        source, library = (shlex.quote(str(path)) for path in (out, out.with_suffix(".so")))
        closing.append(
            f"Build it with cc -O2 -shared -fPIC -o {library} {source}, and run it with --policy lib:{library}"
        )
    return Description(
        f"{result.name}: lookup tables", answer, None, result.caveats, blocks, closing=[*map(Paragraph, closing)]
    )


def _answer(result: Tables, run: Rehearsal) -> str:
    assert result.controller
    assert result.scenario
    goal, how = run.policy.point.bank.design.goal, f"In the first {wording.duration(run.summary.duration_s)} of a run"
    error = result.controller["block_error_rate" if goal.of_blocks else "ber"]
    if error is None:
        return f"{how}, at a peak SNR of {result.controller['peak_snr_db']:g} dB, the table sends nothing."
    figure = (
        "a block error rate" if goal.of_blocks else "an assumed BER" if result.scenario.link.ber_assumed else "a BER"
    )
    least = (goal.target or 1e-3) / 100
    errors = f"under {wording.format_ber(least)}" if error < least else wording.format_ber(error)
    target = f"the target is {wording.format_ber(goal.target)}" if goal.target else "there is no target"
    rate = wording.bit_rate(result.controller["goodput_bps"])
    return f"{how}, the table carries {rate} at {figure} of {errors}; {target}."


def _controller(result: Tables, run: Rehearsal) -> list[Block]:
    assert result.controller
    assert result.scenario
    point, figures = run.policy.point, result.controller
    design, (low_db, high_db) = point.bank.design, point.forecasts_db
    step_db = next(step for step in (0.25, 0.5, 1, 2, 5, 10, 100) if (high_db - low_db) / step <= _MOST_LEVELS)
    levels_db = step_db * np.arange(high_db // step_db, low_db // step_db - 1, -1)
    modes = point.modes(levels_db)[:, _SPREADS_SHOWN]
    rows = [
        (f"{level_db:g} dB", *(str(mode or ".") for mode in row))
        for level_db, row in zip(levels_db.tolist(), modes.tolist(), strict=True)
    ]
    tick = f"{design.tick * design.block_s * 1e3:g} ms"
    late, pilots = (
        f"{wording.counted(design.delay, 'block')} old",
        f"{design.pilots} pilots" if design.pilots else "exact",
    )
    shares = zip(result.scenario.link.mode_names, result.controller["mode_share"], strict=True)
    used = [
        (str(number or "."), name, wording.percent(round(share, 3)))
        for number, (name, share) in enumerate(shares)
        if share >= 5e-4
    ]
    facts = [
        Fact("Peak SNR", f"{figures['peak_snr_db']:g} dB"),
        Fact("Activity", f"{figures['activity_db'][0]:.2g} dB", f"the SNR's mean move in {tick}"),
        Fact("Reports", late, f"{pilots}, {wording.percent(result.scenario.feedback.loss, 0)} lost"),
        Fact("Spread", f"{figures['spread_db']:.2g} dB", "the usual rms error of the forecast, at the end"),
    ]
    grid = Table(("forecast", *(f"{spread_db:.2g}" for spread_db in SPREADS_DB[_SPREADS_SHOWN])), rows, left=())
    return [
        Facts(facts),
        Section("The mode, by the forecast SNR and its spread in dB", [grid]),
        Table(("mode", "name", "share"), used, left=(1,)),
        Paragraph(_EMULATED, minor=True),
    ]


def _entries(result: Tables) -> list[Block]:
    entries, met = result.entries, result.conditions_met
    conditions = list(dict.fromkeys(entry.condition for entry in entries))
    first = [entry for entry in entries if entry.condition == conditions[0]]
    few = len(first[0].thresholds_db) <= _MODES_ACROSS
    blocks: list[Block] = [
        Paragraph(f"First condition: {conditions[0].label}. Mode thresholds in dB by uncertainty:"),
        *([] if few else [_thresholds(first, result.scenario.link.mode_names[1:] if result.scenario else ())]),
        _figures("unc.", [(f"{entry.uncertainty_db:g}", entry) for entry in first], thresholds=few),
    ]
    if met > 1:
        shown = conditions[: met : -(-met // _MET_SHOWN)]
        chosen = [(entry.condition.label, entry) for entry in entries if entry.condition in shown]
        blocks += [
            Paragraph(f"{len(shown)} of the {met} conditions that the run meets, at an uncertainty of 0.3 dB:"),
            _figures("condition", [each for each in chosen if each[1].uncertainty_db == 0.3], thresholds=False),
        ]
    return blocks


def _thresholds(entries: list[TableEntry], names: Sequence[str]) -> Table:
    shown = [entry for entry in entries if entry.uncertainty_db in _UNCERTAINTIES_ACROSS_DB] or entries[:1]
    rows = [
        (f"{index + 1:2} {names[index] if names else ''}", *(f"{entry.thresholds_db[index]:.2f}" for entry in shown))
        for index in range(len(shown[0].thresholds_db))
    ]
    return Table(("mode", *(f"{entry.uncertainty_db:g}" for entry in shown)), rows)


def _figures(key: str, entries: list[tuple[str, TableEntry]], *, thresholds: bool) -> Table:
    count = len(entries[0][1].thresholds_db) if thresholds else 1
    rows = [
        (
            label,
            *(f"{value:.2f}" for value in entry.thresholds_db[:count]),
            *(f"{entry.ansb:.2f}", f"{entry.ase:.1f}", wording.format_ber(entry.ber), f"{entry.outage:.3f}"),
        )
        for label, entry in entries
    ]
    return Table((key, "select", *(str(mode) for mode in range(2, count + 1)), "ANSB", "ASE", "BER", "outage"), rows)
