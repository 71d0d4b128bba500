"""Coupling into a single-mode fibre: the mode's own mismatch, the distorted wavefront, and the receiver's angle."""

from functools import cache

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.base.elementary import Single, log32
from linkctl.channel.air.turbulence import TurbulentPath
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.declaration import Loss
from linkctl.channel.losses.fading import MotionFading, Partner, RandomLoss
from linkctl.channel.losses.scintillation import fibre_variates, follow, turbulent
from linkctl.channel.losses.state import PathState
from linkctl.channel.pointing import total_of
from linkctl.channel.scene import ENDS
from linkctl.theory.grid.fade import LossQuantiles
from linkctl.theory.grid.jitter import squared_lengths
from linkctl.theory.optics.focal_spot import angle_loss, angle_scale_rad
from linkctl.theory.optics.off_axis import ANGLE_STEP, ANGLES, FIRST_VARIATE, LAST_VARIATE

_PER_NEPER, _NEPERS = 64, 40  # of the table of the angle's loss, in ln(1 + (kaθ)²)
_VARIATES = LAST_VARIATE - FIRST_VARIATE + 1


def _angle_unit_rad(path: TurbulentPath) -> Floats:
    """1/(ka) of the lit part of the lens, widened with the focal spot."""
    beam = path.scene.beam
    spot = path.fibre.spot[path.fibre.rows] if path.fibre else 1.0
    return angle_scale_rad(beam.centre_nm, beam.geometry.lens_radius_m) * spot / path.filled


def _draw(blocks: Blocks) -> Floats | None:
    if not blocks.scene.beam.single_mode:
        return None
    path, edges = blocks.turbulence, np.array(blocks.edges) - blocks.start
    on_axis = blocks.shared("on the fibre's axis", lambda: _on_axis(blocks))
    if (error_m := blocks.aims[1 - blocks.end].own_m) is None:
        return on_axis
    per_m2 = blocks.shared("angle's unit", lambda: 1 / (blocks.from_edges(_angle_unit_rad(path)) * blocks.path_m) ** 2)
    losses = np.empty((max(error_m.shape[1], len(on_axis)), error_m.shape[2]))
    for row, out in enumerate(losses):
        right_m, up_m = (np.ascontiguousarray(axis[row % len(axis)]) for axis in error_m)
        _angles(right_m, up_m, per_m2, out)
        if fibre := path.fibre:
            variates, off_axis = fibre_variates(blocks)[row % len(on_axis)], fibre.off_axis.losses.reshape(-1)
            _in_turbulence(on_axis[row % len(on_axis)], variates, _angle_table(), off_axis, fibre.rows, edges, out)
        else:
            _in_calm(_angle_table(), path.mismatch, edges, out)
    return losses


def _draw_mismatch(blocks: Blocks) -> Floats | None:
    return blocks.from_edges(blocks.turbulence.mismatch)[None] if blocks.scene.beam.single_mode else None


def _on_axis(blocks: Blocks) -> Floats:
    mismatch, fibre = blocks.from_edges(blocks.turbulence.mismatch), blocks.turbulence.fibre
    if fibre is None:
        return mismatch[None]
    losses = follow(blocks, fibre_variates(blocks), fibre.wavefront, fibre.rows)
    losses += mismatch
    return losses


@cache
def _angle_table() -> Floats:
    return angle_loss(np.sqrt(np.expm1(np.arange(_NEPERS * _PER_NEPER + 2) / _PER_NEPER)))


@compiled_in_place
def _angles(right_m: Floats, up_m: Floats, per_m2: Floats, out: Floats) -> None:
    """Places in the angle's table. It is read in a loop of its own, which leaves this one to vector instructions."""
    if len(per_m2) == 1:
        steady = per_m2[0]
        for block in range(len(out)):
            out[block] = (right_m[block] ** 2 + up_m[block] ** 2) * steady
    else:
        for block in range(len(out)):
            out[block] = (right_m[block] ** 2 + up_m[block] ** 2) * per_m2[block]
    for block in range(len(out)):
        out[block] = min(float(log32(Single(1 + out[block]))), _NEPERS) * _PER_NEPER


@compiled_in_place
def _in_calm(table: Floats, mismatch: Floats, edges: Ints, places: Floats) -> None:
    """Places become losses."""
    for piece in range(len(mismatch)):
        out = places[edges[piece] : edges[piece + 1]]
        for block in range(len(out)):
            cell = int(out[block])
            out[block] = mismatch[piece] + _between(table, cell, out[block] - cell)


@compiled_in_place
def _in_turbulence(
    on_axis: Floats, variates: Floats, table: Floats, off_axis: Floats, rows: Ints, edges: Ints, places: Floats
) -> None:
    """The same, with `OffAxis.excess`."""
    for piece in range(len(rows)):
        first, last, excess = edges[piece], edges[piece + 1], off_axis[rows[piece] * ANGLES * _VARIATES :]
        base, given, out = on_axis[first:last], variates[first:last], places[first:last]
        for block in range(len(out)):
            place, along = out[block], min(max(given[block] - FIRST_VARIATE, 0.0), _VARIATES - 1 - 1e-9)
            cell, column, down = int(place), int(along), place * (1 / (_PER_NEPER * ANGLE_STEP))
            if down < 1:  # as it mostly is, and the table's first line is 0
                more = down * _between(excess, _VARIATES + column, along - column)
            else:
                down = min(down, ANGLES - 1 - 1e-9)
                line = int(down)
                near = _between(excess, line * _VARIATES + column, along - column)
                more = near + (down - line) * (_between(excess, (line + 1) * _VARIATES + column, along - column) - near)
            out[block] = base[block] + _between(table, cell, place - cell) + more


@compiled_in_place
def _between(table: Floats, cell: int, share: float) -> float:
    at = np.uintp(cell)
    return float(table[at] + share * (table[at + np.uintp(1)] - table[at]))


def _fading(state: PathState) -> list[RandomLoss]:
    if not state.scene.beam.single_mode:
        return []
    fadings: list[RandomLoss] = []
    partner = None
    if fibre := state.path.fibre:
        fadings.append(turbulent(state, LossQuantiles(fibre.wavefront.losses[fibre.rows])))
        partner = Partner(
            fadings[0].source, lambda at, loss, variate: fibre.off_axis.excess(fibre.rows[at], loss, variate)
        )
    if (covariance := total_of(state.focal_angle, len(state.path_m))).any():
        unit_rad = _angle_unit_rad(state.path)
        angle = MotionFading(
            LossQuantiles.through(angle_loss(np.sqrt(squared_lengths(covariance)) / unit_rad[:, None])),
            ENDS[1 - state.end],
            partner=partner,
            motions=state.focal_angle,
        )
        fadings.insert(0, angle)
    return fadings


COUPLING = Loss(
    name="coupling",
    key="receiver.coupling",
    outage="too little of the light on the lens went into the fibre",
    colour="#882255",
    marker="H",
    draw=_draw,
    steady=lambda state: state.path.mismatch[None] if state.scene.beam.single_mode else None,
    fading=_fading,
    draw_steady=_draw_mismatch,
)
