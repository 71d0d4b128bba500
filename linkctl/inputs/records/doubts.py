"""What a file leaves open. `inspect` shows it as a warning, and a job that it would decide refuses it."""

from collections.abc import Collection

from linkctl.inputs.records.reading import RecordError
from linkctl.inputs.records.record import Record

# Each says that two readings are plausible, and names the setting that settles which.
_CODES = (
    "unit-doubtful",
    "clock-unit-doubtful",
    "clock-doubtful",
    "column-doubtful",
    "flags-ambiguous",
    "period-kind-unknown",
    "date-order-doubtful",
    "dates-may-be-swapped",
    "rain-may-be-total",
)


def require_settled(record: Record, keys: Collection[str], place: str = "") -> None:
    """Refuse a record in which one of the quantities `keys`, or their clock, could be read in two ways."""
    open_ones = [
        f"{record.name}: {one['text']} (beside `record` in a scenario, or with --set)"
        for one in record.caveats_about(*keys)
        if one["code"] in _CODES
    ]
    if causes := [cause for key, cause in record.withheld.items() if key in keys] + open_ones:
        error = RecordError(place + "\n  ".join(causes))
        error.settable = True
        raise error
