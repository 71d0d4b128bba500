"""A policy that is another program, speaking the line protocol of docs/policies.md."""

import contextlib
import os
import select
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import astuple
from functools import lru_cache

from linkctl.base import limits
from linkctl.base.errors import InputError, PolicyError
from linkctl.control.policies.interface import Feedback, LinkInfo
from linkctl.theory.tables.entry import TableKey

PROTOCOL = 1
# A program may ask for these after `ready`. The variable tells it that it may, since older releases refuse that.
FIELDS, FIELDS_VARIABLE = ("spot", "condition", "locked"), "LINKCTL_FIELDS"
_START_S = 10.0  # the first answer may wait for an interpreter to load
# A program that is itself linkctl says this on its first run, and is then given longer.
_COMPILING, _COMPILING_S = "linkctl: compiling", 300.0
_STDERR_BYTES = 4000


def split_command(command: str) -> list[str]:
    """The command is split as a shell would split it, but no shell runs it."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"policy exec:{command}: {error}") from None
    if not words:
        raise InputError("policy exec: needs a command after the colon")
    return words


class Program:
    def __init__(self, command: str, deadline_s: float = 1.0) -> None:
        self._arguments = split_command(command)
        if shutil.which(self._arguments[0]) is None:
            raise InputError(f"policy exec:{command}: there is no program {self._arguments[0]} that can be run")
        self.deadline_s = deadline_s
        self._process: subprocess.Popen[bytes] | None = None

    def reset(self, link: LinkInfo) -> None:
        self.close()
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        try:
            # In a session of its own, it is spared the Ctrl-C that ends the run in good order.
            self._process = subprocess.Popen(
                self._arguments,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._stderr,
                bufsize=0,
                start_new_session=True,
                env={**os.environ, FIELDS_VARIABLE: " ".join(FIELDS), "LINKCTL_COMPILE_QUIETLY": ""},
            )
        except (OSError, ValueError) as error:
            self._stderr.close()
            raise InputError(f"policy exec:{shlex.join(self._arguments)}: cannot be started: {error}") from None
        assert self._process.stdin and self._process.stdout
        self._to, self._from = self._process.stdin.fileno(), self._process.stdout.fileno()
        os.set_blocking(self._to, False)
        counts = (PROTOCOL, len(link.wavelengths_nm), len(link.modes), link.block_s, link.ber_target, link.delay_blocks)
        answer = self._ask(
            _words("reset", counts, link.wavelengths_nm, link.thresholds_db.tolist()), max(_START_S, self.deadline_s)
        )
        word, *self._fields = answer.split() or [""]
        if word != "ready" or not set(self._fields) <= set(FIELDS):
            raise self._fault(f"it answered reset with {answer[:80]!r} in place of 'ready'")

    def decide(self, feedback: Feedback) -> list[int]:
        readings = (-1 if value is None else value for value in (feedback.visibility_m, feedback.jitter_m))
        head = feedback.block, round(feedback.time_s, 9), round(feedback.age_s, 9), *readings
        rest = feedback.snr_db.tolist(), feedback.modes.tolist(), feedback.delivered.astype(int).tolist()
        line = _words("decide", head, *rest)
        if "spot" in self._fields and feedback.spot_m is not None:
            line += _words(" spot", feedback.spot_m.tolist())
        if "condition" in self._fields and feedback.condition:
            line += _condition_words(feedback.condition)
        if "locked" in self._fields and feedback.locked is not None:
            line += _words(" locked", feedback.locked.astype(int).tolist())
        answer = self._ask(line, self.deadline_s)
        try:
            return [int(word) for word in answer.split()]
        except ValueError:
            raise self._fault(f"it answered {answer[:80]!r}, which is not a line of whole numbers") from None

    def close(self) -> None:
        """End of input asks the program to exit; soon after, it and its children are killed."""
        process, self._process = self._process, None
        if process is None:
            return
        assert process.stdin and process.stdout
        process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(0.5)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stdout.close()
        self._stderr.close()

    def _ask(self, question: str, deadline_s: float) -> str:
        give_up, line, answer = time.monotonic() + deadline_s, f"{question}\n".encode(), b""
        while line or not answer.endswith(b"\n"):
            left = max(0.0, give_up - time.monotonic())
            readable, writable, _ = select.select([self._from], [self._to] if line else [], [], left)
            if not (readable or writable):
                if question.startswith("reset") and deadline_s < _COMPILING_S and _COMPILING in self._said():
                    print(f"{_COMPILING} in the policy's program, which is done only once", file=sys.stderr)
                    give_up, deadline_s = give_up + _COMPILING_S - deadline_s, _COMPILING_S
                    continue
                raise self._fault(
                    f"it did not answer within its deadline of {deadline_s:g} s; does it flush its output?"
                )
            if writable:
                try:
                    line = line[os.write(self._to, line) :]
                except BrokenPipeError:
                    raise self._ended() from None
            if readable:
                if not (chunk := os.read(self._from, 65536)):
                    raise self._ended()
                answer += chunk
                if len(answer) > limits.LINE_BYTES or b"\n" in answer[:-1]:
                    raise self._fault(f"it wrote more than the one line asked for: {answer[:80]!r}")
        return answer.decode(errors="replace").rstrip()

    def _ended(self) -> PolicyError:
        assert self._process
        with contextlib.suppress(subprocess.TimeoutExpired):
            return self._fault(f"it ended with exit code {self._process.wait(0.5)}")
        return self._fault("it closed its standard input or output")

    def _said(self) -> str:
        handle = self._stderr.fileno()
        size = os.fstat(handle).st_size
        return os.pread(handle, _STDERR_BYTES, max(0, size - _STDERR_BYTES)).decode(errors="replace").rstrip()

    def _fault(self, problem: str) -> PolicyError:
        said = self._said()
        return PolicyError(f"{problem}. Its standard error ends:\n{said}" if said else problem)


def _words(word: str, *groups: Iterable[float]) -> str:
    return " ".join([word, *(repr(value) for group in groups for value in group)])


@lru_cache(maxsize=1)
def _condition_words(condition: TableKey) -> str:
    return _words(" condition", map(float, astuple(condition)))
