"""The service of a run or a plan: how long at each rate, G.826, each path, and why both were down."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from linkctl.base import wording
from linkctl.studies.plan.result import Plan
from linkctl.views.description import Block, Charts, Fact, Facts, Paragraph, Table
from linkctl.views.results.common import charts, main_cause, share

Figures = Mapping[str, Any]  # a run's summary or a plan, as its JSON has it
_PAIRS_SHOWN = 6
_FEW_RATES = 6  # of more, those that were never used are left out


def rates(result: Figures, time_s: float) -> tuple[Table | None, Charts | None]:
    """`time_s` is the time that the figures cover. Results of earlier releases have nothing to show."""
    rows = [(row["rate_bps"], row["availability"]) for row in result["by_rate"] if row["availability"] is not None]
    if not rows:
        return None, None
    lines, above = [], 0.0
    for rate_bps, up in rows:
        if up > above or len(rows) <= _FEW_RATES:
            lines.append((wording.bit_rate(rate_bps), share(up), _time(up - above, time_s)))
        above = up
    lines.append(("nothing", "", _time(1 - above, time_s)))
    rate = "rate, both ways" if result["reverse"] else "rate"
    return Table((rate, "this or more", "time at it"), lines), charts("service", "rate_charts", rows)


def contract(result: Figures) -> Fact | None:
    if (up := result["g826_availability"]) is None:
        return None
    return Fact(
        f"By G.826{_at_need(result)}", share(up), "which counts only ten or more severely errored seconds in a row"
    )


def paths(result: Figures, time_s: float) -> list[Block | None]:
    if not (result["optical"] and result["radio"]):
        return []
    rows = [
        (name, share(path["availability"]), wording.bit_rate(path["goodput_bps"]), _why(path["down_by_cause"]))
        for name, path in (("beam", result["optical"]), ("radio", result["radio"]))
    ]
    pairs = [
        (wording.cause(pair["optical"]), wording.cause(pair["radio"]), _time(pair["share"], time_s))
        for pair in result["both_down"][:_PAIRS_SHOWN]
        if pair["share"] > 1e-3 * result["both_down"][0]["share"]
    ]
    return [
        Table(("path, by itself", f"availability{_at_need(result)}", "goodput", "main cause"), rows, left=(0, 3)),
        Table(("both down: the beam for", "and the radio for", "time"), pairs, left=(0, 1)),
        None if pairs else Paragraph("The beam and the radio are never down together."),
    ]


def of_plan(plan: Plan) -> list[Block | None]:
    figures = asdict(replace(plan, hours={}))
    return [
        *rates(figures, plan.covered_s),
        Facts([*filter(None, [contract(figures)])]),
        *paths(figures, plan.covered_s),
    ]


def run_facts(run: Figures) -> list[Fact]:
    facts = [contract(run)]
    if radio := run["radio"]:
        moves = f"of the time, in {wording.counted(radio['moves'], 'move')} between the paths"
        facts.append(Fact("On the radio", wording.percent(radio["share"], 2), moves))
    return [*filter(None, facts)]


def _why(down_by_cause: Mapping[str, float]) -> str:
    return "too slow" if [*down_by_cause] == ["capacity"] else main_cause(down_by_cause)


def _at_need(result: Figures) -> str:
    return f" at {wording.bit_rate(result['need_bps'])}" if result.get("need_bps") else ""


def _time(share_of_time: float, time_s: float) -> str:
    return wording.duration(share_of_time * time_s) if share_of_time > 1e-9 else "none"
