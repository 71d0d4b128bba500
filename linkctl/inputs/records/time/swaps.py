"""Dates that a spreadsheet has half converted: it swaps day and month wherever the day could be a month."""

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.time.stamps import DAY_S


def unswapped(reading: Reading, wall_s: Floats) -> Floats:
    """`wall_s` is in file order. Such a column leaps by months, where swapping back makes it run day by day."""
    timed = np.isfinite(wall_s)
    if reading.options.swapped_dates is False or not timed.any():
        return wall_s
    days = (wall_s[timed] // DAY_S).astype("int64").astype("datetime64[D]")
    starts = np.append(True, days[1:] != days[:-1])
    read = days[starts]
    month, year = read.astype("datetime64[M]"), read.astype("datetime64[Y]")
    day_index, month_index = (read - month).astype(int), (month - year).astype(int)
    swappable = day_index < 12
    swapped = np.where(
        swappable, (year.astype("datetime64[M]") + day_index).astype("datetime64[D]") + month_index, read
    )
    if reading.options.swapped_dates:
        reading.note("day and month are swapped back in the dates whose day is 12 or less")
        moved_s = wall_s.copy()
        moved_s[timed] += DAY_S * (swapped - read).astype(int)[np.cumsum(starts) - 1]
        return moved_s
    as_read, as_swapped = (np.abs(np.diff(dates).astype(int)) for dates in (read, swapped))
    mended = (as_swapped <= 3) & (as_read >= 28)
    if not mended.any() or as_swapped.sum() >= 0.75 * as_read.sum() or np.mean(as_swapped <= 3) < 0.5:
        return wall_s
    step = int(np.argmax(mended))
    cause = (
        f"the dates leap from {read[step]} to {read[step + 1]}, and would run on from {swapped[step]} to "
        f"{swapped[step + 1]} if day and month were swapped, as a spreadsheet does for days up to 12"
    )
    if not swappable.all():
        raise reading.unsettled(cause, "swapped_dates to true to swap them back, or to false")
    if mended.sum() > 1 and days.size > read.size and not reading.options.date_order:  # monthly values leap so too
        reading.add("dates-may-be-swapped", f"{cause}; swapped_dates settles it")
    return wall_s
