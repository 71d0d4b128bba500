"""trace.csv: every block, in a form that `trace.record` replays exactly. trace-reverse.csv has the other way."""

import itertools
import operator
import re
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.errors import InputError
from linkctl.channel.span import SNR_DECIMALS, Readings
from linkctl.channel.traced import CONDITION_COLUMNS
from linkctl.control.delivery.modem import Modem
from linkctl.control.delivery.span import LinkSpan
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.folder.lines import LineFollower
from linkctl.runs.folder.numbers import csv_rows
from linkctl.runs.folder.timeline import REVERSE
from linkctl.theory.modes import rates

_READING_COLUMNS = ("visibility_m", "jitter_m", *CONDITION_COLUMNS)
_PER_WAVELENGTH = ("snr_db", "estimate_db", "mode")
_RATES = ("sent_bps", "goodput_bps")
_CHUNK_CELLS = 500_000
_EMPTY_CELL = re.compile(r",(?=,)")

TRACE_FILES = ("trace.csv", "trace-reverse.csv")

Arrays = dict[str, np.ndarray]


def span_rates_bps(span: LinkSpan, link: Link) -> Floats:
    """(2, blocks): the net rates sent and delivered, over whichever path has the traffic."""
    return span.carried * link.net_symbol_rate_hz if span.service else beam_rates_bps(span, link)


def beam_rates_bps(span: LinkSpan, link: Link) -> Floats:
    return span.delivery.totals(span.modes, rates(link.modes) * link.net_symbol_rate_hz)


def _states_rates(link: Link) -> bool:
    """The rates follow from each block's SNR and modes, unless switching, lock or a code plays a part."""
    return bool(link.switch_s or link.relock_s or link.code or link.lock_snr_db is not None)


def _both_ways(forward: Arrays, reverse: Arrays | None = None) -> Arrays:
    if reverse is None:
        return forward
    blocks = min(len(forward["time_s"]), len(reverse["time_s"]))
    named = forward | {REVERSE + name: array for name, array in reverse.items() if name != "time_s"}
    return {name: array[:blocks] for name, array in named.items()}


def _leading_columns(link: Link, rates_stated: bool) -> list[str]:
    beams = range(1, len(link.wavelengths_nm) + 1)
    return [
        "time_s",
        *(f"{name}_{beam}" for name in _PER_WAVELENGTH for beam in beams),
        *(_RATES if rates_stated else ()),
    ]


def trace_arrays(span: LinkSpan, link: Link) -> Arrays:
    """A span's blocks, on the first axis. The estimate is NaN until the first report arrives.

    On a duplex link the other direction's arrays have `reverse_` in front.
    """
    return _both_ways(*(_one_way(each, link) for each in span.directions))


def _one_way(span: LinkSpan, link: Link) -> Arrays:
    return {
        "time_s": (span.start + np.arange(span.blocks)) * link.block_s,
        "snr_db": span.snr_db.T,
        "estimate_db": np.where(span.made_in >= 0, span.held_db, np.nan).T,
        "mode": span.modes.T,
        **dict(zip(_RATES, span_rates_bps(span, link), strict=True)),
    }


class TraceText:
    """The text of one direction's file."""

    def __init__(self, scenario: Scenario) -> None:
        """A log may be finer than the block, so a replay's rates do not follow from the pilots' SNR either."""
        link = scenario.link
        beams, stated = len(link.wavelengths_nm), bool(scenario.radio or scenario.trace.record or _states_rates(link))
        self.header = ",".join([*_leading_columns(link, stated), *_READING_COLUMNS]) + "\n"
        self._precision = np.array([15, *[-SNR_DECIMALS] * beams, *[-3] * beams, *[0] * beams, *[9, 9] * stated])
        self._link = link
        self._written: Readings | None = None

    def lines(self, span: LinkSpan) -> str:
        """The readings are written only in the rows where they change."""
        numbers = np.column_stack(list(_one_way(span, self._link).values()))
        rows = csv_rows(numbers[:, : len(self._precision)], self._precision)
        endings = ["," * (len(_READING_COLUMNS) - 1) + "\n"] * span.blocks
        for block, readings in span.channel.readings:
            if readings != self._written and block < span.start + span.blocks:
                self._written = readings
                index = astuple(readings.condition) if readings.condition else (None,) * len(CONDITION_COLUMNS)
                values = (readings.visibility_m, readings.jitter_m, *index)
                endings[block - span.start] = ",".join("" if v is None else repr(float(v)) for v in values) + "\n"
        return "".join(map(operator.add, rows, endings))


