"""A comparison of policies."""

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.runs.scoring.figures import FIGURES, RunDict
from linkctl.runs.scoring.verdict import DIRECTIONS, directions
from linkctl.studies.trials.comparison import GREEDY, TABLE, Comparison
from linkctl.studies.trials.gate import silence
from linkctl.studies.trials.job import Result
from linkctl.studies.trials.statistics import Difference, PolicyResult
from linkctl.views.description import Description, Listing, Paragraph, Section, Table, Verdict
from linkctl.views.digest import against_winner, results_on, runs_of, winner
from linkctl.views.results.common import charts
from linkctl.views.results.figures import TRAFFIC, heading, shows_block_errors, target_words, verdict, within_target
from linkctl.views.results.trials import across_runs

_SCENARIOS_NAMED = 3
_DUPLEX = "Policies are ranked by forward goodput. The target, availability and outages are of both directions."


def describe(comparison: Comparison) -> Description:
    results = {name: results_on(comparison, name) for name in comparison.scenarios}
    winners = {name: winner(each) for name, each in results.items()}
    names = wording.listed(list(results)) if len(results) <= _SCENARIOS_NAMED else f"{len(results)} scenarios"
    return Description(
        f"Comparison of policies on {names}",
        _across(comparison, winners) if len(results) > 1 else _outcome(comparison, *results),
        all(winners.values()),
        [*_unfinished(comparison), *_caveats(comparison)],
        [_section(comparison, name, each) for name, each in results.items()],
        closing=[Paragraph(f"Results: {comparison.run_dir}")] if comparison.run_dir else [],
        versions=comparison.versions,
    )


def _section(comparison: Comparison, scenario: str, results: list[PolicyResult]) -> Section:
    remarks = [_difference(each) for each in against_winner(comparison, scenario)]
    each_policy = {result.policy: runs_of(comparison, scenario, result.policy) for result in results}
    remarks += _price_of_outages(results)
    for result in results:
        if reason := silence(each_policy[result.policy], each_policy):
            remarks.append(f"{result.policy} is silent, and does not pass: {reason}.")
        remarks += [f"{result.policy} misses a limit: {missed}." for missed in result.missed_limits]
    runs = runs_of(comparison, scenario)
    duplex = any(run.get("reverse") for run in runs)
    size, unit = wording.rate_unit(max(result.goodput_bps or 0 for result in results) or 1e9)
    goodput = f"{'forward' if duplex else 'goodput'} {unit}"
    errors = "block errors" if _judged_by_blocks(runs) else heading("ber", runs)
    header = ("policy", goodput, "of oracle", errors, "worst seed", "target", "avail.", "outages")
    rows = [_cells(result, each_policy[result.policy], size) for result in results]
    blocks = [
        Table((*header, "mean/max", "switch /s"), rows),
        _further_figures(comparison, scenario),
        Paragraph(_DUPLEX, minor=True) if duplex else None,
        Paragraph(_outcome(comparison, scenario)) if len(comparison.scenarios) > 1 else None,
        *map(Paragraph, remarks),
        charts("comparison", "comparison_charts", comparison, scenario),
        Listing("The scenario", comparison.scenarios[scenario]),
    ]
    return Section(f"{scenario}: {wording.counted(max(result.seeds for result in results), 'seed')}", blocks)


def _judged_by_blocks(runs: list[RunDict]) -> bool:
    return any(run.get("block_error_target") for run in runs)


def _price_of_outages(results: list[PolicyResult]) -> list[str]:
    """What `adaptive` gives up by default, and gets for it."""
    ran = {result.policy: result for result in results if result.goodput_bps}
    if not ((guarded := ran.get("adaptive")) and (greedy := ran.get(GREEDY))):
        return []
    share = wording.percent((guarded.goodput_bps or 0) / (greedy.goodput_bps or 1))
    up, up_without = (wording.percent(each.availability, 2) for each in (guarded, greedy))
    return [
        f"With its price on outages, adaptive carries {share} of what it does with none, and is up {up} of the time "
        f"in place of {up_without}."
    ]


