"""A plan's report, for a customer: the verdict and what it is for, in plain words.

Keys and commands are its appendix.
"""

import shlex

from linkctl.base import wording
from linkctl.inputs.scenario.keys.policy import BUILT_IN
from linkctl.inputs.scenario.schema import Scenario
from linkctl.studies.plan.result import LITTLE_PLANNED, Plan, Solved
from linkctl.views.description import Block, Caveats, Command, Description, Paragraph, Section, Table, Terms
from linkctl.views.digest import end_names, stored_scenario
from linkctl.views.plain_words import input_name, name_of, quantity, without_keys
from linkctl.views.results import plan as parts
from linkctl.views.results import service
from linkctl.views.results.common import charts, how_read, share, to_repeat
from linkctl.views.results.particulars import particulars

_IN_TABLES = ("terminal-assumed", "air-assumed")  # the page has a table of these


def describe(plan: Plan) -> Description:
    scenario, said = stored_scenario(plan.scenario_toml), parts.describe(plan)
    little = next((each for each in plan.caveats if each["code"] == LITTLE_PLANNED), None)
    headline = parts.verdict_sentence(plan) or parts.answer(plan)
    findings = [Paragraph(headline)] if little else []
    never = [without_keys(each)["text"] for each in plan.caveats if each["code"] == "need-beyond-capacity"]
    findings += [Paragraph(text) for text in never]
    findings += parts.fragility(plan)
    if plan.solved:
        findings.append(Paragraph(_solved_sentence(plan.solved), None if plan.solved.met else False))
    plain = [
        without_keys(each) for each in said.caveats if each["severity"] != "info" and each["code"] not in _IN_TABLES
    ]
    warnings, assumptions = ([each for each in plain if each["severity"] == kind] for kind in ("warning", "assumption"))
    return Description(
        plan.scenario,
        little["text"] if little else headline,
        said.good,
        blocks=[
            Terms(_summary(plan, scenario)),
            Caveats(warnings),
            *particulars(plan, scenario),
            Section("", [charts("plan", "route_charts", plan)]),
            Section("Rates", [*service.of_plan(plan), _both_ways(plan, scenario), *parts.traffic(plan)]),
            Section("When it is down", [*_periods(plan), charts("plan", "hour_charts", plan)]),
            Section("Why it is down", [parts.causes(plan), charts("plan", "cause_charts", plan)]),
            Section("Longest outages", _outages(plan)),
            Section(
                "What the answer rests on",
                [*_rests_on(plan), Caveats(assumptions), charts("plan", "curve_charts", plan)],
            ),
            Section("Appendix, for the engineer", _appendix(plan), new_page=True),
        ],
        findings=findings,
        versions=plan.versions,
    )


def _summary(plan: Plan, scenario: Scenario | None) -> list[tuple[str, str]]:
    verdict, covered = plan.verdict, f"; the records cover {wording.percent(plan.coverage)} of it" * (plan.coverage < 1)
    rows = [("Link", scenario.description)] if scenario and scenario.description else []
    if verdict:
        rows.append(("Requirement", parts.requirement(plan)))
    elif plan.need_bps:
        rows.append(("Requirement", f"{wording.bit_rate(plan.need_bps)}; no availability was asked for"))
    rows.append(("Availability", parts.with_interval(plan)))
    down = f"{wording.duration((1 - plan.availability) * plan.covered_s)} of {wording.duration(plan.covered_s)}"
    allowed = f"; the requirement allows {wording.duration((1 - verdict.target) * plan.covered_s)}" if verdict else ""
    rows.append((f"Under {wording.bit_rate(plan.need_bps)}" if plan.need_bps else "Time down", down + allowed))
    if plan.g826_availability is not None:
        rate = f", at {wording.bit_rate(plan.need_bps)}" if plan.need_bps else ""
        rows.append(("By ITU-T G.826", share(plan.g826_availability) + rate))
    known = [month for month in plan.by_month if month.availability is not None]
    if len(known) > 1:
        worst = min(known, key=lambda month: month.availability or 0.0)
        rows.append(
            ("Worst month", f"{share(worst.availability)}, in {wording.duration(worst.covered_s)} of {worst.month}")
        )
    if plan.worst_year:
        rows.append(("Worst year", f"{share(plan.worst_year.availability)}, in {plan.worst_year.year}"))
    if plan.by_rate and plan.need_bps and (lowest := plan.by_rate[-1]).rate_bps < plan.need_bps * (1 - 1e-9):
        by = ", over the beam or the radio" * bool(plan.radio)
        rows.append(
            ("At any rate", f"{share(lowest.availability)}, at {wording.bit_rate(lowest.rate_bps)} or more{by}")
        )
    back = f", and {wording.bit_rate(plan.reverse.goodput_bps)} the other way" if plan.reverse else ""
    rows.append(("Mean throughput", wording.bit_rate(plan.goodput_bps) + back))
    return [*rows, ("Period", parts.period(plan) + covered)]


