"""A plan."""

import math
from collections.abc import Mapping
from operator import itemgetter

from linkctl.base import wording
from linkctl.base.dates import parse_date
from linkctl.runs.expected.availability import Direction
from linkctl.runs.scoring.figures import FIGURES
from linkctl.studies.plan.result import LITTLE_PLANNED, Check, Estimate, Month, Outage, Plan, Solved, Swing, Year
from linkctl.views.description import Block, Command, Description, Listing, Paragraph, Section, Table
from linkctl.views.digest import main_causes, months_shown
from linkctl.views.results.common import DIRECTION_NAMES, charts, how_read, main_cause, share, to_repeat

_OUTAGES_SHOWN = 3


def describe(plan: Plan) -> Description:
    period = f"{_when(plan.start)} to {_when(plan.end)}" if plan.start else wording.duration(plan.duration_s)
    title = f"{plan.scenario}: {period}"
    closing = [Paragraph(f"Plan folder: {plan.run_dir}")] if plan.run_dir else []
    findings = [Paragraph(text) for text in (_controller_sentence(plan), _traffic_sentence(plan)) if text]
    if plan.worst_year:
        findings.append(Paragraph(_worst_year_sentence(plan.worst_year)))
    if plan.solved:
        concerns = [caveat["code"] for caveat in plan.solved.caveats]
        findings.append(Paragraph(_solved_sentence(plan.solved), plan.solved.met, concerns))
    if plan.sensitivity:
        findings.append(Paragraph(_sensitivity_sentence(plan.sensitivity[0])))
    if plan.check:
        findings.append(
            Paragraph(" ".join(_check_sentences(plan.check, plan)), None if plan.check.availability else False)
        )
    if plan.check and not plan.check.complete:
        closing.insert(0, Paragraph(f"Interrupted. To resume, repeat the command with --out {plan.run_dir}", False))
    caveats = [*plan.caveats, *how_read(plan.records)]
    if never := next((caveat for caveat in plan.caveats if caveat["code"] == "need-beyond-capacity"), None):
        caveats.remove(never)  # it is the answer, and there is no outage worth a replay
        return Description(title, never["text"], False, caveats, closing=closing, versions=plan.versions)
    answer = _answer(plan)
    if little := next((caveat for caveat in plan.caveats if caveat["code"] == LITTLE_PLANNED), None):
        caveats.remove(little)
        answer, findings = little["text"], [Paragraph(answer), *findings]
    return Description(
        title,
        answer,
        False if plan.solved and not plan.solved.met else None,
        caveats,
        [
            _both_ways(plan.forward, plan.reverse),
            _sensitivity(plan),
            Section("The period", [charts("plan", "plan_charts", plan)], report_only=True),
            Section(
                "When and why it is down",
                [
                    _periods(plan, "year", {str(year.year): year for year in plan.by_year} if plan.worst_year else {}),
                    Section(
                        "", [_periods(plan, "month", {each.month: each for each in months_shown(plan)})], detail=True
                    ),
                    _causes(plan),
                ],
            ),
            Section("Longest outages", _outages(plan), detail=True) if plan.longest_outages else None,
            None if plan.longest_outages else Section("", _worst_hour(plan), detail=True),
            to_repeat("plan", plan.records, plan.scenario_toml),
        ],
        findings,
        closing,
        plan.versions,
    )


def _when(time: str | None, time_s: float = 0.0) -> str:
    return wording.date(parse_date(time).timestamp()) if time else wording.clock(time_s)


def _both_ways(forward: Direction | None, reverse: Direction | None) -> Table | None:
    if not (forward and reverse):
        return None
    rows = [
        (name, share(way.availability), wording.bit_rate(way.goodput_bps), main_cause(way.down_by_cause))
        for name, way in zip(DIRECTION_NAMES, (forward, reverse), strict=True)
    ]
    return Table(("direction", "availability", "goodput", "main cause"), rows, left=(0, 3))


def _periods(plan: Plan, kind: str, periods: Mapping[str, Month | Year]) -> Table | None:
    rows = [
        (name, share(each.availability), wording.bit_rate(each.goodput_bps), wording.percent(each.coverage, 0))
        for name, each in periods.items()
    ]
    return (
        Table((kind, "availability", "forward goodput" if plan.reverse else "goodput", "covered"), rows)
        if len(rows) > 1
        else None
    )


