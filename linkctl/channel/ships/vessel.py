"""What carries a terminal."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linkctl.base.arrays import Bools, Complexes, Curve, Floats, Ints
from linkctl.channel.ships.hulls import HULLS, Hull
from linkctl.channel.ships.response import estimated_response, tabulated_response
from linkctl.channel.ships.route import Route
from linkctl.channel.ships.table import ResponseTable


@dataclass(frozen=True)
class Terminal:
    arm_m: tuple[float, float, float]  # forward, to starboard, up
    height_m: float  # above the mean sea
    blind_deg: tuple[tuple[float, float], ...] = ()  # clockwise from the bow, from the first to the second

    def blind(self, relative_deg: Floats) -> Bools:
        """Whether these bearings from the bow are hidden."""
        hidden = np.zeros(np.shape(relative_deg), dtype=bool)
        for start, stop in self.blind_deg:
            width = 360 if stop - start >= 360 else (stop - start) % 360
            hidden |= (relative_deg - start) % 360 <= width
        return hidden


@dataclass(frozen=True)
class Vessel:
    """`motion` is a hull to estimate it from, a response table, a log's curves by field name, or None ashore.

    `arm_m`, `height_m` and `blind_deg` are those of its highest terminal.
    """

    motion: Hull | ResponseTable | Mapping[str, Curve] | None = HULLS["supply"]
    arm_m: tuple[float, float, float] = HULLS["supply"].mast_m
    height_m: float = HULLS["supply"].mast_m[2]
    blind_deg: tuple[tuple[float, float], ...] = ()
    route: Route | None = None
    tracked: bool = False  # the route's heading is a real ship's, so its turns swing the beam
    motion_factor: float = 1.0  # times the hull's or the table's response
    other_terminals: tuple[Terminal, ...] = ()  # from the highest down

    @cached_property
    def terminals(self) -> tuple[Terminal, ...]:
        return Terminal(self.arm_m, self.height_m, self.blind_deg), *self.other_terminals

    def arms_m(self, terminal: Ints) -> Floats:
        """(3, times), of the terminal in use at each."""
        return np.asarray(np.array([each.arm_m for each in self.terminals], dtype=float).T[:, terminal])

    def heights_m(self, terminal: Ints) -> Floats:
        return np.asarray(np.array([each.height_m for each in self.terminals], dtype=float)[terminal])

    @property
    def log(self) -> Mapping[str, Curve]:
        return self.motion if isinstance(self.motion, Mapping) else {}

    @property
    def rides_waves(self) -> bool:
        return isinstance(self.motion, Hull | ResponseTable)

    @property
    def yaws(self) -> bool:
        return self.tracked or "heading_deg" in self.log

    def response(self, omega: Floats, beta: Floats, speed_m_s: float) -> Complexes:
        """To the modelled waves, which move neither a logged ship nor the shore."""
        if isinstance(self.motion, Hull):
            return estimated_response(self.motion, omega, beta, speed_m_s) * self.motion_factor
        if isinstance(self.motion, ResponseTable):
            return tabulated_response(self.motion, omega, beta, speed_m_s) * self.motion_factor
        return np.zeros((3, len(omega)), dtype=complex)

    def logged_motion(self, time_s: Floats) -> Floats:
        """Heave (m), roll and pitch (rad). What the log lacks is 0."""
        heave, roll, pitch = (
            self.log[name](time_s) if name in self.log else np.zeros_like(time_s)
            for name in ("heave_m", "roll_deg", "pitch_deg")
        )
        return np.array([heave, np.radians(roll), np.radians(pitch)])
