"""What a loss's law is worked out from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.air.extinction import Extinction
from linkctl.channel.air.turbulence import TurbulentPath
from linkctl.channel.pointing import motions_of, total_of
from linkctl.channel.scene import Scene
from linkctl.channel.tracking.loop import AimError
from linkctl.theory.scintillation import Turbulence


@dataclass(frozen=True, kw_only=True)
class PathState:
    """One scene in one direction at several times, which are the last axis of every array but a covariance."""

    scene: Scene
    air: Extinction
    path: TurbulentPath
    residuals: tuple[AimError, ...]  # the angles that the loops of tx and rx leave of the ships' motion; () if still
    end: int = 0  # which terminal transmits

    @property
    def path_m(self) -> Floats:
        return self.path.path_m

    @property
    def cn2(self) -> Floats | None:
        return self.path.cn2

    @property
    def turbulence(self) -> Turbulence | None:
        return self.path.strength

    @property
    def beam_radius_m(self) -> Floats:
        return self.path.beam_radius_m

    @cached_property
    def aim(self) -> list[AimError]:
        """The parts of the transmitter's error, as an offset at the far lens in m."""
        return motions_of(self.scene, self.end, self.path_m, self.residuals)

    @property
    def aim_rad2(self) -> Floats:
        """(times, 2, 2): the covariance of the angle that must stay within the transmitter's field of view."""
        return np.asarray(total_of(self.aim, len(self.path_m)) / (self.path_m**2)[:, None, None])

    @cached_property
    def covariance_m2(self) -> Floats:
        """(times, 2, 2), of the beam's offset."""
        return total_of(self.aim, len(self.path_m))

    @cached_property
    def focal_angle(self) -> list[AimError]:
        """The parts of the receiver's own error, in rad."""
        motions = motions_of(self.scene, 1 - self.end, self.path_m, self.residuals, own_only=True)
        return [motion.times(self.path_m**-2.0) for motion in motions]
