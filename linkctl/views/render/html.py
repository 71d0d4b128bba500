"""A description as HTML: the body of a report, or a result's cell in Jupyter. All text is escaped here."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape

from linkctl.base import wording
from linkctl.base.caveats import SEVERITIES, Caveat, ranked, reworded
from linkctl.base.files import printable
from linkctl.views.description import (
    LABELS,
    UNIT,
    Caveats,
    Charts,
    Command,
    Description,
    Facts,
    Listing,
    Paragraph,
    Section,
    Table,
    Terms,
    Verdict,
    items,
    walk,
)
from linkctl.views.plain_words import without_folders

_MOST_ROWS_IN_REPORT, _MOST_ROWS_IN_NOTEBOOK = 300, 20
_LONG_LISTING = 40  # lines; a longer one is printed in columns
_VERDICTS = {True: "good", False: "bad", None: ""}
# Set in place and not by a class, because a notebook has none of a report's styles.
_LEFT = ' style="text-align:left"'
# A browser would break a line at the hyphen of an exponent or a flag, or before a unit.
_UNBROKEN = re.compile(rf"\d(\.\d+)?e-\d+|--\w[\w-]{{,20}}|-?\d[\d.,]{{,12}} {UNIT}")


def notebook_html(description: Description) -> str:
    # The classes keep Jupyter from typesetting what stands between dollar signs.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">', f"<p>{element('b', description.title)}</p>"]
    return "".join([*parts, *body(description), "</div>"])


def body(description: Description, draw: Callable[[Charts], str] | None = None) -> Iterator[str]:
    """All that follows the title. It is a report's if there is a way to draw charts."""
    yield f'<p class="answer {_VERDICTS[description.good]}">{_prose(description.answer)}</p>'
    yield from (_paragraph(finding, description) for finding in description.findings)
    yield _caveats(description.general("warning"))
    blocks = list(walk(description.blocks, report=bool(draw)))
    # In a long report the lesser caveats would not be seen at the foot, so they follow its opening figures.
    warned = max((at for at, block in enumerate(blocks) if any(map(description.beside, items(block)))), default=-1)
    breaks = (at for at, block in enumerate(blocks) if at > warned and isinstance(block, Charts | Section))
    lesser_at = next(breaks, None) if draw else None
    for at, block in enumerate(blocks):
        if at == lesser_at:
            yield _lesser_caveats(description)
        match block:
            case Section():
                yield _heading(block) if draw else f"<p>{element('b', block.title)}</p>"
            case Paragraph():
                yield _paragraph(block, description)
            case Command():
                yield element("pre", without_folders(block.text) if draw else block.text)
            case Listing():
                listing = element("pre", without_folders(block.text), "long" * (block.text.count("\n") > _LONG_LISTING))
                yield f"<details>{element('summary', block.label)}{listing}</details>"
            case Terms():
                yield _framed((_row("td", row, (0, 1)) for row in block.rows), "terms")
            case Caveats():
                every = [reworded(each, without_folders(each["text"])) for each in ranked(block.rows)]
                yield from (_caveats([each for each in every if each["severity"] == kind]) for kind in SEVERITIES)
            case Facts():
                yield _facts(block, description)
            case Table():
                yield _table(block, _MOST_ROWS_IN_REPORT if draw else block.brief or _MOST_ROWS_IN_NOTEBOOK)
            case Charts() if draw:
                yield draw(block)
    if lesser_at is None:
        yield _lesser_caveats(description)


def text(words: object) -> str:
    return escape(printable(str(words)))


def element(tag: str, words: object, kind: str = "") -> str:
    opening = f'{tag} class="{kind}"' if kind else tag
    return f"<{opening}>{text(words)}</{tag}>"


def _heading(section: Section) -> str:
    return element("h2", section.title, "new-page" * section.new_page)


def _prose(words: str) -> str:
    return _UNBROKEN.sub(r'<span class="whole">\g<0></span>', text(words))


def _paragraph(paragraph: Paragraph, description: Description) -> str:
    kind = "note" if paragraph.minor else _VERDICTS[paragraph.good]
    return f'<p class="{kind}">{_prose(paragraph.text)}</p>' + _caveats(description.beside(paragraph))


def _caveats(caveats: Sequence[Caveat]) -> str:
    """Of one severity."""
    items = "".join(f"<li><b>{LABELS[caveat['severity']]}:</b> {_prose(caveat['text'])}</li>" for caveat in caveats)
    return f'<ul class="caveats {caveats[0]["severity"]}">{items}</ul>' if caveats else ""


def _lesser_caveats(description: Description) -> str:
    notes = description.general("info")
    label = element("summary", f"{wording.counted(len(notes), 'note')} on how this was worked out")
    folded = f"<details>{label}{_caveats(notes)}</details>" if notes else ""
    return _caveats(description.general("assumption")) + folded


def _facts(facts: Facts, description: Description) -> str:
    lines = []
    for fact in facts.rows:
        remark = fact.remark if fact.good is None else Verdict(fact.remark, fact.good)
        lines.append(_row("td", (fact.label, fact.value, remark), (0, 2)))
        if warnings := description.beside(fact):
            lines.append(f'<tr class="beside"><td colspan="3"{_LEFT}>{_caveats(warnings)}</td></tr>')
    return _framed(lines, "facts")


def _table(table: Table, most: int) -> str:
    head = f"<thead>{_row('th', table.header, table.left)}</thead>"  # so that each printed page has it
    lines = [head, *(_row("td", row, table.left) for row in table.rows[:most])]
    more = element("p", f"... and {len(table.rows) - most:,} more", "note") if len(table.rows) > most else ""
    return _framed(lines, "scroll") + more


def _row(tag: str, cells: Sequence[str], left: Sequence[int]) -> str:
    def cell(index: int, words: str) -> str:
        kind = f' class="{_VERDICTS[words.good]}"' if isinstance(words, Verdict) else ""
        return f"<{tag}{kind}{_LEFT if index in left else ''}>{(_prose if index in left else text)(words)}</{tag}>"

    return f"<tr>{''.join(cell(*each) for each in enumerate(cells))}</tr>"


def _framed(lines: Iterable[str], kind: str) -> str:
    return f'<div class="{kind}"><table>' + "\n".join(lines) + "</table></div>"
