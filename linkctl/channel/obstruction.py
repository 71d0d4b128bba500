"""What stands in the beam's way whatever the sea: the Earth, and a ship's own superstructure."""

import math
from collections.abc import Iterable

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.channel.scene import Scene
from linkctl.channel.world import World

Pair = tuple[Floats, Floats]  # the transmitter's, then the receiver's


def horizon_m(heights_m: Iterable[float], earth_radius_m: float) -> float:
    """The greatest range at which the terminals see each other over a calm sea."""
    return sum(math.sqrt(2 * earth_radius_m * height_m) for height_m in heights_m)


def beyond_horizon(world: World, scene: Scene, range_m: Floats) -> Bools:
    """For the highest terminals."""
    return range_m > float(_horizons_m(world, scene)[0])


def in_view(world: World, scene: Scene, range_m: Floats, bearing_deg: Pair, heading_deg: Pair) -> Bools:
    """(pairs, 1 or times): whether each pair of terminals is within its horizon, and out of both blind sectors."""
    clear = range_m <= _horizons_m(world, scene)[:, None]
    for end, vessel in enumerate(world.vessels):
        if any(terminal.blind_deg for terminal in vessel.terminals):
            relative_deg = bearing_deg[end] + 180 * end - heading_deg[end]
            clear = clear & ~np.array([terminal.blind(relative_deg) for terminal in vessel.terminals])[world.pairs[end]]
    return np.asarray(clear)


def _horizons_m(world: World, scene: Scene) -> Floats:
    radius_m, (tx, rx) = scene.beam.earth_radius_m, (vessel.terminals for vessel in world.vessels)
    heights_m = [(one.height_m, other.height_m) for one in tx for other in rx]
    return np.array([horizon_m(each, radius_m) if radius_m else np.inf for each in heights_m])
