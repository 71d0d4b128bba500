"""Sums over a stretch of telemetry, each weighted by the time for which its report stood."""

import math
from collections import deque

from linkctl.bridges.telemetry.reception import Reception


class Sums(dict[str, float]):
    """A key that ends in `_s` is a time, and the others are values times seconds. Levels add up as powers."""

    def __missing__(self, key: str) -> float:
        return 0.0

    def take_in(self, other: "Sums") -> None:
        for key, value in other.items():
            self[key] += value

    def add(self, now: Reception, seconds: float) -> None:
        self["covered_s"] += seconds
        self[f"down:{now.cause}" if now.cause else "up_s"] += seconds
        if now.power_dbm is not None and now.snr_db is not None:
            self["power_s"] += seconds
            if now.power_dbm > -math.inf:
                self["lit_s"] += seconds
                self["power"] += seconds * 10 ** (now.power_dbm / 10)
                self["snr"] += seconds * 10 ** (now.snr_db / 10)
                self["saturated_s"] += seconds * now.saturated
        if now.rate_bps is not None:
            self["rate_s"] += seconds
            self["rate"] += seconds * now.rate_bps
        if now.ber is not None:
            self["ber_s"] += seconds
            self["ber"] += seconds * now.ber
        if now.modes:
            self["mode_s"] += seconds
            for mode in now.modes:
                self[f"mode:{mode or 0}"] += seconds / len(now.modes)

    def mean(self, name: str, over: str = "") -> float | None:
        return self[name] / weight if (weight := self[over or f"{name}_s"]) > 1e-9 else None

    def by_prefix(self, prefix: str) -> dict[str, float]:
        return {key.removeprefix(prefix): value for key, value in self.items() if key.startswith(prefix)}

    def mean_db(self, name: str, over: str = "") -> float | None:
        mean = self.mean(name, over)
        return None if mean is None else 10 * math.log10(mean) if mean > 0 else -math.inf

    @property
    def excess_loss_db(self) -> float | None:
        """Over the time with light in which both powers were known."""
        return (
            10 * math.log10(self["expected"] / self["measured"])
            if min(self["expected"], self["measured"]) > 0
            else None
        )


class Window:
    """Some of the sums of the last rows. Each is added up anew, as a strong power would leave its rounding behind."""

    def __init__(self, *names: str) -> None:
        self._ends_s: deque[float] = deque()
        self._values: dict[str, deque[float]] = {name: deque() for name in names}

    def add(self, end_s: float, row: Sums, length_s: float) -> Sums:
        self._ends_s.append(end_s)
        for name, values in self._values.items():
            values.append(row[name])
        while self._ends_s[0] <= end_s - length_s + 1e-9:
            for values in (self._ends_s, *self._values.values()):
                values.popleft()
        return Sums({name: sum(values) for name, values in self._values.items()})
