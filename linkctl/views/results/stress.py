"""A stress test."""

import shlex

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.studies.stress.axis import Axis
from linkctl.studies.stress.probe import ERROR, GOODPUT, GROSS, TARGET, WINDOW
from linkctl.studies.stress.result import TABLE, Case, Stress, world_words
from linkctl.studies.stress.search import CLOSER, DESIGNED, faults_of, severity
from linkctl.studies.task import Result
from linkctl.views.description import Block, Command, Description, Listing, Paragraph, Section, Table
from linkctl.views.results.common import charts

_MOSTLY = 0.5  # of the worlds


def describe(stress: Stress) -> Description:
    usable = [probe for probe in stress.explored if probe["usable"]]
    return Description(
        f"Stress test of {stress.policy} on {stress.scenario}",
        _answer(stress, usable),
        stress.passed,
        [*_doubts(stress, usable), *stress.caveats],
        [
            *(_case(stress, number, case) for number, case in enumerate(stress.cases, start=1)),
            Section("The search", [charts("stress", "stress_charts", stress), *_search(stress, usable)]),
        ],
        _findings(stress, usable),
        _closing(stress),
        stress.versions,
    )


def _answer(stress: Stress, usable: list[Result]) -> str:
    if not stress.complete:
        return f"The search stopped after {wording.counted(len(stress.probes), 'probe')}, and has no verdict."
    if stress.cases:
        worst = stress.cases[0]
        where = f"with {worst.where}" if worst.settings else "even as designed"
        return f"{stress.policy} breaks {where}: {_headline(stress, worst, worst.faults[0])}."
    if not usable:
        return f"No policy could use the link in any world that was tried, so {stress.policy} was not tested."
    return f"{stress.policy} does not break in any of {wording.counted(len(usable), 'usable world')}."


def _headline(stress: Stress, case: Case, fault: str) -> str:
    return "it ends the run with an error" if fault == ERROR else stress.fault_words(case, fault)


def _findings(stress: Stress, usable: list[Result]) -> list[Paragraph]:
    ran = [probe for probe in usable if not probe["error"]]
    found = [
        f"As designed, {_standing(stress, probe)}."
        for probe in ran
        if probe["stage"] == DESIGNED and not probe["settings"]
    ]
    if stress.cases:
        spread = [bool(faults_of(probe)) for probe in usable if probe["stage"] != CLOSER]
        found.append(
            f"Of {wording.counted(len(spread), 'usable world')} spread over the space, {sum(spread):,} looked bad."
        )
    elif ran and stress.complete:
        for fault, words in ((GOODPUT, "Least goodput"), (TARGET, "Most errors")):
            worst = max(ran, key=lambda probe: severity(probe, fault))
            if fault in worst["severity"]:
                where = f"with {world_words(worst['settings'])}" if worst["settings"] else "as designed"
                found.append(f"{words}, on one seed {where}: {_standing(stress, worst)}.")
    return [Paragraph(text) for text in found]


def _standing(stress: Stress, probe: Result) -> str:
    text = f"it gets {wording.percent(probe['share'], 0)} of the goodput of {probe['baseline']}"
    if probe["share"] is None:
        text = f"it carries {wording.bit_rate(probe['goodput_bps'])}, and {probe['baseline']} nothing"
    if stress.target and probe["error_rate"] is not None:
        figure = "block error rate" if stress.block_error_target else "BER"
        text += f", at a {figure} of {wording.format_ber(probe['error_rate'])}"
    return text


def _case(stress: Stress, number: int, case: Case) -> Section:
    faults = [fault for fault in case.faults if fault != WINDOW or TARGET not in case.faults]
    words = [stress.fault_words(case, fault) for fault in faults]
    blocks: list[Block] = [Paragraph(text if case.error else f"{text[0].upper()}{text[1:]}.", False) for text in words]
    witness = f" {case.witness} holds the target there." if {TARGET, WINDOW} & set(faults) else ""
    blocks.append(Paragraph(f"Bad on {case.bad_seeds} of {wording.counted(case.seeds, 'fresh seed')}.{witness}"))
    if isinstance(case.scenario, str):
        policies = dict.fromkeys(filter(None, (stress.policy, case.baseline, case.witness)))
        options = [word for policy in policies for word in ("--policy", policy)]
        blocks.append(Command(shlex.join(["linkctl", "compare", case.scenario, *options])))
    return Section(f"Case {number}: {case.where}", [*blocks, Listing("Its scenario", case.toml)])


def _search(stress: Stress, usable: list[Result]) -> list[Block]:
    rows = [
        (axis.key, wording.number(axis.designed, "g"), f"{axis.low:g}", f"{axis.high:g}", *_bad_by_third(axis, usable))
        for axis in stress.axes
    ]
    target = f", or misses the target of {wording.scientific(stress.target)} over a run or {GROSS}-fold in a window"
    rule = (
        f"A world is bad if the policy gets under {wording.percent(stress.min_share, 0)} of the goodput of "
        f"{stress.against}{target if stress.target else ''}. Each run lasts {wording.duration(stress.duration_s)}. "
        f"In {len(stress.explored) - len(usable):,} of {wording.counted(len(stress.explored), 'world')} no policy "
        "could use the link, and those do not count."
    )
    header = ("key", "designed", "from", "to", "bad: low third", "middle", "high third")
    return [Table(header, rows), Paragraph(rule, minor=True)]


def _bad_by_third(axis: Axis, usable: list[Result]) -> list[str]:
    """Without the worlds that close in on the worst, which would make every key of those look guilty."""
    thirds: list[list[bool]] = [[], [], []]
    for probe in usable:
        if probe["stage"] != CLOSER and (value := probe["settings"].get(axis.key, axis.rest)) is not None:
            thirds[min(2, int(3 * axis.place(value)))].append(bool(faults_of(probe)))
    return [f"{sum(bad)}/{len(bad)}" if bad else wording.UNDEFINED for bad in thirds]


def _doubts(stress: Stress, usable: list[Result]) -> list[Caveat]:
    found = []
    if stress.complete and not stress.cases and (bad := sum(bool(faults_of(probe)) for probe in usable)):
        text = (
            f"{wording.counted(bad, 'world')} looked bad on one seed. Of the {stress.unconfirmed} that were tried "
            "again, none was clearly bad on fresh seeds. A longer --duration tells more."
        )
        found.append(caveat("stress-unconfirmed", text))
    if stress.complete and 0 < len(usable) < _MOSTLY * len(stress.explored):
        text = (
            f"In {len(stress.explored) - len(usable):,} of {len(stress.explored):,} worlds no policy could use the "
            "link, so much of the space is untested. Narrow it with --vary."
        )
        found.append(caveat("stress-mostly-unusable", text))
    return found


def _closing(stress: Stress) -> list[Paragraph]:
    if not stress.run_dir:
        return []
    if not stress.complete:
        return [Paragraph(f"Interrupted. To resume, repeat the command with --out {stress.run_dir}", False)]
    resumed = f", {stress.resumed:,} kept from before" if stress.resumed else ""
    return [
        Paragraph(f"Results: {stress.run_dir}. {TABLE} has {wording.counted(len(stress.probes), 'probe')}{resumed}.")
    ]
