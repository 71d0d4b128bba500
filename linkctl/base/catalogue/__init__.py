"""Every caveat's code, severity and figure, by subject. docs/caveats.md is made from it.

Scripts match on a code, so it never changes.
"""

from linkctl.base.catalogue import link, records, replay, results, trials

SUBJECTS = {
    "The scenario": link.ENTRIES,
    "Runs, the closed form, plans and bridges": results.ENTRIES,
    "Tables and trials of policies": trials.ENTRIES,
    "Reading a file": records.ENTRIES,
    "Replays and fits": replay.ENTRIES,
}
CATALOGUE = {entry.code: entry for entries in SUBJECTS.values() for entry in entries}


def concerning(figure: str) -> tuple[str, ...]:
    """The codes of the warnings that stand beside a figure."""
    return tuple(code for code, entry in CATALOGUE.items() if entry.figure == figure)
