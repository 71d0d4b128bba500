"""One modem's controller. Whatever its lines do, the policy meets blocks in order and reports that are sound."""

import math
from collections.abc import Callable

from linkctl.base import limits
from linkctl.bridges.screening import Irregularities, Screen
from linkctl.bridges.serve.protocol import LAST_BLOCK, Report
from linkctl.bridges.serve.sequence import Arrival, Sequence
from linkctl.bridges.stepper import Stepper
from linkctl.channel.span import Readings
from linkctl.theory.tables.entry import TableKey

# Blocks without a line are decided unasked, so that the policy sees time pass. Of a longer silence it is
# shown this many, which fit in one answer's time.
_CATCH_UP_BLOCKS = 20

Recording = Callable[[int, bool, list[float], Report, Readings], None]


class ModemSession:
    """`record` gets each report that is used, with its block, and whether that begins a new count."""

    def __init__(self, sender: str, stepper: Stepper, irregular: Irregularities, record: Recording | None) -> None:
        self.sender, self.stepper, self._irregular, self._record = sender, stepper, irregular, record
        self.modes = [0] * len(stepper.link.wavelengths_nm)  # the last answer
        self._screen = Screen(len(self.modes), lambda what: self._flag("non_finite", what))
        self._sequence = Sequence()
        self._block = 0
        self._newest: int | None = None  # the block of the newest report, by the modem's count
        self._recorded = False  # whether any report of this count has been
        self._last_missing = 0
        self._sensed: tuple[object, ...] = ()

    @property
    def begun(self) -> bool:
        return self._sequence.block is not None

    def decide(self, report: Report) -> bool:
        """Bring `modes` up to this line. False if it is an old one, which changes nothing."""
        sequence, stepper, self._block = self._sequence, self.stepper, report.block
        if (last := sequence.block) is None:
            stepper.block = report.block % limits.BLOCKS
        place = sequence.place(report.block)
        if place is not Arrival.AHEAD:
            if place in (Arrival.REPEATED, Arrival.REORDERED):
                self._flag(place.name.lower(), f"it came after block {last}")
                return False
            if place is Arrival.RESTARTED:
                self._flag("restarts", f"the count began again after block {last}; what was learnt is kept")
            else:
                self._irregular.counts["missing"] -= self._last_missing
                self._flag("malformed", f"the line before it was numbered {last}")
            self._newest, self._recorded = None, False
        for _ in range(min(sequence.skipped, _CATCH_UP_BLOCKS)):
            stepper.decide()
        self._last_missing = 0
        self._sense(report)
        self._receive(report)
        self.modes = stepper.decide()
        return True

    def _receive(self, report: Report) -> None:
        link, age = self.stepper.link, report.age_s / self.stepper.link.block_s
        if not age < LAST_BLOCK:  # NaN too
            self._flag("non_finite", "the report's time or age is not finite, or is older than any block")
            return
        made_in = report.block - (age := round(age))
        if self._newest is not None and made_in <= self._newest:
            if made_in < self._newest:
                self._flag("reordered", f"its report is from block {made_in}, and one from {self._newest} is known")
            return  # the modem shows its last report again while it has no new one
        if age > link.delay_blocks:
            self._flag("late", f"its report is {age} blocks old, and the design has {link.delay_blocks}")
            if age > 2 * limits.DELAY_BLOCKS:
                return
        if self._newest is not None and made_in > self._newest + 1:
            self._last_missing = made_in - self._newest - 1
            self._flag("missing", f"{self._last_missing:,} before its report never came", self._last_missing)
        self._newest = made_in
        if (snr_db := self._screen.snr_db(report.snr_db)) is None:
            return
        spot_m, flags = report.extras.get(b"spot"), report.extras.get(b"locked")
        spot_m, locked = spot_m and self._screen.spot_m(spot_m), [*map(bool, flags)] if flags else None
        self.stepper.receive(age, snr_db, report.modes, report.delivered, spot_m, locked)
        if self._record:
            self._record(made_in, not self._recorded, snr_db, report, self.stepper.readings)
            self._recorded = True

    def _sense(self, report: Report) -> None:
        index = report.extras.get(b"condition")
        if (sensed := (report.visibility_m, report.jitter_m, index)) != self._sensed:
            self._sensed, now = sensed, self.stepper.readings
            self.stepper.readings = Readings(
                TableKey(*index) if index and math.isfinite(sum(index)) else None,
                self._screen.reading("visibility_m", report.visibility_m, now.visibility_m),
                self._screen.reading("jitter_m", report.jitter_m, now.jitter_m),
            )

    def _flag(self, kind: str, what: str, count: int = 1) -> None:
        self._irregular.add(kind, f"{self.sender}, block {self._block}: {what}", count)
