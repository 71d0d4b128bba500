"""How much a plan emulates. It is counted in blocks and never in time taken, so a plan always repeats."""

from dataclasses import dataclass, replace

from linkctl.inputs.policies import BUILT_IN
from linkctl.inputs.scenario.schema import Scenario
from linkctl.studies.plan.period import Period

_FEW_CASES = 4
_USUAL_WAVELENGTHS = 5
_LONGEST_AT_SEA_S, _LONGEST_S = 400.0, 4000.0  # motion and records take time by the second, however long a block is
_SLOW_POLICY = 4  # Python or a program at work on every block gets runs so many times shorter, and half as many
_MORE_WITH_SWITCHES = 20_000  # blocks to warm up
_WAITS_TO_WARM, _LEAST_BLOCKS = 3, 200
_WARM_FRAMES, _SCORED_FRAMES = 16, 32


@dataclass(frozen=True)
class Batch:
    runs: int
    warm_blocks: int  # of each run, before any is scored
    scored_blocks: int


# Few conditions get long runs, and many get many. A rough figure is one point of a curve or a search.
_FEW, _MANY = [Batch(8, 20_000, 100_000)] * 10, [Batch(20, 10_000, 30_000)] * 4
_FEW_ROUGH, _MANY_ROUGH = [Batch(2, 10_000, 30_000)], [Batch(5, 6_000, 14_000)]
# A controller that learns may need minutes to meet its first rare fades, or to find which mode to hold.
_FEW_LONG, _MANY_LONG = [Batch(5, 240_000, 560_000)] * 2, [Batch(20, 100_000, 100_000)]


def batches_for(period: Period, cases: int, *, rough: bool) -> tuple[list[Batch], list[Batch]]:
    """For so many different conditions in which the link may be up: the usual batches, and any of longer runs."""
    few = cases <= _FEW_CASES
    usual = (_FEW_ROUGH if few else _MANY_ROUGH) if rough else _FEW if few else _MANY
    long = [] if rough or period.moving_step_s else _FEW_LONG if few else _MANY_LONG
    if period.given.link.switch_s and long:
        usual = [replace(batch, warm_blocks=batch.warm_blocks + _MORE_WITH_SWITCHES) for batch in usual]
    first, later = ([_fitted(batch, usual[0], period.given) for batch in each if cases] for each in (usual, long))
    return first, later


def _fitted(batch: Batch, first: Batch, scenario: Scenario) -> Batch:
    """Smaller where blocks cost more than usual, but long enough for the link's own waits."""
    link, tracking, name = scenario.link, scenario.tracking, scenario.policy.name
    slow = not (name in BUILT_IN or name.startswith("lib:"))
    longest = link.blocks_in(_LONGEST_AT_SEA_S if scenario.at_sea else _LONGEST_S)
    share = min(1.0, _USUAL_WAVELENGTHS / len(link.wavelengths_nm)) / (_SLOW_POLICY if slow else 1)
    share = min(share, longest / (first.warm_blocks + first.scored_blocks))
    waits_s = link.switch_s + link.relock_s + tracking.reacquire_s * bool(tracking.field_of_view_urad)
    waits = min(_WAITS_TO_WARM * link.blocks_in(waits_s), batch.scored_blocks) + 2 * scenario.delay_blocks
    warm, scored = (round(blocks * share) for blocks in (batch.warm_blocks, batch.scored_blocks))
    if link.code:  # whole frames, and enough of them
        size = link.frame_blocks
        warm, scored = max(warm // size, _WARM_FRAMES) * size, max(scored // size, _SCORED_FRAMES) * size
    return Batch(
        -(-batch.runs // (2 if slow else 1)), max(warm, waits, _LEAST_BLOCKS // 4), max(scored, waits, _LEAST_BLOCKS)
    )
