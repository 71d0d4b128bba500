"""A run's summary. With its timeline and scenario, results/run.py adds the charts."""

from collections.abc import Sequence

from linkctl.base import wording
from linkctl.base.catalogue import concerning
from linkctl.base.caveats import Caveat, caveat
from linkctl.base.dates import parse_date
from linkctl.control.delivery.causes import CAUSES
from linkctl.runs.scoring.figures import FIGURES, Figure, RunDict
from linkctl.runs.scoring.summary import Summary
from linkctl.runs.scoring.verdict import DIRECTIONS, Target, directions, met_target, targets
from linkctl.views.description import Block, Description, Fact, Facts, Listing, Paragraph, Section, Table, Verdict
from linkctl.views.results import service
from linkctl.views.results.common import DIRECTION_NAMES, charts, how_read, loss_shares, main_cause, to_repeat
from linkctl.views.results.figures import TRAFFIC, ber_words, label, shows_block_errors, target_words, verdict

# These are worded by hand, or left to the JSON. Any other figure gets a line as its declaration words it.
_WORDED = {
    *("goodput_bps", "oracle_goodput_bps", "oracle_share", "availability", "ber", "block_error_rate", "startup_s"),
    *("ansb", "ase", "switch_rate_hz", "outages", "longest_outage_s", "latency_mean_s", "queue_s", *TRAFFIC),
    "g826_availability",
}


def describe(
    summary: Summary, drawn: Sequence[Block | None] = (), scenario_toml: str = "", *, on_purpose: bool = False
) -> Description:
    """`drawn` holds the charts. A run that its operator stopped `on_purpose` is not called incomplete."""
    start = f" from {wording.date(parse_date(summary.start).timestamp(), seconds=True)}" if summary.start else ""
    when, run = wording.duration(summary.duration_s), vars(summary)
    blocks: list[Block | None] = []
    if summary.error:
        blocks.append(Listing("Why it failed", summary.error))
    if summary.blocks:
        rates, rates_chart = service.rates(run, summary.duration_s - summary.startup_s)
        blocks += [Facts([*_main_facts(run), *service.run_facts(run)]), *service.paths(run, summary.duration_s)]
        blocks += [_by_policy(run), _both_ways(run), Section("", [rates, Facts(_details(summary))], detail=True)]
        blocks += [*(drawn or [charts("run", "summary_charts", summary)]), rates_chart, _worst_outages(summary)]
        blocks.append(_beside_closed_form(summary))
    stopped = on_purpose and summary.status == "interrupted"
    return Description(
        f"{summary.scenario}: {when}{start}, {_policies(summary)}, seed {summary.seed}",
        _answer(run) + _whose_errors(run),
        met_target(run) and all(each["goodput_bps"] for each in directions(run)),
        [*([] if stopped else _unfinished(summary)), *_caveats(summary)],
        [*blocks, to_repeat("run", summary.records, scenario_toml)],
        [Paragraph(f"Stopped after {when} and saved. The figures cover that time.")] if stopped else [],
        [Paragraph(f"Run folder: {summary.run_dir}")] if summary.run_dir else [],
        summary.versions,
    )


def _policies(summary: Summary) -> str:
    names = list(dict.fromkeys(turn["policy"] for turn in summary.policies or ()))
    return f"policies {wording.listed(names)}" if names else f"policy {summary.policy}"


def _whose_errors(run: RunDict) -> str:
    if not (run["policies"] and targets(run)):
        return ""
    missed = list(dict.fromkeys(turn["policy"] for turn in run["policies"] if not turn["meets_target"]))
    held = [name for name in dict.fromkeys(turn["policy"] for turn in run["policies"]) if name not in missed]
    parts = [
        f"{wording.listed(names)} {verb} the target" for names, verb in ((held, "held"), (missed, "missed")) if names
    ]
    return f" That is of all its policies together: {', and '.join(parts)}."


