"""One line of the catalogue."""

from functools import partial
from typing import Literal, NamedTuple

Severity = Literal["warning", "assumption", "info"]


class Entry(NamedTuple):
    severity: Severity
    code: str
    meaning: str
    figure: str | None = None  # the one that a warning stands beside; by default it stands under the answer
    minor: Severity | None = None  # the severity where little hangs on it


warning = partial(Entry, "warning")  # the answer may be wrong
assumption = partial(Entry, "assumption")  # the answer rests on something that the user did not give
info = partial(Entry, "info")  # how the answer was reached; shown on request