def _both_ways(plan: Plan, scenario: Scenario | None) -> Table | None:
    if not (scenario and scenario.has_ships):
        return parts.both_ways(plan)
    one, other = end_names(scenario).values()
    return parts.both_ways(plan, (f"{one} to {other[0].lower()}{other[1:]}", f"{other} to {one[0].lower()}{one[1:]}"))


def _periods(plan: Plan) -> list[Block | None]:
    years, months = parts.periods(plan)
    return [years, months, charts("plan", "month_charts", plan)]


def _outages(plan: Plan) -> list[Block | None]:
    text = "An outage is unbroken time in which the link is down more than it is up."
    if any(each["code"] == "tracks-sampled-coarsely" for each in plan.caveats):
        text += " The route is sampled minutes apart, so the list may miss some."
    return [parts.outage_table(plan), Paragraph(text, minor=True)] if plan.longest_outages else []


def _solved_sentence(solved: Solved) -> str:
    name, target = name_of(solved.key), wording.target(solved.target)
    least, most = (None if edge is None else quantity(solved.key, edge) for edge in (solved.at_least, solved.at_most))
    if not solved.met:
        return f"{name} alone cannot bring the link to {target}: at best it gives {share(solved.best_availability)}."
    if not (least or most):
        return f"{name} does not decide it: the link reaches {target} at every value tried."
    span = f"from {least} to {most}" if least and most else f"{least} or more" if least else f"{most} or less"
    return f"{name} must be {span} for {target}."


def _rests_on(plan: Plan) -> list[Block | None]:
    method = (
        "The figures come from a model of the link, worked out under each observation of the weather and corrected "
        "by emulating the terminal. They are not measurements. The interval covers the sampling of that emulation, "
        "and not errors in the model, in the inputs below, or the weather of another year."
    )
    header: tuple[str, ...] = ("assumed, for want of a figure", "taken as", "plausible range")
    rows: list[tuple[str, ...]] = [
        (input_name(each), quantity(each.key, each.value), _span(each.key, each.low, each.high))
        for each in plan.sensitivity or plan.assumed
    ]
    if plan.sensitivity:
        header = ("uncertain input, moved alone", *header[1:], "availability")
        ends = (map(share, (each.availability_low, each.availability_high)) for each in plan.sensitivity)
        rows = [(*row, " to ".join(dict.fromkeys(up))) for row, up in zip(rows, ends, strict=True)]
    untested = "How far these move the answer has not been worked out for this plan."
    return [
        Paragraph(method),
        Table(header, rows),
        Paragraph(untested, minor=True) if rows and not plan.sensitivity else None,
        charts("tornado", "tornado", plan),
    ]


def _span(key: str, low: bool | float | str, high: bool | float | str) -> str:
    joint = " or " if any(isinstance(end, bool | str) for end in (low, high)) else " to "
    return joint.join(quantity(key, end) for end in (low, high))


def _appendix(plan: Plan) -> list[Block | None]:
    return [
        Paragraph(" ".join([parts.answer(plan), *(finding.text for finding in parts.findings(plan))])),
        parts.sensitivity_table(plan),
        Caveats([*plan.caveats, *how_read(plan.records)]),
        charts("plan", "engineering_charts", plan),
        *parts.replays(plan),
        Paragraph("To repeat this plan, save the scenario below beside its records:"),
        Command(_command(plan)),
        *to_repeat("plan", plan.records, plan.scenario_toml).blocks,
    ]


def _command(plan: Plan) -> str:
    options = {
        "--from": plan.start,
        "--to": plan.end,
        "--duration": None if plan.start else f"{plan.duration_s:.12g}s",
        "--need": plan.need_bps and f"{plan.need_bps / 1e9:.12g}G",
        "--availability": plan.target,
        "--solve": plan.solved and plan.solved.key,
        "--policy": None if (plan.policy or "adaptive").partition(":")[0] in BUILT_IN else plan.policy,
    }
    words = [word for option, value in options.items() if value for word in (option, str(value))]
    return shlex.join(["linkctl", "plan", "scenario.toml", *words, *["--sensitivity"] * bool(plan.sensitivity)])
