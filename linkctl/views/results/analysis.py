"""The closed form's figures."""

from collections.abc import Mapping

from linkctl.base import wording
from linkctl.base.catalogue import concerning
from linkctl.base.caveats import ranked
from linkctl.runs.scoring.figures import FIGURES
from linkctl.studies.analyze import Analysis
from linkctl.views.description import Description, Fact, Facts, Paragraph, Section, Table
from linkctl.views.results.common import DIRECTION_NAMES, charts, loss_shares, main_cause, share
from linkctl.views.results.figures import ber_words, label

_LEAST_HIDDEN = 1e-6
_IDEAL = "Under the ideal rule, with exact, instant feedback"


def describe(analysis: Analysis) -> Description:
    scenario, link = analysis.scenario, analysis.scenario.link
    selection = "no selection" if analysis.threshold_db is None else f"selection at {_decibels(analysis.threshold_db)}"
    # That the figures are for another policy than the scenario's is part of the answer.
    stand_in = [caveat for caveat in ranked(analysis.caveats) if caveat["code"] == "tmos-assumed"]
    return Description(
        f"{scenario.name}: closed form for {analysis.policy}, {link.receiver_name} receiver, {selection}",
        _answer(analysis),
        findings=[Paragraph(caveat["text"]) for caveat in stand_in],
        caveats=[caveat for caveat in analysis.caveats if caveat not in stand_in],
        blocks=[
            Facts(_facts(analysis)),
            Facts(_papers_facts(analysis)),
            _both_ways(analysis),
            Section("", [_modes(analysis)], detail=True),
            charts("analysis", "analysis_charts", analysis, link),
        ],
    )


def _answer(analysis: Analysis) -> str:
    mostly_down = analysis.availability < 0.5 and analysis.down_by_cause
    why = f" The main cause is {main_cause(analysis.down_by_cause)}." if mostly_down else ""
    if analysis.ber is None and not (analysis.reverse and analysis.reverse["goodput_bps"]):
        return f"{_IDEAL}, the link carries nothing.{why}"
    rate, up = wording.bit_rate(analysis.goodput_bps), share(analysis.availability)
    if analysis.reverse:
        back = wording.bit_rate(analysis.reverse["goodput_bps"])
        carries = f"{rate} forward and {back} in reverse, and is up both ways"
    else:
        errors = f"{'an' if analysis.ber_assumed else 'a'} {ber_words(analysis.ber, analysis.ber_assumed)}"
        carries = f"{rate} at {errors}, and is up"
    return f"{_IDEAL}, the link carries {carries} {up} of the time.{why}"


def _both_ways(analysis: Analysis) -> Section | None:
    ways = [way for way in (analysis.forward, analysis.reverse) if way]
    if not ways:
        return None
    rows = [("Availability", *(share(way["availability"]) for way in ways))]
    for name in ("goodput_bps", "ber", "received_dbm", "ansb", "ase"):
        rows.append((label(FIGURES[name], [vars(analysis)]), *(FIGURES[name].text(way) for way in ways)))
    rows.append(("Mean loss", *(wording.number(sum(way["loss_db"].values()), ".1f", "dB") for way in ways)))
    rows.append(("Main cause of outage", *(main_cause(way["down_by_cause"]) for way in ways)))
    others = Paragraph("Elsewhere the availability is of both directions, and all else is forward.", minor=True)
    return Section("", [Table(("", *DIRECTION_NAMES), rows), others])


def _facts(analysis: Analysis) -> list[Fact]:
    number, link = wording.number, analysis.link
    target = f"the target is {wording.format_ber(link.ber_target)}" if link.has_ber_target else "no target"
    if link.block_error_target and not link.has_ber_target:
        target = f"the target is a block error rate of {wording.format_ber(link.block_error_target)}"
    ber, loss_db = wording.format_ber(analysis.ber, 3), number(sum(analysis.loss_db.values()), unit="dB")
    up, down, cut = share(analysis.availability), _shares(analysis.down_by_cause), _shares(analysis.hidden)
    parts = loss_shares(analysis.loss_db, 2)
    power = None if analysis.received_dbm is None else number(analysis.received_dbm, ".1f", "dBm")
    facts = [
        Fact("Goodput", wording.bit_rate(analysis.goodput_bps), concerns=concerning("goodput_bps")),
        Fact("Availability", up, down and f"down through {down}", concerns=concerning("availability")),
        Fact("Beam cut", _small_percent(sum(analysis.hidden.values())), f"of the time: {cut}") if cut else None,
        Fact("BER" + " (assumed)" * link.ber_assumed, ber, target, concerns=concerning("ber")),
        Fact("Received power", power, "per wavelength, averaged in watts") if power else None,
        Fact("Clear-air SNR", number(analysis.snr_max_db, unit="dB"), concerns=concerning("snr_db")),
        Fact("Mean loss", loss_db, parts and f"averaged in dB: {parts}", concerns=concerning("loss_db")),
        Fact("Range", wording.distance(analysis.range_m), "at the start") if analysis.scenario.has_positions else None,
    ]
    return [fact for fact in facts if fact]


def _papers_facts(analysis: Analysis) -> list[Fact]:
    """A real terminal has no use for the paper's mean SNR and jitter, nor on one wavelength for its selection."""
    number, beams, facts = wording.number, len(analysis.link.wavelengths_nm), []
    ideal = analysis.scenario.receiver.kind == "ideal"
    if ideal or beams > 1:
        under = f"are under {_decibels(analysis.outage_db)}; of all, {analysis.outage_without_selection:.4g}"
        facts += [
            Fact("ANSB", number(analysis.ansb, ".5g"), f"beams in use, of {beams}; p_select {analysis.p_select:.5g}"),
            Fact("ASE", number(analysis.ase, ".5g"), "bits per symbol, over all beams"),
            Fact("Outage", number(analysis.outage, ".4g"), f"of selected beams {under}"),
            Fact("Selected SNR", number(analysis.selected_mean_snr_db, unit="dB"), "the mean in dB over those beams"),
        ]
    if ideal:
        facts += [
            Fact("Mean SNR", number(analysis.mean_snr_db, unit="dB"), "as the paper defines it"),
            Fact("Jitter xi", number(analysis.xi, ".7g"), f"q {number(analysis.q, '.4f')}, A0 {analysis.a0:.4g}"),
        ]
    return facts


def _decibels(level_db: float) -> str:
    return f"{round(level_db, 2):g} dB"


def _shares(by_cause: Mapping[str, float]) -> str:
    shown = {wording.cause(cause): part for cause, part in by_cause.items() if part >= _LEAST_HIDDEN}
    return ", ".join(f"{cause} {_small_percent(part)}" for cause, part in shown.items())


def _modes(analysis: Analysis) -> Table:
    link = analysis.scenario.link
    modes = zip(link.mode_names, [None, *link.thresholds_db], analysis.mode_share, strict=True)
    digits = ".1f" if all(round(edge, 1) == edge for edge in link.thresholds_db) else ".2f"
    rows = [(name, wording.number(edge, digits, "dB"), wording.percent(part, 2)) for name, edge, part in modes]
    return Table(("mode", "meets target from" if link.has_ber_target else "delivered from", "share"), rows)


def _small_percent(part: float) -> str:
    return wording.percent(part) if part >= 0.01 else f"{100 * part:.2g} %"
