"""Logs of received power or SNR that are bare arrays: MATLAB's, NumPy's, or columns of numbers with no header."""

import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from linkctl.base import limits
from linkctl.base.arrays import Floats
from linkctl.base.errors import InputError, did_you_mean
from linkctl.inputs.records import plausibility, power
from linkctl.inputs.records.quantities import DURATION, POWER, squeeze, words
from linkctl.inputs.records.quoting import listed, quoted
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record
from linkctl.inputs.records.series import SNR_PREFIX, Column, assemble
from linkctl.inputs.records.text.columns import named
from linkctl.inputs.records.time.columns import TimeColumns, time_role
from linkctl.inputs.records.time.numbers import numbers_to_seconds
from linkctl.inputs.records.time.stamps import in_seconds

_RATE_NAMES = ("fs", "fshz", "rate", "ratehz", "samplerate", "sampleratehz", "samplingrate", "samplingfrequency")
_STEP_NAMES = ("dts", "tinterval", "sampleinterval", "xincrement", "wfincrement")  # which oscilloscopes give in seconds
_MOST_COLUMNS = 16
_SEPARATORS = re.compile(r"[,;\s]+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|-?inf(inity)?", re.IGNORECASE)


@dataclass(frozen=True)
class Vector:
    values: Floats
    unit: str = ""  # as the file declares it
    timed: bool = False  # its type is that of dates or durations


def read_binary(reading: Reading) -> Record | None:
    start = reading.source.start
    matlab = start.startswith(b"MATLAB ") and start[126:128] in (b"IM", b"MI")
    if not (matlab or start.startswith(b"\x93NUMPY") or (start.startswith(b"PK") and not reading.source.packed.kind)):
        return None
    name = "MATLAB" if matlab else "NumPy"
    with reading.source.on_disk() as path, warnings.catch_warnings(action="ignore"):
        try:
            arrays = _from_matlab(reading, path) if matlab else _from_numpy(reading, path)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # the libraries raise a dozen kinds for a spoilt header
            raise reading.error(f"the {name} file is damaged, or holds more than plain arrays ({error})") from None
    return read_vectors(reading, name, dict(one for key, array in arrays.items() for one in vectors_in(key, array)))


def read_text(reading: Reading) -> Record | None:
    rows = [_SEPARATORS.split(text.strip(" \t,;")) for _, text in reading.source.head if text.lstrip()[0] not in "#%"]
    if len(rows) < 2 or len(rows[0]) > _MOST_COLUMNS or not all(_NUMBER.fullmatch(cell) for cell in rows[0] + rows[1]):
        return None
    first = next(text for _, text in reading.source.head if text.lstrip()[0] not in "#%")
    # With semicolons or tabs between the cells, a comma is a decimal mark.
    comma = "." if reading.options.decimal == "," or re.search(r"\d[;\t] *[-+\d]", first) else " "
    if comma == " " and not reading.options.decimal and all(re.fullmatch(r"-?\d+ \d+", " ".join(row)) for row in rows):
        raise reading.unsettled(f"the comma in {quoted(first)} may be a decimal mark", 'decimal to "." or ","')
    marks = str.maketrans({",": comma, ";": " ", "%": "#"})
    try:
        table = np.loadtxt((text.translate(marks) for _, text in reading.source.lines()), ndmin=2)
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise reading.error(f"it has no header, and is not a plain table of numbers ({error})") from None
    vectors = {str(number): Vector(column) for number, column in enumerate(table.T, 1)}
    return read_vectors(reading, "numbers with no header", vectors)


def _from_numpy(reading: Reading, path: Path) -> dict[str, Any]:
    if zipfile.is_zipfile(path) and reading.source.start.startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            _check_size(reading, sum(member.file_size for member in archive.infolist()))
            for member in archive.namelist():
                with archive.open(member) as stream:
                    reader = np.lib.format.read_array_header_1_0
                    if np.lib.format.read_magic(stream) != (1, 0):
                        reader = np.lib.format.read_array_header_2_0
                    shape, _, kind = reader(stream)
                    _check_size(reading, math.prod(shape) * kind.itemsize)
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    _check_size(reading, path.stat().st_size)
    return {"": np.array(np.load(path, mmap_mode="r", allow_pickle=False))}


