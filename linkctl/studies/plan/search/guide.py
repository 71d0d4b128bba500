"""The availability against one key: the closed form at any value, corrected between the values that were emulated."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

_LEAST_LOST = 1e-5  # above this, what a controller loses is interpolated by its logarithm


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
