"""Columns of quality flags, which say that a value beside them is bad."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from linkctl.base.arrays import Bools
from linkctl.inputs.records.formats.table.fields import Field
from linkctl.inputs.records.formats.table.publishers import FlagCodes
from linkctl.inputs.records.quantities import QUANTITIES, TRACK, squeeze
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import NO_EFFECT, Reading
from linkctl.inputs.records.text.cells import Row
from linkctl.inputs.records.text.chunks import Chunk
from linkctl.inputs.records.text.columns import split_name
from linkctl.inputs.records.text.layout import Layout

_SURE = {"qc", "qa", "qf", "qv", "qaqc", "flag", "flags", "qcflag", "qflag", "qartod", "qualityflag", "qualitycode"}
_LIKELY = {"quality", "qual", "q", "status"}
_TRUTHS = {"valid", "ok"}
_TRUE = frozenset({"1", "true", "t", "yes", "y", "ok", "valid"})
_FILLERS = {"agg", "aggregate", "primary", "rollup", "control", "code", "indicator", "ind", "result", "seadatanet"}
# The codes that Copernicus, OceanSITES, SeaDataNet, QARTOD and CDIP share.
_BAD = {"4", "9", "bad", "fail", "failed", "invalid", "missing", "rejected", "erroneous", "error", "baddata"}
_GOOD = {"", "1", "2", "5", "7", "8"}
_GOOD |= {"good", "pass", "passed", "ok", "valid", "gooddata", "probablygood", "notevaluated"}
_SUSPECT = {"3", "6", "suspect", "questionable", "probablybad", "e", "estimated"}
_OF_SOURCE = " (a failed check)"
_MANY = 0.05
_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W_])(?=(?i:qc|flag)$)")


@dataclass(frozen=True)
class Flags:
    """One column of flags, and the count of each flag that stood beside a value."""

    index: int
    keys: tuple[str, ...]
    good: frozenset[str] | None  # from the settings
    codes: FlagCodes | None = None  # the publisher's own, in place of those that marine services share
    source_index: int | None = None  # of the column that says whose codes they are
    seen: Counter[str] = field(default_factory=Counter)

    def is_bad(self, flag: str) -> bool:
        if self.good is not None:
            return flag not in self.good and flag != ""
        return flag in _BAD if self.codes is None else flag in self.codes.bad or flag.endswith(_OF_SOURCE)

    def rejects(self, chunk: Chunk, valued: Bools) -> Bools:
        cells = chunk.column(self.index)
        if self.codes and self.good is None:
            sources = [""] * len(cells) if self.source_index is None else chunk.column(self.source_index)
            cells = [_of_source(self.codes, cell, source) for cell, source in zip(cells, sources, strict=True)]
        distinct, inverse = np.unique(cells, return_inverse=True)
        flags = [
            cell if self.codes and self.good is None and _flag(cell) else _flag(cell) for cell in distinct.tolist()
        ]
        for flag, count in zip(flags, np.bincount(inverse[valued], minlength=len(flags)).tolist(), strict=True):
            self.seen[flag] += count
        return np.array([self.is_bad(flag) for flag in flags])[inverse]

    def report(self, reading: Reading, layout: Layout) -> None:
        seen, name = +self.seen, quoted(layout.names[self.index])
        about = f"{self.keys[0].partition(':')[0]}: " if len(self.keys) == 1 else ""
        reading = reading.about(self.keys[0] if about else None)
        if bad := sorted(filter(self.is_bad, seen)):
            count = sum(seen[flag] for flag in bad)
            reading.add(
                "values-flagged",
                f"{about}{count} of {seen.total()} rows are flagged {listed(bad)} in column {name}, and are left out",
                minor=count < _MANY * seen.total(),
            )
        if self.good is not None:
            return
        advice = "good_flags lists the only flags to keep"
        doubtful = sorted(seen.keys() - (self.codes.good if self.codes else _GOOD) - {"0", *bad})
        # Alone, 0 means "not checked" or "good". Beside 1 it may belong to a scheme in which 1 is bad.
        rivals = ["0", "1"] if seen["0"] and seen["1"] and not bad else []
        rivals += [flag for flag in doubtful if flag not in _SUSPECT and 0.01 <= seen[flag] / seen.total() < 1]
        if rivals and not self.codes:
            for key in self.keys:
                reading.about(key).add(
                    "flags-ambiguous",
                    f"{key.partition(':')[0]}: column {name} has the flags {listed(sorted(filter(None, seen)))}, and "
                    f"publishers differ on which of those mean bad; {advice}",
                )
        elif doubtful:
            reading.add(
                "flags-kept",
                f"{about}{sum(seen[flag] for flag in doubtful)} of {seen.total()} rows are flagged {listed(doubtful)} "
                f"in column {name}, and are kept; {advice}",
            )


def find_flags(
    reading: Reading, layout: Layout, fields: list[Field], sample: list[Row], codes: FlagCodes | None
) -> list[Flags]:
    chosen = reading.options.good_flags
    good = None if chosen is None else frozenset(map(_flag, chosen))
    of_ships = bool({"mmsi", "imo"} & set(map(squeeze, layout.names)))  # whose flag is a country
    names = [_split(name) for name in layout.names]
    stems = Counter(re.sub(r"\d+$", "", "".join(parts)) for parts in names)
    found = []
    for index, parts in enumerate(names):
        marks = set(parts) & (_SURE | _LIKELY | _TRUTHS)
        if not marks or (parts == ["flag"] and of_ships) or any(one.index == index for one in fields):
            continue
        subject = "".join(part for part in parts if part not in marks and part not in _FILLERS)
        sure = bool(marks & _SURE) or "control" in parts
        if subject.strip("0123456789"):
            keys = [one.key for one in fields if _covers(subject, sure, one, layout)]
        elif not (sure or (marks <= _LIKELY and _look_like_flags([cells[index] for _, cells in sample], fields))):
            keys = []
        elif stems[re.sub(r"\d+$", "", "".join(parts))] > 1:  # one after each column, as SeaDataNet has them
            keys = [one.key for one in fields if one.index == index - 1]
        else:
            bracketed = squeeze("".join(split_name(layout.names[index])[1]))
            named = [one.key for one in fields if bracketed and _covers(bracketed, sure, one, layout)]
            keys = named or [one.key for one in fields]
        if keys:
            source = next((at for at, other in enumerate(names) if "".join(other) == subject + "sourcecode"), None)
            found.append(Flags(index, tuple(keys), good or (_TRUE if marks <= _TRUTHS else None), codes, source))
    if chosen is not None and not found:
        reading.add(NO_EFFECT, "the file has no column of quality flags, so good_flags has no effect")
    return found


def _of_source(codes: FlagCodes, cell: str, source: str) -> str:
    """A publisher's flag may have a letter for each check that failed, and its meaning may depend on its source."""
    flag = cell.strip().removesuffix(".0")
    bad = (codes.bad_by_source or {}).get(source.strip().removesuffix(".0"), codes.bad_elsewhere)
    return flag + _OF_SOURCE * bool(_flag(flag) and flag not in codes.bad and (bad | codes.bad).intersection(flag))


