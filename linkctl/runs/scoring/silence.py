"""A controller that keeps the link off to hold its target."""

from collections.abc import Iterator

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.scoring.figures import RunDict
from linkctl.runs.scoring.verdict import directions

HOLD_TARGETS = ("adaptive", "table")
_NOT_ITS_CHOICE = ("stale feedback", "switching", "relock")
_MUCH_WITHHELD = 0.25  # of the time in which a mode would have got through


def silence_caveats(scenario: Scenario, figures: RunDict) -> Iterator[Caveat]:
    link, policy = scenario.link, scenario.policy.name
    key, target = (
        ("ber_target", link.ber_target) if link.has_ber_target else ("block_error_target", link.block_error_target)
    )
    if policy not in HOLD_TARGETS or not target or not figures["duration_s"]:
        return
    for run in directions(figures):
        beam = figures.get("optical") or run
        causes = beam["outages"]["by_cause_s"]
        forced_s = run["fades"]["total_s"] + run["startup_s"] + sum(causes.get(cause, 0) for cause in _NOT_ITS_CHOICE)
        usable = 1 - forced_s / figures["duration_s"]
        withheld = usable - max(1 - run["mode_share"][0], beam["availability"] or 0)
        if run["oracle_goodput_bps"] and withheld > max(_MUCH_WITHHELD * usable, 0.01):
            silent, most = wording.percent(withheld / usable), wording.bit_rate(run["oracle_goodput_bps"])
            yield caveat(
                "silent-for-target",
                f"To hold link.{key} = {target:g}, policy {policy} sent nothing for {silent} of the time in which a "
                f"mode would have got through. With no target the link could be up {wording.percent(usable)} of the "
                f"time, and carry up to {most}. Raise the target, or give more power or estimator.pilots.",
            )
            return
