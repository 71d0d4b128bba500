"""A typical year, whose months are each taken from a year of their own."""

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.time.stamps import DAY_S, in_seconds


def on_one_year(reading: Reading, wall_s: Floats, *, known: bool) -> Floats:
    """With all months in the first one's year. Unless it is `known` for one, it must have each month once, and full."""
    timed = np.isfinite(wall_s)
    if not timed.any() or np.ptp(wall_s[timed]) < (28 if known else 730) * DAY_S:
        return wall_s
    for early_s in (0, 1):  # a month's last row may be at 24:00
        moments = (wall_s[timed] - early_s).astype("int64").astype("datetime64[s]")
        months, row = np.unique(moments.astype("datetime64[M]"), return_inverse=True)
        year, month = np.divmod(months.astype(int), 12)
        whole = months.size == 12 and np.unique(moments.astype("datetime64[D]")).size > 350
        if np.unique(month).size == month.size and np.ptp(year) and (known or whole):
            first = year[month.argmin()]
            first -= (1970 + first) % 4 == 0  # a typical year has no leap day
            moved_s = wall_s.copy()
            moved_s[timed] += (in_seconds((12 * first + month).astype("datetime64[M]")) - in_seconds(months))[row]
            reading.note(f"a typical year: its months, from {np.unique(year).size} years, are put in {1970 + first}")
            return moved_s
    return wall_s