def _look_like_flags(cells: list[str], fields: list[Field]) -> bool:
    """A column called just "quality" may be a score, or the kind of a GPS fix, in which 4 is the best."""
    counts = Counter(map(_flag, cells))
    usual = max(counts, key=counts.__getitem__, default="")
    known = counts.keys() <= {*_BAD, *_GOOD, "0", "3", "suspect"} - {"5", "7", "8"}
    return known and usual in ("1", "good", "pass", "ok") and not any(one.key in TRACK for one in fields)


def _covers(subject: str, sure: bool, one: Field, layout: Layout) -> bool:
    if not sure and (one.key in TRACK or subject in ("data", "time")):
        return False
    if subject in ("data", "time", "overall", "row", "record"):
        return True
    if subject in ("position", "pos"):
        return one.key in TRACK
    if subject in ("wave", "waves"):
        return one.key in ("hs_m", "tp_s", "mean_period_s", "energy_period_s", "from_deg")
    own = "".join(_split(layout.names[one.index]))
    quantity = QUANTITIES.get(one.key.partition(":")[0])
    aliases = f"{quantity.names} {quantity.fallbacks}".split() if quantity else []
    return subject in (own, own.removesuffix(one.unit or "db"), *aliases)


def _split(name: str) -> list[str]:
    """The words of a name, with waveFlagPrimary and VHM0QC taken apart too."""
    return split_name(_JOINT.sub("_", name))[0]


def _flag(cell: str) -> str:
    flag = squeeze(cell.strip().removesuffix(".0").removesuffix(",0"))
    return "" if flag in ("nan", "na", "null", "none") else flag
