"""Spells with no light that come at a steady rate, whatever their cause. `fit` finds them in a log."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.base.processes import stream
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.declaration import Blockage
from linkctl.channel.scene import Scene


@dataclass(frozen=True)
class Blackouts:
    every_s: float
    length_s: float


def _draw(blocks: Blocks) -> Bools | None:
    """The seed sets their phase. Dark time is rounded to blocks as it adds up, so the briefest keep their share."""
    if not (given := blocks.scene.settings(Blackouts)):
        return None
    clock = blocks.world.clock
    phase, rounding = stream(clock.seed, "blackouts").random(2)
    time_s = np.arange(blocks.start, blocks.stop + 1) * clock.block_s + phase * given.every_s
    count, since_s = np.divmod(time_s, given.every_s)
    dark_s = count * given.length_s + np.minimum(since_s, given.length_s)
    return np.asarray(np.diff(np.floor(dark_s / clock.block_s + rounding)) > 0)


def _chance(scene: Scene) -> Floats:
    given = scene.settings(Blackouts)
    return np.array([given.length_s / given.every_s if given else 0.0])


def after_blackouts(scene: Scene, wait_s: float, coast_s: float) -> float:
    """The share of the time between them that is left by a wait after each, if they outlast `coast_s`."""
    given = scene.settings(Blackouts)
    return max(0.0, 1 - wait_s / (given.every_s - given.length_s)) if given and given.length_s > coast_s else 1.0


BLACKOUT = Blockage(
    name="blackout",
    key="blackouts",
    outage="one of the scenario's blackouts had cut the beam",
    colour="#332288",
    marker="*",
    settings=Blackouts,
    draw=_draw,
    chance=lambda world, scene, expected: _chance(scene),
)
