"""The library is loaded only in a child process, so that its crash or hang ends the run in good order.

The child is forked, because it then has the compiled loop already. It decides a whole span at a time.
"""

import os
import select
import signal
import warnings
import weakref
from contextlib import suppress
from pathlib import Path

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.errors import InputError, PolicyError
from linkctl.channel.span import Readings
from linkctl.control.policies.faults import BadAnswer, SpanCutShort
from linkctl.control.policies.flags import FlagDriven, Reports
from linkctl.control.policies.interface import LinkInfo
from linkctl.control.policies.library.child import READY, Caller, Shared, serve

_START_S = 10.0


class Library(FlagDriven):
    """`deadline_s` is the longest that one step may take, on the wall clock."""

    takes_acks = True

    def __init__(self, file: str, deadline_s: float = 1.0) -> None:
        self.deadline_s, self._name, self._path = deadline_s, f"lib:{file}", Path(file).expanduser().absolute()
        if not os.path.isfile(self._path):  # noqa: PTH113 (it forgives long names)
            raise InputError(f"policy {self._name}: there is no file {file}" if file else "policy lib: needs a file")
        if self._path.suffix in (".c", ".h"):
            raise InputError(f"policy {self._name}: is source; build it with cc -O2 -shared -fPIC -o FILE.so {file}")
        self._child: _Child | None = None
        self.last_s = 0.0  # the time that the last call took in the library's process

    def reset(self, link: LinkInfo) -> None:
        self.close()
        super().reset(link)
        self._shared, self._top = Shared(link), len(link.modes)
        self._child = _Child(Caller(link, self._shared), self._path)
        if (answer := self._answer(max(_START_S, self.deadline_s))) != READY:
            self.close()
            raise InputError(f"policy {self._name}: {answer[1:].decode(errors='replace')}")

    def close(self) -> None:
        if self._child:
            self._child.end()
        self._child = None

    def _run(self, reports: Reports, modes: Ints, readings: list[tuple[int, Readings]], spot_m: Floats | None) -> None:
        if self._child is None:
            raise PolicyError("the library is not running: call reset() first")
        head, rows, acks = self._shared.head, len(reports.report_block), reports.acks
        sizes = rows, len(acks.planes), acks.planes.shape[2], spot_m is not None, len(readings)
        head[:] = 0, reports.block, acks.first, *sizes
        span = self._shared.span()
        for shared, own in zip((*span.reports, *span.reports.acks), (*reports, *acks), strict=True):
            if isinstance(shared, np.ndarray):
                shared[...] = own
        if spot_m is not None:
            span.spot_m[:] = spot_m.T
        for row, (start, now) in zip(span.readings, readings, strict=False):
            row[:] = start - reports.block, *(-1 if each is None else each for each in (now.visibility_m, now.jitter_m))
        span.readings[-1] = rows
        try:
            with suppress(BrokenPipeError):
                os.write(self._child.asks, b"?")
            self.last_s = float(self._answer(self.deadline_s)[1:])
            if (done := int(head[0])) < rows:
                raise BadAnswer(
                    f"it returned mode {span.modes[:, done].max()}, which is out of range; "
                    f"it must return a whole number from 0 to {self._top} for each wavelength"
                )
        except PolicyError as error:
            raise SpanCutShort(str(error), np.minimum(span.modes[:, : max(int(head[0]), 0)].T, self._top)) from None
        modes[:] = span.modes

    def _answer(self, deadline_s: float) -> bytes:
        """Waits for as long as blocks keep being decided."""
        assert self._child
        child, decided = self._child, int(self._shared.head[0])
        while not child.answered.poll(deadline_s * 1000):
            if decided == (decided := int(self._shared.head[0])):
                self.close()
                raise PolicyError(f"the library did not return within its deadline of {deadline_s:g} s")
        if answer := os.read(child.answers, 4096):
            return answer
        code, self._child = child.end(), None
        if code is None or code >= 0:
            raise PolicyError(f"the library ended its process{'' if code is None else f' with exit code {code}'}")
        raise PolicyError(f"the library crashed with signal {-code} ({signal.strsignal(-code)})")


class _Child:
    """`end` kills it, and returns its exit code the first time. That is done at the latest when it is forgotten."""

    def __init__(self, caller: Caller, path: Path) -> None:
        (asked, self.asks), (self.answers, answers) = os.pipe(), os.pipe()
        with warnings.catch_warnings():  # of other threads' locks, none of which the child takes
            warnings.simplefilter("ignore", DeprecationWarning)
            if not (pid := os.fork()):
                serve(caller, path, asked, answers)
        os.close(asked)
        os.close(answers)
        self.answered = select.poll()
        self.answered.register(self.answers, select.POLLIN)
        self.end = weakref.finalize(self, _end, os.getpid(), pid, self.asks, self.answers)


def _end(parent: int, pid: int, *pipes: int) -> int | None:
    for pipe in pipes:
        os.close(pipe)
    with suppress(ProcessLookupError, ChildProcessError):
        if os.getpid() == parent:
            os.kill(pid, signal.SIGKILL)
            return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    return None
