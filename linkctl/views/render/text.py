"""A description as text: printed by a command, or as a result's repr."""

import io
import re
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table as Grid
from rich.text import Text

from linkctl.base import wording
from linkctl.base.caveats import Caveat, ranked
from linkctl.base.files import printable
from linkctl.views.description import (
    LABELS,
    UNIT,
    Command,
    Description,
    Facts,
    Paragraph,
    Section,
    Table,
    Verdict,
    walk,
)
from linkctl.views.text.terminal import console

_MOST_ROWS, _REPR_WIDTH, _GAP, _LEAST_REMARK = 40, 100, 2, 24
_UNBROKEN = re.compile(rf"(?<=\d) (?={UNIT})| (?== )|(?<= =) ")
_GLUE = "\ue000"  # stands for such a space while a line is wrapped, since rich breaks at a no-break space too
_VERDICT_STYLES = {True: "green", False: "bold red", None: ""}
_CAVEAT_STYLES = {"warning": "yellow", "assumption": "", "info": "dim"}


def print_description(description: Description, verbose: bool = False) -> None:
    output = console()
    writer = _Writer(output, wrap=output.is_terminal)
    writer.description(description, verbose, "--verbose shows")
    for paragraph in description.closing:
        writer.line(paragraph.text, "yellow" if paragraph.good is False else "")


def print_caveats(notes: Iterable[Caveat], verbose: bool = False, *, stderr: bool = False) -> None:
    """For a command that has no description."""
    output = console(stderr=stderr)
    _Writer(output, wrap=output.is_terminal).caveats(ranked(notes), verbose, "--verbose shows")


def plain_text(description: Description) -> str:
    text = io.StringIO()
    output = Console(file=text, width=_REPR_WIDTH, color_system=None, force_jupyter=False, highlight=False)
    _Writer(output, wrap=True).description(description, False, ".caveats has", details=False)
    return text.getvalue().rstrip()


