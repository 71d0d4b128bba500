"""A sweep's points, held to what a comparison is. A case is one policy at one point, with all its seeds."""

from linkctl.base import wording
from linkctl.inputs.scenario.keys.control import Limits
from linkctl.runs.scoring.verdict import missed_limits
from linkctl.studies.trials.gate import Check, check_of, silence
from linkctl.studies.trials.job import Result

Case = tuple[str, str, str]  # the world's settings, the policy, and the policy's own settings
_OF_A_PLAN = {"min_availability": "availability", "min_goodput_bps": "goodput_bps", "max_outage_s": "longest_outage_s"}


def case_of(run: Result) -> Case:
    varied = [(key, f"{key}={value}") for key, value in run["settings"].items() if key not in ("seed", "policy.name")]
    world, own = (", ".join(text for key, text in varied if key.startswith("policy.") is it) for it in (False, True))
    return world, run["policy"] or "", own


def _name(case: Case) -> str:
    world, policy, own = case
    return " at ".join(filter(None, (policy, ", ".join(filter(None, (own, world)))))) or "the plan"


def _cases(runs: list[Result]) -> dict[Case, list[Result]]:
    cases: dict[Case, list[Result]] = {}
    for run in runs:
        cases.setdefault(case_of(run), []).append(run)
    return cases


def silent_cases(runs: list[Result]) -> dict[Case, str]:
    """Each with its reason. A case's rivals are the others in the same world."""
    cases = _cases([run for run in runs if run["complete"]])
    worlds: dict[str, dict[str, list[Result]]] = {}
    for (world, policy, own), each in cases.items():
        worlds.setdefault(world, {})[_name(("", policy, own))] = each
    return {case: reason for case, each in cases.items() if (reason := silence(each, worlds[case[0]]))}


def run_checks(scenario: str, runs: list[Result]) -> list[Check]:
    silent, checks = silent_cases(runs), []
    for case, each in _cases(runs).items():
        done = [run for run in each if run["complete"]]
        limits = missed_limits(Limits(**done[0]["limits"]), done) if done and done[0].get("limits") else ()
        checks.append(check_of(scenario, _name(case), each, silent.get(case), limits))
    return checks


def plan_checks(scenario: str, plans: list[Result]) -> list[Check]:
    return [
        Check(scenario, _name(case_of(plan)), _shortfalls(plan))
        if plan["complete"]
        else Check(scenario, _name(case_of(plan)), errors=[plan["error"]])
        for plan in plans
    ]


def _shortfalls(plan: Result) -> list[str]:
    ways = [plan, *filter(None, [plan.get("reverse")])]
    found = [] if all(way["goodput_bps"] for way in ways) else ["nothing was delivered"]
    if (solved := plan["solved"]) and not solved["met"]:
        found.append(f"no {solved['key']} gives an availability of {wording.percent(solved['target'], 3)}")
    if not solved and (verdict := plan.get("verdict")) and not verdict["met"]:
        how = "is not shown to be met" if verdict["met"] is None else "is missed"
        found.append(f"an availability of {verdict['target']:g} {how}: it reached {plan['availability']:.6g}")
    for key, limit in plan.get("limits", {}).items():
        if (name := _OF_A_PLAN.get(key)) is None:
            found.append(f"limits.{key} is for runs, and a plan cannot show that it is met")
            continue
        value = min(way[name] for way in ways) if name == "goodput_bps" else plan[name]
        if value < limit if key.startswith("min_") else value > limit:
            found.append(f"limits.{key} is {limit:g}, and it reached {value:.6g}")
    return found
