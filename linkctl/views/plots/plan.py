"""The figures of a plan."""

import calendar
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from linkctl.base import limits, wording
from linkctl.studies.plan.result import Curve, Plan
from linkctl.views import digest
from linkctl.views.plain_words import name_of, unit_of
from linkctl.views.plots.budget import starting_budget_charts
from linkctl.views.plots.parts.chart import Chart, Surface
from linkctl.views.plots.parts.scales import Nines, plain_log_ticks, rate_scale
from linkctl.views.plots.parts.stored import of_stored_scenario
from linkctl.views.plots.parts.style import BLUE, GREY, VERMILION, cause_look, legend_above, literal
from linkctl.views.plots.route import route_chart
from linkctl.views.plots.year import calendar_chart

_WELL_COVERED = 0.5
_POWER = "link.tx_power_dbm"


def plan_charts(plan: Plan) -> list[Chart | None]:
    kinds = hour_charts, month_charts, cause_charts, curve_charts, route_charts, engineering_charts
    return [chart for kind in kinds for chart in kind(plan)]


def hour_charts(plan: Plan) -> list[Chart]:
    return [calendar_chart(plan)] if plan.start and len(plan.hours["time"]) > 1 else []


def month_charts(plan: Plan) -> list[Chart]:
    return [_months(plan)] if len(plan.by_month) > 1 else []


def cause_charts(plan: Plan) -> list[Chart | None]:
    return [_causes(plan)]


def route_charts(plan: Plan) -> list[Chart]:
    return of_stored_scenario(route_chart, plan.scenario_toml, {"start": plan.start} if plan.start else {})


def curve_charts(plan: Plan) -> list[Chart | None]:
    return [
        _curve("Availability against range", plan.against_range, plan, log=True) if plan.against_range else None,
        _curve("Availability against power", _practical(plan.against_power), plan, log=False),
    ]


def engineering_charts(plan: Plan) -> list[Chart | None]:
    return [
        _check(plan),
        *of_stored_scenario(starting_budget_charts, plan.scenario_toml, {"start": plan.start} if plan.start else {}),
    ]


def _practical(curve: Curve) -> Curve:
    """As far as a laser that can be had, or the scenario's own."""
    if curve.key != _POWER:
        return curve
    count = sum(value <= max(limits.PRACTICAL_LASER_DBM, curve.own_value) for value in curve.values)
    return replace(curve, values=curve.values[:count], availability=curve.availability[:count])


def _mark_target(axes: Axes, plan: Plan, nines: Nines) -> None:
    if plan.target:
        axes.axhline(
            float(nines(plan.target)), color=GREY, linestyle="--", label=f"required, {wording.target(plan.target)}"
        )


def _months(plan: Plan) -> Chart:
    several_years, months = digest.several_years(plan), digest.months_shown(plan)
    numbers = range(1, 13) if several_years else [int(month.month[-2:]) for month in months]
    up = np.array([month.availability for month in months], dtype=float)
    each = np.array([month.availability for month in plan.by_month], dtype=float)
    thin = np.array([month.coverage < _WELL_COVERED for month in months])
    nines = Nines.holding([*up, *each, plan.target or 0])

    def draw(surface: Surface) -> None:
        axes, places = surface.subplots(), np.arange(len(months))
        axes.bar(places[~thin], nines(up[~thin]), color=BLUE, alpha=0.7)
        if (thin & np.isfinite(up)).any():
            axes.bar(places[thin], nines(up[thin]), fill=False, edgecolor=BLUE, hatch="///", label="under half covered")
        for place in places[np.isnan(up)]:
            axes.text(place, 0.1, "no record", rotation=90, ha="center", va="bottom", color=GREY, fontsize=8)
        if several_years:
            at = [int(month.month[-2:]) - 1 for month in plan.by_month]
            axes.plot(at, nines(each), ".", color="black", markersize=3, label="single years")
        axes.axhline(float(nines(plan.availability)), color=VERMILION, label="whole period")
        _mark_target(axes, plan, nines)
        axes.set_xticks(
            places, [calendar.month_abbr[number] for number in numbers], fontsize=8 if len(months) < 13 else 7
        )
        axes.set_xlim(-0.6, len(months) - 0.4)
        axes.grid(visible=False, axis="x")
        nines.dress_y(axes)
        legend_above(axes, 2)

    return Chart("By month", "Each step up the scale is ten times less time down.", draw)


def _causes(plan: Plan) -> Chart | None:
    causes = list(reversed(digest.main_causes(plan)))
    shares = np.array([plan.down_by_cause[cause] for cause in causes])

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        bars = axes.barh(range(len(causes)), 100 * shares, 0.6, color=[cause_look(cause)[0] for cause in causes])
        axes.bar_label(bars, [wording.duration(share * plan.covered_s) for share in shares], padding=4, fontsize=8.5)
        axes.set_yticks(range(len(causes)), [literal(wording.cause(cause), 16) for cause in causes])
        axes.set(
            xlabel="Share of the covered time (%)",
            xlim=(0, 135 * shares.max()),
            ylim=(min(0, len(causes) - 4) - 0.6, len(causes) - 0.4),
        )
        axes.grid(visible=False, axis="y")

    return Chart("Time down, by cause", "", draw, 1.2 + 0.25 * max(4, len(causes))) if causes else None


def _curve(title: str, curve: Curve, plan: Plan, *, log: bool) -> Chart:
    nines = Nines.holding([*curve.availability, plan.availability, plan.target or 0])

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        axes.plot(curve.values, nines(curve.availability), ".-", color=BLUE)
        _mark_target(axes, plan, nines)
        axes.plot(curve.own_value, nines(plan.availability), "o", color=VERMILION, label="this link")
        solved = plan.solved if plan.solved and plan.solved.key == curve.key else None
        if (
            solved
            and solved.value is not None
            and solved.availability
            and (log or solved.value <= curve.values[-1] + 2.5)
        ):
            axes.plot(solved.value, nines(solved.availability), "D", color="black", markersize=5, label="solved")
        if log:
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis, most=6)
        axes.set_xlabel(f"{name_of(curve.key)} ({unit_of(curve.key)})")
        nines.dress_y(axes)
        legend_above(axes)

    note = curve.note if curve.note and curve.note not in plan.notes else ""
    watts = "27 dBm is 0.5 W, above which a laser is in the highest class of hazard." * (curve.key == _POWER)
    return Chart(title, f"All else stays as it is. {note or watts}".strip(), draw)


def _check(plan: Plan) -> Chart | None:
    emulated = plan.hours.get("emulated_goodput_bps", np.array([]))
    done = np.isfinite(emulated)
    if not done.any():
        return None
    planned = plan.hours["goodput_bps"][done]
    size, label = rate_scale([planned, emulated[done]])

    def draw(surface: Surface) -> None:
        axes = surface.subplots()
        axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        axes.plot(planned / size, emulated[done] / size, ".", color=BLUE, rasterized=len(planned) > 500)
        axes.set(xlabel=f"Planned {label[0].lower()}{label[1:]}", ylabel=f"Emulated {label[0].lower()}{label[1:]}")

    return Chart("The plan against emulation", "Each point is an hour. On the line, the two agree.", draw)
