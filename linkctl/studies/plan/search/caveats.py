"""What to know of a value that was solved for."""

from collections.abc import Iterator

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.runs.expected.notes import scenario_notes
from linkctl.studies.plan.caveats import sensor_floor
from linkctl.studies.plan.observations import HOUR_S
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.result import Solved
from linkctl.studies.plan.survey import Survey

_FEW_HOURS = 10
_STRONG_DBM = 40


def solved_caveats(solved: Solved, elsewhere: bool, before: Period, after: Period, found: Survey) -> Iterator[Caveat]:
    """`after` and `found` are for the value that was solved for."""
    link, key = after.given.link, solved.key
    if key == "link.tx_power_dbm" and solved.met and (power_dbm := link.tx_power_dbm or 0) > _STRONG_DBM:
        yield caveat(
            "solved-power-impractical",
            f"The solved power of {power_dbm:g} dBm is {10 ** (power_dbm / 10 - 3):,.0f} W a wavelength: "
            "try a shorter range.",
        )
    for role in sorted(before.setup.windows.keys() - after.setup.windows.keys()):
        yield caveat("solved-key-replaces-record", f"In solving, {key} takes the place of {role}.record.")
    if elsewhere:
        yield caveat("other-solutions", f"Other values of {key}, apart from those named, meet the target too.")
    allowed_s = (1 - solved.target) * float(after.length_s.sum())
    if "fog" in after.observed and allowed_s < _FEW_HOURS * HOUR_S:
        yield caveat(
            "target-rests-on-few-hours",
            f"The target allows {wording.duration(allowed_s)} down in these records, so the solved value rests on "
            "their few worst observations. Use more years.",
        )
    yield from scenario_notes(after.as_given)
    yield from sensor_floor(after, found)
