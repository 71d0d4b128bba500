"""Work out a plan's figures and caveats, and put them together."""

from collections.abc import Callable

from linkctl.base.caveats import ranked
from linkctl.inputs.policies import label_of
from linkctl.inputs.scenario.prepare import RecordCache
from linkctl.inputs.scenario.save import to_toml
from linkctl.runs.engine.wiring import versions
from linkctl.runs.expected.assumptions import uncertain_inputs
from linkctl.studies.plan import figures
from linkctl.studies.plan.caveats import few_bad_hours, plan_caveats
from linkctl.studies.plan.emulation.excerpt import Controller
from linkctl.studies.plan.headline import headline
from linkctl.studies.plan.outages import longest_outages, worst_hour
from linkctl.studies.plan.paths import each_path
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.replay import Replay
from linkctl.studies.plan.request import Request
from linkctl.studies.plan.result import Plan, Verdict, Way
from linkctl.studies.plan.search.keys import numeric_key
from linkctl.studies.plan.search.what_if import WhatIf
from linkctl.studies.plan.sensitivity import assumed_defaults
from linkctl.studies.plan.survey import Survey, survey


def assemble(
    period: Period,
    request: Request,
    cache: RecordCache,
    controller: Controller,
    tick: Callable[[], None],
    *,
    curves: bool = True,
    scenario_words: list[str] | None = None,
) -> tuple[Plan, Survey]:
    """`tick` is called for each evaluation. Without `curves`, those against range and power are left empty."""
    given = period.given
    own = headline(period, survey(period, request.need_bps), request.need_bps, controller)
    found = own.found
    tick()
    months, inputs = figures.by_month(period, found), uncertain_inputs(period.as_given)
    notes = [*assumed_defaults(inputs, measured=False), *plan_caveats(period, own, months, request.need_bps)]
    verdict = Verdict.of(request.target, own.interval, notes) if request.target else None
    if verdict and (verdict.met is not False or request.solve):
        notes += few_bad_hours(period, verdict.target)
    what_if = WhatIf(period, own, request, cache, controller, tick)
    against_range = what_if.against_range(notes) if curves else None
    solved = what_if.solved(numeric_key(given, request.solve), notes) if request.solve is not None else None
    replay = Replay(period, scenario_words)
    covered_s, whole_s = float(period.length_s.sum()), period.whole[1] - period.whole[0]
    traffic = [*own.traffic, None, None]
    ways = [Way(**vars(way.mean(period.length_s)), traffic=traffic[at]) for at, way in enumerate(found.directions)]
    plan = Plan(
        scenario=given.name,
        start=period.iso(period.whole[0]),
        end=period.iso(period.whole[1]),
        duration_s=round(whole_s, 6),
        covered_s=round(covered_s, 6),
        coverage=1.0 if whole_s - covered_s < 1e-3 else covered_s / whole_s,
        need_bps=request.need_bps,
        top_rate_bps=found.top_rate_bps,
        policy=label_of(given.policy),
        availability=own.means.availability,
        goodput_bps=own.means.goodput_bps,
        interval=own.interval,
        ideal=own.ideal,
        by_rate=own.by_rate,
        g826_availability=own.g826_availability,
        **each_path(period, own, request.need_bps, controller),
        emulated_s=own.emulated_s,
        traffic=traffic[0],
        by_month=months,
        down_by_cause=found.mean(period.length_s).down_by_cause,
        forward=ways[0] if ways else None,
        reverse=ways[1] if ways else None,
        longest_outages=longest_outages(period, found, replay, request.need_bps),
        worst_hour=worst_hour(period, found, replay),
        against_range=against_range,
        against_power=what_if.against_power(drawn=curves),
        verdict=verdict,
        route=figures.route(period, found),
        solved=solved,
        assumed=[each for each in inputs if each.default],
        caveats=ranked([*notes, *(solved.caveats if solved else ())]),
        records=dict(period.setup.records),
        versions=versions(),
        hours=figures.by_hour(period, found),
        scenario_toml=to_toml(given),
    )
    return plan, found