class _Writer:
    """Sentences are wrapped only for the eye: in a file or a pipe each keeps to one line, where grep finds it."""

    def __init__(self, output: Console, *, wrap: bool) -> None:
        self._output, self._wrap = output, wrap

    def description(self, description: Description, verbose: bool, where: str, *, details: bool = True) -> None:
        self._sentence(description.title, "bold")
        if description.answer:
            self._sentence(description.answer)
        for finding in description.findings:
            self._paragraph(finding, description)
        if warnings := description.general("warning"):
            self.line()
            self.caveats(warnings)
        before = None
        for block in walk(description.blocks, report=False, details=details):
            prose = Paragraph | Command
            if not isinstance(before, Section) and not (isinstance(before, prose) and isinstance(block, prose)):
                self.line()
            match block:
                case Section():
                    self._sentence(block.title, "bold")
                case Paragraph():
                    self._paragraph(block, description)
                case Command():
                    self.line(f"  {block.text}", "cyan")
                case Facts():
                    self._facts(block, description)
                case Table():
                    self._table(block)
            before = block
        rest = [*description.general("assumption"), *description.general("info")]
        if rest or description.closing:
            self.line()
        self.caveats(rest, verbose, where)

    def caveats(self, caveats: Sequence[Caveat], verbose: bool = True, where: str = "", indent: int = 0) -> None:
        shown = [caveat for caveat in caveats if verbose or caveat["severity"] != "info"]
        for caveat in shown:
            text, style = f"{LABELS[caveat['severity']]}: {caveat['text']}", _CAVEAT_STYLES[caveat["severity"]]
            self._sentence(text, style, Text(" " * indent), indent + 2)
        if hidden := len(caveats) - len(shown):
            self.line(f"{where} {wording.counted(hidden, 'note')} on how this was worked out.", "dim")

    def line(self, text: str = "", style: str = "") -> None:
        self._print(Text(printable(text), style))

    def _sentence(self, text: str, style: str = "", lead: Text | None = None, hanging: int = 0) -> None:
        """After the `lead`, and with its further lines so far in."""
        lead, lines = lead or Text(), [printable(text)]
        if self._wrap:
            glued, room = Text(_UNBROKEN.sub(_GLUE, lines[0])), max(20, self._output.width - hanging)
            lines = [line.plain.replace(_GLUE, " ") for line in glued.wrap(self._output, room, overflow="fold")]
        for number, line in enumerate(lines):
            self._print(Text.assemble(" " * hanging if number else lead, (line, style)))

    def _print(self, line: Text) -> None:
        line.rstrip()
        self._output.print(line, soft_wrap=True)

    def _paragraph(self, paragraph: Paragraph, description: Description) -> None:
        self._sentence(paragraph.text, "dim" if paragraph.minor else _VERDICT_STYLES[paragraph.good])
        self.caveats(description.beside(paragraph), indent=2)

    def _facts(self, facts: Facts, description: Description) -> None:
        """All the facts of a description line up, whichever block they are in."""
        every = [
            fact for block in walk(description.blocks, report=False) if isinstance(block, Facts) for fact in block.rows
        ]
        labels, values = max(cell_len(fact.label) for fact in every), max(cell_len(fact.value) for fact in every)
        for fact in facts.rows:
            lead = Text(printable(fact.label))
            lead.pad_right(labels + bool(values) * _GAP + values - cell_len(fact.label + fact.value))
            lead.append(printable(fact.value), "bold").append(" " * _GAP)
            self._sentence(fact.remark, _VERDICT_STYLES[fact.good], lead, lead.cell_len)
            self.caveats(description.beside(fact), indent=2)

    def _table(self, table: Table) -> None:
        most = table.brief or _MOST_ROWS
        rows = table.rows[:most]
        widths = _widths(table, rows, self._output.width)
        for number, columns in enumerate(_parts(widths, table.keys, self._output.width)):
            if number:
                self.line()
            grid = Grid.grid(padding=(0, _GAP))
            for index in columns:  # a cell folds rather than lose a digit
                side: JustifyMethod = "left" if index in table.left else "right"
                grid.add_column(justify=side, overflow="fold", max_width=widths[index])
            grid.add_row(*(Text.assemble((printable(table.header[index]), "underline")) for index in columns))
            for row in rows:
                grid.add_row(*(_cell(row[index]) for index in columns))
            for segments in self._output.render_lines(grid, pad=False):
                self._print(Text.assemble(*((each.text, each.style or "") for each in segments)))
        if len(table.rows) > most:
            self.line(f"... and {len(table.rows) - most:,} more")


def _widths(table: Table, rows: Sequence[Sequence[str]], room: int) -> list[int]:
    """To save splitting the table, a last column of remarks folds, or else headings of several words do."""
    cells = [max(cell_len(printable(cell)) for cell in column) for column in zip(*rows, strict=True)]
    whole = [*map(max, cells, map(cell_len, table.header))]
    left_over = room - sum(whole[:-1]) - _GAP * len(whole[:-1])
    if len(whole) - 1 in table.left and left_over >= _LEAST_REMARK:
        return [*whole[:-1], min(whole[-1], left_over)]
    folded = [*map(max, cells, (max(map(cell_len, heading.split() or [""])) for heading in table.header))]
    return min(whole, folded, key=lambda widths: len(_parts(widths, table.keys, room)))


def _cell(text: str) -> Text:
    return Text(printable(text), _VERDICT_STYLES[text.good if isinstance(text, Verdict) else None])


def _parts(widths: list[int], keys: int, room: int) -> list[list[int]]:
    """The columns in groups that each fit the room. A column too wide for any group is left to fold."""

    def fits(columns: list[int]) -> bool:
        return sum(widths[index] + _GAP for index in columns) - _GAP <= room

    parts = [list(range(keys))]
    for index in range(keys, len(widths)):
        if not fits([*parts[-1], index]) and len(parts[-1]) > keys and fits([*range(keys), index]):
            parts.append(list(range(keys)))
        parts[-1].append(index)
    return parts
