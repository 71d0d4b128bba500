"""A run written for an attenuator, or as telemetry."""

from linkctl.base import wording
from linkctl.bridges.bench import BenchExport
from linkctl.views.description import Description


def describe(done: BenchExport) -> Description:
    rows = wording.counted(done.rows, "row" if done.reference else "report")
    level = "" if done.reference_dbm is None else f" of {wording.number(done.reference_dbm, '.1f', 'dBm')}"
    locked = f"The link is up in {wording.percent(done.availability, 2)} of them."
    return Description(
        f"Wrote {done.file}: {rows}, {wording.duration(done.step_s)} apart, over {wording.duration(done.duration_s)}.",
        f"The loss is in optical dB, from {done.reference}{level}." if done.reference else locked,
        caveats=done.caveats,
    )
