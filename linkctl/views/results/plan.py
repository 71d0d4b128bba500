"""A plan."""

import math
from collections.abc import Mapping
from operator import itemgetter

from linkctl.base import wording
from linkctl.base.dates import parse_date
from linkctl.inputs.replay.window import WEATHER_TABLES
from linkctl.runs.scoring.figures import FIGURES
from linkctl.studies.plan.result import LITTLE_PLANNED, Check, Estimate, Month, Outage, Plan, Solved, Swing, Year
from linkctl.views.description import Block, Command, Description, Listing, Paragraph, Section, Table
from linkctl.views.digest import main_causes, months_shown
from linkctl.views.plain_words import input_name
from linkctl.views.results import service
from linkctl.views.results.common import DIRECTION_NAMES, charts, how_read, main_cause, share

_OUTAGES_SHOWN = 3
_NEVER = "need-beyond-capacity"


def describe(plan: Plan) -> Description:
    title = f"{plan.scenario}: {period(plan)}"
    closing = [Paragraph(f"Plan folder: {plan.run_dir}")] if plan.run_dir else []
    if plan.check and not plan.check.complete:
        closing.insert(0, Paragraph(f"Interrupted. To resume, repeat the command with --out {plan.run_dir}", False))
    first = {caveat["code"]: caveat for caveat in plan.caveats if caveat["code"] in (_NEVER, LITTLE_PLANNED)}
    caveats = [caveat for caveat in (*plan.caveats, *how_read(plan.records)) if caveat not in first.values()]
    verdict = verdict_sentence(plan)
    if never := first.get(_NEVER):  # it is the answer, and there is no outage worth a replay
        said = [Paragraph(verdict, False)] if verdict else []
        return Description(title, never["text"], False, caveats, [], said, closing, plan.versions)
    lead, *rest = filter(None, (*(caveat["text"] for caveat in first.values()), verdict, answer(plan)))
    tables = [*periods(plan), causes(plan)]
    tables[1:2] = [Section("", tables[1:2], detail=True)]
    return Description(
        title,
        lead,
        plan.verdict.met if plan.verdict else False if plan.solved and not plan.solved.met else None,
        caveats,
        [
            both_ways(plan),
            *service.of_plan(plan),
            Section("What the answer rests on", [sensitivity_table(plan), charts("tornado", "tornado", plan)]),
            Section("The period", [charts("plan", "plan_charts", plan)], report_only=True),
            Section("When and why it is down", tables),
            Section("Longest outages" * bool(plan.longest_outages), [outage_table(plan), *replays(plan)], detail=True),
        ],
        [*map(Paragraph, rest), *fragility(plan), *findings(plan)],
        closing,
        plan.versions,
    )


def findings(plan: Plan) -> list[Paragraph]:
    found = [Paragraph(text) for text in (_controller_sentence(plan), _traffic_sentence(plan)) if text]
    if plan.worst_year:
        found.append(Paragraph(_worst_year_sentence(plan.worst_year)))
    if plan.solved:
        concerns = [caveat["code"] for caveat in plan.solved.caveats]
        found.append(Paragraph(_solved_sentence(plan.solved), plan.solved.met, concerns))
    if plan.sensitivity:
        found.append(Paragraph(_sensitivity_sentence(plan.sensitivity[0])))
    if plan.check:
        found.append(
            Paragraph(" ".join(_check_sentences(plan.check, plan)), None if plan.check.availability else False)
        )
    return found


def period(plan: Plan) -> str:
    return f"{_when(plan.start)} to {_when(plan.end)}" if plan.start else wording.duration(plan.duration_s)


def requirement(plan: Plan) -> str:
    rate = wording.bit_rate(plan.need_bps) if plan.need_bps else "a link at any rate"
    return f"{rate}{' both ways' * bool(plan.reverse)} for {wording.target(plan.target or 0)} of the time"


def with_interval(plan: Plan) -> str:
    """No figure is rounded across the target."""

    def figure(up: float) -> str:
        target, text = plan.target or 0.0, share(up)
        for digits in range(3, 9):
            if up > 1 - 1e-6 or (float(text.removesuffix(" %")) >= round(100 * target, 10)) == (up >= target):
                break
            text = wording.percent(up, digits)
        return text

    ends = list(dict.fromkeys(map(figure, plan.interval.availability))) if plan.interval else []
    return figure(plan.availability) + f" (95 % interval: {' to '.join(ends)})" * (len(ends) > 1)


