"""What a reader should know of a run's own figures. Those of its scenario are in `runs/expected/`."""

from collections.abc import Iterator

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.scoring.figures import RunDict
from linkctl.runs.scoring.silence import silence_caveats
from linkctl.runs.scoring.verdict import directions

_NOTABLY_QUEUED = 0.01  # of the traffic: enough to move the p99


def outcome_caveats(scenario: Scenario, figures: RunDict) -> Iterator[Caveat]:
    yield from silence_caveats(scenario, figures)
    if (least_db := scenario.feedback.least_snr_db) is not None and scenario.feedback.required_snr_db is None:
        yield caveat(
            "control-channel-assumed",
            f"A report is taken to need {least_db:g} dB on the opposite beam, and no lock of its modem; "
            "set feedback.required_snr_db for your control channel.",
        )
    if scenario.traffic:
        yield from _traffic(scenario.traffic.rate_bps, scenario.service_rates_bps[0], figures)


def _traffic(rate_bps: float, peak_bps: float, figures: RunDict) -> Iterator[Caveat]:
    if rate_bps > peak_bps:
        yield caveat(
            "traffic-over-capacity",
            f"The link can never carry {wording.bit_rate(rate_bps)} of traffic: its highest rate is "
            f"{wording.bit_rate(peak_bps)}. The queue fills, so the traffic's figures depend on the run's length.",
        )
    if (queued := max(each["traffic"]["queued"] or 0 for each in directions(figures))) >= _NOTABLY_QUEUED:
        yield caveat(
            "traffic-still-queued",
            f"The run ends with {wording.percent(queued)} of the traffic still queued. That is not counted as lost, "
            "and is in no latency figure.",
        )