def _worst_year_sentence(year: Year) -> str:
    covered = "" if year.coverage > 0.995 else f", in the {wording.percent(year.coverage, 0)} of it that is covered"
    return f"The worst year is {year.year}, at {share(year.availability)}{covered}."


def _setting(value: float | str) -> str:
    return wording.setting(value, ".4g")


def _sensitivity_sentence(widest: Swing) -> str:
    if widest.width < 1e-6:
        return "No uncertain input moves that, over its plausible range."
    ends = sorted([(widest.availability_low, widest.low), (widest.availability_high, widest.high)], key=itemgetter(0))
    worse, better = (f"{share(up)} at {_setting(value)}" for up, value in ends)
    return f"It rests most on {widest.key}: from {worse} to {better}."


def _sensitivity(plan: Plan) -> Section | None:
    if not plan.sensitivity:
        return None
    digits = max(2, -math.floor(math.log10(max(plan.sensitivity[0].width, 1e-6))))
    rows = [
        (
            swing.key,
            _setting(swing.value) + "*" * swing.default,
            *(_setting(swing.low), share(swing.availability_low)),
            *(_setting(swing.high), share(swing.availability_high)),
            f"{100 * swing.width:.{digits}f}",
        )
        for swing in plan.sensitivity
    ]
    note = "Each key is moved alone over a plausible range. The swing is in points of availability."
    blocks: list[Block] = [
        Table(("key", "here", "low", "up", "high", "up", "swing"), rows),
        Paragraph(note + " * marks a default." * any(swing.default for swing in plan.sensitivity), minor=True),
        charts("tornado", "tornado", plan),
    ]
    return Section("What the answer rests on", blocks)


def _causes(plan: Plan) -> Table:
    causes = main_causes(plan).items()
    rows = [
        (wording.cause(cause), wording.duration(down * plan.covered_s), f"{100 * down:.3g} %") for cause, down in causes
    ]
    return Table(("down through", "time", "share of time"), rows)


def _outages(plan: Plan) -> list[Block | None]:
    def row(outage: Outage) -> tuple[str, ...]:
        length = "at least " * outage.at_least + wording.duration(outage.duration_s)
        return (
            _when(outage.start, outage.start_s),
            length,
            wording.cause(outage.cause),
            wording.percent(outage.availability, 0),
        )

    def replay(outage: Outage) -> str:
        return outage.command or "# It rests on a lone observation, which a run cannot replay."

    first, rest = plan.longest_outages[:_OUTAGES_SHOWN], plan.longest_outages[_OUTAGES_SHOWN:]
    which = "it" if len(first) == 1 else f"the first {len(first)}" if rest else "them"
    smoothed = plan.records.keys() & {"fog", "precipitation", "sea"}
    sooner = "A run smooths the weather between observations, so it recovers sooner than the plan says."
    return [
        Table(("from", "for", "cause", "up"), [*map(row, plan.longest_outages)], (0, 2), brief=_OUTAGES_SHOWN),
        Paragraph(f"To replay {which}:"),
        *(Command(replay(outage)) for outage in first),
        Listing("The commands that replay the others", "\n\n".join(map(replay, rest))) if rest else None,
        Paragraph(sooner, minor=True) if smoothed else None,
    ]


def _worst_hour(plan: Plan) -> list[Block | None]:
    """For a plan with no outage to list."""
    worst, text = (
        plan.worst_hour,
        "There is no long outage: the time down comes in short fades." if plan.down_by_cause else "",
    )
    if plan.duration_s <= worst.duration_s or worst.availability > 1 - 1e-6:
        return [Paragraph(text) if text else None]
    hour = f"The worst hour, from {_when(worst.start, worst.start_s)}, is up {share(worst.availability)}."
    return [Paragraph(f"{text} {hour}".strip()), Command(worst.command) if worst.command else None]


def _answer(plan: Plan) -> str:
    up = f"carries {wording.bit_rate(plan.need_bps)} for" if plan.need_bps else "is up"
    time = "the time" if plan.coverage == 1 else "the time that the records cover"
    covered = "" if plan.coverage == 1 else f" They cover {wording.percent(plan.coverage)} of the period."
    goodput = wording.bit_rate(plan.goodput_bps)
    if plan.reverse:
        up = f"carries {wording.bit_rate(plan.need_bps)} both ways for" if plan.need_bps else "is up both ways"
        goodput += f" forward and {wording.bit_rate(plan.reverse.goodput_bps)} in reverse"
    return f"The link {up} {share(plan.availability)} of {time}, with a mean goodput of {goodput}.{covered}"


