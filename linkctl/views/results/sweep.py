"""A sweep."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.runs.scoring.figures import FIGURES
from linkctl.runs.scoring.verdict import met_target
from linkctl.studies.trials.job import Result
from linkctl.studies.trials.journal import TABLE, Sweep
from linkctl.studies.trials.sweep_checks import case_of, silent_cases
from linkctl.views.description import Description, Listing, Paragraph, Section, Table, Verdict
from linkctl.views.digest import availability_asked, both_ways, setting
from linkctl.views.results.common import charts, main_cause, share
from linkctl.views.results.figures import heading, shows_block_errors, target_kind, verdict, within_target
from linkctl.views.results.trials import across_runs

_VERDICTS = {True: Verdict("met", True), False: Verdict("NOT MET", False), None: "undecided"}
_VALUES_NAMED = 6
_FAILURES_SHOWN, _FAILURES_REPORTED = 3, 300
_DUPLEX = "Availability and outages are of both directions together, and the other figures of the worse one."


def describe(sweep: Sweep) -> Description:
    done = [run for run in sweep.results if run["complete"]]
    shortfalls = _shortfalls(sweep, done)
    failed = [run for run in sweep.results if not run["complete"]][:_FAILURES_REPORTED]
    failures = [Paragraph(f"Failed at {_point(run)}: {run['error']}", False) for run in failed]
    rest = [Paragraph(f"{TABLE} has every point in full.", minor=True), *failures[_FAILURES_SHOWN:]]
    return Description(
        f"{'Plans for' if sweep.plan else 'Sweep of'} {sweep.scenario}",
        _plans_answer(done) if sweep.plan and done else _answer(sweep, done),
        not shortfalls and any(run["goodput_bps"] for run in done),
        [*shortfalls, *across_runs(done, partial(_where, sweep, done), TABLE)],
        [
            charts("sweep", "sweep_charts", sweep),
            _plans(sweep) if sweep.plan else _points(sweep),
            Paragraph(_DUPLEX, minor=True) if any(run.get("reverse") for run in done) else None,
            *failures[:_FAILURES_SHOWN],
            Section("", [*rest, Listing("The first point's scenario", sweep.first_point)], report_only=True),
        ],
        closing=_closing(sweep),
        versions=sweep.versions,
    )


def _point(run: Result) -> str:
    return ", ".join(f"{key} = {setting(value)}" for key, value in run["settings"].items()) or f"seed {run['seed']}"


def _points(sweep: Sweep) -> Table | None:
    if not sweep.results:
        return None
    runs, silent = sweep.results, silent_cases(sweep.results)
    keys = [key for key in runs[0]["settings"] if key not in ("seed", "policy.name")]
    names = ["goodput_bps", "availability", "outages", "ber", *["block_error_rate"] * shows_block_errors(runs)]
    names += ["traffic_loss", "latency_p99_s"] * any(run.get("traffic") for run in runs)
    rows = [
        [
            *(setting(run["settings"][key]) for key in keys),
            *(run["policy"], str(run["seed"])),
            *(FIGURES[name].format(both_ways(run, name)) for name in names),
            verdict([run], case_of(run) in silent),
        ]
        for run in runs
    ]
    header = [*keys, "policy", "seed", *(heading(name, runs) for name in names), "target"]
    return Table(header, rows, range(len(keys) + 1), len(keys) + 2)


def _plans(sweep: Sweep) -> Table:
    done = [plan for plan in sweep.results if plan["complete"]]
    columns: dict[str, Callable[[Result], str]] = {
        "availability": lambda plan: share(plan["availability"]),
        "goodput": lambda plan: wording.bit_rate(both_ways(plan, "goodput_bps")),
        "longest outage": lambda plan: wording.duration(plan["longest_outage_s"] or None),
        "main cause": lambda plan: main_cause(plan["down_by_cause"]),
    }
    if any(plan["worst_year"] for plan in done):
        columns["worst year"] = lambda plan: share((plan["worst_year"] or {}).get("availability"))
    if any(plan["coverage"] < 1 for plan in done):
        columns["covered"] = lambda plan: wording.percent(plan["coverage"])
    if any(plan.get("verdict") for plan in done):
        columns["verdict"] = lambda plan: _VERDICTS[plan["verdict"]["met"]]
    if solved := next((plan["solved"] for plan in done), None):
        columns = {f"{solved['key']} for {wording.target(solved['target'])}": _solved_cell, **columns}
    failed = [Verdict("FAILED", False), *[wording.UNDEFINED] * (len(columns) - 1)]
    rows = [
        [
            *(setting(plan["settings"][key]) for key in sweep.axes),
            *([cell(plan) for cell in columns.values()] if plan["complete"] else failed),
        ]
        for plan in sweep.results
    ]
    return Table([*sweep.axes, *columns], rows, range(len(sweep.axes)), len(sweep.axes))


def _solved_cell(plan: Result) -> str:
    solved = plan["solved"]
    least, most = solved["at_least"], solved["at_most"]
    if not solved["met"]:
        return Verdict("none", False)
    if least is None:
        return "any" if most is None else f"{most:g} or less"
    return f"{least:g} or more" if most is None else f"{least:g} to {most:g}"


def _plans_answer(done: list[Result]) -> str:
    need_bps, solved = done[0]["need_bps"], done[0]["solved"]
    target, cases = availability_asked(done), wording.counted(len(done), "plan")
    up = f"carries {wording.bit_rate(need_bps)} for" if need_bps else "is up"
    least, most = (share(pick(plan["availability"] for plan in done)) for pick in (min, max))
    text = f"The link {up} {least if least == most else f'from {least} to {most}'} of the time"
    if not target:
        return f"{text}, over {cases}."
    met = [plan["verdict"]["met"] if plan.get("verdict") else plan["availability"] >= target for plan in done]
    text += f", and reaches {wording.target(target)} in {met.count(True):,} of {cases}."
    text += f" It is undecided in {met.count(None):,}." * (None in met)
    if not solved:
        return text
    values = [plan["solved"]["value"] for plan in done if plan["solved"]["value"] is not None]
    span = f"{min(values):g}" if values else ""
    span += f" to {max(values):g}, depending on the point" if len(set(values)) > 1 else ""
    unmet = sum(not plan["solved"]["met"] for plan in done)
    sentences = [
        f"{wording.target(target)} needs {solved['key']} = {span}." if values else "",
        f"No {solved['key']} reaches {wording.target(target)} in {unmet:,} of {cases}." if unmet else "",
        f"As the scenario stands, t{text[1:]}",
    ]
    return " ".join(filter(None, sentences))


def _closing(sweep: Sweep) -> list[Paragraph]:
    resumed = f", {sweep.resumed:,} kept from before" if sweep.resumed else ""
    count = f"{len(sweep.results):,} of {wording.counted(sweep.points, 'point')}, {sweep.failed:,} failed{resumed}."
    lines = [Paragraph(count)]
    if sweep.run_dir and not sweep.complete:
        lines.append(Paragraph(f"Interrupted. To resume, repeat the command with --out {sweep.run_dir}", False))
    return [*lines, Paragraph(f"Table: {Path(sweep.run_dir) / TABLE}")] if sweep.run_dir else lines


def _shortfalls(sweep: Sweep, done: list[Result]) -> list[Caveat]:
    counts = {"did not run": sweep.points - len(sweep.results), "failed": sweep.failed}
    found = []
    if absent := " and ".join(f"{count:,} {how}" for how, count in counts.items() if count):
        found.append(caveat("incomplete", f"Incomplete: of {wording.counted(sweep.points, 'point')}, {absent}."))
    if not sweep.plan and (missed := sum(not met_target(run) for run in done)):
        where = f"{missed:,} of {wording.counted(len(done), 'point')}"
        found.append(caveat("target-missed", f"The link misses {target_kind(done)} at {where}."))
    return found


def _where(sweep: Sweep, done: list[Result], runs: list[Result]) -> str:
    for key in (*sweep.axes, "policy"):
        values = dict.fromkeys(setting(run[key]) for run in runs)
        if len(values) <= _VALUES_NAMED and sum(setting(run[key]) in values for run in done) == len(runs):
            return f"at {key} = {', '.join(values)}"
    return f"at {len(runs):,} of {wording.counted(len(done), 'point')}"


def _answer(sweep: Sweep, done: list[Result]) -> str:
    """A case is a point with all its seeds, and meets the target only if every seed does."""
    keys = [key for key, values in sweep.axes.items() if len(values) > 1 and key != "seed"]
    cases: dict[str, list[Result]] = {}
    for run in done:
        policy = [f"policy {run['policy']}"] if len(sweep.policies) > 1 else []
        cases.setdefault(
            ", ".join([*(f"{key} = {setting(run['settings'][key])}" for key in keys), *policy]), []
        ).append(run)
    if not cases:
        return "No point ran to its end."
    up, goodput = (
        {name: fmean(both_ways(run, figure) or 0.0 for run in runs) for name, runs in cases.items()}
        for figure in ("availability", "goodput_bps")
    )
    if list(cases) == [""]:
        return f"The link carries {wording.bit_rate(goodput[''])}, and is up {wording.percent(up[''], 2)} of the time."
    count, (least, most) = wording.counted(len(cases), "case"), (share(pick(up.values())) for pick in (min, max))
    lead = f"Over {count} the link is up {least if least == most else f'from {least} to {most}'} of the time"
    if asked := availability_asked(done):
        reaching = sum(each >= asked for each in up.values())
        lead = f"In {reaching:,} of {count} the link is up at least {wording.target(asked)} of the time"
    passing = [name for name, runs in cases.items() if goodput[name] and all(map(met_target, runs))]
    if not passing:
        return f"{lead}; in none does it carry data{within_target(done)}."
    best = max(passing, key=goodput.__getitem__)
    rate = wording.bit_rate(goodput[best])
    ties = sum(wording.bit_rate(goodput[name]) == rate for name in passing) - 1
    where = f"with {best}" + (f", and in {ties:,} more" if ties else "")
    return f"{lead}; its best goodput{within_target(done)} is {rate}, {where}."