def verdict_sentence(plan: Plan) -> str | None:
    if not plan.verdict:
        return None
    little = any(caveat["code"] == LITTLE_PLANNED for caveat in plan.caveats)
    outcome = {True: "MET", False: "NOT MET", None: "UNDECIDED"}[plan.verdict.met]
    weather = any(key in plan.records for key in WEATHER_TABLES)
    basis = f"Over {wording.duration(plan.covered_s)} of weather" if weather else "In the conditions stated"
    close = ", which is too close to call" * (plan.verdict.met is None and not little)
    return f"Required: {requirement(plan)}. Verdict: {outcome}. {basis}, the link gives {with_interval(plan)}{close}."


def fragility(plan: Plan) -> list[Paragraph]:
    """The uncertain inputs that could each overturn a requirement that is met."""
    if not (plan.verdict and plan.verdict.met and plan.sensitivity):
        return []
    target = plan.verdict.target
    names = [
        input_name(each) for each in plan.sensitivity if min(each.availability_low, each.availability_high) < target
    ]
    if not names:
        return [Paragraph("No single uncertain input overturns that, within its plausible range. Worse weather may.")]
    listed = "; ".join(name[0].lower() + name[1:] for name in names)
    return [
        Paragraph(f"It would be missed with any one of these at the worse end of its plausible range: {listed}.", False)
    ]


def traffic(plan: Plan) -> list[Paragraph]:
    return [Paragraph(text)] if (text := _traffic_sentence(plan)) else []


def periods(plan: Plan) -> list[Block | None]:
    """The years, and the months."""
    years = {str(year.year): year for year in plan.by_year} if plan.worst_year else {}
    return [_periods(plan, "year", years), _periods(plan, "month", {each.month: each for each in months_shown(plan)})]


def _when(time: str | None, time_s: float = 0.0) -> str:
    return wording.date(parse_date(time).timestamp()) if time else wording.clock(time_s)


def both_ways(plan: Plan, names: tuple[str, str] = DIRECTION_NAMES) -> Table | None:
    if not (plan.forward and plan.reverse):
        return None
    rows = [
        (name, share(way.availability), wording.bit_rate(way.goodput_bps), main_cause(way.down_by_cause))
        for name, way in zip(names, (plan.forward, plan.reverse), strict=True)
    ]
    return Table(("direction", "availability", "goodput", "main cause"), rows, left=(0, 3))


def _periods(plan: Plan, kind: str, periods: Mapping[str, Month | Year]) -> Table | None:
    rows = [
        (name, share(each.availability), wording.bit_rate(each.goodput_bps), wording.duration(each.covered_s))
        for name, each in periods.items()
    ]
    return (
        Table((kind, "availability", "forward goodput" if plan.reverse else "goodput", "planned"), rows)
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


def sensitivity_table(plan: Plan) -> Section | None:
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
    ]
    return Section("", blocks)


def causes(plan: Plan) -> Table:
    shares = main_causes(plan).items()
    rows = [
        (wording.cause(cause), wording.duration(down * plan.covered_s), f"{100 * down:.3g} %") for cause, down in shares
    ]
    return Table(("down through", "time", "share of time"), rows)


def outage_table(plan: Plan) -> Table:
    def row(outage: Outage) -> tuple[str, ...]:
        length = "at least " * outage.at_least + wording.duration(outage.duration_s)
        return (
            _when(outage.start, outage.start_s),
            length,
            wording.cause(outage.cause),
            wording.percent(outage.availability, 0),
        )

    return Table(("from", "for", "cause", "up"), [*map(row, plan.longest_outages)], (0, 2), brief=_OUTAGES_SHOWN)


def replays(plan: Plan) -> list[Block | None]:
    if not plan.longest_outages:
        return _worst_hour(plan)

    def replay(outage: Outage) -> str:
        return outage.command or "# It rests on a lone observation, which a run cannot replay."

    first, rest = plan.longest_outages[:_OUTAGES_SHOWN], plan.longest_outages[_OUTAGES_SHOWN:]
    which = f"the {len(first)} longest outages" if first[1:] else "the longest outage"
    smoothed = plan.records.keys() & {"fog", "precipitation", "sea"}
    sooner = "A run smooths the weather between observations, so it recovers sooner than the plan says."
    return [
        Paragraph(f"To replay {which}:"),
        *(Command(replay(outage)) for outage in first),
        Listing("The commands that replay the others", "\n".join(map(replay, rest))) if rest else None,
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


def answer(plan: Plan) -> str:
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
    key, target = solved.key, wording.target(solved.target)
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
