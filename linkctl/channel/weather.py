"""Recorded weather at any time of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Curve, Floats
from linkctl.channel.scene import Sea
from linkctl.channel.sea.spectrum import Seas, SeaState, usual_period_s

DEFAULT_FROM_DEG = 270.0
_STATES_AT_ONCE = 16
_SEA_STEP_S = 12.0  # the wave field follows the record in steps, and fades from one to the next
_CALM = Sea(hs_m=0.0)


@dataclass(frozen=True)
class Weather:
    """Curves of the run's time, by field name. `density` is a wave spectrum, in m²/Hz at `frequency_hz`.

    `wind_m_s` is NaN where it is not known.
    """

    curves: Mapping[str, Curve] = field(default_factory=dict)
    frequency_hz: tuple[float, ...] = ()
    rain_step_s: float = 0.0  # the time over which a recorded rate of rain is a mean
    _states: dict[tuple[Sea, int], list[SeaState]] = field(default_factory=dict, repr=False)

    def visibility_m(self, time_s: ArrayLike) -> Floats:
        return self.curves["visibility_m"](time_s)

    def hs_m(self, sea: Sea, time_s: Floats) -> Floats:
        if sea.hs_m is None and "hs_m" in self.curves:
            return np.maximum(self.curves["hs_m"](time_s), 0.0)
        return np.full(len(time_s), sea.hs_m or 0.0)

    def sea(self, sea: Sea | None, time_s: float) -> SeaState:
        sea = sea or _CALM
        batch, step = divmod(int(time_s // _SEA_STEP_S), _STATES_AT_ONCE) if sea.hs_m is None else (0, 0)
        if (states := self._states.get((sea, batch))) is None:
            if len(self._states) > _STATES_AT_ONCE:
                self._states.clear()
            times = (batch * _STATES_AT_ONCE + np.arange(_STATES_AT_ONCE)) * _SEA_STEP_S
            states = self._states[sea, batch] = self.seas(sea, times).states()
        return states[step]

    def seas(self, sea: Sea, time_s: Floats) -> Seas:
        curves = self.curves if sea.hs_m is None else {}

        def value(name: str, given: float | None, default: Floats | float) -> Floats:
            if given is None and name in curves:
                return curves[name](time_s)
            return np.zeros(len(time_s)) + (default if given is None else given)

        hs_m = self.hs_m(sea, time_s)
        tp_s = np.maximum(value("tp_s", sea.tp_s, usual_period_s(hs_m)), 1.5)
        density = np.maximum(curves["density"](time_s), 0.0) if "density" in curves and sea.tp_s is None else None
        return Seas(hs_m, tp_s, value("from_deg", sea.from_deg, DEFAULT_FROM_DEG) % 360, self.frequency_hz, density)
