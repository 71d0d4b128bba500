"""What `--check` holds a result to, and the same as a JUnit report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from xml.etree import ElementTree

from linkctl.base import wording
from linkctl.base.errors import InputError
from linkctl.base.files import printable, write_new
from linkctl.runs.scoring.figures import RunDict
from linkctl.runs.scoring.verdict import directions, met_target, targets

SILENT_SHARE = 0.1
_OURS = b"<?xml version='1.0' encoding='utf-8'?>\n<testsuites name=\"linkctl "


@dataclass(frozen=True)
class Check:
    """One test case. It has `failures` if it ran and fell short, and `errors` if it did not run to its end."""

    suite: str
    name: str
    failures: Sequence[str] = ()
    errors: Sequence[str] = ()

    @property
    def passed(self) -> bool:
        return not (self.failures or self.errors)


def silence(runs: Sequence[RunDict], rivals: Mapping[str, Sequence[RunDict]]) -> str | None:
    """Why one policy's complete runs count as silent, if they do. `rivals` has others' on the same channels."""
    own = _goodputs(runs)
    real = {name: each for name, each in rivals.items() if each and name.partition(" ")[0] != "oracle"}
    holding = {name: each for name, each in real.items() if all(map(met_target, each))}
    for way, bps in enumerate(own):
        where = " in the reverse direction" * way
        if all(directions(run)[way]["ber"] is None for run in runs):
            return f"it sent nothing{where}"
        most_bps, best = max(((_goodputs(each)[way], name) for name, each in holding.items()), default=(0.0, ""))
        if bps < SILENT_SHARE * most_bps:
            theirs = f"{best}'s {wording.bit_rate(most_bps)}"
            return f"it carries {wording.bit_rate(bps)}{where}, under a tenth of {theirs}"
    return None


def _goodputs(runs: Sequence[RunDict]) -> list[float]:
    return [fmean(each["goodput_bps"] or 0.0 for each in way) for way in zip(*map(directions, runs), strict=True)]


def check_of(suite: str, name: str, runs: Sequence[RunDict], silent: str | None, limits: Sequence[str]) -> Check:
    """Of one policy's runs on one scenario, given its `silence` and the limits that it missed."""
    done = [run for run in runs if run["complete"]]
    failures = [
        f"seed {run['seed']}: {target.figure.label}{' in the reverse direction' * way} is "
        f"{wording.scientific(target.value, 2)}, over the target of {wording.scientific(target.target)}"
        for run in done
        for way, figures in enumerate(directions(run))
        for target in targets(figures)
        if not target.met
    ]
    if silent or not all(_goodputs(done)):
        failures.append(f"silent: {silent}" if silent else "nothing was delivered")
    errors = [f"seed {run['seed']}: {run['error']}" for run in runs if not run["complete"]]
    return Check(suite, name, (*failures, *limits), errors if runs else ["it did not run"])


def unfinished(suite: str, complete: bool) -> list[Check]:
    return [] if complete else [Check(suite, "runs to its end", errors=["it was interrupted"])]


def clear_junit(path: Path) -> None:
    """Before the work: remove linkctl's own earlier report, which must not stand for this run, and refuse any other."""
    try:
        with path.open("rb") as file:
            ours = file.read(len(_OURS)) == _OURS
    except FileNotFoundError:
        ours = True
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    if not ours:
        raise InputError(f"{path}: exists, and is not a JUnit report of linkctl's; name a new file")
    path.unlink(missing_ok=True)


def write_junit(path: Path, command: str, checks: Sequence[Check]) -> None:
    """In the form that Jenkins, GitLab and GitHub's actions read."""

    def add(parent: ElementTree.Element, tag: str, **attributes: str) -> ElementTree.Element:
        return ElementTree.SubElement(parent, tag, {key: _legal(text) for key, text in attributes.items()})

    root = ElementTree.Element("testsuites", {"name": f"linkctl {command}", **_counts(checks)})
    suites: dict[str, list[Check]] = {}
    for check in checks:
        suites.setdefault(check.suite, []).append(check)
    for name, members in suites.items():
        suite = add(root, "testsuite", name=name, **_counts(members))
        for check in members:
            case = add(suite, "testcase", classname=f"linkctl.{command}.{name}", name=check.name)
            if lines := [*check.errors, *check.failures]:
                problem = add(case, "error" if check.errors else "failure", message=lines[0].partition("\n")[0])
                problem.text = _legal("\n".join(lines))
    ElementTree.indent(root)
    write_new(path, ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _counts(checks: Sequence[Check]) -> dict[str, str]:
    errors, passed = sum(bool(check.errors) for check in checks), sum(check.passed for check in checks)
    return {"tests": str(len(checks)), "failures": str(len(checks) - passed - errors), "errors": str(errors)}


def _legal(text: str) -> str:
    """XML cannot hold these characters, even escaped."""
    return printable(text).replace("\ufffe", "?").replace("\uffff", "?")
