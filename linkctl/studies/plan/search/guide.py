"""The availability against one key: the closed form at any value, corrected between the values that were emulated."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

_LEAST_LOST = 1e-5  # above this, what a controller loses is interpolated by its logarithm
_NOISE = 0.05, 2e-4  # of the time down, or of all time: what brief runs cannot tell from nothing


@dataclass
class Guide:
    """A controller either loses a share of the ideal rule's time up, or keeps a share of its time down."""

    ideal: Callable[[float], float]
    place: Callable[[float], float]  # the scale on which to interpolate
    anchors: dict[float, float] = field(default_factory=dict)  # the controller's availability, by value

    def __call__(self, value: float) -> float:
        if value in self.anchors:
            return self.anchors[value]
        up = self.ideal(value)
        if not self.anchors:
            return up
        values = sorted(self.anchors)
        real, ideal = np.array([(self.anchors[each], self.ideal(each)) for each in values]).T
        lost = np.arcsinh(np.maximum(ideal - real, 0) / np.maximum(ideal, 1e-12) / _LEAST_LOST)
        kept = np.where(real > ideal, (1 - real) / np.maximum(1 - ideal, 1e-300), 1)
        here, places = self.place(value), [self.place(each) for each in values]
        down = (1 - up) * np.interp(here, places, kept) + up * _LEAST_LOST * np.sinh(np.interp(here, places, lost))
        return float(np.clip(1 - down, 0, 1))

    def curve(self, values: list[float], own: float) -> list[float]:
        """At rising values. Outward from `own`, it goes against the closed form's trend only by more than its noise."""
        found, at = {value: float(self(value)) for value in values}, values.index(own)
        for inner, outer in (*pairwise(values[at:]), *pairwise(values[at::-1])):
            change, trend = found[outer] - found[inner], self.ideal(outer) - self.ideal(inner)
            contrary = change * (trend if abs(trend) > 1e-9 else outer - inner) < 0
            if contrary and abs(change) < max(_NOISE[0] * (1 - found[inner]), _NOISE[1]):
                found[outer] = found[inner]
        return list(found.values())