def _from_matlab(reading: Reading, path: Path) -> dict[str, Any]:
    if reading.source.start.startswith(b"MATLAB 7.3"):  # an HDF5 file
        import h5py

        with h5py.File(path) as file:
            names: list[str] = []
            file.visit(names.append)
            arrays = {name: file[name] for name in names if name[0] != "#" and isinstance(file[name], h5py.Dataset)}
            # Text is stored as numbers, and so are the places of objects and the sizes of empty arrays.
            found = {
                name.replace("/", "."): one
                for name, one in arrays.items()
                if one.attrs.get("MATLAB_class") != b"char"
                and {"MATLAB_object_decode", "MATLAB_empty"}.isdisjoint(one.attrs)
                and not (one.external or one.is_virtual)
            }
            _check_size(reading, sum(8 * one.size for one in found.values()))
            return {name: np.asarray(one[()]).T for name, one in found.items()}
    from scipy.io import loadmat, whosmat

    _check_size(reading, sum(8 * math.prod(shape) for _, shape, _ in whosmat(path, appendmat=False)))
    return {name: one for name, one in loadmat(path, appendmat=False, simplify_cells=True).items() if name[0] != "_"}


def _check_size(reading: Reading, size: int) -> None:
    if size > limits.DECOMPRESSED_BYTES:
        raise reading.error(f"its arrays are over the limit of {limits.DECOMPRESSED_BYTES:,} bytes")


def vectors_in(name: str, array: Any, unit: str = "") -> Iterator[tuple[str, Vector]]:
    """A struct's fields as NAME.FIELD, and the columns of a narrow matrix as NAME.1, NAME.2 and so on."""
    start = f"{name}." if name else ""
    fields = array.keys() if isinstance(array, dict) else getattr(getattr(array, "dtype", None), "names", None)
    for field in fields or ():
        yield from vectors_in(start + field, array[field])
    if fields or not isinstance(array, np.ndarray | np.generic | int | float):
        return
    values = np.atleast_1d(np.squeeze(array))
    if timed := values.dtype.kind in "Mm":
        values, unit = in_seconds(values), "s"
    if values.dtype.kind not in "iuf" or not values.size:
        return
    if values.ndim == 1:
        yield name or "1", Vector(values.astype(float), unit, timed)
    elif values.ndim == 2 and min(values.shape) <= _MOST_COLUMNS:
        for number, column in enumerate(values if len(values) < values.shape[1] else values.T, 1):
            yield f"{start}{number}", Vector(column.astype(float), unit)


def read_vectors(
    reading: Reading, format_name: str, vectors: Mapping[str, Vector], dates: Floats | None = None
) -> Record:
    """`dates` is the file's own clock, in seconds since 1970, where its format has one."""
    reading.check_keys(["time", "snr_db", power.KEY])
    options, long = reading.options, {name: one for name, one in vectors.items() if one.values.size > 1}
    chosen = {
        key: name if name in long else name.strip("/").replace("/", ".")
        for key, name in (options.columns or {}).items()
    }
    for key, name in chosen.items():
        if name not in long:
            raise reading.error(f"columns.{key}: no array {quoted(name)}; {did_you_mean(name, long)}")
    clocks = [name for name in long if name not in chosen.values() and _is_clock(name, long)]
    others = {name: one for name, one in long.items() if name not in (*clocks, chosen.get("time"))}
    key, name = next(((key, chosen[key]) for key in ("snr_db", power.KEY) if key in chosen), None) or _signal(
        reading, others
    )
    # A clock or a rate may stand in the log's struct or one round it, but that of another log is not its own.
    signals = {other.rpartition(".")[0] for other in others}
    near = [one for one in vectors if name.startswith(home := one[: one.rfind(".") + 1]) or home[:-1] not in signals]
    near.sort(key=lambda one: -one.count(".") if name.startswith(one[: one.rfind(".") + 1]) else 1)
    clock = chosen.get("time") or next((one for one in near if one in clocks), None)
    values, ending = long[name].values, words(name)[-1:]
    stated = long[name].unit or next((word for word in ending if word in POWER[power.KEY].units), "")
    rate_hz = options.rate_hz or (
        None if clock or dates is not None else _stored_rate(reading, {one: vectors[one] for one in near})
    )
    lacks = {"no clock": "rate_hz to its samples a second"} if not (clock or rate_hz or dates is not None) else {}
    if not (stated or reading.unit_setting(key)):
        lacks["no unit"] = power.UNIT_SETTING if key == power.KEY else 'units.snr_db to "dB" or "linear"'
    if lacks:
        raise reading.unsettled(f"the array {quoted(name)} has {' and '.join(lacks)}", ", and ".join(lacks.values()))
    unit = power.settled_unit(reading, key, name, "linear" if stated == "1" else stated)
    if key != power.KEY and unit not in ("db", "linear", "lin"):
        raise reading.unsettled(f"{quoted(name)} is in {quoted(unit)}, not a unit of SNR", f"columns.{power.KEY}")
    column = Column.of(values, of_light=True)
    field, column = power.in_decibels(reading, key if key == power.KEY else SNR_PREFIX + name, column, unit)
    time_s: Floats
    if rate_hz:
        time_s, dated = np.arange(values.size) / rate_hz, False
        reading.note(f"clock: the samples are spaced evenly at rate_hz = {rate_hz:g}")
    elif dates is not None:
        time_s, dated = dates, True
    else:
        time_s, dated = _seconds(reading, clock or "", long[clock or ""], {field: column})
    if time_s.size != values.size:
        raise reading.unsettled(f"{quoted(name)} has {values.size:,} values for {time_s.size:,} times", "rate_hz")
    return assemble(reading, format_name, time_s, {field: column}, dated=dated)


