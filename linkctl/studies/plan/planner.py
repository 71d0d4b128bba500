"""`plan`: a link's long-term statistics, with their sensitivity, a check by emulation, and their folder."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

from linkctl.base.caveats import Caveat, ranked
from linkctl.base.progress import Progress
from linkctl.inputs.policies import PolicyLike, name_of
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.prepare import RecordCache
from linkctl.runs.expected.assumptions import uncertain_inputs
from linkctl.studies.claim import Claim
from linkctl.studies.journal import Journal
from linkctl.studies.plan.assembly import assemble
from linkctl.studies.plan.emulation.check import Checker
from linkctl.studies.plan.emulation.excerpt import Controller
from linkctl.studies.plan.folder import CHECKED, SCENARIO, holds_check, new_plan_folder, write_plan
from linkctl.studies.plan.period import period_of, within
from linkctl.studies.plan.replay import scenario_words
from linkctl.studies.plan.request import Request
from linkctl.studies.plan.result import Plan
from linkctl.studies.plan.search.keys import numeric_key
from linkctl.studies.plan.sensitivity import AvailabilityJob, assumed_defaults, cut_short, swings
from linkctl.studies.trials.job import bundle_for

_USUAL_TRIES, _USUAL_TRIES_TO_SOLVE = 24, 60  # for the progress bar


class Planner:
    """All input is checked on construction. After an interruption, `conclude` gives what there is."""

    def __init__(
        self, source: ScenarioLike, request: Request, policy: PolicyLike | None, settings: Settings | None
    ) -> None:
        chosen = run_settings(None if policy is None else name_of(policy))
        scenario = within(load_scenario(source, {**(settings or {}), **chosen}), request.bounds)
        self._request, self._cache = request, RecordCache()
        # A shell cannot name a class that was given in Python, so its replays have the scenario's own policy.
        self._replayed = scenario if isinstance(policy, str | None) else load_scenario(source, settings)
        if request.solve is not None:
            numeric_key(scenario, request.solve)
        self._period = period_of(scenario, request.bounds, self._cache)
        self._bundle = bundle_for(scenario, policy)
        hashes = [record["sha256"] for record in self._period.setup.records.values()]
        described = repr((scenario.model_dump(), hashes, self._bundle.digest, request))
        self._inputs = hashlib.sha256(described.encode()).hexdigest()[:24]
        self._folder: Path | None = None
        self._claim: Claim | None = None
        self._journal = Journal(None)
        self._plan: Plan | None = None
        self._checker: Checker | None = None

    def keep_in(self, out: Path | None) -> None:
        """Write to a folder, by default a new one in logs/, and take up the hours that it has already emulated."""
        checking = bool(self._request.check_hours)
        if out and checking and holds_check(out, self._inputs):
            self._folder = out
        else:
            self._claim = new_plan_folder(out, self._period.given.name)
            self._folder = self._claim.path
        self._journal = Journal(self._folder / CHECKED if checking else None)

    def work_out(self, progress: Progress, jobs: int | None = None, scheduler: str | None = None) -> None:
        """The plan, with its sensitivity if that was asked for."""
        period, request, folder = self._period, self._request, self._folder
        done, total = 0, _USUAL_TRIES + _USUAL_TRIES_TO_SOLVE * bool(request.solve)

        def tick() -> None:
            nonlocal done
            done = min(done + 1, total)
            progress(done, total)

        words = scenario_words(self._replayed, folder and folder / SCENARIO)
        plan, found = assemble(period, request, self._cache, Controller(self._bundle), tick, scenario_words=words)
        if request.sensitivity:
            inputs = uncertain_inputs(period.as_given)
            ranking = swings(inputs, plan.availability, self._job_with, (jobs, scheduler), progress)
            plan = replace(plan, sensitivity=ranking, caveats=[*plan.caveats, *cut_short(inputs, ranking)])
            plan = _superseding(plan, *assumed_defaults(inputs, measured=True))
        self._plan = replace(plan, inputs=self._inputs, run_dir=str(folder) if folder else None)
        if request.check_hours:
            self._checker = Checker(period, found, request.need_bps, request.check_hours, self._bundle)

    def check(self, jobs: int | None, scheduler: str | None, progress: Progress) -> None:
        if self._checker:
            self._write()  # a check that is killed leaves a folder that opens, and resumes
            self._checker.run(self._journal, self._inputs, jobs, scheduler, progress)

    def conclude(self) -> Plan | None:
        """None if it was stopped before it had any figure."""
        try:
            return self._write() if self._plan else None
        finally:
            self._journal.close()
            if self._claim:
                self._claim.release()

    def _job_with(self, key: str, value: Any) -> AvailabilityJob:
        changed = load_scenario(self._period.given, {key: value})
        return AvailabilityJob(
            period_of(changed, self._request.bounds, self._cache), self._request.need_bps, self._bundle
        )

    def _write(self) -> Plan:
        assert self._plan
        result = self._plan
        if self._checker:
            check, columns = self._checker.conclude(self._journal)
            result = replace(result, check=check, hours={**result.hours, **columns})
        if self._folder:
            write_plan(result, self._folder)
        return result


def _superseding(plan: Plan, *caveats: Caveat) -> Plan:
    """The plan with these caveats in place of those with the same codes."""
    successors = {caveat["code"]: caveat for caveat in caveats}
    return replace(plan, caveats=ranked(successors.get(note["code"], note) for note in plan.caveats))
