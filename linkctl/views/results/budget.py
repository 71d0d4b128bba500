"""A link budget."""

from itertools import accumulate
from typing import Any

from linkctl.base import wording
from linkctl.studies.budget import Budget
from linkctl.studies.coding_gain import USUAL_LOSS
from linkctl.views.description import Block, Description, Fact, Facts, Paragraph, Section, Table
from linkctl.views.results.common import charts

_MOSTLY = 0.99
_ALIKE_DB = 0.05
_SUREST = 0.99999  # no model here is good further into its tail


def describe(budget: Budget) -> Description:
    scenario, blocks = budget.scenario, _one_way(budget)
    worse = min(filter(None, (budget, budget.reverse)), key=lambda each: [mode["share"] for mode in each.modes])
    reverse, level = budget.reverse, _level(worse)
    if (unlike := reverse is not None and not _alike(budget, reverse)) and reverse:
        ways = ("From tx to rx", budget), ("From rx to tx", reverse)
        blocks = [Section(title, _one_way(way), detail=way is not worse) for title, way in ways]
    elif reverse:
        blocks = [Section("Either way", blocks)]
    at_start = " at the start" * any(note["code"] == "start-only" for note in budget.caveats)
    return Description(
        f"{scenario.name}: link budget at {wording.distance(budget.range_m)} and {budget.wavelength_nm:g} nm, "
        f"{scenario.link.receiver_name} receiver",
        f"The {'beam' if budget.radio else 'link'} is up{' both ways' * bool(budget.reverse)} "
        f"{_share(budget.availability)} of the time{at_start}, under the ideal rule. "
        + (f"In the worse direction, on average, {level}" if unlike else f"On average, {level}"),
        False if budget.availability < 0.5 else None,
        budget.caveats,
        [*blocks, charts("budget", "budget_charts", budget), _radio(budget)],
        [Paragraph(_radio_sentence(budget.radio))] if budget.radio else [],
    )


def _alike(forward: Budget, reverse: Budget) -> bool:
    one, other = ([*(line["db"] for line in way.lines), *way.fade_db.values()] for way in (forward, reverse))
    return len(one) == len(other) and all(abs(a - b) < _ALIKE_DB for a, b in zip(one, other, strict=True))


def _level(budget: Budget) -> str:
    in_dbm, lowest = budget.received_dbm is not None, budget.modes[0]
    level = f"{budget.received_dbm:z.1f} dBm arrives" if in_dbm else f"the SNR is {budget.snr_db:.1f} dB"
    if (budget.overload_margin_db or 0) < 0:
        return f"{level}, which overloads the receiver by {-(budget.overload_margin_db or 0):.1f} dB."
    if lowest["margin_db"] is None:
        return f"{level}, and every mode needs more SNR than the receiver's ceiling."
    mode = next((mode for mode in budget.modes[::-1] if mode["availability"] >= _MOSTLY), lowest)
    carried = "" if mode is lowest else f", which the link carries {_share(mode['availability'])} of the time"
    return f"{level}: {_margin(mode)}{carried}."


def _radio_sentence(radio: dict[str, Any]) -> str:
    mode = next((mode for mode in radio["modes"][::-1] if mode["share"] >= _MOSTLY), radio["modes"][0])
    up = f"The radio is up {_share(radio['availability'])} of the time"
    return f"{up}. On average, {radio['received_dbm']:z.1f} dBm arrives: {_margin(mode)}."


def _margin(mode: dict[str, Any]) -> str:
    db = mode["margin_db"]
    return f"{f'a margin of {db:.1f} dB' if db >= 0 else f'{-db:.1f} dB too little'} for {mode['name']}"


def _radio(budget: Budget) -> Section | None:
    if not budget.radio:
        return None
    rows = [
        (
            mode["name"],
            wording.bit_rate(mode["rate_bps"]),
            wording.number(mode["sensitivity_dbm"], unit="dBm"),
            wording.number(mode["margin_db"], unit="dB"),
            _share(mode["share"]),
        )
        for mode in budget.radio["modes"]
    ]
    modes = Table(("mode", "rate", "sensitivity", "margin", "gets through"), rows)
    return Section("The radio, either way", [_lines(budget.radio["lines"], "dBm"), modes])


