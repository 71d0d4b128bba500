"""The notations of particular quantities. Each function respells a cell as a number and perhaps a unit."""

import re
from collections.abc import Callable

Notation = Callable[[str], str]

_BELOW = r"<=?|≤|m(?= ?[\d.])|less than|under|below"
_BOUND = re.compile(
    rf"^(?:{_BELOW}|>=?|[=≥~]|p(?= ?[\d.])|(?:more|greater) than|over|above) ?| or (?:more|less)$", re.I
)
_UPPER_BOUND = re.compile(rf"(?:{_BELOW})|.* or less$", re.IGNORECASE)
_FRACTION = re.compile(r"(?:(\d\d?)[ _-])?(\d\d?)[/⁄]([248]|16)(?![\d/])")
_METAR_METRES = re.compile(r"(\d{4}) ?(?:NDV|[NS][EW]?|[EW])", re.IGNORECASE)
_DEGREES = re.compile(
    r"([NSEW+-]?) ?(\d{1,3}(?:[.,]\d+)?)(?:[°o: ] ?(?:(\d\d?(?:[.,]\d+)?)['′: ]? ?(?:(\d\d?(?:[.,]\d+)?)[\"'′”]*)?)?)?"
    r" ?([NSEW]?)"
)


def is_upper_bound(text: str) -> bool:
    return bool(_UPPER_BOUND.match(text))


def visibility(text: str) -> str:
    """As airports report it: 1 3/4SM, M1/4SM, P6SM, 10+, <0.25, 9999NDV, CAVOK. A bound stands for its number."""
    if text.upper() == "CAVOK":
        return "10 km"
    text = re.sub(r"(?<=\w)\+(?!\d)", "", _BOUND.sub("", text))
    if match := _METAR_METRES.fullmatch(text):
        return f"{match[1]} m"
    if match := _FRACTION.match(text):
        whole, above, below = int(match[1] or 0), int(match[2]), int(match[3])
        if above > below and not match[1]:
            whole, above = divmod(above, 10)  # 11/2 and 1½ are 1 1/2
        return f"{whole + above / below:.8f}{text[match.end() :]}"
    return text


def metar_visibility(text: str) -> str:
    """In a column of METAR groups, miles carry their SM, and four bare digits are metres."""
    return f"{text} m" if re.fullmatch(r"\d{4}", text) else visibility(text)


def precipitation(text: str) -> str:
    """A trace is too little to measure."""
    return "0" if text.lower() in ("t", "ts", "tr", "trace") else text.lstrip("< ")


def coordinate(text: str) -> str:
    """54°03.2'N, N 54 03 12, 5403.2N, 3.5W or -3:30:00."""
    text = re.sub(r"^(\d{2,3})(\d\d(?:[.,]\d+)?) ?(?=[NSEW]$)", r"\1 \2", text)
    if not (match := _DEGREES.fullmatch(text)) or not (match[3] or match[1].isalpha() or match[5]):
        return text
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.group(2, 3, 4))
    if minutes >= 60 or seconds >= 60:
        return "?" + text
    sign = "-" if {match[1], match[5]} & {"S", "W", "-"} else ""
    return f"{sign}{degrees + minutes / 60 + seconds / 3600:.10f} deg"
