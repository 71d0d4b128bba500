"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.inputs.records.quantities import UNITS, squeeze
from linkctl.inputs.records.quoting import quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.text.notations import Notation, is_upper_bound, metar_visibility

_MISSING = {"", "m", "mm", "na", "n/a", "n.a.", "null", "none", "nil", "missing"}
_MISSING |= {"//", "///", "////", "-", "--", "---", "–", "—", "?", "."}
_NUMBER = re.compile(r"([+-]?[\d.,][\d.,' ]{0,40})([eE][+-]?\d{1,3})? ?([^\W\d_][\w/ ]{0,20}|°\w?)?")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand times 1.234, or the same
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?"),
}
_LEDGER_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_FLAGGED = re.compile(r"(.*?\d(?: ?SM)?) ?([A-Za-z]{1,2}|[*?†]+)")
# A unit of some other quantity, a thousand, or a mark for a bad value.
_NO_FLAGS = {unit for unit in UNITS if len(unit) == 2} | {"in", *"mkcfxb"}
# How programs and meters write no light. A spreadsheet makes #NAME? of -inf.
_NO_LIGHT = re.compile(
    r"- ?(inf(inity)?|∞|1[.,]#inf\d*|ol)( ?dbm?)?|#name\?|los|low?|under ?(range|flow)?|dark|no (light|signal)|<.*\d.*",
    re.IGNORECASE,
)
_EVIDENCE = 200  # cells that show their decimal mark


@dataclass(frozen=True)
class NumberStyle:
    """How one column's cells become values."""

    decimal: str | None  # None where no value can reach a thousand, so that any single mark is decimal
    units: Mapping[str, float]  # those that may stand beside a number
    factor: float = 1.0  # for a bare number
    notation: Notation | None = None
    flagged: bool = False  # whether a letter may follow a number without changing it, as in 0.25V
    of_light: bool = False  # a power or an SNR, in which no light is -inf
    remarks: dict[str, str] = field(default_factory=dict)  # the first cell with a flag, or that is an upper bound

    def parse(self, cell: str) -> float | None:
        """The value; NaN if the cell says that there is none; None if it cannot be read."""
        text = _plain(cell)
        if self.of_light and _NO_LIGHT.fullmatch(text):
            return -math.inf
        # Spreadsheet errors start with '#'.
        if text.lower() in _MISSING or text.startswith("#") or text.lower().lstrip("+-") in ("nan", "inf", "infinity"):
            return math.nan
        value = self._value(text)
        if value is None and self.flagged and (match := _FLAGGED.fullmatch(text)) and match[2].lower() not in _NO_FLAGS:
            value = self._value(match[1])
            self.remarks.setdefault("flag", text)
        if value and is_upper_bound(text):
            self.remarks.setdefault("bound", text)
        return value

    def _value(self, text: str) -> float | None:
        if not (match := _NUMBER.fullmatch(self.notation(text) if self.notation else text)):
            return None
        digits, exponent, unit = match.groups("")
        factor = self.units.get(squeeze(unit)) if unit else self.factor
        try:
            return None if factor is None else float(self._with_point(digits.strip()) + exponent) * factor
        except ValueError:
            return None

    def parse_all(self, cells: Sequence[str]) -> tuple[Floats, list[int]]:
        """The values, and the positions of the cells that cannot be read."""
        if not any(cells):
            return np.full(len(cells), math.nan), []
        if self.decimal != "," and self.notation is not metar_visibility:
            try:
                plain = np.fromiter(
                    map(float, cells if all(cells) else (cell or "nan" for cell in cells)), float, len(cells)
                )
            except ValueError:
                pass
            else:
                with np.errstate(over="ignore"):
                    return plain * self.factor, []
        known = {cell: self.parse(cell) for cell in dict.fromkeys(cells)}
        values = [known[cell] for cell in cells]
        return np.array(values, dtype=float), [index for index, value in enumerate(values) if value is None]

    def _with_point(self, digits: str) -> str:
        mark = _own_mark(digits) or self.decimal or ("," if "," in digits else ".")
        if _GROUPED[mark].fullmatch(digits):
            digits = re.sub(rf"[^\d{mark}+-]", "", digits)
        return digits.replace(mark, ".")


def cell_unit(cell: str, notation: Notation | None = None) -> str | None:
    """The unit typed beside a number."""
    match = _NUMBER.fullmatch(notation(_plain(cell)) if notation else _plain(cell))
    return squeeze(match[3]) if match and match[3] else None


def decimal_mark(reading: Reading, cells: Iterable[tuple[int, str, bool]], *, point_is_usual: bool) -> str:
    """The file's decimal mark, from (line, cell, whether its column can reach a thousand)."""
    votes: Counter[str] = Counter()
    doubtful: tuple[int, str] | None = None
    for line, cell, large in cells:
        if ("," not in cell and "." not in cell) or not (match := _NUMBER.fullmatch(_plain(cell))):
            continue
        digits = match[1].strip()
        if not _EITHER_MARK.fullmatch(digits):
            votes.update(_own_mark(digits) or "")
        elif not large:
            votes[digits[-4]] += 1
        elif doubtful is None and not (point_is_usual and "." in digits):
            doubtful = line, cell
        if votes.total() >= _EVIDENCE:
            break
    if doubtful and min(votes["."], votes[","]) * 10 >= votes.total():
        raise reading.unsettled(
            f"the mark in {quoted(doubtful[1].strip())} may be a decimal mark or stand between thousands",
            'decimal to "." or ","',
            doubtful[0],
        )
    return "," if votes[","] > votes["."] else "."


def _plain(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'").strip().lstrip("'")
    negative = _LEDGER_NEGATIVE.fullmatch(text)
    return "-" + (negative[1] or negative[2]) if negative else text


def _own_mark(digits: str) -> str | None:
    """The decimal mark that a number shows by itself."""
    marks = [char for char in digits if char in ".,"]
    if not marks or _EITHER_MARK.fullmatch(digits):
        return None
    if marks.count(marks[-1]) > 1:
        return "." if marks[-1] == "," else ","
    return marks[-1]