def _lines(lines: list[dict[str, Any]], unit: str) -> Table:
    totals = accumulate(line["db"] for line in lines)
    rows = [
        (wording.cause(line["name"]), f"{line['db']:+z.2f}" if number else "", f"{total:z.2f}", line["basis"])
        for number, (line, total) in enumerate(zip(lines, totals, strict=True))
    ]
    return Table(("", "dB", f"leaves, {unit}", "from"), rows, left=(0, 3))


def _one_way(budget: Budget) -> list[Block | None]:
    lines = _lines(budget.lines, "dB" if budget.received_dbm is None else "dBm")
    fades = Paragraph(
        "A margin is that of the mean power. The share of the time allows for fades, cuts and re-lock.", minor=True
    )
    return [lines, Facts(_facts(budget)), _modes(budget), fades, *_code(budget)]


def _code(budget: Budget) -> list[Block]:
    link = budget.scenario.link
    if not link.code:
        return []
    keys = ("uncoded_margin_needed_db", "margin_needed_db", "coding_gain_db")
    rows = [(mode["name"], *(wording.number(mode[key], unit="dB") for key in keys)) for mode in budget.modes]
    kind, frame = (
        "interleaver" if link.interleaved else "erasure code",
        wording.duration(link.frame_blocks * link.block_s),
    )
    lost = f"{100 * (link.block_error_target or USUAL_LOSS):g} %"
    header = ("mode", "with no code", "with it", "saves")
    return [Paragraph(f"The margin needed to lose {lost} of blocks, and the {kind} of {frame}:"), Table(header, rows)]


def _facts(budget: Budget) -> list[Fact]:
    number, table, receiver = wording.number, budget.scenario.receiver, budget.scenario.link.receiver
    facts, remarks = [], []
    if budget.received_dbm is not None:
        where = "in the fibre" if table.single_mode else "on the detector"
        concerns = ("beam-cut",)
        if receiver.attenuator_db and receiver.overload_dbm is not None and budget.received_dbm > receiver.overload_dbm:
            where = f"at the attenuator, which passes {receiver.overload_dbm:g} dBm"
        facts.append(Fact("Received", number(budget.received_dbm, unit="dBm"), f"the mean {where}", concerns=concerns))
        remarks.append(f"{receiver.noise_dbm:.2f} dBm gives 0 dB")
    if budget.osnr_db is not None:
        behind = f"in 0.1 nm, behind a noise figure of {table.noise_figure_db:g} dB"
        facts.append(Fact("OSNR", number(budget.osnr_db, unit="dB"), behind))
    if receiver.max_snr_db is not None:
        remarks.append(f"the ceiling is {receiver.max_snr_db:g} dB")
    remark = "; ".join(["at the mean power", *remarks])
    facts.append(Fact("SNR", number(budget.snr_db, unit="dB"), remark, concerns=("beyond-photon-limit",)))
    if budget.fade_db["p01"] >= 0.005:
        rarer = f"under the mean for 1 % of the time, and {budget.fade_db['p01']:.2f} dB for 0.1 %"
        facts.append(Fact("Fades", number(budget.fade_db["p1"], unit="dB"), rarer))
    if (room_db := budget.overload_margin_db) is not None:
        side = f"{'above' if room_db >= 0 else 'BELOW'} the mean power, at {receiver.overload_dbm:g} dBm"
        side += f" behind {receiver.attenuator_db:g} dB of attenuator" * bool(receiver.attenuator_db)
        facts.append(Fact("Overload", number(abs(room_db), unit="dB"), side, None if room_db >= 0 else False))
    return facts


def _modes(budget: Budget) -> Table:
    number = wording.number
    rows = [
        (
            mode["name"],
            wording.bit_rate(mode["rate_bps"]),
            number(mode["required_snr_db"], unit="dB"),
            number(mode["sensitivity_dbm"], unit="dBm"),
            number(mode["margin_db"], unit="dB"),
            _share(mode["share"]),
        )
        for mode in budget.modes
    ]
    return Table(("mode", "rate", "needs SNR", "sensitivity", "margin", "gets through"), rows)


def _share(share: float) -> str:
    return f"over {wording.percent(_SUREST)}" if _SUREST < share < 1 else wording.percent(share, 2)
