"""What every reader returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from linkctl.base.arrays import Floats
from linkctl.base.caveats import Caveat, texts
from linkctl.base.shown import Shown
from linkctl.channel.ships.table import ResponseTable

ZONE_DOUBT, YEAR_DOUBT = "zone-doubtful", "year-doubtful"  # caveats that only shift a record's clock


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity: finite values at strictly increasing times. To NumPy and pandas it stands for its `values`."""

    time_s: Floats
    values: Floats
    dated: bool = field(default=False, repr=False)

    @property
    def time(self) -> NDArray[np.datetime64] | None:
        """In UTC, or None if the record has no dates."""
        return _dates(self.time_s) if self.dated else None

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[float]:
        return iter(self.values)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]


@dataclass(frozen=True)
class Spectra:
    """Wave spectra at strictly increasing times; density is (times, frequencies) in m²/Hz."""

    time_s: Floats
    frequency_hz: Floats
    density: Floats


@dataclass(frozen=True, repr=False)
class Record(Shown):
    """A file's content in SI units and linkctl's signs: heave up, port up and bow up are positive.

    Times are seconds since 1970 UTC when `dated`, and otherwise the file's own seconds.
    """

    view = "record"

    name: str
    format: str
    sha256: str
    dated: bool
    rows: int
    skipped: Mapping[str, int] = field(default_factory=dict)  # rows left out, by reason
    caveats: list[Caveat] = field(default_factory=list)
    subjects: Mapping[str, str] = field(default_factory=dict)  # by its text, the one quantity that a caveat concerns
    withheld: Mapping[str, str] = field(default_factory=dict)  # by quantity, the refusal of any job that needs it
    fields: Mapping[str, Series] = field(default_factory=dict)
    snr_db: Mapping[str, Series] = field(default_factory=dict)  # by column name, in the file's order
    spectra: Spectra | None = None
    response: ResponseTable | None = None
    visibility_floor_m: float = 1.0  # what a reading of zero stands for: half the resolution
    span_s: tuple[float, float] | None = None  # the first and last row's times; a field may cover less

    @property
    def notes(self) -> tuple[str, ...]:
        """The units, clock and signs that were chosen."""
        return tuple(texts(one for one in self.caveats if one["severity"] != "warning"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What must be said beside any result that uses the record."""
        return tuple(texts(one for one in self.caveats if one["severity"] == "warning"))

    @property
    def table(self) -> dict[str, NDArray[Any]]:
        """The fields and SNR columns side by side, with a row for each time at which any has a value, else NaN."""
        named = {**self.fields, **self.snr_db}
        time_s = np.unique(np.concatenate([[], *(series.time_s for series in named.values())]))
        columns: dict[str, NDArray[Any]] = {**({"time": _dates(time_s)} if self.dated else {}), "time_s": time_s}
        for name, series in named.items():
            columns[name] = np.full(len(time_s), np.nan)
            columns[name][time_s.searchsorted(series.time_s)] = series.values
        return columns

    def caveats_about(self, *keys: str) -> list[Caveat]:
        """Without the warnings that concern some other quantity alone."""
        wanted = (None, *keys, *(("mean_period_s", "energy_period_s") if "tp_s" in keys else ()))
        return [one for one in self.caveats if one["severity"] != "warning" or self.subjects.get(one["text"]) in wanted]


def _dates(time_s: Floats) -> NDArray[np.datetime64]:
    return np.round(time_s * 1e6).astype(np.int64).view("datetime64[us]")