def _controller_sentence(plan: Plan) -> str | None:
    if not (plan.interval and plan.ideal and plan.emulated_s):
        return None
    (least, most), rates = map(share, plan.interval.availability), map(wording.bit_rate, plan.interval.goodput_bps)
    within = f"{least} to {most}" if least != most else least
    return (
        f"That is with policy {plan.policy} (95 % interval: {within}, {' to '.join(dict.fromkeys(rates))}). "
        f"The ideal rule, with exact, instant feedback and free mode changes, gives {share(plan.ideal.availability)} "
        f"and {wording.bit_rate(plan.ideal.goodput_bps)}."
    )


def _traffic_sentence(plan: Plan) -> str | None:
    ways = [each for each in (plan.traffic, plan.reverse and plan.reverse.traffic) if each]
    if not ways:
        return None
    stream = f"Of {wording.bit_rate(ways[0]['rate_bps'])} of traffic,"
    if any(way["latency_s"]["p99"] is None for way in ways):
        return f"{stream} none arrives{' in one direction or both' if ways[1:] else ''}."
    lost = max(way["loss"] for way in ways)
    median, p99 = (wording.duration(max(way["latency_s"][key] for way in ways)) for key in ("median", "p99"))
    return (
        f"{stream} {FIGURES['traffic_loss'].format(lost) if lost else 'nothing'} is lost, and the latency is "
        f"{median} at the median and {p99} at p99{', in the worse direction' if ways[1:] else ''}."
    )


def _solved_sentence(solved: Solved) -> str:
    key, target = solved.key, f"{100 * solved.target:.10g} %"
    best = f"{share(solved.best_availability)}, at {solved.best_value:g}"
    low, high = solved.searched
    own = "" if solved.own_value is None else f" The scenario has {solved.own_value:g}."
    if not solved.best_availability:
        return f"No {key} from {low:g} to {high:g} reaches {target}: the link is down throughout, whatever it is."
    if not solved.met:
        return f"No {key} from {low:g} to {high:g} reaches {target}. The best that can be had is {best}.{own}"
    if solved.at_least is None and solved.at_most is None:
        return f"Every {key} from {low:g} to {high:g} reaches {target}.{own}"
    if solved.at_least is not None and solved.at_most is not None:
        return f"{target} needs {key} from {solved.at_least:g} to {solved.at_most:g}; the best is {best}.{own}"
    side = "or more" if solved.at_most is None else "or less"
    gives = f"{share(solved.availability)} and {wording.bit_rate(solved.goodput_bps)}"
    return f"{target} needs {key} = {solved.value:g} {side}, which gives {gives}.{own}"


def _check_sentences(check: Check, plan: Plan) -> list[str]:
    hours = f"{check.hours:,} of {wording.counted(check.hours_covered, 'hour')}"
    lead = f"Emulated with {check.policy} and {wording.duration(check.delay_s)} of feedback delay"
    if check.availability is None or check.goodput_bps is None:
        lines = [f"{lead}: only {check.hours_done:,} of {check.hours:,} chosen hours ran, so there is no estimate."]
        return lines + [f"Failed: {error}" for error in check.errors[:3]]
    up, goodput = check.availability, check.goodput_bps
    assumed = any(caveat["code"] == "ber-assumed" for caveat in plan.caveats)
    carried = f"{'forward ' if plan.reverse else ''}goodput {wording.bit_rate(goodput.emulated)}"
    lost = check.block_error_rate
    blocks = "" if lost is None else f", block error rate {wording.scientific(lost)}"
    scale = (100 / goodput.planned, "%") if goodput.planned else (1e-9, "Gb/s")
    return [
        f"{lead}, on {hours}:",
        f"availability {share(up.emulated)}, {_difference(up, 100, 'points')};",
        f"{carried}, {_difference(goodput, *scale)};",
        f"{'assumed ' if assumed else ''}BER {wording.format_ber(check.ber)}{blocks}.",
    ]


def _difference(estimate: Estimate, scale: float, unit: str) -> str:
    largest = scale * max(map(abs, (estimate.difference, *(estimate.interval or ()))))
    digits = min(5, max(1, 1 - math.floor(math.log10(largest)))) if largest else 1
    text = f"{scale * estimate.difference:+.{digits}f} {unit} from the plan's"
    if estimate.interval is None:
        return f"{text} (one hour gives no interval)"
    low, high = (f"{scale * bound:+.{digits}f}" for bound in estimate.interval)
    return f"{text} (95 %: {low} to {high})"
