"""The process in which a library runs, and the memory that it shares with linkctl."""

import ctypes
import faulthandler
import gc
import mmap
import os
import signal
import sys
import threading
import time
from collections.abc import Sized
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.control.delivery.acks import AckWindow, acknowledgement
from linkctl.control.policies.flags import Reports, column_of, counted, put_on_air
from linkctl.control.policies.interface import LinkInfo
from linkctl.control.policies.stopwatch import Stopwatch
from linkctl.theory.modes import delivery_limits_db, rates

ABI = 1
READY, REFUSED = b"+", b"-"  # the first byte of an answer, which goes on to say how long it took, or why not
_BYTES = 1 << 26  # only the pages that a span touches take memory
_FUNCTIONS = ("linkctl_abi", "linkctl_reset", "linkctl_step")
_STEP = ctypes.CFUNCTYPE(None, ctypes.c_size_t, ctypes.c_size_t)
# The header's two structures.
_LINK = np.dtype([("counts", "i8", 4), ("figures", "f8", 4), ("by_mode", np.uintp, 3), ("optical", "i8")], align=True)
_REPORT = np.dtype([("block", "i8"), ("made_in", "i8"), ("by_beam", np.uintp, 3), ("sensors", "f8", 4)], align=True)


class Span(NamedTuple):
    reports: Reports
    spot_m: Floats  # (2, blocks), or (2, 0) without a sensor
    readings: Floats  # rows of the row from which they hold, the visibility and the jitter. The last is the span's end
    modes: Ints


