"""What the check of a policy found."""

from linkctl.studies.trials.policy_check import Finding, PolicyCheck
from linkctl.views.description import Description, Paragraph


def describe(result: PolicyCheck) -> Description:
    verdict = "does not pass" if not result.passed else "passes, with a warning" if result.caveats else "passes"
    return Description(
        f"{result.policy}: checked on {result.scenario}",
        f"{result.policy} {verdict}.",
        result.passed,
        result.caveats,
        [line for finding in result.findings for line in _lines(finding)],
    )


def _lines(finding: Finding) -> list[Paragraph]:
    """A traceback keeps its lines."""
    first, *rest = finding.detail.splitlines()
    word = "WARN" if finding.warning else "ok" if finding.passed else "FAIL"
    good, concerns = None if finding.passed else False, ("late-decisions",) * finding.warning
    return [Paragraph(f"{word:4}  {finding.check}: {first}", good, concerns), *map(Paragraph, rest)]
