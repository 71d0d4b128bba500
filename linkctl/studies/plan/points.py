"""A plan at each point of a sweep."""

import hashlib
from dataclasses import asdict, dataclass, field
from typing import Any

from linkctl.base.caveats import as_json
from linkctl.base.dates import iso_date
from linkctl.base.errors import InputError, PolicyError
from linkctl.inputs.scenario.prepare import RecordCache
from linkctl.inputs.scenario.schema import Scenario
from linkctl.studies.plan.assembly import assemble
from linkctl.studies.plan.emulation.excerpt import Controller
from linkctl.studies.plan.period import Period, period_of, within
from linkctl.studies.plan.request import Request
from linkctl.studies.plan.search.keys import numeric_key
from linkctl.studies.task import Checkpoint, Result, never_cancelled
from linkctl.studies.trials.bundle import PolicyBundle
from linkctl.studies.trials.job import failure

# What a point leaves out of a plan's summary. `plan` at that point has them.
_LEFT_OUT = (
    *("format", "kind", "against_range", "against_power", "check", "sensitivity", "assumed", "worst_hour"),
    *("longest_outages", "versions", "inputs", "run_dir"),
)


@dataclass(frozen=True)
class PlanJob:
    """It carries the records' content, so a worker opens none of the client's files."""

    period: Period
    request: Request
    records: RecordCache  # empty unless a key is solved for, which prepares the period again for each value
    bundle: PolicyBundle

    @property
    def scenario(self) -> Scenario:
        return self.period.given

    @property
    def fingerprint(self) -> str:
        hashes = [record["sha256"] for record in self.period.setup.records.values()]
        inputs = repr((self.scenario.model_dump(), hashes, self.request, self.bundle.digest))
        return hashlib.sha256(inputs.encode()).hexdigest()[:24]

    def run(self, remote: bool, checkpoint: Checkpoint = never_cancelled) -> Result:
        try:
            controller = Controller(self.bundle, remote, checkpoint)
            plan, _ = assemble(self.period, self.request, self.records, controller, checkpoint, curves=False)
        except (InputError, PolicyError) as error:
            return self.failure(str(error))
        return {
            **self.failure(""),
            **{key: value for key, value in plan.to_dict().items() if key not in _LEFT_OUT},
            **as_json(plan.caveats),
            "longest_outage_s": max((outage.duration_s for outage in plan.longest_outages), default=0.0),
            "complete": True,
            "status": "complete",
            "error": None,
        }

    def failure(self, error: str) -> Result:
        return failure(self.scenario.name, None, None, error)


@dataclass
class PlanPoints:
    """Makes each point's job for a sweep's Grid."""

    request: Request
    _records: dict[str, RecordCache] = field(default_factory=dict)  # for each set of files

    @property
    def options(self) -> dict[str, Any]:
        """As sweep.json keeps them."""
        request = self.request
        dates = {key: iso_date(when) if (when := getattr(request.bounds, key)) else None for key in ("start", "end")}
        asked = {"need_bps": request.need_bps, "solve": request.solve, "target": request.target}
        return asdict(request.bounds) | dates | asked

    def job(self, scenario: Scenario, bundle: PolicyBundle) -> PlanJob:
        records = self._records.setdefault(repr([table.file for table in scenario.recorded.values()]), {})
        scenario, solve = within(scenario, self.request.bounds), self.request.solve
        if solve is not None:
            numeric_key(scenario, solve)
        period = period_of(scenario, self.request.bounds, records)
        return PlanJob(period, self.request, records if solve else {}, bundle)
