"""Answer the lines of one modem or several, each from a controller of its own."""

import contextlib
import functools
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from linkctl.base.errors import InputError, PolicyError
from linkctl.bridges.screening import Irregularities, Log
from linkctl.bridges.serve.protocol import LINE_BYTES, Malformed, differences, parse_report, quoted
from linkctl.bridges.serve.session import ModemSession
from linkctl.bridges.serve.stations import Stations
from linkctl.bridges.stepper import Stepper, design_of
from linkctl.bridges.telemetry.settings import AlarmSettings
from linkctl.control.policies.program import FIELDS
from linkctl.inputs.scenario.schema import Scenario

SENDERS = 64
# With no room left, a new sender takes the place of one that has been silent for so long.
SILENT_S, SILENT_SINCE_RESET_S = 60.0, 1.0


class Server:
    """`networked` means that senders are strangers: none may end the server, or order tables to be built.

    `offered` are the fields that the other side can add to its reports, if the answer to `reset` asks for them.
    The reports are watched if there is an `out` to record them in, or if `alarms` are given.
    """

    def __init__(
        self,
        scenario: Scenario,
        log: Log,
        *,
        networked: bool,
        out: Path | None = None,
        alarms: AlarmSettings | None = None,
        offered: tuple[str, ...] = (),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.design, self._log, self._networked, self._clock = design_of(scenario), log, networked, clock
        first = Stepper(self.design)  # a broken policy shows at once, and the first reset finds it loaded
        self.link, self.label = first.link, first.label
        self._spare: Stepper | None = first
        self._shape = len(self.link.wavelengths_nm), len(self.link.modes)
        try:
            watching = self.design, out, alarms or AlarmSettings(), log, clock
            self.stations = Stations(*watching, real_time=not offered) if out or alarms else None
        except BaseException:
            first.close()
            raise
        self._ready = " ".join(["ready", *(name for name in FIELDS if name in offered)]) + "\n"
        self._irregular = Irregularities(log, clock)
        self._sessions: dict[str, ModemSession] = {}
        self._heard_s: dict[str, float] = {}
        self.lines = self.decisions = self.senders = self.policy_failures = 0
        self.refusal: str | None = None  # of the last reset
        self.counts = self._irregular.counts

    def answer(self, line: bytes, sender: str) -> str | None:
        """One line for each line, so that a modem which waits for it is never left waiting.

        A blank line asks nothing, and an answer would put the modem out of step. Nor is one due to a stranger
        who plainly does not speak the protocol: two servers could trade errors for ever.
        """
        self.lines += 1
        word, *words = line[:LINE_BYTES].removeprefix(b"\xef\xbb\xbf").split() or [b""]
        if session := self._sessions.get(sender):
            self._heard_s[sender] = self._clock()
        try:
            if len(line) > LINE_BYTES:
                raise Malformed(f"the line is longer than {LINE_BYTES:,} bytes")
            if word == b"decide":
                return self._decide(session, words) if session else self._refuse(sender, "send reset before decide")
            if word == b"reset":
                return self._reset(sender, words)
            raise Malformed(f"a line begins with reset or decide, not {quoted(word)}")
        except Malformed as problem:
            self._irregular.add("malformed", f"{sender}: {problem}")
            if session and word == b"decide":
                return _line(session.modes)
            stranger = self._networked and not session and word not in (b"reset", b"decide")
            return None if stranger or not line.strip() else f"error {problem}\n"
        except (PolicyError, InputError) as error:
            if not self._networked:
                raise
            self.policy_failures += 1
            self._end(sender)
            self._irregular.add("refused", f"{sender}: {error}")
            return "error the policy failed; send reset\n"

    def flush(self) -> None:
        """For after an answer has gone, or when no line has come for a while."""
        if self.stations:
            self.stations.flush()

    def close(self) -> None:
        if self.stations:
            self.stations.close()
        with contextlib.ExitStack() as closing:
            for stepper in filter(None, (self._spare, *(session.stepper for session in self._sessions.values()))):
                closing.callback(stepper.close)

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.design.name,
            "policy": self.label,
            **{key: getattr(self, key) for key in ("senders", "lines", "decisions", "policy_failures")},
            **self.counts,
            "traces": self.stations.traces() if self.stations else [],
        }

    def _decide(self, session: ModemSession, words: list[bytes]) -> str:
        report = parse_report(words, *self._shape)
        if self._networked:
            report.extras.pop(b"condition", None)
        self.decisions += session.decide(report)
        return _line(session.modes)

    def _reset(self, sender: str, words: list[bytes]) -> str:
        if found := differences(words, self.link):
            self.refusal = f"reset refused: {'; '.join(found)}"
            return self._refuse(sender, self.refusal)
        self.refusal = None
        if session := self._sessions.get(sender):
            if not session.begun:
                self._irregular.add("repeated", f"{sender}: reset came twice")
                return self._ready
            self._irregular.add("restarts", f"{sender}: reset, so its controller starts afresh")
            self._end(sender)
        elif len(self._sessions) >= SENDERS and not self._make_room():
            return self._refuse(sender, f"reset refused: the limit of {SENDERS} senders is reached")
        else:
            self.senders += 1
        stepper, self._spare = self._spare or Stepper(self.design), None
        record = functools.partial(self.stations.add, sender) if self.stations else None
        self._sessions[sender], self._heard_s[sender] = (
            ModemSession(sender, stepper, self._irregular, record),
            self._clock(),
        )
        return self._ready

    def _refuse(self, sender: str, why: str) -> str:
        self._irregular.add("refused", f"{sender}: {why}")
        return f"error {why}\n"

    def _make_room(self) -> bool:
        """One that never reported goes first, since it has learnt nothing."""
        now_s = self._clock()
        silent = [
            (session.begun, self._heard_s[sender], sender)
            for sender, session in self._sessions.items()
            if now_s - self._heard_s[sender] >= (SILENT_S if session.begun else SILENT_SINCE_RESET_S)
        ]
        if silent:
            self._end(min(silent)[-1])
        return bool(silent)

    def _end(self, sender: str) -> None:
        if session := self._sessions.pop(sender, None):
            del self._heard_s[sender]
            try:
                session.stepper.close()
            except PolicyError as error:
                self._log(f"{sender}: {error}")


def _line(modes: list[int]) -> str:
    return " ".join(map(str, modes)) + "\n"
