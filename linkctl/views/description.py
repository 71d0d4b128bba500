"""What is said about a result, apart from how it looks. results/ makes descriptions, and render/ shows them.

All text is plain: each renderer escapes it. `concerns` holds the codes of the warnings that belong beside an item.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from linkctl.base.catalogue.entry import Severity
from linkctl.base.caveats import Caveat, ranked

if TYPE_CHECKING:
    from linkctl.views.plots.parts.chart import Chart

LABELS: dict[Severity, str] = {"warning": "Warning", "assumption": "Assumption", "info": "Note"}
UNIT = r"(?:%|(?:[kMGT]?b/s|dBm?|[mk]?m|m?s|min|h|d|W|UTC)\b)"  # as a pattern: no line breaks before one


class Verdict(str):
    """A cell of a table that says whether something is as hoped, such as `met` or `MISSED`."""

    good: bool

    def __new__(cls, text: str, good: bool) -> Self:
        verdict = super().__new__(cls, text)
        verdict.good = good
        return verdict


@dataclass(frozen=True)
class Paragraph:
    text: str
    good: bool | None = None
    concerns: Sequence[str] = ()
    minor: bool = False  # in small print


@dataclass(frozen=True)
class Fact:
    """One figure."""

    label: str
    value: str
    remark: str = ""
    good: bool | None = None
    concerns: Sequence[str] = ()


@dataclass(frozen=True)
class Facts:
    rows: Sequence[Fact]


@dataclass(frozen=True)
class Table:
    """A renderer cuts a long one short, and says so. A terminal splits a wide one, repeating its `keys` columns."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)  # the columns of words; the others are numbers
    keys: int = 1
    brief: int | None = None  # how many rows to show outside a report


@dataclass(frozen=True)
class Terms:
    """For a report: labels, each with a few words."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Caveats:
    """For a report that places its caveats itself."""

    rows: Sequence[Caveat]


@dataclass(frozen=True)
class Command:
    """A line for the reader to copy, so it is never broken."""

    text: str


@dataclass(frozen=True)
class Listing:
    """A file's text, folded away in a report and shown nowhere else."""

    label: str
    text: str


@dataclass(frozen=True)
class Charts:
    """For the report and `plot()`. They are made on demand, so that printing a result never loads Matplotlib."""

    make: Callable[[], Iterable["Chart | None"]]


@dataclass(frozen=True)
class Section:
    """One without a title only groups its blocks."""

    title: str
    blocks: Sequence["Block | None"]
    report_only: bool = False
    detail: bool = False  # left out of a repr, which is kept short; so no warning stands beside what it holds
    new_page: bool = False  # in print


Block = Paragraph | Facts | Table | Terms | Caveats | Command | Listing | Charts | Section


@dataclass(frozen=True)
class Description:
    """It is shown in this order: title, answer, findings, warnings, blocks, assumptions, notes, closing."""

    title: str
    answer: str
    good: bool | None = None  # whether the answer is the one hoped for, where that has a meaning
    caveats: Sequence[Caveat] = ()  # in any order
    blocks: Sequence[Block | None] = ()  # a None is passed over, as is a table with no rows
    findings: Sequence[Paragraph] = ()  # the rest of the answer
    closing: Sequence[Paragraph] = ()  # for a command's user alone, such as where the files went
    versions: Mapping[str, str] = field(default_factory=dict)

    def beside(self, item: Paragraph | Fact) -> list[Caveat]:
        """The warnings whose place is beside this item, which is the first to name their codes."""
        return [caveat for caveat in self._of("warning") if self._place(caveat) is item]

    def general(self, severity: Severity) -> list[Caveat]:
        """The caveats that stand beside no item."""
        return [caveat for caveat in self._of(severity) if severity != "warning" or self._place(caveat) is None]

    def charts(self) -> list["Chart"]:
        found = (block for block in walk(self.blocks, report=True) if isinstance(block, Charts))
        return [chart for block in found for chart in block.make() if chart]

    def _of(self, severity: Severity) -> list[Caveat]:
        return [caveat for caveat in ranked(self.caveats) if caveat["severity"] == severity]

    def _place(self, caveat: Caveat) -> Paragraph | Fact | None:
        every = (
            item for block in (*self.findings, *walk(self.blocks, report=False, details=False)) for item in items(block)
        )
        return next((item for item in every if caveat["code"] in item.concerns), None)


def items(block: Block) -> Sequence[Paragraph | Fact]:
    """What a warning can stand beside."""
    return block.rows if isinstance(block, Facts) else [block] if isinstance(block, Paragraph) else []


def walk(blocks: Sequence[Block | None], *, report: bool, details: bool = True) -> Iterator[Block]:
    """The blocks that there are to show, in order. A section is followed by what it holds."""
    for block in blocks:
        if isinstance(block, Section):
            wanted = (report or not block.report_only) and (details or not block.detail)
            inside = list(walk(block.blocks, report=report, details=details)) if wanted else []
            yield from [block, *inside] if inside and block.title else inside
        elif isinstance(block, Facts | Table | Terms | Caveats):
            yield from [block] if block.rows else []
        elif block and (report or not isinstance(block, Listing | Charts)):
            yield block
