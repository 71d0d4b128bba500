"""Caveats on a controller's tables, and on comparisons, sweeps and checks of policies."""

from linkctl.base.catalogue.entry import assumption, info, warning

ENTRIES = (
    info("tables-for-the-start", "the table's figures leave out the events"),
    assumption("table-holds-a-mode", "switches outlast the fades, so one mode is held"),
    warning("table-misses-target", "the table misses its target in a short run"),
    warning("dead-time-left-out", "closed-form entries leave out switches and re-lock", minor="assumption"),
    info("limits-in-compare", "a run is not held to `[limits]`"),
    warning("late-decisions", "a policy is too slow for real time"),
    warning("policy-failed", "a policy failed on some seeds"),
    warning("target-missed", "some points of a sweep miss the target"),
    warning("stress-unconfirmed", "worlds that were bad on one seed were not clearly so on others"),
    warning("stress-mostly-unusable", "no policy could use the link in most of the worlds searched"),
    warning("stress-on-trace", "a trace fixes what the search would move"),
)
