"""Write docs/caveats.md from the catalogue: python scripts/caveat_list.py"""

from pathlib import Path

from linkctl.base.catalogue import SUBJECTS

PAGE = Path(__file__).parents[1] / "docs" / "caveats.md"
HEAD = """\
# Caveats

What could make an answer wrong stands beside it. `--json` and Python have each caveat's `code`, `severity` and `text`
under `caveats`, and the texts alone under `notes`.

| severity | means | is shown |
|---|---|---|
| `warning` | the answer may be wrong | under the figure that it concerns, or else under the answer |
| `assumption` | the answer rests on something that you did not give | after the figures |
| `info` | how the answer was worked out | with `--verbose`, and folded away in a report |

Where two severities are listed, the second is for a small effect. A note stored by release 0.2.0 or earlier has the
code `note`. `scripts/caveat_list.py` writes this page.
"""


def page() -> str:
    lines = [HEAD]
    for subject, entries in SUBJECTS.items():
        lines += [f"## {subject}", "", "| code | severity | means |", "|---|---|---|"]
        lines += [
            f"| `{one.code}` | {', '.join(filter(None, (one.severity, one.minor)))} | {one.meaning} |"
            for one in entries
        ]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
