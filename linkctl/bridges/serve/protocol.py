"""Line protocol 1 from the controller's side. docs/policies.md defines it."""

import math
from dataclasses import dataclass, fields

from linkctl.control.policies.interface import LinkInfo
from linkctl.control.policies.program import PROTOCOL
from linkctl.theory.tables.entry import TableKey

LINE_BYTES = 32_768  # four times a report on the most wavelengths that a link may have
# Fields that may follow a report, each after its name, with their count of numbers: None is one a wavelength.
EXTRAS = {b"spot": 2, b"condition": len(fields(TableKey)), b"locked": None}
_ROUNDING = 0.0051  # a modem may print wavelengths and thresholds to two decimals
LAST_BLOCK = 2**53
_FLAGS = frozenset((0, 1))


class Malformed(ValueError):
    """A line that cannot be understood."""


@dataclass(slots=True)
class Report:
    """A `decide` line. Its measurements may be anything, even NaN."""

    block: int
    age_s: float
    visibility_m: float
    jitter_m: float
    snr_db: list[float]
    modes: list[int]
    delivered: list[bool]
    extras: dict[bytes, list[float]]


def parse_report(words: list[bytes], beams: int, top_mode: int) -> Report:
    """`words` are those after `decide`."""
    count = 5 + 3 * beams
    if len(words) < count or (len(words) > count and words[count] not in EXTRAS):
        raise Malformed(f"decide has {len(words)} fields, and {beams} wavelengths make {count}")
    numbers = _numbers(words[:count])
    block, time_s, age_s, visibility_m, jitter_m = numbers[:5]
    modes, flags = numbers[5 + beams : 5 + 2 * beams], numbers[5 + 2 * beams :]
    if not (0 <= block < LAST_BLOCK and block.is_integer()):
        raise Malformed(f"the block is {block:g}, and must be a whole number from 0 up")
    if age_s < 0:
        raise Malformed(f"the report's age is {age_s:g} s")
    if not (all(map(float.is_integer, modes)) and min(modes) >= 0 and max(modes) <= top_mode):
        raise Malformed(f"the modes must be whole numbers from 0 to {top_mode}")
    if not _FLAGS.issuperset(flags):
        raise Malformed("the delivery flags must be 0 or 1")
    extras = {}
    while count < len(words):
        name, first = words[count], count + 1
        count = first + (EXTRAS.get(name, len(words)) or beams)
        if count > len(words):
            raise Malformed(f"{quoted(name)} is no field, or is cut short")
        extras[name] = _numbers(words[first:count])
    if not _FLAGS.issuperset(extras.get(b"locked", ())):
        raise Malformed("the lock flags must be 0 or 1")
    through = [flag * mode > 0 for flag, mode in zip(flags, modes, strict=True)]
    age_s = age_s if math.isfinite(time_s) else math.nan  # the age alone dates a report, but a bad time casts doubt
    return Report(
        int(block), age_s, visibility_m, jitter_m, numbers[5 : 5 + beams], [*map(int, modes)], through, extras
    )


def reset_line(link: LinkInfo) -> str:
    """The one that matches this design."""
    counts = PROTOCOL, len(link.wavelengths_nm), len(link.modes), link.block_s, link.ber_target, link.delay_blocks
    return " ".join(["reset", *(f"{each:.9g}" for each in (*counts, *link.wavelengths_nm, *link.thresholds_db))])


def differences(words: list[bytes], link: LinkInfo) -> list[str]:
    """How the design in a `reset` line differs from this one. `words` are those after `reset`."""
    numbers = _numbers(words)
    if numbers and numbers[0] != PROTOCOL:
        return [f"the protocol's version is {numbers[0]:g}, and this release speaks {PROTOCOL}"]
    if len(numbers) < 6:
        raise Malformed(f"reset has {len(numbers)} fields, and needs 6 before its wavelengths and thresholds")
    _, beams, modes, block_s, ber_target, delay_blocks = numbers[:6]
    design = (
        ("the number of wavelengths", beams, len(link.wavelengths_nm)),
        ("the number of modes", modes, len(link.modes)),
        ("block_s", block_s, link.block_s),
        ("ber_target", ber_target, link.ber_target),
        ("delay_blocks", delay_blocks, link.delay_blocks),
    )
    found = [_differs(*each) for each in design if not math.isclose(*each[1:], rel_tol=1e-5)]
    if (beams, modes) != (len(link.wavelengths_nm), len(link.modes)):
        return found
    if len(numbers) != 6 + beams + modes:
        raise Malformed(f"reset has {len(numbers)} fields, and its counts make {6 + beams + modes:g}")
    lists = (
        ("wavelength_nm", numbers[6 : 6 + int(beams)], link.wavelengths_nm),
        ("threshold_db", numbers[6 + int(beams) :], link.thresholds_db.tolist()),
    )
    for name, theirs, ours in lists:
        pairs = enumerate(zip(theirs, ours, strict=True), start=1)
        found += [_differs(f"{name} {at}", *pair) for at, pair in pairs if not math.isclose(*pair, abs_tol=_ROUNDING)][
            :1
        ]
    return found


def quoted(word: bytes) -> str:
    return repr(word[:40])[1:]


def _differs(name: str, theirs: float, ours: float) -> str:
    return f"{name} is {theirs:.9g}, and the scenario has {ours:.9g}"


def _numbers(words: list[bytes]) -> list[float]:
    numbers: list[float] = []
    try:
        numbers.extend(map(float, words))
    except ValueError:
        raise Malformed(f"{quoted(words[len(numbers)])} is not a number") from None
    return numbers
