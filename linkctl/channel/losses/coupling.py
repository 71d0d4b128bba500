"""Coupling into a single-mode fibre: the mode's own mismatch, the distorted wavefront, and the receiver's angle."""

import math
from functools import cache

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.base.compiled import compiled_in_place
from linkctl.base.elementary import Single, log32
from linkctl.channel.air.turbulence import TurbulentPath
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.declaration import Loss
from linkctl.channel.losses.fading import Fading, MotionFading
from linkctl.channel.losses.scintillation import draw_in_fibre, turbulent
from linkctl.channel.losses.state import PathState
from linkctl.channel.pointing import total_of
from linkctl.channel.scene import ENDS
from linkctl.theory.grid.fade import Fade
from linkctl.theory.grid.jitter import squared_lengths
from linkctl.theory.optics.focal_spot import BEST_COUPLING, angle_loss, angle_scale_rad

MISMATCH = -math.log(BEST_COUPLING)
_PER_NEPER, _NEPERS = 64, 40  # of the table of the angle's loss, in ln(1 + (kaθ)²)


def _angle_unit_rad(path: TurbulentPath) -> Floats:
    """1/(ka), widened with the focal spot."""
    beam = path.scene.beam
    spot = path.fibre.spot[path.fibre.rows] if path.fibre else np.ones(len(path.path_m))
    return angle_scale_rad(beam.centre_nm, beam.geometry.lens_radius_m) * spot


def _draw(blocks: Blocks) -> Floats | None:
    if not blocks.scene.beam.single_mode:
        return None
    losses: Floats = np.full((1, 1), MISMATCH)
    if (error_m := blocks.aims[1 - blocks.end].own_m) is not None:
        per_m2 = blocks.shared(
            "angle's unit", lambda: 1 / (blocks.from_edges(_angle_unit_rad(blocks.turbulence)) * blocks.path_m) ** 2
        )
        losses = np.empty(error_m.shape[1:])
        for right_m, up_m, out in zip(*np.ascontiguousarray(error_m), losses, strict=True):
            _angle_losses(right_m, up_m, per_m2, _angle_table(), out)
    if fibre := blocks.turbulence.fibre:
        wavefront = blocks.shared("wavefront", lambda: draw_in_fibre(blocks, fibre.wavefront, fibre.rows))
        return np.add(losses, wavefront, out=losses if losses.shape == wavefront.shape else None)
    return losses


@cache
def _angle_table() -> Floats:
    return MISMATCH + angle_loss(np.sqrt(np.expm1(np.arange(_NEPERS * _PER_NEPER + 2) / _PER_NEPER)))


@compiled_in_place
def _angle_losses(right_m: Floats, up_m: Floats, per_m2: Floats, table: Floats, out: Floats) -> None:
    """The table is read in a loop of its own, which leaves the arithmetic before it to vector instructions."""
    if len(per_m2) == 1:
        steady = per_m2[0]
        for block in range(len(out)):
            out[block] = (right_m[block] ** 2 + up_m[block] ** 2) * steady
    else:
        for block in range(len(out)):
            out[block] = (right_m[block] ** 2 + up_m[block] ** 2) * per_m2[block]
    for block in range(len(out)):
        out[block] = min(float(log32(Single(1 + out[block]))), _NEPERS) * _PER_NEPER
    for block in range(len(out)):
        cell = np.uintp(out[block])
        out[block] = table[cell] + (out[block] - cell) * (table[cell + np.uintp(1)] - table[cell])


def _fading(state: PathState) -> list[Fading]:
    if not state.scene.beam.single_mode:
        return []
    fadings: list[Fading] = []
    if (covariance := total_of(state.focal_angle, len(state.path_m))).any():
        unit_rad = _angle_unit_rad(state.path)
        fadings.append(
            MotionFading(
                Fade.through(angle_loss(np.sqrt(squared_lengths(covariance)) / unit_rad[:, None])),
                ENDS[1 - state.end],
                motions=state.focal_angle,
                response=lambda index, right, up: angle_loss(np.hypot(right, up) / unit_rad[index]),
            )
        )
    if fibre := state.path.fibre:
        fadings.append(turbulent(state, Fade(fibre.wavefront.losses[fibre.rows])))
    return fadings


COUPLING = Loss(
    name="coupling",
    key="receiver.coupling",
    outage="too little of the light on the lens went into the fibre",
    colour="#882255",
    marker="H",
    draw=_draw,
    steady=lambda state: np.full((1, len(state.path_m)), MISMATCH) if state.scene.beam.single_mode else None,
    fading=_fading,
    draw_steady=lambda blocks: np.full((1, 1), MISMATCH) if blocks.scene.beam.single_mode else None,
)
