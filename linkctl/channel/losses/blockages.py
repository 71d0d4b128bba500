"""What leaves no signal at all."""

from linkctl.base.arrays import Floats
from linkctl.channel.losses.declaration import Blockage
from linkctl.channel.obstruction import beyond_horizon, in_blind_sector
from linkctl.channel.scene import EARTH_RADIUS_M, Scene
from linkctl.channel.sea.rice import crest_chance
from linkctl.channel.tracking.expected import ShipStatistics
from linkctl.channel.world import World


def _crest_chance(world: World, scene: Scene, expected: ShipStatistics) -> Floats:
    tx, rx = world.vessels
    return crest_chance(
        expected.hs_m * ~beyond_horizon(world, scene, expected.line),
        expected.wavenumber_rad_m,
        expected.line.range_m,
        (tx.height_m, rx.height_m),
        expected.rise_rms_m,
        expected.rise_correlation,
        scene.beam.earth_radius_m or EARTH_RADIUS_M,
    )


HORIZON = Blockage(
    name="horizon",
    key="ships",
    outage="the Earth's curve hid one terminal from the other",
    colour="#000000",
    marker="s",
    draw=lambda blocks: blocks.from_knots(beyond_horizon(blocks.world, blocks.scene, blocks.line)),
    chance=lambda world, scene, expected: 1.0 * beyond_horizon(world, scene, expected.line),
)
BLIND_SECTOR = Blockage(
    name="blind sector",
    key="ships",
    outage="a ship's own superstructure stood in the beam",
    colour="#CC79A7",
    marker="X",
    draw=lambda blocks: blocks.from_knots(in_blind_sector(blocks.world, blocks.line)),
    chance=lambda world, scene, expected: 1.0 * in_blind_sector(world, expected.line),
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
    colour="#CC79A7",
    marker="P",
)
OVERLOAD = Blockage(
    name="overload",
    key="receiver.overload_dbm",
    outage="the receiver had more power than it can take",
    colour="#D55E00",
    marker="D",
)
