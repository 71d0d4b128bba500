"""What stays as it is for a whole run: its clock, its records of the weather, and its two terminals."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from linkctl.base.arrays import Ints
from linkctl.base.processes import stream
from linkctl.channel.handover import Schedule
from linkctl.channel.scene import Clock
from linkctl.channel.sea.field import WaveField
from linkctl.channel.ships.vessel import Vessel
from linkctl.channel.weather import Weather


@dataclass(frozen=True)
class World:
    clock: Clock = field(default_factory=Clock)
    weather: Weather = field(default_factory=Weather)
    vessels: tuple[Vessel, Vessel] = (Vessel(), Vessel())  # the transmitter's, then the receiver's
    duration_s: float = 600.0
    schedule: Schedule | None = None  # of the terminals, where a plan has worked it out

    @property
    def voyaging(self) -> bool:
        """Whether the terminals have positions, which then set the range and bearing."""
        return all(vessel.route for vessel in self.vessels)

    @cached_property
    def pairs(self) -> Ints:
        """(2, pairs): each way to choose a terminal at both ends."""
        return np.indices([len(vessel.terminals) for vessel in self.vessels]).reshape(2, -1)

    @property
    def hands_over(self) -> bool:
        return any(vessel.other_terminals for vessel in self.vessels)

    @cached_property
    def waves(self) -> WaveField:
        return WaveField(stream(self.clock.seed, "waves"))
