"""Keep what is wrong with live reports from a policy, and count it."""

import math
import time
from collections.abc import Callable, Sequence

from linkctl.channel.span import MAX_SNR_DB, NO_SIGNAL_DB

Log = Callable[[str], None]
KINDS = ("late", "repeated", "reordered", "missing", "non_finite", "malformed", "restarts", "refused")
_ALWAYS_LOGGED, _LOG_EVERY_S = 5, 10.0
DEAD_AFTER = 10  # bad reports in a row; fewer are a glitch, which is best not learnt from
_LARGEST_SPOT_M = 1e4
# A lone report this high, and this far over all before it, is a glitch or a code such as 99 or 999.
_SPIKE_DB, _SPIKE_RISE_DB = 90.0, 30.0


class Irregularities:
    """Each is counted. Of each kind the first few are logged, and then one now and then."""

    def __init__(self, log: Log, clock: Callable[[], float] = time.monotonic, kinds: Sequence[str] = KINDS) -> None:
        self.counts = dict.fromkeys(kinds, 0)
        self._log, self._clock = log, clock
        self._logged = dict.fromkeys(kinds, (0, -math.inf))

    def add(self, kind: str, what: str, count: int = 1) -> None:
        self.counts[kind] += count
        (lines, at_s), now_s = self._logged[kind], self._clock()
        if lines < _ALWAYS_LOGGED or now_s - at_s >= _LOG_EVERY_S:
            self._logged[kind] = lines + 1, now_s
            self._log(f"{kind.replace('_', '-')} ({self.counts[kind]:,} so far): {what}")


class Screen:
    """One modem's readings. `flag` is told of each that cannot be used."""

    def __init__(self, wavelengths: int, flag: Callable[[str], None]) -> None:
        self._flag = flag
        self._clean = self._bad_runs = [0] * wavelengths
        self._highest_db: float | None = None
        self._doubted = False

    def snr_db(self, values: list[float]) -> list[float] | None:
        """None if the report must count as lost.

        A wavelength that stays bad is taken as dark, so that one dead receiver does not silence the others.
        """
        if min(values) >= NO_SIGNAL_DB and (top := max(values)) <= MAX_SNR_DB and not math.isnan(sum(values)):
            self._bad_runs = self._clean
            if self._highest_db is None or top > self._highest_db:
                spike = self._highest_db is not None and top > max(_SPIKE_DB, self._highest_db + _SPIKE_RISE_DB)
                if spike and not self._doubted:
                    self._doubted = True
                    self._flag(f"an SNR of {top:g} dB is not believed unless the next report bears it out")
                    return None
                self._highest_db = top
            self._doubted = False
            return values
        good = [NO_SIGNAL_DB <= value <= MAX_SNR_DB for value in values]
        self._bad_runs = [0 if fine else run + 1 for fine, run in zip(good, self._bad_runs, strict=True)]
        first = good.index(False)
        self._flag(f"wavelength {first + 1} has an SNR of {values[first]:g} dB")
        # Far below the range, as with the logarithm of no power, a receiver is at least saying "dark".
        says_something = any(good) or all(value < NO_SIGNAL_DB for value in values)
        if not says_something or any(0 < run < DEAD_AFTER for run in self._bad_runs):
            return None
        return [value if fine else NO_SIGNAL_DB for value, fine in zip(values, good, strict=True)]

    def spot_m(self, values: list[float]) -> list[float] | None:
        if abs(values[0]) + abs(values[1]) <= _LARGEST_SPOT_M:
            return values
        self._flag(f"the spot is at {values[0]:g}, {values[1]:g} m")
        return None

    def reading(self, name: str, value: float, before: float | None) -> float | None:
        """A slow sensor's value: None if it is negative, and as before if it is not finite."""
        if math.isfinite(value):
            return value if value >= 0 else None
        self._flag(f"{name} is {value:g}")
        return before