def _is_clock(name: str, vectors: Mapping[str, Vector]) -> bool:
    """By its name; or as the first column of several, if it rises all the way."""
    last = name.rpartition(".")[2]
    if last == "1" and name[:-1] + "2" in vectors:
        return bool(np.all(np.diff(vectors[name].values) > 0))
    return vectors[name].timed or time_role(last) in ("whole", "time", "elapsed")


def _signal(reading: Reading, vectors: Mapping[str, Vector]) -> tuple[str, str]:
    """The quantity and the array that holds it."""
    quantity = POWER[power.KEY]
    bare = {name: name.rpartition(".")[2] for name in vectors}
    snr = [name for name in vectors if words(bare[name])[:1] == ["snr"]]
    tiers = (
        [name for name in vectors if named(bare[name], names, quantity.units)]
        for names in (quantity.names, quantity.fallbacks)
    )
    found = next(filter(None, (snr, *tiers)), list(vectors))
    if not found:
        raise reading.error("holds no array of numbers that could be a log of received power or SNR")
    if len(found) > 1:
        raise reading.unsettled(
            f"{listed(found, 30)} could each be the log", f"columns.{power.KEY} or columns.snr_db to one of them"
        )
    return "snr_db" if snr or reading.unit_setting("snr_db") else power.KEY, found[0]


def _stored_rate(reading: Reading, vectors: Mapping[str, Vector]) -> float | None:
    for name, one in vectors.items():
        bare = squeeze(name.rpartition(".")[2])
        if one.values.size == 1 and bare in (*_RATE_NAMES, *_STEP_NAMES) and 1e-9 <= one.values[0] <= 1e9:
            what = "samples a second" if bare in _RATE_NAMES else "seconds between samples"
            reading.add("rate-from-file", f"{quoted(name)} is taken for the {what} (rate_hz overrules it)")
            return float(one.values[0] if bare in _RATE_NAMES else 1 / one.values[0])
    return None


def _seconds(reading: Reading, name: str, clock: Vector, columns: Mapping[str, Column]) -> tuple[Floats, bool]:
    unit = next((word for word in (squeeze(clock.unit), *words(name)[1:][-1:]) if word in DURATION), None)
    numbers = np.where(np.abs(clock.values) < 1e20, clock.values, np.nan)
    time_s, kind, described = numbers_to_seconds(reading, TimeColumns((0,), quoted(name), unit), numbers, None)
    reading.skip("unreadable time", count=int(np.isnan(time_s).sum()))
    if kind == "elapsed" and not (unit or reading.unit_setting("time")):
        reading.add("clock-unit-assumed", f"clock: {quoted(name)}, {described}")
        plausibility.check_pace(reading, quoted(name), time_s, columns)
    else:
        reading.note(f"clock: {quoted(name)}, {described}")
    return time_s, kind != "elapsed"