def _by_policy(run: RunDict) -> Table:
    figures = [FIGURES["goodput_bps"], *(each.figure for each in targets(run))]
    rows = [
        (
            turn["policy"],
            wording.clock(turn["start_s"], 1),
            wording.duration(turn["duration_s"]),
            *(figure.text(turn) for figure in figures),
            *(Verdict("met" if turn["meets_target"] else "MISSED", turn["meets_target"]) for _ in targets(run)[:1]),
        )
        for turn in run["policies"] or ()
    ]
    return Table(("policy", "from", "for", *(each.label for each in figures), *["target"] * (len(figures) > 1)), rows)


def _unfinished(summary: Summary) -> list[Caveat]:
    if summary.complete:
        return []
    how = {"running": "is still going, or was killed,", "failed": "failed"}.get(summary.status, "was interrupted")
    done, planned = wording.duration(summary.duration_s), wording.duration(summary.planned_s)
    return [caveat("incomplete", f"Incomplete: the run {how} after {done} of {planned}. The figures cover that part.")]


def _caveats(summary: Summary) -> list[Caveat]:
    notes = [*summary.caveats, *how_read(summary.records)]
    if summary.closed_form and not summary.closed_form["ideal_feedback"]:
        text = "The closed form has exact, instant feedback; this run has not."
        notes.append(caveat("closed-form-feedback", text))
    return notes


def _answer(run: RunDict) -> str:
    if not run["blocks"]:
        return "No block was scored, so there is nothing to show."
    ways, up = directions(run), wording.percent(run["availability"], 2)
    if all(way["ber"] is None and not way["goodput_bps"] for way in ways):
        causes = (run["link_outages"] or run["outages"])["by_cause_s"]
        why = f", and the main cause is {main_cause(causes)}" if causes else ""
        return f"The link carried nothing: no block was sent{why}."
    rates = [wording.bit_rate(way["goodput_bps"]) for way in ways]
    if len(ways) > 1:
        text = f"The link carried {rates[0]} forward and {rates[1]} in reverse, and was up both ways {up} of the time."
        missed = [name for name, way in zip(DIRECTIONS, ways, strict=True) if not way["meets_target"]]
        if missed:
            text += f" It misses {target_words(run)} {'both ways' if missed[1:] else f'in the {missed[0]} direction'}."
        elif targets(run):
            text += f" It meets {target_words(run)}."
    else:
        clauses = [f"The link carried {rates[0]} and was up {up} of the time"]
        for each in (target for target in targets(run) if target.value is not None):
            rate = f"block error rate of {each.figure.format(each.value)}"
            rate = ber_words(each.value, run["ber_assumed"]) if each.figure.name == "ber" else rate
            clauses.append(
                f"its {rate} {'meets' if each.met else 'misses'} the target of {each.figure.format(each.target)}"
            )
        text = ", and ".join(clauses) + "."
    if run["radio"]:
        text += f" The beam alone was up {wording.percent(run['optical']['availability'], 2)}."
    return f"{text} {_traffic_sentence(ways)}" if run["traffic"] else text


def _traffic_sentence(ways: list[RunDict]) -> str:
    loss, p99 = FIGURES["traffic_loss"], FIGURES["latency_p99_s"]
    if any(p99.of(way) is None for way in ways):
        return f"None of the traffic arrived{' in one direction or both' if ways[1:] else ''}."
    most_lost, slowest_s = (max(figure.of(way) for way in ways) for figure in (loss, p99))
    lost, slow = loss.format(most_lost) if most_lost else "nothing", p99.format(slowest_s)
    return f"The traffic lost {lost}, with a p99 latency of {slow}{', at worst' if ways[1:] else ''}."


def _fact(name: str, run: RunDict, remark: str = "", good: bool | None = None) -> Fact:
    figure = FIGURES[name]
    return Fact(label(figure, [run]), figure.text(run), remark, good, concerning(name))


