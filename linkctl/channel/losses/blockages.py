"""What leaves no signal at all."""

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.declaration import Blockage
from linkctl.channel.obstruction import beyond_horizon
from linkctl.channel.scene import EARTH_RADIUS_M, Scene
from linkctl.channel.sea.rice import crest_chance
from linkctl.channel.tracking.expected import ShipStatistics
from linkctl.channel.world import World


def _crest_chance(world: World, scene: Scene, expected: ShipStatistics) -> Floats:
    (tx, rx), terminal = world.vessels, expected.line.terminal
    return crest_chance(
        expected.hs_m * ~beyond_horizon(world, scene, expected.line.range_m),
        expected.wavenumber_rad_m,
        expected.line.range_m,
        (tx.heights_m(terminal[0]), rx.heights_m(terminal[1])),
        expected.rise_rms_m,
        expected.rise_correlation,
        scene.beam.earth_radius_m or EARTH_RADIUS_M,
    )


def _handing_over(blocks: Blocks) -> Bools | None:
    if blocks.schedule is None:
        return None
    middle_s = (np.arange(blocks.start, blocks.stop) + 0.5) * blocks.world.clock.block_s
    marked = blocks.schedule.since_s(middle_s) < blocks.scene.tracking.handover_s
    return marked if marked.any() else None


HORIZON = Blockage(
    name="horizon",
    key="ships",
    outage="the Earth's curve hid one terminal from the other",
    colour="#000000",
    marker="s",
    draw=lambda blocks: blocks.from_knots(beyond_horizon(blocks.world, blocks.scene, blocks.line.range_m)),
    chance=lambda world, scene, expected: 1.0 * beyond_horizon(world, scene, expected.line.range_m),
)
BLIND_SECTOR = Blockage(
    name="blind sector",
    key="ships",
    outage="a ship's own superstructure stood in the beam",
    colour="#CC79A7",
    marker="X",
    draw=lambda blocks: blocks.from_knots(blocks.line.hidden(blocks.world, blocks.scene)),
    chance=lambda world, scene, expected: 1.0 * expected.line.hidden(world, scene),
)
# It is too brief for the statistics of a moment. A plan counts each one, from its schedule.
HANDOVER = Blockage(
    name="handover",
    key="tracking.handover_s",
    outage="the link was moving to another of a ship's terminals",
    colour="#E6D200",
    marker="H",
    draw=_handing_over,
)
WAVES = Blockage(
    name="waves",
    key="sea",
    outage="a wave's crest stood in the beam",
    colour="#009E73",
    marker="v",
    draw=lambda blocks: blocks.from_knots(blocks.crests),
    chance=_crest_chance,
)
# These two follow from all the rest, so the channel applies them itself.
LOSS_OF_LOCK = Blockage(
    name="loss of lock",
    key="tracking.field_of_view_urad",
    outage="the tracker had lost the beam",
    colour="#AA00CC",
    marker="P",
)
OVERLOAD = Blockage(
    name="overload",
    key="receiver.overload_dbm",
    outage="the receiver had more power than it can take",
    colour="#EE2255",
    marker="D",
)
