"""Where a ship's motion moves the spot, on the two axes across the line of sight."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linkctl.base.arrays import Floats
from linkctl.channel.ships.vessel import Vessel
from linkctl.channel.sightline import Sightline


def rise_m(arm_m: tuple[float, float, float] | Floats, motion: NDArray[Any]) -> NDArray[Any]:
    """How far a terminal stands above its place at rest. `motion` is heave (m), roll and pitch (rad)."""
    return np.asarray(motion[0] + motion[2] * arm_m[0] - motion[1] * arm_m[1])


@dataclass(frozen=True)
class Mount:
    """A terminal on a ship.

    The transmitter's rotation swings the beam over the whole range. Either terminal's own displacement
    shifts the spot on the lens, the receiver's with the opposite sign.
    """

    arm_m: tuple[float, float, float] | Floats  # forward, to starboard, up
    bearing_deg: float | Floats  # of the receiver from the transmitter
    distance_m: float | Floats
    transmits: bool

    def spot_m(self, motion: NDArray[Any], heading_deg: float | Floats, yaw_rad: Floats | None = None) -> NDArray[Any]:
        """(2, n): to the right and up, looking along the beam.

        Roll and pitch are small angles. The yaw, which the heading includes, may be any number of turns.
        """
        _, roll, pitch = motion
        forward, starboard, up = self.arm_m
        relative = np.radians(self.bearing_deg - heading_deg)
        cos, sin = np.cos(relative), np.sin(relative)
        right, rise = up * (roll * cos + pitch * sin), rise_m(self.arm_m, motion)
        if yaw_rad is not None:
            unturned = relative + yaw_rad
            right = right + forward * (np.sin(unturned) - sin) + starboard * (cos - np.cos(unturned))
        if not self.transmits:
            return -np.array([right, rise])
        if yaw_rad is not None:
            right = right + self.distance_m * yaw_rad
        return np.array([right, rise + self.distance_m * (pitch * cos - roll * sin)])


def untracked_rad(
    vessels: tuple[Vessel, Vessel], motion: Floats, line: Sightline, sender: int = 0, *, voyaging: bool
) -> Floats:
    """(2, n): the angle by which a beam fixed to the sender's deck would miss, up to a constant.

    `motion` is (2 ships, 3, n). On a voyage the other terminal also moves across the sender's view.
    """
    if sender:
        vessels, motion, line = vessels[::-1], motion[::-1], line.seen_from(sender)
    angle = np.zeros((2, motion.shape[-1]))
    for end, vessel in enumerate(vessels):
        bearing, heading = line.bearing_deg[end], line.heading_deg[end]
        yaw = np.radians(heading - bearing if voyaging else heading) if vessel.yaws else None
        mount = Mount(vessel.arms_m(line.terminal[end]), bearing, line.path_m, end == 0)
        angle += mount.spot_m(motion[end], heading, yaw) / line.path_m
    if voyaging:
        angle[1] -= line.elevation_rad
        if not vessels[0].yaws:
            angle[0] -= np.radians(line.bearing_deg[0])
    return angle