class Shared:
    """`head` holds the blocks decided so far, then a span's first block, first column, and sizes."""

    def __init__(self, link: LinkInfo) -> None:
        self._memory, self._link = mmap.mmap(-1, _BYTES), link
        self.head = np.ndarray(8, np.int64, self._memory)
        self._sizes: list[int] = []
        self._arrays: list[Any] = []

    def span(self) -> Span:
        _, block, first, *sizes = self.head.tolist()
        if sizes != self._sizes:
            (rows, planes, columns, sensed, readings), beams = sizes, len(self._link.wavelengths_nm)
            self._sizes, self._arrays, offset = sizes, [], 64  # aligned, after the head
            for shape, kind in (
                *[((beams, rows), "f8"), ((rows,), "i8"), ((planes, beams, columns), "u1"), ((2, beams), "i8")],
                *[((2, rows * sensed), "f8"), ((beams, rows), "u1"), ((readings + 1, 3), "f8")],
            ):
                self._arrays.append(np.ndarray(shape, kind, self._memory, offset))
                offset += -(-self._arrays[-1].nbytes // 64) * 64
        snr_db, made_in, planes, switching, spot_m, modes, readings = self._arrays
        acks = AckWindow(planes, switching, first, float(self._link.switch_blocks))
        return Span(Reports(block, snr_db, made_in, acks), spot_m, readings, modes)


class Caller:
    """Puts a span to `linkctl_step`, one block at a time."""

    def __init__(self, link: LinkInfo, shared: Shared) -> None:
        beams, self._link, self._shared = len(link.wavelengths_nm), link, shared
        self._beams = counted(beams)
        self._snr_db, self._bytes, self._report = np.zeros(beams), np.zeros((3, beams), np.uint8), np.zeros(1, _REPORT)
        self._report["by_beam"] = [array.ctypes.data for array in (self._snr_db, *self._bytes[:2])]
        self._step, self._addresses = _STEP(lambda *_: None), (self._report.ctypes.data, self._bytes[2].ctypes.data)
        self._by_mode = np.array(
            [link.thresholds_db, delivery_limits_db(link.modes, link.fec_ber_limit), rates(link.modes)[1:]]
        )
        counts = beams, len(link.modes), link.delay_blocks, link.pilots
        figures = link.block_s, link.switch_blocks, link.ber_target, link.block_error_target or 0.0
        by_mode = [row.ctypes.data for row in self._by_mode]
        self._design = np.array([(counts, figures, by_mode, link.optical_feedback)], _LINK)
        self.decide()  # loads the kernel

    def load(self, path: Path) -> str | None:
        """Why the library will not do, if it will not."""
        try:
            library = ctypes.CDLL(str(path))
        except OSError as error:
            why = str(error).removeprefix(f"{path}: ")
            return f"cannot be loaded: {why}. Build it on this machine, with cc -O2 -shared -fPIC -o FILE.so FILE.c"
        if missing := [name for name in _FUNCTIONS if not hasattr(library, name)]:
            return (
                f"has no function {missing[0]}; `linkctl tables --header` prints what a controller must define. "
                "One that was exported with --prefix is for firmware alone"
            )
        if (abi := library.linkctl_abi()) != ABI:
            return f"was built for version {abi} of linkctl.h, and this release has version {ABI}"
        self._step = _STEP(("linkctl_step", library))
        library.linkctl_reset.argtypes, library.linkctl_reset.restype = [ctypes.c_void_p], ctypes.c_char_p
        refusal = library.linkctl_reset(self._design.ctypes.data)
        return None if refusal is None else f"refuses this link: {refusal[:400].decode(errors='replace')}"

    def decide(self) -> None:
        own, top = (self._report, self._snr_db, self._bytes), len(self._link.modes)
        _call(self._step, self._addresses, own, self._shared.span(), self._beams, top, self._shared.head)


def serve(caller: Caller, path: Path, asked: int, answers: int) -> NoReturn:
    """The forked process's whole life. Each byte that it is sent asks for the span that lies in the shared memory."""
    try:
        _leave_parent(asked, answers)
        flush, refusal = ctypes.CDLL(None).fflush, caller.load(path)
        flush(None)
        os.write(answers, READY if refusal is None else REFUSED + refusal.encode())
        while refusal is None and os.read(asked, 1):
            stopwatch = Stopwatch()
            caller.decide()
            taken_s = stopwatch.read_s()
            flush(None)
            os.write(answers, READY + repr(taken_s).encode())
    finally:
        os._exit(0)


def _leave_parent(*kept: int) -> None:
    """Keep none of its files or handlers, print to its standard error, and do not outlive it."""
    gc.disable()  # or the parent's garbage would be finalised here too
    faulthandler.disable()
    signal.set_wakeup_fd(-1)
    os.setsid()  # spared the Ctrl-C that ends the run in good order
    for number in (signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, signal.SIG_DFL)
    with suppress(OSError, ValueError, AttributeError):
        os.dup2(sys.stderr.fileno(), 2)
    with suppress(OSError):
        os.dup2(2, 1)
    for low, high in zip((2, *sorted(kept)), (*sorted(kept), 1 << 16), strict=True):
        os.closerange(low + 1, high)

    def follow(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(0)

    threading.Thread(target=follow, args=(os.getppid(),), daemon=True).start()


@compiled_in_place
def _call(
    step: Any,
    addresses: tuple[int, int],
    own: tuple[Any, Floats, Ints],
    span: Span,
    beams: Sized,
    top: int,
    decided: Ints,
) -> None:
    """`own` is what the library sees, and `addresses` are its arguments. It stops at a mode that does not exist."""
    (records, snr_db, by_beam), (reports, spot_m, readings, modes) = own, span
    report = records[0]
    report.sensors[0] = report.sensors[1] = np.nan
    for part in range(len(readings) - 1):
        report.sensors[2], report.sensors[3] = readings[part, 1], readings[part, 2]
        for row in range(int(readings[part, 0]), int(readings[part + 1, 0])):
            report.block, report.made_in = reports.block + row, reports.report_block[row]
            column = column_of(reports, row)
            if spot_m.size:
                report.sensors[0], report.sensors[1] = spot_m[0, row], spot_m[1, row]
            for beam in range(len(beams)):
                snr_db[beam] = reports.snr_db[beam, row]
                by_beam[0, beam], by_beam[1, beam] = acknowledgement(reports.acks, beam, column)
            step(addresses[0], addresses[1])
            highest = 0
            for beam in range(len(beams)):
                mode = by_beam[2, beam]
                put_on_air(reports, beam, row, mode, modes)
                highest = max(highest, mode)
            if highest > top:
                return
            decided[0] = row + 1
