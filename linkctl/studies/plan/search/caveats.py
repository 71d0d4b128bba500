"""What to know of a value that was solved for."""

from collections.abc import Iterator

from linkctl.base import limits, wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.runs.expected.notes import scenario_notes
from linkctl.studies.plan.caveats import sensor_floor
from linkctl.studies.plan.period import Period
from linkctl.studies.plan.result import Solved
from linkctl.studies.plan.survey import Survey


def solved_caveats(
    solved: Solved, elsewhere: bool, before: Period, after: Period, found: Survey, need_bps: float | None
) -> Iterator[Caveat]:
    """`after` and `found` are for the value that was solved for."""
    link, key = after.given.link, solved.key
    if key == "link.tx_power_dbm" and solved.met and (power_dbm := link.tx_power_dbm or 0) > limits.PRACTICAL_LASER_DBM:
        yield caveat(
            "solved-power-impractical",
            f"The solved power of {power_dbm:g} dBm is {10 ** (power_dbm / 10 - 3):,.0f} W a wavelength: "
            "try a shorter range.",
        )
    if key == "link.tx_power_dbm" and solved.met:
        count = len(link.wavelengths_nm)
        if (power_w := count * 10 ** ((link.tx_power_dbm or 0) / 10 - 3)) > limits.CLASS_4_LASER_W:
            yield caveat(
                "laser-safety",
                f"The solved power is {wording.watts(power_w)}{f' over {count} wavelengths' * (count > 1)}, so its "
                f"laser safety needs checking: over {limits.CLASS_4_LASER_W:g} W, it is in Class 4 of IEC 60825-1.",
            )
    for role in sorted(before.setup.windows.keys() - after.setup.windows.keys()):
        yield caveat("solved-key-replaces-record", f"In solving, {key} takes the place of {role}.record.")
    if elsewhere:
        yield caveat("other-solutions", f"Other values of {key}, apart from those named, meet the target too.")
    yield from scenario_notes(after.as_given, need_bps)
    yield from sensor_floor(after, found)
