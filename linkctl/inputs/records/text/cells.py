"""Lines to cells, by pandas."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from linkctl.base.arrays import Ints
from linkctl.inputs.records.source import Line

Row = tuple[int, list[str]]
Cells = NDArray[np.object_]  # of text, a row for each line

MOST_COLUMNS = 10_000
_CELL_LINES = 8  # the most lines that one quoted cell may span
_END = "\x1e"  # one more cell for each row, as pandas does not say where a short row ended
# Among spaces, a time of day stays with its date, and a bracketed unit with its name.
_BINDING = re.compile(r"(?<!\S)(\d+[-/.]\w+[-/.]\d+)[ \t]+(?=\S\S?:)|(\S)[ \t]+(?=[(\[])")


def closed_lines(lines: Iterable[Line], separator: str) -> Iterator[Line]:
    """One row to a line. A quoted cell may span a few, but pandas would let a stray quote swallow all that follow."""
    mark, source, ahead = re.escape(separator), iter(lines), list[Line]()
    cell = rf'(?: *+"(?:[^"]++|"")*+" *+|(?! *")[^{mark}]*+)'
    is_closed = re.compile(rf"{cell}(?:{mark}{cell})*+").fullmatch
    while line := (ahead.pop(0) if ahead else next(source, None)):
        number, text = line
        if '"' not in text or (separator != " " and is_closed(text)):
            yield line
            continue
        ahead.extend(islice(source, 0 if separator == " " else _CELL_LINES - len(ahead)))
        joined = (" ".join([text, *(more for _, more in ahead[:count])]) for count in range(1, len(ahead) + 1))
        count, text = next((one for one in enumerate(joined, 1) if is_closed(one[1])), (0, text.replace('"', "")))
        del ahead[:count]
        yield number, text


def split(texts: Sequence[str], separator: str, width: int) -> tuple[Cells, Ints]:
    """The first `width` cells of each closed line, and how many it has, or one more than `width`."""
    import pandas as pd

    text = f"{separator}{_END}\n".join([separator.join("x" * (width + 1)), *texts, ""])
    if separator == " " and any(mark in text for mark in ":(["):
        text = _BINDING.sub("\\1\\2\x1f", text)
    cells = pd.read_csv(
        io.StringIO(text),
        sep=r"\s+" if separator == " " else separator,
        usecols=range(width + 1),
        index_col=False,
        dtype=object,
        na_filter=False,
        skipinitialspace=True,
        low_memory=False,
    ).to_numpy(copy=True)
    ends = cells == _END
    cells[ends] = ""
    if "\x1f" in text:
        cells = np.frompyfunc(lambda cell: cell.replace("\x1f", " "), 1, 1)(cells)
    return cells[:, :width], np.where(ends.any(axis=1), ends.argmax(axis=1), width + 1)


def split_rows(lines: Iterable[Line], separator: str) -> list[Row]:
    """For a few lines of any widths."""
    closed = list(closed_lines(lines, separator))
    texts = [text for _, text in closed]
    most = max((len(text.split(separator.strip(" ") or None)) for text in texts), default=1)
    cells, counts = split(texts, separator, min(most, MOST_COLUMNS + 1))
    return [(line[0], row[:count] or [""]) for line, row, count in zip(closed, cells.tolist(), counts, strict=True)]
