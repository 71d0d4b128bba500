"""The beam on the lens: its offset, and its widening by turbulence."""

from linkctl.base.arrays import Floats
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.declaration import Loss
from linkctl.channel.losses.fading import MotionFading, Partner, RandomLoss
from linkctl.channel.losses.state import PathState
from linkctl.channel.scene import ENDS
from linkctl.theory.grid.jitter import Offsets


def _pointing(state: PathState) -> list[RandomLoss]:
    """The ships move all beams alike, and the little vibration that is each wavelength's own is taken as common."""
    scene, geometry, radius_m = state.scene, state.scene.beam.geometry, state.beam_radius_m
    if not state.covariance_m2.any():
        return []
    off_centre = state.path.off_centre
    fading = MotionFading(
        Offsets(geometry, radius_m, state.covariance_m2),
        "fibre" if scene.jitter and scene.reciprocal else ENDS[state.end],
        own=scene.beam.independent and not scene.afloat,
        partner=Partner(scene.turbulence_source("turbulence", state.end), off_centre.excess) if off_centre else None,
        motions=state.aim,
    )
    return [fading]


def _draw_spread(blocks: Blocks) -> Floats | None:
    spread = blocks.turbulence.spread
    return blocks.shared("spread", lambda: blocks.from_edges(spread.loss)[None]) if spread else None


POINTING = Loss(
    name="pointing",
    key="pointing",
    outage="the beam was too far off the lens",
    colour="#D55E00",
    marker="^",
    draw=lambda blocks: blocks.offset_loss,
    fading=_pointing,
    always_listed=True,
)
SPREAD = Loss(
    name="spread",
    key="scintillation.cn2",
    outage="turbulence had spread the beam too wide",
    colour="#999933",
    marker="p",
    draw=_draw_spread,
    steady=lambda state: state.path.spread.loss[None] if state.path.spread else None,
)
