"""How much a plan emulates. It is counted in blocks and never in time taken, so a plan always repeats."""

from dataclasses import dataclass

from linkctl.inputs.policies import BUILT_IN
from linkctl.inputs.scenario.schema import Scenario
from linkctl.studies.plan.period import Period

_FEW_CASES = 4
_USUAL_WAVELENGTHS = 5
_LONGEST_AT_SEA_S, _LONGEST_S = 400.0, 4000.0  # motion and records take time by the second, however long a block is
_SLOW_POLICY = 4  # Python or a program at work on every block gets runs so many times shorter, and half as many
_WAITS_TO_WARM, _LEAST_BLOCKS = 3, 200


@dataclass(frozen=True)
class Batch:
    runs: int
    warm_blocks: int  # of each run, before any is scored
    scored_blocks: int


# Few conditions get long runs, and many get many. A rough figure is one point of a curve or a search. Where switches
# take time, a controller may need minutes to learn which mode to hold, so later runs are long.
_FEW, _MANY = [Batch(8, 20_000, 100_000)] * 10, [Batch(20, 10_000, 30_000)] * 4
_FEW_SWITCHING = [Batch(8, 40_000, 100_000), *[Batch(5, 240_000, 560_000)] * 2]
_MANY_SWITCHING = [Batch(20, 30_000, 30_000), Batch(20, 120_000, 80_000)]
_FEW_ROUGH, _MANY_ROUGH = [Batch(2, 10_000, 30_000)], [Batch(5, 6_000, 14_000)]


def batches_for(period: Period, cases: int, *, rough: bool) -> list[Batch]:
    """For a period with so many different conditions in which the link may be up."""
    few = cases <= _FEW_CASES
    if rough:
        usual = _FEW_ROUGH if few else _MANY_ROUGH
    elif period.given.link.switch_s and not period.moving_step_s:
        usual = _FEW_SWITCHING if few else _MANY_SWITCHING
    else:
        usual = _FEW if few else _MANY
    return [_fitted(batch, usual[0], period.given) for batch in usual] if cases else []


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
    return Batch(
        -(-batch.runs // (2 if slow else 1)), max(warm, waits, _LEAST_BLOCKS // 4), max(scored, waits, _LEAST_BLOCKS)
    )
