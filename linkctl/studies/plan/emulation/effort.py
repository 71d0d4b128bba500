"""How much a plan emulates. It is counted in blocks and never in time taken, so a plan always repeats."""

from dataclasses import dataclass

from linkctl.inputs.policies import BUILT_IN
from linkctl.studies.plan.period import Period

_FEW_CASES = 4
_USUAL_WAVELENGTHS = 5
_LONGEST_AT_SEA_S, _LONGEST_S = 400.0, 4000.0  # motion and records take time by the second, however long a block is
_SLOW_POLICY = 4  # Python or a program at work on every block gets runs so many times shorter, and half as many
_WAITS_TO_WARM, _LEAST_BLOCKS = 3, 200


@dataclass(frozen=True)
class Effort:
    runs: int  # in a batch
    most_batches: int
    warm_blocks: int  # of each run, before any is scored
    scored_blocks: int


# Few conditions get long runs, and many get many. A rough figure is one point of a curve or a search.
_EFFORTS = {
    ("full", "few"): Effort(8, 10, 20_000, 100_000),
    ("full", "many"): Effort(20, 4, 10_000, 30_000),
    ("rough", "few"): Effort(2, 1, 10_000, 40_000),
    ("rough", "many"): Effort(6, 1, 8_000, 16_000),
}


def effort_for(period: Period, cases: int, *, rough: bool) -> Effort:
    """For a period with so many different conditions in which the link may be up."""
    scenario, link, tracking = period.given, period.given.link, period.given.tracking
    usual = _EFFORTS["rough" if rough else "full", "few" if cases <= _FEW_CASES else "many"]
    slow = not (scenario.policy.name in BUILT_IN or scenario.policy.name.startswith("lib:"))
    longest = link.blocks_in(_LONGEST_AT_SEA_S if scenario.at_sea else _LONGEST_S)
    share = min(1.0, _USUAL_WAVELENGTHS / len(link.wavelengths_nm)) / (_SLOW_POLICY if slow else 1)
    share = min(share, longest / (usual.warm_blocks + usual.scored_blocks))
    waits_s = link.switch_s + link.relock_s + tracking.reacquire_s * bool(tracking.field_of_view_urad)
    waits = min(_WAITS_TO_WARM * link.blocks_in(waits_s), usual.scored_blocks) + 2 * scenario.delay_blocks
    warm = max(round(usual.warm_blocks * share), waits, _LEAST_BLOCKS // 4)
    scored = max(round(usual.scored_blocks * share), warm, _LEAST_BLOCKS)
    return Effort(usual.runs // (2 if slow else 1), usual.most_batches, warm, scored)