def _main_facts(run: RunDict) -> list[Fact]:
    """Of a duplex link, those that are of both directions together."""
    started = f", after {wording.duration(run['startup_s'])} of start-up" if run["startup_s"] else ""
    if run["reverse"]:
        facts = [
            _fact("availability", run, f"of blocks delivered data both ways{started}"),
            *_outage_facts(run["link_outages"]),
        ]
    else:
        oracle = f"{FIGURES['oracle_share'].text(run)} of the oracle's {FIGURES['oracle_goodput_bps'].text(run)}"
        oracle = f"the beam had {oracle}" if run["radio"] else oracle
        facts = [
            _fact("goodput_bps", run, "" if run["oracle_share"] is None else oracle),
            _fact("availability", run, f"of blocks delivered data{started}"),
            *_error_facts(run),
            *_traffic_facts(run),
            *_outage_facts(run["outages"]),
            *(_fact(figure.name, run) for figure in _others(run)),
        ]
    if reach := run["range_m"]:
        extent = f"from {wording.distance(reach['min'])} to {wording.distance(reach['max'])}"
        facts.append(Fact("Mean range", wording.distance(reach["mean"]), extent))
    losses = {name: loss for name, loss in run["loss_db"].items() if loss is not None}
    if any(losses.values()) and not run["reverse"]:
        total = wording.number(sum(losses.values()), ".1f", "dB")
        facts.append(Fact("Mean loss", total, loss_shares(losses), concerns=concerning("loss_db")))
    return facts


def _others(run: RunDict) -> list[Figure]:
    unworded = (figure for name, figure in FIGURES.items() if name not in _WORDED and figure.path[:1] != ["loss_db"])
    return [figure for figure in unworded if figure.of(run) is not None and not (figure.only_weighs or figure.of_radio)]


def _error_facts(run: RunDict) -> list[Fact]:
    if run["ber"] is None:
        return [_fact("ber", run, "nothing was sent" + " on the beam" * bool(run["radio"]))]
    judged = {target.figure.name: (_against(target), target.met) for target in targets(run)}
    names = ["ber", *["block_error_rate"] * shows_block_errors([run])]
    return [_fact(name, run, *judged.get(name, ("no target", None))) for name in names]


def _against(target: Target) -> str:
    aim, excess = target.figure.format(target.target), (target.value or 0) / target.target
    by = f"{excess:.3g} times" if excess >= 1.1 else f"{100 * (excess - 1):.2g} %"
    return f"meets the target of {aim}" if target.met else f"MISSES the target of {aim}, by {by}"


def _traffic_facts(run: RunDict) -> list[Fact]:
    if not (traffic := run["traffic"]):
        return []
    stream = (
        f"of {wording.bit_rate(traffic['rate_bps'])}, {'with' if traffic['retransmit'] else 'without'} retransmission"
    )
    tail = f"p99 {FIGURES['latency_p99_s'].text(run)}, longest {FIGURES['latency_max_s'].text(run)}"
    deadline = f"took over {wording.duration(traffic['deadline_s'])}" if traffic.get("deadline_s") else None
    late = [_fact("traffic_late", run, deadline)] if deadline else []
    return [_fact("traffic_loss", run, stream), *late, _fact("latency_median_s", run, tail)]


def _outage_facts(outages: RunDict) -> list[Fact]:
    if not outages["count"]:
        return [Fact("Outages", "none")]
    worst = outages["worst"][0]
    longest = f"{wording.duration(worst['duration_s'])} at {wording.clock(worst['start_s'])} "
    longest += f"({wording.cause(worst['cause'])})"
    causes = sorted(outages["by_cause_s"].items(), key=lambda item: -item[1])
    listed = ", ".join(f"{wording.cause(cause)} {wording.duration(seconds)}" for cause, seconds in causes)
    down = Fact("Time down", wording.duration(outages["total_s"]), listed)
    return [Fact("Outages", f"{outages['count']:,}", f"longest {longest}"), down]