def _cells(result: PolicyResult, runs: list[RunDict], unit_bps: float) -> tuple[str, ...]:
    if result.goodput_bps is None:
        nothing = [wording.UNDEFINED] * 4
        return result.policy, *nothing, Verdict("FAILED", False) if result.errors else "not run", *nothing
    bounds = result.goodput_interval_bps
    outages = f"{wording.duration(result.mean_outage_s)}/{wording.duration(result.longest_outage_s)}"
    return (
        result.policy,
        f"{result.goodput_bps / unit_bps:.4g}" + (f" ±{(bounds[1] - bounds[0]) / 2 / unit_bps:.2f}" if bounds else ""),
        wording.percent(result.oracle_share),
        *(
            map(wording.scientific, (result.block_error_rate, result.worst_block_error_rate))
            if _judged_by_blocks(runs)
            else map(wording.format_ber, (result.ber, result.worst_ber))
        ),
        Verdict("FAILED", False) if result.errors else verdict(runs, result.silent),
        wording.percent(result.availability),
        f"{round(result.outages_per_run or 0, 1):,g}",
        outages if result.mean_outage_s else "none",
        wording.number(result.switch_rate_hz, ".0f"),
    )


def _further_figures(comparison: Comparison, scenario: str) -> Table | None:
    """Each direction of a duplex link, the other error rate and the traffic, over the seeds."""
    runs = runs_of(comparison, scenario)
    duplex = any(run.get("reverse") for run in runs)
    names = ["goodput_bps", "availability"] * duplex + ["ber"] * (duplex or _judged_by_blocks(runs))
    names += ["block_error_rate"] * (shows_block_errors(runs) and (duplex or not _judged_by_blocks(runs)))
    names += TRAFFIC if any(run.get("traffic") for run in runs) else ()
    rows = []
    for policy in dict.fromkeys(run["policy"] for run in runs):
        seeds = [directions(run) for run in runs if run["policy"] == policy]
        for direction, ways in zip(DIRECTIONS, zip(*seeds, strict=True), strict=False):
            cells = (FIGURES[name].format(FIGURES[name].pooled(ways)) for name in names)
            rows.append((policy, *[direction] * duplex, *cells))
    header = ("policy", *["direction"] * duplex, *(heading(name, runs) for name in names))
    return Table(header, rows, range(1 + duplex), 1 + duplex) if names else None


def _outcome(comparison: Comparison, scenario: str) -> str:
    results, runs = results_on(comparison, scenario), runs_of(comparison, scenario)
    best, target = winner(results), target_words(runs[0]) if runs else ""
    if best is None:
        return f"No policy passes at {target}." if target else "No policy passes."
    share = wording.percent(next(item.oracle_share for item in results if item.policy == best))
    goodput = "forward goodput" if any(run.get("reverse") for run in runs) else "goodput"
    return f"{best} has the most {goodput}{f' within {target}' if target else ''}: {share} of the oracle's."


def _across(comparison: Comparison, winners: dict[str, str | None]) -> str:
    places: dict[str | None, list[str]] = {}
    for scenario, policy in winners.items():
        places.setdefault(policy, []).append(scenario)
    none = places.pop(None, [])
    if not places:
        return "No policy passes in any scenario."
    wins = "; ".join(
        f"{policy} in {'every scenario' if len(where) == len(winners) else wording.listed(where)}"
        for policy, where in places.items()
    )
    failing = f"; no policy passes in {wording.listed(none)}" if none else ""
    return f"The most goodput{within_target(comparison.runs)} comes from {wins}{failing}."


def _difference(difference: Difference) -> str:
    size, unit = wording.rate_unit(max(map(abs, (difference.goodput_bps, *(difference.interval_bps or ())))) or 1e9)
    lead = f"{difference.policy} against {difference.baseline}: {difference.goodput_bps / size:+z.2f} {unit}"
    if difference.interval_bps is None:
        return f"{lead}; one seed cannot show whether that is significant."
    low, high = (f"{bound / size:+z.2f}" for bound in difference.interval_bps)
    doubt = "" if difference.significant else "; the difference is not significant"
    return f"{lead} (paired 95 %: {low} to {high}){doubt}."


def _unfinished(comparison: Comparison) -> list[Caveat]:
    runs = wording.counted(len(comparison.runs), "run")
    found = [] if comparison.complete else [caveat("incomplete", f"Incomplete: it was interrupted after {runs}.")]
    for result in comparison.results:
        if result.errors:
            seeds = wording.counted(len(result.errors), "seed")
            found.append(caveat("policy-failed", f"{result.policy} failed on {seeds}; {result.errors[0]}"))
    return found


def _caveats(comparison: Comparison) -> list[Caveat]:
    ran = [run for run in comparison.runs if run["complete"]]

    def where(runs: list[Result]) -> str:
        named: list[str] = []
        for key in ("scenario", "policy", "seed"):
            names = dict.fromkeys(f"seed {run[key]}" if key == "seed" else run[key] for run in runs)
            named += names if len(names) < len({run[key] for run in ran}) else ()
        return ", ".join(named) or f"in {len(runs):,} of {len(ran):,} runs"

    return across_runs(ran, where, TABLE)