class TraceInMemory:
    """Room for so many blocks, filled in order. Any more, as from a file that is still growing, are left out."""

    def __init__(self, link: Link, blocks: int) -> None:
        wide = blocks, len(link.wavelengths_nm)
        self._blocks, self._room = 0, blocks
        self._arrays: Arrays = {
            "time_s": np.empty(blocks),
            "snr_db": np.empty(wide),
            "estimate_db": np.empty(wide),
            "mode": np.empty(wide, dtype=np.int8),  # signed, so that differences do not wrap round
            **{name: np.empty(blocks) for name in _RATES},
        }
        if link.duplex:
            self._arrays = _both_ways(
                self._arrays, {name: np.empty_like(array) for name, array in self._arrays.items()}
            )

    @classmethod
    def block_bytes(cls, link: Link) -> int:
        return sum(array.nbytes for array in cls(link, 1)._arrays.values())

    def add(self, arrays: Arrays) -> None:
        start, self._blocks = self._blocks, min(self._room, self._blocks + len(arrays["time_s"]))
        for name, array in self._arrays.items():
            array[start : self._blocks] = arrays[name][: self._blocks - start]

    def arrays(self) -> Arrays:
        return {name: array[: self._blocks] for name, array in self._arrays.items()}


def stored_blocks(path: Path) -> int:
    """How many whole lines a trace has after its header."""
    try:
        with path.open("rb") as file:
            return max(0, sum(piece.count(b"\n") for piece in iter(lambda: file.read(1 << 20), b"")) - 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def stored_trace(path: Path, link: Link) -> Iterator[Arrays]:
    """A run folder's trace as `trace_arrays` gives it, some thousands of blocks at a time.

    A last line that was cut short is left out.
    """
    files = (path, path.with_name(TRACE_FILES[1]))[: 1 + link.duplex]
    return map(_both_ways, *(_stored_one_way(file, link) for file in files))


def _stored_one_way(path: Path, link: Link) -> Iterator[Arrays]:
    if not path.is_file():
        raise InputError(f"{path}: is missing: the run was made without --trace")
    lines = LineFollower(path).new_lines()
    names = next(lines, "").strip().split(",")
    leading = _leading_columns(link, _RATES[0] in names or _states_rates(link))
    if names[: len(leading)] != leading:
        raise InputError(f"{path}: is not a trace of {len(link.wavelengths_nm)} wavelengths as linkctl writes it")
    width, block = len(leading), 0
    while chunk := list(itertools.islice(lines, _CHUNK_CELLS // width)):
        if (arrays := _parsed(chunk, block, width, link)) is None:
            damaged = next(at for at, line in enumerate(chunk, block) if _parsed([line], at, width, link) is None)
            raise InputError(f"{path}, line {damaged + 2}: is damaged: it is not block {damaged} of this run")
        yield arrays
        block += len(chunk)


def _parsed(lines: list[str], first_block: int, width: int, link: Link) -> Arrays | None:
    """None if any line is damaged or out of place."""
    # Estimates are empty until the first report. A blank line must fail, where loadtxt would skip it.
    filled = [_EMPTY_CELL.sub(",nan", line) if ",," in line.rstrip(",\r\n") else line.strip() or "?" for line in lines]
    try:
        numbers = np.loadtxt(filled, delimiter=",", usecols=range(width), ndmin=2, comments=None)
    except ValueError:
        return None
    beams = len(link.wavelengths_nm)
    snr_db, estimate_db, chosen = (numbers[:, 1 + at * beams : 1 + (at + 1) * beams] for at in range(3))
    in_place = np.abs(numbers[:, 0] / link.block_s - (first_block + np.arange(len(numbers)))) < 0.5
    if not (in_place.all() and np.isfinite(snr_db).all() and np.isin(chosen, range(len(link.modes) + 1)).all()):
        return None
    mode = chosen.astype(np.uint8)
    if width > 1 + 3 * beams:
        sent_bps, goodput_bps = numbers[:, -2:].T
    else:
        modem, modes = Modem(beams, link.delivery_db), np.ascontiguousarray(mode.T)
        delivery = modem.deliver(modem.receive(snr_db.T), modes)
        sent_bps, goodput_bps = delivery.totals(modes, rates(link.modes) * link.net_symbol_rate_hz)
    if not ((goodput_bps >= 0) & (goodput_bps <= sent_bps) & (sent_bps < np.inf)).all():
        return None
    arrays = numbers[:, 0], snr_db, estimate_db, mode, sent_bps, goodput_bps
    return dict(zip(("time_s", *_PER_WAVELENGTH, *_RATES), arrays, strict=True))