def _both_ways(run: RunDict) -> Table | None:
    if not run["reverse"]:
        return None
    ways = directions(run)

    def rows(*names: str) -> list[tuple[str, ...]]:
        return [(label(FIGURES[name], [run]), *(FIGURES[name].text(way) for way in ways)) for name in names]

    losses = [name for name, each in FIGURES.items() if each.path[:1] == ["loss_db"]]
    losses = [name for name in losses if any(round(FIGURES[name].of(way) or 0, 1) for way in ways)]
    table = [
        *rows("goodput_bps", "oracle_share", "availability", "ber", *["block_error_rate"] * shows_block_errors([run])),
        ("Target", *(verdict([way]) for way in ways)),
        *rows(*(TRAFFIC if run["traffic"] else ()), "outages", "longest_outage_s"),
        *rows(*(figure.name for figure in _others(run)), *losses, "ansb", "ase", "switch_rate_hz"),
    ]
    return Table(("", *DIRECTION_NAMES), table)


def _details(summary: Summary) -> list[Fact]:
    def modes(way: RunDict) -> str:
        shares = zip(summary.mode_names, way["mode_share"], strict=True)
        return ", ".join(f"{name} ({100 * share:.0f} %)" for name, share in shares if share >= 0.005)

    run = vars(summary)
    if summary.reverse:
        facts = [Fact(f"Modes, {name}", "", modes(run[name])) for name in DIRECTIONS]
    else:
        beams = _fact("ansb", run, f"carrying {FIGURES['ase'].text(run)} bits per symbol")
        facts = [beams, Fact("Modes", "", modes(run)), _fact("switch_rate_hz", run, "per wavelength")]
    for ship, rms in (summary.motion or {}).items():
        if not any(rms.values()):  # a shore terminal
            continue
        angles = f"roll {rms['roll_rms_deg']:.2f} deg, pitch {rms['pitch_rms_deg']:.2f} deg"
        facts.append(Fact(f"Ship {ship}", "rms", f"heave {rms['heave_rms_m']:.2f} m, {angles}"))
    if pacing := summary.pacing:
        lags = f"median {wording.duration(pacing['lag_median_s'])}, p99 {wording.duration(pacing['lag_p99_s'])}"
        pace = f"at {pacing['speed']:g}x; lag {lags}; {wording.counted(pacing['late_blocks'], 'late block')}"
        facts.append(Fact("Wall clock", wording.duration(pacing["wall_s"]), pace))
    return facts


def _worst_outages(summary: Summary) -> Section:
    start_s = parse_date(summary.start).timestamp() if summary.start else None
    outages = summary.link_outages or summary.outages
    rows = [
        (
            wording.duration(item["duration_s"]),
            wording.cause(item["cause"]),
            wording.clock(item["start_s"], 3),
            *([] if start_s is None else [wording.date(start_s + item["start_s"], seconds=True)]),
        )
        for item in outages["worst"]
    ]
    table = Table(("lasting", "cause", "into the run", *(["date"] if summary.start else [])), rows, left=(1,))
    causes = [cause for cause in outages["by_cause_s"] if cause in CAUSES]
    meanings = [Paragraph(f"{wording.cause(cause)}: {CAUSES[cause]}.", minor=True) for cause in causes]
    return Section("Longest outages", [table, *meanings], report_only=True)


def _beside_closed_form(summary: Summary) -> Section | None:
    theory, number = summary.closed_form, wording.number
    if theory is None:
        return None
    rows = [
        ("Goodput", wording.bit_rate(summary.goodput_bps), wording.bit_rate(theory["goodput_bps"])),
        (label(FIGURES["ber"], [vars(summary)]), *(wording.format_ber(ber, 2) for ber in (summary.ber, theory["ber"]))),
        ("ANSB", number(summary.ansb, ".3f"), number(theory["ansb"], ".3f")),
        ("ASE", number(summary.ase, ".3f"), number(theory["ase"], ".3f")),
    ]
    for name, expected in theory["loss_db"].items():
        if (measured := summary.loss_db.get(name)) or expected:
            rows.append(
                (f"{wording.cause(name).capitalize()} loss", number(measured, unit="dB"), number(expected, unit="dB"))
            )
    title = "The forward direction beside the closed form" if summary.reverse else "Beside the closed form"
    return Section(title, [Table(("", "emulated", "closed form"), rows)], detail=True)
